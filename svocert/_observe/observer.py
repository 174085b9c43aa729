"""The online observer."""

import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exact.base.errors import InputError, LimitReached, place
from exact.base.rational import ZERO, Q, Vector, dot, fraction, rational
from exact.lp.program import Optimal
from exact.lp.solver import maximise
from exact.model.facts import Step
from exact.model.problem import Sample, Signals
from svocert._bank.region import INTERRUPTED, RegionObserver
from svocert._bank.settings import Settings
from svocert._base.values import instance, is_list, listed, table, vector
from svocert._model.bounds import with_bounds
from svocert._model.log import Log, measurement
from svocert._model.problem import Problem
from svocert._model.reading import Unwrapping


class Estimate:
    """The set H x ≤ h at step `k`, with its bounding box.

    The arrays hold doubles from the float engine and `Fraction`s from the others. The empty set is the
    row 0·x ≤ −1, with the box from +∞ to −∞.
    """

    __slots__ = ("_n", "_step", "k")

    def __init__(self, k: int, n: int, step: Step) -> None:
        self.k, self._n = k, n
        self._step = (
            Step([], [[0.0] * n], [-1.0], [np.inf] * n, [-np.inf] * n, empty=True) if step.empty else step
        )

    @property
    def is_empty(self) -> bool:
        """Whether the region is discarded."""
        return self._step.empty

    @property
    def lower(self) -> NDArray[Any]:
        """The least value of each state."""
        return _array(self._step.lower)

    @property
    def upper(self) -> NDArray[Any]:
        """The greatest value of each state."""
        return _array(self._step.upper)

    @property
    def H(self) -> NDArray[Any]:
        """The normals, one in each row."""
        return _array([v for row in self._step.H for v in row]).reshape(-1, self._n)

    @property
    def h(self) -> NDArray[Any]:
        """The offsets."""
        return _array(self._step.h)

    @property
    def epsilon(self) -> float:
        """ε*(k): the most that was added to any offset, for a normal whose magnitudes sum to 1."""
        return self._step.epsilon

    @property
    def form(self) -> str | None:
        """From a rational engine: "polytope" if H x ≤ h is its whole set, "box" or "bracket" if it only holds that."""
        return self._step.form

    def support(self, c: Any) -> Fraction:
        """Return the largest value of c·x, exactly.

        From `Observer(engine="exact")` with no parameter in A, L or the outputs, and none that is constant, it is the
        largest over all possible states, whatever the `form`. Otherwise it is an upper bound on that: from the float
        engine, or from a stored set, the largest over H x ≤ h.
        """
        with place("c"):
            direction = vector(c, self._n, "state", rational)
        step = self._step
        if step.support:
            return fraction(step.support(direction))
        answer = maximise(
            [(tuple(map(rational, a)), rational(b)) for a, b in zip(step.H, step.h, strict=True)], direction
        )
        if not isinstance(answer, Optimal):
            raise InputError("support: the set is empty")
        return fraction(answer.value)

    def contains(self, x: Any) -> bool:
        """Tell, in exact arithmetic, whether `x` lies in the set."""
        with place("x"):
            point = vector(x, self._n, "state", rational)
        rows = zip(self._step.H, self._step.h, strict=True)
        return all(dot(map(rational, c), point) <= rational(b) for c, b in rows)

    def __repr__(self) -> str:
        if self.is_empty:
            return f"<Estimate at {self.k}: empty>"
        return f"<Estimate at {self.k}: from {self.lower.astype(float)} to {self.upper.astype(float)}>"


def _read(name: str, value: Any, length: int, what: str, read: Callable[[Any], Any]) -> tuple[Any, ...]:
    """Read a vector; a list of numbers, the usual case, takes the short way."""
    if type(value) is list and len(value) == length:
        try:
            return tuple(map(read, value))
        except InputError:
            pass
    with place(name):
        return vector(value, length, what, read)


def _array(values: Any) -> NDArray[Any]:
    if isinstance(values[0], float | Fraction):
        return np.array(values)
    return np.array([fraction(v) for v in values], dtype=object)


