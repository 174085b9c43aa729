"""Brackets on max c·x. A probe keeps its window and its basis, so it answers fastest for directions near its last."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from exact.base.rational import ONE, ZERO, Q, Vector, binary_order, dot, power_of_two
from exact.lp.elimination import TooLong
from exact.lp.program import Infeasible, Objective, Optimal
from exact.lp.proposer import Failure
from exact.lp.refinement import MOST_BITS
from exact.lp.solver import Solver
from exact.support.chains import Chain, chain, leak
from exact.support.paths import Path, path_of, reached
from exact.support.restarts import RestartStates
from exact.support.splitting import Budget, Positions, bound_by_cases
from exact.support.stage import ExactStep
from exact.support.window import ExactWindow

_SHORT = 320
"""An exact answer is preferred to a close one for as long as it takes no more bits than this."""


class Contradiction(Exception):
    """No state is possible: the chain bounds 0·x by a negative number."""

    def __init__(self, proof: Chain) -> None:
        self.proof = proof


class Bracket(NamedTuple):
    """lower ≤ max c·x ≤ upper.bound. The lower end, if there is one, is reached by `path`.

    With a parameter in A or L there is none, but the parameters at `positions` come near the upper one.
    """

    upper: Chain
    lower: Q | None = None
    path: Callable[[], Path] | None = None
    positions: Positions | None = None


def ever_better_duals(solver: Solver, objective: Objective) -> Iterator[Sequence[Q]]:
    """Yield the duals in doubles, then refined, then exact; of an infeasible program, its ray."""
    if not isinstance(rough := solver.rough(objective), Failure):
        yield rough.duals
        if not isinstance(fine := solver.refined(objective, 120, 120), Failure):
            yield fine.duals
    answer = solver.exact(objective)
    assert isinstance(answer, Optimal | Infeasible)
    yield answer.duals


def refute(window: ExactWindow) -> None:
    """Raise `Contradiction` if and only if a window that starts from a box has no trajectory."""
    elastic, misses = window.program.elastic()
    for duals in ever_better_duals(Solver(elastic), misses):
        proof = chain(window, (ZERO,) * len(window.newest.centre), duals)
        if proof.bound < 0:
            raise Contradiction(proof)


class OuterProbe:
    """Upper bounds alone, from the box and the facts of `length` to half as many again steps ago."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._window: ExactWindow | None = None

    def bound(
        self, stages: Sequence[ExactStep], c: Vector, budget: Budget, enough: Q | None = None
    ) -> Bracket:
        """Return a bound in doubles' precision; or a finer one, if that could bring it down to `enough`."""
        k, window = len(stages) - 1, self._window
        if window is None or k - window.start > 1.5 * self._length:
            window = self._window = ExactWindow(stages[max(0, k - self._length) :], with_known=True)
        window.extend(stages[window.newest.k + 1 :])
        objective, size = window.objective(c), window.newest.size(c)

        def in_doubt(proof: Chain, share: int) -> bool:
            return enough is not None and enough < proof.bound <= enough + size / share

        proofs, positions = [], None
        if isinstance(root := window.solver.rough(objective), Failure):
            refute(window)
        else:
            proof, positions = bound_by_cases(window, c, root, budget, enough)
            if not in_doubt(proof, 10**6):
                return Bracket(proof, positions=positions)
            proofs.append(proof)
        # The splits may have chased nothing but the doubles' errors.
        for duals, share in zip(
            ever_better_duals(window.solver, objective), (10**6, 10**30, 10**30), strict=False
        ):
            proofs.append(chain(window, c, duals))
            if not in_doubt(proofs[-1], share):
                break
        return Bracket(min(proofs, key=lambda one: one.bound), positions=positions)


