"""Cuts a file of cdd or lrs into its blocks of numbers and the text between them.

Both programs read words, not lines, so `begin`, `end` and any keyword may share a line.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from exact.base.errors import InputError

_COMMENT = re.compile(r"(?<!\S)[*#]")
_UNKNOWN_COUNT = re.compile(r"\s*\*{3,}\s+(?=[0-9]+\s+(?:rational|integer)\b)")
_ABOUT_A_ROW = re.compile(r"\s*(?:[VF]#[0-9]|slack ineq:)")
_WIDER_NUMBERS = re.compile(r"\*lrs.*(?:restarting|128 ?bit|lrsgmp|lrsmp)")


@dataclass(frozen=True)
class Line:
    """A line outside the blocks, or the part of it that is."""

    number: int
    words: list[str]
    comment: str


@dataclass
class CddBlock:
    """What stands between `begin` and `end`."""

    line: int
    words: list[str] = field(default_factory=list)
    counted: bool = True
    """False if stars stand for the number of rows, as lrs writes before it knows it."""


def split(lines: Iterable[str]) -> tuple[list[CddBlock], list[list[Line]]]:
    """Return the blocks, and the text before each of them and after the last."""
    blocks: list[CddBlock] = []
    gaps: list[list[Line]] = [[]]
    block: CddBlock | None = None
    for number, line in enumerate(lines, 1):
        if block and not block.counted:
            if _ABOUT_A_ROW.match(line):
                continue
            # On an overflow, lrs leaves its block without an end, and starts again with wider numbers.
            if _WIDER_NUMBERS.match(line):
                block = None
        if block and not block.words and (stars := _UNKNOWN_COUNT.match(line)):
            block.counted, line = False, line[stars.end() :]
        start = match.start() if (match := _COMMENT.search(line)) else len(line)
        outside: list[str] = []
        for word in line[:start].split():
            if word.lower() == "begin":
                if block:
                    raise _unfinished(block)
                gaps[-1].append(Line(number, outside, ""))
                block, outside = CddBlock(number), []
            elif block is None:
                outside.append(word)
            elif word.lower() == "end":
                blocks.append(block)
                gaps.append([])
                block = None
            else:
                block.words.append(word)
        if outside or match:
            gaps[-1].append(Line(number, outside, line[start:].strip()))
    if block:
        raise _unfinished(block)
    return blocks, gaps


def _unfinished(block: CddBlock) -> InputError:
    return InputError(f"line {block.line}: this block has no 'end'")
