"""The parts of an answer. `answer.py` makes them from claims; the terminal and the pages only lay them out."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias


class Topic(Enum):
    """What a block is about. A page may put its headings and its figures by this."""

    VERDICT = auto()
    LOST_TRAJECTORY = auto()
    REGIONS = auto()
    RANGES = auto()
    HYPOTHESES = auto()
    CLOSED_LOOP = auto()
    BOUNDEDNESS = auto()
    NOT_CHECKED = auto()
    ADVICE = auto()


@dataclass(frozen=True)
class Text:
    """Some sentences, a list, and some more sentences."""

    topic: Topic
    opening: Sequence[str] = ()
    items: Sequence[str] = ()
    closing: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """Rows under headings. The `optional` column may be left out for lack of room."""

    topic: Topic
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    optional: int | None = None


@dataclass(frozen=True)
class Conditional:
    """What holds on a premise: rows of a name, an interval and when it holds; and further remarks."""

    topic: Topic
    premise: str
    ranges: Sequence[tuple[str, str, str]]
    remarks: Sequence[str]


@dataclass(frozen=True)
class Verbatim:
    """Lines that must not be broken or joined."""

    topic: Topic
    lines: Sequence[str]


Block: TypeAlias = Text | Table | Conditional | Verbatim
