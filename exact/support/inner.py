"""Trajectories of a plant with a parameter in A or L, which bound the truth from inside.

Once each step has its weights on the vertex models, the plant is linear. The search for weights is local: about a
trajectory w̄ = (x, u, d, 1), moving the share β_j to model j adds about β_j (M_j − M̄) w̄, and a linear program chooses β.
Only the trajectory that it ends with is verified.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from exact.base.rational import ONE, ZERO, Q, Vector, add, apply, dot, transpose
from exact.lp.proposer import Failure
from exact.lp.solver import Solver
from exact.support.motion import mixed_motion
from exact.support.paths import Path, path_of, reached
from exact.support.restarts import ROOMS, lands
from exact.support.stage import ExactStep
from exact.support.window import ExactWindow

_GRID = 2**12
_PENALTY = 1000
_ROOM = 2**20
_LONGEST = 150
"""The longest window that is searched."""


class Reached(NamedTuple):
    """c·x is at least `value` at the end of `path`."""

    value: Q
    path: Path


class _Trial(NamedTuple):
    """The best that some weights allow: the objective less a penalty on the rows that are missed."""

    weights: list[Vector]
    window: ExactWindow
    point: Sequence[Q]
    merit: Q
    fits: bool


class Inner:
    """Keeps weights under which the log fits, from a restart state at most 2·`length` steps ago."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._restarts: list[tuple[int, Vector | None]] = [(0, None)]
        self._weights: list[Vector] = []
        """Those of each step after the first."""
        self._fitted = self._fits_to = -1
        self._fits = False
        self._fitting: _Elastic | None = None
        """The newest step's program for the weights that fit."""
        self._idle_until = self._failures = 0

    def magnitude(self, stages: Sequence[ExactStep], c: Vector, rounds: int) -> Reached | None:
        """Return a trajectory that goes far along c, after that many changes of the weights."""
        if not self._fit(stages):
            return None
        start, restart = self._restarts[-1]
        if self._fitting is None:
            self._fitting = _Elastic(
                ExactWindow(_with_weights(stages[start:], self._weights[start:]), restart)
            )
        trials = _climb(stages[start:], self._fitting.best(c, self._weights[start:]), c, rounds)
        for trial in reversed([trial for trial in trials if trial.fits]):
            window = trial.window
            for found in map(partial(_close, window, c), (False, True)):
                if found:
                    return found
        return None

    def _fit(self, stages: Sequence[ExactStep]) -> bool:
        """Bring the weights up to the newest step, from ever earlier restart states if need be."""
        k = len(stages) - 1
        if self._fitted == k:
            return self._fits
        for stage in stages[len(self._weights) + 1 :]:
            assert stage.move is not None
            count = len(stage.move.drifts)
            same = self._weights and len(self._weights[-1]) == count
            self._weights.append(self._weights[-1] if same else _on_grid([Q(1, count)] * count))
        self._fitted, self._fits, self._fitting = k, False, None
        if k < self._idle_until:
            return False
        # The way to the newest step may be long, if nothing was asked for a while.
        while self._advance(stages[: min(k, self._restarts[-1][0] + 2 * self._length) + 1]):
            if self._fits_to == k:
                self._fits = True
                return True
        self._failures += 1
        self._idle_until = k + 2**self._failures
        return False

    def _advance(self, stages: Sequence[ExactStep]) -> bool:
        """Fit the weights up to the last of `stages`, and set a new restart state if the window is long."""
        k, zero = len(stages) - 1, (ZERO,) * len(stages[0].centre)
        for depth in (1, 2, 4):
            start, restart = self._restarts[max(0, len(self._restarts) - depth)]
            trials = _climb(
                stages[start:], _trial(stages[start:], restart, self._weights[start:k], zero), zero, 10
            )
            if trials and trials[-1].fits:
                break
        else:
            return False
        self._restarts = [pair for pair in self._restarts if pair[0] <= start]
        self._weights[start:k], self._fits_to = trials[-1].weights, k
        window = trials[-1].window
        plans = (window.solver.rough({}, room) for room in ROOMS) if k - start >= 2 * self._length else ()
        if plan := next((plan for plan in plans if not isinstance(plan, Failure)), None):
            steps = k - start - self._length
            target = window.state(plan.point, steps)
            if lands([block.stage for block in window.blocks[: steps + 1]], restart, target):
                self._restarts.append((start + steps, target))
        if k - self._restarts[-1][0] >= 2 * self._length:
            # No restart state was found, so the window has to grow.
            self._length *= 2
        return self._length <= _LONGEST


