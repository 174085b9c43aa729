"""What is printed says no more than what is proved."""

import os
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES, ROOT, cli, edit_lines, example

import svocert
from svocert._digits import above, below, interval, short

FILES = EXAMPLES / "spring.toml", EXAMPLES / "spring.csv"


@given(st.floats(allow_nan=False, allow_infinity=False) | st.fractions().map(str))
def test_a_bound_is_rounded_outward_and_closely(value):
    low, exact, high = map(Fraction, (below(value), value, above(value)))
    assert low <= exact <= high <= low + abs(exact) / 1000


def test_the_form_of_numbers():
    values = None, 0.0, 1100.22, "1/3", 2.5e-13, str(10**400), 20, float("inf")
    assert list(map(short, values)) == ["-", "0", "1100", "0.3333", "2.5e-13", "1e+400", "20", "inf"]
    assert interval(-1100.22, 1100.22) == "[-1101, 1101]"


@pytest.mark.parametrize(("steps", "partial"), [(2, True), (10**6, False)])
def test_a_proof_about_part_of_a_log_says_so(tmp_path, capsys, steps, partial):
    assert cli("run", *FILES, "--steps", steps, "--out", tmp_path) == 0
    assert cli("check", tmp_path, "--problem", FILES[0], "--log", FILES[1]) == 0
    printed = capsys.readouterr().out
    assert printed.count("only the log's first 2 samples") == 2 * partial
    assert printed.count("for as long as each input stays within") == 2


def test_the_bare_checker_prints_in_any_encoding(tmp_path):
    svocert.run(*example("spring"), tmp_path, steps=2)
    edit_lines(
        tmp_path / "certificate.jsonl", lambda lines: lines[0]["statement"]["regions"][0].__setitem__(0, "δ")
    )
    done = subprocess.run(
        [sys.executable, ROOT / "certificates" / "checker", tmp_path],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (1, "")
    assert r"expected the record of region '\u03b4'" in done.stdout
