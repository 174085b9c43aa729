"""Constant parameters: time and width against their number, and against the log's length."""

import time

import numpy as np

import svocert


def plant(parameters):
    """Return a problem of five states in observer form, and true values for so many of its ten coefficients."""
    n, draw = 5, np.random.default_rng(0)
    poles, gains = (-np.poly(draw.uniform(-0.7, 0.7, n))[1:]).round(2), draw.uniform(-1, 1, n).round(2)
    A, B, true = np.eye(n, k=1).tolist(), [[gain] for gain in gains], {}
    for i in range(n):
        A[i][0] = poles[i]
    for i in range(parameters):
        row = (B if i % 2 else A)[i // 2]
        true[f"p{i}"], row[0] = float(row[0]), f"p{i}"
    problem = svocert.Problem(
        A=A,
        B=B,
        L=np.eye(n, 1),
        C=np.eye(1, n),
        noise=[0.02],
        disturbance=[0.02],
        initial={"lower": [-1] * n, "upper": [1] * n},
        regions={
            "all": {name: (round(value - 0.6, 2), round(value + 0.4, 2)) for name, value in true.items()}
        },
        parameters="constant",
    )
    return problem, true


def figures(parameters, steps):
    """Return the seconds of a checked run, its megabytes, and the mean and worst of each range over what witnesses reach."""
    problem, true = plant(parameters)
    log = svocert.simulate(problem, true, steps=steps)
    start = time.perf_counter()
    result = svocert.run(problem, log)
    seconds, (region,) = time.perf_counter() - start, result.summary["regions"]
    assert result.exit_status == 0
    assert all(low <= true[name] <= high for name, (low, high) in region["parameters"].items())
    ratios = [np.ptp(region["parameters"][name]) / np.ptp(region["reached"][name]) for name in true]
    return seconds, (result.folder / "certificate.jsonl").stat().st_size / 1e6, np.mean(ratios), max(ratios)
