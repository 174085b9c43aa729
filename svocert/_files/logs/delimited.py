"""Delimited text as people save it: its rows, its units and its decimal mark."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from exact.base import limits
from exact.base.errors import InputError, quoted
from exact.base.rational import Q, is_number, rational
from exact.model.problem import ProblemData
from svocert._files.base.text import lines
from svocert._files.base.times import unit_seconds
from svocert._files.logs.columns import layout
from svocert._files.logs.header import (
    COMMENT,
    MISSING,
    LogHeader,
    TextLines,
    find_header,
    is_sample,
    is_spoilt_sample,
    split,
    width,
)
from svocert._files.logs.row_names import has_row_names
from svocert._files.logs.totals import names_totals

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SAMPLED = 1000


def _is_unit(cell: str) -> bool:
    """Tell whether a cell right below the header holds a unit rather than any kind of value."""
    text = cell.strip().lower()
    value = re.match(r"[-+−(]?inf|#", text) or re.search(r"(^|[\s<>=~≈±$€£])[-+−(]?[.,]?\d", text)
    return not text or not (text in MISSING or value)


class Numbers:
    """Reads a file's cells, which must agree on the decimal mark."""

    def __init__(self, decimal_commas: bool) -> None:
        """With `decimal_commas`, the kind of file leaves no doubt that 1,234 is a decimal."""
        self._decimal_commas = decimal_commas
        self._marks: dict[str, str] = {}
        self._doubt: str | None = None

    def finish(self) -> None:
        """Refuse a cell that the rest of the file has left in doubt."""
        if self._doubt and "," not in self._marks:
            raise InputError(
                f"{self._doubt} could be a decimal or a group of thousands; write it with a point"
            )

    def read(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is empty or NaN."""
        text = str(cell).strip().replace("−", "-")
        if text.lower() in MISSING:
            return None
        mark = "," if "," in text else "." if "." in text else None
        if mark == "," and is_number(text.replace(",", ".")):
            if not self._decimal_commas and _GROUPED.fullmatch(text):
                self._doubt, mark = self._doubt or f"{where}: {quoted(text)}", None
            text = text.replace(",", ".")
        value = rational(text)
        if mark and mark not in self._marks:
            if self._marks:
                other = next(iter(self._marks.values()))
                raise InputError(
                    f"{quoted(cell)} has another decimal mark than {other}; one may group thousands"
                )
            self._marks[mark] = where
        return value


class DelimitedTable:
    """The rows below a header."""

    def __init__(self, text: TextLines, header: LogHeader) -> None:
        self._text, self._header, self.layout = text, header, header.layout
        # Semicolons go with decimal commas, but a single column shows no delimiter.
        self._numbers = Numbers(decimal_commas=header.delimiter == ";" and len(header.layout.names) > 1)

    def rows(self) -> Iterator[tuple[str, Sequence[object]]]:
        """Yield (place, cells) for each row of data."""
        names, found = self.layout.names, self.layout
        needed = width(names)
        # With no input and no clock, a sample whose measurements are all missing is an empty row.
        may_be_empty = not (found.inputs or found.signals) and found.time is None
        blank = None
        for number, comment, cells in _body(self._text, self._header):
            where = f"{self._text.noun} {number}"
            if comment:
                if is_sample(cells, found) or is_spoilt_sample(cells, found):
                    raise InputError(
                        f"{where}: a row is commented out, which would shift all later ones; write NaN for its outputs"
                    )
                continue
            if not "".join(cells).strip():
                blank = where if may_be_empty and (needed == 1 or len(cells) >= needed) else blank
                continue
            if number == self._header.line + 1 and all(map(_is_unit, cells)):
                if not any(cell.strip() for i, cell in enumerate(cells) if i in (*found.values, found.time)):
                    raise InputError(
                        f"{where}: may hold units or a sample with no values; write NaN, or remove it"
                    )
                continue
            if blank and not any(map(names_totals, cells)):
                raise InputError(
                    f"{blank}: an empty row may be a missing measurement or a stray line; write NaN, or remove it"
                )
            if len(cells) < needed or width(cells) > len(names) or len(cells) > len(names) + 1:
                raise InputError(f"{where}: has {len(cells)} cells, but the header has {len(names)}")
            yield where, cells + [""] * (len(names) - len(cells))
        self._numbers.finish()

    def number(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is empty or NaN."""
        return self._numbers.read(cell, where)


def _first_rows(text: TextLines, header: LogHeader) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of the first lines below the header that have any."""
    size = 0
    for number, comment, cells in islice(_body(text, header), _SAMPLED):
        if not comment and width(cells):
            yield number, cells
        size += len(cells) + sum(map(len, cells))
        if size > limits.LINE:
            return


def _units(text: TextLines, header: LogHeader) -> list[str]:
    """Return the row of units, if there is one."""
    number, cells = next(_first_rows(text, header), (0, []))
    return cells if number == header.line + 1 and all(map(_is_unit, cells)) else []


def with_units(text: TextLines, header: LogHeader, problem: ProblemData) -> LogHeader:
    """Return the header with what a row of units says of the time."""
    found, units = header.layout, _units(text, header)
    if units and unit_seconds(units[0]):
        # Instruments give the first column any name, such as "Source" or "X", and "Second" as its unit.
        if found.names[0] == "X" and found.states == [0] and problem.columns.states is None:
            found = replace(found, states=[])
        if found.time is None and problem.columns.time is None and 0 not in found.values:
            found = replace(found, time=0)
    if found.time is not None and found.time < len(units):
        found = replace(found, time_unit=units[found.time].strip())
    return header._replace(layout=found)


def delimited_table(path: Path, problem: ProblemData, outputs: bool) -> DelimitedTable:
    """Open a delimited file, whose header may lack a name for the first column."""
    text = TextLines(partial(lines, path))
    header = find_header(text, problem, outputs)
    rows = list(_first_rows(text, header))[1 if _units(text, header) else 0 :]
    if not problem.columns.numbers and has_row_names(header.layout, rows):
        return DelimitedTable(
            text, header._replace(layout=layout(problem, ["", *header.layout.names], outputs))
        )
    return DelimitedTable(text, with_units(text, header, problem))


def _body(text: TextLines, header: LogHeader) -> Iterator[tuple[int, bool, list[str]]]:
    """Yield (its number, whether it is a comment, its cells) for each line below the header."""
    below = islice(enumerate(text.lines(), 1), header.line, None) if text.body is None else text.body
    idle = 0
    for number, line in below:
        comment = COMMENT.match(line)
        try:
            cells = split(line[comment.end() if comment else 0 :], header.delimiter)
        except InputError as error:
            raise InputError(f"{text.noun} {number}: {error}") from None
        idle = idle + 1 if comment or not any(cells) else 0
        if idle > limits.IDLE_LINES:
            raise InputError(
                f"{text.noun} {number}: more than the limit of {limits.IDLE_LINES} lines in a row hold no data"
            )
        yield number, bool(comment), cells
