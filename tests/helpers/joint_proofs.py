"""The certificate of small_proofs.py with a constant a for a state, small enough to verify by hand.

x(k+1) = a·x(k) + 1 + d, and y = 2, 5.5 and missing. So x(0) is in [1, 3], and x(1) ≥ 4.5. About x̄ = 2 and a = 3/4, the first
move is x⁺ = 3/4·x + 2a − 1/2 + d + e with |e| ≤ 1/4. That gives x(1) ≤ 5 and a ≥ 3/4.
"""

from fractions import Fraction as F

from small_proofs import S, region

BY_INTERVALS = [["carry", []]]


def cite(number, weight=1):
    return ["combine", [number, weight]]


def above(bound, digits=12):
    """Return a bound with room for the rounding of a tangent. One that rests on such bounds needs more room."""
    return str(F(bound) + F(1, 10**digits))


def simplest(bound):
    """Return a bound without that room."""
    return F(bound).limit_denominator(1000)


def below(bound):
    """Return a bound that is too small by less than any rounding would show."""
    return str(simplest(bound) - F(1, 10**30))


def cells_of(found):
    """Return the cells that are left, without that room."""
    return [[str(simplest(end)) for ends in cell for end in ends] for cell in found["cells"]]


def box_set(k, lower, upper):
    return {"region": "R", "k": k, "H": [[1]], "h": [upper], "lower": [lower], "upper": [upper]}


# Facts 0 and 1 are the strip, and 2 and 3 the cell's bounds on a.
FIRST = {"about": [], "facts": [[0, 3, [cite(0)]], [1, -1, [cite(1)]]]}
SECOND = {
    "about": [[2]],
    "facts": [
        [0, above(5), BY_INTERVALS],
        [1, -4.5, [cite(1)]],
        [2, 1, [cite(2)]],
        [3, above(-0.75), [cite(1, 0.5), ["move", []]]],
    ],
}
LEAST = str(-F(above(-0.75)))
# Over a in [3/4, 1] and about x̄ = 19/4: x⁺ = 7/8·x + 19/4·(a − 7/8) + 1 + d + e with |e| ≤ 1/32.
THIRD = {
    "box": [[LEAST, 1]],
    "about": [[4.75]],
    "facts": [
        [0, above(7, 10), BY_INTERVALS],
        [1, above(-3.3125, 10), BY_INTERVALS],
        [2, 1, [cite(2)]],
        [3, above(-0.75), [cite(3)]],
    ],
}
JOINT = {
    "0 format": 3,
    f"{S} constant": True,
    "3 cells": [FIRST],
    "4 y": [5.5],
    "5 cells": [SECOND],
    "6 y": [None],
    "7 cells": [THIRD],
}
JOINT_SETS = {"1": box_set(1, 4.5, 5.01), "2": box_set(2, 3.31, 7.01)}


def joint(folder, changes=None, sets=None):
    """Return the findings on the region, with the changes made."""
    return region(folder, JOINT | (changes or {}), JOINT_SETS if sets is None else sets)
