"""A fault that sets in between two samples."""

import shutil
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm
from support import edit_lines, first, rejection

import svocert
from certificates.checker import folder

PERIOD = 0.25
REGIONS = {"healthy": {"g": ("0.9", "1.1")}, "weak": {"after": "healthy", "g": ("0.3", "0.5")}}
KINDS = {
    "input": {},
    "state": {},
    "stiff": {},
    "three states": {},
    "constant": {"parameters": "constant"},
    "two rates": {"input_time": PERIOD / 4},
    "free": {"disturbance_kind": "free"},
    "irregular": {"sample_time": "log"},
}


def draw(kind, rng):
    """Return [A B L] at g = 0 and its slope in g, in eighths."""
    n = 3 if kind == "three states" else 2
    fixed, slope = rng.integers(-8, 9, (2, n, n + 2)) / 8
    fixed[:, :n] -= 2 * np.eye(n)
    if kind == "input":
        slope[:, :n] = 0
    if kind == "stiff":
        fixed[1, 1], slope[1, 1] = -200, -100
    slope[0, n] = 1
    return fixed, slope


def problem_of(kind, fixed, slope):
    n = len(fixed)
    M = [[f"{a} + ({b})*g" for a, b in zip(*rows, strict=True)] for rows in zip(fixed, slope, strict=True)]
    A, B, L = ([row[part] for row in M] for part in (slice(n), slice(n, n + 1), slice(n + 1, None)))
    bounds = {"noise": ["0.001"], "disturbance": ["0.001"], "initial": {"lower": [-1] * n, "upper": [1] * n}}
    timing = {"time": "continuous", "sample_time": PERIOD} | KINDS[kind]
    return svocert.Problem(A=A, B=B, L=L, C=[[1] + [0] * (n - 1)], regions=REGIONS, **bounds, **timing)


def simulated(kind, rng, fixed, slope, instant, steps=10):
    """Integrate by SciPy, with the gain on its regions' far ends and the noise all but on its bounds."""
    n, rate = len(fixed), 4 if kind == "two rates" else 1
    lengths = PERIOD / rate * (rng.uniform(0.5, 1.5, steps) if kind == "irregular" else np.ones(steps * rate))
    t, u = np.r_[0, np.cumsum(lengths)][:-1], rng.choice([-2.0, 2.0], steps * rate)
    d = np.repeat(rng.choice([-0.000999, 0.000999], steps), rate)
    x, states = rng.uniform(-1, 1, n), []
    for start, length, held in zip(t, lengths, zip(u, d, strict=True), strict=True):
        states.append(x)
        healthy = np.clip(instant - start, 0, length)
        for g, span in ((1.1, healthy), (0.3, length - healthy)):
            x = expm(np.vstack([fixed + g * slope, np.zeros((2, n + 2))]) * span)[:n] @ [*x, *held]
    x = np.array(states)
    return {"u": u, "y": x[:, 0] + rng.choice([-0.000999, 0.000999], len(x)), "x": x}, t[::rate]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_a_fault_at_any_instant_keeps_its_region_and_its_state(kind, seed):
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    fixed, slope = draw(kind, rng)
    problem, instant = problem_of(kind, fixed, slope), rng.uniform(1, 5) * PERIOD
    columns, times = simulated(kind, rng, fixed, slope, instant)
    log = svocert.Log(problem, **columns, **({"t": times} if kind == "irregular" else {}))
    result = svocert.run(problem, log, witness=False, effort=0.5)
    healthy, weak = result.summary["regions"]
    assert (result.exit_status, weak["discarded_at"], weak["true_states_inside"]) == (0, None, 10)
    assert healthy["discarded_at"] is not None
    step = int(np.searchsorted(times, instant)) - 1
    assert step - 5 <= weak["onset"][0] <= step <= weak["onset"][1] <= step + 2
    assert weak["upper"][0] - weak["lower"][0] <= 0.00201


def run_halfway(out, parameters):
    """The gain of x' = −x + g u falls from 1 to 0.4 halfway from sample 4 to sample 5."""
    bounds = {"noise": ["0.002"], "initial": {"lower": [0], "upper": [0]}, "parameters": parameters}
    problem = svocert.Problem(
        A=[[-1]], B=[["g"]], C=[[1]], time="continuous", sample_time=PERIOD, regions=REGIONS, **bounds
    )
    t = np.arange(9) * PERIOD
    y = 1 - np.exp(-t) - 0.6 * (1 - np.exp(-np.maximum(t - 4.5 * PERIOD, 0)))
    return problem, svocert.run(problem, svocert.Log(problem, u=np.ones(9), y=y), out, witness=False)


