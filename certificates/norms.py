"""Searches, in doubles, for norms in which a region's models contract. The checker decides if one will do.

Each candidate is the ellipsoid xᵀX⁻¹x ≤ 1 that a bounding filter settles on,

    X = Ā (X⁻¹ + β CᵀC)⁻¹ Āᵀ / (1 − α)² + W / α + φ α I,

for some rate of forgetting α, trust in the measurements β and floor φ. W is the spread of the forcing, and its
mean gain is K = Ā (X⁻¹ + β CᵀC)⁻¹ β Cᵀ. The state is scaled to about 1, and each row of C by the bound on it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from certificates.records import NormRecord
from float_impl.base.rounding import Array


@dataclass(frozen=True)
class ForcedSystem:
    """x(k+1) = A_j x + forcing_j·v with |v| ≤ 1, while |x(0)| ≤ start and |C x| ≤ seen."""

    A: Array
    forcing: Array
    C: Array
    """The row of an output that may not be used is zero."""
    seen: Array
    start: Array


class CandidateNorm(NamedTuple):
    """A norm as the certificate has it, and the bounds on |x| that it is expected to give."""

    record: NormRecord
    bounds: Array


class _Ellipsoid(NamedTuple):
    X: Array
    gains: Array
    rate: float
    radius: float
    knobs: Array


def candidates(sizes: ForcedSystem) -> list[CandidateNorm]:
    """Return a few norms, the most promising first."""
    with np.errstate(all="ignore"):
        found = [] if sizes.C.any() else list(_max_norm(sizes))
        with suppress(np.linalg.LinAlgError):
            found += _quadratic_norms(sizes)
    found = [one for one in found if np.isfinite(one.bounds).all() and one.record.rate < 1]
    if not found:
        return []
    scale = _scale(sizes)

    def score(candidate: CandidateNorm) -> float:
        return float(np.log(candidate.bounds / scale + 1e-9).mean())

    found.sort(key=score)
    # The paper's own norm comes first whenever it contracts.
    found.sort(key=lambda one: one.record.P is not None)
    return found


def _max_norm(sizes: ForcedSystem) -> Iterator[CandidateNorm]:
    """Yield the paper's own norm, if it contracts."""
    rate = np.abs(sizes.A).sum(axis=2).max() * (1 + 1e-12)
    if rate < 1:
        radius = max(sizes.start.max(), np.abs(sizes.forcing).sum(axis=2).max() / (1 - rate))
        none = [[0.0] * len(sizes.C)] * len(sizes.start)
        record = NormRecord(None, rate, [none] * len(sizes.A), none)
        yield CandidateNorm(record, np.full(len(sizes.start), radius))


def _scale(sizes: ForcedSystem) -> Array:
    """Return a positive size for each state."""
    scale = sizes.start + np.abs(sizes.forcing).sum(axis=2).max(axis=0)
    for _ in scale:
        scale = np.where(scale > 0, scale, np.abs(sizes.A).max(axis=0) @ scale)
    return np.where(scale > 0, scale, scale.max() or 1.0)


def _quadratic_norms(sizes: ForcedSystem) -> list[CandidateNorm]:
    """Try a grid of (α, β, φ), then a finer one around the best; return the best overall and for each state."""
    scale, n = _scale(sizes), len(sizes.start)
    seen = np.maximum(sizes.seen, 1e-6 * np.abs(sizes.C) @ scale + 1e-200)
    C = sizes.C * scale / seen[:, None]
    A, forcing = sizes.A * scale / scale[:, None], sizes.forcing / scale[:, None]
    scaled = ForcedSystem(A, forcing, C, sizes.seen / seen, sizes.start / scale)
    trusts = (0.03, 0.3, 3, 1e3) if C.any() else (0,)
    floors = (1e-4, 1e-2, 1) if n <= 12 else (1e-2,)
    found = _ellipsoids(scaled, np.array(list(product(np.geomspace(0.9, 1e-4, 11), trusts, floors))))
    # For a plant that only just contracts, the user's own Euclidean norm may be the only one.
    euclidean = np.diag((scale.max() / scale) ** 2)[None]
    found += _contracting(scaled, euclidean, np.zeros((1, len(A), *C.T.shape)), np.array([[0.01, 0, 1]]))
    if not found:
        return []

    def overall(one: _Ellipsoid) -> float:
        return float(np.log(one.radius**2 * np.diag(one.X) + 1e-18).sum())

    nearby = np.array(list(product((0.65, 1, 1.5), (0.45, 1, 2.2), (0.2, 1, 5))))
    knobs = min(found, key=overall).knobs * nearby
    found += _ellipsoids(scaled, knobs[knobs[:, 0] < 1])
    found.sort(key=overall)
    best = [found[0]]
    best += [min(found, key=lambda one: one.radius**2 * one.X[i, i]) for i in range(n if n <= 12 else 0)]
    return [_candidate(one, scaled, scale, seen) for one in {id(one): one for one in best}.values()]


def _transposed(M: Array) -> Array:
    return M.swapaxes(-1, -2)


