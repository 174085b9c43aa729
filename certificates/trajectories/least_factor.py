"""The least factor on some bounds at which a log fits: a witness above it and, with no parameter, a contradiction below."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from certificates.trajectories.scenarios import Hints, Scenario, scenarios
from certificates.trajectories.witness import Witness, Witnesses
from exact.base.errors import LimitReached
from exact.base.rational import Q, nearest, rational
from exact.model.facts import Fact
from exact.model.problem import ProblemData, Region, Sample
from float_impl.base.frames import sparse

SMALLEST = 1e-6
"""No smaller factor is proposed."""
_ROOM = (1.001, 1.006, 1.05, 1.5)
"""By how much a witness's factor exceeds the program's, in the order of trying."""


class Holding(NamedTuple):
    """A factor at which a witness explains the log; and the program's own least factor, with its solution."""

    factor: Q
    witness: Witness
    least: float
    scenario: Scenario


def short_factor(value: float, up: bool) -> Q:
    """Round a factor to four digits."""
    return rational(Context(prec=4, rounding=ROUND_CEILING if up else ROUND_FLOOR).plus(Decimal(value)))


def holding(
    problem: ProblemData,
    region: Region,
    samples: Sequence[Sample],
    bound: str,
    base: Q,
    hints: Hints,
    most: int | None = None,
) -> Holding | None:
    """Return the least factor for which a witness is found among `most` candidates.

    The `hints` are for the factor `base`. Their cells hold all parameters that fit with a smaller one, so the rest of the
    region is searched only if no such are found.
    """
    best: Scenario | None = None
    with suppress(LimitReached), np.errstate(all="ignore"):
        for part in dict.fromkeys([hints.narrowed(region), region]):
            for scenario in islice(scenarios(problem.scaled(bound, base), part, samples, hints, bound), most):
                best = max(best or scenario, scenario, key=lambda one: one.candidate.score)
            if best and best.candidate.score >= 0:
                break
    if best is None:
        return None
    least = nearest(base) * (1 - best.candidate.score)
    for room in _ROOM:
        factor = short_factor(max(least, SMALLEST) * room, up=True)
        with suppress(LimitReached), np.errstate(all="ignore"):
            if witness := Witnesses(problem.scaled(bound, factor), region, samples, hints.guides).following(
                best
            ):
                return Holding(factor, witness, least, best)
    return None


def contradiction(scenario: Scenario) -> tuple[int, Fact] | None:
    """Return a step, and the chain that the program's duals give there. It refutes any smaller factor.

    With λ_k on the strips and ν_k on the move from k, the goal is ν_{k−1}·x after the `combine` at step k. So it
    must be carried to that step with the normal ν_{k−1} + λ_k·strips.
    """
    search, candidate, _ = scenario
    used = [k for k, own in enumerate(candidate.multipliers) if own.any()]
    if not used:
        return None
    proof: list[tuple[str, list[Any]]] = []
    for k in range(used[-1], -1, -1):
        strips, weights = search.strips(k, candidate), candidate.multipliers[k]
        if k < used[-1]:
            after = (
                candidate.normals[k - 1] + weights @ strips.normals
                if k
                else candidate.normals[0] @ search.moves.split(0, candidate).A
            )
            proof.append(("carry", sparse(after.tolist())))
            if k < used[0] and not after.any():
                break
        if weights.any():
            proof.append(("combine", sparse(weights.tolist(), strips.numbers)))
    return used[-1], ([0.0] * search.problem.n, -1e-300, proof)
