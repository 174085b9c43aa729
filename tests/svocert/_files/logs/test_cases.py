"""The logs among the published cases, as their tools saved them."""

import numpy as np
import pytest
from support import CASES, load, needs_cases

pytestmark = needs_cases


NEED_MAT_IO = {
    "tablev7.mat",
    "duration.mat",
    "plainv7.3.mat",
    "timetablev7.mat",
    "inorder.mat",
    "swapped.mat",
}


def reading(folder, name):
    if name in NEED_MAT_IO:
        pytest.importorskip("matio")
    problem, log = load(CASES / "files" / folder / "problem.toml", CASES / "files" / folder / name)
    rows = [[float(v) for v in (*s.u, *s.y)] for s in log._samples(problem._data)]
    return np.array(rows), "".join(log.warnings)


def spring(length):
    rows = np.loadtxt(CASES / "files/spring/utc-stamps.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    return rows if length == 30 else np.delete(rows, [10, 11, 12], axis=0)


@pytest.mark.parametrize(
    ("name", "length", "warns"),
    [
        *((name, 30, False) for name in ("a.lvm", "index-without-name.csv", "utc-stamps.csv")),
        *((name, 27, False) for name in ("3d.mat", "structarr.mat", "tablev7.mat")),
        *((name, 27, True) for name in ("datetime.npz", "duration.mat", "log.csv", "log.csv.gz", "swt.mat")),
        *((name, 27, True) for name in ("pandas_index.csv", "plainv7.3.mat", "timetable.csv")),
        *((name, 27, True) for name in ("timetablev7.mat", "tout.mat")),
    ],
)
def test_the_spring(name, length, warns):
    rows, warnings = reading("spring", name)
    np.testing.assert_allclose(rows, spring(length), rtol=1e-14)
    assert "a row seems to be dropped" in warnings if warns else not warnings


@pytest.mark.parametrize(("folder", "name"), [("spring", "log.xlsx"), ("scope", "rigol.csv")])
def test_the_first_rows_are_the_spring(folder, name):
    rows, warnings = reading(folder, name)
    np.testing.assert_allclose(rows[:30], spring(30), rtol=1e-14)
    assert not warnings


def test_tables_go_by_their_names():
    np.testing.assert_array_equal(
        *(reading("table-names", name)[0] for name in ("inorder.mat", "swapped.mat"))
    )


def test_one_more_state():
    assert len(reading("one-longer", "log.mat")[0]) == 3