class Observer:
    """A set-valued observer for one region. Call `update` and `predict` in turn, `update` first.

    The options are those of `run`. With `record`, the samples are kept as `log`, and `run` on that log
    certifies the same sets.
    """

    def __init__(
        self,
        problem: Problem,
        region: str | None = None,
        *,
        engine: str = "float",
        enlargement: str = "rigorous",
        effort: float = 1.0,
        method: str = "auto",
        sampling: str = "sound",
        record: bool = False,
    ) -> None:
        self._problem = data = instance(problem, Problem, "problem")._data
        settings = Settings.read(engine, enlargement, effort, method, sampling)
        self._region = data.region(region).name
        self._observer = RegionObserver(data, data.region(region), settings, prove=False)
        self._recorded: list[Sample] | None = [] if record else None
        self._previous: Sample | None = None
        self._current: Sample | None = None
        self._k, self._last = 0, Step([])
        self._failure: str | None = None
        self._warned, self._unwrapping = False, Unwrapping(data)
        if data.columns.delay:
            warnings.warn(
                "an Observer does not apply [log] delay: give it each value at the step to which it belongs",
                stacklevel=2,
            )

    def __repr__(self) -> str:
        return f"<Observer of region {self._region}, at step {self._k}>"

    def update(
        self, y: Any, u: Any = None, *, signals: Mapping[str, Any] | None = None, t: Any = None
    ) -> Estimate:
        """Take the measurement y(k), and return the set of states at k.

        None or NaN is a missing measurement. `u` is u(k), needed only if D is not zero. `signals` gives
        the values at k of the log columns that the entries or the bounds name,
        and `t` the time if `sample_time` is "log". Raises `LimitReached` if the
        engine outgrows its budget; the observer cannot go on after that, nor after an interruption.
        Warns, once, if a linear program stops short of its optimum.
        """
        data = self._problem
        if self._failure:
            raise LimitReached(self._failure)
        if self._current is not None:
            raise InputError("update: call predict before the next update")
        outputs = _read(
            "y", [None] * len(data.noise) if y is None else y, len(data.noise), "output", measurement
        )
        values = self._signals(signals)
        plant = data.plant_at(values)
        if u is None and data.inputs and plant.direct:
            raise InputError("update: D is not zero, so it needs u as well as y")
        inputs = () if u is None else self._inputs(u, 1)
        sample = Sample(inputs, outputs, None, values, self._time(t))
        if data.signal_bounds or data.columns.wrap:
            with place("signals"):
                with_bounds(data, sample)  # A refusal must leave the turns as they were.
            sample = with_bounds(data, self._unwrapped(sample))
        # A step that is cut short leaves some cells ahead of others, so it can never be repeated.
        self._failure = INTERRUPTED
        if not self._last.empty:
            try:
                self._last = self._observer.step(self._previous, sample).step
            except LimitReached as error:
                self._failure = str(error)
                raise
        self._current, self._failure = sample, None
        if not self._warned and self._observer.shortfall:
            self._warned = True
            warnings.warn(self._observer.shortfall, stacklevel=2)
        return Estimate(self._k, data.n, self._last)

    def predict(self, u: Any = None) -> None:
        """Apply u(k), which acts from k to k+1; with two rates, one row for each input sample.

        If `update` was not called at this step, its measurement counts as missing.
        """
        data = self._problem
        inputs = self._inputs([] if u is None else u, data.rate)
        if self._current is None:
            self.update(None, inputs[: data.inputs])
        current = self._current
        assert current is not None
        if data.columns.wrap:
            inputs = tuple(v for row in self._input_rows(inputs) for v in self._unwrapped(Sample(row, ())).u)
        if current.u != inputs[: len(current.u)]:
            raise InputError("predict: u differs from the u that update was given at this step")
        self._previous, self._current = current._replace(u=inputs), None
        self._k += 1
        if self._recorded is not None:
            self._recorded.append(self._previous)

    @property
    def method(self) -> str:
        """The method in use: "hull", "split" or "printed"."""
        return self._observer.settings.method

    @property
    def cells(self) -> list[dict[str, tuple[Fraction, Fraction]]]:
        """The boxes of parameter values that remain: the region itself, unless they are constant."""
        sides = [[(fraction(low), fraction(high)) for low, high in box] for box in self._observer.boxes]
        return [dict(zip(self._problem.parameters, box, strict=True)) for box in sides]

    @property
    def outliers(self) -> list[int]:
        """The steps whose samples are proved to be outliers."""
        return sorted(self._observer.known.outliers)

    @property
    def onset(self) -> tuple[int, int] | None:
        """For a fault: the first and last steps during which it may have set in; None if it may be still to come."""
        return self._observer.known.onset

    @property
    def log(self) -> Log:
        """The samples so far. An input that has not been applied yet is recorded as zero."""
        if self._recorded is None:
            raise InputError("log: create the observer with record=True")
        data, rows = self._problem, list[Sample]()
        for sample in self._recorded:
            for i, u in enumerate(self._input_rows(sample.u)):
                rows.append((data.unmeasured(sample) if i else sample)._replace(u=u))
        if last := self._current:
            rows.append(last._replace(u=last.u or (ZERO,) * data.inputs))
        return Log._of(data, rows.__iter__)

    def _input_rows(self, inputs: Vector) -> list[Vector]:
        width = self._problem.inputs
        return [inputs[i * width : (i + 1) * width] for i in range(self._problem.rate)]

    def _unwrapped(self, row: Sample) -> Sample:
        said = len(self._unwrapping.warnings)
        row = self._unwrapping.row(row, self._k)
        for warning in self._unwrapping.warnings[said:]:
            warnings.warn(warning, stacklevel=3)
        return row

    def _inputs(self, u: Any, rate: int) -> Vector:
        width = self._problem.inputs
        if rate > 1 and width > 1 and any(is_list(row) and len(row) != width for row in listed(u)):
            raise InputError(f"u: needs {rate} rows, one for each input sample, of {width} inputs")
        flat = u if rate == 1 else [v for row in listed(u) for v in listed(row)]
        return _read("u", flat, rate * width, "input" if rate == 1 else "input sample", rational)

    def _time(self, t: Any) -> Q | None:
        if (t is None) == self._problem.irregular:
            raise InputError('update: give t if, and only if, sample_time is "log"')
        if t is None:
            return None
        with place("t"):
            now = rational(t)
            if self._previous and self._previous.t is not None and now < self._previous.t:
                raise InputError("is before the time of the last sample")
        return now

    def _signals(self, signals: Mapping[str, Any] | None) -> Signals:
        names = self._problem.columns.signals
        if not names and signals is None:
            return ()
        with place("signals"):
            given = table({} if signals is None else signals, names)
            if absent := [name for name in names if name not in given]:
                raise InputError(f"{absent[0]} is missing")
            optional = self._problem.optional_signals
            return tuple(
                (measurement if i in optional else rational)(given[name]) for i, name in enumerate(names)
            )
