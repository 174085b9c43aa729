"""What an observer hands back for one step: a set, and the facts that prove it.

A fact is (c, b, proof) and says c·x(k) ≤ b. The facts of a step are numbered after its premises: two
for each output and, at step 0, `InitialSet.facts`. `docs/reference/certificate.md` defines the proofs.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

from exact.base.rational import Q, Vector
from exact.model.problem import Strips
from exact.model.vertex_models import Model

Number: TypeAlias = Any
"""A double from a float observer, or a rational from an exact one."""

Proof: TypeAlias = Sequence[Sequence[Any]]
Fact: TypeAlias = tuple[Sequence[Number], Number, Proof]

A_PRIORI: Proof = (("ceiling",),)
"""The proof of a side of the box that Proposition 1 gives."""


def case_split(coordinates: Sequence[int], proofs: Sequence[Proof]) -> Proof:
    """Join one proof for each orthant of the step before, in the order of `lifted.orthants`."""
    if not coordinates:
        return proofs[0]
    half = len(proofs) // 2
    return [
        (
            "split",
            coordinates[0],
            *(case_split(coordinates[1:], part) for part in (proofs[:half], proofs[half:])),
        )
    ]


@dataclass(slots=True)
class Step:
    """The set H x ≤ h after a measurement, with its box. If it is empty, a fact says why."""

    facts: list[Fact]
    H: Sequence[Sequence[Number]] = ()
    h: Sequence[Number] = ()
    lower: Sequence[Number] = ()
    upper: Sequence[Number] = ()
    epsilon: float = 0.0
    empty: bool = False
    loose: bool = False
    """Whether no effort went into the box."""
    form: str | None = None
    """From a rational observer: "polytope", "box" or "bracket"."""
    towards: Sequence[Mapping[int, Sequence[float]]] | None = None
    """For each side of a bracket, scaled parameters for the last moves that seem to take a trajectory there."""
    support: Callable[[Vector], Q] | None = None
    """max c·x, if the observer knows it better than H and h show."""


class Merged(NamedTuple):
    """Several observers as one, which starts afresh from the facts H x ≤ h, numbered from 0."""

    engine: "Engine"
    H: Sequence[Sequence[Number]]
    h: Sequence[Number]
    step: Step
    """Its set, with any further facts."""
    further: list[list[Fact]]
    """For each member, the facts that its last step still needs, for those rows to hold in it."""


class Engine(ABC):
    """An observer for one box of parameters. This is all that the bank knows of it."""

    memory = 1
    """How many steps back its proofs reach, at least those so far."""

    @property
    def stopped_short(self) -> int:
        """How many searches of this observer and of its forks reached their limit, and so left a looser set."""
        return 0

    @abstractmethod
    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u` (at step 0 there is no model), then cut it by `strips`."""

    def pass_over(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Take a step whose set nobody has asked for. It may be `loose`."""
        return self.step(model, u, strips)

    def fork(self) -> Self:
        """Return an independent observer in the same state. A step replaces what it changes, so a shallow copy will do."""
        return copy.copy(self)

    def merged(self, members: Sequence[Self], steps: Sequence[Step]) -> Merged:
        """Return an observer for a set that holds the members' sets, which are `steps`.

        An engine that cannot is refused outliers and faults, by the table of what works with what.
        """
        raise NotImplementedError

    def settled(self, step: Step) -> Step:
        """Return the last `step` whole, as it is not to be merged. Until then, an engine may leave out all but the box."""
        return step
