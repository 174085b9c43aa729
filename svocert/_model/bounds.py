"""[bounds] noise and disturbance: reading them, writing them, and their values at a row if they name signals."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from certificates.writer import written_bounds
from exact.base.errors import InputError, quoted
from exact.base.rational import ONE, ZERO, Q, decimal_text, is_number, rational
from exact.model.expressions import Ratio, Varying, terms_of
from exact.model.problem import ProblemData, RowBounds, Sample, SignalBound
from svocert._base.values import is_list, vector
from svocert._model.scope import Scope


class Bound(NamedTuple):
    """One channel's range, and how it changes from row to row."""

    centre: Q
    half_width: Q
    by_row: SignalBound | None = None


def read_bound(value: Any, scope: Scope) -> Bound:
    """Read a half-width or [low, high], in which constants and signals may be named."""

    def term(entry: Any) -> Q | Varying:
        return terms_of(entry, scope.constants, (), scope.signals).get(Ratio.one(0), ZERO)

    if not is_list(value):
        centre, half_width = ZERO, term(value)
    else:
        low, high = (_text(end) for end in vector(value, 2, "end", lambda end: end))
        ends = vector(value, 2, "end", term)
        if isinstance(ends[0], Varying) or isinstance(ends[1], Varying):
            centre, half_width = term(f"(({low}) + ({high}))/2"), term(f"(({high}) - ({low}))/2")
        else:
            centre, half_width = (ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2
    if not isinstance(half_width, Varying) and half_width < 0:
        raise InputError(
            "the low end is above the high end"
            if is_list(value)
            else "a bound is a half-width, so it cannot be negative; write [low, high] for a range"
        )
    if not isinstance(centre, Varying) and not isinstance(half_width, Varying):
        return Bound(centre, half_width)
    # The problem keeps the constant factor, so a bound that a fit has scaled reads back as the scaled problem.
    unit = abs(half_width.leading) if isinstance(half_width, Varying) else half_width
    written = (low, high) if is_list(value) else value
    moving = (part if isinstance(part, Varying) else None for part in (centre, half_width))
    return Bound(ZERO if isinstance(centre, Varying) else centre, unit, SignalBound(written, unit, *moving))


def _text(entry: Any) -> str:
    return entry if isinstance(entry, str) and not is_number(entry.strip()) else str(rational(entry))


def bounds_table(problem: ProblemData) -> dict[str, list[Any]]:
    """Return [bounds] as a problem file has it."""
    table = written_bounds(problem)
    if problem.signal_bounds:
        for key, bounds in problem.signal_bounds._asdict().items():
            for i, (bound, half_width) in enumerate(zip(bounds, getattr(problem, key), strict=True)):
                if bound:
                    table[key][i] = _scaled(bound, half_width)
    return table


def _scaled(bound: SignalBound, half_width: Q) -> str | Sequence[str]:
    """Return a bound as it was written, or widened about its centre if the problem's half-width has changed."""
    if half_width == bound.unit:
        return bound.written
    factor = decimal_text(half_width / bound.unit)
    if isinstance(bound.written, str):
        return f"{factor}*({bound.written})"
    low, high = bound.written
    return [f"(({low}) + ({high}))/2 {sign} {factor}*(({high}) - ({low}))/2" for sign in "-+"]


def without_a_bound(problem: ProblemData, row: Sample) -> set[int]:
    """Return the outputs whose noise bound names a signal that the row lacks."""
    missing = {i for i, value in enumerate(row.signals) if value is None}
    noise = problem.signal_bounds.noise if problem.signal_bounds else ()
    return {j for j, bound in enumerate(noise) if bound and bound.signals & missing}


def with_bounds(problem: ProblemData, row: Sample) -> Sample:
    """Return a row with the bounds that its signals give. A measurement whose bound is missing is missing too."""
    if not problem.signal_bounds:
        return row
    disturbance, noise = problem.signal_bounds
    missing = without_a_bound(problem, row)
    known = [None if j in missing else bound for j, bound in enumerate(noise)]
    values = [value or ZERO for value in row.signals]

    def factors(bounds: Sequence[SignalBound | None], kind: str) -> Iterator[Q]:
        for bound in bounds:
            factor = bound.half_width.at(values) / bound.unit if bound and bound.half_width else ONE
            if bound and factor < 0:
                raise InputError(_negative(bound, kind, factor * bound.unit))
            yield factor

    centres = (bound.centre.at(values) if bound and bound.centre else ZERO for bound in known)
    return row._replace(
        y=tuple(None if j in missing else y for j, y in enumerate(row.y)),
        bounds=RowBounds(
            tuple(factors(disturbance, "disturbance")), tuple(factors(known, "noise")), tuple(centres)
        ),
    )


def _negative(bound: SignalBound, kind: str, half_width: Q) -> str:
    if isinstance(bound.written, str):
        return f"the {kind} bound {quoted(bound.written)} is negative, at {float(half_width):g}"
    low, high = map(quoted, bound.written)
    return f"the {kind} bound's low end {low} is above its high end {high}"
