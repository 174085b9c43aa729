"""Which measurements a fact may rest on, if some samples are outliers.

A group of samples is clean if none of them is an outlier. Among disjoint groups that outnumber the outliers which they can
hold, one is clean. So what follows from each group's measurements alone is true.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..base.errors import require
from ..base.statement import Outliers


class Doubt(NamedTuple):
    """The budget of outliers, and the samples that are `known` to be some."""

    budget: Outliers
    known: frozenset[int]

    def most_among(self, samples: Collection[int]) -> int:
        """Return a bound on the outliers among samples that are not known to be any.

        They are taken in runs that fit in a window. Each run has what the budget leaves in any window around it.
        """
        most, window = self.budget
        left, total = sorted(samples), 0
        while left:
            run = [k for k in left if k < left[0] + window]
            starts = [run[0], *(k for k in self.known if run[-1] - window < k < run[0])]
            total += most - max(sum(start <= k < start + window for k in self.known) for start in starts)
            left = left[len(run) :]
        return total

    def is_sure(self, k: int) -> bool:
        """Tell whether the known outliers leave no room for sample k to be one."""
        return k not in self.known and self.most_among([k]) <= 0

    def require_a_clean_one(self, groups: Sequence[Collection[int]]) -> None:
        """Require that one of the groups at least is clean."""
        samples = {k for group in groups for k in group}
        require(len(samples) == sum(map(len, groups)), "two groups share a sample")
        require(samples.isdisjoint(self.known), "a group holds a sample that is known to be an outlier")
        require(len(groups) > max(0, self.most_among(samples)), "each group may hold an outlier")
