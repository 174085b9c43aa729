"""The two checkers, on real runs and on random edits of them. `make verify` also gives both the other checker tests."""

import json
import random
import re
import shutil
from contextlib import suppress
from functools import cache, partial

import pytest
from hypothesis import given
from plants import runs
from second_checker import alter, places, program, prove_both, refusals, verified
from support import ROOT, cli, edit_json, edit_lines, first, read_lines
from valve import continuous_fault

import svocert
from certificates.checker.base.errors import Rejected

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")

TANK = {
    "A": [["0.9 - 0.5*g", "0.1"], ["-0.2", "0.7"]],
    "B": [[1], ["g"]],
    "L": [[1], ["1/3"]],
    "C": [[1, 0]],
    "disturbance": [["-0.01", "0.03"]],
    "noise": ["0.05"],
    "initial": {"lower": [-1, -1], "upper": [1, 1]},
    "regions": {"low": {"g": ("0.1", "0.3")}, "high": {"g": ("0.8", 1)}},
}
CHAIN = {"A": [["0.9 - 0.5*g", 0, "0.1"], ["0.2", "0.7", 0], [0, "0.3", "0.5"]], "B": [[1], [0], [0]]}
CHAIN |= {
    "L": [[1], [0], [1]],
    "C": [[1, 0, 1]],
    "initial": {"center": [0] * 3, "generators": [[1, 0], [1, 1], [0, 1]]},
}
KINDS = {
    "plain": TANK | {"D": [["0.1"]], "constraints": {"upper": [50, 50]}},
    "cells": TANK | {"parameters": "constant"},
    "looking back": TANK | CHAIN | {"parameters": "constant"},
    "constant sensor": TANK | {"C": [["1 + g", 0]], "parameters": "constant"},
    "sensor": TANK | {"C": [["1 + g", 0]]},
    "memory": TANK | CHAIN | {"regions": {"low": {"g": ("0.2", "0.2")}}},
    "every third set": TANK | CHAIN | {"regions": {"low": {"g": ("0.2", "0.2")}, "high": {"g": (1, 1)}}},
    "outliers": TANK | {"outliers": {"count": 1, "window": 4}},
    "fault": TANK | {"regions": TANK["regions"] | {"high": {"after": "low", "g": ("0.8", 1)}}},
}
CONSTANT, ONE_IN_SIX = {"parameters": "constant"}, {"outliers": {"count": 1, "window": 6}}
JOINT_CASES = {
    "constant sensor, outliers": KINDS["constant sensor"] | ONE_IN_SIX,
    "constant fault": KINDS["fault"] | CONSTANT,
    "constant fault, outliers": KINDS["fault"] | CONSTANT | ONE_IN_SIX,
}
RATIOS = {"B": [[1], ["1/g"]], "A": [["0.9 - 0.5*g/(1 + g)", "0.1"], ["-0.2", "0.7 - 0.1*g*g"]]}
RATIO_KINDS = {
    "ratios": TANK | RATIOS,
    "constant ratios": TANK | RATIOS | CONSTANT,
    "reciprocal sensor": TANK | {"C": [["1 + 0.1/g", 0]]},
    "constant reciprocal sensor": TANK | {"C": [["1 + 0.1/g", 0]]} | CONSTANT,
}
KINDS |= JOINT_CASES | RATIO_KINDS
SMOOTHED = {
    "looking back",
    "constant sensor",
    "sensor",
    "memory",
    "outliers",
    "fault",
    *JOINT_CASES,
    *RATIO_KINDS,
}


@cache
def result(kind):
    problem = svocert.Problem(**KINDS[kind])
    if "fault" in kind:
        events = {"onset": 2, "then": {"g": "0.9"}}
    else:
        events = {"outliers": [4]} if "outliers" in kind else {}
    steps = 14 if kind == "looking back" else 12 if kind in JOINT_CASES else 7
    log = svocert.simulate(problem, {"g": "0.2"}, steps=steps, amplitude=3, **events)
    every = 3 if kind == "every third set" else 1
    return svocert.run(problem, log, diagnose=False, effort=0.5, every=every, smooth=kind in SMOOTHED)


@pytest.mark.parametrize("kind", KINDS)
def test_a_discrete_plant_is_covered_in_full(kind):
    status, said = verified(result(kind).folder)
    assert (status, said.splitlines()[0]) == (0, "VERIFIED.")
    assert "continuous" not in said
    assert svocert.check(result(kind).folder, verified=True).exit_status == 0


def test_the_runs_that_are_edited_have_moves_and_steps_with_no_set():
    for kind in ("memory", "every third set"):
        assert '"move"' in (result(kind).folder / "certificate.jsonl").read_text()
    region = result("every third set").summary["regions"][0]
    assert (region["steps"], region["sets"]) == (7, 3)


