"""`svocert.testing` with ellipsoids, outliers, faults, constant parameters and parameters in the outputs."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from support import EXAMPLES

import svocert
from svocert import testing

KINDS = ["outliers", "fault", "constant", "output_parameters"]
LAG = {"A": [[0]], "C": [[1]], "noise": [1], "initial": {"lower": [0], "upper": [0]}}
FAULT = {"offset": ["g"], "regions": {"well": {"g": (0, 0)}, "ill": {"after": "well", "g": (8, 8)}}}


def always(result):
    return SimpleNamespace(update=lambda y, *u: result, predict=lambda u: None)


def samples(problem, log):
    return list(log._samples(problem._data))


@pytest.mark.parametrize("kinds", [*([kind] for kind in KINDS), KINDS], ids="+".join)
def test_the_true_states_are_possible(kinds):
    @settings(max_examples=8)
    @given(testing.cases(parameters=[1], steps=4, **dict.fromkeys(kinds, True)))
    def check(case):
        region = svocert.run(*case, witness=False).summary["regions"][-1]
        assert region["true_states_inside"] == len(case[1])

    check()


def drawn(problem, condition, region=None):
    logs = testing.trajectories(problem, region, steps=4)
    return find(
        logs,
        lambda log: condition(samples(problem, log)),
        settings=settings(max_examples=300, phases=[Phase.generate]),
    )


def test_an_observer_that_trusts_an_outlier_is_caught():
    problem = svocert.Problem(**LAG, outliers={"count": 1, "window": 2})
    log = drawn(problem, lambda rows: sum(abs(row.y[0]) > 1 for row in rows) == 2)
    trusting = SimpleNamespace(update=lambda y: {"mid": y, "rad": [1]}, predict=lambda u: None)
    assert testing.assert_sound(always({"lower": [0], "upper": [0]}), problem, log).verdict == "sound"
    with pytest.raises(testing.UnsoundError):
        testing.assert_sound(trusting, problem, log)


def test_an_observer_that_ignores_a_fault_is_caught(tmp_path):
    problem = svocert.Problem(**LAG | FAULT)
    log = drawn(problem, lambda rows: [row.x[0] for row in rows] == [0, 0, 8, 8], "ill")
    result = testing.assert_sound(always({"center": 4, "shape": 16}), problem, log, region="ill")
    assert not any(step.get("truth_is_empty") for step in result.steps)
    with pytest.raises(testing.UnsoundError, match="2 sets"):
        testing.assert_sound(always({"center": 0, "shape": 1}), problem, log, region="ill", save=tmp_path)
    assert testing.replay(tmp_path)[0]._data.regions == problem._data.regions


def test_the_outputs_have_their_parameters_and_offset():
    changes = {"B": [[0]], "D": [["g"]], "output_offset": [64], "regions": {"R": {"g": (8, 8)}}}
    problem, inputs = svocert.Problem(**LAG | changes), []
    log = drawn(problem, lambda rows: all(row.u[0] for row in rows))
    assert all(abs(row.y[0] - 64 - 8 * row.u[0]) <= 1 for row in samples(problem, log))
    observer = SimpleNamespace(update=lambda y, u: inputs.append(u) or {"V": [0]}, predict=lambda u: None)
    testing.assert_sound(observer, problem, log)
    assert len(inputs) == len(log)


@pytest.mark.parametrize("changes", [{}, {"outliers": {"count": 1, "window": 2}}])
def test_a_report_on_ellipsoids(tmp_path, changes, monkeypatch):
    from matplotlib.axes import Axes

    box = {"lower": [-3, -4], "upper": [3, 4]}
    problem = svocert.Problem(A=np.eye(2), C=[[1, 0]], noise=[3], initial=box, **changes)
    log = svocert.Log(problem, y=[0, 0])
    sets = [{"center": [0, 0], "shape": size * np.eye(2)} for size in (25, 16)]
    result = svocert.audit(problem, log, sets)
    assert [step["verdict"] for step in result.steps] == ["sound", "unsound"]
    assert svocert.check(result.folder, sets=sets) and not svocert.check(result.folder, sets=sets[::-1])
    curves, plot = [], Axes.plot
    monkeypatch.setattr(
        Axes, "plot", lambda ax, *xy, **style: curves.append((xy, style)) or plot(ax, *xy, **style)
    )
    assert svocert.report(result.folder, tmp_path / "page.html")
    radii = [np.hypot(*xy) for xy, style in curves if str(style.get("label")).startswith("yours")]
    assert len(radii) == 2 and np.allclose(radii, [[5], [4]])


def test_the_textbook_observer(capsys):
    runpy.run_path(EXAMPLES / "audit_ellipsoidal.py")
    around, inside = capsys.readouterr().out.split("inside the initial box")
    assert "{'sound': 30}" in around and "step 0 loses" in inside
