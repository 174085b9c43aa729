"""Opens users' text files, whichever way they were saved."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

from exact.base import limits
from exact.base.errors import InputError, place

PathName: TypeAlias = str | PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_BINARY_KINDS = {
    b"PK\3\4": "a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file, such as .xls",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a single NumPy array (.npy)",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"ARROW1\0": "an Arrow or Feather file",
    b"SQLite format 3\0": "an SQLite database",
    b"\x89PNG": "a picture",
    b"%PDF-": "a PDF document",
}
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1e]")
_BLOCK = 1 << 16


class BinaryFile(InputError):
    """Text was expected."""


@contextmanager
def reading(path: PathName) -> Iterator[Path]:
    """Name the file in any error that comes from reading it."""
    with place(path):
        try:
            if Path(path).exists() and not Path(path).is_file():
                raise InputError("is not a regular file")
            yield Path(path)
        except OSError as error:
            raise InputError(error.strerror or str(error)) from None
        except UnicodeError as error:
            raise InputError(f"is not valid text in its encoding ({error})") from None


def _compression(path: Path) -> Callable[[Path], Any] | None:
    with path.open("rb") as file:
        head = file.read(16)
    return next((opener for mark, opener in _COMPRESSIONS.items() if head.startswith(mark)), None)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """Open a file's bytes, through gzip, bzip2 or xz if it is compressed."""
    opener = _compression(path)
    with opener(path) if opener else path.open("rb") as file:
        try:
            yield file
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if not opener:
                raise
            raise InputError(f"is compressed, but damaged or cut short ({error})") from None


def first_bytes(path: Path) -> bytes:
    """Return the start of a file, unpacked if it is compressed."""
    with _opened(path) as file:
        return file.read(4096)


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield the file itself or, if it is compressed, an unpacked copy, for a library that must seek in it."""
    if not _compression(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="svocert-") as folder:
        copy = Path(folder, path.stem)
        with _opened(path) as source, copy.open("wb") as target:
            while block := source.read(_BLOCK):
                target.write(block)
                if target.tell() > limits.UNPACKED:
                    raise InputError(f"unpacks to more than the limit of {limits.UNPACKED} bytes")
        yield copy


def _marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the pattern of zero bytes, shows."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head.count(0) <= len(head) // 4:
        return None
    order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
    return f"utf-32-{order}" if head.count(0) > len(head) * 2 // 3 else f"utf-16-{order}"


def require_text(path: Path) -> None:
    """Refuse a binary file, before any of it can be quoted in a message."""
    head = first_bytes(path)
    for mark, kind in _BINARY_KINDS.items():
        if head.startswith(mark):
            raise BinaryFile(f"is {kind}, not text")
    wide = _marked_encoding(head)
    text = head.decode(wide or "latin-1", errors="replace")
    # Text has next to no control characters; wide text that has no mark is mostly ASCII.
    odd = len(_CONTROL.findall(text)) + text.count("\ufffd") > max(1, len(text) // 50)
    if odd or (wide and wide.endswith(("le", "be")) and sum(map(str.isascii, text)) < len(text) // 2):
        raise BinaryFile("is a binary file, not text")


def encoding(path: Path) -> str:
    """Return the encoding that the file marks, else UTF-8 if it fits, else a Windows code page.

    A file that is longer than any document is judged by that much of it, since it may have no end.
    """
    with _opened(path) as file:
        block = file.read(_BLOCK)
        if marked := _marked_encoding(block):
            return marked
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block and file.tell() <= limits.DOCUMENT:
                decoder.decode(block)
                block = file.read(_BLOCK)
            decoder.decode(block, final=not block)
        except UnicodeDecodeError:
            # Numbers read the same in every code page; only names can differ.
            return "cp1252"
    return "utf-8"


def lines(path: Path) -> Iterator[str]:
    """Yield the lines of a file, which may be compressed, with any line end as a newline."""
    require_text(path)
    name = encoding(path)
    errors = "replace" if name in ("cp1252", "utf-8") else "strict"
    with _opened(path) as raw, io.TextIOWrapper(raw, encoding=name, errors=errors) as file:
        while line := file.readline(limits.LINE):
            if len(line) == limits.LINE:
                raise InputError(f"a line is longer than the limit of {limits.LINE} characters")
            yield line.lstrip("\ufeff").rstrip("\x1a")


def document(path: Path) -> str:
    """Return the whole text of a small file."""
    with _opened(path) as file:
        if len(file.read(limits.DOCUMENT + 1)) > limits.DOCUMENT:
            raise InputError(f"is larger than the limit of {limits.DOCUMENT} bytes")
    return "".join(lines(path))
