"""Adds the next folder to tests/formats: this version's public interface, and a small sample of each kind of result."""

import json
import re
import tempfile
from pathlib import Path

import interface
from support import EXAMPLES, ROOT, example

import svocert

FORMATS = ROOT / "tests" / "formats"
LAG = {"A": [["0.5"]], "B": [[1]], "L": [[1]], "C": [[1]], "noise": ["0.1"], "disturbance": ["0.1"]}
LAG["initial"] = {"lower": [-1], "upper": [1]}
CONTINUOUS = {"time": "continuous", "sample_time": "0.5", "A": [[-1]]}


def simulated(true=None, **changes):
    problem = svocert.Problem(**LAG | changes)
    return problem, svocert.simulate(problem, true, steps=4, amplitude=3)


def store_samples(folder):
    svocert.run(*example("by_hand"), folder / "exact", engine="sandwich", steps=2)
    constant = simulated(
        {"a": 1}, **CONTINUOUS | {"A": [["-a"]]}, parameters="constant", regions={"R": {"a": (0.5, 2)}}
    )
    svocert.run(*constant, folder / "smoothed", smooth=True)
    regions = {"well": {"g": (1, 1)}, "weak": {"g": (0, 0.5), "after": "well"}}
    svocert.run(*simulated({"g": 1}, **CONTINUOUS, B=[["g"]], regions=regions), folder / "fault")
    read = svocert.Problem(
        **LAG | {"noise": ["s"], "log": {"signals": ["s"], "delay": {"u": 1}, "wrap": {"y": 360}}}
    )
    svocert.fit(
        read,
        svocert.Log(read, u=[0] * 4, y=[0, 359, 1, 0], signals={"s": [0.1, 0.2, 0.1, 0.3]}),
        folder / "fit",
    )
    svocert.audit(*simulated(), [{"center": [0], "shape": [[4]]}], out=folder / "audit")
    actuator = svocert.load_problem(EXAMPLES / "actuator.toml")
    svocert.separate(actuator, steps=2, margin={"gain": "0.2"}, out=folder / "separation")
    plant = svocert.load_problem(FORMATS / "2" / "design" / "problem.toml")
    (folder / "design").mkdir()
    plant.save(folder / "design" / "problem.toml")
    design = svocert.design(plant)
    design.save(folder / "design" / "design.json")
    svocert.mmac(plant, {"a": 1.8}, design=design, out=folder / "loop")


def report_of(sample):
    """Return what later reports must still show."""
    with tempfile.TemporaryDirectory() as scratch:
        svocert.report(sample, Path(scratch, "report.html"))
        page = Path(scratch, "report.html").read_text(encoding="utf-8")
    return {
        "headline": re.findall("<h1>(.*?)</h1>", page)[0],
        "figures": re.findall('<img alt="(.*?)"', page),
    }


if __name__ == "__main__":
    new = FORMATS / str(len(list(FORMATS.iterdir())) + 1)
    new.mkdir()
    store_samples(new)
    reports = {path.parent.name: report_of(path.parent) for path in sorted(new.glob("*/certificate.jsonl"))}
    (new / "reports.json").write_text(json.dumps(reports, indent=1) + "\n")
    (new / "interface.json").write_text(interface.as_text())
