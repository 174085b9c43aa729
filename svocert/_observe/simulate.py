"""Seeded logs whose disturbance and noise keep to their bounds exactly."""

import random
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from flint import fmpq_mat

from exact.base.deadline import check_limit
from exact.base.errors import InputError, LimitReached, place
from exact.base.rational import (
    ONE,
    ZERO,
    Matrix,
    Q,
    Vector,
    add,
    apply,
    axes,
    binary_order,
    dot,
    power_of_two,
    rational,
    scale,
)
from exact.lp.combinations import maximiser
from exact.model.initial import from_inequalities
from exact.model.point_sampling import held_step
from exact.model.problem import InitialSet, ProblemData, Sample
from exact.model.ratios import value as value_at
from float_impl.base.rounding import doubles
from svocert._base.progress import limited
from svocert._base.values import choice, count, instance, listed, table, vector
from svocert._files.base.text import PathName
from svocert._files.logs.clock import Clock
from svocert._files.logs.reader import file_rows
from svocert._model.bounds import with_bounds
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._model.reading import Unwrapping, delayed
from svocert._model.scope import Scope

_BITS = 512
_GRID = power_of_two(_BITS)


@limited
def simulate(
    problem: Problem,
    true: Mapping[str, Any] | None = None,
    *,
    steps: int = 100,
    seed: int = 0,
    x0: Any = None,
    amplitude: Any = 1,
    inputs: PathName | None = None,
    noise: str = "uniform",
    period: Any = None,
    outliers: Any = (),
    onset: int | None = None,
    then: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
) -> Log:
    """Return a log of `steps` samples with true states, for the parameter values `true`.

    Parameters
    ----------
    x0 : the initial state; by default a random point of the initial set
    amplitude : each input is uniform within ± this, and held for one observer step
    inputs : a file that gives the inputs and the signals instead
    noise : "uniform", or "extreme" to put disturbance and noise on their bounds
    period : if `sample_time` is "log" and there is no file of inputs, the steps last this long, give or take 30%;
        by default a fifth of the plant's fastest time constant
    outliers : the steps whose samples are off by 10 to 30 times the noise bounds
    onset, then : from this step on, these parameters have these values
    """
    data, steps = instance(problem, Problem, "problem")._data, count(steps, 1, 10**9, "steps")
    p = true_values(data, true)
    draws = Draws(count(seed, 0, 2**64, "seed"), choice(noise, ("uniform", "extreme"), "noise") == "extreme")
    with place("amplitude"):
        size = rational(amplitude)
    if inputs is None and data.columns.signals:
        raise InputError("the problem names columns of the log; give their values with --inputs")
    clock = Clock(None)
    drive = list(
        random_inputs(data, size, steps, draws)
        if inputs is None
        else islice(_inputs_from(inputs, data, clock), steps * data.rate)
    )
    if period is not None and (inputs is not None or not data.irregular):
        raise InputError('period: needs sample_time = "log", and no file of inputs')
    if data.irregular and inputs is None:
        drive = list(_timed(drive, _usual_period(data, p, period), draws))
    if (onset is None) != (then is None):
        raise InputError(
            "onset and then go together: the step at which a fault sets in, and its parameter values"
        )
    fault = (
        None
        if onset is None
        else (count(onset, 0, steps - 1, "onset"), true_values(data, {**(true or {}), **table(then)}))
    )
    spikes = {count(k, 0, steps - 1, "outliers") * data.rate for k in listed(outliers)}
    rows = list(trajectory(data, p, start(data, x0, draws), drive, draws, fault))
    log = Log._of(
        data,
        [
            _spiked(row, data.noise_at(row), draws) if k in spikes else row for k, row in enumerate(rows)
        ].__iter__,
    )
    log.warnings += tuple(f"{inputs}: {remark}" for remark in clock.remarks)
    return log


def _inputs_from(path: PathName, problem: ProblemData, clock: Clock) -> Iterator[Sample]:
    """Yield a file's inputs and signals, read as a log's are."""
    rows = file_rows(path, problem, clock, outputs=False, test=partial(with_bounds, problem))
    own = Unwrapping(problem).rows(delayed(problem, rows) if problem.columns.delay else rows)
    return map(partial(with_bounds, problem), own)


