"""A separation, small enough to verify by hand.

x(1) = x(0)/2 + g·u + d and y = x + n, with |d|, |n| ≤ 1/4, x(0) in [0, 2], and g in [1, 2] or in [4, 5].
So y(1) − y(0)/2 is within 5/8 of g·u. Any u > 5/8 tells the regions apart, and with u = 5/8 one log fits both.
"""

import json
from fractions import Fraction as F

import pytest
from small_proofs import HAIR, RECORDS, STATEMENT
from support import edit_lines

from certificates.checker.base.errors import Rejected
from certificates.checker.findings.hypotheses import of_a_run
from certificates.checker.folder import check, replay
from certificates.checker.separation_folder import prove_separation

PLANT = {"terms": [[[0.5, 0, 1, 0]], [[0, 1, 0, 0]]], "output": [[1, 0]]}
GAINS = STATEMENT | {
    "disturbance": [0.25],
    "noise": [0.25],
    "initial": {"rows": [[1, 2], [-1, 0]]},
    "parameters": ["g"],
    "constant": True,
    "regions": [["weak", [[1, 2]]], ["strong", [[4, 5]]]],
    "plant": PLANT,
}
START = {"start": [[0, 2, [["combine", [0, 1]]]], RECORDS[1]["start"][1]]}
UP, DOWN = {"w": [-0.5, 1]}, {"w": [0.5, -1]}
WEAK = {"plant": "weak", "box": [[1, 2]], "other": "strong", "tests": [UP]}
STRONG = {"plant": "strong", "box": [[4, 5]], "other": "weak", "tests": [DOWN]}
FIRST, SECOND = {"x0": [1.25], "p": [[2]], "d": [[0.25]]}, {"x0": [0.75], "p": [[4]], "d": [[-0.25]]}
OVERLAP = {"plant": "weak", "box": [[1, 2]], "other": "strong", "y": [[1], [2.375]]}
OVERLAP |= {"witnesses": [FIRST, SECOND], "any_input": False}
TOO_CLOSE = "do not tell two boxes apart"


def write(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))


def experiment(u):
    return {"separation": [[u], [0]], "margin": {}, "degree": 1, "slices": 1}


def separated(folder, u=1, records=(WEAK, STRONG), given=None, header=(), opening=(), end=2, **statement):
    first = {"format": 3, "separation": True, "statement": GAINS | statement} | dict(header)
    write(folder / "certificate.jsonl", [first, START, experiment(u) | dict(opening), *records, {"end": end}])
    (folder / "input.csv").write_text(given or f"k,u\n0,{u}\n1,0\n")
    return prove_separation(folder).findings()


def cut(at, other=False):
    return {"axis": 0, "at": at} | ({"other": True} if other else {})


@pytest.mark.parametrize("constant", [True, False])
def test_the_least_input_that_separates(tmp_path, constant):
    assert separated(tmp_path, str(F(5, 8) + F(1, 10**40)), constant=constant)["verdict"] == "separates"
    with pytest.raises(Rejected, match=TOO_CLOSE):
        separated(tmp_path, 0.625, constant=constant)


def test_what_is_said_of_a_separation(tmp_path):
    down = [WEAK | {"tests": [DOWN]}, STRONG | {"tests": [UP]}]
    for u, pairs, largest in ((1, [WEAK, STRONG], 6.5), (-2, down, 10.5)):
        found = separated(tmp_path, u, pairs)
        assert (found["format"], found["complete"], found["steps"], found["peak"]) == (1, True, 1, abs(u))
        assert largest <= found["largest_outputs"][0] < largest + 1e-12
        assert "the samples 0 to 1 fit no other region" in found["theorem"][-1]


def test_a_missing_pair_proves_nothing(tmp_path):
    found = separated(tmp_path, records=[WEAK])
    assert (found["verdict"], found["complete"]) == ("undecided", False)
    assert found["theorem"] == ["Nothing is proved of these inputs."]
    with pytest.raises(Rejected, match="not the certificate's inputs"):
        separated(tmp_path, records=[WEAK], given="u\n2\n0\n")


def test_a_summary_may_say_no_more(tmp_path):
    found = separated(tmp_path, records=[WEAK])
    write(tmp_path / "summary.json", [found])
    assert check(tmp_path) == found
    write(tmp_path / "summary.json", [found | {"verdict": "separates"}])
    with pytest.raises(Rejected, match="but the certificate proves 'undecided'"):
        check(tmp_path)


