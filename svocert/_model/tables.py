"""Reads the smaller tables of a problem: its regions, its initial set and its sampling."""

from collections.abc import Mapping
from typing import Any, Literal

from exact.base import limits
from exact.base.errors import InputError, place, quoted, suggestion
from exact.base.rational import ONE, Q, Row, Vector, axes
from exact.model import initial as initial_sets
from exact.model.problem import InitialSet, Outliers, Region, Sampling
from svocert._base.values import choice, count, is_list, label, listed, matrix, table, vector
from svocert._model.scope import Scope, symbol


def read_regions(regions: Any, scope: Scope) -> tuple[tuple[str, ...], tuple[Region, ...]]:
    """Read each [[region]]; return the names of the parameters, and the regions."""
    with place("[[region]]"):
        if len(table(regions)) > limits.REGIONS:
            raise InputError(f"more than the limit of {limits.REGIONS} regions")
    names: tuple[str, ...] | None = None
    result = []
    for name, ranges in regions.items():
        with place(f"[[region]] {quoted(name)}"):
            given, after = dict(table(ranges)), None
            # A range, or a number, under this key is a parameter that happens to be named so.
            if isinstance(given.get("after"), str) and (
                given["after"] in regions or not _is_number(given["after"], scope)
            ):
                after = _earlier(given.pop("after"), regions)
            table(given, names)
            names = tuple(map(symbol, given)) if names is None else names
            if "name" in names:
                raise InputError("'name' cannot be a parameter: a problem file uses it for the region's name")
            if len(names) > limits.DIMENSION:
                raise InputError(f"more than the limit of {limits.DIMENSION} parameters")
            box = [_range(given, parameter, scope) for parameter in names]
            if 2 ** sum(low < high for low, high in box) > limits.CORNERS:
                raise InputError(f"has more than the limit of {limits.CORNERS} corners")
            result.append(Region(label(name), tuple(box), after))
    faults = {region.name for region in result if region.after}
    for region in result:
        if region.after in faults:
            raise InputError(
                f"[[region]] {quoted(region.name)}: after: {quoted(region.after)} is itself a fault; "
                f"name a region with no after"
            )
    return names or (), tuple(result) or (Region("plant", ()),)


def _is_number(text: str, scope: Scope) -> bool:
    try:
        scope.number(text)
    except InputError:
        return False
    return True


def _earlier(name: str, regions: Mapping[str, Any]) -> str:
    if name not in regions:
        raise InputError(f"after: unknown region {quoted(name)}{suggestion(name, map(str, regions))}")
    return name


def read_outliers(outliers: Any) -> Outliers | None:
    """Read [bounds] outliers."""
    if outliers is None:
        return None
    given = table(outliers, ("count", "window"))
    if len(given) < 2:
        raise InputError("needs a count and a window, as in {count = 1, window = 20}")
    most, window = (
        count(given["count"], 0, limits.OUTLIERS, "count"),
        count(given["window"], 1, 10**12, "window"),
    )
    if most >= window:
        raise InputError("count must be below window, or no sample could be trusted")
    return Outliers(most, window) if most else None


def _range(given: Mapping[str, Any], parameter: str, scope: Scope) -> tuple[Q, Q]:
    with place(parameter):
        if parameter not in given:
            raise InputError("is missing: each region gives a range for every parameter")
        value = given[parameter]
        low, high = vector(value if is_list(value) else [value] * 2, 2, "end", scope.number)
        if low > high:
            raise InputError("the low end is above the high end")
        if max(-low, high) > 10**limits.PARAMETER:
            raise InputError(f"an end is beyond the limit of ±1e{limits.PARAMETER}")
    return low, high


def read_initial(initial: Any, n: int, scope: Scope) -> InitialSet:
    """Read [initial]."""
    given = table(initial, ("lower", "upper", "H", "h", "vertices", "center", "generators"))

    def number(value: Any) -> Q:
        if _as_word(value) in ("inf", "-inf"):
            raise InputError(
                f"is {_as_word(value)}, but the initial set must be bounded. {initial_sets.WIDE_BOX}"
            )
        return scope.number(value)

    def numbers(key: str, length: int, what: str) -> Vector:
        with place(key):
            return vector(given[key], length, what, number)

    def rows(key: str) -> tuple[Vector, ...]:
        with place(key):
            if len(listed(given[key])) > limits.INITIAL_ROWS:
                raise InputError(f"has more than the limit of {limits.INITIAL_ROWS} rows")
            return matrix(given[key], None, n, number)

    if given.keys() == {"lower", "upper"}:
        return initial_sets.from_box(numbers("lower", n, "state"), numbers("upper", n, "state"))
    if given.keys() == {"H", "h"}:
        H = rows("H")
        return initial_sets.from_inequalities(H, numbers("h", len(H), "row of H"))
    if given.keys() == {"vertices"}:
        if not listed(given["vertices"]):
            raise InputError("the initial set is empty: it has no vertices")
        return initial_sets.from_vertices(rows("vertices"))
    if given.keys() == {"center", "generators"}:
        with place("generators"):
            G = matrix(given["generators"], n, None, number)
            if len(G[0]) > limits.DIMENSION:
                raise InputError(f"has more than the limit of {limits.DIMENSION} columns")
        return initial_sets.from_zonotope(numbers("center", n, "state"), G)
    forms = "lower and upper, or H and h, or vertices, or center and generators"
    raise InputError(f"give {forms}; found {', '.join(given) or f'nothing. {initial_sets.WIDE_BOX}'}")


