"""The planar observer of a case: its short facts are valid, few, and lose next to nothing."""

import json
from pathlib import Path
from random import Random

import numpy as np
import pytest

import svocert
from float_impl.plane import digits, polygon

SPRING = {"A": [["0.99", "0.05"], ["-0.05", "0.96"]], "B": [[0], [1]], "L": [[0], [1]], "C": [[1, 0]]}
SPRING |= {"noise": ["0.25"], "disturbance": ["0.03"], "initial": {"lower": [-1, -1], "upper": [1, 1]}}
SPRING |= {"outliers": {"count": 2, "window": 20}}
VARIANTS = {
    "plain": {},
    "slanted sensors": {"C": [["1/3", "1/7"], ["-1/3", 1]], "noise": ["0.1", "0.3"]},
    "precise sensor": {"noise": ["1e-7"]},
    "perfect sensor": {"noise": [0]},
    "no disturbance": {"disturbance": [0]},
    "undisturbed bias": {"A": [[1, 0], [0, "0.8"]], "C": [[1, 1]]},
    "singular": {"A": [["0.5", "0.5"], ["0.25", "0.25"]]},
    "far away": {"A": [[1, "0.05"], [0, "0.9"]], "initial": {"lower": [10**8, -1], "upper": [10**8 + 1, 1]}},
    "uneven units": {"A": [["0.99", "5e-9"], ["-5e5", "0.96"]], "B": [[0], ["1e7"]], "L": [[0], ["1e7"]]},
    "continuous": {"A": [[0, 1], [-3, "-0.6"]], "time": "continuous", "sample_time": "0.1"},
}


def lines(result, name):
    return [json.loads(line) for line in (Path(result.folder) / name).read_text().splitlines()]


def spiked_run(**changes):
    problem = svocert.Problem(**SPRING | changes)
    log = svocert.simulate(problem, {}, steps=24, outliers=[12], seed=1)
    result = svocert.run(problem, log, witness=False)
    assert result.summary["notes"]["certificate"] == "valid"
    assert result.summary["regions"][0]["true_states_inside"] == 24
    return result


def widths(result):
    return np.array([np.subtract(own["upper"], own["lower"]) for own in lines(result, "sets.jsonl")])


@pytest.mark.parametrize("variant", VARIANTS)
def test_short_facts_are_valid_and_as_tight_as_plain_ones(variant, monkeypatch):
    short = widths(spiked_run(**VARIANTS[variant]))
    monkeypatch.setattr(digits.Allowance, "of", lambda *_: None)
    plain = widths(spiked_run(**VARIANTS[variant]))
    assert (short <= plain * (1 + 2e-5) + 1e-12).all()


def test_a_case_states_only_what_is_used():
    cells = [own["cells"][0] for own in lines(spiked_run(), "certificate.jsonl") if "cells" in own][1:]
    dead = [case for cell in cells for case in cell["cases"] if case.get("empty")]
    assert dead and all(len(case["facts"]) == 1 for case in dead)
    merges = [(cell, merge) for cell in cells for merge in cell.get("merges", [])]
    assert len(merges) > 20
    for cell, merge in merges:
        alive = [case for case in cell["cases"] if not case.get("empty")]
        assert all([c for c, _, _ in alive[i]["facts"]][4:] == merge["H"][4:] for i in merge["members"])
        assert all(type(entry) is int for c in merge["H"][4:] for entry in c)


def test_short_numbers_keep_to_their_loss():
    rng = Random(0)
    for _ in range(2000):
        value, loss = rng.uniform(-1, 1) * 10 ** rng.randint(-20, 20), 10 ** rng.uniform(-20, 20)
        assert value <= digits.above(value, loss) <= value + 2 * loss
        assert abs(digits.multiplier(abs(value), 3.0, loss) - abs(value)) * 3 <= loss
    assert [digits.above(1.23412, 2e-3), digits.above(-7.9, 1.0), digits.above(0.1, 0.0)] == [1.235, -7, 0.1]
    assert type(digits.written(2.0**53)) is int and type(digits.written(2.0**54)) is float


def test_only_a_negligible_edge_is_left_out():
    chamfered = [(0.0, 0.0), (1.0, 0.0), (1.0, 0.999), (0.999, 1.0), (0.0, 1.0)]
    assert polygon.thin(chamfered, 9, lambda cx, cy: 1e-3 * (abs(cx) + abs(cy))) == [0, 1, 2, 4]
    assert polygon.thin(chamfered, 9, lambda cx, cy: 1e-4 * (abs(cx) + abs(cy))) == [0, 1, 2, 3, 4]
    assert polygon.thin([(0.0, 0.0), (4.0, 0.0), (2.0, 0.1)], 9, lambda cx, cy: 1.0) == [0, 1, 2]
