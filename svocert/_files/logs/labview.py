"""LabVIEW measurement files (.lvm): a file header, then segments, each perhaps with a header of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Q
from exact.model.problem import ProblemData
from svocert._files.base.text import lines
from svocert._files.base.times import Moment, moment
from svocert._files.logs.columns import layout
from svocert._files.logs.delimited import Numbers
from svocert._files.logs.header import split, width

_X = "X_Value"
_NAMES = re.compile(rf'"?{_X}"?([\t,;])')
_SEGMENT_STARTS = ("Channels", "Notes", "Test_Name", "Test_Numbers", "Test_Series", "LabVIEW Measurement")


def is_labview(path: Path, head: Sequence[str]) -> bool:
    """Tell from its first lines whether a file is one of these."""
    first = next((line for line in head if line.strip()), "")
    bare = ".lvm" in path.name.lower() and bool(_NAMES.match(first))
    return bare or (first.lstrip('"').startswith("LabVIEW Measurement") and any(map(_NAMES.match, head)))


@dataclass
class _Segment:
    """A segment's header: for each key, such as Delta_X, a line with a cell above each channel."""

    fields: dict[str, list[str]] = field(default_factory=dict)

    def cell(self, key: str, channel: int) -> str:
        """Return the entry for a channel, counted from 0."""
        given = [cell for cell in self.fields.get(key, [])[1:] if cell.strip()]
        return given[channel] if channel < len(given) else ""


class LabviewTable:
    """The rows of such a file. The first X_Value of each holds the time of the problem's channels."""

    def __init__(self, path: Path, problem: ProblemData, outputs: bool) -> None:
        self._path, self._numbers = path, Numbers(decimal_commas=True)
        number, line = next((n, line) for n, line in enumerate(lines(path), 1) if _NAMES.match(line))
        self._delimiter = line.replace('"', "")[len(_X)]
        names = split(line, self._delimiter)
        self._names = names = [name.strip() for name in names[: width(names)]]
        # With one X column for each channel, the others must not be taken for the first.
        header = ["" if name == _X and i else name for i, name in enumerate(names)]
        with place(f"line {number}"):
            found = layout(problem, header, outputs)
        self._timed = problem.columns.time != ""
        self.layout = replace(found, spare=[i for i in found.spare if names[i] != "Comment"])
        self._channels = [i for i, name in enumerate(names) if name not in (_X, "Comment")]
        self._used = [i for i in found.values if i in self._channels]
        self._x_columns = {i: max(j for j in range(i) if names[j] == _X) for i in self._used}

    def _data(self) -> Iterator[tuple[str, _Segment, list[str]]]:
        """Yield (place, segment, cells) for each line of data."""
        segment, in_header, special = _Segment(), True, False
        for number, line in enumerate(lines(self._path), 1):
            where = f"line {number}"
            with place(where):
                cells = split(line, self._delimiter)
            key = cells[0].strip() if cells else ""
            if special or key == "***Start_Special***":
                special = key != "***End_Special***"
            elif key == _X:
                if [name.strip() for name in cells[: width(cells)]] != self._names:
                    raise InputError(
                        f"{where}: this segment has other channels than the first; save it apart"
                    )
                in_header = False
            elif in_header:
                if moment(key) or (not key and any(map(moment, cells))):
                    raise InputError(
                        f"{where}: is a row of data, but its segment has no line of names ({_X}, …)"
                    )
                segment.fields[key] = cells
            elif key in _SEGMENT_STARTS:
                segment, in_header = _Segment({key: cells}), True
            elif width(cells):
                if len(cells) <= max(self._channels, default=0) or width(cells) > len(self._names):
                    raise InputError(
                        f"{where}: has {len(cells)} cells, but the header has {len(self._names)}"
                    )
                yield where, segment, cells + [""] * (len(self._names) - len(cells))
        if special:
            raise InputError("a special block has no ***End_Special***")

    def _entry(self, segment: _Segment, key: str, column: int) -> str:
        return segment.cell(key, self._channels.index(column))

    def _x(self, segment: _Segment, column: int, row: int, cells: Sequence[str]) -> float | None:
        """Return a channel's time: its X cell or, if the file has none, X0 + row · Delta_X."""
        if (cell := cells[self._x_columns[column]]).strip():
            return _value(cell)
        start, step = (_value(self._entry(segment, key, column)) for key in ("X0", "Delta_X"))
        return None if not step or not cells[column].strip() else (start or 0) + row * step

    def _began(self, segment: _Segment) -> Moment | None:
        return moment(" ".join(self._entry(segment, key, self._used[0]) for key in ("Date", "Time")))

    def rows(self) -> Iterator[tuple[str, Sequence[object]]]:
        """Yield (place, cells) for each row of data."""
        first = current = None
        row, offset, tolerance = 0, 0.0, 0.0
        for where, segment, cells in self._data():
            if not (self._timed and self._used):
                yield where, cells
                continue
            if segment is not current:
                first, current, row = first or segment, segment, 0
                offset, tolerance = self._offset(first, segment), self._step(segment, where) / 2
            times = [x for column in self._used if (x := self._x(segment, column, row, cells)) is not None]
            if times and tolerance and max(times) - min(times) > tolerance:
                raise InputError(
                    f"{where}: its channels are sampled at different times, {min(times)} and {max(times)}"
                )
            row += 1
            time = (
                Moment((times[0] + offset,), from_zero=True)
                if times and 0 not in self.layout.values
                else cells[0]
            )
            yield where, [time, *cells[1:]]

    def _step(self, segment: _Segment, where: str) -> float:
        """Return the Delta_X that the channels share; 0 if the header gives none."""
        steps = {i: step for i in self._used if (step := _value(self._entry(segment, "Delta_X", i)))}
        if len(set(steps.values())) > 1:
            rates = ", ".join(f"{quoted(self._names[i])} every {step:g}" for i, step in steps.items())
            raise InputError(f"{where}: its channels are sampled at different times: {rates}")
        return next(iter(steps.values()), 0)

    def _offset(self, first: _Segment, segment: _Segment) -> float:
        """Return what to add to a segment's X: if X0 starts again in each, the time since the first began."""
        starts = {_value(self._entry(one, "X0", self._used[0])) for one in (first, segment)}
        then, now = self._began(first), self._began(segment)
        return float(now.since(then)) if len(starts) == 1 and now and then else 0

    def number(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is empty or NaN."""
        return self._numbers.read(cell, where)


def _value(cell: str) -> float | None:
    found = moment(cell)
    return float(found.readings[0]) if found else None
