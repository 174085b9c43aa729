"""Streams the cells of an .xlsx file, in the usual or the Strict form of Open XML.

openpyxl's own reader will not do. It rounds times to the millisecond, gives a formula or its value but never both,
fills in every empty cell up to the last one, and finds no sheet in a Strict file.
"""

import math
import posixpath
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from exact.base import limits
from svocert._files.base.arrays import check_size
from svocert._files.base.contents import Entry

_DAY = 86400
_EPOCH = datetime(1899, 12, 30)
_EPOCH_1904 = datetime(1904, 1, 1)
_FIRST_DATE, _LAST_DATE = 61, 2_900_000
"""Serial numbers of days. Before March 1900 they are times of day that have run past midnight."""
_MOST_NESTED = 250_000
"""XML elements in one row, text or list of styles."""
_LONGEST_TEXT = 2 * limits.DIGITS + 100
"""No number is this long, so the rest of a cell's text cannot matter."""


class SheetCell(NamedTuple):
    """What a cell shows, with all its digits, and the formula that gave it."""

    text: str | None
    """None for a formula with no stored value."""
    formula: str | None = None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _tidy(text: str) -> str:
    return " ".join(text[:_LONGEST_TEXT].split())


def _rich_text(element: Element) -> str:
    """Join the runs of a text, without their phonetic guides."""
    runs = [element, *(child for child in element if _tag(child) == "r")]
    return _tidy("".join(part.text or "" for run in runs for part in run if _tag(part) == "t"))


def _seconds(serial: str) -> Decimal:
    """Return the shortest decimal number of seconds, down to nanoseconds, that a number of days may stand for.

    The days were rounded to a double, and then to 15 or more digits.
    """
    days = Decimal(serial)
    digits = max(len(days.as_tuple().digits), 15)
    slack = _DAY * (math.ulp(float(days)) + 10.0 ** (days.adjusted() + 1 - digits) / 2)
    seconds = days * _DAY
    return next(
        (round(seconds, n) for n in range(9) if abs(round(seconds, n) - seconds) <= slack), round(seconds, 9)
    )


