"""What a controller's proof says of its loop after a switch, with a probe and with rounding.

Let N = √(sᵀQ s), and e = max(N − 1, 0). The proof gives N⁺² ≤ (1 − σ) N² + σ with σ = Σ α, and so e⁺ ≤ (1 − σ/2) e.
Whatever is added to the controller's next state or to the input adds its own norm to that. Each signal is then within
its peak times 1 + e. The controller's rounding is a share of the signals, so it too is bounded by a multiple of 1 + e.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ..base.matrices import Matrix, inverse, magnitudes, max_norm, zeros
from ..base.rationals import dot, root_above
from ..base.records import Controller, LoopProof
from ..base.statement import Statement
from ..plant.models import Model

GRID = Fraction(1, 2**64)
"""The monitor rounds up to multiples of this."""
UNDERFLOW = Fraction(1, 2**900)


def rounding_share(controller: Controller) -> Fraction:
    """Return η: a row of the controller, evaluated in doubles, is within η times the sum of its terms' magnitudes."""
    return Fraction(len(controller.matrix[0]) + 4, 2**52)


class Envelope(NamedTuple):
    """e⁺ ≤ decay·e + floor + by_probe·|probe|, and each of (y, u) is within scale·(1 + e) + direct·|probe|."""

    decay: Fraction
    floor: Fraction
    by_probe: Fraction
    scale: list[Fraction]
    direct: list[Fraction]
    storages: list[Matrix]

    def at_switch(self, magnitude: Sequence[Fraction]) -> Fraction:
        """Bound e, given |x| ≤ reach and a controller whose state is zero."""
        return max(Fraction(0), *(_size(Q, magnitude) - 1 for Q in self.storages))

    def signals(self, e: Fraction, probe: Fraction) -> list[Fraction]:
        """Return the bound on each of (y, u)."""
        return [
            scale * (1 + e) + direct * probe for scale, direct in zip(self.scale, self.direct, strict=True)
        ]

    def limit(self, probe: Fraction) -> list[Fraction]:
        """Return what the bounds tend to, at most."""
        return self.signals((self.floor + self.by_probe * probe + GRID) / (1 - self.decay), probe)


def _size(Q: Matrix, sizes: Sequence[Fraction]) -> Fraction:
    """Bound √(vᵀQ v) for |v| ≤ sizes, padded with zeros."""
    w = [*sizes, *zeros(len(Q) - len(sizes))]
    return root_above(dot(w, magnitudes(Q, w)))


def _short(value: Fraction) -> Fraction:
    return -(-value // GRID) * GRID


def _by_input(Q: Matrix, model: Model, column: int) -> Fraction:
    """Bound the norm of the plant's response to one unit of an input."""
    images = ([row[column] for row in M] + zeros(len(Q) - len(M)) for M in model.vertices)
    exact = max(root_above(dot(v, [dot(row, v) for row in Q])) for v in images)
    return exact + _size(Q, [row[column] for row in model.remainder or []])


def envelope(
    statement: Statement, controller: Controller, proof: LoopProof, models: Sequence[Model]
) -> Envelope | None:
    """Return the envelope of a proof that has been checked; None if rounding could outweigh its decay."""
    n, order, outputs, eta = statement.n, controller.order, len(statement.noise), rounding_share(controller)
    storages, own_states = [piece.Q for piece in proof.pieces], range(n, n + order)
    y = [peak + noise for peak, noise in zip(proof.peaks, statement.noise, strict=False)]
    inverses = list(map(inverse, storages))
    c = [max(root_above(own[i][i]) for own in inverses) for i in own_states]
    rounding = [eta * size + UNDERFLOW for size in magnitudes(controller.matrix, c + y)]

    # The norm that one unit adds, in each of the controller's next state and the inputs.
    effects = [max(root_above(Q[i][i]) for Q in storages) for i in own_states]
    effects += [
        max(_by_input(Q, model, column) for Q, model in zip(storages, models, strict=True))
        for column in range(n, n + statement.inputs)
    ]
    by_rounding = _short(dot(effects, rounding))
    decay = _short(1 - min(sum(piece.shares, Fraction(0)) for piece in proof.pieces) / 2 + by_rounding)
    if decay >= 1:
        return None
    u = [peak + error for peak, error in zip(proof.peaks[outputs:], rounding[order:], strict=True)]
    by_probe = _short((1 + eta) * sum(effects[order:], Fraction(0)))
    return Envelope(
        decay, by_rounding, by_probe, list(map(_short, y + u)), zeros(outputs) + [1 + eta] * len(u), storages
    )


class Growth(NamedTuple):
    """With no observer, ‖x⁺‖∞ ≤ by_state·‖x‖∞ + by_input·‖u‖∞ + by_disturbance for a plant in the region."""

    by_state: Fraction
    by_input: Fraction
    by_disturbance: Fraction


def growth(statement: Statement, models: Sequence[Model]) -> Growth:
    """Return the largest row sums of |A|, |B| and |L|·bounds, over models that cover the region."""
    n, first_L = statement.n, statement.n + statement.inputs
    rows = [
        [abs(v) + r for v, r in zip(row, slack, strict=True)]
        for model in models
        for M in model.vertices
        for row, slack in zip(M, model.remainder or [zeros(len(M[0]))] * n, strict=True)
    ]
    pushes = (dot(row[first_L:-1], statement.disturbance) for row in rows)
    return Growth(
        *map(
            _short,
            (max_norm([row[:n] for row in rows]), max_norm([row[n:first_L] for row in rows]), max(pushes)),
        )
    )
