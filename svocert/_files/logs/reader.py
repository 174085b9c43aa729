"""Turns a log file of any format into samples.

To add a format, write a module with a class like `LogTable`, and list it in `_BINARY` or in `_text_table`.
"""

import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Q
from exact.model.problem import ProblemData, Sample
from svocert._files.base.text import BinaryFile, PathName, first_bytes, lines, reading, unpacked
from svocert._files.logs.array_table import npz_table
from svocert._files.logs.clock import Clock
from svocert._files.logs.columns import Layout
from svocert._files.logs.delimited import delimited_table
from svocert._files.logs.excel import ExcelTable
from svocert._files.logs.header import first_lines
from svocert._files.logs.labview import LabviewTable, is_labview
from svocert._files.logs.matlab import matlab_table
from svocert._files.logs.oscilloscope import OscilloscopeTable, find_sweep
from svocert._files.logs.parquet import parquet_table
from svocert._files.logs.timeline import Timeline, required_column
from svocert._files.logs.totals import Samples


class LogTable(Protocol):
    """The rows of a file, with the `layout` of the problem's columns in them."""

    layout: Layout

    def rows(self) -> Iterator[tuple[str, Sequence[object]]]:
        """Yield (place, cells) for each row of data."""

    def number(self, cell: object, where: str) -> Q | None:
        """Read a cell; None if it is missing."""


class _Format(NamedTuple):
    """A binary format, which is read into memory."""

    suffix: str
    mark: bytes
    """How a file starts."""
    member: str | None
    """For a zip archive, how the name of one of its members ends."""
    open: Callable[[Path, ProblemData, bool], LogTable]


_BINARY = (
    _Format(".npz", b"PK\3\4", ".npy", npz_table),
    _Format(".xlsx", b"PK\3\4", "xl/workbook.xml", ExcelTable),
    _Format(".parquet", b"PAR1\x15", None, parquet_table),
    _Format(".mat", b"MATLAB 5.0 MAT-file", None, matlab_table),
    _Format(".mat", b"MATLAB 7.3 MAT-file", None, matlab_table),
)


def _has_member(path: Path, ending: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(ending) for name in archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def _refuse_numbers(problem: ProblemData, has_no_order: bool) -> None:
    if problem.columns.numbers and has_no_order:
        raise InputError(
            "this format names its columns, so give their names under [log], and not their numbers"
        )


def _text_table(path: Path, problem: ProblemData, outputs: bool) -> LogTable:
    try:
        head = first_lines(lines(path))
    except BinaryFile as error:
        raise InputError(
            f"{error}; save the log as delimited text (CSV), .xlsx, .parquet, .lvm, .npz or .mat"
        ) from None
    if is_labview(path, head):
        _refuse_numbers(problem, True)
        return LabviewTable(path, problem, outputs)
    if not problem.columns.numbers and (sweep := find_sweep(head)):
        return OscilloscopeTable(path, problem, outputs, sweep)
    return delimited_table(path, problem, outputs)


def _table(path: Path, problem: ProblemData, outputs: bool) -> LogTable:
    """Choose the format by the file's content; failing that by its suffix, so that a damaged file is called that."""
    head = first_bytes(path)
    marked = [kind for kind in _BINARY if head.startswith(kind.mark)]
    named = [kind for kind in _BINARY if path.name.lower().removesuffix(".gz").endswith(kind.suffix)]
    if marked or named:
        with unpacked(path) as file:
            kinds = [kind for kind in marked if not kind.member or _has_member(file, kind.member)] or named
            if kinds:
                _refuse_numbers(problem, kinds[0].open is not ExcelTable)
                return kinds[0].open(file, problem, outputs)
    return _text_table(path, problem, outputs)


def _count_the_columns(cells: Sequence[object]) -> bool:
    """Tell whether cells are 0, 1, 2, …, as pandas names columns that have no names."""
    texts = [text for cell in cells if (text := str(cell).strip())]
    after_an_index = len(cells) > 1 and not str(cells[0]).strip()
    return len(texts) + after_an_index > 1 and texts == list(map(str, range(len(texts))))


def file_rows(
    path: PathName,
    problem: ProblemData,
    clock: Clock | None = None,
    outputs: bool = True,
    test: Callable[[Sample], object] | None = None,
) -> Iterator[Sample]:
    """Yield the rows of a log file; without `outputs`, only its inputs and signals. A `test` may refuse each."""
    with reading(path) as file:
        source = _table(file, problem, outputs)
        found = source.layout

        def read(cells: Sequence[object], where: str, columns: list[int], needed: bool) -> tuple[Any, ...]:
            values = []
            for i in columns:
                try:
                    values.append(source.number(cells[i], where))
                    if needed and values[-1] is None:
                        raise InputError("the value is missing; only a measurement may be")
                except InputError as error:
                    is_a_mark = i in found.outputs and not any(map(str.isdigit, str(cells[i])))
                    hint = "; for a missing measurement, leave the cell empty or write NaN" * is_a_mark
                    raise InputError(f"{where}, column {quoted(found.names[i])}: {error}{hint}") from None
            return tuple(values)

        def only_states(cells: Sequence[object], where: str) -> bool:
            """Tell whether a row has a true state, but lacks the inputs that a sample needs, and all else."""
            needed = [*found.inputs, *found.signals]
            return (
                bool(needed and found.states)
                and all(read(cells, where, [i], False)[0] is None for i in (*needed, *found.outputs))
                and not any(v is None for v in read(cells, where, found.states, False))
            )

        def time(cells: Sequence[object], where: str) -> Q:
            with place(f"{where}, column {quoted(found.names[timed])}"):
                return timeline.take(cells[timed], lambda cell: source.number(cell, where))

        rows = Samples(found, (clock.remarks if clock else []).append).among(source.rows())
        if problem.irregular:
            timed, clock = required_column(found, bool(problem.columns.time)), None
            timeline = Timeline(found.names[timed], found.time_unit)
        for index, (where, cells) in enumerate(rows):
            if clock and not index and problem.columns.numbers and _count_the_columns(cells):
                clock.remarks.append(
                    f"{where}: is read as a sample, but may be a header that numbers the columns"
                )
            # A simulation leaves the state after its last sample. In any other row, the input is missing.
            if only_states(cells, where) and next(rows, None) is None:
                return
            if clock:
                clock.tick(found, cells, where)
            x = read(cells, where, found.states, False)
            row = Sample(
                read(cells, where, found.inputs, True),
                read(cells, where, found.outputs, False),
                x if x and not any(v is None for v in x) else None,
                tuple(
                    read(cells, where, [column], i not in problem.optional_signals)[0]
                    for i, column in enumerate(found.signals)
                ),
                time(cells, where) if problem.irregular else None,
            )
            if test:
                with place(where):
                    test(row)
            yield row
