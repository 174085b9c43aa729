"""The bounds of docs/reference/rounding.md against exact rationals, on sums that are made to cancel."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

from certificates.checker.base.rationals import affine
from certificates.checker.read.proofs import read_proof
from certificates.checker.rules import frames as checker
from certificates.checker.rules.proof import excess
from certificates.replay import checker_model
from exact.base.rational import (
    ONE,
    ZERO,
    Q,
    add,
    apply,
    dot,
    fraction,
    nearest,
    power_of_two,
    rational,
    transpose,
)
from exact.model.vertex_models import Model
from float_impl.base.frames import Frame, Ledger
from float_impl.base.rounding import float_model
from float_impl.plane.fan import fan
from float_impl.window.chains import Chains, Stack, chain_bounds
from float_impl.window.moves import chain_proofs, moves_of

UNIT_ROUNDOFF = power_of_two(-53)


def exact(values):
    return tuple(map(rational, np.asarray(values, dtype=float).tolist()))


def absolute(values):
    return tuple(map(abs, values))


def support(c, sides):
    sides = exact(sides)
    return sum(v * sides[2 * i] if v > 0 else -v * sides[2 * i + 1] for i, v in enumerate(c))


def number(rng):
    """Return a rational that is no double, of any sign and of a size within six decades."""
    return Q(rng.randint(-(10**18), 10**18), 10**18 + 3) * Q(10) ** rng.randint(-3, 3)


def floats(rng, count):
    return np.array([nearest(number(rng)) for _ in range(count)])


def thin_box(rng, n):
    centre = floats(rng, n)
    radius = np.abs(centre) * rng.choice([0, 1e-12, 1])
    return np.column_stack([centre + radius, radius - centre]).ravel()


def frame_of(sides, rows=(), bounds=()):
    rows = np.array(rows, dtype=float).reshape(len(bounds), len(sides) // 2)
    return Frame(np.array(sides, dtype=float), [], rows, np.array(bounds, dtype=float), [], None)


def exact_carry(model, u, g, normal, before):
    """Return K(g), and the magnitude S of each state after the move."""
    magnitude, images = exact(before.magnitude), []
    sizes = (*magnitude, *absolute(u), *model.disturbance, ONE)
    for A, drift, G in zip(model.A, model.drifts(u), model.generators, strict=True):
        residual = add(apply(transpose(A), g), normal, -ONE)
        images.append(support(residual, before.sides) + dot(g, drift) + sum(absolute(apply(G, g))))
    spread = apply(model.remainder, sizes) if model.remainder else (ZERO,) * model.n
    largest = [max(dot(absolute(M[i]), sizes) for M in model.vertices) for i in range(model.n)]
    return max(images) + dot(absolute(g), spread), add(largest, spread)


def held_against_rationals(frames, moves, normals, multipliers):
    """Return the exact value of a chain, the sum of its terms' magnitudes, and the float value and error."""
    for frame, before, (model, u) in zip(frames, frames[1:], moves, strict=False):
        frame.move = float_model(model).move(u, before.magnitude.tolist())
    chains = Chains(np.array([normals], dtype=float), np.concatenate(multipliers)[None])
    (value,), (error,) = chain_bounds(Stack.of(frames), chains)
    total = mass = ZERO
    for t, frame in enumerate(frames):
        g, weights = exact(normals[t]), exact(multipliers[t])
        size = absolute(g)
        for weight, row in zip(weights, map(exact, frame.rows), strict=True):
            g, size = add(g, row, -weight), add(size, absolute(row), weight)
        total += dot(weights, exact(frame.bounds))
        mass += dot(weights, absolute(exact(frame.bounds))) + dot(size, exact(frame.magnitude))
        if t == len(moves):
            total += support(g, frame.sides)
        else:
            carried, magnitudes = exact_carry(*moves[t], g, exact(normals[t + 1]), frames[t + 1])
            total, mass = total + carried, mass + dot(size, magnitudes)
    return total, mass, float(value), float(error)


