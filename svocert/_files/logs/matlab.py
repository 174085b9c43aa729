"""Logs in .mat files: arrays, structs, struct and cell arrays, tables, timetables and Simulink's structures."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from exact.base.errors import InputError, quoted
from exact.model.problem import ProblemData
from svocert._files.base.arrays import read_mat
from svocert._files.base.times import Role, role
from svocert._files.logs.array_table import ArrayTable, Variable, stacked
from svocert._files.logs.columns import folded, known_names, may_matter


def matlab_table(path: Path, problem: ProblemData, outputs: bool) -> ArrayTable:
    """Open such a file."""
    search = _Search(known_names(problem))
    stored = read_mat(path, may_matter(problem))
    variables = [found for name, value in stored.items() for found in search.within(name, value, "")]
    try:
        return ArrayTable(variables, problem, outputs, columns_or_rows=True)
    except InputError as error:
        if not (search.passed_over and str(error).startswith("missing column")):
            raise
        raise InputError(f"{error}. {search.passed_over[0]}") from None


def _samples_first(array: Any) -> Any:
    """Turn Simulink's m×1×N or 1×m×N signal, whose last axis is the time, into N×m."""
    return (
        array.reshape(-1, array.shape[2]).T
        if array.ndim == 3 and 1 in array.shape[:2] and array.size
        else array
    )


def _is_time(variable: Variable) -> bool:
    return variable.values.dtype.kind in "mM" or role(variable.name) in (Role.TIME, Role.COUNTER, Role.INDEX)


class _Search:
    """Finds the arrays in a file's variables, however they are nested."""

    def __init__(self, known: set[str]) -> None:
        self._known = known
        self.passed_over: list[str] = []
        """Why a variable that may hold the log was not read."""

    def within(self, name: str, value: Any, owner: str) -> Iterator[Variable]:
        """Yield the arrays in one variable, or in one field of `owner`."""
        path = f"{owner}.{name}" if owner else name
        if hasattr(value, "columns"):
            yield from self._table(name, value, path)
        elif hasattr(value, "classname") and not isinstance(value, np.ndarray):
            self.passed_over.append(
                f"{quoted(path)} is an object of class {quoted(value.classname)}, which is not read; "
                "save it as an array, a timetable or a Structure With Time"
            )
        elif not isinstance(value, np.ndarray) or not value.size:
            return
        elif value.dtype.names:
            yield from self._struct(name, value, path)
        elif value.dtype == object:
            yield from self._series(name, value, owner)
        elif value.dtype.kind in "biufcmM":
            values = _samples_first(value)
            yield Variable(name, values, owner, by_rows=values is not value)
        elif value.dtype.kind in "UT" and value.size > 1 and folded(name) not in self._known:
            yield Variable(name, value, owner)

    def _struct(self, name: str, struct: Any, path: str) -> Iterator[Variable]:
        fields = struct.dtype.names
        if struct.size > 1:
            for field in fields:
                yield from self._series(field, struct[field], path)
            return
        values = {field: struct[field].flat[0] for field in fields}
        signals = values.get("signals")
        if isinstance(signals, np.ndarray) and "values" in (signals.dtype.names or ()):
            yield from self.within("time", values.get("time"), path)
            yield from self._named(name, list(_signals(signals, path)), [], path)
            return
        found = [inner for field, value in values.items() for inner in self.within(field, value, path)]
        if any(role(field) == Role.TIME for field in fields) and len(found) == 2:
            found = self._named(name, found, list(filter(_is_time, found)), path)
        yield from found

    def _series(self, name: str, cells: Any, owner: str) -> Iterator[Variable]:
        """Yield what a cell array, or one field of a struct array, holds with one element for each sample."""
        path, entries = f"{owner}.{name}" if owner else name, list(cells.flat)
        fields = {getattr(getattr(entry, "dtype", None), "names", None) for entry in entries}
        is_vector = cells.size == max(cells.shape)
        if is_vector and len(fields) == 1 and all(fields) and all(entry.size == 1 for entry in entries):
            yield from self._struct(name, np.concatenate([entry.ravel() for entry in entries]), path)
        elif is_vector and (values := stacked(entries)) is not None:
            if values.dtype.kind != "U" or folded(name) not in self._known:
                yield Variable(name, values, owner, by_rows=True)
        elif folded(name) in self._known:
            self.passed_over.append(
                f"{quoted(path)} does not hold one number, or one vector, for each sample"
            )

    def _table(self, name: str, frame: Any, path: str) -> Iterator[Variable]:
        """Yield a table's variables, and a timetable's row times."""
        if frame.index.dtype.kind in "mM":
            label = str(frame.index.name or "Time")
            yield Variable(label, frame.index.to_numpy(), path, by_rows=True, row_times=True)
        columns = {str(label): column.to_numpy() for label, column in frame.items()}
        # mat-io splits a variable that has several columns into y_1, y_2, …
        for stem in [label[:-2] for label in columns if label.endswith("_1")]:
            parts = [label for label in columns if re.fullmatch(rf"{re.escape(stem)}_\d+", label)]
            numbered = [f"{stem}_{i + 1}" for i in range(len(parts))]
            whole = set(parts) == set(numbered) and self._known.isdisjoint(map(folded, parts))
            if whole and stem not in columns and (folded(stem) in self._known or folded(name) in self._known):
                columns[stem] = np.column_stack([columns.pop(label) for label in numbered])
        found = []
        for label, values in columns.items():
            cells = stacked(values) if values.dtype == object else None
            found.append(
                Variable(label, values if cells is None else cells, path, by_rows=True, table_column=True)
            )
        yield from self._named(name, found, list(filter(_is_time, found)), path)

    def _named(
        self, name: str, parts: Sequence[Variable], times: Sequence[Variable], path: str
    ) -> list[Variable]:
        """Give the parts the name of their table or structure, such as y, if they have no telling names.

        Those that are `times` keep theirs.
        """
        if folded(name) not in self._known or any(folded(part.name) in self._known for part in parts):
            return list(parts)
        data = [part for part in parts if part not in times]
        if len(data) == 1:
            return [*times, replace(data[0], name=name, table_column=False)]
        nameless = all(part.name in ("", f"Var{i}") for i, part in enumerate(parts, 1) if part in data)
        numeric = all(part.values.ndim <= 2 and part.values.dtype.kind in "biufc" for part in data)
        if nameless and numeric and len({len(part.values) for part in data}) == 1:
            values = np.column_stack([part.values for part in data])
            return [*times, Variable(name, values, path, by_rows=True)]
        self.passed_over.append(
            f"The columns of {quoted(path)} are taken by name, not by position; list their names under [log]"
        )
        return list(parts)


def _signals(signals: Any, owner: str) -> Iterator[Variable]:
    """Yield the signals of a Simulink structure under their labels, which may be empty."""
    for signal in signals.flat:
        label = np.ravel(signal["label"] if "label" in signals.dtype.names else [])
        name = str(label[0]).strip("<> ") if len(label) else ""
        yield Variable(name, _samples_first(np.atleast_2d(signal["values"])), owner, by_rows=True)
