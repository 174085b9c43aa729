"""`svocert.testing` passes sound observers, and catches each classic bug."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from scipy.optimize import linprog
from support import example

import svocert
from certificates import writer
from exact.geometry import polygon
from svocert import testing


class Small:
    """A polygon observer in doubles that is sound unless it is given a `bug`."""

    def __init__(self, problem, bug=None):
        self.m, self.bug = testing.matrices(problem), bug
        (a, b), (c, d) = self.m.lower, self.m.upper
        self.parts, self.late = [[(a, b), (c, b), (c, d), (a, d)]], None
        self.room = 0 if bug == "no enlargement" else 1e-11

    def outline(self, points, generators=()):
        for g in generators:
            points = [tuple(np.add(p, sign * g)) for p in points for sign in (1, -1)]
        hull = polygon.hull([tuple(map(float, p)) for p in points])
        if self.bug == "a tolerance in redundancy removal":
            hull = [
                p for i, p in enumerate(hull) if i == 0 or np.abs(np.subtract(p, hull[i - 1])).max() > 1e-9
            ]
        return hull

    def update(self, y):
        m = self.m
        size = max(np.abs(np.concatenate(self.parts)).max(), np.abs(y).max(), m.noise.max())
        grow = self.room * (size + 1e-100) * np.eye(2)
        parts = self.parts if self.bug == "cut before the hull" else [np.concatenate(self.parts)]
        rows = [
            (sign * c, sign * v + b + 4 * grow.max())
            for c, v, b in zip(m.C, y, m.noise, strict=True)
            for sign in (1, -1)
        ]
        self.points = []
        for part in parts:
            part = self.outline(part, grow)
            if self.bug == "a failed LP taken as empty":
                H, h = zip(*rows, strict=True)
                if not linprog(
                    np.zeros(len(part)), np.array(H) @ np.transpose(part), h, np.ones((1, len(part))), [1]
                ).success:
                    return None
            for c, b in rows:
                part = clip(part, c, b)
            self.points += part
        self.points = self.outline(self.points, grow) if self.points else []
        return {"vertices": self.points}

    def predict(self, u):
        m = self.m
        corners = list(zip(m.A, m.B, m.L, strict=True))
        corners = corners[:-1] or corners if self.bug == "a missing corner" else corners
        slack = self.room * (np.abs(self.points).max() + np.abs(u).max() + m.disturbance.max()) * np.eye(2)
        u = self.late.pop(0) if self.bug == "u(k) for u(k-1)" else u
        self.parts = [
            self.outline([A @ p + B @ u for p in self.points], [*(L * m.disturbance).T, *slack])
            for A, B, L in corners
        ]


def clip(points, c, b):
    result = []
    for p, q in zip(np.roll(points, 1, axis=0), np.array(points), strict=True):
        s, t = c @ p - b, c @ q - b
        result += [p + s / (s - t) * (q - p)] if (s > 0) != (t > 0) else []
        result += [q] if t <= 0 else []
    return result


def small(problem, log, bug):
    observer = Small(problem, bug)
    observer.late = [np.array(list(map(float, sample.u))) for sample in log._samples(problem._data)][1:]
    return observer


@pytest.mark.parametrize(
    "bug",
    [
        "no enlargement",
        "a tolerance in redundancy removal",
        "a failed LP taken as empty",
        "u(k) for u(k-1)",
        "a missing corner",
        "cut before the hull",
    ],
)
def test_catches(bug):
    @settings(max_examples=200, phases=[Phase.generate], report_multiple_bugs=False)
    @given(testing.cases(states=[2]))
    def check(case):
        testing.assert_sound(small(*case, bug), *case, allow_undecided=True)

    with pytest.raises(testing.UnsoundError):
        check()


@given(testing.cases(states=[2]))
def test_passes_the_small_observer_without_a_bug(case):
    assert testing.assert_sound(small(*case, None), *case).verdict == "sound"


@settings(max_examples=3 * settings().max_examples)
@given(testing.cases())
def test_passes_ours(case):
    assert testing.assert_sound(svocert.Observer(case[0]), *case).verdict == "sound"


@settings(max_examples=settings().max_examples // 2)
@given(testing.cases(states=[3, 4], parameters=[0, 1], steps=10))
def test_ours_is_certified_with_more_states(case):
    result = svocert.run(*case, witness=False)
    assert (result.exit_status, result.summary["regions"][0]["true_states_inside"]) == (0, len(case[1]))


@settings(max_examples=settings().max_examples)
@given(testing.cases(states=[3, 4, 5, 6], parameters=[0]))
def test_ours_holds_the_exact_truth_with_up_to_six_states(case):
    assert testing.assert_sound(svocert.Observer(case[0]), *case).verdict == "sound"


@settings(max_examples=settings().max_examples // 2)
@given(testing.cases(states=[3, 4, 5, 6], parameters=[1, 2], steps=4))
def test_ours_loses_no_state_with_parameters(case):
    assert testing.assert_sound(svocert.Observer(case[0]), *case, allow_undecided=True).verdict != "unsound"


def test_a_shrunk_failure_is_saved_and_replayed(tmp_path):
    @settings(report_multiple_bugs=False, phases=[Phase.generate, Phase.shrink])
    @given(testing.cases(states=[2], parameters=[0], outputs=[1], steps=2))
    def check(case):
        testing.assert_sound(small(*case, "u(k) for u(k-1)"), *case, save=tmp_path)

    with pytest.raises(
        testing.UnsoundError, match=r"loses a trajectory that reproduces(.|\n)*x\(0\) = "
    ) as original:
        check()
    case = testing.replay(tmp_path)
    with pytest.raises(testing.UnsoundError) as again:
        testing.assert_sound(small(*case, "u(k) for u(k-1)"), *case)
    assert str(again.value) == str(original.value)


def test_undecided_is_not_a_pass():
    # Only a = 0 keeps x2 = 0, but no number of cells shows that it is the only constant that fits.
    problem = svocert.Problem(
        A=[[1, 0], ["a", 0]],
        C=[[0, 1]],
        noise=[0],
        initial={"lower": [1, 0], "upper": [1, 0]},
        regions={"R": {"a": (-1, 1)}},
        parameters="constant",
    )
    point = SimpleNamespace(update=lambda y: {"lower": [1, 0], "upper": [1, 0]}, predict=lambda u: None)
    with pytest.raises(testing.UndecidedError, match="Step 2"):
        testing.assert_sound(point, problem, svocert.Log(problem, y=[0, 0, None]))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"initial": {"vertices": [[0, "1/3"], [1e-30, 1e30]]}, "parameters": "constant"},
        {
            "initial": {"H": [[1, 1], [-1, 0], [0, -1]], "h": [1, 0, 0]},
            "time": "continuous",
            "sample_time": 0.5,
            "input_time": 0.001,
        },
        {
            "A": [[1, "c*dt"], ["k/dt", 1]],
            "constants": {"c": "1/3"},
            "log": {"signals": ["dt"], "outputs": ['a "b"']},
        },
    ],
)
def test_a_saved_problem_is_the_same(tmp_path, changes):
    arguments = {"A": [[0.1, "k/3"], [0, 1]], "C": [[1, 0]], "D": [[2]], "noise": [0], "offset": ["k", 1]}
    arguments |= {"initial": {"lower": [0, 0], "upper": [1, 1]}, "regions": {"é\\": {"k": (1, 2)}}}
    problem = svocert.Problem(**arguments | changes)
    problem.save(tmp_path / "p.toml")
    ours, theirs = problem._data, svocert.load_problem(tmp_path / "p.toml")._data
    assert (writer.statement(ours), ours.varying, ours.columns) == (
        writer.statement(theirs),
        theirs.varying,
        theirs.columns,
    )
    assert writer.statement(ours) != writer.statement(example("spring")[0]._data)


@pytest.mark.parametrize(
    "empty", [None, {"vertices": []}, {"lower": [1, 1], "upper": [0, 0]}, ([[1, 0], [-1, 0]], [0, -1])]
)
def test_an_observer_is_not_driven_past_an_empty_set(empty):
    observer = SimpleNamespace(update=lambda y: empty)
    with pytest.raises(testing.UnsoundError, match="At step 0"):
        testing.assert_sound(observer, *example("rounding"))
