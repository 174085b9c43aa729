"""Plain text for a terminal: escaped, and in columns."""

import shlex
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100


def safe(text: object) -> str:
    """Return text from a file with its control characters escaped."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def grid(rows: Iterable[Sequence[object]]) -> str:
    """Return rows in aligned columns."""
    cells = [list(map(safe, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def wrapped(lines: Iterable[str], indent: str = "") -> list[str]:
    """Return each line escaped, and broken to fit the width. A name or a path is never broken."""
    return [
        textwrap.fill(
            safe(line),
            WIDTH,
            initial_indent=indent,
            subsequent_indent=indent + "  " * line.startswith("- "),
            break_long_words=False,
            break_on_hyphens=False,
        )
        for line in lines
    ]


def paragraphs(parts: Iterable[Sequence[str]]) -> str:
    """Join groups of lines, with an empty line between them."""
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def unchecked_text(folder: object) -> str:
    """Return what is said of a certificate whose check ran out of time. `folder` is None if it is not kept."""
    advice = (
        "Pass --out DIR to keep it."
        if folder is None
        else f"To check it, run: svocert check {shlex.quote(str(folder))}"
    )
    return f"UNDECIDED: the time limit came before the certificate was checked, so nothing is proved yet.\n{advice}"
