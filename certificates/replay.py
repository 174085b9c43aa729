"""Re-evaluates an observer's proofs exactly, with the checker's own rules.

A fixed enlargement may fall short. The certificate then states the bounds that the same multipliers
do prove, and a set counts as proved only where it is at least that large.
"""

import copy
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, Self

from certificates import writer
from certificates.checker.base.matrices import Matrix
from certificates.checker.base.proofs import Normal
from certificates.checker.base.rationals import Vec, affine, double_above
from certificates.checker.base.statement import Statement
from certificates.checker.plant import models
from certificates.checker.plant.premises import trivial
from certificates.checker.read.proofs import read_normal, read_proof
from certificates.checker.read.records import read_header, read_start
from certificates.checker.rules.frames import Frame, first_frame, next_frame
from certificates.checker.rules.proof import excess, start
from exact.base.rational import Q, Row, Vector, fraction, rational
from exact.model.facts import A_PRIORI, Fact, Proof, Step
from exact.model.problem import ProblemData, Strips
from exact.model.vertex_models import Model
from float_impl.base.rounding import LARGEST, in_range


class Opening(NamedTuple):
    """The statement, and the facts about the initial set."""

    statement: Statement
    start: Frame


def fractions(rows: Sequence[Sequence[Q]]) -> Matrix:
    """Return a matrix in the checker's numbers."""
    return [list(map(fraction, row)) for row in rows]


@lru_cache(maxsize=128)
def checker_model(model: Model) -> models.Model:
    """Return a model in the checker's types."""
    return models.Model(
        vertices=list(map(fractions, model.vertices)),
        disturbance=list(map(fraction, model.disturbance)),
        remainder=None if model.remainder is None else fractions(model.remainder),
    )


@lru_cache(maxsize=4)
def checker_opening(problem: ProblemData) -> Opening:
    """Return the first two records of the problem's certificate, as the checker finds them."""
    header, facts = writer.plain(writer.opening(problem, 1))
    statement = read_header(header).statement
    return Opening(statement, start(statement, read_start(facts, statement)))


class ExactReplay:
    """The checker's view of one observer."""

    def __init__(self, problem: ProblemData, memory: int) -> None:
        self._n, self._start, self._memory = problem.n, checker_opening(problem).start, memory
        self._frames: list[Frame] = []  # newest first

    def fork(self) -> Self:
        """Return an independent replay in the same state."""
        return copy.copy(self)

    def step(self, model: Model | None, u: Vector, strips: Strips, facts: Sequence[Fact]) -> list[Fact]:
        """Return the facts of a step, each with the least double that its proof gives as its bound."""
        premises = list(map(self._given, strips))
        if model is None:
            frame = first_frame(premises + self._start.facts, self._start)
        else:
            frame = next_frame(premises, checker_model(model), list(map(fraction, u)), self._frames[0])
        self._frames = [frame, *self._frames[: self._memory]]
        proved: list[Fact] = []
        for c, b, proof in facts:
            normal = self._normal(c)
            # A side of the a-priori bound was computed by the checker's own rule.
            exact = fraction(rational(b)) if proof is A_PRIORI else self._bound(normal, proof)
            in_range(float(min(abs(exact), Fraction(LARGEST))))
            bound = double_above(exact)
            frame.add(normal, bound, affine(normal, bound))
            proved.append((c, bound, proof))
        return proved

    def bound(self, c: Sequence[Any], proof: Proof) -> Fraction:
        """Return exactly the bound on c·x that `proof` gives at the newest step."""
        return self._bound(self._normal(c), proof)

    def covers(self, step: Step) -> bool:
        """Tell whether the newest facts prove what `step` claims."""
        frame = self._frames[0]
        if step.empty:
            return frame.contradicted
        return all(frame.bounds[tuple(c)] <= b for c, b in zip(step.H, step.h, strict=True))

    def _bound(self, normal: Normal, proof: Proof) -> Fraction:
        return excess(self._frames, affine(normal, 0.0), read_proof(writer.plain(proof), self._n))

    def _normal(self, c: Sequence[Any]) -> Normal:
        return read_normal(writer.plain(c), self._n, "a normal")

    def _given(self, strip: Row | None) -> Vec:
        if strip is None:
            return trivial(self._n)
        c, b = strip
        return affine(map(fraction, c), fraction(b))
