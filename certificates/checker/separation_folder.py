"""Checks the folder of a separation: certificate.jsonl, and input.csv."""

from collections.abc import Callable
from pathlib import Path

from .base.errors import require
from .base.statement import Statement
from .findings.separation import Separated
from .read.lines import Lines, located
from .read.records import read_header, read_start
from .read.separation import has, read_experiment, read_input_file, read_overlap, read_pair
from .read.values import Json, counts, fields
from .rules.frames import Frame
from .rules.proof import start
from .separation.overlap import overlap
from .separation.proof import Separation

INPUT = "input.csv"
Watch = Callable[[Json], object]


def is_separation(folder: Path) -> bool:
    """Tell whether a folder's certificate is a separation alone, with no samples."""
    with located("certificate.jsonl") as place, (folder / "certificate.jsonl").open("rb") as file:
        return has(Lines(file, place).next(), "separation")


def separation_from(
    record: Json, lines: Lines, statement: Statement, first: Frame, watch: Watch
) -> tuple[Separation, Json]:
    """Check an experiment and the pairs that follow it. Returns the record after those too."""
    separation = Separation(statement, first, read_experiment(record, statement))
    while has(record := lines.next(), "tests"):
        watch(record)
        separation.take(read_pair(record, statement, separation.experiment))
    return separation, record


def prove_separation(folder: Path, watch: Watch = lambda _: None) -> Separated:
    """Check the certificate. `watch` is shown the statement, each pair and the last record."""
    with located("certificate.jsonl") as place, (folder / "certificate.jsonl").open("rb") as file:
        lines = Lines(file, place)
        fields(record := lines.next(), "format separation statement")
        require(counts(record["format"], 3) and record["separation"] is True, "not a separation of format 3")
        statement = read_header({"format": 3, "memory": 1, "statement": record["statement"]}).statement
        watch(record["statement"])
        first = start(statement, read_start(lines.next(), statement))
        separation, record = separation_from(lines.next(), lines, statement, first, watch)
        witness = None
        if has(record, "witnesses"):
            overlap(separation, witness := read_overlap(record, statement, separation.experiment))
            record = lines.next()
        fields(record, "end")
        require(counts(record["end"], separation.steps + 1), "the last record does not count the samples")
        watch(record)
        lines.end()
    if separation.complete or (folder / INPUT).exists():
        with located(INPUT):
            given = [v for row in read_input_file(folder / INPUT, statement.inputs) for v in row]
            stated = [v for k in range(separation.steps) for v in separation.inputs(k)]
            require(
                given == stated + separation.inputs(separation.steps)[: statement.inputs],
                "these are not the certificate's inputs",
            )
    return Separated(separation, witness)
