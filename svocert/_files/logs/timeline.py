"""Exact times for a plant whose steps last as long as the log says."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from operator import sub

from exact.base.errors import InputError, quoted
from exact.base.rational import ONE, ZERO, Q, rational
from svocert._files.base.times import Moment, Role, moment, named_unit, role, unit_seconds
from svocert._files.logs.columns import Layout


def time_unit(name: str, stated: str = "") -> Q:
    """Return the unit of a time column in seconds, from its name and from what a row of units has `stated`; or else 1."""
    texts = [*re.findall(r"[(\[]([^)\]:]*)[)\]]", name), *[stated] * bool(stated.strip("-() []"))]
    units = {unit_seconds(text) for text in texts} | ({named_unit(name)} - {None})
    if None in units or len(units) > 1:
        raise InputError(
            f"the unit of the time column {quoted(name)} is not clear; name it as in 'time (ms)'"
        )
    return rational(units.pop() if units else ONE)


def required_column(found: Layout, named: bool) -> int:
    """Return the time column. Unless the problem has `named` it, one that only counts the rows will not do."""
    stated = unit_seconds(found.time_unit) is not None
    if found.time is None or not (named or stated or role(found.names[found.time], first=True) == Role.TIME):
        raise InputError('sample_time = "log" needs a time column; call it t, or name it in [log] time')
    return found.time


class Timeline:
    """Reads times in turn. A number is taken as it is written; dates and durations count seconds from the first."""

    def __init__(self, name: str = "t", stated_unit: str = "") -> None:
        self._name, self._stated_unit = name, stated_unit
        self._last: Q | None = None
        self._stamp: Moment | None = None

    @cached_property
    def _unit(self) -> Q:
        return time_unit(self._name, self._stated_unit)

    def take(self, cell: object, number: Callable[[object], Q | None] = rational) -> Q:
        """Return the time of the next row."""
        stamp, now = moment(cell), None
        if stamp and stamp.in_seconds:
            now = (self._last or ZERO) + self._since(stamp, cell)
        else:
            with suppress(InputError):
                now = rational(stamp.readings[0]) if isinstance(cell, Moment) and stamp else number(cell)
            stamp, now = None, None if now is None else now * self._unit
        if now is None:
            raise InputError(f"{quoted(str(cell))} is not a time that can be read")
        if self._last is not None and (stamp is None) != (self._stamp is None):
            raise InputError("the times mix bare numbers with dates or durations")
        if self._last is not None and now < self._last:
            raise InputError("the time runs backwards")
        self._last, self._stamp = now, stamp
        return now

    def _since(self, stamp: Moment, cell: object) -> Q:
        """Return the step from the last date. If both can be read day first or month first, it must not matter which."""
        if self._stamp is None:
            return rational(stamp.readings[0]) if stamp.from_zero else ZERO
        if len(stamp.readings) == len(self._stamp.readings) == 2:
            day_first, month_first = map(sub, stamp.readings, self._stamp.readings)
            if day_first != month_first:
                raise InputError(
                    f"{quoted(str(cell))} may have the day or the month first; write dates as 2026-01-31"
                )
            return rational(day_first)
        return rational(stamp.since(self._stamp))
