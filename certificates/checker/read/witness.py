"""Reads a witness."""

from operator import sub

from ..base.limits import MAX_BITS, MIN_BITS
from ..base.records import Witness
from ..base.statement import Statement
from .enclosure import read_slices
from .values import Json, fields, fraction, fractions, items, matrix, whole


def read_witness(raw: Json, statement: Statement) -> Witness:
    """Read a trajectory of any length."""
    zonotope = statement.initial_zonotope
    vertices = len(zonotope.G[0] if zonotope else statement.initial_vertices)
    fields(
        raw,
        "x0 p d" + " weights" * (vertices > 0) + " bits" * statement.continuous,
        "slices onset"
        + " outliers" * bool(statement.outliers)
        + " early" * (statement.onset_between_samples and "onset" in raw),
    )
    slices = read_slices(raw.get("slices", 1), statement)
    d = matrix(raw["d"], None, len(statement.disturbance) * slices, "the witness's disturbance")
    return Witness(
        x0=fractions(raw["x0"], statement.n, "x0"),
        weights=fractions(raw.get("weights", []), vertices, "the weights of the vertices"),
        p=matrix(raw["p"], None, len(statement.parameters), "the witness's parameters"),
        d=[list(map(sub, row, statement.disturbance_centre * slices)) for row in d],
        slices=slices,
        bits=whole(raw["bits"], MIN_BITS, MAX_BITS, "bits") if statement.continuous and d else None,
        outliers=frozenset(
            whole(k, 0, len(d), "an outlier's step") for k in items(raw.get("outliers", []), None, "outliers")
        ),
        onset=whole(raw["onset"], 0, len(d), "the onset") if "onset" in raw else None,
        early=fraction(raw["early"]) if "early" in raw else None,
    )
