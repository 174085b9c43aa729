"""Bounds that name signals: each row has its own."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import linprog

import svocert
from svocert import InputError

A = [[0.9, 0.3], [-0.2, 0.8]]


def problem(**changes):
    given = {
        "A": A,
        "B": [[0], [1]],
        "L": [[0.5], [1]],
        "C": [[1, 0]],
        "noise": ["2*s"],
        "disturbance": ["q"],
        "initial": {"lower": [-3, -3], "upper": [3, 3]},
        "log": {"signals": ["s", "q"]},
    }
    return svocert.Problem(**given | changes)


def drive(tmp_path, rows, seed=0):
    """Write inputs, and signals that change a hundredfold."""
    draw = random.Random(seed)
    lines = [
        f"{0.1 * k + 0.03 * (k % 3):.2f},{draw.uniform(-1, 1):.3f},{10 ** draw.uniform(-2.5, -0.5):.4f},"
        f"{10 ** draw.uniform(-3, -1):.4f}"
        for k in range(rows)
    ]
    (tmp_path / "drive.csv").write_text("\n".join(["t,u,s,q", *lines, ""]))
    return tmp_path / "drive.csv"


def smallest_box(M, rows, noise, disturbance):
    """One linear program over x(0) and every d, for x⁺ = M (x, u, d). The bounds map (s, q) to a range."""
    n, H, h = len(rows), [], []
    state, known, limits = np.eye(2, n + 1), np.zeros(2), [(-3, 3)] * 2
    for k, row in enumerate(rows):
        s, q = map(float, row.signals)
        low, high = noise(s, q)
        H += [state[0], -state[0]]
        h += [float(row.y[0]) - low - known[0], known[0] + high - float(row.y[0])]
        if k < n - 1:
            state, known = M[:, :2] @ state, M[:, :2] @ known + M[:, 2] * float(row.u[0])
            state[:, 2 + k] += M[:, 3]
            limits.append(disturbance(s, q))
    return [
        [
            sign * linprog(sign * c, H, h, bounds=limits).fun + offset
            for c, offset in zip(state, known, strict=True)
        ]
        for sign in (1, -1)
    ]


DISCRETE = np.array([[*A[0], 0, 0.5], [*A[1], 1, 1]])
SAMPLED = expm(0.1 * np.r_[DISCRETE, np.zeros((2, 4))])[:2]
CENTRED = (lambda s, q: (-2 * s, 2 * s), lambda s, q: (-q, q))


@pytest.mark.parametrize(
    ("changes", "engine", "M", "bounds"),
    [
        ({}, "float", DISCRETE, CENTRED),
        ({}, "exact", DISCRETE, CENTRED),
        ({"time": "continuous", "sample_time": "0.1"}, "float", SAMPLED, CENTRED),
        (
            {"noise": [["-s", "3*s"]], "disturbance": [[0, "q"]]},
            "float",
            DISCRETE,
            (lambda s, q: (-s, 3 * s), lambda s, q: (0, q)),
        ),
        (
            {
                "time": "continuous",
                "sample_time": "0.1",
                "noise": [["q", "q + 0.1"]],
                "disturbance": [["1 - q", "1 + q"]],
            },
            "float",
            SAMPLED,
            (lambda s, q: (q, q + 0.1), lambda s, q: (1 - q, 1 + q)),
        ),
    ],
)
def test_the_box_is_that_of_one_program_over_the_log(tmp_path, changes, engine, M, bounds):
    own = problem(**changes)
    log = svocert.simulate(own, steps=25, inputs=drive(tmp_path, 25))
    result = svocert.run(own, log, out=tmp_path / "out", engine=engine)
    (region,) = result.summary["regions"]
    assert (region["status"], region["true_states_inside"]) == ("explained", 25)
    box = [[float(Fraction(v)) for v in region[key]] for key in ("lower", "upper")]
    assert np.allclose(box, smallest_box(M, list(log._rows()), *bounds), atol=1e-6)
    assert svocert.check(tmp_path / "out", problem=own, log=log).valid


UNCERTAIN = {"A": [["a", 0.3], [-0.2, 0.8]], "regions": {"R": {"a": (0.8, 0.95)}}}
CONTINUOUS = {"time": "continuous", "sample_time": "0.1"}
FAULT = {"B": [[0], ["a"]], "regions": {"R": {"a": (0.9, 0.9)}, "F": {"a": (0.1, 0.3), "after": "R"}}}
KINDS = {
    "varying": UNCERTAIN,
    "constant": UNCERTAIN | {"parameters": "constant"},
    "constant, continuous": UNCERTAIN | CONTINUOUS | {"parameters": "constant"},
    "in the output": {"C": [["a", 0]], "regions": UNCERTAIN["regions"], "parameters": "constant"},
    "outliers": UNCERTAIN | {"outliers": {"count": 1, "window": 10}},
    "fault": FAULT | CONTINUOUS,
    "irregular": UNCERTAIN | CONTINUOUS | {"sample_time": "log"},
    "two rates, free": UNCERTAIN | CONTINUOUS | {"input_time": "0.05", "disturbance_kind": "free"},
}


@pytest.mark.parametrize("kind", KINDS)
def test_noise_on_each_rows_bounds_never_loses_the_truth(tmp_path, kind):
    own = problem(**KINDS[kind])
    log = svocert.simulate(own, {"a": "0.9"}, steps=10, inputs=drive(tmp_path, 20), noise="extreme")
    result = svocert.run(own, log, out=tmp_path / "out", smooth=True, witness=False)
    assert all(region["true_states_inside"] == 10 for region in result.summary["regions"])
    last = result.summary["regions"][0]
    if kind not in ("outliers", "in the output"):
        assert last["upper"][0] - last["lower"][0] <= 4.001 * float(
            list(log._samples(own._data))[-1].signals[0]
        )


@pytest.fixture
def certified(tmp_path):
    log = svocert.simulate(problem(), steps=8, inputs=drive(tmp_path, 8))
    svocert.run(problem(), log, out=tmp_path / "out")
    return tmp_path / "out", log


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("noise", ["5"], "below what its proof gives"),
        ("disturbance", ["5"], "below what its proof gives"),
        ("disturbance", ["0"], "disturbance is too large"),
        ("noise", ["0"], "does not explain"),
        ("disturbance", ["-1"], "negative"),
        ("noise", [], "noise"),
    ],
)
def test_the_checker_holds_facts_and_witnesses_to_a_rows_bounds(certified, key, value, reason):
    path = certified[0] / "certificate.jsonl"
    records = [json.loads(line) for line in path.read_text().splitlines()]
    next(record for record in records if record.get("k") == 3)[key] = value
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    result = svocert.check(certified[0])
    assert not result.valid
    assert reason in str(result)


@pytest.mark.parametrize(
    "changes", [{"noise": ["3*s"]}, {"noise": ["2*q"]}, {"disturbance": ["s"]}, {"noise": [2]}]
)
def test_a_changed_bound_is_another_problem(certified, changes):
    folder, log = certified
    assert svocert.check(folder, problem=problem()).valid
    assert not svocert.check(folder, problem=problem(**changes)).valid
    assert not svocert.check(folder, problem=problem(**changes), log=log).valid


def test_a_negative_bound_is_refused_and_a_missing_one_is_a_missing_measurement(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("u,y,s,q\n0,0,0.1,0.1\n0,50,,0.1\n0,0,0.1,0.1\n")
    log = svocert.load_log(path, problem())
    assert log.missing == 1
    assert svocert.run(problem(), log, out=tmp_path / "out").summary["regions"][0]["status"] == "explained"
    assert svocert.check(tmp_path / "out", problem=problem()).valid
    for row, message in [
        ("0,0,-0.1,0.1", r"log.csv: line 3: the noise bound '2\*s' is negative, at -0.2"),
        ("0,0,0.1,-1", "line 3: the disturbance bound 'q' is negative"),
        ("0,0,0.1,", "line 3, column 'q': the value is missing"),
    ]:
        path.write_text(f"u,y,s,q\n0,0,0.1,0.1\n{row}\n")
        with pytest.raises(InputError, match=message):
            svocert.load_log(path, problem())
    with pytest.raises(InputError, match="make that centre an input"):
        problem(disturbance=[[0, "q"]], **CONTINUOUS)


def test_the_observer_takes_each_rows_bounds(certified):
    folder, log = certified
    observer = svocert.Observer(problem(), record=True)
    for row in log._rows():
        estimate = observer.update(row.y, signals=dict(zip("sq", row.signals, strict=True)))
        observer.predict(row.u)
    (region,) = json.loads((folder / "summary.json").read_text())["regions"]
    assert estimate.lower.tolist() == region["lower"]
    with pytest.raises(InputError, match="negative"):
        observer.update([0], signals={"s": -1, "q": 1})
    assert not observer.update([1e6], signals={"s": np.nan, "q": 1}).is_empty


@pytest.mark.parametrize("noise", ["s/8", ["-s/4", "0"]])
def test_a_fit_scales_the_rows_bounds_and_writes_them(certified, tmp_path, noise):
    _, log = certified
    tight = problem(noise=[noise], disturbance=["q/8"])
    fit = svocert.fit(tight, log, out=tmp_path / "fit", bound="both").summary["fit"]
    assert 1 < fit["fails"] < fit["holds"] < 1.03 * fit["fails"]
    for own in (tight, svocert.load_problem(tmp_path / "fit" / "problem.toml")):
        assert svocert.check(tmp_path / "fit", problem=own, log=log).valid


def test_an_audit_judges_by_the_rows_bounds(certified, tmp_path):
    folder, log = certified
    (region,) = json.loads((folder / "summary.json").read_text())["regions"]
    lower, upper = np.array(region["lower"]), np.array(region["upper"])
    for room, verdict in ((0.001, "sound"), (-0.001, "unsound")):
        box = {"k": 7, "lower": (lower - room * (upper - lower)).tolist(), "upper": (upper + room).tolist()}
        result = svocert.audit(problem(), log, [box], out=tmp_path / verdict)
        assert [entry["verdict"] for entry in result.summary["regions"][0]["audit"]] == [verdict]
