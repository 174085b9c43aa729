"""What the user calls things: the names of the states and outputs, and the time of each step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Self

from svocert._base.digits import short
from svocert._files.notes import Names, StepTimes
from svocert._files.stored import Stored, floats, stored


@dataclass(frozen=True)
class Labels:
    """The proofs are about numbered states and steps. The names, and any time that a certificate lacks, are not in them."""

    states: Sequence[str]
    outputs: Sequence[str]
    clock: StepTimes | None = None
    listed: Sequence[float] = ()
    """Each sample's own time, if the plant follows the log's."""

    @classmethod
    def of(cls, run: Stored, names: Names | None = None) -> Self:
        """Take the `names`, or else those in the summary's notes. The certificate's own period or times come first."""
        names, period = names or run.names, run.statement.period
        if period is None:
            return cls(names.states, names.outputs, listed=floats(sample.t for sample in run.samples()))
        clock = names.clock
        if period:
            clock = (clock or StepTimes(0.0, 1.0, False))._replace(period=float(period))
        return cls(names.states, names.outputs, clock)

    @classmethod
    def read(cls, folder: Path, names: Names | None = None) -> Self:
        """Read those of an output folder."""
        with stored(folder) as run:
            return cls.of(run, names)

    @property
    def timed(self) -> bool:
        """Whether the steps have times."""
        return bool(self.listed or self.clock)

    @property
    def nominal(self) -> bool:
        """Whether the log's own times stray from those given here."""
        return bool(self.clock and self.clock.nominal)

    def time(self, k: int) -> float:
        """Return the time of step k in seconds, or k if the steps have no times."""
        if self.listed:
            return self.listed[k]
        if self.clock is None:
            return k
        # In decimals, −0.3 + 3·0.1 is 0.
        return float(Decimal(repr(self.clock.start)) + k * Decimal(repr(self.clock.period)))

    def _seconds(self, k: int) -> str:
        """Return the time of step k, with enough digits to place it within its step however late that is."""
        time = self.time(k)
        steps = abs(time) / self.clock.period if self.clock else math.inf
        return short(time, 14) if steps < 1e5 else short(repr(float(time)), 17)

    def at(self, k: int) -> str:
        """Return "step 5 (0.5 s)"."""
        return self.steps([(k, k)])

    def steps(self, runs: Sequence[Sequence[int]]) -> str:
        """Return runs [first, last] as "steps 3 to 5, 9 (0.3 to 0.5, 0.9 s)"."""
        ends = [sorted(set(run)) for run in runs]
        counted = ", ".join(" to ".join(map(str, run)) for run in ends)
        timed = ", ".join(" to ".join(self._seconds(k) for k in run) for run in ends)
        return (
            f"step{'s' * (sum(map(len, ends)) > 1)} {counted}"
            + f" ({'nominally ' * self.nominal}{timed} s)" * self.timed
        )
