"""Logs that are named arrays: one for each column, or the matrices u, y and x. An .npz file is just that."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from exact.base.errors import InputError, quoted
from exact.base.rational import Q, rational
from exact.model.problem import ProblemData
from svocert._files.base.arrays import check_size, read_npz
from svocert._files.base.contents import Entry
from svocert._files.base.times import Role, moment, named_unit, role, time_column
from svocert._files.logs.columns import Layout, default_names, folded, known_names, layout, may_matter
from svocert._files.logs.header import MISSING

_BLOCK = 4096
"""This many rows at a time become Python's objects, which are larger than NumPy's."""


@dataclass(frozen=True, eq=False)
class Variable:
    """An array in a file."""

    name: str
    values: Any
    owner: str = ""
    """The struct or table that holds it, if any."""
    by_rows: bool = False
    """Whether the file shows that each row is a sample."""
    table_column: bool = False
    """Whether it is one. As in a text log, a single column named x is then not the matrix of all the states."""
    row_times: bool = False
    """Whether it is the time of its owner's rows, whatever its name."""

    @property
    def origin(self) -> str:
        """The name in full."""
        return f"{self.owner}.{self.name}" if self.owner and self.owner != self.name else self.name


class _Column(NamedTuple):
    name: str
    values: Any
    source: Variable

    @property
    def is_time(self) -> bool:
        return self.source.row_times or role(self.name) == Role.TIME


def stacked(entries: Iterable[Any]) -> Any:
    """Return a matrix with one row for each number or vector, or None if they differ. An empty entry is missing."""
    try:
        rows = [np.asarray([] if entry is None else entry) for entry in entries]
    except ValueError:
        return None
    given = [row for row in rows if row.size]
    kinds = {"f" if row.dtype.kind in "biufc" else row.dtype.kind for row in given}
    if len({row.size for row in given}) != 1 or any(row.size != max(row.shape, default=1) for row in given):
        return None
    blanks = {"f": np.nan, "U": "", "m": np.timedelta64("NaT", "s"), "M": np.datetime64("NaT", "s")}
    if len(kinds) != 1 or (kind := kinds.pop()) not in blanks:
        return None
    blank = np.full(given[0].size, blanks[kind])
    return np.stack([row.ravel() if row.size else blank for row in rows])


