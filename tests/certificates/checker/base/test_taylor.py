"""Taylor models, against mpmath and exact arithmetic."""

import itertools
import math
import random
from fractions import Fraction as F

import mpmath
import pytest
from small_proofs import exact, holds, value

from certificates.checker.base.errors import Rejected
from certificates.checker.base.taylor import Taylor, beside, exponential, series_length


def test_each_operation_holds_its_extremes_in_coarse_arithmetic():
    draw = random.Random(0)
    for _ in range(150):
        a, b = (
            Taylor({(i,): [[draw.randint(-9, 9)]] for i in range(3)}, [[draw.choice([0, 0, 1, 5])]], 2, 2)
            for _ in "ab"
        )
        terms = {(i,): [[F(draw.randint(-99, 99), 37)]] for i in range(2)}
        for delta, s, t in itertools.product((-1, 1), repeat=3):
            ((x,),), ((y,),) = value(a, delta, s), value(b, delta, t)
            assert holds(a @ b, delta, [[x * y]])
            assert holds(a + b, delta, [[x + y]])
            assert holds(a / 7, delta, [[x / 7]])
            assert holds(a.size, delta, [[x]])
            assert holds(beside([a, b.size]), delta, [[x, y]])
            assert holds(Taylor.of(terms, 1, 2), delta, [[terms[0,][0][0] + delta * terms[1,][0][0]]])


def test_the_errors_are_no_larger_than_stated():
    a, b = Taylor({(0,): [[8]], (1,): [[-4]]}, [[2]], 1, 2), Taylor({(0,): [[12]], (1,): [[4]]}, [[4]], 1, 2)
    # 2·20 + 8·4 + 4·8 over 4, and a unit for each rounding.
    assert a @ b == Taylor({(0,): [[24]], (1,): [[-4]]}, [[29]], 1, 2)
    assert a / 2 == Taylor({(0,): [[4]], (1,): [[-2]]}, [[4]], 1, 2)
    assert (a.size.error, beside([a, b.size]).terms[1,]) == ([[14]], [[-4, 0]])


@pytest.mark.parametrize("rate", [F(1, 16), F(-1, 8), F(3), F(-40)])
def test_the_exponential_and_its_mean(rate):
    X, mean = exponential(Taylor.of({(): [[rate]]}, 0, 60), abs(rate), True)
    truth = exact(mpmath.matrix([[mpmath.exp(mpmath.mpf(rate.numerator) / rate.denominator)]]))
    assert holds(X, 0, truth)
    assert X.error[0][0] < 2**16
    assert (truth[0][0] - 1) / rate <= value(mean, 0, 1)[0][0] <= 1.15 * (truth[0][0] - 1) / rate


@pytest.mark.parametrize(("rate", "reason"), [(2**96, "too stiff"), (2000, "too large")])
def test_limits(rate, reason):
    with pytest.raises(Rejected, match=reason):
        exponential(Taylor.of({(): [[F(rate)]]}, 0, 60), F(rate), False)


def test_the_series_is_as_long_as_its_bound_needs():
    assert [series_length(bits) for bits in (3, 4, 8, 9, 13, 14)] == [1, 2, 2, 3, 3, 4]
    for bits in range(64, 90):
        last, first = (
            F(2, 16**k * math.factorial(k)) for k in (series_length(bits) - 1, series_length(bits))
        )
        assert first <= F(1, 2**bits) < last


def test_curvature_and_widening_count_magnitudes():
    T = Taylor.of({(0,): [[F(5)]], (2,): [[F(-1)]], (3,): [[F(1)]]}, 3, 8)
    assert T.curvature(0) == [[(2 + 6) << 8]]
    assert T.widened([[F(1, 3)]]).error[0][0] - T.error[0][0] == 86


def test_a_raised_error_is_rounded_up():
    T = Taylor({(): [[0, 0, 0]]}, [[1, 1, 1]], 0, 8)
    assert T.raised(F(2, 3), [[0, 4, 9]]).error == [[1, 4, 7]]
