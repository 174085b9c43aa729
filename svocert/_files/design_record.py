"""The content of design.json."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

from exact.base.errors import InputError, quoted

FORMAT = 1

Curve: TypeAlias = list[tuple[float, float | None]]
"""Pairs of a parameter's value and a loop's gain there; None where the loop is unstable."""


class Curves(NamedTuple):
    """The gains of the FNARC and the GNARC over the whole range of one parameter."""

    parameter: str
    fnarc: Curve
    gnarc: Curve


class GridGains(NamedTuple):
    """A controller's gains on a grid, beside the GNARC's and, if there is a `curve`, the FNARC's. Nothing proves them."""

    grid_gain: float | None = None
    gnarc_gain: float | None = None
    percent: float | None = None
    curve: Curve | None = None


@dataclass(frozen=True)
class DesignedRegion:
    """A region's controller [A B; C D], with a proof or else the reason for none."""

    name: str
    controller: list[list[float]]
    proof: Any
    """As a certificate has it. Only the checker reads it."""
    refused: str | None = None
    unstable_at: dict[str, Any] | None = None
    comparison: GridGains = field(default_factory=GridGains)

    def json(self) -> dict[str, Any]:
        """Return the region's entry."""
        entry = {"name": self.name, "controller": self.controller, "proof": self.proof}
        if not self.proof:
            entry |= {"refused": self.refused, "unstable_at": self.unstable_at}
        grid_gain, gnarc_gain, percent, curve = self.comparison
        entry |= {"grid_gain": grid_gain, "gnarc_gain": gnarc_gain}
        return entry | ({"percent": percent, "curve": curve} if curve else {})

    @classmethod
    def read(cls, entry: Any) -> Self:
        """Read a region's entry."""
        refusal = () if entry["proof"] else ("refused", "unstable_at")
        _only(entry, "name", "controller", "proof", *refusal, *GridGains._fields)
        comparison = GridGains(*map(entry.get, GridGains._fields))
        return cls(
            entry["name"],
            entry["controller"],
            entry["proof"],
            entry.get("refused"),
            entry.get("unstable_at"),
            comparison,
        )


@dataclass(frozen=True)
class DesignRecord:
    """A problem as TOML text, and the controllers for it."""

    problem: str
    regions: list[DesignedRegion]
    gnarc: list[list[float]] | None
    curves: Curves | None

    def json(self) -> dict[str, Any]:
        """Return the file's content."""
        regions = [region.json() for region in self.regions]
        content = {"format": FORMAT, "problem": self.problem, "regions": regions, "gnarc": self.gnarc}
        return content | ({"curves": self.curves._asdict()} if self.curves else {})

    @classmethod
    def read(cls, content: Any) -> Self:
        """Read the file's content. A key that the format lacks could pass for a finding, so it is refused."""
        if content["format"] != FORMAT:
            raise InputError(f"is not a design file of format {FORMAT}")
        _only(content, "format", "problem", "regions", "gnarc", "curves")
        curves = Curves(**content["curves"]) if content.get("curves") else None
        return cls(
            content["problem"],
            list(map(DesignedRegion.read, content["regions"])),
            content.get("gnarc"),
            curves,
        )


def _only(record: Any, *keys: str) -> None:
    for key in record:
        if key not in keys:
            raise InputError(f"has the key {quoted(key)}, which has no place there in a design file")
