"""Models as engineers write them: ratios, parameters in the outputs, offsets, ranges, constraints and irregular times."""

import json
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, cli, load, needs_cases, read_lines, rejection

import svocert

BOX = {"lower": [-1, -1], "upper": [1, 1]}
SPRING = {"A": [[0, 1], [-4, "-0.8"]], "B": [[0], [1]], "L": [[0], [1]], "C": [[1, 0]], "initial": BOX}
SPRING |= {"time": "continuous", "sample_time": "0.1", "noise": ["0.02"], "disturbance": ["0.1"]}
DISCRETE = {"time": "discrete", "A": [["0.9", "0.2"], ["-0.3", "0.7"]]}
G = {"regions": {"R": {"g": ("0.7", "1.2")}}}

MODELS = {
    "a mass": {"A": [[0, 1], ["-4/g", "-0.8/g"]], "B": [[0], ["1/g"]], **G},
    "a frequency": {"A": [[0, 1], ["-4*g^2", "-0.8*g"]], **G},
    "a sum below": {"A": [[0, 1], ["-4/(g + 0.5)", "-g/(1 + g^2)"]], **G},
    "discrete ratios": DISCRETE | {"A": [["0.6/g", "0.2"], ["-0.3*g^2", "0.1/(0.2 + (g - 1)^2)"]], **G},
    "a gain": {"C": [["g", 0]], **G},
    "a turning row": DISCRETE | {"C": [["g", "1 - g"]], "D": [["g/10"]], "output_offset": ["1/g"], **G},
    "offsets": {"output_offset": [3], "noise": [["-0.01", "0.03"]], "disturbance": [[1, "1.2"]]},
    "free and off centre": {"disturbance": [[0, "0.2"]], "disturbance_kind": "free"},
    "signals": DISCRETE | {"L": [[0], ["2/g"]], "disturbance": [[0, "0.1"]], "C": [["g", 0]], **G},
    "irregular": {"sample_time": "log", "A": [[0, 1], ["-4/g", "-0.8"]], **G},
    "irregular cells": {"sample_time": "log", "A": [[0, 1], ["-4*g", "-0.8"]], "parameters": "constant", **G},
    "constraints": {"constraints": {"lower": [-np.inf, -3], "H": [[1, 1]], "h": [4]}},
    "a zonotope": {"initial": {"center": [1, 0], "generators": [[1, "0.5", 0], [0, "0.5", "0.2"]]}},
}


def spring(**changes):
    return svocert.Problem(**SPRING | changes)


def simulated(name, steps=12):
    problem = spring(**MODELS[name])
    return problem, svocert.simulate(problem, dict.fromkeys(problem.parameters, "0.8"), steps=steps, seed=1)


@pytest.mark.parametrize("name", MODELS)
def test_each_runs_saves_and_checks(name, tmp_path):
    problem, log = simulated(name)
    problem.save(tmp_path / "p.toml")
    log.save(tmp_path / "l.csv")
    result = svocert.run(problem, log, effort=0.25)
    (region,) = result.summary["regions"]
    assert (result.exit_status, region["true_states_inside"], region["status"]) == (0, 12, "explained")
    assert region["upper"][0] - region["lower"][0] < 1
    assert svocert.check(result.folder, *load(tmp_path / "p.toml", tmp_path / "l.csv"))
    assert cli("report", result.folder) == 0
    assert "another problem" in rejection(result.folder, spring())


@pytest.mark.parametrize("name", [name for name in MODELS if name != "irregular cells"])
def test_each_is_audited(name):
    problem, log = simulated(name, 3)
    last = list(svocert.run(problem, log, engine="exact", witness=False).sets())[-1]
    wide = {"k": 2, "lower": last.lower - F(1, 100), "upper": last.upper + F(1, 100)}
    sound = svocert.audit(problem, log, [wide])
    assert sound.verdict == "sound" and svocert.check(sound.folder, sets=[wide])
    narrow = wide | {"upper": last.lower + F(1, 1000)}
    assert svocert.audit(problem, log, [narrow]).verdict == "unsound"


def test_a_ratio_is_as_tight_as_its_affine_form():
    problem, log = simulated("a mass", 30)
    affine = spring(A=[[0, 1], ["-4*w", "-0.8*w"]], B=[[0], ["w"]], regions={"R": {"w": ("1/1.2", "1/0.7")}})
    ours, theirs = (list(svocert.run(one, log, witness=False).sets())[-1] for one in (problem, affine))
    assert ours.upper - ours.lower == pytest.approx(theirs.upper - theirs.lower, rel=1e-6)


