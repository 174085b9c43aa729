"""Designs a controller for each region, partitions a range if asked, and proves the result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from certificates import writer
from certificates.closed_loop import System, packed, unpacked
from certificates.controllers import Refusal, certify
from exact.base.deadline import TimeUp
from exact.base.errors import InputError, LimitReached, place
from exact.base.rational import Vector, nearest
from exact.model.problem import Region
from float_impl.base.rounding import Array
from svocert._base.progress import limited, progress
from svocert._base.values import instance
from svocert._control.design_file import Design
from svocert._control.designer import Designer, grid
from svocert._files.design_record import Curve, Curves, DesignedRegion, DesignRecord, GridGains
from svocert._model.control_options import controllers
from svocert._model.problem import Problem


@dataclass(frozen=True)
class _Found:
    """The outcome of the search, before any proof."""

    problem: Problem
    """With the final regions."""
    lnarcs: list[System | None]
    gnarc: System | None
    fnarc: list[float]
    """Its gains at the designer's `fnarc_points`; empty if it was not designed."""


@limited
def design(
    problem: Problem,
    controllers: Mapping[str, Any] | None = None,
    *,
    curves: bool = True,
    time_limit: float | None = None,
) -> Design:
    """Design and prove a controller for each region, by the problem's `design` table.

    Parameters
    ----------
    controllers : your own, by region: (A, B, C, D) in the plant's time, or python-control systems; u = K y
    curves : also design the GNARC and, for one parameter, the FNARC, to compare with
    """
    designer = Designer(instance(problem, Problem, "problem"))
    own = _own(problem, controllers)
    percent = designer.options.percent
    if percent is not None and len(problem._data.regions) == 1 and not own:
        found = _partitioned(designer, problem, percent)
    else:
        found = _for_given_regions(designer, problem, own, curves)

    entries = []
    for region, K in zip(found.problem._data.regions, found.lnarcs, strict=True):
        if K is None:
            raise LimitReached(
                f"no stabilising controller was found for region {region.name!r}; split it, or raise order"
            )
        # The user's own matrix is proved as it was given, not after a round trip through `unpacked`.
        matrix = own.get(region.name, packed(K))
        entries.append(
            replace(_proved(designer, region, matrix), comparison=_compared(designer, region, K, found))
        )
    gnarc = packed(found.gnarc).tolist() if found.gnarc else None
    record = DesignRecord(
        found.problem._text(), entries, gnarc, _curves(designer, found) if found.fnarc else None
    )
    result = Design(found.problem, writer.plain(record.json()))
    result.theorems()  # The checker goes through each proof.
    return result


def _own(problem: Problem, given: Mapping[str, Any] | None) -> dict[str, Array]:
    """Return the user's controllers as [A B; C D]; those `given` replace the problem's."""
    with place("controllers"):
        return {**problem._design.controllers, **controllers(problem._data, given or {})}


def _partitioned(designer: Designer, problem: Problem, percent: float) -> _Found:
    """Cut the only region into K1, K2, …, whose LNARCs each reach `percent` of the FNARC's performance."""
    if not designer.has_one_parameter:
        raise InputError("[design] percent: only the range of a single parameter can be partitioned")
    gnarc = designer.robust(designer.whole, [])
    fnarc = designer.fnarc([gnarc])
    parts = designer.partition(percent, gnarc, fnarc)
    regions = tuple(Region(f"K{i}", part.box) for i, part in enumerate(parts, 1))
    return _Found(problem._with_regions(regions), [part.controller for part in parts], gnarc, fnarc)


def _for_given_regions(
    designer: Designer, problem: Problem, own: Mapping[str, Array], curves: bool
) -> _Found:
    """Design an LNARC for each region that has no controller of the user's."""
    data = problem._data
    with progress("GNARC", None):
        gnarc = designer.robust(designer.whole, []) if curves else None
    lnarcs: list[System | None] = []
    designed = []
    with progress("LNARC", len(data.regions)) as tick:
        for region in data.regions:
            if region.name in own:
                lnarcs.append(unpacked(own[region.name], data.inputs, designer.loop.period))
            else:
                K = designer.robust(region.box, [gnarc])
                lnarcs.append(K)
                designed.append(K)
            tick()
    fnarc = designer.fnarc([gnarc, *designed]) if curves and designer.has_one_parameter else []
    return _Found(problem, lnarcs, gnarc, fnarc)


def _proved(designer: Designer, region: Region, matrix: Array) -> DesignedRegion:
    """Return a region's entry in the design file: its controller, with a proof or the reason for none."""
    try:
        with np.errstate(all="ignore"), progress("proving", None):
            proof = certify(designer.loop, region.box, matrix, designer.options.weights, grid(region.box, 33))
    except TimeUp as error:
        proof = Refusal(str(error))
    if not isinstance(proof, Refusal):
        return DesignedRegion(region.name, matrix.tolist(), proof)
    parameters = designer.loop.problem.parameters
    where = None if proof.at is None else dict(zip(parameters, proof.at, strict=True))
    return DesignedRegion(region.name, matrix.tolist(), None, proof.reason, where)


def _compared(designer: Designer, region: Region, K: System, found: _Found) -> GridGains:
    """Return K's gains on a grid, beside the GNARC's and the FNARC's."""
    points = grid(region.box, 33)
    on_the_grid = _finite(designer.worst(K, points)), _finite(designer.worst(found.gnarc, points))
    if not found.fnarc:
        return GridGains(*on_the_grid)
    percent = _finite(designer.share(K, region.box, found.fnarc))
    return GridGains(*on_the_grid, percent, _curve(designer, points, designer.gains(K, points)))


def _curves(designer: Designer, found: _Found) -> Curves:
    """Return the gains of the FNARC and the GNARC over the whole range."""
    points = grid(designer.whole, 65)
    return Curves(
        parameter=found.problem._data.parameters[designer.axis],
        fnarc=_curve(designer, designer.fnarc_points, found.fnarc),
        gnarc=_curve(designer, points, designer.gains(found.gnarc, points)),
    )


def _curve(designer: Designer, points: list[Vector], gains: list[float]) -> Curve:
    return [(nearest(p[designer.axis]), _finite(gain)) for p, gain in zip(points, gains, strict=True)]


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
