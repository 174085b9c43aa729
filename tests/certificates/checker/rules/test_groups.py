"""Which groups of samples must include a clean one, against every placing of the outliers."""

from itertools import combinations

import pytest

from certificates.checker.base.errors import Rejected
from certificates.checker.base.statement import Outliers
from certificates.checker.rules.groups import Doubt

SAMPLES = range(7)
SUBSETS = [frozenset(own) for size in range(8) for own in combinations(SAMPLES, size)]


@pytest.mark.parametrize("most", [1, 2])
@pytest.mark.parametrize("window", [2, 3, 4, 5, 6, 9])
def test_the_bound_holds_for_every_placing_and_is_exact_for_one_sample(most, window):
    placings = [own for own in SUBSETS if all(sum(s <= k < s + window for k in own) <= most for s in SAMPLES)]
    for known in placings:
        doubt, possible = Doubt(Outliers(most, window), known), [own for own in placings if known <= own]
        for samples in (own for own in SUBSETS if own.isdisjoint(known)):
            assert doubt.most_among(samples) >= max(len(own & samples) for own in possible)
        for k in SAMPLES:
            assert doubt.is_sure(k) == all(k not in own for own in possible)


def test_the_groups_must_outnumber_the_outliers():
    doubt = Doubt(Outliers(2, 5), frozenset({1}))
    for groups in ([[2], [3, 5]], [[6], [7], [10]], [[6], [7], [8], [9], [11]]):
        doubt.require_a_clean_one(groups)
    Doubt(Outliers(1, 5), frozenset({1})).require_a_clean_one([[2, 5]])
    for groups, reason in (
        ([], "each group may hold"),
        ([[2, 3]], "each group may hold"),
        ([[2], [6]], "each group may hold"),
        ([[6], [7], [11]], "each group may hold"),
        ([[2], [2, 3]], "share a sample"),
        ([[1], [2], [3]], "known to be an outlier"),
    ):
        with pytest.raises(Rejected, match=reason):
            doubt.require_a_clean_one(groups)
