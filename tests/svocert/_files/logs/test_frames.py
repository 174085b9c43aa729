"""Logs from pandas, and logs that are saved."""

import numpy as np
import pandas as pd
import pytest

import svocert
from exact.base.rational import Q

TIMED = {"time": "continuous", "sample_time": "log"}
NAMED = {"log": {"inputs": ["force"], "outputs": ["pos"]}}
STEPS = np.array([0, 10**8, 3 * 10**8], "timedelta64[ns]")
FORMS = [
    STEPS,
    STEPS[:, None],
    list(STEPS),
    pd.Series(STEPS),
    pd.DataFrame({"t": STEPS}),
    STEPS + np.datetime64("2026"),
]


def values(log):
    return [(*row.u, *row.y) for row in log._rows()]


@pytest.mark.parametrize("times", FORMS)
def test_durations_are_times_and_never_numbers(problem, times):
    given = {"u": [0] * 3, "y": [0] * 3}
    log = svocert.Log(problem(**TIMED), **given, t=times)
    assert [row.t for row in log._rows()] == [0, Q(1, 10), Q(3, 10)]
    for argument in "uyx":
        with pytest.raises(svocert.InputError, match=rf"{argument}\[0\].* is a time, not a number"):
            svocert.Log(problem(), **given | {argument: times})
    with pytest.raises(svocert.InputError, match="is a time, not a number"):
        svocert.Log(problem(A=[["1-dt"]], log={"signals": ["dt"]}), **given, signals={"dt": times})


def test_an_output_does_not_stand_in_for_an_input(problem):
    frame = pd.DataFrame({"force": [1, 2], "pos": [7, 8]})
    indexed = frame.set_index("force")
    assert values(svocert.Log(problem(**NAMED), u=indexed, y=indexed)) == [(1, 7), (2, 8)]
    with pytest.raises(svocert.InputError, match="u: missing column 'force'"):
        svocert.Log(problem(**NAMED), u=frame[["pos"]], y=frame)
    with pytest.raises(svocert.InputError, match="y: missing column 'pos'"):
        svocert.Log(problem(**NAMED), u=frame, y=frame[["force"]])
    assert values(svocert.Log(problem(), u=frame[["force"]], y=frame[["pos"]])) == [(1, 7), (2, 8)]


def test_na_is_a_missing_measurement(problem):
    frame = pd.DataFrame({"u": [1, 2], "y1": [1.5, None], "y2": [None, 3]}).convert_dtypes()
    assert values(svocert.Log(problem(2), u=frame, y=frame)) == [(1, Q(3, 2), None), (2, None, 3)]


def test_a_frame_with_its_totals(problem):
    frame = pd.DataFrame({"u": [1, 2], "y": [3, 4]})
    frame.loc["Total"] = frame.sum()
    assert "is labelled 'Total'" in svocert.Log(problem(), u=frame, y=frame).warnings[0]


def test_an_index_in_the_metadata_of_parquet(read, tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"u": 0, "y": [1, 2, 3]}, pd.RangeIndex(0, 600, 200, name="time_ms"))
    frame.to_parquet(tmp_path / "a.parquet")
    assert "rows are 0.2 apart" in read(tmp_path / "a.parquet").warnings
    assert read(tmp_path / "a.parquet", log={"inputs": ["time_ms"]}).rows == [(0, 1), (200, 2), (400, 3)]


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", "#a", "%a"])
def test_a_saved_name_stays_text_and_reads_back(problem, tmp_path, name):
    made = problem(log={"inputs": [name], "outputs": [f"'{name}"]})
    svocert.Log(made, u=[1], y=[2]).save(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == f"'{name},''{name}\n1,2\n"
    assert values(svocert.load_log(tmp_path / "a.csv", made)) == [(1, 2)]
