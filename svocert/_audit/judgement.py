"""What an audit keeps of each set, and of each region."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from certificates.records import (
    ClosingRecord,
    EllipsoidRecord,
    SetRecord,
    StepRecord,
    StopRecord,
    VerdictRecord,
)
from certificates.trajectories.outwards import Positions
from certificates.trajectories.scenarios import Hints
from certificates.trajectories.witness import Witness
from exact.base.rational import ZERO, Q, Row
from exact.model.problem import Region
from exact.support.paths import Path
from svocert._audit.judge import Comparison
from svocert._files.judgements import AuditEntry, Miss
from svocert._files.sets.forms import UserSet


class Suspect(NamedTuple):
    """A row that may cut into the truth of one case, and what is known of the trajectories beyond it."""

    row: Row
    number: int | None
    """Among the set's rows; None for a tangent of its ellipsoid."""
    hints: Hints
    positions: Positions
    escape: Callable[[], Path | None]


@dataclass
class Judgement:
    """One set: its entry in the summary, and its record in the certificate."""

    claim: UserSet
    entry: AuditEntry
    record: VerdictRecord
    comparison: Comparison | None = None
    radius: Q = ZERO
    box: Any = None
    suspects: list[Suspect] = field(default_factory=list)
    """The deepest first."""

    @staticmethod
    def of(region: Region, claim: UserSet) -> "Judgement":
        """Return a set that is not judged yet."""
        curved = claim.ellipsoid and EllipsoidRecord(*claim.ellipsoid)
        record = VerdictRecord(stage=claim.stage, H=(), h=(), ellipsoid=curved, verdict="undecided")
        return Judgement(claim, AuditEntry(region.name, claim.k, claim.stage), record)

    def decide(self, verdict: str, reason: str | None = None) -> None:
        """Give the verdict."""
        self.record.verdict = self.entry.verdict = verdict
        self.entry.reason = reason

    def lose(self, witness: Witness, row: int | None, miss: Miss) -> None:
        """Call it unsound."""
        self.record.witness, self.record.row, self.entry.miss, self.suspects = witness, row, miss, []
        self.decide("unsound")


@dataclass
class RegionAudit:
    """A region's share of the output."""

    closing: ClosingRecord
    memory: int = 1
    cases: list[Judgement] = field(default_factory=list)
    records: list[StepRecord | StopRecord] = field(default_factory=list)
    sets: list[SetRecord] = field(default_factory=list)
    boxes: list[Any] = field(default_factory=list)
    discarded_at: int | None = None
    improvable: bool = False
    """Whether a finer ground truth might decide more."""

    @property
    def undecided(self) -> int:
        """How many of its sets are."""
        return sum(case.entry.verdict == "undecided" for case in self.cases)