def _spiked(row: Sample, noise: Vector, draws: "Draws") -> Sample:
    """Move each measurement by 10 to 30 times its noise bound, or by 10 to 30 if that is zero."""
    jumps = [
        (bound or 1) * (10 + 20 * abs(draw)) * (1 if draw >= 0 else -1)
        for bound in noise
        for draw in [draws.unit()]
    ]
    return row._replace(
        y=tuple(None if y is None else y + jump for y, jump in zip(row.y, jumps, strict=True))
    )


def random_inputs(problem: ProblemData, amplitude: Q, steps: int, draws: "Draws") -> Iterator[Sample]:
    """Yield rows whose inputs are uniform within ± `amplitude`, each held for one observer step."""
    for _ in range(steps):
        yield from [Sample(tuple(amplitude * draws.unit() for _ in range(problem.inputs)), ())] * problem.rate


def _usual_period(problem: ProblemData, p: Vector, period: Any) -> Q:
    if period is not None:
        with place("period"):
            return Scope(None).positive(period)
    fastest = np.abs(np.linalg.eigvals(doubles(problem.plant.at(p))[:, : problem.n])).max()
    return shortened(rational(0.2 / max(fastest, 0.2)), 1)


def _timed(rows: Iterable[Sample], period: Q, draws: "Draws") -> Iterator[Sample]:
    """Give the rows times that are `period` apart, give or take 30%, in steps of 1% of it."""
    t = ZERO
    for row in rows:
        yield row._replace(t=t)
        t += period * (100 + (30 * draws.unit()).floor()) / 100


def true_values(problem: ProblemData, true: Mapping[str, Any] | None) -> Vector:
    """Read one value for each parameter."""
    with place("true parameter values"):
        given = table(true or {}, problem.parameters)
        if absent := [name for name in problem.parameters if name not in given]:
            raise InputError(f"{absent[0]} is missing; give it as --true {absent[0]}=VALUE")
        p = tuple(rational(given[name]) for name in problem.parameters)
        if not value_at(problem.plant.features.denominator, p):
            raise InputError("they make a denominator zero")
        return p


class Draws:
    """Random decimals of six digits."""

    def __init__(self, seed: int | str, extreme: bool) -> None:
        self._random, self._extreme = random.Random(seed), extreme

    def unit(self) -> Q:
        """Return a number from −1 to 1."""
        return Q(int(self._random.random() * 2_000_001) - 10**6, 10**6)

    def within(self, bounds: Vector) -> Vector:
        """Return one number within ± each bound."""
        return tuple((b if self.unit() >= 0 else -b) if self._extreme else b * self.unit() for b in bounds)


def start(problem: ProblemData, x0: Any, draws: Draws) -> Vector:
    """Return `x0`, which must lie in the initial set, or a random point of that set."""
    if x0 is None:
        initial = problem.initial
        if problem.constraints:
            initial = from_inequalities(*zip(*initial.rows, *problem.constraints, strict=True))
        return _inside(initial, draws)
    with place("x0"):
        point = vector(x0, problem.n, "state", rational)
        if any(dot(c, point) > b for c, b in problem.initial.rows):
            raise InputError("lies outside the initial set")
    return point


def _inside(initial: InitialSet, draws: Draws) -> Vector:
    for _ in range(100):
        point = tuple(
            (a + b + (b - a) * draws.unit()) / 2 for a, b in zip(initial.lower, initial.upper, strict=True)
        )
        if all(dot(c, point) <= b for c, b in initial.rows):
            return point
    point = initial.lower
    for i, c in enumerate(axes(len(point))):
        corner = maximiser(initial.rows, c)
        assert corner is not None
        point = add(point, add(corner, point, -ONE), (2 + draws.unit()) / 4 if i else ONE)
    return point


