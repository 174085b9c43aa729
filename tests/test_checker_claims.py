"""Case splits, cells, witnesses, audits and summaries, on the certificate of test_checker_rules.py."""

import json
from fractions import Fraction as F

import pytest
from test_checker_rules import (
    BELOW,
    BOUNDED,
    FACTS,
    GONE,
    HAIR,
    LOWER,
    RECORDS,
    SETS,
    UPPER,
    VERTICES,
    S,
    run,
)
from test_checker_sampling import statement, truth

from certificates.checker import folder
from certificates.checker.boundedness import Extent, bounded
from certificates.checker.rationals import Rejected
from certificates.checker.rules import Frame, Move, charge, excess
from certificates.checker.statement import Model, Statement
from certificates.checker.taylor import Taylor
from certificates.checker.track import Track
from certificates.checker.witness import _enclosed_step, final_state

# The region survives a last measurement of 8: x goes 3, 5, 7, with everything on its bound.
ALIVE = {"6 y": [8], "7 cells": [{"facts": [[[1], 7, [["carry", []]]], [[-1], -7, [["combine", [1, 1]]]]]}]}
ALIVE_SETS = {"2": {"region": "R", "k": 2, "H": [], "h": [], "lower": [7], "upper": [7]}}
WITNESS = {"x0": [3], "p": [[1]], "d": [[1], [1]]}
EXPLAINED = ALIVE | {"8 witness": WITNESS}
CELLS = {
    f"{S} constant": True,
    "5 divide": [[{"box": [["1/2", "3/4"]]}, {"box": [["3/4", 1]]}]],
    "5 cells 1": {"facts": [UPPER, LOWER]},
}
CELLS |= {"7 cells": [{"facts": [[[0], -1, [["combine", [1, 1]], ["carry", []]]]], "empty": True}] * 2}
SOUND = {"stage": "after", "H": [[1]], "h": [3], "verdict": "sound"}
UNSOUND = {
    "stage": "after",
    "H": [[0], [1]],
    "h": [0, 2.5],
    "verdict": "unsound",
    "row": 1,
    "witness": WITNESS | {"d": []},
}
BEFORE = SOUND | {"stage": "before", "h": [4], "facts": [[[[1], 4, []]]]}


def region(tmp_path, changes=None, sets=None):
    return run(tmp_path, changes, sets)["regions"][0]


def test_findings(tmp_path):
    assert region(tmp_path, {"2 x": [3], "4 x": [1]}) == {
        **{
            "name": "R",
            "status": "discarded",
            "covers_plant": True,
            "discarded_at": 2,
            "stopped_at": None,
            "steps": 2,
        },
        **{
            "first_unproved": None,
            "true_state_lost_at": None,
            "unproved_sets": 0,
            "true_states_inside": 2,
            "lower": None,
            "upper": None,
        },
        "boundedness": {
            "relative": 0,
            "absolute": 0,
            "proved": False,
            "printed": {"norm_A": 1, "holds": False},
        },
    }
    found = region(tmp_path, ALIVE, ALIVE_SETS | {"0 proved": False, "1 proved": False})
    assert (found["status"], found["first_unproved"], found["unproved_sets"], found["lower"]) == (
        "not discarded",
        0,
        2,
        [7],
    )
    assert region(tmp_path, ALIVE, ALIVE_SETS | {"2 proved": False})["upper"] is None
    assert region(tmp_path, {"2 x": [3.5], "4 x": [6]}, {"0 upper": [4]})["true_state_lost_at"] == 0


def test_a_stop_is_no_full_proof(tmp_path):
    findings = run(
        tmp_path, {"5": {"region": "R", "stop": "why"}, "7": GONE, f"{S} constant": True}, {"1": GONE}
    )
    assert (findings["complete"], findings["regions"][0]["status"], findings["regions"][0]["stopped_at"]) == (
        False,
        "undecided",
        1,
    )
    assert "cells" not in findings["regions"][0]


