"""The rational engines beyond two states, in processor time."""

import sys
import time

import numpy as np
import plants

import svocert
from exact.base.rational import axes, dot, rational
from exact.model.vertex_models import corner_model
from exact.support.stage import ExactStep
from exact.support.window import ExactWindow

sys.path.append(str(plants.ROOT / "tests" / "helpers"))
import qsopt

STEPS = 240
SAMPLED = (0, 59, 119, 179, 239)


def _stages(problem, log):
    data, stages, previous = problem._data, [], None
    model = corner_model(data, data.plant, data.regions[0].box)
    for sample in log._samples(data):
        strips = data.strips_of(sample)
        stages.append(
            stages[-1].following(model, previous.u, strips)
            if stages
            else ExactStep.first(data.initial, strips)
        )
        previous = sample
    return stages


def _qsopt_seconds(stages, estimate):
    """Return the time for all sides of one step, each from a program over the log so far. They must equal ours."""
    window, seconds = ExactWindow(stages), 0.0
    ours = [side for low, high in zip(estimate.lower, estimate.upper, strict=True) for side in (high, -low)]
    for c, side in zip(axes(len(estimate.lower)), ours, strict=True):
        answer = qsopt.solve(window.program, window.objective(c), timeout=300)
        assert answer.value + dot(c, window.newest.centre) == rational(side), "the sides differ"
        seconds += answer.seconds
    return seconds


def against_qsopt(problem, log):
    """Return the seconds of our whole run, of the check that is part of it, and of QSopt_ex for the same sides."""
    start = time.process_time()
    result = svocert.run(problem, log, engine="exact", witness=False)
    ran = time.process_time()
    assert result.exit_status == 0 and svocert.check(result.folder)
    checked = time.process_time()
    stages, estimates = _stages(problem, log), list(result.sets())
    sampled = [_qsopt_seconds(stages[: k + 1], estimates[k]) for k in SAMPLED]
    return ran - start, checked - ran, float(np.interp(range(STEPS), SAMPLED, sampled).sum())
