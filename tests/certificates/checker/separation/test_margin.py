"""The plants that keep a margin, against the definition on a grid."""

import random
from fractions import Fraction as F
from itertools import product

from small_proofs import STATEMENT, intervals

from certificates.checker.read.statement import read_statement
from certificates.checker.separation.margin import cells, claimed

MARGIN = {"a": F(1), "b": F(2)}


def with_regions(*boxes, constant=True):
    regions = [[name, box] for name, box in zip("RST", boxes, strict=False)]
    return read_statement(
        STATEMENT | {"parameters": ["a", "b"], "regions": regions, "plant": None, "constant": constant}
    )


def inside(p, box):
    return all(low <= v <= high for v, (low, high) in zip(p, box, strict=True))


def keeps_the_margin(p, other):
    sides = zip(p, other, MARGIN.values(), strict=True)
    return any(max(low - v, v - high) >= margin for v, (low, high), margin in sides)


def test_the_boxes_hold_just_the_plants_that_keep_the_margin():
    rng = random.Random(0)
    for _ in range(60):
        own, *others = boxes = [[sorted(rng.choices(range(9), k=2)) for _ in "ab"] for _ in "RST"]
        found = claimed(with_regions(*boxes), "R", MARGIN)
        for p in product(range(-1, 10), repeat=2):
            expected = inside(p, own) and all(keeps_the_margin(p, other) for other in others)
            assert any(inside(p, box) for box in found) == expected


def test_a_parameter_with_no_margin_need_only_be_out_of_the_others_range():
    margin, own = {"a": F(1)}, [[0, 1], [0, 1]]
    assert claimed(with_regions(own, [[0, 1], [1.5, 2]]), "R", margin) == [intervals(*own)]
    assert claimed(with_regions(own, [[0, 1], [0.5, 2]]), "R", margin) == [intervals((0, 1), (0, 0.5))]
    assert claimed(with_regions(own, own), "R", margin) == []
    assert claimed(with_regions(own, own), "R", {}) == [intervals(*own)]


def test_parameters_that_vary_get_one_box_around_the_parts():
    boxes = [[0, 9], [0, 1]], [[4, 5], [0, 1]]
    assert cells(with_regions(*boxes), "R", MARGIN) == [intervals((0, 3), (0, 1)), intervals((6, 9), (0, 1))]
    assert cells(with_regions(*boxes, constant=False), "R", MARGIN) == [intervals((0, 9), (0, 1))]
    assert cells(with_regions(*boxes, constant=False), "S", MARGIN) == []
