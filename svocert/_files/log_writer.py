"""Writes a log as CSV, with every number exact."""

import csv
from collections.abc import Iterable
from pathlib import Path

from exact.base.errors import InputError, quoted
from exact.base.rational import ONE, Q, decimal_text
from exact.model.problem import ProblemData, Sample
from svocert._files.base.output import new_file
from svocert._files.logs.columns import as_text, default_names
from svocert._files.logs.timeline import time_unit


def write_log(path: Path, problem: ProblemData, rows: Iterable[Sample], with_states: bool) -> None:
    """Write one line for each row. A column that the problem names twice is written once."""
    names = default_names(problem)
    states = names["states"] if with_states else []
    clock = [problem.columns.time] if problem.columns.time else ["t"] * problem.irregular
    header = [*clock, *names["inputs"], *names["outputs"], *problem.columns.signals, *states]
    order = list(dict.fromkeys(header))
    if numbers := dict(problem.columns.numbers):
        at = {number: name for name, number in numbers.items() if name in header}
        order = [at.get(number, "") for number in range(1, max(numbers.values()) + 1)]
        header = [at[numbers[name]] for name in header]
    period = (problem.sample_time or ONE) / problem.rate
    with new_file(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, order))
        for k, row in enumerate(rows):
            time = [period * k if row.t is None else row.t / time_unit(name) for name in clock]
            x = (row.x or [None] * len(states)) if states else []
            cells: dict[str, Q | None] = {}
            for name, value in zip(header, (*time, *row.u, *row.y, *row.signals, *x), strict=True):
                if cells.setdefault(name, value) != value:
                    raise InputError(f"{path}: column {quoted(name)} would need two values in row {k}")
            writer.writerow(decimal_text(cells[name]) if name else "" for name in order)
