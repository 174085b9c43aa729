"""The widths of a set in the plane."""

import pytest

from exact.base.rational import Q, box_rows
from svocert._audit.judge import _widths

TRUTH = (Q(0), Q(0)), (Q(1), Q(1))


@pytest.mark.parametrize("east", [Q(1), Q(5) - Q(1, 10**30), Q(5), Q(10**9)])
def test_widths_are_exact_however_far_the_set_passes_the_truth(east):
    assert _widths(list(box_rows((Q(-1), Q(0)), (east, Q(1, 3)))), *TRUTH) == [east + 1, Q(1, 3)]


def test_an_unbounded_or_empty_set_has_no_widths():
    assert _widths(list(box_rows(*TRUTH))[1:], *TRUTH) is None
    assert _widths([*box_rows(*TRUTH), ((Q(1), Q(1)), Q(-1))], *TRUTH) is None
