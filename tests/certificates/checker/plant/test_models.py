"""The rules for ratios, outputs with a parameter, cited expansions and the sieve. Each edit must be refused."""

import math
import shutil
from fractions import Fraction as F
from functools import cache
from pathlib import Path

import pytest
from small_proofs import S, intervals, region
from support import edit_lines, first, rejection

import svocert
from certificates.checker.base.errors import Rejected
from certificates.checker.base.polynomials import size, value
from certificates.checker.base.proofs import Fact, Proof
from certificates.checker.base.statement import Features, Interval
from certificates.checker.plant.features import chart, hull, series
from certificates.checker.rules.frames import Frame
from certificates.checker.rules.sieve import holds_all, refute, sift

ONE = {(0,): F(1)}


def test_the_hull_of_a_reciprocal_is_its_ends_and_that_of_a_square_holds_its_least():
    assert hull(Features([ONE], {(1,): F(1)}), [Interval(F(2), F(4))]) == [[F(1, 2)], [F(1, 4)]]
    assert hull(Features([{(2,): F(1)}], ONE), [Interval(F(-1), F(2))]) == [[1], [-2], [4]]
    bell = hull(Features([ONE], {(0,): F(1), (2,): F(1)}), [Interval(F(-2), F(2))])
    assert (min(bell), max(bell)) == ([F(1, 5)], [1])


@pytest.mark.parametrize(
    "denominator", [{(1,): F(1)}, {(2,): F(1)}, {(0,): F(-2), (2,): F(1)}, {(0,): F(-2), (1,): F(1)}]
)
def test_a_denominator_that_can_be_zero(denominator):
    with pytest.raises(Rejected, match="can be zero"):
        hull(Features([ONE], denominator), [Interval(F(-1), F(2))])


def test_a_reciprocal_is_charted_only_away_from_zero():
    features = Features([ONE], {(1,): F(1)})
    assert chart(features, [Interval(F(-4), F(-2))]) == [(F(-1, 2), F(-1, 4))]
    with pytest.raises(Rejected, match="can be zero"):
        chart(features, [Interval(F(0), F(2))])


def test_a_series_holds_the_ratio_and_is_tight():
    features, time = Features([ONE], {(0,): F(3), (1,): F(1)}), Interval(F(2), F(2))
    _, (T, error) = series(features, [Interval(F(-1), F(1)), time], 3)
    assert error == max(abs(2 / (3 + d) - value(T, [d])) for d in (F(-1), F(0), F(1, 2), F(1)))
    with pytest.raises(Rejected, match="changes too much"):
        series(features, [Interval(F(-3), F(1)), time], 3)


@cache
def timed_run():
    problem = svocert.Problem(
        A=[[0, 1], ["-4*g", -1]],
        B=[[0], [1]],
        C=[["g", 0]],
        time="continuous",
        sample_time="log",
        noise=["0.01"],
        initial={"center": [0, 0], "generators": [[1, 0], [1, 1]]},
        constraints={"upper": [50, 50]},
        regions={"R": {"g": ("0.5", 2)}},
    )
    result = svocert.run(problem, svocert.simulate(problem, {"g": 1}, steps=4, amplitude=30), effort=0.5)
    assert result.exit_status == 0
    return result


def folder_of(kind):
    """Nothing writes a sieve now. The stored one is of format 2, for three states in continuous time with 1/g."""
    return Path(__file__).with_name("sieve") if kind == "sieve" else timed_run().folder


def cells(records):
    return [cell for record in records for cell in record.get("cells", [])]


def parts(records):
    return [part for cell in cells(records) for own in cell.get("sieve", []) for part in own or []]


def refuted(records):
    return first(parts(records), "refutation")


def drop_a_part(records):
    next(own for cell in cells(records) for own in cell.get("sieve", []) if own).pop()


def move_a_refutation(records):
    stays = next(part for part in parts(records) if "refutation" not in part)
    stays |= {key: refuted(records)[key] for key in ("refutation", "enclosure")}


def shrink_around(records):
    around = first(cells(records), "around")["around"]
    ((low, high),) = around["box"]
    around["box"] = [[low, str((F(low) + F(high)) / 2)]]


def sift_irregular_steps(records):
    records[0]["statement"]["constant"] = True
    cells(records)[1]["sieve"] = [None]


def own_step(records):
    return first(cells(records), "enclosure")["enclosure"]


def measured(records):
    return cells(records)[1]["derived"][0]


def scaled(M, factor):
    M[:] = [[v * factor for v in row] for row in M]


def closing(records):
    return records[-2]["witness"]


def features(records):
    return records[0]["statement"]["plant"]["features"]


