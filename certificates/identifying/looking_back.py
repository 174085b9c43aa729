"""Goes over the log again while that narrows a region's constant parameters, and finds its smoothed boxes.

A narrower box of parameters makes the plant more nearly linear, and so do narrower boxes of states. The two are narrowed by
turns, and a cell is halved only where that stalls.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from certificates.identifying.hindsight import Cell, Narrowed, WholeLog
from certificates.identifying.linearising import NotLinear, checker_box, exact_box, expansion_records
from certificates.records import BackFromRecord, HalvingRecord, RoundRecord
from exact.base.errors import LimitReached
from exact.base.rational import rational
from exact.model.problem import Box, Region
from float_impl.base.frames import centres, radii
from float_impl.base.rounding import Array
from float_impl.lifted import LinearPlant, blame

_WORK = 1_500_000
"""The pivots of all linear programs, and the like for all other work, for an effort of 1."""
_PROGRESS = 0.9
"""A round makes progress if it leaves less than this share of some range."""
_WORTH_THE_STATES, _WORTH_A_HALVING = 0.05, 0.12
"""The shares of a range that a plant with no error would gain. Below the first, a cell is settled."""
_IN_A_SEARCH, _FOR_PARAMETERS, _FOR_SMOOTHING = (8, 0.08), (16, 0.02), (400, 0.002)
"""For a bound on a state: the most steps on each side, and the share of its width that it must gain."""
_FINE_ENOUGH = 1e-6
"""So is one with this share of each of the region's ranges."""
_SHORT_LOG = 64
"""If the whole log narrows nothing, the search among many cells starts with so many samples."""
_WORK_OF_A_SEARCH = 14
"""Such a search has so many times the usual budget."""
_NEARLY_LINEAR, _TAMED = 0.5, 0.035
"""A cell then takes twice the samples once less than the first share of its ranges is due to the error, or its states have
shrunk to the second share of the observer's."""
_MUCH_NARROWER = 0.7
_FURTHER_BOUNDS = 5000
"""The bounds on states that smoothing may spend on the cells beyond the first."""
_MOST_CELLS = 1000

Record = BackFromRecord | HalvingRecord | RoundRecord


class _Next(Enum):
    PARAMETERS = auto()
    STATES = auto()
    HALVING = auto()
    NOTHING = auto()


@dataclass
class _Task:
    """A cell, what it needs next, and the widths of θ when its states were last narrowed."""

    cell: Cell
    next: _Next = _Next.PARAMETERS
    at_last_states: Array | None = None


def _spread(states: Array, cell: Cell) -> Array:
    """Return the sum of each state's half-widths, over the steps that a cell uses."""
    return np.asarray(radii(states[cell.steps]).sum(axis=0))


