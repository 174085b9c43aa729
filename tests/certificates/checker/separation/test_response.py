"""The outputs of a box of plants, against those of single plants that are simulated exactly."""

from fractions import Fraction as F
from itertools import product

import pytest
from small_proofs import STATEMENT, intervals, statement, truth

from certificates.checker.base.rationals import affine, dot
from certificates.checker.base.records import Experiment
from certificates.checker.read.statement import read_statement
from certificates.checker.rules.frames import Frame
from certificates.checker.separation.overlap import markov_parameters
from certificates.checker.separation.proof import largest
from certificates.checker.separation.response import BITS, highest, ranges, response

ROUNDING = F(1, 10**40)
TWO_STATES = STATEMENT | {
    "states": 2,
    "disturbance": ["1/3"],
    "noise": ["1/7", "1/5"],
    "initial": {"vertices": [[0, 0]]},
    "plant": {
        "terms": [[["1/3", 1, 0, 1, 2], [-1, "1/5", 3, -2, 0]], [[1, 0, 0, 0, 0], [0, -1, 1, 0, 0]]],
        "output": [[1, 0, 2], [1, -1, 0]],
    },
}
BOX = Frame([], [3.0, -1.0, 1.0, 2.0])  # x1 in [1, 3], x2 in [−2, 1]


def inputs(*u, degree=2, slices=1):
    return Experiment([list(map(F, own)) for own in u], {}, degree, slices)


def outputs(read, values):
    """Yield the outputs, without noise, from each corner of x(0) and d, under u = 1, −2, 3."""
    for p, *x, first, second in product(values, (1, 3), (-2, 1), *[(F(-1, 3), F(1, 3))] * 2):
        y = []
        for a, u, d in zip((*p, 0), (1, -2, 3), (first, second, 0), strict=True):
            y += [dot(row, [*x, u]) for row in read.plant.output]
            x = [dot(row, [*x, u, d, 1]) for row in read.plant.at([a])]
        yield y


@pytest.mark.parametrize(
    ("constant", "width", "degree", "slack"),
    [(True, 0, 1, ROUNDING), (False, 0, 1, ROUNDING)]
    + [(constant, F(1, 100), degree, F(1, 2)) for constant in (True, False) for degree in (1, 2)],
)
def test_the_response_holds_every_plant_and_little_more(constant, width, degree, slack):
    read, ends = read_statement(TWO_STATES | {"constant": constant}), (F(1, 2), F(1, 2) + width)
    found = response(read, BOX, intervals(ends), inputs([1], [-2], [3], degree=degree))
    logs = list(outputs(read, [(a, a) for a in ends] if constant else list(product(ends, ends))))
    for w in ([0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, -1], [1, 0, -2, 1, 1, -1], [-1, 2, 1, 0, -1, F(1, 2)]):
        most = max(dot(w, y) for y in logs) + dot(list(map(abs, w)), read.noise * 3)
        assert most <= highest(found, BOX, list(map(F, w)), []) <= most + slack
    for (low, high), y, noise in zip(ranges(found), zip(*logs, strict=True), read.noise * 3, strict=True):
        assert 0 <= min(y) - noise - low <= slack and 0 <= high - max(y) - noise <= slack


@pytest.mark.parametrize(("constant", "most"), [(True, 0), (False, 2)])
def test_only_a_constant_parameter_cancels_between_steps(constant, most):
    # x(k+1) = a·u with a in [−1, 1], so y(1) − y(2) = a(0) − a(1).
    plant = {"terms": [[[0, 0, 0, 0]], [[0, 1, 0, 0]]], "output": [[1, 0]]}
    read = read_statement(STATEMENT | {"constant": constant, "noise": [0], "plant": plant})
    start = Frame([], [0.0, 0.0])
    found = response(read, start, intervals((-1, 1)), inputs([1], [1], [0]))
    assert most <= highest(found, start, [0.0, 1.0, -1.0], []) <= most + ROUNDING


@pytest.mark.parametrize("constant", [True, False])
def test_a_power_beyond_the_degree_is_charged(constant):
    # x(1) = a² with a in [−1, 1], which is flat at the centre.
    plant = {"terms": [[[0, 0, 0, 0]], [[0, 0, 0, 1]]], "output": [[1, 0]]}
    plant["features"] = {"numerators": [[[[2], 1]]], "denominator": [[[0], 1]]}
    read = read_statement(STATEMENT | {"constant": constant, "noise": [0], "plant": plant})
    start = Frame([], [0.0, 0.0])
    for degree in (1, 2):
        found = response(read, start, intervals((-1, 1)), inputs([0], [0], degree=degree))
        assert 1 <= highest(found, start, [0.0, 1.0], []) <= 1 + ROUNDING


