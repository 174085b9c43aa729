"""Times as tools write them: the names of their columns, and their cells."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exact.base import limits

_LONGEST = limits.TIME_TEXT
"""No longer text is a time or the name of one, so the patterns below never see it."""

_DAY = 86400
_UNITS = {
    word: seconds
    for words, seconds in (
        ("ns nsec nanos nanosecond nanoseconds", Fraction(1, 10**9)),
        ("us μs usec μsec micros microsecond microseconds", Fraction(1, 10**6)),
        ("ms msec msecs millis millisecond milliseconds", Fraction(1, 10**3)),
        ("s sec secs second seconds", Fraction(1)),
        ("min mins minute minutes", Fraction(60)),
        ("h hr hrs hour hours", Fraction(3600)),
        ("d day days", Fraction(_DAY)),
    )
    for word in words.split()
}


def unit_seconds(unit: str) -> Fraction | None:
    """Return the length of a unit of time, such as "ms" or "(s)"; None for any other text."""
    return _UNITS.get(unicodedata.normalize("NFKC", unit).casefold().strip(" ()[]"))


# Names

_TIME_WORDS = re.compile(
    r"(elapsed|rel|relative|abs|absolute|sim|simulation|unix|epoch|utc|local|date)?"
    r"(time|times|timestamp|timestamps|zeit|tiempo)(elapsed|utc|local|vec|vector)?"
    r"|tout|elapsed|xvalue|xaxis"
)
_COUNTER_WORDS = re.compile(r"step|sample")
_HINTS = re.compile(r"time|stamp|clock|epoch|elapsed|date|zeit|temps|tempo|^(t|ts|utc|duration)$")
_INDEX = re.compile(r"|index|unnamed: ?0|__index_level_0__", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[].*[)\]]")


class Role(IntEnum):
    """What a column's name says about it; the lower, the better a clock."""

    TIME = 0
    PERHAPS_TIME = 1
    COUNTER = 2
    INDEX = 3
    OTHER = 4


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def named_unit(name: str) -> Fraction | None:
    """Return the length of the unit with which a name ends, as in "time_ms" and "Time (s)"."""
    words = re.findall(r"[^\W_]+", name[-_LONGEST:])
    if words and not unit_seconds(words[-1]):
        words = _words(name[-_LONGEST:])
    # In "hh:mm:ss.ms" or "h:min:s", the last word is not the unit of the whole.
    return unit_seconds(words[-1]) if words and ":" not in name else None


def role(name: str, first: bool = False) -> Role:
    """Classify a name. "k" is often a stiffness, and "T" a temperature: they count only in the `first` column."""
    if len(name) > _LONGEST:
        return Role.OTHER
    if _INDEX.fullmatch(name):
        return Role.INDEX
    words = _words(_BRACKETS.sub("", name))
    while words and (words[-1] in _UNITS or words[-1] == "in"):
        words.pop()
    stem, has_unit = "".join(words), named_unit(name) is not None
    if _TIME_WORDS.fullmatch(stem) or name == "t" or (stem == "t" and (has_unit or (first and name == "T"))):
        return Role.TIME
    if _COUNTER_WORDS.fullmatch(stem) or (stem == "k" and first):
        return Role.COUNTER
    return Role.PERHAPS_TIME if _HINTS.search(stem) or (has_unit and not stem) else Role.OTHER


def time_column(names: Sequence[str], spare: Iterable[int]) -> int | None:
    """Return the column that is named as the time or, failing that, as a count of the rows."""
    first = next((i for i, name in enumerate(names) if role(name) != Role.INDEX), 0)
    roles = {i: role(names[i], i == first) for i in spare}
    named = [i for i in roles if roles[i] in (Role.TIME, Role.COUNTER)]
    return min(named, key=lambda i: (roles[i], names[i] == "T"), default=None)


# Cells

_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_WITH_UNIT = re.compile(rf"([+-]?(?:{_NUMBER})(?:[eE][+-]?\d{{1,2}})?) ?([^\W\d]+)")
_ISO_DURATION = re.compile(rf"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:({_NUMBER})S)?")
_DAYS_AND_CLOCK = re.compile(r"(?:(-?\d+)(?: days?\.? \+?|:))?(-?)(\d+):(\d\d):(\d\d(?:\.\d+)?)")
_TWO_FIELDS = re.compile(r"(\d+):(\d\d(?:\.\d+)?)")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?(?: ?UTC|\[[\w/+-]+\])?",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})([-/. ])(\d\d?|[A-Za-z]{3})\2(\d{1,4})(?:\.? +|[T_]|$)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = datetime(1970, 1, 1)
_NUMPY_UNITS = _UNITS | {"m": Fraction(60), "D": Fraction(_DAY), "W": Fraction(7 * _DAY)}