def test_a_sensor_gain_gives_the_exact_interval():
    problem = svocert.Problem(
        A=[[1]], C=[["g"]], noise=[1], initial={"lower": [-9], "upper": [9]}, regions={"R": {"g": (1, 2)}}
    )
    estimate = svocert.Observer(problem, engine="exact").update([5])
    assert (estimate.lower[0], estimate.upper[0]) == (2, 6)


def test_ground_truth_covers_a_parameter_in_the_outputs():
    assert svocert.crosscheck(*simulated("a gain", 4)).exit_status == 0
    assert svocert.crosscheck(*simulated("a turning row", 4)).exit_status == 0
    assert {s.form for s in svocert.run(*simulated("a turning row", 3), engine="exact").sets()} == {"bracket"}


def test_constraints_cut_and_discard():
    problem = spring(constraints={"upper": [np.inf, "0.25"]})
    assert svocert.Observer(problem).update([0]).upper[1] == pytest.approx(0.25)
    assert svocert.run(problem, svocert.Log(problem, u=[0, 0], y=[0, 0.09]), diagnose=False).discarded_at == {
        "plant": 1
    }
    with pytest.raises(svocert.InputError, match=r"leaves .constraints"):
        svocert.simulate(problem, amplitude=100)


def test_a_witness_gives_the_disturbance_as_the_user_bounds_it():
    result = svocert.run(*simulated("offsets"))
    witness = read_lines(result.folder / "certificate.jsonl")[-2]["witness"]
    assert all(1 <= F(d) <= F("1.2") for (d,) in witness["d"])
    assert "[1, 1.2]" in " ".join(result.summary["notes"]["theorem"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"A": [[0, 1], ["-1/(g - 1)", 0]], **G},
            r"row 2: entry 1: the denominator of '-1/\(g - 1\)' can be zero in region 'R'",
        ),
        ({"C": [["1/(g^2 - 2*g + 1)", 0]], **G}, "denominator of .* in region 'R'"),
        ({"B": [[0], ["1/g"]], "regions": {"Z": {"g": (0, 1)}}}, "can be zero in region 'Z'"),
        ({"noise": [[1, 0]]}, "low end is above"),
        ({"constraints": {"lower": [2, 0]}}, "no state of the initial set"),
        ({"constraints": {"upper": [-np.inf, 0]}}, "an open side is inf"),
        ({"constraints": {"H": [[1, 0]]}}, "go together"),
        ({"states": ["a", "a"]}, "used twice"),
        ({"sample_time": "log", "input_time": 1}, "cannot go with"),
        (DISCRETE | {"sample_time": "log"}, "needs time"),
        ({"initial": {"center": [0, 0], "generators": [[1]]}}, "generators: has 1 rows"),
    ],
)
def test_bad_models(changes, message):
    with pytest.raises(svocert.InputError, match=message):
        spring(**changes)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("t", ["1", "1.1", "1.35"]),
        ("time (ms)", [0, 100, 350]),
        ("timeMs", [0, 100, 350]),
        ("t", ["ms,V,V", 0, 100, 350]),
        ("t", ["01/02/2026 10:00:00", "01/02/2026 10:00:00.1", "01/02/2026 10:00:00.35"]),
        ("time", ["23:59:59.9", "00:00:00.0", "00:00:00.25"]),
    ],
)
def test_times_are_read_exactly(name, times, tmp_path):
    problem = spring(sample_time="log")
    (tmp_path / "l.csv").write_text(
        f"{name},u,y\n" + "".join(f"{t}\n" if "V" in str(t) else f"{t},0,0\n" for t in times)
    )
    first, *later = (s.t for s in svocert.load_log(tmp_path / "l.csv", problem)._samples(problem._data))
    assert [str(t - first) for t in later] == ["1/10", "7/20"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,y\n0,0", "needs a time column"),
        ("t,u,y\n1,0,0\n0,0,0", "line 3.*backwards"),
        ("time (100 ms),u,y\n0,0,0", "unit.*not clear"),
        ("t,u,y\n01/02/2026,0,0\n02/01/2026,0,0", "day or the month"),
    ],
)
def test_bad_times(text, message, tmp_path):
    (tmp_path / "l.csv").write_text(text)
    with pytest.raises(svocert.InputError, match=message):
        svocert.load_log(tmp_path / "l.csv", spring(sample_time="log"))


def test_irregular_times_online():
    problem, log = simulated("irregular", 6)
    observer = svocert.Observer(problem, record=True)
    for sample, stored in zip(log._samples(problem._data), svocert.run(problem, log).sets(), strict=True):
        assert observer.update(sample.y, t=sample.t).h.tolist() == stored.h.tolist()
        observer.predict(sample.u)
    assert svocert.run(problem, observer.log).exit_status == 0


