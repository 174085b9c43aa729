"""Follows one region through the samples."""

from dataclasses import dataclass
from typing import Any

from certificates.shadow import Shadow
from exact.facts import Engine, Step
from exact.model import Model, corner_model
from exact.problem import Box, ProblemData, Region, Sample, Strips
from svocert._settings import Settings


class Models:
    """The model of each step, for one box of parameters."""

    def __init__(self, problem: ProblemData, box: Box, settings: Settings) -> None:
        self._problem, self._box = problem, box
        self.fixed = None if problem.varying else corner_model(problem, problem.plant, box)

    def after(self, sample: Sample | None) -> Model | None:
        """Return the model that leads on from `sample`; before the first sample there is none."""
        if sample is None:
            return None
        return self.fixed or corner_model(self._problem, self._problem.plant_at(sample.signals), self._box)


@dataclass(slots=True)
class Outcome:
    """A region's set at one step, and the record that proves it, if `proved`."""

    step: Step
    proved: bool
    record: dict[str, Any]


class Tracker:
    """An observer for one region. With `prove`, a fixed enlargement is held against exact arithmetic."""

    def __init__(self, problem: ProblemData, region: Region, settings: Settings, prove: bool) -> None:
        self._name = region.name
        self.models = Models(problem, region.box, settings)
        self._engine: Engine = settings.observer(problem, prove)
        self._shadow = Shadow(problem, self._engine.memory) if prove and not settings.rigorous else None

    def step(self, previous: Sample | None, strips: Strips) -> Outcome:
        """Go on from `previous`, and take the next measurement."""
        model, u = self.models.after(previous), previous.u if previous else ()
        step = self._engine.step(model, u, strips)
        facts, proved = step.facts, True
        if self._shadow:
            facts = self._shadow.step(model, u, strips, facts)
            proved = self._shadow.covers(step)
        cell = {"facts": facts, "empty": True} if step.empty else {"facts": facts}
        return Outcome(step, proved, {"region": self._name, "cells": [cell]})
