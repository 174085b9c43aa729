"""The truth by its support: a box at each step, and a bracket on any other direction that is asked for."""

import copy
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from heapq import heappop, heappush
from operator import le
from typing import NamedTuple, Self, TypeAlias

from exact.base import limits
from exact.base.errors import LimitReached
from exact.base.rational import ONE, ZERO, Q, Row, Vector, axes, binary_order, box_rows, power_of_two, scale
from exact.model.facts import Fact, Proof, Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from exact.support.chains import Chain, Link
from exact.support.oracle import Oracle
from exact.support.outline import Outline
from exact.support.paths import Path
from exact.support.probes import Bracket, Contradiction
from exact.support.splitting import Positions, multiplied
from exact.support.stage import ExactStep, StateBox, cuts_of, moved_normals

ChainProver: TypeAlias = Callable[[Chain], Proof]

SANDWICH = Q(1, 10**25)
"""The share of a state's width by which a side of the sandwich may miss the truth."""
_PROGRAMS_FOR_A_SIDE, _PROGRAMS_FOR_A_QUESTION = 24, 160


class SupportForm:
    """Takes a `step`, and then answers questions about it.

    With no parameter in A or L, each side of the box is within the share `accuracy` of the width from the
    truth. Otherwise it comes from a window of steps, whose program is split into cases.
    """

    def __init__(
        self, initial: InitialSet, accuracy: Q, effort: float, prover: ChainProver | None, linear: bool = True
    ) -> None:
        """Unless `linear`, it always uses windows."""
        self._oracle, self._accuracy, self._prover = Oracle(initial, effort, linear), accuracy, prover
        self._initial, self._effort = initial, effort
        self.memory = 1
        self.empty = False
        """Whether it is proved that no state is possible."""
        self._premises: Strips = []
        self._facts: list[Fact] = []
        self._told = 0
        """How many of the facts have been handed out."""
        self._solved: dict[Vector, Bracket] = {}
        self._proofs: dict[Vector, Chain] = {}

    @property
    def form(self) -> str:
        """The form of ground truth."""
        return "support" if self._oracle.linear else "bracket"

    def fork(self) -> Self:
        """Return an independent copy."""
        other = copy.copy(self)
        other._oracle = self._oracle.until(len(self._oracle.stages) - 1)
        return other

    def restarted(self, merged: InitialSet) -> "SupportForm":
        """Return one that starts from a merged set, whose facts are its first."""
        other = SupportForm(merged, self._accuracy, self._effort, self._prover, linear=False)
        other._oracle.advance(None, (), [])
        other._premises, other.memory = list(merged.facts), self.memory
        return other

    def follow(self, model: Model | None, u: Vector, strips: Strips, step: Step) -> None:
        """Go to the next step, whose box another observer has proved."""
        self._oracle.advance(model, u, strips).box = StateBox(tuple(step.lower), tuple(step.upper))

    def step(self, model: Model | None, u: Vector, strips: Strips, closely: bool = True) -> Step:
        """Go to the next step, and state its box. Unless `closely`, one program in doubles' precision will do for a side."""
        stage = self._oracle.advance(model, u, strips)
        self._premises = strips if model else [*strips, *self._initial.facts]
        self._facts, self._told, self._solved, self._proofs = [], 0, {}, {}
        try:
            self._bound_sides(stage, closely)
            if model and not stage.motion:
                self._bound_factors(stage, model)
        except Contradiction as contradiction:
            self._contradict(contradiction.proof)
        if self.empty:
            return Step(self._untold(), empty=True)
        slanted = {row: i for i, row in enumerate(self._premises) if row and sum(map(bool, row[0])) > 1}
        for (c, b), number in slanted.items():
            self._state(c, Chain(b, [Link([(number, ONE)], None)]))
        H, h = zip(*slanted, *box_rows(*stage.box), strict=True)
        return Step(self._untold(), H, h, *stage.box)

    def _bound_sides(self, stage: ExactStep, closely: bool) -> None:
        normals = axes(len(stage.centre))
        sides: list[Bracket] = []
        if closely and self._oracle.linear:
            for i, width in enumerate(stage.prior.widths):
                sides += self._close_pair(normals[2 * i : 2 * i + 2], min(width, stage.size(normals[2 * i])))
        else:
            programs = _PROGRAMS_FOR_A_SIDE * closely
            sides = [_shortened(self._oracle.outer(c, programs), stage.size(c) / 2**50) for c in normals]
        for c, side in zip(normals, sides, strict=True):
            self._state(c, side.upper)
        bounds = [side.upper.bound for side in sides]
        stage.box = StateBox(tuple(-b for b in bounds[1::2]), tuple(bounds[::2]))
        self._solved = dict(zip(normals, sides, strict=True))
        for i, width in enumerate(stage.box.widths):
            if width < 0:
                first = len(self._premises) + 2 * i
                raise Contradiction(Chain(width, [Link([(first, ONE), (first + 1, ONE)], None)]))

    def _bound_factors(self, stage: ExactStep, model: Model) -> None:
        """Bound each f·x that a parameter multiplies, as the next move's is likely to."""
        rows = []
        for f in multiplied(model, tuple(stage.units)):
            for c in (f, scale(f, -ONE)):
                proof = _shortened(self._oracle.outer(c, 0), stage.size(c) / 2**50).upper
                rows.append((self._state(c, proof), (c, proof.bound)))
        stage.factors = cuts_of(rows)

    def _close_pair(self, normals: Sequence[Vector], guess: Q) -> list[Bracket]:
        """Return the two sides of one state. Its width is not known beforehand, so the first try goes by a `guess`."""
        tolerance = self._accuracy * guess / 256
        while True:
            pair = [_shortened(self._oracle.bracket(c, tolerance), tolerance) for c in normals]
            lows = [side.lower for side in pair if side.lower is not None]
            allowed = self._accuracy * max(sum(lows, ZERO), ZERO)
            if not tolerance or all(
                side.upper.bound - low <= allowed for side, low in zip(pair, lows, strict=True)
            ):
                # A flat set has no width to spare, but a sandwich's numbers must stay short.
                finest = self._oracle.stages[-1].size(normals[0]) / 2**400
                return [_shortened(side, finest) for side in pair] if self._accuracy else pair
            tolerance = allowed / 4

    def box(self) -> tuple[Vector, Vector]:
        """Return the box that is proved."""
        return self._oracle.stages[-1].box

    def positions(self, c: Vector) -> Positions:
        """Return parameters that seem to take a trajectory far along c, if that has been asked about."""
        return (self._solved[c].positions if c in self._solved else None) or {}

    def remembered(self) -> list[Vector]:
        """Return normals along which the set is thin: those of the latest cuts, moved on to this step."""
        return moved_normals(self._oracle.stages, math.ceil(2 * len(self._initial.lower) * self._effort))

    def bound(self, c: Vector) -> Q:
        """Return a bound on c·x by a single program, which cites no fact of this step but its premises."""
        stage = self._oracle.stages[-1]
        self._proofs = {**self._proofs, c: Chain(stage.box.support(c), [Link([], None)])}
        with suppress(Contradiction):
            found = _shortened(self._oracle.outer(c, 0), stage.size(c) / 2**50).upper
            self._proofs[c] = min(self._proofs[c], found, key=lambda proof: proof.bound)
        return self._proofs[c].bound

    def supports(self, rows: Sequence[Row]) -> list[Q]:
        """Return a bound on c·x for each row. That of the row with the least room is as low as can be shown.

        The others come from the facts so far, once those leave them more room than that; so most rows of a set
        with many facets need no program of their own.
        """
        stage = self._oracle.stages[-1]
        outline = Outline(stage)
        for number, given in enumerate(self._premises):
            if given:
                outline.add(number, *given)
        self._proofs = {c: Chain(stage.box.support(c), [Link([], None)]) for c, _ in rows} | self._proofs

        def offer(c: Vector, proof: Chain) -> None:
            self._proofs[c] = min(self._proofs[c], proof, key=lambda one: one.bound)

        def settle_least_room(size: Callable[[Vector], Q]) -> None:
            def entry(i: int, known: int) -> _Entry:
                c, b = rows[i]
                return _Entry((b - self._proofs[c].bound) / size(c), i not in final, i, known)

            queue = sorted(entry(i, -1) for i, (c, _) in enumerate(rows) if any(c))
            while queue and queue[0].open:
                _, _, i, known = heappop(queue)
                c, b = rows[i]
                if known < len(outline):
                    offer(c, outline.bound(c))
                else:
                    final.add(i)
                    offer(c, self._decided(c, b).upper)
                    outline.add(self._state(c, self._proofs[c]), c, self._proofs[c].bound)
                heappush(queue, entry(i, len(outline)))

        final: set[int] = set()
        try:
            settle_least_room(lambda c: sum(map(abs, c), ZERO))
            if any(self._proofs[c].bound > b for c, b in rows):
                settle_least_room(
                    lambda _: ONE
                )  # An enlargement is added to the offsets as they are written.
        except Contradiction as contradiction:
            self._contradict(contradiction.proof)
        return [self._proofs[c].bound for c, _ in rows]

    def _decided(self, c: Vector, b: Q) -> Bracket:
        """Return a bracket that lies wholly on one side of b, if the plant is linear."""
        found = self._solved.get(c)
        if found is None or not _decides(found, b):
            found = (
                _separated(self._oracle, c, b)
                if self._oracle.linear
                else self._oracle.outer(c, _PROGRAMS_FOR_A_QUESTION, b)
            )
        self._solved[c] = found
        return found

    def beyond(self, row: Row) -> Vector | None:
        """Return a point of the reference set with c·x > b, if one is found."""
        c, b = self._with_normal(row)
        if not self._oracle.linear:
            return None
        with suppress(Contradiction):
            found = self._decided(c, b)
            if found.path and found.lower is not None and found.lower > b:
                return found.path().end()
        return None

    def escape(self, row: Row) -> Callable[[], Path | None]:
        """Return a search, which may be run later, for a trajectory from step 0 that ends with c·x > b."""
        (c, b), oracle = self._with_normal(row), self._oracle.until(len(self._oracle.stages) - 1)

        def search() -> Path | None:
            with suppress(Contradiction):
                # A copy of its own lets the search's programs go when it ends.
                found = _separated(oracle.until(len(oracle.stages) - 1), c, b, whole=True)
                if found.path and found.lower is not None and found.lower > b:
                    return found.path()
            return None

        return search if oracle.linear else lambda: None

    def _with_normal(self, row: Row) -> Row:
        """Return the row or, in place of 0 ≤ b, one that no state of the box meets either."""
        c, _ = row
        return row if any(c) else (axes(len(c))[0], self._oracle.stages[-1].box.lower[0] - 1)

    def prove(self, rows: Sequence[Row]) -> list[Fact]:
        """Return further facts of this step, among them `rows`, which `supports` or `bound` has shown to hold."""
        if self.empty:
            return self._untold()
        stage = self._oracle.stages[-1]
        stated = [(self._state(c, self._proofs[c]._replace(bound=b)), (c, b)) for c, b in rows]
        if not self._oracle.linear:
            stage.known = stage.known + cuts_of((number, row) for number, row in stated if any(row[0]))
            # A side that was proved for a claim may be better than our own.
            lower, upper = map(list, stage.box)
            for c, b in rows:
                if sum(map(bool, c)) == 1 and max(map(abs, c)) == 1:
                    i = next(i for i, v in enumerate(c) if v)
                    lower[i], upper[i] = (
                        (lower[i], min(upper[i], b)) if c[i] > 0 else (max(lower[i], -b), upper[i])
                    )
            stage.box = StateBox(tuple(lower), tuple(upper)) if all(map(le, lower, upper)) else stage.box
        return self._untold()

    def _untold(self) -> list[Fact]:
        facts, self._told = self._facts[self._told :], len(self._facts)
        return facts

    def exact_support(self) -> Callable[[Vector], Q]:
        """Return the support function of the newest step, which stays so when the observer moves on."""
        oracle, k = self._oracle, len(self._oracle.stages) - 1

        def support(c: Vector) -> Q:
            own = oracle if len(oracle.stages) == k + 1 else oracle.until(k)
            try:
                found = (
                    own.bracket(c, self._accuracy * own.stages[k].size(c) / 256)
                    if own.linear
                    else own.outer(c, _PROGRAMS_FOR_A_SIDE)
                )
            except Contradiction:
                raise LimitReached("a closer look shows that the set is empty") from None
            return min(found.upper.bound, own.stages[k].box.support(c))

        return support

    def _state(self, c: Vector, proof: Chain) -> int:
        """Record a fact, and return its number."""
        self.memory = max(self.memory, proof.length)
        if self.memory > limits.MEMORY and self._prover:
            raise LimitReached(f"a proof reaches back more than {limits.MEMORY} steps")
        self._facts.append((c, proof.bound, self._prover(proof) if self._prover else ()))
        return len(self._premises) + len(self._facts) - 1

    def _contradict(self, proof: Chain) -> None:
        self.empty = True
        self._state(
            (ZERO,) * len(self._initial.lower),
            proof._replace(bound=-power_of_two(binary_order(proof.bound) - 1)),
        )


class _Entry(NamedTuple):
    """A row in the queue: its room, whether its bound may still fall, and how many facts that bound has seen."""

    room: Q
    open: bool
    row: int
    known: int


def _shortened(found: Bracket, tolerance: Q) -> Bracket:
    """Round a long upper end up, by at most `tolerance`."""
    if not tolerance:
        return found
    grid = power_of_two(binary_order(tolerance) - 1)
    rounded = (found.upper.bound / grid).ceil() * grid
    if rounded.height_bits() >= found.upper.bound.height_bits():
        return found
    return found._replace(upper=found.upper._replace(bound=rounded))


def _decides(found: Bracket, b: Q) -> bool:
    return found.upper.bound <= b or (found.lower is not None and found.lower > b)


def _separated(oracle: Oracle, c: Vector, b: Q, whole: bool = False) -> Bracket:
    """Narrow a linear plant's bracket until b is outside it. Only a set that touches the truth needs the exact end."""
    size = oracle.stages[-1].size(c)
    for tolerance in (size / 2**70, size / 2**170, ZERO):
        found = oracle.bracket(c, tolerance, b, whole)
        if _decides(found, b):
            break
    return found
