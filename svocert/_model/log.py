"""Logs: samples from a file, which are streamed, or from arrays."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, Self, TypeAlias

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Q, Vector, nearest, rational
from exact.model.problem import ProblemData, Sample
from svocert._base.values import instance, listed, table, vector
from svocert._files.base.text import PathName
from svocert._files.base.times import time_column
from svocert._files.log_writer import write_log
from svocert._files.logs.clock import Clock, TimeAxis
from svocert._files.logs.columns import Layout, default_names, folded, has_states
from svocert._files.logs.reader import file_rows
from svocert._files.logs.timeline import Timeline
from svocert._files.logs.totals import names_totals
from svocert._files.notes import Names, StepTimes
from svocert._model.bounds import with_bounds
from svocert._model.frames import by_names, cells, is_time
from svocert._model.problem import Problem
from svocert._model.reading import Unwrapping, as_logged, delayed, first_row

_KEPT_IN_MEMORY = 2000
_LARGEST_SWING = 1e5

Rows: TypeAlias = Callable[[], Iterator[Sample]]


def _number(value: Any) -> Q:
    """Read a cell that is not the time of its row."""
    if is_time(value):
        raise InputError(
            f"{quoted(str(value))} is a time, not a number; convert it to the problem's unit, as total_seconds() does"
        )
    return rational(value)


def measurement(value: Any) -> Q | None:
    """Read an output; None, NaN, pandas' NA or a masked value means that it is missing."""
    if not isinstance(value, float):
        value = cells(value)
        if getattr(value, "ndim", None) == 0:
            (value,) = listed(value)
    return None if value is None or (isinstance(value, float) and math.isnan(value)) else _number(value)


def _clock(problem: ProblemData) -> Clock:
    return Clock(problem.sample_time / problem.rate if problem.sample_time else None)


def _frame_clock(frame: Any, problem: ProblemData) -> Clock:
    """Follow the index of a pandas frame or series, or its time column."""
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    names = ["" if level.name is None else str(level.name) for level in levels]
    taken = {folded(name) for group in default_names(problem).values() for name in group}
    columns = list(levels)
    for name, column in frame.items() if frame.ndim == 2 else ():
        if folded(str(name)) not in taken:
            names.append(str(name))
            columns.append(column)
    spare, chosen = range(len(names)), problem.columns.time
    time = names.index(chosen) if chosen in names else time_column(names, spare)
    if time not in range(len(levels)):
        # Whatever its name, the index orders the rows.
        names[len(levels) - 1] = ""
    found, clock = Layout(names, [], [], [], [], time, spare), _clock(problem)
    for k, row in enumerate(zip(*columns, strict=True)):
        clock.tick(found, row, f"row {k}")
        if k == len(frame) - 1 and (label := next(filter(names_totals, row), None)):
            clock.remarks.append(
                f"row {k}: is read as a sample, but is labelled {quoted(label)}; drop a row of totals"
            )
    return clock


def _frames(arguments: Mapping[str, Any], problem: ProblemData) -> dict[str, Any]:
    """Return those arguments that come from pandas, if their index is to be watched."""
    if problem.columns.time == "" or problem.irregular:
        return {}
    return {name: v for name, v in arguments.items() if hasattr(getattr(v, "index", None), "nlevels")}


def _index_warnings(
    frames: Mapping[str, Any], clocks: Sequence[Clock], length: int, swing: float
) -> Iterator[str]:
    """Yield the warnings about the frames. Rows are paired by position."""
    said: set[str] = set()
    for name, clock in zip(frames, clocks, strict=True):
        for warning in clock.warnings(swing):
            if warning not in said:
                said.add(warning)
                yield f"{name}: {warning}"
    # A range of row numbers is what pandas supplies where the user gave no index.
    given = [(name, f.index[:length]) for name, f in frames.items() if not hasattr(f.index, "step")]
    for (other, before), (name, index) in pairwise(given):
        if list(index) != list(before):
            yield f"{name}: has another index than {other}, but their rows are paired by position"


def _times(t: Any, problem: ProblemData, length: int) -> list[Q | None]:
    """Read the argument `t`: numbers, dates or durations."""
    with place("t"):
        if (t is None) == problem.irregular:
            raise InputError('give it if, and only if, sample_time is "log"')
        if t is None:
            return [None] * length
        return list(vector(cells(t), length, "row of y", Timeline().take))


def _swing(before: Sample, row: Sample, noise: Vector) -> float:
    """Return the largest change of an output, in units of its noise bound."""
    changes = zip(before.y, row.y, noise, strict=True)
    ratios = (
        nearest(abs(b - a) / bound) if bound else _LARGEST_SWING
        for a, b, bound in changes
        if a is not None and b is not None
    )
    return min(max(ratios, default=0.0), _LARGEST_SWING)


