"""A region's witnesses: one that explains the log, and for constant parameters others near the ends of their ranges."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from certificates.trajectories.range_ends import RangeEnds
from certificates.trajectories.scenarios import Hints
from certificates.trajectories.witness import Witness, Witnesses
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from exact.model.problem import ProblemData, Region, Sample
from svocert._bank.region import RegionObserver
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._observe.second_pass import SecondPass


def hints(observer: RegionObserver, guides: list[Any], second: SecondPass | None) -> Hints:
    """Return what a region's observer and any second pass have found out, for the search for a witness."""
    cells = observer.boxes
    if second:
        guides, cells = [[-sides[1::2], sides[::2]] for sides in second.states], second.boxes
    return Hints(guides, cells, observer.known.outliers, [case.label.onset for case in observer.cases])


@dataclass
class Explanation:
    """The witnesses that have been found so far."""

    witness: Witness | None = None
    reached: list[Witness] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def seek(
        self,
        problem: ProblemData,
        region: Region,
        settings: Settings,
        samples: Sequence[Sample],
        known: Hints,
    ) -> None:
        """Look for them. Raises `TimeUp` if the time limit cuts that short."""
        # The cells of a first-order model need not hold the plant's parameters.
        narrowed = problem.constant_parameters and settings.sampling == "sound"
        witnesses = Witnesses(problem, region, samples, known.guides)
        self.witness = witnesses.explain(len(samples) - 1, known, narrowed)
        if self.witness is None:
            check_limit()  # The search gives up in silence.
        elif narrowed and witnesses.followed:
            self._reach(region.name, RangeEnds(witnesses, witnesses.followed, settings.effort))

    def _reach(self, name: str, ends: RangeEnds) -> None:
        early = f"{name}: the search for witnesses near the ends of the ranges ended early"
        try:
            with progress("reaching for the ends of the ranges", None), np.errstate(all="ignore"):
                for witness in ends.witnesses():
                    self.reached.append(witness)
        except LimitReached as error:
            self.notices.append(f"{early}: {error}.")
            check_limit()
        if ends.out_of_budget:
            self.notices.append(f"{early}, as it used up its budget; a higher --effort goes on.")
