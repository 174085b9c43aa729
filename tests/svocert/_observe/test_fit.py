"""The least factor on the bounds, time limits, and the diagnosis."""

import os
import signal
import subprocess
import sys
import time

import pytest
from support import CASES, EXAMPLES, ROOT, cli, example, load, needs_cases

import svocert
from exact.base import deadline
from svocert._base import progress


def walk(**changes):
    arguments = {"A": [[1]], "L": [[1]], "C": [[1]], "noise": ["0.1"], "disturbance": ["0.1"]}
    return svocert.Problem(**arguments | {"initial": {"lower": [-1], "upper": [1]}} | changes)


JUMP = [0, 0, 0, "-0.2", "0.7", "0.7"]
"""From step 3 to 4 the output jumps by 0.9: twice the noise, and the disturbance."""


@pytest.mark.parametrize(("bound", "least"), [("noise", 4), ("disturbance", 7), ("both", 3)])
def test_the_least_factor_is_bracketed(bound, least, tmp_path):
    problem = walk()
    log = svocert.Log(problem, y=JUMP)
    result = svocert.fit(problem, log, tmp_path, bound=bound)
    assert result.exit_status == 0 and result.fails < least <= result.holds < 1.01 * result.fails
    assert svocert.check(tmp_path, problem, log) and svocert.check(tmp_path, result.problem, log)
    assert not svocert.check(tmp_path, walk(noise=["0.2"], disturbance=["0.3"]))
    assert svocert.run(svocert.load_problem(tmp_path / "problem.toml"), log).status == {"plant": "explained"}


def test_generous_bounds_get_a_factor_below_one_and_needless_ones_no_contradiction():
    result = svocert.fit(walk(), svocert.Log(walk(), y=[0, "0.03"]))
    assert result.fails < 0.1 <= result.holds < 0.101
    result = svocert.fit(walk(), svocert.Log(walk(), y=[0, "0.03"]), bound="noise")
    assert (result.exit_status, result.fails) == (0, None)


def test_a_range_is_scaled_about_its_centre():
    problem = walk(noise=[[1, "1.1"]], initial={"lower": [0], "upper": [0]})
    result = svocert.fit(problem, svocert.Log(problem, y=["0.9"]), bound="noise")
    assert result.fails < 3 <= result.holds < 3.03


def test_with_outliers_the_spikes_do_not_count():
    problem = walk(outliers={"count": 1, "window": 8})
    result = svocert.fit(problem, svocert.Log(problem, y=[0, 0, 9, 0, 0, "0.45", "0.45", 0, 0]))
    assert result.fails < 1.5 <= result.holds < 1.52 and result.summary["regions"][0]["outliers"] == [2]


def test_with_parameters_the_gap_is_reported():
    result = svocert.fit(*example("spring"), steps=30)
    assert result.summary["fit"]["region"] == "medium" and result.exit_status == 0
    assert 0.5 < result.fails < result.holds <= 1.01


def test_no_factor():
    stuck = walk(L=[[0]])
    with pytest.raises(svocert.LimitReached, match="try --bound both"):
        svocert.fit(stuck, svocert.Log(stuck, y=JUMP), bound="disturbance")
    with pytest.raises(svocert.InputError, match="all zero"):
        svocert.fit(walk(noise=[0]), svocert.Log(stuck, y=JUMP), bound="noise")


@needs_cases
def test_the_robot_arm():
    files = load(CASES / "field/robot-arm/problem.toml", CASES / "field/robot-arm/log.csv")
    result = svocert.fit(*files, bound="noise", steps=100)
    assert result.fails <= 32.093 <= result.holds <= 1.01 * result.fails
    holds = svocert.run(*files, steps=100).summary["notes"]["diagnosis"]["factors"]["noise"]["holds"]
    assert 32.093 <= holds <= 1.01 * 32.093


@pytest.fixture
def clock(monkeypatch):
    """Let a second pass whenever the limit is looked at, so that a limit counts steps."""

    class Ticking:
        thread_time, now = staticmethod(time.thread_time), time.time()

        @classmethod
        def time(cls):
            cls.now += 1
            return cls.now

    monkeypatch.setattr(deadline, "time", Ticking)
    monkeypatch.setattr(progress.time, "time", lambda: Ticking.now)


def test_a_run_keeps_what_it_has_proved(clock, tmp_path):
    assert (
        cli("run", EXAMPLES / "spring.toml", EXAMPLES / "spring.csv", "--out", tmp_path, "--time-limit", 200)
        == 3
    )
    findings = svocert.check(tmp_path, *example("spring")).findings
    soft, medium, _ = findings["regions"]
    assert soft["status"] == "discarded" and 5 < medium["steps"] == medium["stopped_at"] < 100
    assert not findings["whole_log"]


def test_the_other_commands_stop_too(clock, tmp_path):
    problem, log = example("spring")
    whole = svocert.run(problem, log, witness=False)
    sets = [{"lower": s.lower, "upper": s.upper} for s in whole.sets("medium")]
    audited = svocert.audit(problem, log, sets, region="medium", time_limit=40)
    assert (
        audited.exit_status == svocert.check(audited.folder).exit_status == 3
        and audited.steps[0]["verdict"] == "sound"
    )
    assert svocert.crosscheck(problem, log, time_limit=40).exit_status == 3
    assert svocert.sweep(problem, values=[3], region="medium", time_limit=40).exit_status == 3
    assert (
        cli("check", whole.folder, "--time-limit", 9) == cli("report", whole.folder, "--time-limit", 9) == 3
    )
    assert cli("design", EXAMPLES / "msd_stable.toml", "--out", tmp_path / "d", "--time-limit", 0.5) == 3
    assert (
        cli(
            "fit",
            EXAMPLES / "spring.toml",
            EXAMPLES / "spring.csv",
            "--out",
            tmp_path / "f",
            "--time-limit",
            9,
        )
        == 3
    )
    assert cli("check", whole.folder, "--time-limit", -1) == 2


def test_progress_lines_and_sigterm(tmp_path):
    script = "from svocert._base import progress; progress.INTERVAL = 0.05; import svocert.__main__ as m; exit(m.main())"
    words = ["sweep", EXAMPLES / "spring.toml", "--out", tmp_path / "out", "--trials", "9999", "--jobs", "1"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(
        [sys.executable, "-c", script, *words], stderr=subprocess.PIPE, text=True, env=environment
    ) as child:
        assert any("svocert: trials" in line for line in child.stderr)
        child.terminate()
        assert "interrupted" in child.stderr.read()
    assert (child.returncode, list(tmp_path.iterdir())) == (128 + signal.SIGTERM, [])


@pytest.mark.parametrize(("initial", "y"), [("0.001", [0, 9.9e37, 1.5]), (0, [0, 1.1, 0.9])])
def test_the_diagnosis_survives_numbers_that_its_solver_refuses(initial, y):
    problem = walk(A=[[0.5]], disturbance=[0], initial={"lower": [0], "upper": [initial]})
    result = svocert.run(problem, svocert.Log(problem, y=y))
    assert result.summary["notes"]["diagnosis"]["samples"] == {"plant": [[1, 1]]}


def test_a_fits_factors_are_confirmed_only_against_the_problem_that_they_scale():
    result = svocert.fit(walk(), svocert.Log(walk(), y=JUMP))
    assert [svocert.check(result.folder, one).scaled for one in (walk(), result.problem, None)] == [
        True,
        False,
        False,
    ]
