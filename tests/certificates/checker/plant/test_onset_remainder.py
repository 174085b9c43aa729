"""What a fault between two samples adds to a move, for plants whose flow is known in closed form."""

import math
from dataclasses import replace
from fractions import Fraction as F

import pytest
from small_proofs import STATEMENT, intervals, sample

from certificates.checker.base.errors import Rejected
from certificates.checker.base.records import OnsetBound
from certificates.checker.plant.onset import _integral, onset_remainder
from certificates.checker.plant.premises import premises_of
from certificates.checker.read.statement import read_statement
from certificates.checker.read.witness import read_witness
from certificates.checker.rules.witness import witness


def with_a_fault(fixed, slope, before, after, rate=1):
    """Return a statement with [A B L offset] = fixed + a·slope and a period of 1/2."""
    changes = {
        "regions": [["healthy", [before]], ["fault", [after]]],
        "after": {"fault": "healthy"},
        "plant": {"terms": [[fixed], [slope]], "output": [[1, 0]]},
        "sampling": {"period": 0.5, "rate": rate, "disturbance": "free"},
    }
    return read_statement(STATEMENT | changes)


def remainder(fixed, slope, before, after, rate=1, slices=1, pieces=None):
    early, late = ([intervals(ends) for ends in own] for own in pieces or ([before], [after]))
    record = OnsetBound(period=F(1, 2), degree=4, before=early, after=late)
    return onset_remainder(with_a_fault(fixed, slope, before, after, rate), "fault", record, slices)[0]


@pytest.mark.parametrize(("before", "after"), [([4, 5], [1, 2]), ([1, 2], [4, 5])])
def test_an_integrator_is_off_by_the_largest_jump_for_as_long_as_each_input_acts(before, after):
    found = remainder([0, 7, 7, 7], [0, 1, -2, 3], before, after, rate=2, slices=4)
    for bound, exact in zip(found, [0, 1, 1, 1, 1, 1, 1, 6], strict=True):
        assert exact <= bound <= exact + F(1, 10**40)


@pytest.mark.parametrize(("before", "after"), [(1, 0), (0, 1), (1, 0.5)])
def test_a_jump_in_the_pole_acts_through_the_state(before, after):
    # dx/dt = a·x + 2u + 3d + 1. The two flows are furthest apart if the fault comes at the very end.
    def flow(a):
        forced = math.expm1(a / 2) / a if a else 0.5
        return [math.exp(a / 2), 2 * forced, 3 * forced, forced]

    found = remainder([0, 2, 3, 1], [1, 0, 0, 0], [before] * 2, [after] * 2)
    for bound, one, other in zip(found, flow(before), flow(after), strict=True):
        assert abs(one - other) - 1e-12 <= bound <= 2.5 * abs(one - other)


def test_the_worst_piece_counts_and_the_pieces_must_cover():
    plant = [0, 0, 0, 0], [1, 0, 0, 0], [0, 0], [0, 2]
    assert remainder(*plant, pieces=([[0, 0]], [[0, 1], [1, 2]]))[0] >= math.e - 1
    with pytest.raises(Rejected, match="leave a gap"):
        remainder(*plant, pieces=([[0, 0]], [[0, 1]]))


def test_a_witness_has_the_offset_on_both_sides_of_its_onset():
    # dx/dt = a, which goes from 4 to 8 for the last quarter of the period. So x(1) = 3/8·4 + 1/8·8.
    read = replace(with_a_fault([0, 0, 0, 0], [0, 0, 0, 1], [4, 4], [8, 8]), onset_between_samples=True)
    steps = [premises_of(read, sample(read, {"k": k, "u": [0], "y": [None]})) for k in range(2)]
    record = {"x0": [0], "p": [[4], [8]], "d": [[0]], "bits": 128, "onset": 1, "early": 0.25}
    end = witness(read, read.regions["fault"], steps, read_witness(record, read), read.regions["healthy"])
    assert abs(end.middle[0] - F(5, 2) * end.denominator) <= end.radius[0] < 2**32


def test_the_fastest_state_sets_the_length_of_the_series():
    terms = [[[0, 0, 0, 0, 0], [0, 80, 0, 0, 0]], [[0] * 5] * 2]
    changes = {
        "states": 2,
        "initial": {"vertices": [[0, 0]]},
        "plant": {"terms": terms, "output": [[1, 0, 0]]},
    }
    (slow, _), (_, fast) = _integral(read_statement(STATEMENT | changes).plant, intervals((1, 1)), 2, F(1, 2))
    assert 0.5 <= slow <= 0.51 and 1 <= fast / F(math.expm1(40) / 80) <= 1.15
