"""How a region of constant parameters is divided into cells."""

import math
from functools import lru_cache

import numpy as np

from certificates.records import Divisions, PartRecord
from exact.model.problem import Box, ProblemData, Region
from exact.model.ratios import bisected
from exact.model.shape import uncertain
from exact.model.vertex_models import position
from float_impl.base.rounding import Array, doubles
from svocert._bank.cases import Cell
from svocert._bank.models import Models

_FINEST = 1 / 1024
_CELLS_FOR_EACH_PARAMETER, _CELLS_WITH_CASES = 16, 6
_DEPTH = 2
"""A cell in the middle of the ranges must be 1 + this/2 times as wide as one at their end, to be halved first."""


class Divider:
    """Chooses which cells to halve. It works in the coordinates in which the plant is simplest: 1/m for a mass m."""

    def __init__(self, problem: ProblemData, region: Region, effort: float) -> None:
        self._chart = problem.plant.features.chart
        self._whole = self._chart(region.box)
        self._axes = uncertain(region.box) if problem.constant_parameters else []
        # Beyond the plane a cell with cases costs ten times as much as the others.
        each = _CELLS_WITH_CASES if problem.has_cases(region) and problem.n > 2 else _CELLS_FOR_EACH_PARAMETER
        self.most = min(1000, math.ceil(each * min(len(self._axes), 4) * effort))
        """How many cells a region may have at a time."""
        self._scaled = lru_cache(maxsize=4096)(self._ends)

    def divided(self, cells: list[Cell], whole: Models) -> tuple[list[Cell], Divisions | None]:
        """Replace cells of the `whole` region by their parts, and return the record of that if any is cut."""
        parts = self.parts([cell.models.box for cell in cells])
        if all(len(boxes) == 1 for boxes in parts):
            return cells, None
        result: list[Cell] = []
        divisions: Divisions = []
        for cell, boxes in zip(cells, parts, strict=True):
            if len(boxes) == 1:
                result.append(cell)
                divisions.append(None)
                continue
            models = list(map(whole.part, boxes))
            result += [Cell(part, [case.branch(case.label) for case in cell.cases]) for part in models]
            divisions.append([PartRecord(box=part.box, enclosure=part.enclosure) for part in models])
        return result, divisions

    def parts(self, boxes: list[Box]) -> list[list[Box]]:
        """Return the parts of each box, after halving one part at a time until the budget is used."""
        parts, owners = list(boxes), list(range(len(boxes)))
        while len(parts) < self.most and (chosen := self.halving(parts)):
            i, parts[i : i + 1] = chosen
            owners.insert(i, owners[i])
        found: list[list[Box]] = [[] for _ in boxes]
        for owner, part in zip(owners, parts, strict=True):
            found[owner].append(part)
        return found

    def halving(
        self, boxes: list[Box], depth_weight: float = _DEPTH, share: float = 0.0
    ) -> tuple[int, list[Box]] | None:
        """Return which box to halve, and its halves: a wide one, at or near the end of some parameter's range.

        A side is left whole once it is below `share` of that parameter's range.
        """
        ends = np.array(list(map(self._scaled, boxes)))
        low, high = ends[:, 0], ends[:, 1]
        least, most = low.min(axis=0), high.max(axis=0)
        depth = (np.minimum(low - least, most - high) / (most - least)).min(axis=1)
        widths = np.where(high - low > np.maximum(_FINEST, share * (most - least)), high - low, 0)
        worth = widths.max(axis=1) / (1 + depth_weight * depth)
        i = int(worth.argmax())
        if not worth[i]:
            return None
        return i, list(map(self._chart, bisected(self._chart(boxes[i]), self._axes[int(widths[i].argmax())])))

    def _ends(self, box: Box) -> Array:
        """Return the low ends and the high ends, with the region scaled to [0, 1]."""
        ends = doubles(position(corner, self._whole) for corner in zip(*self._chart(box), strict=True))
        return np.asarray((ends[:, self._axes] + 1) / 2)
