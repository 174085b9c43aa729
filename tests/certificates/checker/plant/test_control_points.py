"""The rule for control points, over a piece of an expansion's box."""

import itertools
import math
import random
from fractions import Fraction as F

import pytest
from small_proofs import intervals, statement, truth

from certificates.checker.base.errors import Rejected
from certificates.checker.base.polynomials import value
from certificates.checker.base.taylor import Taylor
from certificates.checker.plant.control_points import _powers_of_delta, control_points
from certificates.checker.plant.enclosure import Expanded, enclosure
from certificates.checker.read.enclosure import read_enclosure, read_expansion

TINY = F(1, 2**30)


def check(terms, piece, degree, points, remainder):
    """Apply the rule to a polynomial with one entry."""
    X = Taylor({a: [[c << 40]] for a, c in terms.items()}, [[0]], max(map(sum, terms)), 40)
    control_points(X, intervals(*piece), degree, [[[F(v)]] for v in points], [[remainder]])


@pytest.mark.parametrize(
    ("terms", "piece", "degree", "points", "least"),
    [
        # δ² = 1/4 + ε/2 + ε²/4 on [0, 1]: a parabola, then the line that is nearest to it.
        ({(2,): 1}, [(0, 1)], 2, [0, 0, 1], 0),
        ({(2,): 1}, [(0, 1)], 3, [0, 0, "1/3", 1], 0),
        ({(2,): 1}, [(0, 1)], 1, ["-1/8", "7/8"], "1/8"),
        ({(2,): -1}, [(-1, 0)], 1, ["-7/8", "1/8"], "1/8"),
        ({(3,): 1}, [(-1, 1)], 1, [0, 0], 1),
        # 8δ³ = −1 + 3ε − 3ε² + ε³ on [−1, 0]: the losses do not cancel.
        ({(3,): 8}, [(-1, 0)], 1, ["-11/2", "1/2"], "5/2"),
        ({(2,): 1, (3,): -1}, [(-1, 1)], 1, ["1/2", "1/2"], "3/2"),
        # A product of different variables loses nothing, and the last one changes fastest.
        ({(1, 1): 1, (1, 0): 2}, [(0, 1), (-1, 0)], 1, [0, 0, 1, 2], 0),
        ({(2, 0): 2, (0, 2): 4}, [(-1, 1), (-1, 1)], 1, [3] * 4, 3),
        ({(1, 2): 9}, [(0, 1), ("1/3", "1/3")], 1, [0, 1], 0),
    ],
)
def test_the_least_remainder(terms, piece, degree, points, least):
    piece, least = [tuple(map(F, side)) for side in piece], F(least)
    check(terms, piece, degree, points, least)
    with pytest.raises(Rejected, match="too narrow"):
        check(terms, piece, degree, points, least - TINY)
    for i, shift in itertools.product(range(len(points)), (-TINY, TINY)):
        with pytest.raises(Rejected, match="too narrow"):
            check(terms, piece, degree, [F(v) + shift * (i == j) for j, v in enumerate(points)], least)
    with pytest.raises(Rejected, match=f"control points must be a list of {len(points)}"):
        check(terms, piece, degree, points[1:], least)


@pytest.mark.parametrize("degree", [1, 2, 3, 7])
def test_each_power_is_near_the_mean_of_its_points(degree):
    draw = random.Random(degree)
    for _ in range(10):
        (side,) = intervals(sorted(F(v, 21) for v in draw.sample(range(-21, 22), 2)))
        points, lost, denominator = _powers_of_delta(side, 6, degree)
        for e, t in itertools.product(range(7), (F(0), F(2, 7), F(1, 2), F(1))):
            weights = [math.comb(degree, i) * t**i * (1 - t) ** (degree - i) for i in range(degree + 1)]
            mean = sum(weight * row[e] for weight, row in zip(weights, points, strict=True))
            power = value({(e,): F(1)}, [side.low + t * (side.high - side.low)])
            assert abs(power * denominator - mean) <= lost[e]
        assert not any(lost[: degree + 1])


def cited(remainder, period=(0.5, 0.5), around=(-0.5, 0.5), number=0):
    """Check the plant at p = 0 and p = 1/2 as the points of that piece."""
    read, box = statement(), [[0, 0.5], [0, 0]]
    request = {"box": [list(around), [0, 0]], "period": list(period), "degree": 8, "slices": 1}
    points = [[list(map(float, truth(a)[0]))] for a in (-1, -0.5)]
    given = {
        "degree": 1,
        "slices": 1,
        "pieces": [{"box": box, "points": points, "expansion": number}],
        "remainder": [[remainder, 9, 9, 9]],
    }
    expansions = [Expanded(read, read_expansion(request, read))]
    return enclosure(read, intervals(*box), read_enclosure(given, read), expansions)


def test_a_piece_of_a_shared_expansion():
    # exp((p − 1)/2) is 0.00537 below its chord at p = 1/4.
    assert len(cited(0.0062).vertices) == 2
    with pytest.raises(Rejected, match="column 1"):
        cited(0.00537)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"around": (-0.5, 0.49)}, "leaves its expansion"),
        ({"around": (0.01, 0.5)}, "leaves its expansion"),
        ({"period": (0.25, 0.49)}, "leaves its expansion"),
        ({"period": (0.51, 0.51)}, "leaves its expansion"),
        ({"number": 1}, "has not been made"),
    ],
)
def test_a_piece_must_lie_in_its_expansion(change, reason):
    with pytest.raises(Rejected, match=reason):
        cited(9, **change)
