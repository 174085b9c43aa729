"""Verdicts on sets that another program computed."""

from collections.abc import Sequence
from typing import NamedTuple

from ..base.errors import require, require_within
from ..base.records import Escape, Inequality, LaterSet, Stage, Verdict
from ..base.statement import Box, Statement
from ..plant.premises import SamplePremises
from .frames import Frame
from .sets import proved_rows
from .witness import breaks, witness


class Judged(NamedTuple):
    """A verdict that has been checked."""

    k: int
    stage: Stage
    verdict: Verdict


def sound(frames: Sequence[Frame], rows: Sequence[Inequality]) -> None:
    """Require that in each cell's frame every row is a fact, or there is a contradiction."""
    for frame in frames:
        # Where there is a contradiction no state is possible, and any set holds them all.
        if not frame.contradicted:
            proved_rows(frame, rows, "the audited set")


def unsound(statement: Statement, box: Box, steps: Sequence[SamplePremises], escape: Escape) -> None:
    """Require an admissible trajectory through `steps` that ends with c·x > b for a row of the set."""
    require(steps, "a witness is given for too long a log")
    state = witness(statement, box, steps, escape.witness)
    require(breaks(state, escape.row), "the witness ends inside the audited set")


def later(claimed: LaterSet, discarded_at: int | None, samples: int) -> Judged:
    """Judge a set from after the region has ended. After a discard no state is possible, so it is sound."""
    require_within(claimed.k, 0 if discarded_at is None else discarded_at + 1, samples - 1, "a later step")
    return Judged(claimed.k, claimed.stage, Verdict.UNDECIDED if discarded_at is None else Verdict.SOUND)
