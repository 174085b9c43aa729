"""What a fault between two samples adds to a move, for plants whose flow is known in closed form."""

import math
from fractions import Fraction as F

import pytest
from small_proofs import STATEMENT, intervals

from certificates.checker.base.errors import Rejected
from certificates.checker.base.records import OnsetBound
from certificates.checker.plant.onset import onset_remainder
from certificates.checker.read.statement import read_statement


def remainder(fixed, slope, before, after, rate=1, slices=1, pieces=None):
    """Return R for [A B L offset] = fixed + a·slope and a period of 1/2."""
    changes = {
        "regions": [["healthy", [before]], ["fault", [after]]],
        "after": {"fault": "healthy"},
        "plant": {"terms": [[fixed], [slope]], "output": [[1, 0]]},
        "sampling": {"period": 0.5, "rate": rate, "disturbance": "free"},
    }
    early, late = ([intervals(ends) for ends in own] for own in pieces or ([before], [after]))
    record = OnsetBound(period=F(1, 2), degree=4, before=early, after=late)
    return onset_remainder(read_statement(STATEMENT | changes), "fault", record, slices)[0]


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
