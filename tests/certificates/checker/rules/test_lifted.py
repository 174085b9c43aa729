"""Parameters as states. Each bound of the hand-made certificate is the best that its proof gives, but for rounding."""

import pytest
from joint_proofs import (
    BY_INTERVALS,
    FIRST,
    JOINT_SETS,
    LEAST,
    SECOND,
    THIRD,
    above,
    below,
    box_set,
    cells_of,
    cite,
    joint,
)
from small_proofs import BELOW, GONE, RECORDS, STATEMENT, S

from certificates.checker.base.errors import Rejected

HALVES = [[{"box": [[0.5, 0.625]]}, {"box": [[0.625, 1]]}]]
# In the lower half, x(1) ≤ 5/8·3 + 2, which is 5/8 short of the strip.
REFUTED = {
    "about": [[2]],
    "facts": [[[0, 0], above(-0.625), [cite(1), cite(2, 2), ["move", []]]]],
    "empty": True,
}
DIVIDED = {"5 divide": HALVES, "5 cells": [REFUTED, SECOND]}
# With y = a·x ± 1 = 0 and about x̄ = 2: 3/4·x + 2a − 3/2 ≤ 1 + 1/2 at step 0.
# Then x(1) is at most 14/3 before its measurement, so 1/2 becomes 2/3, and x(1) ≤ 26/9.
SENSOR = {
    f"{S} plant output": [[0, 0]],
    f"{S} plant output_terms": [[[1, 0, 0]]],
    "2 y": [0],
    "3 cells": [{"about": [[2]], "facts": [[0, above("8/3"), [cite(0, "4/3")]]]}],
    "4 y": [0],
    "5 cells": [
        {
            "about": [["4/3"], [2]],
            "facts": [
                [2, 1, [cite(2)]],
                [3, -0.5, [cite(3)]],
                [0, 2.89, [cite(0, "4/3")]],
                [1, 1, BY_INTERVALS],
            ],
        }
    ],
    "7": {"region": "R", "stop": "enough"},
}
SENSOR_SETS = {"0": box_set(0, 0, 2.67), "1": box_set(1, -1, 2.89)}


def sensor(folder, changes=None):
    return joint(folder, SENSOR | (changes or {}), SENSOR_SETS)


def test_the_facts_narrow_the_parameter(tmp_path):
    found = joint(tmp_path)
    assert (found["cells"], found["parameters"]) == ([[[LEAST, "1"]]], {"a": pytest.approx([0.75, 1])})
    assert (found["lower"], found["upper"]) == ([3.31], [7.01])


def test_the_last_step_cuts_the_cells_box(tmp_path):
    stopped = {"7": {"region": "R", "stop": "enough"}}
    assert cells_of(joint(tmp_path, stopped, {"1": JOINT_SETS["1"]})) == [["3/4", "1"]]


@pytest.mark.parametrize(("line", "cell"), [(3, FIRST), (5, SECOND), (7, THIRD)])
def test_no_bound_can_be_any_smaller(tmp_path, line, cell):
    for number, (_, bound, _) in enumerate(cell["facts"]):
        with pytest.raises(Rejected, match=BELOW):
            joint(tmp_path, {f"{line} cells 0 facts {number} 1": below(bound)})


def test_a_fixed_parameter_is_no_state(tmp_path):
    # The input's gain is b = 2, which halves the input.
    with_b = {
        f"{S} parameters": ["b", "a"],
        f"{S} regions": [["R", [[2, 2], [0.5, 1]]]],
        f"{S} plant terms": [[[0, 0, 1, 0]], [[0, 1, 0, 0]], [[1, 0, 0, 0]]],
        "2 u": [0.5],
        "4 u": [0.5],
        "7 cells 0 box": [[2, 2], [LEAST, 1]],
    }
    assert cells_of(joint(tmp_path, with_b)) == [["2", "2", "3/4", "1"]]
    with pytest.raises(Rejected, match=BELOW):
        joint(tmp_path, with_b | {"5 cells 0 facts 0 1": below(5)})


def test_step_0_numbers_the_cells_bounds_before_and_after_the_starts(tmp_path):
    again = [[2, 1, [cite(2)]], [0, 4, [cite(4)]], [1, 0, [cite(5)]], [2, 1, [cite(6)]], [3, -0.5, [cite(7)]]]
    assert joint(tmp_path, {"3 cells 0 facts": [*again, *FIRST["facts"]]})["steps"] == 3
    third = {"1 start 2": [[2], 8, []], "3 cells 0 facts": [[[2, 0], 8, [cite(8)]], *FIRST["facts"]]}
    assert joint(tmp_path, third)["steps"] == 3


