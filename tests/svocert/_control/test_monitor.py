"""The monitor, the replay of the controllers, and Theorems 1 and 3."""

import functools
import shutil
from fractions import Fraction as F

import numpy as np
import pytest
from scipy.linalg import expm
from support import cli, edit_json, rejection

import svocert
from certificates.checker.loop import monitor
from svocert._bank.region import RegionObserver


@functools.cache
def deceptive():
    """Each plant in `calm` is stable with no control. One whose a alternates is not, so its observer can explain growth."""
    problem = svocert.Problem(
        A=[[0, "c + a"], ["c - a", 0]],
        B=[[0], [1]],
        L=[[0], [1]],
        C=[[1, 0]],
        disturbance=["0.01"],
        noise=["0.01"],
        initial={"lower": [-1, -1], "upper": [1, 1]},
        regions={"calm": {"c": "0.8", "a": ("-0.5", "0.5")}, "wild": {"c": "1.1", "a": 0}},
    )
    return svocert.design(problem, {"calm": {"D": [[0]]}, "wild": {"D": [["-1.1"]]}}, curves=False)


def drive(steps):
    supervisor, x, outputs = svocert.Supervisor(deceptive()), np.array([0.5, 0.0]), []
    for _ in range(steps):
        (u,) = supervisor.step(x[0])
        outputs.append(abs(x[0]))
        x = 1.1 * x[::-1] + [0, u]
    return supervisor, outputs


def test_without_the_monitor_a_wrong_region_lets_the_plant_run_away(monkeypatch):
    monkeypatch.setattr(monitor.Monitor, "watch", lambda *_: None)
    supervisor, outputs = drive(150)
    assert supervisor.surviving == ("calm", "wild") and max(outputs) > 1e5


def test_with_it_the_region_is_discarded_and_the_loop_settles(capsys):
    supervisor, outputs = drive(80)
    result = supervisor.save()
    calm = result.summary["regions"][0]
    assert (result.exit_status, result.selected, calm["discarded_by"]) == (0, "wild", "monitor")
    assert max(outputs) < 100 and outputs[-1] < 1e-9
    assert result.summary["loop_limits"]["constant_parameters"] == ["calm"]
    assert cli("check", result.folder) == 0
    assert "for the monitor's discard of calm, the parameters never change" in capsys.readouterr().out
    assert svocert.report(result.folder)


@pytest.mark.parametrize("last_set", [0, 3])
def test_a_region_whose_observer_has_stopped_is_still_watched(monkeypatch, last_set):
    step = RegionObserver.step

    def stopping(self, *arguments, **options):
        if self._k + 1 >= last_set:
            raise svocert.LimitReached("too large")
        return step(self, *arguments, **options)

    monkeypatch.setattr(RegionObserver, "step", stopping)
    supervisor, outputs = drive(80)
    result = supervisor.save()
    assert (result.exit_status, result.selected, supervisor.stopped) == (3, "wild", ("wild",))
    assert outputs[-1] < 1e-9 and result.summary["theorems"]["1"] == "proved"


@functools.cache
def mass():
    problem = svocert.Problem(
        time="continuous",
        sample_time="0.2",
        input_time="0.05",
        A=[[0, 1], ["-1/m", "-0.5/m"]],
        B=[[0], ["1/m"]],
        L=[[0], ["1/m"]],
        C=[[1, 0]],
        disturbance=["0.1"],
        noise=["0.01"],
        initial={"lower": [-1, -1], "upper": [1, 1]},
        regions={"light": {"m": (1, "1.3")}, "heavy": {"m": ("1.3", "1.7")}},
        mmac={"probe": 2},
    )
    controller = {"time": "discrete", "A": [["0.5"]], "B": [["0.5"]], "C": [[4]], "D": [["-4.5"]]}
    return svocert.design(problem, dict.fromkeys(problem.regions, controller), curves=False)


@functools.cache
def loop():
    return svocert.mmac(mass().problem, {"m": "1.6"}, design=mass(), duration=3)


