"""Each rule, on a certificate small enough to verify by hand.

x(k+1) = a·x(k) + u + d with a in [1/2, 1], |d| ≤ 1, x(0) in [0, 4], u = 1, y = x ± 1.
With y(0) = 2 the set is [1, 3]; it is predicted to [1/2, 5].
"""

import copy
import json
from fractions import Fraction as F

import pytest

from certificates.checker.folder import Rejected, replay
from certificates.checker.rationals import double_above, root_above, semidefinite

STATEMENT = {
    "states": 1,
    "inputs": 1,
    "disturbance": [1],
    "noise": [1],
    "initial": {"rows": [[1, 4], [-1, 0]]},
    "parameters": ["a"],
    "constant": False,
    "regions": [["R", [["1/2", 1]]]],
    "plant": {"terms": [[[0, 1, 1, 0]], [[1, 0, 0, 0]]], "output": [[1, 0]]},
    "sampling": None,
}
UPPER = [[1], 5, [["predict", [[4, 0.5], [4, 1]]]]]
LOWER = [[-1], -0.5, [["carry", [0, -0.5]], ["combine", [5, 0.5]]]]
RECORDS = [
    {"format": 1, "memory": 1, "statement": STATEMENT},
    {"start": [[[1], 4, [["combine", [0, 1]]]], [[-1], 0, [["combine", [1, 1]]]]]},
    {"k": 0, "u": [1], "y": [2]},
    {
        "region": "R",
        "cells": [{"facts": [[[1], 3, [["combine", [0, 1]]]], [[-1], -1, [["combine", [1, 1]]]]]}],
    },
    {"k": 1, "u": [1], "y": [None]},
    {"region": "R", "cells": [{"facts": [UPPER, LOWER]}]},
    {"k": 2, "u": [0], "y": [9]},
    {
        "region": "R",
        "cells": [{"facts": [[[0], -1, [["combine", [1, 1]], ["predict", [[], []]]]]], "empty": True}],
    },
    {"region": "R", "epsilon": [0, 0], "boundedness": None},
    {"end": 3, "whole_log": True},
]
SETS = [
    {"region": "R", "k": 0, "H": [[1]], "h": [3], "lower": [1], "upper": [3]},
    {"region": "R", "k": 1, "H": [[1]], "h": [5], "lower": [0.5], "upper": [5]},
]
GONE = object()
S, FACTS, LAST = "0 statement", "5 cells 0 facts", "7 cells 0 facts 0"


