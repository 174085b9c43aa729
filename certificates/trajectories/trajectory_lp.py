"""Searches, in doubles, for a trajectory that fits a log. What it finds is only a candidate."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from certificates.trajectories.layout import Variables, disturbance_rows, gathered, same_change_rows
from certificates.trajectories.moves import Candidate, Fault, Moves, Slopes, differences
from exact.base.deadline import check_limit, share_of_limit
from exact.base.rational import ONE, ZERO, Row, Vector, nearest, scale
from exact.model.problem import Box, ProblemData, Sample, strip
from float_impl.base.highs import FloatProgram, SparseRows
from float_impl.base.rounding import Array, doubles

_BLUR = 1e-6
"""The half-width that the doubles give an equality, as a share of its range over the box."""


class _Strips(NamedTuple):
    """normals·x ≤ middle + half_width, row by row. A measurement gives two rows."""

    normals: Array
    middle: Array
    half_width: Array
    numbers: list[int]
    """Each row's number among the premises."""
    one_sided: Any
    """A mask of the constraints that are no side of an equality."""
    equalities: Any
    """A mask of the other constraints, and of the measurements without noise."""


class _Rows(NamedTuple):
    """Rows of a program, and what each has been divided by."""

    block: SparseRows
    sizes: Array


class _Aim(NamedTuple):
    """What a program maximises: goal·x(N) with a share `margin` of each bound unused, or else the room."""

    goal: Array | None
    margin: float
    on_parameters: bool = False
    """Whether the goal is on p(N) instead."""


class _Phase(NamedTuple):
    """Some rounds of improvement; if `shared`, the parameters change alike at every step."""

    shared: bool
    rounds: int


def _equalities(constraints: Sequence[Row]) -> set[Row]:
    """Return the constraints whose opposite is one too."""
    scaled = {(c, b): scale((*c, b), 1 / (max(map(abs, c)) or ONE)) for c, b in constraints}
    opposites = {scale(row, -ONE) for row in scaled.values()}
    return {row for row, own in scaled.items() if own in opposites}


def has_equalities(problem: ProblemData, samples: Sequence[Sample]) -> bool:
    """Tell whether a noise of zero, or a pair of constraints, leaves the states no room in some direction."""
    rows = samples if problem.signal_bounds else samples[:1]
    return not all(all(problem.noise_at(sample)) for sample in rows) or bool(_equalities(problem.constraints))


