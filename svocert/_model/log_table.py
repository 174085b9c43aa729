"""[log]: the names or numbers of the columns, and which of them are delayed or wrap around."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from exact.base import limits
from exact.base.errors import InputError, place, quoted, suggestion
from exact.model.problem import Columns, ProblemData
from svocert._base.values import choice, count, label, listed, table, vector
from svocert._files.logs.columns import default_names, folded, has_states, with_default_names
from svocert._model.scope import Scope, symbol

_LETTERS = {"inputs": "u", "outputs": "y", "states": "x"}
_KEYS = (*_LETTERS, "signals", "time", "optional", "delay", "wrap")


def read_columns(log: Any) -> Columns:
    """Read the keys that name columns. One that is given by its number has its default name."""
    found: dict[str, Any] = {}
    numbers: dict[str, int] = {}

    def column(value: Any, default: str) -> str:
        if isinstance(value, str):
            return label(value)
        numbers[default] = count(value, 1, limits.COLUMNS, "a column's number")
        return default

    for key, value in table(log, _KEYS).items():
        with place(key):
            if key == "time":
                found[key] = "" if value is False else column(value, "t")
            elif key == "optional":
                found[key] = vector(value, None, "", lambda group: choice(group, tuple(_LETTERS), "group"))
            elif key == "signals" and isinstance(value, Mapping):
                found[key] = tuple(column(_number(own), symbol(name)) for name, own in value.items())
            elif key == "signals":
                found[key] = vector(value, None, "", _signal)
            elif key in _LETTERS:
                found[key] = tuple(
                    column(own, f"{_LETTERS[key]}{i}") for i, own in enumerate(listed(value), 1)
                )
    return Columns(**found, numbers=tuple(numbers.items()))


def _number(value: Any) -> int:
    return count(value, 1, limits.COLUMNS, "a column's number")


def _signal(name: Any) -> str:
    if not isinstance(name, str):
        raise InputError("a signal needs a name; to give its column by number, write signals = {dt = 3}")
    return symbol(name)


def slots(problem: ProblemData) -> list[str]:
    """Return the name of the column for each value of a row: its inputs, outputs, true states and signals."""
    names = default_names(problem)
    states = names["states"] if has_states(problem) else [""] * problem.n
    return [*names["inputs"], *names["outputs"], *states, *problem.columns.signals]


def with_reading(problem: ProblemData, log: Mapping[str, Any], scope: Scope) -> ProblemData:
    """Read delay and wrap, which need the problem's columns."""
    _all_or_none_by_number(problem)
    with place("delay"):
        delay = {name: _rows(key, value) for key, name, value in _by_column(problem, log.get("delay", {}))}
    with place("wrap"):
        wrap = {}
        for key, name, value in _by_column(problem, log.get("wrap", {})):
            with place(key):
                wrap[name] = scope.positive(value)
    moved = tuple((name, rows) for name, rows in delay.items() if rows)
    return replace(problem, columns=replace(problem.columns, delay=moved, wrap=tuple(wrap.items())))


def _all_or_none_by_number(problem: ProblemData) -> None:
    columns = problem.columns
    numbers, names = dict(columns.numbers), default_names(problem)
    needed = [*names["inputs"], *names["outputs"], *(columns.states or ()), *columns.signals]
    for name in (*needed, *filter(None, [columns.time])) if numbers else ():
        if name not in numbers:
            raise InputError(f"some columns are given by number, so {quoted(name)} needs a number too")
    if numbers and problem.irregular and not columns.time:
        raise InputError('sample_time = "log" needs the number of the time column, as in time = 1')
    if len(set(needed)) < len(needed) and numbers:
        raise InputError("a signal has the name of an input, an output or a state; choose another")


def _rows(key: str, value: Any) -> int:
    return count(value, -limits.DELAY, limits.DELAY, key)


def _by_column(problem: ProblemData, entries: Any) -> Iterator[tuple[str, str, Any]]:
    """Yield each key of a table, the column that it means, and its value.

    A key is the column's name or, failing that, its default name, a bare u, y or x, or its number.
    """
    own, plain = slots(problem), slots(with_default_names(problem, tuple(_LETTERS)))
    meanings = {str(number): name for name, number in problem.columns.numbers if name in own}
    for letter, names in zip(_LETTERS.values(), default_names(problem).values(), strict=True):
        if len(names) == 1 and names[0] in own:
            meanings[letter] = names[0]
    meanings |= {default: name for default, name in zip(plain, own, strict=True) if default and name}
    meanings |= {folded(name): name for name in own if name}
    seen = set()
    for key, value in table({str(key): value for key, value in table(entries).items()}).items():
        name = key if key and key in own else meanings.get(folded(key))
        if name is None:
            raise InputError(
                f"{quoted(key)} is none of the log's columns{suggestion(key, filter(None, own))}"
            )
        if name in seen:
            raise InputError(f"the column {quoted(name)} is given twice")
        seen.add(name)
        yield key, name, value


def log_table(problem: ProblemData) -> dict[str, Any]:
    """Return [log] as a problem file has it."""
    columns, numbers = problem.columns, dict(problem.columns.numbers)
    written: dict[str, Any] = {
        key: [numbers.get(name, name) for name in getattr(columns, key) or ()] for key in _LETTERS
    }
    written |= {
        "signals": {name: numbers[name] for name in columns.signals} if numbers else columns.signals,
        "time": numbers.get(columns.time or "", columns.time),
        "optional": columns.optional,
        "delay": dict(columns.delay),
        "wrap": dict(columns.wrap),
    }
    return {key: value or False for key, value in written.items() if value or value == ""}
