"""run(every=N): fewer sets, from all the samples. And the checker that follows a run."""

import json

import numpy as np
import pytest
from support import ROOT, edit_lines, read_lines

import svocert
from svocert import plots
from svocert._observe import run as running
from svocert._verify import alongside


def dense(seed, n=4, **changes):
    random = np.random.default_rng(seed)
    A = random.normal(size=(n, n))
    arguments = {
        "A": (A * 0.95 / abs(np.linalg.eigvals(A)).max()).round(3).tolist(),
        "L": random.normal(size=(n, 2)).round(3).tolist(),
        "C": random.normal(size=(2, n)).round(3).tolist(),
        "disturbance": [0.1, 0.1],
        "noise": [0.1, 0.1],
        "initial": {"lower": [-1] * n, "upper": [1] * n},
    }
    return svocert.Problem(**arguments | changes)


def size(result):
    return (result.folder / "certificate.jsonl").stat().st_size


@pytest.mark.parametrize("seed", range(3))
def test_the_sets_that_are_written_are_as_tight_and_cost_less(seed):
    problem = dense(seed, 3 + seed)
    log = svocert.simulate(problem, steps=45, seed=seed)
    full, some = (svocert.run(problem, log, every=every) for every in (1, 13))
    widths = {own.k: own.upper - own.lower for own in full.sets()}
    assert [own.k for own in some.sets()] == list(some.to_frame().index) == [0, 13, 26, 39, 44]
    assert all((own.upper - own.lower <= 1.1 * widths[own.k] + 1e-9).all() for own in some.sets())
    (region,) = some.summary["regions"]
    assert (region["steps"], region["sets"], region["true_states_inside"]) == (45, 5, 5)
    assert some.exit_status == 0 and svocert.check(some.folder, problem, log)
    assert size(some) < 0.7 * size(full)


@pytest.mark.parametrize("at", [17, 18, 19, 20])
def test_a_discard_between_sets_is_found_about_as_soon(at):
    problem = dense(1)
    y = np.zeros((40, 2))
    y[at:] = 1.5
    log = svocert.Log(problem, y=y)
    soonest, found = (
        svocert.run(problem, log, every=every, diagnose=False).discarded_at["plant"] for every in (1, 1000)
    )
    assert at <= soonest <= found <= soonest + 3


@pytest.mark.parametrize(
    ("name", "engine"), [("spring", "exact"), ("spring", "float"), ("outliers", "float")]
)
def test_it_serves_every_kind_of_run(name, engine, tmp_path):
    problem = svocert.load_problem(ROOT / "examples" / f"{name}.toml")
    log = svocert.load_log(ROOT / "examples" / f"{name}.csv", problem)
    full, some = (svocert.run(problem, log, steps=8, engine=engine, every=n, witness=False) for n in (1, 3))
    wanted = [own for own in read_lines(full.folder / "sets.jsonl") if own["k"] in (0, 3, 6, 7)]
    assert read_lines(some.folder / "sets.jsonl") == wanted and some.discarded_at == full.discarded_at
    svocert.export(some.folder, tmp_path / "queries.smt2")
    assert "step 7: containment" in (tmp_path / "queries.smt2").read_text()


def test_the_report_draws_only_the_sets_that_there_are(tmp_path):
    problem = dense(0)
    result = svocert.run(problem, svocert.simulate(problem, steps=12), every=5)
    assert svocert.report(result.folder, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "the run has no set for some steps" in page and "step 11" in page


def test_nothing_is_said_of_the_steps_that_have_no_set():
    problem = dense(0)
    result = svocert.run(problem, svocert.simulate(problem, steps=12), every=5)
    assert "inside at 4 steps with a set; the others are not compared" in result._text()
    assert "each sample that has a set" in svocert.check(result.folder).findings["theorem"][-1]
    assert "step 10" in plots.plane(result.folder, 10).get_title()
    with pytest.raises(svocert.InputError, match="no set at step 1"):
        plots.plane(result.folder, 1)


@pytest.mark.parametrize("every", [0, -1, 2.5, True])
def test_a_bad_interval_is_refused(every):
    problem = dense(0)
    with pytest.raises(svocert.InputError, match="every"):
        svocert.run(problem, svocert.simulate(problem, steps=3), every=every)


@pytest.fixture
def followed(monkeypatch):
    """Start the second process at once, and note whether the run had to check the files itself."""
    checks, checked = [], running.checked
    monkeypatch.setattr(alongside, "_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(alongside, "worker_count", lambda _: 2)
    monkeypatch.setattr(running, "checked", lambda *given: checks.append(given) or checked(*given))
    return checks


def test_the_second_process_finds_what_a_later_check_does(followed):
    problem = dense(0)
    result = svocert.run(problem, svocert.simulate(problem, steps=20), every=7)
    assert result.exit_status == 0 and not followed
    assert (
        svocert.check(result.folder).findings["regions"][0]["lower"] == result.summary["regions"][0]["lower"]
    )


def test_what_the_second_process_refuses_is_not_proved(followed, monkeypatch):
    from svocert._observe import region_run

    def narrowed(job, k, outcome, inner, honest=region_run._set_record):
        record = honest(job, k, outcome, inner)
        record.upper = record.lower if k == 9 else record.upper
        return record

    monkeypatch.setattr(region_run, "_set_record", narrowed)
    problem = dense(0)
    result = svocert.run(problem, svocert.simulate(problem, steps=12))
    assert result.exit_status == 1 and followed and "is not proved" in json.dumps(result.summary)


def test_a_set_cannot_be_left_out_in_silence():
    problem = dense(0)
    result = svocert.run(problem, svocert.simulate(problem, steps=7), every=3)
    edit_lines(result.folder / "sets.jsonl", lambda sets: sets.pop(1))
    assert "at step 3" in svocert.check(result.folder).reason
