"""The envelope and the monitor, on x(k+1) = a·x + u + d with a in [1, 3/2] and u = −y, by hand.

With Q = 0.2499 and α = 1/2, the decay is 3/4; a unit of input adds √Q to the norm; and the peaks are 2.001.
"""

import math
import shutil
from dataclasses import replace
from fractions import Fraction as F
from types import SimpleNamespace

import pytest
import support
from small_proofs import intervals
from support import read_lines

from certificates.checker import folder
from certificates.checker.base.errors import Rejected
from certificates.checker.findings.loop import theorem_findings
from certificates.checker.findings.proved import Proved
from certificates.checker.loop.between import magnitude, peaks_between_samples
from certificates.checker.loop.control import closed_loop, loop_plant
from certificates.checker.loop.envelope import envelope, growth
from certificates.checker.loop.monitor import Monitor, Supervision, guard, loop_limits, replay
from certificates.checker.plant.models import Model
from certificates.checker.read.control import read_controller, read_design
from certificates.checker.read.statement import read_statement

STATEMENT = {"states": 1, "inputs": 1, "disturbance": [1], "noise": [0], "initial": {"vertices": [[0]]}}
STATEMENT |= {"parameters": ["a"], "constant": False, "regions": [["R", [[1, 1.5]]]], "sampling": None}
STATEMENT |= {"plant": {"terms": [[[0, 1, 1, 0]], [[1, 0, 0, 0]]], "output": [[1, 0]]}}
PIECE = {"box": [[1, 1.5]], "P": [[2]], "Q": [[0.2499]], "shares": [0.5, 0]}
PROOF = {"gain": 2.001, "peaks": [2.001, 2.001], "pieces": [PIECE]}
HALVES = PROOF | {"pieces": [PIECE | {"box": [[1, 1.25]]}, PIECE | {"box": [[1.25, 1.5]]}]}
STORED = support.ROOT / "tests" / "formats" / "2"
ROOT = 0.2499**0.5


def guarded(statement=None, **proofs):
    read = read_statement(STATEMENT | (statement or {}))
    record = {"controller": [[-1]], "weights": [1, 0], "constant": PROOF} | proofs
    return guard(read, read.regions["R"], read_design(record, read))


def floats(values):
    return pytest.approx(list(map(float, values)), rel=1e-9)


def test_the_envelope():
    own = guarded().envelope
    assert floats([own.decay, own.by_probe, own.at_switch([F(10)]), own.at_switch([F(1)])]) == [
        0.75,
        ROOT,
        10 * ROOT - 1,
        0,
    ]
    assert own.decay > F(3, 4) and own.floor == pytest.approx(
        6 * 2.0**-52 * 2.001 * ROOT / 1.2, rel=1e-3, abs=0
    )
    assert floats(own.limit(F(3))) == [2.001 * (1 + 12 * ROOT), 2.001 * (1 + 12 * ROOT) + 3]
    assert guarded().growth == (F(3, 2), 1, 1)


def test_noise_widens_the_measured_output():
    noisy = PROOF | {"peaks": [2.001, 3.001], "pieces": [PIECE | {"shares": [0, 0.5]}]}
    assert floats(guarded({"noise": [1], "disturbance": [0]}, constant=noisy).envelope.limit(F(0))) == [
        3.001,
        3.001,
    ]


def test_which_proof_serves():
    assert guarded(constant=HALVES).needs_constant
    assert not guarded({"constant": True}, constant=HALVES).needs_constant
    assert not guarded(constant=HALVES, varying=PROOF).needs_constant
    loose = PROOF | {"peaks": [9, 9]}
    assert [guarded({"constant": flag}, varying=loose).envelope.scale[0] > 8 for flag in (False, True)] == [
        True,
        False,
    ]


def design_findings(read, guards, probe):
    return theorem_findings(loop_limits(read, guards, probe))


def test_the_limits_are_the_largest_and_a_lone_region_is_not_probed():
    read, tight, loose = read_statement(STATEMENT), guarded(), guarded(constant=PROOF | {"peaks": [9, 3]})
    assert floats(design_findings(read, {"R": tight}, F(3))["loop_limits"]["outputs"]) == [2.001]
    limits = design_findings(read, {"R": tight, "S": loose}, F(0))["loop_limits"]
    assert floats(limits["outputs"] + limits["inputs"]) == [9, 3]
    unwatched = design_findings(read, {"R": tight, "S": tight._replace(envelope=None)}, F(0))
    assert unwatched == {"theorems": dict.fromkeys("123", "not established")}


@pytest.mark.parametrize(("y", "u", "tripped"), [(1, 1, False), (-1.0001, 0, True), (0, -1.0001, True)])
def test_the_monitor_trips_just_outside(y, u, tripped):
    monitor = Monitor({"R": guarded()}, [F(0)])
    assert monitor.select({"R": [10.0]}, F(2)) and not monitor.select({"R": [0.0]}, F(2))
    monitor.watch([F(0)], [F(0)])
    bound = 2.001 * (1 + 0.75 * (10 * ROOT - 1) + 2 * ROOT)
    assert floats(monitor.allowed) == [bound, bound + 2]
    monitor.watch([F(y * bound * 0.99999)], [F(u * (bound + 2) * 0.99999)])
    monitor.watch([F(0)], [F(0)])
    assert monitor.tripped == tripped


