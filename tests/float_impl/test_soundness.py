"""true state ∈ exact ⊆ float, and the float sets are tight."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from plants import runs, vertices
from support import EXAMPLES, cli, example

import svocert
from float_impl.base import highs
from float_impl.window import simplex


@given(runs())
def test_truth_inside_exact_inside_float(drawn):
    problem, log, states = drawn
    exact, rounded = (svocert.run(problem, log, engine=engine) for engine in ("exact", "float"))
    assert (exact.exit_status, rounded.exit_status) == (0, 0), (exact.summary, rounded.summary)
    for x, inner, outer in zip(states, exact.sets(), rounded.sets(), strict=True):
        assert inner.contains(x)
        assert all(map(outer.contains, vertices(inner)))


@given(runs(parameters=(0,)))
def test_float_boxes_are_tight(drawn):
    problem, log, _ = drawn
    exact, rounded = (list(svocert.run(problem, log, engine=engine).sets()) for engine in ("exact", "float"))
    scale = max(float(abs(v)) for s in exact for v in (*s.lower, *s.upper))
    scale += float(
        max(problem._data.initial.upper + problem._data.noise + problem._data.disturbance, key=abs).__abs__()
    )
    for inner, outer in zip(exact, rounded, strict=True):
        gap = max(
            (outer.upper - inner.upper.astype(float)).max(), (inner.lower.astype(float) - outer.lower).max()
        )
        assert gap <= 1e-6 * scale + 1e-100


@given(runs(states=(2,), steps=8))
def test_crosscheck_decides_hard_runs(drawn):
    result = svocert.crosscheck(*drawn[:2])
    assert [step["verdict"] for step in result.steps] == ["contained"] * 8


def test_without_enlargement_the_true_plant_is_lost_and_discarded():
    problem, log = example("rounding")
    plain = svocert.run(problem, log, enlargement="none")
    (region,) = plain.summary["regions"]
    assert region["true_state_lost_at"] < region["notes"]["unproved_discard_at"]
    assert (region["discarded_at"], region["status"], plain.exit_status) == (None, "undecided", 1)
    assert svocert.check(plain.folder).exit_status == 3

    lost = [
        step
        for step in svocert.crosscheck(problem, log, enlargement="none").steps
        if step["verdict"] == "lost"
    ]
    k, point = lost[0]["k"], lost[0]["lost_point"]
    assert list(svocert.run(problem, log, engine="exact").sets())[k].contains(point)
    assert not list(plain.sets())[k].contains(point)

    default = svocert.run(problem, log)
    assert default.exit_status == 0
    assert default.summary["regions"][0]["true_states_inside"] == len(log)


@pytest.mark.parametrize(
    ("enlargement", "status"),
    [("none", 3), ("absolute:1e-30", 3), ("absolute:1e-9", 0), ("relative:1e-9", 0)],
)
@pytest.mark.parametrize("n", [2, 3])
def test_fixed_enlargements_are_proved_only_where_they_suffice(enlargement, status, n):
    problem = svocert.Problem(
        A=0.3 * np.eye(n, k=1) + 0.6 * np.eye(n),
        L=np.ones((n, 1)),
        C=[["0.3"] * n],
        disturbance=["0.1"],
        noise=["0.1"],
        initial={"lower": [-1] * n, "upper": [1] * n},
    )
    result = svocert.run(problem, svocert.simulate(problem, steps=12), enlargement=enlargement)
    assert result.exit_status == svocert.check(result.folder).exit_status == status
    assert bool(result.summary["regions"][0]["unproved_sets"]) == bool(status)


@pytest.mark.parametrize("garbage", [0.0, np.nan, np.inf, -3.0, 1e200])
@pytest.mark.parametrize("method", ["hull", "split"])
def test_a_failed_solver_discards_nothing(monkeypatch, garbage, method):
    def spoil(*arguments):
        answers = arguments[-1]
        answers.pivots[:] = 0
        for part in (answers.duals, answers.points, answers.ray):
            part[:] = garbage

    monkeypatch.setattr(highs.FloatProgram, "maximise", lambda *_: None)
    monkeypatch.setattr(simplex, "_solve_all", spoil)
    problem = svocert.Problem(
        A=np.eye(3, k=1) + 0.5 * np.eye(3),
        C=[[1, 1, 0]],
        noise=[0.1],
        initial={"lower": [0] * 3, "upper": [1] * 3},
    )
    result = svocert.run(problem, svocert.simulate(problem, steps=12), method=method)
    assert (result.exit_status, result.summary["regions"][0]["true_states_inside"]) == (0, 12)


def test_overflow_is_undecided():
    problem = svocert.Problem(
        A=[[1e9, 0], [0, 1]], C=[[0, 1]], noise=[1], initial={"lower": [0, 0], "upper": [1, 1]}
    )
    result = svocert.run(problem, svocert.Log(problem, y=[0] * 40))
    assert (result.exit_status, result.status["plant"]) == (3, "undecided")


def test_exact_budget_stops_cleanly(tmp_path, capsys):
    files = EXAMPLES / "spring.toml", EXAMPLES / "spring.csv"
    assert cli("run", *files, "--out", tmp_path, "--engine", "exact", "--effort", 0.02) == 3
    assert "--engine sandwich" in capsys.readouterr().out
    medium = svocert.check(tmp_path).findings["regions"][1]
    assert medium["steps"] == medium["stopped_at"] > 0


def test_sandwich_lasts_with_short_numbers():
    problem, log = example("spring")
    outer = list(svocert.run(problem, log, engine="sandwich").sets("medium"))
    assert len(outer) == len(log)
    assert max(v.denominator.bit_length() for s in outer for v in s.h) < 1200
    for exact, rounded in zip(
        svocert.run(problem, log, engine="exact", steps=40).sets("medium"), outer, strict=False
    ):
        assert all(map(rounded.contains, vertices(exact)))
        assert max(rounded.upper - exact.upper) < 1e-25


def test_edges_are_bounded_and_the_set_stays_tight():
    turn = [[0.99 * np.cos(0.7), 0.99 * np.sin(0.7)], [-0.99 * np.sin(0.7), 0.99 * np.cos(0.7)]]
    problem = svocert.Problem(
        A=turn,
        L=[[1], [0]],
        C=[[0, 0]],
        disturbance=[1],
        noise=[1],
        initial={"lower": [0, 0], "upper": [0, 0]},
    )
    sets = list(svocert.run(problem, svocert.Log(problem, y=[0] * 200)).sets())
    smallest = sum(abs(np.linalg.matrix_power(turn, k)[0, 0]) for k in range(199))
    assert max(len(s.h) for s in sets) <= 70
    assert smallest <= sets[-1].upper[0] <= 1.03 * smallest


def test_a_state_that_is_pinned_down_tightens_the_others():
    problem = svocert.Problem(
        A=np.zeros((3, 3)),
        L=[[1], [1], [0]],
        C=[[0, 1, 0]],
        disturbance=[1],
        noise=[0],
        initial={"lower": [0] * 3, "upper": [0] * 3},
    )
    last = list(svocert.run(problem, svocert.Log(problem, y=[0, 0.25])).sets())[-1]
    assert (last.lower[0], last.upper[0]) == pytest.approx((0.25, 0.25), abs=1e-9)


def test_another_user_of_highs_does_not_make_ours_fail():
    script = """
import highspy, numpy as np
from float_impl.base.highs import FloatProgram, SparseRows
theirs = highspy.Highs()
theirs.setOptionValue("output_flag", False)
theirs.setOptionValue("threads", 3)
theirs.run()
one = np.ones(1)
print(FloatProgram([(0, SparseRows.of(one[None], -one, one / 2))], -one, one).maximise(one))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "0.5"
