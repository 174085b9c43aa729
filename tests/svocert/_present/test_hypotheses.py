"""Every hypothesis of every claim is in every rendering, whichever features a problem combines."""

import html
import itertools
import re

import pytest
from support import ROOT, cli

import svocert
from certificates.checker.findings import claims
from certificates.checker.findings.hypotheses import Grammar
from svocert._present import report

PLANT = {"A": [["a"]], "B": [[1]], "L": [[1]], "C": [[1]], "noise": ["0.1"], "disturbance": ["0.1"]}
PLANT |= {"initial": {"lower": [-1], "upper": [1]}, "regions": {"R": {"a": ("-0.6", "-0.5")}}}
CONTINUOUS = {"time": "continuous", "sample_time": 1}
TIMING = {
    "discrete": ({}, []),
    "held": (CONTINUOUS, ["on time", "with the inputs", "the disturbance held"]),
    "free": (CONTINUOUS | {"disturbance_kind": "free"}, ["on time", "with the inputs"]),
    "two rates": (
        CONTINUOUS | {"input_time": "0.5"},
        ["on time", "with the inputs", "the observer's samples"],
    ),
    "irregular": (CONTINUOUS | {"sample_time": "log"}, ["on time", "with the inputs"]),
}
FEATURES = {
    "constant": ({"parameters": "constant"}, "the parameters never change"),
    "constraints": ({"constraints": {"lower": [-9], "upper": [9]}}, "the state keeps to the constraints"),
    "outliers": ({"outliers": {"count": 1, "window": 7}}, "at most 1 in any 7 samples"),
    "fault": ({"regions": PLANT["regions"] | {"F": {"after": "R", "a": (-1, -1)}}}, "a fault sets in once"),
}
COMBINATIONS = [own for count in range(5) for own in itertools.combinations(FEATURES, count)]
ALWAYS_SHOWN = (claims.Discarded, claims.Contained, claims.ParameterRange, claims.KnownOutliers, claims.Onset)
ALWAYS_SHOWN += (claims.Explained, claims.Factors, claims.Verdicts, claims.StableLoop, claims.Identified)


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(report, "figure", lambda *_, **__: report.tag("p"))
    monkeypatch.setattr(report, "panels", lambda *_: report.tag("p"))
    monkeypatch.setattr(report, "_gap", lambda *_: [])


def flat(text):
    return " ".join(text.split())


def as_text(page):
    return flat(html.unescape(re.sub("<[^>]*>", " ", page)))


def in_full(folder, capsys):
    """Return the renderings that show every claim."""
    cli("check", folder)
    svocert.report(folder, page := folder.parent / "page.html")
    return {"check": flat(capsys.readouterr().out), "report": as_text(page.read_text(encoding="utf-8"))}


def assert_nothing_is_left_out(folder, capsys, result=None):
    checked = svocert.check(folder)
    conclusions = checked._valid.proved.conclusions
    short = {"check's notebook": as_text(checked._repr_html_())}
    if result:
        short |= {"terminal": flat(result._text()), "notebook": as_text(result._repr_html_())}
    assert conclusions.every(claims.Claim)
    for claim in conclusions.every(claims.Claim):
        for hypothesis in claim.hypotheses:
            for name, text in short.items() if isinstance(claim, ALWAYS_SHOWN) else ():
                assert hypothesis.brief in text, (name, claim)
    for name, text in in_full(folder, capsys).items():
        for claim in conclusions.every(claims.Claim):
            assert [own for own in claim.hypotheses if own.words not in text] == [], (name, claim)
    return conclusions


@pytest.mark.parametrize("timing", TIMING)
def test_a_runs_hypotheses(timing, tmp_path, capsys):
    # A discrete plant takes every combination, and each other kind a quarter of them.
    first = list(TIMING).index(timing) - 1
    for features in COMBINATIONS if timing == "discrete" else COMBINATIONS[first::4]:
        arguments, said = PLANT | TIMING[timing][0], list(TIMING[timing][1])
        for feature in features:
            arguments, said = arguments | FEATURES[feature][0], [*said, FEATURES[feature][1]]
        problem = svocert.Problem(**arguments)
        log = svocert.simulate(problem, {"a": "-0.55"}, steps=2)
        result = svocert.run(problem, log, tmp_path / "out", effort=0.1)
        conclusions = assert_nothing_is_left_out(result.folder, capsys, result)
        # The checker's list is held against what was asked for, so that both cannot lack the same thing.
        text = flat(result._text())
        assert [words for words in said if words not in text] == []
        assumed = text.partition("Also assumed")[2].partition("Certificate")[0]
        assert [f for f in FEATURES if FEATURES[f][1] in assumed] == list(features)
        held = [own.brief for own in conclusions.hypotheses if own.grammar is Grammar.HELD]
        assert ("parameters" in held) == (timing != "discrete" and "constant" not in features)


@pytest.mark.parametrize("kind", ["fit", "audit", "loop", "free loop", "first-order"])
def test_other_results_hypotheses(kind, tmp_path, capsys):
    problem, out = (
        svocert.Problem(**PLANT | TIMING["free" if kind == "free loop" else "held"][0]),
        tmp_path / "out",
    )
    log = svocert.simulate(problem, {"a": "-0.55"}, steps=3)
    if "loop" in kind:
        design = svocert.design(problem, {"R": {"D": [[0]]}}, curves=False)
        for text in (flat(design._text()), as_text(design._repr_html_())):
            own = design._conclusions().every(claims.Claim)
            assert own and all(hypothesis.words in text for claim in own for hypothesis in claim.hypotheses)
        result = svocert.mmac(problem, {"a": "-0.55"}, out, design=design, duration=2)
    elif kind == "audit":
        result = svocert.audit(problem, log, [{"lower": [-9], "upper": [9]}], out)
    else:
        result = (
            svocert.fit(problem, log, out) if kind == "fit" else svocert.run(problem, log, out, sampling=kind)
        )
    assert_nothing_is_left_out(out, capsys, result)


@pytest.mark.parametrize("name", ["1/loop", "1/audit", "2/monitor", "2/cases"])
def test_a_stored_results_hypotheses(name, tmp_path, capsys):
    (tmp_path / "stored").symlink_to(ROOT / "tests" / "formats" / name)
    assert_nothing_is_left_out(tmp_path / "stored", capsys)
