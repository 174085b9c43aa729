"""The truth beyond two states, against whole polytopes, one program over the log, and the float observer."""

import json
import re
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from plants import runs
from support import case, example, needs_cases

import svocert
from exact import reference
from exact.base.deadline import time_budget
from exact.base.rational import ZERO, Q, axes, dot, fraction, rational
from exact.geometry.polytope import Budget
from exact.lp.proposer import Failure, Proposer
from exact.lp.solver import Solver, maximise
from exact.model.vertex_models import corner_model
from exact.support_form import SupportForm

HAIR = F(1, 10**30)
NO_POLYTOPE = 0.01


def chain(n=3, **changes):
    """Integrators in a row, pushed at the far end and measured at the near one."""
    A = [[1 if i == j else "0.5" if j == i + 1 else 0 for j in range(n)] for i in range(n)]
    arguments = {
        "A": A,
        "L": [[0]] * (n - 1) + [[1]],
        "C": [[1] + [0] * (n - 1)],
        "disturbance": ["0.2"],
        "noise": ["0.1"],
    }
    return svocert.Problem(**arguments | {"initial": {"lower": [-1] * n, "upper": [1] * n}} | changes)


def whole_log(problem, log, k, c):
    """Return max c·x(k), from one dense program in x(0) and the disturbances; None if there is no trajectory."""
    data = problem._data
    M, n, g = np.array(data.plant.terms[0]), data.n, len(data.disturbance)
    unknowns = np.array(axes(n + g * k)[::2])
    x, shift = unknowns[:n], np.array([ZERO] * n)
    rows = [(tuple(np.array(a) @ x), b) for a, b in data.initial.rows]
    for t, sample in enumerate(log._samples(data, k + 1)):
        rows += [(tuple(np.array(a) @ x), b - dot(a, shift)) for a, b in filter(None, data.strips_of(sample))]
        if t < k:
            d = unknowns[n + g * t : n + g * (t + 1)]
            rows += [
                (tuple(sign * row), b) for row, b in zip(d, data.disturbance, strict=True) for sign in (1, -1)
            ]
            x, shift = (
                M[:, :n] @ x + M[:, n + data.inputs : -1] @ d,
                M[:, : n + data.inputs] @ [*shift, *sample.u] + M[:, -1],
            )
    answer = maximise(rows, tuple(np.array(list(map(rational, c))) @ x))
    return fraction(answer.value + dot(map(rational, c), shift)) if hasattr(answer, "value") else None


@given(runs(states=(2, 2, 3), steps=3, parameters=(0, 0, 1)))
def test_against_the_whole_polytope(drawn):
    data = drawn[0]._data
    model, form = (
        corner_model(data, data.plant, data.regions[0].box),
        SupportForm(data.initial, ZERO, 1, None),
    )
    X, previous, states = reference.start(data.initial, Budget()), None, iter(drawn[2])
    for sample in drawn[1]._samples(data):
        strips = data.strips_of(sample)
        X = reference.update(X, model, previous.u, strips, "hull")[0] if previous else X.cut(strips)
        form.step(previous and model, previous.u if previous else (), strips)
        lower, upper = form.box()
        if form.form == "support":
            assert (lower, upper) == (X.lower, X.upper)
            c = tuple(Q(i * i - 2) for i in range(data.n))
            assert form.exact_support()(c) == X.support(c)
        x = next(states)
        assert all(low <= rational(v) <= high for low, v, high in zip(lower, x, upper, strict=True))
        previous = sample


