"""What is known about the state at one step, and the facts that state it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from exact.base.rational import Row
from exact.model.facts import Fact, Proof
from float_impl.base.rounding import TINY, Array, Move, doubles, gamma, in_range


class Stated(NamedTuple):
    """The fact c·x ≤ b, with its number."""

    c: Array
    b: float
    number: int


class Facts(NamedTuple):
    """The facts rows·x ≤ bounds, with their numbers."""

    rows: Array
    bounds: Array
    numbers: list[int]


class ScaledRows(NamedTuple):
    """Rows H ξ ≤ h on the state scaled to a box, x = centre + radius ∘ ξ. Each was divided by its `scale`."""

    H: Array
    h: Array
    scale: Array


@dataclass(eq=False)
class Frame:
    """A box and other facts `rows`·x ≤ `bounds` at one step, with the move that led to it."""

    sides: Array
    """Bounds on x1, −x1, x2, −x2, …"""
    side_numbers: list[int]
    rows: Array
    bounds: Array
    numbers: list[int]
    move: Move | None
    premises: Sequence[Stated] = ()
    """The measurements, and at step 0 the initial set's facets."""

    @property
    def measured_sides(self) -> list[int]:
        """The sides of the box that a measurement set."""
        numbers = {fact.number for fact in self.premises}
        return [side for side, number in enumerate(self.side_numbers) if number in numbers]

    @property
    def sensors(self) -> list[tuple[Array, float]]:
        """The normal and the half-width of each strip among the premises."""
        pairs = zip(self.premises[::2], self.premises[1::2], strict=False)
        return [(one.c, (one.b + other.b) / 2) for one, other in pairs if not (one.c + other.c).any()]

    @staticmethod
    def of_box(sides: Array, side_numbers: list[int], move: Move | None) -> "Frame":
        """Return a frame with no other facts."""
        return Frame(sides, side_numbers, np.zeros((0, len(sides) // 2)), np.zeros(0), [], move)

    @property
    def upper(self) -> Array:
        """The upper corner of the box."""
        return self.sides[::2]

    @property
    def lower(self) -> Array:
        """The lower corner of the box."""
        return -self.sides[1::2]

    @property
    def magnitude(self) -> Array:
        """The largest |x_i| for each i."""
        sizes = np.abs(self.sides)
        return np.maximum(sizes[::2], sizes[1::2])

    @property
    def centre(self) -> Array:
        """The centre of the box."""
        return centres(self.sides)

    @property
    def radius(self) -> Array:
        """The half-widths of the box, as a scale."""
        return radii(self.sides)

    def support(self, directions: Array) -> Array:
        """Return the maximum over the box along each direction."""
        on_x, on_minus_x = self.sides[::2], self.sides[1::2]
        return np.maximum(directions, 0) @ on_x + np.maximum(-directions, 0) @ on_minus_x

    def scaled_rows(self) -> ScaledRows:
        """Return the rows on the state scaled to the box, each with |H| summing to 1."""
        H, h = self.rows * self.radius, self.bounds - self.rows @ self.centre
        scale = np.abs(H).sum(axis=1) + 1e-250
        return ScaledRows(H / scale[:, None], np.clip(h / scale, -1e6, 1e6), scale)

    def with_box(self) -> "Frame":
        """Return the frame with the sides of its box among its rows, at the end."""
        rows = np.concatenate([self.rows, unit_normals(len(self.upper))])
        bounds = np.concatenate([self.bounds, self.sides])
        return Frame(self.sides, self.side_numbers, rows, bounds, self.numbers + self.side_numbers, self.move)

    def add(self, facts: Sequence[Stated]) -> None:
        """Take facts in: one with a unit normal as a side of the box, if it is tighter; any other as a row."""
        rows = []
        for fact in facts:
            entries = sparse(fact.c.tolist())
            if len(entries) == 2 and abs(entries[1]) == 1:
                side = side_index(entries[0], negative=entries[1] < 0)
                if fact.b < self.sides[side]:
                    self.sides[side], self.side_numbers[side] = fact.b, fact.number
            else:
                rows.append(fact)
        if rows:
            normals, bounds, numbers = zip(*rows, strict=True)
            self.extend(Facts(np.array(normals), np.array(bounds), list(numbers)))

    def extend(self, facts: Facts) -> None:
        """Take facts in as rows."""
        self.rows = np.concatenate([self.rows, facts.rows])
        self.bounds = np.concatenate([self.bounds, facts.bounds])
        self.numbers = self.numbers + facts.numbers


@dataclass
class Ledger:
    """The facts of one step, numbered from `first`, each enlarged by `fixed` or else by its error."""

    first: int
    fixed: float | None
    facts: list[Fact] = field(default_factory=list)
    epsilon: float = 0.0
    prove: bool = True
    """Whether anyone will read the proofs."""

    def enlarged(self, value: float, error: float) -> float:
        """Return the bound that would be stated."""
        return float(value + (error if self.fixed is None else self.fixed))

    def state(self, c: Array, value: float, error: float, proof: Proof) -> Stated:
        """Record the fact c·x ≤ value + enlargement."""
        self.epsilon = max(self.epsilon, self.enlarged(0.0, error))
        bound = self.enlarged(value, error)
        in_range(abs(bound))
        self.facts.append((c.tolist(), bound, proof))
        return Stated(c, bound, self.first + len(self.facts) - 1)

    def state_all(self, rows: Array, values: Array, errors: Array, proofs: Sequence[Proof] | None) -> Facts:
        """Record the facts rows·x ≤ values + enlargement. With no `proofs` they only take up their numbers."""
        added = errors if self.fixed is None else np.full(len(errors), self.fixed)
        bounds, first = values + added, self.first + len(self.facts)
        if len(rows):
            self.epsilon = max(self.epsilon, float(added.max()))
            in_range(np.abs(bounds).max())
        self.facts += zip(rows.tolist(), bounds.tolist(), proofs or [()] * len(rows), strict=True)
        return Facts(rows, bounds, list(range(first, first + len(rows))))

    def contradict(self, n: int, value: float, error: float, proof: Proof) -> bool:
        """Record 0 ≤ b if that b is negative."""
        bound = float(value + error if self.fixed is None else value)
        if -np.inf < bound < 0:
            self.facts.append(([0.0] * n, bound, proof))
            return True
        return False

    def restate(self, premises: Sequence[tuple[int, Row]], magnitude: Array) -> list[Stated]:
        """Record numbered exact premises in doubles, each with |c| summing to 1, for |x| ≤ `magnitude`."""
        rounded = doubles([(*normal, bound) for _, (normal, bound) in premises]).reshape(
            -1, len(magnitude) + 1
        )
        sizes = np.abs(rounded[:, :-1]).sum(axis=1)
        sizes[sizes <= 1e-100] = 1
        rounded, weights = rounded / sizes[:, None], 1 / sizes
        C, b = rounded[:, :-1], rounded[:, -1]
        rounding = gamma(len(magnitude)) * (np.abs(b) + np.abs(C) @ magnitude)
        underflow = TINY * (1 + weights) * (1 + magnitude.sum())
        proofs = [
            [("combine", (number, weight))]
            for (number, _), weight in zip(premises, weights.tolist(), strict=True)
        ]
        facts = self.state_all(C, b, rounding + underflow, proofs)
        return list(map(Stated, C, facts.bounds.tolist(), facts.numbers))


def centres(sides: Array) -> Array:
    """Return the centre of a box, or of each box in a stack."""
    return (sides[..., ::2] - sides[..., 1::2]) / 2


def radii(sides: Array) -> Array:
    """Return the half-widths, made positive so that they can serve as a scale."""
    on_x, on_minus_x = sides[..., ::2], sides[..., 1::2]
    return np.maximum((on_x + on_minus_x) / 2, 1e-15 * np.abs(on_x) + 1e-200)


def side_index(coordinate: int, negative: bool) -> int:
    """Return where the bound on x_i, or on −x_i, is in `Frame.sides` and `unit_normals`."""
    return 2 * coordinate + negative


@cache
def unit_normals(n: int) -> Array:
    """Return e1, −e1, e2, −e2, …"""
    normals = np.asarray(np.kron(np.eye(n), [[1.0], [-1.0]]) + 0.0, dtype=float)
    normals.flags.writeable = False
    return normals


def sparse(values: Sequence[float], numbers: Sequence[int] | None = None) -> list[Any]:
    """Return [index, value, index, value, …] for the entries that are not zero."""
    return [x for i, v in enumerate(values) if v for x in (numbers[i] if numbers else i, v)]
