"""Constant parameters as states, beside outliers and faults."""

import shutil
from fractions import Fraction as F
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog
from support import edit_lines

import svocert

REGION = {"a": (0.5, 0.9), "b": (0.25, 0.75), "c": (-1, 1)}


def plant(time="discrete", **changes):
    arguments = {
        "A": [["a", 0], [0.3, 0.5]] if time == "discrete" else [["-a", 0], [1, -1]],
        "B": [["b", "c"], [0, 0]],
        "L": [[1], [0]],
        "C": [[1, 1]],
        "noise": [0.02],
        "disturbance": [0.005],
        "initial": {"lower": [-1, -1], "upper": [1, 1]},
        "regions": {"R": REGION},
        "parameters": "constant",
    }
    timing = {} if time == "discrete" else {"time": time, "sample_time": 0.5}
    return svocert.Problem(**arguments | timing | changes)


def on_edges(rng):
    return {
        name: F(str(rng.choice([low, high, round((low + high) / 2, 2)])))
        for name, (low, high) in REGION.items()
    }


def assert_holds_the_truth(result, name, true, problem, log, widest):
    (region,) = (own for own in result.summary["regions"] if own["name"] == name)
    assert result.exit_status == 0
    for key, (low, high) in region["parameters"].items():
        assert low <= true[key] <= high and high - low < widest
    states = ([F(str(v)) for v in sample.x] for sample in log._samples(problem._data))
    assert all(X.contains(x) for x, X in zip(states, result.sets(name, smoothed=True), strict=True))
    return region


def spiked(problem, log, spikes):
    samples = list(log._samples(problem._data))
    u, y, x = ([[str(v) for v in getattr(sample, key)] for sample in samples] for key in "uyx")
    for k, size in spikes.items():
        y[k] = [str(F(y[k][0]) + size)]
    return svocert.Log(problem, u=u, y=y, x=x)


@pytest.mark.parametrize("seed", range(4))
def test_outliers_of_any_size_never_lose_the_truth(seed):
    rng, time = Random(seed), ("discrete", "continuous")[seed % 2]
    problem, true = plant(time, outliers={"count": 1, "window": 10}), on_edges(rng)
    clean = svocert.simulate(plant(time), true, steps=24, seed=seed, noise="extreme")
    log = spiked(problem, clean, {rng.randint(0, 4): F(rng.choice([-1, 1]), 20), rng.randint(15, 23): F(9)})
    result = svocert.run(problem, log, smooth=True, witness=False, effort=0.5)
    assert_holds_the_truth(result, "R", true, problem, log, 0.2)


def fault(time="discrete"):
    healthy = {"a": (0.7, 0.7), "b": (2, 2), "c": (0, 0)}
    return plant(time, regions={"healthy": healthy, "weak": REGION | {"after": "healthy"}})


def run_of_a_fault(time, seed):
    problem, true = fault(time), on_edges(Random(seed))
    before = {"a": "0.7", "b": 2, "c": 0}
    log = svocert.simulate(problem, before, steps=30, seed=seed, noise="extreme", onset=6, then=true)
    return problem, true, log, svocert.run(problem, log, smooth=True, witness=False, effort=0.5)


@pytest.mark.parametrize(("time", "seed"), [("discrete", 0), ("discrete", 1), ("continuous", 2)])
def test_a_faults_parameters_are_narrowed_once_it_has_set_in(time, seed):
    problem, true, log, result = run_of_a_fault(time, seed)
    first, last = assert_holds_the_truth(result, "weak", true, problem, log, 0.1)["onset"]
    assert first <= 6 <= last


def test_a_regression_with_a_spike_gets_the_ranges_of_the_other_rows():
    random, names = np.random.default_rng(0), list("abcde")
    problem = svocert.Problem(
        A=[[0]],
        B=[[0] * 5],
        C=[[0]],
        D=[names],
        noise=[0.1],
        initial={"lower": [0], "upper": [0]},
        regions={"R": dict.fromkeys(names, (-5, 5))},
        parameters="constant",
        outliers={"count": 1, "window": 100},
    )
    u = random.normal(size=(50, 5)).round(2)
    y = (u @ np.arange(-2, 3) + random.uniform(-0.09, 0.09, 50) + 9 * (np.arange(50) == 30)).round(3)
    (region,) = svocert.run(problem, svocert.Log(problem, u=u, y=y), witness=False).summary["regions"]
    u, y = np.delete(u, 30, axis=0), np.delete(y, 30)
    for axis, name in zip(np.eye(5), names, strict=True):
        rows = {"A_ub": np.r_[u, -u], "b_ub": np.r_[y + 0.1, 0.1 - y], "bounds": (-5, 5)}
        least, most = linprog(axis, **rows).fun, -linprog(-axis, **rows).fun
        low, high = region["parameters"][name]
        assert low <= least + 1e-9 and most - 1e-9 <= high and high - low <= 1.01 * (most - least)


def lifted_steps(records):
    return [record for record in records if "about" in str(record.get("cells"))]


def lift_at_once(records):
    own = [record for record in records if record.get("region") == "weak"]
    own[3]["cells"] = lifted_steps(records)[-1]["cells"]


def go_back_to_plain_cells(records):
    for cell in lifted_steps(records)[-1]["cells"]:
        cell.pop("box", None), cell.pop("merges", None)
        cell["cases"] = [{"facts": []} for _ in cell["cases"]]


def look_before_the_onset(records):
    next(record for record in records if record.get("region") == "weak" and "cell" in record)["facts"] = [
        [6, 0, 99, [], []]
    ]


def repeat_the_cases(records):
    lifted_steps(records)[-1]["cells"][0]["cases"] *= 2


@pytest.fixture(scope="module")
def faulty():
    return run_of_a_fault("discrete", 0)[-1]


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (lift_at_once, "only once it has set in"),
        (go_back_to_plain_cells, "at every step, or at none"),
        (look_before_the_onset, "may not have set in"),
        (repeat_the_cases, "cases"),
    ],
)
def test_an_edit_is_refused(faulty, edit, why, tmp_path):
    shutil.copytree(faulty.folder, tmp_path / "copy")
    edit_lines(tmp_path / "copy" / "certificate.jsonl", edit)
    assert why in svocert.check(tmp_path / "copy").reason