def test_a_case_split():
    # With x1 ≤ 0 the goal is at most 0, and with x1 ≥ 0 at most 2; x2 plays no part.
    before = Frame([], [9.0, 9.0, 2.0, 3.0])
    now = Frame([], [None] * 4, Move(Model([[[F(0), F(1), F(0)], [F(0)] * 3]], []), [], before))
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
    frames = [Frame([], [None] * 2, Move(model, [F(-3)], before)), before]
    spread = 1 + F(3, 4) + F(5, 8) + F(1, 16)
    assert [excess(frames, ([c, 0], 3), [["predict", [[]]]]) for c in (3, -3)] == [1 + spread, 2 + spread]
    with pytest.raises(Rejected, match="lacks some of its inputs"):
        Move(model, [], before)
    with pytest.raises(Rejected, match="no complete box"):
        Move(model, [F(0)], Frame([], [1.0, None]))


def test_only_unit_normals_make_the_box():
    frame = Frame([], [None] * 4)
    for c, b in (([1, 1], 0), ([2, 0], 0), ([0, -1], 5), ([0, -1], 6), ([0, 1], 7), ([0, 1], 3)):
        frame.add(c, b, ([], 1))
    assert (frame.sides, frame.proves((0, -1), 5), frame.contradicted) == ([None, None, 3, 5], True, False)


def test_cells(tmp_path):
    assert region(tmp_path, CELLS)["discarded_at"] == 2
    last = [{"facts": [[[0], -1, [["combine", [1, 1]], ["carry", []]]]], "empty": True}, ALIVE["7 cells"][0]]
    changes = CELLS | {"6 y": [8], "7 cells": last, "7 cells 0 facts 0 1": -1.25, "7 divide": [None, None]}
    found = region(tmp_path, changes, ALIVE_SETS)
    assert (found["cells"], found["parameters"]) == ([[["3/4", "1"]]], {"a": [0.75, 1]})


def test_witnesses(tmp_path):
    for changes in ({}, {"8 witness p": [[1], [1]]}, VERTICES | {"8 witness weights": [0.75, 0.25]}):
        assert region(tmp_path, EXPLAINED | changes, ALIVE_SETS)["status"] == "explained"


