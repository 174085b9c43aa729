"""The default method splits where the corner hull diverges, and nowhere else."""

import numpy as np
import pytest
from support import ROOT

import svocert
from float_impl.growth import growth_rate, hull_diverges
from svocert import cli
from svocert.testing import assert_sound

EXAMPLES = ROOT / "examples"
FIRST = np.array([[1.0, 0.0]])


def plant(n=2, regions=None, **options):
    """With x1 measured, the corner hull of `wide` triples x2 at each step, while each case pins it down."""
    A = np.diag([0.5] * n).astype(object)
    A[0, 1], A[1, 1] = "1+a", "-1+4*a"
    return svocert.Problem(
        A=A.tolist(),
        C=np.eye(n)[:1],
        L=np.eye(n)[:, 1:2],
        disturbance=[1],
        noise=["0.1"],
        initial={"lower": [-10] * n, "upper": [10] * n},
        regions=regions or {"wide": {"a": (0, 3)}},
        **options,
    )


def at_rest(problem, steps):
    return svocert.Log(problem, y=[0] * steps)


def last_widths(result, region=None):
    *_, last = result.sets(region)
    return (last.upper - last.lower).astype(float)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_the_rate_is_that_of_the_corner_hull_in_any_units(unit):
    # The images of (0, 1) and (0, −1) are (1, −1) and −(4, 11), and the line between them meets x1 = 0 at −3.
    A = np.array([[[0.5, 1 * unit], [0, -1]], [[0.5, 4 * unit], [0, 11]]])
    assert growth_rate(A, FIRST) == pytest.approx(3, rel=1e-3)
    assert hull_diverges(A, FIRST)
    assert not hull_diverges(A, np.eye(2))
    assert not hull_diverges(A, 0 * FIRST)


def test_models_that_contract_under_some_injection_never_diverge():
    rng = np.random.default_rng(0)
    for n in (2, 3, 4, 5) * 10:
        F, C, T = rng.normal(size=(4, n, n)), rng.normal(size=(1, n)), rng.normal(size=(n, n))
        F *= 0.99 / np.linalg.norm(F, 2, axis=(1, 2), keepdims=True)
        A = T @ F @ np.linalg.inv(T) + 5 * rng.normal(size=(n, 1)) @ C
        assert not hull_diverges(A, C)


def test_a_mode_that_no_output_sees_is_no_reason_to_split():
    assert not hull_diverges(np.array([np.diag([0.5, 1.1]), np.diag([0.6, 1.2])]), FIRST)


def test_of_the_examples_only_the_widest_unstable_region_is_split():
    problems = {path.stem: svocert.load_problem(path) for path in EXAMPLES.glob("*.toml")}
    split = [
        (name, region)
        for name, problem in problems.items()
        for region in problem.regions
        if svocert.Observer(problem, region).method != "hull"
    ]
    assert split == [("msd_unstable", "K3")]


def test_the_unstable_example_in_the_loop_and_on_its_log():
    problem = svocert.load_problem(EXAMPLES / "msd_unstable.toml")
    loop = svocert.mmac(problem, {"k": -30}, duration=5)
    log = svocert.load_log(loop.folder / "log.csv", problem)
    default, split, hull = (
        svocert.run(problem, log, witness=False, **options)
        for options in ({}, {"method": "split"}, {"method": "hull"})
    )
    for result in (loop, default):
        assert result.exit_status == 0
        assert result.summary["notes"]["method"] == "split"
        assert [r["notes"]["method"] for r in result.summary["regions"]] == ["hull", "hull", "split"]
        assert result.summary["regions"][2]["true_states_inside"] == 11
        assert (last_widths(result, "K3") <= 2 * last_widths(split, "K3")).all()
        assert last_widths(result, "K3").max() < 10
    assert hull.summary["notes"]["method"] == "hull"
    assert last_widths(hull, "K3").max() > 500


@pytest.mark.parametrize(("n", "engine"), [(2, "float"), (2, "exact"), (2, "sandwich"), (3, "float")])
def test_the_default_stays_bounded_and_is_the_same_online(n, engine):
    problem = plant(n)
    log, observer = at_rest(problem, 8), svocert.Observer(problem, engine=engine)
    result = svocert.run(problem, log, engine=engine)
    assert result.exit_status == 0
    for stored in result.sets():
        online = observer.update([0])
        observer.predict()
        assert (online.H.tolist(), online.h.tolist()) == (stored.H.tolist(), stored.h.tolist())
        assert online.contains([0] * n)
    assert last_widths(result)[1] < 3
    assert last_widths(svocert.run(problem, log, engine=engine, method="hull"))[1] > 1e4


def test_no_split_where_it_would_stall():
    assert [svocert.Observer(plant(n)).method for n in (5, 6)] == ["split", "hull"]
    assert svocert.Observer(plant(3), engine="exact").method == "hull"


@pytest.mark.parametrize(("high", "method"), [(3, "hull"), (100, "split")])
def test_constant_parameters_are_split_only_if_a_cell_diverges(high, method):
    problem = plant(regions={"R": {"a": (0, high)}}, parameters="constant")
    result = svocert.run(problem, at_rest(problem, 6))
    assert (result.exit_status, result.summary["notes"]["method"]) == (0, method)
    assert last_widths(result)[1] < 5


@pytest.mark.parametrize("n", [2, 3])
def test_crosscheck_takes_the_reference_set_of_each_region(n):
    problem = plant(n, {"narrow": {"a": ("-0.1", 0)}, "wide": {"a": (0, 3)}})
    steps = svocert.crosscheck(problem, at_rest(problem, 10)).steps
    assert [(s["region"], s["method"], s["verdict"]) for s in steps] == [
        *[("narrow", "hull", "contained")] * 10,
        *[("wide", "split", "contained")] * 10,
    ]


def test_audit_keeps_the_corner_hull_unless_asked():
    problem = plant()
    log = at_rest(problem, 4)
    sets = svocert.run(problem, log)
    usual, auto = (
        svocert.audit(problem, log, sets.folder / "sets.jsonl", **own) for own in ({}, {"method": "auto"})
    )
    assert (usual.verdict, auto.verdict) == ("sound", "sound")
    # These sets cut into the corner hull, so from that only a bracket can show that they are sound.
    assert (usual.steps[-1]["truth"], auto.steps[-1]["truth"]) == ("bracket", "exact")


def test_a_sweep_names_its_method():
    assert svocert.sweep(plant(), values=[1], trials=1, steps=2).summary["notes"]["method"] == "split"


@pytest.mark.parametrize(("flags", "said"), [([], True), (["--method", "hull"], False)])
def test_the_terminal_says_when_it_splits(flags, said, tmp_path, capsys):
    problem = plant()
    problem.save(tmp_path / "problem.toml")
    at_rest(problem, 3).save(tmp_path / "log.csv")
    files = [str(tmp_path / name) for name in ("problem.toml", "log.csv")]
    assert cli.main(["run", *files, "--out", str(tmp_path / "out"), *flags]) == 0
    assert ("wide: method split" in capsys.readouterr().out) == said


def test_the_default_observer_passes_assert_sound():
    problem = plant()
    assert_sound(svocert.Observer(problem), problem, at_rest(problem, 5))
