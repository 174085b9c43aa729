"""The records of certificate.jsonl and sets.jsonl, typed. Nothing in them has been proved yet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

from .matrices import Matrix, integer_rows
from .proofs import Fact, Multipliers, Normal, Proof
from .rationals import Number
from .statement import Box, Interval, Statement


class Header(NamedTuple):
    """The first record. A proof reaches back at most `memory` steps."""

    format: int
    memory: int
    statement: Statement


# Continuous plants


class ControlPoints(NamedTuple):
    """The vertex models for one piece of a box."""

    box: Box
    points: list[Matrix]
    expansion: int | None = None  # the one that the piece lies in; None for one over the piece itself


class Enclosure(NamedTuple):
    """Vertex models and a remainder that are said to hold the sampled plant."""

    slices: int
    degree: int | None  # None for the corner values of format 2
    pieces: list[ControlPoints]
    remainder: Matrix


class ExpansionRequest(NamedTuple):
    """A request to expand the sampled plant over a box of parameters and a range of periods."""

    box: Box
    period: Interval
    degree: int
    slices: int


class Unverified(NamedTuple):
    """Vertex models that are taken as given."""

    slices: int
    vertices: list[Matrix]


class OnsetBound(NamedTuple):
    """How to bound the effect of a fault's onset on a move no longer than `period`: by expanding over these pieces."""

    before: list[Box]  # of the earlier region
    after: list[Box]  # of the fault's
    degree: int
    period: Fraction


class OnsetMove(NamedTuple):
    """An enclosure over a fault's whole box, which is said to hold the move during which it sets in."""

    enclosure: Enclosure | Unverified
    bound: OnsetBound


# Witnesses


class Witness(NamedTuple):
    """A trajectory that is said to be admissible."""

    x0: list[Fraction]
    weights: list[Fraction]  # x0 as a mean of the initial vertices, or as the ξ of a zonotope
    p: Matrix  # one row in all, or one for each step
    d: Matrix  # one row for each step, counted from the centre of the bounds
    slices: int
    bits: int | None  # None if no step of a continuous plant has to be enclosed
    outliers: frozenset[int] = frozenset()  # the samples that need not be explained
    onset: int | None = None  # for a fault, its first step
    early: Fraction | None = None  # the share of the move before that step, for which the fault already acts


# Sets and audits


class Inequality(NamedTuple):
    """One row c·x ≤ b of a set."""

    c: Normal
    b: Number


class Written(NamedTuple):
    """The corners of a box as the file spells them, for the findings to repeat."""

    lower: list[int | float | str]
    upper: list[int | float | str]


class ClaimedSet(NamedTuple):
    """A line of sets.jsonl: {x : each of the rows holds, and lower ≤ x ≤ upper}."""

    rows: list[Inequality]
    lower: list[Number]
    upper: list[Number]
    proved: bool
    written: Written


class Stage(Enum):
    """Whether an audited set has taken in its step's measurement."""

    BEFORE = "before"
    AFTER = "after"


class Verdict(Enum):
    """Whether an audited set holds every admissible state."""

    SOUND = "sound"
    UNSOUND = "unsound"
    UNDECIDED = "undecided"


class Ellipsoid(NamedTuple):
    """The states with (x − centre)ᵀ shape⁻¹ (x − centre) ≤ 1."""

    centre: list[Fraction]
    shape: Matrix


class Cut(NamedTuple):
    """Halves a box in an ellipsoid's own coordinates, where z_axis = at."""

    axis: int
    at: Fraction


Cover: TypeAlias = list[Cut | Multipliers]
"""A tree of boxes, depth first and the lower half first. Each leaf has multipliers on a polytope's rows."""


class Inscribed(NamedTuple):
    """Rows that are said to be facts, and to keep the state within an ellipsoid."""

    rows: list[Inequality]
    cover: Cover


class Escape(NamedTuple):
    """A trajectory that is said to end outside one row of an audited set, or outside its ellipsoid."""

    witness: Witness
    outside: Inequality | Ellipsoid


