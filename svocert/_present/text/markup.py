"""HTML elements. Users' text stays text."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import assert_never

from svocert._present.text.blocks import Block, Conditional, Table, Text, Verbatim


class Html(str):
    """Markup that is ready for the page. Any other text is escaped."""


def tag(name: str, *children: object, attributes: str = "") -> Html:
    """Return an element."""
    inner = "".join(child if isinstance(child, Html) else escape(str(child)) for child in children)
    inner = inner.encode(errors="backslashreplace").decode()  # JSON can hold half of a character.
    return Html(f"<{name}{attributes}>{inner}</{name}>")


def _table(head: Sequence[str], rows: Iterable[Sequence[object]], attributes: str) -> Html:
    """Return a table with one row of headings. Each cell has the `attributes`."""
    body = (tag("tr", *(tag("td", cell, attributes=attributes) for cell in row)) for row in rows)
    return tag("table", tag("tr", *(tag("th", cell, attributes=attributes) for cell in head)), *body)


def _list(lines: Sequence[str]) -> Iterator[Html]:
    if lines:
        yield tag("ul", *(tag("li", line) for line in lines))


def elements(blocks: Iterable[Block], cell_attributes: str = "") -> Iterator[Html]:
    """Lay blocks out for a page."""
    for block in blocks:
        match block:
            case Text():
                yield from (tag("p", line) for line in block.opening)
                yield from _list(block.items)
                yield from (tag("p", line) for line in block.closing)
            case Table():
                yield _table(block.head, block.rows, cell_attributes)
            case Conditional():
                head = (block.premise, "lies in", "") if block.ranges else (f"{block.premise}:",)
                yield _table(head, block.ranges, cell_attributes)
                yield from _list(block.remarks)
            case Verbatim():
                yield tag("pre", "\n".join(block.lines), attributes=' style="white-space: pre-wrap"')
            case _:
                assert_never(block)


def notebook(title: str, blocks: Iterable[Block] = (), each_hypothesis: Text | None = None) -> Html:
    """Return blocks for Jupyter, which would align cells to the right, and typeset what is between dollar signs."""
    parts = [tag("p", tag("b", title)), *elements(blocks, ' style="text-align: left"')]
    if each_hypothesis:
        parts.append(tag("details", tag("summary", "Each hypothesis"), *elements([each_hypothesis])))
    return tag("div", *parts, attributes=' class="tex2jax_ignore mathjax_ignore"')