def _on_grid(weights: Sequence[Q]) -> Vector:
    """Return short weights that are at least 0 and sum to 1."""
    short = [Q((max(w, ZERO) * _GRID).floor(), _GRID) for w in weights]
    largest = short.index(max(short))
    short[largest] += 1 - sum(short, ZERO)
    return tuple(short)


def _with_weights(stages: Sequence[ExactStep], weights: Sequence[Vector]) -> list[ExactStep]:
    fixed = [stages[0]]
    for stage, own in zip(stages[1:], weights, strict=True):
        assert stage.move is not None
        fixed.append(replace(stage, motion=mixed_motion(stage.move.model, stage.move.drifts, own)))
    return fixed


class _Elastic:
    """max c·x − penalty·(the rows' misses) over a window, which is feasible whatever its weights are."""

    def __init__(self, window: ExactWindow) -> None:
        self._window = window
        program, self._misses = window.program.elastic()
        self._solver = Solver(program)

    def best(self, c: Vector, weights: list[Vector]) -> _Trial | None:
        window, size = self._window, self._window.newest.size(c) or ONE
        objective = {j: v / size for j, v in window.objective(c).items()}
        found = self._solver.rough(objective | {j: v * _PENALTY for j, v in self._misses.items()}, 1 / _ROOM)
        if isinstance(found, Failure):
            return None
        # Room on the bounds leaves some for the rounding. It also lifts each miss, so that is taken off.
        missed = sum((found.point[j] for j in self._misses), ZERO) - Q(len(self._misses), _ROOM)
        merit = dot(c, window.state(found.point)) / size - _PENALTY * missed
        return _Trial(weights, window, found.point, merit, missed < Q(1, 10**8))


def _trial(
    stages: Sequence[ExactStep], restart: Vector | None, weights: list[Vector], c: Vector
) -> _Trial | None:
    return _Elastic(ExactWindow(_with_weights(stages, weights), restart)).best(c, weights)


def _climb(stages: Sequence[ExactStep], first: _Trial | None, c: Vector, rounds: int) -> list[_Trial]:
    """Return ever better trials. With no direction, stop at the first that fits."""
    trials, trust = [first] if first else [], Q(1, 2)
    for _ in range(rounds if first and first.weights else 0):
        if trials[-1].fits and not any(c):
            break
        moved = _moved(trials[-1], c, trust)
        trial = _trial(stages, trials[-1].window.restart, moved, c) if moved else None
        if trial and trial.merit > trials[-1].merit:
            trials.append(trial)
            trust *= Q(3, 4)
        else:
            trust /= 3
    return trials


def _moved(trial: _Trial, c: Vector, trust: Q) -> list[Vector] | None:
    """Return the weights that are best to first order, if at most the share `trust` of each step's is moved."""
    blocks = trial.window.blocks
    stages = [blocks[0].stage]
    for t, block in enumerate(blocks[1:]):
        move, motion = block.stage.move, block.stage.motion
        assert move is not None and motion is not None
        x, d = trial.window.state(trial.point, t), tuple(trial.point[j] for j in block.d)
        images = [
            add(add(apply(A, x), drift), apply(transpose(G), d)) if d else add(apply(A, x), drift)
            for A, G, drift in zip(move.model.A, move.model.generators, move.drifts, strict=True)
        ]
        mean = apply(transpose(images), trial.weights[t])
        shifts = tuple(add(image, mean, -ONE) for image in images)
        stages.append(replace(block.stage, motion=motion._replace(shifts=shifts, trust=trust)))
    found = _Elastic(ExactWindow(stages, trial.window.restart)).best(c, [])
    if found is None:
        return None
    shares = [[found.point[j] for j in block.beta] for block in found.window.blocks[1:]]
    return [
        _on_grid([(1 - sum(beta, ZERO)) * w + b for w, b in zip(own, beta, strict=True)])
        for own, beta in zip(trial.weights, shares, strict=True)
    ]


def _close(window: ExactWindow, c: Vector, finely: bool) -> Reached | None:
    """Return the best trajectory of a linear window that can be verified, from doubles or from refined numbers."""
    objective = window.objective(c)
    found = (
        window.solver.refined(objective, 60, 140, 100) if finely else window.solver.rough(objective, 2.0**-26)
    )
    if isinstance(found, Failure):
        return None
    path = path_of(window, found.point)
    value = reached(window, path, c, 140)
    return None if value is None else Reached(value, path)
