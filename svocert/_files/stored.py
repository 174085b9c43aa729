"""Reads an output folder back, for exports, plots and reports. It checks no proof."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from certificates.checker.read.statement import beyond_plain
from exact.base.errors import InputError, LimitReached
from exact.base.rational import ZERO, Matrix, Row, rational, scale
from exact.model import initial
from exact.model.problem import Plant, ProblemData, Region, Sample, Sampling
from float_impl.base.rounding import Array
from svocert._files.base.text import PathName


def json_lines(path: Path) -> Iterator[Any]:
    """Yield the records of a file that svocert wrote."""
    with path.open(encoding="utf-8") as file:
        yield from map(json.loads, file)


@contextmanager
def stored(folder: PathName) -> Iterator["Stored"]:
    """Report any fault in reading an output folder as bad input."""
    try:
        yield Stored(Path(folder))
    except (InputError, LimitReached):
        raise
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        ArithmeticError,
        RuntimeError,
        AttributeError,
    ) as error:
        raise InputError(
            f"{folder}: is not a whole output folder ({type(error).__name__}: {error})"
        ) from None


def floats(values: Any) -> list[float]:
    """Return stored numbers as doubles; null becomes NaN."""
    return [np.nan if v is None else float(Fraction(v) if isinstance(v, str) else v) for v in values]


def rows(line: dict[str, Any]) -> list[Row]:
    """Return a stored set's inequalities."""
    return list(zip(_exact(line["H"]), map(rational, line["h"]), strict=True))


def _exact(table: Any) -> Matrix:
    return tuple(tuple(map(rational, row)) for row in table)


def _plant(raw: Any) -> Plant:
    terms, output = tuple(map(_exact, raw["terms"])), tuple((*row, ZERO) for row in _exact(raw["output"]))
    return Plant(terms, (output, *[tuple(scale(row, ZERO) for row in output)] * (len(terms) - 1)))


class Stored:
    """An output folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def certificate(self) -> Iterator[Any]:
        """Yield the certificate's records."""
        return json_lines(self.folder / "certificate.jsonl")

    def sets(self) -> Iterator[Any]:
        """Yield the lines of sets.jsonl."""
        return json_lines(self.folder / "sets.jsonl")

    def claims(self) -> Iterator[tuple[str, int, dict[str, Any]]]:
        """Yield (region, step, record) for each audited set. One from after its region has ended has only a stage."""
        k = 0
        for record in self.certificate():
            k = record.get("k", k)
            yield from ((record["region"], k, claim) for claim in record.get("claims", []))
            yield from (
                (record["region"], later, {"stage": stage}) for later, stage in record.get("later", [])
            )

    def samples(self) -> Iterator[Any]:
        """Yield the records of the samples, without parsing the much longer proofs."""
        with (self.folder / "certificate.jsonl").open(encoding="utf-8") as file:
            yield from (json.loads(line) for line in file if line.startswith('{"k"'))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return dict(json.loads((self.folder / "summary.json").read_text(encoding="utf-8")))

    @cached_property
    def statement(self) -> dict[str, Any]:
        """What the certificate assumes."""
        return dict(next(self.certificate())["statement"])

    @cached_property
    def boxes(self) -> dict[str, Array]:
        """For each region that has sets, one row for each step: lower, upper, ε*."""
        found: dict[str, list[list[float]]] = {}
        for line in self.sets():
            found.setdefault(line["region"], []).append(
                floats([*line["lower"], *line["upper"], line.get("epsilon")])
            )
        return {name: np.array(table) for name, table in found.items()}

    @cached_property
    def data(self) -> tuple[Array, Array]:
        """The outputs and the true states, one row for each step."""
        none = [None] * self.statement["states"]
        table = np.array([floats([*sample.get("x", none), *sample["y"]]) for sample in self.samples()])
        return table[:, len(none) :], table[:, : len(none)]

    @cached_property
    def times(self) -> list[float]:
        """Each sample's time, if the plant follows the log's."""
        return floats(sample["t"] for sample in self.samples())

    @cached_property
    def plain(self) -> bool:
        """Whether the statement is affine, with centred bounds, a fixed period and nothing else, as `problem` needs."""
        return not beyond_plain(self.statement, self.statement["plant"] or next(self.samples())["plant"])

    @cached_property
    def problem(self) -> ProblemData:
        """The statement as a problem; unless it is `plain`, only its sizes, regions and initial set are right.

        If the matrices change with the log, these are the first sample's."""
        raw = self.statement
        disturbance, noise = _exact(
            [0 if type(b) is list else b for b in raw[key]] for key in ("disturbance", "noise")
        )
        if given := _exact(raw["initial"].get("rows", [])):
            start = initial.from_inequalities(
                tuple(row[:-1] for row in given), tuple(row[-1] for row in given)
            )
        elif "center" in raw["initial"]:
            start = initial.from_zonotope(
                _exact([raw["initial"]["center"]])[0], _exact(raw["initial"]["generators"])
            )
        else:
            start = initial.from_vertices(_exact(raw["initial"]["vertices"]))
        sampling = None
        if raw["sampling"] and self.plain:
            sampling = Sampling(**raw["sampling"] | {"period": rational(raw["sampling"]["period"])})
        regions = tuple(Region(name, tuple((a, b) for a, b in _exact(box))) for name, box in raw["regions"])
        plant, _ = next(self.exact_samples())
        return ProblemData(
            plant, raw["inputs"], disturbance, noise, start, tuple(raw["parameters"]), regions, sampling
        )

    def exact_samples(self) -> Iterator[tuple[Plant, Sample]]:
        """Yield each sample, with the matrices at its step."""
        for record in self.samples():
            y = tuple(None if v is None else rational(v) for v in record["y"])
            yield (
                _plant(self.statement["plant"] or record["plant"]),
                Sample(tuple(map(rational, record["u"])), y),
            )
