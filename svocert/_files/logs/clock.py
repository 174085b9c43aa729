"""Watches a log's time column for dropped and repeated rows."""

import math
from collections.abc import Sequence
from operator import itemgetter
from statistics import median
from typing import NamedTuple

from exact.base.errors import quoted
from exact.base.rational import Q, nearest
from svocert._files.base.times import Moment, Role, moment, named_unit, role, unit_seconds
from svocert._files.logs.columns import Layout

_LEARNT_FROM = 200
_SHOWN = 5
_MATTERS = 0.1
_MOST_WATCHED = 8
_LIKELY_UNITS = (1, 1e-3, 1e-6, 1e-9, 60)


class TimeAxis(NamedTuple):
    """The time of the first row, and that between rows, in seconds. It labels results, and no proof rests on it."""

    start: float
    period: float
    nominal: bool = False
    """Whether the rows' own times stray from these by half a period or more."""


class _Watch:
    """Compares each step of one column with the usual one."""

    def __init__(self, name: str, kind: Role, stated_unit: str = "") -> None:
        self.kind, self._name = kind, name
        self._named_unit = named_unit(name) or unit_seconds(stated_unit)
        self._label = quoted(name) if name else "the index"
        self._last: Moment | None = None
        self._first: float | None = None
        self._elapsed = 0.0
        self._usual, self._in_seconds = math.nan, False
        self._pending: list[tuple[float, str]] = []
        self._found: list[str] = []
        self._steps = self._forward = self._unusual = 0
        self._unread: str | None = None
        self._extremes: list[tuple[float, str]] = []
        """The shortest and the longest of the steps that pass for usual."""

    def tick(self, cell: object, where: str) -> None:
        """Take the time of the next row."""
        now = moment(cell)
        if now is None:
            self._unread = self._unread or f"{where}: {quoted(cell if cell is None else str(cell))}"
        elif self._last is not None:
            step = float(now.since(self._last))
            self._pending.append((step, where))
            self._steps += 1
            self._elapsed += step
            self._forward += step > 0
            self._in_seconds = now.in_seconds
        if self._first is None:
            # Dates and durations count from the first row.
            self._first = float(now.readings[0]) if now and (now.from_zero or not now.in_seconds) else 0.0
        self._last = now
        if len(self._pending) >= _LEARNT_FROM:
            self._judge()

    def is_clock(self) -> bool:
        """Tell whether the cells bear out the name: a guess must mostly advance, and an index be readable."""
        if self.kind == Role.PERHAPS_TIME:
            return self._forward > 0.75 * self._steps
        return self.kind != Role.INDEX or self._steps > 0

    def _judge(self) -> None:
        if math.isnan(self._usual):
            steps = sorted(step for step, _ in self._pending if step > 0)
            self._usual = median(steps[: len(steps) - 1 + len(steps) % 2]) if steps else math.nan
        for step, where in self._pending:
            if 0.5 * self._usual < step < 1.5 * self._usual:
                seen = [*self._extremes, (step, where)]
                self._extremes = [min(seen, key=itemgetter(0)), max(seen, key=itemgetter(0))]
            else:
                self._unusual += 1
                cause = (
                    "a row seems to be dropped"
                    if step > self._usual
                    else "a row seems repeated or out of order"
                )
                usual = "" if math.isnan(self._usual) else f", not the usual {self._usual:.6g}"
                if len(self._found) < _SHOWN:
                    self._found.append(f"{where}: {self._label} moves by {step:.6g}{usual}; {cause}")
        self._pending = []

    def _units(self) -> Sequence[float]:
        """Return what the column's unit may be, in seconds; nothing if it may only count rows."""
        if self._in_seconds:
            return [1]
        if self._named_unit:
            return [float(self._named_unit)]
        counts = self.kind == Role.COUNTER or (self.kind != Role.TIME and self._usual % 1 == 0)
        return [] if counts else _LIKELY_UNITS

    def warnings(self, period: float | None, swing: float) -> list[str]:
        """Return what was noticed. In one step an output moves by up to `swing` times its noise bound."""
        self._judge()
        found = list(self._found)
        if self._unusual > _SHOWN:
            found.append(f"{self._unusual - _SHOWN} more rows have an unusual time step")
        if self._unread:
            found.append(f"{self._unread} is not a time that can be read, so dropped rows may go unnoticed")
        if period and self._usual > 0 and (units := self._units()):
            apart = self._usual * units[0]
            if not any(0.9 < self._usual * unit / period < 1.1 for unit in units):
                found.append(f"rows are {apart:.6g} apart, but the problem expects {period:.6g}")
            else:
                found += self._jitter(period, self._unit(period), swing)
        return found

    def _unit(self, period: float) -> float:
        """Return the unit that brings the usual step nearest to the period."""
        return min(self._units(), key=lambda unit: abs(self._usual * unit - period))

    def axis(self, period: float | None) -> TimeAxis | None:
        """Return the rows' times by the period or, without one, by this column if it is an even clock."""
        self._judge()
        if self._first is None or not (units := self._units()):
            return None
        if period:
            unit = self._unit(period) if self._usual > 0 else units[0]
            strays = self._unusual > 0 or abs(self._elapsed * unit - self._steps * period) >= period / 2
            return TimeAxis(float(f"{self._first * unit:.15g}"), period, strays)
        even = not self._unusual and all(abs(step / self._usual - 1) < 1e-6 for step, _ in self._extremes)
        # Bare whole numbers may be milliseconds, and a unit in brackets may be one that is not known here.
        known = len(units) == 1 or (self._usual % 1 != 0 and not set("([") & set(self._name))
        if not (even and known and self._usual > 0):
            return None
        return TimeAxis(float(f"{self._first * units[0]:.15g}"), float(f"{self._usual * units[0]:.9g}"))

    def _jitter(self, period: float, unit: float, swing: float) -> list[str]:
        """Warn if a step is off the period by enough to move an output by a tenth of its noise bound, or by 10%."""
        off, where = max((abs(step * unit / period - 1), where) for step, where in self._extremes)
        if off * max(swing, 1) <= _MATTERS:
            return []
        return [
            f"{where}: {self._label} is off sample_time by {100 * off:.2g}%, enough to discard a true model; "
            'if these times are right, a continuous plant can take sample_time = "log"'
        ]


