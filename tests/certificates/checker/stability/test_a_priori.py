"""The checker on the bounds of format 2. In the small proof U = 1, and Y is 2 at step 0 and 9 at the end."""

from fractions import Fraction as F

import pytest
from small_proofs import BELOW, BOUNDED, FACTS, HAIR, PLANE, S, region, run, statement

import svocert
from certificates.checker.base.errors import Rejected
from certificates.checker.base.matrices import inverse, product
from certificates.checker.base.records import Epsilon, StateBounds
from certificates.checker.folder import replay
from certificates.checker.plant.models import Model
from certificates.checker.read.boundedness import read_boundedness, read_norms
from certificates.checker.read.statement import read_statement
from certificates.checker.rules.track import Track
from certificates.checker.stability.a_priori import ProvedNorm, boundedness, lowest_a_priori
from certificates.checker.stability.boundedness import Extent, MaxNorm

# ‖x⁺‖ ≤ ‖x‖/2 + 1 + 1 + Z/2, so r = 4 + Z, with Z = Y + 1.
NORM = {"P": None, "rate": 0.5, "gains": [[[0.25]], [[0.5]]], "readout": [[0]]}
BOUNDS = {"0 format": 2, "4 y": [3], "8 boundedness": {"norms": [NORM], "bounds": [14]}}
CUT = {"0 format": 2, "4 y": [3], "5 norms": [NORM], f"{FACTS} 2": [[-1], 8, [["ceiling"]]]}


def test_bounds(tmp_path):
    findings = run(tmp_path, BOUNDS | {"6 u": [-1]})
    assert findings["limits"] == {"inputs": ["1"], "outputs": ["9"]}
    assert findings["regions"][0]["boundedness"] == {
        **{"relative": 0, "absolute": 0, "proved": True, "printed": {"norm_A": 1, "holds": False}},
        **{
            "norm": "max",
            "rate": 0.5,
            "radius": 14,
            "largest_epsilon": 1 / 3,
            "uses_outputs": True,
            "bounds": [14],
        },
    }
    # Read from the output, x is within Z = 10; the better of two norms counts.
    better = {"8 boundedness": {"norms": [NORM, NORM | {"readout": [[1]], "P": [[4]]}], "bounds": [10]}}
    assert region(tmp_path, BOUNDS | better)["boundedness"]["radius"] == 10
    assert "limits" not in run(tmp_path)


def test_a_steps_bound_is_for_the_data_so_far(tmp_path):
    assert run(tmp_path, CUT | {f"{FACTS} 2": [[-2], 16, [["ceiling"]]], "4 u": [1]})["complete"]
    assert run(tmp_path, CUT | {"3 norms": [NORM], "5 norms": [], "6 u": [100]})["complete"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (BOUNDS | {"8 boundedness bounds": [str(14 - F(HAIR))]}, "bound on x1 is below"),
        (BOUNDS | {"6 u": [1.0000000000000002]}, "bound on x1 is below"),
        (BOUNDS | {"6 y": [9.000000000000002]}, "bound on x1 is below"),
        (BOUNDS | {"8 boundedness norms 0 readout": [[-1]]}, "bound on x1 is below"),
        (BOUNDS | {"8 boundedness norms 0 rate": 0.49}, "does not contract"),
        (BOUNDS | {"8 boundedness norms": []}, "need a norm"),
        (BOUNDS | {"8 boundedness norms 0 extra": 1}, "unknown key"),
        (BOUNDS | {"8 boundedness extra": 1}, "unknown key"),
        (BOUNDS | {"8 boundedness bounds": [14, 14]}, "a list of 1"),
        (BOUNDS | {"4 y": [None]}, "measurement is missing"),
        (BOUNDS | {"0 format": 1}, "expected a record with: P rate gains"),
        (BOUNDS | {"8 boundedness": NORM}, "expected a record with: norms bounds"),
        (CUT | {f"{FACTS} 2 1": str(8 - F(HAIR))}, BELOW),
        (CUT | {"4 y": [3.0000000000000004]}, BELOW),
        (CUT | {"5 norms": []}, "needs a norm"),
        (CUT | {"3 norms": [NORM], "5 norms": [], "4 y": [None]}, "needs a norm"),
        (CUT | {f"{FACTS} 2 2": [["ceiling"], ["combine", []]]}, "misplaced"),
        (CUT | {f"{FACTS} 2 2": [["carry", [0, -1]], ["ceiling"]]}, "needs a norm"),
        (CUT | {"0 format": 1}, "unknown key"),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, changes)


