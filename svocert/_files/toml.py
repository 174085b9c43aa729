"""TOML, with each number read and written exactly."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from exact.base import limits
from exact.base.errors import InputError
from exact.base.rational import decimal_text


def read_toml(text: str) -> dict[str, Any]:
    """Parse TOML, keeping each decimal exactly as it is written."""
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:
            return read_toml(text.replace("\xa0", " "))
        hint = "; use plain quotes" if set(text) & set("“”‘’") else ""
        raise InputError(f"is not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise InputError("its lists are nested deeper than the limit") from None
    except (ValueError, InvalidOperation):
        raise InputError(
            f"a number is beyond the limit of {limits.DIGITS} digits, or of its exponent"
        ) from None


def toml_string(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)


def toml_key(key: str) -> str:
    """Return a key, in quotes if it needs them."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_string(key)


def toml_value(value: Any) -> str:
    """Return a number, a text, or a nested list or table of them."""
    if isinstance(value, str):
        return toml_string(value)
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{toml_key(key)} = {toml_value(own)}' for key, own in value.items())}}}"
    if isinstance(value, Sequence):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float | int):
        return repr(value).lower()
    text = decimal_text(value)
    return toml_string(text) if "/" in text or (text.lstrip("-").isdigit() and len(text) > 18) else text


def toml_table(title: str, table: Mapping[str, Any]) -> list[str]:
    """Return the lines of a table, without the entries that are None; no lines if that leaves it empty."""
    entries = [f"{toml_key(key)} = {toml_value(value)}" for key, value in table.items() if value is not None]
    return ["", title, *entries] if entries else []
