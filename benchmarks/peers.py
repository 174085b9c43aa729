"""Other tools' observers for x(k+1) = A x + B u + L d, y = C x + n. Each returns a box for every step."""

from fractions import Fraction
from itertools import product
from math import lcm

import cdd
import cdd.gmp
import highspy
import numpy as np
from scipy import sparse


def cdd_loop(m, ys, exact=False):
    """Vertices, image, hull. Each step's vertices are returned too."""
    library, number = (cdd.gmp, Fraction) if exact else (cdd, float)
    A, C, G = ([[number(v) for v in row] for row in M] for M in (m.A[0], m.C, m.L[0] * m.disturbance))
    pushes = [
        [sum(s * g for s, g in zip(signs, row, strict=True)) for row in G]
        for signs in product((1, -1), repeat=len(G[0]))
    ]
    noise, units = list(map(number, m.noise)), np.eye(len(A), dtype=int).tolist()
    rows = [[number(b), *(-v for v in e)] for b, e in zip(m.upper, units, strict=True)]
    rows += [[-number(b), *e] for b, e in zip(m.lower, units, strict=True)]
    boxes, sets = [], []
    for y in ys:
        for c, value, bound in zip(C, map(number, y), noise, strict=True):
            rows += [[value + bound, *(-v for v in c)], [bound - value, *c]]
        cut = library.polyhedron_from_matrix(library.matrix_from_array(rows, rep_type=cdd.RepType.INEQUALITY))
        points = [row[1:] for row in library.copy_generators(cut).array]
        boxes.append(([*map(min, *points)], [*map(max, *points)]))
        sets.append(points)
        images = [[sum(a * x for a, x in zip(row, point, strict=True)) for row in A] for point in points]
        moved = [
            [1, *(a + b for a, b in zip(image, push, strict=True))] for image in images for push in pushes
        ]
        hull = library.polyhedron_from_matrix(
            library.matrix_from_array(moved, rep_type=cdd.RepType.GENERATOR)
        )
        rows = library.copy_inequalities(hull).array
    return boxes, sets


def ppl_loop(m, ys):
    """The Parma Polyhedra Library, in integers. It is driven through generators, as cdd is."""
    import ppl

    def whole(values):
        fractions = list(map(Fraction, values))
        scale = lcm(*(v.denominator for v in fractions))
        return [int(v * scale) for v in fractions], scale

    def at_most(c, b):
        (*c, b), _ = whole([*c, b])
        return ppl.Linear_Expression([-v for v in c], b) >= 0

    n, G = len(m.lower), m.L[0] * m.disturbance
    flat, scale = whole(np.c_[m.A[0], G].ravel())
    rows = [flat[i * (n + G.shape[1]) : (i + 1) * (n + G.shape[1])] for i in range(n)]
    pushes = [
        [sum(map(int.__mul__, signs, row[n:])) for row in rows]
        for signs in product((1, -1), repeat=G.shape[1])
    ]
    X, boxes = ppl.C_Polyhedron(n, "universe"), []
    for e, low, high in zip(np.eye(n), m.lower, m.upper, strict=True):
        X.add_constraint(at_most(e, high))
        X.add_constraint(at_most(-e, -low))
    for y in ys:
        for c, value, bound in zip(m.C, y, m.noise, strict=True):
            X.add_constraint(at_most(c, Fraction(value) + Fraction(bound)))
            X.add_constraint(at_most(-c, Fraction(bound) - Fraction(value)))
        points = [(list(map(int, g.coefficients())), int(g.divisor())) for g in X.minimized_generators()]
        columns = [[x[i] / q for x, q in points] for i in range(n)]
        boxes.append(([*map(min, columns)], [*map(max, columns)]))
        generators = ppl.Generator_System()
        for x, q in points:
            image = [sum(map(int.__mul__, row, x)) for row in rows]
            for push in pushes:
                generators.insert(
                    ppl.point(
                        ppl.Linear_Expression([a + q * b for a, b in zip(image, push, strict=True)], 0),
                        q * scale,
                    )
                )
        X = ppl.C_Polyhedron(generators)
    return boxes


def zonoopt_loop(m, ys):
    """Constrained zonotopes with no order reduction, at default settings."""
    import zonoopt as z

    csc = sparse.csc_matrix
    X, boxes = z.Zono(csc(np.diag((m.upper - m.lower) / 2)), (m.upper + m.lower) / 2), []
    A, C, noise, push = (
        csc(m.A[0]),
        csc(m.C),
        csc(np.diag(m.noise)),
        z.Zono(csc(m.L[0] * m.disturbance), 0 * m.lower),
    )
    for y in ys:
        X = z.intersection(X, z.Zono(noise, np.array(y)), C)
        box = X.bounding_box()
        boxes.append((box.lower(), box.upper()))
        X = z.minkowski_sum(z.affine_map(X, A), push)
    return boxes


def trajectory_box(m, us, ys, solver_first="choose"):
    """The smallest box at the last step: one sparse program over the whole log, warm-started from side to side."""
    n, g, steps = len(m.lower), len(m.disturbance), len(ys) - 1
    dynamics = sparse.kron(sparse.eye(steps, steps + 1, 1), np.eye(n)) - sparse.kron(
        sparse.eye(steps, steps + 1), m.A[0]
    )
    M = sparse.bmat(
        [
            [dynamics, -sparse.kron(sparse.eye(steps), m.L[0])],
            [sparse.kron(sparse.eye(steps + 1), m.C), None],
        ],
        "csr",
    )
    M.eliminate_zeros()
    drift, d = (us[:-1] @ m.B[0].T + m.offset[0]).ravel(), np.tile(m.disturbance, steps)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    free = np.full(n * steps, np.inf)
    solver.addVars(n * (steps + 1) + g * steps, np.r_[m.lower, -free, -d], np.r_[m.upper, free, d])
    solver.addRows(
        M.shape[0],
        np.r_[drift, np.nan_to_num(ys - m.noise, nan=-np.inf).ravel()],
        np.r_[drift, np.nan_to_num(ys + m.noise, nan=np.inf).ravel()],
        M.nnz,
        M.indptr[:-1],
        M.indices,
        M.data,
    )
    sides = []
    for sign, i in product((1, -1), range(n * steps, n * steps + n)):
        solver.changeColCost(i, sign)
        for method, presolve in ((solver_first, "choose"), ("choose", "off"), ("ipm", "off")):
            solver.setOptionValue("solver", method)
            solver.setOptionValue("presolve", presolve)
            solver.run()
            if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            solver.clearSolver()
        else:
            raise RuntimeError("HiGHS did not solve the trajectory program")
        sides.append(sign * solver.getObjectiveValue())
        solver.changeColCost(i, 0)
    return np.array(sides[:n]), np.array(sides[n:])
