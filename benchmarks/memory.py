"""How much the float observer forgets, on generated plants of three kinds."""

import numpy as np
import peers
from scipy.linalg import expm

import svocert
from svocert.testing import matrices

STEPS = 600


def _problem(A, L, C, disturbance, noise, magnitude):
    box = {"lower": [-r for r in magnitude], "upper": magnitude}
    return svocert.Problem(A=A, L=L, C=C, disturbance=disturbance, noise=noise, initial=box)


def slow_sensor(period, every):
    A = [[1, period, period**2 / 2], [0, 1, period], [0, 0, 1]]
    return _problem(A, [[0], [0], [1]], [[1, 0, 0], [0, 0, 1]], [0.05], [1, 0.05], [100, 30, 5]), every


def fast_sampling(period):
    A, L = np.kron(np.eye(2), [[1, period], [0, 1]]), np.kron(np.eye(2), [[period**2 / 2], [period]])
    return _problem(A, L, [[1, 0, 0, 0], [0, 0, 1, 0]], [0.2, 0.2], [0.1, 0.1], [10] * 4), 1


def battery(period):
    M = expm(
        period
        * np.array([[0, 0, 0, -1 / 7000], [0, -1 / 20, 0, 1 / 1500], [0, 0, -1 / 400, 1 / 20000], [0] * 4])
    )
    return _problem(M[:3, :3], M[:3, 3:], [[0.7, -1, -1]], [0.02], [0.005], [0.5, 0.05, 0.05]), 1


PLANTS = {
    "50 Hz, a fix at 2 Hz": lambda: slow_sensor(0.02, 25),
    "200 Hz, a fix at 1.25 Hz": lambda: slow_sensor(0.005, 160),
    "two axes at 250 Hz": lambda: fast_sampling(0.004),
    "two axes at 5 kHz": lambda: fast_sampling(0.0002),
    "battery at 2 Hz": lambda: battery(0.5),
    "battery at 0.2 Hz": lambda: battery(5),
}


def ratios(problem, every):
    """Return the widths over the smallest box's, at six steps. The first output is measured at every so many."""
    samples = svocert.simulate(problem, steps=STEPS)._samples(problem._data)
    ys = np.array([list(map(float, sample.y)) for sample in samples])
    ys[np.arange(STEPS) % every > 0, 0] = np.nan
    observer, found = svocert.Observer(problem), []
    for k, y in enumerate(ys.tolist()):
        estimate = observer.update(y)
        observer.predict()
        if k % 100 == 99:
            lower, upper = peers.trajectory_box(matrices(problem), np.zeros((k + 1, 0)), ys[: k + 1])
            found.append((estimate.upper - estimate.lower) / (upper - lower))
    return np.array(found)