def test_the_runs_that_are_edited_have_parameters_as_states_and_rounds():
    for kind in ("looking back", "constant sensor"):
        records = read_lines(result(kind).folder / "certificate.jsonl")
        assert all("about" in cell for record in records for cell in record.get("cells", []))
        assert first(records, "cell")["facts"] and first(records, "reached")["reached"]
    for kind in ("sensor", "memory"):
        assert first(read_lines(result(kind).folder / "certificate.jsonl"), "cell")["facts"]


def objects_with(key, records):
    inside = (parent[place] for parent, place in places(records))
    return [one for one in inside if isinstance(one, dict) and key in one]


def test_the_runs_that_are_edited_have_cases_with_parameters_as_states_and_groups():
    records = {kind: read_lines(result(kind).folder / "certificate.jsonl") for kind in JOINT_CASES}
    for kind, own in records.items():
        joint = [cell for cell in objects_with("cases", own) if objects_with("about", cell)]
        assert joint and first(own, "cell")["facts"]
        assert "outliers" not in kind or any("merges" in cell for cell in joint)
        assert ("fault" in kind) == (len(joint) < len(objects_with("cases", own)))
    assert result("constant sensor, outliers").summary["regions"][0]["outliers"] == [4]
    assert objects_with("groups", records["constant fault, outliers"])


def test_the_stored_sieve_is_checked():
    folder = ROOT / "tests" / "formats" / "2" / "sieve"
    assert '"refutation"' in (folder / "certificate.jsonl").read_text()
    assert verified(folder)[1].startswith("VERIFIED")


@given(runs(steps=4))
def test_random_plants(run):
    problem, log, _ = run
    done = svocert.run(problem, log, diagnose=False)
    assert verified(done.folder)[0] == (0 if done.summary["complete"] else 3)


STORED = ["1/exact", "2/exact", "2/sieve", "2/monitor"]


@pytest.mark.parametrize("kind", [*KINDS, *STORED, "continuous fault"])
def test_random_edits_get_one_verdict_from_both(kind, tmp_path):
    if kind in STORED:
        folder = ROOT / "tests" / "formats" / kind
    else:
        folder = (result(kind) if kind in KINDS else continuous_fault("period")).folder
    rng, accepted, trials = random.Random(kind), 0, 25
    assert prove_both(folder)
    for _ in range(trials):
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
        name = rng.choice(
            ["certificate.jsonl"] * 5 + ["sets.jsonl"] + ["smoothed.jsonl"] * (kind in SMOOTHED)
        )
        edit_lines(tmp_path / name, lambda records: alter(records, rng))
        with suppress(Rejected):
            accepted += bool(prove_both(tmp_path))
    assert accepted < trials / 2


@pytest.mark.parametrize("kind", sorted(SMOOTHED - {"fault"}))
def test_random_edits_of_looking_back_get_one_verdict_from_both(kind, tmp_path):
    def looking_back(records):
        return [record for record in records if record.keys() & {"back_from", "cell"}]

    assert refusals(result(kind).folder, looking_back, 10, tmp_path, kind)


@pytest.mark.parametrize("key", ["groups", "merges"])
def test_random_edits_of_groups_and_merges_get_one_verdict_from_both(key, tmp_path):
    kind = "constant fault, outliers"
    assert 0 < refusals(result(kind).folder, partial(objects_with, key), 50, tmp_path, kind) < 50


def shapes(kind):
    """Return a certificate's records, and the first and the last object in them with each set of keys."""
    records = read_lines(result(kind).folder / "certificate.jsonl")
    objects = [parent[key] for parent, key in places(records) if isinstance(parent[key], dict)]
    ends = ({frozenset(one): one for one in order}.values() for order in (objects[::-1], objects))
    return records, list({id(one): one for end in ends for one in end}.values())


@pytest.mark.parametrize("kind", ["plain", "cells", "fault", "constant sensor, outliers"])
def test_a_key_from_a_similar_record_gets_one_verdict_from_both(kind, tmp_path):
    shutil.copytree(result(kind).folder, tmp_path, dirs_exist_ok=True)
    (records, objects), refused = shapes(kind), 0
    donors = [one for other in KINDS for one in shapes(other)[1]]
    for own in objects:
        foreign = {
            key: one[key] for one in donors if one.keys() & own.keys() for key in one if key not in own
        }
        for key, value in foreign.items():
            own[key] = value
            (tmp_path / "certificate.jsonl").write_text("".join(json.dumps(line) + "\n" for line in records))
            del own[key]
            try:
                prove_both(tmp_path)
            except Rejected:
                refused += 1
    assert refused