def _riccati(A: Array, G: Array, H: Array) -> Array:
    """Return each X = A (X⁻¹ + G)⁻¹ Aᵀ + H, by doubling; the identity stands for one that diverges."""
    n, a = A.shape[-1], _transposed(A)
    for _ in range(17):
        solved = np.linalg.solve(np.eye(n) + G @ H, np.concatenate([a, G], axis=2))
        on_a, on_G = solved[..., :n], solved[..., n:]
        a, G, H = a @ on_a, G + a @ on_G @ _transposed(a), H + _transposed(a) @ H @ on_a
        lost = ~(np.abs(H).max(axis=(1, 2)) * (1 + np.abs(G).max(axis=(1, 2))) < 1e15)
        lost |= ~(np.abs(a).max(axis=(1, 2)) < 1e30)
        a[lost], G[lost], H[lost] = 0, 0, np.eye(n)
    return np.asarray((H + _transposed(H)) / 2)


def _ellipsoids(sizes: ForcedSystem, knobs: Array) -> list[_Ellipsoid]:
    """Return the ellipsoids, for the rows (α, β/α, φ) of `knobs`, in whose norm every model contracts."""
    A, C, n = sizes.A, sizes.C, len(sizes.start)
    alpha, trust, floor = knobs.T[..., None, None]
    beta, mean = trust * alpha, A.mean(axis=0)
    lengths = np.linalg.norm(sizes.forcing, axis=1, keepdims=True) + 1e-150
    W = (sizes.forcing / lengths @ _transposed(sizes.forcing) * lengths.sum(axis=2, keepdims=True)).mean(
        axis=0
    )
    source = W / alpha + floor * alpha * np.eye(n)
    found: list[_Ellipsoid] = []
    spread: Array | float = 0.0
    for _ in range(3 if (mean != A).any() else 1):
        X = _riccati(mean / (1 - alpha), beta * (C.T @ C), source + spread)
        values = np.linalg.eigvalsh(X)
        X[~(values[:, 0] > 1e-11 * values[:, -1])] = np.eye(n)
        correction = beta * X @ C.T @ np.linalg.inv(np.eye(len(C)) + beta * C @ X @ C.T)
        # The measurements take up as much as they can of each model's difference from the mean.
        regression = X @ C.T @ np.linalg.pinv(C @ X @ C.T, rcond=1e-10, hermitian=True) * (beta > 0)
        gains = (mean @ correction)[:, None] + (A - mean) @ regression[:, None]
        found += _contracting(sizes, X, gains, knobs)
        # What is left of it acts as one more disturbance in the next round.
        unseen = (X - regression @ C @ X)[:, None]
        spread = ((A - mean) @ unseen @ _transposed(A - mean)).mean(axis=1) / (2 * alpha)
    return found


def _contracting(sizes: ForcedSystem, X: Array, gains: Array, knobs: Array) -> list[_Ellipsoid]:
    """Evaluate the checker's recursion in the norms ‖T x‖₂, with X = (TᵀT)⁻¹."""
    root = np.linalg.cholesky(X)[:, None]
    T = np.linalg.inv(root)
    F = T @ (sizes.A - gains @ sizes.C) @ root
    rates = np.sqrt(np.linalg.eigvalsh(_transposed(F) @ F)[..., -1].max(axis=1))
    kept = np.flatnonzero(rates < 1)
    T, gains = T[kept], gains[kept]
    push = (
        np.linalg.norm(T @ sizes.forcing, axis=2).sum(axis=2) + np.linalg.norm(T @ gains, axis=2) @ sizes.seen
    )
    start = np.sqrt(np.abs(_transposed(T) @ T)[:, 0] @ sizes.start @ sizes.start)
    radii = np.maximum(start, push.max(axis=1) / (1 - rates[kept]))
    return [_Ellipsoid(X[i], K, rates[i], r, knobs[i]) for i, K, r in zip(kept, gains, radii, strict=True)]


def _candidate(found: _Ellipsoid, scaled: ForcedSystem, scale: Array, seen: Array) -> CandidateNorm:
    """Choose each state's readout G among regressions of x on C x, and go back to the user's units."""
    X, C, n = found.X, scaled.C, len(scale)
    readouts = [np.zeros(C.T.shape)]
    if found.gains.any():
        spread = found.radius**2 * X
        readouts += [
            spread @ C.T @ np.linalg.pinv(C @ spread @ C.T + w * np.eye(len(C))) for w in (1e-9, 0.5, 5)
        ]
    G = np.array(readouts) * C.any(axis=1)
    unread = np.eye(n) - G @ C
    bounds = np.abs(G) @ scaled.seen + found.radius * np.sqrt(np.abs((unread @ X * unread).sum(axis=2)))
    readout = G[bounds.argmin(axis=0), np.arange(n)]
    P = np.linalg.inv(X) / np.outer(scale, scale)
    P = (P + P.T) / 2 * 1.001 * np.linalg.eigvalsh(X * np.outer(scale, scale))[-1]
    units = scale[:, None] / seen * C.any(axis=1)
    rate = found.rate + (1 - found.rate) * 1e-4
    record = NormRecord(P.tolist(), rate, (found.gains * units).tolist(), (readout * units).tolist())
    return CandidateNorm(record, bounds.min(axis=0) * scale)
