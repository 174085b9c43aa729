"""The checker on Proposition 1 and Corollary 1."""

import sys
from fractions import Fraction as F

import pytest
from small_proofs import BOUNDED, PLANE, S, bounded, region, run, statement

from certificates.checker.base.errors import Rejected
from certificates.checker.plant.models import Model
from certificates.checker.read.statement import read_statement
from certificates.checker.stability.boundedness import Extent, printed_norm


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
        # Just below 1/3, but not once it is rounded up to the double that would be reported.
        ({"8 epsilon": [str(F(1, 3) - F(1, 10**30)), 0]}, "not below the largest"),
        ({"8 epsilon": [0, str(int(sys.float_info.max) + 1)]}, "beyond the range of doubles"),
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
    found = bounded(statement(), model, Extent([F(1)], [F(2)], [F(5)]), [F(1, 4), F(2)], proof)
    # r ≤ (1/4 + 1/8) r + (6 + 3) + 5 + (3/2)(r/4 + 2); the width takes 1 + 1/2 in place of 6 + 3.
    assert (found["radius"], found["limit_diameter"], found["uses_outputs"], found["norm"]) == (
        68,
        116,
        True,
        "max",
    )
    scaled = bounded(
        statement(), model, Extent([F(148)], [F(2)], [F(5)]), [F(1, 8), F(2)], proof | {"P": [[4]]}
    )
    assert (scaled["radius"], scaled["largest_epsilon"]) == pytest.approx((400, 1 / 6), rel=1e-15)
    assert scaled["largest_epsilon"] < F(1, 6)


def test_the_extent_of_a_run():
    extent = Extent([], [0], [0] * 3)
    for y, outputs, missing in (
        ([0, 2, -7], [0, 2, 7], set()),
        ([-5, -2, 0], [5, 2, 7], set()),
        ([0, None, 9], [5, 2, 9], {1}),
        ([0, 0, 0], [5, 2, 9], {1}),
    ):
        extent.widen([-5], y)
        assert extent == Extent([], [5], outputs, missing)


def test_an_input_has_one_bound_for_the_whole_sample():
    extent = Extent([], [0, 0], [])
    extent.widen([1, 2, -4, 0, 3, -1], [])
    assert extent.inputs == [4, 2]
    model, proof = Model([[[F(0), F(1), F(2), F(0), F(0)]]], [F(1)]), {"P": None, "rate": 0, "gains": [[[0]]]}
    assert bounded(statement(2), model, Extent([F(0)], [F(5)], [F(0)]), [F(0)] * 2, proof)["radius"] == 15


def test_an_input_and_an_output_may_reach_their_bounds_together(tmp_path):
    through = {f"{S} plant output": [[1, -2]], "2 y": [0], "4 y": [1]}
    # |C x| ≤ 9 + 2·1 + 1, although y − D u never passes 9 in the log. So r ≤ r/2 + (1 + 1 + 12/2).
    assert region(tmp_path, BOUNDED | through)["boundedness"]["radius"] == 16


def test_the_printed_norm_includes_the_remainder():
    vertices = [[[F(1), F(-2), F(9)], [F(0), F(1), F(9)]]]
    assert printed_norm(Model(vertices, [])) == 3
    assert printed_norm(Model(vertices, [], [[F(1), F(0), F(9)], [F(2), F(3), F(9)]])) == 6


def test_the_printed_condition_is_about_the_relative_enlargement(tmp_path):
    smaller = {f"{S} regions 0 1": [[0.5, 0.75]]}
    assert [
        region(tmp_path, smaller | {"8 epsilon": e})["boundedness"]["printed"]["holds"]
        for e in ([0.24, 9], [0.25, 0])
    ] == [True, False]


def test_every_row_must_contract_and_the_largest_enlargement_is_excluded():
    read, extent = read_statement(PLANE), Extent([F(0)] * 2, [F(0)], [F(0)] * 3)
    model = Model([[[F(1, 2), F(0), F(0), F(0)], [F(0)] * 4]], [])
    proof = {"P": None, "rate": 0.5, "gains": [[[0] * 3] * 2]}
    with pytest.raises(Rejected, match="does not contract"):
        bounded(read, model, extent, [F(0), F(0)], proof | {"rate": 0.25})
    with pytest.raises(Rejected, match="does not contract"):
        bounded(read, Model([[[F(1, 2), F(-1, 2), F(0), F(0)], [F(0)] * 4]], []), extent, [F(0), F(0)], proof)
    with pytest.raises(Rejected, match="not below the largest"):
        bounded(read, model, extent, [F(1, 2), F(0)], proof)