class Search:
    """Linear programs over the whole log. `boxes` (lower and upper at each step) only set their scale.

    With `scaled`, they seek the least factor on those bounds: "noise", "disturbance" or "both".
    """

    def __init__(
        self,
        problem: ProblemData,
        box: Box,
        samples: Sequence[Sample],
        boxes: Array,
        fault: Fault | None = None,
        scaled: str | None = None,
    ) -> None:
        self.problem, self.box, self.samples, self.fault, self.scaled = problem, box, samples, fault, scaled
        self.moves = Moves(problem, box, samples, fault)
        self.bounds, self.disturbances = self.moves.bounds, len(self.moves.bounds[0])
        lower, upper = boxes[:, 0], boxes[:, 1]
        radius = (upper - lower) / 2
        self.centre = boxes.mean(axis=1)
        self.radius = np.maximum(radius, 1e-6 * radius.max(axis=0) + 1e-13 * np.abs(self.centre) + 1e-100)
        self.has_equalities, self._equalities = (
            has_equalities(problem, samples),
            _equalities(problem.constraints),
        )
        if self.has_equalities:
            # A box may then be as thin as the rounding of its centre, which the program must not see.
            self.radius = np.maximum(self.radius, 1e-4 * np.abs(self.centre).max(axis=0))
        self._strips: dict[tuple[int, bytes], _Strips] = {}

    def equalities(self, k: int, p: Vector) -> list[Row]:
        """Return the (c, b) with c·x(k) = b: the measurements without noise, and the pairs of constraints."""
        problem, sample = self.problem, self.samples[k]
        outputs = zip(self.moves.plants[k].output_at(p), problem.measurements(sample), strict=True)
        exact = [
            strip(row, problem.n, measured.y, sample.u, ZERO)[0]
            for row, measured in outputs
            if measured and not measured.noise
        ]
        return exact + [row for row in problem.constraints if row in self._equalities]

    @property
    def origin(self) -> Candidate:
        """The centres of the boxes, with the parameters in the middle of their ranges. It need not fit."""
        steps, instant = len(self.samples) - 1, self.fault.instant if self.fault else None
        return Candidate(
            x=self.centre,
            p=np.zeros((steps + 1, len(self.box))),
            d=np.zeros((steps, self.disturbances)),
            instant=np.array([] if instant is None else [instant]),
            score=-np.inf,
        )

    @property
    def is_uncertain(self) -> bool:
        """Whether there is a parameter or an instant to choose."""
        ranges = self.box + (self.fault.earlier if self.fault else ())
        return bool(self.origin.instant.size) or any(low < high for low, high in ranges)

    def candidates(
        self, starts: Sequence[Box], goal: Array | None = None, margin: float = 1e-7
    ) -> Iterator[Candidate]:
        """Yield candidates with fixed parameters: from the middle of each start, then by improving the best.

        Without a goal the score is the share of the noise bounds left unused. With one it is goal·x at
        the last step, and a share `margin` is left unused.
        """
        origin = self.origin
        best = None
        for start in starts:
            guess = replace(origin, p=origin.p + self._scaled_middle(start))
            found = self._solve(guess, _Aim(goal, margin))
            if found:
                yield found
                if best is None or found.score > best.score:
                    best = found
        if self.is_uncertain:
            yield from self.improve(best or origin, goal, margin)

    def improve(self, best: Candidate, goal: Array | None, margin: float) -> Iterator[Candidate]:
        """Yield ever better candidates, by linear programs within a trust region.

        Parameters that are constant so far first move together; then, if they may vary, step by step.
        """
        aim = _Aim(goal, margin)
        may_vary = not self.problem.constant_parameters
        phases = []
        if (best.p == self._held(best.p)).all():
            phases.append(_Phase(shared=True, rounds=5 if may_vary else 12))
        if may_vary:
            phases.append(_Phase(shared=False, rounds=12))
        for phase in phases:
            trust = 2.0
            for _ in range(phase.rounds):
                moved = self._solve(best, aim, trust, phase.shared)
                if moved is None or moved.score <= best.score + 1e-9 * abs(moved.score):
                    break
                # The move rests on a linearisation; with its parameters fixed the program needs none.
                found = self._solve(moved, aim)
                if found and found.score > best.score:
                    best = found
                    yield best
                    trust *= 0.7
                else:
                    trust /= 3

    def again(self, candidate: Candidate, margin: float) -> Candidate | None:
        """Return the best trajectory with the parameters of one that another search found."""
        return self._solve(candidate, _Aim(None, margin))

    def farthest(self, around: Candidate, goal: Array, margin: float, trust: float = 0) -> Candidate | None:
        """Return the largest goal·x(N) with a candidate's parameters; or within `trust` of them, to first order."""
        return self._solve(around, _Aim(goal, margin), trust)

    def pushed(self, around: Candidate, goal: Array, margin: float, trust: float) -> Candidate | None:
        """Return the constant parameters with the largest goal·p, for the plant made linear about a candidate."""
        return self._solve(around, _Aim(goal, margin, on_parameters=True), trust, shared=True)

    def blame(self, candidate: Candidate) -> Array:
        """Return for each sample its share in the conflict: what its noise bounds are worth to the program."""
        return np.array(
            [
                own @ (self.strips(k, candidate).half_width + 1e-100)
                for k, own in enumerate(candidate.multipliers)
            ]
        )

    def strips(self, k: int, candidate: Candidate) -> _Strips:
        """Return the strips of step k."""
        return self._strips_at(k, candidate.p[k])

    def _held(self, p: Array) -> Array:
        """Return the parameters that keep their first value until the onset, and their value there from then on."""
        onset = self.moves.onset
        return p[np.where(np.arange(len(p)) < onset, 0, onset)]

    def _scaled_middle(self, part: Box) -> list[float]:
        """Return the middle of a part of the box, with the box scaled to [−1, 1]."""
        return [
            nearest((start + end - low - high) / (high - low)) if low < high else 0
            for (low, high), (start, end) in zip(self.box, part, strict=True)
        ]

    def _solve(
        self, around: Candidate, aim: _Aim, trust: float = 0, shared: bool = False
    ) -> Candidate | None:
        """Solve the linear program for a trajectory whose parameters p + Δp are near those of `around`.

        The variables are the states x(k) = centre(k) + radius(k)·z(k), the disturbances d(k), the changes
        Δp(k) unless `trust` is 0, and the share σ of the noise bounds that is used. With A, G, the drift
        and the slopes J = ∂x(k+1)/∂p all taken at `around`:

            x(k+1) = A x(k) + G d(k) + drift + J Δp(k)
            c·x(k) + K Δp(k) ≤ middle + σ·half-width      for each side of a strip, with its own slopes K
            x(0) in the initial box,   |d(k)| ≤ 1 − margin
            |Δp(k)| ≤ trust,   |p(k) + Δp(k)| ≤ 1,   and Δp(k) = Δp(k−1) if `shared`

        If a fault sets in between two samples, its instant is one more unknown like Δp, and that one move
        also has slopes in the instant and in Δp(k+1).

        Without a goal it minimises σ ≥ 0.9. With one it maximises goal·x(N), at σ = 1 − margin. If the search
        is `scaled` it minimises σ ≥ 0, which then multiplies just those bounds.
        """
        layout = Variables(
            states=self.problem.n,
            disturbances=self.disturbances,
            parameters=len(self.box) if trust else 0,
            instants=around.instant.size if trust else 0,
            steps=len(self.samples) - 1,
        )
        check_limit()
        strips = [self._strip_rows(k, around, layout, aim) for k in range(layout.steps + 1)]
        moves = [self._dynamics_rows(k, around, layout) for k in range(layout.steps)]
        blocks = [
            (layout.state(k).start, own.block) for part in (strips, moves) for k, own in enumerate(part)
        ]
        for k in range(layout.steps):
            if shared and layout.parameters and k + 1 != self.moves.onset:
                blocks.append((layout.change(k).start, same_change_rows(layout)))
            if self._scales_disturbance:
                blocks.append((0, disturbance_rows(k, layout)))
        end = share_of_limit()
        program = FloatProgram(
            blocks, *self._limits(layout, around, aim, trust), once=True, seconds=end and end - time.time()
        )
        if program.maximise(self._objective(layout, aim)) is None:
            return None

        point = program.point
        x = self.centre + self.radius * gathered(point, layout.state, layout.steps + 1)
        d = gathered(point, layout.disturbance, layout.steps)
        p, instant = around.p, around.instant
        if layout.parameters:
            p = np.clip(p + gathered(point, layout.change, layout.steps + 1), -1, 1)
            instant = np.clip(instant + point[layout.delay], -1, 1)
        if shared:
            p = self._held(p)
        score = (
            1 - point[layout.noise_share]
            if aim.goal is None
            else aim.goal @ (p if aim.on_parameters else x)[-1]
        )
        sizes = [own.sizes for own in (*strips, *moves)]
        duals = np.split(program.duals, np.cumsum(list(map(len, sizes))))
        unscaled = [own / size for own, size in zip(duals, sizes, strict=False)]
        multipliers = [np.maximum(own, 0) for own in unscaled[: len(strips)]]
        return Candidate(x, p, d, instant, score, multipliers, unscaled[len(strips) :])

    @property
    def _scales_disturbance(self) -> bool:
        return self.scaled in ("disturbance", "both")

    def _limits(self, layout: Variables, around: Candidate, aim: _Aim, trust: float) -> tuple[Array, Array]:
        """Return the lower and the upper bound of each variable."""
        low, high = np.full(layout.width, -np.inf), np.full(layout.width, np.inf)
        initial_box = doubles([self.problem.initial.lower, self.problem.initial.upper])
        low[layout.state(0)], high[layout.state(0)] = (initial_box - self.centre[0]) / self.radius[0]
        usable = 1 - aim.margin
        for k in range(layout.steps):
            if not self._scales_disturbance:
                low[layout.disturbance(k)], high[layout.disturbance(k)] = -usable, usable
        if layout.parameters:
            unknowns = [(layout.change(k), p) for k, p in enumerate(around.p)]
            for columns, value in (*unknowns, (layout.delay, around.instant)):
                low[columns], high[columns] = np.maximum(-trust, -1 - value), np.minimum(trust, 1 - value)
        if aim.goal is None:
            low[layout.noise_share] = 0 if self.scaled else 0.9
        else:
            low[layout.noise_share] = high[layout.noise_share] = usable
        return low, high

    def _objective(self, layout: Variables, aim: _Aim) -> Array:
        """Return what to maximise: −σ, or the goal up to a constant and a positive factor."""
        objective = np.zeros(layout.width)
        if aim.goal is None:
            objective[layout.noise_share] = -1
        elif aim.on_parameters:
            objective[layout.change(layout.steps)] = aim.goal
        else:
            scaled = aim.goal * self.radius[-1]
            objective[layout.state(layout.steps)] = scaled / (np.abs(scaled).max() or 1)
        return objective

    def _strips_at(self, k: int, scaled: Array) -> _Strips:
        """Return the measurements of step k. The constraints join them, and at step 0 the initial set's rows."""
        problem, sample, n = self.problem, self.samples[k], self.problem.n
        key = (k, scaled.tobytes() if problem.uncertain_outputs else b"")
        if key not in self._strips:
            outputs = self.moves.plants[k].output_at(
                self.moves.parameters(k, scaled) if problem.uncertain_outputs else ()
            )
            rows = {
                number: (*c, b, measured.noise)
                for j, (row, measured) in enumerate(zip(outputs, problem.measurements(sample), strict=True))
                if measured
                for number, (c, b) in enumerate(strip(row, n, measured.y, sample.u, ZERO), 2 * j)
            }
            others = list(
                enumerate((*problem.constraints, *(() if k else problem.initial.facts)), 2 * len(outputs))
            )
            box_sides = range(len(problem.constraints), len(problem.constraints) + 2 * n)
            rows |= {number: (*c, b, ZERO) for i, (number, (c, b)) in enumerate(others) if i not in box_sides}
            table = doubles(rows.values()).reshape(-1, n + 2)
            constraints = dict(others[: len(problem.constraints)])
            one_sided = np.array(
                [i in constraints and constraints[i] not in self._equalities for i in rows], bool
            )
            initial = np.array(list(rows)) >= 2 * len(outputs) + len(constraints)
            normals, middle, half_width = table[:, :n], table[:, n], table[:, n + 1]
            equalities = (half_width == 0) & ~one_sided & ~initial
            self._strips[key] = _Strips(normals, middle, half_width, list(rows), one_sided, equalities)
        return self._strips[key]

    def _strip_rows(self, k: int, around: Candidate, layout: Variables, aim: _Aim) -> _Rows:
        """Return (c·radius)·z(k) + K Δp − half-width·σ ≤ middle − c·centre.

        A constraint keeps a margin of the box. The initial set, which may be flat, keeps none, and an equality is
        blurred: exact arithmetic meets those afterwards.
        """
        p, strips = around.p[k], self.strips(k, around)

        def excess(p: Array) -> Array:
            own = self._strips_at(k, p)
            return np.asarray(own.normals @ around.x[k] - own.middle)

        slopes = differences(excess, p) if layout.parameters and self.problem.uncertain_outputs else []
        on_state = strips.normals * self.radius[k]
        extent = np.abs(on_state).sum(axis=1)
        half_width = np.where(strips.equalities, _BLUR * extent, strips.half_width)
        on_share, size = -half_width, extent + half_width + 1e-200
        target = strips.middle - strips.normals @ self.centre[k] - aim.margin * size * strips.one_sided
        # Rounding alone must not part the two sides of a flat set.
        rounding = 2.0**-50 * (np.abs(strips.normals) @ np.abs(self.centre[k]))
        target += rounding * ((half_width == 0) & ~strips.one_sided)
        if self.scaled == "disturbance":
            target, on_share = target + (1 - aim.margin) * half_width, 0 * on_share
        M = np.column_stack([on_state, *slopes, on_share]) / size[:, None]
        block = SparseRows.of(M, np.full(len(M), -np.inf), target / size)
        # A block's columns count from z(k).
        changes = layout.change(k).start + np.arange(len(slopes))
        block.columns = (
            np.r_[layout.state(k), changes, layout.noise_share][block.columns] - layout.state(k).start
        )
        return _Rows(block, size)

    def _dynamics_rows(self, k: int, around: Candidate, layout: Variables) -> _Rows:
        """Return the equations of step k, each divided by its largest coefficient.

        −A·radius(k)·z(k) − J Δp(k) − G d(k) + radius(k+1)·z(k+1) = A·centre(k) + drift − centre(k+1)

        The move in which a fault sets in has the terms in Δp(k+1) and in the instant's delay too.
        """
        A, G, drift = self.moves.split(k, around)
        J = self.moves.slopes(k, around) if layout.parameters else Slopes([], [], [])
        M = -np.column_stack(
            [A * self.radius[k], *J.own, G, -np.diag(self.radius[k + 1]), *J.after, *J.instant]
        )
        size = np.abs(M).max(axis=1)
        target = (A @ self.centre[k] + drift - self.centre[k + 1]) / size
        block = SparseRows.of(M / size[:, None], target, target)
        if J.instant:
            first = layout.state(k).start
            block.columns = np.r_[first : layout.change(k + 1).stop, layout.delay][block.columns] - first
        return _Rows(block, size)