class AuditedSet(NamedTuple):
    """A verdict on another program's set: the states that keep to its rows, and lie in any ellipsoid."""

    stage: Stage
    rows: list[Inequality]
    verdict: Verdict
    facts: list[list[Fact]]  # for each branch of each cell, if the stage is BEFORE
    escape: Escape | None  # if the verdict is UNSOUND
    ellipsoid: Ellipsoid | None = None
    inscribed: Inscribed | None = None  # if there is one, and the verdict is SOUND


# Boundedness


class Contraction(NamedTuple):
    """A proof of boundedness: ‖A_j − K_j C‖ ≤ rate, with ‖x‖² = xᵀP x, or in the max norm if P is None."""

    P: Matrix | None
    rate: Fraction
    gains: list[Matrix]


class Norm(NamedTuple):
    """A contraction, and a matrix G by which the state is read as x = G C x + (I − G C) x."""

    contraction: Contraction
    readout: Matrix


class StateBounds(NamedTuple):
    """The claim |x_i| ≤ bounds_i, for ever, by some norms."""

    norms: list[Norm]
    bounds: list[Number]


# A region's step


class Part(NamedTuple):
    """One of the boxes that replace a cell."""

    box: Box
    enclosure: Enclosure | Unverified | None
    refutation: Fact | None = None  # a contradiction, if the last steps are taken with this box's model


Divisions: TypeAlias = list[list[Part] | None]
"""For each living cell, its parts, or None if it stays whole."""


class CaseStep(NamedTuple):
    """The facts of one case at one step; `empty` drops the case."""

    facts: list[Fact]
    empty: bool
    derived: list[Fact]  # established first, straight after the premises


class Merge(NamedTuple):
    """Cases that go on as one, from some rows that hold in each of them."""

    members: list[int]
    rows: list[Inequality]
    facts: list[Fact]  # about the merged case, numbered after the rows
    empty: bool


class CellStep(NamedTuple):
    """One cell at one step. Without outliers or a fault, it has a single case."""

    cases: list[CaseStep | None]  # None for one that rests on a region that has been discarded
    merges: list[Merge]
    enclosure: Enclosure | Unverified | None  # of the move to this step, if the statement has no period
    sieve: Divisions | None  # of the cell's boxes
    around: Part | None  # the cell's box from now on


class LiftedCase(NamedTuple):
    """The facts of one case whose state is (x, θ)."""

    about: list[list[Number]]  # x̄ for the move, and then for the outputs if those have a parameter
    facts: list[Fact]
    empty: bool


class LiftedStep(NamedTuple):
    """One step of a cell whose state is (x, θ). Without outliers or a fault, it has a single case."""

    box: Box | None  # the cell's box from now on
    expansions: list[ExpansionRequest] | None  # likewise, of a continuous plant
    cases: list[LiftedCase]
    merges: list[Merge]


class RegionStep(NamedTuple):
    """What is claimed for a region at one step."""

    enclosure: Enclosure | Unverified | None  # only at step 0
    divisions: Divisions | None  # only after step 0
    cells: Sequence[CellStep | LiftedStep]
    claims: list[AuditedSet]
    norms: list[Norm]  # for the a-priori bound, from this step on
    expansions: list[ExpansionRequest]
    earlier: Enclosure | Unverified | None  # for a fault, of the region that it follows
    onset: OnsetMove | None  # for a fault that may set in between samples
    has_set: bool = True  # whether sets.jsonl has a line for this step, if the region lives on


# Looking back


class BackFrom(NamedTuple):
    """For each step, the sides of a box that the observer is said to have proved."""

    states: list[list[Number]]


class Halving(NamedTuple):
    """Cuts a cell where θ_axis = at."""

    cell: int
    axis: int
    at: Fraction


class HindsightFact(NamedTuple):
    """The claim that a side of the box of (x, θ) at step k is at most b; with no side, that 0 ≤ b."""

    k: int
    side: int | None
    b: Number
    ahead: Proof  # rules that lead from a later step to step k
    proof: Proof


