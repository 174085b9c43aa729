"""Writes a problem as a problem file that reads back to exactly the same problem."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from exact.base.rational import Q, Row, box_rows
from exact.model.problem import InitialSet, ProblemData
from svocert._files.toml import toml_string, toml_table
from svocert._model.bounds import bounds_table
from svocert._model.control_options import DesignOptions, LoopOptions
from svocert._model.log_table import log_table


def problem_text(problem: ProblemData, design: DesignOptions, loop: LoopOptions) -> str:
    """Return the TOML."""
    tables = [
        ("[plant]", _plant_table(problem)),
        ("[constants]", dict(problem.constants) if problem.sources or problem.signal_bounds else {}),
        ("[bounds]", bounds_table(problem)),
        ("[bounds.outliers]", dict(zip(("count", "window"), problem.outliers or (), strict=False))),
        ("[initial]", _initial_table(problem.initial)),
        ("[constraints]", _rows_table(problem.constraints) if problem.constraints else {}),
        ("[log]", log_table(problem)),
    ]
    for region in problem.regions:
        ranges = dict(zip(problem.parameters, region.box, strict=True))
        tables.append(("[[region]]", {"name": region.name, "after": region.after} | ranges))
    if problem.inputs:
        tables += _control_tables(problem, design, loop)
    lines = [line for title, table in tables for line in toml_table(title, table)]
    return "\n".join(["format = 1", *lines, ""])


def _plant_table(problem: ProblemData) -> dict[str, Any]:
    plant = problem.as_written(problem.plant)
    written = {(in_output, i, j): text for in_output, i, j, text in problem.sources}

    def entry(in_output: bool, i: int, j: int) -> Q | str:
        """Return entry (i, j) of [C D output_offset], or of [A B L offset]."""
        if text := written.get((in_output, i, j)):
            return text
        constant, *slopes = (term[i][j] for term in (plant.outputs if in_output else plant.terms))
        parts = [f"({slope})*{problem.parameters[r]}" for r, slope in enumerate(slopes) if slope]
        return " + ".join([f"({constant})", *parts]) if parts else constant

    dynamics, output = partial(entry, False), partial(entry, True)

    def block(entry: Callable[[int, int], Q | str], rows: range, columns: range) -> Any:
        return [[entry(i, j) for j in columns] for i in rows] if columns else None

    states, outputs = range(problem.n), range(len(problem.noise))
    inputs = range(states.stop, states.stop + problem.inputs)
    disturbances = range(inputs.stop, inputs.stop + len(problem.disturbance))
    output_offset = [output(i, inputs.stop) for i in outputs]
    table = {
        "time": "continuous" if problem.sampling else "discrete",
        "sample_time": "log" if problem.irregular else problem.sample_time,
        "states": problem.states,
        "A": block(dynamics, states, states),
        "B": block(dynamics, states, inputs),
        "L": block(dynamics, states, disturbances),
        "C": block(output, outputs, states),
        "D": block(output, outputs, inputs),
        "offset": [dynamics(i, disturbances.stop) for i in states],
        "output_offset": output_offset if any(output_offset) else None,
        "parameters": "constant" if problem.constant_parameters else None,
    }
    if sampling := problem.sampling:
        table |= {
            "input_time": None if sampling.irregular else sampling.period / sampling.rate,
            "disturbance_kind": sampling.disturbance,
        }
    return table


def _initial_table(start: InitialSet) -> dict[str, Any]:
    if start.vertices:
        return {"vertices": start.vertices}
    if start.zonotope:
        return dict(zip(("center", "generators"), start.zonotope, strict=True))
    if start.rows == box_rows(start.lower, start.upper):
        return {"lower": start.lower, "upper": start.upper}
    return _rows_table(start.rows)


def _rows_table(rows: Sequence[Row]) -> dict[str, Any]:
    return {"H": [c for c, _ in rows], "h": [b for _, b in rows]}


def _control_tables(
    problem: ProblemData, design: DesignOptions, loop: LoopOptions
) -> list[tuple[str, dict[str, Any]]]:
    """Return [design] and [mmac]. They are read into doubles, which the shortest decimals restore."""
    weights, outputs = design.weights.tolist(), len(problem.noise)
    goals = {
        "output_weight": weights[:outputs],
        "effort_weight": weights[outputs:],
        "order": design.order,
        "percent": design.percent,
    }
    tables = [("[design]", goals), ("[mmac]", vars(loop) | {"probe": loop.probe or None})]
    if design.unmodelled:
        top, bottom = design.unmodelled
        tables.append(("[design.unmodelled]", {"numerator": top.tolist(), "denominator": bottom.tolist()}))
    for name, M in design.controllers.items():
        r = len(M) - problem.inputs
        blocks = {"A": M[:r, :r], "B": M[:r, r:], "C": M[r:, :r], "D": M[r:, r:]}
        entries = {key: block.tolist() for key, block in blocks.items() if block.size}
        tables.append((f"[design.controllers.{toml_string(name)}]", {"time": "discrete"} | entries))
    return tables
