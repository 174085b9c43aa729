"""The vertex models that move a box of parameters from one step to the next."""

from functools import cached_property
from typing import NamedTuple

from certificates.onset import onset_move
from certificates.records import OnsetRecord
from exact.model.enclosures import ExpansionRequest, SampledModel
from exact.model.point_sampling import first_order
from exact.model.problem import Box, ProblemData, Region, Sample
from exact.model.sampling import Expansions, enclose
from exact.model.shape import Shape, uncertain
from exact.model.vertex_models import Model, corner_model


class StepModel(NamedTuple):
    """The model that leads to a step; step 0 has none. It has an enclosure of its own if the steps differ in length."""

    model: Model | None = None
    enclosure: SampledModel | None = None


class Models:
    """The model of each step, for one box of parameters."""

    def __init__(
        self,
        problem: ProblemData,
        box: Box,
        sampling: str,
        shared: Expansions | None = None,
        fine: bool = True,
    ) -> None:
        """The parts of a region take their models from its `shared` expansions. `fine` spends more vertex models."""
        self._problem, self.box, self._sampling, self._fine = problem, box, sampling, fine
        self.fixed: Model | None = None
        """The model of every step, unless the matrices or the period change with the log."""
        self.enclosure: SampledModel | None = None
        """What the certificate says of that, for a continuous plant."""
        self._expansions: Expansions | None = None
        if not problem.sampling:
            self.fixed = None if problem.matrices_vary else corner_model(problem, problem.plant, box)
            return
        shape = Shape.of(problem)
        if sampling != "sound":
            self.fixed, self.enclosure = first_order(shape, box)
            return
        self._expansions = shared or Expansions(shape, box)
        if problem.irregular:
            return
        if shared or (problem.constant_parameters and uncertain(box)):
            self.fixed, self.enclosure = self._expansions.enclose(box, problem.sampling.period, fine)
        else:
            self.fixed, self.enclosure = enclose(shape, box)

    def part(self, box: Box, fine: bool = False) -> "Models":
        """Return the models of a box inside this one."""
        return Models(self._problem, box, self._sampling, self._expansions, fine)

    def beside(self, box: Box) -> "Models":
        """Return the models of another region, whose expansions are numbered with these."""
        return Models(self._problem, box, self._sampling, self._expansions and self._expansions.over(box))

    def move(self, previous: Sample | None, sample: Sample) -> StepModel:
        """Return the move from `previous` to `sample`."""
        problem = self._problem
        if previous is None:
            return StepModel()
        if self.fixed:
            return StepModel(self.fixed.after(previous))
        if self._expansions:
            model, enclosure = self._expansions.enclose(
                self.box, problem.period(previous, sample), self._fine
            )
            return StepModel(model.after(previous), enclosure)
        return StepModel(corner_model(problem, problem.plant_at(previous.signals), self.box).after(previous))

    def new_expansions(self) -> list[ExpansionRequest] | None:
        """Return the expansions that have been made since the last call, if there are any."""
        return (self._expansions.new_records() or None) if self._expansions else None


class FaultMoves(NamedTuple):
    """The moves of a fault that has not set in before this step, and what the step's record says of them."""

    healthy: Model | None
    onset: Model | None
    """If it sets in now; None for a discrete plant, whose onset is a plain move."""
    earlier_record: SampledModel | None
    onset_record: OnsetRecord | None


class FaultModels:
    """The models that a fault needs besides its own, `whole`: the earlier region's, and that of its onset."""

    def __init__(self, problem: ProblemData, fault: Region, whole: Models) -> None:
        self._problem, self._fault, self._whole = problem, fault, whole
        self.earlier = whole.beside(problem.region(fault.after).box)

    def moves(self, previous: Sample | None, sample: Sample) -> FaultMoves:
        """Return the moves from `previous` to `sample`. A model that serves all steps is recorded at the first."""
        problem, healthy = self._problem, self.earlier.move(previous, sample)
        if problem.sampling and not problem.irregular:
            model, record = self._fixed_onset
            if previous is None:
                return FaultMoves(None, None, self.earlier.enclosure, record)
            return FaultMoves(healthy.model, model.after(previous), None, None)
        if not problem.sampling or previous is None:
            return FaultMoves(healthy.model, None, None, None)
        plain, enclosure = self._whole.move(previous, sample)
        assert plain and enclosure
        model, record = onset_move(problem, self._fault, plain, enclosure, problem.period(previous, sample))
        return FaultMoves(healthy.model, model, healthy.enclosure, record)

    @cached_property
    def _fixed_onset(self) -> tuple[Model, OnsetRecord]:
        whole, sampling = self._whole, self._problem.sampling
        assert whole.fixed and whole.enclosure and sampling
        return onset_move(self._problem, self._fault, whole.fixed, whole.enclosure, sampling.period)
