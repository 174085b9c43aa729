"""The time limit covers reading, set-up, a long step and the check. The clock moves only when a test moves it."""

import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from support import EXAMPLES, cli, example

import svocert
from certificates.checker import folder as checker
from exact.base import apart, deadline
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import Q, axes
from exact.geometry import cddlib
from exact.model import initial
from svocert._bank.region import RegionObserver
from svocert._observe import region_run

LIMIT = 1000
SPRING = EXAMPLES / "spring.toml", EXAMPLES / "spring.csv"


class Clock:
    now = time.time()

    def hang(self, seconds):
        """Be work that takes so long, never looks at the clock, and carries on after any error."""
        self.now += seconds
        for _ in range(1000):
            with suppress(Exception):
                sum(range(10**6))
        pytest.fail("the work was not interrupted")


@pytest.fixture
def clock(monkeypatch):
    own = Clock()
    monkeypatch.setattr(time, "time", lambda: own.now)
    return own


@pytest.fixture
def hang_at(clock, monkeypatch):
    """Make one call of a function hang for so many seconds."""

    def patch(owner, name, seconds, call=0):
        real, calls = getattr(owner, name), itertools.count()
        monkeypatch.setattr(
            owner, name, lambda *a, **k: clock.hang(seconds) if next(calls) == call else real(*a, **k)
        )

    return patch


def test_a_stopped_run_states_the_ranges_so_far(hang_at):
    problem, log = example("motor")
    observer = svocert.Observer(problem)
    for sample in log._samples(problem._data, 6):
        observer.update(sample.y)
        observer.predict(sample.u)
    hang_at(RegionObserver, "step", LIMIT / 2, call=6)
    result = svocert.run(problem, log, time_limit=LIMIT)
    (region,) = result.summary["regions"]
    assert result.exit_status == 3 and result.summary["samples"] == 7 and not result.summary["whole_log"]
    lows, highs = zip(*(cell["J"] for cell in observer.cells), strict=True)
    assert region["parameters"]["J"] == pytest.approx([min(lows), max(highs)], rel=1e-9)
    assert svocert.check(result.folder, problem, log).valid


def test_the_set_up_is_interrupted(hang_at):
    hang_at(RegionObserver, "__init__", LIMIT / 2)
    result = svocert.run(*example("spring"), time_limit=LIMIT)
    assert result.exit_status == 3 and set(result.status.values()) == {"undecided"}
    assert svocert.check(result.folder).valid


def test_a_search_for_a_witness_that_is_cut_short_is_told(hang_at, tmp_path, capsys):
    hang_at(region_run.Explanation, "seek", LIMIT / 2)
    files = EXAMPLES / "motor.toml", EXAMPLES / "motor.csv"
    assert cli("run", *files, "--steps", 3, "--out", tmp_path, "--time-limit", LIMIT) == 3
    assert "the time limit ended the search for a witness" in capsys.readouterr().out


def test_an_unfinished_check_shows_nothing_and_can_be_made_later(hang_at, tmp_path, capsys):
    hang_at(checker, "prove", LIMIT + 2)
    assert cli("run", *SPRING, "--no-witness", "--jobs", 1, "--out", tmp_path, "--time-limit", LIMIT) == 3
    printed = capsys.readouterr().out
    assert printed.startswith("UNDECIDED") and f"svocert check {tmp_path}" in printed
    assert "soft" not in printed and "status" not in (tmp_path / "summary.json").read_text()
    later = svocert.check(tmp_path, *example("spring"))
    assert later.exit_status == 0 and later.findings["regions"][0]["status"] == "discarded"


@pytest.mark.parametrize("command", ["run", "fit", "audit"])
def test_an_unchecked_result_is_undecided(hang_at, command):
    problem = svocert.Problem(A=[[1]], C=[[1]], noise=[1], initial={"lower": [-1], "upper": [1]})
    log = svocert.Log(problem, y=[0, 0, 5])
    extra = [[{"lower": [-9], "upper": [9]}] * 3] if command == "audit" else []
    hang_at(checker, "prove", LIMIT + 2, call=int(command == "fit"))
    result = getattr(svocert, command)(problem, log, *extra, time_limit=LIMIT)
    (region,) = result.summary["regions"]
    assert result.exit_status == 3 and (region["status"], region["discarded_at"]) == ("undecided", None)
    assert "svocert check" in result._repr_html_() and svocert.check(result.folder).valid
    if command != "audit":
        with pytest.raises(LimitReached, match="nothing is proved yet"):
            next(result.sets())


@pytest.mark.parametrize("looks_at_the_clock", [False, True])
def test_reading_is_covered(clock, monkeypatch, tmp_path, capsys, looks_at_the_clock):
    def convert(*_):
        clock.now += LIMIT + 1
        deadline.check_time() if looks_at_the_clock else clock.hang(0)

    monkeypatch.setattr(initial, "zonotope_rows", convert)
    path = tmp_path / "problem.toml"
    path.write_text(
        'format = 1\n[plant]\ntime = "discrete"\nA = [[1]]\nC = [[1]]\n[bounds]\nnoise = [1]\n'
        "[initial]\ncenter = [0]\ngenerators = [[1]]\n"
    )
    assert cli("run", path, SPRING[1], "--out", tmp_path / "out", "--time-limit", LIMIT, "--json") == 3
    assert json.loads(capsys.readouterr().out)["error"] == f"the time limit is reached while reading {path}"


def test_a_long_step_of_a_crosscheck_or_a_sweep_is_interrupted(hang_at):
    problem, log = example("spring")
    hang_at(RegionObserver, "step", LIMIT + 1, call=2)
    steps = svocert.crosscheck(problem, log, region="medium", time_limit=LIMIT).steps
    assert [step["verdict"] for step in steps] == ["contained", "contained", "undecided"]
    hang_at(RegionObserver, "step", LIMIT + 1, call=3)
    swept = svocert.sweep(problem, values=[3], region="medium", trials=25, steps=2, time_limit=LIMIT)
    assert swept.summary["points"][0]["outcomes"] == ["never"] + ["undecided"] * 24


def test_a_check_in_another_thread_stops_too(clock, monkeypatch):
    real = checker.prove

    def late(*arguments):
        clock.now += LIMIT + 2
        return real(*arguments)

    monkeypatch.setattr(checker, "prove", late)
    with ThreadPoolExecutor() as pool:
        result = pool.submit(svocert.run, *example("spring"), steps=2, time_limit=LIMIT).result()
    assert result.summary["notes"]["certificate"] == "unchecked"


def test_cddlib_answers_from_another_process_which_the_limit_ends(clock, monkeypatch):
    def cube(n):
        return [(c, Q(1)) for c in axes(n)]

    expected = cddlib.vertices(cube(6), 6)
    with deadline.ending_at(clock.now + LIMIT):
        assert cddlib.vertices(cube(6), 6) == expected
        with pytest.raises(cddlib.Unbounded):
            cddlib.vertices(cube(6)[1:], 6)
        (process,) = apart._idle
        monkeypatch.setattr(apart, "check_overdue", lambda: setattr(clock, "now", clock.now + LIMIT))
        with pytest.raises(deadline.TimeUp):
            interruptible(lambda: cddlib.vertices(cube(40), 40))
    assert process.poll() is not None
