"""What a valid certificate has established, and the claims that follow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import add
from typing import NamedTuple

from ..base.records import Fit
from ..base.statement import Statement
from ..loop.control import Certified, Selection
from ..loop.monitor import Guard, LoopLimits, loop_limits
from ..rules.track import Outcome, Status
from ..separation.proof import Separation
from ..stability.boundedness import Extent
from . import claims, hypotheses
from .claims import Conclusions, Finding
from .hypotheses import Hypothesis
from .separation import separates


class Monitored(NamedTuple):
    """What a closed loop's monitor adds."""

    limits: LoopLimits | None  # None unless Theorems 1 and 3 are proved
    needs_constant: frozenset[str]  # the regions whose envelopes assume more than the statement does
    envelope: list[list[float] | None]  # on the outputs, at each observer sample


class ClosedLoop(NamedTuple):
    """Each region's controller, and the switches between them. Format 1 has no monitor."""

    controllers: dict[str, Certified]
    selection: Selection
    monitor: Monitored | None


@dataclass(frozen=True)
class Proved:
    """The result of a check. Whatever is shown to a user as proved comes from its `conclusions`."""

    statement: Statement
    samples: int
    whole_log: bool
    outcomes: list[Outcome]
    extent: Extent
    fit: Fit | None
    loop: ClosedLoop | None
    separation: Separation | None = None

    @property
    def complete(self) -> bool:
        """Whether nothing is left unproved."""
        return all(outcome.complete for outcome in self.outcomes)

    @property
    def covers_plant(self) -> bool:
        """Whether every region's model holds the plant, as one from first-order sampling does not."""
        return all(outcome.covers_plant for outcome in self.outcomes)

    @cached_property
    def conclusions(self) -> Conclusions:
        """The claims, and what is left unproved."""
        monitored = bool(self.loop and self.loop.monitor)
        shared = hypotheses.of_a_run(self.statement, self.samples, self.covers_plant, monitored)
        findings: list[Finding] = []
        for outcome in self.outcomes:
            for part in (self._verdict, self._estimates, self._boundedness, self._audit):
                findings += part(outcome, shared)
        if fit := self.fit:
            fails = None if fit.fails is None else Fraction(fit.fails)
            findings.append(
                claims.Factors(fit.region, shared, fit.noise, fit.disturbance, Fraction(fit.holds), fails)
            )
        if self.separation:
            findings.append(separates(self.separation, shared))
        if self.loop:
            findings += self._closed_loop(self.loop, shared)
        return Conclusions(shared, findings)

    def _verdict(self, outcome: Outcome, shared: tuple[Hypothesis, ...]) -> Iterator[Finding]:
        name, sets = outcome.name, outcome.sets
        if outcome.discarded_at is not None:
            monitor = self.loop.monitor if self.loop and outcome.discarded_by == "monitor" else None
            assumed = (*shared, hypotheses.CONSTANT) if monitor and name in monitor.needs_constant else shared
            yield claims.Discarded(name, assumed, outcome.discarded_at, outcome.discarded_by)
        if outcome.status is Status.EXPLAINED:
            yield claims.Explained(name, shared)
        if outcome.stopped_at is not None:
            yield claims.Stopped(name, outcome.stopped_at)
        if sets.without_set:
            yield claims.SetsLeftOut(name, sets.without_set)
        if sets.first_unproved is not None:
            yield claims.UnprovedSets(name, sets.unproved, sets.first_unproved)
        if sets.true_states_inside or sets.true_state_lost_at is not None:
            yield claims.TrueStates(name, (), sets.true_states_inside, sets.true_state_lost_at)

    def _estimates(self, outcome: Outcome, shared: tuple[Hypothesis, ...]) -> Iterator[Finding]:
        name = outcome.name
        if outcome.discarded_at is not None:
            return
        if outcome.survivors and (cells := outcome.survivors.cells):
            for parameter, sides in zip(self.statement.parameters, zip(*cells, strict=True), strict=True):
                low, high = min(side.low for side in sides), max(side.high for side in sides)
                yield claims.ParameterRange(
                    name,
                    shared,
                    parameter,
                    low,
                    high,
                    outcome.reached.get(parameter),
                    name in self.statement.after,
                )
        if box := outcome.sets.last_box:
            lower, upper = (list(map(Fraction, corner)) for corner in box)
            yield claims.Contained(name, shared, outcome.sets.steps - 1, lower, upper)
        if outcome.smoothed:
            yield claims.Smoothed(name, shared, outcome.smoothed)
        if outcome.known and outcome.known.outliers:
            yield claims.KnownOutliers(name, shared, sorted(outcome.known.outliers))
        if outcome.known and outcome.known.onset:
            first, last = outcome.known.onset
            # A fault that sets in during step k does so before sample k + 1.
            yield claims.Onset(
                name, shared, first, last + 1 if self.statement.onset_between_samples else last
            )
        elif (k := self._discards.get(self.statement.after.get(name))) is not None:
            # Until its onset, a fault's trajectory is one of the earlier region, which has none that reaches step k.
            yield claims.Onset(name, shared, None, k)

    @cached_property
    def _discards(self) -> dict[str | None, int]:
        return {one.name: one.discarded_at for one in self.outcomes if one.discarded_at is not None}

    def _boundedness(self, outcome: Outcome, shared: tuple[Hypothesis, ...]) -> Iterator[Finding]:
        epsilon, printed, proved = outcome.boundedness
        if proved and proved.bounds is not None:
            assumed = (*shared, *hypotheses.of_the_bounds(self.extent, proved.uses_outputs))
            yield claims.BoundedStates(outcome.name, assumed, proved.bounds, proved.uses_outputs)
        elif proved:
            yield claims.IdealRadius(outcome.name)
        if printed:
            yield claims.PrintedCondition(
                outcome.name, (), printed.holds, float(epsilon.relative), printed.norm_A
            )

    def _audit(self, outcome: Outcome, shared: tuple[Hypothesis, ...]) -> Iterator[Finding]:
        if outcome.audit:
            yield claims.Verdicts(outcome.name, shared, outcome.audit, outcome.boundedness.epsilon)
        if outcome.first_lost:
            (k, stage, _), witness = outcome.first_lost
            centre = self.statement.disturbance_centre * witness.slices
            d = [list(map(add, row, centre)) for row in witness.d]
            yield claims.LostTrajectory(
                outcome.name,
                shared,
                k,
                stage,
                witness.x0,
                witness.p,
                d,
                sorted(witness.outliers),
                witness.onset,
                witness.early,
            )

    def _closed_loop(self, loop: ClosedLoop, shared: tuple[Hypothesis, ...]) -> Iterator[Finding]:
        yield from _controllers(loop.controllers)
        yield claims.Switching(None, (), loop.selection.switches, loop.selection.selected)
        if loop.monitor and loop.monitor.limits:
            yield (stable := _stable(loop.monitor.limits))
            if self.separation:
                margin = hypotheses.of_the_margin(self.separation.experiment.margin)
                assumed = (*shared, *stable.hypotheses, *margin, hypotheses.CONSTANT)
                gain = max(own.constant.gain for own in loop.controllers.values())
                yield claims.WillIdentify(None, tuple(dict.fromkeys(assumed)), self.separation.steps, gain)
        if (name := self.identified) is not None:
            assumed = (*shared, hypotheses.IN_SOME_REGION, hypotheses.CONSTANT)
            since = max([self.separation.steps if self.separation else 0, *self._discards.values()])
            yield claims.Identified(name, assumed, since, loop.controllers[name].constant.gain)

    @property
    def identified(self) -> str | None:
        """The region for which Theorem 2 holds in this run. It must be the only one that is left."""
        left = [outcome.name for outcome in self.outcomes if outcome.discarded_at is None]
        applies = self.loop and self.loop.monitor and self.loop.selection.selected and self.covers_plant
        if applies and len(left) == 1 and not (self.statement.free or self.statement.constraints):
            return left[0]
        return None


def design_conclusions(statement: Statement, guards: Mapping[str, Guard], probe: Fraction) -> Conclusions:
    """Return what is proved of some regions' controllers before any run."""
    findings: list[Finding] = list(_controllers({name: own.bounds for name, own in guards.items()}))
    if limits := loop_limits(statement, guards, probe):
        findings.append(_stable(limits))
    return Conclusions((), findings)


def _stable(limits: LoopLimits) -> claims.StableLoop:
    return claims.StableLoop(None, hypotheses.of_the_theorems(limits.constant_in), limits)


def _controllers(controllers: Mapping[str, Certified]) -> Iterator[claims.ControllerBounds]:
    for name, (constant, varying) in controllers.items():
        for bounds, parameters in (
            (constant, hypotheses.CONSTANT),
            (varying, hypotheses.CHANGING_AT_INPUT_SAMPLES),
        ):
            if bounds is None:
                continue
            held = [hypotheses.HELD_OVER_INPUT_SAMPLES] if bounds.held_disturbance_only else []
            yield claims.ControllerBounds(
                name,
                (parameters, *held),
                bounds is varying,
                bounds.gain,
                bounds.peaks,
                bounds.peaks_between_samples,
            )
