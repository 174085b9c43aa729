"""The plant made linear in (x, θ), against the plant itself."""

from fractions import Fraction as F
from itertools import product

import pytest
from small_proofs import STATEMENT, sample

from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import affine, inner, vec
from certificates.checker.plant.linear import Lifting, Linearisation
from certificates.checker.plant.premises import premises_of
from certificates.checker.read.statement import read_statement
from certificates.checker.rules.frames import Frame
from certificates.checker.rules.proof import follow


def plant(power):
    """x⁺ = φ·x + u and y = φ·x, where φ is that power of a."""
    features = {"numerators": [[[[power], 1]]], "denominator": [[[0], 1]]}
    return STATEMENT["plant"] | {"output": [[0, 0]], "output_terms": [[[1, 0, 0]]], "features": features}


def linearised(power, ends, **changes):
    changes = {"plant": plant(power), "regions": [["R", [list(ends)]]], "constant": True} | changes
    read = read_statement(STATEMENT | {"disturbance": [0]} | changes)
    first = read.plant or sample(read, {"k": 0, "u": [0], "y": [0], "plant": plant(power)}).plant
    return read, Linearisation(Lifting(read, read.regions["R"], first), read.regions["R"], [])


@pytest.mark.parametrize("power", [1, 2, 3, 4])
@pytest.mark.parametrize(("ends", "slack"), [((-1, 1), 20), (("1", "101/100"), F(1, 10))])
@pytest.mark.parametrize("states", [(1, 3), (-3, -1)])
def test_the_move_and_both_strips_hold_the_plant_and_little_more(power, ends, slack, states):
    read, linear = linearised(power, ends)
    (low, high), point, sides = map(F, ends), [sum(states) / 2], [F(states[1]), F(-states[0])]
    for a, x, sign in product((low, (low + high) / 2, high), states, (1, -1)):
        # The noise is on its bound, so one strip is tight.
        given = sample(read, {"k": 0, "u": [5], "y": [str(a**power * x - sign)]})
        state = vec([F(x), a, 1.0])
        strips = linear.strips(premises_of(read, given), point, sides)
        assert -slack <= max(inner(row, state) for row in strips) <= 0
        before = Frame([], [*sides, high, -low])
        now = Frame([], [None] * 4, linear.move(given, None, point, sides))
        goal = affine([F(sign), F(0)], sign * (a**power * x + 5))
        assert 0 <= inner(follow([now, before], goal), state) <= slack


def test_each_samples_plant_must_have_the_same_features():
    read, linear = linearised(1, (0, 1), plant=None)
    other = sample(read, {"k": 1, "u": [0], "y": [0], "plant": plant(2)})
    with pytest.raises(Rejected, match="features change from sample to sample"):
        linear.dynamics(other.plant, None)
