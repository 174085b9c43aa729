"""Writes records as JSON. It also words what is assumed: the statement and the samples."""

import json
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from certificates.records import CaseRecord, LiftedRecord, MergeRecord
from exact.base.rational import Q, text
from exact.lp.combinations import multipliers
from exact.model.facts import Fact, Number, Proof
from exact.model.problem import InitialSet, Plant, ProblemData, Sample

FORMAT = 3


def _as_json(value: Any) -> object:
    """Return a rational as text, and a record as an object of the fields that do not have their defaults."""
    if type(value) is Q:
        return text(value)
    fields = value.__dataclass_fields__.items()
    record = {key: own for key, field in fields if (own := getattr(value, key)) is not field.default}
    if type(value) in (CaseRecord, LiftedRecord, MergeRecord):
        record["facts"] = [(_side(c), b, proof) for c, b, proof in value.facts]
    return record


def _side(c: Sequence[Number]) -> Sequence[Number] | int:
    """Return a normal, or for a unit vector the number of its side: x1, −x1, x2, −x2, …"""
    if c.count(0) == len(c) - 1:
        for negative, entry in enumerate((1, -1)):
            if entry in c:
                return 2 * c.index(entry) + negative
    return c


encode = json.JSONEncoder(
    default=_as_json, separators=(",", ":"), allow_nan=False, check_circular=False
).encode


def plain(record: Any) -> Any:
    """Return a record as a reader of the file would see it."""
    return json.loads(encode(record))


def plant_record(problem: ProblemData, plant: Plant) -> dict[str, Any]:
    """Return the record of a plant's matrices, as the user wrote them."""
    plant = problem.as_written(plant)
    record: dict[str, Any] = {"terms": plant.terms, "output": plant.output}
    if any(offset := [row[-1] for row in plant.outputs[0]]):
        record["output_offset"] = offset
    if plant.uncertain_outputs:
        record["output_terms"] = plant.outputs[1:]
    if plant.ratios:
        record["features"] = {"numerators": plant.ratios.numerators, "denominator": plant.ratios.denominator}
    return record


def written_bounds(problem: ProblemData) -> dict[str, list[Any]]:
    """Return the bounds on the disturbance and the noise: for each channel a half-width, or [low, high]."""
    pairs = {
        "disturbance": (problem.centres.disturbance, problem.disturbance),
        "noise": (problem.centres.noise, problem.noise),
    }
    return {key: _ranges(*pair) for key, pair in pairs.items()}


def _ranges(centres: Sequence[Q], widths: Sequence[Q]) -> list[Any]:
    return [
        [centre - width, centre + width] if centre else width
        for centre, width in zip_longest(centres, widths)
    ]


def statement(problem: ProblemData) -> dict[str, Any]:
    """Return everything that is assumed, apart from the samples."""
    record: dict[str, Any] = {
        "states": problem.n,
        "inputs": problem.inputs,
        **written_bounds(problem),
        "initial": _initial(problem.initial),
        "parameters": problem.parameters,
        "constant": problem.constant_parameters,
        "regions": [(region.name, region.box) for region in problem.regions],
        "plant": None if problem.matrices_vary else plant_record(problem, problem.plant),
        "sampling": None,
    }
    if sampling := problem.sampling:
        period = "log" if sampling.irregular else sampling.period
        record["sampling"] = {"period": period, "rate": sampling.rate, "disturbance": sampling.disturbance}
    if problem.constraints:
        record["constraints"] = [(*c, b) for c, b in problem.constraints]
    if problem.outliers:
        record["outliers"] = {"count": problem.outliers.most, "window": problem.outliers.window}
    if after := {region.name: region.after for region in problem.regions if region.after}:
        record["after"] = after
    if problem.signal_bounds:
        record["row_bounds"] = True
    if reading := {key: dict(own) for key in ("delay", "wrap") if (own := getattr(problem.columns, key))}:
        record["reading"] = reading
    return record


def _initial(initial: InitialSet) -> dict[str, Any]:
    if initial.zonotope:
        centre, G = initial.zonotope
        return {"center": centre, "generators": G}
    return (
        {"vertices": initial.vertices} if initial.vertices else {"rows": [(*c, b) for c, b in initial.rows]}
    )


def sample_record(problem: ProblemData, k: int, sample: Sample) -> dict[str, Any]:
    """Return the record of sample k."""
    record: dict[str, Any] = {"k": k, "u": sample.u, "y": sample.y}
    if sample.x is not None:
        record["x"] = sample.x
    if problem.irregular:
        record["t"] = sample.t
    return record | from_signals(problem, sample)


def from_signals(problem: ProblemData, sample: Sample) -> dict[str, Any]:
    """Return the part of a sample's record that its signals give: its matrices and its bounds."""
    record: dict[str, Any] = {}
    if problem.matrices_vary:
        record["plant"] = plant_record(problem, problem.plant_at(sample.signals))
    if bounds := sample.bounds:
        record |= {"disturbance": bounds.disturbance, "noise": _ranges(bounds.noise_centre, bounds.noise)}
    if record:
        record["signals"] = dict(zip(problem.columns.signals, sample.signals, strict=True))
    return record


def opening(problem: ProblemData, memory: int) -> list[dict[str, Any]]:
    """Return the first two records of a certificate."""
    header = {"format": FORMAT, "memory": memory, "statement": statement(problem)}
    return [header, {"start": _start(problem.initial)}]


def _start(initial: InitialSet) -> list[Fact]:
    """Prove `initial.facts` from the form in which the set was given."""
    facts: list[Fact] = []
    for c, b in initial.facts:
        proof: Proof
        if initial.vertices or initial.zonotope:
            proof = [("vertices",)]
        elif (c, b) in initial.rows:
            proof = [("combine", (initial.rows.index((c, b)), 1))]
        else:
            weights = multipliers(initial.rows, c)
            assert weights is not None
            proof = [("combine", [x for pair in enumerate(weights) if pair[1] for x in pair])]
        facts.append((c, b, proof))
    return facts
