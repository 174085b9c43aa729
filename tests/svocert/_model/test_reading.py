"""[log] delay and wrap, columns by number, and what the diagnosis suggests."""

import math
import random

import pytest

import svocert
from exact.base.rational import Q
from svocert import InputError


def lag(log=None, **changes):
    given = {
        "A": [["0.8"]],
        "B": [["0.5"]],
        "L": [[1]],
        "C": [[1]],
        "noise": ["0.05"],
        "disturbance": ["0.01"],
    }
    return svocert.Problem(**given | {"initial": {"lower": [-5], "upper": [5]}, "log": log} | changes)


def compass(log=None, low=0, high=360):
    return lag(log, A=[[1]], B=[[1]], initial={"lower": [low], "upper": [high]})


def rows(log):
    return [(*row.u, *row.y) for row in log._rows()]


U, Y = [10, 11, 12, 13, 14], [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("delay", "changes", "expected"),
    [
        ({"u": 2}, {}, [(10, 2), (11, 3), (12, 4)]),
        ({"u1": -1}, {}, [(11, 0), (12, 1), (13, 2), (14, 3), (0, 4)]),
        ({"u1": -1}, {"D": [[1]]}, [(11, 0), (12, 1), (13, 2), (14, 3)]),
        ({"y": -2}, {}, [(10, 2), (11, 3), (12, 4), (13, None), (14, None)]),
        ({"y": 3, "u": 1}, {}, [(10, None), (11, None), (12, 0), (13, 1)]),
        ({"u": 1}, {"time": "continuous", "sample_time": 2, "input_time": 1}, [(11, 2), (12, 3), (13, 4)]),
    ],
)
def test_a_value_belongs_to_the_row_that_its_delay_says(tmp_path, delay, changes, expected):
    problem = lag({"delay": delay}, **changes)
    log = svocert.Log(problem, u=U, y=Y)
    assert rows(log) == expected
    problem.save(tmp_path / "problem.toml")
    log.save(tmp_path / "log.csv")
    assert (
        rows(svocert.load_log(tmp_path / "log.csv", svocert.load_problem(tmp_path / "problem.toml")))
        == expected
    )


def test_a_long_log_is_delayed_and_unwrapped_each_time_it_is_read(tmp_path):
    (tmp_path / "log.csv").write_text("u,y\n" + "".join(f"{k},{10 * k % 360}\n" for k in range(2100)))
    log = svocert.load_log(tmp_path / "log.csv", compass({"delay": {"u": 3}, "wrap": {"y": 360}}))
    assert rows(log) == rows(log) == [(k - 3, 10 * k) for k in range(3, 2100)]


def test_a_simulated_log_is_saved_with_its_delay(tmp_path):
    problem = lag({"delay": {"u": 4}}, sample_time="0.5")
    simulated = svocert.simulate(problem, steps=12)
    simulated.save(tmp_path / "log.csv")
    log = svocert.load_log(tmp_path / "log.csv", problem)
    assert rows(log) == rows(simulated)
    summary = svocert.run(problem, log, out=tmp_path / "out").summary
    assert summary["regions"][0]["true_states_inside"] == 12
    assert summary["notes"]["clock"]["start"] == 2


@pytest.mark.parametrize(
    ("initial", "y", "expected"),
    [
        ((0, 360), [350, 10, None, 30, 355], [350, 370, None, 390, 355]),
        ((0, 360), ["-0.04", 1], [Q(-1, 25), 1]),
        ((-10, 10), [355, 5], [-5, 5]),
        ((0, 360), [-20, -10], [340, 350]),
    ],
)
def test_a_column_is_unwrapped_from_the_turn_of_the_initial_set(initial, y, expected):
    log = svocert.Log(compass({"wrap": {"y": 360}}, *initial), u=[0] * len(y), y=y)
    assert ([own for _, own in rows(log)], log.warnings) == (expected, ())


def test_a_step_near_half_a_turn_warns_and_the_assumption_is_printed(tmp_path):
    problem = compass({"wrap": {"y": 360}})
    log = svocert.Log(problem, u=[10, 170, 0], y=[300, 310, 120])
    assert "at step 2, 'y1' moves by 170, which is near half a turn of 360" in log.warnings[0]
    result = svocert.run(problem, log, out=tmp_path / "out")
    assert "y1, which wraps at 360, moves by less than half of that" in result._repr_html_()
    observer = svocert.Observer(problem)
    observer.update([310])
    observer.predict([170])
    with pytest.warns(UserWarning, match="near half a turn"):
        assert observer.update([120]).contains([480])


