"""Restart states: states with short numbers that can be reached exactly, so that a window need not start at step 0."""

from collections.abc import Sequence

from exact.base.rational import ONE, Vector, add
from exact.lp.program import Optimal
from exact.lp.proposer import Failure
from exact.support.stage import ExactStep
from exact.support.window import ExactWindow

ROOMS = (2.0**-3, 2.0**-6, 2.0**-10, 2.0**-16, 2.0**-24)
"""The shares of each bound that a trajectory tries to leave unused."""


def lands(stages: Sequence[ExactStep], restart: Vector | None, target: Vector) -> bool:
    """Tell whether some trajectory through `stages` goes from the restart state, or the initial set, exactly to `target`."""
    window = ExactWindow(stages, restart)
    for j, value in zip(window.blocks[-1].x, add(target, window.newest.centre, -ONE), strict=True):
        window.program.equation([(j, ONE)], value)
    return isinstance(window.solver.exact({}), Optimal)


class RestartStates:
    """One for each multiple of `spacing`, on a trajectory that has room to spare up to the newest step.

    There are none if the disturbance cannot steer the state onto a rounded point, or if the log leaves no room.
    """

    def __init__(self, n: int) -> None:
        self.spacing = max(16, 2 * n)
        self._points: dict[ExactStep, Vector] = {}
        self._planned: dict[ExactStep, int] = {}
        """For each restart state, the newest step when it was chosen."""
        self._idle_until = 0

    def at(self, stages: Sequence[ExactStep], t: int) -> Vector | None:
        """Return a restart state at step t, which was chosen with the latest samples in view."""
        k = len(stages) - 1
        if self._planned.get(stages[t], -self.spacing) > k - self.spacing // 2:
            return self._points[stages[t]]
        distance = self.spacing
        while k >= self._idle_until:
            base = next((s for s in range(t - distance, 0, -self.spacing) if stages[s] in self._points), 0)
            if self._plan(stages, base, t):
                return self._points[stages[t]]
            if base == 0:
                self._idle_until = 2 * k
            distance = 4 * (t - base)
        return None

    def _plan(self, stages: Sequence[ExactStep], base: int, last: int) -> bool:
        """Choose the restart states after `base` and up to `last` anew."""
        window = ExactWindow(stages[base:], self._points.get(stages[base]))
        found = (window.solver.rough({}, room) for room in ROOMS)
        if (plan := next((one for one in found if not isinstance(one, Failure)), None)) is None:
            return False
        for t in range(base, last, self.spacing):
            end = t + self.spacing
            target = window.state(plan.point, end - base)
            if not lands(stages[t : end + 1], self._points.get(stages[t]), target):
                return False
            self._points[stages[end]], self._planned[stages[end]] = target, len(stages) - 1
        return True
