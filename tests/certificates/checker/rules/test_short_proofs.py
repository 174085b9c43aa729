"""What keeps a certificate short: the rule `move`, a side's number for a normal, and a step with no set.

With a = 1/2 the small certificate's sets are [1, 3] and [1/2, 7/2]. Then x(2) ≤ 15/4, against the measurement's x(2) ≥ 8.
"""

from fractions import Fraction as F

import pytest
from small_proofs import ALIVE, ALIVE_SETS, BELOW, FACTS, GONE, HAIR, LAST, S, region

from certificates.checker.base.errors import Rejected

MEASURED = ["combine", [1, 1]]
MOVES = {
    "0 memory": 2,
    f"{S} regions 0 1": [[0.5, 0.5]],
    FACTS: [[[1], 3.5, [["move", [4, 0.5]]]], [[-1], -0.5, [["move", []]]]],
    LAST: [[0], -4.25, [MEASURED, ["move", [], [4, 0.25]]]],
}
ONE_MODEL = "single vertex model"
TOO_FAR = "before the first step, or beyond the declared memory"


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize(
    "proof",
    [
        [MEASURED, ["move", [], [4, 0.25]]],
        [MEASURED, ["move", []], ["move", []]],
        [MEASURED, ["move", [2, 0.5]]],
        [MEASURED, ["move", [2, 0.25], [4, 0.125]]],
        [MEASURED, ["move", []], ["combine", [2, 0.5]]],
        [MEASURED, ["move", []], ["carry", [0, 0.25]]],
        [MEASURED, ["carry", [0, 0.5]], ["move", []]],
        [MEASURED, ["move", []], ["predict", [[]]]],
        [MEASURED, ["move", []], ["split", 0, [["move", []]], [["move", [4, 0.25]]]]],
    ],
)
def test_moves_give_the_exact_bound_and_no_less(tmp_path, version, proof):
    changes = MOVES | {"0 format": version, f"{LAST} 2": proof}
    assert region(tmp_path, changes)["discarded_at"] == 2
    with pytest.raises(Rejected, match=BELOW):
        region(tmp_path, changes | {f"{LAST} 1": str(F(-17, 4) - F(HAIR))})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({f"{FACTS} 0 1": str(F(7, 2) - F(HAIR))}, BELOW),
        ({f"{FACTS} 1 1": str(F(-1, 2) - F(HAIR))}, BELOW),
        ({f"{S} disturbance": [1.0000000000000002]}, BELOW),
        ({f"{S} plant terms 0 0 3": HAIR}, BELOW),
        ({"2 u": [1.0000000000000002]}, BELOW),
        ({"4 u": [1.0000000000000002]}, BELOW),
        ({f"{S} regions 0 1": [[0.5, str(F(1, 2) + F(HAIR))]]}, ONE_MODEL),
        ({f"{S} regions 0 1": [[0.25, 0.5]]}, ONE_MODEL),
        ({"0 memory": 1}, TOO_FAR),
        ({f"{FACTS} 0 2": [["move", [], []]]}, TOO_FAR),
        ({"3 cells 0 facts 0 2": [["move", []]]}, TOO_FAR),
        ({"1 start 0 2": [["move", []]]}, TOO_FAR),
        ({f"{FACTS} 0 2": [["move"]]}, "unknown or misplaced rule"),
        ({f"{FACTS} 0 2": [["predict", [[]]], ["move", []]]}, "unknown or misplaced rule"),
        ({f"{FACTS} 0 2": [["move", [5, -0.5]]]}, "multiplier is negative"),
        ({f"{FACTS} 0 2": [["move", [6, 0.5]]]}, "cited before it is established"),
        ({f"{LAST} 2": [MEASURED, ["move", [4, 0.25], []]]}, "cited before it is established"),
        ({f"{FACTS} 0 2": [["move", [4]]]}, "come in pairs"),
        ({f"{FACTS} 0 2": [["move", 4, 0.5]]}, "multipliers must be a list"),
        ({f"{FACTS} 0 2": [["move", [], None]]}, "multipliers must be a list"),
    ],
)
def test_a_wrong_move_is_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        region(tmp_path, MOVES | changes)


def sieved(part, bound):
    """At y(2) = 8, only a = 1 is left. Refute the values in `part` by two moves."""
    refutation = [[0], bound, [MEASURED, ["move", [], []]]]
    parts = [{"box": [part], "refutation": refutation}, {"box": [[part[1], 1]]}]
    return ALIVE | {"0 format": 3, "0 memory": 2, f"{S} constant": True, "7 cells 0 sieve": [parts]}