def run(folder, changes=None, sets=None):
    """Replay the certificate with the value at each path, such as "5 cells 0", replaced."""
    for name, records, edits in (("certificate", RECORDS, changes), ("sets", SETS, sets)):
        records = copy.deepcopy(records)
        for path, value in (edits or {}).items():
            *parents, key = (int(part) if part.isdigit() else part for part in path.split())
            target = records
            for parent in parents:
                target = target[parent]
            if value is GONE:
                del target[key]
            elif key == len(target):
                target.append(json.loads(json.dumps(value)))
            else:
                target[key] = json.loads(json.dumps(value))
        (folder / f"{name}.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    return replay(folder)


def test_the_proof_is_accepted(tmp_path):
    findings = run(tmp_path)
    assert (findings["complete"], findings["samples"], findings["regions"][0]["discarded_at"]) == (True, 3, 2)


BELOW = "below what its proof gives"
HAIR = str(F(1, 10**400))
VERTICES = {
    f"{S} initial": {"vertices": [[4], [0]]},
    "1 start 0 2": [["vertices"]],
    "1 start 1 2": [["vertices"]],
}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        # given and combine
        ({"3 cells 0 facts 0 1": 2.9999999999999996}, f"line 4: fact 4: the stated bound is {BELOW}"),
        ({"2 y": [2.0000000000000004]}, BELOW),
        ({f"{S} noise": [1.0000000000000002]}, BELOW),
        ({f"{S} plant output": [[1, HAIR]]}, BELOW),
        ({"3 cells 0 facts 0 2": [["combine", [1, -1]]]}, "multiplier is negative"),
        ({"3 cells 0 facts 0 2": [["combine", [4, 1]]]}, "cited before it is established"),
        ({"3 cells 0 facts 0 2": [["combine", [-1, 1]]]}, "cited before it is established"),
        ({"3 cells 0 facts 0 2": [["combine", [False, 1]]]}, "cited before it is established"),
        ({"3 cells 0 facts 0 2": [["combine", [0]]]}, "come in pairs"),
        ({"3 cells 0 facts 0 2": [["combine", [0, 0.9999999999999999]]]}, BELOW),
        ({"1 start 0 2": [["combine", [0, 0.5]]]}, "residual is left on x1"),
        ({f"{FACTS} 0 2": [["combine", [0, 1]]]}, "residual is left on x1"),
        # predict
        ({f"{FACTS} 0 1": str(5 - F(HAIR))}, BELOW),
        ({f"{FACTS} 0 2": [["predict", [[4, 0.5]]]]}, "one for each vertex model"),
        ({f"{FACTS} 0 2": [["predict", []]]}, "one for each vertex model"),
        ({f"{S} disturbance": [1.0000000000000002]}, BELOW),
        ({"2 u": [1.0000000000000002]}, BELOW),
        ({f"{S} plant terms 0 0 3": HAIR}, BELOW),
        ({f"{S} regions 0 1 0 1": 1.0000000000000002}, BELOW),
        ({"3 cells 0 facts 0 2": [["predict", [[], []]]]}, "before the first step"),
        ({f"{FACTS} 0 2 1": ["combine", []]}, "unknown or misplaced rule"),
        # carry
        ({f"{FACTS} 1 1": -0.5000000000000001}, BELOW),
        ({f"{S} regions 0 1 0 0": 0.49999999999999994}, BELOW),
        ({f"{FACTS} 1 2 0 1": [1, 1]}, "a coordinate must be"),
        ({f"{FACTS} 1 2 0 1": [0]}, "come in pairs"),
        (
            {f"{LAST} 2": [["combine", [1, 1]], ["carry", [0, 1]], ["carry", []]]},
            "beyond the declared memory",
        ),
        # vertices
        ({"1 start 0 2": [["vertices"]]}, "given by vertices"),
        (VERTICES | {"1 start 0 1": 3.9999999999999996}, BELOW),
        (VERTICES | {f"{FACTS} 0 2": [["vertices"]]}, "given by vertices"),
        # contradiction
        ({f"{LAST} 1": 0}, "no contradiction"),
        ({f"{LAST} 1": -1.0000000000000002}, BELOW),
        ({"5 cells 0 empty": True}, "no contradiction"),
        ({"7 cells 0 facts": []}, "no contradiction"),
        # bookkeeping
        ({f"{FACTS} 0 2": [["trust me"]]}, "unknown or misplaced rule"),
        ({f"{FACTS} 1": GONE}, "no complete box"),
        ({f"{FACTS} 0 0": [1, 0]}, "a normal must be a list of 1"),
        ({f"{FACTS} 0 1": float("inf")}, "not a number"),
        ({f"{FACTS} 0 1": float("nan")}, "not a number"),
        ({f"{FACTS} 0 1": True}, "not a number"),
        ({f"{FACTS} 0 1": 2**53 + 1}, "not a number"),
        ({f"{FACTS} 0 1": "1/0"}, "not a number"),
        ({f"{FACTS} 0 1": "1e999999999"}, "not a number"),
        ({"5 cells": []}, "cells must be a list of 1"),
        ({"5": GONE}, "expected a record with: region"),
        ({"5 region": "S"}, "expected the record of region 'R'"),
        ({"5 extra": 1}, "unknown key"),
        ({"4 k": 2}, "expected sample 1"),
        ({"4 u": []}, "wrong length"),
        ({"4 u": [1, 1]}, "wrong length"),
        ({"4 y": []}, "y must be a list of 1"),
        ({"0 format": 2}, "not a certificate of format 1"),
        ({f"{S} regions": []}, "regions must be present"),
        ({f"{S} regions 1": ["R", [[0, 1]]]}, "distinct names"),
        ({f"{S} regions 1": ["S", [[0, 1]]]}, "expected a record with: region"),
        ({f"{S} regions 0 1 0": [1, 0]}, "box of parameters is empty"),
        ({f"{S} noise": [-1]}, "bound is negative"),
        ({f"{S} initial vertices": [[0]]}, "either rows or vertices"),
        ({"2": RECORDS[8]}, "no steps"),
        ({"8 region": "S"}, "closing record of region 'R'"),
        ({"9 end": 2}, "does not count the samples"),
        ({"9": GONE}, "cut off"),
        ({"10": {}}, "more here than the proof covers"),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, changes)


