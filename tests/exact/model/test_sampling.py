"""Continuous plants: the enclosure, two rates, and the paper's first-order formula."""

import itertools
import math
from fractions import Fraction as F

import msd
import numpy as np
import pytest
from support import case, edit_lines, first, needs_cases, rejection

import svocert
from exact.base.rational import Q, rational
from exact.model.sampling import Expansions, enclose
from exact.model.shape import Shape
from exact.model.vertex_models import Model
from float_impl.base.enlargement import Enlargement
from float_impl.plane.observer import PlanarObserver

PLANTS = {
    "unstable": msd.problem(("-42", "-13.5")),
    "two parameters": msd.problem(
        None, A=[[0, 1], ["-k", "-b"]], B=[[0], ["b"]], regions={"K": {"k": (1, 5), "b": (0, 1)}}
    ),
    "stiff": msd.problem((5000, 10000), A=[["-k", 1], [0, -1]], L=[[1], [1]], offset=[1, 0]),
    "very stiff": msd.problem((1, 2), A=[["-2e8", "1e8"], [0, "-k"]]),
    "fast": msd.problem((900, 910)),
    "no parameter": msd.problem((3, 3)),
    "two rates": msd.problem((1, 5), input_time="0.1"),
    "three parameters": msd.problem(
        None, A=[["-a", 1], ["-k", "-b"]], regions={"K": {"k": (1, 2), "b": (0, "0.5"), "a": (0, "0.5")}}
    ),
}


def enclosed(data, shared):
    """Enclose the region; or a cell of it, from the expansions that cells share."""
    box = data.regions[0].box
    if not shared:
        return enclose(Shape.of(data), box)
    cell = tuple((low + (high - low) / 5, low + (high - low) / 3) for low, high in box)
    return Expansions(Shape.of(data), box).enclose(cell, Q(1, 2), fine=True)


SHARED = {
    "irregular": msd.problem((1, 5), sample_time="log"),
    "two parameters": PLANTS["two parameters"],
    "two rates": PLANTS["two rates"],
}


@pytest.mark.parametrize(
    ("name", "shared"), [*((name, False) for name in PLANTS), *((name, True) for name in SHARED)]
)
def test_enclosure_holds_an_independent_exponential(name, shared):
    data = (SHARED if shared else PLANTS)[name]._data
    model, record = enclosed(data, shared)
    assert all((piece.expansion is not None) == shared for piece in record.pieces)
    degree, remainder = record.degree, np.array(record.remainder)
    for piece, share in itertools.product(record.pieces, (F(0), F(3, 10), F(1))):
        shares = [share if r % 2 == 0 else 1 - share for r, (a, b) in enumerate(piece.box) if a < b]
        p = [a + (b - a) * rational(t) for (a, b), t in zip(piece.box, shares or [0], strict=True)]
        whole, fast = (msd.flow(data.plant.at(p), F(1, 2 * m)) for m in (1, data.rate))
        inputs = [fast[:, :2] ** i * fast[:, 2] for i in reversed(range(data.rate))]
        truth = np.array(
            [[*whole[i, :2], *(column[i] for column in inputs), *whole[i, 3:]] for i in range(2)]
        )
        weights = [
            math.prod(
                math.comb(degree, i) * t**i * (1 - t) ** (degree - i)
                for i, t in zip(index, shares, strict=True)
            )
            for index in itertools.product(range(degree + 1), repeat=len(shares))
        ]
        mixed = sum(
            np.array([[msd.mp(F(v) * w) for v in row] for row in M])
            for w, M in zip(weights, piece.points, strict=True)
        )
        assert (abs(mixed - truth) <= remainder).all()
    assert remainder.max() < 0.02 * max(abs(float(v)) for M in model.vertices for row in M for v in row)


@pytest.mark.parametrize("name", PLANTS)
def test_the_checker_accepts_the_enclosure(name):
    problem = PLANTS[name]
    true = {
        key: str(low) for key, (low, _) in zip(problem.parameters, problem._data.regions[0].box, strict=True)
    }
    result = svocert.run(problem, svocert.simulate(problem, true, steps=4, noise="extreme"), witness=False)
    assert result.exit_status == 0, result.summary


@pytest.mark.parametrize("region", msd.REGIONS)
def test_no_run_loses_the_true_state(region):
    problem, (low, high) = msd.problem(region), map(F, region)
    for k, seed in itertools.product((low, high, (2 * low + high) / 3), range(3)):
        observer = svocert.Observer(problem)
        for sample in msd.log(problem, k, seed, 25 if low > 0 else 10)._samples(problem._data):
            assert observer.update(sample.y).contains(sample.x)
            observer.predict(sample.u)


def width_over_sampled_hull(region, seeds=2):
    """Return the mean ratio of box widths to those from the hull of 33 sampled models."""
    problem, (low, high), ratios = msd.problem(region), map(F, region), []
    data = problem._data
    flows = [msd.flow(data.plant.at([rational(low + (high - low) * i / 32)]), "0.5") for i in range(33)]
    vertices = tuple(tuple(tuple(rational(float(v)) for v in row) for row in M.tolist()) for M in flows)
    model = Model(vertices, tuple((Q(i - 16, 16),) for i in range(33)), data.disturbance)
    for k, seed in itertools.product((low, (low + high) / 2, high), range(seeds)):
        ours, theirs, u = (
            svocert.Observer(problem, method="hull"),
            PlanarObserver(data.initial, Enlargement(), 256),
            None,
        )
        for sample in svocert.simulate(
            problem, {"k": k}, steps=20 if low > 0 else 8, seed=seed, x0=[5, 0]
        )._samples(data):
            a, b = ours.update(sample.y), theirs.step(u and model, u, data.strips_of(sample._replace(u=())))
            ours.predict(u := sample.u)
            ratios += list((a.upper - a.lower) / np.subtract(b.upper, b.lower))
    return np.mean(ratios)


