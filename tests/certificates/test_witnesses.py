"""A witness is found where the bounds leave no room, and whenever a fault sets in; none where the log does not fit."""

import json
from fractions import Fraction

import numpy as np
import pytest

import svocert

TENTH, THIRD = Fraction(1, 10), Fraction(1, 3)
A = np.array([[5, 3, 0], [-2, 6, 4], [1, 0, 7]]) * TENTH
B, L, C = np.array([[1], [0], [2]]), np.array([[0, 1], [0, 0], [1, 1]]), np.array([[1, 0, 0], [0, 1, 1]])
START = np.array([1, 2, -3]) * Fraction(1, 7)
ALONG = np.array([THIRD, 1, -2])
SLANTED = np.array([[3, -1, 0], [0, 2, 1], [-3, -1, -1], [0, 1, 0], [0, -1, 0]])
"""The first three rows sum to zero, so they are equalities though no two are opposite."""
FLAT = {
    "point": {"lower": START, "upper": START},
    "box": {"lower": START - [0, 1, 0], "upper": START + np.array([0, 1, 0])},
    "inequalities": {"H": SLANTED, "h": SLANTED @ START + [0, 0, 0, 1, 1]},
    "vertices": {"vertices": [START - ALONG, START + 2 * ALONG]},
    "zonotope": {"center": START + ALONG * THIRD, "generators": ALONG[:, None]},
}


def case(form, noise, disturbance, **changes):
    """Return a problem whose bounds are so many tenths, and the inputs and outputs of an exact run."""
    noise, disturbance = np.array(noise) * TENTH, np.array(disturbance) * TENTH
    matrices = {"A": A, "B": B, "L": L, "C": C}
    problem = svocert.Problem(**matrices | changes, noise=noise, disturbance=disturbance, initial=FLAT[form])
    x, us, ys = START, [], []
    for draws in np.random.default_rng(0).integers(-9, 10, (10, 5)).astype(object) * TENTH:
        u, n, d = np.split(draws, [1, 3])
        us.append(u)
        ys.append(C @ x + n * noise)
        x = A @ x + B @ u + L @ (d * disturbance)
    return problem, us, ys


def status(problem, u, y):
    (found,) = svocert.run(problem, svocert.Log(problem, u=u, y=y)).status.values()
    return found


@pytest.mark.parametrize(
    ("form", "noise", "disturbance"),
    [
        ("point", [0, 0], [1, 1]),
        ("box", [0, 1], [1, 0]),
        ("inequalities", [1, 1], [0, 0]),
        ("vertices", [1, 0], [1, 1]),
        ("zonotope", [0, 0], [0, 0]),
    ],
)
def test_a_log_with_no_room_is_explained(form, noise, disturbance):
    problem, u, y = case(form, noise, disturbance)
    assert status(problem, u, y) == "explained"
    y[-1] = y[-1] + 5
    assert status(problem, u, y) == "discarded"


@pytest.mark.parametrize("form", FLAT)
@pytest.mark.parametrize("noise", [[1, 1], [0, 1]])
def test_a_fit_from_a_flat_initial_set(form, noise):
    problem, u, y = case(form, noise, [1, 1])
    result = svocert.fit(problem, svocert.Log(problem, u=u, y=y))
    assert result.exit_status == 0 and result.fails < result.holds < min(1, 1.01 * result.fails)


@pytest.mark.parametrize("disturbance", [[1, 1], [0, 0]])
def test_a_parameter_with_no_noise(disturbance):
    uncertain = [["a", *A[0, 1:]], *A[1:]]
    regions = {"R": {"a": ("0.13", "0.7")}}
    assert (
        status(*case("vertices", [0, 0], disturbance, A=uncertain, regions=regions, parameters="constant"))
        == "explained"
    )


def test_a_difference_below_the_doubles_is_no_witness():
    problem, u, y = case("zonotope", [0, 0], [0, 0])
    y[-1] = y[-1] + Fraction(1, 10**30)
    assert status(problem, u, y) != "explained"


def test_an_equality_among_the_constraints():
    problem = svocert.Problem(
        A=[["0.9", "0.2", 0], ["0.1", "0.5", "0.3"], [0, "0.3", "0.7"]],
        L=np.eye(3),
        C=[[1, 0, 0]],
        noise=["0.1"],
        disturbance=["0.1"] * 3,
        initial={"lower": [0] * 3, "upper": [1] * 3},
        constraints={"H": [[1, 1, 1], [-3, -3, -3]], "h": [1, -3]},
    )
    assert status(problem, None, ["0.3", "0.4"] * 6) == "explained"


