"""Identifies constant parameters with one observer for all their boxes.

The observer covers the box around those that are left. A box is ruled out by a single proof, which goes back through the
observer's last steps with that box's own model. So a box that survives needs no proof at all, and the halves of a box are
tested at once, on samples that have already been seen.
"""

from collections.abc import Callable

from certificates.records import CaseRecord, Divisions, PartRecord
from exact.model.facts import Fact, Step
from exact.model.problem import Box
from exact.model.vertex_models import Model
from svocert._bank.cases import Cell
from svocert._bank.division import Divider
from svocert._bank.models import Models

EVERY = 3
"""The steps between two rounds."""
_DEPTH = 8
"""How strongly boxes at the ends of the ranges are preferred for halving."""
_SHARE = 1 / 12
"""A box is not halved below this share of what is left of a parameter's range."""


class Sieve:
    """The boxes that are left of one region."""

    def __init__(self, whole: Models, divider: Divider) -> None:
        self._divider, self._whole = divider, whole
        self._left = {whole.box: whole.part(whole.box)}

    @property
    def boxes(self) -> list[Box]:
        """The boxes that are left."""
        return list(self._left)

    @property
    def around(self) -> Box:
        """The smallest box that holds them."""
        return tuple(
            (min(lows), max(highs))
            for lows, highs in (zip(*sides, strict=True) for sides in zip(*self._left, strict=True))
        )

    def narrow(self, cell: Cell, record: CaseRecord) -> None:
        """Rule out boxes by the cell's last steps, narrow its own box to those that are left, and record both."""
        (case,) = cell.cases
        record.sieve = self._branch_and_prune(case.engine.refutation)
        if not self._left:
            case.step = Step([], epsilon=case.step.epsilon, empty=True)
        elif self.around != cell.models.box:
            cell.models = self._whole.part(self.around, fine=True)
            record.around = PartRecord(box=cell.models.box, enclosure=cell.models.enclosure)

    def _branch_and_prune(self, refute: Callable[[Model], Fact | None]) -> Divisions | None:
        """Test every box, and halve some. Returns for each box None or the records of its parts; None if nothing changed."""
        before = self.boxes
        owners = {box: i for i, box in enumerate(before)}
        parts: list[list[PartRecord]] = [[] for _ in before]

        def test(models: Models, owner: int) -> None:
            assert models.fixed is not None
            if fact := refute(models.fixed):
                parts[owner].append(PartRecord(box=models.box, refutation=fact, enclosure=models.enclosure))
            else:
                left[models.box], owners[models.box] = models, owner

        left: dict[Box, Models] = {}
        for box, models in self._left.items():
            test(models, owners[box])
        most = max(2, 3 * self._divider.most // 4)
        for _ in range(most):
            boxes = list(left)
            if not 0 < len(boxes) < most or not (chosen := self._divider.halving(boxes, _DEPTH, _SHARE)):
                break
            i, halves = chosen
            del left[boxes[i]]
            for half in halves:
                test(self._whole.part(half), owners[boxes[i]])

        self._left = {box: left[box] for box in sorted(left, key=owners.__getitem__)}
        for box in self._left:
            parts[owners[box]].append(PartRecord(box=box))
        records = [None if box in left else own for box, own in zip(before, parts, strict=True)]
        return records if any(records) else None
