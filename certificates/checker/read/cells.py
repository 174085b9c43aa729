"""Reads a cell's step: its cases, their merges, and the parts of its box."""

from collections.abc import Callable

from ..base.limits import MAX_SIZE
from ..base.records import CaseStep, CellStep, Divisions, Header, Merge, Part
from ..base.statement import Statement
from .enclosure import enclosure_in
from .proofs import read_facts
from .sets import read_rows
from .statement import read_box
from .values import Json, fields, flag, items, whole


def read_cell(raw: Json, header: Header, region: str, k: int, premises: int) -> CellStep:
    """Read a cell's record for step k. Unless it has cases, it is itself the record of its only one."""
    statement, own = header.statement, " enclosure" * (k > 0)
    if statement.outliers or region in statement.after:
        fields(raw, "cases", "merges" + own)
        cases = [
            None if one is None else _case(one, "derived", statement, premises)
            for one in items(raw["cases"], None, "cases")
        ]
    else:
        cases = [_case(raw, own + " derived sieve around" * (header.format > 1), statement, premises)]
    return CellStep(
        cases=cases,
        merges=read_merges(raw, statement.n),
        enclosure=enclosure_in(raw, statement, own_step=True) if k else None,
        sieve=_divisions(raw["sieve"], statement, _sifted) if "sieve" in raw else None,
        around=_part(raw["around"], statement) if "around" in raw else None,
    )


def _case(raw: Json, optional: str, statement: Statement, premises: int) -> CaseStep:
    fields(raw, "facts", f"empty {optional}")
    derived = read_facts(raw["derived"], statement.n, premises) if "derived" in raw else []
    facts = read_facts(raw["facts"], statement.n, premises + len(derived))
    return CaseStep(facts, flag(raw.get("empty", False), "empty"), derived)


def read_merges(cell: Json, n: int) -> list[Merge]:
    """Read a cell's merges, whose rows have n entries."""
    return [_merge(one, n) for one in items(cell.get("merges", []), None, "merges")]


def _merge(raw: Json, n: int) -> Merge:
    fields(raw, "members H h facts", "empty")
    members = [whole(i, 0, MAX_SIZE, "a case's number") for i in items(raw["members"], None, "members")]
    rows = read_rows(raw, n)
    return Merge(
        members, rows, read_facts(raw["facts"], n, len(rows)), flag(raw.get("empty", False), "empty")
    )


def read_divisions(raw: Json, statement: Statement, lifted: bool = False) -> Divisions:
    """Read for each cell null, or the parts that replace it. Parts whose parameters are states have no enclosure."""
    return _divisions(raw, statement, _bare if lifted else _part)


def _divisions(raw: Json, statement: Statement, read: Callable[[Json, Statement], Part]) -> Divisions:
    return [
        None if parts is None else [read(part, statement) for part in items(parts, None, "parts")]
        for parts in items(raw, None, "divisions")
    ]


def _part(raw: Json, statement: Statement) -> Part:
    fields(raw, "box", "enclosure")
    return Part(read_box(raw["box"], statement.parameters), enclosure_in(raw, statement))


def _bare(raw: Json, statement: Statement) -> Part:
    fields(raw, "box")
    return Part(read_box(raw["box"], statement.parameters), None)


def _sifted(raw: Json, statement: Statement) -> Part:
    """Read a box that stays, or one with its refutation."""
    if "refutation" not in raw:
        return _bare(raw, statement)
    (fact,) = read_facts([raw["refutation"]], statement.n, 0)
    return _part({key: raw[key] for key in raw if key != "refutation"}, statement)._replace(refutation=fact)
