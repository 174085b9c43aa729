"""Witnesses: trajectories that keep to every bound and reproduce the samples.

A discrete plant is simulated exactly. A continuous plant's states are irrational, so they are enclosed,
and each condition must hold on the whole enclosure. The noise is whatever y − C x − D u leaves.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from operator import mul
from typing import NamedTuple

from ..base.errors import Rejected, require, require_count
from ..base.matrices import integer_rows, product
from ..base.rationals import Vec, affine, dot, vec
from ..base.records import Inequality, Witness
from ..base.statement import Box, Interval, Plant, Statement, combined, in_force
from ..base.taylor import Taylor
from ..plant.enclosure import sampled
from ..plant.features import chart
from ..plant.premises import SamplePremises, duration, sides, unmeasured
from .cases import within_budget


class Ball(NamedTuple):
    """The states with |x − middle| ≤ radius, both over one denominator."""

    middle: list[int]
    radius: list[int]
    denominator: int


def _highest(row: Vec, state: Ball) -> int:
    """Return a number with the sign of the largest row·(x, 1) over the ball: c·middle − b + |c|·radius."""
    at_middle: int = sum(map(mul, row.numerators, [*state.middle, state.denominator]))
    return at_middle + sum(abs(c) * r for c, r in zip(row.numerators, state.radius, strict=False))


def satisfies(state: Ball, rows: Sequence[Vec]) -> bool:
    """Tell whether r·(x, 1) ≤ 0 for each row, on the whole ball."""
    coarse = _coarse(state)
    return all(_highest(row, coarse) <= 0 or _highest(row, state) <= 0 for row in rows)


def _coarse(state: Ball) -> Ball:
    """Return a ball with short numbers that settles most rows at less cost: each number loses less than one unit.

    With D = 2^s (D′ + f) and 0 ≤ f < 1, x/D differs from x′/D′ by at most (1 + |x′|/D′)/D′, where x′ is x shifted likewise.
    """
    shift = state.denominator.bit_length() - 128
    if shift <= 0 or any(state.radius):
        return state
    middle, denominator = [v >> shift for v in state.middle], state.denominator >> shift
    return Ball(middle, [2 + abs(v) // denominator for v in middle], denominator)


def breaks(state: Ball, row: Inequality) -> bool:
    """Tell whether c·x > b on the whole ball."""
    return _highest(affine([-v for v in row.c], -row.b), state) < 0


def _exact_step(rows: list[list[int]], denominator: int, state: Ball, rest: list[Fraction]) -> Ball:
    """Return M·(x, rest), with M = rows/denominator, for a state of radius 0."""
    (known, scale), n = vec(rest), len(rows)
    shared = math.gcd(state.denominator, scale)  # Without it the numbers would grow by `scale` at every step.
    on_state, on_known = scale // shared, state.denominator // shared
    x = [
        sum(map(mul, row[:n], state.middle)) * on_state + sum(map(mul, row[n:], known)) * on_known
        for row in rows
    ]
    return Ball(x, state.radius, state.denominator * on_state * denominator)


def _enclosed_step(M: Taylor, state: Ball, rest: list[Fraction]) -> Ball:
    """Return a ball that holds M·(x, rest). The state's radius is 0, or already in M's units."""
    x = [Fraction(v, state.denominator) for v in state.middle]
    w = Taylor.of({(): [[v] for v in (*x, *rest)]}, 0, M.bits)
    for i, radius in enumerate(state.radius):
        w.error[i][0] += radius
    moved = M @ w
    return Ball([v for (v,) in moved.terms[()]], [v for (v,) in moved.error], 1 << M.bits)


def _stepper(
    statement: Statement, plant: Plant, p: list[Fraction], period: Fraction | None, record: Witness
) -> Callable[[Ball, list[Fraction]], Ball]:
    """Return the map from x and (u, d, 1) to the next state, at the parameter values `p`. A discrete plant has no period."""
    if period is None:
        return partial(_exact_step, *integer_rows(plant.at(p)))
    assert record.bits is not None
    point = [*chart(plant.features, [Interval(v, v) for v in p]), Interval(period, period)]
    return partial(_enclosed_step, sampled(statement, point, 0, record.slices, record.bits, False))


def _onset_step(
    statement: Statement, state: Ball, u: list[Fraction], period: Fraction, record: Witness
) -> Ball:
    """Take the move before the fault's first step, of which the last share `early` is made with the fault's parameters.

    It is cut wherever the parameters, an input or the disturbance change. Over each span all of them are held.
    """
    assert statement.plant is not None and record.onset and record.early
    k, rate, slices, instant = record.onset - 1, statement.rate, record.slices, 1 - record.early
    inputs, channels = statement.inputs, len(statement.disturbance)
    cuts = {instant, *(Fraction(i, count) for count in (rate, slices) for i in range(count + 1))}
    held, last = replace(statement, rate=1), None
    for start, end in pairwise(sorted(cuts)):
        p, length = _parameters(record, k if start < instant else k + 1), (end - start) * period
        if (p, length) != last:
            advance, last = _stepper(held, statement.plant, p, length, record._replace(slices=1)), (p, length)
        i, j = math.floor(start * rate), math.floor(start * slices)
        now = [*u[i * inputs : (i + 1) * inputs], *record.d[k][j * channels : (j + 1) * channels]]
        state = advance(state, [*now, Fraction(1)])
    return state


def _parameters(record: Witness, k: int) -> list[Fraction]:
    """Return the parameters at sample k. The last row serves all later ones."""
    return record.p[min(k, len(record.p) - 1)]


def _initial_state(statement: Statement, record: Witness) -> Ball:
    """Require that x0 satisfies the initial rows, or is Σ w_i v_i with w ≥ 0 and Σ w = 1, or centre + G ξ with |ξ| ≤ 1."""
    middle, denominator = vec(record.x0)
    state = Ball(middle, [0] * statement.n, denominator)
    if statement.initial_vertices:
        w = record.weights
        inside = min(w) >= 0 and sum(w) == 1 and product([w], statement.initial_vertices) == [record.x0]
    elif statement.initial_zonotope:
        (centre, G), xi = statement.initial_zonotope, record.weights
        inside = (
            all(abs(v) <= 1 for v in xi)
            and [c + dot(row, xi) for c, row in zip(centre, G, strict=True)] == record.x0
        )
    else:
        inside = satisfies(state, statement.initial_rows)
    require(inside, "the witness starts outside the initial set")
    return state


def _require_bounds(
    statement: Statement, box: Box, record: Witness, moves: Sequence[SamplePremises], earlier: Box | None
) -> None:
    """Require a disturbance within its bounds and parameters within the box, for each step."""
    usual, steps = statement.disturbance * record.slices, len(moves)
    require_count(record.d, steps, "the witness's disturbance")
    for d, step in zip(record.d, moves, strict=True):
        bounds = in_force(usual, step.sample.bounds)
        require(
            all(abs(v) <= b for v, b in zip(d, bounds, strict=True)), "the witness's disturbance is too large"
        )
    require(len(record.p) in (1, steps, steps + 1) and record.p, "the witness's parameters may not vary so")
    require(
        earlier is not None or record.onset is None, "the witness has an onset, but the region is no fault"
    )
    if record.early is not None:
        require(record.onset and 0 < record.early < 1, "the witness's fault sets in outside its step")
    p = [_parameters(record, k) for k in range(steps + 1)]
    onset = 0 if earlier is None else len(p) if record.onset is None else record.onset
    for own, values in ((earlier or box, p[:onset]), (box, p[onset:])):
        require(
            not statement.constant or all(v == values[0] for v in values),
            "the witness's parameters may not vary so",
        )
        inside = all(low <= v <= high for row in values for v, (low, high) in zip(row, own, strict=True))
        require(inside, "the witness leaves the region")
    if budget := statement.outliers:
        require(
            all(within_budget(record.outliers, k, budget) for k in record.outliers),
            "the witness has too many outliers",
        )


def witness(
    statement: Statement,
    box: Box,
    steps: Sequence[SamplePremises],
    record: Witness,
    earlier: Box | None = None,
) -> Ball:
    """Require that x(k+1) = M(p)·(x(k), u, d, 1) lies in the strips of every step, and return its last state.

    For a fault, the parameters lie in the `earlier` box before the onset.
    """
    state = _initial_state(statement, record)
    _require_bounds(statement, box, record, steps[:-1], earlier)
    last = None
    for k, step in enumerate(steps):
        sample, strips = unmeasured(statement, step) if k in record.outliers else step
        p, plant = _parameters(record, k), sample.plant
        if plant.uncertain_outputs:
            strips = strips + sides(statement, sample, combined(plant.outputs, plant.features.at(p)))
        require(satisfies(state, strips), f"the witness does not explain sample {k}")
        if k < len(record.d):
            require(len(sample.u) == statement.inputs * statement.rate, "a step lacks some of its inputs")
            period = statement.period or duration(steps[k], steps[k + 1])
            if record.early and record.onset == k + 1:
                assert period is not None
                state = _onset_step(statement, state, sample.u, period, record)
                continue
            if (p, period) != last or statement.plant is None:
                advance, last = _stepper(statement, plant, p, period, record), (p, period)
            state = advance(state, [*sample.u, *record.d[k], Fraction(1)])
    return state


def reached(
    statement: Statement,
    box: Box,
    steps: Sequence[SamplePremises],
    first: Witness,
    further: Sequence[Witness],
    earlier: Box | None,
) -> Box:
    """Check a region's witnesses, and return the least and the largest value that they give each constant parameter.

    A fault's values are those from its onset on, so a witness in which it never sets in gives none.
    """
    require(len(further) <= 2 * len(box), "more witnesses than the ranges have ends")
    witness(statement, box, steps, first, earlier)
    for number, record in enumerate(further):
        try:
            witness(statement, box, steps, record, earlier)
        except Rejected as error:
            raise Rejected(f"reached {number}: {error}") from None
    if not statement.constant:
        return []
    values = [record.p[-1] for record in (first, *further) if earlier is None or record.onset is not None]
    return [Interval(min(own), max(own)) for own in zip(*values, strict=True)]
