"""The vertex models that move a box of parameters from one step to the next."""

import copy
from typing import Any, NamedTuple

from certificates.onset import onset_move
from exact.base.errors import InputError
from exact.model.point_sampling import first_order
from exact.model.problem import Box, ProblemData, Region, Sample
from exact.model.restriction import Expansions
from exact.model.sampling import enclose
from exact.model.shape import Shape, uncertain
from exact.model.vertex_models import Model, corner_model
from svocert._bank.settings import Settings


class Move(NamedTuple):
    """The model that leads to a step, and what the step's record must say of it. Step 0 has no model."""

    model: Model | None
    record: dict[str, Any]


class Models:
    """The model of each step for one box of parameters, and the `record` of its enclosure if it has one."""

    def __init__(
        self,
        problem: ProblemData,
        box: Box,
        settings: Settings,
        whole: "Models | None" = None,
        fine: bool = True,
    ) -> None:
        """A cell's models come from the expansions of its `whole` region. `fine` spends more vertex models."""
        self._problem, self.box = problem, box
        self.fixed: Model | None = None
        """The model of every step, unless the matrices or the period change with the log."""
        self.record: dict[str, Any] = {}
        self._expansions: Expansions | None = None
        self._onset: tuple[Model, dict[str, Any]] | None = None
        if not problem.sampling:
            self.fixed = None if problem.varying else corner_model(problem, problem.plant, box)
            return
        shape = Shape.of(problem)
        if settings.sampling != "sound":
            if problem.irregular:
                raise InputError('sampling: "first-order" needs a fixed sample_time')
            self.fixed, self.record["enclosure"] = first_order(shape, box)
            return
        self._expansions = whole._expansions if whole else Expansions(shape, box)
        self._fine = fine
        assert self._expansions is not None
        if problem.irregular:
            return
        if (problem.constant_parameters and uncertain(box)) or whole:
            self.fixed, self.record["enclosure"] = self._expansions.enclose(
                box, problem.sampling.period, fine
            )
        else:
            self.fixed, self.record["enclosure"] = enclose(shape, box)

    def of_earlier(self, box: Box, settings: Settings) -> "Models":
        """Return the models of the region that a fault follows."""
        whole = copy.copy(self)
        whole._expansions = self._expansions and self._expansions.over(box)
        return Models(self._problem, box, settings, whole)

    def move(self, previous: Sample | None, sample: Sample) -> Move:
        """Return the move from `previous` to `sample`."""
        problem = self._problem
        if previous is None or self.fixed:
            return Move(self.fixed if previous else None, {})
        if self._expansions:
            model, record = self._expansions.enclose(self.box, problem.period(previous, sample), self._fine)
            return Move(model, {"enclosure": record})
        return Move(corner_model(problem, problem.plant_at(previous.signals), self.box), {})

    def onset(self, fault: Region, previous: Sample | None, sample: Sample) -> Move:
        """Return the move during which a continuous plant's fault sets in. These models are its whole box's."""
        problem = self._problem
        if self.fixed:
            assert problem.sampling is not None
            if self._onset is None:
                self._onset = onset_move(
                    problem, fault, self.fixed, self.record["enclosure"], problem.sampling.period
                )
            model, record = self._onset
            return Move(model, {}) if previous else Move(None, {"onset": record})
        plain = self.move(previous, sample)
        if previous is None or plain.model is None:
            return plain
        period = problem.period(previous, sample)
        model, record = onset_move(problem, fault, plain.model, plain.record["enclosure"], period)
        return Move(model, {"onset": record})

    def new_expansions(self) -> dict[str, Any]:
        """Return what the region's record must say of the expansions that have been made since the last call."""
        records = self._expansions and self._expansions.new_records()
        return {"expansions": records} if records else {}
