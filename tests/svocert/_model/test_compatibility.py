"""The table of what works with what is what the commands do, and what the manual says."""

import pytest
from manual import compatibility_page
from support import ROOT

import svocert
from exact.model.facts import Engine
from svocert._bank.engines import new_engine
from svocert._bank.settings import Settings
from svocert._model import compatibility as table
from svocert._model.compatibility import LIMITS, Use

PLANT = {
    "A": [["a", 0], [0, "-0.5"]],
    "B": [[1], [0]],
    "L": [[1], [1]],
    "C": [[1, 0]],
    "noise": [1],
    "disturbance": [1],
}
PLANT |= {"initial": {"lower": [-1, -1], "upper": [1, 1]}, "regions": {"R": {"a": ("-0.6", "-0.5")}}}
CONTINUOUS = {"time": "continuous", "sample_time": 1}
WITH = {
    table.OUTLIERS: {"outliers": {"count": 1, "window": 9}},
    table.FAULTS: {"regions": PLANT["regions"] | {"F": {"after": "R", "a": (0, 0)}}},
    table.CONSTANT: {"parameters": "constant"},
    table.UNCERTAIN_OUTPUTS: {"C": [["a", 0]]},
    table.SIGNALS: {"B": [["s"], [0]], "log": {"signals": ["s"]}},
    table.ROW_BOUNDS: {"noise": ["s"], "disturbance": ["s/2"], "log": {"signals": ["s"]}},
    table.DELAY: {"log": {"delay": {"u": -1}}},
    table.WRAP: {"log": {"wrap": {"y": 360}}},
    table.ONE_REGION: {},
    table.IRREGULAR: CONTINUOUS | {"sample_time": "log"},
    table.FREE: CONTINUOUS | {"disturbance_kind": "free"},
    table.CONSTRAINTS: {"constraints": {"lower": [-9, -9], "upper": [9, 9]}},
    table.NO_INPUT: {"B": None},
    table.OFF_CENTRE: {"noise": [[0, 1]]},
    table.D_OR_OFFSET: {"offset": [1, 0]},
    table.NO_BOUNDS: {"noise": [0], "disturbance": [0]},
    table.WITH_FIXED_ENLARGEMENT: {},
    table.WITH_FIRST_ORDER: CONTINUOUS,
}
OPTIONS = {
    Use.RATIONAL_ENGINE: {"engine": "exact"},
    Use.ORTHANTS: {"method": "split"},
    Use.FIXED_ENLARGEMENT: {"enlargement": "absolute:1e-9"},
    Use.FIRST_ORDER: {"sampling": "first-order"},
    Use.LOOKING_BACK: {},
    Use.SMOOTHING: {"smooth": True},
}
CONSTANT = {"parameters": "constant"}
UNCERTAIN_FAULT = {"regions": PLANT["regions"] | {"F": {"after": "R", "a": (0, "0.1")}}}


def carried_out(use, feature):
    arguments = PLANT | WITH[feature]
    if use is Use.LOOKING_BACK:
        arguments |= CONSTANT | (UNCERTAIN_FAULT if feature is table.FAULTS else {})
    if use is Use.SEPARATION and feature is not table.ONE_REGION:
        arguments["regions"] = arguments["regions"] | {"S": {"a": ("0.5", "0.6")}}
    problem = svocert.Problem(**arguments)
    columns = {"y": [0, 0]} | ({} if feature is table.NO_INPUT else {"u": [0, 0]})
    if feature in (table.SIGNALS, table.ROW_BOUNDS):
        columns["signals"] = {"s": [1, 2]}
    if feature is table.IRREGULAR:
        columns["t"] = [0, 1]
    log = svocert.Log(problem, **columns)
    if use in OPTIONS:
        return svocert.run(
            problem, log, witness=False, effort=0.2, **OPTIONS[use] | OPTIONS.get(feature.option, {})
        )
    commands = {
        Use.CROSSCHECK: lambda: svocert.crosscheck(problem, log),
        Use.AUDIT: lambda: svocert.audit(problem, log, [{"lower": [-9, -9], "upper": [9, 9]}], region="R"),
        Use.SWEEP: lambda: svocert.sweep(problem, values=[0], trials=1, steps=2, jobs=1),
        Use.SEPARATION: lambda: svocert.separate(problem, input=[[100], [100]]),
        Use.CLOSED_LOOP: lambda: svocert.design(problem, {"R": {"D": [[0]]}}, curves=False),
    }
    return commands[use]()


@pytest.mark.parametrize("use", Use, ids=lambda use: use.name)
def test_each_entry_is_what_happens_and_nothing_else_is_refused(use):
    limits = {limit.feature: limit for limit in LIMITS if limit.use is use}
    for feature in WITH:
        limit = limits.get(feature)
        if limit and limit.refused:
            with pytest.raises(svocert.InputError, match="cannot take a problem with") as refusal:
                carried_out(use, feature)
            assert limit.why in str(refusal.value)
        elif limit:
            assert limit.why in " ".join(carried_out(use, feature)._text().split())
        elif use is not Use.CLOSED_LOOP and not feature.option:
            assert carried_out(use, feature).exit_status in (0, 1, 3)


@pytest.mark.parametrize("options", [{}, {"engine": "exact"}, {"engine": "sandwich"}, {"method": "split"}])
def test_cases_are_refused_just_where_the_engine_cannot_merge(options):
    settings = Settings.read(**{"method": "hull"} | options)
    merges = (
        type(new_engine(svocert.Problem(**PLANT)._data, settings, prove=False, cases=True)).merged
        is not Engine.merged
    )
    refused = any(
        one.refused and one.feature is table.OUTLIERS and one.use in settings.uses for one in LIMITS
    )
    assert merges != refused


def test_the_page_is_made_from_the_table():
    assert (ROOT / "docs" / "reference" / "compatibility.md").read_text() == compatibility_page()


def test_a_diverging_hull_that_is_kept_is_told():
    A = [["0.5", "1+a", *[0] * 4], [0, "-1+4*a", *[0] * 4], *[[0] * 6] * 4]
    matrices = {
        "A": A,
        "C": [[1, 0, 0, 0, 0, 0]],
        "noise": [1],
        "initial": {"lower": [-1] * 6, "upper": [1] * 6},
    }
    for high, told in ((3, True), ("0.1", False)):
        problem = svocert.Problem(**matrices, regions={"R": {"a": (0, high)}})
        assert (
            "its corner hull diverges" in svocert.run(problem, svocert.Log(problem, y=[0]))._text()
        ) == told
