"""Reads an output folder back into typed values, with the checker's reader. It checks no proof."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from certificates.checker.base import statement as stated
from certificates.checker.base.errors import Rejected
from certificates.checker.base.rationals import Number, Vec
from certificates.checker.base.records import AuditedSet, ClaimedSet, Header, Inequality, Stage
from certificates.checker.folder import SMOOTHED
from certificates.checker.read.lifted import looks_back, read_looking_back
from certificates.checker.read.records import read_header, read_start, read_step
from certificates.checker.read.sets import read_claim, read_set
from certificates.checker.read.statement import is_sample, read_sample
from certificates.checker.read.values import Json
from certificates.smt.script import LookBack, RegionAtStep
from exact.base.errors import InputError, LimitReached
from exact.base.rational import ONE, Matrix, Q, Row, Vector, rational
from exact.model import initial
from exact.model.problem import (
    Centres,
    InitialSet,
    Outliers,
    Plant,
    ProblemData,
    Region,
    RowBounds,
    Sample,
    Sampling,
)
from exact.model.ratios import Features
from float_impl.base.rounding import Array
from svocert._files.base.text import PathName
from svocert._files.notes import Names, Pair
from svocert._files.stored_summary import MALFORMED, Fate, StoredNotes, read_pairs


@contextmanager
def stored(folder: PathName) -> Iterator["Stored"]:
    """Report any fault in reading an output folder as bad input."""
    try:
        yield Stored(Path(folder))
    except (InputError, LimitReached):
        raise
    except (*MALFORMED, Rejected, OSError, RuntimeError) as error:
        raise InputError(
            f"{folder}: is not a whole output folder ({type(error).__name__}: {error})"
        ) from None


class StoredSet(NamedTuple):
    """A line of sets.jsonl or smoothed.jsonl."""

    region: str
    k: int
    X: ClaimedSet
    epsilon: float | None
    form: str | None


class StoredVerdict(NamedTuple):
    """An audited set. One from after its region has ended has no `claim`."""

    region: str
    k: int
    stage: Stage
    claim: AuditedSet | None


class Stored:
    """An output folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _lines(self, name: str) -> Iterator[str]:
        with (self.folder / name).open(encoding="utf-8") as file:
            yield from file

    def _records(self) -> Iterator[Json]:
        return map(json.loads, self._lines("certificate.jsonl"))

    @cached_property
    def header(self) -> Header:
        """The certificate's first record."""
        return read_header(next(self._records(), None))

    @property
    def statement(self) -> stated.Statement:
        """What the certificate assumes."""
        return self.header.statement

    @property
    def start(self) -> list[Inequality]:
        """The certificate's facts about x(0)."""
        (record,) = islice(self._records(), 1, 2)
        return [Inequality(c, b) for c, b, _ in read_start(record, self.statement)]

    def samples(self) -> Iterator[stated.Sample]:
        """Yield the samples, without parsing the much longer proofs."""
        lines = (line for line in self._lines("certificate.jsonl") if not line.startswith('{"region"'))
        for k, record in enumerate(filter(is_sample, map(json.loads, lines))):
            yield read_sample(record, self.statement, k)

    def steps(self) -> Iterator[RegionAtStep]:
        """Yield what is claimed for each region at each step."""
        k = -1
        for record in self._records():
            if is_sample(record):
                k += 1
                sample = read_sample(record, self.statement, k)
            elif "cells" in record and (step := read_step(record, self.header, record["region"], k, 0)):
                yield RegionAtStep(record["region"], k, sample, step)

    def looks_back(self) -> Iterator[LookBack]:
        """Yield what is claimed given the whole log."""
        for record in filter(looks_back, self._records()):
            yield LookBack(record["region"], read_looking_back(record, self.statement, record["region"]))

    @property
    def has_smoothed(self) -> bool:
        """Whether the run was asked to smooth."""
        return (self.folder / SMOOTHED).exists()

    def sets(self, smoothed: bool = False) -> Iterator[StoredSet]:
        """Yield the lines of sets.jsonl, or of smoothed.jsonl."""
        if smoothed and not self.has_smoothed:
            raise InputError(
                f"{self.folder}: has no smoothed sets, as the run did not smooth; run it with --smooth, or smooth=True"
            )
        for line in map(json.loads, self._lines(SMOOTHED if smoothed else "sets.jsonl")):
            region, k, epsilon = line["region"], line["k"], line.get("epsilon")
            X = read_set(line, self.statement.n, region, k)
            yield StoredSet(region, k, X, None if epsilon is None else float(epsilon), line.get("form"))

    def verdicts(self) -> Iterator[StoredVerdict]:
        """Yield each audited set."""
        k = 0
        for record in self._records():
            k = record.get("k", k)
            for claim in (read_claim(raw, self.statement, 0) for raw in record.get("claims", [])):
                yield StoredVerdict(record["region"], k, claim.stage, claim)
            for later, stage in record.get("later", []):
                yield StoredVerdict(record["region"], later, Stage(stage), None)

    @cached_property
    def _summary(self) -> Json:
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    @property
    def fates(self) -> list[Fate]:
        """What the summary says of each region."""
        return [Fate.read(region, self.statement) for region in self._summary["regions"]]

    @property
    def names(self) -> Names:
        """The names and the clock in the summary's notes."""
        return Names.read(self._summary.get("notes"), self.statement.n, len(self.statement.noise))

    @cached_property
    def notes(self) -> StoredNotes:
        """The rest of the summary's notes."""
        return StoredNotes.read(self._summary.get("notes"))

    @cached_property
    def boxes(self) -> dict[str, Array]:
        """For each region that has sets, one row for each: lower, upper, ε*."""
        found: dict[str, list[list[float]]] = {}
        for line in self.sets():
            found.setdefault(line.region, []).append(floats([*line.X.lower, *line.X.upper, line.epsilon]))
        return {name: np.array(table) for name, table in found.items()}

    @cached_property
    def smoothed_boxes(self) -> dict[str, dict[int, list[float]]]:
        """For each region that has smoothed sets, and each of their steps: lower, upper."""
        found: dict[str, dict[int, list[float]]] = {}
        for line in self.sets(smoothed=True) if self.has_smoothed else ():
            found.setdefault(line.region, {})[line.k] = floats([*line.X.lower, *line.X.upper])
        return found

    @cached_property
    def pairs(self) -> dict[str, list[Pair]]:
        """For each region, the outlines in its notes."""
        return {own["name"]: read_pairs(own, self.statement) for own in self._summary["regions"]}

    @cached_property
    def set_steps(self) -> dict[str, list[int]]:
        """For each region that has sets, their steps."""
        found: dict[str, list[int]] = {}
        for line in map(json.loads, self._lines("sets.jsonl")):
            found.setdefault(line["region"], []).append(line["k"])
        return found

    @cached_property
    def data(self) -> tuple[Array, Array]:
        """The outputs and the true states, one row for each step."""
        n = self.statement.n
        unknown: list[Number] = [np.nan] * n
        table = np.array([floats([*(sample.x or unknown), *sample.y]) for sample in self.samples()])
        return table[:, n:], table[:, :n]

    @cached_property
    def problem(self) -> ProblemData:
        """The statement as a problem. If the matrices change with the log, these are the first sample's."""
        own, sampling = self.statement, None
        if own.continuous:
            period = rational(own.period or ONE)
            sampling = Sampling(
                period, own.rate, "free" if own.free else "held", irregular=own.period is None
            )
        regions = (
            Region(name, tuple((rational(low), rational(high)) for low, high in box), own.after.get(name))
            for name, box in own.regions.items()
        )
        return ProblemData(
            plant=_plant(own.plant or next(self.samples()).plant),
            inputs=own.inputs,
            disturbance=vector(own.disturbance),
            noise=vector(own.noise),
            initial=_initial(own),
            parameters=tuple(own.parameters),
            regions=tuple(regions),
            sampling=sampling,
            constant_parameters=own.constant,
            centres=Centres(vector(own.disturbance_centre), vector(own.noise_centre)),
            constraints=tuple(map(_row, own.constraints)),
            outliers=Outliers(*own.outliers) if own.outliers else None,
        )

    def exact_samples(self) -> Iterator[tuple[ProblemData, Sample]]:
        """Yield each sample, after the problem with the matrices of its step."""
        for u, y, _, plant, t, bounds in self.samples():
            problem = self.problem if self.statement.plant else replace(self.problem, plant=_plant(plant))
            measured = tuple(None if v is None else rational(v) for v in y)
            own = RowBounds(*map(vector, bounds)) if bounds else None
            yield problem, Sample(vector(u), measured, t=None if t is None else rational(t), bounds=own)