def test_the_outputs_of_a_region_are_those_of_all_its_parts(tmp_path):
    parts = [cut(4.5, other=True), UP, cut(1.5), UP, UP]
    found = separated(tmp_path, records=[WEAK | {"tests": parts}, STRONG])
    assert 6.5 <= found["largest_outputs"][0] < 6.5 + 1e-12
    pairs = [WEAK | {"tests": [cut(4.5, other=True), DOWN, DOWN]}, STRONG | {"tests": [UP]}]
    assert 10.5 <= separated(tmp_path, -2, pairs)["largest_outputs"][0] < 10.5 + 1e-12


def test_a_margin_is_a_hypothesis_and_leaves_out_the_plants_near_the_other_region(tmp_path):
    pairs = [WEAK | {"box": [[1, 1.5]]}, STRONG | {"box": [[4.5, 5]]}]
    margin = {"margin": {"g": 2.5}}
    found = separated(tmp_path, str(F(1, 2) + F(1, 10**40)), pairs, opening=margin)
    assert (found["verdict"], found["margin"]) == ("separates", {"g": "5/2"})
    assert ", and if " in found["theorem"][-1]
    with pytest.raises(Rejected, match=TOO_CLOSE):
        separated(tmp_path, 0.5, pairs, opening=margin)


def first_pair(**changes):
    return {"records": [WEAK | changes, STRONG]}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        # the weights
        (first_pair(tests=[DOWN]), TOO_CLOSE),
        (first_pair(tests=[{"w": [0, 0]}]), TOO_CLOSE),
        (first_pair(tests=[{"w": [0, 1]}]), TOO_CLOSE),
        (first_pair(tests=[{"w": [1]}]), "w must be a list of 2"),
        (first_pair(tests=[UP | {"start": [0, -1]}]), "multiplier is negative"),
        (first_pair(tests=[UP | {"other_start": [2, 1]}]), "cited before it is established"),
        (first_pair(tests=[UP | {"threshold": 9}]), "unknown key"),
        ({"disturbance": [0.625]}, TOO_CLOSE),
        ({"noise": [0.5]}, TOO_CLOSE),
        # the pairs and their parts
        ({"records": [STRONG, WEAK]}, "not the next pair"),
        ({"records": [WEAK, WEAK]}, "not the next pair"),
        ({"records": [WEAK, STRONG, WEAK]}, "not the next pair"),
        (first_pair(box=[[1, 1.5]]), "not the next pair"),
        (first_pair(other="none"), "must name two regions"),
        (first_pair(note=1), "unknown key"),
        (first_pair(tests=[]), "too few parts"),
        (first_pair(tests=[cut(1.5), UP]), "too few parts"),
        (first_pair(tests=[UP, UP]), "too many parts"),
        (first_pair(tests=[cut(1.5), UP, DOWN]), TOO_CLOSE),
        (first_pair(tests=[cut(1.5), DOWN, UP]), TOO_CLOSE),
        (first_pair(tests=[cut(1), UP, UP]), "pass through its box"),
        (first_pair(tests=[cut(2), UP, UP]), "pass through its box"),
        (first_pair(tests=[cut(1.5, other=True), UP, UP]), "pass through its box"),
        (first_pair(tests=[cut(1.5) | {"axis": 1}, UP, UP]), "an axis must be an integer from 0 to 0"),
        (first_pair(tests=[cut(1.5) | {"note": 1}, UP, UP]), "unknown key"),
        (first_pair(tests=[cut(1.5), UP, UP]) | {"constant": False}, "only if the parameters are constant"),
        # the statement
        ({"row_bounds": True}, "bounds that do not change"),
        ({"plant": None}, "needs fixed matrices"),
        ({"sampling": {"period": "log", "rate": 1, "disturbance": "held"}}, "and a period"),
        ({"regions": GAINS["regions"][:1], "records": []}, "an input and two regions"),
        ({"outliers": {"count": 1, "window": 9}}, "neither outliers nor a fault"),
        ({"after": {"weak": "strong"}}, "neither outliers nor a fault"),
        # the experiment
        (
            {"opening": {"margin": {"g": 4}}, "regions": [["weak", [[1, 2]]], ["strong", [[4, 9]]]]},
            "no plant",
        ),
        ({"opening": {"margin": {"g": 2.5}}}, "not the box that the margin leaves"),
        ({"opening": {"margin": {"g": 0}}}, "must be positive"),
        ({"opening": {"margin": {"h": 1}}}, "must name a parameter"),
        ({"opening": {"separation": [[1]]}}, "number of steps must be an integer from 1"),
        ({"opening": {"separation": [[1, 1], [0, 0]]}}, "wrong length"),
        ({"opening": {"degree": 0}}, "degree must be"),
        ({"opening": {"slices": 2}}, "slices must be"),
        ({"opening": {"note": 1}}, "unknown key"),
        # the files
        ({"header": {"format": 2}}, "not a separation of format 3"),
        ({"header": {"separation": 1}}, "not a separation of format 3"),
        ({"header": {"memory": 1}}, "unknown key"),
        ({"end": 1}, "does not count the samples"),
        ({"records": [WEAK, STRONG, {"end": 2, "note": 1}]}, "unknown key"),
        ({"records": [WEAK, STRONG, {"end": 2}]}, "more here than the proof covers"),
        ({"given": "u\n1.0000000000000000000001\n0\n"}, "not the certificate's inputs"),
        ({"given": "u\n1\n1\n"}, "not the certificate's inputs"),
        ({"given": "u\n1\n"}, "not the certificate's inputs"),
        ({"given": "u\n1\n0E0\n"}, "has an exponent"),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        separated(tmp_path, **changes)


