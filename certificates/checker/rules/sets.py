"""The sets of sets.jsonl: that they say no more than the facts, and whether they hold the true state."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul

from ..base.errors import Rejected, require
from ..base.rationals import Number, affine, vec
from ..base.records import ClaimedSet, Inequality, Written
from .frames import Frame


def proved_rows(frame: Frame, rows: Sequence[Inequality], name: str) -> None:
    """Require that each row is a fact, with the same normal and a bound no smaller."""
    for i, (c, b) in enumerate(rows, 1):
        if not frame.proves(c, b):
            raise Rejected(f"row {i} of {name} is not proved")


def _sides(claimed: ClaimedSet) -> list[Number]:
    """Return the set's bounds on x1, −x1, x2, −x2, …"""
    return [side for low, high in zip(claimed.lower, claimed.upper, strict=True) for side in (high, -low)]


def proved_set(frame: Frame, claimed: ClaimedSet) -> None:
    """Require that the set's rows are facts, and that its box holds the step's box."""
    on_parameters = (0.0,) * (frame.n - len(claimed.lower))
    rows = [Inequality(c + on_parameters, b) for c, b in claimed.rows] if on_parameters else claimed.rows
    proved_rows(frame, rows, "the set")
    for known, side in zip(frame.sides, _sides(claimed), strict=False):
        require(known is not None and known <= side, "the box of the set is not proved")


def contains(claimed: ClaimedSet, x: list[Fraction]) -> bool:
    """Tell whether lower ≤ x ≤ upper and H x ≤ h."""
    if not all(low <= v <= high for low, v, high in zip(claimed.lower, x, claimed.upper, strict=True)):
        return False
    point = vec([*x, 1.0]).numerators  # positive denominators leave the sign alone
    return all(sum(map(mul, affine(c, b).numerators, point)) <= 0 for c, b in claimed.rows)


@dataclass
class Tally:
    """What a region's sets have shown so far."""

    magnitude: list[Number]  # the largest |x_i| in any of them
    steps: int = 0
    without_set: int = 0
    unproved: int = 0
    first_unproved: int | None = None
    true_states_inside: int = 0
    true_state_lost_at: int | None = None
    last_box: Written | None = None  # None unless the newest step has a proved set

    def skip(self) -> None:
        """Count a step that has no set."""
        self.steps += 1
        self.without_set += 1
        self.last_box = None

    def add(self, k: int, claimed: ClaimedSet, x: list[Fraction] | None) -> None:
        """Count the set of step k, whose true state is `x` if that is known."""
        self.steps += 1
        self.magnitude = [
            max(size, high, -low)
            for size, low, high in zip(self.magnitude, claimed.lower, claimed.upper, strict=True)
        ]
        self.last_box = claimed.written if claimed.proved else None
        if not claimed.proved:
            self.unproved += 1
            if self.first_unproved is None:
                self.first_unproved = k
        if x is None:
            return
        if contains(claimed, x):
            self.true_states_inside += 1
        elif self.true_state_lost_at is None:
            self.true_state_lost_at = k