def test_audits(tmp_path):
    before = UNSOUND | {
        "stage": "before",
        "h": [0, 3.5],
        "facts": [[]],
        "witness": WITNESS | {"x0": [4], "d": []},
    }
    findings = run(tmp_path, {"3 claims": [SOUND, UNSOUND, BEFORE, before], "7 claims": [SOUND]})
    assert [(e["k"], e["verdict"]) for e in findings["regions"][0]["audit"]] == [
        (0, "sound"),
        (0, "unsound"),
    ] * 2 + [(2, "sound")]
    assert findings["complete"]
    assert not run(tmp_path, {"3 claims": [SOUND | {"verdict": "undecided"}]})["complete"]
    later = {"8 later": [[3, "after"]], "9 end": 4}
    assert (
        region(tmp_path, ALIVE | {"8 later": [[0, "after"]]}, ALIVE_SETS)["audit"][0]["verdict"]
        == "undecided"
    )
    shifted = {
        "10": {"end": 4, "whole_log": True},
        "9": {"region": "R", "epsilon": [0, 0], "boundedness": None, "later": later["8 later"]},
    }
    assert region(tmp_path, shifted | {"8": {"k": 3, "u": [0], "y": [0]}})["audit"] == [
        {"k": 3, "stage": "after", "verdict": "sound"}
    ]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (EXPLAINED | {"8 witness x0": [str(3 + F(HAIR))]}, "does not explain sample 0"),
        (EXPLAINED | {"8 witness x0": [str(3 - F(HAIR))]}, "does not explain sample 2"),
        (EXPLAINED | {"8 witness x0": [5]}, "starts outside"),
        (EXPLAINED | {"8 witness d": [[1], [-1.5]]}, "too large"),
        (EXPLAINED | {"8 witness d": [[1]]}, "a list of 2"),
        (EXPLAINED | {"8 witness p": [[1], [0.5]]}, "does not explain sample 2"),
        (EXPLAINED | {"8 witness p": [[1], [2]]}, "leaves the region"),
        (EXPLAINED | {"8 witness p": [[0]]}, "leaves the region"),
        (EXPLAINED | {"8 witness p": [[1]] * 3}, "may not vary"),
        (EXPLAINED | {"8 witness p": [[1]] * 2, f"{S} constant": True}, "may not vary"),
        (EXPLAINED | {"8 witness slices": 2}, "slices must be an integer from 1 to 1"),
        (EXPLAINED | {"8 witness n": 0}, "unknown key"),
        (EXPLAINED | VERTICES | {"8 witness weights": [0.75, 0]}, "starts outside"),
        (EXPLAINED | VERTICES | {"8 witness weights": [0.5, 0.5]}, "starts outside"),
        (EXPLAINED | VERTICES | {"8 witness weights": [1.25, -0.25], "8 witness x0": [5]}, "starts outside"),
        ({"8 witness": WITNESS}, "region that has ended"),
        (CELLS | {f"{S} constant": False}, "only if the parameters are constant"),
        (CELLS | {"5 divide 0 1 box": [[0.8, 1]]}, "gap"),
        (CELLS | {"5 divide 0 1 note": 1}, "unknown key"),
        (CELLS | {"5 divide 0 1 enclosure": {}}, "only a continuous plant"),
        (CELLS | {"5 cells 1 facts 0 1": 6}, "row 1 of the set is not proved"),
        ({"3 claims": [SOUND | {"h": [2.9]}]}, "row 1 of the audited set is not proved"),
        ({"3 claims": [SOUND | {"verdict": "fine"}]}, "unknown verdict"),
        ({"3 claims": [SOUND | {"stage": "during"}]}, "unknown stage"),
        ({"3 claims": [SOUND | {"note": 1}]}, "unknown key"),
        ({"3 claims": [UNSOUND | {"h": [0, 3]}]}, "ends inside"),
        ({"3 claims": [UNSOUND | {"row": 0}]}, "ends inside"),
        ({"3 claims": [UNSOUND | {"row": -1}]}, "from 0 to 1"),
        ({"3 claims": [UNSOUND | {"witness": UNSOUND["witness"] | {"p": []}}]}, "may not vary"),
        ({"3 claims": [BEFORE | {"h": [3]}]}, "audited set is not proved"),
        ({"3 claims": [BEFORE | {"facts": [[[[1], 3, [["combine", [0, 1]]]]]]}]}, BELOW),
        ({"5 claims": [BEFORE | {"facts": [[[[1], 4.9, [["carry", []]]]]]}]}, BELOW),
        ({"8 later": [[2, "before"]]}, "a later step must be an integer from 3 to 2"),
        ({"3 enclosure": {}}, "only a continuous plant"),
        ({"3 divide": [None]}, "unknown key"),
        ({f"{S} sampling": {"period": 0, "rate": 1, "disturbance": "held"}}, "needs a period"),
        ({f"{S} sampling": {"period": 1, "rate": 0, "disturbance": "held"}}, "from 1 to 10000"),
        ({f"{S} sampling": {"period": 1, "rate": 1, "disturbance": "held"}}, "and it must"),
        ({f"{S} sampling": {"period": 1}}, "expected a record"),
        ({f"{S} initial": {"rows": []}}, "not given"),
        ({f"{S} states": 0}, "from 1 to 2000"),
        ({f"{S} inputs": -1}, "from 0 to 2000"),
        ({"0 memory": 0}, "from 1 to 10000"),
        ({f"{FACTS} 0": 5}, "a fact must be a list of 3 entries"),
        ({f"{S} parameters": 5}, "parameters must be a list$"),
        ({f"{S} regions": [5]}, r"line 1: malformed \(TypeError"),
        *(
            ({f"{place} extra": 1}, "unknown key")
            for place in ("0", S, f"{S} plant", f"{S} initial", "1", "2", "3 cells 0", "8", "9")
        ),
        (BOUNDED | {"8 boundedness extra": 1}, "unknown key"),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, changes, ALIVE_SETS if "8 witness" in changes and "6 y" in changes else None)


