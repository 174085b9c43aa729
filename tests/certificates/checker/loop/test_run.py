"""A closed loop's records in a stored certificate. Each edit must be refused."""

import shutil
from fractions import Fraction as F

import pytest
from support import ROOT, edit_lines, first, read_lines, rejection

from certificates.checker.folder import prove, replay

STORED = ROOT / "tests" / "formats" / "2"


def step(records):
    return first(records, "between")


def nudge(values, i):
    values[i] = str(F(values[i]) * (1 + F(1, 10**11)))


def statement(records):
    return records[0]["statement"]


def cut_short(records):
    first(records, "u")["u"].pop()
    step(records)["between"].pop()
    step(records)["controller"].pop()


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda r: nudge([s for s in r if "k" in s][-1]["u"], 0), "not what the controller gives"),
        (lambda r: nudge(step(r)["between"][0], 0), "not what the controller gives"),
        (lambda r: nudge(step(r)["controller"][1], 0), "not what the controller gives"),
        (lambda r: step(r).update(probe=[-step(r)["probe"][0]]), "not what the controller gives"),
        (lambda r: step(r).update(probe=[0]), "wrong size"),
        (lambda r: r[2].update(probe=-2), "negative"),
        (lambda r: r[2].update(probe=1), "wrong size"),
        (lambda r: step(r)["between"].pop(), "inputs must be"),
        (lambda r: step(r)["controller"].pop(), "states must be"),
        (lambda r: step(r)["controller"][0].append(0), "state must be"),
        (cut_short, "the inputs of the step before"),
        (lambda r: r[-1].update(controllers=r[2]["controllers"]), "must come before"),
        (lambda r: r[0].update(format=1), "has no steps"),
        (lambda r: statement(r).update(outliers={"count": 1, "window": 9}), "neither outliers nor a fault"),
        (lambda r: statement(r).update(after={"fast": "slow"}), "neither outliers nor a fault"),
        (lambda r: statement(r)["plant"].update(output_offset=[1]), "no parameter or offset"),
        (lambda r: statement(r)["plant"].update(output_terms=[[[1, 0, 0]]]), "no parameter or offset"),
        (lambda r: statement(r)["sampling"].update(period="log", rate=1), "needs a period"),
    ],
)
def test_an_altered_loop_is_refused(edit, reason, tmp_path):
    shutil.copytree(STORED / "loop", tmp_path / "out")
    edit_lines(tmp_path / "out" / "certificate.jsonl", edit)
    assert reason in rejection(tmp_path / "out")


def test_the_monitors_discard_is_named_with_its_hypothesis():
    findings = replay(STORED / "monitor")
    assert [region.get("discarded_by") for region in findings["regions"]] == ["monitor", None]
    assert "- for the monitor's discard of calm, the parameters never change." in findings["theorem"]
    assert len(findings["envelope"]) == findings["samples"] and 1 < findings["envelope"][0][0] < 100


def test_theorem_2_needs_one_region_to_be_left(tmp_path):
    assert replay(STORED / "loop")["theorems"]["2"] == "proved for this run"
    shutil.copytree(STORED / "loop", tmp_path, dirs_exist_ok=True)

    def first_step_only(records):
        closing = [{"region": name, "epsilon": [0, 0], "boundedness": None} for name in ("slow", "fast")]
        records[records.index(step(records)) + 1 :] = [*closing, {"end": 1, "whole_log": False}]

    edit_lines(tmp_path / "certificate.jsonl", first_step_only)
    edit_lines(tmp_path / "sets.jsonl", lambda sets: sets.__delitem__(slice(2, None)))
    assert replay(tmp_path)["theorems"] == {"1": "proved", "2": "not established", "3": "proved"}


def test_all_that_a_loop_assumes_is_shown_to_the_watcher():
    seen, (header, _, *records) = [], read_lines(STORED / "loop" / "certificate.jsonl")
    prove(STORED / "loop", seen.append)
    assert seen == [header["statement"], *(record for record in records if "region" not in record)]
