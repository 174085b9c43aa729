"""Proposition 1: where the printed version fails, and what is proved instead."""

import numpy as np
import pytest
from scipy.linalg import expm

import svocert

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
    assert (found["proved"], found["norm"], found["uses_outputs"]) == (True, "quadratic", False)


def test_the_radius_is_reached():
    found, sets = finding([[0.5, 0], [0, 0.5]], C=[[0, 0]])
    assert (found["largest_epsilon"], found["printed"]["holds"]) == (0.5, True)
    assert sets[-1].upper[1] <= found["radius"] <= sets[-1].upper[1] + 1e-6


def test_at_equality_the_sets_grow_without_bound():
    found, sets = finding([[0.5, 0], [0, 0.5]], C=[[0, 0]], enlargement="relative:0.5")
    assert (found["proved"], found["printed"]["holds"]) == (False, False)
    assert np.diff([s.upper[1] for s in sets]).min() > 0.99


def test_a_set_that_crosses_an_axis_still_gets_its_relative_enlargement():
    found, sets = finding([[0.5, 0], [0, 0.5]], enlargement="relative:0.01")
    assert found["proved"]
    assert sets[-1].contains([0, 0])
    assert sets[-1].epsilon == 0.01 * max(*sets[-2].upper, *-sets[-2].lower)


def test_an_unstable_plant_is_bounded_by_its_measurements():
    found, sets = finding([[1.2, 1], [0, 1.1]])
    assert (found["proved"], found["uses_outputs"]) == (True, True)
    assert max(sets[-1].upper - sets[-1].lower) <= found["limit_diameter"] < 100


def test_one_norm_serves_all_corners():
    found, _ = finding([["0.5", "2"], ["-a", "0.3"]], regions={"R": {"a": (0.05, 0.2)}})
    assert (found["proved"], found["norm"]) == (True, "quadratic")


def test_no_proof_does_not_fail_the_run():
    found, _ = finding([[1, 0], [0, 1.1]])
    assert not found["proved"]
    assert "no norm was found" in found["boundedness_not_proved"]
