"""The parts of a stored summary.json that plots and reports show."""

import math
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
from svocert._files.notes import Diagnosis, Pair

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)
"""What a stored value of the wrong shape can raise."""


def took_whole_log(discarded_at: int | None, steps: int) -> bool:
    """Tell whether looking back discarded a region that lived through so many steps. No other lives through its discard."""
    return discarded_at is not None and discarded_at < steps


def read_pairs(region: Json, statement: Statement) -> list[Pair]:
    """Return the outlines in a region's notes. If one is malformed, all are left out."""
    with suppress(*MALFORMED):
        found = [
            Pair(list(own["parameters"]), [[float(a), float(b)] for a, b in own["outline"]])
            for own in region["notes"]["pairs"]
        ]
        named = all(
            len(own.parameters) == len({*own.parameters} & {*statement.parameters}) == 2 for own in found
        )
        if named and all(own.outline and math.isfinite(sum(map(sum, own.outline))) for own in found):
            return found
    return []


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
    took_whole_log: bool
    """Whether it is discarded only by looking back."""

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
            took_whole_log=took_whole_log(outcome.discarded_at, outcome.sets.steps),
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
            took_whole_log=took_whole_log(region["discarded_at"], region.get("steps", 0)),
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
