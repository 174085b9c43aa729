"""Constant parameters, witnesses, matrices that vary with the log, and the sweep."""

import json
from fractions import Fraction as F

import msd
import numpy as np
import pytest
from hypothesis import given
from plants import runs
from scipy.optimize import linprog
from support import EXAMPLES, cli, edit_lines, first, rejection

import svocert


def test_a_constant_parameter_is_identified():
    problem = msd.problem((1, 5), parameters="constant")
    result = svocert.run(problem, svocert.simulate(problem, {"k": 3}, steps=200, amplitude=10, seed=1))
    (region,) = result.summary["regions"]
    low, high = region["parameters"]["k"]
    assert (result.exit_status, region["status"], region["true_states_inside"]) == (0, "explained", 200)
    assert low <= 3 <= high <= low + 0.3


def gain_problem(**changes):
    arguments = {
        "A": [["a"]],
        "B": [["b"]],
        "C": [[1]],
        "noise": ["0.01"],
        "initial": {"lower": [-1], "upper": [1]},
    }
    arguments |= {"regions": {"R": {"a": (0, 1), "b": (1, 2)}}, "parameters": "constant"}
    return svocert.Problem(**arguments | changes)


@pytest.mark.parametrize("options", [{}, {"engine": "exact"}, {"enlargement": "absolute:1e-9"}])
def test_two_parameters(options):
    problem = gain_problem()
    result = svocert.run(problem, svocert.simulate(problem, {"a": "0.5", "b": "1.3"}, steps=15), **options)
    found = result.summary["regions"][0]["parameters"]
    assert result.exit_status == 0
    assert 0.45 < found["a"][0] <= 0.5 <= found["a"][1] < 0.55
    assert 1.25 < found["b"][0] <= 1.3 <= found["b"][1] < 1.35


def test_only_a_constant_parameter_is_refuted_by_changing():
    for kind, status in (("varying", "explained"), ("constant", "discarded")):
        problem = gain_problem(parameters=kind)
        log = svocert.Log(problem, u=[1] * 6, y=[0, 1.1, 2.6, 1.2, 2.8, 1.3])
        assert svocert.run(problem, log).status["R"] == status


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (
            lambda r: first(r, "divide")["divide"][0][0]["box"][0].__setitem__(0, "1/1000000000"),
            "leave a gap",
        ),
        (lambda r: first(r, "divide")["divide"][0].pop(), "leave a gap"),
        (lambda r: first(r, "divide")["divide"][0][0]["box"][0].__setitem__(0, "-1"), "leaves its box"),
        (lambda r: first(r, "divide")["cells"].pop(), "cells must be a list of 32"),
        (lambda r: r[0]["statement"].update(constant=False), "only if the parameters are constant"),
    ],
)
def test_cells_must_cover_the_region(change, reason):
    result = svocert.run(gain_problem(), svocert.Log(gain_problem(), u=[1, 1], y=[0, 1.5]), engine="exact")
    edit_lines(result.folder / "certificate.jsonl", change)
    assert reason in rejection(result.folder)


@given(runs(parameters=(0,), states=(1, 2)))
def test_a_witness_is_found_even_on_the_bounds(drawn):
    assert svocert.run(*drawn[:2]).status["true"] == "explained"


def test_a_set_that_is_not_empty_need_not_be_explained():
    # Every trajectory has |x2| ≤ |x1| at step 1, but their hull is the whole square.
    problem = svocert.Problem(
        A=[[1, 0], ["a", 0]],
        C=np.eye(2),
        noise=["0.1", "0.1"],
        initial={"lower": [-1, -1], "upper": [1, 1]},
        regions={"R": {"a": (-1, 1)}},
    )
    log = svocert.Log(problem, y=[[None, None], [0, 0.8]])
    assert svocert.run(problem, log).status["R"] == "not discarded"
    assert svocert.run(problem, log, method="split").status["R"] == "discarded"


def test_an_unstable_plant_in_closed_loop_has_a_witness():
    problem, x, rows = msd.problem(("-2", "-1")), np.array([1.0, 0]), []
    M = np.array(msd.flow([[0, 1, 0], ["1.5", "-0.1", 1]], "0.5").tolist(), dtype=float)
    for k in range(150):
        rows.append((u := -3 * x[0] - 2 * x[1], x[0] + 0.05 * np.sin(k)))
        x = M @ [*x, u + 0.5 * np.cos(k * k)]
    u, y = zip(*rows, strict=True)
    assert svocert.run(problem, svocert.Log(problem, u=u, y=y)).status["K"] == "explained"


def put(*path):
    def change(witness):
        for key in path[:-2]:
            witness = witness[key]
        witness[path[-2]] = path[-1]

    return change


