"""Lower bounds on max c·x: trajectories through a linear window, verified against every bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2
from typing import NamedTuple

from exact.base.rational import ONE, ZERO, Q, Vector, add, apply, dot, nearest, power_of_two
from exact.support.motion import Motion, times
from exact.support.stage import ExactStep
from exact.support.window import ExactWindow


class Push(NamedTuple):
    """What a trajectory does at one step."""

    stage: ExactStep
    motion: Motion
    d: Vector
    beta: Vector


@dataclass(frozen=True)
class Path:
    """A trajectory that keeps to every bound. It starts at step 0, or at a point that can be reached."""

    start: Vector
    pushes: list[Push]

    def end(self) -> Vector:
        """Return its last state, exactly."""
        x = self.start
        for _, motion, d, beta in self.pushes:
            x = add(apply(motion.transition.A, x), motion.forcing(d, beta))
        return x


def path_of(window: ExactWindow, point: Sequence[Q], blocks: int | None = None) -> Path:
    """Return the trajectory of a solution, through that many blocks, with each variable moved within its bounds."""
    start = tuple(
        min(max(v, low), high) for v, low, high in zip(window.state(point, 0), *window.origin, strict=True)
    )
    pushes = []
    for block in window.blocks[1:blocks]:
        assert block.stage.motion is not None
        d = tuple(min(max(point[j], -ONE), ONE) for j in block.d)
        pushes.append(
            Push(block.stage, block.stage.motion, d, tuple(max(point[j], ZERO) for j in block.beta))
        )
    return Path(start, pushes)


def reached(window: ExactWindow, path: Path, c: Vector, bits: int) -> Q | None:
    """Return a lower bound on c·x at the end of `path`; None unless it is sure to meet every cut.

    The states are followed in fixed point. A step rounds twice, so their error grows as ρ ← ‖A‖∞ ρ + 2 units;
    the unit is small enough for ρ to stay below 2^−bits of each state's scale.
    """
    first = window.blocks[0].stage
    if window.restart is None and not _meets(first, path.start, ZERO):
        return None
    growth = sum(
        max(0.0, log2(min(nearest(push.motion.transition.norm), 1e300) + 1e-9)) for push in path.pushes
    )
    finest = min(min(block.stage.units) for block in window.blocks)
    places = max(0, bits - finest + int(growth) + 2 * len(path.pushes).bit_length() + 2)
    scale, error = power_of_two(places), 1
    x = [int((v * scale).floor()) for v in path.start]
    # The states are tested with fewer places, which costs one more unit of those.
    dropped = max(0, places - max(0, bits - finest + 4))
    coarse = power_of_two(dropped - places)
    state, radius = path.start, ZERO
    for stage, motion, d, beta in path.pushes:
        if sum(beta, ZERO) > motion.trust:
            return None
        rows, q = motion.transition.integers
        forcing = motion.forcing(d, beta)
        x = [
            sum([v * x[j] for j, v in row]) // q + int((f * scale).floor())
            for row, f in zip(rows, forcing, strict=True)
        ]
        error = int((motion.transition.norm * error).ceil()) + 2
        state, radius = tuple((v >> dropped) * coarse for v in x), ((error >> dropped) + 2) * coarse
        if not _meets(stage, state, radius):
            return None
    return dot(c, state) - radius * sum(map(abs, c), ZERO)


def _meets(stage: ExactStep, x: Vector, radius: Q) -> bool:
    """Tell whether every point within `radius` of x, in the max norm, meets the step's cuts."""
    for c, low, high in stage.cuts:
        value, slack = times(c, x), radius * sum([abs(v) for _, v in c], ZERO)
        if value + slack > high.bound or (low and value - slack < low.bound):
            return False
    return True
