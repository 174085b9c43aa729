"""Follows a candidate at high precision, with feedback through the disturbance."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq_mat

from certificates.checker.base.limits import MAX_BITS
from certificates.trajectories.exact_lp import LONGEST, nearest_start
from certificates.trajectories.moves import Candidate, Trajectory
from certificates.trajectories.trajectory_lp import Search
from exact.base.rational import (
    ONE,
    ZERO,
    Q,
    Row,
    Vector,
    add,
    apply,
    axes,
    dot,
    nearest,
    power_of_two,
    rational,
    transpose,
)
from float_impl.base.rounding import Array


def _gains(A: Array, G: Array) -> list[Array]:
    """Return gains K_k for which d = −K_k e holds the error of e⁺ = A_k e + G_k d down.

    They minimise Σ |e|² + |d|², by the Riccati recursion K = (I + GᵀP G)⁻¹ GᵀP A, P ← I + AᵀP (A − G K).
    """
    _, n, disturbances = G.shape
    P, gains = np.eye(n), []
    for a, g in zip(A[::-1], G[::-1], strict=True):
        K = np.linalg.solve(np.eye(disturbances) + g.T @ P @ g, g.T @ P @ a)
        P = np.eye(n) + a.T @ P @ (a - g @ K)
        P = (P + P.T) / 2 * min(1, 1e12 / np.abs(P).max())  # it would overflow where d has no hold
        gains.append(K)
    return gains[::-1]


def _lost_bits(A: Array) -> float:
    """Return log₂ of the factor by which |A_k| ⋯ |A_0| can widen an enclosure."""
    growth, lost = np.ones(A.shape[1]), 0.0
    for a in A[::-1]:
        growth = np.abs(a).T @ growth + 1e-30
        size = max(growth.max(), 1.0)
        growth, lost = growth / size, lost + np.log2(size)
    return lost


def _scaled_steps(search: Search, candidate: Candidate) -> tuple[Array, Array]:
    """Return A_k and the disturbance's generators G_k along a candidate, with each state in units of its box."""
    n, radius, steps = search.problem.n, search.radius, len(candidate.d)
    A, G = np.zeros((steps, n, n)), np.zeros((steps, n, search.disturbances))
    for k in range(steps):
        a, g, _ = search.moves.split(k, candidate)
        A[k], G[k] = a * radius[k] / radius[k + 1][:, None], g / radius[k + 1][:, None]
    return A, G


def precision(search: Search, candidate: Candidate) -> int:
    """Return the bits with which to follow a candidate."""
    A, _ = _scaled_steps(search, candidate)
    return min(MAX_BITS, 64 * int((_lost_bits(A) + np.abs(np.log2(search.radius)).max() + 200) // 64))


def steered(search: Search, candidate: Candidate, ps: list[Vector], bits: int) -> Trajectory | None:
    """Follow the candidate with the parameters `ps`; an unstable plant needs feedback through d to stay on it.

    A discrete plant with equalities is followed exactly. Returns None if its numbers outgrow a certificate.
    """
    problem, grid = search.problem, power_of_two(bits)
    exactly = search.has_equalities and not problem.sampling
    first = search.equalities(0, ps[0]) if exactly else []
    x = x0 = nearest_start(problem.initial, tuple(map(rational, candidate.x[0])), first)
    ds: list[Vector] = []
    for k, gain in enumerate(_gains(*_scaled_steps(search, candidate))):
        error = np.array([nearest(a - rational(b)) for a, b in zip(x, candidate.x[k], strict=True)])
        # Each disturbance is a multiple of 2⁻⁵² of its bound, so it keeps to that bound exactly.
        shares = np.clip(np.nan_to_num(candidate.d[k] - gain @ (error / search.radius[k])), -1, 1) * 2.0**52
        d = tuple(
            bound * Q(round(share), 2**52) for bound, share in zip(search.bounds[k], shares, strict=True)
        )
        M, u = search.moves.matrix(k, ps[k : k + 2], candidate.early, bits), search.samples[k].u
        moved = apply(M, (*x, *u, *d, ONE))
        if exactly:
            columns = transpose(M)[problem.n + len(u) : -1]
            L = [
                column if bound else (ZERO,) * problem.n
                for column, bound in zip(columns, search.bounds[k], strict=True)
            ]
            targets = search.equalities(k + 1, ps[k + 1])
            if len(_pivots(L)) == problem.n:
                # The disturbance reaches every state, so it can keep to the candidate's, whose numbers are short.
                targets += zip(axes(problem.n)[::2], map(rational, candidate.x[k + 1]), strict=True)
            d = add(d, _correction(L, targets, moved))
            if any(v.height_bits() > LONGEST for v in d):
                return None
            x = apply(M, (*x, *u, *d, ONE))
        else:
            x = tuple((v * grid).floor() / grid for v in moved)
        ds.append(d)
    return Trajectory(x0, ps, ds)


def _correction(L: Sequence[Vector], targets: Sequence[Row], x: Vector) -> Vector:
    """Return δ with c·(x + L δ) = b for each target (c, b) on which δ still has a hold after those before it.

    L is given by its columns.
    """
    effects = [apply(L, c) for c, _ in targets]
    held = _pivots(transpose(effects))
    system = [(*effects[i], targets[i][1] - dot(targets[i][0], x)) for i in held]
    solution = {j: row[-1] for j, row in _pivots(system).items()}
    return tuple(solution.get(j, ZERO) for j in range(len(L)))


def _pivots(M: Sequence[Vector]) -> dict[int, Vector]:
    """Return the rows of M's reduced echelon form, each under the column of its pivot."""
    if not M:
        return {}
    echelon, rank = fmpq_mat(list(M)).rref()
    return {next(j for j, v in enumerate(row) if v): tuple(row) for row in echelon.tolist()[:rank]}
