"""Tells rows of totals, averages and other statistics from samples.

A row is in doubt if a label or a formula calls it a statistic, unless its time follows on from the last sample's.
Such rows at the end of a log are left out, with a warning. Before a sample they are refused, unless the label
is then seen to be an ordinary entry, as "max" is in a column of modes.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from exact.base.errors import InputError, quoted
from svocert._files.base.times import moment
from svocert._files.logs.columns import Layout

Row: TypeAlias = tuple[str, Sequence[object]]

BY_FORMULA = "=TOTAL"
"""A reader puts this in a further cell of a row whose formulas sum up their own columns."""

_TOTAL = r"(grand |sub-? ?)?totals?|totale|totaal|gesamt(summe|ergebnis)?|(zwischen)?summe|ergebnis|合计|合計"
_SUM_OR_MEAN = (
    r"sums?|somme|suma|σ|∑|averages?|avg|means?|mittelwert|durchschnitt|moyenne|promedio|media|平均值?"
)
_OTHER = r"min(imum)?|max(imum)?|median|std\.? ?(dev)?|st\.? ?dev|sd|standard deviation|var(iance)?|count|rms|\d\d%"
_LABEL = re.compile(
    rf"(?:overall |column )?(?:(?P<total>{_TOTAL})|(?P<sum_or_mean>{_SUM_OR_MEAN})|{_OTHER})"
    r"(?: values?| of .*| ?\(.*\))?[ .:=]*",
    re.IGNORECASE,
)
_LONGEST_LABEL = 40
_LONGEST_FOOTER = 20
_ROUNDING = 1e-3
"""How far a statistic that was printed with a few digits may be off, as a share of it."""
_FEWEST_UNLABELLED = 4
"""With fewer samples, the next one may well equal their sum or mean by chance."""


def _label(cell: object) -> re.Match[str] | None:
    return _LABEL.fullmatch(cell.strip()) if isinstance(cell, str) and len(cell) <= _LONGEST_LABEL else None


def names_totals(cell: object) -> bool:
    """Tell whether a cell has a word for a sum or a mean, which seldom labels a sample."""
    label = _label(cell)
    return bool(label and label.lastgroup) or (isinstance(cell, str) and cell == BY_FORMULA)


def _float(cell: object) -> float:
    try:
        return float(cell.replace(",", ".") if isinstance(cell, str) else cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


class _Statistics:
    """Of one column's samples so far, in doubles: they are only evidence."""

    def __init__(self) -> None:
        self.count, self.sum, self.least, self.largest = 0, 0.0, math.inf, -math.inf

    def add(self, value: float) -> None:
        if math.isfinite(value):
            self.count += 1
            self.sum += value
            self.least, self.largest = min(self.least, value), max(self.largest, value)

    def values(self) -> dict[str, float]:
        mean = self.sum / self.count if self.count else math.nan
        return {"sum": self.sum, "mean": mean, "min": self.least, "max": self.largest}


class _Doubt(NamedTuple):
    """A row that may be a statistic."""

    row: Row
    label: str
    column: int
    confirmed: bool
    """Whether its numbers, its lack of a time or the word "total" show it to be one."""

    def refusal(self) -> InputError:
        cause = (
            "its formulas sum up other rows"
            if self.label == BY_FORMULA
            else f"it is labelled {quoted(self.label)}"
        )
        return InputError(
            f"{self.row[0]}: may be a row of totals or a sample, as {cause}; "
            "remove it or, if it is a sample, leave only its values"
        )


