"""Reads the records in which parameters are states: a cell's step, and those that look back."""

from ..base.errors import Rejected, require
from ..base.limits import MAX_SIZE, MAX_WITNESS
from ..base.proofs import Proof
from ..base.records import (
    BackFrom,
    ExpansionRequest,
    Group,
    Halving,
    HindsightFact,
    LiftedCase,
    LiftedStep,
    Round,
)
from ..base.statement import Statement, moving
from .cells import read_merges
from .enclosure import read_expansion
from .proofs import read_facts, read_proof
from .statement import read_box
from .values import Json, fields, flag, fraction, items, number, numbers, whole


def _size(statement: Statement, region: str) -> int:
    return statement.n + len(moving(statement.regions[region])) * statement.constant


def _expansions(raw: Json, statement: Statement) -> list[ExpansionRequest]:
    return [read_expansion(one, statement) for one in items(raw, None, "expansions")]


def is_lifted(cell: Json) -> bool:
    """Tell whether a cell's record takes the parameters for states."""
    if type(cell) is not dict:
        return False
    cases = cell["cases"] if type(cell.get("cases")) is list else [cell]
    return any(type(case) is dict and "about" in case for case in cases)


def read_lifted(raw: Json, statement: Statement, region: str, premises: int) -> LiftedStep:
    """Read such a cell's step. Unless it has cases, it is itself the record of its only one."""
    size = _size(statement, region)

    def case(one: Json, optional: str) -> LiftedCase:
        fields(one, "about facts", optional)
        return LiftedCase(
            about=[numbers(point, statement.n, "a point") for point in items(one["about"], None, "about")],
            facts=read_facts(one["facts"], size, premises + 2 * (size - statement.n)),
            empty=flag(one.get("empty", False), "empty"),
        )

    if statement.outliers or region in statement.after:
        fields(raw, "cases", "merges box expansions")
        cases = [case(one, "empty") for one in items(raw["cases"], None, "cases")]
    else:
        cases = [case(raw, "empty box expansions")]
    return LiftedStep(
        box=read_box(raw["box"], statement.parameters) if "box" in raw else None,
        expansions=_expansions(raw["expansions"], statement) if "expansions" in raw else None,
        cases=cases,
        merges=read_merges(raw, size),
    )


def looks_back(raw: Json) -> bool:
    """Tell whether a record after the samples is one that looks back."""
    return type(raw) is dict and ("back_from" in raw or "cell" in raw)


def read_looking_back(raw: Json, statement: Statement, region: str) -> BackFrom | Halving | Round:
    """Read a record that looks back."""
    if raw.get("region") != region:
        raise Rejected(f"expected a record of region {region!r:.60}")
    if "back_from" in raw:
        fields(raw, "region back_from")
        return BackFrom(
            [numbers(sides, 2 * statement.n, "a box") for sides in items(raw["back_from"], None, "back_from")]
        )
    cell = whole(raw["cell"], 0, MAX_SIZE, "a cell's number")
    if "axis" in raw:
        fields(raw, "region cell axis at")
        return Halving(cell, whole(raw["axis"], 0, MAX_SIZE, "an axis"), fraction(raw["at"]))
    fields(raw, "region cell facts", "expansions")
    size = _size(statement, region)
    facts = [
        _groups(fact, size) if type(fact) is dict and statement.outliers else _fact(fact, size)
        for fact in items(raw["facts"], None, "facts")
    ]
    return Round(cell, _expansions(raw.get("expansions", []), statement), facts)


def _groups(raw: Json, size: int) -> list[Group]:
    fields(raw, "groups")
    pairs = (items(group, 2, "a group") for group in items(raw["groups"], None, "groups"))
    return [
        Group(
            frozenset(whole(k, 0, MAX_WITNESS, "a step") for k in items(samples, None, "samples")),
            _fact(fact, size),
        )
        for samples, fact in pairs
    ]


def _fact(raw: Json, size: int) -> HindsightFact:
    k, side, b, ahead, proof = items(raw, 5, "a fact that looks back")
    later: Proof = read_proof(ahead, size)
    require(later.ending is None, "the rules for later steps cannot end a proof")
    return HindsightFact(
        k=whole(k, 0, MAX_WITNESS, "a step"),
        side=None if side is None else whole(side, 0, 2 * size - 1, "a side"),
        b=number(b),
        ahead=later,
        proof=read_proof(proof, size),
    )
