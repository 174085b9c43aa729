"""Valid certificates over which it is easy to say something untrue."""

import json
import shutil
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pandas
import pytest
from support import cli, edit_json, edit_lines, example, read_lines, rejection

import svocert

NO_CONTROL = {"plant": {"time": "discrete", "D": [[0]]}}
UNIT = {"lower": [-1], "upper": [1]}


def printed(capsys, *arguments):
    assert cli(*arguments) == 0
    return " ".join(capsys.readouterr().out.split())


def two_rates(noise):
    timing = {"time": "continuous", "sample_time": 1, "input_time": "0.5"}
    bounds = {"noise": [noise], "disturbance": ["0.01"], "initial": UNIT}
    return svocert.Problem(A=[[-1]], B=[[1]], L=[[1]], C=[[1]], **timing, **bounds)


def switching(noise):
    """Each constant a is stable, but a = 0, 1, 0, … makes the output grow by 1.8 a step."""
    matrices = {"A": [[0, "1.8*a"], ["1.8*(1-a)", 0]], "B": [[1], [0]], "L": [[1], [0]], "C": [[1, 0]]}
    bounds = {"noise": [noise], "disturbance": ["0.01"], "initial": {"lower": [-1, -1], "upper": [1, 1]}}
    return svocert.Problem(**matrices, **bounds, regions={"plant": {"a": (0, 1)}})


GROWING = [Fraction(9, 5) ** k * (k % 2 == 0) for k in range(14)]


def supervised(problem, outputs, out):
    supervisor = svocert.Supervisor(svocert.design(problem, NO_CONTROL, curves=False))
    with suppress(svocert.AllDiscarded):
        for y in outputs:
            supervisor.step([y])
    return supervisor.save(out)


@pytest.mark.parametrize(
    ("make", "logged", "fed"), [(two_rates, [0] * 9, [0, 1000, 0]), (switching, GROWING, GROWING)]
)
def test_a_fit_cannot_cite_a_monitors_discard(tmp_path, make, logged, fed):
    wide, fit = make("0.1"), tmp_path / "fit"
    assert svocert.run(wide, svocert.Log(wide, u=[0] * len(logged), y=logged), fit).status == {
        "plant": "explained"
    }
    loop = supervised(make("0.09"), fed, tmp_path / "loop")
    assert loop.summary["regions"][0]["discarded_by"] == "monitor"
    claim = {"bound": "noise", "fails": 9, "holds": 10, "region": "plant"}
    edit_lines(fit / "certificate.jsonl", lambda lines: lines[-1].update(fit=claim))
    samples = {line["k"]: line for line in read_lines(fit / "certificate.jsonl") if "k" in line}
    for name in ("certificate.jsonl", "sets.jsonl"):
        shutil.copy(loop.folder / name, fit / f"below-{name}")
    edit_lines(
        fit / "below-certificate.jsonl",
        lambda lines: [line.update(samples[line["k"]]) for line in lines if "k" in line],
    )
    assert "the second certificate is a closed loop" in rejection(fit)


def test_a_closed_loop_is_no_fit(tmp_path):
    loop = supervised(switching("0.1"), [0, 0], tmp_path)
    assert loop.status == {"plant": "explained"}
    claim = {"bound": "noise", "fails": None, "holds": 1, "region": "plant"}
    edit_lines(tmp_path / "certificate.jsonl", lambda lines: lines[-1].update(fit=claim))
    assert "a closed loop cannot be a fit" in rejection(tmp_path)


