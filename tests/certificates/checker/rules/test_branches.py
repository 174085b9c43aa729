"""The rule `branch`, and a carry with multipliers for each vertex model."""

from fractions import Fraction as F

import pytest
from small_proofs import BELOW, FACTS, HAIR, excess, region

from certificates.checker.base.errors import Rejected
from certificates.checker.plant.models import Model
from certificates.checker.rules.frames import Frame, move

CITED = "cited before it is established"
# x(1) ≤ a·x(0) + 2. Below x(0) = 2 that is at most 4; above, the measurement's x(0) ≤ 3 gives 5.
LOW, HIGH = [["predict", [[-1, 0.5], [-1, 1]]]], [["predict", [[4, 0.5], [4, 1]]]]
# The goal −x(1) ≤ −1/2 follows from x(1) ≥ 1/2 itself, and from the move otherwise.
ASSUMED, MOVED = [["combine", [-1, 1]]], [["carry", []]]
# Carry x(0)/2. What is left for a = 1 is x(0)/2, which the measurement bounds.
CARRY = [["carry", [0, 0.5], [[], [4, 0.5]]], ["combine", [4, 0.5]]]


def upper(proof, bound=5):
    return {"0 format": 3, f"{FACTS} 0": [[1], bound, proof]}


def lower(proof, bound=-0.5):
    return {"0 format": 3, f"{FACTS} 1": [[-1], bound, proof]}


@pytest.mark.parametrize(
    ("fact", "bound", "proof"),
    [
        (upper, 5, [["branch", 1, [1], 2, LOW, HIGH]]),
        (upper, 5, [["branch", 1, [-1], -2, HIGH, LOW]]),
        (upper, 5, [["branch", 1, [1], 3, LOW, HIGH]]),
        (upper, 5, [["branch", 1, [1], 3, [["branch", 1, [1], 9, LOW, LOW]], HIGH]]),
        (upper, 5, CARRY),
        (lower, -0.5, [["branch", 0, [1], 0.5, MOVED, ASSUMED]]),
    ],
)
def test_the_exact_bound_and_no_less(tmp_path, fact, bound, proof):
    assert region(tmp_path, fact(proof, bound))["discarded_at"] == 2
    with pytest.raises(Rejected, match=BELOW):
        region(tmp_path, fact(proof, str(F(bound) - F(HAIR))))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (upper([["branch", 1, [1], 2, LOW, LOW]], 4), BELOW),
        (upper([["branch", 1, [-1], -2, LOW, LOW]], 4), BELOW),
        (upper([["branch", 1, [1], 3.0000000000000004, LOW, HIGH]]), BELOW),
        (upper([["branch", 0, [1], 2, LOW, HIGH]]), CITED),
        (lower([["branch", 1, [1], 0.5, MOVED, ASSUMED]]), CITED),
        (upper([["branch", 1, [1], 2, [["predict", [[], [-2, 1]]]], HIGH]]), CITED),
        (upper([["branch", 1, [1], 2, LOW, HIGH]]) | lower([["predict", [[-1, 0], []]]]), CITED),
        (upper([["branch", 2, [1], 2, HIGH, HIGH]]), "a branch reaches back before the first step"),
        (upper([["branch", -1, [1], 2, HIGH, HIGH]]), "a branch's step must be"),
        (upper([["branch", 1, [1], 2, HIGH]]), "unknown or misplaced rule"),
        (upper([["branch", 1, [1], 2, HIGH, HIGH], ["combine", []]]), "unknown or misplaced rule"),
        (upper([["carry", [0, 0.5], [[4, 0.5]]]]), "carry's multipliers, one for each vertex model"),
        (upper([["carry", [0, 0.5], []]]), "carry's multipliers, one for each vertex model"),
        (upper([["carry", [0, 0.5], [[4, 1], []]]]), BELOW),
        (upper([["carry", [0, 0.5], [[], [4, -0.5]]]]), "multiplier is negative"),
        (upper([["carry", [0, 0.5], [[], [6, 0.5]]]]), CITED),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        region(tmp_path, changes)


@pytest.mark.parametrize("back", range(4))
def test_a_branch_keeps_the_steps_in_order(back):
    same, frames = Model([[[F(1), F(0)]]], []), [Frame([], [1.0, 1.0])]
    for bound in (2.0, 3.0, 4.0):
        frames.insert(0, Frame([], [bound, bound], move(same, [], frames[0])))
    for steps in range(4):
        earlier = [["carry", [0, 1]]] * steps
        assert excess(frames, ([1, 0], 1), [["branch", back, [1], 0, earlier, earlier]]) == 4 - steps