@pytest.mark.parametrize("region", msd.REGIONS)
def test_boxes_are_close_to_the_hull_of_sampled_models(region):
    assert 0.999 <= width_over_sampled_hull(region, 1) <= 1.1


@needs_cases
@pytest.mark.parametrize("engine", ["float", "exact"])
def test_msd_edge(engine):
    problem, log, expected = case("msd-edge")
    result = svocert.run(problem, log, engine=engine)
    assert (result.exit_status, result.status["K2"]) == (0, "explained")
    assert max(result.discarded_at["K1"], result.discarded_at["K3"]) <= 4
    assert all(s.contains(x) for s, x in zip(result.sets("K2"), expected["true_states"], strict=True))
    printed = svocert.run(problem, log, engine=engine, sampling="first-order")
    assert printed.discarded_at["K2"] == expected["first_order_discretisation_discards_K2_at"]


def test_first_order_sampling_discards_the_true_region_and_says_that_it_may():
    problem = msd.problem(("-13.5", "-1.65"))
    log = msd.log(problem, "-13", 0, 8)
    printed = svocert.run(problem, log, sampling="first-order")
    assert (printed.status["K"], printed.summary["regions"][0]["covers_plant"]) == ("discarded", False)
    assert svocert.check(printed.folder, problem, log).exit_status == 3
    assert svocert.run(problem, log).exit_status == svocert.crosscheck(problem, log).exit_status == 0


def test_sampled_input_and_disturbance_matrices_depend_on_the_parameter():
    model, _ = enclose(Shape.of(data := msd.problem((1, 5))._data), data.regions[0].box)
    assert model.vertices[0][1][2] - model.vertices[-1][1][2] > Q(7, 100)


def test_five_hundred_inputs_in_a_sample(tmp_path):
    problem = msd.problem((1, 5), input_time=0.001)
    msd.log(problem, "5", 1, 5, rate=500, amplitude=200).save(tmp_path / "fast.csv")
    log = svocert.load_log(tmp_path / "fast.csv", problem)
    result = svocert.run(problem, log)
    assert (len(log), result.exit_status, result.summary["regions"][0]["true_states_inside"]) == (5, 0, 5)
    observer = svocert.Observer(problem)
    for sample, stored in zip(log._samples(problem._data), result.sets(), strict=True):
        assert observer.update(sample.y).upper.tolist() == stored.upper.tolist()
        observer.predict(sample.u)


def test_a_free_disturbance_reaches_further_than_a_held_one():
    point = {"initial": {"lower": [5, 0], "upper": [5, 0]}, "noise": [100]}
    held, free = (msd.problem((100, 100), disturbance_kind=kind, **point) for kind in ("held", "free"))
    log = svocert.Log(free, u=[0, 0], y=[0, 0])
    narrow, wide = (list(svocert.run(p, log).sets())[1] for p in (held, free))
    slices = [msd.flow([[0, 1, 0], [-100, "-0.1", 1]], F(i, 200))[:, 2] for i in range(101)]
    magnitude = np.array(
        [float(sum(abs(b[i] - a[i]) for a, b in itertools.pairwise(slices))) for i in range(2)]
    )
    assert ((narrow.upper - narrow.lower) / 2 < magnitude / 2).all()
    assert (magnitude <= (wide.upper - wide.lower) / 2).all()
    assert ((wide.upper - wide.lower) / 2 <= 1.25 * magnitude).all()


def test_a_free_disturbance_is_certified():
    problem = msd.problem((1, 5), disturbance_kind="free")
    result = svocert.run(problem, msd.log(problem, "1", 2, 6, pulses=7))
    assert (result.exit_status, result.summary["regions"][0]["true_states_inside"]) == (0, 6)
    edit_lines(
        result.folder / "certificate.jsonl",
        lambda r: first(r, "enclosure")["enclosure"]["remainder"][0].__setitem__(5, 1e-5),
    )
    assert "too narrow in row 1, column 6" in rejection(result.folder)


def narrow(record):
    record["remainder"][1][0] *= 0.9


def move(record):
    record["pieces"][1]["points"][2][0][0] += 1e-3


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (narrow, "too narrow in row 2, column 1"),
        (move, "too narrow in row 1, column 1"),
        (lambda record: record["pieces"].pop(1), "leave a gap"),
        (lambda record: record["pieces"].__setitem__(1, record["pieces"][0]), "overlap"),
        (lambda record: record["pieces"].clear(), "no parts"),
        (lambda record: record["pieces"][0]["points"].pop(), "control points must be a list of 4"),
        (lambda record: record.update(degree=0), "degree must be"),
        (lambda record: record.update(slices=2), "slices must be"),
    ],
)
def test_a_wrong_enclosure_is_rejected(change, reason):
    problem = msd.problem((1, 5))
    result = svocert.run(problem, msd.log(problem, "3", 0, 2), witness=False)
    edit_lines(
        result.folder / "certificate.jsonl", lambda records: change(first(records, "enclosure")["enclosure"])
    )
    assert reason in rejection(result.folder)


def test_the_enclosure_is_about_the_continuous_model():
    problem = msd.problem((1, 5))
    result = svocert.run(problem, msd.log(problem, "3", 0, 2), witness=False)
    edit_lines(
        result.folder / "certificate.jsonl",
        lambda records: records[0]["statement"]["sampling"].update(period="501/1000"),
    )
    assert "too narrow" in rejection(result.folder)
    edit_lines(
        result.folder / "certificate.jsonl", lambda records: first(records, "enclosure").pop("enclosure")
    )
    assert "has an enclosure, and it must" in rejection(result.folder)
