"""The steps and the figures that the claims name."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from small_proofs import ALIVE, ALIVE_SETS, STATEMENT, run
from support import ROOT

from certificates.checker.findings import claims
from certificates.checker.findings.hypotheses import of_a_run
from certificates.checker.folder import prove
from certificates.checker.read.statement import read_statement
from certificates.checker.rules.cases import Label


@pytest.fixture
def alive(tmp_path):
    run(tmp_path, ALIVE, ALIVE_SETS)
    return prove(tmp_path)


def test_the_last_box_is_claimed_of_the_last_step(alive):
    shared = alive.conclusions.first(claims.Contained).hypotheses
    assert alive.conclusions.first(claims.Contained) == claims.Contained("R", shared, 2, [7], [7])


@pytest.mark.parametrize(("between", "last"), [(False, 5), (True, 6)])
def test_a_fault_between_samples_may_set_in_up_to_the_next_one(alive, between, last):
    statement = replace(alive.statement, onset_between_samples=between)
    proved = replace(
        alive, statement=statement, outcomes=[replace(alive.outcomes[0], known=Label(onset=(3, 5)))]
    )
    claim = proved.conclusions.first(claims.Onset)
    assert claim == claims.Onset("R", claim.hypotheses, 3, last)


def test_a_loop_that_will_identify_has_the_gain_of_its_worst_region():
    separation = SimpleNamespace(steps=4, experiment=SimpleNamespace(margin={}))
    proved = replace(prove(ROOT / "tests" / "formats" / "2" / "loop"), separation=separation)
    (claim,) = (own for own in proved._closed_loop(proved.loop, ()) if isinstance(own, claims.WillIdentify))
    least, most = sorted(own.constant.gain for own in proved.loop.controllers.values())
    assert least < most and claim == claims.WillIdentify(None, claim.hypotheses, 4, most)


@pytest.mark.parametrize(("bounds", "scaled"), [([1, 1], False), ([1, 2], True), ([1, [0, 2]], True)])
def test_the_statements_own_bounds_are_named_unless_they_change_nothing(bounds, scaled):
    read = read_statement(STATEMENT | {"row_bounds": True, "disturbance": bounds, "plant": None})
    assert ("scaled and shifted" in " ".join(own.words for own in of_a_run(read, 3, True))) == scaled