def cancelling_chain(rng):
    """Return a chain whose rows cancel in pairs, and whose normals leave only rounding as a residual."""
    n, inputs, length = rng.randint(1, 4), rng.randint(0, 3), rng.randint(1, 6)
    frames, moves, normals, multipliers = [], [], [floats(rng, n)], []
    for t in range(length):
        pairs = rng.randint(0, 3)
        rows, bounds = floats(rng, pairs * n).reshape(pairs, n), floats(rng, pairs)
        weights = np.abs(floats(rng, pairs))
        frames.append(frame_of(thin_box(rng, n), [*rows, *(-3 * rows)], [*bounds, *(-3 * bounds)]))
        multipliers.append(np.r_[weights, weights / 3])
        if t + 1 < length:
            M = [[number(rng) for _ in range(n + inputs + 2)] for _ in range(n)]
            vertices = [
                [[v * (1 + Q(j, 10**15)) for v in row] for row in M] for j in range(rng.randint(1, 2))
            ]
            remainder = rng.choice([None, [[abs(v) / 10**6 for v in row] for row in M]])
            model = Model(tuple(vertices), ((ZERO,),) * len(vertices), (abs(number(rng)),), remainder)
            moves.append((model, tuple(number(rng) for _ in range(inputs))))
            normals.append(normals[-1] @ float_model(model).A[0] * (rng.random() < 0.9))
            if not normals[-1].any():
                frames.append(frame_of(thin_box(rng, n)))
                return frames, moves, normals, [*multipliers, np.zeros(0)]
    return frames, moves, normals, multipliers


def test_a_cancelling_chain_is_bounded_and_tightly():
    largest_share = 0
    for seed in range(400):
        total, mass, value, error = held_against_rationals(*cancelling_chain(Random(seed)))
        assert total <= rational(value + error) <= total + 200 * UNIT_ROUNDOFF * mass, seed
        # The derivation spends only half of the error on the value.
        assert abs(total - rational(value)) <= rational(error) / 2, seed
        largest_share = max(largest_share, (total - rational(value)) / rational(error))
    assert largest_share > Q(1, 50)


def as_the_checker_has_them(frames, moves):
    """Return the frames in the checker's types, with their rows and then their sides as numbered facts."""
    checked = []
    for frame, move in zip(frames[::-1], [None, *moves[::-1]], strict=True):
        whole = frame.with_box()
        frame.numbers = list(range(len(frame.rows)))
        frame.side_numbers = list(range(len(frame.rows), len(whole.rows)))
        own = checker.Frame(
            list(map(affine, whole.rows.tolist(), whole.bounds.tolist())), frame.sides.tolist()
        )
        if move:
            own.move = checker.move(checker_model(move[0]), list(map(fraction, move[1])), checked[0])
        checked.insert(0, own)
    return checked


def free_chain(rng):
    """Return a chain of single vertex models, each of whose normals is its goal's image, but for a side now and then."""
    n, frames, moves, multipliers = rng.randint(1, 4), [], [], []
    normals, offset = [floats(rng, n)], rng.choice([0, 1e3])
    for t in range(length := rng.randint(3, 12)):
        rows, weights = floats(rng, n)[None], np.abs(floats(rng, 1))
        frames.append(frame_of([offset + 1, 1 - offset] * n, rows, floats(rng, 1)))
        multipliers.append(weights)
        if t + 1 < length:
            M = [[Q(rng.randint(-(10**9), 10**9), 10**9 + 7) for _ in range(n + 3)] for _ in range(n)]
            remainder = rng.choice([None, [[abs(v) / 10**6 for v in row] for row in M]])
            moves.append((Model((M,), ((ZERO,),), (ONE,), remainder), (Q(1, 3),)))
            image = (normals[-1] - weights @ rows) @ float_model(moves[-1][0]).A[0]
            normals.append(image * np.array([rng.choice([1, 1, 1, 0.5]) for _ in range(n)]))
    return frames, moves, normals, multipliers


