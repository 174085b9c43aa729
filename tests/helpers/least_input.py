"""The least peak that separates known plants, by a mixed-integer program over the facets of each pair's zonotope."""

from itertools import combinations

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import Bounds, LinearConstraint, milp

import svocert

NOISE, DISTURBANCE, START, LARGEST = 0.1, 0.1, 0.2, 100


def known_plants(seed, count=3, inputs=1):
    """Return a problem whose regions are random plants of two states, and each one's (A, B), and x(0)'s centre."""
    random = np.random.default_rng(seed)
    plants = [
        (random.uniform(-1, 1, (2, 2)).round(1), random.uniform(-1, 1, (2, inputs)).round(1))
        for _ in range(count)
    ]
    names = [[f"m{i}{j}" for j in range(2 + inputs)] for i in range(2)]
    centre = random.integers(-1, 2, 2)
    problem = svocert.Problem(
        A=[row[:2] for row in names],
        B=[row[2:] for row in names],
        L=[[1], [0]],
        C=[[1, 0]],
        noise=[NOISE],
        disturbance=[DISTURBANCE],
        initial={"lower": centre - START, "upper": centre + START},
        regions={
            f"R{i}": dict(zip(np.ravel(names).tolist(), np.hstack(own).ravel().tolist(), strict=True))
            for i, own in enumerate(plants)
        },
    )
    return problem, plants, centre


def _outputs(A, B, centre, steps):
    """Return y as a map of (1, u), and its generators."""
    rows = [np.linalg.matrix_power(A, k)[0] for k in range(steps + 1)]

    def lagged(M):
        return np.array(
            [np.concatenate([rows[k - 1 - j] @ M * (j < k) for j in range(steps)]) for k in range(steps + 1)]
        )

    G = np.hstack([START * np.array(rows), DISTURBANCE * lagged(np.eye(2, 1)), NOISE * np.eye(steps + 1)])
    return np.column_stack([rows @ centre, lagged(B)]), G


def least_peak(plants, centre, steps):
    """Each pair's difference must lie beyond one facet at least."""
    facets = []
    for (first, G), (second, H) in combinations([_outputs(*own, centre, steps) for own in plants], 2):
        both = np.hstack([G, H])
        distinct = np.unique(both.T.round(12), axis=0)
        spaces = (null_space(np.array(own)) for own in combinations(distinct, steps))
        normals = np.unique([own[:, 0].round(10) for own in spaces if own.shape[1] == 1], axis=0)
        normals = np.r_[normals, -normals]
        facets.append((normals @ (second - first), np.abs(normals @ both).sum(axis=1)))
    gaps, needs = (np.concatenate(own) for own in zip(*facets, strict=True))
    m, count = gaps.shape[1] - 1, len(needs)
    big = needs - gaps[:, 0] + LARGEST * np.abs(gaps[:, 1:]).sum(axis=1)
    owners = np.repeat(np.eye(len(facets)), [len(own) for _, own in facets], axis=1)
    # The variables are u, the peak, and a choice for each facet.
    constraints = [
        LinearConstraint(np.c_[gaps[:, 1:], np.zeros(count), -np.diag(big)], needs - gaps[:, 0] - big),
        LinearConstraint(np.c_[np.zeros((len(facets), m + 1)), owners], 1),
        LinearConstraint(np.c_[np.r_[np.eye(m), -np.eye(m)], np.ones(2 * m), np.zeros((2 * m, count))], 0),
    ]
    bounds = Bounds(
        np.r_[np.full(m, -LARGEST), np.zeros(1 + count)], np.r_[np.full(m + 1, LARGEST), np.ones(count)]
    )
    return milp(
        np.eye(1, m + 1 + count, m)[0],
        constraints=constraints,
        bounds=bounds,
        integrality=np.r_[np.zeros(m + 1), np.ones(count)],
    ).fun
