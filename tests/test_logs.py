"""Logs and problem files as people save them."""

import numpy as np
import pytest
from scipy.io import savemat
from support import EXAMPLES, cli

import svocert
from certificates import records

PROBLEM = svocert.load_problem(EXAMPLES / "spring.toml")
CLEAN = "t,u1,y1\n0,1.5,-2.25\n1,0,0.125\n2,-3,4\n"
EXPECTED = [(1.5, -2.25), (0, 0.125), (-3, 4)]


def read(tmp_path, content, problem=PROBLEM, name="log.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return svocert.load_log(tmp_path / name, problem)


def values(log):
    return [tuple(v if v is None else float(v) for v in (*s.u, *s.y)) for s in log._samples(log._problem)]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("Prüfstand, 20 °C\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.upper(),
        CLEAN.replace("u1,y1", '"u", "y"'),
        "# u1 and y1 from the rig\n% second comment\nRun 7\n\n" + CLEAN + "# the end\n",
        "Here are u1 y1\n" + CLEAN,
        "# " + CLEAN.replace(",", " "),
        CLEAN.replace("y1\n", "y1\ns,N,m\n"),
        'note,y1,u1\n"a, b",-2.25,1.5\n,1.25e-1,+0\nc,4.,-3',
    ],
)
def test_the_same_log(tmp_path, content):
    log = read(tmp_path, content)
    assert (values(log), log.warnings) == (EXPECTED, ())


@pytest.mark.parametrize(
    "write",
    [
        lambda path, u, y: np.savez(path / "log.npz", u=u, y=y, gain=3),
        lambda path, u, y: np.savez(path / "log.npz", U1=u, y=y[:, None], t=[0, 1, 2], other=np.eye(7)),
        lambda path, u, y: savemat(path / "log.mat", {"u": u, "y1": y[:, None], "name": "rig"}),
        lambda path, u, y: savemat(path / "log.mat", {"data": {"u": u, "y": y}}),
    ],
)
def test_arrays(tmp_path, write):
    write(tmp_path, *np.array(EXPECTED).T)
    assert values(svocert.load_log(next(tmp_path.iterdir()), PROBLEM)) == EXPECTED


def test_arrays_of_other_lengths(tmp_path):
    np.savez(tmp_path / "log.npz", u=[1, 2], y=[1, 2, 3])
    with pytest.raises(svocert.InputError, match="'u1' has 2 samples, but 'y1' has 3"):
        svocert.load_log(tmp_path / "log.npz", PROBLEM)


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A"])
def test_a_missing_measurement_is_skipped_and_counted(tmp_path, capsys, cell):
    assert values(read(tmp_path, f"y1,u1\n{cell},0\n1,0\n")) == [(0, None), (0, 1)]
    assert cli("run", EXAMPLES / "spring.toml", tmp_path / "log.csv", "--out", tmp_path / "out") == 0
    assert "Missing measurements, skipped: 1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u;y\n1.234;0,5\n", "another decimal mark"),
        ('u,y\n"1,234",5\n', "could be a decimal or a group of thousands"),
        ("u,y\n1,5,2,5\n", "has 4 cells"),
        ("u,y\n1,1\n#2,2\n3,3\n", "line 3: a row is commented out"),
        ("u,y\n1,1\n,2\n", "line 3, column 'u': the value is missing"),
        ("u,y\n1 V,1 m\n1,1\n", "line 2, column 'u'"),
        ("u y\n1 1\n2\n", "line 3: has 1 cells"),
        ("u,y\n1,1\nu,y\n1,1\n", "line 3"),
    ],
)
def test_an_ambiguous_log(tmp_path, content, message):
    with pytest.raises(svocert.InputError, match=message):
        read(tmp_path, content)


def test_an_empty_row_among_outputs_alone_is_ambiguous(tmp_path):
    problem = svocert.load_problem(EXAMPLES / "rounding.toml")
    assert len(read(tmp_path, "y\n\n1\n2\n\n", problem)) == 2
    for gap in ("", '""', " "):
        with pytest.raises(svocert.InputError, match="line 3: an empty row may be a missing measurement"):
            read(tmp_path, f"y\n1\n{gap}\n2\n", problem)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ("0 1 2 4 5", "line 5: 'Time [s]' moves by 2, not the usual 1; a row seems to be dropped"),
        ("0 1 1 2 3", "line 4: 'Time [s]' moves by 0, not the usual 1; a row seems repeated"),
        ("0 1 3", "line 4"),
        ("10:00:58 10:00:59 10:01:00 10:01:02", "dropped"),
        ("2024-01-01T00:00:00Z 2024-01-01T00:00:01Z 2024-01-01T00:00:03Z", "dropped"),
    ],
)
def test_the_time_column(tmp_path, capsys, times, message):
    (warning,) = read(tmp_path, "Time [s],u,y\n" + "".join(f"{t},0,0\n" for t in times.split())).warnings
    assert message in warning
    cli("run", EXAMPLES / "spring.toml", tmp_path / "log.csv", "--out", tmp_path / "out")
    assert message in capsys.readouterr().err


def test_a_log_at_another_rate(tmp_path):
    (warning,) = read(tmp_path, CLEAN, svocert.load_problem(EXAMPLES / "msd_discard.toml")).warnings
    assert "rows are 1 apart, but the problem expects 0.5" in warning


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("# Prüfstand\n" + text).encode("cp1252"),
        lambda text: text.replace(" = ", "\xa0=\xa0").replace("discrete", "Discrete").encode(),
    ],
)
def test_the_same_problem(tmp_path, change):
    (tmp_path / "p.toml").write_bytes(change((EXAMPLES / "spring.toml").read_text()))
    problem = svocert.load_problem(tmp_path / "p.toml")
    assert (records.statement(problem._data), problem.warnings) == (records.statement(PROBLEM._data), ())


def test_names_in_a_code_page_are_not_guessed_silently(tmp_path):
    (tmp_path / "p.toml").write_bytes(
        (EXAMPLES / "spring.toml").read_text().replace("soft", "mörk").encode("cp1252")
    )
    problem = svocert.load_problem(tmp_path / "p.toml")
    assert (problem.regions[0], "Windows-1252" in problem.warnings[0]) == ("mörk", True)
