"""The parts of a stored summary.json that plots and reports show."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from certificates.checker.base.statement import Box, Statement
from certificates.checker.findings.claims import Discarded, KnownOutliers, Onset, Verdicts
from certificates.checker.findings.proved import Proved
from certificates.checker.read.statement import read_box
from certificates.checker.read.values import Json
from certificates.checker.rules.track import Outcome
from svocert._files.judgements import AuditEntry
from svocert._files.notes import Diagnosis

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)
"""What a stored value of the wrong shape can raise."""


class Fate(NamedTuple):
    """What became of a region."""

    name: str
    status: str
    discarded_at: int | None
    stopped_at: int | None
    outliers: Sequence[int]
    onset: tuple[int, int] | None
    """The fault set in between the times of these two samples."""
    boxes: Sequence[Box]
    """The constant parameters that are left."""
    audited: bool

    @classmethod
    def of(cls, outcome: Outcome, proved: Proved) -> Self:
        """Take it from what the checker has proved."""
        name, claims = outcome.name, proved.conclusions
        discard, known = claims.first(Discarded, name), claims.first(KnownOutliers, name)
        onset = claims.first(Onset, name)
        return cls(
            name=name,
            status=outcome.status.value,
            discarded_at=discard.k if discard else None,
            stopped_at=outcome.stopped_at,
            outliers=known.steps if known else (),
            onset=(onset.first, onset.last) if onset and onset.first is not None else None,
            boxes=outcome.survivors.cells if outcome.survivors else (),
            audited=claims.first(Verdicts, name) is not None,
        )

    @classmethod
    def read(cls, region: Json, statement: Statement) -> Self:
        """Take a summary's word for it."""
        onset = None
        if steps := region.get("onset"):
            first, last = steps
            # A fault that sets in during step k does so before sample k + 1.
            onset = (first, last + 1 if statement.onset_between_samples else last)
        return cls(
            name=region["name"],
            status=region["status"],
            discarded_at=region["discarded_at"],
            stopped_at=region.get("stopped_at"),
            outliers=region.get("outliers", ()),
            onset=onset,
            boxes=[read_box(box, statement.parameters) for box in region.get("cells", ())],
            audited="audit" in region,
        )


@dataclass
class StoredNotes:
    """Anyone may have edited the notes, and the folder is valid without them. So what is malformed is left out."""

    float_engine: bool = False
    enlargement: str = "not recorded"
    missing_measurements: int = 0
    warnings: list[str] = field(default_factory=list)
    diagnosis: Diagnosis | None = None
    audited: list[AuditEntry] = field(default_factory=list)
    epsilon: dict[str, float | None] = field(default_factory=dict)
    sample_time: float | None = None

    @classmethod
    def read(cls, notes: Json) -> Self:
        """Read what can be read."""
        own = cls()
        with suppress(*MALFORMED):
            own.float_engine = notes["engine"] == "float"
        with suppress(*MALFORMED):
            own.enlargement = str(notes["enlargement"])
        with suppress(*MALFORMED):
            own.missing_measurements = int(notes["missing_measurements"])
        with suppress(*MALFORMED):
            own.warnings = list(map(str, notes["warnings"]))
        with suppress(*MALFORMED):
            own.diagnosis = Diagnosis.read(notes["diagnosis"])
        with suppress(*MALFORMED):
            own.audited = list(map(AuditEntry.read, notes["steps"]))
            own.epsilon = dict(notes["epsilon"])
        with suppress(*MALFORMED):
            own.sample_time = float(notes["sample_time"])
        return own
