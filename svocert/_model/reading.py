"""[log] delay and wrap: from the rows as they were logged to the rows that the observer takes."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any

from exact.base.errors import quoted
from exact.base.rational import ONE, ZERO, Q, dot, nearest
from exact.model.problem import ProblemData, Sample
from exact.model.shape import middle
from svocert._model.bounds import with_bounds, without_a_bound
from svocert._model.log_table import slots

_NEAR_HALF_A_TURN = Q(2, 5)


def _values(problem: ProblemData, row: Sample | None) -> list[Any]:
    """Return a row's values in the order of `slots`; None for each that it lacks."""
    groups = (row.u, row.y, row.x, row.signals) if row else ((), (), (), ())
    sizes = (problem.inputs, len(problem.noise), problem.n, len(problem.columns.signals))
    return [value for group, size in zip(groups, sizes, strict=True) for value in group or [None] * size]


def _row(problem: ProblemData, values: Sequence[Any], like: Sample) -> Sample:
    """Return the row that has these values, and the time of another."""
    outputs = slice(problem.inputs, problem.inputs + len(problem.noise))
    states = slice(outputs.stop, outputs.stop + problem.n)
    x = None if any(value is None for value in values[states]) else tuple(values[states])
    return Sample(
        tuple(values[: len(like.u)]), tuple(values[outputs]), x, tuple(values[states.stop :]), like.t
    )


def _delays(problem: ProblemData) -> list[int]:
    return [dict(problem.columns.delay).get(name, 0) for name in slots(problem)]


def _needed(problem: ProblemData) -> list[int]:
    """Return the slots without which a row cannot be taken: the inputs, and each signal that is more than a noise bound."""
    first = problem.inputs + len(problem.noise) + problem.n
    signals = set(range(len(problem.columns.signals))) - problem.optional_signals
    return [*range(problem.inputs), *(first + i for i in sorted(signals))]


def first_row(problem: ProblemData) -> int:
    """Return the row of the log that is step 0: the first sample that has all its inputs."""
    delays = _delays(problem)
    latest = max([0, *(delays[slot] for slot in _needed(problem))])
    return latest + -latest % problem.rate


def rows_for(problem: ProblemData, steps: int) -> int:
    """Return how many rows of the log hold the values of so many steps."""
    return first_row(problem) + steps * problem.rate - min(0, *_delays(problem))


def delayed(problem: ProblemData, rows: Iterable[Sample]) -> Iterator[Sample]:
    """Move each value to the row to which it belongs, and yield the rows from the `first_row` on.

    An input that comes early is missing from the last rows. The first of those is still a sample, with an input of zero,
    unless D makes that part of its measurement.
    """
    delays, needed = _delays(problem), _needed(problem)
    back, ahead, start = max(0, *delays), -min(0, *delays), first_row(problem)
    window: deque[tuple[Sample | None, list[Any]]] = deque(maxlen=back + 1 + ahead)
    padded = chain(repeat(None, back), rows, repeat(None, ahead))
    for number, newest in enumerate(padded, -back - ahead):
        window.append((newest, _values(problem, newest)))
        if number < start or (own := window[back][0]) is None:
            continue
        values = [window[back - delay][1][slot] for slot, delay in enumerate(delays)]
        lacking = [slot for slot in needed if values[slot] is None]
        for slot in lacking:
            values[slot] = ZERO
        row = _row(problem, values, own)
        if not lacking or (max(lacking) < problem.inputs and not problem.plant_at(row.signals).direct):
            yield row
        if lacking:
            deque(padded, maxlen=0)  # The rest of a file may still be faulty.
            return


def as_logged(problem: ProblemData, rows: Iterable[Sample]) -> Iterator[Sample]:
    """Undo `delayed`. An input that belongs to no row repeats the nearest one, and such a measurement is missing."""
    own, delays, needed = list(rows), _delays(problem), _needed(problem)
    table = [_values(problem, row) for row in own]

    def clamped(k: int) -> int:
        return min(max(k, 0), len(own) - 1)

    for k in range(-first_row(problem), len(own)):
        values = [
            table[clamped(k + delay)][slot] if slot in needed or 0 <= k + delay < len(own) else None
            for slot, delay in enumerate(delays)
        ]
        yield _row(problem, values, own[clamped(k)])


