"""Inputs that tell the regions apart: they are small, no log under them fits two regions, and edits are refused."""

import json
import shutil
from fractions import Fraction as F
from functools import cache
from random import Random

import numpy as np
import pytest
from least_input import known_plants, least_peak
from support import cli, edit_json, edit_lines, read_lines

import svocert

QUICK = {"effort": 0.1}
TOUCHING = {"slow": {"a": ("0.2", "0.5")}, "fast": {"a": ("0.5", "0.8")}}
APART = {"slow": {"a": ("0.2", "0.3")}, "fast": {"a": ("0.7", "0.8")}}
CONTINUOUS = {"time": "continuous", "sample_time": "0.5", "A": [["-2*a"]]}
SLANTED = {"H": [[1, 1], [-1, -1], [1, -1], [-1, 1]], "h": ["0.1", "0.1", 4, 4]}
KINDS = {
    "constant": ({}, {"a": "0.1"}),
    "varying": ({"parameters": "varying"}, {"a": "0.2"}),
    "continuous": (CONTINUOUS, {"a": "0.1"}),
    "free, at two rates": (
        CONTINUOUS | {"disturbance_kind": "free", "input_time": "0.25", "regions": APART},
        {},
    ),
    "continuous and varying": (CONTINUOUS | {"parameters": "varying", "regions": APART}, {}),
    "a ratio in the outputs": ({"A": [["0.5"]], "C": [["1/a"]], "D": [["a"]], "regions": APART}, {}),
    "a slanted start": (
        {"A": [["a", "a"], [0, 0]], "B": [[1], [0]], "L": [[1], [0]], "C": [[1, 1]], "initial": SLANTED},
        {"a": "0.1"},
    ),
}


def lag(**changes):
    arguments = {
        "A": [["a"]],
        "B": [[1]],
        "L": [[1]],
        "C": [[1]],
        "noise": ["0.05"],
        "disturbance": ["0.05"],
        "initial": {"lower": [-1], "upper": [1]},
        "regions": TOUCHING,
        "parameters": "constant",
    }
    return svocert.Problem(**arguments | changes)


@cache
def separated(kind):
    changes, margin = KINDS[kind]
    problem = lag(**changes)
    return problem, svocert.separate(problem, steps=3, margin=margin, **QUICK)


@pytest.mark.parametrize(("seed", "inputs"), [(0, 1), (1, 2), (2, 1)])
def test_known_plants_get_about_the_least_peak(seed, inputs):
    problem, plants, centre = known_plants(seed, inputs=inputs)
    least = least_peak(plants, centre, 2)
    assert least * (1 - 1e-6) <= svocert.separate(problem, steps=2, **QUICK).peak <= 1.05 * least


@pytest.mark.parametrize("kind", KINDS)
def test_no_log_under_the_input_fits_two_regions(kind):
    (problem, result), rng = separated(kind), Random(0)
    assert result.exit_status == 0 and svocert.check(result.folder, problem)
    margin = F(KINDS[kind][1].get("a", 0))
    ends = (
        {"slow": (F("0.2"), F("0.5") - margin), "fast": (F("0.5") + margin, F("0.8"))}
        if margin
        else {name: own["a"] for name, own in APART.items()}
    )
    # With observers that discard nothing, the tests must.
    loose = {} if "outputs" in kind else {"enlargement": "absolute:9"}
    for name, a in ((name, a) for name, own in ends.items() for a in own):
        log = svocert.simulate(
            problem, {"a": a}, inputs=result.folder / "input.csv", noise="extreme", seed=rng.randrange(99)
        )
        run = svocert.run(problem, log, separation=result, witness=False, effort=0.1, **loose)
        assert run.exit_status == 0 and [own for own, k in run.discarded_at.items() if k is None] == [name]
        assert all(
            abs(float(row.y[0])) <= result.summary["largest_outputs"][0]
            for row in log._samples(problem._data)
        )


