"""Linear programs for tests, and cdd's answer to them."""

import cdd
import cdd.gmp

from exact.base.rational import ONE, ZERO, Q, axes, fraction, rational, scale
from exact.lp.program import Infeasible, Optimal, Program


def sparse(values):
    return [(j, Q(v)) for j, v in enumerate(values) if v]


def small(rng):
    return Q(rng.randint(-3, 3), rng.choice([1, 1, 1, 3, 7]))


def grow(program, rng, variables, rows):
    """Add variables with every kind of bound, and rows that are often degenerate, empty or dependent."""
    for _ in range(variables):
        low, high = -abs(small(rng)), abs(small(rng))
        program.variable(
            *rng.choice([(low, high)] * 4 + [(low, None), (None, high), (None, None), (high, high)])
        )
    for _ in range(rows):
        terms = sparse(small(rng) * (rng.random() < 0.7) for _ in program.columns)
        value, kind = small(rng) * (rng.random() < 0.5), rng.random()
        if kind < 0.15 and program.rows:
            i = rng.randrange(len(program.rows))
            program.equation([(j, 3 * v) for j, v in program.rows[i]], 3 * program.rhs[i])
        elif kind < 0.5:
            program.equation(terms, value)
        else:
            program.between(terms, *rng.choice([(value, None), (None, value), (value, value + 1)]))
    return program


def random_objective(program, rng):
    return dict(sparse(small(rng) for _ in program.columns))


def random_program(rng):
    """Return the constraints and the objective of max c·z subject to M z = rhs, low ≤ z ≤ high."""
    program = grow(Program(), rng, rng.randint(0, 6), rng.randint(0, 5))
    return program, random_objective(program, rng)


def rewritten(program, objective, change):
    """Return a copy with `change` applied to each entry of M, rhs and c."""
    other = Program()
    for low, high in zip(program.low, program.high, strict=True):
        other.variable(low, high)
    for terms, value in zip(program.rows, program.rhs, strict=True):
        other.equation([(j, change(v)) for j, v in terms], change(value))
    return other, {j: change(v) for j, v in objective.items()}


def outcome(answer):
    """Return the optimum, "infeasible" or "unbounded"."""
    if isinstance(answer, Optimal):
        return answer.value
    return "infeasible" if isinstance(answer, Infeasible) else "unbounded"


def cdd_maximum(rows, c):
    """Return cdd's outcome for max c·x subject to a·x ≤ b for each row (a, b)."""
    # cdd's rows (b, a) mean b + a·x ≥ 0, and the last is the objective.
    table = [(b, *scale(a, -ONE)) for a, b in rows] + [(ONE, *scale(c, ZERO)), (ZERO, *c)]
    program = cdd.gmp.linprog_from_array([list(map(fraction, row)) for row in table], cdd.LPObjType.MAX)
    cdd.gmp.linprog_solve(program)
    if program.status == cdd.LPStatusType.OPTIMAL:
        return rational(program.obj_value)
    # The status does not tell empty from unbounded; a zero objective does.
    return "unbounded" if any(c) and cdd_maximum(rows, scale(c, ZERO)) == ZERO else "infeasible"


def cdd_outcome(program, objective):
    """Return cdd's outcome for max c·z subject to ±M z ≤ ±rhs, z ≤ high, −z ≤ −low."""
    n = max(len(program.columns), 1)

    def dense(terms):
        return tuple(dict(terms).get(j, ZERO) for j in range(n))

    pairs = zip(program.rows, program.rhs, strict=True)
    rows = [(scale(dense(terms), sign), sign * value) for terms, value in pairs for sign in (ONE, -ONE)]
    rows += [(c, b) for c, b in zip(axes(n)[::2], program.high, strict=False) if b is not None]
    rows += [(c, -b) for c, b in zip(axes(n)[1::2], program.low, strict=False) if b is not None]
    return cdd_maximum(rows, dense(objective))
