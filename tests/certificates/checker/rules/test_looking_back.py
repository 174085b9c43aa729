"""Looking back, and the smoothed sets.

In a round, facts 0 and 1 are the strip, 2 and 3 the box of x, and 4 and 5 that of a.
"""

import json

import pytest
from joint_proofs import JOINT, JOINT_SETS, LEAST, above, below, box_set, cells_of, cite
from small_proofs import ALIVE, ALIVE_SETS, BELOW, RECORDS, WITNESS, S, region

from certificates.checker.base.errors import Rejected

MOVE = ["move", []]


def back_from(*boxes):
    return {"region": "R", "back_from": list(boxes)}


def round_of(*facts, cell=0):
    return {"region": "R", "cell": cell, "facts": list(facts)}


def cut(at, cell=0, axis=0):
    return {"region": "R", "cell": cell, "axis": axis, "at": at}


def first_state(bound=None):
    """x(1) ≥ 4.5, and x(1) ≤ 7/8·x(0) + 2a + 3/8 over a in [3/4, 1]."""
    return [0, 1, bound or above(-2.25, 10), [cite(3), MOVE], []]


def parameter(bound=None):
    """Once x(0) is in [9/4, 3], x(1) ≤ 21/8·a + 19/8."""
    return [1, 3, bound or above("-17/21", 9), [], [cite(3, "8/21"), MOVE]]


BOXES = [3, -1], [above(5), -4.5], [above(7, 10), above(-3.3125, 10)]
START = back_from(*BOXES)
NARROWED = [START, round_of(first_state()), round_of(parameter())]
# With a ≤ 13/16, x(1) is 1/16 short of 4.5.
TOO_LOW = [1, None, above(-0.0625, 10), [], [cite(3), MOVE]]
SMOOTHED = [box_set(0, 2.2499, 3), box_set(2, 3.31, 7.01)]
CONSTANT = JOINT, JOINT_SETS
# The last state is 7, and x(2) ≤ 3/4·x(1) + 2 + 5/4 whatever a does.
VARYING = ALIVE | {"0 format": 3}, ALIVE_SETS
VARYING_START = back_from([3, -1], [5, -0.5], [7, -7])
# With a = 1, x(2) ≤ x(1) + 2.
KNOWN = {
    f"{S} parameters": [],
    f"{S} regions": [["R", []]],
    f"{S} plant terms": [[[1, 1, 1, 0]]],
    "5 cells 0 facts": [[0, 5, [MOVE]], [1, -0.5, [MOVE]]],
}


def looked_back(folder, records, smoothed=(), base=CONSTANT, changes=None):
    """Return the findings on the region, with these records before its closing one."""
    lines = {str(number): record for number, record in enumerate([*records, *RECORDS[8:]], 8)}
    (folder / "smoothed.jsonl").write_text("".join(json.dumps(line) + "\n" for line in smoothed))
    return region(folder, base[0] | lines | (changes or {}), base[1])


def test_each_round_narrows_what_the_next_one_rests_on(tmp_path):
    found = looked_back(tmp_path, NARROWED, SMOOTHED)
    assert (cells_of(found), found["smoothed"]) == ([["17/21", "1"]], 2)


def test_the_lower_half_keeps_its_place_and_can_be_dropped(tmp_path):
    halved = [START, cut(0.875), cut(0.8125)]
    assert cells_of(looked_back(tmp_path, halved)) == [["3/4", "13/16"], ["7/8", "1"], ["13/16", "7/8"]]
    assert looked_back(tmp_path, [*halved, round_of(TOO_LOW)])["parameters"] == {"a": [0.8125, 1]}


def test_a_region_with_no_cell_is_discarded_at_the_last_step(tmp_path):
    records, beyond = [START, round_of([2, None, -0.24, [], [cite(1)]])], {"6 y": [8.25]}
    found = looked_back(tmp_path, records, changes=beyond)
    assert (found["discarded_at"], found["cells"], found["upper"]) == (2, [], None)
    with pytest.raises(Rejected, match="its region must be left"):
        looked_back(tmp_path, records, SMOOTHED[1:], changes=beyond)
    with pytest.raises(Rejected, match=BELOW):
        looked_back(tmp_path, records, changes={"6 y": [8]})