EDITS = [
    ("sieve", drop_a_part, "gap"),
    ("sieve", lambda r: first(cells(r), "sieve")["sieve"].append(None), "the sieve's boxes"),
    ("sieve", lambda r: first(r, "expansions")["expansions"][0].update(period=[1, 0]), "range of periods"),
    ("sieve", lambda r: features(r).update(denominator=[]), "can be zero"),
    ("sieve", lambda r: features(r)["denominator"].append(features(r)["denominator"][0]), "repeats a term"),
    ("sieve", move_a_refutation, "leaves its box|gap"),
    ("sieve", shrink_around, "outside the cell's new box"),
    ("sieve", lambda r: r[0]["statement"].update(constant=False), "needs constant parameters"),
    ("sieve", lambda r: refuted(r)["refutation"].__setitem__(1, 0), "must be a contradiction"),
    ("sieve", lambda r: refuted(r)["refutation"].__setitem__(0, [1, 0, 0]), "must be a contradiction"),
    ("sieve", lambda r: refuted(r)["refutation"].__setitem__(1, -1e9), "below what its proof gives"),
    ("sieve", lambda r: scaled(refuted(r)["enclosure"]["remainder"], 0.5), "too narrow"),
    ("sieve", lambda r: refuted(r)["enclosure"]["pieces"][0].update(expansion=99), "has not been made"),
    ("sieve", lambda r: refuted(r)["enclosure"]["pieces"][0]["points"].pop(), "corner values"),
    ("sieve", lambda r: refuted(r)["enclosure"]["pieces"][0]["points"].reverse(), "too narrow"),
    ("sieve", lambda r: first(cells(r), "sieve").update(empty=True), "no contradiction"),
    (
        "sieve",
        lambda r: first(r, "expansions")["expansions"][0].update(period=["1/5", "1/5"]),
        "leaves its expansion",
    ),
    ("sieve", lambda r: first(r, "expansions")["expansions"][0].update(degree=1), "too narrow"),
    ("times", lambda r: r[4].update(t=str(F(r[4]["t"]) * F(1001, 1000))), "too narrow"),
    ("times", lambda r: scaled(first(cells(r), "enclosure")["enclosure"]["remainder"], 0.9), "too narrow"),
    ("times", lambda r: first(cells(r), "enclosure")["enclosure"].update(degree=2), "control points must be"),
    (
        "times",
        lambda r: first(cells(r), "enclosure")["enclosure"]["pieces"][0].pop("expansion"),
        "too narrow",
    ),
    ("times", sift_irregular_steps, "one model for all steps"),
    ("times", lambda r: r[4].update(t=-1), "backwards"),
    ("times", lambda r: r[4].pop("t"), "expected a record"),
    ("times", lambda r: cells(r)[1].pop("enclosure"), "it must"),
    ("times", lambda r: scaled(own_step(r)["remainder"], 0.5), "too narrow"),
    (
        "times",
        lambda r: measured(r).__setitem__(1, math.nextafter(float(F(measured(r)[1])), -math.inf)),
        "below what",
    ),
    ("times", lambda r: measured(r)[2][0][2].pop(), "one for each vertex"),
    ("times", lambda r: measured(r)[2][0][2].__setitem__(0, -1), "negative"),
    ("times", lambda r: measured(r)[2][0].__setitem__(1, 2), "needs a measurement"),
    ("times", lambda r: r[1]["start"][2].__setitem__(1, "199/100"), "below what"),
    ("times", lambda r: closing(r)["weights"].__setitem__(0, "1/7"), "outside the initial set"),
    (
        "times",
        lambda r: r[0]["statement"]["plant"]["output_terms"][0][0].__setitem__(0, "1/2"),
        "below what|residual",
    ),
]


@pytest.mark.parametrize(("kind", "edit", "reason"), EDITS)
def test_edits_are_refused(kind, edit, reason, tmp_path):
    shutil.copytree(folder_of(kind), tmp_path / "out")
    edit_lines(tmp_path / "out/certificate.jsonl", edit)
    assert any(word in rejection(tmp_path / "out") for word in reason.split("|")), rejection(tmp_path / "out")


def test_a_halved_box_still_has_its_whole_range_in_the_hull():
    # 1/(1 + p²) on [−2, 3]: the denominator's middle control point is negative.
    points = hull(Features([ONE], {(0,): F(1), (2,): F(1)}), [Interval(F(-2), F(3))])
    assert (
        min(points) == [F(1, 10)]
        and [1] <= max(points) <= [2]
        and [F(1, 5)] in points
        and [F(4, 5)] in points
    )


def test_a_polynomials_size_and_a_ratios_value():
    assert size({(0,): F(1), (1,): F(-2)}) == 3
    ratio = Features([ONE], {(1,): F(2)})
    assert ratio.at([F(3)]) == [F(1, 6)]
    with pytest.raises(Rejected, match="can be zero"):
        ratio.at([F(0)])


def test_a_negative_denominator_has_its_series_too():
    features, time = Features([ONE], {(0,): F(-3), (1,): F(1)}), Interval(F(1), F(1))
    _, (T, error) = series(features, [Interval(F(-1), F(1)), time], 2)
    assert error == abs(F(-1, 2) - value(T, [F(1)])) > 0


def test_every_side_of_every_box_must_be_held():
    around = [Interval(F(0), F(1))] * 2
    holds_all(around, [around])
    with pytest.raises(Rejected, match="outside the cell's new box"):
        holds_all(around, [[around[0], Interval(F(0), F(2))]])


def test_a_refutation_needs_its_whole_bound_and_an_untested_box_stays():
    with pytest.raises(Rejected, match="below what its proof gives"):
        refute([Frame([], [1.0, 1.0])], None, Fact((0.0,), -1e-300, Proof([], None)))
    assert sift(["box"], [], [None], None) == ["box"]


def test_one_reciprocal_that_can_be_infinite_is_enough():
    features = Features([{(0, 0): F(1)}], {(1, 1): F(1)})
    for end in (0, 1):
        with pytest.raises(Rejected, match="can be zero"):
            chart(features, [Interval(F(1), F(2)), Interval(F(-1), F(end))])


def test_the_halves_of_a_box_meet_in_its_middle():
    bell = Features([{(0, 1): F(1)}], {(0, 0): F(1), (2, 0): F(1)})  # q/(1 + p²)
    whole, left, right = (hull(bell, intervals(ends, (1, 2))) for ends in ((-3, 2), (-3, -0.5), (-0.5, 2)))
    assert whole == left + right


def test_a_cell_that_has_ended_is_not_narrowed(tmp_path):
    changes = {"0 format": 2, f"{S} constant": True, "7 cells 0 around": {"box": [["1/2", 1]]}}
    with pytest.raises(Rejected, match="the cases of a cell with a sieve"):
        region(tmp_path, changes)
