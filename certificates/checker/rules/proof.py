"""The proof rules.

A goal is a row g that stands for the function g·(x, 1) of the state at some step. Each rule replaces
the goal by one that is no smaller on any admissible trajectory, until a number is left. The fact
c·x ≤ b holds if that number, starting from the goal (c, −b), is at most 0.

`frames` holds the goal's own step, and then the steps before it, newest first.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import assert_never

from ..base.errors import Rejected, require, require_count
from ..base.proofs import (
    Apriori,
    Branch,
    Carry,
    Combine,
    Fact,
    Follow,
    Multipliers,
    Output,
    Predict,
    Proof,
    Rewrite,
    Split,
    Vertices,
)
from ..base.rationals import Vec, affine, inner, minus, vec
from ..base.statement import Statement
from ..plant.models import Move
from .frames import Frame


def charge(frame: Frame, *goals: Vec) -> Fraction:
    """Return the maximum over the frame's box of any goal c·x − b: Σ |c_i|·(the bound on sign(c_i)·x_i) − b."""
    return Fraction(*_charged(frame, goals))


def _charged(frame: Frame, goals: Sequence[Vec]) -> tuple[int, int]:
    """Return that maximum as p/q with q > 0. Lowest terms would cost more than all the rest."""
    sides, scale = frame.box()
    p, q = -1, 0  # The largest so far is p/(q·scale), and −∞ at first.
    for (*c, constant), denominator in goals:
        total = constant * scale
        for i, weight in enumerate(c):
            if weight:
                side = 2 * i + (weight < 0)
                if frame.sides[side] is None:
                    raise Rejected(f"a residual is left on x{i + 1}, which has no bound on that side yet")
                total += abs(weight) * sides[side]
        if total * q > p * denominator:
            p, q = total, denominator
    return p, q * scale


def combine(frame: Frame, goal: Vec, multipliers: Multipliers) -> Vec:
    """Return goal − Σ λ_i·fact_i. It is no smaller, since λ_i ≥ 0 and each fact's row is at most 0."""
    for index, weight in multipliers:
        if not -len(frame.assumed) <= index < len(frame.facts):
            raise Rejected(f"fact {index!r:.20} is cited before it is established")
        if weight < 0:
            raise Rejected("a multiplier is negative")
        goal = minus(goal, frame.facts[index] if index >= 0 else frame.assumed[-1 - index], weight)
    return goal


def _step_back(frames: Sequence[Frame]) -> tuple[Move, Frame]:
    """Return the move that leads to the goal's step, and the step before."""
    move = frames[0].move
    if move is None or len(frames) < 2:
        raise Rejected("a proof reaches back before the first step, or beyond the declared memory")
    return move, frames[1]


def _worst_image(
    frames: Sequence[Frame], goal: Vec, row: Vec | None, each: list[Multipliers] | None
) -> Fraction:
    """Return max_j charge(image_j − row − Σ λ_ji·fact_i)."""
    move, before = _step_back(frames)
    images = [minus(image, row) if row else image for image in move.images(goal)]
    if each is not None:
        require_count(
            each, len(images), f"{'carry' if row else 'predict'}'s multipliers, one for each vertex model,"
        )
        images = [combine(before, image, own) for image, own in zip(images, each, strict=True)]
    return move.with_remainder(goal, *_charged(before, images))


def predict(frames: Sequence[Frame], goal: Vec, each: list[Multipliers]) -> Fraction:
    """Return max_j charge(image_j − Σ λ_ji·fact_i): each vertex model has its own multipliers."""
    return _worst_image(frames, goal, None, each)


def carry(frames: Sequence[Frame], goal: Vec, row: Vec, each: list[Multipliers] | None) -> Fraction:
    """Return the same for image_j − v·x, where `row` is v·x. That number plus v·x is above every image."""
    return _worst_image(frames, goal, row, each)


def follow(frames: Sequence[Frame], goal: Vec) -> Vec:
    """Return the goal's image under the move's single vertex model, with the worst remainder added."""
    move, _ = _step_back(frames)
    images = move.images(goal)
    require(len(images) == 1, "the rule 'move' needs a single vertex model")
    return move.raised(images[0], goal)


def split(frames: Sequence[Frame], goal: Vec, cases: Split) -> Fraction:
    """Return the larger of two bounds: with x_i ≤ 0 at the step before, and with −x_i ≤ 0. One of them holds."""
    require(len(frames) > 1, "a case split needs the step before")
    now, before, *earlier = frames
    bounds = []
    for side, proof in ((2 * cases.axis, cases.below), (2 * cases.axis + 1, cases.above)):
        half = replace(before, sides=list(before.sides))
        half.limit(side, 0.0)
        bounds.append(excess([now, half, *earlier], goal, proof))
    return max(bounds)


