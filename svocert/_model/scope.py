"""The names that a problem's entries may use, and the numbers written with them."""

from collections.abc import Mapping
from typing import Any

from exact.base.errors import InputError, place, quoted
from exact.base.rational import ZERO, Q, rational
from exact.model.expressions import NAME, Entry, Ratio, terms_of
from svocert._base.values import table


class Scope:
    """The names that entries may use."""

    def __init__(self, constants: Mapping[str, Any] | None) -> None:
        self.constants: dict[str, Q] = {}
        self.parameters: tuple[str, ...] = ()
        self.signals: tuple[str, ...] = ()
        with place("[constants]"):
            for name, value in table({} if constants is None else constants).items():
                with place(symbol(name)):
                    self.constants[name] = self.number(value)

    def declare(self, parameters: tuple[str, ...], signals: tuple[str, ...]) -> None:
        """Add the names that stand for no fixed number."""
        names = [*self.constants, *parameters, *signals]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{quoted(name)} names more than one constant, parameter or signal")
        self.parameters, self.signals = parameters, signals

    def number(self, value: Any) -> Q:
        """Read a number, which may use the constants."""
        return rational(terms_of(value, self.constants).get(Ratio.one(0), ZERO))

    def positive(self, value: Any) -> Q:
        """Read a number above 0."""
        if (result := self.number(value)) <= 0:
            raise InputError("must be above 0")
        return result

    def entry(self, value: Any) -> Entry:
        """Read an entry of a matrix."""
        return terms_of(value, self.constants, self.parameters, self.signals)


def symbol(name: Any) -> str:
    """Read a name that an entry can use."""
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(f"{quoted(name)} cannot be used in an entry: use letters, digits and _")
    return name
