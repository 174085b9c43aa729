"""Proves a controller over a whole region: storage functions on pieces of it, which the checker confirms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_continuous_lyapunov

from certificates import lmi, writer
from certificates.checker.base.errors import Rejected
from certificates.checker.loop import control as rules
from certificates.checker.read.control import read_controller, read_storage
from certificates.closed_loop import OpenLoop, System, unpacked
from certificates.records import ControllerRecord, LoopProofRecord, StorageRecord
from certificates.replay import checker_opening
from exact.base.deadline import check_limit
from exact.base.rational import Vector, fraction, rational
from exact.model.problem import Box
from exact.model.sampling import enclose
from exact.model.vertex_models import corner_model, halves
from float_impl.base.rounding import Array

_MARGIN = 1e-6  # by which each matrix inequality holds, so that it survives the checker's exact test
_ROOM = 1.0001  # by which a stated bound exceeds the solver's
_CLOSE = 1.04  # a piece is halved until its proved gain is within this factor of the worst one seen
_MOST_PIECES = 200


@dataclass(frozen=True)
class Refusal:
    """Why a controller has no certificate; `at` is a parameter value at which its loop is unstable."""

    reason: str
    at: Vector | None = None


@dataclass(frozen=True)
class _Piece:
    record: StorageRecord
    gain: float
    peaks: Array


class _Ellipsoid(NamedTuple):
    """A solution of `_Programs.ellipsoid`; a smaller `cost` promises smaller peaks."""

    cost: float
    Q: Array
    shares: Array


def certify(
    loop: OpenLoop, box: Box, controller: Array, weights: Array, points: Sequence[Vector]
) -> ControllerRecord | Refusal:
    """Return the record of a controller's proofs. The gain on `points` is what the proof tries to come close to."""
    K = unpacked(controller, loop.problem.inputs, loop.period)
    gains = [loop.closed(loop.at(p), K).gain(weights) for p in points]
    if max(gains) == np.inf:
        return Refusal("the loop is unstable", points[int(np.argmax(gains))])
    prover = _Prover(loop, controller, weights)
    varying = None
    pending, done, worst = [box], list[_Piece](), max(*gains, 1e-100)
    while pending:
        check_limit()
        part = pending.pop(0)
        centre = tuple((low + high) / 2 for low, high in part)
        middle = loop.closed(loop.at(centre), K)
        if (worst := max(worst, middle.gain(weights))) == np.inf:
            return Refusal("the loop is unstable", centre)
        last = len(pending) + len(done) >= _MOST_PIECES or all(low == high for low, high in part)
        # The whole region's proof is kept however loose it is: it alone serves parameters that vary.
        most = np.inf if last or part is box else _CLOSE * worst
        piece = prover.piece(part, middle, worst, most)
        if piece and part is box:
            varying = _proof([piece])
        if piece and (last or piece.gain <= _CLOSE * worst):
            done.append(piece)
        elif last:
            return Refusal(f"no proof of stability was found with up to {_MOST_PIECES} pieces")
        else:
            pending += halves(part, box)
    return ControllerRecord(
        controller=controller.tolist(), weights=weights.tolist(), varying=varying, constant=_proof(done)
    )


def _proof(pieces: list[_Piece]) -> LoopProofRecord:
    peaks = np.max([piece.peaks for piece in pieces], axis=0).tolist()
    return LoopProofRecord(max(piece.gain for piece in pieces), peaks, [piece.record for piece in pieces])


