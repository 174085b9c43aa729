"""What a run returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exact.base.errors import InputError, LimitReached, quoted, suggestion
from exact.base.rational import rational
from exact.model.facts import Step
from svocert._files.stored import stored
from svocert._observe.observer import Estimate
from svocert._present.text.layout import unchecked_text
from svocert._verify.check import shown_summary

if TYPE_CHECKING:
    import pandas


class RegionStatus(StrEnum):
    """What is known about a region. A non-empty set alone does not show that the region is right."""

    DISCARDED = "discarded"
    NOT_DISCARDED = "not discarded"
    EXPLAINED = "explained"
    UNDECIDED = "undecided"


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    """A run's output `folder`, and the content of its summary.json."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", shown_summary(self.summary))

    @property
    def status(self) -> dict[str, RegionStatus]:
        """The status of each region."""
        return {region["name"]: RegionStatus(region["status"]) for region in self.summary["regions"]}

    @property
    def discarded_at(self) -> dict[str, int | None]:
        """For each region, the step at which it was proved wrong, or None."""
        return {region["name"]: region["discarded_at"] for region in self.summary["regions"]}

    @property
    def exit_status(self) -> int:
        """0 if all is proved, 1 for a definite negative, 3 if something is undecided."""
        regions = self.summary["regions"]
        if (certificate := self.summary["notes"]["certificate"]) != "valid":
            return 3 if certificate == "unchecked" else 1
        if all(r["discarded_at"] is not None or r["true_state_lost_at"] is not None for r in regions):
            return 1
        return 0 if self.summary["complete"] and not self.summary["notes"].get("time_limit_reached") else 3

    def sets(self, region: str | None = None) -> Iterator[Estimate]:
        """Yield the sets of a region, or of the only one, while it lives."""
        name = self._region(region)["name"]
        self._require_checked()
        with stored(self.folder) as run:
            for line in run.sets():
                if line["region"] == name:
                    h, lower, upper = (_numbers(line[key]) for key in ("h", "lower", "upper"))
                    step = Step(
                        [],
                        list(map(_numbers, line["H"])),
                        h,
                        lower,
                        upper,
                        line.get("epsilon", 0.0),
                        form=line.get("form"),
                    )
                    yield Estimate(line["k"], len(lower), step)

    def to_frame(self, region: str | None = None) -> "pandas.DataFrame":
        """Return a region's boxes as a pandas frame, with one row for each step while it lives.

        The index is the step `k`. The columns are `time`, if the steps have times; `NAME_lower` and `NAME_upper` for each
        state, rounded outward to doubles; `proved`; and `outlier`, if the problem allows outliers.
        """
        from svocert._present.frame import frame

        self._require_checked()
        return frame(self.folder, self._region(region))

    def _require_checked(self) -> None:
        if self.summary["notes"]["certificate"] == "unchecked":
            raise LimitReached(unchecked_text(self.folder))

    def _region(self, name: str | None) -> dict[str, Any]:
        regions = {region["name"]: region for region in self.summary["regions"]}
        if name is None and len(regions) > 1:
            raise InputError(f"name one of the regions: {', '.join(map(quoted, regions))}")
        if name is not None and name not in list(regions):
            raise InputError(f"unknown region {quoted(name)}{suggestion(name, regions)}")
        return dict(regions[next(iter(regions)) if name is None else name])

    def _brief(self) -> list[str]:
        """Return the parts of the repr."""
        return [
            f"{name} {status}"
            + ("" if self.discarded_at[name] is None else f" at step {self.discarded_at[name]}")
            for name, status in self.status.items()
        ]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self._brief())}; exit status {self.exit_status}; in {self.folder}>"

    def _repr_html_(self) -> str:
        from svocert._present.text.notebook import run_html

        return run_html(self.summary, self.folder)


def _numbers(values: list[Any]) -> list[Any]:
    return [rational(v) if isinstance(v, str) else float(v) for v in values]
