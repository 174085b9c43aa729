"""Oscilloscopes' CSV files whose header, not a column, gives the times. There are two kinds:

X,CH1,CH2,Start,Increment,              CH1(V),CH2(V),t0 = -1e-3s,tInc = 1e-6,
Sequence,Volt,Volt,-1e-3,1e-6,          0.5,1.2,,
0,0.5,1.2,
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Q
from exact.model.problem import ProblemData
from svocert._files.base.text import lines
from svocert._files.base.times import Moment, moment
from svocert._files.logs.columns import folded, layout
from svocert._files.logs.delimited import DelimitedTable
from svocert._files.logs.header import DELIMITERS, LogHeader, TextLines, split, width

_SETTING = re.compile(r"(t0|tinc) ?= ?(.*)")


class Sweep(NamedTuple):
    """What the header says."""

    first_line: int
    last_line: int
    delimiter: str
    names: list[str]
    start: str
    increment: str


def find_sweep(head: Sequence[str]) -> Sweep | None:
    """Return such a header, if there is one among a file's first lines."""
    for number, (line, below) in enumerate(pairwise(head), 1):
        for delimiter in DELIMITERS if "inc" in line.lower() else ():
            cells, values = split(line, delimiter), split(below, delimiter)
            cells = cells[: width(cells)]
            names, last = cells[:-2], list(map(folded, cells[-2:]))
            settings = {match[1]: match[2] for match in map(_SETTING.fullmatch, last) if match}
            if names and len(settings) == 2:
                return Sweep(number, number, delimiter, names, settings["t0"], settings["tinc"])
            # In an ordinary table with these two names, the next line is a sample, not units.
            units = width(values) == len(cells) and not any(map(moment, values[: len(names)]))
            if names and last == ["start", "increment"] and units:
                return Sweep(number, number + 1, delimiter, names, *values[len(names) : len(cells)])
    return None


def _exactly(cell: object) -> Fraction | None:
    """Read a number, or a time with its unit, as the decimal that was written."""
    found = moment(cell)
    return Fraction(str(found.readings[0])) if found else None


class OscilloscopeTable:
    """The rows of such a file, each with its time in a further cell."""

    def __init__(self, path: Path, problem: ProblemData, outputs: bool, sweep: Sweep) -> None:
        with place(f"line {sweep.first_line}"):
            found = layout(problem, sweep.names, outputs)
        start, increment = _exactly(sweep.start), _exactly(sweep.increment)
        if start is None:
            raise InputError(f"line {sweep.last_line}: the start {quoted(sweep.start)} is not a time")
        if increment is None or increment <= 0:
            raise InputError(
                f"line {sweep.last_line}: the increment {quoted(sweep.increment)} is not a positive time"
            )
        self._start, self._increment = start, increment
        self._numbered = folded(sweep.names[0]) == "x"
        if self._numbered and found.states == [0] and problem.columns.states is None:
            # X numbers the samples; it is not the true state x.
            found = replace(found, states=[])
        # The rows may have an empty cell below each of the two settings, and a delimiter after it.
        padded = replace(found, names=[*found.names, "", ""])
        self._table = DelimitedTable(
            TextLines(partial(lines, path)), LogHeader(sweep.last_line, sweep.delimiter, padded)
        )
        self._width = len(found.names)
        own_time = found.time is not None and not (self._numbered and found.time == 0)
        time = found.time if own_time or problem.columns.time == "" else self._width
        self.layout = replace(found, names=[*found.names, "time"], time=time, spare=())

    def rows(self) -> Iterator[tuple[str, Sequence[object]]]:
        """Yield (place, cells) for each row of data."""
        for row, (where, cells) in enumerate(self._table.rows()):
            if any(str(cell).strip() for cell in cells[self._width :]):
                raise InputError(f"{where}: has more values than the header's {self._width} columns")
            count = _exactly(cells[0]) if self._numbered else row
            time = (
                cells[0]
                if count is None
                else Moment((self._start + count * self._increment,), from_zero=True)
            )
            yield where, [*cells[: self._width], time]

    def number(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is empty or NaN."""
        return self._table.number(cell, where)