class _Programs:
    """The semidefinite programs for one box, in the coordinates s = S s̃.

    There the input reaches a unit ball, so the solver's margin means the same in each direction. With
    w = (s̃, ξ), E w = s̃ and the period T, a vertex model is s̃⁺ = s̃ + T M_j w, and s̃ᵀP s̃ grows at the rate

        G_j(P) = EᵀP M_j + M_jᵀP E + T M_jᵀP M_j.
    """

    def __init__(self, middle: System, vertices: Sequence[System]) -> None:
        self.size, self.inputs = middle.B.shape
        self.period = middle.period
        S = _reachable_axes(middle)
        self.inverse = np.linalg.inv(S)
        self.rates = [self.inverse @ np.c_[vertex.A @ S, vertex.B] for vertex in vertices]
        self.signals = np.c_[middle.C @ S, middle.D]
        self.C = self.signals[:, : self.size]

    def _dissipation(self, P: Array, supply: Array) -> list[Array]:
        """Return supply − G_j(P) for each vertex, and P, all less the margin."""
        size, T = self.size, self.period
        E, margin = np.eye(size, size + self.inputs), _MARGIN * np.eye(size + self.inputs)
        room = [supply - margin - E.T @ P @ M - M.T @ P @ E - T * M.T @ P @ M for M in self.rates]
        return [*room, P - margin[:size, :size]]

    def gain(self, weights: Array, scale: float) -> tuple[Array, float] | None:
        """Return a storage function of s and its gain scale·√t, where Z w = z/scale, from

        minimise t over P ≻ 0 and t, subject to G_j(P) ≺ diag(0, t I) − ZᵀZ for each j.
        """
        Z = weights[:, None] * self.signals / scale

        def constraints(P: Array, t: Array) -> list[Array]:
            return self._dissipation(P, block_diag(0 * P, t[0] * np.eye(self.inputs)) - Z.T @ Z)

        solved = lmi.minimise(self.size, np.ones(1), constraints)
        if solved is None:
            return None
        P, (t,) = solved
        return self.unscaled(P) * scale**2 / self.period, float(scale * np.sqrt(t) * _ROOM)

    def ellipsoid(self, rate: float) -> _Ellipsoid | None:
        """With c_i the state's part of signal i, scaled to length 1, solve

        minimise Σ β_i over Q ≻ 0, α ≥ 0 and β, subject to
            G_j(Q) ≺ diag(−rate·Q, diag α) for each j,   Σ α < rate,   [Q c_iᵀ; c_i β_i] ⪰ 0 for each i.

        The last says that (c_i s̃)² ≤ β_i where s̃ᵀQ s̃ ≤ 1.
        """
        lengths = np.maximum(np.linalg.norm(self.C, axis=1), 1e-100)
        rows = self.C[:, None, :] / lengths[:, None, None]
        alpha, beta = slice(self.inputs), slice(self.inputs, None)

        def constraints(Q: Array, t: Array) -> list[Array]:
            decay = self._dissipation(Q, block_diag(-rate * Q, np.diag(t[alpha])))
            peaks = [np.block([[Q, c.T], [c, b.reshape(1, 1)]]) for c, b in zip(rows, t[beta], strict=True)]
            shares = np.diag(np.r_[t[alpha], rate * (1 - 1e-4) - t[alpha].sum()])
            return [*decay, *peaks, shares]

        solved = lmi.minimise(self.size, np.r_[np.zeros(self.inputs), np.ones(len(rows))], constraints)
        if solved is None:
            return None
        Q, t = solved
        return _Ellipsoid(t[beta].sum(), Q, np.maximum(t[alpha], 0))

    def unscaled(self, P: Array) -> Array:
        """Return a quadratic form of s̃ as one of s."""
        return np.asarray(self.inverse.T @ P @ self.inverse)


def _reachable_axes(loop: System) -> Array:
    """Return S with S Sᵀ the loop's reachability Gramian, kept away from singular."""
    size = len(loop.A)
    bilinear = np.linalg.inv(np.eye(size) + loop.period * loop.A / 2)
    gramian = solve_continuous_lyapunov(bilinear @ loop.A, -(bilinear @ loop.B) @ (bilinear @ loop.B).T)
    values, vectors = np.linalg.eigh((gramian + gramian.T) / 2)
    squares = np.maximum(values, 1e-8 * values.max()) if values.max() > 0 else np.ones(size)
    return np.asarray(vectors * np.sqrt(squares))


class _Prover:
    """Finds storage functions for one controller, box by box."""

    def __init__(self, loop: OpenLoop, controller: Array, weights: Array) -> None:
        self._loop, self._weights = loop, weights
        self._K = unpacked(controller, loop.problem.inputs, loop.period)
        self._statement = checker_opening(loop.problem).statement
        self._controller = read_controller(controller.tolist(), weights.tolist(), self._statement)
        self._exact_loop = rules.closed_loop(self._statement, self._controller)

    def piece(self, box: Box, middle: System, scale: float, most: float) -> _Piece | None:
        """Return storage functions for a box, if the checker accepts them and the gain is at most `most`.

        `middle` is the closed loop at the centre of the box, and `scale` is about the gain to expect.
        """
        loop = self._loop
        enclosure = None
        if loop.shape:
            model, enclosure = enclose(loop.shape, box, False)
        else:
            model = corner_model(loop.problem, loop.problem.plant, box)
        vertices = [loop.closed(loop.system(M), self._K) for M in model.vertices]
        programs = _Programs(middle, vertices)
        decay = min(vertex.decay for vertex in vertices)
        if decay <= 0 or (found := programs.gain(self._weights, scale)) is None:
            return None
        P, gain = found
        if gain > most:
            return None
        # The problem is convex only for a fixed rate of decay, so a few are tried.
        options = filter(None, map(programs.ellipsoid, decay * np.array([1.3, 0.7, 0.2, 0.02])))
        for _, Q, shares in sorted(options, key=lambda option: option.cost):
            # On the ellipsoid, |c s̃ + f ξ| ≤ √(c Q⁻¹cᵀ) + Σ|f_i|.
            lengths = np.sqrt(np.abs(np.diag(programs.C @ np.linalg.solve(Q, programs.C.T))))
            peaks = (lengths + np.abs(middle.D).sum(axis=1)) * _ROOM
            record = StorageRecord(
                box=box,
                enclosure=enclosure,
                P=_symmetric(P),
                Q=_symmetric(programs.unscaled(Q)),
                shares=(loop.period * shares).tolist(),
            )
            if self._accepted(piece := _Piece(record, gain, peaks)):
                return piece
        return None

    def _accepted(self, piece: _Piece) -> bool:
        gain, *peaks = (fraction(rational(v)) for v in (piece.gain, *piece.peaks))
        try:
            storage = read_storage(writer.plain(piece.record), self._statement, self._controller)
            rules.storage(self._exact_loop, storage, gain, peaks)
        except Rejected:
            return False
        return True


def _symmetric(P: Array) -> Any:
    return ((P + P.T) / 2).tolist()