class Samples:
    """Passes on the rows of a table that are samples, and tells `warn` of any that it leaves out."""

    def __init__(self, found: Layout, warn: Callable[[str], None]) -> None:
        self._time, self._warn = found.time, warn
        self._columns = {i: _Statistics() for i in found.values}
        self._first_value = min(self._columns, default=0)
        self._ordinary: set[str] = set()
        """Labels that samples have had."""
        self._times: list[object] = []
        """The time cells of the last two samples."""
        self._count = 0

    def _equals(self, cells: Sequence[object], kinds: Iterable[str], tolerance: float) -> bool:
        """Tell whether a row's numbers are all one statistic of the samples, in columns that are not all constant."""
        given = [
            (value, column) for i, column in self._columns.items() if math.isfinite(value := _float(cells[i]))
        ]
        return any(value and column.least < column.largest for value, column in given) and any(
            all(math.isclose(value, column.values()[kind], rel_tol=tolerance) for value, column in given)
            for kind in kinds
        )

    def _follows_on(self, cells: Sequence[object]) -> bool:
        """Tell whether a row's time is later than the last sample's, by no more than a few steps."""
        now = None if self._time is None else moment(cells[self._time])
        before = [time for time in map(moment, self._times) if time]
        if now is None or not before:
            return now is not None
        step = now.since(before[-1])
        return step > 0 and (len(before) < 2 or step <= 3 * before[1].since(before[0]))

    def _doubt(self, row: Row) -> _Doubt | None:
        _, cells = row
        for i, cell in enumerate(cells):
            if not isinstance(cell, str) or not ((label := _label(cell)) or cell == BY_FORMULA):
                continue
            text = cell.strip()
            is_total = bool(label and label["total"])
            if text in self._ordinary:
                continue
            kinds = ("sum", "mean") if names_totals(cell) else {"min", "max"} & {text[:3].lower()}
            equal = self._equals(cells, kinds, _ROUNDING)
            if self._follows_on(cells) and not (equal and is_total):
                continue
            untimed = self._time is not None and moment(cells[self._time]) is None
            # To the right of the values, a label is more likely a remark or part of another table.
            leads = i <= self._first_value or i == self._time or cell == BY_FORMULA
            if leads or equal or untimed:
                return _Doubt(row, text, i, confirmed=equal or untimed or is_total)
        return None

    def _take(self, row: Row) -> Row:
        _, cells = row
        for i, column in self._columns.items():
            column.add(_float(cells[i]))
        if self._time is not None:
            self._times = [*self._times[-1:], cells[self._time]]
        self._count += 1
        return row

    def _release(self, held: Sequence[_Doubt], following: Sequence[object]) -> Iterator[Row]:
        """Yield rows in doubt that a sample follows, if their labels are ordinary entries."""
        for doubt in held:
            below = following[doubt.column]
            among_words = isinstance(below, str) and bool(below.strip()) and moment(below) is None
            if doubt.confirmed or (names_totals(doubt.label) and not among_words):
                raise doubt.refusal()
            self._ordinary.add(doubt.label)
            yield self._take(doubt.row)

    def _is_unlabelled_total(self, cells: Sequence[object]) -> bool:
        enough = self._count >= _FEWEST_UNLABELLED
        return enough and self._equals(cells, ("sum", "mean"), 1e-9) and not self._follows_on(cells)

    def among(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Yield the samples."""
        held: list[_Doubt] = []
        last: Row | None = None  # It is counted only once another row follows.
        for row in rows:
            if last:
                self._take(last)
            last, doubt = None, self._doubt(row)
            repeated = (
                doubt and doubt.label != BY_FORMULA and any(doubt.label == other.label for other in held)
            )
            if doubt and not repeated and len(held) < _LONGEST_FOOTER:
                held.append(doubt)
                continue
            yield from self._release(held, row[1])
            held, last = [], row
            yield row
        if held and not any(doubt.confirmed or names_totals(doubt.label) for doubt in held):
            raise held[0].refusal()
        for doubt in held:
            cause = "formulas" if doubt.label == BY_FORMULA else f"label {quoted(doubt.label)}"
            self._warn(f"{doubt.row[0]}: is left out, as a row of totals or statistics, by its {cause}")
        if last and self._is_unlabelled_total(last[1]):
            self._warn(f"{last[0]}: is read as a sample, but is the sum or the mean of the rows above it")
