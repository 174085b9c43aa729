"""What a run returns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from certificates.checker.base.rationals import Number
from certificates.checker.findings.proved import Proved
from exact.base.errors import InputError, LimitReached, quoted, suggestion
from exact.base.rational import rational
from exact.model.facts import Step
from svocert._files.notes import RunNotes
from svocert._files.stored import Stored, stored
from svocert._files.summary import FolderResult, NotProved
from svocert._observe.observer import Estimate
from svocert._present.text.answer import banner
from svocert._present.text.blocks import Text, Topic
from svocert._present.text.hypothesis_text import in_full
from svocert._present.text.labels import Labels
from svocert._present.text.layout import terminal
from svocert._present.text.markup import notebook
from svocert._present.text.region_text import verdict
from svocert._present.text.results import not_proved, run_blocks

if TYPE_CHECKING:
    import pandas


class RegionStatus(StrEnum):
    """What is known about a region. A non-empty set alone does not show that the region is right."""

    DISCARDED = "discarded"
    NOT_DISCARDED = "not discarded"
    EXPLAINED = "explained"
    UNDECIDED = "undecided"


@dataclass(frozen=True, eq=False, repr=False)
class RunResult(FolderResult[RunNotes]):
    """A run's output `folder`, and the content of its summary.json."""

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
        check = self._summary.check
        if isinstance(check, NotProved):
            return 3 if check.certificate == "unchecked" else 1
        if self._negative(check):
            return 1
        return 0 if check.complete and not self._summary.notes.time_limit_reached else 3

    def _negative(self, proved: Proved) -> bool:
        """Tell whether every region is discarded, or loses one of the log's true states."""
        return all(
            one.discarded_at is not None or one.sets.true_state_lost_at is not None for one in proved.outcomes
        )

    def sets(self, region: str | None = None, *, smoothed: bool = False) -> Iterator[Estimate]:
        """Yield the sets of a region, or of the only one, while it lives.

        With `smoothed`, they are its boxes given the whole log, of which a discarded region has none.
        """
        name = self._with_sets(region, smoothed)["name"]
        with stored(self.folder) as run:
            for own, k, X, epsilon, form in run.sets(smoothed):
                if own == name:
                    H, h = [_numbers(c) for c, _ in X.rows], _numbers(b for _, b in X.rows)
                    step = Step([], H, h, _numbers(X.lower), _numbers(X.upper), epsilon or 0.0, form=form)
                    yield Estimate(k, len(X.lower), step)

    def to_frame(self, region: str | None = None, *, smoothed: bool = False) -> "pandas.DataFrame":
        """Return a region's boxes as a pandas frame, with one row for each step that has a set.

        The index is the step `k`. The columns are `time`, if the steps have times; `NAME_lower` and `NAME_upper` for each
        state, rounded outward to doubles; `proved`; and `outlier`, if the problem allows outliers. With `smoothed`, the
        boxes are those given the whole log.
        """
        from svocert._present.frame import frame

        return frame(self.folder, self._with_sets(region, smoothed), smoothed)

    def _with_sets(self, name: str | None, smoothed: bool) -> dict[str, Any]:
        """Return a region's entry in the summary, unless a limit has kept its sets from being proved."""
        region, check = self._region(name), self._summary.check
        if isinstance(check, NotProved) and check.certificate == "unchecked":
            raise LimitReached(" ".join(not_proved(check, self.folder).lines))
        lacks_them = region["discarded_at"] is None and "smoothed" not in region
        if smoothed and lacks_them and Stored(self.folder).has_smoothed:
            raise LimitReached(
                f"region {quoted(region['name'])} has no proved smoothed sets; the run's answer says why"
            )
        return region

    def _region(self, name: str | None) -> dict[str, Any]:
        regions = {region["name"]: region for region in self.summary["regions"]}
        if name is None and len(regions) > 1:
            raise InputError(f"name one of the regions: {', '.join(map(quoted, regions))}")
        if name is not None and name not in list(regions):
            raise InputError(f"unknown region {quoted(name)}{suggestion(name, regions)}")
        return dict(regions[next(iter(regions)) if name is None else name])

    def _brief(self) -> list[str]:
        """Return the parts of the repr."""
        proved = self._summary.check
        if isinstance(proved, NotProved):
            return [f"{name} {status}" for name, status in self.status.items()]
        verdicts = [f"{name} {verdict(proved, name, Labels((), ()))}" for name in proved.statement.regions]
        return verdicts if proved.covers_plant else [*verdicts, "all for the first-order model only"]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self._brief())}; exit status {self.exit_status}; in {self.folder}>"

    def _text(self, verbose: bool = False) -> str:
        return terminal(run_blocks(self._summary, self.folder, verbose))

    def _repr_html_(self) -> str:
        check, blocks = self._summary.check, run_blocks(self._summary, self.folder)
        if isinstance(check, NotProved):
            return notebook("Nothing is proved", blocks)
        warnings = Text(
            Topic.NOT_CHECKED, [f"Warning: {warning}" for warning in self._summary.notes.warnings]
        )
        return notebook(banner(check).title, [*blocks, warnings], in_full(check.conclusions))


def _numbers(values: Iterable[Number]) -> list[Any]:
    return [v if isinstance(v, float) else rational(v) for v in values]
