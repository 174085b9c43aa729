"""z3's second opinion on the checker."""

from fractions import Fraction

import msd
import numpy as np
import pytest
import z3
from features import FEATURES, run_with
from support import edit_lines, example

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


def test_z3_finds_parameters_that_no_part_covers():
    result = run_with("constant parameters")
    folder = result.folder

    def narrow(records):
        parts = next(parts for record in records for parts in record.get("divide", []) if parts)
        parts[0]["box"][0][0] = parts[0]["box"][0][1]

    edit_lines(folder / "certificate.jsonl", narrow)
    assert "sat" in answers(folder)
