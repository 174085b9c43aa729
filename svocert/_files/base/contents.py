"""Lists the variables of a MATLAB file with their unpacked sizes, which no library tells without reading them."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any, NamedTuple

_FILE_HEADER = 128
_COMPRESSED = 15
_CHAR, _OPAQUE = 4, 17
_SPARSE_AND_NUMERIC = range(5, 16)
_START = 1 << 14
"""This many bytes hold a variable's class, shape and name."""
_OBJECTS = "the data of its objects"


class Entry(NamedTuple):
    """A part of a file that can be read by itself."""

    name: str
    size: int
    """In bytes, once it is unpacked."""
    values: int
    plain: bool
    """Whether only its name can make it matter: it holds no named parts, and nothing that may be times."""
    vector: bool = False


class Listing(NamedTuple):
    """What a file holds."""

    variables: list[Entry]
    shared: list[Entry]
    """What is read along with the variables, whichever are chosen."""


def _element(data: bytes, order: str) -> tuple[bytes, bytes]:
    """Split off the first data element of a version 5 file: return its content, and what follows it."""
    kind, size = struct.unpack_from(f"{order}II", data)
    if small := kind >> 16:  # Up to four bytes share the eight of their tag.
        return data[4 : 4 + small], data[8:]
    return data[8 : 8 + size], data[8 + size + -size % 8 :]


def _mat5_entry(start: bytes, order: str) -> Entry:
    """Read the start of a variable: its tag, flags, shape and name. An object has no shape."""
    _, size = struct.unpack_from(f"{order}II", start)
    flags, rest = _element(start[8:], order)
    kind = struct.unpack_from(f"{order}I", flags)[0] & 0xFF
    shape: tuple[int, ...] = (1,)
    if kind != _OPAQUE:
        dimensions, rest = _element(rest, order)
        shape = struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions)
    name, _ = _element(rest, order)
    plain = kind in _SPARSE_AND_NUMERIC or (kind == _CHAR and shape[0] <= 1)
    values = 0 if kind == _CHAR else math.prod(shape)
    return Entry(name.decode("latin-1"), size, values, plain, vector=values == max(shape))


def mat5_entries(path: Path) -> Listing:
    """List a file of version 5 to 7. The data of its objects is a variable with no name."""
    listing = Listing([], [])
    with path.open("rb") as file:
        order = "<" if file.read(_FILE_HEADER).endswith(b"IM") else ">"
        while tag := file.read(8):
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            start = file.read(min(size, _START))
            start = zlib.decompressobj().decompress(start, _START) if kind == _COMPRESSED else tag + start
            entry = _mat5_entry(start, order)
            if entry.name:
                listing.variables.append(entry)
            else:
                listing.shared.append(Entry(_OBJECTS, entry.size, 0, plain=False))
            if file.seek(end) > path.stat().st_size:
                raise ValueError("it is cut short")
    return listing


def _hdf5_entry(name: str, item: Any) -> Entry:
    parts = [item]
    if hasattr(item, "visititems"):
        item.visititems(lambda _, part: parts.append(part))
    arrays = [part for part in parts if hasattr(part, "dtype")]
    size = sum((array.size or 0) * array.dtype.itemsize for array in arrays)
    if not hasattr(item, "dtype"):
        return Entry(name, size, 0, plain="MATLAB_sparse" in item.attrs)
    plain = item.dtype.kind != "O" and "MATLAB_object_decode" not in item.attrs
    return Entry(name, size, item.size or 0, plain, vector=item.size in (item.shape or ()))


def hdf5_entries(path: Path) -> Listing:
    """List a file of version 7.3. The content of all its cells and objects is in groups whose names start with #."""
    import h5py  # type: ignore[import-untyped, unused-ignore]

    with h5py.File(path, "r") as file:
        entries = [_hdf5_entry(name, item) for name, item in file.items()]
    return Listing(
        [entry for entry in entries if not entry.name.startswith("#")],
        [
            entry._replace(name="the data of its cells and objects")
            for entry in entries
            if entry.name.startswith("#")
        ],
    )
