"""Files of JSON, and the place in them at which a fault is reported."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ..base.errors import Rejected, require
from ..base.limits import MAX_LINE
from .values import Json


def _unique(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    record = dict(pairs)
    require(len(record) == len(pairs), "a key is repeated")
    return record


_decode = json.JSONDecoder(object_pairs_hook=_unique).decode


@dataclass
class Place:
    """What was read last."""

    name: str


@contextmanager
def located(name: str) -> Iterator[Place]:
    """Turn any fault in the files into a rejection that names its place, which starts as `name`."""
    place = Place(name)
    try:
        yield place
    except Rejected as error:
        raise Rejected(f"{place.name}: {error}") from None
    except OSError as error:
        raise Rejected(f"{error.filename}: {error.strerror}") from None
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise Rejected(f"{place.name}: malformed ({type(error).__name__}: {error!s:.80})") from None


class Lines:
    """A file of JSON values, one on each line. It keeps `place` at the line read last."""

    def __init__(self, file: IO[bytes], place: Place) -> None:
        self._file, self._place = file, place
        self._name, self._count = Path(file.name).name, 0

    def _advance(self) -> None:
        self._count += 1
        self._place.name = f"{self._name}, line {self._count}"

    def next(self) -> Json:
        """Return the next value."""
        self._advance()
        line = self._file.readline(MAX_LINE)
        require(line.endswith(b"\n"), "the file is cut off, or a line is longer than the limit")
        return _decode(line.decode())

    def at_end(self) -> bool:
        """Tell whether nothing is left."""
        if more := self._file.read(1):
            self._file.seek(-1, 1)
        return not more

    def end(self) -> None:
        """Require that nothing is left."""
        self._advance()
        require(not self._file.read(1), "there is more here than the proof covers")


def read_document(path: Path) -> Json:
    """Read a file that holds one JSON value."""
    with path.open("rb") as file:
        return _decode(file.read(MAX_LINE).decode())
