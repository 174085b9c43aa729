"""The checker's enclosures, against mpmath and exact arithmetic."""

import itertools
from dataclasses import replace
from fractions import Fraction as F

import mpmath
import pytest
from small_proofs import exact, holds, intervals, statement, truth

from certificates.checker.base.errors import Rejected
from certificates.checker.base.statement import Features
from certificates.checker.plant import enclosure as rules
from certificates.checker.plant.cover import cover
from certificates.checker.plant.models import corner_model
from certificates.checker.read.enclosure import read_enclosure, read_expansion
from certificates.checker.read.statement import read_box, read_statement


def enclosure(read, box, given):
    return rules.enclosure(read, intervals(*box), read_enclosure(given, read))


def sampled(read, box, *settings):
    return rules.sampled(read, intervals(*box, [read.period] * 2), *settings)


@pytest.mark.parametrize(("rate", "slices"), [(1, 1), (2, 1), (3, 2), (4, 3)])
def test_sampled(rate, slices):
    X = sampled(statement(rate), [[F(-3), F(-2)], [F(1), F(1)]], 5, slices, 100, False)
    assert all(holds(X, delta, truth(F(-7, 2) + F(delta, 2), 1, rate, slices)) for delta in (-1, 0, 1))
    assert max(X.error[0]) < 1e-5 * 2**100


@pytest.mark.parametrize(("a", "bound"), [(-1, 3 / 4 * (1 - mpmath.exp(-0.5))), (-200, 2 * 3 / 200)])
def test_a_free_disturbance_adds_only_to_its_own_column(a, bound):
    X = sampled(statement(1, "free", a), [[F(0)] * 2] * 2, 0, 1, 100, True)
    errors = [v / 2**100 for v in X.error[0]]
    assert bound <= errors[2] <= 1.1 * bound
    assert max(errors[:2] + errors[3:]) < 1e-20


def record(**changes):
    """B is affine in q, so its two ends are exact control points."""
    points = [[list(map(float, truth(-1, q)[0]))] for q in (0, 2)]
    return {
        "degree": 1,
        "slices": 1,
        "pieces": [{"box": [[0, 0], [0, 2]], "points": points}],
        "remainder": [[3e-16] * 4],
    } | changes


BOX = [[F(0), F(0)], [F(0), F(2)]]


def test_an_enclosure():
    model = enclosure(statement(), BOX, record())
    assert (len(model.vertices), model.disturbance, model.remainder) == (2, [1], [[3e-16] * 4])
    middle = [list(map(float, truth(-1, 1)[0]))]
    (piece,) = record()["pieces"]
    assert enclosure(
        statement(),
        BOX,
        record(degree=2, pieces=[piece | {"points": [piece["points"][0], middle, piece["points"][1]]}]),
    )
    for column, shift in itertools.product(range(4), (-1e-15, 1e-15)):
        moved = record()
        moved["pieces"][0]["points"][1][0][column] += shift
        with pytest.raises(Rejected, match=f"too narrow in row 1, column {column + 1}"):
            enclosure(statement(), BOX, moved)


def test_a_curve_needs_its_control_points_and_its_remainder():
    # exp((p − 1)/2) for |p| ≤ 1/2 is e·(1 + δ/4 + δ²/32 ± 0.003).
    box, e = [[F(-1, 2), F(1, 2)], [F(0), F(0)]], float(truth(-1)[0][0])
    points = [[[e * v, 0, 0, 0]] for v in (1 - 1 / 4 + 1 / 32, 1 - 1 / 32, 1 + 1 / 4 + 1 / 32)]
    given = record(degree=2, pieces=[{"box": [[-0.5, 0.5], [0, 0]], "points": points}])
    assert enclosure(statement(), box, given | {"remainder": [[0.004, 9, 9, 9]]})
    with pytest.raises(Rejected, match="column 1"):
        enclosure(statement(), box, given | {"remainder": [[0.0016, 9, 9, 9]]})


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (record(degree=0), "degree must be an integer from 1 to 16"),
        (record(slices=2), "slices must be an integer from 1 to 1"),
        (record(extra=1), "unknown key"),
        (record(pieces=[record()["pieces"][0] | {"extra": 1}]), "unknown key"),
        (record(pieces=[record()["pieces"][0] | {"box": [[0, 0], [0, 1]]}]), "leave a gap"),
        (record(pieces=[record()["pieces"][0] | {"points": []}]), "must be a list of 2"),
        ({"slices": 1, "unverified": []}, "no vertices"),
    ],
)
def test_rejected(given, reason):
    with pytest.raises(Rejected, match=reason):
        enclosure(statement(), BOX, given)