@pytest.mark.parametrize("sets", [{"1 upper": [14.5]}, {"0 lower": [-14.5]}])
def test_every_set_must_lie_within_the_bounds(tmp_path, sets):
    with pytest.raises(Rejected, match="outside the proved bounds"):
        run(tmp_path, BOUNDS, sets)
    assert run(tmp_path, BOUNDS, {"1 upper": [14]})["complete"]


def a_priori(read, model, extent, record):
    return lowest_a_priori([ProvedNorm(read, model, extent, *read_norms([record], read))], extent)


@pytest.mark.parametrize("P", [None, [[4]]])
def test_the_remainder_and_two_rates(P):
    model = Model([[[F(3, 4), F(-2), F(1), F(3), F(1)]]], [F(1, 3)], [[F(1, 8), F(1), F(0), F(3), F(2)]])
    record = {"P": P, "rate": 0.25, "gains": [[[0.5]]], "readout": [[0.5]]}
    # r = (3·2 + 1 + 1 + 6/2 + 5)/(1 − 1/4 − 1/8), and |x| ≤ 6/2 + r/2.
    assert a_priori(statement(2), model, Extent([F(1)], [F(2)], [F(5)]), record) == [pytest.approx(3 + 12.8)]
    assert a_priori(statement(2), model, Extent([F(100)], [F(2)], [F(5)]), record) == [pytest.approx(53)]
    with pytest.raises(Rejected, match="remainder outweighs"):
        a_priori(
            statement(2), model, Extent([F(1)], [F(2)], [F(5)]), record | {"rate": 0.875 + 1e-9 * bool(P)}
        )


def test_two_states():
    read, none = read_statement(PLANE), [[0] * 3] * 2
    model = Model([[[F(1, 2), F(0), F(3), F(0)], [F(0), F(1, 2), F(-1), F(1)]]], [])
    record, extent = {"rate": 0.5, "gains": [none], "readout": none}, Extent([F(0)] * 2, [F(1)], [F(0)] * 3)
    assert a_priori(read, model, extent, record | {"P": None}) == [6, 6]
    # The columns have the norms 5 and 4, and P⁻¹ has the diagonal (1, 1/16).
    assert a_priori(read, model, extent, record | {"P": [[1, 0], [0, 16]]}) == pytest.approx([18, 4.5])
    # x1 − x2 is left once x2 is read, with the noise 3, in place of x1.
    crossed = record | {"P": None, "readout": [[0, 0, 1], [0] * 3]}
    assert a_priori(read, model, extent, crossed) == [15, 6]
    assert a_priori(read, model, Extent(extent.start, [F(1)], [F(0)] * 3, frozenset([2])), crossed) is None
    assert a_priori(read, model, Extent(extent.start, [F(1)], [F(0)] * 3, frozenset([1])), crossed) == [15, 6]


def test_inverse():
    P = [[F(5, 2), F(1), F(-1)], [F(1), F(3), F(1, 3)], [F(-1), F(1, 3), F(7)]]
    assert product(P, inverse(P)) == [[1, 0, 0], [0, 1, 0], [0, 0, 1]]


def test_a_steps_own_input_counts_only_through_D(tmp_path):
    larger = CUT | {"4 u": [2], "6 y": [99], "7 cells 0 facts 0 1": -0.5}
    assert run(tmp_path, larger)["complete"]
    with pytest.raises(Rejected, match=f"line 6: fact 4.*{BELOW}"):
        run(
            tmp_path,
            larger | {f"{S} plant output": [[1, "1/1024"]], "2 y": ["2049/1024"], f"{FACTS} 2 1": 8.5},
        )