@pytest.mark.parametrize(
    "changed", [{"wrap": {"y": 720}, "delay": {"u": 1}}, {"wrap": {"y": 360}}, {"delay": {"u": 1}}]
)
def test_a_changed_key_is_another_problem_even_if_the_samples_are_the_same(tmp_path, changed):
    problem = compass({"wrap": {"y": 360}, "delay": {"u": 1}})
    svocert.run(problem, svocert.Log(problem, u=[0] * 3, y=[5] * 3), out=tmp_path / "out")
    assert svocert.check(tmp_path / "out", problem=problem).valid
    assert not svocert.check(tmp_path / "out", problem=compass(changed)).valid


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ({"delay": {"v": 1}}, r"\[log\]: delay: 'v' is none of the log's columns"),
        ({"delay": {"u": 0.5}}, "must be a whole number"),
        ({"delay": {"u": 1, "u1": 2}}, "given twice"),
        ({"delay": 3}, "must be a table"),
        ({"wrap": {"y": 0}}, "must be above 0"),
        ({"outputs": [1]}, "'u1' needs a number too"),
        ({"outputs": [0], "inputs": [1]}, "a column's number"),
        ({"signals": [3]}, "signals = {dt = 3}"),
    ],
)
def test_bad_keys(log, message):
    with pytest.raises(InputError, match=message):
        lag(log)


def test_a_delay_that_is_longer_than_the_log():
    with pytest.raises(InputError, match="no samples once"):
        svocert.Log(lag({"delay": {"u": 5}}), u=U, y=Y)


@pytest.mark.parametrize(("gap", "warned"), [(2, False), (8, True)])
def test_a_gap_that_may_hide_a_turn_warns(gap, warned):
    problem = compass({"wrap": {"y": 360}})
    y = [None if 2 < k <= 2 + gap else 30 * k % 360 for k in range(14)]
    log = svocert.Log(problem, u=[30] * 14, y=y)
    assert ["no value since step 2" in warning for warning in log.warnings] == [True] * warned


def test_an_output_that_is_not_used_cannot_turn_a_column():
    y, keys = [170, 40, -100, 175], {"wrap": {"y": 360}}
    wide = {"initial": {"lower": [0], "upper": [360]}}
    unbounded = lag(keys | {"signals": ["s"]}, noise=["s"], **wide)
    two_rates = lag(keys, time="continuous", sample_time=3, input_time=1, **wide)
    for log in (
        svocert.Log(unbounded, u=[0] * 4, y=y, signals={"s": [1, None, None, 1]}),
        svocert.Log(two_rates, u=[0] * 4, y=y),
    ):
        assert rows(log)[-1] == (0, 175) and not log.warnings


def test_a_missing_signal_is_not_taken_for_zero_by_another_problem():
    keys = {"signals": ["s"]}
    log = svocert.Log(lag(keys, noise=["s"]), u=[0, 0], y=[0, 0], signals={"s": [None, 1]})
    with pytest.raises(InputError, match="lacks some values of 's'"):
        svocert.run(lag(keys, disturbance=["s"]), log)


