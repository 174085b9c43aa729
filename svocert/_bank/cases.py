"""A cell and its cases. A case is one engine, kept within the a-priori bound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from certificates.a_priori import AprioriBound, a_priori_facts, cut
from certificates.outputs import Past, derived
from certificates.records import CaseRecord
from certificates.replay import ExactReplay
from exact.base.rational import Vector, rational
from exact.model.facts import Engine, Number, Step
from exact.model.problem import Box, ProblemData, Sample, Strips
from exact.model.vertex_models import Model
from exact.observer import ExactObserver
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
    truth: ExactObserver | None = None
    """For a cross-check: an exact observer of the same trajectories."""

    def branch(self, label: Label) -> "Case":
        """Return an independent case in the same state."""
        engine, replay, truth = (
            self.engine.fork(),
            self.replay and self.replay.fork(),
            self.truth and self.truth.fork(),
        )
        return Case(engine, replay, label, self.step, self.capped, self.chords, truth)

    def step_truth(self, model: Model | None, u: Vector, strips: Strips) -> None:
        """Let the truth take the step that the engine has just taken."""
        if self.truth and (model is None or not self.truth.empty):
            self.truth.expected = normals(self.step.H)
            self.truth.is_outer |= self.chords
            self.truth.step(model, u, strips)

    def advance(self, problem: ProblemData, premises: Premises, bound: AprioriBound | None) -> CaseRecord:
        """Take one step, and return its record."""
        model, u, sample, strips, boxes, wanted = premises
        from_outputs = None
        if problem.uncertain_outputs:
            past = Past(self.step.lower, self.step.upper, model, u) if model else None
            further = derived(problem, boxes, sample, past)
            strips, from_outputs = [*strips, *further.rows], further.facts
            self.chords |= not further.whole
            if self.chords and isinstance(self.engine, ExactObserver):
                self.engine.is_outer = True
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
            step.form, step.towards = "bracket", None
        self.step = step
        self.step_truth(model, u, strips)
        facts = self.replay.step(model, u, strips, step.facts) if self.replay else step.facts
        return CaseRecord(derived=from_outputs, facts=facts, empty=step.empty)


def normals(H: Sequence[Sequence[Number]]) -> list[Vector]:
    """Return a set's normals in rationals."""
    return [tuple(map(rational, c)) for c in H]


class Branch(NamedTuple):
    """A case that has taken a step, its record, and its cell's box."""

    case: Case
    record: CaseRecord
    box: Box


class Inspection(NamedTuple):
    """Who looks at a step's branches before any are merged: as they would be without the measurement, and with it."""

    before: Callable[[Sequence[Branch]], None] | None = None
    after: Callable[[Sequence[Branch]], None] | None = None


@dataclass(slots=True)
class Cell:
    """One box of parameters, with the cases that are left of it."""

    models: Models
    cases: list[Case]