@pytest.mark.parametrize("plant", ["discrete", "continuous"])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (put("x0", 0, "0"), "does not explain sample 0"),
        (put("x0", 1, "4"), "does not explain sample 1"),
        (put("x0", 1, "11"), "starts outside the initial set"),
        (put("d", 2, 0, "-1000001/1000000"), "disturbance is too large"),
        (put("p", [["6"]]), "leaves the region"),
        (put("p", [["0"]]), "leaves the region"),
        (put("p", [["7/2"]]), "does not explain sample"),
        (put("p", []), "may not vary so"),
        (lambda witness: witness["d"].pop(), "must be a list of 19"),
    ],
)
def test_an_altered_witness_is_rejected(plant, change, reason):
    problem = msd.problem(
        (1, 5), **({"time": plant, "A": [[1, "0.1"], ["-k/10", "0.9"]]} if plant == "discrete" else {})
    )
    result = svocert.run(problem, svocert.simulate(problem, {"k": "2.6"}, steps=20, x0=[5, 0], amplitude=5))
    edit_lines(
        result.folder / "certificate.jsonl", lambda records: change(first(records, "witness")["witness"])
    )
    assert reason in rejection(result.folder)


def test_a_witness_from_vertices():
    problem = gain_problem(initial={"vertices": [[0], [1]]})
    result = svocert.run(problem, svocert.Log(problem, u=[1, 1, 1], y=[0.5, 1.5, 2]))
    assert result.status["R"] == "explained"
    edit_lines(
        result.folder / "certificate.jsonl",
        lambda r: put("p", [["1/2", "1"], ["1/2", "2"]])(first(r, "witness")["witness"]),
    )
    assert "may not vary so" in rejection(result.folder)
    edit_lines(
        result.folder / "certificate.jsonl", lambda r: put("weights", [0, 1])(first(r, "witness")["witness"])
    )
    assert "starts outside" in rejection(result.folder)


def test_varying_matrices_match_a_program_over_the_trajectory(tmp_path):
    problem = svocert.Problem(
        A=[[1, "dt"], ["-dt", "1 - dt/w"]],
        B=[["dt^2/2"], ["dt"]],
        L=[[0], ["dt"]],
        C=[[1, "w - 2"]],
        disturbance=[1],
        noise=["0.1"],
        initial={"lower": [-1, -1], "upper": [1, 1]},
        log={"signals": ["dt", "w"]},
    )
    steps = 12
    dt, w, u = (
        [F(1 + k % 3, 10) for k in range(steps)],
        [1 + k % 4 for k in range(steps)],
        [(-1) ** k for k in range(steps)],
    )
    (tmp_path / "in.csv").write_text(
        "u,dt,w\n" + "".join(f"{a},{b},{c}\n" for a, b, c in zip(u, dt, w, strict=True))
    )
    svocert.simulate(problem, steps=steps, inputs=tmp_path / "in.csv").save(tmp_path / "log.csv")
    log = svocert.load_log(tmp_path / "log.csv", problem)
    result, online = svocert.run(problem, log, engine="exact"), svocert.Observer(problem)
    assert svocert.check(result.folder, problem, log)
    assert svocert.run(problem, log).status["plant"] == "explained"

    X, shift, rows, limits = np.eye(2, 2 + steps), np.zeros(2), [], []
    for k, (sample, ours) in enumerate(zip(log._samples(problem._data), result.sets(), strict=True)):
        c, t = np.array([1, w[k] - 2]), float(dt[k])
        rows += [c @ X, -c @ X]
        limits += [0.1 + sign * (float(sample.y[0]) - c @ shift) for sign in (1, -1)]
        upper = [shift[i] - linprog(-X[i], rows, limits, bounds=(-1, 1)).fun for i in range(2)]
        lower = [shift[i] + linprog(X[i], rows, limits, bounds=(-1, 1)).fun for i in range(2)]
        for estimate in (ours, online.update(sample.y, signals={"dt": dt[k], "w": w[k]})):
            assert np.r_[estimate.lower, estimate.upper].astype(float) == pytest.approx(
                lower + upper, abs=1e-7
            )
        online.predict(u[k])
        A = np.array([[1, t], [-t, 1 - t / w[k]]])
        X, shift = A @ X, A @ shift + np.array([t * t / 2, t]) * u[k]
        X[1, 2 + k] = t


def test_sweep(tmp_path):
    options = ("--values", "-1,3,5.01,9", "--trials", 3, "--steps", 8, "--x0", "-5,0")
    for jobs in (1, 2):
        assert (
            cli(
                "sweep",
                EXAMPLES / "msd_discard.toml",
                *options,
                "--jobs",
                jobs,
                "--out",
                tmp_path / str(jobs),
            )
            == 0
        )
    one, two = (json.loads((tmp_path / name / "sweep.json").read_text()) for name in "12")
    assert one == two
    assert [(point["discarded"], point["never"]) for point in one["points"]] == [
        (3, 0),
        (0, 3),
        (0, 3),
        (3, 0),
    ]
    assert (tmp_path / "1" / "sweep.png").stat().st_size > 5000
