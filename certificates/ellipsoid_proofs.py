"""Proves that an ellipsoid holds a set, which is known by its cutting planes.

In the checker's coordinates z, each box has one linear program: the largest secant over the rows so far. If that is too
large at a point outside the ellipsoid, the set is asked for a plane that cuts the point off. If at a point inside, the
box is halved there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from certificates.checker.base import records as stated
from certificates.checker.base.rationals import affine
from certificates.checker.base.statement import Box, Interval
from certificates.checker.rules.ellipsoid import Axes, excess_on
from certificates.checker.rules.frames import Frame
from certificates.records import CutRecord, InscribedRecord
from certificates.replay import fractions
from exact.base.deadline import check_time
from exact.base.errors import LimitReached
from exact.base.rational import (
    ONE,
    ZERO,
    Q,
    Row,
    Vector,
    add,
    apply,
    binary_order,
    dot,
    fraction,
    nearest,
    rational,
)
from exact.geometry.ellipsoid import Ellipsoid
from exact.lp.program import Infeasible, Optimal, Program
from exact.lp.proposer import Failure
from exact.lp.solver import Solver
from exact.support.motion import sparse

_PRICE = Q(2**10)
"""Of a miss of the rows, which lets a box that the polytope does not meet have multipliers too."""
_DOUBT = Q(1, 10**7)
"""A point this near the surface is found again in rationals."""


class Outside(NamedTuple):
    """A point outside the ellipsoid that no plane has cut off."""

    x: Vector


@dataclass
class _Found:
    """A program's maximiser z, if it meets the rows, and its multipliers."""

    z: Vector
    meets_the_rows: bool
    multipliers: list[tuple[int, Q]]


