"""Upper bounds on c·x from a window's duals. The bound is exact for the multipliers as they are, however rough."""

from collections.abc import Sequence
from typing import NamedTuple

from exact.base.rational import ZERO, Q, Vector, dot
from exact.support.motion import times, transitions
from exact.support.stage import Arrival
from exact.support.window import ExactWindow, StepPlace


class Link(NamedTuple):
    """At one step: multipliers on its facts, then the goal's normal at the step before, if it goes on."""

    multipliers: list[tuple[int, Q]]
    normal: Vector | None


class Chain(NamedTuple):
    """c·x ≤ bound, by these links, newest first."""

    bound: Q
    links: list[Link]


def chain(window: ExactWindow, c: Vector, duals: Sequence[Q]) -> Chain:
    """Return the bound on c·x at the newest step.

    With the costates λ_t and the multipliers μ_t on the cuts H x ≤ h, the goal on reaching step t is v_t = λ_t + Hᵀμ_t. Then

        v_t·x(t) ≤ μ_t·h + λ_t·x(t) ≤ μ_t·h + v_{t−1}·x(t−1) + (what `_carried` adds).
    """
    newest, *earlier = reversed(window.blocks)
    multipliers, pulled, bound = _combined(newest, duals)
    left = tuple(v - w for v, w in zip(c, pulled, strict=True))
    links, move = [], newest.stage.move
    for block in earlier:
        if not any(left):
            break
        assert move is not None
        costate = tuple(duals[row] for row in block.dynamics) or (ZERO,) * len(c)
        following, pulled, value = _combined(block, duals)
        normal = tuple(v + w for v, w in zip(costate, pulled, strict=True))
        links.append(Link(multipliers, normal))
        bound += _carried(move, left, normal)
        if not any(normal):
            return Chain(bound, links)
        multipliers, left, move, bound = following, costate, block.stage.move, bound + value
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


def _carried(move: Arrival, left: Vector, normal: Vector) -> Q:
    """Return max_j [h(A_jᵀλ − v) + Σ |G_jᵀλ| + λ·drift_j] + |λ|·spread, with h the support of the box before."""
    n, own = len(left), transitions(move.model)
    unforced = {}
    for transition in set(own):
        image = [times(column, left) for column in transition.columns]
        residual = (v - w for v, w in zip(image, normal, strict=False))
        unforced[transition] = sum(map(abs, image[n:]), move.before.box.support(residual))
    worst = max(
        unforced[transition] + dot(left, drift) for transition, drift in zip(own, move.drifts, strict=True)
    )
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
