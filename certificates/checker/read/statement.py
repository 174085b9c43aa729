"""Reads what is assumed: the statement and the samples."""

from dataclasses import replace
from fractions import Fraction

from ..base.errors import require
from ..base.limits import MAX_DEGREE, MAX_RATE, MAX_SIZE
from ..base.matrices import Matrix, zeros
from ..base.polynomials import Polynomial
from ..base.rationals import Vec, affine, dot
from ..base.statement import (
    Box,
    Features,
    Interval,
    Outliers,
    Plant,
    Reading,
    RowBounds,
    Sample,
    Statement,
    Zonotope,
)
from .values import Json, counts, fields, flag, fraction, fractions, items, matrix, whole


def read_statement(raw: Json) -> Statement:
    """Read the statement."""
    fields(
        raw,
        "states inputs disturbance noise initial parameters constant regions plant sampling",
        "constraints outliers after row_bounds reading",
    )
    n = whole(raw["states"], 1, MAX_SIZE, "states")
    inputs = whole(raw["inputs"], 0, MAX_SIZE, "inputs")
    disturbance_centre, disturbance = _bounds(raw["disturbance"], "disturbance")
    noise_centre, noise = _bounds(raw["noise"], "noise")
    constraints = matrix(raw.get("constraints", []), None, n + 1, "the constraints")
    parameters = _names(items(raw["parameters"], None, "parameters"), "parameters")
    rows, vertices, zonotope = _initial(raw["initial"], n)
    statement = Statement(
        n=n,
        inputs=inputs,
        disturbance=disturbance,
        noise=noise,
        disturbance_centre=disturbance_centre,
        noise_centre=noise_centre,
        constraints=[affine(c, b) for *c, b in constraints],
        parameters=parameters,
        constant=flag(raw["constant"], "constant"),
        regions=_regions(raw["regions"], parameters),
        plant=None,
        initial_rows=rows,
        initial_vertices=vertices,
        initial_zonotope=zonotope,
        period=Fraction(0),
        rate=1,
        free=False,
    )
    if "outliers" in raw:
        statement = replace(statement, outliers=_outliers(raw["outliers"]))
    if "after" in raw:
        statement = replace(statement, after=_after(raw["after"], statement))
    if "row_bounds" in raw:
        require(raw["row_bounds"] is True, "row_bounds must be true, or left out")
        statement = replace(statement, row_bounds=True)
    if "reading" in raw:
        statement = replace(statement, reading=_reading(raw["reading"]))
    if raw["plant"] is not None:
        statement = replace(statement, plant=read_plant(raw["plant"], statement))
    return statement if raw["sampling"] is None else _with_sampling(raw["sampling"], statement)


def _bounds(raw: Json, name: str) -> tuple[list[Fraction], list[Fraction]]:
    """Read a half-width or [low, high] for each channel; return the centres and the half-widths."""
    ends = [
        fractions(v, 2, name) if type(v) is list else [-fraction(v), fraction(v)]
        for v in items(raw, None, name)
    ]
    require(all(low <= high for low, high in ends), "a bound is negative")
    return [(low + high) / 2 for low, high in ends], [(high - low) / 2 for low, high in ends]


def _row_bounds(raw: Json, statement: Statement) -> RowBounds:
    """Read a sample's own bounds."""
    centres, noise = _bounds(items(raw["noise"], len(statement.noise), "noise"), "noise")
    disturbance = fractions(raw["disturbance"], len(statement.disturbance), "disturbance")
    require(all(factor >= 0 for factor in disturbance), "a bound is negative")
    return RowBounds(disturbance, noise, centres)


def _reading(raw: Json) -> Reading:
    fields(raw, "", "delay wrap")
    delay, wrap = raw.get("delay", {}), raw.get("wrap", {})
    require(type(delay) is dict and type(wrap) is dict, "delay and wrap must each name columns")
    return Reading(
        {name: whole(rows, -(2**53), 2**53, "a delay") for name, rows in delay.items()},
        {name: fraction(turn) for name, turn in wrap.items()},
    )


def _outliers(raw: Json) -> Outliers:
    fields(raw, "count window")
    return Outliers(whole(raw["count"], 1, MAX_SIZE, "count"), whole(raw["window"], 1, 2**53, "window"))


def _after(raw: Json, statement: Statement) -> dict[str, str]:
    """Read, for each fault, the region that it follows."""
    require(type(raw) is dict, "after must name a region for each fault")
    for fault, earlier in raw.items():
        known = fault in statement.regions and type(earlier) is str and earlier in statement.regions
        require(known and earlier not in raw, "a fault must follow a region that is no fault itself")
    return dict(raw)


def _names(names: list[Json], what: str) -> list[str]:
    distinct = all(type(name) is str for name in names) and len(set(names)) == len(names)
    require(distinct, f"{what} must have distinct names, as text")
    return names


def _regions(raw: Json, parameters: list[str]) -> dict[str, Box]:
    regions = {name: read_box(box, parameters) for name, box in items(raw, None, "regions")}
    require(_names([name for name, _ in raw], "regions"), "regions must be present")
    return regions


