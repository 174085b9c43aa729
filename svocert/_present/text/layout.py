"""Plain text for a terminal: escaped, and in columns."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import assert_never

from svocert._present.text.blocks import Block, Conditional, Table, Text, Verbatim

WIDTH = 100


def safe(text: object) -> str:
    """Return text from a file with its control characters escaped."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def _grid(rows: Iterable[Sequence[object]]) -> str:
    """Return rows in aligned columns."""
    cells = [list(map(safe, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _wrapped(lines: Iterable[str], indent: str = "", bullet: str = "") -> Iterator[str]:
    """Yield each line escaped, and broken to fit the width. A name or a path is never broken."""
    for line in lines:
        yield textwrap.fill(
            safe(line),
            WIDTH,
            initial_indent=indent + bullet,
            subsequent_indent=indent + " " * len(bullet),
            break_long_words=False,
            break_on_hyphens=False,
        )


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Text():
            yield from _wrapped(block.opening)
            yield from _wrapped(block.items, bullet="- ")
            yield from _wrapped(block.closing)
        case Table():
            rows = [block.head, *block.rows]
            if max(map(len, _grid(rows).splitlines())) > WIDTH:
                rows = [[cell for i, cell in enumerate(row) if i != block.optional] for row in rows]
            yield _grid(rows)
        case Conditional():
            yield from _wrapped([f"{block.premise}:"])
            if block.ranges:
                yield _grid(("", *row) for row in block.ranges)
            yield from _wrapped(block.remarks, indent="  ")
        case Verbatim():
            yield from map(safe, block.lines)
        case _:
            assert_never(block)


def terminal(blocks: Iterable[Block]) -> str:
    """Lay blocks out for a terminal. An empty line parts them, unless both are sentences on one topic."""
    paragraphs: list[list[str]] = []
    last: Block | None = None
    for block in blocks:
        if lines := list(_lines(block)):
            if isinstance(block, Text) and isinstance(last, Text) and block.topic is last.topic:
                paragraphs[-1] += lines
            else:
                paragraphs.append(lines)
            last = block
    return "\n\n".join("\n".join(lines) for lines in paragraphs)
