"""Writes certificate.jsonl and sets.jsonl, in the order that the checker reads them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from certificates import writer
from certificates.records import (
    EndRecord,
    InputSamplesRecord,
    SetRecord,
    SupervisorRecord,
)
from exact.model.facts import Step
from exact.model.problem import ProblemData, Sample


@dataclass(frozen=True)
class RegionLines:
    """A region's share: for each step that it lives, a line of each file or "" for no set; and then its last records."""

    steps: Iterator[tuple[str, str]]
    last: Iterable[str]


def line(record: object) -> str:
    """Return a record as a line of JSON."""
    return writer.encode(record) + "\n"


def step_lines(records: Iterable[object], sets: Iterable[SetRecord]) -> Iterator[tuple[str, str]]:
    """Pair each step's record with its set. The last record may have none."""
    return zip_longest(map(line, records), map(line, sets), fillvalue="")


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
    loop: Iterable[SupervisorRecord | InputSamplesRecord | None] = (),
    written: Callable[[int], object] = lambda _: None,
    separation: Sequence[object] = (),
) -> None:
    """Write the opening, each sample before the regions' records for it, the closing records, and `last`.

    A closed `loop` has one record before the samples, and one after each while any region is left; None while it is still
    open. `written` is told the size of the certificate after each step.
    """
    loop_lines, size = (line(record) if record else "" for record in loop), 0
    # A checker may be following, and must not wait for a rare set that is still in a buffer.
    with (
        (folder / "certificate.jsonl").open("w") as certificate,
        (folder / "sets.jsonl").open("w", buffering=1) as sets,
    ):
        certificate.writelines(map(line, [*writer.opening(problem, memory), *separation]))
        certificate.writelines(islice(loop_lines, 1))
        for k, sample in enumerate(samples):
            certificate.write(line(writer.sample_record(problem, k, sample)))
            for region in regions:
                record, own_set = next(region.steps, ("", ""))
                size += certificate.write(record)
                sets.write(own_set)
            certificate.writelines(islice(loop_lines, 1))
            written(size)
        certificate.flush()
        for record in (record for region in regions for record in region.last):
            size += certificate.write(record)
            certificate.flush()
            written(size)
        certificate.write(line(last))
