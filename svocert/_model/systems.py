"""Takes a plant from python-control or SciPy."""

import math
import re
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from flint import fmpq_poly

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Matrix, nearest, rational
from svocert._base.values import choice, is_list, label, listed, matrix, table
from svocert._files.logs.columns import folded
from svocert._model.log_table import read_columns
from svocert._model.scope import Scope

_AUTOMATIC_LABEL = re.compile(r"(.*_)?[uyx]\[[0-9]+\]")


def state_space(system: Any) -> Any:
    """Return a system of python-control or SciPy in state-space form, with python-control's meaning of dt."""
    try:
        if hasattr(system, "to_zpk"):
            realised = system.to_ss()
            # To SciPy, a dt of None means continuous.
            return SimpleNamespace(**{key: getattr(realised, key) for key in "ABCD"}, dt=system.dt or 0)
        if any(kind.__module__.startswith("control.") for kind in type(system).__mro__) and hasattr(
            system, "num"
        ):
            import control

            try:
                return control.ss(system)
            except NotImplementedError:  # It needs Slycot for a transfer matrix.
                labels = {"inputs": system.input_labels, "outputs": system.output_labels}
                return control.ss(*_observer_form(system.num, system.den), system.dt, **labels)
    except (ValueError, TypeError) as error:
        raise InputError(f"has no state-space form: {error}") from None
    return system


