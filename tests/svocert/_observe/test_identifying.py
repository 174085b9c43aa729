"""Constant parameters as states, and looking back: the truth is never lost, and the results are tight."""

import json
from fractions import Fraction as F
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog
from support import edit_lines, read_lines

import svocert
from certificates.identifying import looking_back

KINDS = ["affine", "ratios", "outputs", "continuous", "irregular", "signals"]


def random_problem(rng, kind):
    """Return a problem with one to three states and two parameters, which enter as `kind` says."""
    n, continuous = rng.randint(1, 3), kind in ("continuous", "irregular")

    def row(length, size=1.0):
        return [round(rng.uniform(-size, size), 2) for _ in range(length)]

    A, B, C = [row(n, 0.8 / n) for _ in range(n)], [row(1) for _ in range(n)], [row(n)]
    A[0][0] = {"ratios": "0.5 / a", "signals": "0.3 * a * s"}.get(kind, "-a" if continuous else "0.4 * a")
    B[-1][0], C[0][0] = "b / a" if kind == "ratios" else "b", "b" if kind == "outputs" else 1
    timing = (
        {"time": "continuous", "sample_time": "log" if kind == "irregular" else 0.5} if continuous else {}
    )
    return svocert.Problem(
        A=A,
        B=B,
        C=C,
        L=[row(1) for _ in range(n)],
        noise=[0.02],
        disturbance=[rng.choice([0, 0.02])],
        initial={"lower": [-1] * n, "upper": [1] * n},
        regions={"R": {"a": (1, 1.5), "b": (0.5, 1)}},
        parameters="constant",
        **timing | ({"log": {"signals": ["s"]}} if kind == "signals" else {}),
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_true_parameters_and_states_are_never_lost(seed, tmp_path):
    rng, kind = Random(seed), KINDS[seed % len(KINDS)]
    problem = random_problem(rng, kind)
    true = {"a": rng.choice([F(1), F(3, 2), F(6, 5)]), "b": rng.choice([F(1, 2), F(1), F(2, 3)])}
    options = {"period": "0.3"} if kind == "irregular" else {}
    if kind == "signals":
        rows = (f"{rng.uniform(-1, 1):.2f},{rng.uniform(0, 1):.2f}\n" for _ in range(16))
        (tmp_path / "inputs.csv").write_text("u,s\n" + "".join(rows))
        options["inputs"] = tmp_path / "inputs.csv"
    log = svocert.simulate(problem, true, steps=16, seed=seed, noise="extreme", **options)
    result = svocert.run(problem, log, smooth=True, witness=False, effort=0.5)
    (region,) = result.summary["regions"]
    assert result.exit_status == 0 and region["true_states_inside"] == 16
    assert any(
        all(F(low) <= true[name] <= F(high) for name, (low, high) in zip("ab", cell, strict=True))
        for cell in region["cells"]
    )
    states = [[F(str(v)) for v in sample.x] for sample in log._samples(problem._data)]
    for x, smoothed, causal in zip(states, result.sets(smoothed=True), result.sets(), strict=True):
        assert smoothed.contains(x)
        assert (causal.lower <= smoothed.lower).all() and (smoothed.upper <= causal.upper).all()
    assert region["parameters"]["b"][1] - region["parameters"]["b"][0] < 0.45


def test_a_regression_gets_the_ranges_of_its_linear_program():
    random, names = np.random.default_rng(0), list("abcdef")
    problem = svocert.Problem(
        A=[[0]],
        B=[[0] * 6],
        C=[[0]],
        D=[names],
        noise=[0.1],
        initial={"lower": [0], "upper": [0]},
        regions={"R": dict.fromkeys(names, (-5, 5))},
        parameters="constant",
    )
    u = random.normal(size=(60, 6)).round(2)
    y = (u @ np.arange(-2, 4) + random.uniform(-0.09, 0.09, 60)).round(3)
    (region,) = svocert.run(problem, svocert.Log(problem, u=u, y=y), witness=False).summary["regions"]
    for axis, name in zip(np.eye(6), names, strict=True):
        rows = {"A_ub": np.r_[u, -u], "b_ub": np.r_[y + 0.1, 0.1 - y], "bounds": (-5, 5)}
        least, most = linprog(axis, **rows).fun, -linprog(-axis, **rows).fun
        low, high = region["parameters"][name]
        assert low <= least + 1e-9 and most - 1e-9 <= high and high - low <= 1.01 * (most - least)


def lag(**changes):
    """An unmeasured state with an uncertain pole and gain, behind a sensor's lag."""
    arguments = {
        "A": [["a", 0], [0.3, 0.7]],
        "B": [["b"], [0]],
        "L": [[1], [0]],
        "C": [[0, 1]],
        "noise": [0.05],
        "disturbance": [0.01],
        "initial": {"lower": [-1, -1], "upper": [1, 1]},
        "regions": {"R": {"a": (0.5, 0.99), "b": (0.1, 2)}},
        "parameters": "constant",
    }
    return svocert.Problem(**arguments | changes)


@pytest.fixture(scope="module")
def identified():
    problem = lag()
    log = svocert.simulate(problem, {"a": 0.9, "b": 1}, steps=40)
    return problem, log, svocert.run(problem, log, smooth=True)


def test_looking_back_comes_near_the_values_that_fit(identified):
    problem, log, result = identified
    observer = svocert.Observer(problem)
    for sample, causal in zip(log._samples(problem._data), result.sets(), strict=True):
        assert (observer.update(sample.y).upper == causal.upper).all()  # The sets do not look back.
        observer.predict(sample.u)
    (region,) = result.summary["regions"]
    for name, (low, high) in region["parameters"].items():
        online = max(cell[name][1] for cell in observer.cells) - min(cell[name][0] for cell in observer.cells)
        least, most = region["reached"][name]
        assert high - low <= min(online, 1.15 * (most - least))


def test_a_budget_that_runs_out_is_told(identified, monkeypatch):
    monkeypatch.setattr(looking_back, "_WORK", 1)
    result = svocert.run(*identified[:2], witness=False)
    assert result.exit_status == 0 and "looking back used up its budget" in result._text()


def rounds(records):
    return [record for record in records if "cell" in record and "facts" in record]


def lower_a_bound(fact):
    fact[2] -= 1e-3 * abs(fact[2]) + 1e-4


def narrow_the_first_new_box(records):
    cell = next(cell for record in records for cell in record.get("cells", []) if "box" in cell)
    cell["box"] = [[low, str((F(low) + F(high)) / 2)] for low, high in cell["box"]]


EDITS = {
    "a parameter's bound": (
        lambda records: lower_a_bound(rounds(records)[0]["facts"][0]),
        "below what its proof",
    ),
    "a smoothed bound": (
        lambda records: lower_a_bound(rounds(records)[-1]["facts"][5]),
        "below what its proof",
    ),
    "no later steps": (
        lambda records: next(fact for fact in rounds(records)[-1]["facts"] if fact[3])[3].clear(),
        "below what its proof",
    ),
    "the opening boxes": (
        lambda records: next(record for record in records if "back_from" in record)["back_from"][
            3
        ].__setitem__(0, -9),
        "box of step 3 is not proved",
    ),
    "a cell's box": (narrow_the_first_new_box, "hold the parameters that are left"),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_is_refused(identified, name, tmp_path):
    for file in identified[2].folder.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    edit, reason = EDITS[name]
    edit_lines(tmp_path / "certificate.jsonl", edit)
    assert reason in svocert.check(tmp_path).reason


def test_smoothed_boxes_are_those_of_one_program_over_the_whole_log():
    A, L, steps = np.array([[1, 0.1, 0], [0, 1, 0.1], [0, 0, 0.9]]), np.array([0, 0, 1.0]), 50
    initial = {"lower": [-1] * 3, "upper": [1] * 3}
    problem = svocert.Problem(
        A=A, L=L[:, None], C=[[1, 0, 0]], noise=[0.1], disturbance=[0.1], initial=initial
    )
    log = svocert.simulate(problem, steps=steps)
    result = svocert.run(problem, log, smooth=True, witness=False)
    # Each state as a function of x(0) and the disturbances.
    maps = [np.eye(3, 2 + steps)]
    for k in range(steps - 1):
        maps.append(A @ maps[-1] + np.outer(L, np.eye(2 + steps)[3 + k]))
    y, H = np.array([float(s.y[0]) for s in log._samples(problem._data)]), np.array([M[0] for M in maps])
    rows = {
        "A_ub": np.r_[H, -H],
        "b_ub": np.r_[y + 0.1, 0.1 - y],
        "bounds": [(-1, 1)] * 3 + [(-0.1, 0.1)] * (steps - 1),
    }
    for line in read_lines(result.folder / "smoothed.jsonl")[::7]:
        for c, low, high in zip(maps[line["k"]], line["lower"], line["upper"], strict=True):
            least, most = linprog(c, **rows).fun, -linprog(-c, **rows).fun
            assert low <= least + 1e-7 and most - 1e-7 <= high and high - low <= 1.05 * (most - least)


@pytest.mark.parametrize("signals", [[0, 1], [1, 0, 1]])
def test_a_signal_may_take_the_parameter_out_of_an_output(signals):
    initial, regions = {"lower": [1], "upper": [2]}, {"R": {"k": (2, 4)}}
    problem = svocert.Problem(
        A=[[1]],
        C=[["1 + s*k"]],
        noise=[0.01],
        initial=initial,
        regions=regions,
        parameters="constant",
        log={"signals": ["s"]},
    )
    result = svocert.run(
        problem, svocert.Log(problem, y=[1.5 * (1 + 3 * s) for s in signals], signals={"s": signals})
    )
    low, high = result.summary["regions"][0]["parameters"]["k"]
    assert result.exit_status == 0 and 2.9 < low <= 3 <= high < 3.1


def test_a_cell_that_has_left_its_region_cannot_look_back(tmp_path):
    # x⁺ = a x + m u + d with m fixed at 1, and x = 2, 3 fits. Over the wider box, m would be taken for −9.
    statement = {
        "states": 1,
        "inputs": 1,
        "disturbance": [1],
        "noise": [1],
        "initial": {"rows": [[1, 4], [-1, 0]]},
        "parameters": ["a", "m"],
        "constant": True,
        "regions": [["R", [["1/2", 1], [1, 1]]]],
        "plant": {"terms": [[[0, 0, 1, 0]], [[1, 0, 0, 0]], [[0, 1, 0, 0]]], "output": [[1, 0]]},
        "sampling": None,
    }
    wider, (first, second) = {"box": [["1/2", 1], [-19, 1]]}, ([["combine", [i, 1]]] for i in (0, 1))
    files = {
        "certificate": [
            {"format": 3, "memory": 1, "statement": statement},
            {"start": [[0, 4, first], [1, 0, second]]},
            {"k": 0, "u": [1], "y": [2]},
            {"region": "R", "cells": [{"facts": [[0, 3, first], [1, -1, second]], "around": wider}]},
            {"k": 1, "u": [1], "y": [3]},
            {"region": "R", "divide": [[wider]], "cells": [{"facts": [[0, 4, first], [1, -2, second]]}]},
            {"region": "R", "back_from": [[3, -1], [4, -2]]},
            {"region": "R", "cell": 0, "facts": [[1, None, -1, [], [*second, ["move", []]]]]},
        ],
        "sets": [
            {"region": "R", "k": k, "H": [], "h": [], "lower": [1 + k], "upper": [3 + k]} for k in (0, 1)
        ],
    }
    for name, records in files.items():
        (tmp_path / f"{name}.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    assert "a cell leaves its region" in svocert.check(tmp_path).reason
