"""z3's second opinion on the checker."""

from fractions import Fraction
from itertools import pairwise

import msd
import numpy as np
import pytest
import z3
from features import FEATURES, GAIN, G, discarded_by_looking_back, run_with
from support import edit_lines, example, first

import svocert


def answers(folder):
    svocert.export(folder, folder / "steps.smt2")
    context = z3.Context()
    return z3.Z3_eval_smtlib2_string(context.ref(), (folder / "steps.smt2").read_text()).split()


def runs():
    problem, log = example("spring")
    yield svocert.run(problem, log, steps=9), 24
    yield svocert.run(problem, log, steps=3, engine="exact"), 9
    yield svocert.run(problem, log, steps=3, method="split"), 9
    problem = msd.problem((3, 3), initial={"vertices": [[0, 0], [9, 1], [9, -1]]})
    yield svocert.run(problem, msd.log(problem, "3", 0, 4)), 4
    problem = svocert.Problem(
        A=0.5 * np.eye(3) + np.eye(3, k=1),
        L=[[0], [0], [1]],
        C=[[1, 0, 0]],
        disturbance=[1],
        noise=[1],
        initial={"lower": [-4] * 3, "upper": [4] * 3},
    )
    yield svocert.run(problem, svocert.Log(problem, y=[0, 1, 0, 1, 0, 99])), 6


def shrink(lines):
    lines[-1]["upper"][1] = float(Fraction(lines[-1]["upper"][1])) - 1e-4


def test_z3_agrees_with_the_checker():
    for result, steps in runs():
        assert svocert.check(result.folder)
        assert answers(result.folder) == ["unsat"] * steps
        edit_lines(result.folder / "sets.jsonl", shrink)
        assert not svocert.check(result.folder).valid
        assert answers(result.folder).count("sat") == 1


def test_z3_refutes_a_false_discard():
    result = svocert.run(*example("rounding"), steps=3)
    edit_lines(
        result.folder / "certificate.jsonl", lambda records: records[-3]["cells"][0].update(empty=True)
    )
    assert not svocert.check(result.folder).valid
    assert answers(result.folder) == ["unsat"] * 2 + ["sat"]


@pytest.mark.parametrize("name", FEATURES)
def test_z3_confirms_each_feature_and_refutes_a_set_that_is_cut(name):
    result = run_with(name)
    folder = result.folder
    assert set(answers(folder)) == {"unsat"}

    def halve(lines):
        lines[-1]["upper"][0] = (lines[-1]["lower"][0] + lines[-1]["upper"][0]) / 2

    edit_lines(folder / "sets.jsonl", halve)
    assert set(answers(folder)) == {"unsat", "sat"}


@pytest.mark.parametrize(("second", "gaps"), [("4/5", 0), ("9/10", 1)])
def test_z3_finds_parameters_that_no_part_covers(second, gaps):
    result = run_with("constant parameters", effort=0.05)  # It has a single cell.

    def divide(records):
        *_, last = (record for record in records if "cells" in record)
        last["divide"] = [[{"box": [["7/10", "4/5"]]}, {"box": [[second, "6/5"]]}]]
        last["cells"] *= 2

    edit_lines(result.folder / "certificate.jsonl", divide)
    assert sum(title.endswith("step 3: cover") for title in refuted(result.folder)) == gaps


def refuted(folder):
    """Return the titles of the queries that have a counterexample."""
    found = answers(folder)
    lines = (folder / "steps.smt2").read_text().splitlines()
    titles = [title for title, line in pairwise(lines) if line == "(push 1)"]
    return [title for title, answer in zip(titles, found, strict=True) if answer != "unsat"]


CONSTANT = {"parameters": "constant"}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("an output offset", {}),
        ("outliers", {}),
        ("a gain in the output", {}),
        ("a gain in the output", CONSTANT),
        ("irregular sampling", GAIN | G | CONSTANT),
    ],
)
def test_z3_confirms_smoothed_sets_and_refutes_one_that_is_cut(name, changes):
    result = run_with(name, changes, smooth=True)
    folder = result.folder

    def halve(lines):
        lines[1]["upper"][1] = (lines[1]["lower"][1] + lines[1]["upper"][1]) / 2

    edit_lines(folder / "smoothed.jsonl", halve)
    (title,) = refuted(folder)
    assert title.endswith("step 1: smoothed set")


def cut_a_parameter(records):
    *_, last = (record for record in records if "cells" in record)
    for cell in last["cells"]:
        cell["facts"].append([[0.0, 0.0, 1.0], 0.75, []])


def cut_a_box(records):
    *_, last = (record for record in records if "cells" in record)
    last["cells"][0]["box"] = [["7/10", "3/4"]]


def cut_the_first_boxes(records):
    sides = first(records, "back_from")["back_from"][2]
    sides[0] = (sides[0] - sides[1]) / 2


def cut_a_fact_that_looks_back(records):
    *_, last = (record for record in records if "cell" in record and "facts" in record)
    last["facts"][0][2] -= 0.01


@pytest.mark.parametrize(
    ("cut", "kind"),
    [
        (cut_a_parameter, "step 3: containment"),
        (cut_a_box, "narrower box"),
        (cut_the_first_boxes, "step 2: the box to look back from"),
        (cut_a_fact_that_looks_back, "containment, looking back"),
    ],
)
def test_z3_refutes_what_is_false_of_parameters_as_states(cut, kind):
    result = run_with("a gain in the output", CONSTANT, smooth=True)
    folder = result.folder
    edit_lines(folder / "certificate.jsonl", cut)
    assert refuted(folder)[0].endswith(kind)


def test_z3_follows_a_halving():
    result = run_with("a gain in the output", CONSTANT, smooth=True)

    def halve(records):
        # The rounds that follow narrow only the lower half.
        records.insert(
            records.index(first(records, "back_from")) + 1, {"region": "R", "cell": 0, "axis": 0, "at": "1"}
        )

    edit_lines(result.folder / "certificate.jsonl", halve)
    assert any(title.endswith("smoothed set") for title in refuted(result.folder))


def test_z3_confirms_a_discard_by_looking_back_unless_the_log_fits():
    result = discarded_by_looking_back(diagnose=False)
    folder = result.folder
    assert refuted(folder) == []

    def mend(records):
        *_, last = (record for record in records if "y" in record)
        last["y"] = ["1/100"]

    edit_lines(folder / "certificate.jsonl", mend)
    assert refuted(folder)[-1].endswith("discard, looking back")
