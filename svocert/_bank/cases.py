"""A cell and its cases. A case is one engine, kept within the a-priori bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from certificates.a_priori import AprioriBound, a_priori_facts, cut
from certificates.outputs import Past, derived
from certificates.records import CaseRecord
from certificates.replay import ExactReplay
from exact.base.rational import Vector
from exact.model.facts import Engine, Step
from exact.model.problem import Box, ProblemData, Sample, Strips
from exact.model.vertex_models import Model
from svocert._bank.labels import Label
from svocert._bank.models import Models


class Premises(NamedTuple):
    """What a case is given at a step. Its parameters lie in one of `boxes`. At step 0 there is no model."""

    model: Model | None
    u: Vector
    sample: Sample
    strips: Strips
    boxes: Sequence[Box]
    wanted: bool = True
    """Whether anyone will look at this step's set."""


@dataclass(slots=True)
class Case:
    """An observer for some of a cell's trajectories. A `replay` holds a fixed enlargement against exact arithmetic."""

    engine: Engine
    replay: ExactReplay | None
    label: Label
    step: Step
    """Its last set."""
    capped: bool = False
    """Whether that passed the a-priori bound, so that the engine must be told of it."""
    chords: bool = False
    """Whether some measurement has been relaxed to a chord, so that even an exact set is only an outer one."""

    def branch(self, label: Label) -> "Case":
        """Return an independent case in the same state."""
        return Case(
            self.engine.fork(), self.replay and self.replay.fork(), label, self.step, self.capped, self.chords
        )

    def advance(self, problem: ProblemData, premises: Premises, bound: AprioriBound | None) -> CaseRecord:
        """Take one step, and return its record."""
        model, u, sample, strips, boxes, wanted = premises
        from_outputs = None
        if problem.uncertain_outputs:
            past = Past(self.step.lower, self.step.upper, model, u) if model else None
            further = derived(problem, boxes, sample, past)
            strips, from_outputs = [*strips, *further.rows], further.facts
            self.chords |= not further.whole
        if bound and self.capped:
            # The engine takes the sides for further strips, so they are stated where it numbers them: first.
            sides = bound.rows()
            step = self.engine.step(model, u, [*strips, *sides])
            step.facts = a_priori_facts(sides) + step.facts
        elif wanted or problem.uncertain_outputs:
            step = self.engine.step(model, u, strips)
        else:
            step = self.engine.pass_over(model, u, strips)
        if bound and not step.loose:
            self.capped = bound.passed_by(step)
            if self.capped:
                given = len(strips) + (0 if model else len(problem.initial.facts))
                step = cut(self.engine.settled(step), bound.rows(), given)
        if self.chords and step.form:
            step.form, step.inner = "bracket", None
        self.step = step
        facts = self.replay.step(model, u, strips, step.facts) if self.replay else step.facts
        return CaseRecord(derived=from_outputs, facts=facts, empty=step.empty)


@dataclass(slots=True)
class Cell:
    """One box of parameters, with the cases that are left of it."""

    models: Models
    cases: list[Case]
