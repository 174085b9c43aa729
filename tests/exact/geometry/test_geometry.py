"""Exact geometry: the planar code against cdd, the sandwich, and cdd's traps."""

import math
from functools import reduce

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exact.base.errors import LimitReached
from exact.base.rational import Q, above, add, apply, box_rows, nearest, rational
from exact.geometry import cddlib, polygon
from exact.geometry.polytope import Budget, hull
from exact.sandwich import Precision, inward, outward
from float_impl.plane.polygon import simplified

small = st.integers(-3, 3).map(Q)
point = st.tuples(small, small)
SQUARE = list(box_rows([Q(0)] * 2, [Q(1)] * 2))


@given(
    st.lists(point, min_size=1, max_size=7),
    st.lists(point, max_size=2),
    st.lists(st.tuples(point, small), max_size=3),
)
def test_plane_agrees_with_cdd(points, generators, cuts):
    ours = hull(points, 2, Budget()).widened(generators).cut(cuts)
    for g in generators:
        points = [add(p, g, s) for p in points for s in (Q(1), Q(-1))]
    expected = cddlib.vertices(cddlib.facets(points) + cuts, 2)
    assert sorted(ours.vertices) == expected
    assert not expected or cddlib.vertices(ours.rows, 2) == expected


@given(st.lists(point, max_size=7), st.lists(point, max_size=8))
def test_many_segments_at_once_are_each_in_turn(points, generators):
    start = polygon.hull(points)
    expected = polygon.hull(reduce(polygon.widen, filter(any, generators), start))
    assert polygon.widen_all(start, generators) == expected


@pytest.mark.parametrize("A", [[[1, 2], [-1, 3]], [[0, 1], [2, 1]], [[1, 2], [2, 4]], [[0, 0], [0, 0]]])
@given(st.lists(point, max_size=7), point)
def test_an_image_is_the_hull_of_the_moved_points(A, points, shift):
    expected = polygon.hull(add(apply(A, p), shift) for p in points)
    assert polygon.image(polygon.hull(points), A, shift) == expected


@pytest.mark.parametrize(("n", "count"), [(2, 1), (2, 2), (2, 6), (3, 3), (3, 6)])
def test_sandwich_is_ordered_short_and_close(n, count):
    long = [Q(3**400 + 5**i * 7**200, 2**634 + i) for i in range(6)]
    points = [
        (t + i, t * i * i, Q(i**3))[:n] if count > n else (t + i, 2 * (t + i), t * i * i)[:n]
        for i, t in enumerate(long[:count])
    ]
    X = hull(points, n, Budget())
    inner, outer = inward(X, Precision(64, 20)), outward(X, Precision(64, 20))
    assert all(map(X.contains, inner.vertices))
    assert all(map(outer.contains, X.vertices))
    assert max(inner.bits, outer.bits) < X.bits
    assert max(add(outer.upper, X.upper, Q(-1))) < Q(1, 10**12)
    if count > n or count == 2:
        assert max(add(X.upper, inner.upper, Q(-1))) < Q(1, 10**6)


def test_redundancy_removal_keeps_an_empty_set_empty():
    assert cddlib.irredundant([*SQUARE, ((Q(-1), Q(0)), Q(-5))], 2) is None
    assert cddlib.irredundant([*SQUARE, ((Q(1), Q(1)), Q(2))], 2) == SQUARE


def test_the_origin_alone_is_not_empty():
    assert cddlib.vertices(box_rows([Q(0)] * 3, [Q(0)] * 3), 3) == [(Q(0),) * 3]


def test_numbers_too_long_for_the_binding_are_undecided():
    with pytest.raises(LimitReached, match="too long"):
        cddlib.vertices(box_rows([Q(0)], [Q(10**5000)]), 1)


@given(st.integers(-(2**200), 2**200), st.integers(1, 2**200))
def test_flint_rounds_to_the_nearest_double(p, q):
    assert nearest(Q(p, q)) == p / q
    assert rational(math.nextafter(above(Q(p, q)), -math.inf)) < Q(p, q) <= rational(above(Q(p, q)))


@pytest.mark.parametrize("shift", range(5))
def test_a_repeated_vertex_survives_simplification(shift):
    square = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (float("1"), 1.0), (0.0, 1.0)]
    assert sorted(simplified(square[shift:] + square[:shift], 1e-9, 1e-9)) == sorted(set(square))