@pytest.mark.parametrize("limit", ["MAX_WITNESS", "MAX_KEPT"])
def test_samples_are_kept_up_to_a_limit(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(folder, limit, 3)
    assert run(tmp_path, EXPLAINED, ALIVE_SETS)
    monkeypatch.setattr(folder, limit, 2)
    for changes in (EXPLAINED, ALIVE | {"7 claims": [UNSOUND]}):
        with pytest.raises(Rejected, match="too long a log"):
            run(tmp_path, changes, ALIVE_SETS)


def test_an_unverified_model_does_not_cover_the_plant(tmp_path):
    sampling = {f"{S} sampling": {"period": 1, "rate": 1, "disturbance": "held"}}
    findings = run(
        tmp_path, sampling | {"3 enclosure": {"slices": 1, "unverified": [[[0.5, 1, 1, 0]], [[1, 1, 1, 0]]]}}
    )
    assert (findings["complete"], findings["regions"][0]["covers_plant"]) == (False, False)


def test_matrices_that_vary(tmp_path):
    plant = {"terms": [[[0, 1, 1, 0]], [[1, 0, 0, 0]]], "output": [[1, 0]]}
    varying = {f"{S} plant": None} | {f"{line} plant": plant for line in (2, 4, 6)}
    assert region(tmp_path, varying | EXPLAINED, ALIVE_SETS)["status"] == "explained"
    with pytest.raises(Rejected, match="does not explain sample 2"):
        run(tmp_path, varying | EXPLAINED | {"4 plant terms 0 0 2": 0.5}, ALIVE_SETS)
    with pytest.raises(Rejected, match=f"line 8.*{BELOW}"):
        run(tmp_path, varying | {"4 plant terms 0 0 2": 2})


def test_a_continuous_witness_is_enclosed():
    read, step = statement(2), truth(-1, rate=2)[0]
    x = sum(a * b for a, b in zip(step, (0, 1, 2, F(1, 2), 1), strict=True))
    x = sum(a * b for a, b in zip(step, (x, 1, 2, 1, 1), strict=True))
    witness = {"x0": [0], "weights": [1], "p": [[0, 0]], "d": [[0.5], [1]], "bits": 64}

    def check(y, u=(1, 2)):
        samples = [read.sample({"k": 0, "u": list(u), "y": [v]}) for v in (None, None, str(y))]
        return final_state(read, [[0, 0]] * 2, samples, witness)

    (middle,), (radius,), scale = check(x + 1 - F(1, 2**45))
    assert (abs(F(middle, scale) - x) <= F(radius, scale) < 2**-45, scale) == (True, 2**64)
    for y in (F(middle, scale) + 1, F(middle, scale) - 1):
        with pytest.raises(Rejected, match="does not explain sample 2"):
            check(y)
    with pytest.raises(Rejected, match="lacks some of its inputs"):
        check(x, [1])


def test_boundedness_with_a_remainder():
    model = Model([[[F(3, 4), F(-2), F(3), F(1)]]], [F(1, 3)], [[F(1, 8), F(1), F(3), F(2)]])
    proof = {"P": None, "rate": 0.25, "gains": [[[0.5]]]}
    found = bounded(statement(), model, Extent([F(1)], [F(2)], [F(6)]), [F(1, 4), F(2)], proof)
    # r ≤ (1/4 + 1/8) r + (6 + 3) + 5 + (3/2)(r/4 + 2); the width takes 1 + 1/2 in place of 6 + 3.
    assert (found["radius"], found["limit_diameter"], found["uses_outputs"], found["norm"]) == (
        68,
        116,
        True,
        "max",
    )
    scaled = bounded(
        statement(), model, Extent([F(148)], [F(2)], [F(6)]), [F(1, 8), F(2)], proof | {"P": [[4]]}
    )
    assert (scaled["radius"], scaled["largest_epsilon"]) == pytest.approx((400, 1 / 6), rel=1e-15)
    assert scaled["largest_epsilon"] < F(1, 6)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda s: None, None),
        (lambda s: s.update(notes="anything", regions=[{"name": "R", "discarded_at": 2, "notes": 1}]), None),
        (lambda s: s.update(samples=4), "summary.json: samples is 4, but the certificate proves 3"),
        (lambda s: s.update(complete=1), "complete is 1"),
        (lambda s: s.update(regions=[]), "a list of 1"),
        (lambda s: s["regions"][0].update(discarded_at=1), "summary.json, region 'R': discarded_at is 1"),
        (lambda s: s["regions"][0].pop("discarded_at"), "expected a record"),
    ],
)
def test_summary(tmp_path, change, reason):
    findings, seen = run(tmp_path), []
    change(summary := json.loads(json.dumps(findings, sort_keys=True)))
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    if reason is None:
        assert folder.check(tmp_path, seen.append) == findings
        assert [next(iter(record)) for record in seen] == ["states", "k", "k", "k", "end"]
    else:
        with pytest.raises(Rejected, match=reason):
            folder.check(tmp_path)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda text: text.replace('"k": 0', '"k": 1, "k": 0'), "sets.jsonl, line 1: a key is repeated"),
        (lambda text: text + " ", "sets.jsonl, line 3: there is more"),
        (lambda text: text.replace('"k": 0', '"k": 0, "sound": 1'), "unknown key"),
        (lambda text: "[" * 100_000 + "\n", "malformed"),
    ],
)
def test_text(tmp_path, change, reason):
    run(tmp_path)
    (tmp_path / "sets.jsonl").write_text(change("".join(json.dumps(line) + "\n" for line in SETS)))
    with pytest.raises(Rejected, match=reason):
        folder.replay(tmp_path)