def test_each_sample_may_bring_its_own_plant(tmp_path):
    plant = STATEMENT["plant"]
    brought = {f"{S} plant": None, "2 plant": plant, "4 plant": plant, "6 plant": plant}
    assert cells_of(joint(tmp_path, brought)) == [["3/4", "1"]]
    with pytest.raises(Rejected, match=BELOW):
        joint(tmp_path, brought | {"4 plant terms 0 0 3": 0.001})


def test_the_a_priori_bound_takes_in_the_parameters(tmp_path):
    # A − K C is at most 1/2, and K C x at most 13/4, so |x| ≤ (13/4 + 2)/(1 − 1/2).
    norm = {"P": None, "rate": 0.5, "gains": [[[0.25]], [[0.5]]], "readout": [[0]]}

    def cited(bound):
        return joint(tmp_path, {"5 norms": [norm], "5 cells 0 facts 4": [[1, -2], bound, [["ceiling"]]]})

    assert cited(12.5)["steps"] == 3
    with pytest.raises(Rejected, match=BELOW):
        cited(below(12.5))


def test_a_part_is_made_linear_over_its_own_box_and_can_be_refuted(tmp_path):
    assert cells_of(joint(tmp_path, DIVIDED)) == [["3/4", "1"]]


def test_a_measurement_with_a_parameter_is_made_linear(tmp_path):
    assert sensor(tmp_path)["upper"] == [2.89]


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"3 cells 0 facts 0 1": below("8/3")}, BELOW),
        ({"5 cells 0 facts 2 1": 2.888}, BELOW),
        ({"5 cells 0 about 1": [3]}, BELOW),
        ({"5 cells 0 about": [["4/3"]]}, "the points about which"),
    ],
)
def test_such_a_measurement_pays_for_what_it_leaves_out(tmp_path, changes, why):
    with pytest.raises(Rejected, match=why):
        sensor(tmp_path, changes)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"5 cells 0 about": [[1]]}, BELOW),
        ({"5 cells 0 about": []}, "the points about which"),
        ({"3 cells 0 about": [[2]]}, "the points about which"),
        ({"5 cells 0 about": [[2, 0.75]]}, "a point"),
        ({"7 cells 0 box": [[0.76, 1]]}, "hold the parameters that are left"),
        ({"7 cells 0 box": [[LEAST, 0.99]]}, "hold the parameters that are left"),
        ({"7 cells 0 box": [[LEAST, 1.01]]}, "must lie in its old one"),
        ({"7 cells 0 box": GONE}, BELOW),
        ({"7 cells 0 facts 3": GONE}, "complete box"),
        ({"7 cells 0 facts 3 0": 4}, "a side"),
        ({"7 cells 0 empty": True}, "contradiction"),
        ({"7 cells 0 derived": []}, "unknown key"),
        ({"7 claims": []}, "an audit cannot"),
        ({"7 cells": RECORDS[7]["cells"]}, "at every step, or at none"),
        ({"3 cells": RECORDS[3]["cells"]}, "at every step, or at none"),
        ({"0 format": 2}, "unknown key"),
        ({f"{S} constant": False}, "only if they are constant"),
        ({f"{S} outliers": {"count": 1, "window": 2}}, "expected a record with: cases"),
        (DIVIDED | {"5 divide 0 1 box": [[0.7, 1]]}, "leave a gap"),
        (DIVIDED | {"5 cells 0 facts 0 1": below(-0.625)}, BELOW),
        (DIVIDED | {"5 cells": [SECOND, REFUTED]}, BELOW),
    ],
)
def test_what_must_fail(tmp_path, changes, why):
    with pytest.raises(Rejected, match=why):
        joint(tmp_path, changes)


def test_a_sets_row_needs_a_fact_with_zeros_on_the_parameters(tmp_path):
    # x − a ≤ 4.5 says nothing of x ≤ 4.5.
    slanted = {"5 cells 0 facts 4": [[1, -1], 4.5, []]}
    assert joint(tmp_path, slanted)["steps"] == 3
    with pytest.raises(Rejected, match="row 1 of the set is not proved"):
        joint(tmp_path, slanted, JOINT_SETS | {"1 h": [4.5]})
