"""Trajectories by exact linear programs, where doubles are too coarse to keep to the bounds."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from certificates.trajectories.moves import Trajectory
from certificates.trajectories.trajectory_lp import Search
from exact.base import limits
from exact.base.deadline import check_time
from exact.base.errors import LimitReached
from exact.base.rational import (
    ONE,
    ZERO,
    Q,
    Row,
    Vector,
    add,
    axes,
    dot,
    fraction,
    power_of_two,
    rational,
    scale,
)
from exact.lp.elimination import TooLong
from exact.lp.program import Optimal, Program, Terms
from exact.lp.proposer import Failure
from exact.lp.refinement import MOST_BITS
from exact.lp.solver import Solver, maximise
from exact.model.problem import Box, InitialSet, strip

_ROOM = power_of_two(-30)
"""The share of each bound that a refined solution leaves unused, for its own error."""
LONGEST = 3 * limits.DIGITS
"""The bits of a number that a certificate can still hold."""


def nearest_start(initial: InitialSet, x: Vector, equalities: Sequence[Row] = ()) -> Vector:
    """Return a point of the initial set near x, with c·x = b for the `equalities` if there is such a point.

    A flat set holds hardly any point in doubles. With x clipped to the set's box, minimise t subject to
    x + δ in the set and |δ_i| ≤ t·width_i.
    """
    x = tuple(min(max(v, low), high) for v, low, high in zip(x, initial.lower, initial.upper, strict=True))
    sides = [*initial.rows, *((scale(c, sign), sign * b) for c, b in equalities for sign in (ONE, -ONE))]
    if all(dot(c, x) <= b for c, b in sides):
        return x
    widths = add(initial.upper, initial.lower, -ONE)
    rows = [((*c, ZERO), b - dot(c, x)) for c, b in sides]
    rows += [((*axis, -abs(dot(axis, widths))), ZERO) for axis in axes(len(x))]
    answer = maximise(rows, (*scale(x, ZERO), -ONE))
    return add(x, tuple(answer.point[:-1])) if isinstance(answer, Optimal) else x


def simplified(parameters: Sequence[Vector], box: Box) -> Iterator[list[Vector]]:
    """Yield short fractions near the parameters, ever nearer, and then the parameters themselves.

    Short numbers keep an exact trajectory short. And with no noise or disturbance, only the true value fits.
    """
    last = None
    for share in (Q(1, 10**3), Q(1, 10**6), Q(1, 10**9), ZERO):
        short = {
            p: tuple(_short_near(v, share * (high - low)) for v, (low, high) in zip(p, box, strict=True))
            for p in set(parameters)
        }
        if short != last:
            yield [short[p] for p in parameters]
        last = short


def _short_near(value: Q, distance: Q) -> Q:
    options = (rational(fraction(value).limit_denominator(10**digits)) for digits in range(16))
    return next((short for short in options if abs(short - value) <= distance), value)


def solved(
    search: Search, parameters: list[Vector], early: Q, bits: int, goal: Vector | None = None
) -> Iterator[Trajectory]:
    """Yield trajectories with these parameters at each sample: one of many digits, and then an exact one.

    The first has room on every bound. The second needs none, so only a discrete plant has it.
    """
    problem, objective = search.problem, goal or ()
    if not search.has_equalities and goal is None:
        program = _WholeLog(search, parameters, early, bits, 1 - _ROOM)
        with suppress(LimitReached):
            refined = Solver(program.program).refined({}, 0, MOST_BITS)
            if not isinstance(refined, Failure):
                yield program.trajectory(refined.point)
    if problem.sampling:
        return
    program = _WholeLog(search, parameters, early, bits, ONE)
    solver, costs = Solver(program.program), dict(_terms(program.states[-1], objective))
    if solver.rough(costs) is Failure.SEEMS_INFEASIBLE:
        return
    try:
        answer = solver.exact(costs, LONGEST)
    except TooLong:
        raise LimitReached("an exact trajectory's numbers are too long for a certificate") from None
    if isinstance(answer, Optimal):
        yield program.trajectory(answer.point)


def _terms(columns: Sequence[int], c: Vector) -> Terms:
    return [(j, v) for j, v in zip(columns, c, strict=False) if v]


class _WholeLog:
    """The constraints on the states x(k) and the disturbances d(k), for given parameters p(k):

    x(k+1) = A x(k) + B u(k) + L d(k) + offset,   |d(k)| ≤ share·disturbance
    |y(k) − C x(k) − D u(k) − output_offset| ≤ share·noise,   x(k) within the constraints,   x(0) in the initial set
    """

    def __init__(self, search: Search, parameters: list[Vector], early: Q, bits: int, share: Q) -> None:
        self.program, self._search, self._parameters, self._share = Program(), search, parameters, share
        self.states: list[list[int]] = []
        self._disturbances: list[list[int]] = []
        for k, radii in enumerate(search.radius):
            check_time()
            self.states.append([self.program.variable(unit=_unit(radius)) for radius in radii])
            if k:
                self._move(k - 1, early, bits)
            self._measure(k)
        self._require(0, search.problem.initial.rows)

    def trajectory(self, point: Sequence[Q]) -> Trajectory:
        """Read a solution, with its first state and its disturbances put within their bounds if it is inexact."""
        x0 = nearest_start(self._search.problem.initial, tuple(point[j] for j in self.states[0]))
        disturbances = [
            tuple(min(max(point[j], -bound), bound) for j, bound in zip(d, bounds, strict=True))
            for d, bounds in zip(self._disturbances, self._search.bounds, strict=False)
        ]
        return Trajectory(x0, self._parameters, disturbances)

    def _move(self, k: int, early: Q, bits: int) -> None:
        search, n, u = self._search, self._search.problem.n, self._search.samples[k].u
        A, B, L = slice(n), slice(n, n + len(u)), slice(n + len(u), -1)
        usable = scale(search.bounds[k], self._share)
        d = [self.program.variable(-bound, bound, _unit(float(bound))) for bound in usable]
        self._disturbances.append(d)
        M = search.moves.matrix(k, self._parameters[k : k + 2], early, bits)
        for row, after in zip(M, self.states[k + 1], strict=True):
            offset = row[-1]
            terms = [*_terms(self.states[k], row[A]), *_terms(d, row[L]), (after, -ONE)]
            self.program.equation(terms, -dot(row[B], u) - offset)

    def _measure(self, k: int) -> None:
        problem, sample = self._search.problem, self._search.samples[k]
        outputs = problem.plant_at(sample.signals).output_at(self._parameters[k])
        for row, measured in zip(outputs, problem.measurements(sample), strict=True):
            if measured:
                y, noise = measured
                (C, high), (_, minus_low) = strip(row, problem.n, y, sample.u, self._share * noise)
                self.program.between(_terms(self.states[k], C), -minus_low, high)
        self._require(k, problem.constraints)

    def _require(self, k: int, rows: Sequence[Row]) -> None:
        for c, b in rows:
            self.program.between(_terms(self.states[k], c), None, b)


def _unit(size: float) -> int:
    return int(np.frexp(size)[1])