def test_a_stopped_observers_bound_grows_with_the_inputs():
    monitor = Monitor({"R": guarded(), "S": guarded()}, [F(4)])
    monitor.select({"R": [1.0], "S": None}, F(0))
    monitor.watch([F(0)], [F(-3)])
    monitor.watch([F(99)], [F(0)])
    assert monitor.tripped and monitor.select({"S": None}, F(0)) and not monitor.tripped
    assert floats(monitor.allowed[:1]) == [2.001 * ROOT * (1.5 * (1.5 * 4 + 3 + 1) + 1)]


def test_the_replay_allows_for_rounding_and_no_more():
    controller = read_controller([[0.5, 1], [-3, 2]], [1, 1], read_statement(STATEMENT))
    slack = F(6, 2**52) * (6 + 8 + 5)
    replay(controller, [2.0, 4.0], [5.0, -3 + slack], [-5.0])
    for following in ([5.0, -3 - slack * F(101, 100)], [5.000000001, -3.0]):
        with pytest.raises(Rejected, match="not what the controller gives"):
            replay(controller, [2.0, 4.0], following, [-5.0])


def test_a_rows_reach():
    assert float(magnitude([F(3), F(-2), F(1)], [[F(4)]])) == pytest.approx(9)


def test_an_envelope_takes_the_worst_piece_and_the_worst_vertex():
    read = read_statement(STATEMENT)
    controller = read_controller([[0, 1], [0, 0]], [1, 1], read)
    pieces = [SimpleNamespace(Q=[[F(q), F(0)], [F(0), F(q)]], shares=[F(1, q)]) for q in (4, 16)]
    model = Model([[[F(0), F(b), F(0), F(0)]] for b in (1, -3)], [F(1)], [[F(0), F(1, 2), F(0), F(0)]])
    own = envelope(read, controller, SimpleNamespace(pieces=pieces, peaks=[F(1), F(1)]), [model, model])
    assert floats([own.decay, own.by_probe]) == [1 - 1 / 32, 4 * (3 + 0.5)]
    assert own.floor == pytest.approx(4 * 6 * 2.0**-52, rel=1e-3, abs=0)
    remembering = read_controller([[1, 0], [0, 0]], [1, 1], read)
    own = envelope(read, remembering, SimpleNamespace(pieces=pieces, peaks=[F(1), F(1)]), [model, model])
    assert own.floor == pytest.approx(4 * 6 * 2.0**-52 / 2, rel=1e-3, abs=0)
    slow = [SimpleNamespace(Q=pieces[0].Q, shares=[F(1, 2**60)])]
    assert envelope(read, controller, SimpleNamespace(pieces=slow, peaks=[F(1), F(1)]), [model]) is None


def test_growth_counts_magnitudes_and_the_remainder():
    vertices = [[[F(-2), F(-3), F(-1), F(0)]], [[F(1), F(0), F(0), F(0)]]]
    assert growth(read_statement(STATEMENT), [Model(vertices, [F(1)], [[F(1, 2)] * 4])]) == (2.5, 3.5, 1.5)


def test_a_stopped_observer_goes_by_its_largest_state_and_input():
    monitor = Monitor({"R": guarded(), "S": guarded()}, [F(4), F(0)])
    monitor.select({"R": [1.0], "S": None}, F(0))
    monitor.watch([F(0)], [F(0), F(-3)])
    assert monitor._grown("S") == [10, 10]


def test_rounding_raises_the_envelope():
    monitor = Monitor({"R": guarded()}, [F(0)])
    monitor.select({"R": [0.0]}, F(0))
    before = monitor.allowed[0]
    monitor.watch([F(0)], [F(0)])
    assert before < monitor.allowed[0] <= guarded().envelope.limit(F(0))[0]


def boxes_seen(path, name, monkeypatch):
    """Replay a folder, and return the bounds on |x| that the supervisor is given for a region."""
    seen, step = [], Supervision.step
    monkeypatch.setattr(Supervision, "step", lambda *call: seen.append(call[2]) or step(*call))
    folder.replay(path)
    return [boxes[name] for boxes in seen if name in boxes]


@pytest.mark.parametrize(("stored", "name"), [("monitor", "wild"), ("loop", "slow"), ("loop", "fast")])
def test_the_monitor_gets_each_states_largest_magnitude(stored, name, monkeypatch):
    sets = (line for line in read_lines(STORED / stored / "sets.jsonl") if line["region"] == name)
    largest = [[max(map(abs, ends)) for ends in zip(s["lower"], s["upper"], strict=True)] for s in sets]
    assert boxes_seen(STORED / stored, name, monkeypatch) == largest


