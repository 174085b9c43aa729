"""A certificate and two statements, small enough to verify by hand, for the checker's tests.

x(k+1) = a·x(k) + u + d with a in [1/2, 1], |d| ≤ 1, x(0) in [0, 4], u = 1, y = x ± 1.
With y(0) = 2 the set is [1, 3]; it is predicted to [1/2, 5].
"""

import copy
import json
from fractions import Fraction as F

import mpmath

from certificates.checker.base.rationals import Vec
from certificates.checker.base.records import Epsilon
from certificates.checker.base.statement import Interval
from certificates.checker.findings.state import boundedness_findings
from certificates.checker.folder import replay
from certificates.checker.plant import premises
from certificates.checker.read.boundedness import read_boundedness
from certificates.checker.read.proofs import read_proof
from certificates.checker.read.statement import read_sample, read_statement
from certificates.checker.read.witness import read_witness
from certificates.checker.rules import proof, witness
from certificates.checker.stability import boundedness

mpmath.mp.dps = 90

STATEMENT = {
    "states": 1,
    "inputs": 1,
    "disturbance": [1],
    "noise": [1],
    "initial": {"rows": [[1, 4], [-1, 0]]},
    "parameters": ["a"],
    "constant": False,
    "regions": [["R", [["1/2", 1]]]],
    "plant": {"terms": [[[0, 1, 1, 0]], [[1, 0, 0, 0]]], "output": [[1, 0]]},
    "sampling": None,
}
UPPER = [[1], 5, [["predict", [[4, 0.5], [4, 1]]]]]
LOWER = [[-1], -0.5, [["carry", [0, -0.5]], ["combine", [5, 0.5]]]]
RECORDS = [
    {"format": 1, "memory": 1, "statement": STATEMENT},
    {"start": [[[1], 4, [["combine", [0, 1]]]], [[-1], 0, [["combine", [1, 1]]]]]},
    {"k": 0, "u": [1], "y": [2]},
    {
        "region": "R",
        "cells": [{"facts": [[[1], 3, [["combine", [0, 1]]]], [[-1], -1, [["combine", [1, 1]]]]]}],
    },
    {"k": 1, "u": [1], "y": [None]},
    {"region": "R", "cells": [{"facts": [UPPER, LOWER]}]},
    {"k": 2, "u": [0], "y": [9]},
    {
        "region": "R",
        "cells": [{"facts": [[[0], -1, [["combine", [1, 1]], ["predict", [[], []]]]]], "empty": True}],
    },
    {"region": "R", "epsilon": [0, 0], "boundedness": None},
    {"end": 3, "whole_log": True},
]
SETS = [
    {"region": "R", "k": 0, "H": [[1]], "h": [3], "lower": [1], "upper": [3]},
    {"region": "R", "k": 1, "H": [[1]], "h": [5], "lower": [0.5], "upper": [5]},
]
GONE = object()
S, FACTS, LAST = "0 statement", "5 cells 0 facts", "7 cells 0 facts 0"
BELOW = "below what its proof gives"
HAIR = str(F(1, 10**400))
VERTICES = {
    f"{S} initial": {"vertices": [[4], [0]]},
    "1 start 0 2": [["vertices"]],
    "1 start 1 2": [["vertices"]],
}
# With gains of 1/4 and 1/2, A − K C is 1/4 and 1/2.
BOUNDED = {"4 y": [3], "8 boundedness": {"P": None, "rate": 0.5, "gains": [[[0.25]], [[0.5]]]}}
# The region survives a last measurement of 8: x goes 3, 5, 7, with everything on its bound.
ALIVE = {"6 y": [8], "7 cells": [{"facts": [[[1], 7, [["carry", []]]], [[-1], -7, [["combine", [1, 1]]]]]}]}
ALIVE_SETS = {"2": {"region": "R", "k": 2, "H": [], "h": [], "lower": [7], "upper": [7]}}
WITNESS = {"x0": [3], "p": [[1]], "d": [[1], [1]]}
EXPLAINED = ALIVE | {"8 witness": WITNESS}
UNSOUND = {
    "stage": "after",
    "H": [[0], [1]],
    "h": [0, 2.5],
    "verdict": "unsound",
    "row": 1,
    "witness": WITNESS | {"d": []},
}
PLANE = {
    "states": 2,
    "inputs": 1,
    "disturbance": [],
    "noise": [1, 2, 3],
    "initial": {"vertices": [[1, 2], [0, 0]]},
    "parameters": [],
}
PLANE |= {"constant": False, "regions": [["R", []], ["S", []]], "sampling": None}
PLANE |= {
    "plant": {"terms": [[[0.25, 0.25, 0, 1], [0, -0.5, 2, 0]]], "output": [[0, 0, 1], [1, 0, 0], [0, 1, 0]]}
}


