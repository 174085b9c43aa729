"""Closed loops and separations in the verified checker."""

import json
import shutil
from functools import cache

import pytest
from second_checker import (
    OTHER_ENTRY,
    OTHER_PERIOD,
    assert_confirmed,
    assert_edit_refused,
    program,
    scaling,
    verified,
)
from support import ROOT, edit_lines, first

import svocert
from certificates.checker.folder import prove
from svocert._verify.agreement import unconfirmed
from svocert._verify.verified import _run

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")

LAG = {
    "time": "continuous",
    "sample_time": "0.5",
    "input_time": "0.25",
    "A": [["-2*a"]],
    "B": [[1]],
    "L": [[1]],
    "C": [[1]],
    "noise": ["0.05"],
    "disturbance": ["0.05"],
    "initial": {"lower": [-1], "upper": [1]},
    "regions": {"slow": {"a": ("0.2", "0.3")}, "fast": {"a": ("0.7", "0.8")}},
    "parameters": "constant",
    "design": {"order": 0},
}
MONITORED = ROOT / "tests" / "formats" / "2" / "monitor"


@cache
def made():
    """Return a separation, a run with it, a loop with it, and a loop with a probe."""
    problem, true = svocert.Problem(**LAG), {"a": "0.75"}
    separation, design = svocert.separate(problem, steps=2, effort=0.1), svocert.design(problem, curves=False)
    separated = svocert.mmac(problem, true, design=design, separation=separation, duration=2)
    run = svocert.run(problem, svocert.load_log(separated.folder / "log.csv", problem), separation=separation)
    probed = svocert.mmac(problem, true, design=design, probe=2, duration=2)
    return {"separation": separation, "run": run, "separated": separated, "probed": probed}


def folder_of(kind):
    return MONITORED if kind == "monitored" else made()[kind].folder


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("separation", "fit no other region than the plant's"),
        ("run", '"slow": no admissible trajectory reaches step'),
        ("separated", "with a probe of at most 0,"),
        ("probed", 'no region other than "fast" has an admissible trajectory'),
    ],
)
def test_each_is_verified_and_refused_for_another_plant(kind, words, tmp_path):
    assert words in assert_confirmed(folder_of(kind))
    tenfold = {"separation": "1/10"}.get(
        kind
    )  # A separation has no enclosure, and may hold for a plant nearby.
    shorter = scaling(0, "statement", "sampling", "period", by=tenfold) if tenfold else OTHER_PERIOD
    other = scaling(0, "statement", "plant", "terms", 1, 0, 0, by=tenfold) if tenfold else OTHER_ENTRY
    for edit in (shorter, other):
        assert_edit_refused(folder_of(kind), tmp_path, edit)


def test_a_run_with_a_separation_is_no_fit(tmp_path):
    shutil.copytree(folder_of("run"), tmp_path, dirs_exist_ok=True)
    fit = {"bound": "noise", "fails": None, "holds": 1, "region": "fast"}
    edit_lines(tmp_path / "certificate.jsonl", lambda records: records[-1].update(fit=fit))
    status, said = verified(tmp_path)
    assert status == 1 and "nor can a run with a separation" in said


def test_the_monitors_discard_is_verified():
    assert "The monitor discards" in assert_confirmed(MONITORED)


def test_the_theorems_are_printed_with_what_the_observers_assume():
    said = assert_confirmed(folder_of("probed"))
    assert "provided that its observers are sound" in said and "start in the initial set" in said
    assert "any parameters are held, and so is any disturbance" in said


def with_an_impossible_last_sample(records):
    """End at step 5 with y = 1/2, where the last region's output is within 0.04 of 0. Its step only predicts."""
    at = next(i for i, record in enumerate(records) if record.get("k") == 5)
    sample, step, period = records[at : at + 3]
    sample.update(y=["1/2"], u=["-5/8"])
    del step["cells"][0]["facts"][4:]
    closings = [{"region": name, "epsilon": [0, 0], "boundedness": None} for name in ("calm", "wild")]
    records[at:] = [sample, step, period, *closings, {"end": 6, "whole_log": True}]


def with_a_wide_last_set(sets):
    sets[:] = [own for own in sets if own["k"] <= 5]
    sets[-1].update(H=[], h=[], lower=[-9, -9], upper=[9, 9])


def test_the_region_that_is_left_is_not_said_to_fit_the_log(tmp_path):
    shutil.copytree(MONITORED, tmp_path, dirs_exist_ok=True)
    edit_lines(tmp_path / "certificate.jsonl", with_an_impossible_last_sample)
    edit_lines(tmp_path / "sets.jsonl", with_a_wide_last_set)
    regions = [
        {"name": "calm", "discarded_at": 5, "discarded_by": "monitor"},
        {"name": "wild", "discarded_at": None},
    ]
    (tmp_path / "summary.json").write_text(json.dumps({"format": 1, "regions": regions}))
    status, said = verified(tmp_path)
    assert status == 0 and 'no region other than "wild" has an admissible trajectory' in said, said
    assert 'only "wild" has' not in said and "explains all the samples" not in said


