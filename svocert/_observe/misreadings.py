"""Ways of reading a log that may remove its conflict: a column that wraps around, or an input that is delayed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from exact.base.rational import Q, nearest, rational
from exact.model.problem import ProblemData, Sample
from svocert._bank.settings import Settings
from svocert._files.logs.columns import default_names
from svocert._files.notes import Misreading
from svocert._model.log import Log
from svocert._model.reading import first_row, rows_for
from svocert._observe.trials import all_discarded

_TURNS = (Q(360), rational(repr(2 * math.pi)))
_LONGEST_DELAY, _LONGEST_ADVANCE = 200, 20
_DELAYS_TRIED = 12
"""For each input, so many delays are tried, the likeliest first."""


def misreading(problem: ProblemData, log: Log, steps: int, settings: Settings) -> Misreading | None:
    """Return a key of [log] with which some region survives about so many steps, where the log as it is leaves none."""
    logged = list(islice(log._logged(), rows_for(problem, steps)))
    samples = list(log._samples(problem, steps))

    def read_as(own: ProblemData, rows: Sequence[Sample]) -> list[Sample]:
        return list(Log._read(own, rows.__iter__)._samples(own))

    if turns := dict(_wraps(problem, samples)):
        wrap = tuple((dict(problem.columns.wrap) | turns).items())
        other = replace(problem, columns=replace(problem.columns, wrap=wrap))
        if not all_discarded(other, read_as(other, logged), settings):
            return Misreading("wrap", {name: nearest(turn) for name, turn in turns.items()})
    for delay in _delays(problem, samples):
        total = dict(problem.columns.delay)
        total |= {name: total.get(name, 0) + rows for name, rows in delay.items()}
        other = replace(problem, columns=replace(problem.columns, delay=tuple(total.items())))
        shifted = read_as(other, logged)
        if all_discarded(other, shifted, settings):
            continue
        # A delay drops the first rows or the last, and the conflict must not have been in those alone.
        dropped = max(0, first_row(other) - first_row(problem))
        if all_discarded(problem, read_as(problem, logged[dropped:])[: len(shifted)], settings):
            return Misreading("delay", {name: total[name] for name in delay})
    return None


def _wraps(problem: ProblemData, samples: Sequence[Sample]) -> Iterator[tuple[str, Q]]:
    """Yield each output that spans about one turn, and jumps by most of it."""
    for j, name in enumerate(default_names(problem)["outputs"]):
        values = [y for sample in samples if (y := sample.y[j]) is not None]
        jump = max((abs(b - a) for a, b in pairwise(values)), default=Q(0))
        for turn in _TURNS:
            if 3 * turn <= 5 * jump and 10 * (max(values) - min(values)) <= 11 * turn:
                yield name, turn


def _delays(problem: ProblemData, samples: Sequence[Sample]) -> Iterator[dict[str, int]]:
    """Yield delays in rows, of all inputs together and of each alone, the likeliest first."""
    names = default_names(problem)["inputs"]
    groups = [list(range(len(names))), *([i] for i in range(len(names)) if len(names) > 1)] if names else []
    u = np.array([[nearest(v) for v in sample.u[: problem.inputs]] for sample in samples])
    y = np.array([[np.nan if v is None else nearest(v) for v in sample.y] for sample in samples])
    shifts = range(-min(_LONGEST_ADVANCE, len(samples) // 4), min(_LONGEST_DELAY, len(samples) // 2) + 1)
    ranked = []
    for group in groups:
        misfits = (
            (_misfit(u, y, group, shift, problem.n), abs(shift), shift, group) for shift in shifts if shift
        )
        ranked += sorted(misfits)[:_DELAYS_TRIED]
    for *_, shift, group in sorted(ranked):
        yield {names[i]: shift * problem.rate for i in group}


def _misfit(u: np.ndarray, y: np.ndarray, group: list[int], shift: int, order: int) -> float:
    """Return the mean square error of a regression of y(k) on the last `order` outputs and inputs, some shifted."""
    k = np.arange(order + max(shift, 0), len(y) + min(shift, 0))
    late = np.isin(np.arange(u.shape[1]), group)
    past = [np.where(late, u[k - lag - shift], u[k - lag]) for lag in range(1, order + 1)]
    table = np.column_stack([y[k], *past, *(y[k - lag] for lag in range(1, order + 1)), np.ones(len(k))])
    target, regressors = np.hsplit(table[np.isfinite(table).all(axis=1)], [y.shape[1]])
    if len(target) <= regressors.shape[1]:
        return math.inf
    weights, *_ = np.linalg.lstsq(regressors, target, rcond=None)
    return float(np.square(target - regressors @ weights).sum() / (len(target) - regressors.shape[1]))
