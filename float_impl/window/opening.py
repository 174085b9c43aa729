"""How a step begins and ends: a box by interval arithmetic, its tightening, and the result."""

from dataclasses import replace

import numpy as np

from exact.base.rational import Row, Vector
from exact.model.facts import Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from float_impl.base.enlargement import Enlargement
from float_impl.base.frames import Facts, Frame, Ledger, side_index, unit_normals
from float_impl.base.rounding import TINY, Array, Move, doubles, float_model, gamma
from float_impl.window.chains import Chains, Stack, chain_bounds
from float_impl.window.compiled import compiled, kernel
from float_impl.window.program import Window
from float_impl.window.simplex import Budget

_NEAR, _ROUNDING = 1e-9, 1e-13
"""A point is taken to be on a side within these shares of the state's width and of its magnitude."""


def open_frame(
    initial: InitialSet,
    before: Frame | None,
    model: Model | Move | None,
    u: Vector,
    strips: Strips,
    policy: Enlargement,
    loose: bool = False,
) -> tuple[Frame, Ledger]:
    """Start a step: a box by interval arithmetic, and the premises in doubles.

    A `loose` box is wide enough for the printed method, which treats each product with a parameter apart.
    """
    premises: list[tuple[int, Row]] = [(number, row) for number, row in enumerate(strips) if row]
    if before is None or model is None:
        start = list(enumerate(initial.facts, len(strips)))
        side_count = 2 * len(initial.lower)
        sides, others = start[:side_count], start[side_count:]
        magnitude = np.abs(doubles([initial.lower, initial.upper])).max(axis=0)
        ledger = Ledger(len(strips) + len(start), policy.fixed(float(magnitude.max())))
        # A unit normal is exact in doubles, so it leaves no residual to charge.
        box = ledger.restate(sides, 0 * magnitude)
        frame = Frame.of_box(np.array([side.b for side in box]), [side.number for side in box], None)
        premises = others + premises
    else:
        ledger = Ledger(len(strips), policy.fixed(float(before.magnitude.max())))
        move = model if isinstance(model, Move) else float_model(model).move(u, before.magnitude.tolist())
        frame = predicted_box(before, move, ledger, loose)
    # A row along an axis is restated with almost no residual, but it may have one.
    restated = ledger.restate(premises, frame.magnitude)
    frame.add([fact for fact in restated if fact.b < 0 or any(fact.c.tolist())])
    frame.premises = restated
    return frame, ledger


def carried_bounds(
    before: Frame, move: Move, directions: Array, normals: Array, multipliers: Array
) -> tuple[Array, Array]:
    """Bound each direction after `move` by one `carry` to its normal, and its multipliers on the rows before."""
    blank = Frame.of_box(np.zeros(len(before.sides)), [], move)
    return chain_bounds(
        Stack.of([blank, before]), Chains(np.stack([directions, normals], axis=1), multipliers)
    )


