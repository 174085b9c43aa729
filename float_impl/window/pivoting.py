"""The choice of pivots: the dual and the primal simplex method, each with exact steepest edges.

Lengths are measured with each unknown in units of its own range, so a narrow strip counts as much as a wide one.
"""

import numpy as np

from float_impl.base.rounding import Array
from float_impl.window.compiled import searching, whole
from float_impl.window.tableau import Tableau, Unknowns, move, pivot

FEASIBLE = 1e-10
_OPTIMAL = 1e-11
_SMALLEST_PIVOT = 1e-9
_TIE = 1e-12
"""Added to the numerator in a ratio test, so that the largest pivot wins a tie."""
_NARROWEST, _WIDEST = 1e-3, 2.0
"""The limits on a range, as a unit of length."""
_PERTURBATION = 1e-5
_GOLDEN = 0.6180339887498949
"""Its multiples spread evenly over [0, 1), which serves for random numbers."""


@searching
def _unit(unknowns: Unknowns, place: int) -> float:
    return float(min(max(unknowns.high[place] - unknowns.low[place], _NARROWEST), _WIDEST))


@searching
def make_dual_feasible(tableau: Tableau) -> None:
    """Change the reduced costs so that no non-basic unknown gains by moving.

    None is left at zero on a bound: among such ties the dual method would wander.
    """
    nonbasic, reduced = tableau.nonbasic, tableau.reduced
    for j in range(len(reduced)):
        margin = _PERTURBATION * (1 + (j * _GOLDEN) % 1) / _unit(nonbasic, j)
        if nonbasic.value[j] >= nonbasic.high[j]:
            reduced[j] = max(reduced[j], margin)
        elif nonbasic.value[j] <= nonbasic.low[j]:
            reduced[j] = min(reduced[j], -margin)
        else:
            reduced[j] = 0


@searching
def dual_simplex(tableau: Tableau, most: int, first: int, ray: Array, shortfall: Array) -> int:
    """Pivot until the basic unknowns are within their bounds, or `most` times; return how often.

    If one cannot get there, its bound gives way. The multipliers that show the largest such `shortfall` are the `ray`.
    """
    basic = tableau.basic
    for done in range(most):
        i = _leaving(tableau)
        if i < 0:
            return done
        sign = 1.0 if basic.value[i] > basic.high[i] else -1.0
        bounds = basic.high if sign > 0 else basic.low
        j = _long_step(tableau, i, sign, bounds[i])
        if j >= 0:
            pivot(tableau, i, j, bounds[i])
            continue
        missing = sign * (basic.value[i] - bounds[i])
        if missing > shortfall[0]:
            shortfall[0] = missing
            _record_ray(tableau, i, sign, first, ray)
        bounds[i] += sign * (missing * (1 + 1e-6) + FEASIBLE)
    return most


@searching
def _leaving(tableau: Tableau) -> int:
    """Return the basic unknown whose violated bound is farthest from the point, or −1."""
    basic, count, lengths = tableau.basic, tableau.height[0], tableau.for_each_basic
    violated, leaving = 0, whole(-1)
    for i in range(count):
        lengths[i] = 1e-200
        if max(basic.value[i] - basic.high[i], basic.low[i] - basic.value[i]) > FEASIBLE:
            violated, leaving = violated + 1, i
    if violated < 2:
        return leaving
    for j in range(len(tableau.T)):
        column, weight = tableau.T[j], _unit(tableau.nonbasic, j) ** 2
        for i in range(count):
            lengths[i] += weight * column[i] * column[i]
    farthest = 0.0
    for i in range(count):
        excess = max(basic.value[i] - basic.high[i], basic.low[i] - basic.value[i])
        if excess > FEASIBLE and excess * excess > farthest * lengths[i]:
            leaving, farthest = i, excess * excess / lengths[i]
    return leaving


