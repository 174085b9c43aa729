"""The dense tableau of a program low ≤ R z ≤ high, |z| ≤ 1, and the operations on it.

Its unknowns are the rows' activities R z, numbered from 0, and after them z. As many as z has entries are non-basic,
and each basic one is a linear function of those:  basic_i = Σ_j T[j, i]·nonbasic_j.  A row is left out of the
tableau, and costs nothing in a pivot, until it is admitted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from float_impl.base.rounding import Array
from float_impl.window.compiled import searching

Indices = NDArray[np.int64]


class Rows(NamedTuple):
    """low ≤ R z ≤ high. A `lazy` row is admitted only once a point violates it."""

    R: Array
    low: Array
    high: Array
    lazy: NDArray[np.bool_]


class Unknowns(NamedTuple):
    """The basic unknowns or the non-basic ones, by their place in the tableau."""

    number: Indices
    value: Array
    low: Array
    high: Array


class Tableau(NamedTuple):
    """A basis, the point that goes with it, and the reduced costs there."""

    T: Array
    basic: Unknowns
    nonbasic: Unknowns
    reduced: Array
    """The objective as a function of the non-basic unknowns."""
    admitted: NDArray[np.bool_]
    height: Indices
    """Its one entry is the number of basic unknowns, which is that of the admitted rows."""
    places: NDArray[np.uint64]
    for_each_row: Array
    for_each_basic: Array
    for_each_nonbasic: Array
    """These four are room to work in."""


def blank_tableau(rows: int, size: int) -> Tableau:
    """Return room for the tableau of so many rows and variables."""
    basic, nonbasic = np.empty((5, rows)), np.empty((5, size))
    return Tableau(
        np.empty((size, rows)),
        Unknowns(np.empty(rows, dtype=np.int64), basic[0], basic[1], basic[2]),
        Unknowns(np.empty(size, dtype=np.int64), nonbasic[0], nonbasic[1], nonbasic[2]),
        nonbasic[3],
        np.empty(rows, dtype=np.bool_),
        np.zeros(1, dtype=np.int64),
        np.empty(rows, dtype=np.uint64),
        basic[3],
        basic[4],
        nonbasic[4],
    )


@searching
def add(target: Array, factor: float, source: Array, length: int) -> None:
    """Add factor·source to the first entries of `target`."""
    for i in range(length):
        target[i] += factor * source[i]


@searching
def dot(a: Array, b: Array, length: int) -> float:
    """Return the product of the first entries."""
    total = 0.0
    for i in range(length):
        total += a[i] * b[i]
    return total


@searching
def reset(rows: Rows, tableau: Tableau) -> None:
    """Start at z = 0, with z non-basic and the rows admitted that are not lazy."""
    nonbasic, count = tableau.nonbasic, 0
    for j in range(len(tableau.T)):
        nonbasic.number[j], nonbasic.value[j] = len(rows.R) + j, 0
        nonbasic.low[j], nonbasic.high[j] = -1, 1
    for r in range(len(rows.R)):
        tableau.admitted[r] = not rows.lazy[r]
        if tableau.admitted[r]:
            for j in range(len(tableau.T)):
                tableau.T[j, count] = rows.R[r, j]
            _place(tableau.basic, count, r, 0.0, rows.low[r], rows.high[r])
            count += 1
    tableau.height[0] = count


@searching
def _place(unknowns: Unknowns, place: int, number: int, value: float, low: float, high: float) -> None:
    unknowns.number[place], unknowns.value[place] = number, value
    unknowns.low[place], unknowns.high[place] = low, high


@searching
def admit(rows: Rows, tableau: Tableau, row: int, activity: float) -> None:
    """Take a row in, as a basic unknown."""
    count, coefficients = tableau.height[0], tableau.for_each_nonbasic
    _express(tableau, len(rows.R), rows.R[row], coefficients)
    for j in range(len(tableau.T)):
        tableau.T[j, count] = coefficients[j]
    _place(tableau.basic, count, row, activity, rows.low[row], rows.high[row])
    tableau.admitted[row], tableau.height[0] = True, count + 1


@searching
def read_bounds(rows: Rows, tableau: Tableau) -> None:
    """Take in the rows' upper bounds, which may have changed. A non-basic row is kept within its own."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    for i in range(tableau.height[0]):
        if basic.number[i] < len(rows.R):
            basic.high[i] = rows.high[basic.number[i]]
    for j in range(len(tableau.T)):
        if nonbasic.number[j] < len(rows.R):
            nonbasic.high[j] = rows.high[nonbasic.number[j]]
            if nonbasic.value[j] > nonbasic.high[j]:
                move(tableau, j, nonbasic.high[j])


@searching
def read_point(tableau: Tableau, first: int, z: Array) -> None:
    """Fill in z, whose unknowns are numbered from `first`."""
    for i in range(tableau.height[0]):
        if tableau.basic.number[i] >= first:
            z[tableau.basic.number[i] - first] = tableau.basic.value[i]
    for j in range(len(z)):
        if tableau.nonbasic.number[j] >= first:
            z[tableau.nonbasic.number[j] - first] = tableau.nonbasic.value[j]


@searching
def price(tableau: Tableau, first: int, c: Array) -> None:
    """Set the reduced costs for the objective c·z."""
    _express(tableau, first, c, tableau.reduced)


@searching
def _express(tableau: Tableau, first: int, c: Array, coefficients: Array) -> None:
    """Write c·z in terms of the non-basic unknowns."""
    terms, places, weights = 0, tableau.places, tableau.for_each_basic
    for i in range(tableau.height[0]):
        number = tableau.basic.number[i]
        if number >= first and c[number - first] != 0:
            places[terms], weights[terms] = i, c[number - first]
            terms += 1
    for j in range(len(c)):
        number, column = tableau.nonbasic.number[j], tableau.T[j]
        total = c[number - first] if number >= first else 0.0
        for term in range(terms):
            total += weights[term] * column[places[term]]
        coefficients[j] = total


@searching
def move(tableau: Tableau, j: int, value: float) -> None:
    """Give a non-basic unknown a new value, and let the basic ones follow."""
    add(tableau.basic.value, value - tableau.nonbasic.value[j], tableau.T[j], tableau.height[0])
    tableau.nonbasic.value[j] = value


@searching
def pivot(tableau: Tableau, i: int, j: int, bound: float) -> None:
    """Move non-basic unknown j until basic unknown i is at `bound`, and exchange the two."""
    T, basic, nonbasic, count = tableau.T, tableau.basic, tableau.nonbasic, tableau.height[0]
    column, inverse = T[j], 1 / T[j, i]
    move(tableau, j, nonbasic.value[j] + (bound - basic.value[i]) * inverse)
    for k in range(len(T)):
        factor = -T[k, i] * inverse
        if k != j and factor != 0:
            add(T[k], factor, column, count)
            T[k, i] = factor
            tableau.reduced[k] += factor * tableau.reduced[j]
    for r in range(count):
        column[r] *= inverse
    column[i] = inverse
    tableau.reduced[j] *= inverse
    number, low, high = basic.number[i], basic.low[i], basic.high[i]
    _place(basic, i, nonbasic.number[j], nonbasic.value[j], nonbasic.low[j], nonbasic.high[j])
    _place(nonbasic, j, number, bound, low, high)
