"""The printed method and the split corner hull."""

import msd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plants import runs, vertices
from support import edit_lines, rejection

import svocert
from exact import reference
from exact.base.rational import Q, box_rows
from exact.geometry import cddlib
from exact.geometry.fourier_motzkin import project
from exact.geometry.polytope import Budget, hull
from exact.model.vertex_models import corner_model

small = st.integers(-3, 3).map(Q)


@given(st.lists(st.tuples(st.tuples(*[small] * 4), small), max_size=5), st.integers(0, 2), st.integers(1, 3))
def test_fourier_motzkin_equals_projection_through_vertices(cuts, equal, keep):
    equalities, rows = cuts[:equal], [*box_rows([Q(-2)] * 4, [Q(2)] * 4), *cuts[equal:]]
    both = [row for c, b in equalities for row in ((c, b), (tuple(-v for v in c), -b))]
    expected = hull([v[:keep] for v in cddlib.vertices(rows + both, 4)], keep, Budget())
    shadow = project(rows, equalities, keep, Budget())
    assert ([] if shadow is None else cddlib.vertices(shadow, keep)) == sorted(expected.vertices)


@given(runs(states=(2,), steps=3, parameters=(1,), only_in_A=True))
def test_split_is_inside_both_and_equals_printed_for_one_column(drawn):
    data, samples = drawn[0]._data, list(drawn[1]._samples(drawn[0]._data))
    model, X = corner_model(data, data.plant, data.regions[0].box), reference.start(data.initial, Budget())
    strips = data.strips_of(samples[1])
    split, corner, printed = (
        reference.update(X, model, samples[0].u, strips, m)[0] for m in ("split", "hull", "printed")
    )
    assert split.contains(samples[1].x)
    assert all(corner.contains(v) and printed.contains(v) for v in split.vertices)
    if sum(any(row[j] for row in data.plant.terms[1]) for j in range(2)) <= 1:
        assert sorted(split.vertices) == sorted(printed.vertices)


@settings(max_examples=settings().max_examples * 3 // 4)
@given(runs(states=(1, 2, 2, 2, 3), steps=3, parameters=(1, 1, 2)), st.sampled_from(["split", "printed"]))
def test_both_engines_are_sound_and_certified(drawn, method):
    problem, log, states = drawn
    assume(method == "split" or (len(problem.parameters) == 1 and problem.shape[0] < 3))
    exact, rounded = (
        svocert.run(problem, log, engine=e, method=method, witness=False) for e in ("exact", "float")
    )
    assert rounded.exit_status == 0, rounded.summary
    assert exact.exit_status == 0 or "budget" in exact.summary["regions"][0]["notes"]["stopped"]
    for x, inner, outer in zip(states, exact.sets(), rounded.sets(), strict=False):
        assert inner.contains(x)
        assert all(map(outer.contains, vertices(inner)))


def last_box(A, y, method, engine="exact"):
    problem = svocert.Problem(
        A=A,
        C=[[1, 0]],
        noise=["0.1"],
        initial={"lower": [-1, -1], "upper": [1, 1]},
        regions={"R": {"a": (-1, 1)}},
    )
    result = svocert.run(
        problem, svocert.Log(problem, y=[None, y]), method=method, engine=engine, witness=False
    )
    assert result.exit_status == 0
    last = list(result.sets())[-1]
    return [float(v) for v in (*last.lower, *last.upper)], result


STRADDLING = [[1, 0], ["a", 0]]


@pytest.mark.parametrize("engine", ["exact", "float"])
def test_printed_can_end_tighter_than_the_corner_hull(engine):
    assert last_box(STRADDLING, 0, "hull", engine)[0] == pytest.approx([-0.1, -1, 0.1, 1])
    for method in ("printed", "split"):
        assert last_box(STRADDLING, 0, method, engine)[0] == pytest.approx([-0.1, -0.1, 0.1, 0.1], abs=1e-6)


def test_printed_prediction_is_looser_with_several_columns():
    problem = svocert.Problem(
        A=[["a", "-a"], [0, 0]],
        C=[[0, 1]],
        noise=[9],
        initial={"vertices": [[1, 1]]},
        regions={"R": {"a": (-1, 1)}},
    )
    log = svocert.Log(problem, y=[0, 0])
    for engine in ("exact", "float"):
        widths = [
            list(svocert.run(problem, log, method=m, engine=engine).sets())[1].upper[0]
            for m in ("hull", "printed")
        ]
        assert list(map(float, widths)) == pytest.approx([0, 2], abs=1e-6)


@pytest.mark.parametrize("method", ["split", "printed"])
def test_the_papers_plant_as_printed(method):
    problem = msd.problem((1, 5))
    log, options = msd.log(problem, "9", 0, 6), {"method": method, "sampling": "first-order"}
    exact, rounded = (svocert.run(problem, log, engine=engine, **options) for engine in ("exact", "float"))
    assert exact.discarded_at == rounded.discarded_at != {"K": None}
    for inner, outer in zip(exact.sets(), rounded.sets(), strict=True):
        assert outer.upper == pytest.approx(inner.upper.astype(float), abs=1e-5)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda rule: rule.pop(), "sides of a case split must be a list of 2"),
        (lambda rule: rule.__setitem__(3, rule[2]), "below what its proof gives"),
        (lambda rule: rule.__setitem__(2, rule[3]), "below what its proof gives"),
        (lambda rule: rule.__setitem__(1, 1), "below what its proof gives"),
        (lambda rule: rule.__setitem__(1, 2), "a coordinate must be"),
    ],
)
def test_a_wrong_case_split_is_rejected(change, reason):
    result = last_box(STRADDLING, 0, "split")[1]
    edit_lines(
        result.folder / "certificate.jsonl",
        lambda r: [change(fact[2][0]) for fact in r[5]["cells"][0]["facts"]],
    )
    assert reason in rejection(result.folder)
