"""What a certificate says of a continuous plant's sampled model. The fields are its keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from exact.base.rational import Q
from exact.model.ratios import Box

Table: TypeAlias = Sequence[Sequence[float]]


@dataclass(frozen=True, kw_only=True)
class EnclosedPiece:
    """The vertex models of one piece of a box: control points of the `expansion` that it cites, or else of its own."""

    box: Box
    expansion: int | None = None
    points: Sequence[Table]


@dataclass(frozen=True, kw_only=True)
class Enclosure:
    """Vertex models, and the remainder by which the plant may miss their hull."""

    degree: int
    slices: int
    pieces: Sequence[EnclosedPiece]
    remainder: Table


@dataclass(frozen=True)
class Unverified:
    """Vertex models that do not enclose the plant."""

    unverified: Sequence[Table]
    slices: int


@dataclass(frozen=True)
class ExpansionRequest:
    """Asks the checker to expand the sampled plant over a box and a range of periods."""

    box: Box
    period: tuple[Q, Q]
    degree: int
    slices: int


SampledModel: TypeAlias = Enclosure | Unverified