def test_an_uncertain_mass_and_the_limits_at_design_time():
    summary = loop().summary
    assert (loop().exit_status, loop().selected) == (0, "heavy")
    assert summary["theorems"] == {"1": "proved", "2": "proved for this run", "3": "proved"}
    assert summary["loop_limits"] == mass().theorems()["loop_limits"]
    (quiet,), (probed,) = (mass().theorems(probe)["loop_limits"]["outputs"] for probe in (0, 2))
    assert 0.1 / 1.5 < quiet < 2 and 2 / 1.5 < probed < 1000
    assert summary["loop_limits"]["without_probe"]["outputs"] == [quiet]


@pytest.mark.parametrize(
    ("m", "region"), [("1", "light"), ("1.3", "light"), ("1.3", "heavy"), ("1.7", "heavy")]
)
def test_the_true_region_stays_inside_its_envelope(m, region):
    """The disturbance and the noise push with the velocity, which pumps the resonance."""
    flow = expm(0.05 * np.array([[0, 1, 0], np.array([-1, -0.5, 1]) / float(m), [0, 0, 0]]))[:2]
    supervisor, x = svocert.Supervisor(mass(), probe=2), np.array([0.999, 0.999])
    for i in range(200):
        if i % 4 == 0:
            d = 0.0999 * np.sign(x[1])
        (u,) = supervisor.step(x[0] - 0.00999 * np.sign(x[1]))
        x = flow @ [*x, u + d]
    assert region in supervisor.surviving and not supervisor._monitored


@pytest.mark.parametrize(
    "edit",
    [
        lambda s: s["theorems"].update({"1": "not established"}),
        lambda s: s["loop_limits"].update(outputs=[0.1]),
    ],
)
def test_the_theorems_cannot_be_edited(edit, tmp_path):
    shutil.copytree(loop().folder, tmp_path / "out")
    edit_json(tmp_path / "out/summary.json", edit)
    assert "but the certificate proves" in rejection(tmp_path / "out")


@pytest.mark.parametrize("column", [0, 1])
def test_a_log_with_one_altered_row_is_refused(column, tmp_path):
    problem, lines = mass().problem, (loop().folder / "log.csv").read_text().splitlines()
    assert svocert.check(loop().folder, problem, svocert.load_log(loop().folder / "log.csv", problem))
    cells = lines[7].split(",")
    cells[column] = str(F(cells[column]) * (1 + F(1, 10**11)))
    (tmp_path / "log.csv").write_text("\n".join([*lines[:7], ",".join(cells), *lines[8:]]))
    assert "another log" in rejection(loop().folder, problem, svocert.load_log(tmp_path / "log.csv", problem))


def ringing(**changes):
    arguments = {
        "time": "continuous",
        "sample_time": 1,
        "A": [[0, 1], [-11, -2]],
        "B": [[0], [12]],
        "L": [[0], [12]],
    }
    arguments |= {
        "C": [[0, 1]],
        "disturbance": [1],
        "noise": ["0.001"],
        "initial": {"lower": [-1, -1], "upper": [1, 1]},
    }
    problem = svocert.Problem(**arguments | changes)
    return svocert.mmac(
        problem, design=svocert.design(problem, {"plant": {"D": [[0]]}}, curves=False), duration=2
    )


def test_the_peak_between_samples():
    proof, M = (
        ringing().summary["regions"][0]["controller"]["constant"],
        np.array([[0, 1, 0], [-11, -2, 12], [0, 0, 0]]),
    )
    flow = expm(M)[:2]
    past = [np.linalg.matrix_power(flow[:, :2], k) @ flow[:, 2] for k in range(60)]
    reached = max(
        abs(row[2]) + sum(abs(row[:2] @ x) for x in past)
        for row in (expm(M * t)[1] for t in np.linspace(0, 1, 200))
    )
    assert proof["peaks"][0] < 1 < 7 < reached <= proof["peaks_between_samples"][0] <= 25


def test_a_free_disturbance_gets_no_theorems():
    summary = ringing(disturbance_kind="free").summary
    assert set(summary["theorems"].values()) == {"not established"} and "loop_limits" not in summary


def test_constraints_get_no_theorems():
    assert set(ringing(constraints={"upper": [1e6, 1e6]}).summary["theorems"].values()) == {"not established"}
