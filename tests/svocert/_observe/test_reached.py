"""Witnesses near the ends of the constant parameters' ranges, and fits with such parameters."""

import shutil
from fractions import Fraction as F

import pytest
from support import edit_json, edit_lines, first, read_lines, rejection

import svocert
from certificates.checker.base.errors import Rejected
from certificates.checker.read.records import read_closing, read_header
from certificates.trajectories import range_ends
from exact.base.deadline import TimeUp
from svocert._base.digits import inward


def gain(**changes):
    """Return x⁺ = b u with y = x ± 1/10."""
    arguments = {"A": [[0]], "B": [["b"]], "C": [[1]], "noise": ["0.1"], "parameters": "constant"}
    arguments |= {"initial": {"lower": [0], "upper": [0]}, "regions": {"R": {"b": (0, 3)}}}
    return svocert.Problem(**arguments | changes)


def run(problem, y=(0, "1.05", "0.95", 1), **options):
    """By default just the b from 0.95 to 1.05 fit."""
    return svocert.run(problem, svocert.Log(problem, u=[1] * len(y), y=list(y)), **options)


def answer(result):
    return " ".join(result._text().split())


def closing(records):
    return first(records, "epsilon")


@pytest.fixture(scope="module")
def plain():
    return run(gain())


@pytest.fixture
def folder(plain, tmp_path):
    return shutil.copytree(plain.folder, tmp_path / "copy")


def test_the_values_that_fit_are_nearly_reached_and_rounded_inward(plain):
    low, high = plain.summary["regions"][0]["reached"]["b"]
    assert 0.95 <= low < 0.951 and 1.049 < high <= 1.05
    record = closing(read_lines(plain.folder / "certificate.jsonl"))
    values = [F(witness["p"][0][0]) for witness in (record["witness"], *record["reached"])]
    assert min(values) <= F(low) and F(high) <= max(values)
    shown = inward(min(values), max(values))
    assert min(values) <= F(shown[0]) < F(shown[1]) <= max(values)
    assert f"witnesses reach {shown[0]} and {shown[1]}" in answer(plain) and "narrow" not in answer(plain)


@pytest.mark.parametrize("time", [{}, {"time": "continuous", "sample_time": "0.5"}])
def test_parameters_that_multiply_the_state_are_reached(time):
    regions = {"R": {"a": ("0.2", "0.9"), "b": (1, 2)}}
    problem = gain(A=[["-a"]], L=[[1]], disturbance=["0.02"], regions=regions, **time)
    log = svocert.simulate(problem, {"a": "0.5", "b": "1.3"}, steps=20, seed=1)
    (region,) = svocert.run(problem, log).summary["regions"]
    for name, (low, high) in region["parameters"].items():
        least, largest = region["reached"][name]
        assert low <= least and largest <= high and high - low < 1.3 * (largest - least)


def test_outliers_are_left_out():
    result = run(gain(outliers={"count": 1, "window": 9}), y=(0, "1.05", 9, "0.95", 1))
    low, high = result.summary["regions"][0]["reached"]["b"]
    assert 0.95 <= low < 0.952 and 1.048 < high <= 1.05


def test_a_fault_has_its_values_from_the_onset_on():
    problem = gain(regions={"R": {"b": (2, 3)}, "weak": {"b": (0, "1.5"), "after": "R"}})
    low, high = run(problem, y=(0, "2.5", "2.5", "1.05", "0.95")).summary["regions"][1]["reached"]["b"]
    assert 0.95 <= low < 0.952 and 1.048 < high <= 1.05
    healthy, weak = run(problem, y=(0, "2.5", "2.5")).summary["regions"]
    assert weak["status"] == "explained" and "reached" in healthy and "reached" not in weak


def test_cannot_narrow_is_said_only_with_witnesses():
    problem = gain(B=[["b + c"]], regions={"R": {"b": (0, 3), "c": (0, "0.5")}})
    assert "the log cannot narrow c:" in answer(run(problem))
    without = run(problem, witness=False)
    assert "c was not narrowed" in answer(without) and "cannot narrow" not in answer(without)
    assert "reached" not in without.summary["regions"][0]


def test_a_budget_that_runs_out_is_told(monkeypatch):
    monkeypatch.setattr(range_ends, "_WORK", 0)
    result = run(gain())
    assert result.status["R"] == "explained" and "used up its budget" in answer(result)


def test_a_time_limit_keeps_the_witnesses_so_far(monkeypatch):
    whole = range_ends.RangeEnds.witnesses

    def cut_short(self):
        yield next(whole(self))
        raise TimeUp

    monkeypatch.setattr(range_ends.RangeEnds, "witnesses", cut_short)
    result = run(gain())
    assert result.summary["regions"][0]["reached"]["b"][1] > 1.049 and "ended early" in answer(result)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (
            lambda r: r["reached"][1].update(p=[["949/1000"]]),
            "reached 1: the witness does not explain sample 1",
        ),
        (lambda r: r["reached"][0].update(p=[["4/1"]]), "reached 0: the witness leaves the region"),
        (lambda r: r["reached"][0].update(p=[["21/20"], ["1/1"], ["1/1"]]), "may not vary so"),
        (lambda r: r["reached"][0].update(x0=["1/100"]), "reached 0: the witness starts outside"),
        (lambda r: r["reached"].append(r["witness"]), "more witnesses than the ranges have ends"),
        (lambda r: r.update(reached=r["witness"]), "reached must be a list"),
        (lambda r: r.pop("witness"), "unknown key"),
        (lambda r: r["reached"].pop(), "reached.b is"),
    ],
)
def test_a_wrong_witness_is_rejected(folder, change, reason):
    edit_lines(folder / "certificate.jsonl", lambda records: change(closing(records)))
    assert reason in rejection(folder)


def test_a_summary_may_not_reach_further(folder):
    edit_json(
        folder / "summary.json", lambda summary: summary["regions"][0].update(reached={"b": [0.9, 1.1]})
    )
    assert "reached.b is [0.9, 1.1]" in rejection(folder)


def test_the_key_needs_constant_parameters_and_format_3(plain):

    header, *records = read_lines(plain.folder / "certificate.jsonl")
    record = closing(records) | {"boundedness": None}
    assert len(read_closing(record, read_header(header), "R").reached) == 2
    for change in ({"format": 2}, {"statement": header["statement"] | {"constant": False}}):
        with pytest.raises(Rejected, match="unknown key"):
            read_closing(record, read_header(header | change), "R")


def test_a_fit_with_constant_parameters_is_bracketed_closely():
    problem = gain(A=[["a"]], regions={"R": {"a": (0, "0.9"), "b": (1, 2)}})
    log = svocert.simulate(problem, {"a": "0.5", "b": "1.3"}, steps=15, seed=1)
    result = svocert.fit(problem, log)
    assert result.exit_status == 0 and result.fails < result.holds <= min(1.002, 1.01 * result.fails)


def test_a_fit_finds_the_parameter_that_needs_the_least_noise():
    """With b = 1 both outputs are 0.3 off, and with any other b one of them is further."""
    result = svocert.fit(gain(), svocert.Log(gain(), u=[1] * 3, y=[0, "1.3", "0.7"]))
    assert result.fails < 3 <= result.holds < 1.01 * result.fails