class _Polytope:
    """The rows on z, each with Σ |c_i|·√d_i near 1, and a variable by which all may be missed."""

    def __init__(self, axes: Axes) -> None:
        self.axes, self.rows, self.on_z = axes, list[Row](), Frame([], [])
        self._units = [binary_order(rational(d)) // 2 for d in axes.d]
        self._program, self._rows_on_z = Program(), list[Row]()
        for unit in self._units:
            self._program.variable(unit=unit)
        self._miss, self._solver = self._program.variable(ZERO), Solver(self._program)

    def add(self, row: Row) -> None:
        own = self.axes.on_z(_stated(row))
        self.rows.append(row)
        self.on_z.facts.append(affine(*own))
        self._rows_on_z.append((c := tuple(map(rational, own.c)), b := rational(own.b)))
        self._program.between(
            [*sparse(c), (self._miss, -(Q(2) ** self._program.unit_of(sparse(c))))], None, b
        )

    def rough(self, box: Box) -> _Found | None:
        objective = dict(sparse(tuple(map(rational, self.axes.secant(box).c))))
        ranges = [(rational(low), rational(high)) for low, high in box]
        found = self._solver.rough(objective | {self._miss: -_PRICE}, ranges=ranges)
        if isinstance(found, Failure):
            return None
        *z, miss = (found.point[j] for j in range(self._miss + 1))
        return _Found(tuple(z), miss < _DOUBT / 100, _positive(found.duals, len(self.rows)))

    def exact(self, box: Box) -> _Found:
        program, secant = Program(), self.axes.secant(box)
        for (low, high), unit in zip(box, self._units, strict=True):
            program.variable(rational(low), rational(high), unit)
        for c, b in self._rows_on_z:
            program.between(sparse(c), None, b)
        answer = Solver(program).exact(dict(sparse(tuple(map(rational, secant.c)))))
        if isinstance(answer, Optimal):
            return _Found(tuple(answer.point[: len(box)]), True, _positive(answer.duals, len(self.rows)))
        # A ray makes any bound as low as is wanted.
        assert isinstance(answer, Infeasible)
        unaided, gain = excess_on(box, self.axes, self.on_z, []), program.dual_bound({}, answer.duals)
        assert gain is not None
        factor = (max(rational(unaided), ZERO) / -gain).ceil()
        return _Found(
            (), False, [(i, weight * factor) for i, weight in _positive(answer.duals, len(self.rows))]
        )

    def closes(self, box: Box, found: _Found) -> bool:
        multipliers: Any = [(i, fraction(weight)) for i, weight in found.multipliers]
        return excess_on(box, self.axes, self.on_z, multipliers) <= 0


def _positive(duals: Sequence[Q], count: int) -> list[tuple[int, Q]]:
    return [(i, weight) for i in range(count) if (weight := duals[i]) > 0]


def _stated(row: Row) -> stated.Inequality:
    return stated.Inequality(tuple(map(fraction, row[0])), fraction(row[1]))


def inscribed(
    ellipsoid: Ellipsoid, rows: Sequence[Row], cutting: Callable[[Vector], Row | None], most_programs: int
) -> InscribedRecord | Outside:
    """Return a polytope inside the ellipsoid, from `rows` that include a box, and from others `cutting` points off."""
    axes = Axes.of(stated.Ellipsoid(fractions([ellipsoid.centre])[0], fractions(ellipsoid.shape)))
    polytope, L, d = (
        _Polytope(axes),
        [tuple(map(rational, row)) for row in axes.L],
        list(map(rational, axes.d)),
    )
    for row in rows:
        polytope.add(row)

    boxes, cover = [axes.box_around(list(map(_stated, rows)))], list[Any]()
    for _ in range(most_programs):
        check_time()
        found, exactly = polytope.rough(box := boxes[-1]), False
        closed = found is not None and polytope.closes(box, found)
        if not closed and (
            found is None or abs(_level(found.z, d) - 1) < _DOUBT or not _worth_halving(box, found.z, d)
        ):
            found, exactly = polytope.exact(box), True
            closed = polytope.closes(box, found)
        assert found is not None
        if closed:
            cover.append([v for pair in found.multipliers for v in pair])
            boxes.pop()
            if not boxes:
                H, h = zip(*polytope.rows, strict=True)
                return InscribedRecord(H, h, cover)
        elif found.meets_the_rows and _level(found.z, d) > 1:
            if (further := cutting(x := add(ellipsoid.centre, apply(L, found.z)))) is None:
                return Outside(x)
            polytope.add(further)
        else:
            axis, at = _halving(box, found.z, d, exactly)
            cover.append(CutRecord(axis, rational(at)))
            halves = Interval(at, box[axis].high), Interval(box[axis].low, at)
            boxes[-1:] = [[*box[:axis], half, *box[axis + 1 :]] for half in halves]
    raise LimitReached("the proof for its ellipsoid used up its budget; a higher --effort goes on")


def _level(z: Vector, d: Sequence[Q]) -> Q:
    return dot(z, (v / own for v, own in zip(z, d, strict=True)))


def _gaps(box: Box, z: Vector, d: Sequence[Q]) -> list[Q]:
    """Return by how much each secant is above its square at z."""
    return [
        (v - rational(low)) * (rational(high) - v) / own
        for (low, high), v, own in zip(box, z, d, strict=True)
    ]


def _worth_halving(box: Box, z: Vector, d: Sequence[Q]) -> bool:
    """Tell whether doubles can see a reason for the secants' failure: a gap, or a point outside."""
    return bool(max(_gaps(box, z, d)) > _DOUBT**2 or _level(z, d) > ONE)


def _halving(box: Box, z: Vector, d: Sequence[Q], exactly: bool) -> tuple[int, Fraction]:
    """Return the axis of the largest gap, and where to cut it: at z, or at a short number between that and the middle."""
    gaps = _gaps(box, z, d)
    axis = gaps.index(max(gaps))
    low, high = box[axis]
    if exactly:
        return axis, fraction(z[axis])
    near = (fraction(z[axis]) + (low + high) / 2) / 2
    short = Fraction(nearest(rational(near)))
    return axis, short if low < short < high else (low + high) / 2
