"""What is known of the trajectories in a case; how a case branches, and which cases are merged.

The branches are those of the checker's rules, and are written apart from them, so that a slip in either shows as a
refused certificate. The merging is our choice: any would be sound.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from exact.model.problem import Outliers

_SHORTEST_RANGE = 4


class Label(NamedTuple):
    """The samples that are known to be outliers, and the steps between which a fault has set in, if it has."""

    outliers: frozenset[int] = frozenset()
    onset: tuple[int, int] | None = None


def branches(label: Label, k: int, may_fail: bool, budget: Outliers | None) -> Iterator[Label]:
    """Yield the labels of a case's branches at step k: by whether a fault makes this move,
    then by whether k is an outlier.
    """
    for onset in (None, (k - 1, k - 1)) if may_fail and k and not label.onset else (label.onset,):
        yield Label(label.outliers, onset)
        if budget and budget.allow(label.outliers, k):
            yield Label(label.outliers | {k}, onset)


def common(labels: Sequence[Label]) -> Label:
    """Return what all the labels say."""
    outliers = frozenset.intersection(*(label.outliers for label in labels))
    onsets = [label.onset for label in labels if label.onset]
    if len(onsets) < len(labels):
        return Label(outliers)
    return Label(outliers, (min(first for first, _ in onsets), max(last for _, last in onsets)))


class Merging:
    """Keeps the number of cases bounded.

    Failed cases are kept by ranges of onsets. The newest range takes in each new case, until there is room for another.
    The older ones are left to die out, and so date the fault. Within a range, cases forget their oldest doubtful outliers.
    """

    def __init__(self, budget: Outliers | None, effort: float, states: int, spare: int = 0) -> None:
        """`spare` further cases put off the forgetting."""
        self._may_wait = max(1, round((1 if states == 2 else 2) * effort))
        """So many cases of the newest onset range go on unmerged. Outside the plane, a merge costs several steps."""
        self._in_an_old_range = max(1, round(effort))
        self._most_ranges = max(2, round(3 * effort))
        self._most = max(budget.most + 1, round((budget.most + 2 + spare) * effort)) if budget else 1
        self._starts: list[int] = []
        """The first onset of each onset range that is alive."""

    def begin(self, k: int, labels: Sequence[Label]) -> None:
        """Decide whether a fault that makes the move to step k starts an onset range, given all the cases so far."""
        self._starts = sorted({self._onset_range(label) for label in labels if label.onset})
        grown = not self._starts or k - 1 - self._starts[-1] >= _SHORTEST_RANGE
        if grown and len(self._starts) < self._most_ranges:
            self._starts.append(k - 1)

    def groups(self, k: int, labels: Sequence[Label]) -> list[list[int]]:
        """Return the groups of two or more cases that are to go on as one."""
        onset_ranges: dict[int, list[int]] = {}
        for i, label in enumerate(labels):
            onset_ranges.setdefault(self._onset_range(label), []).append(i)
        newest = self._starts[-1] if self._starts else None
        crowded = (
            own
            for start, own in onset_ranges.items()
            if len(own) > (self._may_wait if start == newest else self._in_an_old_range)
        )
        found = (group for own in crowded for group in self._by_outliers(k, labels, own))
        return [group for group in found if len(group) > 1]

    def _onset_range(self, label: Label) -> int:
        return max(start for start in self._starts if start <= label.onset[0]) if label.onset else -1

    def _by_outliers(self, k: int, labels: Sequence[Label], members: list[int]) -> list[list[int]]:
        """Cases that end in runs of outliers of different lengths stay apart, so that each must soon take a measurement."""
        steps = sorted({step for i in members for step in labels[i].outliers})
        for forgotten in (-math.inf, *steps):
            groups: dict[object, list[int]] = {}
            for i in members:
                outliers, run = labels[i].outliers, 0
                while k - run in outliers:
                    run += 1
                groups.setdefault((run, frozenset(step for step in outliers if step > forgotten)), []).append(
                    i
                )
            if len(groups) <= self._most:
                break
        return list(groups.values())
