"""Audits sets that any program computed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

from certificates.checker.findings.proved import Proved
from certificates.records import EndRecord
from exact.base.deadline import share_of_limit, until
from exact.base.errors import InputError
from exact.base.interruption import interruptible
from exact.base.rational import above
from float_impl.base.enlargement import Enlargement
from svocert._audit.judgement import Judgement
from svocert._audit.region import audit_region
from svocert._bank.method import resolved
from svocert._bank.settings import Settings
from svocert._base.progress import limited
from svocert._base.values import instance
from svocert._files.base.output import result_folder
from svocert._files.base.text import PathName
from svocert._files.judgements import AuditNotes
from svocert._files.result_lines import RegionLines, line, step_lines, write_lines
from svocert._files.sets.claims import read_claims
from svocert._files.summary import FolderResult, NotProved, Summary
from svocert._model.compatibility import Use, admit
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._present.text.figures import tally
from svocert._present.text.hypothesis_text import in_full
from svocert._present.text.layout import terminal
from svocert._present.text.markup import notebook
from svocert._present.text.results import audit_blocks
from svocert._verify.check import checked

_ROUNDING = 1e-9


class Verdict(StrEnum):
    """What an audit found out about a set."""

    SOUND = "sound"
    UNSOUND = "unsound"
    UNDECIDED = "undecided"


@dataclass(frozen=True, eq=False)
class AuditResult(FolderResult[AuditNotes]):
    """An audit's output `folder`, and the content of its summary.json."""

    @property
    def steps(self) -> list[dict[str, Any]]:
        """One entry for each set; docs/reference/audit.md lists their keys."""
        return list(self.summary["notes"]["steps"])

    @property
    def verdict(self) -> Verdict:
        """The worst verdict on any set."""
        return Verdict(self._summary.notes.verdict)

    @property
    def epsilon(self) -> dict[str, float | None]:
        """The least "absolute" and "relative" enlargements that are proved to cover every set, or None."""
        return dict(self._summary.notes.epsilon)

    @property
    def exit_status(self) -> int:
        """0 if every set is sound, 1 if one is unsound, else 3."""
        return {Verdict.SOUND: 0, Verdict.UNSOUND: 1, Verdict.UNDECIDED: 3}[self.verdict]

    @property
    def _qualified(self) -> str:
        enlargement = self._summary.notes.enlargement
        if Enlargement.parse(enlargement).size:
            return f"{self.verdict} after the enlargement {enlargement}"
        return self.verdict

    def __repr__(self) -> str:
        counts = tally(own.verdict for own in self._summary.notes.sets)
        return f"<AuditResult: {self._qualified}; {counts}; in {self.folder}>"

    def _text(self, kept_in: PathName | None = None) -> str:
        return terminal(audit_blocks(self._summary, self.folder, kept_in))

    def _repr_html_(self) -> str:
        check = self._summary.check
        each = in_full(check.conclusions) if isinstance(check, Proved) else None
        return notebook(
            f"Audit: {self._qualified}", audit_blocks(self._summary, self.folder, self.folder), each
        )


@limited
def audit(
    problem: Problem,
    log: Log,
    sets: PathName | Iterable[Any],
    out: PathName | None = None,
    *,
    region: str | None = None,
    stage: str = "after",
    variable: str | None = None,
    enlargement: str = "none",
    method: str = "hull",
    effort: float = 1.0,
    force: bool = False,
    time_limit: float | None = None,
) -> AuditResult:
    """Decide, with no tolerance, whether each set holds every possible state.

    Parameters
    ----------
    sets : a file, or mappings such as {"H": …, "h": …}, one for each step unless they give "k"
    region : the region that the sets are for, if they do not say; sets for other regions are passed over
    stage : "after" or "before" the measurement, for sets that do not say
    variable : the list of sets to take from a .mat file that holds several
    enlargement : "absolute:SIZE" or "relative:SIZE" is added to each offset before judging
    method : "split" makes the reference set tighter where a parameter is in A, for up to two states;
        "auto" takes, for each region, the method that `run` takes by default
    """
    data, log = instance(problem, Problem, "problem")._data, instance(log, Log, "log")
    notices = admit(data, Use.AUDIT)
    settings = Settings.read("float", enlargement, effort, method)
    if settings.rigorous:
        raise InputError("enlargement: an audit takes none, absolute:SIZE or relative:SIZE")
    claims, warnings = interruptible(lambda: read_claims(data, len(log), sets, region, stage, variable))
    if settings.enlargement.size and any(one.ellipsoid for own in claims.values() for one in own):
        raise InputError("enlargement: an ellipsoid has no offsets to add it to; scale its shape instead")
    samples = list(log._samples(data, 1 + max(one.k for own in claims.values() for one in own)))

    def write(folder: Path) -> Summary[AuditNotes]:
        with until(share_of_limit(0.7)):  # The rest is for the check.
            audits = [
                audit_region(data, r, resolved(settings, data, r), samples, claims.get(r.name, []))
                for r in data.regions
            ]
        regions = [RegionLines(step_lines(one.records, one.sets), [line(one.closing)]) for one in audits]
        last = EndRecord(len(samples), len(samples) == len(log))
        write_lines(folder, data, max(one.memory for one in audits), samples, regions, last)
        discards = {region.name: one.discarded_at for region, one in zip(data.regions, audits, strict=True)}
        check, cases = checked(folder, len(samples), discards), [case for one in audits for case in one.cases]
        if isinstance(check, NotProved):
            for case in cases:
                case.decide("undecided", f"the certificate is {check.certificate}: {check.reason}")
                case.entry.miss = None
        sets, epsilon = [case.entry for case in cases], _covering(cases)
        return Summary(
            check,
            AuditNotes(log._names(data), sets, epsilon, enlargement, [*log.warnings, *warnings], notices),
        )

    return result_folder(out, force, write, AuditResult._of)


def _covering(cases: Sequence[Judgement]) -> dict[str, float | None]:
    """Return the least enlargements that cover every set, and note the size of each set's miss."""
    absolute: list[float | None] = [0.0]
    relative: list[float | None] = [0.0]
    for case in cases:
        entry, found = case.entry, case.comparison
        if entry.verdict == "sound":
            continue
        # Nothing is known to cover a set that was not compared in full, or a claim of "empty".
        worst = None
        if found and not found.holds and entry.margin is not None:
            entry.size = "rounding" if -entry.margin <= _ROUNDING * found.radius else "gross"
            worst = None if case.claim.gap else max(found.excess)
        if case.claim.ellipsoid and entry.miss and entry.miss.distance is not None and found:
            entry.size = "rounding" if entry.miss.distance <= _ROUNDING * found.radius else "gross"
        if found and any(not any(c) and b < 0 for c, b in case.claim.rows):
            entry.size, worst = "gross", None
        absolute.append(None if worst is None else above(worst))
        relative.append(above(worst / case.radius) if worst is not None and case.radius else None)
    return {"absolute": _largest(absolute), "relative": _largest(relative)}


def _largest(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None and value < float("inf")]
    return max(known) if len(known) == len(values) else None
