"""Requires that summary.json says nothing but findings, apart from its notes."""

import json
from pathlib import Path

from ..base.errors import require
from ..read.lines import located, read_document
from ..read.values import Json, fields, items
from .state import Findings


def _same(name: str, said: Json, found: Json) -> None:
    """Require equal JSON values, and name the innermost key that differs."""
    if type(said) is dict and type(found) is dict and said.keys() == found.keys():
        for key in found:
            _same(f"{name}.{key}", said[key], found[key])
    else:
        # As text, because Python would take true for 1.
        same = json.dumps(said, sort_keys=True) == json.dumps(found, sort_keys=True)
        require(same, f"{name} is {said!r:.80}, but the certificate proves {found!r:.80}")


def _agree(said: Json, found: Findings, needed: str) -> None:
    """Require that each entry of `said`, apart from its notes, is a finding."""
    fields(said, needed, " ".join([*found, "notes"]))
    for key in said.keys() - {"notes", "regions"}:
        _same(key, said[key], found[key])


def confirm_separation(path: Path, findings: Findings) -> None:
    """Compare a separation's summary with the findings."""
    with located(path.name):
        _agree(read_document(path), findings, "format verdict steps margin")


def confirm_summary(path: Path, findings: Findings) -> None:
    """Compare the summary at `path` with the findings."""
    with located(path.name) as place:
        summary = read_document(path)
        _agree(summary, findings, "format regions")
        regions = items(summary["regions"], len(findings["regions"]), "regions")
        for said, found in zip(regions, findings["regions"], strict=True):
            place.name = f"{path.name}, region {found['name']!r:.60}"
            _agree(said, found, "name discarded_at")
