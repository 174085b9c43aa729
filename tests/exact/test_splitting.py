"""The bracket, against every choice of signs; and the rules that its proofs use."""

import json
import shutil
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
import z3
from scipy.optimize import linprog
from support import edit_lines

import svocert

STEPS, SLOPE = 6, 0.2


def rank_one(seed, n=3):
    """Return a dense plant x⁺ = A x + p·g (f·x) + L d with |p| ≤ SLOPE, its log, and those matrices."""
    random = np.random.default_rng(seed)
    A, g, f, L, C = (random.uniform(-1, 1, size=shape).round(1) for shape in ((n, n), n, n, n, n))
    entries = [[f"{A[i, j]} + ({g[i]})*({f[j]})*p" for j in range(n)] for i in range(n)]
    problem = svocert.Problem(
        A=entries,
        L=L[:, None],
        C=[C],
        noise=[0.1],
        disturbance=[0.1],
        initial={"lower": [-1] * n, "upper": [1] * n},
        regions={"R": {"p": (-SLOPE, SLOPE)}},
    )
    return problem, svocert.simulate(problem, {"p": "0.1"}, steps=STEPS, seed=seed), (A, g, f, L, C)


def smallest_box(problem, log, matrices):
    """With the sign of each f·x fixed, z = p·(f·x) keeps to a cone, so the trajectories are a polytope."""
    (A, g, f, L, C), n, moves = matrices, len(matrices[0]), STEPS - 1
    unknowns = np.eye(n + 2 * moves)
    d, z, x = unknowns[n : n + moves], unknowns[n + moves :], [unknowns[:n]]
    for k in range(moves):
        x.append(A @ x[-1] + np.outer(g, z[k]) + np.outer(L, d[k]))
    y, H = np.array([float(s.y[0]) for s in log._samples(problem._data)]), np.array([C @ M for M in x])
    bounds, sides = [(-1, 1)] * n + [(-0.1, 0.1)] * moves + [(None, None)] * moves, []
    for signs in product((1, -1), repeat=moves):
        room = np.array([SLOPE * sign * f @ M for sign, M in zip(signs, x, strict=False)])
        rows = np.r_[H, -H, z - room, -z - room], np.r_[y + 0.1, 0.1 - y, np.zeros(2 * moves)]
        if linprog(0 * z[0], *rows, bounds=bounds).success:
            sides.append([-linprog(-c, *rows, bounds=bounds).fun for c in np.r_[x[-1], -x[-1]]])
    upper, minus_lower = np.split(np.max(sides, axis=0), 2)
    return -minus_lower, upper


def bracket(problem, log):
    result = svocert.run(problem, log, engine="sandwich", witness=False)
    assert result.exit_status == 0
    return result, json.loads((result.folder / "sets.jsonl").read_text().splitlines()[-1])


@pytest.mark.parametrize("seed", range(3))
def test_the_truth_lies_in_a_narrow_bracket(seed):
    problem, log, matrices = rank_one(seed)
    (lower, upper), (_, last) = smallest_box(problem, log, matrices), bracket(problem, log)
    outer, inner = (
        [np.array([float(F(v)) for v in box[key]]) for key in ("lower", "upper")]
        for box in (last, last["inner"])
    )
    for first, second in [(outer[0], lower), (lower, inner[0]), (inner[1], upper), (upper, outer[1])]:
        assert (first <= second + 1e-7).all() and (second - first <= 0.01 * (upper - lower)).all()
    boxes = (
        {"k": STEPS - 1, "lower": lower - 0.01, "upper": upper + share * (upper - lower)}
        for share in (1e-3, -1e-3)
    )
    assert [svocert.audit(problem, log, [box]).verdict for box in boxes] == ["sound", "unsound"]


@pytest.fixture(scope="module")
def proved():
    """x2⁺ = a·x1 with |x1| ≤ 0.1 afterwards. The corner hull reaches x2 = 1, but a trajectory only 0.1."""
    problem = svocert.Problem(
        A=[[1, 0, 0], ["a", 0, 0], [0, 0, 0]],
        C=[[1, 0, 0]],
        noise=["0.1"],
        initial={"lower": [-1] * 3, "upper": [1] * 3},
        regions={"R": {"a": (-1, 1)}},
    )
    result = svocert.run(
        problem, svocert.Log(problem, y=[None, 0]), engine="sandwich", effort=0.17, witness=False
    )
    assert result.exit_status == 0 and list(result.sets())[-1].upper[1] < F(1001, 10000)
    return result


def branch(records):
    facts = (fact for record in records for cell in record.get("cells", []) for fact in cell["facts"])
    return next(fact[2][0] for fact in facts if fact[2] and fact[2][0][0] == "branch")


def own_multipliers(records):
    return next(rule for rule in branch(records)[4] if rule[0] == "carry")[2]


def swap_the_cases(records):
    branch(records)[4:] = branch(records)[:3:-1]


def cite(records, number, weight=1):
    own_multipliers(records)[0] += [number, weight]


EDITS = [
    (swap_the_cases, "below what its proof gives"),
    (lambda r: branch(r).__setitem__(3, 0.5), "below what its proof gives"),
    (lambda r: branch(r).__setitem__(1, 0), "cited before it is established"),
    (lambda r: branch(r).__setitem__(1, 2), "a branch reaches back"),
    (lambda r: branch(r).__setitem__(5, []), "has no bound on that side|below what"),
    (lambda r: branch(r).pop(), "unknown or misplaced rule"),
    (lambda r: own_multipliers(r).pop(), "one for each vertex model"),
    (lambda r: own_multipliers(r).reverse(), "below what its proof gives"),
    (lambda r: cite(r, -2), "cited before it is established"),
    (lambda r: cite(r, -1, -1), "a multiplier is negative"),
]


@pytest.mark.parametrize(("edit", "why"), EDITS)
def test_an_edit_is_refused(proved, edit, why, tmp_path):
    shutil.copytree(proved.folder, tmp_path / "copy")
    edit_lines(tmp_path / "copy" / "certificate.jsonl", edit)
    reason = svocert.check(tmp_path / "copy").reason
    assert any(words in reason for words in why.split("|")), reason


def test_the_second_opinion_agrees(proved, tmp_path):
    svocert.export(proved.folder, tmp_path / "steps.smt2")
    context = z3.Context()
    answers = z3.Z3_eval_smtlib2_string(context.ref(), (tmp_path / "steps.smt2").read_text())
    assert set(answers.split()) == {"unsat"}
