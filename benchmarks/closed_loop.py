"""The paper's six scenarios: switching over 10 seeds, and the time of one certified run."""

import functools
import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import svocert
from exact.base.rational import rational
from svocert._control.mmac import drive

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SCENARIOS = {"msd_stable": ("2", "6", "8.5"), "msd_unstable": ("-1", "-8", "-30")}
IN_THE_PAPER = {"2": "none", "6": "1", "8.5": "1 and 1.5", "-1": "none", "-8": "0.5", "-30": "0.5 and 1"}
"""The times of the switches that its text gives, for a k in the same region."""


class Watched(svocert.Supervisor):
    """A supervisor that notes its switches and the largest output."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options, record=False)
        self.times, self.peak, self.rows = [], 0.0, 0

    def _step(self, y, x):
        before, u = self.selected, super()._step(y, x)
        self.times += [self.rows / 1000] * (self.selected != before)
        self.peak, self.rows = max(self.peak, abs(float(y[0]))), self.rows + 1
        return u


@functools.cache
def designed(name):
    return svocert.design(svocert.load_problem(EXAMPLES / f"{name}.toml"), curves=False)


def scenarios():
    for name, values in SCENARIOS.items():
        path = EXAMPLES / f"{name}.toml"
        problem = svocert.load_problem(path)
        design = designed(name)
        for region, k in zip(problem.regions, values, strict=True):
            runs = [Watched(design, probe=problem._loop.probe, seed=seed) for seed in range(10)]
            for seed, run in enumerate(runs):
                drive(run, problem, (rational(k),), seed, None, None, "uniform")
            last = [run.times[-1] for run in runs if run.times]
            with tempfile.TemporaryDirectory() as folder:
                design.save(f"{folder}/design.json")
                command = [
                    "mmac",
                    path,
                    "--true",
                    f"k={k}",
                    "--design",
                    f"{folder}/design.json",
                    "--out",
                    f"{folder}/out",
                ]
                start = time.perf_counter()
                subprocess.run([sys.executable, "-m", "svocert", *command], check=True, capture_output=True)
                seconds = time.perf_counter() - start
            yield [
                k,
                sum(region in run.surviving for run in runs),
                sum(region == run.selected for run in runs),
                max(len(run.times) for run in runs),
                f"{statistics.median(last):g} ({min(last):g} to {max(last):g})" if last else "none",
                IN_THE_PAPER[k],
                f"{max(run.peak for run in runs):.3g}",
                f"{seconds:.1f}",
            ]


def edges():
    """Runs with k on each region's edges and the noise on its bounds; and those in which that region was discarded."""
    for name in SCENARIOS:
        problem = svocert.load_problem(EXAMPLES / f"{name}.toml")
        design, runs, lost = designed(name), 0, 0
        for region in problem._data.regions:
            for k, seed in itertools.product(region.box[0], range(2)):
                run = Watched(design, probe=problem._loop.probe, seed=seed)
                drive(run, problem, (k,), seed, None, None, "extreme")
                runs, lost = runs + 1, lost + (region.name not in run.surviving)
        yield name, runs, lost
