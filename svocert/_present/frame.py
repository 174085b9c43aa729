"""A region's boxes as a pandas frame."""

from pathlib import Path
from typing import Any

import pandas

from certificates.checker.read.values import Json
from exact.base.rational import above, rational
from svocert._files.stored import stored
from svocert._files.stored_summary import Fate
from svocert._present.text.labels import Labels


def frame(folder: Path, region: Json, smoothed: bool) -> pandas.DataFrame:
    """Return one row for each set or `smoothed` set of a region, which is given by its entry in the summary."""
    with stored(folder) as run:
        labels, fate = Labels.of(run), Fate.read(region, run.statement)
        sets = {line.k: line.X._replace(rows=[]) for line in run.sets(smoothed) if line.region == fate.name}
    steps = list(sets)
    columns: dict[str, list[Any]] = {"time": list(map(labels.time, steps))} if labels.timed else {}
    for i, name in enumerate(labels.states):
        columns[f"{name}_lower"] = [-above(-rational(X.lower[i])) for X in sets.values()]
        columns[f"{name}_upper"] = [above(rational(X.upper[i])) for X in sets.values()]
    columns["proved"] = [X.proved for X in sets.values()]
    if run.statement.outliers:
        columns["outlier"] = [k in fate.outliers for k in steps]
    return pandas.DataFrame(columns, index=pandas.Index(steps, name="k", dtype=int))
