"""Finds the header and the delimiter of a text log, below any title, comments or instrument's settings."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from exact.base import limits
from exact.base.errors import InputError, quoted
from exact.base.rational import is_number
from exact.model.problem import ProblemData
from svocert._files.base.times import moment
from svocert._files.logs.columns import Layout, default_names, folded, layout

DELIMITERS = (";", "\t", ",", "|", " ")
MISSING = {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none"}
COMMENT = re.compile(r"\s*(#(?![A-Z][A-Z/0]+[!?A]|#+\s*([,;\t|]|$))|%|//)")
SEARCHED = 200
"""The header is among this many lines."""
_ONE_NUMBER = re.compile(r"\s*([-+]?\d+(,\d+)?)?\s*")
_SETTING = re.compile(
    "interval|length|scale|offset|position|rate|points|size|delay|atten|probe|version|frequency|bandwidth|"
    "resolution|increment|trigger|vertical|horizontal|timebase",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TextLines:
    """Lines that can be read again and again, and what a message calls one of them."""

    lines: Callable[[], Iterator[str]]
    delimiters: Sequence[str] = DELIMITERS
    noun: str = "line"
    body: Sequence[tuple[int, str]] | None = None
    """The lines below the header with their numbers, if `lines` has only the first few."""


class LogHeader(NamedTuple):
    """The number of the header's last line, the file's delimiter, and its columns."""

    line: int
    delimiter: str
    layout: Layout


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line."""
    text = line.strip().replace("\t", " ") if delimiter == " " else line.rstrip("\n")
    if len(text) > limits.COLUMNS and delimiter != " " and text.count(delimiter) >= limits.COLUMNS:
        raise InputError(f"a line has more than the limit of {limits.COLUMNS} cells")
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"cannot be split into cells: {error}") from None


def first_lines(lines: Iterable[str], count: int = SEARCHED) -> list[str]:
    """Return this many lines, or fewer if together they are as long as the longest line may be."""
    head, size = [], 0
    for line in islice(lines, count):
        head.append(line)
        size += len(line)
        if size > limits.LINE:
            break
    return head


def width(cells: Sequence[str]) -> int:
    """Return the number of cells, without the empty ones at the end."""
    return max((i for i, cell in enumerate(cells, 1) if cell.strip()), default=0)


def _first_words(cells: Sequence[str], found: Layout) -> dict[int, str]:
    """Return the first word of each column that matters; none if the line is too short or has no time."""
    if len(cells) < width(found.names):
        return {}
    if found.time is not None and not re.match(r"\s*[-+−]?[.,]?\d", cells[found.time]):
        return {}
    return {i: re.split(r"\s|(?<=.)[#%]", cells[i].strip().lower())[0] for i in found.values}


def _is_value(word: str) -> bool:
    return is_number(word.replace(",", ".").replace("−", "-"))


def is_sample(cells: Sequence[str], found: Layout) -> bool:
    """Tell whether each column that matters starts with a value, or with a mark for a missing one."""
    words = _first_words(cells, found).values()
    given = any(words) or (bool(words) and found.time is not None)
    return given and all(word in MISSING or _is_value(word) for word in words)


def is_spoilt_sample(cells: Sequence[str], found: Layout) -> bool:
    """Tell whether a line may be a sample with a bad cell, which is a usual reason to comment it out."""
    fits = width(cells) <= len(found.names)
    telling = found.values if fits else found.outputs or found.inputs
    return any(_is_value(word) for i, word in _first_words(cells, found).items() if i in telling)


def _is_setting(candidate: LogHeader, below: Sequence[str], problem: ProblemData, outputs: bool) -> bool:
    """Tell whether a line such as "Label,CH1" only names a channel, in a list of settings above the true header.

    Each line down to that header starts with a word, and they are not just samples that have labels.
    """
    found = candidate.layout
    if 0 in found.values or found.time == 0:
        return False
    settings: list[list[str]] = []
    for line in below:
        cells = split(line, candidate.delimiter)
        if not width(cells):
            continue
        if moment(cells[0]):
            return False
        try:
            other = layout(problem, cells, outputs)
        except InputError:
            settings.append(cells)
            continue
        samples = [cells for cells in settings if is_sample(cells, found) and not _SETTING.search(cells[0])]
        return other.names != found.names and (not samples or 2 * len(samples) < len(settings))
    return False


def _fitting(candidates: Sequence[LogHeader], line: str, noun: str) -> LogHeader | None:
    """Return the header under which `line` is a row of data, if there is one."""
    fits = []
    for header in candidates:
        cells = split(line, header.delimiter)
        if width(cells) <= len(header.layout.names) and is_sample(cells, header.layout):
            fits.append(header)
    if others := [fit for fit in fits if fit.layout.values != fits[-1].layout.values]:
        raise InputError(f"{noun}s {others[0].line} and {fits[-1].line} could each be the header; remove one")
    return fits[-1] if fits else None


