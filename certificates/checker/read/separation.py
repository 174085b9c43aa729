"""Reads the records of a separation, and its input.csv."""

import csv
from fractions import Fraction
from pathlib import Path

from ..base.errors import require
from ..base.limits import MAX_DEGREE, MAX_EXPERIMENT, MAX_LINE
from ..base.matrices import Matrix
from ..base.records import Experiment, Overlap, Pairing, PairProof, ParameterCut, Weights
from ..base.statement import Statement
from .enclosure import read_slices
from .proofs import read_multipliers
from .statement import read_box
from .values import Json, fields, flag, fraction, items, matrix, numbers, whole
from .witness import read_witness


def has(raw: Json, key: str) -> bool:
    """Tell whether a record has this key."""
    return type(raw) is dict and key in raw


def read_experiment(raw: Json, statement: Statement) -> Experiment:
    """Read the record that opens a separation."""
    fields(raw, "separation margin degree slices")
    u = items(raw["separation"], None, "the inputs")
    whole(len(u) - 1, 1, MAX_EXPERIMENT, "the number of steps")
    width = len(items(u[0], None, "the inputs"))
    require(width in (statement.inputs, statement.inputs * statement.rate), "u has the wrong length")
    require(
        type(raw["margin"]) is dict and raw["margin"].keys() <= set(statement.parameters),
        "a margin must name a parameter",
    )
    margin = {name: fraction(value) for name, value in raw["margin"].items()}
    require(all(value > 0 for value in margin.values()), "a margin must be positive")
    degree = whole(raw["degree"], 1, MAX_DEGREE, "degree")
    return Experiment(
        matrix(u, None, width, "the inputs"), margin, degree, read_slices(raw["slices"], statement)
    )


def _pairing(raw: Json, statement: Statement) -> Pairing:
    names = raw["plant"], raw["other"]
    require(
        all(type(name) is str and name in statement.regions for name in names), "a pair must name two regions"
    )
    return Pairing(names[0], read_box(raw["box"], statement.parameters), names[1])


def read_pair(raw: Json, statement: Statement, experiment: Experiment) -> PairProof:
    """Read the tests for one box and one other region."""
    fields(raw, "plant box other tests")
    parts: list[ParameterCut | Weights] = []
    for part in items(raw["tests"], None, "tests"):
        if has(part, "axis"):
            fields(part, "axis at", "other")
            axis = whole(part["axis"], 0, len(statement.parameters) - 1, "an axis")
            parts.append(ParameterCut(flag(part.get("other", False), "other"), axis, fraction(part["at"])))
        else:
            fields(part, "w", "start other_start")
            w = numbers(part["w"], len(statement.noise) * len(experiment.u), "w")
            parts.append(
                Weights(w, *(read_multipliers(part.get(key, [])) for key in ("start", "other_start")))
            )
    return PairProof(_pairing(raw, statement), parts)


def read_overlap(raw: Json, statement: Statement, experiment: Experiment) -> Overlap:
    """Read a log that is said to fit two regions."""
    fields(raw, "plant box other y witnesses any_input")
    y = matrix(raw["y"], len(experiment.u), len(statement.noise), "y")
    witnesses = [read_witness(own, statement) for own in items(raw["witnesses"], 2, "witnesses")]
    return Overlap(_pairing(raw, statement), y, witnesses, flag(raw["any_input"], "any_input"))


def read_input_file(path: Path, inputs: int) -> Matrix:
    """Read the last columns of input.csv, which are the inputs."""
    require(path.stat().st_size <= MAX_LINE, "it is longer than the limit")
    with path.open(encoding="utf-8", newline="") as file:
        try:
            _, *rows = csv.reader(file)
        except csv.Error as error:
            raise ValueError(error) from None
    require(
        all("e" not in cell.lower() for row in rows for cell in row[-inputs:]), "an input has an exponent"
    )
    return [list(map(Fraction, row[-inputs:])) for row in rows]
