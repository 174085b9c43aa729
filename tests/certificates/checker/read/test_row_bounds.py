"""Bounds that come with each sample, and the words on how the log was read."""

import pytest
from small_proofs import ALIVE_SETS, BELOW, EXPLAINED, S, region, run

from certificates.checker.base.errors import Rejected

# The small certificate again: its half-widths are doubled and halved, and y(0) is shifted with its noise.
SCALED = {"0 format": 3, f"{S} row_bounds": True, f"{S} noise": [2], f"{S} disturbance": [4]}
SCALED |= {f"{line} noise": [0.5] for line in (4, 6)} | {"2 noise": [[2.5, 3.5]], "2 y": [5]}
SCALED |= {"2 disturbance": [0.25], "4 disturbance": [0.25], "6 disturbance": [9]}
ABOVE = 0.25000000000000006


def test_each_sample_has_its_own_bounds(tmp_path):
    found = run(tmp_path, SCALED)
    assert found["regions"][0]["discarded_at"] == 2
    assert "scaled and shifted by the bounds that come with each sample" in " ".join(found["theorem"])
    assert region(tmp_path, SCALED | EXPLAINED, ALIVE_SETS)["status"] == "explained"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"2 disturbance": [ABOVE]}, f"line 6: .*{BELOW}"),
        ({"4 disturbance": [ABOVE]}, f"line 8: .*{BELOW}"),
        ({"2 noise": [[2.5, 3.5000000000000004]]}, f"line 4: .*{BELOW}"),
        ({"2 noise": [[2.4999999999999996, 3.5]]}, f"line 4: .*{BELOW}"),
        ({"6 noise": [0.5000000000000001]}, f"line 8: .*{BELOW}"),
        ({"2 disturbance": [-0.25]}, "a bound is negative"),
        ({"2 noise": [-0.5]}, "a bound is negative"),
        ({"2 noise": []}, "noise must be a list of 1"),
        ({"2 disturbance": []}, "disturbance must be a list of 1"),
        ({f"{S} row_bounds": False}, "must be true, or left out"),
        ({"0 format": 2}, "format 2 has no such statement"),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, SCALED | changes)


def test_a_witness_keeps_to_the_bounds_of_its_own_step(tmp_path):
    with pytest.raises(Rejected, match="disturbance is too large"):
        run(tmp_path, SCALED | EXPLAINED | {"4 disturbance": [0]}, ALIVE_SETS)


def read_as(folder, reading, version=3):
    return " ".join(run(folder, {"0 format": version, f"{S} reading": reading})["theorem"])


def test_the_theorem_says_how_the_log_was_read(tmp_path):
    words = read_as(tmp_path, {"delay": {"u": 1, "y": -1, "v": -2}})
    for clause in ("u belongs 1 row later", "y belongs 1 row earlier", "v belongs 2 rows earlier"):
        assert clause in words
    assert "step 0 is the first sample" in words
    words = read_as(tmp_path, {"wrap": {"y": 360}})
    assert "y, which wraps at 360" in words and "across gaps too" in words and "step 0 is" not in words
    for reading, version, reason in (
        ({"delay": {"u": 0.5}}, 3, "a delay must be"),
        ({"wrap": []}, 3, "must each name columns"),
        ({"scale": {}}, 3, "unknown key"),
        ({"wrap": {"y": 360}}, 2, "format 2 has no such statement"),
    ):
        with pytest.raises(Rejected, match=reason):
            read_as(tmp_path, reading, version)
