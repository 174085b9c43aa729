"""Ellipsoids in an audit. The small certificate's first set is [1, 3], which is the ellipsoid (x − 2)² ≤ 1."""

from fractions import Fraction as F

import pytest
from small_proofs import HAIR, UNSOUND, region

from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import dot
from certificates.checker.base.records import Cut, Ellipsoid, Inequality
from certificates.checker.rules.ellipsoid import holds_polytope, tangent

EXACT, SMALLER = {"center": [2], "shape": [[1]]}, {"center": [2], "shape": [[str(1 - F(HAIR))]]}
INSCRIBED = {"H": [[1], [-1]], "h": [3, -1], "cover": [[]]}
BARE = {"stage": "after", "H": [], "h": [], "verdict": "sound", "ellipsoid": EXACT}
SOUND = BARE | {"inscribed": INSCRIBED}
ESCAPE = BARE | {"verdict": "unsound", "ellipsoid": SMALLER, "witness": UNSOUND["witness"]}
OUTSIDE = "not shown to be in the ellipsoid"


def covered(*cover):
    return SOUND | {"inscribed": INSCRIBED | {"cover": cover}}


def cut(at):
    return {"axis": 0, "at": at}


def test_both_verdicts_are_exact(tmp_path):
    audit = region(tmp_path, {"3 claims": [SOUND, covered(cut(0.5), [], []), ESCAPE], "7 claims": [BARE]})
    assert [own["verdict"] for own in audit["audit"]] == ["sound", "sound", "unsound", "sound"]


@pytest.mark.parametrize(
    ("claim", "reason"),
    [
        (SOUND | {"ellipsoid": SMALLER}, OUTSIDE),
        (SOUND | {"ellipsoid": EXACT | {"center": [str(2 + F(HAIR))]}}, OUTSIDE),
        (SOUND | {"ellipsoid": EXACT | {"center": [str(2 - F(HAIR))]}}, OUTSIDE),
        (SOUND | {"ellipsoid": EXACT | {"shape": [[0]]}}, "positive definite"),
        (SOUND | {"ellipsoid": EXACT | {"shape": [[-1]]}}, "positive definite"),
        (SOUND | {"ellipsoid": EXACT | {"radius": 1}}, "unknown key"),
        (SOUND | {"inscribed": INSCRIBED | {"h": [2.5, -1]}}, "row 1 of the audited set is not proved"),
        (SOUND | {"inscribed": INSCRIBED | {"H": [[1]], "h": [3]}}, "no bound on that side"),
        (SOUND | {"inscribed": INSCRIBED | {"note": 1}}, "unknown key"),
        (SOUND | {"H": [[1]], "h": [2.5]}, "row 1 of the audited set is not proved"),
        (BARE, "needs a polytope inside it"),
        (covered(), "too few parts"),
        (covered(cut(0), []), "too few parts"),
        (covered([], []), "too many parts"),
        (covered(cut(1), [], []), "pass through its box"),
        (covered(cut(-1), [], []), "pass through its box"),
        (covered(cut(0) | {"axis": 1}, [], []), "an axis must be an integer from 0 to 0"),
        (covered(cut(0) | {"note": 1}, [], []), "unknown key"),
        (covered([0, -1]), "multiplier is negative"),
        (ESCAPE | {"ellipsoid": EXACT}, "ends inside"),
        (ESCAPE | {"ellipsoid": EXACT | {"shape": [[-1]]}}, "positive definite"),
        (ESCAPE | {"H": [[1]], "h": [3], "row": 0}, "ends inside"),
    ],
)
def test_rejected(tmp_path, claim, reason):
    with pytest.raises(Rejected, match=reason):
        region(tmp_path, {"3 claims": [claim]})


def tilted(scale=1):
    """With z1 = x1 − 1 and z2 = x2 − 2 − z1/2, it is z1²/4 + z2²/9 ≤ scale."""
    return Ellipsoid([F(1), F(2)], [[F(v) * scale for v in row] for row in ((4, 2), (2, 10))])


def test_a_rhombus_that_touches_a_tilted_ellipse_at_its_corners():
    # The rhombus is ±z1/2 ± z2/3 ≤ 1. Each quadrant's secant is its own row, and more than that beyond the corner.
    normals = [(F(a, 2) - F(b, 6), F(b, 3)) for a in (-1, 1) for b in (-1, 1)]
    rows = [Inequality(c, 1 + dot(c, [1, 2])) for c in normals]
    rows += [Inequality((1, 0), 3), Inequality((-1, 0), 1), Inequality((0, 1), 5), Inequality((0, -1), 1)]

    def half(lower, upper):
        beyond = [Cut(1, F(-3)), [(lower, F(7))], Cut(1, F(0)), [(lower, F(1))]]
        return [*beyond, Cut(1, F(3)), [(upper, F(1))], [(upper, F(7))]]

    cover = [Cut(0, F(0)), *half(0, 1), *half(2, 3)]
    holds_polytope(tilted(), rows, cover)
    for ellipse, parts in ((tilted(1 - F(HAIR)), cover), (tilted(), [cover[0], *half(2, 3), *half(0, 1)])):
        with pytest.raises(Rejected, match=OUTSIDE):
            holds_polytope(ellipse, rows, parts)
    with pytest.raises(Rejected, match="symmetric"):
        holds_polytope(tilted()._replace(shape=[[F(4), F(2)], [F(0), F(10)]]), rows, cover)


@pytest.mark.parametrize("z", [(2, 0), (0, -3), (F(-6, 5), F(12, 5))])
def test_a_tangent_is_broken_just_by_a_state_outside(z):
    for scale in (1 - F(HAIR), 1, 1 + F(HAIR)):
        x = [1 + scale * z[0], 2 + scale * (z[1] + F(z[0], 2))]
        c, b = tangent(tilted(), x)
        assert (dot(c, x) > b) == (scale > 1)


def test_a_cube_in_a_ball():
    units = [[F(i == j) for j in range(3)] for i in range(3)]
    rows = [Inequality(tuple(sign * v for v in unit), 1) for unit in units for sign in (1, -1)]

    def ball(square):
        return Ellipsoid([F(0)] * 3, [[square * v for v in unit] for unit in units])

    holds_polytope(ball(3), rows, [[]])
    with pytest.raises(Rejected, match=OUTSIDE):
        holds_polytope(ball(3 - F(HAIR)), rows, [[]])
