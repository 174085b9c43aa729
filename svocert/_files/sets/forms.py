"""Sets as users have them, turned into exact inequalities."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from exact.base.errors import InputError, LimitReached, place
from exact.base.rational import ONE, Matrix, Row, Vector, box_rows, rational, scale, transpose
from exact.geometry import conversions
from exact.geometry.ellipsoid import Ellipsoid
from svocert._base.values import choice, count, is_list, label, listed, matrix, table, vector
from svocert._files.sets import ellipsoids

# The names that MPT3, CORA, pycvxset and LazySets use, with ours first.
_NAMES = {
    "H": ("H", "A", "A_"),
    "h": ("h", "b", "b_"),
    "He": ("He", "Ae", "Ae_"),
    "he": ("he", "be", "be_"),
    "lower": ("lower", "inf"),
    "upper": ("upper", "sup"),
    "midpoint": ("midpoint", "midpoints", "mid"),
    "radius": ("radius", "radii", "rad"),
    "vertices": ("vertices", "V", "V_int", "V_"),
    "c": ("c", "center", "centre"),
    "G": ("G", "generators"),
    "shape": ("shape",),
    "H_int": ("H_int",),
    "He_int": ("He_int",),
    "R_int": ("R_int",),
    "constraints": ("constraints",),
    "empty": ("empty", "is_empty"),
}
SHAPE_KEYS = {name: key for key, names in _NAMES.items() for name in names}
KEYS = (*SHAPE_KEYS, "k", "region", "stage", "epsilon", "proved", "form", "inner")

_NO_FORM_ALONE = {"midpoint", "radius", "c", "shape", "empty"}


@dataclass(frozen=True)
class UserSet:
    """A user's set at step k. If there is a `gap`, `rows` only enclose the set, and `gap` says why."""

    k: int
    stage: str
    region: str | None
    rows: list[Row]
    gap: str | None = None
    ellipsoid: Ellipsoid | None = None
    """If there is one, the set is the part of it that keeps to the rows."""


def claim(record: Any, n: int, k: int, stage: str) -> UserSet:
    """Read one set; `k` and `stage` apply unless it gives its own."""
    ellipsoids.refuse_doubt(table(record))
    given = table(record, KEYS)
    if "k" in given:
        (k,) = vector(
            given["k"], 1, "set", lambda v: int(v) if isinstance(v, float) and v.is_integer() else v
        )
    parts: dict[str, Any] = {}
    for name in SHAPE_KEYS.keys() & given.keys():
        if SHAPE_KEYS[name] in parts:
            raise InputError(f"{SHAPE_KEYS[name]} is given twice, under two names")
        if given[name] is not None:
            parts[SHAPE_KEYS[name]] = given[name]
    if filled(parts.get("G", [])) and given.get("H") is not None and filled(given["H"]):
        raise InputError("H: is ambiguous beside G; give a zonotope's constraints as A and b")
    ellipsoid, rows, gap = None, [conversions.nothing(n)], None
    if not _says_empty(parts.pop("empty", False)):
        if filled(parts.get("shape", [])):
            ellipsoid = _Parts(parts).ellipsoid(n)
            parts = {key: value for key, value in parts.items() if key != "c" and filled(value)}
        parts.pop("shape", None)
        rows, gap = _rows(parts, n, by_columns="V_" in given) if parts or not ellipsoid else ([], None)
    region = None if given.get("region") is None else label(given["region"])
    return UserSet(
        count(k, 0, 10**12, "k"),
        choice(given.get("stage", stage), ("after", "before"), "stage"),
        region,
        rows,
        gap,
        ellipsoid,
    )


