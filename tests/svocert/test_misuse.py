"""Mistaken calls are refused, and an interrupted step is never carried on."""

import json

import numpy as np
import pytest
from scipy.sparse import csr_matrix

import svocert
from svocert._bank.region import RegionObserver

PLANT = {"A": [["a"]], "B": [[1]], "C": [[1]], "noise": ["0.01"], "initial": {"lower": [-9], "upper": [9]}}
PLANT["regions"] = {"K": {"a": (0, 1)}}
PROBLEM = svocert.Problem(**PLANT)
LOG = svocert.Log(PROBLEM, y=[0], u=[0])


@pytest.fixture(scope="module")
def design():
    return svocert.design(PROBLEM, {"K": {"D": [[-0.5]]}}, curves=False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: svocert.run("p.toml", LOG), "problem: must be a Problem, as from load_problem"),
        (lambda: svocert.run(PROBLEM, "l.csv"), "log: must be a Log"),
        (lambda: svocert.crosscheck(PROBLEM, "l.csv"), "log: must be a Log"),
        (lambda: svocert.check(".", "p.toml"), "must be a Problem"),
        (lambda: svocert.load_log("l.csv", "p.toml"), "must be a Problem"),
        (lambda: svocert.Observer("p.toml"), "must be a Problem"),
        (lambda: svocert.audit(PROBLEM, LOG, None), "sets: must be a file or a list"),
        (lambda: svocert.Supervisor(PROBLEM), "design: must be a Design"),
        (lambda: svocert.mmac(PROBLEM, {"a": 1}, design="out"), "design: must be a Design"),
        (lambda: svocert.Log(PROBLEM, y=[0, 0], u=[0, 0], signals=np.ones(2)), "signals: must be a table"),
        (lambda: svocert.Problem(**PLANT | {"regions": {"K": {"name": (0, 1)}}}), "cannot be a parameter"),
    ],
)
def test_a_wrong_argument(call, message):
    with pytest.raises(svocert.InputError, match=message):
        call()


def test_numpy_and_scipy_values_are_taken(design):
    assert svocert.Problem(**PLANT | {"B": csr_matrix([[1.0]])})._data.plant == PROBLEM._data.plant
    assert svocert.mmac(PROBLEM, {"a": 1}, design=design, seed=np.int64(3), duration=2).exit_status == 0


def test_inputs_at_two_rates_are_not_transposed():
    problem = svocert.Problem(
        **{"A": np.zeros((2, 2)), "B": np.eye(2), "C": [[1, 0]], "noise": [1]},
        **{"time": "continuous", "sample_time": 3, "input_time": 1, "initial": {"vertices": [[0, 0]]}},
    )
    observer, u = svocert.Observer(problem), np.array([[1, 0]] * 3)
    with pytest.raises(svocert.InputError, match="needs 3 rows"):
        observer.predict(u.T)
    observer.predict(u)
    assert observer.update(None).contains([3, 0])


def test_an_interrupted_step_is_not_repeated(design, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    for step in (svocert.Observer(PROBLEM).update, svocert.Supervisor(design).step):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(RegionObserver, "step", interrupt)
            step(0)
        with pytest.raises(svocert.LimitReached, match="interrupted"):
            step(0)


def test_the_supervisor_names_an_observer_that_stopped(design):
    supervisor = svocert.Supervisor(design)
    supervisor.step(0)
    assert supervisor.stopped == ()
    supervisor.step(1e200)
    assert supervisor.stopped == supervisor.surviving == ("K",)


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"regions": {"K": {"a": (5, 6)}}}, "regions"),
        ({"regions": {"K": {"a": (0, 2)}}, "design": {"percent": 50}}, "regions"),
        ({"design": {"output_weight": 1000}}, "weights"),
    ],
)
def test_a_design_for_other_settings_is_refused(design, change, what):
    with pytest.raises(svocert.InputError, match=f"its {what} differ"):
        svocert.mmac(svocert.Problem(**PLANT | change), {"a": 1}, design=design)


def test_a_stored_proof_is_for_the_problems_weights(design, tmp_path):
    summary = json.loads(json.dumps(design.summary))
    summary["regions"][0]["proof"]["weights"] = [0, 0]
    (tmp_path / "design.json").write_text(json.dumps(summary))
    with pytest.raises(svocert.InputError, match="its proof is for other weights"):
        svocert.load_design(tmp_path)