@pytest.mark.parametrize("kind", ["constant", "continuous", "a slanted start"])
def test_the_input_is_not_much_larger_than_it_must_be(kind):
    (problem, result), margin = separated(kind), KINDS[kind][1]
    own, smaller = (
        svocert.separate(problem, input=result.inputs * share, margin=margin) for share in (1, 0.85)
    )
    assert (own.exit_status, own.peak) == (0, result.peak)
    assert (smaller.exit_status, smaller.summary["for_any_input"]) == (1, False)
    assert svocert.check(smaller.folder, problem)


@pytest.mark.parametrize(
    "changes", [{}, CONTINUOUS, {"parameters": "varying"}, {"noise": [0], "disturbance": [0]}]
)
def test_regions_that_touch_have_a_witness(changes):
    result = svocert.separate(lag(**changes), steps=3)
    assert (result.exit_status, result.summary["for_any_input"], result.inputs) == (1, True, None)
    assert "a = 0.5 is in both" in result._text() and "--margin" in result._text()


def hidden():
    """The parameter acts two steps after the input does."""
    return lag(
        A=[[0, "a"], [0, 0]],
        B=[[0], [1]],
        L=[[1], [0]],
        C=[[1, 0]],
        initial={"lower": [-1, -1], "upper": [1, 1]},
        regions=APART,
    )


def test_plants_that_answer_alike_have_a_witness():
    assert [svocert.separate(hidden(), steps=steps, **QUICK).exit_status for steps in (1, 2)] == [1, 0]


def test_an_input_that_is_not_found_is_undecided():
    problem, result = separated("constant")
    limited = svocert.separate(problem, steps=3, margin={"a": "0.1"}, limit=result.peak / 2, **QUICK)
    assert (limited.exit_status, svocert.check(limited.folder).exit_status) == (3, 3)
    assert "the least peak that was found" in limited._text() and not (limited.folder / "input.csv").exists()
    with pytest.raises(svocert.InputError, match="no input that is proved"):
        svocert.run(problem, svocert.simulate(problem, {"a": "0.2"}), separation=limited)


def halve_the_input(records):
    records[2]["separation"] = [[str(F(v) / 2) for v in row] for row in records[2]["separation"]]


def weights(records):
    return next(part for part in records[3]["tests"] if "w" in part)


def cut(records):
    return next(part for record in records for part in record.get("tests", []) if "axis" in part)


def edited(result, folder, edit, name="certificate.jsonl"):
    shutil.copytree(result.folder, folder / "copy")
    (edit_lines if name.endswith("jsonl") else edit_json)(folder / "copy" / name, edit)
    return svocert.check(folder / "copy").reason


EDITS = [
    (halve_the_input, "do not tell two boxes apart"),
    (lambda r: r[2].update(margin={"a": "1/20"}), "the box that the margin leaves"),
    (lambda r: r[2].update(margin={"a": "3/20"}), "the box that the margin leaves"),
    (lambda r: r[2].update(margin={}), "the box that the margin leaves"),
    (lambda r: r[2].update(margin={"a": 1}), "leaves no plant"),
    (lambda r: r[2].update(margin={"a": -1}), "must be positive"),
    (lambda r: r[2].update(margin={"b": 1}), "must name a parameter"),
    (lambda r: r[0]["statement"].update(noise=["1/10"]), "do not tell two boxes apart"),
    (lambda r: r[0]["statement"].update(disturbance=["1/10"]), "do not tell two boxes apart"),
    (lambda r: r[0]["statement"].update(constant=False), "only if the parameters are constant"),
    (lambda r: r[0]["statement"].update(outliers={"count": 1, "window": 9}), "neither outliers nor a fault"),
    (lambda r: r[0]["statement"].update(after={"fast": "slow"}), "neither outliers nor a fault"),
    (lambda r: weights(r).update(w=[0] * 4), "do not tell two boxes apart"),
    (lambda r: weights(r).update(start=[0, -1]), "a multiplier is negative"),
    (lambda r: cut(r).update(at=1), "must pass through its box"),
    (lambda r: r[3]["tests"].pop(), "too few parts"),
    (lambda r: r[3]["tests"].append(weights(r)), "too many parts"),
    (lambda r: r.pop(3), "not the next pair"),
    (lambda r: r.pop(4), "summary.json"),
    (lambda r: r.insert(4, r[3]), "not the next pair"),
]


