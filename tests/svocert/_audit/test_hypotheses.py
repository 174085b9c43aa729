"""Ground truth with outliers, faults, constant parameters and parameters in the outputs."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from support import edit_lines

import svocert
from exact.base.rational import Q
from float_impl.window.observer import WindowObserver
from svocert._bank import lifted, region
from svocert._bank.branching import Branching

OUTLIERS = {"outliers": {"count": 1, "window": 4}}
FAULT = {"regions": {"healthy": {"g": (1, 1)}, "weak": {"after": "healthy", "g": ("0.2", "0.3")}}}


def plant(n=1, **changes):
    """A lag of each order, measured at one end and driven at the other."""
    arguments = {
        "A": np.eye(n) / 2 + np.eye(n, k=1) / 2,
        "B": [[0]] * (n - 1) + [["g"]],
        "L": [[0]] * (n - 1) + [[1]],
        "C": np.eye(1, n),
        "noise": ["0.1"],
        "disturbance": ["0.1"],
        "initial": {"lower": [-1] * n, "upper": [1] * n},
        "regions": {"R": {"g": (1, 1)}},
    }
    return svocert.Problem(**arguments | changes)


def verdict(problem, log, k, low, high, **options):
    result = svocert.audit(problem, log, [{"k": k, "lower": [low], "upper": [high]}], **options)
    assert svocert.check(result.folder).reason is None or result.verdict == "undecided"
    return result


def test_a_set_must_allow_for_the_last_sample_being_an_outlier():
    # Either x(0) is in ±0.1, and x(1) in ±0.15; or y(0) is the outlier, and x(1) is in ±0.1.
    problem = plant(**OUTLIERS)
    log = svocert.Log(problem, u=[0, 0], y=[0, 0])
    assert verdict(problem, log, 1, "-0.15", "0.15").verdict == "sound"
    cut = verdict(problem, log, 1, "-0.15", "0.149")
    assert (cut.verdict, cut.steps[0]["witness"]["outliers"]) == ("unsound", [1])
    assert "but at the outliers: steps 1" in cut._text()
    # Before its measurement, y(0) may be the outlier.
    assert verdict(problem, log, 1, "-0.6", "0.6", stage="before").verdict == "sound"
    assert verdict(problem, log, 1, "-0.6", "0.599", stage="before").verdict == "unsound"


def test_a_set_must_allow_for_a_fault_that_has_just_set_in():
    problem = plant(**FAULT)
    log = svocert.Log(problem, u=[1, 0], y=[0, None])
    for stage in ("after", "before"):
        assert verdict(problem, log, 1, "0.05", "1.15", region="weak", stage=stage).verdict == "sound"
        cut = verdict(problem, log, 1, "0.051", "1.15", region="weak", stage=stage)
        assert (cut.verdict, cut.steps[0]["witness"]["onset"]) == ("unsound", 0)
        assert verdict(problem, log, 1, "0.05", "1.149", region="weak", stage=stage).verdict == "unsound"


def test_a_constant_is_judged_as_a_constant():
    # x(1) = x(0)/2 + g + d fixes g to within 0.25 of 1, so x(2) is within 0.4 of 1.5. If g varies, within 1.15.
    for kind, expected in (("constant", "sound"), ("varying", "unsound")):
        problem = plant(regions={"R": {"g": (0, 2)}}, parameters=kind)
        log = svocert.Log(problem, u=[1, 1, 0], y=[0, 1, None])
        assert verdict(problem, log, 2, "1.07", "1.93").verdict == expected
        assert verdict(problem, log, 2, "1.07", "1.899").verdict == "unsound"


def test_a_sensors_gain():
    problem = plant(C=[["g"]], regions={"R": {"g": (1, 2)}})
    log = svocert.Log(problem, u=[0], y=["0.5"])
    assert verdict(problem, log, 0, "0.2", "0.6").verdict == "sound"
    assert verdict(problem, log, 0, "0.201", "0.6").verdict == "unsound"


KINDS = {
    "outliers": (OUTLIERS, {"outliers": [3]}),
    "fault": (FAULT, {"onset": 3, "then": {"g": "0.25"}}),
    "constant": ({"regions": {"R": {"g": ("0.5", 2)}}, "parameters": "constant"}, {}),
    "all": (FAULT | OUTLIERS | {"parameters": "constant"}, {"onset": 1, "then": {"g": "0.25"}}),
}


def simulated(kind, n):
    changes, events = KINDS[kind]
    problem = plant(n, **changes)
    return problem, svocert.simulate(problem, {"g": 1}, steps=8, noise="extreme", amplitude=4, **events)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_crosscheck_decides_every_step(kind, n):
    steps = svocert.crosscheck(*simulated(kind, n)).steps
    assert len(steps) >= 8 and {step["verdict"] for step in steps} == {"contained"}
    assert all(step["margin"] >= 0 for step in steps if "margin" in step)
    assert (
        0.999
        < np.median([step["width_ratio_range"][0] for step in steps if "width_ratio_range" in step])
        < 1.2
    )


@pytest.mark.parametrize("kind", ["outliers", "constant"])
def test_crosscheck_finds_an_observer_that_loses_states(kind, monkeypatch):
    honest = WindowObserver._step

    def narrow(self, model, u, strips, wanted):
        return honest(self, model, u, [row and (row[0], row[1] - Q(1, 20)) for row in strips], wanted)

    monkeypatch.setattr(WindowObserver, "_step", narrow)
    assert svocert.crosscheck(*simulated(kind, 1)).exit_status in ((1,) if kind == "constant" else (1, 3))


def without_the_last_branch(monkeypatch):
    honest = Branching.branches
    monkeypatch.setattr(Branching, "branches", lambda *args: (own := honest(*args))[:-1] or own)


def with_half_of_the_parameters(monkeypatch):
    honest = lifted.short_sides
    monkeypatch.setattr(lifted, "short_sides", lambda sides: honest(sides - [sum(sides) / 2, 0]))


def with_the_box_of_one_case(monkeypatch):
    honest = region._around
    monkeypatch.setattr(region, "_around", lambda steps, epsilon: honest(steps[:1], epsilon))


@pytest.mark.parametrize(
    ("kind", "sabotage"),
    [
        ("outliers", without_the_last_branch),
        ("fault", without_the_last_branch),
        ("constant", with_half_of_the_parameters),
        ("outliers", with_the_box_of_one_case),
    ],
)
def test_crosscheck_does_not_trust_the_bookkeeping(kind, sabotage, monkeypatch):
    problem, log = simulated(kind, 1)
    sabotage(monkeypatch)
    result = svocert.crosscheck(problem, log, region=list(problem.regions)[-1])
    assert "contained" not in {step["verdict"] for step in result.steps}
    assert "cases and cells is invalid" in result.steps[0]["reason"]


def test_crosscheck_decides_where_the_remainder_is_large():
    problem = plant(
        2,
        A=[["-0.1", "g/4 - 0.4"], ["-0.5", "0.3"]],
        B=[["-0.4"], ["-0.2"]],
        L=[["-0.1"], ["0.4"]],
        C=[[1, "0.8"]],
        regions={"R": {"g": ("0.5", "1.5")}},
        parameters="constant",
    )
    for seed in (0, 1, 36):
        log = svocert.simulate(problem, {"g": 1}, steps=3, seed=seed, amplitude=2)
        assert svocert.crosscheck(problem, log).exit_status == 0


def test_an_ellipsoid_is_judged_where_the_hull_of_the_cases_is_beyond_the_budget(monkeypatch):
    def too_many(*_):
        raise svocert.LimitReached("too many vertices")

    monkeypatch.setattr("svocert._audit.ellipsoids.reference", SimpleNamespace(join=too_many))
    problem = plant(2, **OUTLIERS)
    log = svocert.Log(problem, u=[0], y=[0])
    assert svocert.audit(problem, log, [{"center": [0, 0], "shape": 2.1 * np.eye(2)}]).verdict == "sound"


@pytest.mark.parametrize(("n", "engine"), [(1, "exact"), (2, "exact"), (2, "sandwich"), (3, "sandwich")])
@pytest.mark.parametrize("kind", ["outliers", "fault"])
def test_the_rational_engines_hold_the_truth_and_are_tight(kind, n, engine):
    problem, log = simulated(kind, n)
    ours, rounded = (svocert.run(problem, log, engine=own, witness=False) for own in (engine, "float"))
    last = ours.summary["regions"][-1]
    assert (ours.exit_status, last["true_states_inside"]) == (0, 8)
    for exact, other in zip(ours.sets(last["name"]), rounded.sets(last["name"]), strict=True):
        assert all(exact.upper - exact.lower <= (1.001 if n < 3 else 1.5) * (other.upper - other.lower))


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("kind", ["outliers", "fault"])
def test_our_own_boxes_are_sound_and_half_of_them_is_not(kind, n):
    problem, log = simulated(kind, n)
    name = list(problem.regions)[-1]
    sets = list(svocert.run(problem, log, witness=False).sets(name))
    for share, expected in ((-0.02, "sound"), (0.5, "unsound")):
        boxes = [{"lower": X.lower, "upper": X.upper - share * (X.upper - X.lower)} for X in sets]
        boxes = [box | {"lower": box["lower"] - 0.02} for box in boxes]
        assert {step["verdict"] for step in svocert.audit(problem, log, boxes, region=name).steps} == {
            expected
        }


def test_a_verdict_must_hold_in_every_case(tmp_path):
    problem = plant(**OUTLIERS)
    result = verdict(problem, svocert.Log(problem, u=[0, 0], y=[0, 0]), 1, "-0.6", "0.6", stage="before")

    def claim(records):
        return next(record for record in records if record.get("claims"))["claims"][0]

    edits = {
        "facts must be a list of 2": lambda records: claim(records)["facts"].pop(),
        "is not proved": lambda records: claim(records).update(h=["1/2", "1/2"]),
    }
    for number, (why, edit) in enumerate(edits.items()):
        shutil.copytree(result.folder, copy := tmp_path / str(number))
        edit_lines(copy / "certificate.jsonl", edit)
        assert why in svocert.check(copy).reason