def test_a_chain_of_moves_is_bounded_and_tightly():
    moved = on_sides = 0
    for seed in range(300):
        frames, moves, normals, multipliers = free_chain(Random(seed))
        _, mass, value, error = held_against_rationals(frames, moves, normals, multipliers)
        checked, chains = (
            as_the_checker_has_them(frames, moves),
            Chains(np.array([normals]), np.array(multipliers).T),
        )
        chosen = moves_of(Stack.of(frames), chains)
        (proof,) = chain_proofs(frames, chains, chosen, [0])
        total = excess(checked, affine(normals[0].tolist(), 0.0), read_proof(proof, len(normals[0])))
        assert total - Fraction(value) <= Fraction(error + chosen.errors[0]) / 2, seed
        assert chosen.errors[0] <= 1e-9 * nearest(mass), seed
        moved, on_sides = moved + chosen.moved.sum(), on_sides + chosen.on_sides.any()
    assert moved > 300 and on_sides > 50


def test_a_remainder_that_swallows_the_terms_of_many_inputs():
    inputs = 10_000
    remainder = [[ONE] + [power_of_two(-60)] * inputs + [ZERO]]
    model = Model(([[ZERO] * (inputs + 2)],), ((),), (), remainder)
    # However the sum is ordered, its first term may pass through an addition for each input.
    assert rational(float_model(model).error[0, 0]) >= inputs * UNIT_ROUNDOFF
    frames, move = [frame_of([1, 1]), frame_of([1, 1])], (model, (Q(127),) * inputs)
    total, _, value, error = held_against_rationals(frames, [move], [[1], [0]], [[], []])
    assert total <= rational(value + error) <= total + 5 * inputs * UNIT_ROUNDOFF


@pytest.mark.parametrize("underflows", ["goal", "image"])
def test_an_underflow_that_a_wide_box_amplifies(underflows):
    wide = frame_of([1e90, 1e90])
    if underflows == "goal":
        gain, normal, frame, weights = ONE, 0.0, frame_of([1, 1], [[1e-170]], [0]), [1e-170]
    else:
        gain, normal, frame, weights = Q(1, 10**170), 1e-170, frame_of([1, 1]), []
    move = Model(([[gain, ZERO]],), ((),), ()), ()
    total, _, value, error = held_against_rationals([frame, wide], [move], [[normal], [0]], [weights, []])
    assert 0 < total <= rational(value + error) < Q(1, 10**180)


def test_a_restated_given_is_bounded_and_tightly():
    for seed in range(200):
        rng = Random(seed)
        n = rng.randint(1, 4)
        box, a = frame_of(thin_box(rng, n)), tuple(number(rng) for _ in range(n))
        b, ledger = dot(a, exact(box.centre)), Ledger(0, None)
        ledger.restate([(0, (a, b))], box.magnitude)
        ((c, bound, [(_, (_, weight))]),) = ledger.facts
        total = rational(weight) * b + support(add(exact(c), a, -rational(weight)), box.sides)
        mass = abs(rational(bound)) + dot(absolute(exact(c)), exact(box.magnitude))
        assert total <= rational(bound) <= total + 30 * UNIT_ROUNDOFF * mass, seed


def test_the_planar_support_between_nearly_parallel_edges():
    for seed in range(200):
        rng = Random(seed)
        sides, normal = thin_box(rng, 2), floats(rng, 2)
        box = frame_of(sides)
        p, g, q = (normal * [1, 1 + k * 10.0 ** -(seed % 15)] for k in range(3))
        rows = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), p.tolist(), q.tolist()]
        bounds = [*sides.tolist(), float(p @ box.centre), float(q @ box.centre)]
        lines = [(*row, b, index) for index, (row, b) in enumerate(zip(rows, bounds, strict=True))]
        value, error, cited = fan(lines, lines[:4])(*g.tolist(), 0.0)
        weights = np.zeros(len(rows))
        weights[list(cited[::2])] = cited[1::2]
        total, mass, _, _ = held_against_rationals([frame_of(sides, rows, bounds)], [], [g], [weights])
        assert total <= rational(value + error) <= total + 40 * UNIT_ROUNDOFF * mass, seed
