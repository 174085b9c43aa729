"""What has been established about the state at one step."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import mul

from ..base.errors import require
from ..base.matrices import Matrix
from ..base.proofs import Normal
from ..base.rationals import Number, Vec, vec
from ..base.statement import Zonotope
from ..plant.models import Model, Move


@dataclass
class Frame:
    """The facts of one step. Each holds for every admissible trajectory."""

    facts: list[Vec]  # rows r with r·(x, 1) ≤ 0, the given ones first
    sides: list[Number | None]  # the box: bounds on x1, −x1, x2, −x2, …
    move: Move | None = None  # how the step before leads here
    u: Sequence[Fraction] = ()  # the input of that move
    vertices: Matrix = field(default_factory=list)  # of the initial set, in the start record
    zonotope: Zonotope | None = None  # likewise
    alternatives: Sequence[
        Sequence[Vec]
    ] = ()  # for each side of a measurement, rows of which at least one holds
    bounds: dict[Normal, Number] = field(default_factory=dict)  # the least proved b for each c
    a_priori: list[Fraction] | None = None  # |x| is at most this, by Proposition 1
    assumed: Sequence[Vec] = ()  # rows that hold in the case that a proof is in; they are cited as −1, −2, …
    _box: Vec | None = None

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.sides) // 2

    def add(self, c: Normal, b: Number, row: Vec) -> None:
        """Take c·x ≤ b, whose row is `row`, as established."""
        self.facts.append(row)
        self.bounds[c] = min(b, self.bounds.get(c, b))
        if c.count(0) == len(c) - 1:
            if 1 in c:
                self.limit(2 * c.index(1), b)
            elif -1 in c:
                self.limit(2 * c.index(-1) + 1, b)

    def limit(self, side: int, b: Number) -> None:
        """Tighten one side of the box."""
        known = self.sides[side]
        if known is None or b < known:
            self.sides[side], self._box = b, None

    def box(self) -> Vec:
        """Return the sides over one denominator, with 0 in place of a missing one."""
        if self._box is None:
            self._box = vec([side or 0.0 for side in self.sides])
        return self._box

    def proves(self, c: Normal, b: Number) -> bool:
        """Tell whether c·x ≤ b is among the facts, perhaps with a smaller bound."""
        known = self.bounds.get(c)
        return known is not None and known <= b

    @property
    def contradicted(self) -> bool:
        """Whether 0 ≤ b is among the facts for some b < 0."""
        return self.bounds.get((0.0,) * self.n, 0) < 0

    def complete_sides(self) -> list[Number]:
        """Return the sides of the box, none of which may be missing."""
        sides = [side for side in self.sides if side is not None]
        require(len(sides) == len(self.sides), "a step has no complete box")
        return sides

    def magnitude(self) -> list[Fraction]:
        """Return a bound on each |x_i|."""
        sides = [abs(Fraction(side)) for side in self.complete_sides()]
        return list(map(max, sides[::2], sides[1::2]))


def around(boxes: Sequence[Sequence[Number]]) -> list[Number]:
    """Return the sides of the box around some boxes."""
    return [max(side) for side in zip(*boxes, strict=True)]


def move(model: Model, u: Sequence[Fraction], before: Frame) -> Move:
    """Apply the input, and bound the remainder by R·|(x, u, d, 1)| over the box of the step before."""
    require(len(u) == model.inputs, "a step lacks some of its inputs")
    spread = None
    if model.remainder:
        sides: list[Number] = [max(side, -side) for side in before.complete_sides()]
        sizes, scale = vec([*map(max, sides[::2], sides[1::2]), *map(abs, u), *model.disturbance, 1.0])
        rows, denominator = model.integer_remainder
        spread = Vec([sum(map(mul, row, sizes)) for row in rows], scale * denominator)
    return Move(model.integers, len(model.disturbance), vec([*u, 1.0]), spread)


def first_frame(strips: list[Vec], start: Frame) -> Frame:
    """Return step 0 with its strips given, and the box of the start record."""
    return Frame(list(strips), list(start.sides))


def next_frame(strips: list[Vec], model: Model, u: Sequence[Fraction], before: Frame) -> Frame:
    """Return the step that `model` and `u` lead to from `before`, with its strips given and no box yet."""
    return Frame(list(strips), [None] * len(before.sides), move(model, u, before), u)
