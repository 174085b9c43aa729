"""The plants and logs that the benchmarks use."""

import os
from pathlib import Path

import numpy as np
from scipy.linalg import expm

import svocert
from svocert.testing import matrices

ROOT = Path(__file__).resolve().parent.parent
CASES = Path(os.environ.get("SVOCERT_CASES", ROOT / "cases"))
"""Outside data, which the benchmarks' page describes."""


def spring():
    """The mass-spring-dashpot with k = 3, sampled every 0.5 s."""
    M = expm(0.5 * np.array([[0, 1, 0], [-3, -0.1, 1], [0, 0, 0]]))
    box = {"lower": [-10, -10], "upper": [10, 10]}
    return svocert.Problem(A=M[:2, :2], L=M[:2, 2:], C=[[1, 0]], disturbance=[1], noise=[0.1], initial=box)


def outputs(problem, steps):
    """Return the outputs of a seeded run with no input, as doubles."""
    m, draw, ys = matrices(problem), np.random.default_rng(0), []
    x = m.upper / 2
    for _ in range(steps):
        ys.append((m.C @ x + draw.uniform(-m.noise, m.noise)).tolist())
        x = m.A[0] @ x + m.L[0] @ draw.uniform(-m.disturbance, m.disturbance)
    return ys


def dense(n, sensors, disturbances, seed):
    """A, C and L have normal entries, and A is scaled to a spectral radius between 0.7 and 1. All bounds are 1."""
    draw = np.random.default_rng([n, sensors, disturbances, seed])
    A = draw.normal(size=(n, n))
    A *= draw.uniform(0.7, 1) / np.abs(np.linalg.eigvals(A)).max()
    return svocert.Problem(
        A=A.round(3),
        C=draw.normal(size=(sensors, n)).round(3),
        L=draw.normal(size=(n, disturbances)).round(3),
        noise=[1] * sensors,
        disturbance=[1] * disturbances,
        initial={"lower": [-10] * n, "upper": [10] * n},
    )


def two_carts():
    """Two carts in continuous time, joined by a spring anywhere in [1, 2]; the second is tied to a wall."""
    return svocert.Problem(
        time="continuous",
        sample_time="0.25",
        A=[[0, 0, 1, 0], [0, 0, 0, 1], ["-k", "k", "-0.1", "0.1"], ["k", "-k - 1", "0.1", "-0.3"]],
        B=[[0], [0], [1], [0]],
        L=[[0], [0], [0], [1]],
        C=[[1, 0, 0, 0], [0, 1, 0, 0]],
        disturbance=["0.1"],
        noise=["0.02", "0.02"],
        initial={"lower": [-2] * 4, "upper": [2] * 4},
        regions={"K": {"k": (1, 2)}},
    )


def walker():
    """A point in the plane, sampled at 100 Hz. Its acceleration lies in a zonotope of ten generators."""
    angles = np.arange(10) * np.pi / 10
    push = np.round(0.16 * np.array([np.cos(angles), np.sin(angles)]), 12)
    return svocert.Problem(
        A=[[1, 0, "0.01", 0], [0, 1, 0, "0.01"], [0, 0, 1, 0], [0, 0, 0, 1]],
        L=[[f"{gain} * {v:.12f}" for v in row] for gain in ("0.00005", "0.01") for row in push],
        C=[[1, 0, 0, 0], [0, 1, 0, 0]],
        disturbance=[1] * 10,
        noise=["0.1", "0.1"],
        initial={"lower": [-1] * 4, "upper": [1] * 4},
    )


def actuated(n, **changes):
    """One or two masses on springs, whose actuator may lose half its gain."""
    A = (
        [[0, 1], [-3, "-0.6"]]
        if n == 2
        else [[0, 1, 0, 0], [-6, "-0.6", 3, 0], [0, 0, 0, 1], [3, 0, -3, "-0.6"]]
    )
    return svocert.Problem(
        time="continuous",
        sample_time="0.1",
        A=A,
        B=[[0], ["gain"], *[[0]] * (n - 2)],
        L=[*[[0]] * (n - 1), [1]],
        C=np.eye(n, dtype=int)[::2],
        disturbance=["0.1"],
        noise=["0.02"] * (n // 2),
        initial={"lower": [-1] * n, "upper": [1] * n},
        regions={"healthy": {"gain": ("0.9", "1.1")}, "weak": {"after": "healthy", "gain": ("0.4", "0.6")}},
        **changes,
    )


def example(name):
    return svocert.load_problem(ROOT / "examples" / f"{name}.toml")


def simulated(problem, true, steps, amplitude=1):
    return problem, svocert.simulate(problem, true, steps=steps, amplitude=amplitude)


def unforced(problem, steps):
    return problem, svocert.Log(problem, y=outputs(problem, steps))


CHECKED = {
    "two states, 6,000 steps": lambda: unforced(spring(), 6000),
    "with a parameter, 2,000 steps": lambda: simulated(example("spring"), {"k": 3}, 2000, amplitude=5),
    "continuous, 500 steps": lambda: simulated(example("msd_discard"), {"k": 3}, 500),
    "two carts, 200 steps": lambda: simulated(two_carts(), {"k": 1.5}, 200),
}


ALSO_VERIFIED = {
    "dense, ten states, 200 steps": lambda: simulated(dense(10, 2, 2, 0), {}, 200),
    "constant parameter, continuous": lambda: simulated(example("motor"), {"J": "0.012"}, 200),
    "a fault, continuous": lambda: simulated(example("fault"), {"gain": 1}, 120, amplitude=5),
}
