"""Verdicts on sets that another program computed."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ..base.errors import Rejected, require, require_within
from ..base.records import AuditedSet, Ellipsoid, Escape, LaterSet, Stage, Verdict
from ..base.statement import Box, Statement
from ..plant.premises import SamplePremises
from .ellipsoid import holds_polytope, tangent
from .frames import Frame
from .sets import proved_rows
from .witness import breaks, witness


class Judged(NamedTuple):
    """A verdict that has been checked."""

    k: int
    stage: Stage
    verdict: Verdict


def sound(frames: Sequence[Frame], claim: AuditedSet) -> None:
    """Require that in each case's frame every row is a fact. So are some rows that keep the state within any ellipsoid."""
    # Where there is a contradiction no state is possible, and any set holds them all.
    possible, rows = [frame for frame in frames if not frame.contradicted], claim.rows
    if claim.ellipsoid and possible:
        if claim.inscribed is None:
            raise Rejected("a sound ellipsoid needs a polytope inside it")
        holds_polytope(claim.ellipsoid, *claim.inscribed)
        rows = rows + claim.inscribed.rows
    for frame in possible:
        proved_rows(frame, rows, "the audited set")


def unsound(
    statement: Statement, box: Box, earlier: Box | None, steps: Sequence[SamplePremises], escape: Escape
) -> None:
    """Require an admissible trajectory through `steps` that ends with c·x > b, for a row that holds on the set."""
    require(steps, "a witness is given for too long a log")
    state, row = witness(statement, box, steps, escape.witness, earlier), escape.outside
    if isinstance(row, Ellipsoid):
        row = tangent(row, [Fraction(v, state.denominator) for v in state.middle])
    require(breaks(state, row), "the witness ends inside the audited set")


def later(claimed: LaterSet, discarded_at: int | None, samples: int) -> Judged:
    """Judge a set from after the region has ended. After a discard no state is possible, so it is sound."""
    require_within(claimed.k, 0 if discarded_at is None else discarded_at + 1, samples - 1, "a later step")
    return Judged(claimed.k, claimed.stage, Verdict.UNDECIDED if discarded_at is None else Verdict.SOUND)