class LookingBack:
    """One region's cells, given the whole `log`. Its observer has proved the boxes `left`, and those of the `states`."""

    def __init__(self, region: Region, log: WholeLog, left: Sequence[Box], states: Array) -> None:
        self._name, self._log = region.name, log
        around = tuple(
            (min(lows), max(highs))
            for lows, highs in (zip(*sides, strict=True) for sides in zip(*left, strict=True))
        )
        self._tasks = [_Task(Cell(self._log, checker_box(around), states))]
        self._whole = Cell(self._log, checker_box(region.box), states).widths
        self._first_states, self._budget = states, _WORK
        self.opening = BackFromRecord(region.name, states.tolist())
        self.settled = True
        """False if the budget ran out, or no linear plant would do, while the ranges could still have been narrowed."""

    @property
    def boxes(self) -> list[Box]:
        """The parameters that are left."""
        return [exact_box(task.cell.box) for task in self._tasks]

    @property
    def cells(self) -> list[Cell]:
        """The cells that are left."""
        return [task.cell.over(len(self._first_states)) for task in self._tasks]

    @property
    def states(self) -> Array:
        """The sides of the box around all cells' states, at each step."""
        return np.asarray(np.max([task.cell.states for task in self._tasks], axis=0))

    def narrow_parameters(self, effort: float) -> Iterator[Record]:
        """Yield records until the cells at the ends of the ranges are settled."""
        while (number := self._outermost()) is not None:
            if self._log.work > effort * self._budget or len(self._tasks) == _MOST_CELLS:
                self.settled = False
                return
            task = self._tasks[number]
            try:
                if task.next is _Next.PARAMETERS:
                    yield from self._parameters(number, task)
                elif task.next is _Next.STATES:
                    yield from self._states(number, task)
                else:
                    yield self._halved(number, self._most_to_blame(task.cell))
            except NotLinear:
                self._log.built += _WORK // 100
                yield self._halved(number, int((task.cell.widths / self._whole).argmax()))

    def smooth(self, steps: Sequence[int], effort: float) -> Iterator[Record]:
        """Yield the records that bound each state at these steps."""
        if (len(self._tasks) - 1) * len(steps) * self._log.n > effort * _FURTHER_BOUNDS:
            raise LimitReached(f"smoothing each of {len(self._tasks)} cells needs a higher --effort")
        for number in reversed(range(len(self._tasks))):
            cell = self._tasks[number].cell = self._tasks[number].cell.over(len(self._first_states))
            yield from self._taken(number, cell.narrow_states(steps, range(self._log.n), *_FOR_SMOOTHING))

    def _outermost(self) -> int | None:
        """Return the widest cell that is at the end of some range and is not settled."""
        if not self._tasks:
            return None
        sides = np.array([task.cell.theta for task in self._tasks])
        ends = sides.max(axis=0)
        widths = ends[::2] + ends[1::2] + 1e-300
        at_an_end = (sides >= ends - 0.01 * np.repeat(widths, 2)).any(axis=1)
        open_cells = [
            i for i, task in enumerate(self._tasks) if at_an_end[i] and task.next is not _Next.NOTHING
        ]
        return max(open_cells, key=lambda i: (self._tasks[i].cell.widths / widths).sum(), default=None)

    def _parameters(self, number: int, task: _Task) -> Iterator[Record]:
        before, narrowed = task.cell, task.cell.narrow_parameters()
        yield from self._taken(number, narrowed)
        if (task.cell.widths <= _FINE_ENOUGH * self._whole).all():
            task.next = _Next.NOTHING
            return
        if narrowed.cell is None or (task.cell.widths < _PROGRESS * before.widths).any():
            return
        ends = np.max([own.cell.theta for own in self._tasks], axis=0)
        ranges = ends[::2] + ends[1::2] + 1e-9 * np.abs(ends[::2]) + 1e-300
        gains = task.cell.widths - before.optimistic_widths()
        gap, own_gap = (gains / ranges).max(), (gains / (task.cell.widths + 1e-300)).max()
        fresh = task.at_last_states is None or (task.cell.widths < _PROGRESS * task.at_last_states).any()
        if gap > _WORTH_THE_STATES and fresh and self._multiplied(before):
            task.next = _Next.STATES
        elif task.cell.horizon and (own_gap < _NEARLY_LINEAR or self._tamed(task.cell)):
            task.cell, task.next = task.cell.over(2 * len(task.cell.steps)), _Next.STATES
        elif task.cell.horizon or gap > _WORTH_A_HALVING:
            nothing_gained = own_gap > _NEARLY_LINEAR and (task.cell.widths > _PROGRESS * self._whole).all()
            if nothing_gained and len(task.cell.steps) > 2 * _SHORT_LOG:
                task.cell, self._budget = task.cell.over(_SHORT_LOG), _WORK_OF_A_SEARCH * _WORK
            task.next = _Next.HALVING
        else:
            task.next = _Next.NOTHING

    def _tamed(self, cell: Cell) -> bool:
        return bool((_spread(cell.states, cell) < _TAMED * _spread(self._first_states, cell)).any())

    def _states(self, number: int, task: _Task) -> Iterator[Record]:
        """Narrow the states that the parameters multiply. In a search, do so again next if that has gained much."""
        before, axes = task.cell, self._multiplied(task.cell)
        neighbours, worth = _IN_A_SEARCH if before.horizon else _FOR_PARAMETERS
        yield from self._taken(number, before.narrow_states(before.steps, axes, neighbours, worth))
        gained = (_spread(task.cell.states, before) < _MUCH_NARROWER * _spread(before.states, before)).any()
        task.next = _Next.STATES if gained and len(self._tasks) > 1 else _Next.PARAMETERS
        task.at_last_states = before.widths

    def _taken(self, number: int, narrowed: Narrowed) -> Iterator[Record]:
        """Take a round's result, and yield its record."""
        if not narrowed.facts:
            return
        expansions = expansion_records(self._tasks[number].cell.linear.expansions)
        if narrowed.cell is None:
            del self._tasks[number]
        else:
            self._tasks[number].cell = narrowed.cell
        yield RoundRecord(region=self._name, cell=number, expansions=expansions or None, facts=narrowed.facts)

    def _multiplied(self, cell: Cell) -> list[int]:
        """Return the states that a parameter multiplies."""
        n, plants, (first, *others) = self._log.n, self._log.plants, self._log.steps
        affected = plants.outputs(cell.linear, first.sample.plant).slopes[:, :, :n].any(axis=(0, 1))
        if others:
            affected |= self._dynamics(cell, 0).slopes[:, :, :n].any(axis=(0, 1))
        return [int(i) for i in np.flatnonzero(affected)]

    def _dynamics(self, cell: Cell, k: int) -> LinearPlant:
        before, after = self._log.steps[k : k + 2]
        return self._log.plants.move(cell.linear, before, after)

    def _most_to_blame(self, cell: Cell) -> int:
        """Return the parameter that has most to do with the moves' errors; or, if they have none, the widest."""
        moves = cell.steps[: -1 : 1 + len(cell.steps) // 32]
        shares = 1e-9 * cell.widths / self._whole
        for k in moves:
            shares += blame(
                self._dynamics(cell, k), centres(cell.states[k]), self._log.inputs[k], cell.states[k]
            )[1]
        return int(shares.argmax())

    def _halved(self, number: int, axis: int) -> HalvingRecord:
        task, lifting = self._tasks[number], self._log.lifting
        cell = task.cell
        low, high = lifting.theta(cell.box)[axis]
        lower, upper = lifting.halves(cell.box, axis, middle := (low + high) / 2)
        first = _Next.STATES if cell.horizon else _Next.PARAMETERS
        self._tasks[number], other = (
            _Task(replace(cell, box=half, earlier=cell.linear), first, task.at_last_states)
            for half in (lower, upper)
        )
        self._tasks.append(other)
        return HalvingRecord(self._name, number, axis, rational(middle))
