"""What the user sees of looking back: smoothed sets, a discard that took the whole log, and the parameters in pairs."""

import numpy as np
import pytest
from features import PLANT, discarded_by_looking_back, run_with
from matplotlib.figure import Figure
from matplotlib.path import Path
from support import cli, edit_json, read_lines

import svocert
from svocert import plots
from svocert._observe import diagnosis


def page(folder):
    assert svocert.report(folder).valid
    return (folder / "report.html").read_text(encoding="utf-8")


def words(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def smoothed():
    problem = svocert.Problem(**PLANT)
    return svocert.run(problem, svocert.simulate(problem, {}, steps=8, seed=1), smooth=True)


def test_smoothed_boxes_hold_the_truth_and_lie_inside_the_causal_ones(smoothed):
    causal, frame = smoothed.to_frame(), smoothed.to_frame(smoothed=True)
    truth = [record["x"] for record in read_lines(smoothed.folder / "certificate.jsonl") if "x" in record]
    sets = list(smoothed.sets(smoothed=True))
    assert [own.k for own in sets] == list(frame.index) == list(range(8))
    assert all(own.contains(x) for own, x in zip(sets, truth, strict=True))
    assert [own.upper[1] for own in sets] == list(frame.x2_upper)
    assert (causal.x2_lower <= frame.x2_lower).all()
    assert (frame.x2_upper <= causal.x2_upper).all()
    assert frame.x2_upper[0] - frame.x2_lower[0] < (causal.x2_upper[0] - causal.x2_lower[0]) / 3


def test_every_rendering_tells_of_smoothed_sets(smoothed, capsys):
    assert cli("check", smoothed.folder) == 0
    checked, notebook, report = words(capsys.readouterr().out), smoothed._repr_html_(), page(smoothed.folder)
    for text in (words(smoothed._text()), checked, notebook, report):
        assert "given the whole log, the state is in the box of smoothed.jsonl at 8 steps" in text
    for text in (checked, notebook, report):
        assert "smoothed sets. That rests on the whole log" in text


def test_smoothed_bounds_are_drawn_and_exported(smoothed, tmp_path):
    frame, ax = smoothed.to_frame(smoothed=True), plots.bounds(smoothed.folder, 1, Figure().subplots())
    (band,) = (own for own in ax.collections if own.get_label() == "plant, smoothed")
    assert set(band.get_paths()[0].vertices[:, 1]) == {*frame.x2_lower, *frame.x2_upper}
    assert cli("export", smoothed.folder, "--smoothed", "--out", tmp_path / "sets.npz") == 0
    assert np.load(tmp_path / "sets.npz")["upper_0"][1] == frame.x2_upper[0]


def test_steps_with_no_smoothed_set_get_no_band():
    result = run_with("ranges", smooth=True, every=2)
    assert list(result.to_frame(smoothed=True).index) == [0, 2, 3]
    ax = plots.bounds(result.folder, 1, Figure().subplots())
    assert [len(own.get_segments()) for own in ax.collections] == [3, 3]


def test_a_run_that_did_not_smooth_says_so(tmp_path):
    result = run_with("ranges")
    assert "smoothed" not in result._text(verbose=True)
    for ask in (
        lambda: result.to_frame(smoothed=True),
        lambda: list(result.sets(smoothed=True)),
        lambda: svocert.export(result.folder, tmp_path / "sets.ine", smoothed=True),
    ):
        with pytest.raises(svocert.InputError, match="the run did not smooth"):
            ask()


def test_a_region_that_stopped_has_no_smoothed_sets():
    problem = svocert.Problem(A=[[1e60]], C=[[0]], noise=[1], initial={"lower": [1], "upper": [2]})
    result = svocert.run(problem, svocert.Log(problem, y=[0] * 4), smooth=True)
    with pytest.raises(svocert.LimitReached, match="has no proved smoothed sets"):
        result.to_frame(smoothed=True)


def test_a_fault_gets_its_causal_boxes():
    result = run_with("a fault", smooth=True)
    assert result.to_frame("F", smoothed=True).equals(result.to_frame("F"))
    assert not result.to_frame("R", smoothed=True).equals(result.to_frame("R"))


def test_a_discard_that_took_the_whole_log(capsys, monkeypatch):
    monkeypatch.setattr(diagnosis, "_LEAST_SECONDS", 300)  # A busy machine must find the same.
    result = discarded_by_looking_back(smooth=True)
    assert (result.exit_status, result.discarded_at, cli("check", result.folder)) == (1, {"R": 11}, 0)
    for text in (
        capsys.readouterr().out,
        result._text(),
        repr(result),
        result._repr_html_(),
        page(result.folder),
    ):
        assert "discarded at step 11; it took the whole log" in text
        assert "smoothed" not in text
        assert "in conflict" not in text
    assert (len(result.to_frame()), len(result.to_frame(smoothed=True))) == (12, 0)
    assert result.summary["notes"]["diagnosis"]["factors"]["noise"]["holds"] == pytest.approx(1.5, rel=0.06)
    assert "by looking back" in plots.discards(result.folder, Figure().subplots()).texts[0].get_text()


def test_an_ordinary_discard_at_the_last_step_did_not_take_the_whole_log():
    problem = svocert.Problem(**PLANT)
    result = svocert.run(problem, svocert.Log(problem, u=[0, 0], y=[0, 9]), smooth=True, diagnose=False)
    assert "discarded at step 1; exit" in repr(result)


def gains(*entries, ranges, **options):
    """Run y = Σ entry·u with noise 0.1, on a single sample with u = 1 and y = 2."""
    problem = svocert.Problem(
        A=[[0]],
        B=[[0] * len(entries)],
        C=[[1]],
        D=[list(entries)],
        noise=["0.1"],
        initial={"lower": [0], "upper": [0]},
        regions={"R": ranges},
        parameters="constant",
    )
    return svocert.run(problem, svocert.Log(problem, u=[[1] * len(entries)], y=[2]), witness=False, **options)


def outlines(result):
    pairs = result.summary["regions"][0]["notes"].get("pairs", [])
    return {tuple(own["parameters"]): np.array(own["outline"]) for own in pairs}


@pytest.mark.parametrize(("entry", "of"), [("b", lambda b: b), ("1/b", lambda b: 1 / b)])
def test_an_outline_is_the_band_that_fits(entry, of):
    result = gains("a", "fixed", entry, ranges={"a": ("0.5", 2), "fixed": (0, 0), "b": ("0.5", 2)})
    ((names, outline),) = outlines(result).items()
    assert set(names) == {"a", "b"}
    a, b = (outline[:, names.index(name)] for name in "ab")
    assert [(a + of(b)).min(), (a + of(b)).max()] == pytest.approx([1.9, 2.1], abs=1e-3)
    inside = [(own, of(total - own)) for own in (0.6, 1, 1.3) for total in (1.95, 2.05)]
    assert Path(np.column_stack([a, b])).contains_points(inside).all()

    shape, box = plots.pair(result.folder, "b", "a", Figure().subplots()).patches
    ranges = result.summary["regions"][0]["parameters"]
    assert pytest.approx(np.array([ranges["b"], ranges["a"]])) == box.get_bbox().get_points().T
    assert shape.get_xy()[:-1] == pytest.approx(np.column_stack([b, a]))


def test_pairs_are_not_checked_and_malformed_ones_are_left_out():
    result = gains("a", "b", ranges=dict.fromkeys("ab", (0, 2)))
    folder = result.folder
    proved, _, not_checked = page(folder).partition("<h2>Not checked")
    assert ("The parameters in pairs" in proved, "The parameters in pairs" in not_checked) == (False, True)
    assert "constant parameters is in its range. That rests on the whole log" in proved
    with pytest.raises(svocert.InputError, match="unknown parameter"):
        plots.pair(folder, "a", "c")
    good = {"parameters": ["a", "b"], "outline": [[0, 1]]}
    for bad in ({"parameters": ["a", "a"]}, {"parameters": ["a", "c"]}, {"outline": [[1]]}, {"outline": []}):
        pairs = [good | bad]
        edit_json(
            folder / "summary.json", lambda own, pairs=pairs: own["regions"][0]["notes"].update(pairs=pairs)
        )
        with pytest.raises(svocert.InputError, match="has no outline"):
            plots.pair(folder, "a", "b")
    assert "R: 0 of its 1 pair of parameters can be drawn" in page(folder)


def test_pairs_are_of_six_parameters_and_within_a_budget(monkeypatch):
    ranges = dict.fromkeys("abcdefg", (0, 1))
    assert len(outlines(gains(*ranges, ranges=ranges))) == 15
    monkeypatch.setattr("svocert._observe.pairs._WORK", 18)
    assert 0 < len(outlines(gains(*ranges, ranges=ranges))) < 15
