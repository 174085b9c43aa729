"""The checker on witnesses."""

from contextlib import nullcontext
from fractions import Fraction as F

import pytest
from small_proofs import (
    ALIVE,
    ALIVE_SETS,
    EXPLAINED,
    HAIR,
    STATEMENT,
    UNSOUND,
    VERTICES,
    WITNESS,
    S,
    final_state,
    region,
    run,
    sample,
    statement,
    truth,
)

from certificates.checker import folder
from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import Vec
from certificates.checker.base.taylor import Taylor
from certificates.checker.read.statement import read_statement
from certificates.checker.rules.witness import Ball, _enclosed_step, satisfies


def test_witnesses(tmp_path):
    for changes in ({}, {"8 witness p": [[1], [1]]}, VERTICES | {"8 witness weights": [0.75, 0.25]}):
        assert region(tmp_path, EXPLAINED | changes, ALIVE_SETS)["status"] == "explained"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (EXPLAINED | {"8 witness x0": [str(3 + F(HAIR))]}, "does not explain sample 0"),
        (EXPLAINED | {"8 witness x0": [str(3 - F(HAIR))]}, "does not explain sample 2"),
        (EXPLAINED | {"8 witness x0": [5]}, "starts outside"),
        (EXPLAINED | {"8 witness d": [[1], [-1.5]]}, "too large"),
        (EXPLAINED | {"8 witness d": [[1]]}, "a list of 2"),
        (EXPLAINED | {"8 witness p": [[1], [0.5]]}, "does not explain sample 2"),
        (EXPLAINED | {"8 witness p": [[1], [2]]}, "leaves the region"),
        (EXPLAINED | {"8 witness p": [[1], [1], [2]]}, "leaves the region"),
        (EXPLAINED | {"8 witness p": [[0]]}, "leaves the region"),
        (EXPLAINED | {"8 witness p": [[1]] * 4}, "may not vary"),
        (EXPLAINED | {"8 witness p": [[1], [0.5]], f"{S} constant": True}, "may not vary"),
        (EXPLAINED | {"8 witness slices": 2}, "slices must be an integer from 1 to 1"),
        (EXPLAINED | {"8 witness bits": 64}, "unknown key"),
        (EXPLAINED | VERTICES, "expected a record with: x0 p d weights"),
        (EXPLAINED | {"8 witness n": 0}, "unknown key"),
        (EXPLAINED | VERTICES | {"8 witness weights": [0.75, 0]}, "starts outside"),
        (EXPLAINED | VERTICES | {"8 witness weights": [0.5, 0.5]}, "starts outside"),
        (EXPLAINED | VERTICES | {"8 witness weights": [1.25, -0.25], "8 witness x0": [5]}, "starts outside"),
        ({"8 witness": WITNESS}, "region that has ended"),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, changes, ALIVE_SETS if "6 y" in changes else None)


@pytest.mark.parametrize("limit", ["MAX_WITNESS", "MAX_KEPT"])
def test_samples_are_kept_up_to_a_limit(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(folder, limit, 3)
    assert run(tmp_path, EXPLAINED, ALIVE_SETS)
    monkeypatch.setattr(folder, limit, 2)
    for changes in (EXPLAINED, ALIVE | {"7 claims": [UNSOUND]}):
        with pytest.raises(Rejected, match="too long a log"):
            run(tmp_path, changes, ALIVE_SETS)


def test_a_continuous_witness_is_enclosed():
    read, step = statement(2), truth(-1, rate=2)[0]
    x = sum(a * b for a, b in zip(step, (0, 1, 2, F(1, 2), 1), strict=True))
    x = sum(a * b for a, b in zip(step, (x, 1, 2, 1, 1), strict=True))
    witness = {"x0": [0], "weights": [1], "p": [[0, 0]], "d": [[0.5], [1]], "bits": 64}

    def check(y, u=(1, 2)):
        samples = [sample(read, {"k": 0, "u": list(u), "y": [v]}) for v in (None, None, str(y))]
        return final_state(read, [[0, 0]] * 2, samples, witness)

    (middle,), (radius,), scale = check(x + 1 - F(1, 2**45))
    assert (abs(F(middle, scale) - x) <= F(radius, scale) < 2**-45, scale) == (True, 2**64)
    for y in (F(middle, scale) + 1, F(middle, scale) - 1):
        with pytest.raises(Rejected, match="does not explain sample 2"):
            check(y)
    with pytest.raises(Rejected, match="lacks some of its inputs"):
        check(x, [1])


def test_a_witness_keeps_its_uncertainty_and_follows_its_parameters():
    read = statement(A=8)
    samples = [sample(read, {"k": 0, "u": [0], "y": [None]})] * 5
    witness = {
        "x0": [0],
        "weights": [1],
        "p": [[0, 0], [0, 0], [-10, 0], [-10, 0]],
        "d": [[0]] * 4,
        "bits": 64,
    }
    x = 0
    for a in (8, 8, -2, -2):
        x = truth(a)[0][0] * x + truth(a)[0][3]
    (middle,), (radius,), scale = final_state(read, [[-10, 0], [0, 0]], samples, witness)
    assert abs(F(middle, scale) - x) <= F(radius, scale) < 2**-30
    wide = _enclosed_step(Taylor({(): [[3 << 64]]}, [[0]], 0, 64), Ball([0], [1000], 1 << 64), [])
    assert 3000 <= wide.radius[0] <= 3010


@pytest.mark.parametrize(
    ("weights", "inside"), [([1, 0.5], True), ([-1, 0], True), ([-1.5, 1], False), ([0, 1.5], False)]
)
def test_a_witness_starts_in_a_zonotope(weights, inside):
    read = read_statement(STATEMENT | {"initial": {"center": [2], "generators": [[1, -2]]}})
    steps, x0 = [sample(read, {"k": 0, "u": [0], "y": [None]})], 2 + weights[0] - 2 * weights[1]
    with nullcontext() if inside else pytest.raises(Rejected, match="outside the initial set"):
        final_state(read, [(0.5, 1)], steps, {"x0": [x0], "weights": weights, "p": [[1]], "d": []})


@pytest.mark.parametrize("sign", [1, -1])
def test_a_state_with_long_numbers_is_held_to_its_rows_exactly(sign):
    denominator = 3**200
    row = Vec([7 * sign, -5000], 1)  # 7·(±x) ≤ 5000
    for numerator, inside in ((5000 * denominator, True), (5000 * denominator + 1, False), (0, True)):
        assert satisfies(Ball([sign * numerator], [0], 7 * denominator), [row]) == inside