def run(folder, changes=None, sets=None):
    """Replay the certificate with the value at each path, such as "5 cells 0", replaced."""
    for name, records, edits in (("certificate", RECORDS, changes), ("sets", SETS, sets)):
        records = copy.deepcopy(records)
        for path, value in (edits or {}).items():
            *parents, key = (int(part) if part.isdigit() else part for part in path.split())
            target = records
            for parent in parents:
                target = target[parent]
            if value is GONE:
                del target[key]
            elif key == len(target):
                target.append(json.loads(json.dumps(value)))
            else:
                target[key] = json.loads(json.dumps(value))
        (folder / f"{name}.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    return replay(folder)


def region(tmp_path, changes=None, sets=None):
    return run(tmp_path, changes, sets)["regions"][0]


def intervals(*sides):
    return [Interval(*map(F, ends)) for ends in sides]


def sample(read, record):
    return read_sample(record, read, record["k"])


# Each of these reads a record as the file would have it, and hands it to the rule.


def excess(frames, goal, rules):
    return proof.excess(frames, Vec(*goal), read_proof(rules, frames[0].n))


def final_state(read, box, samples, record):
    steps = [premises.premises_of(read, each) for each in samples]
    return witness.witness(read, intervals(*box), steps, read_witness(record, read))


def bounded(read, model, extent, epsilon, record):
    epsilon = Epsilon(*epsilon)
    proved = boundedness.bounded(read, model, extent, epsilon, read_boundedness(record, read))
    return boundedness_findings(boundedness.Boundedness(epsilon, None, proved))


def exact(M):
    return [[F(int(v * 2**280), 2**280) for v in row] for row in M.tolist()]


def statement(rate=1, disturbance="held", A=-1):
    """dx/dt = (A + p)·x + 2u + 3d + 1, sampled every 1/2."""
    return read_statement(
        {
            "states": 1,
            "inputs": 1,
            "disturbance": [1],
            "noise": [1],
            "initial": {"vertices": [[0]]},
            "parameters": ["p", "q"],
        }
        | {
            "constant": False,
            "regions": [["R", [[0, 0], [0, 0]]]],
            "sampling": {"period": 0.5, "rate": rate, "disturbance": disturbance},
        }
        | {"plant": {"terms": [[[A, 2, 3, 1]], [[1, 0, 0, 0]], [[0, 1, 0, 0]]], "output": [[1, 0]]}}
    )


def truth(a, q=0, rate=1, slices=1):
    a = mpmath.mpf(F(a).numerator) / F(a).denominator

    def stack(gain, count):
        return [
            gain * mpmath.expm1(a / 2 / count) / a * mpmath.exp(a * i / 2 / count)
            for i in reversed(range(count))
        ]

    return exact(mpmath.matrix([[mpmath.exp(a / 2), *stack(2 + q, rate), *stack(3, slices), *stack(1, 1)]]))


def value(T, delta, signs=0):
    """Return the model at `delta`, with each entry moved by `signs` times its error."""
    return [
        [
            F(sum(M[i][j] * delta ** sum(a) for a, M in T.terms.items()) + signs * e, 2**T.bits)
            for j, e in enumerate(row)
        ]
        for i, row in enumerate(T.error)
    ]


def holds(T, delta, truth):
    rows = zip(value(T, delta, -1), truth, value(T, delta, 1), strict=True)
    return all(a <= v <= b for row in rows for a, v, b in zip(*row, strict=True))
