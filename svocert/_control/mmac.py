"""The closed loop in simulation."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from certificates import writer
from exact.base.deadline import TimeUp, check_limit, share_of_limit, until
from exact.base.errors import InputError, LimitReached, place
from exact.base.rational import ONE, ZERO, rational
from exact.model.problem import Sample
from svocert._base.progress import limited, progress
from svocert._base.values import choice, count, instance
from svocert._control import design as designing
from svocert._control.design_file import Design
from svocert._control.designer import span
from svocert._control.supervisor import AllDiscarded, LoopResult, Supervisor
from svocert._files.base.text import PathName
from svocert._model.problem import Problem
from svocert._observe.simulate import Draws, TruePlant, start, true_values
from svocert._verify.about import design_difference


@limited
def mmac(
    problem: Problem,
    true: Mapping[str, Any] | None = None,
    out: PathName | None = None,
    *,
    design: Design | None = None,
    seed: int = 0,
    duration: Any = None,
    x0: Any = None,
    probe: Any = None,
    separation: Any = None,
    noise: str = "uniform",
    effort: float = 1.0,
    method: str = "auto",
    force: bool = False,
    time_limit: float | None = None,
) -> LoopResult:
    """Simulate MMAC-SVO on the plant with the parameter values `true`, and certify the run.

    Parameters
    ----------
    design : from `design` or `load_design`; by default one is made now
    duration, x0, probe : by default from the problem's `mmac` table; else 20 samples, a random state, none
    separation : the folder or the result of `separate`, whose input is applied first; there is then no probe
    noise : "uniform", or "extreme" to put disturbance and noise on their bounds
    effort, method : as for `run`
    """
    p = true_values(instance(problem, Problem, "problem")._data, true)
    design = designing.design(problem, curves=False) if design is None else instance(design, Design, "design")
    if other := _difference(problem, design.problem):
        raise InputError(f"the design was made for another problem: its {other} differ")
    weights = design.problem._design.weights.tolist()
    for region in design._record.regions:
        if region.name in problem._design.controllers and (
            other := design_difference(problem, region.name, region.controller, weights)
        ):
            raise InputError(f"the design was made for another problem: region {region.name!r}: {other}")
    if probe is None:
        probe = problem._loop.probe if separation is None else 0
    supervisor = Supervisor(
        design, probe=probe, seed=seed, effort=effort, method=method, separation=separation
    )
    with until(share_of_limit(0.15)):  # The rest is for the proofs and their check.
        finished = drive(supervisor, problem, p, seed, duration, x0, noise)
    return supervisor._save(out, force, dict(zip(problem.parameters, p, strict=True)), finished)


def _difference(mine: Problem, theirs: Problem) -> str | None:
    """Name what keeps a design for `theirs` from serving `mine`."""
    first, second = (writer.statement(replace(one._data, regions=())) for one in (mine, theirs))
    if first != second:
        return "matrices, bounds or initial states"
    own, designed = mine._data.regions, theirs._data.regions
    partitioned = len(own) == 1 and mine._design.percent and own[0].box == span(designed)
    if own != designed and not partitioned:
        return "regions"
    return None if mine._design.weights.tolist() == theirs._design.weights.tolist() else "weights"


def drive(
    supervisor: Supervisor, problem: Problem, p: Any, seed: int, duration: Any, x0: Any, noise: str
) -> bool:
    """Run the supervisor against a simulated plant, to the end or until no region is left.

    False if the time limit came first.
    """
    data, options = problem._data, problem._loop
    period = data.sample_time or ONE
    with place("duration"):
        length = rational(duration) if duration is not None else options.duration or 20 * period
        if duration is None and length <= supervisor._open_steps * period:
            length += supervisor._open_steps * period
        rows = (
            count(int((length / period + ONE / 2).floor()), 1, 10**7 // data.rate, "observer samples")
            * data.rate
            + 1
        )
    draws = Draws(count(seed, 0, 2**64, "seed"), choice(noise, ("uniform", "extreme"), "noise") == "extreme")
    plant = TruePlant(data, p, start(data, options.x0 if x0 is None else x0, draws), draws)
    with progress("simulating", rows) as tick, suppress(AllDiscarded):
        for row in range(rows):
            sample = plant.measure(Sample((ZERO,) * data.inputs, ()), with_state=row % data.rate == 0)
            u = supervisor._step(sample.y, sample.x)
            if not abs(u).max() < 1e80:
                raise LimitReached(
                    f"the loop diverges at row {row}, although {supervisor.selected!r} is not discarded"
                )
            plant.advance(Sample(tuple(map(rational, u.tolist())), ()))
            tick()
            try:
                check_limit()
            except TimeUp:
                return row + 1 == rows
    return True
