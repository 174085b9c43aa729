"""Proofs for the exact observer's bounds on c·x: the duals of a trajectory's program are a chain of rules."""

from collections.abc import Iterable
from typing import Any

from certificates.polytope_proofs import flat
from exact.base.rational import Q, nearest, rational
from exact.model.facts import Proof
from exact.support.chains import Chain


def chain_proof(chain: Chain) -> Proof:
    """Return `combine` and `carry` for each step that the chain goes back, or a `branch` for its cases."""
    if chain.cases:
        back, (c, b), below, above = chain.cases
        return [("branch", back, c, b, chain_proof(below), chain_proof(above))]
    rules: list[tuple[Any, ...]] = []
    for multipliers, normal, each in chain.links:
        if multipliers:
            rules.append(("combine", _short(multipliers)))
        if normal is not None:
            own = [list(map(_short, each))] if each else []
            rules.append(("carry", _short(enumerate(normal)), *own))
    return rules


def _short(pairs: Iterable[tuple[int, Q]]) -> list[Any]:
    """Write a value that is a double as one."""
    return [
        double if type(v) is Q and abs(double := nearest(v)) < 1e300 and rational(double) == v else v
        for v in flat(pairs)
    ]
