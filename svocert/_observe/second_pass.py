"""What a run does for a region once it has seen the whole log: it looks back, as far as it can and is asked to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from certificates.checker.folder import MAX_KEPT, MAX_WITNESS
from certificates.records import SetRecord
from exact.base.deadline import TimeUp, share_of_limit, until
from exact.base.errors import InputError, LimitReached
from exact.base.rational import above, rational
from exact.model.facts import Step
from exact.model.problem import ProblemData, Region, Sample
from exact.model.shape import uncertain
from float_impl.base.frames import unit_normals
from float_impl.base.rounding import in_range
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._files.notes import Pair
from svocert._files.result_lines import line
from svocert._model.compatibility import CONSTANT, Use, admit

_SKETCHING = 0.1
"""The share of the time that is left which the pairs may take."""


def is_kept(problem: ProblemData, samples: int) -> bool:
    """Tell whether the checker keeps a log of this length, as it must for a witness or to look back."""
    return samples <= MAX_WITNESS and samples * problem.inputs * problem.rate <= MAX_KEPT


def require_smoothable(problem: ProblemData, settings: Settings, samples: int) -> None:
    """Refuse to smooth with options that cannot, or a log that is too long."""
    admit(problem, Use.SMOOTHING, options=settings.uses)
    if not is_kept(problem, samples):
        raise InputError(
            f"smooth: the log is too long, as the checker keeps at most {MAX_WITNESS:,} samples and "
            f"{MAX_KEPT:,} inputs; take fewer with steps"
        )


def shortfalls(problem: ProblemData, settings: Settings, look_back: bool, smooth: bool) -> list[str]:
    """Return a notice for each thing that keeps the ranges or the smoothed boxes from using the whole log."""
    notices = []
    for region in problem.regions:
        own = replace(problem, regions=(region,))
        uses = {Use.LOOKING_BACK: look_back and CONSTANT.present(own), Use.SMOOTHING: smooth}
        notices += admit(own, *(use for use, wanted in uses.items() if wanted), options=settings.uses)
    return list(dict.fromkeys(notices))


def outer_sides(step: Step) -> list[float]:
    """Return the sides of a step's box, rounded outward to doubles."""
    sides = (side for low, high in zip(step.lower, step.upper, strict=True) for side in (high, -low))
    return [side if isinstance(side, float) else above(rational(side)) for side in sides]


class SecondPass:
    """Its `lines` go into the certificate. Then it has the `boxes` of parameters and of `states` that are left."""

    def __init__(
        self,
        problem: ProblemData,
        region: Region,
        settings: Settings,
        observer: RegionObserver,
        states: list[list[float]],
    ) -> None:
        self._problem, self._region, self._settings = problem, region, settings
        self.boxes, self.states, self._known = observer.boxes, np.array(states), observer.known
        self.notices: list[str] = []
        self.pairs: list[Pair] = []
        self.timed_out = self.looked_back = False

    def lines(self, samples: Sequence[Sample], narrow: bool, smoothed_steps: Sequence[int]) -> Iterator[str]:
        """Yield the records that `narrow` the parameters, and that bound the states at some steps."""
        # They load the compiler, which the plane does without.
        from certificates.identifying.hindsight import WholeLog
        from certificates.identifying.looking_back import LookingBack

        name, (outliers, onset) = self._region.name, self._known
        # A fault that may be still to come has no move that is surely its own.
        usable = not self._region.after or onset is not None
        narrow &= usable
        try:
            in_range(float(np.abs(self.states).max()))
            log = WholeLog(self._problem, self._region, samples, outliers, onset[1] + 1 if onset else 0)
            back = LookingBack(self._region, log, self.boxes, self.states)
        except LimitReached as error:
            self.notices.append(f"{name}: it cannot look back over the log, as {error}.")
            return
        self.looked_back = True
        yield line(back.opening)
        try:
            with progress("looking back", None), np.errstate(all="ignore"):
                if narrow:
                    yield from map(line, back.narrow_parameters(self._settings.effort))
                if smoothed_steps and usable and self._settings.sampling == "sound":
                    yield from map(line, back.smooth(smoothed_steps, self._settings.effort))
        except LimitReached as error:
            self.timed_out = isinstance(error, TimeUp)
            self.notices.append(
                f"{name}: looking back ended early, so its result may be wider than it need be: {error}."
            )
        if not back.settled:
            self.notices.append(
                f"{name}: looking back used up its budget while the ranges were still narrowing; a higher --effort goes on."
            )
        self.boxes = back.boxes
        if self.boxes:
            self.states = back.states
        if self.boxes and narrow and not self.timed_out and len(uncertain(self._region.box)) > 1:
            from svocert._observe.pairs import pairs  # It loads Qhull.

            with until(share_of_limit(_SKETCHING)), np.errstate(all="ignore"):
                self.pairs = pairs(back.cells, self._settings.effort)

    def smoothed(self, steps: Sequence[int]) -> list[SetRecord]:
        """Return the lines of smoothed.jsonl."""
        axes = unit_normals(self._problem.n).tolist()
        return [
            SetRecord(
                self._region.name, k, axes, sides.tolist(), (-sides[1::2]).tolist(), sides[::2].tolist()
            )
            for k, sides in zip(steps, self.states[list(steps)], strict=True)
            if self.boxes and self.looked_back
        ]
