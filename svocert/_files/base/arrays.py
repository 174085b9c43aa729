"""Reads .npz and .mat files. Nothing in them is ever unpickled or run, and their size is judged before they are read."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from exact.base import limits
from exact.base.errors import InputError, quoted
from svocert._files.base.contents import Entry, hdf5_entries, mat5_entries

Needed: TypeAlias = Callable[[str, bool], bool]
"""Tells by its name, and by whether it is a vector, if a plain array is to be read."""

UNREAD = np.full(1, np.nan)
"""Stands for an array that was not needed, so that messages can still list its name."""


@contextmanager
def library(kind: str, needs_extra: str = "") -> Iterator[None]:
    """Turn whatever a library raises on a file of this `kind` into a message, and silence its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except InputError:
            raise
        except ImportError as error:
            raise InputError(
                f"{needs_extra or f'is a {kind} file'}, which needs a library that is missing ({error}); "
                "install svocert's extra [files]"
            ) from None
        except Exception as error:  # A damaged file can fail in many ways inside the libraries.
            cause = "".join(filter(str.isprintable, str(error)[:300])) or type(error).__name__
            raise InputError(f"cannot be read as {kind}: {cause}") from None


def check_size(entries: Sequence[Entry]) -> None:
    """Refuse to read parts of a file that together pass a limit, and name the largest."""
    for sizes, limit, unit in (
        ([entry.size for entry in entries], limits.UNPACKED, "bytes"),
        ([entry.values for entry in entries], limits.VALUES, "values"),
    ):
        if sum(sizes) > limit:
            largest = entries[sizes.index(max(sizes))].name
            raise InputError(
                f"unpacks to more than the limit of {limit} {unit}; its largest part is {quoted(largest)}"
            )


def _chosen(entries: Sequence[Entry], needed: Needed | None) -> list[str]:
    """Return the names of the variables that are to be read, if they are within the limits."""
    chosen = [
        entry for entry in entries if needed is None or not entry.plain or needed(entry.name, entry.vector)
    ]
    check_size(chosen)
    return [entry.name for entry in chosen]


def _npy_entry(name: str, size: int, file: IO[bytes]) -> Entry:
    formats = np.lib.format
    try:
        first_version = formats.read_magic(file) == (1, 0)
    except ValueError:
        return Entry(name, size, 0, plain=True)
    shape, _, dtype = (formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0)(
        file
    )
    values = math.prod(shape)
    short_text = dtype.kind == "U" and dtype.itemsize <= 4 * limits.TIME_TEXT
    vector = values == max(shape, default=1)
    may_be_times = vector and (dtype.kind in "mM" or short_text)
    return Entry(name, size, values, plain=not (dtype.names or may_be_times), vector=vector)


def read_npz(path: Path, needed: Needed | None = None) -> dict[str, Any]:
    """Return the arrays in a NumPy archive."""
    with library(".npz"):
        entries = []
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                with archive.open(member) as file:
                    entries.append(_npy_entry(member.filename.removesuffix(".npy"), member.file_size, file))
        chosen = set(_chosen(entries, needed))
        try:
            with np.load(path, allow_pickle=False) as arrays:
                return {name: np.asarray(arrays[name]) if name in chosen else UNREAD for name in arrays.files}
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            raise ValueError(
                f"{error}; save plain arrays: for sets, one for each step, as H_0, H_1, …; for times, datetime64"
            ) from None


def _with_mat_io(path: Path, names: Sequence[str]) -> dict[str, Any]:
    import pandas as pd

    # Importing mat-io sets this option for the whole process; leaving the block puts it back.
    with pd.option_context("future.infer_string", pd.get_option("future.infer_string")):
        from matio import load_from_mat

    return dict(load_from_mat(str(path), variable_names=list(names))) if names else {}


def _mat_variables(path: Path, needed: Needed | None) -> dict[str, Any]:
    from scipy.io.matlab import loadmat, matfile_version

    # The text at the start of the file need not name its version.
    major, _ = matfile_version(str(path))
    if major == 0:  # Version 4 has no compression.
        check_size([Entry(path.name, path.stat().st_size, 0, plain=True)])
        return dict(loadmat(path))
    listing = hdf5_entries(path) if major == 2 else mat5_entries(path)
    names = _chosen(listing.variables, needed)
    unread = {entry.name: UNREAD for entry in listing.variables}
    if listing.shared:
        check_size([*listing.shared, *(entry for entry in listing.variables if entry.name in names)])
    elif major == 1:
        # SciPy raises this on text with a character that takes two UTF-16 units, such as an emoji.
        with suppress(TypeError):
            return unread | dict(loadmat(path, variable_names=names))
    return unread | _with_mat_io(path, names)


def read_mat(path: Path, needed: Needed | None = None) -> dict[str, Any]:
    """Return the variables in a MATLAB file. Objects and version 7.3 need the package mat-io."""
    with library(".mat", needs_extra="holds emoji or MATLAB objects or is of version 7.3"):
        variables = {name: v for name, v in _mat_variables(path, needed).items() if not name.startswith("__")}
        sparse = {name: value for name, value in variables.items() if hasattr(value, "toarray")}
        check_size([Entry(name, 0, math.prod(value.shape), plain=True) for name, value in sparse.items()])
        return variables | {name: value.toarray() for name, value in sparse.items()}
