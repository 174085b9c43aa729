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
from certificates.checker.base.records import Stage
from certificates.checker.findings.claims import LostTrajectory
from certificates.checker.findings.hypotheses import HELD_OVER_INPUT_SAMPLES
from svocert._base.digits import above, below, interval, short
from svocert._present.text.audit_text import witness_lines
from svocert._present.text.figures import crosscheck_answer
from svocert._present.text.loop_text import HELD_ONLY

FILES = EXAMPLES / "spring.toml", EXAMPLES / "spring.csv"


def largest(column, steps):
    """Return the largest magnitude in the first rows of a column of the log, as it is written."""
    lines = FILES[1].read_text().splitlines()[1 : 1 + steps]
    return max((line.split(",")[column].lstrip("-") for line in lines), key=float)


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
    assert cli("run", *FILES, "--steps", steps, "--out", tmp_path, "--verbose") == 0
    assert cli("check", tmp_path, "--problem", FILES[0], "--log", FILES[1]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.count("only the log's first 2 samples") == 2 * partial
    limits = f"|u1| <= {largest(0, steps)} and (for bounds with the measurements) |y1| <= {largest(1, steps)}"
    assert printed.count(f"as long as {limits} with none of these outputs missing.") == 2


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


@pytest.mark.parametrize("kind", ["held", "free"])
def test_a_controllers_bounds_are_not_claimed_for_a_free_disturbance(kind):
    problem = svocert.Problem(
        **{"A": [[-1]], "B": [[1]], "L": [[1]], "C": [[1]], "disturbance": [1], "noise": [1]},
        **{"time": "continuous", "sample_time": 1, "disturbance_kind": kind, "initial": {"vertices": [[0]]}},
    )
    design = svocert.design(problem, {"plant": {"D": [[0]]}}, curves=False)
    result, free = svocert.mmac(problem, design=design, duration=2), kind == "free"
    status = {row["name"]: row["status"] for row in result.summary["notes"]["guarantees"]}
    assert status["Assumption 1"] == "proved"
    assert status["Assumption 5"] == status["Theorem 1"] == ("not established" if free else "proved")
    designed, ran = (" ".join(own._text().split()) for own in (design, result))
    assert (
        (HELD_ONLY in designed) == (HELD_OVER_INPUT_SAMPLES.words in designed) == (HELD_ONLY in ran) == free
    )


def test_a_radius_of_format_1_is_not_called_proved(capsys):
    assert cli("check", folder := ROOT / "tests" / "formats" / "1" / "float") == 0
    assert "ideal update only" in svocert.check(folder).findings["regions"][0]["boundedness_covers"]
    printed = " ".join(capsys.readouterr().out.split())
    assert (
        printed.count("not proved: this certificate's radius is about an ideal update"),
        "stay within" in printed,
    ) == (3, False)


def test_a_continuous_plants_hypotheses_and_peaks_are_qualified():
    problem = svocert.Problem(
        **{"A": [["-a"]], "B": [[1]], "L": [[1]], "C": [[1]], "disturbance": [1], "noise": [1]},
        **{
            "time": "continuous",
            "sample_time": 1,
            "initial": {"vertices": [[0]]},
            "regions": {"R": {"a": (1, 2)}},
        },
    )
    design = svocert.design(problem, {"R": {"D": [[0]]}}, curves=False)
    result = svocert.mmac(problem, {"a": 1}, design=design, duration=2)
    assert "the parameters and the disturbance held" in " ".join(result._text().split())
    text = " ".join(result._text(verbose=True).split())
    assert "the parameters (a) lie in one region, and are held from each sample to the next" in text
    assert text.count("at the samples, it has L2 gain") == text.count("its loop in exact arithmetic") > 0
    assert "hold at the input samples" in design._text()


def test_a_printed_witness_is_exact_and_names_its_set():
    problem = svocert.Problem(A=[[1]], C=[[1]], noise=["1/3"], initial={"lower": [-1], "upper": [1]})
    sets = [{"k": 1, "lower": [-1], "upper": [1 / 3], "stage": "before"}]
    text = svocert.audit(problem, svocert.Log(problem, y=[0, "-1/2"]), sets)._text()
    assert (
        "At step 1, before the measurement, region plant's set loses a trajectory that reproduces the log's first 1 "
        in text
    )
    assert "x(0) = [1/3]" in text
    assert "too long to show exactly" in " ".join(
        witness_lines(LostTrajectory("R", (), 9, Stage.AFTER, [0], [[]], [[0]] * 9, [], None, None))
    )


def test_a_witness_of_doubles_is_printed_in_their_shortest_digits():
    def start(*x0):
        return list(witness_lines(LostTrajectory("R", (), 0, Stage.AFTER, x0, [[]], [], [], None, None)))[1]

    assert start(Fraction(0.05), -1) == "  x(0) = [0.05, -1.0], as doubles"
    assert start(Fraction(1, 20), -1) == "  x(0) = [0.05, -1]"
    assert start(Fraction(0.05), Fraction(1, 20)).startswith("  x(0) = [0.05000000000000000277")


@pytest.mark.parametrize(
    ("other", "start"),
    [("contained", "Each float set contains"), ("undecided", "Undecided"), ("lost", "Float sets that lose")],
)
def test_one_step_decides_a_crosschecks_answer(other, start):
    assert crosscheck_answer(["contained", other]).startswith(start)


def test_a_crosscheck_counts_only_the_sets_that_it_judged():
    assert "1 of 2; others are undecided." in crosscheck_answer(["contained", "lost", "undecided"])
