"""Columns that come as arrays, or as pandas' frames and series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from exact.base.errors import InputError, quoted
from exact.model.problem import ProblemData
from svocert._base.values import listed
from svocert._files.logs.columns import default_names, folded, with_default_names


@dataclass(frozen=True)
class _Time:
    """One of NumPy's dates or durations. Left bare, it would pass for a whole number of its unit."""

    value: Any

    def to_numpy(self) -> Any:
        return self.value

    def __repr__(self) -> str:
        return str(self.value)


def is_time(cell: object) -> bool:
    """Tell whether a cell is a date or a duration, of Python, NumPy or pandas."""
    own = isinstance(cell, _Time | np.datetime64 | np.timedelta64)
    return own or hasattr(cell, "total_seconds") or hasattr(cell, "isoformat")


def cells(value: Any) -> Any:
    """Return an array or a list as nested lists, in which times stay times and pandas' NA is None."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return _Time(value)
    if type(value).__name__ == "NAType":
        return None
    if hasattr(value, "__array__"):
        array = np.asanyarray(value)
        if array.dtype.kind in "mM":
            return list(map(cells, array)) if array.ndim else cells(np.asarray(array)[()])
        if array.dtype.kind != "O" or not array.ndim:
            return value
        value = listed(array)
    return list(map(cells, value)) if isinstance(value, list | tuple) else value


def _ordered(argument: str, value: Any, names: Sequence[str]) -> Any:
    """Take a data frame's columns by the problem's names, if it has them; else by position."""
    own, wanted = list(getattr(value, "columns", ())), list(map(folded, names))
    keys = [folded(str(name)) for name in own]
    if wanted == [f"{argument}1"] and wanted[0] not in keys and keys.count(argument) == 1:
        return value[[own[keys.index(argument)]]]  # a bare u, y or x, as in a file
    if own and wanted:
        for pool, sought in ((own, names), (keys, wanted)):
            if len(set(sought)) == len(names) and all(pool.count(name) == 1 for name in sought):
                return value[[own[pool.index(name)] for name in sought]]
    if len(own) == len(wanted):
        for column, key, name in zip(own, keys, names, strict=True):
            if key in wanted and key != folded(name):
                raise InputError(
                    f"{argument}: column {quoted(column)} stands where {quoted(name)} belongs; name all the columns"
                )
    return value


def _with_index(frame: Any, names: Sequence[str], spellings: set[str]) -> Any:
    """Make columns of those levels of a frame's index that are needed, and have one of these names."""
    keys = {folded(str(column)) for column in getattr(frame, "columns", ())}
    if not keys or len(keys & spellings) >= len(names):
        return frame
    levels = getattr(getattr(frame, "index", None), "names", ())
    needed = [level for level in levels if folded(str(level)) in spellings - keys]
    return frame.reset_index(needed) if needed else frame


def by_names(arguments: Mapping[str, Any], problem: ProblemData) -> list[Any]:
    """Return the arguments u, y and x, with any frame's columns in the problem's order.

    A column goes by position only if it cannot be meant for another argument.
    """
    schemes = [
        dict(zip("uyx", default_names(named).values(), strict=True))
        for named in (with_default_names(problem, problem.columns.optional), problem)
    ]
    spellings = {letter: {folded(name) for names in schemes for name in names[letter]} for letter in "uyx"}
    for letter in "uyx":
        if len(schemes[-1][letter]) == 1 and f"{letter}1" in spellings[letter]:
            spellings[letter].add(letter)
    result = []
    for letter, rival in (("u", "y"), ("y", "u"), ("x", "u")):
        names = schemes[-1][letter]
        value = _with_index(arguments[letter], names, spellings[letter])
        for scheme in schemes:
            value = _ordered(letter, value, scheme[letter])
        own = list(getattr(value, "columns", ()))
        shared = arguments[letter] is arguments[rival]
        for column, name in zip(own, names, strict=False):
            key = folded(str(column))
            if key not in spellings[letter] and (shared or key in spellings[rival]):
                absent = [name for name in names if folded(name) not in {folded(str(c)) for c in own}]
                raise InputError(
                    f"{letter}: missing column {quoted(absent[0] if absent else name)}; "
                    f"{quoted(column)} cannot stand in for it, as it may belong to {rival}"
                )
        result.append(value)
    return result
