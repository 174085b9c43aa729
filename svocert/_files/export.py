"""Writes a run's sets in other programs' formats, or its steps as SMT-LIB."""

from pathlib import Path
from typing import Any

import numpy as np

from certificates.checker.separation_folder import is_separation
from certificates.smt.script import SmoothedSet, script
from exact.base.errors import InputError, quoted
from exact.base.rational import above, dot, nearest, rational
from svocert._files.base.output import new_file
from svocert._files.base.text import PathName
from svocert._files.sets import cdd_files
from svocert._files.stored import StoredSet, rows, stored, vector


def export(
    folder: PathName,
    out: PathName,
    *,
    region: str | None = None,
    step: int | None = None,
    smoothed: bool = False,
) -> None:
    """Write the sets in an output folder to a .mat, .npz or .ine file, or its steps to a .smt2 file.

    `region` and `step` choose among the sets, and `smoothed` takes those given the whole log.
    Rationals are rounded outward where the format needs doubles.
    """
    path, kind = Path(out), Path(out).suffix.lower()
    if kind not in (".mat", ".npz", ".ine", ".smt2"):
        raise InputError(f"{out}: the name must end in .mat, .npz, .ine or .smt2")
    with stored(folder) as source:
        if is_separation(Path(folder)):
            raise InputError(f"{folder}: is a separation, which has no sets; its inputs are in input.csv")
        if kind == ".smt2":
            if region is not None or step is not None or smoothed:
                raise InputError("an SMT-LIB script covers every region and step, and any smoothed sets")
            with new_file(path) as file:
                claimed = (line.X for line in source.sets())
                later = source.sets(smoothed=True) if source.has_smoothed else ()
                given_all = (SmoothedSet(line.region, line.k, line.X) for line in later)
                file.writelines(
                    script(
                        source.header, source.start, source.steps(), claimed, source.looks_back(), given_all
                    )
                )
            return
        lines = [x for x in source.sets(smoothed) if region in (None, x.region) and step in (None, x.k)]
        if not lines:
            raise InputError(
                f"{folder}: has no {'smoothed ' * smoothed}sets for region {quoted(region or 'any')} "
                f"at step {'any' if step is None else step}"
            )
        with new_file(path, binary=kind != ".ine") as file:
            if kind == ".ine":
                file.writelines(cdd_files.block(line.region, line.k, rows(line.X.rows)) for line in lines)
            elif kind == ".npz":
                one = len({line.region for line in lines}) == 1
                sets = {line.k if one else i: _doubles(line) for i, line in enumerate(lines)}
                np.savez_compressed(
                    file, **{f"{key}_{i}": v for i, x in sets.items() for key, v in x.items()}
                )
            else:
                from scipy.io import savemat

                table = [_doubles(line) for line in lines]
                structs = np.array(
                    [tuple(row.values()) for row in table], dtype=[(key, object) for key in table[0]]
                )
                savemat(file, {"sets": structs}, oned_as="column")


def _doubles(line: StoredSet) -> dict[str, Any]:
    """Return a set in doubles that holds the given one."""
    lower, upper = vector(line.X.lower), vector(line.X.upper)
    magnitude, own = [max(-a, b) for a, b in zip(lower, upper, strict=True)], rows(line.X.rows)
    h = [above(b + dot((abs(v - rational(nearest(v))) for v in c), magnitude)) for c, b in own]
    sides = {"lower": np.array([-above(-v) for v in lower]), "upper": np.array(list(map(above, upper)))}
    H = np.array([list(map(nearest, c)) for c, _ in own])
    return {"region": line.region, "k": float(line.k), "H": H, "h": np.array(h)} | sides
