"""The search for controllers, and for a partition of a range. Nothing here is proved.

The FNARC is the best controller found for each known parameter value, the GNARC one controller for the
whole range, and an LNARC one for a region. Performance is 1 / gain.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from certificates.closed_loop import OpenLoop, System
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import Q, Vector, nearest
from exact.model.problem import Box, Region
from exact.model.shape import uncertain
from svocert._base.progress import progress
from svocert._control.synthesis import Synthesis
from svocert._model.compatibility import Use, admit
from svocert._model.problem import Problem

_MARKS = 64
"""A partition cuts the range only at multiples of 1/64 of it."""


def grid(box: Box, count: int) -> list[Vector]:
    """Return about `count` evenly spread parameter values, the corners among them."""
    dimension = max(1, len(uncertain(box)))
    each = max(2, round(count ** (1 / dimension)))
    sides = [dict.fromkeys(low + (high - low) * i / (each - 1) for i in range(each)) for low, high in box]
    return list(product(*sides))


def span(regions: Sequence[Region]) -> Box:
    """Return the box around the regions."""
    by_parameter = zip(*(region.box for region in regions), strict=True)
    return tuple((min(low for low, _ in sides), max(high for _, high in sides)) for sides in by_parameter)


class Segment(NamedTuple):
    """A region of a partition, with its LNARC and the mark at which it ends."""

    box: Box
    controller: System | None
    end: int


class Designer:
    """Designs controllers for one problem. None stands for a controller that was not found."""

    def __init__(self, problem: Problem) -> None:
        admit(problem._data, Use.CLOSED_LOOP)
        self.loop = OpenLoop(problem._data)
        self.options = problem._design
        self.whole = span(problem._data.regions)
        self.fnarc_points = grid(self.whole, 17)

    @property
    def has_one_parameter(self) -> bool:
        """Whether exactly one parameter is uncertain."""
        return len(uncertain(self.whole)) == 1

    @property
    def axis(self) -> int:
        """The index of the uncertain parameter, if there is one."""
        (axis,) = uncertain(self.whole)
        return axis

    def worst(self, K: System | None, points: list[Vector]) -> float:
        """Return the largest gain of the loop with K at these parameter values."""
        return Synthesis(self.loop, self.options, points).worst(K) if K else np.inf

    def gains(self, K: System | None, points: list[Vector]) -> list[float]:
        """Return the gain of the loop with K at each of these parameter values."""
        return [self.worst(K, [p]) for p in points]

    def _best(self, controllers: Sequence[System | None], points: list[Vector]) -> System | None:
        """Return the first of the controllers with the least worst gain."""
        return min(controllers, key=lambda K: self.worst(K, points), default=None)

    def robust(self, box: Box, starts: list[System | None], fresh: bool = True) -> System | None:
        """Design on a few values; add the worst one of a denser grid for as long as it is worse."""
        points = grid(box, 3)
        dense = grid(box, 17)
        given = [K for K in starts if K]
        candidates = list(given)
        for _ in range(4):
            check_limit()
            K = interruptible(partial(Synthesis(self.loop, self.options, points).solve, given, fresh))
            if K is None:
                break
            candidates.append(K)
            gains = self.gains(K, dense)
            if max(gains) <= 1.01 * self.worst(K, points):
                break
            points = [*points, dense[int(np.argmax(gains))]]
            given = [K]
            fresh = max(gains) == np.inf
        return self._best(candidates, dense)

    def fnarc(self, starts: list[System | None]) -> list[float]:
        """Return the FNARC's gain at each of `fnarc_points`, each design starting from the best known one."""
        gains = []
        last = None
        with progress("FNARC", len(self.fnarc_points)) as tick:
            for p in self.fnarc_points:
                check_limit()
                start = self._best([K for K in (*starts, last) if K], [p])
                synthesis = Synthesis(self.loop, self.options, [p])
                last = interruptible(partial(synthesis.solve, [start] if start else [], fresh=last is None))
                gains.append(self.worst(last, [p]))
                tick()
        return gains

    def share(self, K: System | None, box: Box, fnarc: list[float]) -> float:
        """Return 100·min_p (the FNARC's gain / K's gain) over a grid of `box`.

        The FNARC's gain is interpolated in its logarithm.
        """
        known = [nearest(p[self.axis]) for p in self.fnarc_points]
        # With no disturbance, a stable plant's best gain is zero.
        logarithms, ratios = np.log(np.maximum(fnarc, 1e-300)), []
        for p in grid(box, 9):
            fnarc_gain = np.exp(np.interp(nearest(p[self.axis]), known, logarithms))
            own = self.worst(K, [p])
            ratios.append(fnarc_gain / own if own else 1.0)
        return float(100 * min(ratios))

    def partition(self, percent: float, gnarc: System | None, fnarc: list[float]) -> list[Segment]:
        """From the low end up, take the widest region, in 64ths of the range, that reaches `percent`."""
        parts = []
        start = 0
        with progress("partition", _MARKS) as tick:
            while start < _MARKS:
                part = self._widest(start, percent, gnarc, fnarc)
                if part is None:
                    raise LimitReached(
                        f"not even 1/{_MARKS} of the range reaches {percent:g}% of the FNARC; lower percent"
                    )
                parts.append(part)
                tick(part.end - start)
                start = part.end
        return parts

    def _widest(self, start: int, percent: float, gnarc: System | None, fnarc: list[float]) -> Segment | None:
        """Try the whole rest of the range from the mark `start`, then bisect for the last end that will do."""
        good, bad = start, _MARKS + 1
        end = _MARKS
        found = None
        K = gnarc
        while bad - good > 1:
            box = self._between(start, end)
            guess = self._best([K, gnarc], grid(box, 17))
            K = self.robust(box, [guess], fresh=K is None)
            if self.share(K, box, fnarc) >= percent:
                good = end
                found = Segment(box, K, end)
            else:
                bad = end
            end = (good + bad) // 2
        return found

    def _between(self, start: int, end: int) -> Box:
        """Return the part of the range between two marks."""
        low, high = self.whole[self.axis]
        sides = list(self.whole)
        sides[self.axis] = (low + (high - low) * Q(start, _MARKS), low + (high - low) * Q(end, _MARKS))
        return tuple(sides)
