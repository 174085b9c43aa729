"""The rules for cases and for a fit. Each edit must be refused."""

import json
import shutil
from functools import cache

import pytest
from small_proofs import STATEMENT
from support import edit_json, edit_lines, first, rejection

import svocert
from certificates.checker.base.errors import Rejected
from certificates.checker.base.statement import Outliers
from certificates.checker.folder import replay
from certificates.checker.rules.cases import Label, branches, common


def test_the_branches():
    budget, one = Outliers(1, 5), Label(frozenset({3}))
    assert list(branches(one, 7, False, budget)) == [one]
    assert list(branches(one, 8, False, budget)) == [one, Label(frozenset({3, 8}))]
    assert list(branches(Label(), 0, True, None)) == [Label()]
    assert [label.onset for label in branches(Label(), 1, True, budget)] == [None, None, (0, 0), (0, 0)]
    assert list(branches(Label(onset=(1, 2)), 7, True, None)) == [Label(onset=(1, 2))]


def test_what_labels_have_in_common():
    labels = [Label(frozenset({1, 2}), (3, 4)), Label(frozenset({2}), (1, 2))]
    assert common(labels) == Label(frozenset({2}), (1, 4))
    assert common([*labels, Label(frozenset({2}))]) == Label(frozenset({2}))


@cache
def run(kind):
    plant = {"A": [["0.5"]], "B": [["g"]], "L": [[1]], "C": [[1]], "noise": ["0.02"], "disturbance": ["0.02"]}
    plant |= {"initial": {"lower": [-1], "upper": [1]}}
    if kind == "fit":
        problem = svocert.Problem(**plant, regions={"a": {"g": 1}, "b": {"g": 3}})
        return svocert.fit(problem, svocert.Log(problem, u=[1, 0, 0], y=[0, 1, 1]))
    regions = {"healthy": {"g": (1, 1)}, "weak": {"after": "healthy", "g": ("0.4", "0.5")}}
    problem = svocert.Problem(
        **plant, regions=regions, outliers={"count": 1, "window": 6}, parameters="constant"
    )
    log = svocert.simulate(
        problem, {"g": 1}, steps=14, outliers=[2], onset=7, then={"g": "0.45"}, amplitude=9
    )
    result = svocert.run(problem, log, effort=0.2)
    assert result.status == {"healthy": "discarded", "weak": "explained"}
    return result


def steps(records):
    return [record for record in records if record.get("region") == "weak" and "cells" in record]


def cells(records):
    return [cell for record in steps(records) for cell in record["cells"]]


def merge(records):
    return first(cells(records), "merges")["merges"][0]


def dropped(records):
    return first([case for cell in cells(records) for case in cell["cases"] if case], "empty")


def witness(records):
    return records[-2]["witness"]


def statement(records):
    return records[0]["statement"]


def merge_healthy_and_failed(records):
    cell = cells(records)[8]
    cell["merges"] = [
        {
            "members": list(range(sum("empty" not in case for case in cell["cases"]))),
            "H": [],
            "h": [],
            "facts": [],
        }
    ]


