"""The parts of a separation's tests."""

from fractions import Fraction as F

import pytest
from small_proofs import STATEMENT, intervals

from certificates.checker.base.records import ParameterCut
from certificates.checker.read.statement import read_statement
from certificates.checker.separation import proof


def test_a_cut_keeps_the_other_parameters():
    halves = proof.halves(intervals((0, 1), (2, 4), (5, 6)), ParameterCut(False, 1, F(3)))
    assert halves == [intervals((0, 1), (2, 3), (5, 6)), intervals((0, 1), (3, 4), (5, 6))]


@pytest.mark.parametrize(("y", "either", "both"), [(0, True, True), (1, True, False), (2, False, False)])
def test_a_log_contradicts_only_below_the_threshold(y, either, both):
    tests = proof.Test([1.0, 0.0], F(1)), proof.Test([1.0, 0.0], F(2))
    assert proof._contradicts(proof.Halves(False, *tests), [F(y), None]) == either
    assert proof._contradicts(proof.Halves(True, *tests), [F(y), None]) == both


@pytest.mark.parametrize(
    ("row", "direct"), [([0, 0, 1, 0], True), ([0, 1, 0, 0], True), ([1, 0, 0, 1], False)]
)
def test_any_entry_of_D_makes_the_last_input_count(row, direct):
    plant = {"terms": [[[0] * 5]] * 2, "output": [[1, 0, 0]], "output_terms": [[row]]}
    assert proof._has_D(read_statement(STATEMENT | {"inputs": 2, "plant": plant})) == direct
