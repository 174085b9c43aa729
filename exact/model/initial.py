"""The initial set, from each of the forms in which a user gives it."""

from exact.base import limits
from exact.base.deadline import TimeUp
from exact.base.errors import InputError, LimitReached
from exact.base.rational import ONE, ZERO, Matrix, Vector, add, axes, box_rows, dot
from exact.geometry.conversions import zonotope_rows
from exact.geometry.polytope import Budget, hull
from exact.lp.combinations import maximiser
from exact.model.problem import InitialSet

WIDE_BOX = (
    "If nothing is known of a state, give it a wide range, such as lower = -1e6 and upper = 1e6. "
    "A large box costs little, as the first measurements cut it down"
)


def from_box(lower: Vector, upper: Vector) -> InitialSet:
    """Return the set lower ≤ x ≤ upper."""
    for i, (low, high) in enumerate(zip(lower, upper, strict=True), 1):
        if low > high:
            raise InputError(f"the initial set is empty: entry {i} of lower exceeds that of upper")
    return InitialSet(box_rows(lower, upper), lower, upper)


def from_inequalities(H: Matrix, h: Vector) -> InitialSet:
    """Return the set H x ≤ h."""
    rows, n = tuple(zip(H, h, strict=True)), len(H[0])
    if maximiser(rows, (ZERO,) * n) is None:
        raise InputError("the initial set is empty: no x satisfies H x ≤ h")
    sides = []
    for index, c in enumerate(axes(n)):
        point = maximiser(rows, c)
        if point is None:
            side = ("above", "below")[index % 2]
            raise InputError(
                f"the initial set is unbounded: nothing bounds x{index // 2 + 1} {side}. {WIDE_BOX}"
            )
        sides.append(dot(c, point))
    return InitialSet(rows, tuple(-v for v in sides[1::2]), tuple(sides[::2]))


def from_vertices(points: Matrix) -> InitialSet:
    """Return the hull of `points`."""
    try:
        polytope = hull(points, len(points[0]), Budget(vertices=1000))
        return InitialSet(polytope.rows, polytope.lower, polytope.upper, points)
    except TimeUp:
        raise
    except LimitReached as error:
        raise InputError(f"{error}; give the initial set as H and h") from None


def from_zonotope(centre: Vector, G: Matrix) -> InitialSet:
    """Return the set centre + G ξ, for |ξ| ≤ 1."""
    try:
        rows = tuple(zonotope_rows(centre, G))
    except TimeUp:
        raise
    except LimitReached as error:
        raise InputError(f"{error}; use fewer generators, or a box around them") from None
    if len(rows) > limits.INITIAL_ROWS:
        raise InputError(
            f"has more than the limit of {limits.INITIAL_ROWS} facets; use fewer generators, or a box around them"
        )
    magnitude = tuple(sum(map(abs, row), ZERO) for row in G)
    return InitialSet(rows, add(centre, magnitude, -ONE), add(centre, magnitude), zonotope=(centre, G))
