"""Reports, plots and the diagnosis."""

import re
import shutil
from html.parser import HTMLParser

import pytest
from features import FEATURES, run_with
from matplotlib.figure import Figure
from support import ROOT, cli, edit_json, edit_lines, example

import svocert
from svocert import plots
from svocert._files.stored import Stored
from svocert._files.stored_summary import Fate
from svocert._present.reference_set import reference

NAME = '<script>alert("$\\x$")</script> & _'


def problem(**changes):
    arguments = {
        "A": [["a", 0], [0, "0.5"]],
        "B": [[1], [0]],
        "L": [[1], [1]],
        "C": [[1, 0]],
        "disturbance": ["0.1"],
        "noise": ["0.1"],
    }
    arguments |= {"initial": {"lower": [-9, -1], "upper": [9, 1]}, "regions": {NAME: {"a": (1, 1)}}}
    return svocert.Problem(**arguments | changes)


class Page(HTMLParser):
    def __init__(self, folder, status=0):
        super().__init__()
        assert cli("report", folder) == status
        self.source, self.tags, self.text = (folder / "report.html").read_text(encoding="utf-8"), [], ""
        self.feed(self.source)
        assert "script" not in self.tags
        assert not re.search(r'(src|href)="(?!data:)', self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def log(*y):
    return svocert.Log(problem(), u=[0] * len(y), y=y)


def test_a_run():
    result = svocert.run(problem(), log(0, 0, 0))
    edit_json(result.folder / "summary.json", lambda summary: summary["notes"].update(warnings=[NAME]))
    page = Page(result.folder)
    assert (page.tags.count("img"), page.text.count(NAME)) == (6, 6)
    assert "Regions left after 3 samples: 1 of 1" in page.text
    assert "the noise on each measurement is within ±(0.1)" in page.text


def test_an_audit():
    result = svocert.audit(
        problem(), log(0, 0), [{"H": [[0, 1]], "h": [0.5]}, {"vertices": [[-9, -9], [9, -9], [0, 9]]}]
    )
    text = Page(result.folder).text
    assert "Some of these sets lose states" in text
    assert "0.5 outside the set" in text


def test_a_page_with_no_region_left_says_so_once_and_leads_to_the_remedies():
    result = svocert.run(problem(), log(0, 0, 5), diagnose=False)
    text = Page(result.folder).text
    assert text.count("Every region is discarded") == 1
    assert text.index("For likely causes") < text.index("What to try:") < text.index("delay = {")


def test_a_closed_loop():
    design = svocert.design(problem(), {NAME: {"D": [[-0.5]]}}, curves=False)
    text = Page((result := svocert.mmac(problem(), {"a": 1}, design=design)).folder).text
    assert f"The loop ends with the controller of {result.selected}" in text
    assert "Theorem 1" in text


def test_an_invalid_certificate_shows_no_verdict():
    result = svocert.run(problem(), log(0, 0))
    edit_lines(result.folder / "sets.jsonl", lambda lines: lines[0].update(region=NAME + "x"))
    page = Page(result.folder, 1)
    assert ("Nothing in this folder is proved" in page.text, "img" in page.tags) == (True, False)


def test_another_file_is_not_overwritten(tmp_path):
    result, mine = svocert.run(problem(), log(0)), tmp_path / "page.html"
    mine.write_text("mine")
    assert (cli("report", result.folder, "--out", mine), mine.read_text()) == (2, "mine")


def test_plots_take_an_axis():
    result, axes = svocert.run(*example("spring"), steps=12), Figure().subplots(4)
    drawn = plots.bounds(result.folder, 1, axes[0]), plots.plane(result.folder, 3, "soft", axes[1])
    assert [*drawn, plots.discards(result.folder, axes[2]), plots.epsilon(result.folder, axes[3])] == list(
        axes
    )
    exact, rounded = axes[1].patches[0].get_xy(), axes[1].lines[0].get_xydata()
    assert exact.max(axis=0) == pytest.approx(rounded.max(axis=0))
    assert [bar.get_width() for bar in axes[2].patches] == pytest.approx([0.5, 1.1, 0.8])


@pytest.mark.parametrize("name", FEATURES)
def test_the_exact_sets_of_each_feature(name):
    result = run_with(name)
    region = next(iter(result.status))
    steps, reason = reference(Stored(result.folder), region, 3)
    if name in ("outliers", "a turning row"):
        assert (steps, "unions" in reason or "convex" in reason) == ([], True)
        return
    assert len(steps) == 4
    if "parameters" not in name:  # Their boxes are tighter than the corner hull.
        for exact, rounded in zip(steps, result.sets(region), strict=True):
            corners = [float(v) for v in (*exact.lower, *exact.upper)]
            assert corners == pytest.approx([*rounded.lower, *rounded.upper], abs=1e-3)


def test_the_report_says_why_there_are_no_exact_sets():
    result = run_with("outliers")
    assert "not drawn: with outliers or a fault they are unions of polytopes" in Page(result.folder).text


def test_a_continuous_faults_onset_is_drawn_up_to_the_next_sample():
    regions = {"full": {"a": (0, 0)}, "leak": {"after": "full", "a": (-1, -1)}}
    tank = svocert.Problem(
        A=[["a"]],
        C=[[1]],
        noise=["0.01"],
        initial={"lower": [7], "upper": [9]},
        regions=regions,
        time="continuous",
        sample_time="0.1",
    )
    # The leak begins at 0.25 s.
    result = svocert.run(tank, svocert.Log(tank, y=[8, 8, 8, 7.61, 6.886]))
    first, last = result.summary["regions"][1]["onset"]
    (span,) = plots.bounds(result.folder, ax=Figure().subplots()).patches
    assert (span.get_x(), span.get_x() + span.get_width()) == pytest.approx((first / 10, (last + 1) / 10))
    assert span.get_x() < 0.25 < span.get_x() + span.get_width()
    proved = svocert.check(result.folder)._valid.proved
    assert Fate.of(proved.outcomes[1], proved).onset == (first, last + 1)


def test_why_every_region_was_discarded():
    # From step 3 to 4 the output jumps by 0.9. Noise explains 0.2 of that, and the disturbance 0.1.
    result = svocert.run(problem(), log(0, 0, 0, -0.2, 0.7, 0.7))
    diagnosis = result.summary["notes"]["diagnosis"]
    (runs,) = diagnosis["samples"].values()
    used = [k for a, b in runs for k in range(a, b + 1)]
    assert (len(used), used[-1]) == (2, 4)
    assert (
        svocert.run(
            problem(), log(*(y if k in used else None for k, y in enumerate([0, 0, 0, -0.2, 0.7])))
        ).exit_status
        == 1
    )
    for kind, factor in (("noise", 4), ("disturbance", 7)):
        found = diagnosis["factors"][kind]
        assert factor / 1.011 < found["fails"] <= factor <= found["holds"] < factor * 1.011
    assert "the samples in conflict are at steps" in Page(result.folder).text


def edited(value):
    """Return notes in which every text is marked."""
    if isinstance(value, dict):
        return {
            key: item if key in ("engine", "verdict", "size") else edited(item) for key, item in value.items()
        }
    return (
        list(map(edited, value)) if isinstance(value, list) else "FORGED" if isinstance(value, str) else value
    )


@pytest.mark.parametrize("kind", ["loop", "audit", "float"])
def test_edited_notes_are_never_shown_as_proved(tmp_path, kind):
    folder = shutil.copytree(ROOT / "tests" / "formats" / "1" / kind, tmp_path / kind)
    checked = Page(folder).text.partition("Not checked")[0]

    def forge(summary):
        for entry in (summary, *summary["regions"]):
            entry["notes"] = edited(entry.get("notes", {})) | {"warnings": ["FORGED"], "stopped": "FORGED"}

    edit_json(folder / "summary.json", forge)
    before, _, after = Page(folder).text.partition("Not checked")
    assert (before, "FORGED" in after) == (checked, True)