@pytest.mark.parametrize(("edit", "why"), EDITS)
def test_an_edit_is_refused(edit, why, tmp_path):
    assert why in edited(separated("constant")[1], tmp_path, edit)


@pytest.mark.parametrize("change", [{"peak": 0.1}, {"margin": {"a": "1/20"}}, {"steps": 2}])
def test_so_is_an_edited_summary(change, tmp_path):
    assert "but the certificate proves" in edited(
        separated("constant")[1], tmp_path, lambda own: own.update(change), "summary.json"
    )


def test_so_is_an_edited_file_of_inputs(tmp_path):
    result = separated("constant")[1]
    shutil.copytree(result.folder, tmp_path / "copy")
    np.savetxt(tmp_path / "copy" / "input.csv", result.inputs / 2, "%.20f", header="u1", comments="")
    assert "not the certificate's inputs" in svocert.check(tmp_path / "copy").reason


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (lambda r: r[3].update(any_input=True), "answer some input differently"),
        (lambda r: r[3]["y"].__setitem__(1, [9]), "does not explain sample 1"),
        (lambda r: r[3].update(other=r[3]["plant"]), "needs two regions"),
        (lambda r: r[3].update(box=[["1/5", "4/5"]]), "a box that the margin leaves"),
        (lambda r: r[3]["witnesses"].reverse(), "leaves the region"),
    ],
)
def test_an_edited_witness_is_refused(edit, why, tmp_path):
    result = svocert.separate(lag(), input=[0.125, 0.125], margin={"a": "0.1"})
    assert result.exit_status == 1 and why in edited(result, tmp_path, edit)


def logged():
    problem, result = separated("constant")
    log = svocert.simulate(problem, {"a": "0.4"}, inputs=result.folder / "input.csv")
    return problem, result, log


def test_the_tests_discard_whatever_the_observers_do(tmp_path):
    problem, result, log = logged()
    run = svocert.run(problem, log, separation=result.folder, enlargement="absolute:9")
    assert run.summary["regions"][1]["discarded_by"] == "separation" and "by the separation" in run._text()
    assert svocert.check(run.folder, problem, log)
    first = next(i for i, record in enumerate(read_lines(run.folder / "certificate.jsonl")) if "k" in record)
    assert "are not the separation's" in edited(run, tmp_path, lambda r: r[first].update(u=[0]))


def test_a_missing_measurement_is_outside_the_claim():
    problem, result, _ = logged()
    run = svocert.run(problem, svocert.Log(problem, u=result.inputs, y=[None] * 4), separation=result)
    assert [region["status"] for region in run.summary["regions"]] == ["explained"] * 2
    assert "no measurement up to step 3 is missing" in result.summary["notes"]["theorem"][-1]


def test_the_tests_are_not_about_a_first_order_model(tmp_path):
    problem, result = separated("continuous")
    log = svocert.simulate(problem, {"a": "0.3"}, inputs=result.folder / "input.csv")
    with pytest.raises(svocert.InputError, match="first-order"):
        svocert.run(problem, log, separation=result, sampling="first-order")
    blind = svocert.Log(problem, u=result.inputs, y=[None] * 4)
    run = svocert.run(problem, blind, sampling="first-order", **QUICK)
    tests = read_lines(result.folder / "certificate.jsonl")[2:-1]

    def with_the_tests(records):
        records[2:2] = tests

    assert "not about an unverified model" in edited(run, tmp_path, with_the_tests)


