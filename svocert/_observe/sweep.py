"""The paper's discard experiment: how many steps it takes to discard a region, by true parameter value."""

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean, median
from typing import TYPE_CHECKING, Any

from exact.base.deadline import check_limit, share_of_limit, until
from exact.base.errors import InputError, LimitReached, place, quoted, suggestion
from exact.base.interruption import interruptible
from exact.base.rational import Q, Vector, nearest, rational
from exact.model.problem import ProblemData, Region
from svocert._bank.method import resolved
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import limited, progress
from svocert._base.values import count, instance, vector
from svocert._base.workers import on_cluster, results, worker_count
from svocert._files.base.output import SWEEP, new_folder
from svocert._files.base.text import PathName
from svocert._model.compatibility import Use, admit
from svocert._model.log import grouped
from svocert._model.problem import Problem
from svocert._observe.simulate import Draws, random_inputs, start, trajectory, true_values
from svocert._present.text.figures import sweep_table
from svocert._present.text.markup import notebook

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BATCH = 10


@dataclass(frozen=True)
class SweepResult:
    """The content of sweep.json; docs/reference/commands.md lists its keys."""

    summary: dict[str, Any] = field(repr=False)

    @property
    def exit_status(self) -> int:
        """1 if a true value inside the region was discarded, 3 if a trial was undecided, else 0."""
        points = self.summary["points"]
        if any(point["inside"] and point["discarded"] for point in points):
            return 1
        return 3 if any(point["undecided"] for point in points) else 0

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the steps needed against the true value, and the share of trials that never discard."""
        from svocert._present.plots import discard_curve

        return discard_curve(self.summary, ax)

    def __repr__(self) -> str:
        return (
            "<SweepResult: region {region}, {count} values of {parameter}, {trials} trials of each>".format(
                **self.summary, count=len(self.summary["points"])
            )
        )

    def _repr_html_(self) -> str:
        return notebook(f"Steps to discard {self.summary['region']}", [sweep_table(self.summary)])


@dataclass(frozen=True)
class _Batch:
    problem: ProblemData
    region: Region
    settings: Settings
    true: Vector
    seeds: list[str]
    steps: int
    x0: Any
    amplitude: Q
    end: float | None
    """When the time limit is reached."""


def _trials(batch: _Batch) -> list[int | str]:
    """Return, for each seed, the step of the discard, or "never" or "undecided"."""
    outcomes = list[int | str]()
    with until(batch.end):
        for seed in batch.seeds:
            try:
                check_limit()
                outcomes.append(interruptible(partial(_trial, batch, seed)))
            except LimitReached:
                outcomes.append("undecided")
    return outcomes


def _trial(batch: _Batch, seed: str) -> int | str:
    problem = batch.problem
    draws, observer = Draws(seed, False), RegionObserver(problem, batch.region, batch.settings, prove=False)
    drive = random_inputs(problem, batch.amplitude, batch.steps, draws)
    rows = trajectory(problem, batch.true, start(problem, batch.x0, draws), drive, draws)
    sets = enumerate(observer.follow(grouped(rows, problem.rate)))
    return next((k for k, found in sets if found.step.empty), "never")


@limited
def sweep(
    problem: Problem,
    out: PathName | None = None,
    *,
    region: str | None = None,
    parameter: str | None = None,
    values: Sequence[Any] | None = None,
    true: Mapping[str, Any] | None = None,
    trials: int = 20,
    steps: int = 200,
    seed: int = 0,
    x0: Any = None,
    amplitude: Any = 0,
    method: str = "auto",
    sampling: str = "sound",
    effort: float = 1.0,
    jobs: int = 1,
    scheduler: Any = None,
    force: bool = False,
    time_limit: float | None = None,
) -> SweepResult:
    """Run seeded trials of one region's observer against plants with other parameter values.

    Parameters
    ----------
    out : a folder for sweep.json and sweep.png
    region, parameter : by default the first of each
    values : the true values; by default 25, from half the region's width below it to as far above
    true : the values of the other parameters
    jobs : worker processes, 0 for one on each core. The results do not depend on it.
    scheduler : a Dask client, or a scheduler's address, to run the trials on instead; the results are the same
    """
    data = instance(problem, Problem, "problem")._data
    admit(data, Use.SWEEP)
    settings = Settings.read(method=method, sampling=sampling, effort=effort)
    chosen, name = data.region(region or data.regions[0].name), parameter or next(iter(data.parameters), "")
    if name not in data.parameters:
        cause = f"unknown parameter {quoted(name)}{suggestion(name, data.parameters)}"
        raise InputError(cause if name else "a sweep needs a parameter")
    low, high = chosen.box[data.parameters.index(name)]
    with place("values"):
        default = [low + (high - low or 1) * Q(i - 6, 12) for i in range(25)]
        points = sorted(set(vector(default if values is None else values, None, "", rational)))
        if not points:
            raise InputError("there are none")
    trials, steps, seed = (
        count(trials, 1, 10**6, "trials"),
        count(steps, 1, 10**9, "steps"),
        count(seed, 0, 2**64, "seed"),
    )
    with place("amplitude"):
        size = rational(amplitude)
    start(data, x0, Draws(0, False))
    truths = [true_values(data, {**(true or {}), name: value}) for value in points]
    settings = resolved(settings, data, chosen)
    end = share_of_limit(1.0 if out is None else 0.9)  # The rest is for the plot.
    batches = [
        _Batch(
            data,
            chosen,
            settings,
            p,
            [f"{seed} {p} {i}" for i in range(first, min(first + _BATCH, trials))],
            steps,
            x0,
            size,
            end,
        )
        for p in truths
        for first in range(0, trials, _BATCH)
    ]

    def measure() -> SweepResult:
        outcomes: list[int | str] = []
        with progress("trials", trials * len(points)) as tick:
            source = (
                results(_trials, batches, worker_count(jobs))
                if scheduler is None
                else on_cluster(_trials, batches, scheduler)
            )
            with closing(source):
                for found in source:
                    outcomes += found
                    tick(len(found))
                    if end is not None and time.time() >= end:
                        break  # Merely handing out the other batches can take long.
        outcomes += ["undecided"] * (trials * len(points) - len(outcomes))
        summary = {
            "format": 1,
            "region": chosen.name,
            "parameter": name,
            "range": [nearest(low), nearest(high)],
        }
        summary |= {"trials": trials, "steps": steps, "seed": seed, "notes": settings.options()._asdict()}
        summary["points"] = [
            {
                "value": nearest(value),
                "inside": all(a <= v <= b for v, (a, b) in zip(p, chosen.box, strict=True)),
            }
            | _statistics(outcomes[i * trials : (i + 1) * trials])
            for i, (value, p) in enumerate(zip(points, truths, strict=True))
        ]
        return SweepResult(summary)

    if out is None:
        return measure()
    with new_folder(out, force, SWEEP) as staging:
        from svocert._present.plots import save

        result = measure()
        (staging / "sweep.json").write_text(json.dumps(result.summary) + "\n", encoding="utf-8")
        save(result.plot, staging / "sweep.png")
    return result


def _statistics(outcomes: list[int | str]) -> dict[str, Any]:
    steps = [k for k in outcomes if isinstance(k, int)]
    counts = {
        "discarded": len(steps),
        "never": outcomes.count("never"),
        "undecided": outcomes.count("undecided"),
    }
    return counts | {
        "mean": fmean(steps) if steps else None,
        "median": median(steps) if steps else None,
        "outcomes": outcomes,
    }
