"""Queries for the records that look back, and for the smoothed sets. Their trajectories go on past the claim's step."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from certificates.checker.base.proofs import Combine, Proof, unit_normal
from certificates.checker.base.rationals import Number
from certificates.checker.base.records import BackFrom, Group, Halving, HindsightFact, Inequality, Round
from certificates.checker.base.statement import Box, Interval, Sample
from certificates.checker.plant.linear import Lifting, Linearisation
from certificates.checker.plant.premises import premises_of, unmeasured
from certificates.checker.rules.cases import Label
from certificates.checker.rules.groups import Doubt
from certificates.smt.linear import linear_model, padded, side_rows
from certificates.smt.queries import Link, escape, inequality, outside, uncovered


class _Cell(NamedTuple):
    """A box of parameters, and the sides of a box of states at each step."""

    box: Box
    states: list[list[Number]]


def _centre(sides: Sequence[Number]) -> list[Fraction]:
    return [(Fraction(a) - Fraction(b)) / 2 for a, b in zip(sides[::2], sides[1::2], strict=True)]


def _moves(proof: Proof) -> int:
    """Return how many steps a proof spans. That chooses the steps of its query, and nothing else of it is used."""
    return len(proof.rewrites) - sum(isinstance(rule, Combine) for rule in proof.rewrites)


class Hindsight:
    """One region's cells, given all the `samples`. The first is the box around the parameters that are `left`.

    Every trajectory has the `label`.
    """

    def __init__(
        self,
        title: str,
        lifting: Lifting,
        start: list[Inequality],
        samples: Sequence[Sample],
        left: Sequence[Box],
        label: Label,
        record: BackFrom,
    ) -> None:
        statement = lifting.statement
        self._title, self._lifting, self._n = title, lifting, statement.n
        self._start = padded(start, lifting.size)
        self._steps = [premises_of(statement, sample) for sample in samples]
        self._doubt = statement.outliers and Doubt(statement.outliers, label.outliers)
        self._first = label.onset[1] + 1 if label.onset else 0
        ends = (zip(*sides, strict=True) for sides in zip(*left, strict=True))
        self._cells = [_Cell([Interval(min(lows), max(highs)) for lows, highs in ends], record.states)]

    def opening(self, known: Sequence[list[list[Inequality]]]) -> Iterator[str]:
        """Ask, for each step, whether the boxes that are `known` of its cases leave the one from which it looks back."""
        for k, (cases, sides) in enumerate(zip(known, self._cells[0].states, strict=True)):
            title = f"{self._title}, step {k}: the box to look back from"
            yield outside(title, self._n, cases, side_rows(sides, self._n))

    def halving(self, record: Halving) -> str:
        """Cut a cell, and ask for parameters that its halves leave out."""
        cell = self._cells[record.cell]
        lower, upper = self._lifting.halves(cell.box, record.axis, record.at)
        self._cells[record.cell] = cell._replace(box=lower)
        self._cells.append(cell._replace(box=upper))
        return uncovered(f"{self._title}, looking back: cover", cell.box, [lower, upper])

    def round(self, record: Round) -> Iterator[str]:
        """Yield a query for each fact, none of which assumes another. Then narrow the cell by them, or drop it."""
        cell, lifting = self._cells[record.cell], self._lifting
        linear = Linearisation(lifting, cell.box, record.expansions)
        link_at = cache(partial(self._link, linear, cell))
        states, theta, empty = [list(sides) for sides in cell.states], lifting.sides(cell.box), False
        for claimed in record.facts:
            groups = [Group(frozenset(), claimed)] if isinstance(claimed, HindsightFact) else claimed
            if self._doubt:
                self._doubt.require_a_clean_one([group.samples for group in groups])
            for samples, (k, side, b, ahead, proof) in groups:
                steps = range(max(self._first, k - _moves(proof) - 1), k + _moves(ahead) + 1)
                if side is None:
                    kind, claim = "discard", Inequality((0.0,) * lifting.size, -1.0)
                else:
                    kind, claim = "containment", Inequality(unit_normal(side, lifting.size), b)
                title, window = (
                    f"{self._title}, step {k}: {kind}, looking back",
                    [link_at(t, t in samples) for t in steps],
                )
                yield escape(title, lifting.statement, window, [claim], at=k)
            if bounds := [(b, k, side) for _, (k, side, b, _, _) in groups if side is not None]:
                b, k, side = max(bounds)
                sides, i = (states[k], side) if side < 2 * self._n else (theta, side - 2 * self._n)
                sides[i] = min(sides[i], b)
            else:
                empty = True
        if empty:
            del self._cells[record.cell]
        else:
            self._cells[record.cell] = _Cell(lifting.narrowed(cell.box, theta), states)

    def _link(self, linear: Linearisation, cell: _Cell, k: int, trusted: bool) -> Link:
        """Return step k, made linear about the centres of the cell's boxes. Those are premises here."""
        step, sides, model = self._steps[k], cell.states[k], None
        if self._doubt and not trusted and not self._doubt.is_sure(k):
            step = unmeasured(self._lifting.statement, step)
        given = list(map(inequality, linear.strips(step, _centre(sides), sides)))
        given += side_rows([*sides, *self._lifting.sides(cell.box)], self._lifting.size)
        if k == 0:
            given += self._start
        elif k > self._first:
            before = cell.states[k - 1]
            model = linear_model(linear, self._steps[k - 1], step, _centre(before), before)
        return Link(k, model, (), [[row] for row in given], [])

    def smoothed(self, k: int, rows: list[Inequality]) -> str:
        """Ask for a state of some cell at step k that is outside a smoothed set's rows."""
        boxes = [side_rows(cell.states[k], self._n) for cell in self._cells]
        return outside(f"{self._title}, step {k}: smoothed set", self._n, boxes, rows)
