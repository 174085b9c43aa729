"""Excel workbooks (.xlsx). A sheet is read as the text that it would be exported as, with all its digits."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from zipfile import ZipFile

from exact.base import limits
from exact.base.errors import InputError, quoted
from exact.base.rational import Q
from exact.model.problem import ProblemData
from svocert._files.base.arrays import check_size, library
from svocert._files.base.contents import Entry
from svocert._files.base.workbook import SheetCell, Workbook
from svocert._files.logs.columns import Layout, layout
from svocert._files.logs.delimited import DelimitedTable, with_units
from svocert._files.logs.header import SEARCHED, LogHeader, TextLines, find_header, first_lines, width
from svocert._files.logs.totals import BY_FORMULA

_UNCALCULATED = "#UNCALCULATED!"
_PLACEHOLDERS = ("", "0", "0.0", "00:00:00")
_AGGREGATE = re.compile(
    r"\b(SUM|AVERAGE|SUBTOTAL|AGGREGATE|MIN|MAX|MEDIAN|STDEV|VAR|COUNT)[A-Z.]*\(", re.IGNORECASE
)
_COLUMN_RANGE = re.compile(r"(?<![!\w$])\$?([A-Z]{1,3})\$?(\d+):\$?\1\$?(\d+)")
_TABLE_COLUMN = re.compile(r"\[[^@#\[\]]+\]\)")


def _line(cells: Sequence[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t", lineterminator="\n").writerow(cells)
    return line.getvalue()


def _texts(cells: Mapping[int, SheetCell], length: int) -> list[str]:
    texts = [""] * length
    for column, cell in cells.items():
        if column < length:
            texts[column] = _UNCALCULATED if cell.text is None else cell.text
    return texts


def _head(book: Workbook, title: str) -> list[str]:
    """Return a line for each of a sheet's first rows."""

    def lines() -> Iterator[str]:
        last = 0
        for number, cells in takewhile(lambda row: row[0] <= SEARCHED, book.rows(title)):
            yield from ["\n"] * (number - last - 1)
            texts = _texts(cells, max(cells, default=-1) + 1)
            yield _line(texts[: width(texts)]) if any(texts) else "\n"
            last = number

    return first_lines(lines())


def _sums_up(formula: str, column: int, number: int) -> bool:
    """Tell whether the formula in this column and row is a statistic of other rows of the same column."""
    from openpyxl.utils import column_index_from_string

    if not _AGGREGATE.search(formula):
        return False
    return bool(_TABLE_COLUMN.search(formula)) or any(
        column_index_from_string(letters) == column + 1
        and top != bottom
        and not int(top) <= number <= int(bottom)
        for letters, top, bottom in _COLUMN_RANGE.findall(formula)
    )


def _body(book: Workbook, title: str, header_row: int, found: Layout) -> list[tuple[int, str]]:
    """Return the number and the line of each row below the header. One empty line stands for a run of empty rows.

    Cells to the right of the header are not part of the table. A further cell marks a row of totals by formula.
    """
    used, length = set(found.values), len(found.names) - 1
    rows: list[tuple[int, list[str]]] = []
    zeros: dict[
        int, list[list[str]]
    ] = {}  # by column, the rows whose formula has stored what may be a placeholder
    calculated: set[int] = set()
    last, size = header_row, 0
    for number, cells in book.rows(title):
        texts = _texts(cells, length)
        formulas = {i: cell.formula for i, cell in cells.items() if i < length and cell.formula is not None}
        if number <= header_row or not (any(texts) or (formulas and not book.calculated)):
            continue
        if number > last + 1:
            rows.append((number - 1, [""] * length))
        texts = [text if i in used else text[: limits.TIME_TEXT + 1] for i, text in enumerate(texts)]
        summing = {i for i, formula in formulas.items() if _sums_up(formula, i, number)}
        # A formula that was filled to the right is written only in its first cell.
        is_total = summing and any(i in summing or formulas.get(i) == "" for i in used)
        texts.append(BY_FORMULA if is_total else "")
        for i in formulas:
            if texts[i] in _PLACEHOLDERS:
                zeros.setdefault(i, []).append(texts)
            elif texts[i] != _UNCALCULATED:
                calculated.add(i)
        rows.append((number, texts))
        last, size = number, size + sum(map(len, texts))
        check_size([Entry(title, size, len(rows) * length, plain=True)])
    # A writer that cannot calculate stores 0 for each formula, unless it is given the column's values.
    for i in () if book.calculated else zeros.keys() - calculated:
        for texts in zeros[i]:
            texts[i] = _UNCALCULATED
    return [(number, _line(texts)) for number, texts in rows]


def _sheet(book: Workbook, problem: ProblemData, outputs: bool) -> tuple[str, TextLines, LogHeader]:
    """Find the one sheet that has the problem's columns, by its first rows."""
    fitting: list[tuple[str, TextLines, LogHeader]] = []
    faults: list[str] = []
    for title in book.sheets:
        head = _head(book, title)
        if any(map(str.strip, head)):
            text = TextLines(head.__iter__, "\t", f"sheet {quoted(title)}, row")
            try:
                fitting.append((title, text, find_header(text, problem, outputs)))
            except InputError as error:
                faults.append(str(error))
        if len(fitting) > 1:
            first, second = (quoted(sheet[0]) for sheet in fitting)
            raise InputError(f"sheets {first} and {second} could each be the log; keep one")
    if not fitting:
        raise InputError(". ".join(faults[:3]) or f"is empty in the first {SEARCHED} rows of each sheet")
    return fitting[0]


class ExcelTable(DelimitedTable):
    """The rows of the one sheet that has the problem's columns."""

    def __init__(self, path: Path, problem: ProblemData, outputs: bool) -> None:
        with library(".xlsx", needs_extra="is an Excel workbook"):
            import openpyxl  # noqa: F401

            with ZipFile(path) as archive:
                book = Workbook(archive)
                title, text, header = _sheet(book, problem, outputs)
                found = layout(problem, [*header.layout.names, ""], outputs)
                body = _body(book, title, header.line, found)
        text = replace(text, body=body)
        super().__init__(text, with_units(text, header._replace(layout=found), problem))

    def number(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is empty or #N/A."""
        if cell == _UNCALCULATED:
            raise InputError(
                "is a formula with no stored value, as it was never calculated; "
                "open the workbook in a spreadsheet, recalculate it and save it"
            )
        return super().number(cell, where)