PLANE = {
    "states": 2,
    "inputs": 1,
    "disturbance": [],
    "noise": [1, 2, 3],
    "initial": {"vertices": [[1, 2], [0, 0]]},
    "parameters": [],
}
PLANE |= {"constant": False, "regions": [["R", []], ["S", []]], "sampling": None}
PLANE |= {
    "plant": {"terms": [[[0.25, 0.25, 0, 1], [0, -0.5, 2, 0]]], "output": [[0, 0, 1], [1, 0, 0], [0, 1, 0]]}
}


def test_the_extent_of_a_run():
    read = Statement(PLANE)
    extent = folder.blank_extent(read, Frame([], [1.0, 4.0, 2.0, -3.0]))
    for y, outputs, missing in (
        ([None, 2, -7], [0, 4, 10], False),
        ([-5, -2, 0], [1, 4, 10], False),
        ([0, None, 9], [6, 4, 12], True),
    ):
        folder.observe(extent, read.sample({"k": 0, "u": [-5], "y": y}))
        assert extent == Extent([4, 3], [5], outputs, missing)


def test_two_states():
    read = Statement(PLANE)
    samples = [read.sample({"k": k, "u": [3], "y": [None] * 3}) for k in range(3)]
    middle, _, scale = final_state(
        read, [], samples, {"x0": [1, 2], "weights": [1, 0], "p": [[]], "d": [[], []]}
    )
    assert [F(v, scale) for v in middle] == [F(43, 16), F(7, 2)]
    proof = {"P": None, "rate": 0.5, "gains": [[[0] * 3] * 2]}
    model, extent = read.corner_model(read.plant, []), Extent([F(0)] * 2, [F(3)], [F(0)] * 3)
    assert bounded(read, model, extent, [F(0), F(0)], proof)["radius"] == 12
    assert excess(
        [Frame([], [None] * 4, vertices=read.initial_vertices)], ([1, 1, -1], 4), [["vertices"]]
    ) == F(1, 2)

    track = Track(read, "R", Frame([], []), 1)
    track.cells = []
    for x, inside in (([0, 0], 1), ([2, 0], 1), ([0.5, 0], 1)):
        line = {
            "region": "R",
            "k": 0,
            "H": [[4, 1], [0, 1]] if x[0] < 1 else [],
            "h": [1, 1] if x[0] < 1 else [],
            "lower": [0, 0],
            "upper": [1, 1],
        }
        track.claim(0, line, read.sample({"k": 0, "u": [0], "y": [None] * 3, "x": x}))
        assert track.findings["true_states_inside"] == inside


