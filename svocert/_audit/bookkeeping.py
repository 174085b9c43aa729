"""Confirms what a cross-check's ground truth takes on trust.

It branches, divides and narrows the parameters as the float observer does, so it would not miss a case or a cell that
both had dropped. The checker has its own rules for those.
"""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from certificates.records import ClosingRecord, EndRecord, StopRecord
from exact.model.problem import ProblemData, Region, Sample
from svocert._bank.region import RegionSet
from svocert._files.result_lines import RegionLines, line, set_record, write_lines
from svocert._files.summary import NotProved
from svocert._verify.check import checked


class Bookkeeping:
    """The float observer's certificate for one region."""

    def __init__(self, problem: ProblemData, region: Region) -> None:
        self._problem, self._region = problem, region
        self._steps: list[tuple[str, str]] = []
        self._memory = 1

    def take(self, found: RegionSet, memory: int) -> None:
        """Keep the next step's record and set."""
        if found.unproved_discard:
            return
        own = set_record(self._region.name, len(self._steps), found.step)
        own.proved = found.proved
        self._steps.append((line(found.record), "" if found.step.empty else line(own)))
        self._memory = memory

    def flaw(self, samples: Iterable[Sample]) -> str | None:
        """Return why the cases and cells are not known to cover every trajectory; None if they do."""
        if not (count := len(self._steps)):
            return None
        regions = list(map(self._lines, self._problem.regions))
        with TemporaryDirectory(prefix="svocert-") as name:
            folder, last = Path(name), EndRecord(count, False)
            write_lines(folder, self._problem, self._memory, islice(samples, count), regions, last)
            check = checked(folder, count, {})
        if isinstance(check, NotProved):
            return f"the certificate for its cases and cells is {check.certificate}: {check.reason}"
        return None

    def _lines(self, region: Region) -> RegionLines:
        left_out = [(line(StopRecord(region.name, "not compared")), "")]
        steps = self._steps if region.name == self._region.name else left_out
        return RegionLines(iter(steps), [line(ClosingRecord(region.name, (0, 0), None))])
