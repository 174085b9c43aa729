"""The two checkers on continuous plants: enclosures, tangents, witnesses, and faults between samples."""

import shutil
from fractions import Fraction
from functools import cache

import pytest
from second_checker import (
    OTHER_ENTRY,
    OTHER_PERIOD,
    assert_confirmed,
    assert_edit_refused,
    places,
    program,
    prove_both,
    refusals,
    scaling,
    verified,
)
from support import ROOT, edit_lines, first, read_lines
from valve import CONTINUOUS_FAULTS, VALVE, continuous_fault

import svocert
from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import dot

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")


OPEN = VALVE | {"regions": {"open": {"g": ("0.9", 1)}}, "sample_time": "0.25"}
CONSTANT, TIMED = {"parameters": "constant"}, {"sample_time": "log"}
KINDS = {
    "plain": OPEN,
    "constant": OPEN | CONSTANT,
    "free, at two rates": OPEN | {"disturbance_kind": "free", "input_time": "0.125"},
    "times": OPEN | TIMED,
    "constant, times": OPEN | CONSTANT | TIMED,
    "constant, outliers": OPEN | CONSTANT | {"outliers": {"count": 1, "window": 6}},
    "a ratio, off centre": OPEN | {"B": [["1/g"]], "disturbance": [["0.01", "0.03"]]},
}
TIMES = [0, "0.25", "0.25", "0.6", 1]  # One move takes no time.


@cache
def smoothed(kind):
    problem = svocert.Problem(**KINDS[kind])
    if "times" in kind:
        log = svocert.Log(problem, u=[1, 0, 1, 1, 0], y=[0, "0.2", "0.2", "0.35", "0.42"], t=TIMES)
    else:
        log = svocert.simulate(problem, {"g": "0.95"}, steps=5, amplitude=3)
    return svocert.run(problem, log, diagnose=False, smooth=True)


@pytest.mark.parametrize("kind", KINDS)
def test_a_smoothed_run_is_verified_from_the_differential_equation(kind, tmp_path):
    said = assert_confirmed(smoothed(kind).folder)
    assert "solves its differential equation" in said and "explains all the samples" in said
    assert ('"about"' in (smoothed(kind).folder / "certificate.jsonl").read_text()) == ("constant" in kind)

    def later_sample(records):
        scaling("t")([record for record in records if "t" in record][-1])

    for edit in (later_sample if "times" in kind else OTHER_PERIOD, OTHER_ENTRY):
        assert_edit_refused(smoothed(kind).folder, tmp_path, edit)


def holders(records, keys):
    inside = (parent[place] for parent, place in places(records))
    return [one[key] for one in inside if isinstance(one, dict) for key in keys if one.get(key)]


@pytest.mark.parametrize("keys", [("enclosure", "expansions"), ("witness", "reached")])
@pytest.mark.parametrize("kind", KINDS)
def test_random_edits_get_one_verdict_from_both(kind, keys, tmp_path):
    assert refusals(smoothed(kind).folder, lambda records: holders(records, keys), 8, tmp_path, kind)


def test_an_audit_and_a_fit_are_verified(tmp_path):
    problem = svocert.Problem(**OPEN)
    log = svocert.Log(problem, u=[1, 1, 0], y=[0, "0.2", "0.3"])
    sets = [{"k": 1, "lower": [-1], "upper": [1]}, {"k": 2, "center": ["0.3"], "shape": [["0.0001"]]}]
    results = svocert.audit(problem, log, sets), svocert.fit(problem, log)
    audit, fit = (done.folder for done in results)
    assert verified(audit)[0] == 0 and "1 proved sound, 1 proved unsound" in verified(audit)[1]
    assert "no region does" in assert_confirmed(fit)
    for folder in (audit, fit):
        for edit in (OTHER_PERIOD, OTHER_ENTRY):
            assert_edit_refused(folder, tmp_path / folder.name, edit)


