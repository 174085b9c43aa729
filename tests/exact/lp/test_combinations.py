"""Multipliers and maximisers against cdd, with and without HiGHS."""

from random import Random

import pytest
from programs import cdd_maximum, small

from exact.base.rational import ONE, ZERO, Q, apply, box_rows, dot, scale, transpose
from exact.lp.combinations import maximiser, multipliers


@pytest.mark.parametrize("n", [1, 2, 4, 7])
def test_random_inequalities_agree_with_cdd(n):
    outcomes = set()
    for seed in range(60):
        rng = Random(seed)
        rows = [(tuple(small(rng) for _ in range(n)), small(rng) + 1) for _ in range(rng.randint(1, 4 * n))]
        rows += [(scale(a, -ONE), -b) for a, b in rows[: rng.randint(0, 1)]]
        c = tuple(small(rng) if seed % 5 else ZERO for _ in range(n))
        expected, point, weights = cdd_maximum(rows, c), maximiser(rows, c), multipliers(rows, c)
        outcomes.add(expected if isinstance(expected, str) else "optimal")
        if isinstance(expected, str):
            assert point is None and weights is None, seed
            continue
        normals, offsets = zip(*rows, strict=True)
        assert all(dot(a, point) <= b for a, b in rows), seed
        assert min(weights) >= 0 and apply(transpose(normals), weights) == c, seed
        assert dot(c, point) == dot(offsets, weights) == expected, seed
    assert outcomes == {"optimal", "infeasible", "unbounded"}


def test_a_contradiction_includes_the_violated_row():
    rows = [*box_rows([ZERO] * 2, [ONE] * 2), ((-ONE, ZERO), Q(-5))]
    weights = multipliers(rows, (ZERO, ZERO), floor=-ONE)
    assert weights[0] - weights[1] == weights[4] > 0
    assert dot([b for _, b in rows], weights) == -1


def test_no_rows():
    assert multipliers([], (ZERO,)) == [] and maximiser([], (ZERO,)) == (ZERO,)
    assert multipliers([], (ONE,)) is None and maximiser([], (ONE,)) is None
