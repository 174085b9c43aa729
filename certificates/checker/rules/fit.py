"""A fit: with some bounds scaled by one factor a witness explains the log, and with a smaller one nothing does."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..base.errors import require
from ..base.limits import MAX_DOUBLE
from ..base.records import Fit
from ..base.statement import Statement
from .track import Outcome, Status


def holds(fit: Fit, outcomes: Sequence[Outcome]) -> None:
    """Require a witness for the fit's region."""
    require(fit.holds > 0, "a fit's factor must be above 0")
    in_range = all(-MAX_DOUBLE <= factor <= MAX_DOUBLE for factor in (fit.holds, fit.fails or 0.0))
    require(in_range, "a bound is beyond the range of doubles")
    explained = any(outcome.name == fit.region and outcome.status is Status.EXPLAINED for outcome in outcomes)
    require(explained, "the fit's region has no witness")


def fails(fit: Fit, statement: Statement, below: Statement, outcomes: Sequence[Outcome]) -> None:
    """Require that `below` is the statement with the smaller factor, and that each of its regions is discarded."""
    assert fit.fails is not None
    ratio = Fraction(fit.fails) / Fraction(fit.holds)
    expected = replace(
        statement,
        noise=[v * ratio for v in statement.noise] if fit.noise else statement.noise,
        disturbance=[v * ratio for v in statement.disturbance] if fit.disturbance else statement.disturbance,
    )
    require(below == expected, "the second certificate is not about the same problem with the smaller factor")
    discarded = all(outcome.status is Status.DISCARDED and outcome.covers_plant for outcome in outcomes)
    require(discarded, "the second certificate does not discard every region")