def test_a_negative_readout_counts_by_its_magnitude(tmp_path):
    # x = −y + 2x, so |x| ≤ Z + 2 r = 10 + 28.
    proof = {"norms": [NORM | {"readout": [[-1]]}], "bounds": [38]}
    assert region(tmp_path, BOUNDS | {"8 boundedness": proof})["boundedness"]["radius"] == 38
    with pytest.raises(Rejected, match="below what its norms give"):
        run(tmp_path, BOUNDS | {"8 boundedness": proof | {"bounds": [37.9]}})


def test_an_output_offset_counts_once(tmp_path):
    shifted = {f"{S} plant output_offset": [1], "2 y": [3], "4 y": [4], "6 y": [10]}
    with pytest.raises(Rejected, match="below what its norms give"):
        run(tmp_path, BOUNDS | shifted | {"8 boundedness bounds": [15.9]})
    assert run(tmp_path, BOUNDS | shifted | {"8 boundedness bounds": [16]})["complete"]


def test_format_1_has_none_of_the_later_keys(tmp_path):
    for changes in ({f"{S} noise": [[-1, 1]]}, {"5 cells 0 derived": []}):
        assert run(tmp_path, changes | {"0 format": 2})["complete"]
        with pytest.raises(Rejected, match=r"format 1 has no such|unknown key"):
            run(tmp_path, changes)


def test_every_state_of_every_set_must_keep_to_its_bound():
    read = read_statement(PLANE)
    model, extent = Model([read.plant.terms[0]], []), Extent([F(0)] * 2, [F(0)], [F(0)] * 3)
    zero = [[0] * 3] * 2
    proof = StateBounds(
        read_norms([{"P": None, "rate": 0.5, "gains": [zero], "readout": zero}], read), [2.0, 3.0]
    )
    assert boundedness(read, model, extent, [2.0, 3.0], Epsilon(0, 0), proof).proved.radius == 3
    with pytest.raises(Rejected, match="outside the proved bounds"):
        boundedness(read, model, extent, [2.5, 0.0], Epsilon(0, 0), proof)
    with pytest.raises(Rejected, match="one model for all steps"):
        boundedness(read, None, extent, [0.0, 0.0], Epsilon(0, 0), proof)


def test_the_max_norms_gauges_are_magnitudes():
    assert [list(row) for row in MaxNorm().gauges([[F(-1), F(2)]])] == [[1, 2]]


def test_every_state_must_keep_to_the_radius_of_format_1():
    read = read_statement(PLANE)
    model, extent = Model([read.plant.terms[0]], []), Extent([F(0)] * 2, [F(0)], [F(0)] * 3)
    proof = read_boundedness({"P": None, "rate": 0.5, "gains": [[[0] * 3] * 2]}, read)
    assert boundedness(read, model, extent, [2.0, 0.0], Epsilon(0, 0), proof).proved.radius == 2
    with pytest.raises(Rejected, match="outside the proved radius"):
        boundedness(read, model, extent, [2.5, 0.0], Epsilon(0, 0), proof)


def test_only_the_radius_of_format_1_is_said_to_leave_out_later_sets(tmp_path):
    assert "ideal update only" in region(tmp_path, BOUNDED)["boundedness_covers"]
    assert "boundedness_covers" not in region(tmp_path, BOUNDS)


@pytest.mark.parametrize(("D", "known"), [([[0, 0], [0, 0]], [1, 2]), ([[0, 0], [1, 0]], [3, 4])])
def test_one_entry_of_D_makes_a_steps_own_input_count(D, known, monkeypatch):
    box = {"lower": [-9], "upper": [9]}
    problem = svocert.Problem(A=[[0]], B=[[0, 0]], C=[[1], [1]], D=D, noise=[9, 9], initial=box)
    result = svocert.run(problem, svocert.Log(problem, u=[[1, 2], [3, 4]], y=[[0, 0]] * 2), witness=False)
    seen, advance = [], Track.advance
    monkeypatch.setattr(
        Track, "advance", lambda *call: seen.append(list(call[1].extent.inputs)) or advance(*call)
    )
    replay(result.folder)
    assert seen[-1] == known
