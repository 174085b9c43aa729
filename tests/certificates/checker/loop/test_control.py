"""The checker's rules for controllers, on a loop small enough to verify by hand.

x(k+1) = a·x + u + d with a in [1, 3/2] and u = −y; no noise. So x(k+1) = f·x + d with f in [0, 1/2].
From d to x, both the L2 gain and the peak gain are 2; P = 2 and Q = 1/4 show that.
"""

import copy

import pytest
from small_proofs import S, run

from certificates.checker.base.errors import Rejected
from certificates.checker.findings.loop import controller_findings, loop_findings
from certificates.checker.findings.proved import ClosedLoop
from certificates.checker.loop.control import certified, loop_plant, selection
from certificates.checker.read.control import read_design
from certificates.checker.read.records import read_end
from certificates.checker.read.statement import read_statement

STATEMENT = {
    "states": 1,
    "inputs": 1,
    "disturbance": [1],
    "noise": [0],
    "initial": {"vertices": [[0]]},
    "parameters": ["a"],
    "constant": False,
    "regions": [["R", [[1, 1.5]]], ["S", [[1, 1.5]]], ["T", [[1, 1.5]]]],
    "plant": {"terms": [[[0, 1, 1, 0]], [[1, 0, 0, 0]]], "output": [[1, 0]]},
    "sampling": None,
}
PIECE = {"box": [[1, 1.5]], "P": [[2]], "Q": [[0.2499]], "shares": [0.5, 0]}
PROOF = {"gain": 2.001, "peaks": [2.001, 2.001], "pieces": [PIECE]}
RECORD = {"controller": [[-1]], "weights": [1, 0], "constant": PROOF}


def check(record=None, proof=None, piece=None, **statement):
    whole = copy.deepcopy(RECORD)
    whole["constant"]["pieces"][0] |= piece or {}
    whole["constant"] |= proof or {}
    read = read_statement(STATEMENT | statement)
    loop_plant(read)
    return controller_findings(certified(read, read.regions["R"], read_design(whole | (record or {}), read)))


def test_accepted():
    assert check() == {"constant": {"gain": 2.001, "peaks": [2.001, 2.001]}}
    halves = [PIECE | {"box": [[1, 1.25]]}, PIECE | {"box": [[1.25, 1.5]]}]
    assert list(check({"varying": PROOF}, {"pieces": halves})) == ["constant", "varying"]
    with pytest.raises(Rejected, match="pieces must be a list of 1"):
        check({"varying": PROOF | {"pieces": halves}})


def plant(term=(0, 1, 1, 0), output=(1, 0)):
    return {"terms": [[list(term)], [[1, 0, 0, 0]]], "output": [list(output)]}


GAIN, PEAK = "gain's storage function does not dissipate", "peak's storage function does not dissipate"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"proof": {"gain": 2}}, GAIN),
        ({"proof": {"gain": -3}}, "above 0"),
        ({"proof": {"peaks": [2, 2.001]}}, "peak bound is below"),
        ({"proof": {"peaks": [2.001, 2]}}, "peak bound is below"),
        ({"proof": {"peaks": [-3, 3]}}, "peak bound is below"),
        ({"proof": {"pieces": []}}, "no parts"),
        ({"piece": {"box": [[1, 1.4]]}}, "leave a gap"),
        ({"piece": {"enclosure": {}}}, "unknown key"),
        ({"piece": {"P": [[-2]]}}, "not positive definite"),
        ({"piece": {"Q": [[0]]}}, "not positive definite"),
        ({"piece": {"Q": [[0.25]]}}, PEAK),
        ({"piece": {"shares": [0, 0]}}, "the shares must"),
        ({"piece": {"shares": [0.6, -0.1]}}, "the shares must"),
        ({"piece": {"shares": [1, 0.1]}}, "the shares must"),
        ({"piece": {"shares": [0.5, 0.01]}}, PEAK),
        ({"record": {"controller": [[-0.99]]}}, GAIN),
        ({"record": {"controller": [[-1.51]]}}, GAIN),
        ({"record": {"controller": []}}, "too few rows"),
        ({"record": {"controller": [[1, 0], [0, -1]]}}, "must be a list of 2"),
        ({"record": {"weights": [1, 0.1]}}, GAIN),
        ({"noise": [0.1]}, GAIN),
        ({"disturbance": [1.01]}, GAIN),
        ({"plant": plant(term=(0, 1, 1, 1))}, "zero offset"),
        ({"plant": plant(output=(1, 1))}, "D = 0"),
        ({"plant": None}, "fixed matrices"),
    ],
)
def test_rejected(changes, reason):
    with pytest.raises(Rejected, match=reason):
        check(**changes)


def test_a_controllers_own_state_must_be_stable():
    piece = {"P": [[2, 0], [0, 1]], "Q": [[0.2499, 0], [0, 1]]}
    assert check({"controller": [[0.5, 0], [0, -1]]}, piece=piece)
    with pytest.raises(Rejected, match=GAIN):
        check({"controller": [[1, 0], [0, -1]]}, piece=piece)


def test_noise_reaches_the_input_directly():
    changes = {"noise": [1], "disturbance": [0], "piece": {"shares": [0, 0.5]}}
    assert check(proof={"peaks": [2.001, 3.001]}, **changes)
    with pytest.raises(Rejected, match="peak bound is below"):
        check(proof={"peaks": [2.001, 3]}, **changes)


