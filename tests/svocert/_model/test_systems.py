"""`Problem.from_system` keeps all that a system says, or refuses it."""

import control
import numpy as np
import pytest
from scipy import signal

import svocert
from exact.base.rational import Q

A, B, C = [[0, 1], [0, 0]], [[0, 0], [1, 1]], [[1, 0]]
REST = {"disturbance": [1], "noise": [1], "initial": {"lower": [-1, -1], "upper": [1, 1]}}
LABELS = {"inputs": ["force", "wind"], "outputs": ["gauge"], "states": ["pos", "vel"]}


def problem(dt=True, labels=None, **others):
    return svocert.Problem.from_system(control.ss(A, B, C, 0, dt, **labels or {}), **REST | others)


def sloped(slope):
    return problem(slopes={"k": slope}, regions={"r": {"k": (0, 1)}})._data.plant


def test_a_slope_whose_c_and_d_are_zero():
    assert sloped(control.ss(A, B, [[0, 0]], 0)) == sloped((A, B, 0, 0)) == sloped((A, B))


@pytest.mark.parametrize(
    ("slope", "message"),
    [
        (control.ss(A, B, C, 0), r"its C repeats the system's. Give the slope as \(A, B\)"),
        ((A, B, [[0, 0]], [[0, 1]]), "D: the disturbances can have no feedthrough"),
        (control.tf(1, [1, 1]), "must be"),
    ],
)
def test_a_slope_that_is_refused(slope, message):
    with pytest.raises(svocert.InputError, match=rf"slopes\['k'\]: {message}"):
        sloped(slope)


@pytest.mark.parametrize(
    ("dt", "others", "continuous", "period"),
    [
        (None, {"time": "discrete"}, False, None),
        (None, {"time": "continuous", "sample_time": 1}, True, Q(1)),
        (0, {"sample_time": 1}, True, Q(1)),
        (True, {"sample_time": 2}, False, Q(2)),
        (0.5, {"sample_time": None}, False, Q(1, 2)),
        (0.1, {"sample_time": "T", "constants": {"T": "0.1"}}, False, Q(1, 10)),
    ],
)
def test_time(dt, others, continuous, period):
    data = problem(dt, **others)._data
    assert (data.sampling is not None, data.sample_time) == (continuous, period)


def test_to_scipy_no_dt_means_continuous():
    assert svocert.Problem.from_system(
        signal.StateSpace(A, B, C, [[0, 0]]), sample_time=1, **REST
    )._data.sampling


@pytest.mark.parametrize(
    ("dt", "others", "message"),
    [
        (None, {"sample_time": 1}, "dt is None.*pass time="),
        (0, {"time": "discrete"}, "time: 'discrete' contradicts"),
        (0.1, {"time": "continuous"}, "time: 'continuous' contradicts"),
        (0.1, {"sample_time": 0.2}, "sample_time: 0.2 contradicts"),
    ],
)
def test_time_that_is_refused(dt, others, message):
    with pytest.raises(svocert.InputError, match=message):
        problem(dt, **others)


def row(tmp_path, made, header):
    """Return (u, y, x) from a log whose cells are their columns' numbers; a saved problem must read the same."""
    (tmp_path / "l.csv").write_text(f"{header}\n{','.join(map(str, range(header.count(',') + 1)))}\n")
    made.save(tmp_path / "p.toml")
    (one,), (other,) = (
        svocert.load_log(tmp_path / "l.csv", p)._samples(p._data)
        for p in (made, svocert.load_problem(tmp_path / "p.toml"))
    )
    assert one == other
    return [int(v) for v in (*one.u, *one.y, *(one.x or ()))]


@pytest.mark.parametrize(
    ("labels", "header", "expected"),
    [
        (LABELS, "vel,pos,gauge,force", [3, 2, 1, 0]),
        (LABELS, "gauge,force,pos", [1, 0]),
        (LABELS, "u1,y1,x1,x2", [0, 1, 2, 3]),
        (LABELS, "gauge,y,u", [2, 1]),
        (LABELS | {"outputs": ["pos"]}, "force,pos,vel", [0, 1]),
        (LABELS | {"outputs": ["x1"]}, "u1,y1,x1,x2", [0, 1, 2, 3]),
    ],
)
def test_labels(tmp_path, labels, header, expected):
    assert row(tmp_path, problem(labels=labels), header) == expected


def test_names_in_log_come_before_labels(tmp_path):
    made = problem(labels=LABELS, log={"outputs": ["z"]})
    assert row(tmp_path, made, "gauge,y1,z,force") == [3, 2]
    with pytest.raises(svocert.InputError, match="missing column 'force'"):
        row(tmp_path, made, "z,other")


def test_automatic_labels_are_no_names():
    assert problem()._data.columns == svocert.Problem(A=A, L=[[0], [1]], C=C, **REST)._data.columns