def _checked(problem: ProblemData, row: Sample) -> Sample:
    """Refuse signals that make an entry or a bound impossible, and return the row with its bounds."""
    problem.plant_at(row.signals)
    return with_bounds(problem, row)


def _through(
    change: Callable[[ProblemData, Iterable[Sample]], Iterator[Sample]], problem: ProblemData, rows: Rows
) -> Iterator[Sample]:
    """A `partial` of this can go to a worker process, where a closure cannot."""
    return change(problem, rows()) if problem.columns.delay else rows()


def _unwrapped(problem: ProblemData, rows: Rows) -> Iterator[Sample]:
    return Unwrapping(problem).rows(rows()) if problem.columns.wrap else rows()


class Log:
    """A sequence of samples. Row k holds y(k), and the input u(k) that acts from k to k+1.

    Each argument has one row for each sample, or for each input sample if the plant has two rates.
    None, NaN or a masked entry in `y` is a missing measurement. `x` holds the true states, perhaps with one more
    row, which is left out. `signals` maps each of the problem's signals to its column. A pandas index is watched
    for dropped rows. `t` holds the times, if `sample_time` is "log".
    """

    warnings: tuple[str, ...] = ()
    """What the reader noticed about the file or the index, such as rows that seem to be dropped."""
    _axis: TimeAxis | None = None

    def __init__(
        self,
        problem: Problem,
        *,
        y: Any,
        u: Any = None,
        x: Any = None,
        signals: Mapping[str, Any] | None = None,
        t: Any = None,
    ) -> None:
        data = instance(problem, Problem, "problem")._data
        arguments = {"y": y, "u": u, "x": x}
        u, y, x = map(cells, by_names(arguments, data))
        outputs = listed(y)
        if x is not None and len(states := listed(x)) == len(outputs) + 1:
            x = states[:-1]

        def rows(
            name: str, value: Any, width: int, what: str, read: Callable[[Any], Any] = _number
        ) -> list[Any]:
            with place(name):
                if value is None and width:
                    raise InputError("is missing")
                entries = [()] * len(outputs) if value is None else listed(value)
                if len(entries) != len(outputs):
                    raise InputError(f"has {len(entries)} rows, but y has {len(outputs)}")
            result = []
            for k, row in enumerate(entries):
                with place(f"{name}[{k}]"):
                    result.append(vector(row, width, what, read))
            return result

        with place("signals"):
            given = table({} if signals is None else signals, data.columns.signals)
        columns = [
            rows(
                f"signals[{name!r}]",
                cells(given.get(name)),
                1,
                "sample",
                measurement if i in data.optional_signals else _number,
            )
            for i, name in enumerate(data.columns.signals)
        ]
        samples = map(
            Sample,
            rows("u", u, data.inputs, "input"),
            rows("y", outputs, len(data.noise), "output", measurement),
            [None] * len(outputs) if x is None else rows("x", x, data.n, "state"),
            [tuple(column[k][0] for column in columns) for k in range(len(outputs))],
            _times(t, data, len(outputs)),
        )
        self._take_logged(data, list(samples).__iter__)
        arguments |= {f"signals[{name!r}]": column for name, column in given.items()}
        frames = _frames(arguments, data)
        clocks = [_frame_clock(frame, data) for frame in frames.values()]
        self.warnings += tuple(_index_warnings(frames, clocks, len(outputs), self._swing))
        self._axis = next(filter(None, (clock.axis() for clock in clocks)), None)

    @classmethod
    def _of(cls, problem: ProblemData, rows: Rows) -> Self:
        """Return the log of some rows in which each value is where it belongs."""
        log = cls.__new__(cls)
        log._take(problem, rows)
        log._logged = partial(_through, as_logged, problem, rows)
        return log

    @classmethod
    def _read(cls, problem: ProblemData, logged: Rows, first_pass: Rows | None = None) -> Self:
        """Return the log of some rows as they were logged. `first_pass` yields the same ones."""
        log = cls.__new__(cls)
        log._take_logged(problem, logged, first_pass)
        return log

    def _take_logged(self, problem: ProblemData, logged: Rows, first_pass: Rows | None = None) -> None:
        self._logged: Rows = logged
        self._take(
            problem, *(partial(_through, delayed, problem, rows) for rows in (first_pass or logged, logged))
        )

    def _take(self, problem: ProblemData, rows: Rows, again: Rows | None = None) -> None:
        """Go through the rows once, so that any fault shows before work starts. A long log is read `again` as needed."""
        self._problem, self._length, self._missing = problem, 0, 0
        self._signals_with_gaps: set[int] = set()
        kept: list[Sample] = []
        self._swing, before, unwrapping = 0.0, None, Unwrapping(problem)
        for index, row in enumerate(unwrapping.rows(rows())):
            if index <= _KEPT_IN_MEMORY:
                kept.append(row)
            if problem.columns.signals:
                self._signals_with_gaps.update(i for i, value in enumerate(row.signals) if value is None)
                with place(f"sample {index // problem.rate}"):
                    row = _checked(problem, row)
            if index % problem.rate == 0:
                if before and problem.sample_time:
                    self._swing = max(self._swing, _swing(before, row, problem.noise_at(row)) / problem.rate)
                before = row
                self._length += 1
                self._missing += sum(value is None for value in row.y)
        if not kept:
            raise InputError(
                "the log has no samples"
                + " once [log] delay has moved its columns" * bool(problem.columns.delay)
            )
        self._rows: Rows = partial(iter, kept)
        if len(kept) > _KEPT_IN_MEMORY:
            self._rows = partial(_unwrapped, problem, again or rows)
        self.warnings = tuple(unwrapping.warnings)

    def __len__(self) -> int:
        """The number of observer steps."""
        return self._length

    def __repr__(self) -> str:
        return (
            f"<Log: {len(self)} samples, {self.missing} missing measurements, {len(self.warnings)} warnings>"
        )

    def _names(self, problem: ProblemData) -> Names:
        """Return the names and the times by which a result is shown."""
        names = names_of(problem, *self._axis or ())
        if clock := names.clock:
            skipped = first_row(problem) // problem.rate
            return replace(names, clock=clock._replace(start=clock.start + skipped * clock.period))
        return names

    @property
    def missing(self) -> int:
        """The number of missing measurements, whose strips are skipped."""
        return self._missing

    def _samples(self, problem: ProblemData, steps: int | None = None) -> Iterator[Sample]:
        """Yield the observer's samples, each with all the inputs up to the next."""
        ours, theirs = (
            (
                p.n,
                p.inputs,
                len(p.noise),
                p.rate,
                p.columns.signals,
                p.irregular,
                p.columns.delay,
                p.columns.wrap,
            )
            for p in (self._problem, problem)
        )
        if ours != theirs:
            raise InputError(
                "the log was read for a problem with other states, inputs, outputs or rates, or another delay or wrap"
            )
        if lacking := self._signals_with_gaps - problem.optional_signals:
            name = quoted(problem.columns.signals[min(lacking)])
            raise InputError(f"the log lacks some values of {name}, and this problem needs them all")
        rows = map(partial(with_bounds, problem), self._rows()) if problem.signal_bounds else self._rows()
        return islice(rows if problem.rate == 1 else grouped(rows, problem.rate), steps)

    def save(self, path: PathName) -> None:
        """Write the log as CSV, with every number exact."""
        with_states = has_states(self._problem) and any(row.x for row in self._logged())
        write_log(Path(path), self._problem, self._logged(), with_states)


