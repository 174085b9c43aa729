"""Reads sets: the lines of sets.jsonl, and those of another program that an audit judges."""

from ..base.errors import Rejected
from ..base.records import (
    AuditedSet,
    ClaimedSet,
    Cover,
    Cut,
    Ellipsoid,
    Escape,
    Inequality,
    Inscribed,
    Stage,
    Verdict,
    Written,
)
from ..base.statement import Statement
from .proofs import read_facts, read_multipliers, read_normal
from .values import Json, choice, counts, fields, flag, fraction, items, numbers, whole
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
    n = statement.n
    fields(raw, "stage H h verdict", "facts witness row ellipsoid inscribed")
    stage, verdict = choice(raw["stage"], Stage, "stage"), choice(raw["verdict"], Verdict, "verdict")
    unsound, curved = verdict is Verdict.UNSOUND, "ellipsoid" in raw
    needed = " facts" * (stage is Stage.BEFORE) + " witness" * unsound + " row" * (unsound and not curved)
    needed += " inscribed" * (curved and verdict is Verdict.SOUND and "inscribed" in raw)
    fields(raw, "stage H h verdict" + needed, "ellipsoid" + " row" * unsound)
    rows, escape = read_rows(raw, n), None
    facts = [read_facts(cell, n, premises) for cell in items(raw.get("facts", []), None, "facts")]
    ellipsoid = _ellipsoid(raw["ellipsoid"], n) if curved else None
    if unsound:
        outside = (
            ellipsoid
            if ellipsoid and "row" not in raw
            else rows[whole(raw["row"], 0, len(rows) - 1, "the row that the witness breaks")]
        )
        escape = Escape(read_witness(raw["witness"], statement), outside)
    inscribed = _inscribed(raw["inscribed"], n) if "inscribed" in raw else None
    return AuditedSet(stage, rows, verdict, facts, escape, ellipsoid, inscribed)


def _ellipsoid(raw: Json, n: int) -> Ellipsoid:
    fields(raw, "center shape")
    centre, *shape = (
        [fraction(v) for v in items(row, n, "an ellipsoid's row")]
        for row in (raw["center"], *items(raw["shape"], n, "shape"))
    )
    return Ellipsoid(centre, shape)


def _inscribed(raw: Json, n: int) -> Inscribed:
    fields(raw, "H h cover")
    cover: Cover = []
    for part in items(raw["cover"], None, "cover"):
        if type(part) is dict:
            fields(part, "axis at")
            cover.append(Cut(whole(part["axis"], 0, n - 1, "an axis"), fraction(part["at"])))
        else:
            cover.append(read_multipliers(part))
    return Inscribed(read_rows(raw, n), cover)