@searching
def _long_step(tableau: Tableau, i: int, sign: float, bound: float) -> int:
    """Return the non-basic unknown that brings basic unknown i back to `bound`, or −1 if all together cannot.

    They are taken in the order in which their reduced costs change sign. One that falls short flips to its other bound.
    """
    nonbasic, ratios = tableau.nonbasic, tableau.for_each_nonbasic
    for j in range(len(ratios)):
        rate = sign * tableau.T[j, i]
        room = nonbasic.value[j] - nonbasic.low[j] if rate > 0 else nonbasic.high[j] - nonbasic.value[j]
        cost = max(tableau.reduced[j] if rate > 0 else -tableau.reduced[j], 0.0)
        ratios[j] = (cost + _TIE) / abs(rate) if abs(rate) > _SMALLEST_PIVOT and room > 0 else np.inf
    while True:
        entering, least = whole(-1), np.inf
        for j in range(len(ratios)):
            if ratios[j] < least:
                entering, least = j, ratios[j]
        if entering < 0:
            return entering
        rate = sign * tableau.T[entering, i]
        other_bound = nonbasic.low[entering] if rate > 0 else nonbasic.high[entering]
        if rate * (nonbasic.value[entering] - other_bound) >= sign * (tableau.basic.value[i] - bound):
            return entering
        move(tableau, entering, other_bound)
        ratios[entering] = np.inf


@searching
def _record_ray(tableau: Tableau, i: int, sign: float, first: int, ray: Array) -> None:
    for r in range(first):
        ray[r] = 0
    if tableau.basic.number[i] < first:
        ray[tableau.basic.number[i]] = sign
    for j in range(len(tableau.T)):
        if tableau.nonbasic.number[j] < first:
            ray[tableau.nonbasic.number[j]] = -sign * tableau.T[j, i]


@searching
def primal_simplex(tableau: Tableau, most: int) -> int:
    """Pivot or flip until no non-basic unknown can raise the objective, or `most` times; return how often."""
    basic, nonbasic, slopes = tableau.basic, tableau.nonbasic, tableau.for_each_nonbasic
    _find_slopes(tableau, slopes)
    for done in range(most):
        j, steepest = whole(-1), 0.0
        for k in range(len(slopes)):
            if slopes[k] > steepest:
                j, steepest = k, slopes[k]
        if j < 0:
            return done
        slopes[j] = 0  # A flip leaves the other edges as they are.
        sign = 1.0 if tableau.reduced[j] > 0 else -1.0
        other_bound = nonbasic.high[j] if sign > 0 else nonbasic.low[j]
        i = _blocking(tableau, j, sign, abs(other_bound - nonbasic.value[j]))
        if i >= 0:
            pivot(tableau, i, j, basic.high[i] if sign * tableau.T[j, i] > 0 else basic.low[i])
            _find_slopes(tableau, slopes)
        elif abs(other_bound) < np.inf:
            move(tableau, j, other_bound)
        else:
            tableau.reduced[j] = 0  # As z is bounded, this cost is a rounding error.
    return most


@searching
def _find_slopes(tableau: Tableau, slopes: Array) -> None:
    """Find the square of the objective's slope along each non-basic unknown's edge; zero where it cannot rise."""
    nonbasic, count, weights = tableau.nonbasic, tableau.height[0], tableau.for_each_basic
    for i in range(count):
        weights[i] = 1 / _unit(tableau.basic, i) ** 2
    for j in range(len(tableau.T)):
        cost, slopes[j] = tableau.reduced[j], 0
        room = nonbasic.high[j] - nonbasic.value[j] if cost > 0 else nonbasic.value[j] - nonbasic.low[j]
        if abs(cost) > _OPTIMAL and room > 0:
            column, length = tableau.T[j], 1 / _unit(nonbasic, j) ** 2
            for i in range(count):
                length += weights[i] * column[i] * column[i]
            slopes[j] = cost * cost / length


@searching
def _blocking(tableau: Tableau, j: int, sign: float, longest: float) -> int:
    """Return the basic unknown that first meets a bound as non-basic unknown j moves, or −1 if none does in time."""
    basic, column, steps = tableau.basic, tableau.T[j], tableau.for_each_basic
    for i in range(tableau.height[0]):
        rate = sign * column[i]
        above, below = basic.high[i] - basic.value[i], basic.value[i] - basic.low[i]
        room = max(above if rate > 0 else below, 0.0)
        steps[i] = (room + _TIE) / abs(rate) if abs(rate) > _SMALLEST_PIVOT else np.inf
    blocking = whole(-1)
    for i in range(tableau.height[0]):
        if steps[i] < longest:
            blocking, longest = i, steps[i]
    return blocking
