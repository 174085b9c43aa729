"""Looks for one log that plants of two regions give: the witness against a separation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from certificates.checker.base import records as stated
from certificates.checker.separation.margin import claimed
from certificates.checker.separation.overlap import markov_parameters
from certificates.identifying.linearising import exact_box
from certificates.records import OverlapRecord
from certificates.replay import checker_opening
from certificates.separating.input_design import Plants
from certificates.separating.search import InputSearch, in_doubles
from certificates.trajectories.exact_lp import nearest_start
from certificates.trajectories.witness import Witness, Witnesses
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from exact.base.rational import ONE, ZERO, Vector, apply, fraction, rational
from exact.model.problem import Box, ProblemData, Region, Sample
from exact.model.shape import middle
from svocert._bank.settings import Settings
from svocert._observe.trials import trial

_MOST_ATTEMPTS = 6


def _pairings(search: InputSearch, experiment: stated.Experiment) -> list[stated.Pairing]:
    """Return the pairings with the very boxes that the margin leaves, for parameters that vary too."""
    statement = checker_opening(search.problem).statement
    names = dict.fromkeys((own.name, own.other) for own in search.pairings)
    return [
        stated.Pairing(name, box, other)
        for name, other in names
        for box in claimed(statement, name, experiment.margin)
    ]


def for_any_input(search: InputSearch) -> OverlapRecord | None:
    """Return two plants that answer every input alike, and a log that both give with none."""
    experiment, statement = search.experiment(search.no_input), checker_opening(search.problem).statement

    def answer(box: Box) -> object:
        return markov_parameters(statement, list(map(fraction, middle(box))), len(experiment.u) - 1)

    pairs = (
        (own, plants) for own in _pairings(search, experiment) for plants in dict.fromkeys(search.likely(own))
    )
    alike = (
        (own, plants)
        for own, plants in pairs
        if not statement.constraints and answer(plants.first) == answer(plants.second)
    )
    return _first(search, experiment, alike, any_input=True)


def for_these_inputs(
    search: InputSearch, experiment: stated.Experiment, suspect: tuple[stated.Pairing, Plants] | None = None
) -> OverlapRecord | None:
    """Return a log that fits two regions: by the closest single plants or, if the parameters vary, by whole boxes."""
    u, pairings = in_doubles(experiment), _pairings(search, experiment)
    closest = sorted((search.closest_plants(own, u) for own in pairings), key=lambda own: own.factor)
    candidates = [(own.pairing, own.plants) for own in closest]
    if not search.problem.constant_parameters:
        candidates += [(own.pairing, search.boxes(own.pairing)) for own in closest]
    elif suspect:
        candidates.insert(0, suspect)
    return _first(search, experiment, iter(candidates), any_input=False)


def _first(
    search: InputSearch,
    experiment: stated.Experiment,
    candidates: Iterator[tuple[stated.Pairing, Plants]],
    any_input: bool,
) -> OverlapRecord | None:
    problem, attempts, separation = search.problem, 0, search.separation(experiment)
    inputs = [tuple(map(rational, separation.inputs(k))) for k in range(len(experiment.u))]
    for (name, box, other), plants in candidates:
        found = search.design.distance(plants, in_doubles(experiment))
        if not found or found.factor > 1:
            continue
        logs = [[tuple(map(rational, row)) for row in found.between.reshape(len(inputs), -1).tolist()]]
        if not problem.sampling:
            logs.insert(plants.first != plants.second, _undisturbed(problem, middle(plants.first), inputs))
        else:
            logs.insert(
                plants.first != plants.second, search.quiet_outputs(plants.first, in_doubles(experiment))
            )
        for y in logs:
            samples = list(map(Sample, inputs, y))
            first = _witness(problem, plants.first, samples)
            second = (
                first
                if plants.first == plants.second
                else first and _witness(problem, plants.second, samples)
            )
            if first and second:
                return OverlapRecord(name, exact_box(box), other, y, [first, second], any_input)
        if (attempts := attempts + 1) == _MOST_ATTEMPTS:
            break
    return None


def _undisturbed(problem: ProblemData, p: Vector, inputs: list[Vector]) -> list[Vector]:
    """Return a discrete plant's exact outputs, from the middle of the initial set and of all bounds."""
    initial, outputs = problem.initial, []
    x = nearest_start(initial, middle(tuple(zip(initial.lower, initial.upper, strict=True))))
    for u in inputs:
        outputs.append(apply(problem.plant.output_at(p), (*x, *u, ONE)))
        x = apply(problem.plant.at(p), (*x, *u, *[ZERO] * len(problem.disturbance), ONE))
    return outputs


def _witness(problem: ProblemData, box: Box, samples: list[Sample]) -> Witness | None:
    region = Region("plant", box)
    own = replace(problem, regions=(region,))
    with suppress(LimitReached), np.errstate(all="ignore"):
        if hints := trial(own, region, samples, Settings.read()):
            return Witnesses(own, region, samples, hints.guides).explain(len(samples) - 1, hints)
    check_limit()
    return None
