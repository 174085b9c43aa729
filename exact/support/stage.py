"""One step as the linear programs see it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from exact.base.rational import (
    ONE,
    ZERO,
    Q,
    Row,
    Vector,
    binary_order,
    dot,
    nearest,
    power_of_two,
    rational,
    scale,
)
from exact.lp.program import Terms
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from exact.support.motion import Motion, linear_motion, sparse, times, transitions


class StateBox(NamedTuple):
    """The box lower ≤ x ≤ upper."""

    lower: Vector
    upper: Vector

    def support(self, c: Iterable[Q]) -> Q:
        """Return the maximum of c·x."""
        sides = zip(c, self.lower, self.upper, strict=True)
        return sum([v * (high if v > 0 else low) for v, low, high in sides if v], ZERO)

    @property
    def widths(self) -> Vector:
        """upper − lower"""
        return tuple(high - low for low, high in zip(self.lower, self.upper, strict=True))


class Side(NamedTuple):
    """One end of a cut, with the number of the fact that says so."""

    bound: Q
    number: int


class Cut(NamedTuple):
    """low ≤ c·x ≤ high"""

    c: Terms
    low: Side | None
    high: Side


def cuts_of(rows: Iterable[tuple[int, Row | None]]) -> list[Cut]:
    """Return numbered rows as cuts. A row and the opposite one right after it make one."""
    cuts: list[Cut] = []
    for number, row in rows:
        if row is not None:
            c, b = row
            if (
                cuts
                and cuts[-1].low is None
                and cuts[-1].c == sparse(scale(c, -ONE))
                and -b <= cuts[-1].high.bound
            ):
                cuts[-1] = cuts[-1]._replace(low=Side(-b, number))
            else:
                cuts.append(Cut(sparse(c), None, Side(b, number)))
    return cuts


class Arrival(NamedTuple):
    """How a step follows from the one `before`."""

    before: "ExactStep"
    model: Model
    drifts: list[Vector]
    spread: Vector


@dataclass(eq=False)
class ExactStep:
    """The programs' variables are x − `centre`, and x_i matters on a scale of 2^units_i."""

    k: int
    move: Arrival | None
    motion: Motion | None
    """The move, if it is linear."""
    cuts: list[Cut]
    """The given facts: the strips and, at step 0, the initial set."""
    prior: StateBox
    """The initial set's box, or that around the image of the box before."""
    box: StateBox
    """The prior, until the step's own sides are proved."""
    centre: Vector
    units: list[int]
    known: list[Cut] = field(default_factory=list)
    """Other facts that were proved at this step."""
    factors: list[Cut] = field(default_factory=list)
    """Those that bound an f·x which a parameter multiplies."""

    @staticmethod
    def first(initial: InitialSet, strips: Strips) -> "ExactStep":
        """Return step 0. The start record's facts are numbered after the strips, its box first."""
        numbered = list(enumerate([*strips, *initial.facts]))
        cuts = cuts_of(numbered[: len(strips)] + numbered[len(strips) + 2 * len(initial.lower) :])
        prior = StateBox(initial.lower, initial.upper)
        return ExactStep(0, None, None, cuts, prior, prior, *_scaling(prior, cuts))

    def following(self, model: Model, u: Vector, strips: Strips) -> "ExactStep":
        """Return the next step."""
        # With fewer bits than a double has, ground truth could stick out of a sound float set.
        spread = model.spread(tuple(max(-low, high) for low, high in zip(*self.box, strict=True)), u, 64)
        move, cuts = Arrival(self, model, model.drifts(u), spread), cuts_of(enumerate(strips))
        prior = _image(move)
        return ExactStep(
            self.k + 1,
            move,
            linear_motion(model, move.drifts, spread),
            cuts,
            prior,
            prior,
            *_scaling(prior, cuts),
        )

    @cached_property
    def offset(self) -> Vector:
        """What the motion adds to the variables: A·(the centre before) + drift − centre."""
        assert self.move is not None and self.motion is not None
        terms = zip(self.motion.transition.rows, self.motion.drift, self.centre, strict=True)
        return tuple(times(row, self.move.before.centre) + drift - centre for row, drift, centre in terms)

    def size(self, c: Sequence[Q]) -> Q:
        """Return the scale on which c·x matters."""
        return dot(map(abs, c), map(power_of_two, self.units))


def _image(move: Arrival) -> StateBox:
    """Return the box around the image of the box before."""
    lower, upper = move.before.box
    middle = [(low + high) / 2 for low, high in zip(lower, upper, strict=True)]
    half = [high - v for high, v in zip(upper, middle, strict=True)]
    lows, highs = [], []
    for transition, drift in zip(transitions(move.model), move.drifts, strict=True):
        centres = [times(row, middle) + v for row, v in zip(transition.rows, drift, strict=True)]
        radii = [
            sum([abs(v) * half[j] for j, v in row], spread) + sum([abs(g[i]) for g in transition.G], ZERO)
            for i, (row, spread) in enumerate(zip(transition.rows, move.spread, strict=True))
        ]
        lows.append([centre - radius for centre, radius in zip(centres, radii, strict=True)])
        highs.append([centre + radius for centre, radius in zip(centres, radii, strict=True)])
    return StateBox(tuple(map(min, zip(*lows, strict=True))), tuple(map(max, zip(*highs, strict=True))))


def _scaling(prior: StateBox, cuts: list[Cut]) -> tuple[Vector, list[int]]:
    """Return a short centre and units: those of the prior, or of a narrower strip on a single state."""
    ranges = list(zip(*prior, strict=True))
    for c, low, high in cuts:
        if len(c) == 1 and low and low.bound < high.bound:
            ((i, entry),) = c
            a, b = sorted((low.bound / entry, high.bound / entry))
            if b - a < ranges[i][1] - ranges[i][0]:
                ranges[i] = a, b
    widest = max(high - low for low, high in ranges) or max(abs(low) for low, _ in ranges) or ONE
    units = [binary_order(high - low or widest) - 1 for low, high in ranges]
    grids = [power_of_two(unit - 4) for unit in units]
    return tuple(
        ((low + high) / 2 / grid).floor() * grid for (low, high), grid in zip(ranges, grids, strict=True)
    ), units


def moved_normals(stages: Sequence[ExactStep], most: int) -> list[Vector]:
    """Return both signs of the latest slanted c·A⁻¹⋯A⁻¹, for the cuts c of the steps so far. They have few digits."""
    n, found = len(stages[-1].centre), dict[Vector, None]()
    scales = np.exp2(np.array(stages[-1].units, dtype=float))
    undoing = np.eye(n)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for stage in reversed(stages[-most:]):
            for cut in stage.cuts:
                c = np.array([nearest(dict(cut.c).get(i, ZERO)) for i in range(n)]) @ undoing * scales
                c = np.round(c / c[np.abs(c).argmax()] * 2**20) / 2**20 / scales
                if np.isfinite(c).all() and np.count_nonzero(c) > 1:
                    found[tuple(map(rational, c.tolist()))] = None
            if stage.move:
                A = np.mean([[list(map(nearest, row)) for row in M] for M in stage.move.model.A], axis=0)
                undoing = np.linalg.pinv(A) @ undoing
    return [scale(c, sign) for c in list(found)[:most] for sign in (ONE, -ONE)]