def _initial(raw: Json, n: int) -> tuple[list[Vec], Matrix, Zonotope | None]:
    """Read the initial set's rows, its vertices and its zonotope, of which exactly one kind is given."""
    if "center" in raw:
        fields(raw, "center generators")
        width = len(items(items(raw["generators"], n, "generators")[0], None, "generators"))
        return (
            [],
            [],
            Zonotope(
                fractions(raw["center"], n, "center"), matrix(raw["generators"], n, width, "generators")
            ),
        )
    fields(raw, "", "rows vertices")
    require(len(raw) == 1, "the initial set needs either rows or vertices")
    rows = [affine(c, b) for *c, b in matrix(raw.get("rows", []), None, n + 1, "the initial rows")]
    vertices = matrix(raw.get("vertices", []), None, n, "the initial vertices")
    require(rows or vertices, "the initial set is not given")
    return rows, vertices, None


def read_plant(raw: Json, statement: Statement) -> Plant:
    """Read the matrices, and move the centres of the bounds into the offsets: L·centre, and the noise's own."""
    fields(raw, "terms output", "output_offset output_terms features")
    n, inputs, outputs, count = statement.n, statement.inputs, len(statement.noise), len(statement.parameters)
    features = _features(raw["features"], count) if "features" in raw else Features.plain(count)
    count, L = len(features.numerators), slice(n + inputs, -1)
    terms = [
        matrix(M, n, n + inputs + len(statement.disturbance) + 1, "a term")
        for M in items(raw["terms"], count + 1, "terms")
    ]
    for row in (row for M in terms for row in M if any(statement.disturbance_centre)):
        row[-1] += dot(row[L], statement.disturbance_centre)

    output = matrix(raw["output"], outputs, n + inputs, "output")
    offsets = fractions(raw.get("output_offset", [0] * outputs), outputs, "output_offset")
    first = [
        [*row, offset + centre]
        for row, offset, centre in zip(output, offsets, statement.noise_centre, strict=True)
    ]
    others = [[zeros(n + inputs + 1)] * outputs] * count
    if "output_terms" in raw:
        others = [
            matrix(M, outputs, n + inputs + 1, "an output's term")
            for M in items(raw["output_terms"], count, "output_terms")
        ]
    return Plant(terms, [first, *others], features)


def _features(raw: Json, count: int) -> Features:
    fields(raw, "numerators denominator")
    numerators = [_polynomial(P, count) for P in items(raw["numerators"], None, "numerators")]
    denominator = _polynomial(raw["denominator"], count)
    require(denominator, "a denominator can be zero")
    return Features(numerators, denominator)


def _polynomial(raw: Json, count: int) -> Polynomial:
    """Read pairs of exponents and a coefficient."""
    P: Polynomial = {}
    for term in items(raw, None, "a polynomial"):
        exponents, coefficient = items(term, 2, "a polynomial's term")
        powers = tuple(
            whole(e, 0, 2 * MAX_DEGREE, "an exponent") for e in items(exponents, count, "exponents")
        )
        require(powers not in P, "a polynomial repeats a term")
        P[powers] = fraction(coefficient)
    return P


def _with_sampling(raw: Json, statement: Statement) -> Statement:
    fields(raw, "period rate disturbance")
    period = None if raw["period"] == "log" else fraction(raw["period"])
    rate = whole(raw["rate"], 1, 1 if period is None else MAX_RATE, "rate")
    require(raw["disturbance"] in ("held", "free"), "the disturbance must be held or free")
    require(
        (period is None or period > 0) and statement.plant,
        "a continuous plant needs a period and fixed matrices",
    )
    return replace(statement, period=period, rate=rate, free=raw["disturbance"] == "free")


def read_box(raw: Json, parameters: list[str]) -> Box:
    """Read an interval for each parameter."""
    box = [Interval(*ends) for ends in matrix(raw, len(parameters), 2, "a box of parameters")]
    require(all(low <= high for low, high in box), "a box of parameters is empty")
    return box


def is_sample(raw: Json) -> bool:
    """Tell whether a record opens another step."""
    return "k" in raw


def read_sample(raw: Json, statement: Statement, k: int) -> Sample:
    """Read sample k."""
    require(counts(raw["k"], k), f"expected sample {k}")
    timed = statement.period is None
    fields(
        raw,
        "k u y"
        + " plant" * (not statement.plant)
        + " t" * timed
        + " noise disturbance" * statement.row_bounds,
        "x" if statement.plant and not statement.row_bounds else "x signals",
    )
    plant = statement.plant or read_plant(raw["plant"], statement)
    u = fractions(raw["u"], None, "u")
    require(statement.inputs <= len(u) <= statement.inputs * statement.rate, "u has the wrong length")
    y = [None if v is None else fraction(v) for v in items(raw["y"], len(statement.noise), "y")]
    x = fractions(raw["x"], statement.n, "x") if "x" in raw else None
    bounds = _row_bounds(raw, statement) if statement.row_bounds else None
    return Sample(u, y, x, plant, fraction(raw["t"]) if timed else None, bounds)


def beyond_plain(record: Json) -> list[str]:
    """Name what a statement and its plant have, beyond affine matrices, centred bounds and a fixed period."""
    plant = record["plant"] or {}
    found = {
        "ratios of parameters": "features" in plant,
        "a parameter in the outputs": "output_terms" in plant,
        "an output offset": "output_offset" in plant,
        "bounds given as [low, high]": any(type(b) is list for b in record["disturbance"] + record["noise"]),
        "outliers": "outliers" in record,
        "faults": "after" in record,
        "constraints": "constraints" in record,
        "an initial zonotope": "center" in record["initial"],
        "irregular sampling": (record["sampling"] or {}).get("period") == "log",
    }
    return [name for name, present in found.items() if present]
