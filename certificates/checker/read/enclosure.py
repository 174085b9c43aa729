"""Reads the vertex models of a continuous plant."""

from ..base.errors import require
from ..base.limits import MAX_DEGREE, MAX_SIZE, MAX_SLICES
from ..base.records import ControlPoints, Enclosure, ExpansionRequest, OnsetBound, OnsetMove, Unverified
from ..base.statement import Interval, Statement
from .statement import read_box
from .values import Json, fields, fraction, fractions, items, matrix, whole


def read_slices(raw: Json, statement: Statement) -> int:
    """Read the number of slices that a sample's disturbance is cut into."""
    return whole(raw, 1, MAX_SLICES if statement.free else 1, "slices")


def read_enclosure(raw: Json, statement: Statement) -> Enclosure | Unverified:
    """Read an enclosure. Its columns are A, B for each input of a sample, L for each slice, and the offset."""
    fields(
        raw,
        "slices unverified" if "unverified" in raw else "slices pieces remainder",
        "degree" * ("pieces" in raw),
    )
    n, slices = statement.n, read_slices(raw["slices"], statement)
    width = n + statement.inputs * statement.rate + len(statement.disturbance) * slices + 1
    if "unverified" in raw:
        vertices = items(raw["unverified"], None, "vertices")
        require(0 < len(vertices) <= MAX_SIZE, "a model has no vertices, or more than the limit")
        return Unverified(slices, [matrix(M, n, width, "a vertex") for M in vertices])
    degree = whole(raw["degree"], 0, MAX_DEGREE, "degree") if "degree" in raw else None
    remainder = matrix(raw["remainder"], n, width, "the remainder")
    pieces = []
    for piece in items(raw["pieces"], None, "pieces"):
        fields(piece, "box points" + " expansion" * (degree is None), "expansion")
        cited = (
            whole(piece["expansion"], 0, MAX_SIZE, "an expansion's number") if "expansion" in piece else None
        )
        points = [
            matrix(M, n, width, "a control point") for M in items(piece["points"], None, "control points")
        ]
        pieces.append(ControlPoints(read_box(piece["box"], statement.parameters), points, cited))
    return Enclosure(slices, degree, pieces, remainder)


def enclosure_in(record: Json, statement: Statement, own_step: bool = False) -> Enclosure | Unverified | None:
    """Read a record's "enclosure", which is there if and only if the plant is continuous.

    One that serves all steps needs a period. Without a period, each move has one for its `own_step`.
    """
    needed = statement.continuous and (statement.period is None) == own_step
    require(("enclosure" in record) == needed, "only a continuous plant has an enclosure, and it must")
    return read_enclosure(record["enclosure"], statement) if needed else None


def read_expansion(raw: Json, statement: Statement) -> ExpansionRequest:
    """Read the request for an expansion."""
    fields(raw, "box period degree slices")
    period = Interval(*fractions(raw["period"], 2, "a range of periods"))
    require(
        statement.continuous and 0 <= period.low <= period.high,
        "an expansion needs a continuous plant and a range of periods",
    )
    degree = whole(raw["degree"], 0, MAX_DEGREE, "degree")
    return ExpansionRequest(
        read_box(raw["box"], statement.parameters), period, degree, read_slices(raw["slices"], statement)
    )


def read_onset(raw: Json, statement: Statement) -> OnsetMove:
    """Read the enclosure of the move during which a fault sets in."""
    fields(raw, "enclosure before after degree period")
    before, after = (
        [read_box(piece, statement.parameters) for piece in items(raw[key], None, key)]
        for key in ("before", "after")
    )
    bound = OnsetBound(before, after, whole(raw["degree"], 0, MAX_DEGREE, "degree"), fraction(raw["period"]))
    return OnsetMove(read_enclosure(raw["enclosure"], statement), bound)
