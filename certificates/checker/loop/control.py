"""Controllers: stability, an L2 gain and a peak bound for every parameter value in a region.

The loop runs at the input rate. Its state is s = (x, controller state), its input ξ = (d, n) is scaled by
the bounds, and its signals are (C x, u). Each inequality is convex in the plant's matrices, so it is
enough to check it at the vertex models, with a margin for their remainder.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..base.errors import require, require_count
from ..base.matrices import Matrix, diagonal, form, left, mix, ones, product, semidefinite, zeros
from ..base.rationals import double_above
from ..base.records import Controller, ControllerDesign, LoopProof, Storage, Unverified
from ..base.statement import Box, Plant, Statement
from ..plant.cover import cover
from ..plant.enclosure import enclosure
from ..plant.models import Model, corner_model

_SHARE = Fraction(1, 2**30)  # |a + e|² ≤ (1 + share)|a|² + (1 + 1/share)|e|²
_DEFINITE = Fraction(1, 2**300)  # P ≻ 0 is checked as P ⪰ this·I


class Loop(NamedTuple):
    """The parts of a closed loop that do not depend on the parameters. Each matrix acts on (s, ξ)."""

    statement: Statement  # at the input rate
    plant: Plant
    state: Matrix  # s
    driving: Matrix  # (x, u, d), on which the plant's [A B L] acts
    following: Matrix  # the controller's next state
    signals: Matrix  # (C x, u)
    cost: Matrix  # the quadratic form |z|²


class LoopDynamics(NamedTuple):
    """A closed loop over one box of parameters: s⁺ ∈ conv{step·(s, ξ)} + e."""

    model: Model  # the plant's own
    steps: list[Matrix]
    slip: Matrix  # a quadratic form of (s, ξ) that is at least (1 + 1/share)|e|²


class LoopBounds(NamedTuple):
    """Proved bounds, rounded up."""

    gain: float
    peaks: list[float]
    held_disturbance_only: bool  # the observers cover a free disturbance, but these bounds do not
    models: list[Model]  # of the plant, on each piece
    peaks_between_samples: list[float] | None = None


class Certified(NamedTuple):
    """What is proved about a region's controller, for constant parameters and for varying ones."""

    constant: LoopBounds
    varying: LoopBounds | None


class Switch(NamedTuple):
    """A change of the selected region at step k; `new` is None if no region is left."""

    k: int
    old: str | None
    new: str | None


class Selection(NamedTuple):
    """The region that is selected at the end, and the switches that lead to it."""

    selected: str | None
    switches: list[Switch]

    def closed_at(self, k: int, samples: int) -> "Selection":
        """Return that of a loop which is open before step k. Its first switch is from no controller."""
        later = [switch for switch in self.switches if switch.k > k]
        first = later[0].old if later else self.selected
        return (
            Selection(self.selected, [Switch(k, None, first), *later])
            if samples > k and first
            else Selection(None, [])
        )


def loop_plant(statement: Statement) -> Plant:
    """Return the plant, if these rules apply to it: it is fixed, and has an input, no D and no offset."""
    plant = statement.plant
    require(not statement.row_bounds, "a closed loop needs bounds that do not change")
    require(plant and statement.inputs, "a closed loop needs fixed matrices and an input")
    assert plant is not None
    require(not any(v for row in plant.output for v in row[statement.n :]), "a closed loop needs D = 0")
    require(not any(row[-1] for term in plant.terms for row in term), "a closed loop needs a zero offset")
    plain = not plant.uncertain_outputs and not any(row[-1] for row in plant.outputs[0])
    require(
        plain and statement.period is not None,
        "a closed loop needs a period, and outputs with no parameter or offset",
    )
    require(
        not any(statement.disturbance_centre + statement.noise_centre), "a closed loop needs centred bounds"
    )
    require(
        not statement.outliers and not statement.after, "a closed loop can have neither outliers nor a fault"
    )
    return plant


def closed_loop(statement: Statement, controller: Controller) -> Loop:
    """Connect the controller: y = C x + n, and (its next state, u) = [A B; C D]·(its state, y)."""
    plant, n, order = loop_plant(statement), statement.n, controller.order
    # Each of these picks its part out of (s, ξ), and undoes the scaling of ξ.
    parts = diagonal(ones(n + order) + statement.disturbance + statement.noise)
    state, scaled = parts[: n + order], parts[n + order :]
    x, own_state = state[:n], state[n:]
    d, noise = scaled[: len(statement.disturbance)], scaled[len(statement.disturbance) :]

    Cx = product(left(plant.output, n), x)
    y = mix((1, Cx), (1, noise))
    response = product(controller.matrix, own_state + y)
    following, u = response[:order], response[order:]
    return Loop(
        statement=statement.at_input_rate(),
        plant=plant,
        state=state,
        driving=x + u + d,
        following=following,
        signals=Cx + u,
        cost=form(Cx + u, diagonal([w * w for w in controller.weights])),
    )


