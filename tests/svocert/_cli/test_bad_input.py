"""Bad input ends with status 2 and a message that names the file, the place and the cause."""

import json

import pytest
from support import UNTIMED, cli

PROBLEM, LOG = UNTIMED, "u1,y1\n0,1\n0,1\n"
BOX = "lower = [-5, -5]\nupper = [5, 5]"


def message(tmp_path, capsys, problem=PROBLEM, log=LOG, options=()):
    (tmp_path / "p.toml").write_text(problem)
    (tmp_path / "l.csv").write_text(log)
    assert (
        cli("run", tmp_path / "p.toml", tmp_path / "l.csv", "--out", tmp_path / "out", "--json", *options)
        == 2
    )
    assert not (tmp_path / "out").exists()
    out, err = capsys.readouterr()
    assert json.loads(out)["error"] in err
    return err


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("C = [[1, 0]]", "C = [[1, 0, 0]]", "[plant] C: row 1: has 3 entries, but needs 2"),
        ("C = [[1, 0]]", "C = [1, 0]", "[plant] C: must be a list of rows"),
        ("C = [[1, 0]]", "", "[plant]: C is missing"),
        (
            "C = [[1, 0]]",
            'C = [["1/(k - 2)", 0]]',
            "[plant] C: row 1: entry 1: the denominator of '1/(k - 2)'",
        ),
        ("B = [[0], ", "B = [", "[plant] B: has 1 rows, but needs 2"),
        ("noise =", "niose =", "[bounds]: unknown key 'niose'; did you mean 'noise'?"),
        ("[bounds]", "[bound]", "unknown key 'bound'; did you mean 'bounds'?"),
        ("[0.05]", "[nan]", "[bounds] noise: entry 1: 'NaN' is not a finite number"),
        ("[0.05]", "[true]", "True is not a finite number"),
        ("[0.05]", "[-1]", "cannot be negative"),
        ("disturbance = [0.3]", "", "[bounds] disturbance: has 0 entries, but needs 1"),
        ("-dt*k/m", "1/(k - 4)", "can be zero in region 'stiff'"),
        ("-dt*k/m", "-dt*q", "unknown name 'q'"),
        ("-dt*k/m", "1/(m - 1)", "divides by zero"),
        ("-dt*k/m", "m(k)", "not plain arithmetic"),
        ("-dt*k/m", "m.real", "not arithmetic"),
        ("-dt*k/m", "2 +", "not a well-formed"),
        ("-dt*k/m", "2^0.5", "whole exponent"),
        (BOX, "lower = [1, 1]\nupper = [0, 2]", "[initial]: the initial set is empty"),
        (BOX, "H = [[1, 0], [-1, 0]]\nh = [0, -1]", "[initial]: the initial set is empty"),
        (BOX, "H = [[1, 0], [-1, 0], [0, 1]]\nh = [1, 1, 1]", "unbounded: nothing bounds x2 below"),
        (BOX, "lower = [0, 0]", "give lower and upper"),
        ("k = [1, 2.5]", "k = [3, 2.5]", "[[region]] 'soft': k: the low end is above"),
        ("k = [3.5, 5]", "", "[[region]] 'stiff': k: is missing"),
        ('"stiff"', '"soft"', "'soft' is used twice"),
        ("m = 1", "m = 1\nk = 2", "'k' names more than one"),
        ("format = 1", "format = 2", "format is 2"),
        ('"discrete"', '"discreet"', "did you mean 'discrete'?"),
        ("m = 1", "m = ", "not valid TOML: Invalid value (at line 15"),
    ],
)
def test_problem(tmp_path, capsys, old, new, expected):
    assert old in PROBLEM
    text = message(tmp_path, capsys, problem=PROBLEM.replace(old, new))
    assert "p.toml: " in text
    assert expected in text


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("u1,z\n0,1\n", "line 1: missing column 'y1'"),
        ("u1,y1,x1\n0,1,2\n", "missing column 'x2'"),
        ("u1,y1,y1\n0,1,2\n", "columns 2 and 3 both match"),
        ("u1,y1\n0,1\nnan,1\n", "line 3, column 'u1': the value is missing"),
        ("u1,y1\n0,inf\n", "line 2, column 'y1': 'inf' is not a finite number"),
        ("u1,y1\n0,1\n0,---\n", "for a missing measurement, leave the cell empty or write NaN"),
        ("u1,y1\n0,1,5\n", "line 2: has 3 cells"),
        ("u1,y1\n0\n", "line 2: has 1 cells"),
        ("u1,y1\n", "no samples"),
        ("", "is empty"),
    ],
)
def test_log(tmp_path, capsys, log, expected):
    text = message(tmp_path, capsys, log=log)
    assert "l.csv: " in text
    assert expected in text


@pytest.mark.parametrize(
    "options", [("--engine", "fast"), ("--enlargement", "relative"), ("--steps", "0"), ("--effort", "nan")]
)
def test_options(tmp_path, capsys, options):
    assert options[0][2:] in message(tmp_path, capsys, options=options)