def test_a_witness_whose_fault_sets_in_between_samples_is_verified(tmp_path):
    regions = {"open": {"g": (1, 1)}, "stuck": {"after": "open", "g": (0, 0)}}
    # The state is at rest at 5. It then decays for half a period, and after that for a whole one.
    plant = OPEN | {"regions": regions, "initial": {"lower": [4], "upper": [6]}}
    problem = svocert.Problem(**plant)
    log = svocert.Log(problem, u=[10] * 4, y=[5, 5, "4.412", "3.436"])
    folder = (done := svocert.run(problem, log, diagnose=False)).folder
    assert '"stuck": an admissible trajectory explains' in assert_confirmed(folder)

    def sooner(records):
        scaling("witness", "early", by="3/2")(first(records, "witness"))

    assert_edit_refused(done.folder, tmp_path, sooner)


def assert_both_refuse(folder, why):
    with pytest.raises(Rejected, match=why):
        prove_both(folder)
    status, said = verified(folder)
    assert status == 1 and said.startswith("INVALID: certificate.jsonl")


@pytest.mark.parametrize("kind", CONTINUOUS_FAULTS)
def test_a_fault_at_any_instant_is_accepted(kind):
    folder = continuous_fault(kind).folder
    assert prove_both(folder).complete
    status, said = verified(folder)
    assert status == 0 and "may set in at any instant" in said and "fall on a sample" not in said


def test_a_move_pays_for_exactly_the_remainder_of_a_continuous_plant(tmp_path):
    plant = {key: VALVE[key] for key in VALVE.keys() - {"regions"}} | {"A": [[-2]], "B": [[1]]}
    problem = svocert.Problem(**plant, sample_time="0.25")
    done = svocert.run(problem, svocert.Log(problem, u=[1, 1], y=[0, None]), witness=False)
    shutil.copytree(done.folder, tmp_path, dirs_exist_ok=True)
    start, step = (line for line in read_lines(tmp_path / "certificate.jsonl") if "cells" in line)
    ((piece,), (remainder,)) = start["enclosure"]["pieces"], start["enclosure"]["remainder"]
    ((model,),) = piece["points"]
    A, B, *L, offset = map(Fraction, model)
    sides = [Fraction(b) for _, b, _ in start["cells"][0]["facts"]]
    x, d = min(sides), [Fraction("0.02")] * len(L)
    assert sides.count(x) == 2 and A > 0
    spread = dot(map(Fraction, remainder), [x, 1, *d, 1])
    exact = A * x + B + dot(map(abs, L), d) + offset + spread
    assert spread > 0

    def claim(bound):
        facts = [*step["cells"][0]["facts"], [0, str(bound), [["move", []]]]]
        edit_lines(tmp_path / "certificate.jsonl", lambda lines: lines[5]["cells"][0].update(facts=facts))

    claim(exact)
    assert prove_both(tmp_path).complete
    claim(exact - spread / 10**9)
    assert_both_refuse(tmp_path, "below what its proof gives")


def without_onset(records):
    del first(records[::-1], "onset")["onset"]


def with_part_of_the_box(records):
    first(records, "onset")["onset"]["enclosure"]["pieces"][0]["box"][0][0] = "1/1000"


def with_onset_in_the_earlier_region(records):
    step = first(records, "onset")
    records[records.index(step) - 1]["onset"] = step["onset"]


def as_format_2(records):
    records[0]["format"] = 2


@pytest.mark.parametrize("kind", CONTINUOUS_FAULTS)
@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (without_onset, "a move has no enclosure"),
        (with_part_of_the_box, "leave a gap"),
        (with_onset_in_the_earlier_region, "unknown key"),
        (as_format_2, "unknown key"),
    ],
)
def test_the_move_of_an_onset_needs_its_own_enclosure(tmp_path, kind, edit, why):
    shutil.copytree(continuous_fault(kind).folder, tmp_path, dirs_exist_ok=True)
    edit_lines(tmp_path / "certificate.jsonl", edit)
    assert_both_refuse(tmp_path, why)


@pytest.mark.parametrize("kind", ["cases", "times"])
def test_the_corner_values_of_format_2_are_named(kind):
    status, said = verified(ROOT / "tests" / "formats" / "2" / kind)
    assert status == 3 and said.startswith("NOT CHECKED") and "corner values" in said
