"""The checker on whole folders: their sets, and the findings that it returns."""

from fractions import Fraction as F

import pytest
from small_proofs import (
    ALIVE,
    ALIVE_SETS,
    BELOW,
    EXPLAINED,
    GONE,
    HAIR,
    PLANE,
    RECORDS,
    SETS,
    S,
    bounded,
    excess,
    final_state,
    region,
    run,
    sample,
)

from certificates.checker.base.errors import Rejected
from certificates.checker.plant.models import corner_model
from certificates.checker.read.sets import read_set
from certificates.checker.read.statement import read_statement
from certificates.checker.rules.frames import Frame
from certificates.checker.rules.sets import Tally
from certificates.checker.stability.boundedness import Extent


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
    assert findings["regions"][0]["cells"]  # What was left when it stopped still holds.


@pytest.mark.parametrize(
    ("sets", "reason"),
    [
        ({"1 h": [4.999999999999999]}, "sets.jsonl, line 2: row 1 of the set is not proved"),
        ({"1 H": [[2]]}, "row 1 of the set is not proved"),
        ({"1 H": [[1], [-1]]}, "H must be a list of 1"),
        ({"1 lower": [0.5000000000000001]}, "box of the set is not proved"),
        ({"1 upper": [4.999999999999999]}, "box of the set is not proved"),
        ({"1 k": True}, "at step 1"),
        ({"1 proved": 0}, "proved must be true or false"),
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


def test_an_unverified_model_does_not_cover_the_plant(tmp_path):
    sampling = {f"{S} sampling": {"period": 1, "rate": 1, "disturbance": "held"}}
    findings = run(
        tmp_path, sampling | {"3 enclosure": {"slices": 1, "unverified": [[[0.5, 1, 1, 0]], [[1, 1, 1, 0]]]}}
    )
    assert (findings["complete"], findings["regions"][0]["covers_plant"]) == (False, False)
    with pytest.raises(Rejected, match="more than the limit"):
        run(tmp_path, sampling | {"3 enclosure": {"slices": 1, "unverified": [[[1, 1, 1, 0]]] * 2001}})


def test_matrices_that_vary(tmp_path):
    plant = {"terms": [[[0, 1, 1, 0]], [[1, 0, 0, 0]]], "output": [[1, 0]]}
    varying = {f"{S} plant": None} | {f"{line} plant": plant for line in (2, 4, 6)}
    assert region(tmp_path, varying | EXPLAINED, ALIVE_SETS)["status"] == "explained"
    with pytest.raises(Rejected, match="does not explain sample 2"):
        run(tmp_path, varying | EXPLAINED | {"4 plant terms 0 0 2": 0.5}, ALIVE_SETS)
    with pytest.raises(Rejected, match=f"line 8.*{BELOW}"):
        run(tmp_path, varying | {"4 plant terms 0 0 2": 2})
    with pytest.raises(Rejected, match="boundedness needs one model"):
        run(tmp_path, varying | {"8 boundedness": {}})


def test_two_states():
    read = read_statement(PLANE)
    samples = [sample(read, {"k": k, "u": [3], "y": [None] * 3}) for k in range(3)]
    middle, _, scale = final_state(
        read, [], samples, {"x0": [1, 2], "weights": [1, 0], "p": [[]], "d": [[], []]}
    )
    assert [F(v, scale) for v in middle] == [F(43, 16), F(7, 2)]
    proof = {"P": None, "rate": 0.5, "gains": [[[0] * 3] * 2]}
    model, extent = corner_model(read.plant, [], []), Extent([F(0)] * 2, [F(3)], [F(0)] * 3)
    assert bounded(read, model, extent, [F(0), F(0)], proof)["radius"] == 12
    assert excess(
        [Frame([], [None] * 4, vertices=read.initial_vertices)], ([1, 1, -1], 4), [["vertices"]]
    ) == F(1, 2)

    tally = Tally([0.0] * 2)
    for x, inside in (([0, 0], 1), ([2, 0], 1), ([0.5, 0], 1)):
        line = {
            "region": "R",
            "k": 0,
            "H": [[4, 1], [0, 1]] if x[0] < 1 else [],
            "h": [1, 1] if x[0] < 1 else [],
            "lower": [0, 0],
            "upper": [1, 1],
        }
        tally.add(0, read_set(line, 2, "R", 0), list(map(F, x)))
        assert tally.true_states_inside == inside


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


def test_a_continuous_plant_may_stop_before_its_enclosure(tmp_path):
    changes = {
        f"{S} sampling": {"period": 1, "rate": 1, "disturbance": "held"},
        "3": {"region": "R", "stop": ""},
        "7": GONE,
        "5": GONE,
    }
    assert "printed" not in region(tmp_path, changes, {"1": GONE, "0": GONE})["boundedness"]
