"""Audits a textbook ellipsoidal observer, in doubles, on the mass-spring-dashpot.

Its set is (x − c)ᵀ P⁻¹ (x − c) ≤ 1. Each step takes the member of least trace from Schweppe's families of
ellipsoids around a sum, and around the intersection with a strip.
"""

from collections import Counter

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize_scalar

import svocert

sampled = expm(0.5 * np.array([[0, 1, 0], [-3, -0.1, 1], [0, 0, 0]]))
A, L, C, NOISE = sampled[:2, :2], sampled[:2, 2:], np.array([1.0, 0]), 0.1


def corrected(c, P, y):
    """Add q times the strip's inequality (y − C x)² / noise² ≤ 1 to the ellipsoid's."""
    error, spread = y - C @ c, C @ P @ C

    def member(q):
        weight = q / (NOISE**2 + q * spread)
        gain = weight * P @ C
        return c + gain * error, (1 + q - weight * error**2) * (P - np.outer(gain, C @ P))

    best = minimize_scalar(lambda t: np.trace(member(10**t)[1]), bounds=(-9, 3), method="bounded")
    return member(10**best.x)


def predicted(c, P):
    """Enclose A·E + L·[−1, 1]."""
    moved, added = A @ P @ A.T, L @ L.T
    p = np.sqrt(np.trace(moved) / np.trace(added))
    return A @ c, (1 + 1 / p) * moved + (1 + p) * added


def observed(outputs, P):
    """Return the set at each step, from an ellipsoid about the origin."""
    c, sets = np.zeros(2), []
    for y in outputs:
        c, P = corrected(c, P, y)
        sets.append({"center": c, "shape": P})
        c, P = predicted(c, P)
    return sets


box = {"lower": [-10, -10], "upper": [10, 10]}
problem = svocert.Problem(A=A, L=L, C=[C], disturbance=[1], noise=[NOISE], initial=box)
random, state, outputs = np.random.default_rng(0), np.array([5.0, 0]), []
for _ in range(30):
    outputs.append(C @ state + NOISE * random.choice([-0.99, 0.99]))
    state = A @ state + L[:, 0] * random.uniform(-1, 1)

for start, radius_squared in (("around", 200), ("inside", 100)):
    sets = observed(outputs, radius_squared * np.eye(2))
    result = svocert.audit(problem, svocert.Log(problem, y=outputs), sets)
    print(
        f"from the circle {start} the initial box:", dict(Counter(step["verdict"] for step in result.steps))
    )
    if result.verdict == "sound":
        ratios = [step["width_ratio"] for step in result.steps]
        print(
            f"  {np.median(ratios):.2f} times as wide as the truth in the median, {max(ratios):.2f} at most"
        )
    for step in result.steps:
        if step["verdict"] == "unsound":
            print(f"  step {step['k']} loses the state {np.round(step['state'], 3)}, by {step['miss']:.1e}")
