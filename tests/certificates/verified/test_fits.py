"""Fits, and a bound for each row, in the verified checker."""

import random
import shutil
from functools import cache

import pytest
from second_checker import program, refusals, verified
from support import edit_json, edit_lines

import svocert

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")

PLANT = {
    "A": [["0.9 - 0.5*g", "0.1"], ["-0.2", "0.7"]],
    "B": [[1], ["g"]],
    "L": [[1], ["1/3"]],
    "C": [[1, 0]],
    "disturbance": [["-0.01", "0.03"]],
    "noise": ["0.05"],
    "initial": {"lower": [-1, -1], "upper": [1, 1]},
    "regions": {"low": {"g": ("0.2", "0.21")}, "high": {"g": ("0.8", "0.81")}},
}


@cache
def fitted(bound):
    problem = svocert.Problem(**PLANT)
    log = svocert.Log(problem, u=[1, -1, 1, 0, 1], y=[0, "1.5", "-0.5", 1, "0.2"])
    return svocert.fit(problem, log, bound=bound)


@pytest.mark.parametrize("bound", ["noise", "both"])
def test_both_factors_of_a_fit_are_verified(bound):
    result = svocert.check(fitted(bound).folder, verified=True)
    assert result.exit_status == 0
    assert '"high" explains the log' in result.verified.text and "no region does" in result.verified.text


def fit_has(**changes):
    return lambda records: records[-1]["fit"].update(changes)


@pytest.mark.parametrize(
    ("name", "edit", "reason"),
    [
        ("certificate.jsonl", fit_has(region="low"), "no witness"),
        ("certificate.jsonl", fit_has(holds=0), "malformed"),
        ("certificate.jsonl", fit_has(fails="1/1000"), "smaller factor"),
        ("certificate.jsonl", fit_has(bound="both"), "smaller factor"),
        ("below-certificate.jsonl", lambda lines: lines[0]["statement"].update(noise=[0]), "smaller factor"),
        (
            "below-certificate.jsonl",
            lambda lines: lines[0]["statement"].update(outliers=None),
            "below-certificate.jsonl, line 1",
        ),
        ("below-certificate.jsonl", lambda lines: lines.pop(), "below-certificate.jsonl"),
    ],
)
def test_an_edited_fit_is_refused_by_both(name, edit, reason, tmp_path):
    shutil.copytree(fitted("noise").folder, tmp_path, dirs_exist_ok=True)
    edit_json(tmp_path / "summary.json", lambda summary: summary.pop("fit"))
    edit_lines(tmp_path / name, edit)
    status, said = verified(tmp_path)
    assert status == svocert.check(tmp_path).exit_status == 1 and reason in said


def test_a_second_certificate_about_other_samples_is_refused(tmp_path):
    shutil.copytree(fitted("noise").folder, tmp_path, dirs_exist_ok=True)

    def other_last_input(records):
        """No move is made with it, so each certificate is valid alone."""
        [record for record in records if "k" in record][-1]["u"] = ["1/2"]

    edit_lines(tmp_path / "certificate.jsonl", other_last_input)
    status, said = verified(tmp_path)
    assert status == svocert.check(tmp_path).exit_status == 1 and "smaller factor" in said


def test_a_summary_cannot_narrow_a_fit(tmp_path):
    shutil.copytree(fitted("noise").folder, tmp_path, dirs_exist_ok=True)
    edit_json(tmp_path / "summary.json", lambda summary: summary["fit"].update(holds=summary["fit"]["fails"]))
    assert verified(tmp_path) == (1, "INVALID: the fit: the summary says what the fit does not prove\n")


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"parameters": "constant", "C": [["1 + g", 0]], "B": [[1], ["0.1/g"]]},
        {"outliers": {"count": 1, "window": 4}},
        {"time": "continuous", "sample_time": "0.1"},
        {"time": "continuous", "sample_time": "0.1", "parameters": "constant", "disturbance_kind": "free"},
    ],
    ids=["plain", "parameters as states", "outliers", "continuous", "continuous, constant and free"],
)
def test_bounds_for_each_row(changes, tmp_path):
    by_row = {"noise": [["-s", "3*s"]], "disturbance": ["q"], "log": {"signals": ["s", "q"]}}
    problem, draw = svocert.Problem(**PLANT | by_row | changes), random.Random(0)
    rows = [
        f"{draw.uniform(-1, 1):.3f},{draw.uniform(0.01, 0.1):.3f},{draw.uniform(0, 2) / 10:.3f}"
        for _ in range(6)
    ]
    (tmp_path / "drive.csv").write_text("\n".join(["u,s,q", *rows, ""]))
    log = svocert.simulate(problem, {"g": "0.2"}, inputs=tmp_path / "drive.csv")
    done = svocert.run(problem, log, diagnose=False, smooth=True)
    assert '"row_bounds"' in (done.folder / "certificate.jsonl").read_text()
    result = svocert.check(done.folder, verified=True)
    assert result.exit_status == 0, result.verified.text

    def bounds(records):
        return [record[key] for record in records if "k" in record for key in ("noise", "disturbance")]

    assert 0 < refusals(done.folder, bounds, 12, tmp_path / "edited") < 12