def floats(values: Iterable[Number | None]) -> list[float]:
    """Return stored numbers as doubles; None becomes NaN."""
    return [np.nan if v is None else float(v) for v in values]


def vector(values: Iterable[Number]) -> Vector:
    """Return stored numbers as the observers' rationals."""
    return tuple(Q(*v.as_integer_ratio()) for v in values)


def rows(inequalities: Iterable[Inequality]) -> list[Row]:
    """Return a stored set's inequalities in the observers' rationals."""
    return [(vector(c), Q(*b.as_integer_ratio())) for c, b in inequalities]


def _matrix(table: Iterable[Iterable[Fraction]]) -> Matrix:
    return tuple(map(vector, table))


def _row(r: Vec) -> Row:
    """Return r·(x, 1) ≤ 0 as c·x ≤ b."""
    *c, constant = (Q(v, r.denominator) for v in r.numerators)
    return tuple(c), -constant


def _initial(statement: stated.Statement) -> InitialSet:
    if zonotope := statement.initial_zonotope:
        return initial.from_zonotope(vector(zonotope.centre), _matrix(zonotope.G))
    if statement.initial_vertices:
        return initial.from_vertices(_matrix(statement.initial_vertices))
    H, h = zip(*map(_row, statement.initial_rows), strict=True)
    return initial.from_inequalities(H, h)


def _plant(plant: stated.Plant) -> Plant:
    features, ratios = plant.features, None
    if features != stated.Features.plain(len(features.numerators)):
        *numerators, denominator = (
            tuple(zip(P, vector(P.values()), strict=True))
            for P in (*features.numerators, features.denominator)
        )
        ratios = Features(tuple(numerators), denominator)
    return Plant(tuple(map(_matrix, plant.terms)), tuple(map(_matrix, plant.outputs)), ratios)