def find_header(text: TextLines, problem: ProblemData, outputs: bool) -> LogHeader:
    """Find the header, below any title or comments."""
    if problem.columns.numbers:
        return _above_the_data(text, problem, outputs)
    wanted = {folded(name) for names in default_names(problem).values() for name in names} | {"u", "y"}
    best: tuple[tuple[int, int], InputError] | None = None
    candidates: list[LogHeader] = []
    head = first_lines(text.lines())
    for number, line in enumerate(head, 1):
        comment = COMMENT.match(line)
        splits = [
            (delimiter, split(line[comment.end() if comment else 0 :], delimiter))
            for delimiter in text.delimiters
        ]
        if not line.strip():
            continue
        numeric = not comment and any(
            cells and all(is_number(c.strip()) or not c for c in cells) and any(cells) for _, cells in splits
        )
        if candidates and not comment and ((fit := _fitting(candidates, line, text.noun)) or numeric):
            return fit or candidates[-1]
        for delimiter, cells in splits:
            try:
                found = LogHeader(number, delimiter, layout(problem, cells, outputs))
            except InputError as error:
                score = (
                    sum(folded(cell) in wanted for cell in cells),
                    0 if comment or numeric or delimiter == " " else len(cells),
                )
                if best is None or score > best[0]:
                    best = score, InputError(f"{text.noun} {number}: {error}")
                continue
            # A title or a comment may happen to mention the columns, so the first row of data decides.
            if comment or delimiter == " ":
                candidates = [*candidates, found] if comment else [found]
                break
            if not _is_setting(found, head[number:], problem, outputs):
                return found
            break
    if candidates:
        return candidates[-1]
    if best and not best[0][0] and (first := _starts_with_data(head, text.delimiters)):
        raise InputError(
            f"{text.noun} {first}: has numbers, and no header above it. Add a line with the columns' names, or give "
            f"each column's number, from 1, under [log] in the problem file, as in {_numbered_example(problem)}"
        )
    raise best[1] if best else InputError("is empty")


def _starts_with_data(head: Sequence[str], delimiters: Sequence[str]) -> int | None:
    """Return the number of the first line that is no comment, if it holds only values."""
    for number, line in enumerate(head, 1):
        if line.strip() and not COMMENT.match(line):
            cells = [cell.strip().lower() for cell in split(line, _delimiter(line, delimiters))]
            values = [cell for cell in cells if cell not in MISSING]
            return number if values and all(_is_value(cell) or moment(cell) for cell in values) else None
    return None


def _numbered_example(problem: ProblemData) -> str:
    inputs, outputs = (list(range(1, count + 1)) for count in (problem.inputs, len(problem.noise)))
    return f"inputs = {inputs} and " * bool(inputs) + f"outputs = {[len(inputs) + j for j in outputs]}"


def _delimiter(line: str, delimiters: Sequence[str]) -> str:
    """Return the first delimiter that cuts a line into cells, none of which holds two numbers."""
    for delimiter in delimiters:
        cells = split(line, delimiter)
        if len(cells) > 1 and all(sum(map(_is_value, cell.split())) < 2 for cell in cells):
            return delimiter
    return delimiters[0]


def _is_datum(cell: str) -> bool:
    return _is_value(cell) or bool(moment(cell))


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip().lower() for cell in split(line, delimiter)]


def _is_like(cells: Sequence[str], row: Sequence[str], used: Sequence[int]) -> bool:
    """Tell whether a line's other columns show it to be a row of data like this one, whatever is in those that are used."""
    others = [(a, b) for i, (a, b) in enumerate(zip(cells, row, strict=False)) if i not in used and a]
    alike = all(a == b or (_is_datum(a) and _is_datum(b)) for a, b in others)
    return bool(others) and alike and len(cells) >= width(row)


def _above_the_data(text: TextLines, problem: ProblemData, outputs: bool) -> LogHeader:
    """Find the first row of a log whose columns go by number. A row whose values are missing or spoilt is still one."""
    found = layout(problem, [], outputs)
    used = [*found.values, *([] if found.time is None else [found.time])]
    head = first_lines(text.lines())
    for number, line in enumerate(head, 1):
        delimiter = _delimiter(line, text.delimiters)
        cells = _cells(line, delimiter)
        own = [cell for i, cell in enumerate(cells) if i in used]
        has_value = any(_is_datum(cell) or (cell and cell in MISSING) for cell in own)
        only_numbers = all(map(_is_value, cells[: width(cells)] or [""]))
        if COMMENT.match(line) or not (has_value or only_numbers):
            continue
        if len(cells) <= max(used, default=0):
            raise InputError(
                f"{text.noun} {number}: has {len(cells)} cells, but [log] asks for column {max(used) + 1}"
            )
        if (
            delimiter == ","
            and set(used) == {0}
            and all(_ONE_NUMBER.fullmatch(row) for row in head[number - 1 :])
        ):
            raise InputError(
                f"{text.noun} {number}: its comma could be a decimal mark or a delimiter; add a header"
            )
        below = next(
            (_cells(row, delimiter) for row in head[number:] if not COMMENT.match(row) and row.strip()), [""]
        )
        if (
            0 not in used
            and cells[0] not in MISSING
            and not _is_datum(cells[0])
            and any(map(_is_datum, below[:1]))
        ):
            raise InputError(
                f"{text.noun} {number}: starts with {quoted(cells[0])} where the next row has a value, so it may be "
                "a setting and not a sample; remove it, or put # before it"
            )
        above = (k for k in range(1, number) if not COMMENT.match(head[k - 1]))
        first = next((k for k in above if _is_like(_cells(head[k - 1], delimiter), cells, used)), number)
        named = max(width(cells), max(used, default=0) + 1)
        names = [str(i + 1) if i < named else "" for i in range(len(cells))]
        return LogHeader(first - 1, delimiter, layout(problem, names, outputs))
    raise InputError(f"has no row of numbers in its first {SEARCHED} {text.noun}s")