class Moment(NamedTuple):
    """The time in a cell."""

    readings: tuple[float | Fraction, ...]
    """One value, or two for a date such as 01/02/2026: with the day first, and with the month first."""
    in_seconds: bool = True
    """False for a bare number, whose unit the cell does not tell."""
    cycles: tuple[int, ...] = ()
    """Where the value may start again from zero, as a time of day does."""
    from_zero: bool = False
    """Whether these seconds count from an instrument's own zero, such as its trigger, and not from the first row."""

    def since(self, before: "Moment") -> Fraction:
        """Return the step from an earlier cell; where dates can be read in two ways, the shorter one."""
        step = min(
            (Fraction(now) - Fraction(then) for now in self.readings for then in before.readings), key=abs
        )
        return next((step + cycle for cycle in self.cycles if 0 < step + cycle < cycle / 4), step)


def moment(cell: object) -> Moment | None:
    """Read a number, a duration or a date and time; None for anything else. The machine's zone plays no part."""
    if isinstance(cell, Moment):
        return cell
    if hasattr(cell, "to_numpy"):  # pandas gives UTC here, to the nanosecond
        cell = cell.to_numpy()
    if isinstance(cell, np.datetime64 | np.timedelta64):
        unit, multiple = np.datetime_data(cell.dtype)
        count = int(cell.astype(np.int64)) * multiple
        if np.isnat(cell):
            return None
        return Moment((count * _NUMPY_UNITS[unit],)) if unit in _NUMPY_UNITS else Moment((count,), False)
    text = str(cell).strip().replace(",", ".").replace("−", "-")
    if len(text) > _LONGEST:
        return None
    with suppress(ValueError):
        return Moment((value,), in_seconds=False) if math.isfinite(value := float(text)) else None
    text = " ".join(text.split())
    return _duration(text) or _stamp(text)


def _duration(text: str) -> Moment | None:
    """Read "0.1 sec", "PT0.1S", "0 days 00:00:00.1", "25:00:00" or "00:00.1"."""
    if (match := _WITH_UNIT.fullmatch(text)) and (unit := unit_seconds(match[2])):
        return Moment((Fraction(match[1]) * unit,))
    if match := _ISO_DURATION.fullmatch(text):
        return Moment((_seconds(*match.groups()),))
    if match := _DAYS_AND_CLOCK.fullmatch(text):
        days, minus, *clock = match.groups()
        seconds = _seconds(days, *clock)
        return Moment((-seconds if minus else seconds,), cycles=() if days else (_DAY,))
    if match := _TWO_FIELDS.fullmatch(text):
        # Hours and minutes, or minutes and seconds.
        return Moment((_seconds(None, None, *match.groups()),), in_seconds=False, cycles=(24 * 60, 3600))
    return None


def _seconds(*days_hours_minutes_seconds: str | None) -> Fraction:
    *larger, seconds = days_hours_minutes_seconds
    whole = sum(int(count or 0) * unit for count, unit in zip(larger, (_DAY, 3600, 60), strict=True))
    return whole + Fraction(seconds or 0)


def _stamp(text: str) -> Moment | None:
    """Read a date, a time of day, or both, perhaps with an offset from UTC."""
    date = _DATE.match(text)
    clock = _CLOCK.fullmatch(text[date.end() if date else 0 :] or "0:00") if text else None
    if not clock:
        return _iso_stamp(text)
    seconds = _seconds(None, clock["hour"], clock["minute"], clock["second"])
    if clock["half"]:
        seconds = seconds % (_DAY // 2) + (_DAY // 2 if clock["half"].upper() == "PM" else 0)
    offset = _seconds(None, clock["zone_hour"], clock["zone_minute"], None)
    seconds += offset if clock["sign"] == "-" else -offset
    if not date:
        return Moment((seconds,), cycles=(_DAY,))
    readings = tuple(day * _DAY + seconds for day in _days(date[1], date[3], date[4]))
    return Moment(readings) if readings else None


def _days(first: str, middle: str, last: str) -> list[int]:
    """Return the days since 1970, for each order of the fields that makes a date."""
    if middle.isalpha() and middle.lower() not in _MONTHS:
        return []
    second = _MONTHS.index(middle.lower()) + 1 if middle.isalpha() else int(middle)
    if len(first) == 4:
        orders = [(int(first), second, int(last))]
    else:
        year = int(last) + (2000 if len(last) <= 2 else 0)
        orders = [(year, second, int(first))] + ([] if middle.isalpha() else [(year, int(first), second)])
    days = []
    for order in orders:
        with suppress(ValueError):
            days.append((datetime(*order) - _EPOCH).days)
    return days


def _iso_stamp(text: str) -> Moment | None:
    """Read the rarer forms of ISO 8601, such as 20260101T000000."""
    try:
        stamp = datetime.fromisoformat(text)
    except ValueError:
        return None
    since = stamp - (_EPOCH.replace(tzinfo=UTC) if stamp.tzinfo else _EPOCH)
    return Moment((Fraction(since // timedelta(microseconds=1), 10**6),))