@pytest.mark.parametrize(
    ("kind", "region", "key", "value"),
    [
        ("plain", 1, "discarded_at", None),
        ("plain", 0, "status", "discarded"),
        ("plain", 0, "upper", [0, 0]),
        ("plain", 0, "boundedness", {"proved": True, "bounds": [0.1, 0.1]}),
        ("plain", 0, "sets", 7),
        ("every third set", 0, "sets", 7),
        ("every third set", 0, "steps", 3),
        ("every third set", 0, "true_states_inside", 7),
        ("cells", 0, "parameters", {"g": [0.2, 0.2]}),
        ("cells", 0, "cells", []),
        ("cells", 0, "reached", {"g": [0.1, 0.2]}),
        ("cells", 0, "reached", {"g": [0.2, 0.3]}),
        ("cells", 1, "reached", {"g": [0.9, 0.9]}),
        ("cells", 0, "smoothed", 7),
        ("looking back", 0, "smoothed", 13),
        ("looking back", 0, "cells", [[["1/10", "3/10"]]]),
        ("looking back", 0, "parameters", {"g": [0.2, 0.2]}),
        ("outliers", 0, "outliers", [3, 4]),
        ("fault", 1, "onset", [6, 6]),
        ("fault", 1, "after", "high"),
    ],
)
def test_an_edited_summary_is_refused(tmp_path, kind, region, key, value):
    shutil.copytree(result(kind).folder, tmp_path, dirs_exist_ok=True)
    edit_json(tmp_path / "summary.json", lambda summary: summary["regions"][region].update({key: value}))
    assert verified(tmp_path) == (
        1,
        "INVALID: summary.json: the summary says what the certificate does not prove\n",
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r'"outputs": \[[^]]*\]', '"outputs": [null]'),
        (r'"outputs": \[[^]]*\]', '"other": []'),
        ('"radius"', '"radius": 1e99, "radius"'),
        ('"samples"', "samples"),
        ('"samples"', '/* */ "samples"'),
    ],
)
def test_limits_that_are_left_out_and_text_that_is_not_json(tmp_path, old, new):
    shutil.copytree(result("plain").folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "summary.json").write_text(re.sub(old, new, json.dumps(result("plain").summary), count=1))
    assert verified(tmp_path)[0] == svocert.check(tmp_path).exit_status == 1


def test_a_summary_cannot_count_smoothed_sets_that_are_gone(tmp_path):
    shutil.copytree(result("looking back").folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "smoothed.jsonl").unlink()
    assert verified(tmp_path)[0] == svocert.check(tmp_path).exit_status == 1


def test_the_bounds_are_printed_with_their_own_hypotheses():
    problem = svocert.Problem(
        A=[[2]], L=[[1]], C=[[1]], disturbance=[1], noise=[1], initial={"vertices": [[-1], [1]]}
    )
    status, said = verified((done := svocert.run(problem, svocert.Log(problem, y=[0, "-1/3", 0]))).folder)
    assert done.exit_status == 0
    assert status == 0 and "as long as |y1| <= 0.333333333333, with none of these outputs missing" in said


def test_format_1_gets_no_bounds_from_its_summary(tmp_path):
    shutil.copytree(ROOT / "tests" / "formats" / "1" / "exact", tmp_path, dirs_exist_ok=True)
    invented = {"boundedness": {"proved": True, "radius": 1e-9}}
    edit_json(tmp_path / "summary.json", lambda summary: summary["regions"][0].update(invented))
    assert verified(tmp_path)[0] == 1


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("sets.jsonl", lambda lines: lines[0].update(plant={"features": 0})),
        ("certificate.jsonl", lambda lines: lines.insert(2, {"between": 0})),
    ],
)
def test_a_stray_key_does_not_put_a_folder_out_of_scope(tmp_path, name, edit):
    shutil.copytree(result("plain").folder, tmp_path, dirs_exist_ok=True)
    edit_lines(tmp_path / name, edit)
    assert verified(tmp_path)[0] == 1


@pytest.mark.parametrize("name", ["certificate.jsonl", "sets.jsonl"])
@pytest.mark.parametrize(
    "damage", [lambda b: b[:-1], lambda b: b + b"\n", lambda b: b"", lambda b: b + b.splitlines(True)[-1]]
)
def test_damaged_files(tmp_path, name, damage):
    shutil.copytree(result("plain").folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    status, said = verified(tmp_path)
    assert status == 1 and said.startswith("INVALID")


@pytest.mark.parametrize(
    ("kind", "named"),
    [
        ("exact", None),
        ("float", "boundedness of format 1"),
        ("continuous", "boundedness of format 1"),
        ("audit", None),
        ("loop", "closed loop"),
    ],
)
def test_stored_folders_and_what_is_not_covered(kind, named):
    status, said = verified(ROOT / "tests" / "formats" / "1" / kind)
    assert status == (3 if named else 0)
    assert [named in line for line in said.splitlines() if "does not cover" in line].count(True) == bool(
        named
    )


def test_check_runs_both(tmp_path, capsys):
    shutil.copytree(result("plain").folder, tmp_path, dirs_exist_ok=True)
    assert cli("check", tmp_path, "--verified", "--json") == 0
    assert json.loads(capsys.readouterr().out)["verified"]["exit_status"] == 0
    edit_lines(tmp_path / "sets.jsonl", lambda sets: first(sets, "upper").update(upper=[-9, -9]))
    assert cli("check", tmp_path, "--verified") == 1
    assert capsys.readouterr().out.count("INVALID: sets.jsonl, line 1") == 2