def test_vertices_rule(tmp_path):
    assert run(tmp_path, VERTICES)["complete"]


@pytest.mark.parametrize(
    ("sets", "reason"),
    [
        ({"1 h": [4.999999999999999]}, "sets.jsonl, line 2: row 1 of the set is not proved"),
        ({"1 H": [[2]]}, "row 1 of the set is not proved"),
        ({"1 H": [[1], [-1]]}, "H must be a list of 1"),
        ({"1 lower": [0.5000000000000001]}, "box of the set is not proved"),
        ({"1 upper": [4.999999999999999]}, "box of the set is not proved"),
        ({"1 k": 2}, "at step 1"),
        ({"1 region": "S"}, "expected region 'R'"),
        ({"1": GONE}, "cut off"),
        ({"2": SETS[1]}, "more here than the proof covers"),
    ],
)
def test_sets_say_no_more(tmp_path, sets, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, sets=sets)


def test_an_unproved_set_is_no_full_proof(tmp_path):
    findings = run(tmp_path, sets={"1 h": [0], "1 proved": False})
    assert (findings["complete"], findings["regions"][0]["first_unproved"]) == (False, 1)


@pytest.mark.parametrize(
    ("x", "lost"), [(5, None), (0.5, None), (str(5 + F(HAIR)), 1), (0.49999999999999994, 1)]
)
def test_true_states_are_confirmed_exactly(tmp_path, x, lost):
    assert run(tmp_path, {"4 x": [x]})["regions"][0]["true_state_lost_at"] == lost


# With gains of 1/4 and 1/2, A − K C is 1/4 and 1/2.
BOUNDED = {"4 y": [3], "8 boundedness": {"P": None, "rate": 0.5, "gains": [[[0.25]], [[0.5]]]}}


def test_boundedness_figures(tmp_path):
    found = run(tmp_path, BOUNDED | {"8 epsilon": [0.25, 2]})["regions"][0]["boundedness"]
    # r ≤ r/2 + (1 + 1 + 10/2) + (3/2)(r/4 + 2)
    assert (found["radius"], found["largest_epsilon"], found["printed"]) == (
        80,
        1 / 3,
        {"norm_A": 1, "holds": False},
    )


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"8 boundedness rate": 0.49999999999999994}, "does not contract"),
        ({"8 boundedness rate": 0.49999999999999994, "8 boundedness P": [[2]]}, "does not contract"),
        ({"8 boundedness rate": 1}, "not below 1"),
        ({"8 boundedness P": [[0.5]]}, "not above the max norm"),
        ({"8 boundedness gains": [[[0.25]]]}, "gains must be a list of 2"),
        ({"8 epsilon": ["1/3", 0]}, "not below the largest"),
        ({"8 epsilon": [0, -1]}, "enlargement is negative"),
        ({"4 y": [None]}, "measurement is missing"),
    ],
)
def test_boundedness_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, BOUNDED | changes)


def test_a_set_beyond_the_radius_is_rejected(tmp_path):
    with pytest.raises(Rejected, match="outside the proved radius"):
        run(tmp_path, BOUNDED, {"1 upper": [15]})


@pytest.mark.parametrize(
    ("M", "expected"),
    [
        ([[1, 1], [1, 1]], True),
        ([[0, 0], [0, 1]], True),
        ([[4, 2, 2], [2, 1, 1], [2, 1, 3]], True),
        ([[4, 2, 2], [2, 1, 1], [2, 1, 1 - F(HAIR)]], False),
        ([[1, 1], [1, 1 - F(HAIR)]], False),
        ([[0, 1], [1, 5]], False),
        ([[1, 1], [1, 2]], True),
        ([[0, 0, 0], [0, 1, 0], [0, 0, 1]], True),
        ([[2, 3], [3, 4]], False),
        ([[1, 1, 0], [1, 2, 1], [0, 1, 0]], False),
        ([[1, 1], [0, 5]], False),
    ],
)
def test_semidefinite(M, expected):
    assert semidefinite([list(map(F, row)) for row in M]) is expected


def test_rounding_is_upward():
    assert 2 < root_above(F(2)) ** 2 < 2 + F(1, 10**15)
    assert double_above(F(1, 3)) == 0.33333333333333337
    assert root_above(F(1, 2)) ** 2 > F(1, 2)
