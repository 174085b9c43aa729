"""Records and text of the wrong form."""

import json

import pytest
from small_proofs import FACTS, SETS, STATEMENT, S, run

from certificates.checker import folder
from certificates.checker.base.errors import Rejected
from certificates.checker.read.statement import read_statement


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"3 enclosure": {}}, "only a continuous plant"),
        ({f"{S} sampling": {"period": 0, "rate": 1, "disturbance": "held"}}, "needs a period"),
        ({f"{S} sampling": {"period": 1, "rate": 0, "disturbance": "held"}}, "from 1 to 10000"),
        ({f"{S} sampling": {"period": 1, "rate": 1, "disturbance": "held"}}, "and it must"),
        ({f"{S} sampling": {"period": "log", "rate": 2, "disturbance": "held"}}, "from 1 to 1$"),
        ({f"{S} sampling": {"period": 1}}, "expected a record"),
        ({f"{S} initial": {"rows": []}}, "not given"),
        ({f"{S} states": 0}, "from 1 to 2000"),
        ({f"{S} inputs": -1}, "from 0 to 2000"),
        ({f"{S} sampling": {"period": 1, "rate": 1, "disturbance": "Held"}}, "must be held or free"),
        ({f"{S} parameters": ["a", "a"]}, "parameters must have distinct names"),
        ({f"{S} regions 0 0": None}, "regions must have distinct names, as text"),
        ({f"{S} constant": 1}, "constant must be true or false"),
        ({"7 cells 0 empty": 1}, "empty must be true or false"),
        ({"7 cells 0 empty": False}, "no complete box"),
        ({"9 whole_log": 0}, "whole_log must be true or false"),
        ({"0 format": True}, "not a certificate of format 1"),
        ({"4 k": True}, "expected sample 1"),
        ({"9 end": 3.0}, "does not count the samples"),
        ({"5": {"region": "R", "stop": "", "claims": []}}, "unknown key"),
        ({"0 memory": 0}, "from 1 to 10000"),
        ({f"{FACTS} 0": 5}, "a fact must be a list of 3 entries"),
        ({f"{S} parameters": 5}, "parameters must be a list$"),
        ({f"{S} regions": [5]}, r"line 1: malformed \(TypeError"),
        *(
            ({f"{place} extra": 1}, "unknown key")
            for place in ("0", S, f"{S} plant", f"{S} initial", "1", "2", "3 cells 0", "8", "9")
        ),
    ],
)
def test_rejected(tmp_path, changes, reason):
    with pytest.raises(Rejected, match=reason):
        run(tmp_path, changes)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda text: text.replace('"k": 0', '"k": 1, "k": 0'), "sets.jsonl, line 1: a key is repeated"),
        (lambda text: text + " ", "sets.jsonl, line 3: there is more"),
        (lambda text: text.replace('"k": 0', '"k": 0, "sound": 1'), "unknown key"),
        (lambda text: "[" * 100_000 + "\n", "malformed"),
    ],
)
def test_text(tmp_path, change, reason):
    run(tmp_path)
    (tmp_path / "sets.jsonl").write_text(change("".join(json.dumps(line) + "\n" for line in SETS)))
    with pytest.raises(Rejected, match=reason):
        folder.replay(tmp_path)


def test_outputs_with_no_terms_of_their_own_have_zero_ones():
    assert read_statement(STATEMENT).plant.outputs == [[[1, 0, 0]], [[0, 0, 0]]]
