"""Bounds that hold whichever samples are outliers: the weakest of several, whose proofs share no doubtful sample.

Each proof is found without the samples that the earlier ones cite. An outlier that has not been proved usually spoils one
program, whose contradiction then cites few samples.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from certificates.checker.rules.groups import Doubt
from certificates.records import GroupsRecord
from float_impl.base.rounding import Array
from float_impl.window.stretch import Proved, Stretch

_MOST_GROUPS = 5
"""A log with room for more outliers is taken in parts."""

Found = TypeVar("Found")


class DespiteOutliers:
    """The `program` over these `steps`, whose frames start with two rows for each of so many `outputs`."""

    def __init__(self, program: Stretch, steps: range, outputs: int, doubt: Doubt) -> None:
        self._program, self._rows, self._doubt = program, 2 * outputs, doubt
        self._sure = set(filter(doubt.is_sure, steps))
        self._parts: list[list[int]] = [[]]
        for k in steps:
            if k not in self._sure and k not in doubt.known:
                if self._parts[-1] and doubt.most_among([*self._parts[-1], k]) >= max(
                    _MOST_GROUPS, doubt.budget.most + 1
                ):
                    self._parts.append([])
                self._parts[-1].append(k)
        self.theta: Array
        """θ at the last maximum."""

    def _by_groups(
        self, doubtful: Sequence[int], solve: Callable[[], Found | None]
    ) -> list[tuple[list[int], Found]] | None:
        """Solve again and again, until the groups that are cited outnumber their outliers. None if a solve is of no use."""
        left, cited, found = set(doubtful), set[int](), list[tuple[list[int], Found]]()
        while len(found) <= self._doubt.most_among(cited):
            self._program.measure_only(self._sure | left, self._rows)
            if (own := solve()) is None:
                return None
            group = left & self._program.cited(self._rows)
            if not group:
                return [([], own)]
            found.append((sorted(group), own))
            left, cited = left - group, cited | group
        return found

    def bound(self, k: int, side: int, worth: float) -> Proved | GroupsRecord | None:
        """Bound a side of the box at step k, if that gains this share of its width; or find a contradiction."""
        best, least = None, np.inf

        def better() -> Proved | None:
            fact = self._program.bound(k, side, worth)
            return fact if fact and (fact.side is None or fact.b < least) else None

        for part in self._parts:
            if groups := self._by_groups(part, better):
                best = GroupsRecord(groups) if groups[0][0] else groups[0][1]
                if best.side is None:
                    break
                least = best.b
        return best

    def reach(self, k: int, direction: Array) -> float | None:
        """Return such a bound on direction·(x, θ) at step k, which is not proved; None if nothing fits."""

        def solve() -> tuple[float, Array | None]:
            reached = self._program.reach(k, direction)
            return (-np.inf, None) if reached is None else (reached, self._program.theta)

        least = np.inf
        for part in self._parts:
            groups = self._by_groups(part, solve) or []
            reached, theta = max((own for _, own in groups), key=lambda own: own[0])
            if theta is None:
                return None
            if reached < least:
                least, self.theta = reached, theta
        return least
