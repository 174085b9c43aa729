"""Writes certificate.jsonl and sets.jsonl, in the order that the checker reads them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from certificates import writer
from certificates.records import (
    ClosingRecord,
    EndRecord,
    InputSamplesRecord,
    SetRecord,
    SupervisorRecord,
)
from exact.model.facts import Step
from exact.model.problem import ProblemData, Sample


@dataclass(frozen=True)
class RegionLines:
    """A region's share: a line of each file for each step that it lives, and its closing record."""

    records: Iterator[str]
    sets: Iterator[str]
    closing: ClosingRecord


def line(record: object) -> str:
    """Return a record as a line of JSON."""
    return writer.encode(record) + "\n"


def set_record(name: str, k: int, step: Step) -> SetRecord:
    """Return an entry of sets.jsonl."""
    return SetRecord(name, k, step.H, step.h, step.lower, step.upper)


def write_lines(
    folder: Path,
    problem: ProblemData,
    memory: int,
    samples: Iterable[Sample],
    regions: Sequence[RegionLines],
    last: EndRecord,
    loop: Iterable[SupervisorRecord | InputSamplesRecord] = (),
) -> None:
    """Write the opening, each sample before the regions' records for it, the closing records, and `last`.

    A closed `loop` has one record before the samples, and one after each while any region is left.
    """
    loop_lines = map(line, loop)
    with (folder / "certificate.jsonl").open("w") as certificate, (folder / "sets.jsonl").open("w") as sets:
        certificate.writelines(map(line, writer.opening(problem, memory)))
        certificate.writelines(islice(loop_lines, 1))
        for k, sample in enumerate(samples):
            certificate.write(line(writer.sample_record(problem, k, sample)))
            for region in regions:
                certificate.writelines(islice(region.records, 1))
                sets.writelines(islice(region.sets, 1))
            certificate.writelines(islice(loop_lines, 1))
        certificate.writelines(line(region.closing) for region in regions)
        certificate.write(line(last))