def test_step_0_is_given_the_starts_facts(tmp_path):
    assert cells_of(looked_back(tmp_path, [START, round_of([0, 0, 4, [], [cite(6)]])])) == [["3/4", "1"]]


@pytest.mark.parametrize(
    ("records", "why"),
    [
        ([START, round_of(first_state(below(-2.25)))], BELOW),
        ([START, round_of(first_state()), round_of(parameter(below("-17/21")))], BELOW),
        ([START, round_of(first_state(), parameter())], BELOW),
        ([START, round_of(TOO_LOW)], BELOW),
        ([START, cut(0.8125), round_of(TOO_LOW, cell=1)], BELOW),
        ([START, round_of([1, None, 0, [], []])], "must be a contradiction"),
        ([START, round_of([2, 0, 99, [MOVE], []])], "starts after the last step"),
        ([START, round_of([3, 0, 99, [], []])], "starts after the last step"),
        ([START, round_of([0, 0, 99, [], [MOVE]])], "before the first step"),
        ([START, round_of([1, 0, 99, [], [cite(6)]])], "cited before it is established"),
        ([START, round_of([0, 0, 99, [cite(3, -1), MOVE], []])], "a multiplier is negative"),
        ([START, round_of([0, 0, 99, [["predict", [[]]]], []])], "cannot end a proof"),
        ([START, round_of([0, 4, 99, [], []])], "a side"),
        ([START, round_of(cell=1)], "a cell's number"),
        ([START, cut(LEAST)], "must pass through its cell"),
        ([START, cut(1)], "must pass through its cell"),
        ([START, cut(0.875, axis=1)], "an axis"),
        ([START, START], "starts only once"),
        ([round_of()], "needs boxes to look back from"),
        ([START | {"region": "other"}], "expected a record of region"),
        ([back_from(BOXES[0], [9, below(-4.5)], BOXES[2])], "the box of step 1 is not proved"),
        ([back_from([below(3), -1], *BOXES[1:])], "the box of step 0 is not proved"),
        ([back_from([9, 9], [9, 9])], "the boxes from which to look back"),
    ],
)
def test_records_that_must_fail(tmp_path, records, why):
    with pytest.raises(Rejected, match=why):
        looked_back(tmp_path, records)


@pytest.mark.parametrize(
    ("records", "smoothed", "why"),
    [
        ([], SMOOTHED[1:], "a region that has looked back"),
        ([START], SMOOTHED, "the box of the set is not proved"),
        ([START, cut(0.875), round_of(first_state(), cell=1)], SMOOTHED, "the box of the set is not proved"),
        (NARROWED, [SMOOTHED[0] | {"h": [below(3)]}], "row 1 of the set is not proved"),
        (NARROWED, [SMOOTHED[0] | {"H": [[2]], "h": [99]}], "row 1 of the set is not proved"),
        (NARROWED, [SMOOTHED[0] | {"k": 1}], "is not proved"),
        (NARROWED, [box_set(3, -99, 99)], "k must be"),
        (NARROWED, [SMOOTHED[0] | {"proved": False}], "must be proved"),
        (NARROWED, [SMOOTHED[0] | {"region": "other"}], "out of place"),
        (NARROWED, SMOOTHED[::-1], "out of place"),
        (NARROWED, SMOOTHED[:1] * 2, "out of place"),
    ],
)
def test_smoothed_sets_that_must_fail(tmp_path, records, smoothed, why):
    with pytest.raises(Rejected, match=why):
        looked_back(tmp_path, records, smoothed)


@pytest.mark.parametrize(("changes", "weight"), [({}, "4/3"), (KNOWN, 1)])
def test_smoothing_with_parameters_that_vary_and_with_none(tmp_path, changes, weight):
    def smooth(bound):
        records = [VARYING_START, round_of([1, 1, bound, [cite(3, weight), MOVE], []])]
        return looked_back(tmp_path, records, [box_set(1, 4.9999, 5)], VARYING, changes)

    assert smooth(above(-5))["smoothed"] == 1
    with pytest.raises(Rejected, match=BELOW):
        smooth(below(-5))


@pytest.mark.parametrize(
    ("records", "changes", "why"),
    [
        ([VARYING_START, cut(0.75)], {}, "only if the parameters are constant"),
        ([VARYING_START, round_of([0, 2, 99, [], []])], {}, "a side"),
        ([VARYING_START], {"0 format": 2}, "expected a record with"),
    ],
)
def test_what_else_cannot_look_back(tmp_path, records, changes, why):
    with pytest.raises(Rejected, match=why):
        looked_back(tmp_path, records, base=VARYING, changes=changes)


