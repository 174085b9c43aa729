"""Constant parameters: a box is ruled out if the steps that have been taken cannot have been taken by its model.

The facts of those steps hold for every admissible trajectory, and so for those whose parameters lie in the box. As the
parameters never change, such a trajectory has made each of its moves by the box's model.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from ..base.errors import require, require_count
from ..base.proofs import Combine, Fact
from ..base.rationals import affine
from ..base.records import Divisions, Part
from ..base.statement import Box
from ..plant.cover import cover
from ..plant.models import Model
from .frames import Frame, move
from .proof import excess


def refute(frames: Sequence[Frame], model: Model, fact: Fact) -> None:
    """Require a contradiction at the newest of `frames`, with `model` in place of each move's own."""
    c, b, proof = fact
    require(not any(c) and b < 0, "a refutation must be a contradiction")
    reached = frames[: 2 + sum(not isinstance(rule, Combine) for rule in proof.rewrites)]
    again = [replace(frame, move=move(model, frame.u, before)) for frame, before in pairwise(reached)]
    require(
        excess([*again, reached[-1]], affine(c, b), proof) <= 0,
        "a refutation's bound is below what its proof gives",
    )


def sift(
    boxes: list[Box], frames: Sequence[Frame], divisions: Divisions, model_of: Callable[[Part], Model]
) -> list[Box]:
    """Replace boxes by parts that cover them, and return those that are not refuted."""
    require_count(divisions, len(boxes), "the sieve's boxes")
    left = []
    for box, parts in zip(boxes, divisions, strict=True):
        if parts is None:
            left.append(box)
            continue
        cover(box, [part.box for part in parts])
        for part in parts:
            if part.refutation is None:
                left.append(part.box)
            else:
                refute(frames, model_of(part), part.refutation)
    return left


def holds_all(around: Box, boxes: Sequence[Box]) -> None:
    """Require that each box lies in `around`."""
    for box in boxes:
        inside = all(low <= a and b <= high for (a, b), (low, high) in zip(box, around, strict=True))
        require(inside, "a box that is left lies outside the cell's new box")
