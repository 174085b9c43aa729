"""What is known about one step so far. It bounds many further directions at little cost."""

from exact.base.rational import ZERO, Q, Vector, dot
from exact.lp.program import Program
from exact.lp.proposer import Failure
from exact.lp.solver import Solver
from exact.support.chains import Chain, Link
from exact.support.motion import sparse
from exact.support.stage import ExactStep


class Outline:
    """max c·x over the step's box, subject to the facts a·x ≤ b that have been added."""

    def __init__(self, stage: ExactStep) -> None:
        self._stage, self._program = stage, Program()
        for low, high, centre, unit in zip(*stage.box, stage.centre, stage.units, strict=True):
            self._program.variable(low - centre, high - centre, unit)
        self._solver = Solver(self._program)
        self._facts: list[tuple[int, Vector, Q]] = []

    def __len__(self) -> int:
        return len(self._facts)

    def add(self, number: int, a: Vector, b: Q) -> None:
        """Take in a fact."""
        self._program.between(sparse(a), None, b - dot(a, self._stage.centre))
        self._facts.append((number, a, b))

    def bound(self, c: Vector) -> Chain:
        """Return Σ μ_i b_i + max (c − Σ μ_i a_i)·x over the box, for the multipliers μ ≥ 0 that the doubles find."""
        found = self._solver.rough(dict(sparse(c))) if self._facts else Failure.OTHER
        multipliers, left, value = [], list(c), ZERO
        if not isinstance(found, Failure):
            for row, (number, a, b) in enumerate(self._facts):
                if (weight := found.duals[row]) > 0:
                    multipliers.append((number, weight))
                    left, value = [v - weight * w for v, w in zip(left, a, strict=True)], value + weight * b
        return Chain(value + self._stage.box.support(left), [Link(multipliers, None)])
