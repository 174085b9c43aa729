"""The supervisor's monitor, the replay of its controllers, and Theorems 1 and 3.

docs/reference/closed-loop.md has their proofs.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from operator import gt, mul
from typing import NamedTuple

from ..base.errors import require, require_count
from ..base.matrices import zeros
from ..base.rationals import Number, double_above, vec
from ..base.records import Controller, ControllerDesign, LoopStep
from ..base.statement import Box, Sample, Statement
from .between import peaks_between_samples
from .control import Certified, certified, closed_loop
from .envelope import GRID, UNDERFLOW, Envelope, Growth, envelope, growth, rounding_share

_HUGE = Fraction(10**300)  # an envelope is drawn no higher


class Guard(NamedTuple):
    """All that is proved about a region's controller. Without an envelope, the monitor leaves that region alone."""

    controller: Controller
    bounds: Certified
    envelope: Envelope | None
    growth: Growth
    needs_constant: bool  # whether the envelope assumes constant parameters, although the statement does not


def guard(statement: Statement, box: Box, design: ControllerDesign, between_samples: bool = True) -> Guard:
    """Check a controller's proofs, and take the envelope of the one that covers most of what the statement allows."""
    bounds = certified(statement, box, design)
    proof, models = design.constant, bounds.constant.models
    if design.varying and bounds.varying and not statement.constant:
        proof, models = design.varying, bounds.varying.models
    if statement.continuous and between_samples:
        loop = closed_loop(statement, design.controller)
        constant, varying = (
            own and peaks_between_samples(loop, own) for own in (design.constant, design.varying)
        )
        bounds = Certified(
            bounds.constant._replace(peaks_between_samples=constant),
            bounds.varying and bounds.varying._replace(peaks_between_samples=varying),
        )
    # The proofs are for a disturbance that is held over each input sample.
    found = None if statement.free else envelope(statement, design.controller, proof, models)
    needs_constant = len(proof.pieces) > 1 and not statement.constant
    return Guard(design.controller, bounds, found, growth(statement, models), needs_constant)


class Limits(NamedTuple):
    """Theorem 3: what each measured output and each input ends within."""

    outputs: list[float]
    inputs: list[float]


class LoopLimits(NamedTuple):
    """Theorem 3 for a probe of this size that never ends, and for one that does."""

    with_probe: Limits
    without_probe: Limits
    probe: Fraction
    constant_in: list[str]  # the regions in which the parameters must be constant


def loop_limits(statement: Statement, guards: Mapping[str, Guard], probe: Fraction) -> LoopLimits | None:
    """Return the largest of the envelopes' limits. Theorems 1 and 3 hold if, and here only if, every region has one."""
    envelopes = [own.envelope for own in guards.values() if own.envelope]
    # Nothing makes a loop keep to constraints, and an observer would discard the true region if it did not.
    if len(envelopes) < max(len(guards), len(statement.regions)) or statement.constraints:
        return None

    def limits(lasting: Fraction) -> Limits:
        largest = [
            double_above(max(own)) for own in zip(*(one.limit(lasting) for one in envelopes), strict=True)
        ]
        return Limits(largest[: len(statement.noise)], largest[len(statement.noise) :])

    always_constant = statement.constant and statement.parameters
    return LoopLimits(
        with_probe=limits(probe if len(guards) > 1 else Fraction(0)),
        without_probe=limits(Fraction(0)),
        probe=probe,
        constant_in=[name for name, own in guards.items() if own.needs_constant or always_constant],
    )


def _above(value: Fraction) -> Fraction:
    return math.ceil(value / GRID) * GRID


