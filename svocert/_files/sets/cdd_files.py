"""The .ine and .ext formats of cdd and lrs.

A comment `* k=3 region="name" stage=after` before a block says which set it is. A keyword that only one of the
two programs knows has that program's meaning. Where they would read different sets, the file is refused.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Q, Row, rational, text
from svocert._files.sets.cdd_blocks import CddBlock, Line, split

_STEP = re.compile(r"\s*\*\s*k\s*=\s*([0-9]{1,12})\b(?![.,/][0-9])")
_FIELD = re.compile(r'\b(region|stage)\s*=\s*(?:("(?:[^"\\]|\\["\\]|\\u[0-9a-f]{4})*")|([^\s,;]+))')
_WHOLE = re.compile("[0-9]{1,9}")

_REPRESENTATIONS = ("h-representation", "v-representation")
_EQUALITIES = ("linearity", "equality", "partial_enum")
_OTHER_SET = ("project", "preprojection", "eliminate", "extract", "voronoi", "strict_inequality")
"""Options under which the rows stand for another set than their own."""

_PARTIAL_OUTPUT = re.compile(
    r"\*(maxoutput|maxdepth|mindepth|maxcobases|truncate|countonly|restart\b|voronoi|(?:lower|upper) bound on)",
    re.IGNORECASE,
)
_TOTALS = re.compile(r"\*Totals: *(?:vertices|facets)=([0-9]{1,9})")
_INFEASIBLE = ["No", "feasible", "solution"]
_COMMENTED_EQUALITIES = re.compile(rf"\s({'|'.join(_EQUALITIES)})\s+[1-9][0-9]*[\s,]+[0-9]")


def block(region: str, k: int, rows: Sequence[Row]) -> str:
    """Return one set. cdd's rows mean b − c·x ≥ 0."""
    table = [" ".join(map(text, (b, *(-v for v in c)))) for c, b in rows]
    head = [f"* k={k} region={json.dumps(region)}", "H-representation", "begin"]
    return "\n".join([*head, f"{len(rows)} {len(rows[0][0]) + 1} rational", *table, "end", ""])


@dataclass(frozen=True)
class _Keyword:
    """A word that bears on a block's meaning."""

    name: str
    line: int
    numbers: tuple[int, ...] = ()
    in_title: bool = False
    """It follows other words, so it may be part of a title."""


@dataclass
class _Set:
    """A block, with what is said before it and after it."""

    block: CddBlock
    label: dict[str, Any] = field(default_factory=dict)
    before: list[_Keyword] = field(default_factory=list)
    after: list[_Keyword] = field(default_factory=list)