def test_a_free_disturbance_is_not_a_held_one():
    with pytest.raises(Rejected, match="column 3"):
        enclosure(statement(1, "free"), BOX, record())
    with pytest.raises(Rejected, match="from 1 to 256"):
        enclosure(statement(1, "free"), BOX, record(slices=0))
    assert enclosure(statement(3, "free"), BOX, {"slices": 2, "unverified": [[[0] * 7]]}).disturbance == [
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ([(1, 2, 1, 3), (2, 4, 1, 2), (2, 4, 2, 3)], None),
        ([(2, 4, 1, 3), (1, 2, 1, 3)], None),
        ([(1, 2, 1, 3), (2, 4, 1, 2)], "gap"),
        ([(1, 3, 1, 3), (2, 3, 1, 3)], "overlap"),
        ([(2, 4, 1, 3), (2, 3, 1, 3)], "overlap"),
        ([(0, 3, 1, 3)], "leaves its box"),
        ([(2, 5, 1, 3)], "leaves its box"),
        ([], "no parts"),
        ([(1, 1, 1, 1)] * 2001, "limit"),
    ],
)
def test_cover(parts, reason):
    arguments = intervals([1, 4], [1, 3]), [intervals(part[:2], part[2:]) for part in parts]
    if reason is None:
        assert cover(*arguments) is None
    else:
        with pytest.raises(Rejected, match=reason):
            cover(*arguments)


@pytest.mark.parametrize("rows", [[[-40, 39, 1, 0, 0], [0] * 5], [[0, 40, 1, 0, 0], [-40, 0, 0, 1, 0]]])
def test_two_states_against_mpmath(rows):
    # The period is above 1; and the first plant's norm lies in one row, in entries whose signs cancel.
    read = read_statement(
        {
            "states": 2,
            "inputs": 2,
            "disturbance": [],
            "noise": [],
            "initial": {"vertices": [[0, 0]]},
            "parameters": [],
        }
        | {
            "constant": False,
            "regions": [["R", []]],
            "sampling": {"period": 64, "rate": 4, "disturbance": "held"},
        }
        | {"plant": {"terms": [rows], "output": []}}
    )
    quarter = mpmath.expm(mpmath.matrix(rows + [[0] * 5] * 3) * 16)
    E, B = quarter[:2, :2], quarter[:2, 2:4]
    X, blocks = sampled(read, [], 0, 1, 100, False), map(exact, (E**4, E**3 * B, E**2 * B, E * B, B))
    assert holds(X, 0, [[*itertools.chain(*parts), 0] for parts in zip(*blocks, strict=True)])
    assert max(map(max, X.error)) < 2**40


def test_control_points_are_exact_for_a_cubic():
    # dx1/dt = p·x2, dx2/dt = p·x3, dx3/dt = p·x4 makes x1's last entry p³/6, whose control points alternate.
    shift = [[int(j == i + 1 < 4) for j in range(5)] for i in range(4)]
    read = read_statement(
        {
            "states": 4,
            "inputs": 0,
            "disturbance": [],
            "noise": [],
            "initial": {"vertices": [[0] * 4]},
            "parameters": ["p"],
        }
        | {
            "constant": False,
            "regions": [["R", [[-1, 1]]]],
            "sampling": {"period": 1, "rate": 1, "disturbance": "held"},
        }
        | {"plant": {"terms": [[[0] * 5] * 4, shift], "output": []}}
    )
    powers = [
        (1, -1, 1 / 2, -1 / 6),
        (1, -1 / 3, -1 / 6, 1 / 6),
        (1, 1 / 3, -1 / 6, -1 / 6),
        (1, 1, 1 / 2, 1 / 6),
    ]
    points = [[[*[0] * i, *row[: 4 - i], 0] for i in range(4)] for row in powers]
    given = {
        "degree": 3,
        "slices": 1,
        "pieces": [{"box": [[-1, 1]], "points": points}],
        "remainder": [[1e-16] * 5] * 4,
    }
    assert len(enclosure(read, [[F(-1), F(1)]], given).vertices) == 4