@pytest.mark.parametrize("time", ["discrete", "continuous"])
def test_an_unstable_plant_with_no_disturbance(time):
    """The input holds the state near 1/3, which one first state in 2⁶⁰ stays near."""
    problem = svocert.Problem(
        A=np.eye(5) * (4 if time == "discrete" else 3),
        B=[[-1]] * 5,
        C=np.eye(5),
        noise=["0.1"] * 5,
        initial={"lower": [0] * 5, "upper": [1] * 5},
        time=time,
        sample_time="0.5",
    )
    assert status(problem, [1] * 35, [["0.3"] * 5] * 35) == "explained"


def test_a_long_log_in_doubles_with_no_noise():
    draw = np.random.default_rng(0)
    A, L, C = 0.4 * draw.normal(size=(2, 2)), draw.normal(size=(2, 2)), draw.normal(size=(1, 2))
    box = {"lower": [-1, -1], "upper": [1, 1]}
    problem = svocert.Problem(A=A, L=L, C=C, noise=[0], disturbance=[1, 1], initial=box)
    x, y = np.zeros(2), []
    for d in draw.uniform(-0.9, 0.9, (200, 2)):
        y.append(C @ x)
        x = A @ x + L @ d
    assert status(problem, None, y) == "explained"


FAULT = {"healthy": {"g": ("0.9", "1.1")}, "weak": {"after": "healthy", "g": ("0.3", "0.5")}}


def fault_between_samples(times, instant, **changes):
    """Return x' = −g x + g u + d and a log of it, in which g falls from 1.05 to 0.35 at that instant."""
    bounds = {"noise": ["0.001"], "disturbance": ["0.001"], "initial": {"lower": [0], "upper": [0]}}
    timing = {"time": "continuous", "sample_time": 0.25} | changes
    problem = svocert.Problem(A=[["-g"]], B=[["g"]], L=[[1]], C=[[1]], regions=FAULT, **bounds, **timing)
    u, y = np.resize([2.0, 3.0, -2.0], len(times)), [0.0]
    for start, length, held in zip(times, np.diff(times), u, strict=False):
        healthy = np.clip(instant - start, 0, length)
        y.append(held + (y[-1] - held) * np.exp(-1.05 * healthy - 0.35 * (length - healthy)))
    stamps = {"t": times} if timing["sample_time"] == "log" else {}
    return problem, svocert.Log(problem, u=u, y=y + np.resize([0.0009, -0.0009], len(y)), **stamps)


def written_witness(result):
    records = map(json.loads, (result.folder / "certificate.jsonl").read_text().splitlines())
    (witness,) = (record["witness"] for record in records if record.get("witness"))
    return witness


@pytest.mark.parametrize(
    ("times", "instant", "changes", "onset", "early"),
    [
        (np.arange(7) / 4, 0.6, {}, 3, 0.6),
        (np.arange(7) / 4, 1.4, {}, 6, 0.4),
        (np.arange(7) / 4, 0.6, {"disturbance_kind": "free"}, 3, 0.6),
        (np.arange(13) / 8, 0.55, {"input_time": 0.125}, 3, 0.8),
        (np.array([0, 0.2, 0.5, 0.9, 1, 1.3]), 0.6, {"sample_time": "log"}, 3, 0.75),
    ],
)
def test_a_fault_between_samples_is_explained_at_its_instant(times, instant, changes, onset, early):
    result = svocert.run(*fault_between_samples(times, instant, parameters="constant", **changes), effort=0.5)
    assert result.status == {"healthy": "discarded", "weak": "explained"}
    witness = written_witness(result)
    assert witness["onset"] == onset
    assert float(Fraction(witness["early"])) == pytest.approx(early, abs=0.2)


def test_a_fault_on_a_sample_needs_no_instant():
    result = svocert.run(*fault_between_samples(np.arange(7) / 4, 0.75), effort=0.5)
    assert result.status["weak"] == "explained" and "early" not in written_witness(result)


def test_a_fit_lets_a_fault_set_in_between_samples():
    result = svocert.fit(*fault_between_samples(np.arange(6) / 4, 0.6, parameters="constant"), effort=0.5)
    assert result.exit_status == 0 and 0.5 < result.holds < 0.91
    assert "early" in written_witness(result)


@pytest.mark.parametrize("parameters", ["constant", "varying"])
@pytest.mark.parametrize("y", [[1, 1, 1, "0.45"], ["0.45"]])
def test_a_sensors_fault_at_the_last_sample(parameters, y):
    bounds = {"noise": ["0.01"], "initial": {"lower": [1], "upper": ["1.01"]}}
    problem = svocert.Problem(A=[[1]], C=[["g"]], regions=FAULT, parameters=parameters, **bounds)
    result = svocert.run(problem, svocert.Log(problem, y=y))
    assert result.status == {"healthy": "discarded", "weak": "explained"}
    assert written_witness(result)["onset"] == len(y) - 1