def _observer_form(numerators: Any, denominators: Any) -> tuple[Any, Any, Any, Any]:
    """Return A, B, C and D of a transfer matrix, with a block in observer canonical form for each output.

    Over their least common denominator a = sⁿ + a₁sⁿ⁻¹ + … + aₙ, an output's entries are D_j + b_j / a. Its block
    has −(a₁, …, aₙ) as A's first column, ones above the diagonal, b_j as column j of B, and C = (1, 0, …, 0).
    """
    from scipy.linalg import block_diag

    def polynomial(coefficients: Any) -> Any:
        return fmpq_poly([rational(v) for v in reversed(listed(coefficients))])

    def descending(P: Any, count: int) -> list[float]:
        return [nearest(P[power]) for power in reversed(range(count))]

    A, B, C, D = [], [], [], []
    for tops, bottoms in zip(numerators, denominators, strict=True):
        entries = [(polynomial(top), polynomial(bottom)) for top, bottom in zip(tops, bottoms, strict=True)]
        if any(top.degree() > bottom.degree() for top, bottom in entries):
            raise InputError("a numerator's degree exceeds its denominator's")
        a = fmpq_poly([1])
        for _, bottom in entries:
            a *= bottom // a.gcd(bottom)
        n = a.degree()
        a /= a[n]
        parts = [divmod(top * (a // bottom), a) for top, bottom in entries]
        A.append(np.eye(n, k=1) - np.outer(descending(a, n), np.eye(1, n)))
        B.append(np.array([descending(b, n) for _, b in parts]).T)
        C.append(np.eye(1, n))
        D.append([nearest(direct[0]) for direct, _ in parts])
    return block_diag(*A), np.vstack(B), block_diag(*C), np.array(D)


def system_arguments(system: Any, slopes: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Problem` for system + Σ parameter·slope, whose last inputs are the disturbances."""
    disturbances = 0 if others.get("disturbance") is None else len(listed(others["disturbance"]))
    with place("system"):
        system = state_space(system)
        if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
            raise InputError("must be a python-control system or a SciPy system, and linear")
        n, width = system.B.shape
        if not n:
            raise InputError("is a static gain, with no state to observe")
        inputs = width - disturbances
        if inputs < 0 or system.D[:, inputs:].any():
            raise InputError(f"its last {disturbances} inputs must be the disturbances, with no feedthrough")
    entries = [list(map(str, row)) for row in _joined({key: getattr(system, key) for key in "ABCD"}, system)]
    for factor, slope in table(slopes).items():
        with place(f"slopes[{factor!r}]"):
            for row, change in zip(entries, _slope(slope, system, inputs), strict=True):
                row[:] = [
                    f"{text} + ({v})*({label(factor)})" if v else text
                    for text, v in zip(row, change, strict=True)
                ]
    arguments = {
        "A": [row[:n] for row in entries[:n]],
        "B": [row[n : n + inputs] for row in entries[:n]],
        "L": [row[n + inputs :] for row in entries[:n]],
        "C": [row[:n] for row in entries[n:]],
        "D": [row[n : n + inputs] for row in entries[n:]],
    }
    return (
        arguments
        | dict(others)
        | _timing(system, others)
        | {"log": _log_table(system, inputs, others.get("log"))}
    )


def _joined(given: Mapping[str, Any], system: Any) -> Matrix:
    """Return [A B; C D] in the shape of the system's. A block that is left out, or is a bare 0, is zero."""

    def block(key: str) -> Matrix:
        rows, columns = getattr(system, key).shape
        value = given.get(key, 0)
        with place(key):
            if key in "CD" and not any(rational(v) for row in listed(value) for v in listed(row)):
                value = [[0] * columns] * rows
            return matrix(value, rows, columns, rational, "output" if key in "CD" else "state")

    A, B, C, D = map(block, "ABCD")
    return tuple(left + right for left, right in zip(A + C, B + D, strict=True))


def _slope(slope: Any, system: Any, inputs: int) -> Matrix:
    """Return a slope's [A B; C D]."""
    if hasattr(slope, "A") and hasattr(slope, "B"):
        given = {key: getattr(slope, key) for key in "ABCD" if hasattr(slope, key)}
        same_C = "C" in given and system.C.any() and listed(given["C"]) == listed(system.C)
        if same_C and (slope.A.any() or slope.B.any()):
            # A system cannot be built without a C, so this may be a sensor's gain or a mere filler.
            raise InputError(
                "its C repeats the system's. Give the slope as (A, B) if the parameter is not in C, or as (A, "
                "B, C, D) if it is"
            )
    elif is_list(slope) and len(slope) in (2, 4):
        given = dict(zip("ABCD", slope, strict=False))
    else:
        raise InputError("must be (A, B), (A, B, C, D) or a system in state-space form")
    M, n = _joined(given, system), len(system.A)
    if any(any(row[n + inputs :]) for row in M[n:]):
        raise InputError("D: the disturbances can have no feedthrough")
    return M


def _timing(system: Any, others: Mapping[str, Any]) -> dict[str, Any]:
    """Return `time` and `sample_time`. dt is 0 if continuous, True or the period if discrete, None if unspecified."""
    dt, period = system.dt, others.get("sample_time")
    own = None if dt is None else "discrete" if dt else "continuous"
    time = own if others.get("time") is None else choice(others["time"], ("discrete", "continuous"), "time")
    if time is None:
        raise InputError(
            'system: its dt is None, which leaves time unspecified; pass time="discrete" or "continuous"'
        )
    if own not in (None, time):
        raise InputError(f"time: {quoted(time)} contradicts the system, which is {own} (dt = {dt})")
    if not dt or dt is True:
        return {"time": time, "sample_time": period}
    if period is not None:
        scope = Scope(others.get("constants"))
        with place("sample_time"):
            # The decimal "0.1" is the period that the double 0.1 stands for.
            if not math.isclose(nearest(scope.positive(period)), dt, rel_tol=1e-12):
                raise InputError(f"{quoted(period)} contradicts the system, whose dt is {dt}")
    return {"time": time, "sample_time": dt if period is None else period}


def _log_table(system: Any, inputs: int, log: Any) -> dict[str, Any]:
    """Return [log], with the system's labels as optional names for the groups that `log` does not name."""
    with place("[log]"):
        columns = read_columns({} if log is None else log)
    labels = {
        "inputs": list(getattr(system, "input_labels", ()))[:inputs],
        "outputs": list(getattr(system, "output_labels", ())),
        "states": list(getattr(system, "state_labels", ())),
    }
    defaults = {"inputs": _spellings("u", inputs), "outputs": _spellings("y", len(system.C))}
    defaults["states"] = _spellings("x", len(system.A))
    reserved = {name for group in defaults.values() for own in group for name in own}
    taken = {folded(name) for kind in labels for name in getattr(columns, kind) or ()}
    adopted: dict[str, list[str]] = {}
    for kind, names in labels.items():
        if getattr(columns, kind) is not None or all(map(_AUTOMATIC_LABEL.fullmatch, names)):
            continue
        keys = list(map(folded, names))
        if kind == "states":
            taken |= {*map(folded, columns.signals), folded(columns.time or "")}
        # One column cannot be two things: a measured "position" is not the true value of that state.
        if len(set(keys) - taken) == len(defaults[kind]) and all(
            key in own or key not in reserved for key, own in zip(keys, defaults[kind], strict=True)
        ):
            adopted[kind] = names
            taken |= set(keys)
    return dict(log or {}) | adopted | {"optional": [*columns.optional, *adopted]}


def _spellings(letter: str, size: int) -> Sequence[set[str]]:
    """Return the names that each column of a group has by default."""
    return [{letter, f"{letter}1"}] if size == 1 else [{f"{letter}{i + 1}"} for i in range(size)]
