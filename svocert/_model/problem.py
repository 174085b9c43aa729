"""The public `Problem`: checks what the user wrote and turns it into exact data."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from exact.base.errors import InputError, place
from exact.base.rational import ZERO
from exact.lp.combinations import maximiser
from exact.model.problem import Centres, ProblemData, Region, SignalBounds
from svocert._base.digits import counted
from svocert._base.values import choice, vector
from svocert._files.base.output import new_file
from svocert._files.base.text import PathName
from svocert._model.bounds import read_bound
from svocert._model.control_options import design_options, loop_options
from svocert._model.log_table import read_columns, with_reading
from svocert._model.matrices import read_matrices
from svocert._model.problem_text import problem_text
from svocert._model.scope import Scope
from svocert._model.systems import system_arguments
from svocert._model.tables import (
    read_constraints,
    read_initial,
    read_outliers,
    read_period,
    read_regions,
    read_sampling,
    read_state_names,
)


class Problem:
    """A linear plant with bounded noise, and the regions in which its parameters may lie.

        x(k+1) = A(p) x(k) + B(p) u(k) + L(p) d(k) + offset             |d_i| ≤ disturbance_i
        y(k)   = C(p) x(k) + D(p) u(k) + output_offset + n(k)           |n_i| ≤ noise_i

    The arguments are the keys of a problem file (docs/reference/files.md). An entry is a number or a string of
    arithmetic. Text means exactly that decimal, and a float means exactly that double.

    Parameters
    ----------
    initial : {"lower": …, "upper": …}, {"H": …, "h": …}, {"vertices": …} or {"center": …, "generators": …}
    noise, disturbance : for each channel, a half-width or (low, high), which may name the log's signals
    regions : {region name: {parameter name: (low, high)}}; a fault also has {"after": a region's name}
    outliers : {"count": …, "window": …}
    constraints, log, design, mmac : the tables of those names
    """

    warnings: tuple[str, ...] = ()
    """What the reader noticed about the problem's file."""

    def __init__(
        self,
        *,
        A: Any,
        C: Any,
        noise: Any,
        initial: Mapping[str, Any],
        B: Any = None,
        L: Any = None,
        D: Any = None,
        offset: Any = None,
        disturbance: Any = None,
        regions: Mapping[str, Mapping[str, Any]] | None = None,
        constants: Mapping[str, Any] | None = None,
        log: Mapping[str, Any] | None = None,
        time: str = "discrete",
        sample_time: Any = None,
        input_time: Any = None,
        disturbance_kind: str = "held",
        parameters: str = "varying",
        design: Mapping[str, Any] | None = None,
        mmac: Mapping[str, Any] | None = None,
        output_offset: Any = None,
        constraints: Mapping[str, Any] | None = None,
        states: Any = None,
        outliers: Mapping[str, int] | None = None,
    ) -> None:
        scope = Scope(constants)
        with place("[log]"):
            columns = read_columns({} if log is None else log)
        names, boxes = read_regions({} if regions is None else regions, scope)
        scope.declare(names, columns.signals)
        given = {"A": A, "B": B, "L": L, "C": C, "D": D, "offset": offset, "output_offset": output_offset}
        plant, varying, sources, inputs, disturbances = read_matrices(given, scope, boxes)
        n, outputs = len(plant.terms[0]), len(plant.output)
        for key, size in (("inputs", inputs), ("outputs", outputs), ("states", n)):
            if getattr(columns, key) is not None:
                with place(f"[log] {key}"):
                    vector(getattr(columns, key), size, key[:-1], str)
        bound = partial(read_bound, scope=scope)
        with place("[bounds] disturbance"):
            d = vector([] if disturbance is None else disturbance, disturbances, "column of L", bound)
        with place("[bounds] noise"):
            v = vector(noise, outputs, "row of C", bound)
        with place("[bounds] outliers"):
            budget = read_outliers(outliers)
        with place("[initial]"):
            start = read_initial(initial, n, scope)
        with place("[constraints]"):
            assumed = read_constraints({} if constraints is None else constraints, n, scope)
            if assumed and maximiser([*start.rows, *assumed], (ZERO,) * n) is None:
                raise InputError("no state of the initial set keeps to them")
        with place("[plant] states"):
            state_names = None if states is None else read_state_names(states, n)
        centres = Centres(*(tuple(own.centre for own in bounds) for bounds in (d, v)))
        by_row = SignalBounds(*(tuple(own.by_row for own in bounds) for bounds in (d, v)))
        period = read_period(sample_time, scope)
        sampling = read_sampling(time, period, input_time, disturbance_kind, scope)
        constant = choice(parameters, ("varying", "constant"), "[plant] parameters") == "constant"
        data = ProblemData(
            plant=plant.shifted(*centres),
            inputs=inputs,
            disturbance=tuple(own.half_width for own in d),
            noise=tuple(own.half_width for own in v),
            initial=start,
            parameters=names,
            regions=boxes,
            sampling=sampling,
            sample_time=None if isinstance(period, str) else period,
            constant_parameters=constant,
            varying=varying,
            columns=columns,
            constants=tuple(scope.constants.items()),
            centres=centres,
            constraints=assumed,
            states=state_names,
            sources=sources,
            outliers=budget,
            signal_bounds=by_row if any(by_row.disturbance + by_row.noise) else None,
        )
        if sampling and varying:
            raise InputError("[log] signals: only a discrete plant's entries may name columns of the log")
        if sampling and data.matrices_vary:
            raise InputError(
                "[bounds] disturbance: in a continuous plant its centre cannot name a signal; "
                "make that centre an input, with L's column in B, and give the half-width here"
            )
        with place("[log]"):
            self._data = with_reading(data, log or {}, scope)
        self._design = design_options(self._data, {} if design is None else design)
        self._loop = loop_options(self._data, {} if mmac is None else mmac)

    @classmethod
    def from_system(cls, system: Any, *, slopes: Mapping[str, Any] | None = None, **others: Any) -> "Problem":
        """Make a problem from a python-control system whose last inputs are the disturbances.

        `slopes` maps each parameter, or an expression such as "1/m", to (A, B), (A, B, C, D) or a system: the plant's
        matrices are the system's plus each of those times its slope. The other arguments are those of `Problem`.
        `time` and `sample_time` must agree with the system's `dt`; if that is None, `time` is needed.
        The system's labels name the log's columns unless `log` does; a log may still have the default names.
        """
        return cls(**system_arguments(system, slopes or {}, others))

    def _with(self, data: ProblemData) -> "Problem":
        other = copy(self)
        other._data = data
        return other

    def _with_regions(self, regions: tuple[Region, ...]) -> "Problem":
        return self._with(replace(self._data, regions=regions))

    def _text(self) -> str:
        return problem_text(self._data, self._design, self._loop)

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the regions."""
        return tuple(region.name for region in self._data.regions)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return self._data.parameters

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states."""
        return self._data.state_names

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of states, inputs and outputs."""
        return self._data.n, self._data.inputs, len(self._data.noise)

    def save(self, path: PathName) -> None:
        """Write a problem file that reads back to exactly this problem."""
        with new_file(Path(path)) as file:
            file.write(self._text())

    def __repr__(self) -> str:
        data, (n, inputs, outputs) = self._data, self.shape
        parts = [
            f"{counted(n, 'state')} ({', '.join(self.states)})",
            counted(inputs, "input"),
            counted(outputs, "output"),
        ]
        parts.append("continuous" if data.sampling else "discrete")
        if self.parameters:
            kind = "constant" if data.constant_parameters else "varying"
            parts += [
                f"{kind} parameters ({', '.join(self.parameters)})",
                f"regions ({', '.join(self.regions)})",
            ]
        return f"<Problem: {', '.join(parts)}>"
