"""Facts and their proofs, as typed records. rules/proof.py says what each means."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

from .rationals import Number

Normal: TypeAlias = tuple[Number, ...]

Multipliers: TypeAlias = list[tuple[int, Number]]
"""Pairs of a fact's number and its weight λ."""


@cache
def unit_normal(side: int, n: int) -> Normal:
    """Return the normal of a side of the box: x1, −x1, x2, −x2, …"""
    axis, negative = divmod(side, 2)
    return tuple(0.0 if i != axis else -1.0 if negative else 1.0 for i in range(n))


class Combine(NamedTuple):
    """Subtract facts of the goal's own step."""

    multipliers: Multipliers


class Carry(NamedTuple):
    """Move to the step before, with this normal, and perhaps with multipliers for each vertex model."""

    normal: Normal
    each: list[Multipliers] | None = None


class Follow(NamedTuple):
    """The rule `move`: go to the goal's image at the step before, and subtract facts of that step."""

    multipliers: Multipliers


class Predict(NamedTuple):
    """End at the step before, with multipliers for each vertex model."""

    multipliers: list[Multipliers]


class Split(NamedTuple):
    """End with two cases, by the sign of a coordinate at the step before."""

    axis: int
    below: "Proof"
    above: "Proof"


class Branch(NamedTuple):
    """End with two cases: c·x ≤ b and c·x ≥ b, so many steps `back`."""

    back: int
    c: Normal
    b: Number
    below: "Proof"
    above: "Proof"


@dataclass(frozen=True)
class Vertices:
    """End at the vertices of the initial set, which may be a zonotope."""


@dataclass(frozen=True)
class Apriori:
    """End at the step's a-priori bound, the box that Proposition 1 gives."""


class Output(NamedTuple):
    """End with one side of a measurement whose row has a parameter, with a multiplier for each vertex of that row."""

    side: int
    multipliers: list[Number]


Rewrite: TypeAlias = Combine | Carry | Follow
Ending: TypeAlias = Predict | Split | Branch | Vertices | Apriori | Output


class Proof(NamedTuple):
    """Rules that rewrite the goal, and then one that bounds it. With no ending the goal is charged."""

    rewrites: list[Rewrite]
    ending: Ending | None


class Fact(NamedTuple):
    """The claim c·x ≤ b."""

    c: Normal
    b: Number
    proof: Proof
