"""Holds the float observer against ground truth, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from certificates.exact_engine import ExactObserver
from exact import reference
from exact.errors import LimitReached
from exact.facts import Step
from exact.polytope import Budget, Polytope
from exact.problem import ProblemData, Region, Sample
from exact.rational import ONE, Row, dot, nearest, rational
from exact.sandwich import Precision, inward
from svocert._log import Log
from svocert._problem import Problem
from svocert._progress import progress
from svocert._settings import Settings
from svocert._tracker import Tracker
from svocert._values import count


@dataclass(frozen=True)
class CrosscheckResult:
    """One entry in `steps` for each region and step; docs/commands.md lists their keys."""

    steps: list[dict[str, Any]] = field(repr=False)

    @property
    def exit_status(self) -> int:
        """0 if every float set contains the truth, 1 if one loses a point, else 3."""
        verdicts = {step["verdict"] for step in self.steps}
        return 1 if "lost" in verdicts else 3 if "undecided" in verdicts else 0


def crosscheck(
    problem: Problem,
    log: Log,
    *,
    region: str | None = None,
    enlargement: str = "rigorous",
    effort: float = 1.0,
    method: str = "hull",
    sampling: str = "sound",
    steps: int | None = None,
) -> CrosscheckResult:
    """Decide, for each step, whether the float set contains the reference set. Options are as for `run`."""
    data, settings = problem._data, Settings.read("float", enlargement, effort, method, sampling)
    steps = None if steps is None else count(steps, 1, 10**12, "steps")
    result = []
    for chosen in data.regions if region is None else [data.region(region)]:
        precision = Precision.default(data.n)
        for _ in range(3 if data.n <= 2 else 1):
            found: list[dict[str, Any]] = []
            with progress(chosen.name, min(len(log), steps or len(log))) as tick:
                for entry in _compare(data, chosen, settings, log._samples(data, steps), precision):
                    found.append({"region": chosen.name, "k": len(found)} | entry)
                    tick()
            if all(entry["verdict"] != "undecided" for entry in found):
                break
            precision = precision.doubled()
        result += found
    return CrosscheckResult(result)


def _compare(
    problem: ProblemData, region: Region, settings: Settings, samples: Iterator[Sample], precision: Precision
) -> Iterator[dict[str, Any]]:
    # Cells have no reference set, so constant parameters are compared as varying ones.
    tracker = Tracker(replace(problem, constant_parameters=False), region, settings, prove=False)
    budget = Budget(1000 if problem.n <= 2 else 300)
    outer = ExactObserver(problem.initial, budget, precision, settings.method, prove=False)
    previous: Sample | None = None
    inner: Polytope | None = None
    try:
        for sample in samples:
            strips = problem.strips(problem.plant_at(sample.signals), sample.y, sample.u)
            step = tracker.step(previous, strips).step
            model, u = tracker.models.after(previous), previous.u if previous else ()
            outer.advance(model, u, strips)
            inner = (
                outer.set
                if inner is None or model is None
                else reference.update(inner, model, u, strips, settings.method)[0]
            )
            rows = [(tuple(map(rational, c)), rational(b)) for c, b in zip(step.H, step.h, strict=True)]
            yield _judge(step, rows, inner, outer.set)
            if step.empty or not outer.set.vertices:
                return
            exact, previous = inner is outer.set, sample
            outer.settle(rows)
            inner = None if exact and inner is outer.set else inward(inner, precision)
    except LimitReached as error:
        yield {"verdict": "undecided", "reason": f"from this step on, {error}"}


def _judge(step: Step, rows: list[Row], inner: Polytope, outer: Polytope) -> dict[str, Any]:
    entry: dict[str, Any] = {"verdict": "contained", "truth": "exact" if inner is outer else "sandwich"}
    if not outer.vertices:
        return entry | {"truth_is_empty": True}
    if step.empty:
        rows = [((0 * ONE,) * outer.n, -ONE)]

    def margin(X: Polytope, row: Row) -> Any:
        return (row[1] - X.support(row[0])) / (dot(map(abs, row[0]), [ONE] * X.n) or ONE)

    least = min(margin(outer, row) for row in rows)
    if not step.empty:
        widths = zip(step.lower, step.upper, outer.lower, outer.upper, strict=True)
        ratios = [nearest((rational(b) - rational(a)) / (d - c)) for a, b, c, d in widths if d > c]
        entry |= {"margin": nearest(least), "width_ratio": max(ratios, default=None), "epsilon": step.epsilon}
    if least >= 0:
        return entry
    if inner.vertices and margin(inner, row := min(rows, key=lambda row: margin(inner, row))) < 0:
        return entry | {"verdict": "lost", "lost_point": list(map(str, inner.farthest(row[0])))}
    return entry | {
        "verdict": "undecided",
        "reason": "the set's edge lies between the inner and the outer set",
    }