def dynamics(loop: Loop, piece: Storage) -> LoopDynamics:
    """Close the loop around each vertex model of a piece. Its remainder gives |e|² ≤ Σ R_ij²·|(x, u, d)|²."""
    if piece.enclosure is None:
        model = corner_model(loop.plant, piece.box, loop.statement.disturbance)
    else:
        require(not isinstance(piece.enclosure, Unverified), "a controller needs a verified enclosure")
        model = enclosure(loop.statement, piece.box, piece.enclosure)
    # The plant's offset is exactly zero, so its column is left out.
    width = len(loop.driving)
    steps = [product(left(M, width), loop.driving) + loop.following for M in model.vertices]
    squares = sum((v * v for row in left(model.remainder or [], width) for v in row), Fraction(0))
    return LoopDynamics(model, steps, form(loop.driving, diagonal([squares * (1 + 1 / _SHARE)] * width)))


def dissipates(loop: Loop, moves: LoopDynamics, P: Matrix, kept: Fraction, supply: Matrix, name: str) -> None:
    """Require P ≻ 0, and s⁺ᵀP s⁺ ≤ kept·sᵀP s + (s, ξ)ᵀ supply (s, ξ)."""
    require(
        semidefinite(mix((1, P), (-_DEFINITE, diagonal(ones(len(P)))))), f"{name} is not positive definite"
    )
    trace = sum(P[i][i] for i in range(len(P)))  # eᵀP e ≤ trace·|e|²
    room = mix((kept, form(loop.state, P)), (1, supply), (-trace, moves.slip))
    for step in moves.steps:
        require(semidefinite(mix((1, room), (-1 - _SHARE, form(step, P)))), f"{name} does not dissipate")


def l2_gain(loop: Loop, moves: LoopDynamics, P: Matrix, gain: Fraction) -> None:
    """Require s⁺ᵀP s⁺ ≤ sᵀP s + γ²|ξ|² − |z|². A supply a little below that makes the gain less than γ."""
    inputs = len(loop.cost) - len(P)
    supply = mix((1 - _SHARE, diagonal(zeros(len(P)) + [gain * gain] * inputs)), (-1, loop.cost))
    dissipates(loop, moves, P, Fraction(1), supply, "the gain's storage function")


def ellipsoid(loop: Loop, moves: LoopDynamics, Q: Matrix, shares: list[Fraction]) -> None:
    """Require s⁺ᵀQ s⁺ ≤ (1 − Σ α_i) sᵀQ s + Σ α_i ξ_i².

    As |ξ_i| ≤ 1, sᵀQ s ≤ 1 in the limit. With no ξ it decays, so the loop is exponentially stable.
    """
    total = sum(shares, Fraction(0))
    require(min(shares) >= 0 and 0 < total <= 1, "the shares must be at least 0, with a sum in (0, 1]")
    dissipates(loop, moves, Q, 1 - total, diagonal(zeros(len(Q)) + shares), "the peak's storage function")


def peak(signal: list[Fraction], Q: Matrix, bound: Fraction) -> None:
    """Require |c·s + f·ξ| ≤ bound where sᵀQ s ≤ 1: with r = bound − Σ|f_i|, that r ≥ 0 and c cᵀ ⪯ r² Q."""
    c, f = signal[: len(Q)], signal[len(Q) :]
    r = bound - sum(map(abs, f))
    inside = semidefinite(mix((r * r, Q), (-1, form([c], [ones(1)]))))
    require(r >= 0 and inside, "a peak bound is below what its storage function gives")


def storage(loop: Loop, piece: Storage, gain: Fraction, peaks: Sequence[Fraction]) -> Model:
    """Check both storage functions over one box of parameters, and return the plant's model there."""
    moves = dynamics(loop, piece)
    l2_gain(loop, moves, piece.P, gain)
    ellipsoid(loop, moves, piece.Q, piece.shares)
    for signal, bound in zip(loop.signals, peaks, strict=True):
        peak(signal, piece.Q, bound)
    return moves.model


def proved(loop: Loop, box: Box, proof: LoopProof) -> list[Model]:
    """Check a proof over a region, and return the plant's model on each of its pieces."""
    require(proof.gain > 0, "a gain must be above 0")
    cover(box, [piece.box for piece in proof.pieces])
    return [storage(loop, piece, proof.gain, proof.peaks) for piece in proof.pieces]


def certified(statement: Statement, box: Box, design: ControllerDesign) -> Certified:
    """Check a controller's proofs over a region."""
    loop = closed_loop(statement, design.controller)

    def bounds(proof: LoopProof) -> LoopBounds:
        models = proved(loop, box, proof)
        return LoopBounds(
            double_above(proof.gain), list(map(double_above, proof.peaks)), statement.free, models
        )

    constant = bounds(design.constant)
    if design.varying is None:
        return Certified(constant, None)
    # Parameters that vary could cross from piece to piece, so one storage function must serve them all.
    require_count(design.varying.pieces, 1, "pieces")
    return Certified(constant, bounds(design.varying))


def selection(discarded_at: Mapping[str, int | None]) -> Selection:
    """Derive the switches from the step at which each region is discarded: the first survivor is selected."""
    selected: str | None = next(iter(discarded_at))
    switches = []
    for k in sorted({k for k in discarded_at.values() if k is not None}):
        first = next((name for name, gone in discarded_at.items() if gone is None or gone > k), None)
        if first != selected:
            switches.append(Switch(k, selected, first))
            selected = first
    return Selection(selected, switches)
