"""Proposition 1 for the states themselves: a bound on each |x_i| that holds however long the log is.

Let F_j = A_j − K_j C have ‖F_j‖ ≤ γ. A step is a mean, over the vertex models, of

    x(k+1) = F_j x + K_j (C x) + B_j u + L_j d + offset_j + e,

in which |C x| ≤ |y| + |D||u| + noise. So ‖x(k+1)‖ ≤ (γ + g) ‖x(k)‖ + δ, where g is the remainder's gain on x
and δ bounds the rest. By induction ‖x(k)‖ ≤ r = max(‖initial set‖, δ/(1 − γ − g)).
"""

from collections.abc import Sequence
from fractions import Fraction

from ..base.errors import Rejected, require
from ..base.matrices import Matrix, diagonal, left, magnitudes, mix, ones, product, zeros
from ..base.rationals import Number, dot, double_above, double_below
from ..base.records import Contraction, Epsilon, Norm, StateBounds
from ..base.statement import Statement
from ..plant.models import Model
from .boundedness import (
    Bounded,
    Boundedness,
    Extent,
    MaxNorm,
    QuadraticNorm,
    bounded,
    contraction,
    largest_epsilon,
    outputs_used,
    printed_condition,
)


class ProvedNorm:
    """A norm in which the vertex models contract, with the terms of the recursion for any sizes of the data."""

    def __init__(self, statement: Statement, model: Model, extent: Extent, record: Norm) -> None:
        assert statement.plant is not None
        n, proof = statement.n, record.contraction
        self._statement, self._model, self._readout = statement, model, record.readout
        self.recursion = contraction(statement, model, extent, proof)
        self.outputs = outputs_used([*proof.gains, record.readout])
        self.quadratic = proof.P is not None
        norm = MaxNorm() if proof.P is None else QuadraticNorm(proof.P)
        self._start = norm.size(extent.start)

        # Each row below takes the sizes of (u, d, 1, C x) to a bound; the largest bounds δ without the remainder.
        self._gauges = [
            row
            for M, K in zip(model.vertices, proof.gains, strict=True)
            for row in norm.gauges([[*forced[n:], *gain] for forced, gain in zip(M, K, strict=True)])
        ]
        self._norm = norm
        self._remainder: Matrix = model.remainder or [zeros(len(model.vertices[0][0]))] * n
        identity = diagonal(ones(n))
        g = norm.size(magnitudes(left(self._remainder, n), map(norm.dual, identity)))
        self._decay = 1 - proof.rate - g
        require(self._decay > 0, "the remainder outweighs the rate of contraction")

        # x = G (C x) + (I − G C) x, and row i of I − G C reaches this far on the unit ball.
        GC = product(record.readout, left(statement.plant.output, n)) if self.outputs else [zeros(n)] * n
        self._unread = list(map(norm.dual, mix((1, identity), (-1, GC))))

    def a_priori(self, extent: Extent) -> list[Fraction]:
        """Return |G|·(the bound on |C x|) + ‖I − G C‖*·r, which bounds |x| while the data keep to `extent`."""
        statement, seen = self._statement, extent.seen(self._statement)
        forcing = [*extent.inputs * statement.rate, *self._model.disturbance, Fraction(1)]
        push = max(magnitudes(self._gauges, [*forcing, *seen]))
        slip = self._norm.size(magnitudes(self._remainder, [*zeros(statement.n), *forcing]))
        r = max(self._start, (push + slip) / self._decay)
        return [
            dot(map(abs, G), seen) + unread * r for G, unread in zip(self._readout, self._unread, strict=True)
        ]


def lowest_a_priori(norms: Sequence[ProvedNorm], extent: Extent) -> list[Fraction] | None:
    """Return the least bound on each |x_i|, among the norms whose outputs have never been missing."""
    bounds_by_norm = [norm.a_priori(extent) for norm in norms if not norm.outputs & extent.missing]
    return list(map(min, zip(*bounds_by_norm, strict=True))) or None


def state_bounds(statement: Statement, model: Model, extent: Extent, claim: StateBounds) -> Bounded:
    """Require that each stated bound is at least the a-priori bound for the largest magnitudes in the run."""
    norms = [ProvedNorm(statement, model, extent, record) for record in claim.norms]
    a_priori = lowest_a_priori(norms, extent)
    if a_priori is None:
        raise Rejected("bounds need a norm whose measurements have never been missing")
    for i, (stated, proved) in enumerate(zip(claim.bounds, a_priori, strict=True), 1):
        require(stated >= proved, f"the bound on x{i} is below what its norms give")
    bounds, first = list(map(double_above, claim.bounds)), norms[0]
    return Bounded(
        quadratic=first.quadratic,
        rate=double_above(first.recursion.gamma),
        radius=max(bounds),
        largest_epsilon=double_below(max(largest_epsilon(first.recursion), Fraction(0))),
        uses_outputs=any(norm.outputs for norm in norms),
        limit_diameter=None,
        bounds=bounds,
    )


def boundedness(
    statement: Statement,
    model: Model | None,
    extent: Extent,
    magnitude: Sequence[Number],
    epsilon: Epsilon,
    proof: StateBounds | Contraction | None,
) -> Boundedness:
    """Check what a region claims about any run. `model` serves all steps, and this run's sets are within `magnitude`."""
    # The enlargements are rounded first, so that the proof is about the figures that are reported.
    epsilon = Epsilon(*map(double_above, epsilon))
    require(min(epsilon) >= 0, "an enlargement is negative")
    if model is None:
        require(proof is None, "boundedness needs one model for all steps")
        return Boundedness(epsilon, None, None)
    proved = None
    if isinstance(proof, StateBounds):
        proved = state_bounds(statement, model, extent, proof)
        inside = all(size <= bound for size, bound in zip(magnitude, proof.bounds, strict=True))
        require(inside, "a set of this run lies outside the proved bounds")
    elif proof is not None:
        proved = bounded(statement, model, extent, epsilon, proof)
        require(max(magnitude) <= proved.radius, "a set of this run lies outside the proved radius")
    return Boundedness(epsilon, printed_condition(model, epsilon), proved)
