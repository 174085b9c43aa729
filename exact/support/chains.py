"""Upper bounds on c·x from a window's duals. The bound is exact for the multipliers as they are, however rough."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeAlias

from exact.base.rational import ONE, ZERO, Q, Row, Vector, add, dot, nearest, rational, scale
from exact.support.motion import times, transitions
from exact.support.stage import Arrival
from exact.support.window import Assumption, ExactWindow, StepPlace

Weights: TypeAlias = list[tuple[int, Q]]
"""Multipliers, by the numbers of their facts."""


class Link(NamedTuple):
    """At one step: multipliers on its facts, then the goal's normal at the step before, if it goes on."""

    multipliers: Weights
    normal: Vector | None
    each: Sequence[Weights] = ()
    """For each vertex model, multipliers on the facts of the step before."""


class Cases(NamedTuple):
    """A bound where c·x ≤ b so many steps `back`, and one where c·x ≥ b."""

    back: int
    row: Row
    below: "Chain"
    above: "Chain"


class Chain(NamedTuple):
    """c·x ≤ bound, by these links, newest first; or by two cases."""

    bound: Q
    links: list[Link]
    cases: Cases | None = None

    @property
    def length(self) -> int:
        """How many steps it may reach back."""
        if self.cases:
            return max(self.cases.back, self.cases.below.length, self.cases.above.length)
        return len(self.links)


def chain(
    window: ExactWindow,
    c: Vector,
    duals: Sequence[Q],
    assumed: Sequence[Assumption] = (),
    short: bool = False,
) -> Chain:
    """Return the bound on c·x at the newest step.

    With the costates λ_t and the multipliers μ_t on the cuts H x ≤ h, the goal on reaching step t is v_t = λ_t + Hᵀμ_t. Then

        v_t·x(t) ≤ μ_t·h + λ_t·x(t) ≤ μ_t·h + v_{t−1}·x(t−1) + (what `_carried` adds).

    If `short`, each v_t is rounded to doubles.
    """
    multipliers, pulled, bound = _combined(window.blocks[-1], duals)
    left, links = tuple(v - w for v, w in zip(c, pulled, strict=True)), []
    for after, block in pairwise(reversed(window.blocks)):
        if not any(left) and not assumed:
            break
        costate = tuple(duals[row] for row in block.dynamics) or (ZERO,) * len(c)
        following, pulled, value = _combined(block, duals)
        normal = tuple(v + w for v, w in zip(costate, pulled, strict=True))
        if short:
            normal = tuple(rational(nearest(v)) if 0 < abs(nearest(v)) < inf else v for v in normal)
            costate = tuple(v - w for v, w in zip(normal, pulled, strict=True))
        each = _on_each_model(after, duals, [own for own in assumed if own.step == block.stage.k])
        links.append(
            Link(multipliers, normal, [[(i, w) for i, w, _ in own] for own in each] if any(each) else ())
        )
        assert after.stage.move is not None
        bound += _carried(after.stage.move, left, normal, each)
        if not any(normal) and not any(own.step < block.stage.k for own in assumed):
            return Chain(bound, links)
        multipliers, left, bound = following, costate, bound + value
    # Something is left only at step 0, where the initial set's box takes it.
    return Chain(bound + window.origin.support(left), [*links, Link(multipliers, None)])


def _combined(block: StepPlace, duals: Sequence[Q]) -> tuple[list[tuple[int, Q]], list[Q], Q]:
    """Return μ by the facts' numbers, Hᵀμ and μ·h."""
    multipliers, pulled, value = [], [ZERO] * len(block.x), ZERO
    for row, cut in block.cuts:
        weight = duals[row]
        if weight and (side := cut.high if weight > 0 else cut.low):
            multipliers.append((side.number, abs(weight)))
            value += weight * side.bound
            for i, entry in cut.c:
                pulled[i] += weight * entry
    return multipliers, pulled, value


def _on_each_model(
    block: StepPlace, duals: Sequence[Q], assumed: Sequence[Assumption]
) -> list[list[tuple[int, Q, Row]]]:
    """Return for each vertex model the number, the multiplier and the row of each fact that its share has used."""
    rows = [(number, row, own, ONE) for number, row, own in block.factors]
    for i, (_, (c, b), below) in enumerate(assumed):
        sign = ONE if below else -ONE
        rows.append((-1 - i, (scale(c, sign), sign * b), block.splits[c, b].rows, sign))
    return [
        [(number, weight, row) for number, row, own, sign in rows if (weight := sign * duals[own[j]]) > 0]
        for j in range(len(block.shares))
    ]


def _carried(move: Arrival, left: Vector, normal: Vector, each: Sequence[Sequence[tuple[int, Q, Row]]]) -> Q:
    """Return max_j [h(A_jᵀλ − v − Σ ν f) + Σ ν b + Σ |G_jᵀλ| + λ·drift_j] + |λ|·spread.

    Here h is the support of the box before, and ν are model j's own multipliers on facts f·x ≤ b.
    """
    n, own = len(left), transitions(move.model)
    images = {transition: [times(column, left) for column in transition.columns] for transition in set(own)}
    bounds = []
    for transition, drift, used in zip(own, move.drifts, each or [()] * len(own), strict=True):
        image = images[transition]
        residual, value = add(tuple(image[:n]), normal, -ONE), sum(map(abs, image[n:]), dot(left, drift))
        for _, weight, (f, b) in used:
            residual, value = add(residual, f, -weight), value + weight * b
        bounds.append(value + move.before.box.support(residual))
    worst = max(bounds)
    return worst + dot(map(abs, left), move.spread) if move.model.remainder else worst


def leak(window: ExactWindow, duals: Sequence[Q]) -> Q:
    """Return how much the bound may gain from its start being anywhere in its box, rather than at the restart state."""
    if window.restart is None:
        return ZERO
    first, second = window.blocks[:2]
    assert second.stage.motion is not None
    costate = [duals[row] for row in second.dynamics]
    columns = second.stage.motion.transition.columns
    return dot((abs(times(column, costate)) for column in columns), first.stage.box.widths)