def predicted_box(before: Frame, move: Move, ledger: Ledger, loose: bool) -> Frame:
    """State the box around the image of the box before: a chain of one `carry`, with no multipliers."""
    axes = unit_normals(len(before.sides) // 2)
    values, errors = carried_bounds(before, move, axes, 0 * axes, np.zeros((len(axes), len(before.rows))))
    if loose:
        range_by_state = np.ptp(move.model.A, axis=0) @ before.magnitude
        range_by_disturbance = np.ptp(move.model.G, axis=0).sum(axis=1)
        range_by_drift = np.ptp(move.drifts, axis=0)
        values = values + 2 * np.repeat(range_by_state + range_by_disturbance + range_by_drift, 2)
    box = ledger.state_all(axes, values, errors, [[("carry", [])]] * len(axes))
    return Frame.of_box(box.bounds, box.numbers, move)


def crossed(frame: Frame, ledger: Ledger) -> bool:
    """Record a contradiction if the box is empty, or if a row misses it."""
    if not _seems_crossed(frame.sides, frame.rows, frame.bounds):
        return False
    n = len(frame.sides) // 2
    for i, width in enumerate((frame.upper - frame.lower).tolist()):
        upper_number = frame.side_numbers[side_index(i, negative=False)]
        lower_number = frame.side_numbers[side_index(i, negative=True)]
        # A sum of two doubles has the right sign, and half of it is on the safe side.
        if width < 0 and ledger.contradict(
            n, width / 2, 0.0, [("combine", (upper_number, 1.0, lower_number, 1.0))]
        ):
            return True
    if not frame.numbers:
        return False
    # From c·x ≤ b follows 0 ≤ b + max{−c·x : x in the box}.
    values = frame.bounds + frame.support(-frame.rows)
    errors = gamma(2 * n) * (np.abs(frame.bounds) + np.abs(frame.rows) @ frame.magnitude) + TINY
    return any(
        ledger.contradict(n, value, error, [("combine", (number, 1.0))])
        for value, error, number in zip(values.tolist(), errors.tolist(), frame.numbers, strict=True)
    )


@kernel
def _seems_crossed(sides: Array, rows: Array, bounds: Array) -> bool:
    """Tell quickly, with no regard to rounding, whether there is anything for `crossed` to prove."""
    seems = False
    for i in range(0, len(sides), 2):
        seems |= sides[i] + sides[i + 1] < 0
    for r in range(len(rows)):
        least = 0.0
        for i in range(rows.shape[1]):
            least += rows[r, i] * (-sides[2 * i + 1] if rows[r, i] > 0 else sides[2 * i])
        seems |= least > bounds[r]
    return seems


def _contradicted(window: Window, n: int, ledger: Ledger) -> bool:
    """Record a contradiction, if the window's last solves have met one."""
    if (refutation := window.refutation) is None:
        return False
    (proof,) = window.proofs(refutation, [0])
    return ledger.contradict(n, refutation.values[0], refutation.errors[0], proof)


def refuted(window: Window, frame: Frame, ledger: Ledger) -> bool:
    """Record a contradiction if the window has one, and leave the box as it is."""
    n = len(frame.sides) // 2
    window.bounds(unit_normals(n)[:1])
    return _contradicted(window, n, ledger)


def tighten(window: Window, frame: Frame, ledger: Ledger) -> bool:
    """Tighten the box of `frame`, the window's newest, or return True after recording a contradiction."""
    n = len(frame.sides) // 2
    axes = unit_normals(n)
    found = window.bounds(axes)
    if _contradicted(window, n, ledger):
        return True
    values, errors = found.values.tolist(), found.errors.tolist()
    better = [
        side
        for side, bound in enumerate(frame.sides.tolist())
        if -np.inf < ledger.enlarged(values[side], errors[side]) < bound
    ]
    proofs = window.proofs(found, better) if ledger.prove else None
    facts = ledger.state_all(axes[better], found.values[better], found.errors[better], proofs)
    frame.sides[better] = facts.bounds
    for side, number in zip(better, facts.numbers, strict=True):
        frame.side_numbers[side] = number
    return False


def fitted(frame: Frame, ledger: Ledger, facets: Facts | None, points: Array, budget: Budget) -> Step:
    """Return `finished`, with a box that is no wider than the one around the result's own rows.

    A side needs no more work if one of `points` lies on it and satisfies all the rows.
    """
    whole = replace(frame)  # It shares the box, so that is tightened in `frame` too.
    if facets:
        whole.extend(facets)
    if whole.numbers and not _sides_are_reached(
        whole.sides, whole.rows, whole.bounds, points, ledger.fixed or 0.0
    ):
        with np.errstate(all="ignore"):
            if tighten(Window([whole], [], budget), whole, ledger) or crossed(whole, ledger):
                return Step(ledger.facts, epsilon=ledger.epsilon, empty=True)
    return finished(frame, ledger, facets)


@kernel
def _sides_are_reached(sides: Array, rows: Array, bounds: Array, points: Array, enlargement: float) -> bool:
    """Tell whether each side, less a fixed `enlargement`, holds one of `points` that satisfies the box and the rows."""
    for side in range(len(sides)):
        i, sign, reached = side // 2, -1.0 if side % 2 else 1.0, False
        least = sides[side] - enlargement - _tolerance(sides, i)
        for p in range(len(points)):
            reached = reached or (sign * points[p, i] >= least and _inside(sides, rows, bounds, points[p]))
        if not reached:
            return False
    return True


@compiled
def _inside(sides: Array, rows: Array, bounds: Array, x: Array) -> bool:
    inside = True
    for i in range(len(x)):
        inside &= max(x[i] - sides[2 * i], -x[i] - sides[2 * i + 1]) <= _tolerance(sides, i)
    for r in range(len(rows)):
        room = bounds[r]
        for i in range(len(x)):
            room += abs(rows[r, i]) * _tolerance(sides, i) - rows[r, i] * x[i]
        inside &= room >= 0
    return inside


@compiled
def _tolerance(sides: Array, i: int) -> float:
    on_x, on_minus_x = sides[2 * i], sides[2 * i + 1]
    return float(_NEAR * (on_x + on_minus_x) + _ROUNDING * max(abs(on_x), abs(on_minus_x)))


def finished(frame: Frame, ledger: Ledger, facets: Facts | None = None) -> Step:
    """Return the frame, with any further `facets`, as a step's result."""
    whole = frame.with_box()
    if facets:
        whole.extend(facets)
    H, h = whole.rows.tolist(), whole.bounds.tolist()
    return Step(ledger.facts, H, h, frame.lower.tolist(), frame.upper.tolist(), ledger.epsilon)