class Monitor:
    """Holds the signals against the envelope of the selected region. Outside it, the plant is not in that region."""

    def __init__(self, guards: Mapping[str, Guard], start: Sequence[Fraction]) -> None:
        self._guards = guards
        self._magnitude = {
            name: list(start) for name in guards
        }  # |x| at the last observer sample, for a plant in that region
        self._inputs: list[Fraction] = []  # ‖u‖∞ at each input sample since then
        self._excess = self._probe = Fraction(0)
        self.selected: str | None = None
        self.tripped = False

    def observe(self, boxes: Mapping[str, Sequence[Number] | None]) -> None:
        """At an observer sample, keep a bound on |x| for each region that may yet be selected."""
        for name, magnitude in boxes.items():
            if name != self.selected:
                self._magnitude[name] = [Fraction(v) for v in magnitude] if magnitude else self._grown(name)
        self._inputs = []

    def select(self, boxes: Mapping[str, Sequence[Number] | None], probe: Fraction) -> bool:
        """At an observer sample, take the regions that are left, each with a bound on |x| unless its observer has stopped.

        The first is selected, and the probe is at most `probe` until the next sample. Returns whether that is a switch.
        """
        self.observe(boxes)
        first, self._probe = next(iter(boxes)), probe
        if first == self.selected:
            return False
        own = self._guards[first].envelope
        self.selected, self.tripped = first, False
        self._excess = _above(own.at_switch(self._magnitude[first])) if own else Fraction(0)
        return True

    @property
    def allowed(self) -> list[Fraction] | None:
        """The bound on each of (y, u) at this input sample."""
        own = self._guards[self.selected].envelope if self.selected is not None else None
        return own.signals(self._excess, self._probe) if own else None

    def watch(self, y: Sequence[Fraction], u: Sequence[Fraction]) -> None:
        """Take an input sample."""
        self._inputs.append(max(map(abs, u)))
        if self.selected is not None and (own := self._guards[self.selected].envelope):
            self.tripped |= any(map(gt, map(abs, (*y, *u)), own.signals(self._excess, self._probe)))
            self._excess = _above(own.decay * self._excess + own.floor + own.by_probe * self._probe)

    def _grown(self, name: str) -> list[Fraction]:
        """Carry a region's bound on the state through the inputs since the last observer sample."""
        by_state, by_input, by_disturbance = self._guards[name].growth
        size = max(self._magnitude[name])
        for u in self._inputs:
            size = _above(by_state * size + by_input * u + by_disturbance)
        return [size] * len(self._magnitude[name])


def replay(
    controller: Controller, now: Sequence[Number], following: Sequence[Number], probe: Sequence[Number]
) -> None:
    """Require (its next state, u) = [A B; C D]·(its state, y) + (0, probe), but for rounding."""
    rows, denominator = controller.integers
    (w, scale), eta = vec(now), rounding_share(controller)
    for row, value, added in zip(
        rows, following, [*zeros(controller.order), *(Fraction(v) for v in probe)], strict=True
    ):
        terms = list(map(mul, row, w))
        exact, size = (
            Fraction(sum(terms), denominator * scale),
            Fraction(sum(map(abs, terms)), denominator * scale),
        )
        error = abs(Fraction(value) - exact - added) - eta * (size + abs(added))
        require(error <= UNDERFLOW, "an input, or the controller's state, is not what the controller gives")


class Supervision:
    """A closed loop through its log: each input is its controller's, and the monitor sees each sample."""

    def __init__(
        self, statement: Statement, guards: Mapping[str, Guard], probe: Fraction, start: Sequence[Fraction]
    ) -> None:
        require(probe >= 0, "the probe's size is negative")
        self._statement, self.guards, self.probe = statement, guards, probe
        self.monitor = Monitor(guards, start)
        self._state: Sequence[Number] = []
        self.envelope: list[list[float] | None] = []  # on the outputs, at each observer sample

    def open_step(self, sample: Sample, boxes: Mapping[str, Sequence[Number] | None]) -> None:
        """Take a step before the loop is closed."""
        inputs = self._statement.inputs
        self.monitor.observe(boxes)
        self.envelope.append(None)
        for first in range(0, len(sample.u), inputs):
            self.monitor.watch([], sample.u[first : first + inputs])

    def step(self, sample: Sample, boxes: Mapping[str, Sequence[Number] | None], record: LoopStep) -> None:
        """Check the input samples from one observer sample to the next. `boxes` has the regions that are left."""
        size, inputs = self.probe * (len(boxes) > 1), self._statement.inputs
        require(all(abs(v) == size for v in record.probe), "the probe has the wrong size")
        if self.monitor.select(boxes, size):
            self._state = zeros(self.guards[next(iter(boxes))].controller.order)
        controller, allowed = self.guards[next(iter(boxes))].controller, self.monitor.allowed
        self.envelope.append(
            [double_above(min(v, _HUGE)) for v in allowed[: len(sample.y)]] if allowed else None
        )
        first = [y for y in sample.y if y is not None]
        require_count(first, len(sample.y), "a closed loop's measurements")
        require_count(sample.u, inputs * (1 + len(record.y)), "a closed loop's inputs")
        require_count(record.states, 1 + len(record.y), "the controller's states")
        for i, (y, state) in enumerate(zip([first, *record.y], record.states, strict=True)):
            u = sample.u[i * inputs : (i + 1) * inputs]
            require_count(state, controller.order, "the controller's state")
            replay(controller, [*self._state, *y], [*state, *u], record.probe)
            self.monitor.watch(y, u)
            self._state = state