def test_a_monitors_discard_has_its_hypothesis_in_the_headline(tmp_path, capsys):
    loop = supervised(switching("0.1"), GROWING, tmp_path)
    headline = "Every region is discarded, if the parameters never change"
    svocert.report(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<h1>{headline}" in page and loop._text().startswith(headline)
    for text in (printed(capsys, "check", tmp_path), loop._repr_html_(), page):
        assert headline in text and "cannot explain" not in text


def test_no_witness_is_said_to_fit_measurements_that_it_passes_over(tmp_path):
    problem, outputs = two_rates("0.01"), ["0.9", "-0.3", "0.331", "0.2", "0.122"]
    loop = supervised(problem, outputs, tmp_path)
    assert (loop.status, loop._text().splitlines()[0]) == (
        {"plant": "not discarded"},
        "Not ruled out: plant.",
    )
    run = svocert.run(problem, svocert.Log(problem, u=[0] * 5, y=outputs))
    assert run._text().startswith("Fits the observer's samples: plant.")


@pytest.mark.parametrize(
    "change",
    [
        lambda design: design.update(loop_limits={"outputs": [0.0], "inputs": [0.0]}),
        lambda design: design.update(theorems={"1": "proved"}),
        lambda design: design["regions"][0].update(unstable_at={}),
    ],
)
def test_a_design_file_cannot_bring_its_own_findings(tmp_path, change):
    svocert.design(two_rates("0.01"), NO_CONTROL, curves=False).save(path := tmp_path / "design.json")
    edit_json(path, change)
    with pytest.raises(svocert.InputError, match=r"design\.json: has the key '\w+', which has no place"):
        svocert.load_design(path)


def test_a_fault_is_not_still_to_come_once_the_earlier_region_is_discarded():
    regions = {"healthy": {"g": ("0.9", "1.1")}, "weak": {"after": "healthy", "g": ("0.4", "0.6")}}
    problem = svocert.Problem(
        A=[[1]], C=[["g"]], noise=["0.01"], initial={"lower": [1], "upper": ["1.01"]}, regions=regions
    )
    before, after = (svocert.run(problem, svocert.Log(problem, y=[1, 1, 1, y]))._text() for y in (1, "0.5"))
    assert "still to come" in before and "set in by" not in before
    assert "still to come" not in after and "the fault had set in by step 3" in after


def test_a_fits_factors_are_rounded_apart(tmp_path, capsys):
    def problem(noise):
        return svocert.Problem(A=[[0]], C=[[1]], noise=[noise], initial={"lower": [0], "upper": [0]})

    wider = problem("1.000000000004")
    svocert.run(wider, svocert.Log(wider, y=[0, "1.000000000002"]), out := tmp_path / "out")
    claim = {"bound": "noise", "fails": None, "holds": "250000000001/250000000000", "region": "plant"}
    edit_lines(out / "certificate.jsonl", lambda lines: lines[-1].update(fit=claim))
    problem(1).save(tmp_path / "p.toml")
    assert "bounds 1.00000000001 times as wide" in printed(
        capsys, "check", out, "--problem", tmp_path / "p.toml"
    )


def test_a_regions_ends_are_not_rounded():
    problem = svocert.Problem(A=[["a"]], C=[[1]], noise=[1], initial=UNIT, regions={"R": {"a": ("1/3", 0.7)}})
    assert "[1/3, 0.7]" in svocert.run(problem, svocert.Log(problem, y=[0]))._text()


def test_a_verdict_on_a_box_is_not_one_on_the_zonotope_inside_it(tmp_path):
    # The zonotope has too many facets to list. The measurement discards the region, but the set is from before it.
    G = np.random.default_rng(0).integers(-9, 10, (6, 40))
    half_widths = abs(G).sum(axis=1)
    initial = {"lower": [-int(half_widths.min())] * 6, "upper": [int(half_widths.min())] * 6}
    problem = svocert.Problem(A=np.eye(6), C=np.eye(6)[:1], noise=[1], initial=initial)
    box = {"stage": "before", "lower": (-half_widths).tolist(), "upper": half_widths.tolist()}
    assert svocert.audit(problem, svocert.Log(problem, y=[10_000]), [box], tmp_path).verdict == "sound"
    assert svocert.check(tmp_path, sets=[box])
    refused = svocert.check(tmp_path, sets=[{"stage": "before", "c": [0] * 6, "G": G.tolist()}])
    assert "its verdict is on a box around" in refused.reason


def test_the_names_and_the_clock_come_from_the_users_files_where_those_are_given(tmp_path, capsys):
    problem, log = example("spring")
    svocert.run(problem, log, out := tmp_path / "out", steps=2)
    problem.save(tmp_path / "p.toml")
    log.save(tmp_path / "l.csv")
    given = (
        ("--problem", tmp_path / "p.toml"),
        ("--problem", tmp_path / "p.toml", "--log", tmp_path / "l.csv"),
    )
    honest = [printed(capsys, "check", out, *files) for files in given]
    swapped = {"states": ["velocity", "position"], "clock": {"start": 0.0, "period": 7.0}}
    edit_json(out / "summary.json", lambda summary: summary["notes"].update(swapped))
    assert [printed(capsys, "check", out, *files) for files in given] == honest
    assert "not checked" not in honest[1]
    assert "The names and the log's clock come from the summary's notes" in printed(capsys, "check", out)


def test_a_region_that_stops_keeps_the_ranges_that_it_has_proved(tmp_path, capsys):
    regions = {"R": {"a": (0, 1)}}
    problem = svocert.Problem(
        A=[["a"]], C=[[1]], noise=["0.01"], initial=UNIT, regions=regions, parameters="constant"
    )
    svocert.run(problem, svocert.Log(problem, y=[1, "0.5", "0.25"]), tmp_path, witness=False)

    def stop(lines):
        lines[:] = [line for line in lines if not {"back_from", "cell"} & set(line)]
        lines[-3] = {"region": "R", "stop": "tired"}
        lines[-2]["boundedness"] = None

    edit_lines(tmp_path / "certificate.jsonl", stop)
    edit_lines(tmp_path / "sets.jsonl", list.pop)
    (tmp_path / "summary.json").write_text(
        json.dumps({"format": 1, "regions": [{"name": "R", "discarded_at": None}]})
    )
    (region,) = svocert.check(tmp_path).findings["regions"]
    low, high = region["parameters"]["a"]
    assert (region["stopped_at"], 0.4 < low < 0.5 < high < 0.6) == (2, True)
    assert cli("check", tmp_path) == 3 and "as a constant" in capsys.readouterr().out


def test_a_duration_is_not_read_as_its_count_of_nanoseconds():
    duration = np.timedelta64(10**8, "ns")
    with pytest.raises(svocert.InputError, match="is a duration"):
        svocert.Problem(A=[[1]], C=[[1]], noise=[1], initial=UNIT, sample_time=duration)
    with pytest.raises(svocert.InputError, match="is a duration"):
        svocert.Problem(A=[[1]], C=[[1]], noise=np.array([duration]), initial=UNIT)


def test_a_repr_has_its_verdicts_qualifications(tmp_path):
    assert "if the parameters never change" in repr(supervised(switching("0.1"), GROWING, tmp_path))
    problem = two_rates("0.01")
    log = svocert.Log(problem, u=[0], y=[0])
    assert "first-order" in repr(svocert.run(problem, log, sampling="first-order"))
    audit = svocert.audit(problem, log, [{"lower": [0], "upper": [0]}], enlargement="absolute:1")
    assert "sound after the enlargement absolute:1" in repr(audit)


@pytest.mark.parametrize("period", ["log", "0.00002"])
def test_times_far_from_zero_are_told_apart(period):
    timing = {"time": "continuous", "sample_time": period}
    problem = svocert.Problem(A=[[0]], C=[[1]], noise=[1], initial=UNIT, **timing)
    frame = pandas.DataFrame({"t": [1700000000.0001, 1700000000.00012], "y": [0, 0]})
    log = svocert.Log(problem, y=frame, **({"t": frame.t} if period == "log" else {}))
    assert "at step 1 (1700000000.00012 s)" in svocert.run(problem, log)._text().replace("nominally ", "")