def test_a_separation_has_no_sets_to_export(tmp_path):
    with pytest.raises(svocert.InputError, match="is a separation"):
        svocert.export(separated("constant")[1].folder, tmp_path / "sets.npz")


def test_a_log_must_go_with_the_separation():
    problem, result, log = logged()
    with pytest.raises(svocert.InputError, match="must start with its input"):
        svocert.run(problem, svocert.simulate(problem, {"a": "0.4"}), separation=result)
    with pytest.raises(svocert.InputError, match="need 4 samples, but there are 3"):
        svocert.run(problem, log, separation=result, steps=3)
    with pytest.raises(svocert.InputError, match="'noise' differs"):
        svocert.run(lag(noise=[1]), log, separation=result)


@pytest.mark.parametrize("kind", ["constant", "two rates"])
def test_theorem_2_is_proved_before_the_run(kind, tmp_path):
    problem = lag(design={"order": 0}, **{} if kind == "constant" else CONTINUOUS | {"input_time": "0.25"})
    result, design = (
        svocert.separate(problem, steps=3, margin={"a": "0.1"}, **QUICK),
        svocert.design(problem, curves=False),
    )
    for name, a in (("slow", "0.4"), ("fast", "0.6")):
        loop = svocert.mmac(problem, {"a": a}, design=design, separation=result, noise="extreme", duration=4)
        assert loop.summary["theorems"] == dict.fromkeys("123", "proved")
        assert (loop.switches, loop.summary["loop_limits"]["probe"]) == (
            [{"k": 3, "from": None, "to": name}],
            0,
        )
        assert "away from every" in loop._text()
    assert svocert.check(loop.folder, problem, svocert.load_log(loop.folder / "log.csv", problem))
    assert svocert.report(loop.folder, tmp_path / "page.html")
    assert "has no probe" in edited(
        loop, tmp_path, lambda r: next(own for own in r if "controllers" in own).update(probe=1)
    )
    supervisor = svocert.Supervisor(design, separation=result)
    assert supervisor.step(0).tolist() == result.inputs[0].tolist() and supervisor.selected is None
    assert supervisor.save().switches == []
    with pytest.raises(svocert.InputError, match="probe"):
        svocert.Supervisor(design, separation=result, probe=1)


@pytest.mark.parametrize(
    ("changes", "options", "why"),
    [
        ({}, {}, "steps: say how many"),
        ({}, {"steps": 3, "margin": {"b": 1}}, "margin"),
        ({}, {"steps": 3, "margin": {"a": -1}}, "cannot be negative"),
        ({}, {"steps": 3, "margin": {"a": 1}}, "no plant of region 'slow'"),
        ({}, {"steps": 3, "input": [1, 1]}, "has 2 rows, but 3 steps need 3"),
        ({}, {"steps": 3, "limit": -1}, "limit"),
        ({"regions": {"one": {"a": (0, 1)}}}, {"steps": 3}, "only one region"),
        ({"outliers": {"count": 1, "window": 9}}, {"steps": 3}, "outliers"),
    ],
)
def test_bad_input(changes, options, why):
    with pytest.raises(svocert.InputError, match=why):
        svocert.separate(lag(**changes), **options)


def test_the_command_and_its_report(tmp_path, capsys):
    lag().save(problem := tmp_path / "problem.toml")
    out, common = tmp_path / "out", ["separate", problem, "--margin", "a=0.1", "--effort", "0.1"]
    assert cli(*common, "--steps", "3", "--out", out) == 0
    assert capsys.readouterr().out.startswith("SEPARATES: an input with a peak of")
    assert cli(*common, "--input", out / "input.csv", "--out", tmp_path / "again", "--json") == 0
    assert json.loads(capsys.readouterr().out)["steps"] == 3
    assert cli("check", out, "--problem", problem) == cli("report", out) == 0
    assert (out / "report.html").read_text().count("<img") == 2
