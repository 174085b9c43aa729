"""Finds a problem's columns among the names in a log."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from exact.base.errors import InputError, quoted, suggestion
from exact.model.problem import ProblemData
from svocert._files.base.times import Role, role, time_column

_NOT_TEXT = re.compile(r"[\s']*([-+=@#%]|//)")


def folded(name: str) -> str:
    """Return a name without the differences that saving and typing bring."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def as_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula, or a reader take for a comment."""
    return f"'{name}" if _NOT_TEXT.match(name) else name


def default_names(problem: ProblemData) -> dict[str, list[str]]:
    """Return the name of each input, output and state column."""
    sizes = {
        "inputs": ("u", problem.inputs),
        "outputs": ("y", len(problem.noise)),
        "states": ("x", problem.n),
    }
    return {
        kind: list(getattr(problem.columns, kind) or (f"{letter}{i + 1}" for i in range(size)))
        for kind, (letter, size) in sizes.items()
    }


def with_default_names(problem: ProblemData, kinds: Sequence[str]) -> ProblemData:
    """Return the problem without its own names for these groups of columns."""
    unnamed: dict[str, Any] = dict.fromkeys(kinds)
    return replace(problem, columns=replace(problem.columns, **unnamed)) if kinds else problem


def _as_named(problem: ProblemData, names: Sequence[str]) -> ProblemData:
    """Drop optional names where the log has the default ones, or lacks some of the states."""
    keys, kinds = set(map(folded, names)), []
    for kind in problem.columns.optional:
        plain = default_names(with_default_names(problem, [kind]))[kind]
        has_defaults = keys >= set(plain) or (len(plain) == 1 and plain[0][0] in keys)
        # Letter case counts here, or the time "t" would pass for the true value of a temperature "T".
        if has_defaults or (kind == "states" and not set(names) >= set(problem.columns.states or ())):
            kinds.append(kind)
    return with_default_names(problem, kinds)


def has_states(problem: ProblemData) -> bool:
    """Tell whether a log can hold true states. A measurement that is named x1 is not that state's true value."""
    if problem.columns.numbers:
        return problem.columns.states is not None
    names = default_names(problem)
    taken = set(map(folded, (*names["inputs"], *names["outputs"], *problem.columns.signals)))
    return problem.columns.states is not None or taken.isdisjoint(names["states"] + ["x"] * (problem.n == 1))


@dataclass(frozen=True)
class Layout:
    """The position of each column that matters."""

    names: Sequence[str]
    inputs: list[int]
    outputs: list[int]
    states: list[int]
    signals: list[int]
    time: int | None
    spare: Sequence[int] = ()
    """The other columns, in which a clock may be looked for; none if the problem says where the time is."""
    time_unit: str = ""
    """What a row of units says of the time column."""

    @property
    def values(self) -> list[int]:
        """The columns that are read as numbers."""
        return [*self.outputs, *self.inputs, *self.states, *self.signals]


def known_names(problem: ProblemData) -> set[str]:
    """Return every name under which the problem looks for values, folded."""
    groups = (
        *default_names(problem).values(),
        *default_names(with_default_names(problem, problem.columns.optional)).values(),
        problem.columns.signals,
        "uyx",
    )
    return {folded(name) for names in groups for name in names}


def may_matter(problem: ProblemData) -> Callable[[str, bool], bool]:
    """Return a test of whether a name can be that of one of the problem's columns or, for a vector, of a clock."""
    sought = known_names(problem) | {folded(problem.columns.time or "")}
    return lambda name, vector: folded(name) in sought or (vector and role(name, first=True) != Role.OTHER)


def _as_written(problem: ProblemData, header: Sequence[str]) -> list[str]:
    """Return the names in a header, without the apostrophe that `as_text` gives one of the problem's."""
    columns = problem.columns
    groups = (columns.inputs, columns.outputs, columns.states, columns.signals, [columns.time or ""])
    own = {as_text(name): name for names in groups for name in names or ()}
    return [own.get(name.strip(), name).strip() for name in header]


def _by_number(problem: ProblemData, header: Sequence[str], outputs: bool) -> Layout:
    columns, names = problem.columns, default_names(problem)
    index = {name: number - 1 for name, number in columns.numbers}
    groups = (names["inputs"], names["outputs"] * outputs, (columns.states or ()) * outputs, columns.signals)
    u, y, x, signals = ([index[name] for name in group] for group in groups)
    return Layout(header, u, y, x, signals, index.get(columns.time or ""))


def layout(
    problem: ProblemData, header: Sequence[str], outputs: bool = True, origins: Sequence[str] = ()
) -> Layout:
    """Match the header against the problem. Letter case and spacing count only where they must.

    Messages give a column's number or, in a file of variables, its entry in `origins`.
    """
    if problem.columns.numbers:
        return _by_number(problem, header, outputs)
    names = _as_written(problem, header)
    problem = _as_named(problem, names)
    columns = problem.columns
    keys, owners = list(map(folded, names)), dict[int, str]()

    def find(*spellings: str) -> int | None:
        for pool, wanted in ((names, spellings), (keys, tuple(map(folded, spellings)))):
            hits = [i for i, name in enumerate(pool) if name in wanted]
            if len(hits) > 1:
                first, second = (quoted(origins[i]) if origins else i + 1 for i in hits[:2])
                raise InputError(f"columns {first} and {second} both match {quoted(spellings[0])}")
            if hits:
                owner = owners.setdefault(hits[0], spellings[0])
                if owner != spellings[0] and folded(owner) == folded(spellings[0]):
                    raise InputError(
                        f"column {hits[0] + 1} matches both {quoted(owner)} and {quoted(spellings[0])}"
                    )
                return hits[0]
        return None

    def group(kind: str, wanted: Sequence[str], optional: bool = False) -> list[int]:
        bare = len(wanted) == 1 and not getattr(columns, kind)
        found = [find(name, name[0]) if bare else find(name) for name in wanted]
        # A lone "x" or "x1" beside a larger state is more likely a mistake than another quantity.
        if optional and all(index is None for index in found):
            return []
        for name, index in zip(wanted, found, strict=True):
            if index is None:
                raise InputError(
                    f"missing column {quoted(name)}{suggestion(name, names).replace('expected one of', 'found')}"
                )
        return [index for index in found if index is not None]

    wanted = default_names(problem)
    y = group("outputs", wanted["outputs"]) if outputs else []
    u, signals = group("inputs", wanted["inputs"]), group("signals", columns.signals)
    with_states = outputs and has_states(problem)
    x = group("states", wanted["states"], optional=columns.states is None) if with_states else []
    if columns.time is not None:
        time = group("time", [columns.time])[0] if columns.time else None
        # A time that is called X is not the true state x.
        return Layout(names, u, y, [] if x == [time] and columns.states is None else x, signals, time)
    used = {*y, *u, *x, *signals}
    spare = [i for i in range(len(names)) if i not in used]
    return Layout(names, u, y, x, signals, time_column(names, spare), spare)
