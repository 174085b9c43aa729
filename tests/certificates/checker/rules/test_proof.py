"""Each proof rule."""

from fractions import Fraction as F

import pytest
from small_proofs import BELOW, FACTS, GONE, HAIR, LAST, RECORDS, VERTICES, S, excess, run

from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import Vec
from certificates.checker.plant.models import Model
from certificates.checker.rules.frames import Frame, move
from certificates.checker.rules.proof import charge


def test_the_proof_is_accepted(tmp_path):
    findings = run(tmp_path)
    assert (findings["complete"], findings["samples"], findings["regions"][0]["discarded_at"]) == (True, 3, 2)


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
        ({"0 format": 4}, "not a certificate of format 1"),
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


def test_a_case_split():
    # With x1 ≤ 0 the goal is at most 0, and with x1 ≥ 0 at most 2; x2 plays no part.
    before = Frame([], [9.0, 9.0, 2.0, 3.0])
    now = Frame([], [None] * 4, move(Model([[[F(0), F(1), F(0)], [F(0)] * 3]], []), [], before))
    step, huge = [["carry", []]], [["carry", [1, 1]], ["combine", []]]
    assert [excess([now, before], ([sign, 0, 0], 1), [["split", 1, step, huge]]) for sign in (1, -1)] == [
        2,
        3,
    ]
    for proofs, expected in (((step, [["carry", [1, 5]]]), 10), (([["carry", [1, 5]]], step), 12)):
        assert excess([now, before], ([1, 0, 0], 1), [["split", 1, *proofs]]) == expected
    assert before.sides == [9, 9, 2, 3]
    for frames, proof, reason in (
        ([now, before], [["split", 1, step]], "a list of 2"),
        ([now, before], [["split", 2, step, step]], "from 0 to 1"),
        ([now], [["split", 0, step, step]], "needs the step before"),
    ):
        with pytest.raises(Rejected, match=reason):
            excess(frames, ([1, 0, 0], 1), proof)


def test_the_remainder_is_charged():
    model = Model([[[F(1), F(0), F(0), F(0)]]], [F(5)], [[F(1, 2), F(1, 4), F(1, 8), F(1, 16)]])
    before = Frame([], [1.0, 2.0])
    frames = [Frame([], [None] * 2, move(model, [F(-3)], before)), before]
    spread = 1 + F(3, 4) + F(5, 8) + F(1, 16)
    assert [excess(frames, ([c, 0], 3), [["predict", [[]]]]) for c in (3, -3)] == [1 + spread, 2 + spread]
    with pytest.raises(Rejected, match="lacks some of its inputs"):
        move(model, [], before)
    with pytest.raises(Rejected, match="no complete box"):
        move(model, [F(0)], Frame([], [1.0, None]))


def test_only_unit_normals_make_the_box():
    frame = Frame([], [None] * 4)
    for c, b in (([1, 1], 0), ([2, 0], 0), ([0, -1], 5), ([0, -1], 6), ([0, 1], 7), ([0, 1], 3)):
        frame.add(tuple(c), b, Vec([], 1))
    assert (frame.sides, frame.proves((0, -1), 5), frame.contradicted) == ([None, None, 3, 5], True, False)


def test_a_case_split_keeps_the_earlier_steps_in_order():
    same, frames = Model([[[F(1), F(0)]]], []), [Frame([], [1.0, 1.0])]
    for bound in (2.0, 3.0, 4.0):
        frames.insert(0, Frame([], [bound, bound], move(same, [], frames[0])))
    back = [["carry", [0, 1]], ["carry", []]]
    assert excess(frames, ([1, 0], 1), [["split", 0, back, back]]) == 2


def test_edges_of_the_rules(tmp_path):
    assert run(tmp_path, {"3 cells 0 facts 0 2": [["combine", [0, 1, 1, 0]]], "2 u": [1], "6 u": [2**53]})[
        "complete"
    ]
    with pytest.raises(Rejected, match="not a number"):
        run(tmp_path, {"6 u": [-(2**53) - 1]})
    frame = Frame([], [None] * 2)
    frame.add((F(1, 2),), 0, Vec([], 1))
    assert (
        frame.sides,
        Frame([], [-1.0, -2.0]).magnitude(),
        charge(Frame([], [1.0, 5.0]), Vec([1, 0], 2)),
    ) == (
        [None] * 2,
        [2],
        F(1, 2),
    )


def test_a_zonotope_counts_each_generator_by_its_magnitude(tmp_path):
    zonotope = VERTICES | {"0 format": 2, f"{S} initial": {"center": [2], "generators": [[1, -1]]}}
    assert run(tmp_path, zonotope)["complete"]
    with pytest.raises(Rejected, match=BELOW):
        run(tmp_path, zonotope | {"1 start 0 1": 3.9})