def test_one_step_and_two_regions(tmp_path):
    changes = {
        f"{S} regions 1": ["S", [[0, 0]]],
        "4": {"region": "S", "stop": ""},
        "5": RECORDS[8],
        "6": RECORDS[8] | {"region": "S"},
    }
    findings = run(
        tmp_path, changes | {"7": {"end": 1, "whole_log": True}, "9": GONE, "8": GONE}, {"1": GONE}
    )
    assert (findings["samples"], findings["complete"]) == (1, False)


def test_the_printed_condition_is_about_the_relative_enlargement(tmp_path):
    smaller = {f"{S} regions 0 1": [[0.5, 0.75]]}
    assert [
        region(tmp_path, smaller | {"8 epsilon": e})["boundedness"]["printed"]["holds"]
        for e in ([0.24, 9], [0.25, 0])
    ] == [True, False]


def test_a_continuous_plant_may_stop_before_its_enclosure(tmp_path):
    changes = {
        f"{S} sampling": {"period": 1, "rate": 1, "disturbance": "held"},
        "3": {"region": "R", "stop": ""},
        "7": GONE,
        "5": GONE,
    }
    assert "printed" not in region(tmp_path, changes, {"1": GONE, "0": GONE})["boundedness"]


def test_edges_of_the_rules(tmp_path):
    assert run(tmp_path, {"3 cells 0 facts 0 2": [["combine", [0, 1, 1, 0]]], "2 u": [1], "6 u": [2**53]})[
        "complete"
    ]
    with pytest.raises(Rejected, match="not a number"):
        run(tmp_path, {"6 u": [-(2**53) - 1]})
    after_one = UNSOUND | {"stage": "before", "facts": [[]], "witness": WITNESS | {"d": [[1]], "p": [[1]]}}
    assert region(tmp_path, {"5 claims": [after_one]})["audit"][0]["verdict"] == "unsound"
    with pytest.raises(Rejected, match="does not explain sample 0"):
        run(tmp_path, {"5 claims": [after_one], "5 claims 0 witness x0": [4]})
    frame = Frame([], [None] * 2)
    frame.add([F(1, 2)], 0, ([], 1))
    assert (frame.sides, Frame([], [-1.0, -2.0]).reach(), charge(Frame([], [1.0, 5.0]), ([1, 0], 2))) == (
        [None] * 2,
        [2],
        F(1, 2),
    )


def test_a_witness_keeps_its_uncertainty_and_follows_its_parameters():
    read = statement(A=8)
    samples = [read.sample({"k": 0, "u": [0], "y": [None]})] * 5
    witness = {
        "x0": [0],
        "weights": [1],
        "p": [[0, 0], [0, 0], [-10, 0], [-10, 0]],
        "d": [[0]] * 4,
        "bits": 64,
    }
    x = 0
    for a in (8, 8, -2, -2):
        x = truth(a)[0][0] * x + truth(a)[0][3]
    (middle,), (radius,), scale = final_state(read, [[-10, 0], [0, 0]], samples, witness)
    assert abs(F(middle, scale) - x) <= F(radius, scale) < 2**-30
    wide = _enclosed_step(Taylor({(): [[3 << 64]]}, [[0]], 0, 64), ([0], [1000], 1 << 64), [])
    assert 3000 <= wide[1][0] <= 3010


def test_a_case_split_keeps_the_earlier_steps_in_order():
    same, frames = Model([[[F(1), F(0)]]], []), [Frame([], [1.0, 1.0])]
    for bound in (2.0, 3.0, 4.0):
        frames.insert(0, Frame([], [bound, bound], Move(same, [], frames[0])))
    back = [["carry", [0, 1]], ["carry", []]]
    assert excess(frames, ([1, 0], 1), [["split", 0, back, back]]) == 2
