"""The dense simplex method, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from float_impl.window import simplex


def program(seed):
    """Return rows around a point of the box; some are repeated, and some are equations."""
    draw = np.random.default_rng(seed)
    size, count = draw.integers(1, 25, 2)
    R = draw.normal(size=(count, size)) * (draw.random((count, size)) < 0.6)
    R[-1] = R[0]
    at_point = R @ draw.uniform(-1, 1, size)
    low, high = (at_point + sign * draw.choice([0, 0.1, 1, np.inf], count) for sign in (-1, 1))
    return R, low, high, draw.uniform(-1, 1, (3, size))


def dual_bound(R, low, high, c, y):
    return y[y > 0] @ high[y > 0] + y[y < 0] @ low[y < 0] + np.abs(c - y @ R).sum()


@pytest.mark.parametrize("seed", range(40))
def test_the_multipliers_give_the_optimum(seed):
    R, low, high, objectives = program(seed)
    answers = simplex.Simplex(R, low, high, lazy=np.arange(len(R)) % 3 < seed % 4).maximise(objectives)
    A, b = np.r_[R, -R], np.r_[high, -low]
    for c, y, point in zip(objectives, answers.duals, answers.points, strict=True):
        best = -linprog(-c, A[b < np.inf], b[b < np.inf], bounds=(-1, 1)).fun
        y[np.abs(y) < 1e-12] = 0
        assert dual_bound(R, low, high, c, y) == pytest.approx(best, abs=1e-6)
        assert c @ point == pytest.approx(best, abs=1e-6)


def test_rows_that_cannot_hold_give_a_ray():
    R, high = np.array([[1.0, 1.0], [-1.0, 0.0], [0.0, -1.0]]), np.array([0.5, -0.3, -0.3])
    low = np.full(3, -np.inf)
    ray = simplex.Simplex(R, low, high).maximise(np.eye(2)).ray
    assert dual_bound(R, low, high, np.zeros(2), ray) < -0.05


def test_a_solve_ends_on_any_data():
    R = np.array([[np.nan, 1.0], [np.inf, -1.0], [1e300, 1e-300]])
    answers = simplex.Simplex(R, np.zeros(3), np.array([np.nan, -1.0, 0.0])).maximise(np.eye(2))
    assert answers.duals.shape == (2, 3)
