"""`check --verified` holds the two checkers' claims and hypotheses against each other."""

import json
import subprocess
from functools import cache

import pytest
from second_checker import program

import svocert
from certificates.checker.folder import prove
from svocert._verify import verified as runner
from svocert._verify.agreement import unconfirmed

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")

LEAK = {"A": [["g"]], "B": [[1]], "C": [[1]], "noise": ["0.1"], "initial": {"lower": [-1], "upper": [1]}}
REGIONS = {"regions": {"low": {"g": ("0.4", "0.6")}, "high": {"g": ("0.9", 1)}}, "parameters": "constant"}


@cache
def run():
    problem = svocert.Problem(**LEAK | REGIONS)
    return svocert.run(problem, svocert.Log(problem, u=[1, 1, 1, 0], y=[0, 1, "1.5", "1.75"]), diagnose=False)


def report(folder):
    return json.loads(subprocess.run([program(), "--json", folder], capture_output=True, check=False).stdout)


def test_a_bound_that_uses_no_output_assumes_nothing_of_them():
    problem = svocert.Problem(**LEAK | {"A": [["0.5"]], "outliers": {"count": 1, "window": 5}})
    done = svocert.run(problem, svocert.Log(problem, u=[1, 1, 0], y=[0, 1, "1.5"]), diagnose=False)
    assert report(done.folder)["regions"][0]["bounds"]["outputs"] == [None]
    result = svocert.check(done.folder, verified=True)
    assert (
        result.exit_status == 0 and "|u1| <= 1" in result.verified.text and "|y1|" not in result.verified.text
    )


@pytest.mark.parametrize(
    ("place", "value", "named"),
    [
        (("hypotheses", "noise"), [["-1/20", "1/20"]], "noise"),
        (("hypotheses", "samples"), 3, "samples"),
        (("hypotheses", "something new"), True, "something new"),
        (("regions", 1, "discarded_at"), None, "Discarded of high"),
        (("regions", 0, "explained"), False, "Explained of low"),
        (("regions", 0, "last_box"), [["-9", "9"]], "Contained of low"),
        (("regions", 0, "ranges"), [["2/5", "3/5"]], "ParameterRange of low"),
        (("regions", 0, "attained"), [], "ParameterRange of low"),
        (("regions", 0, "bounds"), None, "BoundedStates of low"),
        (("regions", 0, "bounds", "states"), ["1000"], "BoundedStates of low"),
        (("regions", 0, "bounds", "inputs"), ["1/2"], "BoundedStates of low"),
        (("regions", 0, "bounds", "outputs"), ["1"], "BoundedStates of low"),
        (("regions", 0, "norm_A"), "2", "PrintedCondition of low"),
    ],
)
def test_a_claim_that_is_not_confirmed_keeps_the_status_from_0(place, value, named, monkeypatch):
    said = parent = report(run().folder)
    assert unconfirmed(prove(run().folder), said) == []
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    monkeypatch.setattr(runner, "_run", lambda folder: (0, json.dumps(said)))
    result = svocert.check(run().folder, verified=True)
    assert result.exit_status == 3 and named in result.verified.text.splitlines()[-1]