class Group(NamedTuple):
    """A fact that holds if none of these samples is an outlier."""

    samples: frozenset[int]
    fact: HindsightFact


class Round(NamedTuple):
    """Facts about one cell, given the whole log. Of each list of groups, the weakest fact is said to hold."""

    cell: int
    expansions: list[ExpansionRequest]
    facts: list[HindsightFact | list[Group]]


# A region's closing record


class Epsilon(NamedTuple):
    """Each set lies within relative·ρ + absolute of the exact update: ε* and ε₀."""

    relative: Number
    absolute: Number


class LaterSet(NamedTuple):
    """An audited set from after the region has ended."""

    k: int
    stage: Stage


class Closing(NamedTuple):
    """What is claimed for a region about the whole run."""

    epsilon: Epsilon
    boundedness: StateBounds | Contraction | None  # in format 2, and in format 1
    witness: Witness | None
    reached: list[Witness]  # further ones, whose constant parameters lie near the ends of their ranges
    later: list[LaterSet]


# Separations


class Experiment(NamedTuple):
    """The inputs at samples 0 to N, the margin of some parameters, and how to expand the plant."""

    u: Matrix  # a row has one input if that is held over the sample, and otherwise all
    margin: Mapping[str, Fraction]
    degree: int
    slices: int


class Pairing(NamedTuple):
    """A box of one region's plants that keep the margin, and another region."""

    name: str
    box: Box
    other: str


class ParameterCut(NamedTuple):
    """Halves the plant's box, or the `other` region's."""

    other: bool
    axis: int
    at: Fraction


class Weights(NamedTuple):
    """Weights on all the outputs, and for each of two boxes multipliers on the facts about x(0)."""

    w: list[Number]
    on_start: Multipliers
    on_other_start: Multipliers


class PairProof(NamedTuple):
    """A tree of pairs of boxes, depth first and the lower half first."""

    pairing: Pairing
    parts: list[ParameterCut | Weights]


class Overlap(NamedTuple):
    """A log, and a trajectory in each of two regions that is said to give it."""

    pairing: Pairing
    y: Matrix
    witnesses: list[Witness]
    for_any_input: bool


# Controllers, and the last record


@dataclass(frozen=True)
class Controller:
    """[A B; C D] takes (its state, y) to (its next state, u); z = diag(weights)·(C x, u)."""

    matrix: Matrix
    order: int
    weights: list[Fraction]

    @cached_property
    def integers(self) -> tuple[list[list[int]], int]:
        """The matrix over one denominator."""
        return integer_rows(self.matrix)


class Storage(NamedTuple):
    """Storage functions over one box of parameters: P for the gain; Q and its shares α for the peaks."""

    box: Box
    P: Matrix
    Q: Matrix
    shares: list[Fraction]
    enclosure: Enclosure | Unverified | None


class LoopProof(NamedTuple):
    """Bounds on a closed loop's L2 gain and on the peak of each signal."""

    gain: Fraction
    peaks: list[Fraction]
    pieces: list[Storage]


class ControllerDesign(NamedTuple):
    """A region's controller, with proofs for constant parameters and perhaps for varying ones."""

    controller: Controller
    constant: LoopProof
    varying: LoopProof | None


class SupervisorDesign(NamedTuple):
    """A design for each region, and the size of the probe."""

    designs: list[ControllerDesign]
    probe: Fraction


class LoopStep(NamedTuple):
    """The input samples from one observer sample to the next."""

    y: Matrix  # the measurements after the first
    states: list[list[Number]]  # the controller's, after each
    probe: list[Number]


class Fit(NamedTuple):
    """The statement has `holds` times some bounds. With `fails` times them, every region is said to be discarded."""

    noise: bool
    disturbance: bool
    fails: Number | None
    holds: Number
    region: str


class End(NamedTuple):
    """The last record."""

    whole_log: bool
    designs: list[ControllerDesign] | None
    fit: Fit | None