UNDECIDED = {"stage": "after", "H": [], "h": [], "verdict": "undecided"}
MAIN, BELOW = "certificate.jsonl", "below-certificate.jsonl"
EDITS = [
    ("cases", MAIN, lambda r: cells(r)[0]["cases"].pop(), "cases must be a list of 2"),
    ("cases", MAIN, lambda r: cells(r)[0]["cases"].__setitem__(1, None), "left out"),
    ("cases", MAIN, lambda r: cells(r)[-1]["cases"].__setitem__(0, None), "expected a record with: about"),
    ("cases", MAIN, lambda r: cells(r)[5]["cases"].__setitem__(-1, None), "left out"),
    ("cases", MAIN, lambda r: cells(r)[0]["cases"][1].update(empty=True), "no contradiction"),
    ("cases", MAIN, lambda r: cells(r)[0]["cases"].reverse(), "fact "),
    ("cases", MAIN, lambda r: dropped(r)["facts"].pop(), "no contradiction"),
    (
        "cases",
        MAIN,
        lambda r: merge(r)["h"].__setitem__(0, merge(r)["h"][0] - 1e-9),
        "merged case is not proved",
    ),
    ("cases", MAIN, lambda r: merge(r).update(H=[], h=[]), "no complete box"),
    ("cases", MAIN, lambda r: merge(r).update(empty=True), "no contradiction"),
    ("cases", MAIN, lambda r: merge(r).update(facts=[[[0], -1, []]]), "below what its proof gives"),
    ("cases", MAIN, lambda r: merge(r)["members"].append(99), "there is not"),
    ("cases", MAIN, lambda r: merge(r).update(members=[]), "move by one model"),
    *(
        (
            "cases",
            MAIN,
            lambda r, k=k: steps(r)[k].update(earlier={"slices": 1, "unverified": []}),
            "unknown key",
        )
        for k in (0, 1)
    ),
    ("cases", MAIN, merge_healthy_and_failed, "move by one model"),
    ("cases", MAIN, lambda r: statement(r)["outliers"].update(count=2), "cases must be"),
    ("cases", MAIN, lambda r: statement(r)["outliers"].update(window=1), "cases must be"),
    ("cases", MAIN, lambda r: statement(r).update(after={"weak": "weak"}), "no fault itself"),
    ("cases", MAIN, lambda r: statement(r).update(after={"weak": "other"}), "no fault itself"),
    ("cases", MAIN, lambda r: witness(r).update(outliers=[]), "does not explain sample 2"),
    ("cases", MAIN, lambda r: witness(r).update(outliers=[2, 7]), "too many outliers"),
    ("cases", MAIN, lambda r: witness(r).update(onset=8), "leaves the region|may not vary"),
    ("cases", MAIN, lambda r: witness(r).update(onset=6), "leaves the region|may not vary"),
    ("cases", MAIN, lambda r: witness(r).pop("onset"), "leaves the region|may not vary"),
    ("cases", MAIN, lambda r: witness(r)["p"].__setitem__(-1, ["2/5"]), "may not vary"),
    ("fit", MAIN, lambda r: r[-1]["fit"].update(fails=r[-1]["fit"]["holds"]), "smaller factor"),
    ("fit", MAIN, lambda r: r[-1]["fit"].update(bound="noise"), "smaller factor"),
    ("fit", MAIN, lambda r: r[-1]["fit"].update(bound="disturbance"), "smaller factor"),
    ("cases", MAIN, lambda r: statement(r).update(after=["weak"]), "must name a region"),
    ("cases", MAIN, lambda r: first(r, "cells").update(claims=[UNDECIDED]), "complete is True"),
    ("fit", MAIN, lambda r: r[-1]["fit"].update(bound="all"), "must be noise"),
    ("fit", MAIN, lambda r: r[-1]["fit"].update(region="c"), "must name a region"),
    ("fit", MAIN, lambda r: r[-1]["fit"].update(holds=0), "above 0"),
    ("fit", MAIN, lambda r: r[-1]["fit"].update(region="b"), "no witness"),
    ("fit", MAIN, lambda r: r[-3].pop("witness"), "no witness"),
    ("fit", MAIN, lambda r: r[-3]["witness"].update(onset=0), "no fault"),
    ("fit", BELOW, lambda r: r[2].update(x=[0]), "other samples"),
    (
        "fit",
        BELOW,
        lambda r: r.__setitem__(-4, {"region": r[-4]["region"], "stop": ""}),
        "does not discard every region",
    ),
]


@pytest.mark.parametrize(("kind", "name", "edit", "reason"), EDITS)
def test_edits_are_refused(kind, name, edit, reason, tmp_path):
    shutil.copytree(run(kind).folder, tmp_path / "out")
    edit_lines(tmp_path / "out" / name, edit)
    assert any(word in rejection(tmp_path / "out") for word in reason.split("|")), rejection(tmp_path / "out")