def test_the_error_counts_in_full_beside_a_rounded_point():
    box = [[F(-1, 2), F(1, 2)], [F(0), F(0)]]
    X = sampled(statement(), box, 3, 1, 200, False)
    weights = [(1, -1, 1, -1), (1, -1 / 3, -1 / 3, 1), (1, 1 / 3, -1 / 3, -1), (1, 1, 1, 1)]
    points = [
        [[sum(w * X.terms[a,][0][j] / 2**200 for a, w in enumerate(row)) for j in range(4)]]
        for row in weights
    ]
    given = record(degree=3, pieces=[{"box": [[-0.5, 0.5], [0, 0]], "points": points}])
    assert enclosure(statement(), box, given | {"remainder": [[1.001 * e / 2**200 for e in X.error[0]]]})
    with pytest.raises(Rejected, match="too narrow"):
        enclosure(statement(), box, given | {"remainder": [[0.999 * e / 2**200 for e in X.error[0]]]})

    points[1][0][0] += X.error[0][0] / 2**201
    with pytest.raises(Rejected, match="too narrow"):
        enclosure(statement(), box, given | {"remainder": [[1.4 * e / 2**200 for e in X.error[0]]]})


def test_too_many_vertex_models(monkeypatch):
    monkeypatch.setattr("certificates.checker.plant.enclosure.MAX_SIZE", 1)
    monkeypatch.setattr("certificates.checker.plant.cover.MAX_SIZE", 1)
    monkeypatch.setattr("certificates.checker.plant.features.MAX_SIZE", 1)
    with pytest.raises(Rejected, match="limit of 1 control points"):
        enclosure(statement(), BOX, record())
    with pytest.raises(Rejected, match="limit of 1 corners"):
        corner_model(statement().plant, intervals(*BOX), [])
    with pytest.raises(Rejected, match="box of parameters is empty"):
        read_box([[0, 1], [1, 0]], ["p", "q"])


def cited(read, remainder, slices=1):
    """Check the values at p = ±1/2 against an expansion with that many slices, as format 2 has them."""
    box = [[-0.5, 0.5], [0, 0]]
    expansion = read_expansion({"box": box, "period": [0.5, 0.5], "degree": 8, "slices": slices}, read)
    points = [[list(map(float, truth(a)[0]))] for a in (-1.5, -0.5)]
    given = {
        "slices": 1,
        "pieces": [{"box": box, "points": points, "expansion": 0}],
        "remainder": [remainder],
    }
    return rules.enclosure(
        read, intervals(*box), read_enclosure(given, read), [rules.Expanded(read, expansion)]
    )


def test_corner_values_pay_for_the_curvature():
    # f = exp(δ/4 − 1/2) on |δ| ≤ 1 is within max|f''|/2 of its chord.
    bound = float(mpmath.exp(-0.25)) / 32
    assert len(cited(statement(), [1.001 * bound, 9, 9, 9]).vertices) == 2
    with pytest.raises(Rejected, match="column 1"):
        cited(statement(), [0.999 * bound, 9, 9, 9])


def test_a_cited_expansion_must_have_the_same_slices():
    assert cited(statement(1, "free"), [9] * 4)
    with pytest.raises(Rejected, match="other slices"):
        cited(statement(1, "free"), [9] * 4, slices=2)


def test_the_error_of_a_ratio_counts_whatever_the_sign_of_its_term():
    # With A = −1 − 1/(3 + p), a series of degree 1 misses most at p = −1.
    read = statement()
    ratio = Features([{(0, 0): F(1)}], {(0, 0): F(3), (1, 0): F(1)})
    terms = [read.plant.terms[0], [[F(-1), F(0), F(0), F(0)]]]
    read = replace(read, plant=replace(read.plant, terms=terms, features=ratio))
    X = sampled(read, [[-1, 1], [0, 0]], 1, 1, 100, False)
    assert all(holds(X, p, truth(-1 - F(1, 3 + p))) for p in (-1, 0, 1))