def test_one_unverified_model_gives_the_monitor_no_box_and_qualifies_the_theorem(tmp_path, monkeypatch):
    def unverified(records):
        record = support.first(records, "enclosure")
        own = record["enclosure"]
        points = [point for piece in own["pieces"] for point in piece["points"]]
        record["enclosure"] = {"slices": own["slices"], "unverified": points}

    shutil.copytree(STORED / "loop", tmp_path, dirs_exist_ok=True)
    support.edit_lines(tmp_path / "certificate.jsonl", unverified)
    assert set(boxes_seen(tmp_path, "slow", monkeypatch)) == {None}
    assert folder.replay(tmp_path)["theorem"] != folder.replay(STORED / "loop")["theorem"]


@pytest.mark.parametrize(
    ("y", "probe", "reason"), [([F(0)], [2.0, 0.0], "wrong size"), ([None], [2.0], "measurements")]
)
def test_each_input_is_probed_and_each_output_measured(y, probe, reason):
    loop = Supervision(read_statement(STATEMENT), {"R": guarded(), "S": guarded()}, F(2), [F(0)])
    with pytest.raises(Rejected, match=reason):
        loop.step(SimpleNamespace(y=y), {"R": [1.0], "S": [1.0]}, SimpleNamespace(probe=probe))


def test_one_output_with_an_offset_is_enough():
    plant = STATEMENT["plant"] | {"output": [[1, 0], [1, 0]], "output_offset": [0, 1]}
    with pytest.raises(Rejected, match="no parameter or offset"):
        loop_plant(read_statement(STATEMENT | {"noise": [0, 0], "plant": plant}))


@pytest.mark.parametrize(
    ("changes", "discards", "proved"),
    [
        ({}, [3, 4, None], True),
        ({}, [3, None, None], False),
        ({"free": True}, [None], False),
        ({"constraints": [0]}, [None], False),
    ],
)
def test_when_theorem_2_is_proved(changes, discards, proved):
    read = replace(read_statement(STATEMENT), **changes)
    outcomes = [
        SimpleNamespace(name=f"R{i}", discarded_at=k, covers_plant=True) for i, k in enumerate(discards)
    ]
    loop = SimpleNamespace(monitor=True, selection=SimpleNamespace(selected="R0"))
    run = Proved(read, 5, True, outcomes, None, None, loop)
    assert (run.identified is not None) == proved
    outcomes[0].covers_plant = False
    assert run.identified is None
    replayed = SimpleNamespace(
        statement=read,
        separation=None,
        loop=SimpleNamespace(guards={"R": guarded()}, probe=F(0), envelope=[]),
    )
    assert folder._Pass._closed_loop(replayed, None, outcomes).monitor.limits is None


@pytest.mark.parametrize("bounds", [{"noise": [[0, 2]]}, {"noise": [[0, 2]], "disturbance": [[0, 2]]}])
def test_a_loop_needs_centred_bounds(bounds):
    # The offsets cancel the centres, so that only the centres themselves are at fault.
    terms = [[[0, 1, 1, -("disturbance" in bounds)]], [[1, 0, 0, 0]]]
    with pytest.raises(Rejected, match="centred bounds"):
        loop_plant(
            read_statement(
                STATEMENT | bounds | {"plant": {"terms": terms, "output": [[1, 0]], "output_offset": [-1]}}
            )
        )


def test_the_peak_between_samples_is_that_of_the_worst_piece_and_span():
    """For dx/dt = p·x with |x| ≤ 1 at a sample, the peak over one second is exp(p)."""
    plant = {"terms": [[[0, 0, 0, 0]], [[1, 0, 0, 0]]], "output": [[1, 0]]}
    read = read_statement(
        STATEMENT | {"plant": plant, "sampling": {"period": 1, "rate": 1, "disturbance": "held"}}
    )
    pieces = [SimpleNamespace(Q=[[F(1)]], box=intervals((p, p))) for p in (1, 2)]
    loop = closed_loop(read, read_controller([[0]], [1, 0], read))
    peak, _ = peaks_between_samples(loop, SimpleNamespace(pieces=pieces, peaks=[F(1), F(0)]))
    assert math.exp(2) <= peak < 1.01 * math.exp(2)


def test_a_peak_inside_a_span_is_found():
    """An oscillator that leaves x1 ≈ 0 at a speed of at most 1 reaches 1 after π/2 seconds."""
    plant = {"terms": [[[0, 1, 0, 0, 0], [-1, 0, 0, 0, 0]], [[0] * 5] * 2], "output": [[1, 0, 0]]}
    own = {"states": 2, "initial": {"vertices": [[0, 0]]}, "plant": plant}
    read = read_statement(STATEMENT | own | {"sampling": {"period": 2, "rate": 1, "disturbance": "held"}})
    pieces = [SimpleNamespace(Q=[[F(10**12), F(0)], [F(0), F(1)]], box=intervals((1, 1)))]
    loop = closed_loop(read, read_controller([[0]], [1, 0], read))
    peak, _ = peaks_between_samples(loop, SimpleNamespace(pieces=pieces, peaks=[F(0), F(0)]))
    assert 1 <= peak < 1.05


def test_a_step_before_the_loop_closes_has_no_envelope():
    loop = Supervision(read_statement(STATEMENT), {"R": guarded()}, F(0), [F(0)])
    loop.open_step(SimpleNamespace(u=[F(1)]), {"R": [0.0]})
    assert loop.envelope == [None]