@pytest.mark.parametrize(
    ("jitter", "swing", "warns"), [(0.3, 0, True), (0.02, 1, True), (0.02, 0.01, False), (1e-7, 1, False)]
)
def test_jitter_is_warned_of_where_it_matters(jitter, swing, warns, tmp_path):
    rows = [f"{0.1 * (k + jitter * (k == 3)):.9f},0,{swing * (k % 2)}" for k in range(9)]
    (tmp_path / "l.csv").write_text("\n".join(["t,u,y", *rows]))
    assert bool(svocert.load_log(tmp_path / "l.csv", spring()).warnings) == warns


def test_state_names(tmp_path):
    problem = spring(states=["position", "speed"])
    svocert.run(problem, svocert.simulate(problem, steps=2), tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["notes"]["states"] == ["position", "speed"]
    assert (spring().states, spring(log={"states": ["p", "v"]}).states) == (("x1", "x2"), ("p", "v"))


FORMS = ["{}/a", "{}*a*b", "{}*b^2", "{}/(a*b)", "{}*a/(a + b)", "{}/(1 + b^2)", "{}", "{}"]
tenths = st.integers(-5, 5).map(lambda v: F(v, 10))
entries = st.builds(lambda form, v: form.format(f"({v})"), st.sampled_from(FORMS), tenths)


@settings(max_examples=12)
@given(st.data())
def test_rational_models_keep_the_true_state(data):
    n, time = data.draw(
        st.sampled_from([(1, "continuous"), (2, "continuous"), (2, "discrete"), (3, "discrete")])
    )

    def matrix(rows, columns):
        return [[data.draw(entries) for _ in range(columns)] for _ in range(rows)]

    problem = svocert.Problem(
        **{"A": matrix(n, n), "B": matrix(n, 1), "L": matrix(n, 1)},
        C=data.draw(st.sampled_from([matrix(1, n), [[1] * n]])),
        time=time,
        sample_time="0.5",
        parameters=data.draw(st.sampled_from(["constant", "varying"])),
        noise=["0.05"],
        disturbance=["0.1"],
        initial={"lower": [-1] * n, "upper": [1] * n},
        regions={"R": {"a": (1, "1.5"), "b": ("0.8", 1)}},
    )
    true = {
        "a": data.draw(st.sampled_from([1, "1.5", "1.2"])),
        "b": data.draw(st.sampled_from(["0.8", 1, "0.9"])),
    }
    log = svocert.simulate(problem, true, steps=6, noise="extreme", seed=data.draw(st.integers(0, 9)))
    result = svocert.run(problem, log, effort=0.15, method="hull", witness=False)
    assert (result.exit_status, result.summary["regions"][0]["true_states_inside"]) == (0, 6)


def test_a_mass_is_identified_as_a_state():
    problem = svocert.Problem(
        **SPRING
        | {
            "A": [[0, 1, 0], ["-4/m", "-0.8/m", "1/m"], [0, 0, -5]],
            "B": [[0], [0], [5]],
            "L": [[0], [1], [0]],
        }
        | {"C": [[1, 0, 0]], "initial": {"lower": [-1] * 3, "upper": [1] * 3}, "parameters": "constant"},
        regions={"light": {"m": ("0.5", 2)}, "heavy": {"m": (2, 3)}},
    )
    log = svocert.simulate(problem, {"m": "1.1"}, steps=30, amplitude=30)
    result = svocert.run(problem, log, witness=False)
    light, heavy = result.summary["regions"]
    low, high = light["parameters"]["m"]
    assert 1 < low <= 1.1 <= high < 1.2 and light["true_states_inside"] == 30
    assert (result.exit_status, heavy["status"]) == (0, "discarded")
    assert '"about"' in (result.folder / "certificate.jsonl").read_text()


@needs_cases
@pytest.mark.parametrize(
    ("name", "steps", "left"),
    [("sensor-gain", 100, ["low"]), ("jitter", 60, ["healthy"]), ("battery", 40, ["plant"])],
)
def test_field_cases(name, steps, left):
    folder = CASES / "field" / name
    result = svocert.run(*load(folder / "problem.toml", folder / "log.csv"), steps=steps, witness=False)
    alive = [r for r in result.summary["regions"] if r["discarded_at"] is None]
    assert (result.exit_status, [r["name"] for r in alive], alive[0]["true_state_lost_at"]) == (0, left, None)
