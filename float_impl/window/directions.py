"""Chooses the directions along which cuts are retained. The choice affects only how tight the sets are.

A fact c·x ≤ b says as much about a later state, along the normal c Φ⁻¹, where Φ is the move between the two.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from float_impl.base.frames import Frame, unit_normals
from float_impl.base.rounding import Array, FloatModel
from float_impl.window.stage import LinearMove

_LASTING = 0.3
"""A mode that keeps less than this share of itself over a move is left to the window."""
_SLOWEST_DECAY = 1e-3
"""Modes that lose less than this over a move are not told apart."""


@lru_cache(maxsize=128)
def undoing(model: FloatModel) -> Array:
    """Return the matrix that takes a normal one step on."""
    A = model.A.mean(axis=0)
    return _inverses(A, np.abs(np.linalg.eigvals(A)), [_LASTING])[0]


def candidates(frames: Sequence[Frame], stages: Sequence[LinearMove], points: Array, most: int) -> Array:
    """Return up to `most` directions at the newest frame, whose magnitudes sum to 1. None is an axis.

    They are the principal axes of `points`, which lie on the set's boundary, and the normals of the older frames'
    facts, moved on. Each fact gives one for each time scale: without its faster modes, it stays of use for longer.
    """
    radius = frames[0].radius
    try:
        principal = np.linalg.svd((points - points.mean(axis=0)) / radius, full_matrices=False).Vh
        moved = _moved_on(frames, stages, radius) if stages else frames[0].rows * radius
        scaled = np.concatenate([principal, -principal, moved])
    except (np.linalg.LinAlgError, ValueError):
        return points[:0]
    scaled /= np.abs(scaled).sum(axis=1, keepdims=True) + 1e-250
    scaled[np.abs(scaled) < 1e-9] = 0
    scaled = scaled[((scaled != 0).sum(axis=1) > 1) & np.isfinite(scaled).all(axis=1)]
    distinct = {direction.tobytes(): i for i, direction in enumerate(scaled.round(6) + 0.0)}
    directions = scaled[list(distinct.values())[:most]] / radius
    return np.asarray(directions / np.abs(directions).sum(axis=1, keepdims=True))


def _moved_on(frames: Sequence[Frame], stages: Sequence[LinearMove], radius: Array) -> Array:
    """Return the normals of the facts that cut the older frames, oldest first. States are in units of `radius`.

    The move is that of a Kalman filter which starts from a known state at the oldest frame. It soon forgets a state
    that the disturbance renews and the sensors show, and a normal should not lean on such a state.
    """
    n = len(radius)
    whole, P, at_oldest = np.eye(n), np.zeros((n, n)), []
    for age in range(len(stages), 0, -1):
        frame, stage = frames[age], stages[age - 1]
        sides = unit_normals(n) if age == len(stages) else unit_normals(n)[frame.measured_sides]
        cutting = frame.rows[frame.bounds < frame.support(frame.rows)] if len(frame.rows) else frame.rows
        at_oldest.append((np.concatenate([cutting, sides]) * radius) @ whole)

        A, G = stage.A * radius / radius[:, None], stage.columns / radius
        whole, P = A @ whole, A @ P @ A.T + G.T @ G
        for normal, noise in frames[age - 1].sensors:
            c = normal * radius
            gain = (P @ c / (c @ P @ c + noise * noise + 1e-250))[:, None]
            whole, P = whole - gain * (c @ whole), P - gain * (c @ P)
    magnitudes, normals = np.abs(np.linalg.eigvals(whole)), np.concatenate(at_oldest)
    inverses = _inverses(whole, magnitudes, _time_scales(magnitudes))
    return np.stack([normals @ inverse for inverse in inverses], axis=1).reshape(-1, n)


def _time_scales(magnitudes: Array) -> list[float]:
    """Return up to three levels that part the eigenvalues' magnitudes, where one mode decays twice as fast as another."""
    rates = np.sort(-np.log(magnitudes + 1e-250)).tolist()
    faster = [
        fast for slow, fast in pairwise(rates) if max(2 * slow, _SLOWEST_DECAY) < fast < -np.log(_LASTING)
    ]
    return [_LASTING, *(float(np.exp(-0.75 * rate)) for rate in faster[:2])]


def _inverses(M: Array, magnitudes: Array, levels: Sequence[float]) -> list[Array]:
    """Return for each level the inverse of M on the modes whose `magnitudes` exceed it, and zero on the others."""
    try:
        return [_inverse(M) if magnitudes.min() > level else _partial_inverse(M, level) for level in levels]
    except (np.linalg.LinAlgError, ValueError):
        return [np.zeros(M.shape)]


def _inverse(M: Array) -> Array:
    return np.asarray(np.linalg.inv(M), dtype=float)


def _partial_inverse(M: Array, level: float) -> Array:
    """In the Schur form [T₁ T₂; 0 T₃], with the slow modes in T₁, it is T₁⁻¹ [I Y] for T₁ Y − Y T₃ = T₂."""
    from scipy.linalg import schur, solve_sylvester

    T, Z, k = schur(M, sort=lambda real, imaginary: abs(complex(real, imaginary)) > level)
    if k in (0, len(M)):
        return _inverse(M) if k else np.zeros(M.shape)
    Y = solve_sylvester(T[:k, :k], -T[k:, k:], T[:k, k:])
    return np.asarray(Z[:, :k] @ np.linalg.solve(T[:k, :k], np.hstack([np.eye(k), Y])) @ Z.T)
