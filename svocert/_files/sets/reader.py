"""Reads users' sets from JSON Lines, .npz, .mat and cdd files, as (place, record) pairs."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from exact.base.errors import InputError, place, quoted, suggestion
from svocert._files.base.arrays import read_mat, read_npz
from svocert._files.base.text import PathName, lines, reading
from svocert._files.sets import cdd_files, ellipsoids
from svocert._files.sets.forms import KEYS, SHAPE_KEYS, has_no_form, without_stray_radius, without_stray_shape
from svocert._files.sets.objects import shape_fields

Records = Iterator[tuple[str, Any]]

_VECTORS = {"h", "he", "lower", "upper", "c", "midpoint", "radius"}
_LOG_NAMES = {"t", "u", "x", "y"}

UNFILLED = object()
"""The record of a cell, or an entry of a struct array, that nothing was put in."""


def records(path: PathName, n: int, variable: str | None) -> Records:
    """Yield each set in a file, or in a folder of numbered cdd files."""
    if Path(path).is_dir():
        files = [file for file in sorted(Path(path).iterdir()) if file.suffix.lower() in (".ine", ".ext")]
        for file in files:
            if not (number := re.search(r"(\d+)$", file.stem)):
                raise InputError(f"{file}: in a folder, each file's name must end with its step")
            yield from ((where, {"k": int(number[1])} | record) for where, record in records(file, n, None))
        return
    with reading(path) as file:
        match file.suffix.lower():
            case ".npz":
                found = _stacked(read_npz(file), n, matlab=False)
            case ".mat":
                found = _matlab(read_mat(file), n, variable)
            case ".ine" | ".ext":
                found = cdd_files.read(lines(file), n)
            case _:
                found = _json(file)
        yield from ((f"{path}: {where}", record) for where, record in found)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)


def _json(file: Path) -> Records:
    for number, line in enumerate(lines(file), 1):
        if line.strip():
            try:
                # A JSON number is a double, however it is spelt.
                value = json.loads(line, parse_int=float, object_pairs_hook=_unique)
            except (ValueError, RecursionError) as error:
                raise InputError(f"line {number}: is not one JSON object ({error})") from None
            yield from (
                (f"line {number}", record) for record in (value if isinstance(value, list) else [value])
            )


def _unwrapped(value: Any) -> Any:
    while isinstance(value, np.ndarray) and value.size == 1 and (value.dtype == object or value.dtype.names):
        value = value.flat[0]
    return value


def _fields(value: Any) -> dict[str, Any] | None:
    """Return all the fields of a MATLAB struct or object, if some may describe a set."""
    value = _unwrapped(value)
    if isinstance(value, np.void) and value.dtype.names:
        found = {name: value[name] for name in value.dtype.names}
    elif isinstance(getattr(value, "properties", None), Mapping):
        found = value.properties
    else:
        return None
    if not _names_a_form(found) and not ellipsoids.in_doubt(found):
        return None
    return {name: _text(field) for name, field in found.items()}


def _names_a_form(fields: Mapping[str, Any] | None) -> bool:
    return bool({SHAPE_KEYS[name] for name in fields or () if name in SHAPE_KEYS} - {"radius", "shape"})


def _record(entry: Any) -> dict[str, Any]:
    """Return the set in an entry of a list. Every field of a struct counts, but an object has more than its set."""
    if (fields := _fields(entry)) is None:
        raise InputError("is not a set")
    value = _unwrapped(entry)
    return (
        fields if isinstance(value, np.void) else shape_fields(getattr(value, "classname", "object"), fields)
    )


def _text(value: Any) -> Any:
    return (
        str(value.item())
        if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.size == 1
        else value
    )


def _matlab(variables: dict[str, Any], n: int, variable: str | None) -> Records:
    lists = {
        name: np.asarray(value)
        for name, value in variables.items()
        if np.asarray(value).dtype.kind in "OV" and any(map(_fields, np.asarray(value).flat))
    }
    arrays = without_stray_radius(
        without_stray_shape({name: value for name, value in variables.items() if name in KEYS})
    )
    if variable is None:
        # A Q may be a controller's weight, or a bound on the noise. It is taken for the sets only if nothing else is.
        named = {name: own for name, own in lists.items() if any(map(_names_a_form, map(_fields, own.flat)))}
        lists = named if named or not has_no_form(arrays) else _objects_first(lists)
    if variable is None and not lists:
        if has_no_form(arrays) or (
            variables.keys() >= {"mu", "G"} and "c" not in map(SHAPE_KEYS.get, arrays)
        ):
            ellipsoids.refuse_doubt(variables)
        found = list(_stacked(arrays, n, matlab=True))
        generated = "G" in map(SHAPE_KEYS.get, arrays)
        for other, value in variables.items():
            if found and other not in (*KEYS, *_LOG_NAMES) and _like_a_field(value, n, len(found), generated):
                raise InputError(
                    f"the variable {quoted(other)} is laid out like a field of the sets, so it may change them; "
                    "save only their fields, or the sets as a struct array"
                )
        yield from found
        return
    if variable not in lists and (variable is not None or len(lists) > 1):
        cause = (
            "holds several lists of sets" if variable is None else f"holds no sets named {quoted(variable)}"
        )
        raise InputError(f"{cause}; choose one with --variable{suggestion(variable or '', lists)}")
    name = variable or next(iter(lists))
    with place(name):
        entries = _in_order(lists[name])
    for k, entry in enumerate(entries):
        where = f"{name}({k + 1})"
        with place(where):
            record = UNFILLED if _unfilled(entry) else _record(entry)
        yield where, record


def _objects_first(lists: dict[str, Any]) -> dict[str, Any]:
    """Return the lists of CORA's ellipsoids or, if there are none, all the lists."""

    def is_ellipsoid(entry: Any) -> bool:
        return getattr(_unwrapped(entry), "classname", None) == "ellipsoid"

    return {name: own for name, own in lists.items() if any(map(is_ellipsoid, own.flat))} or lists