class ArrayTable:
    """The rows of such a log. With `columns_or_rows`, as in MATLAB, a matrix may have its samples either way."""

    def __init__(
        self,
        variables: Sequence[Variable],
        problem: ProblemData,
        outputs: bool,
        columns_or_rows: bool = False,
    ) -> None:
        every = list(_columns(variables, problem, columns_or_rows))
        columns = _without_copies(every, problem)
        found = layout(problem, [c.name for c in columns], outputs, [c.source.origin for c in columns])
        length = _length(columns, found)
        if problem.columns.time != "":
            _check_same_times(every, [columns[i] for i in found.values], length)
        if problem.columns.time is None:
            found = _with_time(columns, found, length)
        self.layout = found
        wanted = {*found.values, *found.spare, found.time}
        self._length = length
        self._columns = {i: c.values for i, c in enumerate(columns) if i in wanted and _fits(c, length)}
        check_size([Entry(columns[i].name, 0, length, plain=True) for i in self._columns])

    def rows(self) -> Iterator[tuple[str, Sequence[object]]]:
        """Yield (place, cells) for each row."""
        for start in range(0, self._length, _BLOCK):
            stop = min(start + _BLOCK, self._length)
            block = [[None] * (stop - start)] * len(self.layout.names)
            for i, values in self._columns.items():
                block[i] = _cells(values[start:stop])
            for k, cells in enumerate(zip(*block, strict=True), start + 1):
                yield f"row {k}", cells

    def number(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is NaN or null."""
        if isinstance(cell, np.datetime64 | np.timedelta64):
            raise InputError("is a time, not a number; save it in the problem's unit")
        if isinstance(cell, np.ndarray):
            raise InputError("is an array, not a number")
        if cell is None or (isinstance(cell, str) and cell.strip().lower() in MISSING):
            return None
        if isinstance(cell, float) and cell != cell:
            return None
        return rational(int(cell) if isinstance(cell, bool) else cell)


def npz_table(path: Path, problem: ProblemData, outputs: bool) -> ArrayTable:
    """Open a NumPy archive, in which an array may also be one of records."""
    known = known_names(problem)

    def within(name: str, array: Any, owner: str) -> Iterator[Variable]:
        for field in array.dtype.names or ():
            yield from within(field, array[field].reshape(-1, *array.dtype[field].shape), name)
        if array.dtype.kind in "biufcmM" or (array.dtype.kind == "U" and folded(name) not in known):
            yield Variable(name, array.squeeze() if array.ndim > 2 else array, owner)

    variables = [
        found
        for name, array in read_npz(path, may_matter(problem)).items()
        for found in within(name, array, "")
    ]
    return ArrayTable(variables, problem, outputs)


def _cells(values: Any) -> list[Any]:
    # tolist() would turn nanoseconds into bare integers.
    return list(values) if values.dtype.kind in "mMO" else list(values.tolist())


def _fits(column: _Column, length: int) -> bool:
    """A simulation loop leaves the state after the last sample, and perhaps its time."""
    return len(column.values) in (length, length + 1)


def _columns(variables: Sequence[Variable], problem: ProblemData, columns_or_rows: bool) -> Iterator[_Column]:
    """Yield each vector, and the columns of the matrices u, y and x under the problem's names."""
    groups = dict(zip("uyx", default_names(problem).values(), strict=True))
    named = {name for names in (*groups.values(), problem.columns.signals) for name in names}
    present = {variable.name for variable in variables}
    for variable in variables:
        name, array = variable.name, variable.values
        single = array.size == (len(array) if variable.by_rows else max(array.shape, default=1))
        names = None if single and (variable.table_column or name in named) else groups.get(name.lower())
        if names and (len(names) > 1 or not set(names) & present):
            channels = _channels(variable, len(names), columns_or_rows)
            yield from (_Column(*pair, variable) for pair in zip(names, channels, strict=True))
        elif single:
            yield _Column(name, array.ravel(), variable)


def _channels(variable: Variable, width: int, columns_or_rows: bool) -> Any:
    array, name = variable.values, quoted(variable.origin)
    upright = array.ndim < 2 and (width == 1 or variable.by_rows)
    table = array.reshape(-1, 1) if upright else np.atleast_2d(array)
    if table.ndim > 2 or width not in (table.shape[1:] if variable.by_rows else table.shape):
        raise InputError(f"{name} has the shape {array.shape}, but needs {width} columns")
    if columns_or_rows and not variable.by_rows and table.shape == (width, width) and width > 1:
        raise InputError(
            f"{name} is square, so its samples could be rows or columns; save one array for each channel"
        )
    return table.T if table.shape[1] == width else table


def _without_copies(columns: Sequence[_Column], problem: ProblemData) -> list[_Column]:
    """Keep one of the columns that have the same name and values, as a table and the arrays it was made from do."""
    given = (problem.columns.inputs, problem.columns.outputs, problem.columns.states)
    bare = {
        letter: names[0]
        for letter, names, own in zip("uyx", default_names(problem).values(), given, strict=True)
        if len(names) == 1 and not own
    }
    sought = known_names(problem)
    if problem.columns.time:
        sought.add(folded(problem.columns.time))
    kept: list[_Column] = []
    for column in columns:
        key = bare.get(column.name, column.name)
        for i, other in enumerate(kept if folded(key) in sought else ()):
            if bare.get(other.name, other.name) == key and _same(column.values, other.values):
                # The one in a table or a struct may have times beside it.
                kept[i] = other if other.source.owner else column
                break
        else:
            kept.append(column)
    return kept


def _same(a: Any, b: Any) -> bool:
    kinds = {a.dtype.kind, b.dtype.kind}
    comparable = kinds <= set("biufc") or kinds in ({"m"}, {"M"})
    return comparable and bool(np.array_equal(a, b, equal_nan=True))


def _length(columns: Sequence[_Column], found: Layout) -> int:
    """Return the number of samples, on which the columns must agree; the true states may have one more."""
    if not found.values:
        return 0
    first = columns[found.values[0]]
    length = len(first.values)
    longer = bool(found.states) and all(len(columns[i].values) == length + 1 for i in found.states)
    for i in found.values:
        if len(columns[i].values) != length + (longer and i in found.states):
            raise InputError(
                f"{quoted(columns[i].name)} has {len(columns[i].values)} samples, but {quoted(first.name)} has {length}"
            )
    return length


def _with_time(columns: Sequence[_Column], found: Layout, length: int) -> Layout:
    """Choose the time among the variables: best is one of the right length, beside the problem's columns."""
    owners = {columns[i].source.owner for i in found.values}
    fitting = [i for i in found.spare if _fits(columns[i], length)]
    beside = [i for i in fitting if columns[i].source.owner in owners]
    # A time of another length cannot be read, which gives a warning. A lone number is a setting.
    others = [i for i in found.spare if len(columns[i].values) > 1]
    choices = [next((i for i in beside if columns[i].source.row_times), None)]
    choices += [time_column(found.names, pool) for pool in (beside, fitting, others)]
    time = next((i for i in choices if i is not None), None)
    guessed = [
        i
        for i in fitting
        if role(found.names[i]) != Role.OTHER or columns[i].values.dtype.kind not in "biufc"
    ]
    return replace(found, time=time, spare=[i for i in guessed if found.names[i]])


def _check_same_times(every: Sequence[_Column], used: Sequence[_Column], length: int) -> None:
    """Refuse columns from several structs or tables whose own times are more than half a step apart."""
    clocks = []
    for owner in dict.fromkeys(column.source.owner for column in used if column.source.owner):
        own = (c for c in every if c.source.owner == owner and c.is_time and _fits(c, length))
        if clock := next((c for c in own if not any(c is column for column in used)), None):
            clocks.append(clock)
    for one, other in pairwise(clocks):
        ours, theirs = _seconds(one, length), _seconds(other, length)
        steps = [abs(b - a) for a, b in pairwise(ours) if math.isfinite(b - a)]
        tolerance = median(steps) / 2 if steps else 0
        for k, (a, b) in enumerate(zip(ours, theirs, strict=True), 1):
            if abs(a - b) > tolerance:
                raise InputError(
                    f"row {k}: {quoted(one.source.origin)} is {one.values[k - 1]}, but {quoted(other.source.origin)} "
                    f"is {other.values[k - 1]}; put the signals on the same times, or set [log] time = false"
                )


def _seconds(clock: _Column, length: int) -> list[float]:
    unit = named_unit(clock.name) or 1
    return [
        float(found.readings[0] * (1 if found.in_seconds else unit)) if found else math.nan
        for found in map(moment, clock.values[:length])
    ]