@pytest.mark.parametrize(
    ("kind", "edit"),
    [
        ("cases", lambda s: s["regions"][1].update(outliers=[2, 3])),
        ("cases", lambda s: s["regions"][1].update(onset=[0, 0])),
        ("fit", lambda s: s["fit"].update(fails=s["fit"]["holds"])),
    ],
)
def test_the_summary_says_no_more(kind, edit, tmp_path):
    shutil.copytree(run(kind).folder, tmp_path / "out")
    assert svocert.check(tmp_path / "out")
    edit_json(tmp_path / "out/summary.json", edit)
    assert "but the certificate proves" in rejection(tmp_path / "out")


def test_what_is_known():
    weak = run("cases").summary["regions"][1]
    assert (weak["outliers"], weak["after"]) == ([2], "healthy") and weak["onset"][0] <= 7 <= weak["onset"][1]


def fault_proof(folder, left_out_at=None, discard=True, y=(0, 1, 1)):
    """x⁺ = g·u with u = 1 and y = x. Region R has g = 0, and its fault F has g = 1; so 0 ≤ x ≤ 1."""
    plant = {"terms": [[[0, 0, 0]], [[0, 1, 0]]], "output": [[1, 0]]}
    own = STATEMENT | {"disturbance": [], "noise": [0], "initial": {"vertices": [[0]]}, "plant": plant}
    own |= {"regions": [["R", [[0, 0]]], ["F", [[1, 1]]]], "after": {"F": "R"}}
    records = [
        {"format": 2, "memory": 1, "statement": own},
        {"start": [[[c], 0, [["vertices"]]] for c in (1, -1)]},
    ]
    box, sets = {"facts": [[[1], 1, [["carry", []]]], [[-1], 0, [["carry", []]]]]}, []
    contradiction = {"facts": [[[0], -1, [["combine", [1, 1]], ["carry", []]]]], "empty": True}
    for k in range(3):
        cases = [box if k else {"facts": []}] * (k + 1)
        living = {"R": contradiction if discard and k == 1 else cases[0]} if k < 2 or not discard else {}
        living["F"] = {"cases": [None, *cases[1:]] if k == left_out_at else cases}
        records += [
            {"k": k, "u": [1], "y": [y[k]]},
            *({"region": r, "cells": [c]} for r, c in living.items()),
        ]
        sets += [
            {"region": r, "k": k, "H": [], "h": [], "lower": [0], "upper": [1]}
            for r, cell in living.items()
            if "empty" not in cell
        ]
    records += [{"region": r, "epsilon": [0, 0], "boundedness": None} for r in "RF"]
    for name, lines in (("certificate", [*records, {"end": 3, "whole_log": True}]), ("sets", sets)):
        (folder / f"{name}.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return replay(folder)["regions"][1]


def test_the_healthy_case_may_be_left_out_only_after_its_regions_discard(tmp_path):
    assert fault_proof(tmp_path)["onset"] is None
    assert fault_proof(tmp_path, left_out_at=2)["onset"] == [0, 1]
    assert "outliers" not in fault_proof(tmp_path)
    for options in ({"left_out_at": 1}, {"left_out_at": 2, "discard": False}):
        with pytest.raises(Rejected, match="left out"):
            fault_proof(tmp_path, **options)


def test_a_sample_with_one_output_measured_may_still_be_an_outlier():
    plant = {"A": [[1]], "C": [[1], [1]], "noise": [1, 1], "initial": {"lower": [-1], "upper": [1]}}
    problem = svocert.Problem(**plant, outliers={"count": 1, "window": 3})
    result = svocert.run(problem, svocert.Log(problem, y=[[0, 0], [None, 9], [None, None]]), witness=False)
    assert replay(result.folder)["regions"][0]["outliers"] == [1]
