"""JSON values: numbers, lists and objects. Each function returns a typed value or rejects."""

import re
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from math import isfinite
from typing import Any, TypeAlias, TypeVar

from ..base.errors import Rejected, require
from ..base.limits import MAX_DIGITS
from ..base.matrices import Matrix
from ..base.rationals import Number

Json: TypeAlias = Any
"""A value as the decoder gave it, of which nothing is known yet."""

_Choice = TypeVar("_Choice", bound=Enum)
_RATIO = re.compile(rf"-?[0-9]{{1,{MAX_DIGITS}}}(/[1-9][0-9]{{0,{MAX_DIGITS - 1}}})?")


def number(value: Json) -> Number:
    """Read a JSON number, which is a double, or a string "p/q"."""
    if type(value) is float and isfinite(value):
        return value
    if type(value) is int and abs(value) <= 2**53:
        return float(value)
    if type(value) is str and _RATIO.fullmatch(value):
        return Fraction(*map(int, value.split("/")))
    raise Rejected(f"{value!r:.40} is not a number within the limits")


def fraction(value: Json) -> Fraction:
    """Read a number on which arithmetic will be done."""
    read = number(value)
    return read if isinstance(read, Fraction) else Fraction(read)


def whole(value: Json, low: int, high: int, name: str) -> int:
    """Read an integer from `low` to `high`."""
    if type(value) is not int or not low <= value <= high:
        raise Rejected(f"{name} must be an integer from {low} to {high}")
    return value


def flag(value: Json, name: str) -> bool:
    """Read true or false."""
    if type(value) is not bool:
        raise Rejected(f"{name} must be true or false")
    return value


def choice(value: Json, kind: type[_Choice], name: str) -> _Choice:
    """Read one of an enum's words."""
    require(value in [member.value for member in kind], f"unknown {name}")
    return kind(value)


def counts(value: Json, expected: int) -> bool:
    """Tell whether `value` is the integer `expected`; Python would also take true for 1."""
    return type(value) is int and value == expected


def items(value: Json, length: int | None, name: str) -> list[Json]:
    """Read a list, of exactly `length` entries if that is given."""
    if type(value) is not list or (length is not None and len(value) != length):
        raise Rejected(f"{name} must be a list" + ("" if length is None else f" of {length} entries"))
    return value


@lru_cache(maxsize=128)
def _keys(words: str) -> frozenset[str]:
    return frozenset(words.split())


def fields(record: Json, needed: str, optional: str = "") -> None:
    """Require an object with the `needed` keys, and with no other keys than the `optional` ones."""
    if type(record) is not dict or not record.keys() >= _keys(needed):
        raise Rejected(f"expected a record with: {needed}")
    if not record.keys() <= _keys(f"{needed} {optional}"):
        raise Rejected(f"unknown key in the record with: {needed}")


def numbers(value: Json, length: int | None, name: str) -> list[Number]:
    """Read a list of numbers, leaving doubles as they are."""
    return list(map(number, items(value, length, name)))


def fractions(value: Json, length: int | None, name: str) -> list[Fraction]:
    """Read a list of numbers on which arithmetic will be done."""
    return list(map(fraction, items(value, length, name)))


def matrix(value: Json, rows: int | None, columns: int, name: str) -> Matrix:
    """Read a list of rows."""
    return [fractions(row, columns, f"a row of {name}") for row in items(value, rows, name)]