class Workbook:
    """An open .xlsx file."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._opened: dict[str, Entry] = {}
        book = next(
            (name for name in archive.namelist() if name.endswith("xl/workbook.xml")), "xl/workbook.xml"
        )
        folder = posixpath.dirname(book)
        links = {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._elements(f"{folder}/_rels/workbook.xml.rels", "Relationship")
        }
        self.sheets: dict[str, str] = {}
        """The member of the archive for each title."""
        self.calculated = True
        """False if the writer left the formulas for a spreadsheet to calculate, as XlsxWriter does."""
        self._epoch = _EPOCH
        for element in self._elements(book, "sheet", "calcPr", "workbookPr"):
            flags = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
            if _tag(element) == "sheet" and links.get(flags.get("id", ""), ("",))[0] == "worksheet":
                self.sheets[flags["name"]] = links[flags["id"]][1]
            if flags.get("fullCalcOnLoad") in ("1", "true") or flags.get("calcOnSave") in ("0", "false"):
                self.calculated = False
            if flags.get("date1904") in ("1", "true"):
                self._epoch = _EPOCH_1904
        parts = dict(links.values())
        self._time_styles = self._read_styles(parts.get("styles"))
        self._texts: list[str] = []
        self._further_texts = map(_rich_text, self._elements(parts.get("sharedStrings"), "si"))

    def _elements(self, member: str | None, *tags: str) -> Iterator[Element]:
        """Yield the elements with these tags, and keep nothing else in memory."""
        if member is None:
            return
        self._opened[member] = Entry(member, self._archive.getinfo(member).file_size, 0, plain=True)
        check_size(list(self._opened.values()))
        parents: list[Element] = []
        kept, nested = None, 0
        with self._archive.open(member) as file:
            for event, element in iterparse(file, ("start", "end")):
                if event == "start":
                    if kept is not None:
                        nested += 1
                    elif _tag(element) in tags:
                        kept, nested = element, 0
                    else:
                        parents.append(element)
                    if nested + len(parents) > _MOST_NESTED:
                        raise ValueError(f"{member} nests more than the limit of {_MOST_NESTED} elements")
                    continue
                if kept is not None and element is kept:
                    yield kept
                    kept = None
                elif kept is None:
                    parents.pop()
                if kept is None and parents:
                    parents[-1].clear()

    def _read_styles(self, member: str | None) -> dict[int, bool]:
        """Return, for each style that shows a number as a time, whether that is a duration."""
        from openpyxl.styles import numbers

        formats, styles = dict(numbers.BUILTIN_FORMATS), []
        for group in self._elements(member, "numFmts", "cellXfs"):
            if _tag(group) == "numFmts":
                formats |= {int(entry.attrib["numFmtId"]): entry.get("formatCode", "") for entry in group}
            else:
                styles = [int(entry.get("numFmtId", 0)) for entry in group]
        return {
            i: numbers.is_timedelta_format(formats[style])
            for i, style in enumerate(styles)
            if numbers.is_date_format(formats.get(style))
        }

    def _shared_text(self, index: int) -> str:
        if index > limits.VALUES:
            raise ValueError(f"it has more than the limit of {limits.VALUES} texts")
        self._texts.extend(islice(self._further_texts, max(0, index + 1 - len(self._texts))))
        return self._texts[index]

    def _time(self, serial: str, is_duration: bool) -> str:
        if not abs(float(serial)) < _LAST_DATE:
            return "#VALUE!"
        seconds = _seconds(serial)
        whole, part = divmod(abs(seconds), 1)
        decimals = f"{part:f}"[1:]
        if is_duration or float(serial) < _FIRST_DATE:
            minutes, second = divmod(int(whole), 60)
            return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}{decimals}"
        return f"{self._epoch + timedelta(seconds=int(whole))}{decimals}"

    def _cell(self, element: Element, parts: dict[str, Element], formula: str | None) -> SheetCell:
        kind, style = element.get("t", "n"), int(element.get("s") or 0)
        value = _tidy(parts["v"].text or "") if "v" in parts else ""
        if "is" in parts:
            value = _rich_text(parts["is"])
        elif not value:
            # A formula that gave empty text has the type of text.
            return SheetCell(
                None if formula is not None and not (kind == "str" and "v" in parts) else "", formula
            )
        elif kind == "s":
            value = self._shared_text(int(value))
        elif kind == "n" and style in self._time_styles:
            value = self._time(value, self._time_styles[style])
        elif kind == "n" and not re.fullmatch(r"-?\d+", value):
            value = repr(float(value))
        return SheetCell(value, formula)

    def rows(self, title: str) -> Iterator[tuple[int, dict[int, SheetCell]]]:
        """Yield the number of each row that the file holds, and its cells by their columns, counted from 0."""
        from openpyxl.utils import coordinate_to_tuple, range_boundaries

        number = 0
        array_ends: dict[int, int] = {}  # An array formula is written only in the first of its cells.
        for row in self._elements(self.sheets[title], "row"):
            number, column, cells = int(float(row.get("r", number + 1))), -1, {}
            for element in (child for child in row if _tag(child) == "c"):
                column = coordinate_to_tuple(element.attrib["r"])[1] - 1 if element.get("r") else column + 1
                parts = {_tag(child): child for child in element}
                formula = "" if number <= array_ends.get(column, 0) else None
                if "f" in parts:
                    formula = parts["f"].text or ""
                    if parts["f"].get("t") == "array":
                        left, _, right, bottom = range_boundaries(parts["f"].attrib["ref"])
                        array_ends |= dict.fromkeys(range(left - 1, right), bottom)
                cells[column] = self._cell(element, parts, formula)
            yield number, cells
