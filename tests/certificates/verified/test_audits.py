"""The two checkers on case splits and on audits, and on random edits of their records."""

import shutil
from functools import cache

import pytest
from second_checker import places, program, prove_both, refusals, verified
from support import edit_json, edit_lines, read_lines

import svocert
from certificates.checker.base.errors import Rejected

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")

LAG = {
    "A": [["0.5", "0.5"], [0, "0.5"]],
    "B": [[0], ["g"]],
    "L": [[0], [1]],
    "C": [[1, 0]],
    "noise": ["0.1"],
    "disturbance": ["0.1"],
    "initial": {"lower": [-1, -1], "upper": [1, 1]},
    "regions": {"R": {"g": ("0.9", "1.1")}},
}
KINDS = {
    "plain": LAG,
    "outliers": LAG | {"outliers": {"count": 1, "window": 4}},
    "fault": LAG | {"regions": {"healthy": {"g": (1, 1)}, "R": {"after": "healthy", "g": ("0.2", "0.3")}}},
    "cells": LAG | {"parameters": "constant"},
}
STAGES = ["before", "after"]


def box(k, size):
    return {"k": k, "lower": [-size, -size], "upper": [size, size]}


def ellipse(k, size):
    return {"k": k, "center": [0, "0.1"], "shape": [[2 * size, size], [size, 2 * size]]}


@cache
def audit(kind, stage):
    """Return an audit whose sets are sound, sound, unsound and unsound."""
    problem = svocert.Problem(**KINDS[kind])
    log = svocert.Log(problem, u=[0, 1, 0, 0], y=[0, 0, 0, "0.5"])
    sets = [ellipse(0, 2.3), box(1, 2), ellipse(2, 0.01), box(3, 0.1)]
    return svocert.audit(problem, log, sets, region="R", stage=stage)


@cache
def bracket():
    """x2⁺ = a·x1, with |x1| ≤ 0.1 afterwards. Only a split on the sign of x1 shows that |x2| ≤ 0.1."""
    problem = svocert.Problem(
        A=[[1, 0, 0], ["a", 0, 0], [0, 0, 0]],
        C=[[1, 0, 0]],
        noise=["0.1"],
        initial={"lower": [-1] * 3, "upper": [1] * 3},
        regions={"R": {"a": (-1, 1)}},
    )
    return svocert.run(problem, svocert.Log(problem, y=[None, 0]), engine="sandwich", effort=0.17)


def branches(records):
    values = (parent[key] for parent, key in places(records))
    return [rule for rule in values if isinstance(rule, list) and rule[:1] == ["branch"]]


def claims(records):
    return [claim for record in records for claim in record.get("claims", [])]


def test_case_splits_are_covered_and_their_edits_get_one_verdict_from_both(tmp_path):
    assert verified(bracket().folder)[0] == 0
    assert 0 < refusals(bracket().folder, branches, 100, tmp_path) < 100


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("kind", KINDS)
def test_an_audit_is_covered_and_its_edits_get_one_verdict_from_both(kind, stage, tmp_path):
    folder = audit(kind, stage).folder
    status, said = verified(folder)
    # An audit of a fault does not follow the earlier region, and records that as a stop.
    assert (status, "observer stopped" in said) == ((3, True) if kind == "fault" else (0, False))
    assert "audited sets: 2 proved sound, 2 proved unsound" in said
    assert claims(read_lines(folder / "certificate.jsonl"))[0]["inscribed"]["cover"]
    assert 0 < refusals(folder, claims, 20, tmp_path) < 20


def test_a_set_cannot_rest_on_a_measurement_that_it_comes_before(tmp_path):
    problem = svocert.Problem(**LAG)
    narrow = {"k": 0, "lower": ["-0.1", -1], "upper": ["0.1", 1]}
    done = svocert.audit(problem, svocert.Log(problem, u=[0], y=[0]), [narrow])
    assert done.verdict == "sound"
    shutil.copytree(done.folder, tmp_path, dirs_exist_ok=True)

    def move_it_before(records):
        (record,) = (record for record in records if "claims" in record)
        record["claims"][0].update(stage="before", facts=[record["cells"][0]["facts"]])

    edit_lines(tmp_path / "certificate.jsonl", move_it_before)
    with pytest.raises(Rejected, match="below what its proof gives"):
        prove_both(tmp_path)


def test_an_undecided_set_is_named(tmp_path):
    shutil.copytree(audit("plain", "after").folder, tmp_path, dirs_exist_ok=True)
    edit_lines(tmp_path / "certificate.jsonl", lambda records: claims(records)[1].update(verdict="undecided"))
    assert not prove_both(tmp_path).complete
    assert verified(tmp_path)[0] == 1

    def admit_it(summary):
        summary["complete"] = False
        summary["regions"][0]["audit"][1]["verdict"] = "undecided"

    edit_json(tmp_path / "summary.json", admit_it)
    status, said = verified(tmp_path)
    assert status == 3 and "sets that an audit leaves undecided" in said


def test_only_sets_after_a_discard_are_sound_without_a_proof(tmp_path):
    problem = svocert.Problem(**LAG)
    done = svocert.audit(problem, svocert.Log(problem, u=[0] * 3, y=[0, 9, 0]), [box(2, 0.01)])
    status, said = verified(done.folder)
    assert status == 0 and "1 proved sound" in said
    shutil.copytree(done.folder, tmp_path, dirs_exist_ok=True)
    for k in (0, 1, 3):
        edit_lines(tmp_path / "certificate.jsonl", lambda lines, k=k: lines[-2].update(later=[[k, "before"]]))
        with pytest.raises(Rejected, match="a later step"):
            prove_both(tmp_path)


@pytest.mark.parametrize(
    "edit",
    [
        lambda entries: entries[2].update(verdict="sound"),
        lambda entries: entries[0].update(stage="before"),
        lambda entries: entries[0].update(k=1),
        lambda entries: entries.pop(),
    ],
)
def test_an_edited_summary_is_refused(edit, tmp_path):
    shutil.copytree(audit("plain", "after").folder, tmp_path, dirs_exist_ok=True)
    edit_json(tmp_path / "summary.json", lambda summary: edit(summary["regions"][0]["audit"]))
    status, said = verified(tmp_path)
    assert status == 1 and said.startswith("INVALID: summary.json")