def _watches(found: Layout, cells: Sequence[object]) -> list[tuple[int, _Watch]]:
    """Return the columns that may be the clock, best first, by their names and their cells in the first row."""
    kinds: list[tuple[Role, int]] = []
    if found.time is not None:
        counts = role(found.names[found.time], first=True) in (Role.COUNTER, Role.INDEX)
        if not counts:
            return [(found.time, _Watch(found.names[found.time], Role.TIME, found.time_unit))]
        kinds.append((Role.COUNTER, found.time))
    first_named = next((i for i, name in enumerate(found.names) if name), len(found.names))
    for i in found.spare:
        kind, first = role(found.names[i]), moment(cells[i])
        if kind == Role.PERHAPS_TIME or (first and first.in_seconds):
            kinds.append((Role.PERHAPS_TIME, i))
        # A column with no name is an index only to the left of the others.
        if kind == Role.INDEX and (found.names[i] or i < first_named):
            kinds.append((kind, i))
    return [(i, _Watch(found.names[i], kind)) for kind, i in sorted(kinds)[:_MOST_WATCHED]]


class Clock:
    """Finds the column that best tells the time, and what it shows."""

    def __init__(self, period: Q | None) -> None:
        self._period = None if period is None else nearest(period)
        self._watches: list[tuple[int, _Watch]] | None = None
        self.remarks: list[str] = []
        """What the reader has to say of rows that it left out, or was in doubt about."""

    def tick(self, found: Layout, cells: Sequence[object], where: str) -> None:
        """Take the next row."""
        if self._watches is None:
            self._watches = _watches(found, cells)
        for column, watch in self._watches:
            watch.tick(cells[column], where)

    def warnings(self, swing: float) -> list[str]:
        """Return what was noticed. In one step an output moves by up to `swing` times its noise bound."""
        best = self._best()
        return [*self.remarks, *(best.warnings(self._period, swing) if best else ())]

    def axis(self) -> TimeAxis | None:
        """Return the rows' times, if the log tells them."""
        best = self._best()
        return best.axis(self._period) if best else None

    def _best(self) -> _Watch | None:
        return next((watch for _, watch in self._watches or () if watch.is_clock()), None)