def _like_a_field(value: Any, n: int, steps: int, generated: bool) -> bool:
    """Tell whether a variable has an array for each step or, beside generators, a row for each state."""
    array = np.asarray(value)
    if array.dtype == object:
        return array.size >= steps and any(
            np.size(cell) and np.asarray(cell).dtype.kind in "fiu" for cell in array.flat
        )
    if array.dtype.kind not in "fiu" or not array.size:
        return False
    return array.shape[2:] == (steps,) or (generated and array.shape[:1] == (n,))


def _blank(value: Any) -> bool:
    """Tell whether this is MATLAB's []. A list of no vertices, 0 by n, is not."""
    return value is None or (isinstance(value, np.ndarray) and value.shape in ((0,), (0, 0), (1, 0)))


def _unfilled(entry: Any) -> bool:
    """Tell whether an entry of a cell array or a struct array is as preallocation leaves it."""
    if isinstance(entry, np.ndarray) and entry.size == 1 and entry.dtype.names:
        # A struct was put in this cell, so its lack of vertices claims that the set is empty.
        return "vertices" not in map(SHAPE_KEYS.get, entry.dtype.names) and _unfilled(entry.flat[0])
    if isinstance(entry, np.void) and entry.dtype.names:
        return all(_blank(entry[name]) for name in entry.dtype.names)
    return _blank(entry)


def _in_order(array: Any) -> list[Any]:
    """Return the entries of a list. `cell(N)` makes a matrix, of which a loop fills a row or a column."""
    if array.ndim < 2 or array.size == max(array.shape):
        return list(array.flat)
    filled = [index for index in np.ndindex(array.shape) if not _unfilled(array[index])]
    for axis in range(array.ndim):
        if all(sum(index) == index[axis] for index in filled):
            return list(array[tuple(slice(None) if other == axis else 0 for other in range(array.ndim))])
    entries = list(array.ravel(order="F"))
    if all(_unfilled(entry) or (_fields(entry) and "k" in _record(entry)) for entry in entries):
        return entries
    shape = " by ".join(map(str, array.shape))
    raise InputError(f"is {shape}, so the order of its steps is not known; save one row or one column")


def _stacked(arrays: Mapping[str, Any], n: int, matlab: bool) -> Records:
    """Read arrays named for their step, as H_3, or arrays and cells with one entry for each step."""
    ellipsoids.refuse_doubt(arrays)
    numbered: dict[int, dict[str, Any]] = {}
    steps: dict[str, list[Any]] = {}
    for name, value in arrays.items():
        if match := re.fullmatch(r"(.*?)_?([0-9]{1,12})", name):
            numbered.setdefault(int(match[2]), {})[match[1] if match[1] in KEYS else name] = _text(value)
        else:
            with place(name):
                steps[name] = _entries(name, np.asarray(value), n, matlab, arrays)
    if numbered and steps:
        raise InputError(
            f"mixes arrays named for their step with others, such as {quoted(next(iter(steps)))}"
        )
    for k in sorted(numbered):
        yield f"the arrays numbered {k}", {"k": k} | numbered[k]
    total = max(map(len, steps.values()), default=0)
    for name, entries in steps.items():
        # One H, region or stage may serve all steps.
        if len(entries) != total and (len(entries) != 1 or SHAPE_KEYS.get(name) in _VECTORS or name == "k"):
            raise InputError(f"{name}: has {len(entries)} entries, but others have {total}")
    for k in range(total):
        record = {name: _text(entries[k % len(entries)]) for name, entries in steps.items()}
        unfilled = matlab and all(_blank(entries[k]) for entries in steps.values() if len(entries) == total)
        yield f"entry {k + 1}", UNFILLED if unfilled else record


def _entries(name: str, array: Any, n: int, matlab: bool, arrays: Mapping[str, Any]) -> list[Any]:
    """Cut an array along its axis of steps: the first in NumPy, and in MATLAB whichever fits."""
    key = SHAPE_KEYS.get(name, name)
    if array.dtype == object and key in SHAPE_KEYS:
        return _in_order(array)
    if array.dtype == object or key in ("k", "region", "stage", "empty", "epsilon", "proved"):
        return list(array.ravel(order="F").tolist())
    if key == "shape" and n == 1:
        return list(array.ravel())
    if key not in _VECTORS:
        return [array] if array.ndim < 3 else list(np.moveaxis(array, -1, 0) if matlab else array)
    if array.ndim < 2:
        return list(array) if n == 1 and key != "h" and array.ndim else [array]
    if not matlab:
        return list(array)
    partner = next(
        (np.asarray(v) for other, v in arrays.items() if SHAPE_KEYS.get(other) == key.capitalize()), None
    )
    length = n if partner is None or key not in ("h", "he") else len(partner)
    if array.shape[0] == array.shape[1] > 1:
        raise InputError(
            "is square, so its steps could be rows or columns; save a cell array or a struct array"
        )
    return list(array.T if len(array) == length else array)