def names_of(
    problem: ProblemData, start: float = 0.0, period: float | None = None, nominal: bool = False
) -> Names:
    """Return a problem's names, with the clock of a log that starts then. The problem's own period comes first."""
    period = nearest(problem.sample_time) if problem.sample_time else period
    clock = StepTimes(start, period, nominal) if period else None
    return Names(list(problem.state_names), default_names(problem)["outputs"], clock)


def grouped(rows: Iterable[Sample], rate: int) -> Iterator[Sample]:
    """Join rows at the input rate into samples; only the first row of each is measured.

    The widest disturbance bound serves all.
    """
    iterator = iter(rows)
    while group := list(islice(iterator, rate)):
        sample = group[0]._replace(u=tuple(v for row in group for v in row.u))
        if sample.bounds:
            widest = map(max, zip(*(row.bounds.disturbance for row in group if row.bounds), strict=True))
            sample = sample._replace(bounds=sample.bounds._replace(disturbance=tuple(widest)))
        yield sample


def load_log(path: PathName, problem: Problem) -> Log:
    """Read a log for `problem`. A long one is checked now and read again as it is needed."""
    data = instance(problem, Problem, "problem")._data
    if hasattr(path, "columns"):
        raise InputError("load_log reads a file; for a data frame, use Log(problem, u=frame, y=frame)")
    clock = _clock(data)
    # A row whose signals all belong to it can be tested where its line is known.
    in_place = data.columns.signals and not set(data.columns.signals) & set(dict(data.columns.delay))
    first_pass = partial(file_rows, path, data, clock, test=partial(_checked, data) if in_place else None)
    kept: list[Sample] = []

    def keeping() -> Iterator[Sample]:
        for row in first_pass():
            if len(kept) <= _KEPT_IN_MEMORY:
                kept.append(row)
            yield row

    try:
        log = Log._read(data, partial(file_rows, Path(path).absolute(), data), keeping)
    except InputError as error:
        raise error if str(error).startswith(str(path)) else InputError(f"{path}: {error}") from None
    if len(kept) <= _KEPT_IN_MEMORY:
        log._logged = partial(iter, kept)
    log.warnings = tuple(f"{path}: {warning}" for warning in (*clock.warnings(log._swing), *log.warnings))
    log._axis = clock.axis()
    return log