@pytest.mark.parametrize(
    "text",
    ["2026-01-01 10:00,\n2026-01-01 10:01,5\n", "0\t\t3\n1\t5\t3\n", "Title\nt,y,mode\n0,,on\n1,5,on\n"],
)
def test_a_first_row_with_no_measurement_is_kept(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    assert rows(svocert.load_log(tmp_path / "log.csv", lag({"outputs": [2]}, B=None))) == [(None,), (5,)]


@pytest.mark.parametrize("first", ["0,ERR", "0,5 V", "0,<5", "0,inf", "Gain,100", "0,ERR\n0.5,ERR"])
def test_a_first_row_is_neither_dropped_nor_made_up(tmp_path, first):
    (tmp_path / "log.csv").write_text(f"{first}\n1,5\n2,6\n")
    with pytest.raises(InputError, match="line 1"):
        svocert.load_log(tmp_path / "log.csv", lag({"outputs": [2]}, B=None))


def test_the_header_of_an_unnamed_series_warns(tmp_path):
    (tmp_path / "log.csv").write_text(",0\n0,5\n1,6\n")
    (warning,) = svocert.load_log(tmp_path / "log.csv", lag({"outputs": [2]}, B=None)).warnings
    assert "may be a header" in warning


NUMBERED = {"inputs": [3], "outputs": [1]}


@pytest.mark.parametrize(
    "text",
    [
        "1.5,a,2\n,b,3\n",
        "# a comment\nA title\n1,5;7;2\nNaN;8;3\n",
        "y\tother\tu\n1.5\t7\t2\n\t8\t3\n",
        "  1,5  7  2\n  nan  8  3\n",
        "1.5,7,2,\n,8,3,\n",
    ],
)
def test_columns_by_number(tmp_path, text):
    (tmp_path / "log.txt").write_text(text)
    lag(NUMBERED).save(tmp_path / "problem.toml")
    problem = svocert.load_problem(tmp_path / "problem.toml")
    log = svocert.load_log(tmp_path / "log.txt", problem)
    log.save(tmp_path / "again.csv")
    assert rows(log) == rows(svocert.load_log(tmp_path / "again.csv", problem)) == [(2, Q(3, 2)), (3, None)]


def test_signals_and_times_by_number_in_a_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in ([0, 1, 2, 0.5], [1, 3, 4, 0.25], [3, 5, 6, 1], [4, 7, 8, 1]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    columns = {"time": 1, "inputs": [2], "outputs": [3], "signals": {"s": 4}, "delay": {"3": -1}}
    log = svocert.load_log(tmp_path / "log.xlsx", lag(columns, noise=["s"], sample_time=1))
    assert [(*row.u, *row.y, *row.signals) for row in log._rows()][:2] == [(1, 4, Q(1, 2)), (3, 6, Q(1, 4))]
    assert log.warnings


@pytest.mark.parametrize(
    ("columns", "text", "message"),
    [
        (
            None,
            "1,2\n3,4\n",
            r"line 1: has numbers, and no header above it.*inputs = \[1\] and outputs = \[2\]",
        ),
        (NUMBERED, "1,2\n3,4\n", r"line 1: has 2 cells, but \[log\] asks for column 3"),
        (NUMBERED, "1,2,oops\n3,4,5\n", "line 1, column '3'"),
        ({"inputs": [1], "outputs": [1]}, "1,5\n2,25\n", "decimal mark or a delimiter"),
    ],
)
def test_files_that_are_refused(tmp_path, columns, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        svocert.load_log(tmp_path / "log.csv", lag(columns))


@pytest.mark.parametrize("initial", [{"lower": [-math.inf], "upper": ["inf"]}, {"H": [[1]], "h": [1]}, {}])
def test_an_unbounded_start_is_told_what_to_write(initial):
    with pytest.raises(InputError, match=r"lower = -1e6 and upper = 1e6\. A large box costs little"):
        lag(initial=initial)


def diagnosed(tmp_path, problem, u, y):
    result = svocert.run(problem, svocert.Log(problem, u=u, y=y), out=tmp_path / "out")
    return result.summary["notes"]["diagnosis"]["reading"], result._repr_html_()


def response(delay):
    draw, x, y = random.Random(delay), 0, []
    u = [level for _ in range(30) for level in [draw.uniform(-1, 1)] * 4]
    for k in range(len(u)):
        y.append(x + draw.uniform(-0.05, 0.05))
        x = 0.8 * x + 0.5 * u[min(max(k - delay, 0), len(u) - 1)]
    return u, y


@pytest.mark.parametrize("delay", [-1, 3, 25])
def test_the_diagnosis_names_a_delay(tmp_path, delay):
    reading, text = diagnosed(tmp_path, lag(), *response(delay))
    assert reading == {"key": "delay", "columns": {"u1": delay}}
    assert f"delay = {{u1 = {delay}}}" in text


@pytest.mark.parametrize(("given", "true"), [(70, 72), (-70, -72)])
def test_the_diagnosis_corrects_a_delay_that_is_most_of_the_log(tmp_path, given, true):
    reading, _ = diagnosed(tmp_path, lag({"delay": {"u": given}}), *response(true))
    assert reading == {"key": "delay", "columns": {"u1": true}}


@pytest.mark.parametrize("turn", [360, 2 * math.pi])
def test_the_diagnosis_names_a_wrap(tmp_path, turn):
    reading, text = diagnosed(
        tmp_path, compass(), [turn / 20] * 30, [k * turn / 20 % turn for k in range(30)]
    )
    assert reading == {"key": "wrap", "columns": {"y1": turn}}
    assert "times as wide" not in text


@pytest.mark.parametrize("y", [[0, 3, *[0] * 38], [*[0] * 39, 3]], ids=["early", "late"])
def test_a_bad_sample_that_a_delay_would_drop_is_not_blamed_on_one(tmp_path, y):
    assert diagnosed(tmp_path, lag(), [0] * 40, y)[0] is None