def test_multipliers_keep_the_start_within_its_facts():
    # y2(0) = x1 − x2 ± 1/5 reaches 5 on the box, but a fact says that x1 − x2 ≤ 7/3.
    read, start = read_statement(TWO_STATES), Frame([affine([1.0, -1.0], F(7, 3))], BOX.sides)
    found = response(read, start, intervals((1, 1)), inputs([0], [0]))
    for weight, most in ((0.0, 5), (0.5, F(11, 3)), (1.0, F(7, 3)), (2.0, F(14, 3))):
        bound = highest(found, start, [0.0, 1.0, 0.0, 0.0], [(0, weight)])
        assert 0 <= bound - most - F(1, 5) <= ROUNDING


@pytest.mark.parametrize("u", [[1, -3], [2]])
def test_a_continuous_plant_with_two_inputs_to_a_sample(u):
    start = Frame([], [2.0, -1.0])
    found = response(statement(rate=2), start, intervals((0, 0), (0, 0)), inputs(u, u))
    most = dot(truth(-1, rate=len(u))[0], [2, *u, 1, 1]) + 1
    assert 0 <= highest(found, start, [0.0, 1.0], []) - most <= ROUNDING


def test_the_largest_of_each_output():
    each = {"R": intervals((0, 1), (-7, 2), (-3, 0), (0, 1)), "S": intervals((0, 4), (0, 1), (0, 1), (0, 1))}
    assert largest(each, 2) == [4, 7]


def test_the_markov_parameters():
    read = read_statement(TWO_STATES)
    expected = [[[2], [0]], [[0], [-3]], [[3], [F(12, 5)]]]
    assert markov_parameters(read, [F(0)], 2) == expected
    assert len(markov_parameters(read, [F(0)], 9)) == 5
    assert markov_parameters(statement(), [F(0), F(1)], 1) == [[[0]], [[3]], [[-3]]]
    assert len(markov_parameters(read_statement(STATEMENT), [F(1)], 9)) == 3


def test_a_varying_parameter_acts_on_generators_of_either_sign():
    read = read_statement(STATEMENT | {"noise": [0], "disturbance": [0]})
    start = Frame([], [1.0, 1.0])
    found = response(read, start, intervals(("-11/10", "-9/10")), inputs([0], [0], [0]))
    assert 0 <= highest(found, start, [0.0, 0.0, 1.0], []) - F(121, 100) <= ROUNDING


def test_each_state_has_an_error_of_its_own():
    # x(1) = (a², −a²) with a in [−1, 1], and y2 = x1 − x2.
    plant = TWO_STATES["plant"] | {"terms": [[[0] * 5] * 2, [[0, 0, 0, 0, 1], [0, 0, 0, 0, -1]]]}
    plant["features"] = {"numerators": [[[[2], 1]]], "denominator": [[[0], 1]]}
    read = read_statement(TWO_STATES | {"plant": plant})
    found = response(read, BOX, intervals((-1, 1)), inputs([0], [0], degree=1))
    assert 0 <= highest(found, BOX, [0.0, 0.0, 0.0, 1.0], []) - F(11, 5) <= ROUNDING


def test_a_continuous_plant_with_two_input_channels():
    # dx/dt = u1 + 10·u2 for a period of 1, in two input samples.
    plant = {"terms": [[[0, 1, 10, 0, 0]], [[0] * 5]], "output": [[1, 0, 0]]}
    sampling = {"period": 1, "rate": 2, "disturbance": "held"}
    read = read_statement(STATEMENT | {"inputs": 2, "noise": [0], "plant": plant, "sampling": sampling})
    start = Frame([], [0.0, 0.0])
    found = response(read, start, intervals((1, 1)), inputs([1, 2, 3, 4], [0] * 4))
    assert 0 <= highest(found, start, [0.0, 1.0], []) - 32 <= ROUNDING


def test_the_noise_is_rounded_up():
    found = response(read_statement(TWO_STATES), BOX, intervals((1, 1)), inputs([0], [0]))
    assert 0 <= F(abs(found.generators[-1][-1]), 2**BITS) - F(1, 5) < F(1, 2**BITS)