def periods(records):
    return [i for i, record in enumerate(records) if "between" in record]


def in_opening(*path, by):
    return lambda records: scaling(*path, by=by)(first(records, "controllers"))


CONSTANT = ("controllers", 0, "constant")
EDITS = {
    "controller": in_opening("controllers", 0, "controller", -1, -1, by="101/100"),
    "gain": in_opening(*CONSTANT, "gain", by="9/10"),
    "peak": in_opening(*CONSTANT, "peaks", 0, by="9/10"),
    "probe": lambda records: first(records, "controllers").update(probe=3),
    "a piece less": lambda records: first(records, "controllers")["controllers"][0]["constant"][
        "pieces"
    ].pop(),
    "a period less": lambda records: records.pop(periods(records)[1]),
    "no last period": lambda records: records.pop(periods(records)[-1]),
    "a period twice": lambda records: records.insert(periods(records)[0], records[periods(records)[0]]),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("kind", ["monitored", "probed"])
def test_an_edited_loop_is_refused(kind, edit, tmp_path):
    assert_edit_refused(folder_of(kind), tmp_path, EDITS[edit])


def with_a_period_before_the_tests(records):
    second_sample = [i for i, record in enumerate(records) if "u" in record][1]
    records.insert(second_sample, first(records, "between"))


@pytest.mark.parametrize(
    ("kind", "edit"),
    [
        (
            "probed",
            in_opening(*CONSTANT, "pieces", 0, "enclosure", "pieces", 0, "points", 0, 0, 0, by="101/100"),
        ),
        ("probed", lambda records: scaling("between", 0, 0)(first(records, "between"))),
        ("separated", EDITS["probe"]),
        ("separated", with_a_period_before_the_tests),
        ("run", lambda records: records.remove(first(records, "tests"))),
        ("run", lambda records: records.insert(2, first(records, "separation"))),
        ("run", lambda records: scaling("u", 0)(first(records, "u"))),
    ],
)
def test_so_are_its_enclosure_its_signals_and_its_separation(kind, edit, tmp_path):
    assert_edit_refused(folder_of(kind), tmp_path, edit)


@pytest.mark.parametrize(
    "edit",
    [
        scaling("loop_limits", "outputs", 0, by="999/1000"),
        lambda summary: summary.update(selected=summary["regions"][0]["name"]),
        lambda summary: summary["switches"][0].update(k=summary["switches"][0]["k"] + 1),
        lambda summary: summary.update(complete=False),
        lambda summary: summary["theorems"].update({"2": "proved"}),
        lambda summary: summary["loop_limits"].update(constant_parameters=[]),
        lambda summary: summary["regions"][0].update(discarded_at=summary["regions"][0]["discarded_at"] + 1),
        lambda summary: summary["regions"][0].update(discarded_by="separation"),
    ],
)
def test_an_edited_summary_is_refused(edit, tmp_path):
    assert_edit_refused(MONITORED, tmp_path, edit, "summary.json")


@pytest.mark.parametrize(
    ("kind", "place", "value", "named"),
    [
        ("probed", ("hypotheses", "period"), "1/4", "period"),
        ("probed", ("hypotheses", "rate"), 1, "rate"),
        ("probed", ("hypotheses", "free"), True, "free"),
        ("probed", ("loop", "controllers", 0, "gain"), "1000", "ControllerBounds of slow"),
        ("probed", ("loop", "controllers", 0, "peaks_between_samples"), None, "ControllerBounds of slow"),
        ("probed", ("loop", "switches"), [], "Switching"),
        ("probed", ("loop", "limits", "with_probe", "outputs"), ["1000"], "StableLoop"),
        ("probed", ("loop", "limits", "constant_in"), ["slow"], "StableLoop"),
        ("probed", ("loop", "identified"), ["slow", 1], "Identified of fast"),
        ("monitored", ("loop", "monitored"), [], "Discarded of"),
        ("separated", ("separation", "margin"), {"a": "1/10"}, "WillIdentify"),
        ("run", ("separation", "largest_outputs"), ["1000"], "Separates"),
    ],
)
def test_a_claim_that_the_report_does_not_give_is_named(kind, place, value, named):
    folder = folder_of(kind)
    report = parent = json.loads(_run(folder)[1])
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    assert any(named in missing for missing in unconfirmed(prove(folder), report))


def test_an_overlap_is_verified_for_the_certificates_own_inputs():
    touching = {"slow": {"a": ("0.2", "0.5")}, "fast": {"a": ("0.5", "0.8")}}
    done = svocert.separate(svocert.Problem(**LAG | {"regions": touching}), steps=2, effort=0.1)
    status, said = verified(done.folder)
    assert status == 3 and "fit both" in said and "an overlap under other inputs" in said
    assert "does not confirm" not in svocert.check(done.folder, verified=True).verified.text
