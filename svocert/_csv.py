"""Delimited text as people save it: finds the header, the delimiter and the decimal mark."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from exact.errors import InputError, quoted
from exact.problem import ProblemData
from exact.rational import Q, is_number, rational
from svocert._columns import Layout, default_names, folded, layout
from svocert._text import lines

_DELIMITERS = (";", "\t", ",", "|", " ")
_MISSING = {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_COMMENT = re.compile(r"\s*(#(?![A-Z][A-Z/0]+[!?A]|#+\s*([,;\t|]|$))|%|//)")
_SEARCHED = 200


def _cells(line: str, delimiter: str) -> list[str]:
    text = line.strip().replace("\t", " ") if delimiter == " " else line.rstrip("\n")
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"cannot be split into cells: {error}") from None


def _is_unit(cell: str) -> bool:
    """Tell whether a cell right below the header holds a unit rather than any kind of value."""
    text = cell.strip().lower()
    return not text or not (text in _MISSING or re.match(r"[-+−(]?([.,]?\d|inf)|#", text))


class Table:
    """The rows of a delimited file."""

    def __init__(self, path: Path, problem: ProblemData, outputs: bool = True) -> None:
        self._path = path
        self._marks: dict[str, str] = {}
        self._doubt: str | None = None
        self.line, self._delimiter, self.layout = _header(path, problem, outputs)

    def rows(self) -> Iterator[tuple[str, Sequence[object]]]:
        """Yield (place, cells) for each row of data."""
        names, found = self.layout.names, self.layout
        width = max(i for i, name in enumerate(names) if name) + 1
        only_outputs = width == len(found.outputs)
        blank, started = None, False
        for number, line in islice(enumerate(lines(self._path), 1), self.line, None):
            where, comment = f"line {number}", _COMMENT.match(line)
            try:
                cells = _cells(line[comment.end() if comment else 0 :], self._delimiter)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            if comment:
                if (
                    started
                    and len(cells) >= width
                    and all(
                        is_number(cells[i].strip().replace(",", ".")) for i in found.outputs or found.inputs
                    )
                ):
                    raise InputError(
                        f"{where}: a row is commented out, which would shift all later ones; write NaN for its outputs"
                    )
                continue
            if not "".join(cells).strip():
                ambiguous = only_outputs and (started if width == 1 else len(cells) >= width)
                blank = where if ambiguous else blank
                continue
            if number == self.line + 1 and all(map(_is_unit, cells)):
                continue
            started = True
            if blank:
                raise InputError(
                    f"{blank}: an empty row may be a missing measurement or a stray line; write NaN, or remove it"
                )
            if len(cells) < width or "".join(cells[len(names) :]).strip() or (len(cells) > len(names) + 1):
                raise InputError(f"{where}: has {len(cells)} cells, but the header has {len(names)}")
            yield where, cells
        if self._doubt and "," not in self._marks:
            raise InputError(
                f"{self._doubt} could be a decimal or a group of thousands; write it with a point"
            )

    def number(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is empty or NaN."""
        text = str(cell).strip().replace("−", "-")
        if text.lower() in _MISSING:
            return None
        mark = "," if "," in text else "." if "." in text else None
        if mark == "," and is_number(text.replace(",", ".")):
            if self._delimiter != ";" and _GROUPED.fullmatch(text):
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


def _header(path: Path, problem: ProblemData, outputs: bool) -> tuple[int, str, Layout]:
    """Return the line number, delimiter and layout of the header, below any title or comments."""
    wanted = {folded(name) for names in default_names(problem).values() for name in names} | {"u", "y"}
    best: tuple[tuple[int, int], InputError] | None = None
    commented = None
    for number, line in enumerate(islice(lines(path), _SEARCHED), 1):
        comment = _COMMENT.match(line)
        splits = [
            (delimiter, _cells(line[comment.end() if comment else 0 :], delimiter))
            for delimiter in _DELIMITERS
        ]
        if not line.strip():
            continue
        numeric = not comment and any(
            cells and all(is_number(c.strip()) or not c for c in cells) and any(cells) for _, cells in splits
        )
        if numeric and commented:
            return commented
        for delimiter, cells in splits:
            try:
                found = number, delimiter, layout(problem, cells, outputs)
            except InputError as error:
                score = (
                    sum(folded(cell) in wanted for cell in cells),
                    0 if comment or numeric or delimiter == " " else len(cells),
                )
                if best is None or score > best[0]:
                    best = score, InputError(f"line {number}: {error}")
                continue
            # A title may happen to mention the columns; then a later line is the header.
            if comment or delimiter == " ":
                commented = found
                break
            return found
    if commented:
        return commented
    raise best[1] if best else InputError("is empty")
