"""Logs and problem files as people save them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat
from support import EXAMPLES, cli

import svocert
from certificates import writer

PROBLEM = svocert.load_problem(EXAMPLES / "spring.toml")
ANY_PERIOD = PROBLEM._with(replace(PROBLEM._data, sample_time=None))
CLEAN = "t,u1,y1\n0,1.5,-2.25\n1,0,0.125\n2,-3,4\n"
EXPECTED = [(1.5, -2.25), (0, 0.125), (-3, 4)]


def read(tmp_path, content, problem=ANY_PERIOD, name="log.csv"):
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
        "u y\n1.5 -2.25\n# 2 rows follow\n0 0.125\n-3 4\n",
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
        ("u,y\n1,1\n#?,2\n3,3\n", "line 3: a row is commented out"),
        ("u,y\n1,1\n#2,ERR\n3,3\n", "line 3: a row is commented out"),
        ("u y\n1 1\n# ? 2 bad input\n3 3\n", "line 3: a row is commented out"),
        ("u,y\n#2,2\n3,3\n", "line 2: a row is commented out"),
        ("u,y\n1,1\n#2,NaN\n3,3\n", "line 3: a row is commented out"),
        ("u,y\n1,1\n#2,2 outlier, see notes\n3,3\n", "line 3: a row is commented out"),
        ("u y\n1 1\n% 2 2% outlier\n3 3\n", "line 3: a row is commented out"),
        ("t u y\n# y follows u\n0 0 8\n", "lines 1 and 2 could each be the header"),
        ("u y\n# y u\n0 8\n", "lines 1 and 2 could each be the header"),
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
    assert len(read(tmp_path, "\ny\n1\n2\n\n", problem)) == 2
    for gap in ("", '""', " "):
        with pytest.raises(svocert.InputError, match="line 3: an empty row may be a missing measurement"):
            read(tmp_path, f"y\n1\n{gap}\n2\n", problem)


def plain(**changes):
    return svocert.Problem(
        **{"A": [[1]], "C": [[1]], "noise": [1], "initial": {"lower": [0], "upper": [9]}} | changes
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('y\n""\n4\n', "line 2: an empty row"),
        ("y\nabout 1.5\n4\n", "line 2, column 'y'"),
        ("y\n<0.5\n4\n", "line 2, column 'y'"),
        ("y\n\n4\n", "line 2: an empty row"),
        ("y,x\n8,8\n,\n2,2\n", "line 3: an empty row"),
        ("mode,y\nidle,\nrun,4\n", "line 2: may hold units or a sample with no values"),
        ('y\n"8,000"\n500\n', "could be a decimal or a group of thousands"),
    ],
)
def test_an_ambiguous_log_with_no_inputs(tmp_path, content, message):
    with pytest.raises(svocert.InputError, match=message):
        read(tmp_path, content, plain())


@pytest.mark.parametrize(
    "content",
    [
        "time y\n10:00:00 8\n# checked y\n10:00:01 4.5\n",
        "# time,y\n10:00:00,8\n# time,y\n10:00:01,4.5\n",
        "t y\n# run 2\n0 8\n1 4.5\n",
        "y\nm s^-2\n8\n4.5\n",
        "y\n8,000\n4,5\n",
        "t,y\ns,\n0,8\n,\n1,4.5\n",
    ],
)
def test_no_row_is_lost(tmp_path, content):
    assert values(read(tmp_path, content, plain())) == [(8,), (4.5,)]


def test_one_column_does_not_stand_for_two_names(tmp_path):
    problem = plain(B=[[1]], log={"inputs": ["V"], "outputs": ["v"], "states": ["v"]})
    assert values(read(tmp_path, "v,V\n1,2\n", problem)) == [(2, 1)]
    with pytest.raises(svocert.InputError, match="column 2 matches both 'v' and 'V'"):
        read(tmp_path, "Vin,v\n0,8\n", problem)
    svocert.Log(problem, u=[2], y=[1], x=[1]).save(tmp_path / "saved.csv")
    assert (tmp_path / "saved.csv").read_text() == "V,v\n2,1\n"
    with pytest.raises(svocert.InputError, match="'v' would need two values in row 0"):
        svocert.Log(problem, u=[2], y=[1], x=[3]).save(tmp_path / "saved.csv")


@pytest.mark.parametrize(("n", "name"), [(1, "X"), (1, "x1"), (2, "x1")])
def test_a_measurement_named_after_a_state_is_no_true_state(tmp_path, n, name):
    problem = plain(A=np.eye(n), C=np.eye(1, n), initial={"vertices": [[0] * n]}, log={"outputs": [name]})
    (sample,) = read(tmp_path, f"{name}\n1\n", problem)._samples(problem._data)
    assert (sample.y, sample.x) == ((1,), None)
    svocert.simulate(problem, steps=3).save(tmp_path / "saved.csv")
    assert len(svocert.load_log(tmp_path / "saved.csv", problem)) == 3


def test_arrays_named_like_the_matrices(tmp_path):
    np.savez(tmp_path / "log.npz", x=[1, 2, 3], y=[4, 5, 6])
    problem = plain(C=[[1], [1]], noise=[1, 1], log={"outputs": ["x", "y"]})
    assert values(svocert.load_log(tmp_path / "log.npz", problem)) == [(1, 4), (2, 5), (3, 6)]


def test_complex_data_is_refused(tmp_path):
    savemat(tmp_path / "log.mat", {"y": [8 + 3j, 4]})
    with pytest.raises(svocert.InputError, match=r"row 1.*not a finite number"):
        svocert.load_log(tmp_path / "log.mat", plain())


def test_a_masked_value_is_missing():
    y = np.ma.masked_greater([8, 999, 1], 100)
    for form in (y, list(y), [[v] for v in y], y[:, None]):
        assert values(svocert.Log(plain(), y=form)) == [(8,), (None,), (1,)]
    for form in (y[1], [y[1]], y[1:2]):
        assert svocert.Observer(plain()).update(form).contains([9])
    with pytest.raises(svocert.InputError, match=r"u\[1\]"):
        svocert.Log(plain(B=[[1]]), y=y, u=y)


def test_a_data_frame_is_read_by_its_names():
    class Frame(dict):
        columns = property(list)

        def __getitem__(self, names):
            return Frame({name: self.get(name) for name in names})

        def __array__(self, dtype=None, copy=None):
            return np.array(list(self.values())).T

    problem = plain(C=[[1], [1]], noise=[1, 1])
    assert values(svocert.Log(problem, y=Frame(Y2=[7], y1=[8]))) == [(8, 7)]
    assert values(svocert.Log(problem, y=Frame(b=[7], a=[8]))) == [(7, 8)]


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
    assert (writer.statement(problem._data), problem.warnings) == (writer.statement(PROBLEM._data), ())


def test_names_in_a_code_page_are_not_guessed_silently(tmp_path):
    (tmp_path / "p.toml").write_bytes(
        (EXAMPLES / "spring.toml").read_text().replace("soft", "mörk").encode("cp1252")
    )
    problem = svocert.load_problem(tmp_path / "p.toml")
    assert (problem.regions[0], "Windows-1252" in problem.warnings[0]) == ("mörk", True)
