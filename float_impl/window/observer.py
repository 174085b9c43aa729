"""The float observer for any number of states: linear programs over a window of steps, and cuts retained from older ones."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from exact.base.rational import Vector, above
from exact.model.facts import Engine, Fact, Merged, Step
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from float_impl.base.enlargement import Enlargement
from float_impl.base.frames import Facts, Frame, Ledger
from float_impl.base.rounding import Array, Move
from float_impl.window.opening import crossed, finished, fitted, open_frame, predicted_box, refuted, tighten
from float_impl.window.program import Window
from float_impl.window.retained import carried, renewed, shared
from float_impl.window.simplex import Budget
from float_impl.window.stage import LinearMove, linear_stage

_LOOSEST = 1e3
"""A box that interval arithmetic has let grow by this factor is tightened, whether it is wanted or not."""
_BETWEEN_SEARCHES = 4
"""While no set is wanted, the window is searched for a contradiction once in so many steps."""


class Sizes(NamedTuple):
    """The steps in the window, and the retained cuts."""

    window: int
    cuts: int
    effort: float = 1.0
    """Scales the limit on pivots."""


class WindowObserver(Engine):
    """The smallest box that a window of steps allows, with cuts that are retained from all earlier ones.

    They are renewed once in each window's length, and are then rows of that step's frame. So the window
    always holds a frame that sums up the past. Without `prove`, the facts lack their longer proofs.
    """

    def __init__(
        self, initial: InitialSet, enlargement: Enlargement, sizes: Sizes, prove: bool = True
    ) -> None:
        self._initial, self._enlargement, self._sizes, self._prove = initial, enlargement, sizes, prove
        self.memory = sizes.window
        self._frames: list[Frame] = []
        self._stages: list[LinearMove] = []
        self._facets: Facts | None = None
        """The foremost half of the retained cuts, moved on to the last step."""
        self._k = -1
        self._last: Window
        self._tight = np.zeros(len(initial.lower))
        """The half-widths of the last box that a program has found."""
        self._budget = Budget(sizes.effort)

    @property
    def stopped_short(self) -> int:
        """How many solves of this observer and of its forks reached their limit."""
        return self._budget.stopped_short

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        return self._step(model, u, strips, wanted=True)

    def pass_over(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Leave the box loose, unless the program needs the box: it bounds the products with parameters."""
        self._facets = None
        return self._step(model, u, strips, wanted=model is None or len(model.vertices) > 1)

    def moved(self, move: Move | None, strips: Strips) -> Step:
        """Take a step by a move that is already in doubles. No facets are carried, as only the box is shown."""
        self._facets = None
        return self._step(move, (), strips, wanted=True)

    @property
    def sides(self) -> Array:
        """The last box: bounds on x1, −x1, x2, −x2, … Before the first step, one around the initial set."""
        if self._frames:
            return self._frames[0].sides
        initial = self._initial
        return np.array(
            [above(v) for low, high in zip(initial.lower, initial.upper, strict=True) for v in (high, -low)]
        )

    def restarted(self, sides: Array) -> Self:
        """Return an observer that goes on from a box, whose sides are its step's first facts."""
        return self._from(Frame.of_box(sides, list(range(len(sides))), None))

    def _from(self, frame: Frame) -> Self:
        engine = self.fork()
        engine._frames, engine._stages, engine._facets, engine._k = [frame], [], None, 0
        return engine

    def predicted(self, move: Move) -> Array:
        """Return the sides of the box around the image of the last one."""
        return predicted_box(self._frames[0], move, Ledger(0, None), loose=False).sides

    def _step(self, model: Model | Move | None, u: Vector, strips: Strips, wanted: bool) -> Step:
        before = self._frames[0] if self._frames else None
        frame, ledger = open_frame(self._initial, before, model, u, strips, self._enlargement)
        ledger.prove = self._prove
        window_length, most_cuts, _ = self._sizes
        frames = [frame, *self._frames[:window_length]]
        with np.errstate(all="ignore"):
            stages = [linear_stage(before, frame), *self._stages[: window_length - 1]] if before else []
            k = self._k + 1
            renewal = k % window_length == 0
            loose = not (wanted or renewal) and bool((frame.radius < _LOOSEST * self._tight).all())
            if loose:
                searched = k % _BETWEEN_SEARCHES == 0
                empty = crossed(frame, ledger) or (
                    searched and refuted(Window(frames, stages, self._budget), frame, ledger)
                )
            else:
                self._last = window = Window(frames, stages, self._budget)
                empty = crossed(frame, ledger) or tighten(window, frame, ledger) or crossed(frame, ledger)
            if empty:
                return Step(ledger.facts, epsilon=ledger.epsilon, empty=True)
            self._frames, self._stages, self._k = frames, stages, k
            if loose:
                lower, upper = frame.lower.tolist(), frame.upper.tolist()
                return Step(ledger.facts, lower=lower, upper=upper, epsilon=ledger.epsilon, loose=True)
            self._tight = frame.radius
            if before and most_cuts and renewal:
                cuts = renewed(frames, stages, window.points, most_cuts, ledger, self._budget)
                frame.extend(cuts)
                half = most_cuts // 2
                self._facets = Facts(cuts.rows[:half], cuts.bounds[:half], cuts.numbers[:half])
                return fitted(frame, ledger, None, window.points, self._budget)
            if before and self._facets and self._facets.numbers:
                self._facets = carried(self._facets, before, frame, ledger)
        return fitted(frame, ledger, self._facets, window.points, self._budget)

    def merged(self, members: Sequence[Self], steps: Sequence[Step]) -> Merged:
        """Return an observer for a set that holds the members' sets, `steps`. Half as many cuts as usual shape it."""
        sides = np.array(
            [
                [side for pair in zip(step.upper, np.negative(step.lower), strict=True) for side in pair]
                for step in steps
            ]
        )
        frame = Frame.of_box(sides.max(axis=0), list(range(sides.shape[1])), None)
        windows, size = [member._last for member in members], self._sizes.cuts // 2
        points = np.concatenate([window.points for window in windows])
        further: list[list[Fact]] = [[] for _ in members]
        if size:
            with np.errstate(all="ignore"):
                longest = max(members, key=lambda member: len(member._stages))
                frames = longest._frames[: len(longest._stages) + 1]
                further = shared(frame, windows, frames, longest._stages, size, self._prove)
        engine, step = self._from(frame), finished(frame, Ledger(0, None))
        box = len(frame.sides)
        H, h = [*step.H[-box:], *step.H[:-box]], [*step.h[-box:], *step.h[:-box]]
        return Merged(engine, H, h, fitted(frame, Ledger(len(h), None), None, points, self._budget), further)
