"""Random dense plants: the boxes are the smallest, and a solve that stops short is reported."""

import warnings

import numpy as np
import pytest
from scipy.optimize import linprog

import svocert
from float_impl.window import simplex


def dense(n, channels, seed, uncertain=False):
    """Return a plant with so many sensors and disturbances, its matrices, and 20 of its outputs."""
    draw = np.random.default_rng(seed)
    A, C, L = (draw.normal(size=shape).round(2) for shape in ((n, n), (channels, n), (n, channels)))
    A = (0.9 * A / np.abs(np.linalg.eigvals(A)).max()).round(2)
    x, ys = np.zeros(n), []
    for _ in range(20):
        ys.append((C @ x + draw.uniform(-0.99, 0.99, channels)).tolist())
        x = A @ x + L @ draw.uniform(-0.99, 0.99, channels)
    slopes = draw.normal(size=(n, n)).round(1)
    entries = [[f"{a} + {s} * p" for a, s in zip(*rows, strict=True)] for rows in zip(A, slopes, strict=True)]
    problem = svocert.Problem(
        A=entries if uncertain else A,
        C=C,
        L=L,
        noise=[1] * channels,
        disturbance=[1] * channels,
        initial={"lower": [-10] * n, "upper": [10] * n},
        regions={"plant": {"p": ("-0.05", "0.05")}} if uncertain else None,
    )
    return problem, (A, C, L), ys


def estimates(problem, ys, **options):
    observer, found = svocert.Observer(problem, **options), []
    for y in ys:
        found.append(observer.update(y))
        observer.predict()
    return found


def widths(state, H, h, bounds):
    """Return the range of each entry of state·z over H z ≤ h."""
    return np.array([-sum(linprog(sign * c, H, h, bounds=bounds).fun for sign in (1, -1)) for c in state])


def smallest_widths(A, C, L, ys):
    """One program over the whole log, in x(0) and the disturbances."""
    n, channels = L.shape
    state, outputs = np.eye(n, n + channels * (len(ys) - 1)), []
    for k in range(len(ys)):
        if k:
            state = A @ state
            state[:, n + channels * (k - 1) : n + channels * k] = L
        outputs.append(C @ state)
    H, y = np.concatenate(outputs), np.ravel(ys)
    return widths(state, np.r_[H, -H], np.r_[1 + y, 1 - y], [(-10, 10)] * n + [(-1, 1)] * (H.shape[1] - n))


def assert_boxes_fit_their_rows(problem, ys, method):
    result = svocert.run(problem, svocert.Log(problem, y=ys), method=method, witness=False, jobs=1)
    assert result.exit_status == 0
    for estimate in result.sets():
        own = widths(np.eye(len(estimate.lower)), estimate.H, estimate.h, (None, None))
        assert estimate.upper - estimate.lower == pytest.approx(own, rel=1e-6)


@pytest.mark.parametrize(("n", "channels"), [(6, 6), (9, 9), (10, 1)])
def test_the_box_is_nearly_the_smallest(n, channels):
    problem, matrices, ys = dense(n, channels, seed=n)
    with warnings.catch_warnings(action="error", category=UserWarning):
        last = estimates(problem, ys)[-1]
    ratios = (last.upper - last.lower) / smallest_widths(*matrices, ys)
    assert 1 - 1e-6 < ratios.min() <= ratios.max() < 1.05


@pytest.mark.parametrize(
    ("n", "uncertain", "method"),
    [
        (2, False, "hull"),
        (2, True, "hull"),
        (4, False, "hull"),
        (3, True, "hull"),
        (4, True, "hull"),
        (2, True, "split"),
    ],
)
def test_the_box_is_no_wider_than_that_of_its_own_rows(n, uncertain, method):
    problem, _, ys = dense(n, 1, seed=n, uncertain=uncertain)
    assert_boxes_fit_their_rows(problem, ys[:12], method)


@pytest.mark.parametrize("uncertain", [False, True])
def test_the_box_fits_its_own_rows_when_the_window_stops_short(monkeypatch, uncertain):
    solve_all = simplex._solve_all

    def hurried(rows, objectives, most, *others):
        has_past_steps = objectives.shape[1] > 4
        solve_all(rows, objectives, 2 if has_past_steps else most, *others)

    monkeypatch.setattr(simplex, "_solve_all", hurried)
    problem, _, ys = dense(4, 3, seed=1, uncertain=uncertain)
    assert_boxes_fit_their_rows(problem, ys[:12], "hull")


@pytest.mark.parametrize("seed", range(4))
def test_exact_sensors_pin_the_state_down_and_no_solve_stalls(seed):
    draw = np.random.default_rng(seed)
    A, C, L = (draw.integers(-8, 9, shape) / 32 for shape in ((6, 6), (3, 6), (6, 1)))
    box = {"lower": [-1] * 6, "upper": [1] * 6}
    problem = svocert.Problem(A=A, C=C, L=L, noise=[0] * 3, disturbance=[1], initial=box)
    ys = [list(sample.y) for sample in svocert.simulate(problem, steps=20)._samples(problem._data)]
    with warnings.catch_warnings(action="error", category=UserWarning):
        found = estimates(problem, ys)
    assert max((estimate.upper - estimate.lower).max() for estimate in found[5:]) < 1e-6


def test_a_solve_that_stops_short_is_reported_and_effort_helps(monkeypatch):
    monkeypatch.setattr(simplex, "_PIVOTS_FOR_EACH_VARIABLE", 0.2)
    problem, _, ys = dense(4, 4, seed=0)
    log = svocert.Log(problem, y=ys[:5])
    short, whole = (svocert.run(problem, log, effort=effort, witness=False, jobs=1) for effort in (1, 10))
    assert short.exit_status == whole.exit_status == 0
    assert "reached the limit on pivots" in str(short.summary)
    assert "pivots" not in str(whole.summary)
    wide, narrow = (list(result.sets())[-1] for result in (short, whole))
    assert (wide.upper - wide.lower).sum() > 1.01 * (narrow.upper - narrow.lower).sum()

    with pytest.warns(UserWarning, match="limit on pivots") as caught:
        estimates(problem, ys)
    assert len(caught) == 1