def test_a_continuous_plant_is_sampled_at_the_input_rate():
    # dx/dt = u + d, held for 1/2: x(k+1) = x + (u + d)/2.
    exact = {
        "degree": 0,
        "slices": 1,
        "pieces": [{"box": [[0, 0]], "points": [[[1, 0.5, 0.5, 0]]]}],
        "remainder": [[1e-20] * 4],
    }
    statement = {"regions": [["R", [[0, 0]]]], "sampling": {"period": 1, "rate": 2, "disturbance": "free"}}
    piece = {"box": [[0, 0]], "enclosure": exact}
    assert check(piece=piece, disturbance=[2], **statement)
    with pytest.raises(Rejected, match=GAIN):
        check(
            piece=piece | {"enclosure": exact | {"remainder": [[1e-20, 1e-5, 1e-20, 1e-20]]}},
            disturbance=[2],
            **statement,
        )
    with pytest.raises(Rejected, match="verified enclosure"):
        check(piece=piece | {"enclosure": {"slices": 1, "unverified": [[[0, 0, 0, 0]]]}}, **statement)


@pytest.mark.parametrize(
    ("discards", "path"),
    [
        ((None, 1, None), []),
        ((2, None, 1), [(2, "S")]),
        ((2, 2, None), [(2, "T")]),
        ((1, 3, 2), [(1, "S"), (3, None)]),
    ],
)
def test_the_first_surviving_region_is_selected(discards, path):
    read, last = read_statement(STATEMENT), {"end": 1, "whole_log": True}
    designs = read_end(last | {"controllers": [RECORD] * 3}, read, 1).designs
    controllers = [certified(read, read.regions["R"], design) for design in designs]
    selected = selection(dict(zip("RST", discards, strict=True)))
    found = loop_findings(ClosedLoop(dict(zip("RST", controllers, strict=True)), selected, None), False)
    names = ["R", *(name for _, name in path)]
    assert found == {
        "selected": names[-1],
        "switches": [{"k": k, "from": a, "to": b} for (k, b), a in zip(path, names, strict=False)],
    }
    assert controller_findings(controllers[2])["constant"]["gain"] == 2.001
    with pytest.raises(Rejected, match="controllers must be a list of 3"):
        read_end(last | {"controllers": [RECORD] * 2}, read, 1)


def test_figures_that_are_far_from_two():
    # With a quarter of the disturbance both gains are 1/2, where a square and a double differ.
    changes = {"disturbance": [0.25], "piece": {"Q": [[3.999]]}}
    assert check(proof={"gain": 0.5001, "peaks": [0.5001] * 2}, **changes)
    with pytest.raises(Rejected, match=GAIN):
        check(proof={"gain": 0.4999, "peaks": [0.5001] * 2}, **changes)
    with pytest.raises(Rejected, match="peak bound is below"):
        check(proof={"gain": 0.5001, "peaks": [0.4999] * 2}, **changes)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"record": {"note": 1}}, "unknown key"),
        ({"piece": {"note": 1}}, "unknown key"),
        ({"proof": {"gain": 0}}, "above 0"),
        ({"record": {"controller": [[0]] * 99}}, "beyond the limit"),
        ({"noise": [0, 0], "plant": plant() | {"output": [[1, 0], [1, 1]]}}, "D = 0"),
    ],
)
def test_more_is_rejected(changes, reason):
    with pytest.raises(Rejected, match=reason):
        check(**changes)


def test_the_disturbance_is_held_over_an_input_sample():
    # dx/dt = −x + u + d, sampled over 1/2. A free d would need a larger remainder.
    point = [[[0.6065306597126334, 0.3934693402873666, 0.3934693402873666, 0]]]
    given = {
        "degree": 0,
        "slices": 1,
        "pieces": [{"box": [[-1, -1]], "points": point}],
        "remainder": [[1e-15] * 4],
    }
    statement = {"regions": [["R", [[-1, -1]]]], "sampling": {"period": 1, "rate": 2, "disturbance": "free"}}
    found = check(piece={"box": [[-1, -1]], "enclosure": given}, **statement)
    assert found["constant"]["held_disturbance_only"] is True
    assert check(
        piece={"box": [[-1, -1]], "enclosure": given | {"remainder": [[1e-8, 1e-8, 1e-8, 1]]}}, **statement
    )
    with pytest.raises(Rejected, match=GAIN):
        check(
            piece={"box": [[-1, -1]], "enclosure": given | {"remainder": [[1e-15, 1e-15, 1e-3, 1]]}},
            **statement,
        )


def test_the_gain_is_strictly_below_its_bound():
    # With a = 1, x(k+1) = d: the gain is exactly 1.
    changes = {"regions": [["R", [[1, 1]]]], "piece": {"box": [[1, 1]], "P": [[1]]}}
    assert check(proof={"gain": 1.00000001}, **changes)
    with pytest.raises(Rejected, match=GAIN):
        check(proof={"gain": 1}, **changes)


def test_a_plant_that_no_controller_can_serve_is_named_before_the_controllers_shape(tmp_path):
    with pytest.raises(Rejected, match="D = 0"):
        run(tmp_path, {f"{S} plant output": [[1, 1]], "2 y": [3], "9 controllers": [{}]})
