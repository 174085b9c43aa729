"""Reads facts and their proofs. Most of a certificate passes through here."""

from ..base.errors import Rejected
from ..base.limits import MAX_MEMORY, MAX_SIZE
from ..base.proofs import (
    Apriori,
    Branch,
    Carry,
    Combine,
    Ending,
    Fact,
    Follow,
    Multipliers,
    Normal,
    Output,
    Predict,
    Proof,
    Rewrite,
    Split,
    Vertices,
    unit_normal,
)
from ..base.rationals import Number
from .values import Json, items, number, numbers, whole


def read_facts(raw: Json, n: int, premises: int) -> list[Fact]:
    """Read facts about n states. A fault names the fact by its number, which counts the `premises` too."""
    facts: list[Fact] = []
    for fact in items(raw, None, "facts"):
        try:
            c, b, proof = items(fact, 3, "a fact")
            normal = (
                unit_normal(whole(c, 0, 2 * n - 1, "a side"), n)
                if type(c) is int
                else read_normal(c, n, "a normal")
            )
            facts.append(Fact(normal, number(b), read_proof(proof, n)))
        except Rejected as error:
            raise Rejected(f"fact {premises + len(facts)}: {error}") from None
    return facts


def read_normal(raw: Json, n: int, name: str) -> Normal:
    """Read the c of c·x ≤ b."""
    return tuple(map(number, items(raw, n, name)))


def read_proof(raw: Json, n: int) -> Proof:
    """Read a list of rules. One that ends a proof may only come last."""
    rewrites: list[Rewrite] = []
    ending: Ending | None = None
    for position, rule in enumerate(items(raw, None, "a proof"), 1):
        last = position == len(raw)
        match rule:
            case ["combine", multipliers]:
                rewrites.append(Combine(read_multipliers(multipliers)))
            case ["move", _, *_]:
                rewrites += [Follow(read_multipliers(multipliers)) for multipliers in rule[1:]]
            case ["carry", entries]:
                rewrites.append(Carry(_sparse_normal(entries, n)))
            case ["carry", entries, lists]:
                rewrites.append(Carry(_sparse_normal(entries, n), _for_each_model(lists, "carry")))
            case ["predict", lists] if last:
                ending = Predict(_for_each_model(lists, "predict"))
            case ["branch", back, c, b, below, above] if last:
                row = read_normal(c, n, "a normal"), number(b)
                ending = Branch(
                    whole(back, 0, MAX_MEMORY, "a branch's step"),
                    *row,
                    read_proof(below, n),
                    read_proof(above, n),
                )
            case ["split", axis, *cases] if last:
                ending = _split(axis, cases, n)
            case ["vertices"] if last:
                ending = Vertices()
            case ["ceiling"] if last:
                ending = Apriori()
            case ["output", side, weights] if last:
                ending = Output(
                    whole(side, 0, 2 * MAX_SIZE, "a measurement's side"),
                    numbers(weights, None, "multipliers"),
                )
            case _:
                raise Rejected(f"unknown or misplaced rule {rule!r:.40}")
    return Proof(rewrites, ending)


def read_multipliers(raw: Json) -> Multipliers:
    """Read [i, λ, i, λ, …]."""
    if len(items(raw, None, "multipliers")) % 2:
        raise Rejected("multipliers come in pairs")
    pairs, entries = [], iter(raw)
    for index in entries:
        if type(index) is not int:
            raise Rejected(f"fact {index!r:.20} is cited before it is established")
        pairs.append((index, number(next(entries))))
    return pairs


def _for_each_model(raw: Json, rule: str) -> list[Multipliers]:
    return list(map(read_multipliers, items(raw, None, f"{rule}'s multipliers, one for each vertex model,")))


def _sparse_normal(raw: Json, n: int) -> Normal:
    """Read [i, v, i, v, …]; the entries that it leaves out are 0."""
    if len(items(raw, None, "carry's normal")) % 2:
        raise Rejected("a normal's entries come in pairs")
    normal: list[Number] = [0.0] * n
    for index, value in zip(raw[::2], raw[1::2], strict=True):
        normal[whole(index, 0, n - 1, "a coordinate")] = number(value)
    return tuple(normal)


def _split(axis: Json, cases: list[Json], n: int) -> Split:
    below, above = items(cases, 2, "the sides of a case split")
    return Split(whole(axis, 0, n - 1, "a coordinate"), read_proof(below, n), read_proof(above, n))
