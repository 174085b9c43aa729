"""The plants that a separation is about: those that are a margin away from every other region."""

from collections.abc import Mapping
from fractions import Fraction

from ..base.errors import require
from ..base.limits import MAX_SIZE
from ..base.statement import Box, Interval, Statement


def _away_from(box: Box, other: Box, margins: list[Fraction]) -> list[Box]:
    """Return boxes that hold each point of `box` with some parameter out of `other`'s range, by at least its margin."""
    parts, near = [], list(box)
    for r, ((low, high), (least, most), margin) in enumerate(zip(box, other, margins, strict=True)):

        def is_out(distance: Fraction, margin: Fraction = margin) -> bool:
            return distance > 0 and distance >= margin

        if is_out(least - high) or is_out(low - most):
            return [box]
        if is_out(least - low):
            parts.append([*near[:r], Interval(low, least - margin), *box[r + 1 :]])
        if is_out(high - most):
            parts.append([*near[:r], Interval(most + margin, high), *box[r + 1 :]])
        near[r] = Interval(max(low, least - margin), min(high, most + margin))
    return parts


def claimed(statement: Statement, name: str, margin: Mapping[str, Fraction]) -> list[Box]:
    """Return boxes that hold a region's plants which keep the margin; with no margin, the whole region."""
    margins, boxes = [margin.get(own, Fraction(0)) for own in statement.parameters], [statement.regions[name]]
    for other in statement.regions if margin else ():
        if other != name:
            boxes = [part for box in boxes for part in _away_from(box, statement.regions[other], margins)]
            require(len(boxes) <= MAX_SIZE, "a margin leaves more boxes than the limit")
    return boxes


def cells(statement: Statement, name: str, margin: Mapping[str, Fraction]) -> list[Box]:
    """Return the boxes that need a proof.

    Parameters that vary may move from one of those to another, so they get just one.
    """
    boxes = claimed(statement, name, margin)
    if statement.constant or not boxes:
        return boxes
    return [
        [
            Interval(min(s.low for s in sides), max(s.high for s in sides))
            for sides in zip(*boxes, strict=True)
        ]
    ]