def test_one_log_that_fits_both_regions(tmp_path):
    found = separated(tmp_path, 0.625, [OVERLAP])
    assert (found["verdict"], found["complete"], found["for_any_input"]) == ("overlap", True, False)
    assert found["theorem"][-1] == "Then under these inputs, some samples 0 to 1 fit both weak and strong."


# The regions share g = 2, and that plant gives its own log.
TOUCHING = {"regions": [["weak", [[1, 2]]], ["strong", [[2, 5]]]]}
ALIKE = {"witnesses": [FIRST, FIRST], "any_input": True}


def test_plants_that_answer_every_input_alike(tmp_path):
    found = separated(tmp_path, 0.625, [OVERLAP | ALIKE], **TOUCHING)
    assert found["for_any_input"] and "under any inputs" in found["theorem"][-1]


@pytest.mark.parametrize(
    ("record", "changes", "reason"),
    [
        ({"y": [[1], [str(F(19, 8) + F(HAIR))]]}, {}, "does not explain sample 1"),
        ({"y": [[1], [str(F(19, 8) - F(HAIR))]]}, {}, "does not explain sample 1"),
        ({"y": [[1]]}, {}, "y must be a list of 2"),
        ({"witnesses": [FIRST, FIRST]}, {}, "leaves the region"),
        ({"witnesses": [SECOND, SECOND]}, {}, "leaves the region"),
        ({"witnesses": [FIRST]}, {}, "witnesses must be a list of 2"),
        ({"other": "weak", "witnesses": [FIRST, FIRST]}, {}, "needs two regions"),
        ({"box": [[1, 5]], "witnesses": [SECOND, SECOND]}, {}, "a box that the margin leaves"),
        ({}, {"opening": {"margin": {"g": 2.5}}}, "a box that the margin leaves"),
        ({"note": 1}, {}, "unknown key"),
        ({"any_input": True}, {}, "answer some input differently"),
        (ALIKE, TOUCHING | {"constraints": [[1, 9]]}, "may break the constraints"),
        (
            ALIKE | {"witnesses": [FIRST, FIRST | {"p": [[2], [3]]}]},
            TOUCHING | {"constant": False},
            "for any input, the witnesses' parameters may not vary",
        ),
    ],
)
def test_a_wrong_overlap_is_rejected(tmp_path, record, changes, reason):
    with pytest.raises(Rejected, match=reason):
        separated(tmp_path, 0.625, [OVERLAP | record], **changes)


