"""The two checkers count alike the outliers that groups of samples can hold, and agree on which samples are sure."""

import json
import shutil
from functools import cache
from random import Random

import pytest
from second_checker import program, prove_both
from support import first, read_lines

import svocert
from certificates.checker.base.errors import Rejected

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")

STEPS = 14
BUDGETS = [(1, 4, (5,)), (2, 5, (2, 5, 11))]
"""The count, the window, and the samples that are outliers."""


@cache
def run(count, window, outliers):
    """Observe x(k + 1) = d(k) in [−1, 1]. A sample is 0, which puts x in [−1/4, 1/4], or else 9."""
    problem = svocert.Problem(
        A=[[0]],
        L=[[1]],
        C=[[1]],
        disturbance=[1],
        noise=["1/4"],
        initial={"lower": [-1], "upper": [1]},
        outliers={"count": count, "window": window},
    )
    log = svocert.Log(problem, y=[9 * (k in outliers) for k in range(STEPS)])
    done = svocert.run(problem, log, diagnose=False, witness=False)
    assert done.summary["regions"][0]["outliers"] == list(outliers)
    return done


def both_accept(budget, fact, folder):
    """Give the run a round with this one fact."""
    shutil.copytree(run(*budget).folder, folder, dirs_exist_ok=True)
    (folder / "smoothed.jsonl").touch()
    *records, closing, last = read_lines(folder / "certificate.jsonl")
    region = {"region": first(records, "cells")["region"]}
    records += [
        region | {"back_from": [[2, 2]] * STEPS},
        region | {"cell": 0, "facts": [fact]},
        closing,
        last,
    ]
    (folder / "certificate.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    try:
        return bool(prove_both(folder))
    except Rejected:
        return False


@pytest.mark.parametrize(
    ("budget", "sure"), list(zip(BUDGETS, [{2, 3, 4, 6, 7, 8}, {1, 3, 4, 6}], strict=True))
)
def test_a_sample_is_sure_if_its_window_is_full_and_it_is_no_outlier_itself(budget, sure, tmp_path):
    def by_its_strip(k):
        if k in budget[2]:
            return [k, 1, -8.75, [], [["combine", [1, 1]]]]
        return [k, 0, 0.25, [], [["combine", [0, 1]]]]

    assert {k for k in range(STEPS) if both_accept(budget, by_its_strip(k), tmp_path)} == sure


@pytest.mark.parametrize("budget", BUDGETS)
def test_random_groups_get_one_verdict_from_both(budget, tmp_path):
    rng, plain, accepted = Random(0), [0, 0, 2, [], []], 0
    for _ in range(100):
        # A few samples lie beyond the log, and a few come twice.
        groups = [
            [rng.choices(range(STEPS + 3), k=rng.randint(1, 2)), plain] for _ in range(rng.randint(1, 4))
        ]
        accepted += both_accept(budget, {"groups": groups}, tmp_path)
    assert 0 < accepted < 100
