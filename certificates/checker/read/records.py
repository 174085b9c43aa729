"""Reads the lines of certificate.jsonl, in the order in which they come. The samples are in statement.py."""

from dataclasses import replace

from ..base.errors import Rejected, require
from ..base.limits import MAX_MEMORY
from ..base.proofs import Fact
from ..base.records import (
    Closing,
    End,
    Epsilon,
    Fit,
    Header,
    LaterSet,
    RegionStep,
    Stage,
)
from ..base.statement import Statement
from .boundedness import read_boundedness, read_norms, read_state_bounds
from .cells import read_cell, read_divisions
from .control import read_design
from .enclosure import enclosure_in, read_enclosure, read_expansion, read_onset
from .lifted import is_lifted, read_lifted
from .proofs import read_facts
from .sets import read_claim
from .statement import beyond_plain, read_statement
from .values import Json, choice, counts, fields, flag, items, number, numbers, whole
from .witness import read_witness

FORMATS = (1, 2, 3)


def read_header(raw: Json) -> Header:
    """Read the first record."""
    known = type(raw) is dict and any(counts(raw.get("format"), version) for version in FORMATS)
    require(known, f"not a certificate of format {FORMATS[0]} to {FORMATS[-1]}")
    fields(raw, "format memory statement")
    statement = read_statement(raw["statement"])
    require(raw["format"] > 1 or not beyond_plain(raw["statement"]), "format 1 has no such statement")
    require(
        raw["format"] > 2 or not (statement.row_bounds or statement.reading), "format 2 has no such statement"
    )
    if raw["format"] > 2 and statement.continuous and statement.after:
        statement = replace(statement, onset_between_samples=True)
    return Header(raw["format"], whole(raw["memory"], 1, MAX_MEMORY, "memory"), statement)


def read_start(raw: Json, statement: Statement) -> list[Fact]:
    """Read the facts about x(0)."""
    fields(raw, "start")
    return read_facts(raw["start"], statement.n, len(statement.initial_rows))


def read_step(raw: Json, header: Header, region: str, k: int, premises: int) -> RegionStep | None:
    """Read a region's record for step k, whose facts follow `premises` given ones. None means that it stops."""
    statement = header.statement
    if "stop" in raw:
        fields(raw, "region stop")
    else:
        fault_models = region in statement.after and _sampled(statement, k)
        fields(
            raw,
            "region cells",
            ("claims divide" if k else "claims enclosure")
            + " norms expansions" * (header.format > 1)
            + " set" * (header.format > 2)
            + " earlier" * fault_models
            + " onset" * (fault_models and statement.onset_between_samples),
        )
    if raw["region"] != region:
        raise Rejected(f"expected the record of region {region!r:.60}")
    if "stop" in raw:
        return None
    require(raw.get("set", False) is False, "set may only be false")
    cells = items(raw["cells"], None, "cells")
    lifted = header.format > 2 and any(map(is_lifted, cells))
    require(not (lifted and "claims" in raw), "an audit cannot take parameters for states")
    # Cells whose parameters are states need no vertex models, unless it is for the a-priori bound.
    enclosed = k == 0 and (not lifted or "enclosure" in raw)
    return RegionStep(
        enclosure=enclosure_in(raw, statement) if enclosed else None,
        divisions=read_divisions(raw["divide"], statement, lifted) if "divide" in raw else None,
        cells=[
            read_lifted(cell, statement, region, premises)
            if lifted
            else read_cell(cell, header, region, k, premises)
            for cell in cells
        ],
        claims=[
            read_claim(claim, statement, premises) for claim in items(raw.get("claims", []), None, "claims")
        ],
        norms=read_norms(raw.get("norms", []), statement),
        expansions=[
            read_expansion(one, statement) for one in items(raw.get("expansions", []), None, "expansions")
        ],
        earlier=read_enclosure(raw["earlier"], statement) if "earlier" in raw else None,
        onset=read_onset(raw["onset"], statement) if "onset" in raw else None,
        has_set="set" not in raw,
    )


def _sampled(statement: Statement, k: int) -> bool:
    """Tell whether step k is one that brings a continuous plant's model: the first, or without a period each later one."""
    return statement.continuous and (statement.period is None) == (k > 0)


def read_closing(raw: Json, header: Header, region: str) -> Closing:
    """Read a region's closing record."""
    may_reach = header.format > 2 and header.statement.constant and "witness" in raw
    fields(raw, "region epsilon boundedness", "witness later" + " reached" * may_reach)
    require(raw["region"] == region, f"expected the closing record of region {region!r:.60}")
    statement, read_proof = header.statement, read_boundedness if header.format == 1 else read_state_bounds
    return Closing(
        epsilon=Epsilon(*numbers(raw["epsilon"], 2, "epsilon")),
        boundedness=None if raw["boundedness"] is None else read_proof(raw["boundedness"], statement),
        witness=read_witness(raw["witness"], statement) if "witness" in raw else None,
        reached=[read_witness(one, statement) for one in items(raw.get("reached", []), None, "reached")],
        later=list(map(_later, items(raw.get("later", []), None, "later"))),
    )


def _later(raw: Json) -> LaterSet:
    k, stage = items(raw, 2, "a later set")
    require(type(k) is int, "a later step must be an integer")
    return LaterSet(k, choice(stage, Stage, "stage"))


def has_controllers(raw: Json) -> bool:
    """Tell whether the last record closes the loop."""
    return type(raw) is dict and "controllers" in raw


def read_end(raw: Json, statement: Statement, samples: int) -> End:
    """Read the last record, which follows that many samples."""
    fields(raw, "end whole_log", "controllers fit")
    designs = None
    if has_controllers(raw):
        records = items(raw["controllers"], len(statement.regions), "controllers")
        designs = [read_design(record, statement) for record in records]
    require(counts(raw["end"], samples), "the last record does not count the samples")
    return End(
        flag(raw["whole_log"], "whole_log"), designs, _fit(raw["fit"], statement) if "fit" in raw else None
    )


def _fit(raw: Json, statement: Statement) -> Fit:
    fields(raw, "bound fails holds region")
    bound, region = raw["bound"], raw["region"]
    require(bound in ("noise", "disturbance", "both"), "a fit's bound must be noise, disturbance or both")
    require(type(region) is str and region in statement.regions, "a fit must name a region")
    fails = None if raw["fails"] is None else number(raw["fails"])
    return Fit(bound != "disturbance", bound != "noise", fails, number(raw["holds"]), region)
