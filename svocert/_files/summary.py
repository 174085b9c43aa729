"""A result's summary: what the checker made of its certificate, and the notes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar

from certificates.checker.findings.proved import Proved
from certificates.checker.findings.state import SUMMARY_FORMAT, findings
from svocert._files.judgements import AuditNotes
from svocert._files.notes import RunNotes

Notes = TypeVar("Notes", RunNotes, AuditNotes)


@dataclass(frozen=True)
class NotProved:
    """The checker has rejected a certificate, or has had no time for it."""

    certificate: Literal["invalid", "unchecked"]
    reason: str
    samples: int
    discards: dict[str, int | None]
    """The step at which the certificate claims to discard each region."""


@dataclass(frozen=True)
class Summary(Generic[Notes]):
    """The content of summary.json."""

    check: Proved | NotProved
    notes: Notes

    def stored(self) -> dict[str, Any]:
        """Return it for the file. An unchecked one holds just what a later check requires: the claimed discards."""
        if isinstance(self.check, NotProved) and self.check.certificate == "unchecked":
            regions = [{"name": name, "discarded_at": k} for name, k in self.check.discards.items()]
            return self._with_notes(
                {"format": SUMMARY_FORMAT, "samples": self.check.samples, "regions": regions}
            )
        return self.shown()

    def shown(self) -> dict[str, Any]:
        """Return it for the user, with no claim that has not been checked."""
        if isinstance(self.check, NotProved):
            regions = [
                {"name": name, "status": "undecided", "discarded_at": None} for name in self.check.discards
            ]
            found = {
                "format": SUMMARY_FORMAT,
                "samples": self.check.samples,
                "complete": False,
                "regions": regions,
            }
            return self._with_notes(found)
        found = findings(self.check)
        found.pop("envelope", None)  # It is as long as the log, and is only drawn.
        return self._with_notes(found)

    def _with_notes(self, found: dict[str, Any]) -> dict[str, Any]:
        notes: dict[str, Any]
        if isinstance(self.check, Proved):
            # A summary's entries must be found again by every later checker, and the theorem's wording may change.
            notes = {"certificate": "valid", "theorem": found.pop("theorem")}
        else:
            notes = {"certificate": self.check.certificate, "reason": self.check.reason}
            if self.check.certificate == "unchecked":
                notes["time_limit_reached"] = True
        for region in found["regions"]:
            if own := self.notes.regions.get(region["name"]):
                region["notes"] = own.json()
        return found | {"notes": notes | self.notes.json()}


@dataclass(frozen=True, eq=False, repr=False)
class FolderResult(Generic[Notes]):
    """An output `folder`, and the content of its summary.json."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    _summary: Summary[Notes] = field(init=False)

    @classmethod
    def _of(cls, folder: Path, summary: Summary[Notes]) -> Self:
        result = cls(folder, summary.shown())
        object.__setattr__(result, "_summary", summary)
        return result