def _as_word(value: Any) -> str:
    """Return an entry as text, with one spelling for each infinity."""
    return str(value).strip().lower().replace("infinity", "inf").lstrip("+")


def read_constraints(constraints: Any, n: int, scope: Scope) -> tuple[Row, ...]:
    """Read [constraints]. A side may be infinite, and then gives no row."""
    given = table(constraints, ("lower", "upper", "H", "h"))

    def sides(key: str, length: int, what: str, open_end: str) -> tuple[Q | None, ...]:
        def side(value: Any) -> Q | None:
            word = _as_word(value)
            if word in ("inf", "-inf") and word != open_end:
                raise InputError(f"no state can keep to {word}; an open side is {open_end}")
            return None if word == open_end else scope.number(value)

        with place(key):
            return vector(given.get(key, [open_end] * length), length, what, side)

    lower, upper = sides("lower", n, "state", "-inf"), sides("upper", n, "state", "inf")
    for i, (low, high) in enumerate(zip(lower, upper, strict=True), 1):
        if low is not None and high is not None and low > high:
            raise InputError(f"entry {i} of lower exceeds that of upper")
    bounds = [
        b for low, high in zip(lower, upper, strict=True) for b in (high, None if low is None else -low)
    ]
    normals = list(axes(n))
    if ("H" in given) != ("h" in given):
        raise InputError("H and h go together")
    if "H" in given:
        with place("H"):
            H = matrix(given["H"], None, n, scope.number)
            if len(H) > limits.DIMENSION:
                raise InputError(f"has more than the limit of {limits.DIMENSION} rows")
        normals += H
        bounds += sides("h", len(H), "row of H", "inf")
    return tuple((c, b) for c, b in zip(normals, bounds, strict=True) if b is not None)


def read_state_names(states: Any, n: int) -> tuple[str, ...]:
    """Read [plant] states."""
    names = vector(states, n, "state", label)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the name {quoted(name)} is used twice")
    return names


def read_period(sample_time: Any, scope: Scope) -> Q | Literal["log"] | None:
    """Read [plant] sample_time. A constant that is named log keeps its meaning."""
    if isinstance(sample_time, str) and sample_time.strip() == "log" and "log" not in scope.constants:
        return "log"
    with place("[plant] sample_time"):
        return None if sample_time is None else scope.positive(sample_time)


def read_sampling(
    time: Any, period: Q | Literal["log"] | None, input_time: Any, kind: Any, scope: Scope
) -> Sampling | None:
    """Read the keys of [plant] that say how it is sampled; None for a discrete plant."""
    held = choice(kind, ("held", "free"), "[plant] disturbance_kind") == "held"
    if choice(time, ("discrete", "continuous"), "[plant] time") == "discrete":
        if input_time is not None or not held:
            raise InputError('[plant]: input_time and disturbance_kind need time = "continuous"')
        if isinstance(period, str):
            raise InputError('[plant] sample_time: "log" needs time = "continuous"')
        return None
    if period is None:
        raise InputError("[plant] sample_time: is missing, and a continuous plant needs it")
    if isinstance(period, str):
        if input_time is not None:
            raise InputError(
                '[plant] input_time: cannot go with sample_time = "log"; give each input sample its own row'
            )
        return Sampling(ONE, 1, "held" if held else "free", irregular=True)
    with place("[plant] input_time"):
        ratio = period / (period if input_time is None else scope.positive(input_time))
        rate = int((ratio + Q(1, 2)).floor())
        # The doubles 0.5 and 0.001 are not in a whole ratio; inputs then come every sample_time / 500.
        inexact = isinstance(input_time, float) and abs(ratio - rate) < Q(rate, 10**14)
        if not (ratio == rate or inexact) or not 1 <= rate <= limits.RATE:
            raise InputError(
                f"must divide sample_time a whole number of times, up to the limit of {limits.RATE}"
            )
    return Sampling(period, rate, "held" if held else "free")
