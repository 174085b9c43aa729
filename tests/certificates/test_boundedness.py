"""Proposition 1: where the printed version fails, and what is proved instead."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import example

import svocert
from certificates.a_priori import cut
from exact.base.rational import Q
from exact.model.facts import Step

BOX = {"lower": [-1, -1], "upper": [1, 1]}


def finding(A, C=((1, 0),), regions=None, **options):
    problem = svocert.Problem(
        A=A, L=[[0], [1]], C=C, disturbance=[1], noise=[0.1], initial=BOX, regions=regions
    )
    result = svocert.run(problem, svocert.Log(problem, y=[0] * 30), **options)
    assert result.exit_status == 0
    (region,) = result.summary["regions"]
    return region["boundedness"] | region["notes"], list(result.sets())


@pytest.mark.parametrize(("k", "norm"), [(1, 1.35), (3, 1.90), (5, 2.37)])
def test_the_papers_stable_plant_fails_its_condition(k, norm):
    found, _ = finding(expm(0.5 * np.array([[0, 1], [-k, -0.1]])))
    assert found["printed"] == {"norm_A": pytest.approx(norm, abs=0.005), "holds": False}
    assert (found["proved"], found["norm"]) == (True, "quadratic")
    unseen, _ = finding(expm(0.5 * np.array([[0, 1], [-k, -0.1]])), C=[[0, 0]])
    assert (unseen["proved"], unseen["norm"], unseen["uses_outputs"]) == (True, "quadratic", False)


def test_the_radius_is_reached():
    found, sets = finding([[0.5, 0], [0, 0.5]], C=[[0, 0]])
    assert (found["largest_epsilon"], found["printed"]["holds"]) == (pytest.approx(0.5, rel=1e-11), True)
    assert sets[-1].upper[1] <= found["radius"] <= sets[-1].upper[1] + 1e-6


def test_at_equality_the_sets_grow_without_bound():
    found, sets = finding([[0.5, 0], [0, 0.5]], C=[[0, 0]], enlargement="relative:0.5")
    assert (found["proved"], found["printed"]["holds"]) == (False, False)
    assert np.diff([s.upper[1] for s in sets]).min() > 0.99


def test_a_set_that_crosses_an_axis_still_gets_its_relative_enlargement():
    found, sets = finding([[0.5, 0], [0, 0.25]], enlargement="relative:0.01")
    assert found["proved"]
    assert sets[-1].contains([0, 0])
    assert sets[-1].epsilon == 0.01 * max(*sets[-2].upper, *-sets[-2].lower)


def test_an_unstable_plant_is_bounded_by_its_measurements():
    found, sets = finding([[1.2, 1], [0, 1.1]])
    assert (found["proved"], found["uses_outputs"]) == (True, True)
    assert max(sets[-1].upper) <= found["radius"] < 10


def test_one_norm_serves_all_corners():
    found, _ = finding([["0.5", "2"], ["-a", "0.3"]], regions={"R": {"a": (0.05, 0.2)}})
    assert (found["proved"], found["norm"]) == (True, "quadratic")


def test_no_proof_does_not_fail_the_run():
    found, _ = finding([[1, 0], [0, 1.1]])
    assert not found["proved"]
    assert "no norm was found" in found["boundedness_not_proved"]


def radius_and_reach(problem, first, rest):
    """Return the radius proved from the `first` (u, y), and how far the sets reach once the `rest` follow."""
    logs = [
        svocert.Log(problem, u=[u for u, _ in rows], y=[y for _, y in rows]) for rows in (first, first + rest)
    ]
    before, after = (svocert.run(problem, log) for log in logs)
    return before.summary["regions"][0]["boundedness"]["radius"], max(s.upper[0] for s in after.sets())


def test_the_radius_allows_an_input_at_any_time_within_a_sample():
    problem = svocert.Problem(
        **{"A": [[-1]], "B": [[1]], "C": [[0]], "noise": [1], "initial": {"lower": [0], "upper": [0]}},
        **{"time": "continuous", "sample_time": 1, "input_time": "0.1"},
    )
    radius, magnitude = radius_and_reach(problem, [(1, 0)] + [(0, 0)] * 29, [(1, 0)] * 60)
    assert 0.99 < magnitude <= radius < 1.001
    assert radius >= 1  # where the state tends under u = 1


def test_the_radius_allows_an_input_and_an_output_to_part():
    problem = svocert.Problem(
        **{
            "A": [[2]],
            "B": [[0]],
            "L": [[1]],
            "C": [[1]],
            "D": [[1]],
            "noise": [0.01],
            "disturbance": [0.01],
        },
        initial={"lower": [-0.01], "upper": [0.01]},
    )
    radius, magnitude = radius_and_reach(problem, [(1, 1)] * 4, [(-1, -1 + 0.01 * 2**i) for i in range(8)])
    assert 1.2 < magnitude <= radius < 4.1


def rotation(**changes):
    """The states turn and shrink, unseen; a box around them grows at every step."""
    A = [["b", "-a", 0], ["a", "b", 0], [0, 0, "0.5"]]
    arguments = {"A": A, "L": [[1], [0], [0]], "C": [[0, 0, 1]], "disturbance": ["0.01"], "noise": ["0.1"]}
    arguments |= {"initial": {"lower": [-1] * 3, "upper": [1] * 3}}
    return svocert.Problem(
        **arguments | {"regions": {"R": {"a": ("0.55", "0.7"), "b": ("0.55", "0.7")}}} | changes
    )


@pytest.mark.parametrize(
    ("changes", "options"),
    [({}, {}), ({}, {"enlargement": "absolute:0.2"}), ({"parameters": "constant"}, {"effort": 0.04})],
)
def test_an_observer_that_would_diverge_keeps_to_its_bounds(changes, options):
    problem = rotation(**changes)
    log = svocert.simulate(problem, {"a": "0.7", "b": "0.7"}, steps=40, x0=[1, 1, 1], noise="extreme")
    options = {"witness": False, "effort": 0.1} | options
    bounds = svocert.run(problem, log, steps=2, **options).summary["regions"][0]["boundedness"]["bounds"]
    result = svocert.run(problem, log, **options)
    assert (result.exit_status, result.summary["regions"][0]["true_states_inside"]) == (0, 40)
    assert '"ceiling"' in (result.folder / "certificate.jsonl").read_text()
    assert all((np.maximum(s.upper, -s.lower) <= bounds).all() for s in result.sets())
    assert 2**0.5 < max(bounds) < 2


def test_the_online_observer_has_the_same_a_priori_bound():
    observer = svocert.Observer(rotation(), effort=0.1, record=True)
    online = []
    for _ in range(15):
        online.append(observer.update(0).upper.tolist())
        observer.predict()
    assert [s.upper.tolist() for s in svocert.run(rotation(), observer.log, effort=0.1).sets()] == online
    assert max(online[-1]) < 2


def test_a_set_wholly_above_its_a_priori_bound_is_a_contradiction():
    step = cut(Step([], [[1.0]], [5.0], [4.0], [5.0]), [((Q(1),), Q(2)), ((Q(-1),), Q(2))], 2)
    assert (step.empty, step.facts[-1][1:]) == (True, (-1.0, [("combine", (2, 1))]))


def test_an_output_that_goes_missing_is_not_used():
    problem = svocert.Problem(
        A=[[1.5, 0], [0, 0.9]], L=[[1], [1]], C=np.eye(2), disturbance=[1], noise=[0.1, 0.1], initial=BOX
    )
    some, none = (svocert.run(problem, svocert.Log(problem, y=[[0, 0], y])) for y in ([0, None], [None, 0]))
    assert (some.summary["limits"]["outputs"], some.summary["regions"][0]["boundedness"]["proved"]) == (
        ["0", None],
        True,
    )
    assert not none.summary["regions"][0]["boundedness"]["proved"]


def test_the_demos_bounds_are_useful():
    result = svocert.run(*example("spring"), witness=False)
    assert max(region["boundedness"]["radius"] for region in result.summary["regions"]) <= 30


def test_bounds_without_the_measurements_hold_whatever_they_are():
    problem = rotation(C=[["0.01"] * 3])
    log, options = svocert.Log(problem, y=[0] * 3 + ["0.09"] + [0] * 30), {"witness": False, "effort": 0.1}
    found = svocert.run(problem, log, steps=3, **options).summary["regions"][0]["boundedness"]
    assert not found["uses_outputs"]
    assert all((s.upper <= found["bounds"]).all() for s in svocert.run(problem, log, **options).sets())
