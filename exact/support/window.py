"""The linear program over the steps from some start to the newest.

Its variables are the states. They meet each step's cuts, and start in a box or at one point. A linear step is

    x(t) = A x(t−1) + drift + G d + Σ β_j·shift_j,        |d| ≤ 1,   β ≥ 0,   Σ β ≤ trust.

With a parameter in A or L, each vertex model j takes a share α_j of the box before, and moves that:

    x(t−1) = lower + Σ p_j,   0 ≤ p_j ≤ α_j·widths,   0 ≤ q_j ≤ 2 α_j,   Σ α_j = 1,   |e| ≤ spread,
    x(t)   = Σ [A_j (α_j·lower + p_j) + α_j·drift_j + G_j (q_j − α_j)] + e.

Each share also keeps to any bounds on a factor that a parameter multiplies: f·(α_j·lower + p_j) ≤ α_j·b. That holds the
corner hull, and is as tight as the checker's rule `carry`.
A row that is only assumed is met in the same way, or missed at a price.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from exact.base.rational import ONE, ZERO, Q, Row, Vector, add, dot, power_of_two, scale
from exact.lp.program import Program, Terms
from exact.lp.solver import Solver
from exact.support.motion import Motion, sparse, times, transitions
from exact.support.stage import Arrival, Cut, ExactStep, StateBox

_PRICE = 10
"""log2 of what a miss of an assumed row costs, beside the objective."""


class Assumption(NamedTuple):
    """At this step, c·x ≤ b if `below`, and otherwise c·x ≥ b."""

    step: int
    row: Row
    below: bool


class Split(NamedTuple):
    """For each share, c·x_j − α_j·b = over − under."""

    rows: list[int]
    over: list[int]
    under: list[int]


@dataclass
class StepPlace:
    """Where a step is in the program: its variables, and the rows whose duals make a proof."""

    stage: ExactStep
    x: list[int]
    d: list[int] = field(default_factory=list)
    beta: list[int] = field(default_factory=list)
    dynamics: list[int] = field(default_factory=list)
    cuts: list[tuple[int, Cut]] = field(default_factory=list)
    shares: list[int] = field(default_factory=list)
    """The α_j."""
    parts: list[list[int]] = field(default_factory=list)
    """The p_j."""
    factors: list[tuple[int, Row, list[int]]] = field(default_factory=list)
    """Facts of the step before: each one's number, its row, and its row in the program for each share."""
    splits: dict[Row, Split] = field(default_factory=dict)
    """The rows that have been assumed of the step before."""