def without_stray_radius(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Drop a midpoint and a radius that are only further attributes, or variables, beside another form."""
    stray = ("midpoint", "radius") if _forms(fields) - _NO_FORM_ALONE else ()
    return {name: value for name, value in fields.items() if SHAPE_KEYS.get(name) not in stray}


def without_stray_shape(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Drop a `shape` that is only a further attribute, or variable: an array's size, say, or a word."""
    shape, forms = fields.get("shape", []), _forms(fields)
    sizes = not any(map(is_list, listed(shape))) or (len(listed(shape)) == 1 < len(_flat(shape)))
    beside_a_form = bool(forms - {"c", "shape", "empty"})
    stray = "c" not in forms or "G" in map(SHAPE_KEYS.get, fields) or (sizes and beside_a_form)
    return {name: value for name, value in fields.items() if name != "shape" or not stray}


def has_no_form(fields: Mapping[str, Any]) -> bool:
    """Tell whether the fields hold at most a centre."""
    return {SHAPE_KEYS[name] for name in fields if name in SHAPE_KEYS} <= {"c", "empty"}


def _forms(fields: Mapping[str, Any]) -> set[str]:
    return {SHAPE_KEYS[name] for name, value in fields.items() if name in SHAPE_KEYS and filled(value)}


def filled(value: Any) -> bool:
    """Tell whether a value is anything but an array with no entries."""
    return any(map(filled, listed(value))) if is_list(value) else True


def _bound(value: Any) -> Any:
    return value if isinstance(value, float) and math.isinf(value) else rational(value)


def _flat(value: Any) -> Any:
    entries = listed(value)
    return entries[0] if len(entries) == 1 and is_list(entries[0]) else entries


class _Parts:
    """The fields of one set, by our names for them."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self.parts = parts
        self.present = {key for key, value in parts.items() if filled(value)}

    def numbers(self, key: str, length: int, what: str, read: Callable[[Any], Any] = rational) -> Vector:
        with place(key):
            if key not in self.parts:
                raise InputError("is missing")
            return vector(_flat(self.parts[key]), length, what, read)

    def grid(self, key: str, width: int | None, column: bool = False) -> Matrix:
        """Read a matrix. A flat list is one row or, if `column`, one column."""
        if key not in self.present:
            return ()
        with place(key):
            value = listed(self.parts[key])
            if not is_list(value[0]):
                value = [[v] for v in value] if column or width == 1 else [value]
            return matrix(value, None, width, rational)

    def pairs(self, A: str, b: str, width: int, read: Callable[[Any], Any] = rational) -> list[Row]:
        M = self.grid(A, width)
        return (
            list(zip(M, self.numbers(b, len(M), f"row of {A}", read), strict=True))
            if M or b in self.present
            else []
        )

    def box(self, n: int) -> list[Row]:
        if not self.present & {"lower", "upper"}:
            return []
        return list(box_rows(*(self.numbers(key, n, "state", _bound) for key in ("lower", "upper"))))

    def centred_box(self, n: int) -> list[Row]:
        """Return |x − midpoint| ≤ radius, entry by entry and with no rounding."""
        if not self.present & {"midpoint", "radius"}:
            return []
        key = "c" if "c" in self.present and "midpoint" not in self.present else "midpoint"
        middle = self.numbers(key, n, "state")
        if key == "c" and self.present != {"c", "radius"}:
            raise InputError("radius: is ambiguous beside a centre and another form; give a box's midpoint")
        if n > 1 and "radius" in self.present and len(_flat(self.parts["radius"])) == 1:
            raise InputError(
                "radius: one number could mean a ball; a centre needs its generators G, or a radius for each state"
            )
        radii = self.numbers("radius", n, "state", _bound)
        if any(r < 0 for r in radii):
            raise InputError("radius: cannot be negative")
        lower = [-r if isinstance(r, float) else m - r for m, r in zip(middle, radii, strict=True)]
        upper = [r if isinstance(r, float) else m + r for m, r in zip(middle, radii, strict=True)]
        return list(box_rows(lower, upper))

    def inequalities(self, n: int) -> list[Row]:
        rows = self.pairs("H", "h", n, _bound) + [(row[:-1], row[-1]) for row in self.grid("H_int", n + 1)]
        for entry in listed(self.parts["constraints"]) if "constraints" in self.present else ():
            with place("constraints"):
                rows += _Parts(table(entry, ("a", "b"))).pairs("a", "b", n)
        equal = self.pairs("He", "he", n) + [(row[:-1], row[-1]) for row in self.grid("He_int", n + 1)]
        return rows + [(scale(c, sign), b * sign) for c, b in equal for sign in (ONE, -ONE)]

    def zonotope(self, n: int) -> tuple[list[Row], str | None]:
        if unread := sorted(self.present & {"H_int", "He_int", "R_int", "constraints"}):
            raise InputError(f"{unread[0]}: is ambiguous beside G; give a zonotope's constraints as A and b")
        centre, G = self.numbers("c", n, "state"), self.grid("G", None, column=n > 1) or ((),) * n
        if len(G) != n:
            raise InputError(f"G: has {len(G)} rows, but needs {n}: one for each state")
        ties = self.pairs("H", "h", len(G[0])) + self.pairs("He", "he", len(G[0]))
        extreme = conversions.zonotope_extreme(
            centre, G, tuple(a for a, _ in ties), tuple(b for _, b in ties)
        )
        return _converted(extreme, n, None if ties else partial(conversions.zonotope_rows, centre, G))

    def ellipsoid(self, n: int) -> Ellipsoid:
        if "G" in self.present:
            raise InputError("shape: is ambiguous beside G; a set is an ellipsoid or a zonotope")
        if "radius" in self.present and "midpoint" not in self.present:
            raise InputError("radius: is ambiguous beside shape; scale the shape, or give a box's midpoint")
        if "c" not in self.present:
            raise InputError(f"shape: needs its center; {ellipsoids.SETTLED_BY}")
        centre, shape = self.numbers("c", n, "state"), self.grid("shape", n)
        with place("shape"):
            return ellipsoids.ellipsoid(centre, shape)

    def hull(self, n: int, by_columns: bool) -> tuple[list[Row], str | None]:
        if "R_int" in self.present:
            raise InputError("R_int: a set with rays needs its inequalities")
        points = self.grid("vertices", None, column=(n == 1) != by_columns)
        points = transpose(points) if points and (by_columns or len(points[0]) != n) else points
        if points and len(points[0]) != n:
            raise InputError(f"vertices: each needs {n} entries, one for each state")
        return _converted(conversions.points_extreme(points), n, None)


def _converted(
    extreme: conversions.Extreme, n: int, direct: Callable[[], list[Row]] | None
) -> tuple[list[Row], str | None]:
    try:
        return direct() if direct else conversions.facets(extreme, n), None
    except LimitReached as error:
        return conversions.sides(extreme, n), f"only the set's box was tested: {error}"


def _says_empty(value: Any) -> bool:
    flag = listed(_flat(value)) or [False]
    if flag not in ([0], [1]):
        raise InputError("empty: must be true or false")
    return bool(flag[0])


def _rows(fields: dict[str, Any], n: int, by_columns: bool) -> tuple[list[Row], str | None]:
    """Return the inequalities of the set, and of its box if that is given too: both are claims."""
    parts, gap = _Parts(fields), None
    # In a struct array, each entry has the fields of the other entries' forms too, left empty.
    # So an empty G or an empty list of vertices counts only where no other form is given.
    forms = parts.present - {"c"} or fields.keys()
    if parts.present == {"c"} and "G" not in fields:
        raise InputError("c: a centre needs its generators G, or an ellipsoid's shape")
    if "G" in forms and parts.present:
        rows, gap = parts.zonotope(n)
    # A toolbox keeps vertices beside the inequalities from which it computed them.
    elif not (rows := parts.inequalities(n)) and "vertices" in forms:
        rows, gap = parts.hull(n, by_columns)
    elif (
        "vertices" in parts.present
        and not parts.present & {"H", "H_int", "constraints"}
        and len(rows) < 2 * n
    ):
        # Equalities alone, too few to fix a point, give only the flat in which the vertices lie.
        sides, gap = parts.hull(n, by_columns)
        rows += sides
    elif not parts.present:
        raise InputError(
            "holds no set: give H and h, lower and upper, midpoint and radius, vertices, c and G, "
            "center and shape, or empty"
        )
    # An offset of +∞ asks for nothing, and one of −∞ for the impossible.
    rows = rows + parts.box(n) + parts.centred_box(n)
    asked = [(c, b) for c, b in rows if not (isinstance(b, float) and b > 0)]
    return [conversions.nothing(n) if isinstance(b, float) else (c, b) for c, b in asked], gap