def read(lines: Iterable[str], n: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield (place, record) for each block."""
    blocks, gaps = split(lines)
    sets = [_Set(one) for one in blocks]
    for i, gap in enumerate(gaps):
        _share(gap, sets[i - 1] if i else None, sets[i] if i < len(sets) else None)
    for one, above, below in zip(sets, gaps, gaps[1:], strict=False):
        vertices, equal = _has_vertices(one, above), _equalities(one, above)
        with place(where := f"line {one.block.line}"):
            rows = _rows(one.block, n)
            if not one.block.counted:
                _require_whole_output(len(rows), above, below)
            record = _record(rows, vertices, equal) if rows or one.block.counted else {"empty": True}
        yield where, one.label | record


def _keywords(gap: Sequence[Line]) -> Iterator[_Keyword]:
    """Yield the keywords outside comments. Other words are titles, or options that leave the set as it is."""
    words = [
        (word.lower(), line.number, position == 0)
        for line in gap
        for position, word in enumerate(" ".join(line.words).replace(",", " ").split())
    ]
    titled = False
    for i, (word, number, first) in enumerate(words):
        titled &= not first
        name = word.rstrip(":;.")
        if name not in (*_REPRESENTATIONS, *_EQUALITIES, *_OTHER_SET, "hull", "nonnegative"):
            titled |= not _WHOLE.fullmatch(word)
            continue
        following = (words[j][0] for j in range(i + 1, len(words)))
        numbers = tuple(map(int, takewhile(_WHOLE.fullmatch, following)))
        if numbers or not titled or name not in _EQUALITIES:
            yield _Keyword(name, number, numbers, titled)


def _share(gap: Sequence[Line], last: _Set | None, coming: _Set | None) -> None:
    """Give what is said between two blocks to one of them. A label or a representation starts the coming one."""
    keywords = list(_keywords(gap))
    labels = [line for line in gap if _STEP.match(line.comment)]
    for line in gap:
        if line.words == _INFEASIBLE and (last is None or last.block.counted or len(last.block.words) > 2):
            raise InputError(
                f"line {line.number}: lrs wrote no block here; write the empty set as an inequality"
            )
    opened = last is None
    for word in keywords:
        opened |= word.name in _REPRESENTATIONS or bool(coming and labels and labels[0].number < word.line)
        # Before a block, a word such as "project" is the set's name.
        as_option = word.numbers or not (opened or (coming and word.in_title))
        if word.name == "nonnegative" or (word.name in _OTHER_SET and as_option):
            raise InputError(
                f"line {word.line}: the option {quoted(word.name)} is not supported; write that set's rows out"
            )
        if word.name in _OTHER_SET:
            continue
        if coming and (opened or (word.name == "hull" and word.in_title)):
            coming.before.append(word)
        elif coming:
            raise InputError(
                f"line {word.line}: could belong to the block before it or after it; "
                + (
                    "write 'V-representation' before 'begin' in place of 'hull'"
                    if word.name == "hull"
                    else "put it between 'H-representation' and 'begin'"
                )
            )
        elif last and not opened:
            last.after.append(word)
        else:
            raise InputError(f"line {word.line}: {quoted(word.name)} has no 'begin' after it")
    if coming and labels and (match := _STEP.match(comment := labels[-1].comment)):
        coming.label = {"k": int(match[1])} | {
            key: bare or json.loads(string, strict=False) for key, string, bare in _FIELD.findall(comment)
        }


def _has_vertices(one: _Set, above: Sequence[Line]) -> bool:
    """Tell whether the rows are generators. cdd reads `hull` only after a block, and lrs only before it."""
    declared = [word for word in one.before if word.name in _REPRESENTATIONS]
    hulls = [word for word in one.before + one.after if word.name == "hull"]
    if declared:
        # The last representation holds, in both programs.
        vertices = declared[-1].name == "v-representation"
        later = [word for word in hulls if word.line >= declared[-1].line and not word.in_title]
        if later and not vertices:
            raise InputError(
                f"line {later[0].line}: 'hull' contradicts 'H-representation', and cdd and lrs "
                "differ on which holds; remove one of them"
            )
        return vertices
    if any(not word.in_title for word in hulls):
        return True
    doubts = [(word.line, "hull") for word in hulls]
    # cdd knows no comments before a block.
    doubts += [(line.number, "V-representation") for line in above if " V-representation" in line.comment]
    if doubts:
        raise InputError(
            "line {}: {!r} may be a keyword or a remark, and cdd and lrs differ on that; ".format(*doubts[0])
            + "write 'H-representation' or 'V-representation' before 'begin'"
        )
    return False


def _equalities(one: _Set, above: Sequence[Line]) -> set[int]:
    """Return the numbers of the rows that are equalities. As in cdd, those after the block add to the others."""
    before, after = ([word for word in side if word.name in _EQUALITIES] for side in (one.before, one.after))
    if len({word.numbers for word in before}) > 1:
        raise InputError(
            f"line {before[-1].line}: is a second {quoted(before[-1].name)}; list all the rows in one"
        )
    for line in above:
        found = _COMMENTED_EQUALITIES.search(line.comment)
        if found and not any(word.line > line.number for word in before):
            raise InputError(
                f"line {line.number}: cdd obeys {quoted(found[1])} in a comment, and lrs does not; "
                "remove the line, or the comment's mark"
            )
    marked: set[int] = set()
    for word in before + after:
        rows = set(word.numbers[1:])
        if not word.numbers or word.numbers[0] != len(rows):
            raise InputError(f"line {word.line}: {word.name} must give a count, then that many row numbers")
        marked |= rows
    return marked


def _rows(found: CddBlock, n: int) -> list[list[Q]]:
    words = found.words if found.counted else ["0", *found.words]
    if len(words) < 3 or not all(map(_WHOLE.fullmatch, words[:2])) or not words[2].isalpha():
        raise InputError("expected the numbers of rows and columns, then the number type")
    height, width, values = int(words[0]), int(words[1]), list(map(rational, words[3:]))
    if width != n + 1:
        raise InputError(f"has {width} columns, but needs {n + 1}: a first one, and one for each state")
    if len(values) != height * width if found.counted else len(values) % width:
        rows = f"{height} rows" if found.counted else "rows"
        raise InputError(f"has {len(values)} numbers, but announces {rows} of {width}")
    return [values[i : i + width] for i in range(0, len(values), width)]


def _require_whole_output(height: int, above: Sequence[Line], below: Sequence[Line]) -> None:
    """Refuse output of lrs that is only a part of the set. lrs repeats its options in comments."""
    for line in above:
        if found := _PARTIAL_OUTPUT.match(line.comment):
            raise InputError(
                f"lrs ran with {quoted(found[1])} (line {line.number}), so these rows may not be the whole set"
            )
    for line in below:
        if (found := _TOTALS.match(line.comment)) and height < int(found[1]):
            raise InputError(f"has {height} rows, but lrs counts {found[1]} in line {line.number}")
    if not height and not any(line.words == _INFEASIBLE for line in below):
        raise InputError("has no rows, and lrs does not say 'No feasible solution'")


def _record(rows: list[list[Q]], vertices: bool, equal: set[int]) -> dict[str, Any]:
    if not all(1 <= i <= len(rows) for i in equal):
        raise InputError(f"linearity must give row numbers from 1 to {len(rows)}")
    if vertices:
        if equal or not all(row[0] > 0 for row in rows):
            raise InputError("a set with rays or lines needs its inequalities")
        return {"vertices": [[v / row[0] for v in row[1:]] for row in rows]}
    rows = rows + [[-v for v in rows[i - 1]] for i in sorted(equal)]
    return {"H": [[-v for v in row[1:]] for row in rows], "h": [row[0] for row in rows]}