@settings(max_examples=settings().max_examples // 2)
@given(runs(states=(3, 4, 5, 6), steps=6, parameters=(0,)))
def test_truth_inside_exact_inside_sandwich_and_float(drawn):
    problem, log, states = drawn
    results = [
        svocert.run(problem, log, engine=e, effort=NO_POLYTOPE, witness=False) for e in ("exact", "sandwich")
    ]
    results.append(svocert.run(problem, log, witness=False))
    assert [result.exit_status for result in results] == [0, 0, 0]
    for x, exact, sandwich, rounded in zip(states, *(result.sets() for result in results), strict=True):
        assert exact.contains(x)
        for outer in (sandwich, rounded):
            assert all(outer.lower <= exact.lower) and all(exact.upper <= outer.upper)
        assert all(sandwich.upper - exact.upper <= (exact.upper - exact.lower) / 10**25 + F(1, 10**100))


@pytest.mark.parametrize("noise", ["uniform", "extreme"])
def test_a_long_log_is_exact_from_its_restarts(noise):
    problem = chain()
    log = svocert.simulate(problem, steps=70, noise=noise, x0=[0, 0, 0])
    observer = svocert.Observer(problem, engine="exact", effort=NO_POLYTOPE)
    estimates = []
    for sample in log._samples(problem._data):
        estimates.append(observer.update(sample.y))
        observer.predict()
    assert estimates[-1].upper[1] == whole_log(problem, log, 69, [0, 1, 0])
    assert estimates[20].support([1, -2, "1/3"]) == whole_log(problem, log, 20, [1, -2, "1/3"])
    assert noise == "extreme" or observer._observer.memory < 40


def test_the_sandwich_keeps_its_numbers_short():
    A = np.array([[0.9, 0.31, 0], [-0.27, 0.8, 0.11], [0.03, 0, 0.7]]) * np.pi / 3.3
    problem = chain(A=A, L=np.eye(3), disturbance=[0.1] * 3)
    log = svocert.simulate(problem, steps=40)
    result = svocert.run(problem, log, engine="sandwich", witness=False)
    last, truth = list(result.sets())[-1], whole_log(problem, log, 39, [0, 0, 1])
    assert (result.exit_status, last.form) == (0, "box")
    assert 0 <= last.upper[2] - truth <= (last.upper[2] - last.lower[2]) / 10**25
    assert last.upper[2].denominator.bit_length() < 200 < truth.denominator.bit_length()


@pytest.mark.parametrize("engine", ["exact", "sandwich"])
def test_a_discard_comes_at_the_earliest_step(engine):
    problem = chain()
    y = [sample.y[0] for sample in svocert.simulate(problem, steps=40, x0=[0, 0, 0])._samples(problem._data)]
    edge = whole_log(problem, svocert.Log(problem, y=[*y, None]), 40, [1, 0, 0]) + F(1, 10)
    for value, discarded_at in ((edge, None), (edge + HAIR, 40)):
        result = svocert.run(
            problem,
            svocert.Log(problem, y=[*y, value]),
            engine=engine,
            effort=NO_POLYTOPE,
            diagnose=False,
            witness=False,
        )
        assert (result.discarded_at["plant"], bool(svocert.check(result.folder))) == (discarded_at, True)


def test_each_step_says_its_form():
    result = svocert.run(*example("target"), engine="exact", effort=0.2, steps=6)
    forms = [estimate.form for estimate in result.sets()]
    assert (forms[0], forms[-1]) == ("polytope", "box")
    assert result.summary["regions"][0]["notes"]["box_from"] == forms.index("box")


def test_a_parameter_in_B_is_exact_too():
    regions = {"R": {"g": (1, 2)}}
    problem = chain(B=[[0], [0], ["g"]], regions=regions)
    same = chain(B=[[0], [0], ["1.5"]], L=[[0, 0], [0, 0], [1, 1]], disturbance=["0.2", "0.5"])
    y = [0, 0, 0, "0.3", "1.4", "3.6"]
    ours, theirs = (
        list(svocert.run(p, svocert.Log(p, u=[1] * 6, y=y), engine="exact", effort=NO_POLYTOPE).sets())[-1]
        for p in (problem, same)
    )
    assert (ours.form, ours.upper.tolist()) == ("box", theirs.upper.tolist())
    log, cut = svocert.Log(problem, u=[1] * 6, y=y), {"k": 5, "lower": ours.lower, "upper": ours.upper - HAIR}
    assert svocert.audit(problem, log, [cut]).verdict == "unsound"


def uncertain():
    A = [["0.9", "0.3", 0], ["-a", "0.8", "0.2"], [0, 0, "0.7"]]
    problem = chain(A=A, regions={"R": {"a": ("0.2", "0.3")}})
    return problem, svocert.simulate(problem, {"a": "0.27"}, steps=24)


def test_with_a_parameter_the_gap_is_reported():
    result = svocert.run(*uncertain(), engine="exact", effort=0.3, witness=False)
    last = json.loads((result.folder / "sets.jsonl").read_text().splitlines()[-1])
    assert (result.exit_status, last["form"], result.summary["regions"][0]["true_states_inside"]) == (
        0,
        "bracket",
        24,
    )
    for sides in zip(
        last["lower"], last["inner"]["lower"], last["inner"]["upper"], last["upper"], strict=True
    ):
        assert sorted(map(F, sides)) == list(map(F, sides))
    assert 0 < result.summary["regions"][0]["notes"]["largest_gap"] < 0.05


def test_the_bracket_decides_what_the_corner_hull_cannot():
    problem, log = uncertain()
    steps = svocert.crosscheck(problem, log).steps
    low, high = steps[-1]["width_ratio_range"]
    assert ({step["verdict"] for step in steps}, steps[-1]["width_ratio"]) == ({"contained"}, None)
    assert 0.999 < low < high < 1.5
    last = list(svocert.run(problem, log, witness=False).sets())[-1]
    boxes = [
        {"k": 23, "lower": last.lower, "upper": last.upper - cut * (last.upper - last.lower)}
        for cut in (0, 0.4)
    ]
    assert [svocert.audit(problem, log, [box]).verdict for box in boxes] == ["sound", "unsound"]

    # The corner hull reaches x2 = 1, but a trajectory only 0.1.
    problem = chain(A=[[1, 0, 0], ["a", 0, 0], [0, 0, 0]], regions={"R": {"a": (-1, 1)}})
    half = {"k": 1, "H": [[0, 1, 0]], "h": ["0.5"]}
    assert svocert.audit(problem, svocert.Log(problem, y=[None, 0]), [half]).verdict == "sound"


@pytest.mark.parametrize("stage", ["after", "before"])
def test_a_set_that_touches_is_sound_and_one_cut_by_a_hair_is_not(stage):
    problem = chain(4, A=np.eye(4) * 0.9 + np.eye(4, k=1) * 0.3)
    y = [sample.y[0] for sample in svocert.simulate(problem, steps=20)._samples(problem._data)]
    log, c = svocert.Log(problem, y=y), [1, 2, -1, 3]
    top = whole_log(problem, svocert.Log(problem, y=[*y[:-1], y[-1] if stage == "after" else None]), 19, c)
    results = [
        svocert.audit(problem, log, [{"k": 19, "H": [c], "h": [h]}], stage=stage) for h in (top, top - HAIR)
    ]
    assert [result.verdict for result in results] == ["sound", "unsound"]
    assert 0 < results[1].steps[0]["miss"] <= 1e-30 / 7 * (1 + 1e-9)


def test_crosscheck_decides_with_and_without_enlargement():
    problem, log = example("target")
    rigorous, none = (
        svocert.crosscheck(problem, log, steps=14, enlargement=e).steps for e in ("rigorous", "none")
    )
    assert {step["verdict"] for step in rigorous} == {"contained"}
    assert "lost" in {step["verdict"] for step in none} <= {"lost", "contained"}
    # A float observer that sees one step back is much wider than the truth, and the ratio shows it.
    short = svocert.crosscheck(problem, log, steps=14, effort=0.01).steps[-1]
    exact, rounded = (
        list(svocert.run(problem, log, steps=14, effort=0.01, engine=e).sets())[-1]
        for e in ("exact", "float")
    )
    assert short["width_ratio"] == pytest.approx(
        max((rounded.upper - rounded.lower) / (exact.upper - exact.lower))
    )


def test_the_answer_does_not_rest_on_the_doubles(monkeypatch):
    problem = chain()
    log = svocert.simulate(problem, steps=5)
    truth = whole_log(problem, log, 4, [0, 0, 1])
    monkeypatch.setattr(Proposer, "solve", lambda *_: Failure.OTHER)
    result = svocert.run(problem, log, engine="exact", effort=NO_POLYTOPE)
    assert (result.exit_status, list(result.sets())[-1].upper[2]) == (0, truth)


def test_a_step_that_runs_out_of_time_is_undecided():
    with time_budget(-1):
        result = svocert.run(*example("target"), engine="exact")
    assert (result.exit_status, result.status["plant"]) == (3, "undecided")
    assert "more than the budget" in result.summary["regions"][0]["notes"]["stopped"]


@needs_cases
def test_the_published_exact_box():
    problem, log, expected = case("pedestrian4")
    last = list(
        svocert.run(problem, log, engine="exact", steps=40, effort=NO_POLYTOPE, witness=False).sets()
    )[-1]
    assert {side: list(map(str, getattr(last, side))) for side in ("lower", "upper")} == expected[
        "exact_boxes"
    ]["39"]


def test_the_sandwichs_proofs_stay_short_when_refinement_fails(monkeypatch):
    monkeypatch.setattr(Solver, "refined", lambda *_, **__: Failure.OTHER)
    A = np.array([[0.9, 0.31, 0], [-0.27, 0.8, 0.11], [0.03, 0, 0.7]]) * np.pi / 3.3
    problem = chain(A=A, L=np.eye(3) * np.e / 3, disturbance=[0.01] * 3)
    result = svocert.run(
        problem, svocert.simulate(problem, steps=16), engine="sandwich", effort=NO_POLYTOPE, witness=False
    )
    longest = max(map(len, re.findall(r"\d+", (result.folder / "certificate.jsonl").read_text())))
    assert result.exit_status == 0 and longest < 200
