"""The checker on Proposition 1 and Corollary 1."""

from fractions import Fraction as F

import pytest
from small_proofs import BOUNDED, PLANE, S, region, run, statement

from certificates.checker import folder
from certificates.checker.boundedness import Extent, bounded
from certificates.checker.rationals import Rejected
from certificates.checker.rules import Frame
from certificates.checker.statement import Model, Statement


def test_boundedness_figures(tmp_path):
    found = run(tmp_path, BOUNDED | {"8 epsilon": [0.25, 2]})["regions"][0]["boundedness"]
    # r ≤ r/2 + (1 + 1 + 10/2) + (3/2)(r/4 + 2)
    assert (found["radius"], found["largest_epsilon"], found["printed"]) == (
        80,
        1 / 3,
        {"norm_A": 1, "holds": False},
    )


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"8 boundedness rate": 0.49999999999999994}, "does not contract"),
        ({"8 boundedness rate": 0.49999999999999994, "8 boundedness P": [[2]]}, "does not contract"),
        ({"8 boundedness rate": 1}, "not below 1"),
        ({"8 boundedness P": [[0.5]]}, "not above the max norm"),
        ({"8 boundedness gains": [[[0.25]]]}, "gains must be a list of 2"),
        ({"8 epsilon": ["1/3", 0]}, "not below the largest"),
        ({"8 epsilon": [0, -1]}, "enlargement is negative"),
        ({"8 boundedness extra": 1}, "unknown key"),
        ({"4 y": [None]}, "measurement is missing"),
    ],
)
def test_boundedness_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, BOUNDED | changes)


def test_a_set_beyond_the_radius_is_rejected(tmp_path):
    with pytest.raises(Rejected, match="outside the proved radius"):
        run(tmp_path, BOUNDED, {"1 upper": [15]})


def test_boundedness_with_a_remainder():
    model = Model([[[F(3, 4), F(-2), F(3), F(1)]]], [F(1, 3)], [[F(1, 8), F(1), F(3), F(2)]])
    proof = {"P": None, "rate": 0.25, "gains": [[[0.5]]]}
    found = bounded(statement(), model, Extent([F(1)], [F(2)], [F(6)]), [F(1, 4), F(2)], proof)
    # r ≤ (1/4 + 1/8) r + (6 + 3) + 5 + (3/2)(r/4 + 2); the width takes 1 + 1/2 in place of 6 + 3.
    assert (found["radius"], found["limit_diameter"], found["uses_outputs"], found["norm"]) == (
        68,
        116,
        True,
        "max",
    )
    scaled = bounded(
        statement(), model, Extent([F(148)], [F(2)], [F(6)]), [F(1, 8), F(2)], proof | {"P": [[4]]}
    )
    assert (scaled["radius"], scaled["largest_epsilon"]) == pytest.approx((400, 1 / 6), rel=1e-15)
    assert scaled["largest_epsilon"] < F(1, 6)


def test_the_extent_of_a_run():
    read = Statement(PLANE)
    extent = folder.blank_extent(read, Frame([], [1.0, 4.0, 2.0, -3.0]))
    for y, outputs, missing in (
        ([None, 2, -7], [0, 4, 10], False),
        ([-5, -2, 0], [1, 4, 10], False),
        ([0, None, 9], [6, 4, 12], True),
    ):
        folder.observe(extent, read.sample({"k": 0, "u": [-5], "y": y}))
        assert extent == Extent([4, 3], [5], outputs, missing)


def test_the_printed_condition_is_about_the_relative_enlargement(tmp_path):
    smaller = {f"{S} regions 0 1": [[0.5, 0.75]]}
    assert [
        region(tmp_path, smaller | {"8 epsilon": e})["boundedness"]["printed"]["holds"]
        for e in ([0.24, 9], [0.25, 0])
    ] == [True, False]