WIDE = {"facts": [[0, 9, [["carry", []]]], [1, 9, [["carry", []]]]]}
WIDER = {"facts": [[0, 11, [["carry", []]]], [1, 9, [["carry", []]]]]}
NO_ROWS = {str(k): box_set(k, -11, 11) | {"H": [], "h": []} for k in range(3)}
LOOSE_START = back_from([4, 0], [9, 9], [11, 9])


def with_outliers(count=1, window=3):
    """y = 2, 1 and missing."""
    cases = 4 if count > 1 or window == 1 else 3
    changes = {
        "0 format": 3,
        f"{S} outliers": {"count": count, "window": window},
        "3 cells": [{"cases": [{"facts": []}] * 2}],
        "4 y": [1],
        "5 cells": [{"cases": [WIDE] * cases}],
        "6 y": [None],
        "7 cells": [{"cases": [WIDER] * cases}],
    }
    return changes, NO_ROWS


def by_own_sample(bound=3):
    return [[0], [0, 0, bound, [], [cite(0)]]]


BY_NEXT_SAMPLE = [[1], [0, 0, above(4), [cite(0, "4/3"), MOVE], []]]
"""x(1) ≤ 2, and x(1) ≥ 3/4·x(0) − 1 over x(0) in [0, 4]."""


def groups(*members):
    return round_of({"groups": list(members)})


def test_of_two_groups_one_is_clean_so_the_weaker_fact_holds(tmp_path):
    records = [LOOSE_START, groups(by_own_sample(), BY_NEXT_SAMPLE)]
    assert looked_back(tmp_path, records, [box_set(0, 0, 4)], with_outliers())["smoothed"] == 1
    records = [LOOSE_START, groups(by_own_sample(), [[1], [0, 0, 3.5, [], [cite(0)]]])]
    with pytest.raises(Rejected, match=BELOW):
        looked_back(tmp_path, records, base=with_outliers())
    records = [LOOSE_START, groups(by_own_sample(), BY_NEXT_SAMPLE)]
    with pytest.raises(Rejected, match="of the set is not proved"):
        looked_back(tmp_path, records, [box_set(0, 0, 3.9)], with_outliers())


@pytest.mark.parametrize(
    ("record", "budget", "why"),
    [
        (round_of(by_own_sample()[1]), (1, 3), BELOW),
        (round_of({"groups": [], "note": 1}), (1, 3), "unknown key"),
        (groups(), (1, 3), "each group may hold an outlier"),
        (groups(by_own_sample()), (1, 3), "each group may hold an outlier"),
        (groups(by_own_sample(), by_own_sample()), (1, 3), "two groups share a sample"),
        (groups(by_own_sample(), BY_NEXT_SAMPLE), (2, 3), "each group may hold an outlier"),
        (groups(by_own_sample(), BY_NEXT_SAMPLE), (1, 1), "each group may hold an outlier"),
        (groups(by_own_sample(), [[1], [1, 0, 2, [], [cite(0)]]]), (1, 3), "different sides"),
        (groups(by_own_sample(), [[1], [0, 1, 0, [], []]]), (1, 3), "different sides"),
    ],
)
def test_groups_that_must_fail(tmp_path, record, budget, why):
    with pytest.raises(Rejected, match=why):
        looked_back(tmp_path, [LOOSE_START, record], base=with_outliers(*budget))


def test_groups_need_a_budget_of_outliers(tmp_path):
    with pytest.raises(Rejected, match="a fact that looks back"):
        looked_back(tmp_path, [START, groups(by_own_sample())])


def test_each_witness_that_reaches_a_value_must_fit(tmp_path):
    # x goes 3, 4.5 with a = 5/6, and would go 3, 4.4 with a = 4/5.
    def reach(a):
        witnesses = {"11 witness": WITNESS, "11 reached": [WITNESS | {"p": [[a]]}]}
        return looked_back(tmp_path, NARROWED, changes=witnesses)

    assert reach("5/6")["reached"] == {"a": [0.8333333333333334, 1]}
    with pytest.raises(Rejected, match="reached 0"):
        reach("4/5")