def test_a_refutation_moves_by_the_model_of_its_own_part(tmp_path):
    assert region(tmp_path, sieved([0.5, 0.5], -3.25), ALIVE_SETS)["cells"] == [[["1/2", "1"]]]
    with pytest.raises(Rejected, match=BELOW):
        region(tmp_path, sieved([0.5, 0.5], -3.2500000000000004), ALIVE_SETS)
    with pytest.raises(Rejected, match=ONE_MODEL):
        region(tmp_path, sieved([0.5, 0.75], -0.25), ALIVE_SETS)


SIDES = {"1 start 0 0": 0, "1 start 1 0": 1, f"{FACTS} 0 0": 0, f"{FACTS} 1 0": 1}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_side_stands_for_its_unit_normal(tmp_path, version):
    assert region(tmp_path, SIDES | {"0 format": version}) == region(tmp_path, {"0 format": version})


@pytest.mark.parametrize(
    ("changes", "sets", "reason"),
    [
        ({f"{FACTS} 1 0": 0}, {}, BELOW),
        ({f"{FACTS} 0 1": str(5 - F(HAIR))}, {}, BELOW),
        ({f"{FACTS} 0 0": 2}, {}, "a side must be"),
        ({f"{FACTS} 1 0": -1}, {}, "a side must be"),
        ({f"{FACTS} 0 0": 2**70}, {}, "a side must be"),
        ({f"{FACTS} 0 0": 0.0}, {}, "a normal must be a list"),
        ({f"{FACTS} 0 0": "0"}, {}, "a normal must be a list"),
        ({f"{FACTS} 1 0": True}, {}, "a normal must be a list"),
        ({f"{LAST} 0": 0}, {}, BELOW),
        ({}, {"1 H": [0]}, "must be a list"),
    ],
)
def test_a_wrong_side_is_rejected(tmp_path, changes, sets, reason):
    with pytest.raises(Rejected, match=reason):
        region(tmp_path, SIDES | changes, sets)


THIRD = {"0 format": 3}
LIVING = THIRD | ALIVE


def test_a_step_with_no_set_is_counted_but_not_compared_with_the_truth(tmp_path):
    truths = {"2 x": [3], "4 x": [99], "6 x": [7]}
    found = region(tmp_path, LIVING | truths | {"5 set": False}, ALIVE_SETS | {"1": GONE})
    assert (found["steps"], found["sets"], found["lower"], found["upper"]) == (3, 2, [7], [7])
    assert (found["true_states_inside"], found["true_state_lost_at"]) == (2, None)
    assert "sets" not in region(tmp_path, LIVING, ALIVE_SETS)


def test_an_older_box_is_not_reported_for_a_last_step_with_no_set(tmp_path):
    found = region(tmp_path, LIVING | {"7 set": False})
    assert (found["steps"], found["sets"], found["lower"], found["upper"]) == (3, 2, None, None)


def test_a_region_needs_no_set_to_be_discarded(tmp_path):
    found = region(tmp_path, THIRD | {"3 set": False, "5 set": False}, {"1": GONE, "0": GONE})
    assert (found["steps"], found["sets"], found["discarded_at"]) == (2, 0, 2)


@pytest.mark.parametrize(
    ("changes", "sets", "reason"),
    [
        ({"0 format": 1, "5 set": False}, {"1": GONE}, "unknown key"),
        ({"0 format": 2, "5 set": False}, {"1": GONE}, "unknown key"),
        ({"5 set": True}, {}, "set may only be false"),
        ({"5 set": 0}, {"1": GONE}, "set may only be false"),
        ({"5 set": None}, {"1": GONE}, "set may only be false"),
        ({"7 set": False}, {}, "discarded has no set to leave out"),
        ({"7": {"region": "R", "stop": "why", "set": False}}, {}, "unknown key"),
        ({"5 cells 0 set": False}, {"1": GONE}, "unknown key"),
        ({"5 set": False, f"{FACTS} 1": GONE}, {"1": GONE}, "no complete box"),
        ({"5 set": False, f"{FACTS} 0 1": 4.5}, {"1": GONE}, BELOW),
        ({"3 set": False}, {}, "sets.jsonl, line 1"),
        ({"5 set": False}, {}, "sets.jsonl, line 2"),
        ({"3 set": False}, {"1": GONE}, "sets.jsonl, line 1"),
    ],
)
def test_a_set_that_is_wrongly_left_out_is_rejected(tmp_path, changes, sets, reason):
    with pytest.raises(Rejected, match=reason):
        region(tmp_path, THIRD | changes, sets)
