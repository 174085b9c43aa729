"""A closed loop's records in a stored certificate. Each edit must be refused."""

import shutil
from fractions import Fraction as F

import pytest
from support import ROOT, edit_lines, first, read_lines, rejection

from certificates.checker.base.errors import Rejected
from certificates.checker.base.records import Fit
from certificates.checker.folder import _below, prove, replay
from certificates.checker.loop.control import Selection, Switch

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


def test_a_closed_loop_is_neither_half_of_a_fit(tmp_path):
    shutil.copytree(STORED / "loop", tmp_path, dirs_exist_ok=True)
    for name in ("certificate.jsonl", "sets.jsonl"):
        shutil.copy(tmp_path / name, tmp_path / f"below-{name}")
    with pytest.raises(Rejected, match="the second certificate is a closed loop"):
        _below(tmp_path, prove(tmp_path), Fit(True, True, 0.5, 1.0, "slow"))
    fit = {"bound": "both", "fails": None, "holds": 1, "region": "slow"}
    edit_lines(tmp_path / "certificate.jsonl", lambda records: records[-1].update(fit=fit))
    assert "a closed loop cannot be a fit" in rejection(tmp_path)


def test_a_loop_that_is_open_at_first_selects_nothing_until_it_closes():
    early, late = Switch(3, "R", "S"), Switch(4, "S", "T")
    assert Selection("T", [early, late]).closed_at(3, 9) == ("T", [Switch(3, None, "S"), late])
    assert Selection("S", [early]).closed_at(3, 4) == ("S", [Switch(3, None, "S")])
    assert Selection("R", []).closed_at(3, 3) == (None, [])
    assert Selection(None, [Switch(3, "R", None)]).closed_at(3, 9) == (None, [])
