"""A summary's notes: the observers' own account of a run, which the checker does not read."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self


class StepTimes(NamedTuple):
    """Step k is at start + k·period seconds. If `nominal`, the log's own times stray from that."""

    start: float
    period: float
    nominal: bool


@dataclass(frozen=True)
class Names:
    """What the user calls the states and the outputs, and when the steps are."""

    states: list[str]
    outputs: list[str]
    clock: StepTimes | None = None

    def json(self) -> dict[str, Any]:
        """Return the keys of the notes."""
        named: dict[str, Any] = {"states": self.states, "outputs": self.outputs}
        return named | ({"clock": self.clock._asdict()} if self.clock else {})

    @classmethod
    def read(cls, notes: Any, states: int, outputs: int) -> Self:
        """Read stored notes. Whatever they lack, or have in another shape, gets its default."""
        notes, clock = notes if isinstance(notes, dict) else {}, None
        match notes.get("clock"):
            case {"start": float(start), "period": float(period)} if (
                abs(start) < 1e100 and 0 < period < 1e100
            ):
                clock = StepTimes(start, period, notes["clock"].get("nominal") is True)
        return cls(
            _names(notes.get("states"), "x", states), _names(notes.get("outputs"), "y", outputs), clock
        )


def _names(given: Any, letter: str, count: int) -> list[str]:
    if (
        isinstance(given, list)
        and all(isinstance(name, str) and name.isprintable() for name in given)
        and len(set(given)) == len(given) == count
    ):
        return given
    return [f"{letter}{i}" for i in range(1, count + 1)]


MOST_IN_PAIRS = 6
"""Only so many of a region's uncertain parameters, the first, are taken in pairs."""


@dataclass(frozen=True)
class Pair:
    """Two constant parameters, and the vertices of a polygon that sketches the values that are left of them."""

    parameters: list[str]
    outline: list[list[float]]


@dataclass
class RegionNotes:
    """How one region's observer fared."""

    method: str
    largest_epsilon_used: float = 0.0
    stopped: str | None = None
    """When and why it gave up."""
    time_limit_reached: bool = False
    unproved_discard_at: int | None = None
    box_from: int | None = None
    """The step from which a rational engine kept only the box."""
    bracket_from: int | None = None
    """The step from which it kept only an outer box and an inner one."""
    largest_gap: float | None = 0.0
    """The largest share of a width between those two; None if it is not known at every step."""
    boundedness_not_proved: str | None = None
    pairs: list[Pair] | None = None

    def json(self) -> dict[str, Any]:
        """Return the notes that have something to say."""
        said = {key: value for key, value in asdict(self).items() if value is not None and value is not False}
        said.pop("largest_gap", None)
        return said | ({} if self.bracket_from is None else {"largest_gap": self.largest_gap})


@dataclass
class TrialFactors:
    """At `fails` times a bound every region is still discarded; at `holds` times, a witness explains the log."""

    fails: float = 1.0
    holds: float | None = None
    region: str | None = None


@dataclass
class Misreading:
    """A key of [log], "delay" or "wrap", and values for some columns with which the conflict is gone."""

    key: str
    columns: dict[str, float]


@dataclass
class Diagnosis:
    """Why every region was discarded."""

    samples: dict[str, list[list[int]]]
    """For each region, runs [first, last] of the steps that are in conflict."""
    outliers_allowed: bool
    constrained: bool
    factors: dict[str, TrialFactors]
    """For the noise, and for the disturbance."""
    reading: Misreading | None = None

    @classmethod
    def read(cls, stored: Any) -> Self:
        """Read a stored one. Anyone may have edited it, so this raises whatever its shape causes."""
        factors = {kind: TrialFactors(**own) for kind, own in stored["factors"].items()}
        return cls(
            stored["samples"],
            bool(stored.get("outliers_allowed")),
            bool(stored.get("constrained")),
            factors,
            Misreading(**stored["reading"]) if stored.get("reading") else None,
        )


class Options(NamedTuple):
    """The options of a run."""

    engine: str
    enlargement: str
    effort: float
    method: str
    sampling: str


class Guarantee(NamedTuple):
    """One of the paper's assumptions or theorems, and how it stands in a closed loop."""

    name: str
    claim: str
    status: str
    reason: str


@dataclass
class LoopNotes:
    """What a closed loop adds."""

    sample_time: float
    probe: float
    true: dict[str, str] | None
    """The parameters, if a simulation knows them."""
    in_no_region: bool
    guarantees: list[Guarantee] = field(default_factory=list)

    def json(self) -> dict[str, Any]:
        """Return the keys of the notes."""
        said: dict[str, Any] = {"sample_time": self.sample_time, "probe": self.probe, "true": self.true}
        return said | ({"guarantees": [row._asdict() for row in self.guarantees]} if self.guarantees else {})


@dataclass
class RunNotes:
    """The notes of a run, a fit or a closed loop."""

    options: Options
    names: Names
    missing_measurements: int
    warnings: list[str]
    regions: dict[str, RegionNotes]
    notices: list[str] = field(default_factory=list)
    """Where the result is weaker than it might be."""
    time_limit_reached: bool = False
    diagnosis: Diagnosis | None = None
    loop: LoopNotes | None = None

    def json(self) -> dict[str, Any]:
        """Return the notes on the whole run."""
        said = self.options._asdict() | {
            "missing_measurements": self.missing_measurements,
            "warnings": self.warnings,
        }
        said |= self.names.json()
        if self.notices:
            said["notices"] = self.notices
        if self.time_limit_reached:
            said["time_limit_reached"] = True
        if self.diagnosis:
            said["diagnosis"] = asdict(self.diagnosis)
        return said | (self.loop.json() if self.loop else {})
