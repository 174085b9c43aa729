"""Reads sets: the lines of sets.jsonl, and those of another program that an audit judges."""

from ..base.errors import Rejected
from ..base.records import AuditedSet, ClaimedSet, Escape, Inequality, Stage, Verdict, Written
from ..base.statement import Statement
from .proofs import read_facts, read_normal
from .values import Json, choice, counts, fields, flag, items, numbers, whole
from .witness import read_witness


def read_rows(record: Json, n: int) -> list[Inequality]:
    """Read H x ≤ h."""
    h = numbers(record["h"], None, "h")
    H = items(record["H"], len(h), "H")
    return [Inequality(read_normal(c, n, "a row of H"), b) for c, b in zip(H, h, strict=True)]


def read_set(raw: Json, n: int, region: str, k: int) -> ClaimedSet:
    """Read the line of sets.jsonl for a region at step k."""
    fields(raw, "region k H h lower upper", "epsilon proved form inner")
    if raw["region"] != region or not counts(raw["k"], k):
        raise Rejected(f"expected region {region!r:.60} at step {k}")
    return ClaimedSet(
        rows=read_rows(raw, n),
        lower=numbers(raw["lower"], n, "lower"),
        upper=numbers(raw["upper"], n, "upper"),
        proved=flag(raw.get("proved", True), "proved"),
        written=Written(raw["lower"], raw["upper"]),
    )


def read_claim(raw: Json, statement: Statement, premises: int) -> AuditedSet:
    """Read an audited set, with just the keys that its stage and its verdict call for."""
    fields(raw, "stage H h verdict", "facts witness row")
    stage, verdict = choice(raw["stage"], Stage, "stage"), choice(raw["verdict"], Verdict, "verdict")
    unsound = verdict is Verdict.UNSOUND
    fields(raw, "stage H h verdict" + " facts" * (stage is Stage.BEFORE) + " witness row" * unsound)
    rows, escape = read_rows(raw, statement.n), None
    facts = [read_facts(cell, statement.n, premises) for cell in items(raw.get("facts", []), None, "facts")]
    if unsound:
        broken = whole(raw["row"], 0, len(rows) - 1, "the row that the witness breaks")
        escape = Escape(read_witness(raw["witness"], statement), rows[broken])
    return AuditedSet(stage, rows, verdict, facts, escape)