def shortened(value: Q, digits: int) -> Q:
    """Round to about that many significant digits."""
    unit = Q(10) ** (binary_order(value) * 30103 // 100000 - digits) if value else ONE
    return (value / unit + Q(1, 2)).floor() * unit


def _flat(problem: ProblemData, M: Matrix) -> bool:
    """Tell whether the sets may have no interior, so that a rounded state would fall outside them."""
    n, first = problem.n, problem.n + problem.inputs
    if not all(problem.noise) or not problem.disturbance:
        return True
    A = fmpq_mat([list(row[:n]) for row in M])
    reached = fmpq_mat(
        [[v * b for v, b in zip(row[first:-1], problem.disturbance, strict=True)] for row in M]
    )
    columns: list[Any] = []
    for _ in range(n):
        columns += reached.transpose().tolist()
        if fmpq_mat(columns).rank() == n:
            return False
        reached = A * reached
    return True


class TruePlant:
    """A plant with fixed parameters, driven by seeded draws.

    The state is exact while its numbers are short, and for much longer if the sets may be flat. From
    then on it is rounded, and the draws stay a hair inside their bounds to leave room for that.
    """

    def __init__(self, problem: ProblemData, p: Vector, x: Vector, draws: Draws) -> None:
        self._problem, self._p, self._x, self._draws = problem, p, x, draws
        self._longest = 0 if problem.sampling else 6000 if _flat(problem, problem.plant.at(p)) else 130
        self._rows, self._d = 0, scale(problem.disturbance, ZERO)
        self._free = bool(problem.sampling and problem.sampling.disturbance == "free")
        self._slices = 8 if self._free and problem.rate == 1 else 1
        self.become(p)

    def become(self, p: Vector) -> None:
        """Take these parameter values from now on."""
        problem, self._p = self._problem, p
        self._matrix = problem.plant.at(p)
        if problem.sampling and not problem.irregular:
            self._matrix = held_step(
                problem.plant, p, problem.sampling.period / problem.rate / self._slices, _BITS
            )

    @property
    def _room(self) -> Q:
        return ONE if self._longest else 1 - Q(1, 10**12)

    def measure(self, row: Sample, with_state: bool = True) -> Sample:
        """Return the log's row for now, given its inputs and signals."""
        problem, x, noise = self._problem, self._x, self._problem.noise_at(row)
        if not self._longest and not all(noise):
            raise LimitReached(
                f"with zero noise the outputs must be exact, and from row {self._rows} they are too long"
            )
        if any(dot(c, x) > b for c, b in problem.constraints):
            raise InputError(
                f"the simulated state leaves [constraints] at row {self._rows}; choose other inputs, x0 or steps"
            )
        clean = apply(problem.plant_at(row.signals).output_at(self._p), (*x, *row.u, ONE))
        if row.bounds:
            clean = add(clean, row.bounds.noise_centre)
        y = add(clean, self._draws.within(scale(noise, self._room)))
        if self._longest:
            return row._replace(y=y, x=x)
        digits = max(0, *(binary_order(v) * 30103 // 100000 for v in x))
        short = tuple(shortened(v, 17 + digits) for v in y)
        limits = scale(noise, (1 + self._room) / 2)
        fits = all(abs(a - b) <= bound for a, b, bound in zip(short, clean, limits, strict=True))
        state = tuple(shortened(v, 30 + digits) for v in x) if with_state else None
        return row._replace(y=short if fits else y, x=state)

    def advance(self, row: Sample, period: Q | None = None) -> None:
        """Apply one row's input, which lasts `period` if the sampling is irregular."""
        problem = self._problem
        if period is not None:
            self._matrix = held_step(problem.plant, self._p, period / self._slices, _BITS)
        M = problem.plant_at(row.signals).at(self._p) if problem.matrices_vary else self._matrix
        for _ in range(self._slices):
            if self._free or self._rows % problem.rate == 0:
                self._d = self._draws.within(scale(problem.disturbance_after(row), self._room))
            x = apply(M, (*self._x, *row.u, *self._d, ONE))
            if self._longest and max(v.height_bits() for v in x) > self._longest:
                self._longest = 0
            self._x = x if self._longest else tuple((v * _GRID).floor() / _GRID for v in x)
        self._rows += 1
        if max(map(binary_order, self._x)) > 300:
            raise LimitReached(f"the state grows beyond 1e90 at row {self._rows}; simulate fewer steps")


def trajectory(
    problem: ProblemData,
    p: Vector,
    x: Vector,
    drive: Iterable[Sample],
    draws: Draws,
    fault: tuple[int, Vector] | None = None,
) -> Iterator[Sample]:
    """Yield the rows of a log. With two rates, only the first row of each sample is measured.

    A `fault` is a step, and the parameter values from then on.
    """
    plant, last = TruePlant(problem, p, x, draws), None
    for k, row in enumerate(drive):
        if last:
            plant.advance(last, problem.period(last, row) if problem.irregular else None)
        check_limit()
        if fault and k == fault[0] * problem.rate:
            plant.become(fault[1])
        yield problem.unmeasured(row) if k % problem.rate else with_bounds(problem, plant.measure(row))
        last = row