class Probe:
    """Both ends, for a plant whose steps are all linear. Its window starts at a restart state, as late as will do."""

    def __init__(self, restarts: RestartStates, whole: bool = False) -> None:
        """With `whole`, the window always starts at step 0."""
        self._restarts, self._whole = restarts, whole
        self._window: ExactWindow | None = None
        self._magnitude = 0.0
        """How many steps its proofs have lately gone back."""
        self._short = True

    def bracket(
        self, stages: Sequence[ExactStep], c: Vector, tolerance: Q, enough: Q | None = None
    ) -> Bracket:
        """Return ends at most `tolerance` apart; or just an upper one, if that is at most `enough`."""
        k, window, spacing = len(stages) - 1, self._window, self._restarts.spacing
        if window is None or (k - window.start > 3 * self._magnitude + 3 * spacing and not self._whole):
            window = self._opened(stages, int(1.5 * self._magnitude) + spacing // 2)
        window.extend(stages[window.newest.k + 1 :])
        while (found := self._attempt(window, c, tolerance, enough)) is None:
            window = self._opened(stages, 2 * (k - window.start))
            self._magnitude = max(self._magnitude, (k - window.start) / 3)
        self._magnitude = max(0.99 * self._magnitude, found.upper.length)
        return found

    def _opened(self, stages: Sequence[ExactStep], length: int) -> ExactWindow:
        """Return a window of at least that many steps."""
        spacing = self._restarts.spacing
        start = 0 if self._whole else max(0, (len(stages) - 1 - length) // spacing * spacing)
        if start and (restart := self._restarts.at(stages, start)):
            self._window = ExactWindow(stages[start:], restart)
        elif self._window is None or self._window.start:
            self._window = ExactWindow(stages)
        return self._window

    def _attempt(self, window: ExactWindow, c: Vector, tolerance: Q, enough: Q | None) -> Bracket | None:
        """Return None if the restart state is in the way."""
        objective, size = window.objective(c), window.newest.size(c)
        rough = window.solver.rough(objective)
        if isinstance(rough, Failure):
            if window.restart:
                return None
            refute(window)
        elif leak(window, rough.duals) > max(tolerance, size / 10**9):
            return None
        elif enough is not None and (proof := chain(window, c, rough.duals)).bound <= enough:
            return Bracket(proof)
        if tolerance and self._short:
            with suppress(TooLong):
                return _exact(window, c, tolerance, _SHORT)
            self._short = False
        # The trajectory stays a little inside every bound, so that its own errors cannot take it outside.
        for bits in (
            range(binary_order(size / tolerance) + 12, MOST_BITS - 20, 50) if tolerance and size else ()
        ):
            fine = window.solver.refined(objective, bits, bits + 20, room_bits=bits)
            if isinstance(fine, Failure):
                break
            if leak(window, fine.duals) > tolerance / 2:
                return None
            proof, path = chain(window, c, fine.duals), path_of(window, fine.point)
            lower = reached(window, path, c, bits + 20)
            if lower is not None and proof.bound - lower <= tolerance:
                return Bracket(proof, lower, partial(path_of, window, fine.point, len(window.blocks)))
        return _exact(window, c, tolerance, None)


def _exact(window: ExactWindow, c: Vector, tolerance: Q, most_bits: int | None) -> Bracket | None:
    answer = window.solver.exact(window.objective(c), most_bits)
    if isinstance(answer, Infeasible):
        proof = chain(window, (ZERO,) * len(c), answer.duals)
        if proof.bound < 0:
            raise Contradiction(proof)
        assert window.restart is not None
        return None
    assert isinstance(answer, Optimal)
    lower = answer.value + dot(c, window.newest.centre)
    for duals in _shortest_first(answer.duals) if tolerance else [answer.duals]:
        if (proof := chain(window, c, duals)).bound - lower <= tolerance:
            return Bracket(proof, lower, partial(path_of, window, answer.point, len(window.blocks)))
    assert window.restart is not None
    return None


def _shortest_first(duals: Sequence[Q]) -> Iterator[Sequence[Q]]:
    """Yield long duals rounded to ever more bits, and then as they are. Any duals make a proof."""
    bits, longest = _SHORT, max((v.height_bits() for v in duals), default=0)
    while bits < longest:
        grids = (power_of_two(binary_order(v) - bits) if v else ONE for v in duals)
        yield [(v / grid).floor() * grid for v, grid in zip(duals, grids, strict=True)]
        bits *= 4
    yield duals