def branch(frames: Sequence[Frame], goal: Vec, cases: Branch) -> Fraction:
    """Return the larger of two bounds: with c·x ≤ b at some step, and with −c·x ≤ −b. One of them holds."""
    require(
        cases.back < len(frames), "a branch reaches back before the first step, or beyond the declared memory"
    )
    frame, row, bounds = frames[cases.back], affine(cases.c, cases.b), []
    for sign, proof in ((1, cases.below), (-1, cases.above)):
        side = Vec([sign * v for v in row.numerators], row.denominator)
        half = replace(frame, assumed=[*frame.assumed, side])
        bounds.append(excess([*frames[: cases.back], half, *frames[cases.back + 1 :]], goal, proof))
    return max(bounds)


def vertices(frame: Frame, goal: Vec) -> Fraction:
    """Return max_v goal·(v, 1) over the initial set's vertices, where an affine function is largest."""
    if frame.zonotope:
        centre, G = frame.zonotope
        along = (inner(goal, vec([*g, 0.0])) for g in zip(*G, strict=True))
        return sum(map(abs, along), inner(goal, vec([*centre, 1.0])))
    require(frame.vertices, "the rule 'vertices' needs an initial set that is given by vertices")
    return max(inner(goal, vec([*v, 1.0])) for v in frame.vertices)


def a_priori(frame: Frame, goal: Vec) -> Fraction:
    """Return the maximum of c·x − b over |x| ≤ the step's a-priori bound."""
    if frame.a_priori is None:
        raise Rejected("the rule 'ceiling' needs a norm whose measurements have never been missing")
    *c, constant = goal.numerators
    return inner(Vec([*map(abs, c), constant], goal.denominator), vec([*frame.a_priori, 1.0]))


def output(frame: Frame, goal: Vec, rule: Output) -> Fraction:
    """Return max_v charge(goal − λ_v·row_v). The true row is a mean of the row_v, so one of them is at most 0."""
    require(
        rule.side < len(frame.alternatives),
        "the rule 'output' needs a measurement, and a parameter in the outputs",
    )
    rows = frame.alternatives[rule.side]
    require_count(rule.multipliers, len(rows), "output's multipliers, one for each vertex,")
    require(min(rule.multipliers) >= 0, "a multiplier is negative")
    return charge(
        frame, *[minus(goal, row, weight) for row, weight in zip(rows, rule.multipliers, strict=True)]
    )


def excess(frames: Sequence[Frame], goal: Vec, proof: Proof) -> Fraction:
    """Return the bound that `proof` gives on the goal."""
    frames, goal, aside = rewritten(frames, goal, proof.rewrites)
    return sum(aside, _ended(frames, goal, proof))


def rewritten(
    frames: Sequence[Frame], goal: Vec, rules: Sequence[Rewrite]
) -> tuple[Sequence[Frame], Vec, list[Fraction]]:
    """Return the frames from the step at which some rules end, the goal there, and numbers that must be added to it.

    A number that is added to a goal passes through every rule unchanged. Those of the carries are set aside, which
    keeps the goal's own numbers short.
    """
    aside = []
    for rule in rules:
        if isinstance(rule, Combine):
            goal = combine(frames[0], goal, rule.multipliers)
        elif isinstance(rule, Follow):
            goal, frames = follow(frames, goal), frames[1:]
            goal = combine(frames[0], goal, rule.multipliers)
        elif isinstance(rule, Carry):
            row = affine(rule.normal, 0.0)
            aside.append(carry(frames, goal, row, rule.each))
            goal, frames = row, frames[1:]
        else:
            assert_never(rule)
    return frames, goal, aside


def _ended(frames: Sequence[Frame], goal: Vec, proof: Proof) -> Fraction:
    """Return the bound that the proof's last rule gives."""
    ending = proof.ending
    if ending is None:
        return charge(frames[0], goal)
    if isinstance(ending, Predict):
        return predict(frames, goal, ending.multipliers)
    if isinstance(ending, Split):
        return split(frames, goal, ending)
    if isinstance(ending, Branch):
        return branch(frames, goal, ending)
    if isinstance(ending, Vertices):
        return vertices(frames[0], goal)
    if isinstance(ending, Apriori):
        return a_priori(frames[0], goal)
    if isinstance(ending, Output):
        return output(frames[0], goal, ending)
    assert_never(ending)


def establish(frames: Sequence[Frame], facts: Sequence[Fact]) -> None:
    """Check each fact, and only then add it to the newest frame, so that no proof can rest on itself."""
    frame = frames[0]
    for c, b, proof in facts:
        goal = affine(c, b)
        try:
            require(
                excess(frames, goal, proof).numerator <= 0, "the stated bound is below what its proof gives"
            )
        except Rejected as error:
            raise Rejected(f"fact {len(frame.facts)}: {error}") from None
        frame.add(c, b, goal)


def start(statement: Statement, facts: Sequence[Fact]) -> Frame:
    """Check the facts about x(0), and return them without the initial rows from which they follow."""
    rows = statement.initial_rows
    frame = Frame(
        list(rows),
        [None] * (2 * statement.n),
        vertices=statement.initial_vertices,
        zonotope=statement.initial_zonotope,
    )
    establish([frame], facts)
    return Frame(frame.facts[len(rows) :], frame.sides)