@pytest.fixture(scope="module")
def halfway(tmp_path_factory):
    return run_halfway(tmp_path_factory.mktemp("onset"), "constant")


def edited(result, tmp_path, change):
    shutil.copytree(result.folder, tmp_path, dirs_exist_ok=True)
    edit_lines(tmp_path / "certificate.jsonl", change)
    return tmp_path


def test_the_onset_holds_the_step_during_which_it_came(halfway):
    _, result = halfway
    assert result.summary["regions"][1]["onset"] == [4, 4]
    assert "up to any instant" in " ".join(svocert.check(result.folder).findings["theorem"])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda step: step.pop("onset"), "a move has no enclosure"),
        (lambda step: step["onset"].update(enclosure=step["enclosure"]), "too narrow"),
        (lambda step: step["onset"].update(period="1/5"), "longer than its onset's period"),
        (lambda step: step["onset"].update(before=[[["9/10", 1]]]), "leave a gap"),
        (lambda step: step["onset"].update(after=[[["2/5", "1/2"]]]), "leave a gap"),
    ],
)
def test_the_onsets_move_must_be_enclosed(halfway, tmp_path, change, reason):
    assert reason in rejection(edited(halfway[1], tmp_path, lambda lines: change(first(lines, "onset"))))


def test_a_faults_range_is_said_to_hold_from_its_onset(halfway):
    assert "from its onset on" in svocert.check(halfway[1].folder).findings["theorem"][-1]


def test_an_older_format_keeps_its_meaning_and_says_so(tmp_path_factory, tmp_path):
    halfway = run_halfway(
        tmp_path_factory.mktemp("varying"), "varying"
    )  # Format 2 has no parameters as states.

    def as_format_2(lines):
        lines[0]["format"] = 2
        del first(lines, "onset")["onset"]

    result = svocert.check(edited(halfway[1], tmp_path, as_format_2), halfway[0])
    assert result.exit_status == 0
    assert "up to the very instant of some sample" in " ".join(result.findings["theorem"])


@pytest.mark.parametrize(
    ("early", "reason"),
    [("1/2", None), ("1/4", "does not explain sample 5"), (0, "outside its step"), (1, "outside its step")],
)
def test_a_witness_may_have_its_onset_between_samples(halfway, tmp_path, early, reason):
    witness = {"x0": [0], "p": [[1]] * 5 + [["2/5"]] * 3, "d": [[]] * 8, "bits": 128, "onset": 5}
    path = edited(halfway[1], tmp_path, lambda lines: lines[-2].update(witness=witness | {"early": early}))
    if reason is None:
        assert folder.replay(path)["regions"][1]["status"] == "explained"
    else:
        assert reason in rejection(path)


def test_a_witness_follows_each_input_and_slice_through_the_onsets_step(tmp_path):
    # x' = g u + d, and g falls from 1 to 0.4 at t = 0.3. So x(1) = 0.3·1 + 0.4·(0.2·1 + 0.5·3) + (0.1 − 0.3 + 0.5)/3.
    timing = {"time": "continuous", "sample_time": 1, "input_time": 0.5, "disturbance_kind": "free"}
    bounds = {"noise": ["1e-9"], "disturbance": [1], "initial": {"lower": [0], "upper": [0]}}
    problem = svocert.Problem(A=[[0]], B=[["g"]], L=[[1]], C=[[1]], regions=REGIONS, **bounds, **timing)
    svocert.run(
        problem, svocert.Log(problem, u=[1, 3, 0], y=[0, None, Fraction("1.08")]), tmp_path, witness=False
    )
    witness = {"x0": [0], "p": [[1], ["2/5"]], "d": [["1/10", "-3/10", "1/2"]], "slices": 3, "bits": 128}
    witness |= {"onset": 1, "early": "7/10"}
    edit_lines(tmp_path / "certificate.jsonl", lambda lines: lines[-2].update(witness=witness))
    assert folder.replay(tmp_path)["regions"][1]["status"] == "explained"