def _near(target: Q, value: Q, turn: Q) -> Q:
    """Add whole turns to a value, to bring it nearest to the target."""
    return value + turn * ((target - value) / turn + Q(1, 2)).floor()


def _into(low: Q, high: Q, value: Q, turn: Q) -> Q:
    """Add the fewest turns that bring a value into a range, or else nearest to it."""
    if low <= value <= high:
        return value
    inward = min(turn, high - low) / 2
    return _near(low + inward if value < low else high - inward, value, turn)


class Unwrapping:
    """Adds whole turns to each column that wraps, so that it moves by at most half a turn from one value to the next."""

    def __init__(self, problem: ProblemData) -> None:
        self._problem, self._names, turns = problem, slots(problem), dict(problem.columns.wrap)
        self._turns = {slot: turns[name] for slot, name in enumerate(self._names) if name in turns}
        self._last: dict[int, tuple[int, Q]] = {}  # the step of a column's latest value, and that value
        self._fastest = dict.fromkeys(self._turns, ZERO)  # its largest move in one step
        self._warnings: dict[int, str] = {}

    def row(self, row: Sample, k: int, measured: bool = True) -> Sample:
        """Return the next row, which is part of step k. An output that the observer does not use has no say."""
        if not self._turns:
            return row
        problem, values = self._problem, _values(self._problem, row)
        unused = without_a_bound(problem, row) if measured else range(len(problem.noise))
        for slot, turn in self._turns.items():
            if (value := values[slot]) is None or slot - problem.inputs in unused:
                continue
            if slot in self._last:
                since, last = self._last[slot]
                value = _near(last, value, turn)
                self._watch(slot, k, max(1, k - since), abs(value - last))
            else:
                value = _into(*self._at_the_start(slot, value, row), value, turn)
            values[slot], self._last[slot] = value, (k, value)
        return _row(problem, values, row)

    def _watch(self, slot: int, k: int, steps: int, move: Q) -> None:
        """Take a column's move over so many steps, and warn if it may have been by more than half a turn."""
        turn, name, reach = self._turns[slot], quoted(self._names[slot]), self._fastest[slot] * steps
        self._fastest[slot] = max(self._fastest[slot], move / steps)
        if slot in self._warnings:
            return
        if move >= _NEAR_HALF_A_TURN * turn:
            self._warnings[slot] = (
                f"at step {k}, {name} moves by {nearest(move):.4g}, which is near half a turn of {nearest(turn):g}; "
                "if it went the other way round, every later value is a turn off"
            )
        elif reach >= _NEAR_HALF_A_TURN * turn:
            self._warnings[slot] = (
                f"at step {k}, {name} has had no value since step {k - steps}, and at its fastest so far "
                f"it would have moved by {nearest(reach):.4g}; if it passed half a turn of {nearest(turn):g}, "
                "every later value is off by whole turns"
            )

    def _at_the_start(self, slot: int, value: Q, row: Sample) -> tuple[Q, Q]:
        """Return the range that the initial box allows a column. An input or a signal starts where it is."""
        problem, initial = self._problem, self._problem.initial
        output, state = slot - problem.inputs, slot - problem.inputs - len(problem.noise)
        if 0 <= state < problem.n:
            return initial.lower[state], initial.upper[state]
        if not 0 <= output < len(problem.noise):
            return value, value
        own = problem.plant_at(row.signals).output_at(middle(problem.regions[0].box))[output]
        known = dot(own[problem.n :], (*(row.u or [ZERO] * problem.inputs), ONE))
        terms = [(c * low, c * high) for c, low, high in zip(own, initial.lower, initial.upper, strict=False)]
        noise = problem.noise_at(with_bounds(problem, row))[output]
        return known - noise + sum(map(min, terms), ZERO), known + noise + sum(map(max, terms), ZERO)

    def rows(self, rows: Iterable[Sample]) -> Iterator[Sample]:
        """Yield the rows of a log."""
        rate = self._problem.rate
        return (self.row(row, index // rate, index % rate == 0) for index, row in enumerate(rows))

    @property
    def warnings(self) -> list[str]:
        """For each column, the first move that may have come near half a turn."""
        return list(self._warnings.values())
