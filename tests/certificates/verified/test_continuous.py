"""The two checkers on continuous plants: remainders, and faults that set in between samples."""

import shutil
from fractions import Fraction

import pytest
from second_checker import program, prove_both, verified
from support import ROOT, edit_lines, first, read_lines
from valve import CONTINUOUS_FAULTS, VALVE, continuous_fault

import svocert
from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import dot

pytestmark = pytest.mark.skipif(program() is None, reason="svocert-verified is not built; run make verify")


@pytest.mark.parametrize(
    ("parameters", "named"), [("constant", "parameters as states"), ("varying", "rounds of looking back")]
)
def test_a_continuous_plant_that_is_made_linear_is_not_covered(parameters, named):
    plant = VALVE | {"regions": {"open": {"g": ("0.9", 1)}}, "sample_time": "0.25", "parameters": parameters}
    problem = svocert.Problem(**plant)
    done = svocert.run(problem, svocert.simulate(problem, {"g": 1}, steps=6), witness=False, smooth=True)
    status, said = verified(done.folder)
    assert status == 3 and said.startswith("NOT CHECKED") and named in said


@pytest.mark.parametrize(
    ("changes", "events"),
    [
        ({"outliers": {"count": 1, "window": 6}}, {}),
        (
            {"regions": {"open": {"g": (1, 1)}, "stuck": {"g": (0, "0.2"), "after": "open"}}},
            {"onset": 2, "then": {"g": "0.1"}},
        ),
    ],
)
def test_nor_is_it_refused_if_it_has_cases(changes, events):
    plant = VALVE | {"regions": {"open": {"g": ("0.9", 1)}}, "sample_time": "0.25", "parameters": "constant"}
    problem = svocert.Problem(**plant | changes)
    log = svocert.simulate(problem, {"g": 1}, steps=10, amplitude=3, **events)
    done = svocert.run(problem, log, witness=False)
    status, said = verified(done.folder)
    assert status == 3 and said.startswith("NOT CHECKED") and "parameters as states" in said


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
def test_a_fault_of_format_2_falls_on_a_sample_and_cannot_be_relabelled(tmp_path, kind):
    shutil.copytree(ROOT / "tests" / "formats" / "2" / kind, tmp_path, dirs_exist_ok=True)
    said = verified(tmp_path)[1]
    assert said.startswith("VERIFIED") and "assumed to fall on a sample" in said and "any instant" not in said
    edit_lines(tmp_path / "certificate.jsonl", lambda records: records[0].update(format=3))
    assert_both_refuse(tmp_path, "a move has no enclosure")