def test_the_labels_of_a_transfer_function():
    system = control.tf(1, [1, 1], True, inputs="volts", outputs="speed")
    made = svocert.Problem.from_system(system, noise=[1], initial={"lower": [0], "upper": [1]})
    assert (made._data.columns.inputs, made._data.columns.outputs) == (("volts",), ("speed",))


@pytest.mark.parametrize("names", [["x2", "x1"], ["vel", "pos"]])
def test_a_data_frame_is_read_by_either_names(names):
    class Frame:
        columns = names

        def __getitem__(self, wanted):
            return np.array([[names.index(name) for name in wanted]])

    made = problem(labels=LABELS)
    (sample,) = svocert.Log(made, u=[0], y=[0], x=Frame())._samples(made._data)
    assert sample.x == (1, 0)


def test_slopes_in_the_outputs_and_with_a_ratio():
    zero = [[0, 0], [0, 0]]
    problem = svocert.Problem.from_system(
        control.ss(zero, zero, [[0, 0]], 0, True),
        slopes={"1/m": (A, B), "g": (zero, zero, [[1, 0]], [[2, 0]])},
        disturbance=[1],
        noise=[1],
        initial={"lower": [0, 0], "upper": [1, 1]},
        regions={"R": {"m": (1, 2), "g": (1, 3)}},
    )
    plant = problem._data.plant
    assert [[float(2 * v) for v in row[:2]] for row in plant.at([Q(2), Q(3)])] == [
        list(map(float, row)) for row in A
    ]
    assert plant.output_at([Q(2), Q(3)]) == ((3, 0, 6, 0),)


def response(made, s):
    """Return C (sI − A)⁻¹ [B L] + [D 0]."""
    data = made._data
    moves, outputs = (np.array(M, float)[:, :-1] for M in (data.plant.terms[0], data.plant.outputs[0]))
    n = data.n
    gain = outputs[:, :n] @ np.linalg.solve(s * np.eye(n) - moves[:, :n], moves[:, n:])
    gain[:, : data.inputs] += outputs[:, n:]
    return gain


def around_zero(n):
    return {"initial": {"lower": [-1] * n, "upper": [1] * n}, "sample_time": 0.5}


@pytest.mark.parametrize(
    ("system", "continuous"),
    [
        (signal.TransferFunction([2, 6], [1, 3, 2]), True),
        (signal.ZerosPolesGain([-3], [-1, -2], 2), True),
        (signal.dlti([2, 6], [1, 3, 2]), False),
        (signal.dlti([-3], [-1, -2], 2, dt=0.5), False),
    ],
)
def test_a_scipy_system(system, continuous):
    made = svocert.Problem.from_system(system, noise=[1], **around_zero(2))
    assert (made._data.sampling is not None) == continuous
    assert response(made, 2)[0, 0] == pytest.approx(10 / 12)


@pytest.mark.skipif(control.exception.slycot_check(), reason="Slycot chooses other states")
def test_a_transfer_matrix():
    tops = [[[1, 5], [3]], [[2], [0]], [[4], [0]]]
    bottoms = [[[2, 2], [1, 3, 2]], [[1, 4], [1]], [[1], [1]]]
    system = control.tf(tops, bottoms, inputs=["volts", "load"])
    made = svocert.Problem.from_system(system, noise=[1] * 3, disturbance=[1], **around_zero(3))
    assert made._data.columns.inputs == ("volts",)
    for s in (0, 1, 2j):
        assert response(made, s) == pytest.approx(system(s))


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (signal.TransferFunction([1, 0, 0], [1, 1]), "has no state-space form"),
        (control.tf([1, 0, 0], [1, 1]), "has no state-space form"),
        (control.tf([[[1, 0, 0], [1]]], [[[1, 1], [1, 1]]]), "has no state-space form"),
        (control.tf(2, 1), "is a static gain"),
        (control.frd([1, 2], [1, 2]), "must be a python-control system or a SciPy system"),
        (([1], [1, 1]), "must be a python-control system or a SciPy system"),
    ],
)
def test_a_system_that_is_refused(system, message):
    with pytest.raises(svocert.InputError, match=f"system: {message}"):
        svocert.Problem.from_system(system, noise=[1], **around_zero(1))


@pytest.mark.parametrize("entry", ["1/(a+b+c+d)^5", "1/(a+b+c-d)^5"])
def test_a_denominator_of_high_degree_meets_the_limit_on_vertices(entry):
    regions = {"R": dict.fromkeys("abcd", (1, 2))}
    with pytest.raises(
        svocert.InputError, match="in region 'R', the entries need more than the limit of 1024 vertex"
    ):
        svocert.Problem(A=[[entry]], C=[[1]], noise=[1], regions=regions, **around_zero(1))
