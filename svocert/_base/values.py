"""Checks on the shapes and keys of what users pass in, with messages that name the place."""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from exact.base.errors import InputError, place, quoted, suggestion

_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u2028-\\u202e\\u2066-\\u2069\\ud800-\\udfff]")

T = TypeVar("T")
S = TypeVar("S", bound=str)


def is_list(value: Any) -> bool:
    """Tell whether `value` is a list, a tuple or an array with at least one axis."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def listed(value: Any) -> Sequence[Any]:
    """Return the entries of a list; a single value stands for a list of one, and a masked one is None."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "__array__"):
        import numpy as np

        array = value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
        if array.dtype.kind in "mM":  # `tolist` would turn these times into counts of nanoseconds.
            return list(array) if array.ndim else [array[()]]
        value = array.tolist()
    return value if is_list(value) else [value]


def vector(value: Any, length: int | None, what: str, read: Callable[[Any], T]) -> tuple[T, ...]:
    """Read a list that has one entry for each `what`."""
    entries = listed(value)
    if length is not None and len(entries) != length:
        raise InputError(f"has {len(entries)} entries, but needs {length}: one for each {what}")
    result = []
    for i, entry in enumerate(entries, 1):
        try:
            result.append(read(entry[0] if is_list(entry) and len(entry) == 1 else entry))
        except InputError as error:
            raise InputError(f"entry {i}: {error}") from None
    return tuple(result)


def matrix(
    value: Any, rows: int | None, columns: int | None, read: Callable[[Any], T], what: str = "state"
) -> tuple[tuple[T, ...], ...]:
    """Read a list of rows; a fixed number of rows is one for each `what`."""
    table = listed(value)
    if not table or not all(map(is_list, table)):
        raise InputError("must be a list of rows, such as [[1, 0], [0, 1]]")
    if rows is not None and len(table) != rows:
        raise InputError(f"has {len(table)} rows, but needs {rows}: one for each {what}")
    width, result = len(table[0]) if columns is None else columns, []
    for i, row in enumerate(table, 1):
        with place(f"row {i}"):
            result.append(vector(row, width, "column", read))
    return tuple(result)


def table(value: Any, known: Iterable[str] | None = None) -> Mapping[str, Any]:
    """Read a mapping whose keys are all `known`."""
    if not isinstance(value, Mapping):
        raise InputError(f"must be a table of names and values, not {quoted(value)}")
    names = None if known is None else list(known)
    for key in value:
        if names is not None and key not in names:
            raise InputError(f"unknown key {quoted(key)}{suggestion(key, names)}")
    return value


def choice(value: Any, options: Sequence[S], name: str) -> S:
    """Read one of a few words."""
    for option in options:
        if isinstance(value, str) and option == value.strip().lower():
            return option
    raise InputError(f"{name}: unknown value {quoted(value)}{suggestion(value, options)}")


def count(value: Any, low: int, high: int, name: str) -> int:
    """Read a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name}: must be a whole number from {low} to {high}, not {quoted(value)}")
    return int(value)


def instance(value: Any, kind: type[T], name: str) -> T:
    """Require an object of one of our classes, where a file's name is the likely mistake."""
    if not isinstance(value, kind):
        what = kind.__name__
        raise InputError(f"{name}: must be a {what}, as from load_{what.lower()}, not {quoted(value)}")
    return value


def label(value: Any) -> str:
    """Read a name that can be shown on a terminal as it is."""
    if not isinstance(value, str) or not value.strip() or _CONTROL.search(value):
        raise InputError(f"{quoted(value)} is not a name: use printable text in quotes")
    return value