class ExactWindow:
    """From an `restart`, a point that can be reached, it holds only true states; from a box it holds them all."""

    def __init__(
        self, stages: Sequence[ExactStep], restart: Vector | None = None, with_known: bool = False
    ) -> None:
        self.program = Program()
        self.solver = Solver(self.program)
        self.restart, self._with_known = restart, with_known
        first = stages[0]
        self.start = first.k
        self.origin = StateBox(restart, restart) if restart else first.box if first.k else first.prior
        ranges = zip(*self.origin, first.centre, first.units, strict=True)
        self.blocks = [
            StepPlace(first, [self.program.variable(a - c, b - c, unit) for a, b, c, unit in ranges])
        ]
        if restart is None:
            self._cut(self.blocks[0], first.cuts)
        self.extend(stages[1:])

    @property
    def newest(self) -> ExactStep:
        """The last step."""
        return self.blocks[-1].stage

    def extend(self, stages: Sequence[ExactStep]) -> None:
        """Add the steps that follow."""
        for stage in stages:
            before = self.blocks[-1]
            if self._with_known:
                self._cut(before, before.stage.known)
            if stage.motion:
                block = self._linear(before.x, stage, stage.motion)
            else:
                assert stage.move is not None
                block = self._corners(before.x, stage, stage.move)
            self._cut(block, stage.cuts)
            self.blocks.append(block)

    def objective(self, c: Vector, assumed: Sequence[Assumption] = ()) -> dict[int, Q]:
        """Return c·x at the newest step, less its value at the centre, and less the price of missing any assumptions."""
        costs = {j: v for j, v in zip(self.blocks[-1].x, c, strict=True) if v}
        for step, row, below in assumed:
            split = self._split(self.blocks[step + 1 - self.start], row)
            for j in split.over if below else split.under:
                costs[j] = -self.newest.size(c) * power_of_two(_PRICE - self.program.units[j])
        return costs

    def _split(self, block: StepPlace, row: Row) -> Split:
        if row not in block.splits:
            program, split = self.program, Split([], [], [])
            for terms in _on_shares(block, row):
                unit = program.unit_of(terms)
                split.over.append(over := program.variable(ZERO, None, unit))
                split.under.append(under := program.variable(ZERO, None, unit))
                split.rows.append(program.equation([*terms, (over, -ONE), (under, ONE)], ZERO, unit))
            block.splits[row] = split
        return block.splits[row]

    def state(self, point: Sequence[Q], t: int = -1) -> Vector:
        """Return the state in block t of a solution."""
        block = self.blocks[t]
        return add(block.stage.centre, tuple(point[j] for j in block.x))

    def _cut(self, block: StepPlace, cuts: Sequence[Cut]) -> None:
        for cut in cuts:
            middle = times(cut.c, block.stage.centre)
            low = None if cut.low is None else cut.low.bound - middle
            row = self.program.between([(block.x[i], v) for i, v in cut.c], low, cut.high.bound - middle)
            block.cuts.append((row, cut))

    def _linear(self, before: list[int], stage: ExactStep, motion: Motion) -> StepPlace:
        program = self.program
        d = [program.variable(-ONE, ONE) for _ in motion.generators]
        beta = [program.variable(ZERO, motion.trust) for _ in motion.shifts]
        block = StepPlace(stage, [program.variable(unit=unit) for unit in stage.units], d, beta)
        forces = list(zip(d + beta, motion.generators + motion.shifts, strict=True))
        for i, (row, offset) in enumerate(zip(motion.transition.rows, stage.offset, strict=True)):
            terms = [(before[j], -v) for j, v in row] + [(j, -g[i]) for j, g in forces if g[i]]
            block.dynamics.append(program.equation([*terms, (block.x[i], ONE)], offset))
        if len(beta) > 1:
            program.between([(j, ONE) for j in beta], None, motion.trust)
        return block

    def _corners(self, before: list[int], stage: ExactStep, move: Arrival) -> StepPlace:
        program, (lower, _), widths = self.program, move.before.box, move.before.box.widths
        shares: list[int] = []
        own_parts: list[list[int]] = []
        parts: list[list[tuple[int, Q]]] = [[(j, ONE)] for j in before]
        images: list[list[tuple[int, Q]]] = [[] for _ in before]
        for transition, drift in zip(transitions(move.model), move.drifts, strict=True):
            shares.append(share := program.variable(ZERO))
            p = [
                self._within(share, width, unit)
                for width, unit in zip(widths, move.before.units, strict=True)
            ]
            own_parts.append(p)
            q = [self._within(share, Q(2), 0) for _ in transition.G]
            for i, row in enumerate(transition.rows):
                generators = sparse([g[i] for g in transition.G])
                corner = (
                    times(row, lower) + drift[i] - sum((v for _, v in generators), ZERO) - stage.centre[i]
                )
                parts[i].append((p[i], -ONE))
                images[i] += [(p[j], -v) for j, v in row] + [(q[j], -v) for j, v in generators]
                images[i] += [(share, -corner)] if corner else []
        program.equation([(share, ONE) for share in shares], ONE)
        for terms, least, centre in zip(parts, lower, move.before.centre, strict=True):
            program.equation(terms, least - centre)
        block = StepPlace(stage, [program.variable(unit=unit) for unit in stage.units])
        block.shares, block.parts = shares, own_parts
        for f, low, high in move.before.factors:
            normal = tuple(dict(f).get(i, ZERO) for i in range(len(before)))
            for side, sign in ((high, ONE), (low, -ONE)):
                if side:
                    fact = scale(normal, sign), sign * side.bound
                    rows = [program.between(terms, None, ZERO) for terms in _on_shares(block, fact)]
                    block.factors.append((side.number, fact, rows))
        for terms, x, spread in zip(images, block.x, move.spread, strict=True):
            block.dynamics.append(program.between([*terms, (x, ONE)], -spread, spread))
        return block

    def _within(self, share: int, width: Q, unit: int) -> int:
        """Add a variable from 0 to share·width."""
        part = self.program.variable(ZERO, None if width else ZERO, unit)
        if width:
            self.program.between([(part, ONE), (share, -width)], None, ZERO)
        return part


def _on_shares(block: StepPlace, row: Row) -> list[Terms]:
    """Return c·(α_j·lower + p_j) − α_j·b for each vertex model."""
    assert block.stage.move is not None
    c, b = row
    on_share = dot(c, block.stage.move.before.box.lower) - b
    return [
        [(j, v) for j, v in (*zip(p, c, strict=True), (share, on_share)) if v]
        for share, p in zip(block.shares, block.parts, strict=True)
    ]