def discards(folder, y, pairs=(WEAK, STRONG), u=(1, 0), left=("weak", "strong"), **statement):
    """Check a run that opens with the separation, and in which the observers prove no more than a wide box."""

    def step(names, proof):
        cells = [{"facts": [[0, 99, proof], [1, 99, proof]]}]
        return [{"region": name, "cells": cells, "set": False} for name in names]

    wide = [[0, 2, []], [1, 0, []]]
    records = [{"format": 3, "memory": 1, "statement": GAINS | statement}, START, experiment(1), *pairs]
    records += [{"k": 0, "u": [u[0]], "y": [y[0]]}]
    records += [own | {"cells": [{"facts": wide}]} for own in step(["weak", "strong"], [])]
    records += [{"k": 1, "u": [u[1]], "y": [y[1]]}, *step(left, [["carry", []]])]
    records += [{"region": name, "epsilon": [0, 0], "boundedness": None} for name in ("weak", "strong")]
    write(folder / "certificate.jsonl", [*records, {"end": 2, "whole_log": True}])
    write(folder / "sets.jsonl", [])
    return [own["discarded_at"] for own in replay(folder)["regions"]]


@pytest.mark.parametrize(
    ("y", "left", "expected"),
    [
        ([1, 3.125], ["weak"], [None, 1]),  # the highest that a weak plant gives
        ([1, 3.875], ["strong"], [1, None]),  # the lowest that a strong one gives
        ([1, 3.1250000000000004], [], [1, 1]),
        ([1, 3.8749999999999996], [], [1, 1]),
        ([None, 3.5], ["weak", "strong"], [None, None]),
    ],
)
def test_a_run_discards_just_the_regions_that_the_tests_rule_out(tmp_path, y, left, expected):
    assert discards(tmp_path, y, left=left) == expected


def test_a_divided_region_is_ruled_out_only_if_both_its_halves_are(tmp_path):
    pairs = [WEAK | {"tests": [cut(4.5, other=True), UP, UP]}, STRONG]
    assert discards(tmp_path, [1, 3.875], pairs, left=["strong"]) == [1, None]
    assert discards(tmp_path, [1, 3.125], pairs, left=["weak"]) == [None, 1]


def test_a_run_must_have_the_separations_inputs_and_all_its_pairs(tmp_path):
    direct = {"plant": PLANT | {"output": [[1, 1]]}}
    assert discards(tmp_path, [1, 3], u=(1, 7), left=["weak"]) == [None, 1]
    for changes, reason in (
        ({"u": (1.0000000000000002, 0)}, "inputs of sample 0 are not"),
        (direct | {"u": (1, 7)}, "inputs of sample 1 are not"),
        ({"pairs": [WEAK]}, "lacks some of its pairs"),
    ):
        with pytest.raises(Rejected, match=reason):
            discards(tmp_path, [1, 3], left=["weak"], **changes)


def test_a_run_with_a_separation_is_no_fit(tmp_path):
    discards(tmp_path, [1, 3], left=["weak"])
    fit = {"bound": "both", "fails": None, "holds": 1, "region": "weak"}
    edit_lines(tmp_path / "certificate.jsonl", lambda records: records[-1].update(fit=fit))
    with pytest.raises(Rejected, match="nor can a run with a separation"):
        replay(tmp_path)


@pytest.mark.parametrize(("u", "rows"), [([[3], [5]], "3 3 5"), ([[3, 4], [5, 6]], "3 4 5")])
def test_the_file_has_a_row_for_each_input_sample(tmp_path, u, rows):
    changes = {"sampling": {"period": 1, "rate": 2, "disturbance": "held"}, "records": []}
    changes["opening"] = {"separation": u, "margin": {"g": 0.5}}
    assert separated(tmp_path, given="\n".join(["u", *rows.split()]), **changes)["steps"] == 1
    with pytest.raises(Rejected, match="not the certificate's inputs"):
        separated(tmp_path, given="u\n3\n5\n", **changes)


def test_the_watcher_sees_the_records_and_the_claim_assumes_all_of_a_run(tmp_path):
    separated(tmp_path, sampling={"period": 1, "rate": 1, "disturbance": "held"}, records=[])
    proved = prove_separation(tmp_path)
    assert proved.conclusions.hypotheses == of_a_run(proved.statement, 2, True)
    separated(tmp_path)
    seen = []
    prove_separation(tmp_path, seen.append)
    assert seen == [GAINS, WEAK, STRONG, {"end": 2}]
