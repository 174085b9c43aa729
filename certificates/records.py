"""The records that the observers hand to the writer. docs/reference/certificate.md says what each means.

The fields are the keys, in their order. A field that has its default value is not written.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from exact.base.rational import Q, Vector
from exact.model.enclosures import ExpansionRequest, SampledModel, Table
from exact.model.facts import Fact, Number, Proof
from exact.model.problem import Box

Witness: TypeAlias = dict[str, Any]
"""As the searches for trajectories write it."""

# A region's step


@dataclass(kw_only=True, slots=True)
class PartRecord:
    """A box of parameters that replaces another."""

    box: Box
    enclosure: SampledModel | None = None


Divisions: TypeAlias = list[list[PartRecord] | None]
"""For each box its parts, or None if it stays whole."""


@dataclass(kw_only=True, slots=True)
class CaseRecord:
    """The facts of one case. It is also the record of a cell that does not branch, which alone has an enclosure."""

    derived: list[Fact] | None = None
    facts: list[Fact]
    empty: bool = False
    enclosure: SampledModel | None = None


@dataclass(kw_only=True, slots=True)
class LiftedRecord:
    """A step of a case whose constant parameters are states. If its cell does not branch, it is the cell's too."""

    box: Box | None = None
    expansions: list[ExpansionRequest] | None = None
    about: list[list[float]]
    facts: list[Fact]
    empty: bool = False


@dataclass(kw_only=True, slots=True)
class MergeRecord:
    """Cases that go on as one, from the rows H x ≤ h."""

    members: list[int]
    H: Sequence[Sequence[Number]]
    h: Sequence[Number]
    facts: list[Fact]
    empty: bool = False


@dataclass(kw_only=True, slots=True)
class BranchesRecord:
    """A cell that branches. A case is None if it rests on a region that has been discarded."""

    box: Box | None = None
    expansions: list[ExpansionRequest] | None = None
    cases: Sequence[CaseRecord | LiftedRecord | None]
    merges: list[MergeRecord] | None = None
    enclosure: SampledModel | None = None


@dataclass(frozen=True, kw_only=True)
class OnsetRecord:
    """The enclosure of the move during which a fault sets in, and the pieces over which the checker is to bound that."""

    enclosure: SampledModel
    before: list[Box]
    after: list[Box]
    degree: int
    period: Q


@dataclass(frozen=True)
class NormRecord:
    """A norm in which the vertex models contract; the max norm if P is None."""

    P: Table | None
    rate: float
    gains: Sequence[Table]
    readout: Table


@dataclass(frozen=True)
class EllipsoidRecord:
    """The states with (x − center)ᵀ shape⁻¹ (x − center) ≤ 1."""

    center: Vector
    shape: Sequence[Vector]


@dataclass(frozen=True)
class CutRecord:
    """Halves a box in an ellipsoid's own coordinates."""

    axis: int
    at: Q


@dataclass(frozen=True)
class InscribedRecord:
    """A polytope, and boxes that cover it, each with multipliers that keep its part in an ellipsoid."""

    H: Sequence[Vector]
    h: Sequence[Q]
    cover: Sequence[CutRecord | Sequence[int | Q]]


@dataclass(kw_only=True)
class VerdictRecord:
    """The verdict on another program's set."""

    stage: str
    H: Sequence[Vector]
    h: Sequence[Q]
    ellipsoid: EllipsoidRecord | None = None
    verdict: str
    inscribed: InscribedRecord | None = None
    facts: list[list[Fact]] | None = None
    witness: Witness | None = None
    row: int | None = None


@dataclass(kw_only=True, slots=True)
class StepRecord:
    """All that a region claims at one step."""

    region: str
    enclosure: SampledModel | None = None
    divide: Divisions | None = None
    earlier: SampledModel | None = None
    onset: OnsetRecord | None = None
    cells: Sequence[CaseRecord | BranchesRecord | LiftedRecord]
    claims: list[VerdictRecord] | None = None
    expansions: list[ExpansionRequest] | None = None
    norms: list[NormRecord] | None = None
    set: bool = True


@dataclass(frozen=True)
class StopRecord:
    """A region gives up, for this reason."""

    region: str
    stop: str


# Looking back


@dataclass(frozen=True)
class BackFromRecord:
    """The sides of the observer's box at each step."""

    region: str
    back_from: list[list[float]]


@dataclass(frozen=True)
class HalvingRecord:
    """Cuts a cell where θ_axis = at."""

    region: str
    cell: int
    axis: int
    at: Q


