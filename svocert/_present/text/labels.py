"""What the user calls things: the names of the states and outputs, the regions' ranges, and the time of each step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Self

from svocert._base.digits import FULL, short
from svocert._files.stored import Stored, floats, stored


@dataclass(frozen=True)
class Labels:
    """The names, and any time that the certificate lacks, come from a summary's notes, which are not checked."""

    states: Sequence[str]
    outputs: Sequence[str]
    statement: Mapping[str, Any]
    start: float = 0.0
    period: float | None = None
    nominal: bool = False
    """Whether the log's own times stray from start + k·period."""
    listed: Sequence[float] = ()
    """Each sample's own time, if the plant follows the log's."""

    @classmethod
    def of(cls, run: Stored, notes: Any) -> Self:
        """Read them. Whatever the notes lack, or have in another shape, gets its default."""
        statement, notes = run.statement, notes if isinstance(notes, dict) else {}
        states = _names(notes.get("states"), "x", statement["states"])
        outputs = _names(notes.get("outputs"), "y", len(statement["noise"]))
        start, period, nominal = _clock(notes.get("clock"))
        sampling = statement["sampling"]
        if sampling and sampling["period"] == "log":
            return cls(states, outputs, statement, listed=run.times)
        return cls(
            states,
            outputs,
            statement,
            start,
            floats([sampling["period"]])[0] if sampling else period,
            nominal,
        )

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read those of an output folder."""
        with stored(folder) as run:
            return cls.of(run, run.summary.get("notes"))

    @property
    def timed(self) -> bool:
        """Whether the steps have times."""
        return bool(self.listed) or self.period is not None

    def time(self, k: int) -> float:
        """Return the time of step k in seconds, or k if the steps have no times."""
        if self.listed:
            return self.listed[k]
        if self.period is None:
            return k
        return float(Decimal(repr(self.start)) + k * Decimal(repr(self.period)))  # −0.3 + 3·0.1 is then 0.

    def at(self, k: int) -> str:
        """Return "step 5 (0.5 s)"."""
        return self.steps([(k, k)])

    def steps(self, runs: Sequence[Sequence[int]]) -> str:
        """Return runs [first, last] as "steps 3 to 5, 9 (0.3 to 0.5, 0.9 s)"."""
        ends = [sorted(set(run)) for run in runs]
        counted = ", ".join(" to ".join(map(str, run)) for run in ends)
        timed = ", ".join(" to ".join(short(self.time(k), 14) for k in run) for run in ends)
        return (
            f"step{'s' * (sum(map(len, ends)) > 1)} {counted}"
            + f" ({'nominally ' * self.nominal}{timed} s)" * self.timed
        )

    def ranges(self, region: str) -> str:
        """Return a region's range of each parameter."""
        box = dict(self.statement["regions"])[region]
        return " ".join(f"[{short(low, FULL)}, {short(high, FULL)}]" for low, high in box)


def _names(given: Any, letter: str, count: int) -> list[str]:
    if (
        isinstance(given, list)
        and all(isinstance(name, str) and name.isprintable() for name in given)
        and len(set(given)) == len(given) == count
    ):
        return given
    return [f"{letter}{i}" for i in range(1, count + 1)]


def _clock(given: Any) -> tuple[float, float | None, bool]:
    match given:
        case {"start": float(start), "period": float(period)} if abs(start) < 1e100 and 0 < period < 1e100:
            return start, period, given.get("nominal") is True
    return 0.0, None, False
