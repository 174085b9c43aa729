"""What needs no Coq: the guard on assumptions, and `check --verified` with no second checker, or a broken one."""

import json
import re
import subprocess

import pytest
from support import ROOT, cli

from svocert._verify import verified

STORED = ROOT / "tests" / "formats" / "1" / "exact"
REALS = "Axioms:\nClassicalDedekindReals.sig_not_dec : forall P : Prop, {~ ~ P} + {~ P}\n"


@pytest.mark.parametrize(
    ("report", "source", "status"),
    [
        (REALS, "Qed.", 0),
        (REALS + "charge_sound\n  : False\n", "Qed.", 1),
        (REALS, "Admitted.", 1),
        ("", "Qed.", 1),
    ],
)
def test_the_build_fails_on_any_further_assumption(tmp_path, report, source, status):
    (tmp_path / "report").write_text(report)
    (tmp_path / "A.v").write_text(source)
    guard = ["sh", ROOT / "certificates" / "verified" / "assumptions.sh", "report", "A.v"]
    assert subprocess.run(guard, cwd=tmp_path, capture_output=True, check=False).returncode == status


def test_without_the_program_check_says_how_to_build_it(monkeypatch, capsys):
    monkeypatch.setattr(verified, "program", lambda: None)
    assert cli("check", STORED, "--verified") == 2
    assert "make verify" in capsys.readouterr().err


def says(status, text):
    """Return a script that gives a verdict, and confirms no claim."""
    return f"echo '{json.dumps({'exit_status': status, 'text': text})}'; exit {status}"


@pytest.mark.parametrize(
    ("script", "status"),
    [
        ("echo VERIFIED.", 3),
        (says(0, "VERIFIED."), 3),
        (says(0, "INVALID: no"), 3),
        ("exit 0", 3),
        ("kill -9 $$", 3),
        (says(1, "INVALID: no"), 1),
        (says(3, "NOT CHECKED"), 3),
    ],
)
def test_only_a_verdict_counts(tmp_path, monkeypatch, script, status):
    (tmp_path / verified.NAME).write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / verified.NAME).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cli("check", STORED, "--verified") == status


def test_the_count_of_what_is_left_to_trust_is_true():
    page, sources = (ROOT / "docs" / "trust.md").read_text(), ROOT / "certificates" / "verified"
    rows = re.findall(r"(?m)^\|[^|]*\|([^|]*`[^|]*)\| ([\d,]+) \|$", page)
    counts = [
        sum(len(next(sources.rglob(name)).read_text().splitlines()) for name in re.findall("`(.*?)`", files))
        for files, _ in rows
    ]
    (total,) = re.findall(r"([\d,]+) lines are left to trust", page)
    said = [int(count.replace(",", "")) for count in (*(count for _, count in rows), total)]
    assert len(rows) == 4 and said == pytest.approx([*counts, sum(counts)], rel=0.1)