HindsightFact: TypeAlias = tuple[int, int | None, float, Proof, Proof]
"""A step, a side or None for a contradiction, its bound, the rules for later steps, and the proof."""


@dataclass(frozen=True)
class GroupsRecord:
    """Facts, each of which holds if none of its samples is an outlier. Together they stand for the weakest."""

    groups: Sequence[tuple[list[int], HindsightFact]]

    @property
    def side(self) -> int | None:
        """The side that they bound; None if all are contradictions."""
        return next((side for _, (_, side, *_) in self.groups if side is not None), None)

    @property
    def b(self) -> float:
        """The bound on that side."""
        return max(b for _, (_, side, b, *_) in self.groups if side == self.side)


@dataclass(frozen=True, kw_only=True)
class RoundRecord:
    """Facts about one cell, given the whole log."""

    region: str
    cell: int
    expansions: list[ExpansionRequest] | None = None
    facts: Sequence[HindsightFact | GroupsRecord]


# The end


@dataclass(frozen=True)
class BoundsRecord:
    """Proposition 1's bounds on the states, and the norms that give them."""

    norms: list[NormRecord]
    bounds: list[float]


@dataclass
class ClosingRecord:
    """What a region claims about the whole run."""

    region: str
    epsilon: tuple[float, float]
    boundedness: BoundsRecord | None
    witness: Witness | None = None
    later: list[tuple[int, str]] | None = None
    reached: list[Witness] | None = None


@dataclass(frozen=True)
class FitRecord:
    """The two factors of a fit."""

    bound: str
    fails: Q | None
    holds: Q
    region: str


@dataclass(frozen=True)
class EndRecord:
    """The last record."""

    end: int
    whole_log: bool
    fit: FitRecord | None = None


# Separations


@dataclass(frozen=True)
class ExperimentRecord:
    """The inputs at each sample, the margins, and how the checker is to expand the plant."""

    separation: Sequence[Sequence[Q]]
    margin: dict[str, Q]
    degree: int
    slices: int


@dataclass(frozen=True)
class ParameterCutRecord:
    """Halves the plant's box, or the other region's."""

    axis: int
    at: Q
    other: bool = False


@dataclass(frozen=True)
class WeightsRecord:
    """A test, with multipliers on the facts about x(0) for each of its two boxes."""

    w: list[float]
    start: list[Any] | None = None
    other_start: list[Any] | None = None


@dataclass(frozen=True)
class PairRecord:
    """The tests that tell a box of one region's plants from another region."""

    plant: str
    box: Box
    other: str
    tests: Sequence[ParameterCutRecord | WeightsRecord]


@dataclass(frozen=True)
class OverlapRecord:
    """A log that both give."""

    plant: str
    box: Box
    other: str
    y: Sequence[Vector]
    witnesses: list[Witness]
    any_input: bool


# The closed loop


@dataclass(frozen=True, kw_only=True)
class StorageRecord:
    """The storage functions of one box: P for the gain; Q and its shares for the peaks."""

    box: Box
    enclosure: SampledModel | None = None
    P: Table
    Q: Table
    shares: list[float]


@dataclass(frozen=True)
class LoopProofRecord:
    """Bounds on a loop's L2 gain and on its peaks."""

    gain: float
    peaks: list[float]
    pieces: list[StorageRecord]


@dataclass(frozen=True, kw_only=True)
class ControllerRecord:
    """A controller with its proofs."""

    controller: Table
    weights: list[float]
    varying: LoopProofRecord | None = None
    constant: LoopProofRecord


@dataclass(frozen=True)
class SupervisorRecord:
    """Each region's controller as a design file has it, and the size of the probe."""

    controllers: list[Any]
    probe: float


@dataclass
class InputSamplesRecord:
    """From one observer sample to the next: the further measurements, the controller's states, and the probe."""

    between: list[Vector]
    controller: list[list[float]]
    probe: list[float]


# sets.jsonl


@dataclass(frozen=True)
class InnerBox:
    """A box each of whose sides the truth reaches."""

    lower: Sequence[Number]
    upper: Sequence[Number]


@dataclass(slots=True)
class SetRecord:
    """A line of sets.jsonl."""

    region: str
    k: int
    H: Sequence[Sequence[Number]]
    h: Sequence[Number]
    lower: Sequence[Number]
    upper: Sequence[Number]
    epsilon: float | None = None
    form: str | None = None
    inner: InnerBox | None = None
    proved: bool = True
