"""The printed theorem names every hypothesis in force, and no other."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from small_proofs import run, statement

from certificates.checker.findings import hypotheses
from certificates.checker.findings.claims import Conclusions, Discarded
from certificates.checker.findings.theorem import theorem as in_words

HELD = "are held from each sample to the next: they change only at the samples"


def theorem(statement, samples, covers_plant, constant=()):
    shared = hypotheses.of_a_run(statement, samples, covers_plant)
    discards = [Discarded(name, (*shared, hypotheses.CONSTANT), 1, True) for name in constant]
    return in_words(Conclusions(shared, discards))


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        ({}, HELD, "never change"),
        ({"constant": True}, "(p, q) lie in one region, and never change", HELD),
        ({"period": F(0)}, "may change from step to step", "held"),
        ({"parameters": []}, "in between; - the disturbance is held from each sample", "parameters"),
        ({"free": True}, "may vary between samples", "disturbance is held"),
        ({"rate": 2}, "set 2 times, evenly, in each period", "once"),
        ({}, "set once in each period", "NOT"),
        (
            {"inputs": 0},
            "0 to 2 are consecutive, with none dropped or repeated; - they were taken exactly 1/2 apart",
            "inputs",
        ),
        ({"plant": None, "disturbance": []}, "matrices come with each sample", "disturbance"),
        ({"noise": [F(2, 3)] * 8}, "±(0.666666666666, 0.6", "others"),
        ({"noise": [F(1)] * 9}, "±(1, 1, 1, 1, 1, 1, 1, 1, and the statement's others)", "NOT"),
    ],
)
def test_hypotheses(changes, said, unsaid):
    text = " ".join(theorem(replace(statement(), **changes), 3, True))
    assert said in text
    assert unsaid not in text


def test_the_findings_carry_it(tmp_path):
    assert run(tmp_path)["theorem"][-1].endswith("no such trajectory exists.")
    assert "NOT the continuous plant" in theorem(statement(), 1, False)[1]


def test_ranges_times_and_the_monitors_hypothesis():
    ranges = {"noise": [F(1), F(2), F(0)], "noise_centre": [F(3), F(0), F(1, 3)], "period": None}
    lines = theorem(replace(statement(), **ranges), 5, True, ["K1"])
    assert "- the noise on each measurement is within [2, 4], [-2, 2], [1/3, 1/3];" in lines
    assert lines[-2] == "- for the monitor's discard of K1, the parameters never change."
    assert lines[-4:-2] == [
        "- the samples 0 to 4 show every change of the inputs;",
        "- they were taken exactly at their times;",
    ]
