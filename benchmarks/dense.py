"""Random dense plants: the boxes against the smallest, and the window's solver beside HiGHS."""

import time
from typing import NamedTuple
from unittest import mock

import highspy
import numpy as np
import peers
import plants
from scipy import sparse

import svocert
from float_impl.window.simplex import Budget, Simplex
from svocert.testing import matrices

STATES = 3, 4, 6, 8, 10, 14, 20
STEPS, COMPARED = 60, (29, 44, 59)


def shapes(n):
    """Return the numbers of (sensors, disturbances): few and many of each."""
    few = 1 if n == 3 else 2
    return (few, few), (few, n), (n, few), (n, n)


class Figures(NamedTuple):
    ratios: np.ndarray
    """Each width over the smallest box's, at the compared steps."""
    seconds: float
    budget: Budget


def observed(problem, ys):
    """Return the observer after `ys`, and its estimates."""
    observer, estimates = svocert.Observer(problem), []
    for y in ys:
        estimates.append(observer.update(y))
        observer.predict()
    return observer, estimates


def smallest_widths(problem, ys, method):
    """Return the widths after `ys`, from one program over all of them."""
    lower, upper = peers.trajectory_box(matrices(problem), np.zeros((len(ys), 0)), np.array(ys), method)
    return upper - lower


def figures(n, sensors, disturbances, seed):
    problem = plants.dense(n, sensors, disturbances, seed)
    ys = plants.outputs(problem, STEPS)
    start = time.process_time()
    observer, estimates = observed(problem, ys)
    seconds = time.process_time() - start
    # With 20 sensors the simplex method of HiGHS takes many minutes over the whole log.
    compared, method = (COMPARED, "choose") if sensors < 20 else (COMPARED[:1], "ipm")
    ratios = [
        (estimates[k].upper - estimates[k].lower) / smallest_widths(problem, ys[: k + 1], method)
        for k in compared
    ]
    return Figures(np.array(ratios), seconds, observer._observer._engines[0]._budget)


def tightness(n, sensors, disturbances):
    """Return the mean and worst ratio, the ms a step, and the share of solves that stop short, over a few plants."""
    found = [figures(n, sensors, disturbances, seed) for seed in range(3 if n <= 10 else 1)]
    ratios = np.array([one.ratios for one in found])
    short = sum(one.budget.stopped_short for one in found) / sum(one.budget.solves for one in found)
    return ratios.mean(), ratios.max(), 1000 * np.mean([one.seconds for one in found]) / STEPS, short


def last_program(problem):
    """Return the rows and the objectives of the program for the last box of a log."""
    with mock.patch.object(Simplex, "maximise", autospec=True, side_effect=Simplex.maximise) as spy:
        observed(problem, plants.outputs(problem, 30))
    calls = [(call.args[0]._rows, call.args[1]) for call in spy.call_args_list]
    return [(rows, costs) for rows, costs in calls if rows.lazy.any() and len(costs) == 2 * problem.shape[0]][
        -1
    ]


def beside_highs(n, sensors, disturbances):
    """Return the program's size, then the pivots for each side and the ms for all sides: ours, and those of HiGHS."""
    rows, objectives = last_program(plants.dense(n, sensors, disturbances, 0))
    start = time.process_time()
    answers = Simplex(*rows).maximise(objectives)
    ours = time.process_time() - start

    R, size, solver, pivots = sparse.csr_array(rows.R), rows.R.shape[1], highspy.Highs(), []
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    start = time.process_time()
    solver.addVars(size, -np.ones(size), np.ones(size))
    solver.addRows(len(rows.R), rows.low, rows.high, R.nnz, R.indptr, R.indices, R.data)
    for c, point in zip(objectives, answers.points, strict=True):
        solver.changeColsCost(size, np.arange(size), -c)
        solver.run()
        pivots.append(solver.getInfo().simplex_iteration_count)
        assert abs(c @ point + solver.getObjectiveValue()) < 1e-5, "the optima differ"
    theirs = time.process_time() - start
    return f"{len(rows.R)} × {size}", answers.pivots.mean(), np.mean(pivots), 1000 * ours, 1000 * theirs
