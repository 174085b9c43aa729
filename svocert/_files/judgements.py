"""What `audit` and `crosscheck` found out about each set. The figures are ground truth's, and are not checked."""

from dataclasses import dataclass, field
from typing import Any, Self

from svocert._files.notes import Names, RegionNotes


@dataclass(frozen=True)
class Figures:
    """How a set lies against ground truth of some form."""

    truth: str
    truth_is_empty: bool = False
    margin: float | None = None
    """The least distance from the truth to a facet; negative if it sticks out."""
    width_ratio: float | None = None
    width_ratio_range: tuple[float | None, float | None] | None = None
    """For a bracket or an outer set: the ratio to its outer box, and to any inner one."""

    def json(self) -> dict[str, Any]:
        """Return the keys of a step's entry."""
        if self.truth_is_empty:
            return {"truth": self.truth, "truth_is_empty": True}
        said: dict[str, Any] = {"truth": self.truth, "margin": self.margin, "width_ratio": self.width_ratio}
        return said | ({"width_ratio_range": list(self.width_ratio_range)} if self.width_ratio_range else {})


@dataclass(frozen=True)
class Miss:
    """Where a witness ends, and how far outside the set that is; None if the set is said to be empty."""

    distance: float | None
    state: list[float]
    witness: Any
    """As the certificate has it."""


@dataclass
class AuditEntry:
    """One set of an audit."""

    region: str
    k: int
    stage: str
    verdict: str = "undecided"
    reason: str | None = None
    """Why it is undecided."""
    figures: Figures | None = None
    after_the_discard: bool = False
    miss: Miss | None = None
    size: str | None = None
    """Of the cut into the reference set: "rounding" or "gross"."""

    @property
    def margin(self) -> float | None:
        """Its figures' margin, if it has them."""
        return self.figures.margin if self.figures else None

    def json(self) -> dict[str, Any]:
        """Return its entry in `steps`."""
        said: dict[str, Any] = {
            "region": self.region,
            "k": self.k,
            "stage": self.stage,
            "verdict": self.verdict,
        }
        said |= self.figures.json() if self.figures else {}
        if self.after_the_discard:
            said["truth_is_empty"] = True
        if self.verdict == "undecided":
            said["reason"] = self.reason
        if self.miss:
            said |= {"miss": self.miss.distance, "state": self.miss.state, "witness": self.miss.witness}
        return said | ({"size": self.size} if self.size else {})

    @classmethod
    def read(cls, stored: Any) -> Self:
        """Read a stored entry. Anyone may have edited it, so this raises whatever its shape causes."""
        figures = Figures(
            str(stored.get("truth")), margin=stored.get("margin"), width_ratio=stored.get("width_ratio")
        )
        own = cls(
            stored["region"], stored["k"], stored["stage"], stored["verdict"], stored.get("reason"), figures
        )
        if "state" in stored:
            own.miss = Miss(stored["miss"], list(map(float, stored["state"])), None)
        own.size = stored.get("size")
        return own


@dataclass
class AuditNotes:
    """The notes of an audit."""

    names: Names
    sets: list[AuditEntry]
    epsilon: dict[str, float | None]
    """The least "absolute" and "relative" enlargements that cover every set, if any is known to."""
    enlargement: str
    warnings: list[str]
    notices: list[str]
    regions: dict[str, RegionNotes] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """The worst verdict on any set."""
        verdicts = {own.verdict for own in self.sets}
        return next(verdict for verdict in ("unsound", "undecided", "sound") if verdict in verdicts)

    def json(self) -> dict[str, Any]:
        """Return the notes on the whole audit."""
        return self.names.json() | {
            "verdict": self.verdict,
            "size": size_of_misses(self.sets),
            "epsilon": self.epsilon,
            "steps": [own.json() for own in self.sets],
            "enlargement": self.enlargement,
            "warnings": self.warnings,
            "notices": self.notices,
        }


def size_of_misses(sets: list[AuditEntry]) -> str | None:
    """Return "gross" if any unsound set misses grossly, else "rounding" if any is unsound."""
    sizes = {own.size for own in sets if own.verdict == "unsound"}
    return "gross" if "gross" in sizes else "rounding" if sizes else None


@dataclass(frozen=True)
class CrosscheckedSet:
    """One float set of a cross-check: "contained", "lost" or "undecided"."""

    region: str
    k: int
    method: str
    verdict: str
    figures: Figures | None = None
    epsilon: float | None = None
    reason: str | None = None
    lost_point: list[str] | None = None

    def json(self) -> dict[str, Any]:
        """Return its entry in `steps`."""
        said: dict[str, Any] = {
            "region": self.region,
            "k": self.k,
            "method": self.method,
            "verdict": self.verdict,
        }
        details = {"lost_point": self.lost_point, "reason": self.reason, "epsilon": self.epsilon}
        said |= self.figures.json() if self.figures else {}
        return said | {key: value for key, value in details.items() if value is not None}
