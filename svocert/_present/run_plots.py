"""Draws what is in an output folder."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from exact.base.errors import LimitReached
from exact.base.rational import ZERO, Row, Vector, box_rows, nearest, rational
from exact.geometry import polygon
from exact.geometry.conversions import facets
from exact.geometry.polytope import Budget, from_rows
from exact.lp.combinations import maximiser
from float_impl.base.rounding import Array
from svocert._files.stored import Stored, floats, rows
from svocert._present.plots import BLUE, GREY, ORANGE, RED, plain
from svocert._present.reference_set import EXACT_STEPS, reference_set
from svocert._present.text.labels import Labels


def longest_lived(run: Stored) -> str:
    """Return the region with the most sets."""
    return max(run.boxes, key=lambda name: len(run.boxes[name]), default="")


def _labels(run: Stored) -> Labels:
    return Labels.of(run)


def _steps(ax: Axes) -> None:
    ax.set_xlabel("step")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _times(run: Stored, ax: Axes) -> Array:
    """Return where each step lies on the horizontal axis, and label that axis."""
    labels = _labels(run)
    if labels.timed:
        ax.set_xlabel(f"{'nominal ' * labels.nominal}time (s)")
    else:
        _steps(ax)
    return np.array([labels.time(k) for k in range(run.summary["samples"])], dtype=float)


def _events(run: Stored, times: Array, ax: Axes) -> None:
    """Mark what each region that is left has proved: its outliers, and the onset of its fault."""
    for region in run.summary["regions"]:
        name = plain(region["name"])
        style: dict[str, Any] = {"color": _colour(run, region["name"]), "linewidth": 0.8}
        for i, k in enumerate(region.get("outliers", ())):
            label = None if i else f"outlier{f', if in {name}' * (len(run.summary['regions']) > 1)}"
            ax.axvline(times[k], color=RED, linestyle="--", linewidth=0.8, label=label)
        if onset := region.get("onset"):
            ax.axvspan(*times[onset], fill=False, hatch="///", label=f"onset of {name}", **style)


def _colour(run: Stored, name: str) -> str:
    return f"C{[region['name'] for region in run.summary['regions']].index(name) % 10}"


def bounds(run: Stored, i: int, ax: Axes) -> Axes:
    """Draw the bounds on state i."""
    n, (y, x), labels, times = run.statement["states"], run.data, _labels(run), _times(run, ax)
    # A proved outlier says nothing of the state, and may be of any size. Its time is marked instead.
    y = y.copy()
    y[[k for region in run.summary["regions"] for k in region.get("outliers", ())]] = np.nan
    for name, table in run.boxes.items():
        style: dict[str, Any] = {"color": _colour(run, name), "linewidth": 0.8}
        ax.fill_between(
            times[: len(table)], table[:, i], table[:, n + i], alpha=0.35, label=plain(name), **style
        )
    plant = run.statement["plant"] or {}
    offsets = floats(plant.get("output_offset", [0] * len(labels.outputs)))
    for j, row in enumerate(map(floats, () if "output_terms" in plant else plant.get("output", ()))):
        if row[i] and np.count_nonzero(row) == 1:
            label = f"measured, from {plain(labels.outputs[j])}"
            ax.plot(times, (y[:, j] - offsets[j]) / row[i], ".", color="black", markersize=2.5, label=label)
    if not np.isnan(x).all():
        ax.plot(times, x[:, i], color="black", linewidth=0.5, label="true")
    _events(run, times, ax)
    ax.set_ylabel(plain(labels.states[i]))
    return _legend(ax)


def outputs(run: Stored, ax: Axes) -> Axes:
    """Draw the measurements."""
    times = _times(run, ax)
    for name, column in zip(_labels(run).outputs[:10], run.data[0].T, strict=False):
        ax.plot(times, column, ".-", markersize=2.5, linewidth=0.5, label=plain(name))
    _events(run, times, ax)
    ax.set_ylabel("output")
    return _legend(ax)


def parameter(run: Stored, i: int, ax: Axes) -> Axes:
    """Draw each region's range of parameter i, and over it what remains."""
    regions = run.summary["regions"]
    for row, (region, (name, box)) in enumerate(zip(regions, run.statement["regions"], strict=True)):
        ax.plot(floats(box[i]), [row, row], "|-", color=GREY, linewidth=0.8, label=None if row else "assumed")
        ends = sorted({tuple(floats(cell[i])) for cell in region.get("cells", ())})
        bars = [(low, high - low) for low, high in ends]
        ax.broken_barh(
            bars,
            (row - 0.25, 0.5),
            color=_colour(run, name),
            label=f"left in {plain(name)}" if bars else None,
        )
    ax.set_yticks(range(len(regions)), [plain(region["name"]) for region in regions])
    ax.set(xlabel=plain(run.statement["parameters"][i]), ylim=(len(regions) - 0.4, -0.6))
    return _legend(ax)


def gap(run: Stored, excess: Array, ax: Axes) -> Axes:
    """Draw by what share each state's box is wider than the exact one. Rounding-sized gaps show too."""
    times, size = _times(run, ax), np.nanmax(np.abs(excess))
    for name, column in zip(_labels(run).states[:10], excess.T, strict=False):
        ax.plot(times[: len(column)], column, ".-", markersize=2, linewidth=0.8, label=plain(name))
    if size < 1e-3:
        ax.set_yscale("symlog", linthresh=1e-15)
    else:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylabel("excess width")
    return _legend(ax)


def _legend(ax: Axes) -> Axes:
    if 0 < len(ax.get_legend_handles_labels()[1]) <= 12:
        ax.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _outline(set_rows: list[Row], n: int) -> list[Vector]:
    """Return the shadow of a bounded set on the plane of the first two states."""

    def extreme(c: Vector) -> Vector | None:
        point = maximiser(set_rows, (*c, *[ZERO] * (n - 2)))
        return None if point is None else point[:2]

    return list(from_rows(set_rows if n == 2 else facets(extreme, 2), 2, Budget()).vertices)


def _draw(ax: Axes, points: list[Vector], **style: Any) -> None:
    if points:
        x, y = zip(*(map(nearest, point) for point in [*points, points[0]]), strict=True)
        if "alpha" in style:
            ax.fill(x, y, **style)
        else:
            ax.plot(x, y, marker="." if len(points) == 1 else None, **style)


def plane(run: Stored, region: str, k: int, ax: Axes) -> Axes:
    """Draw one step's set over ground truth; for an audit, the user's set over the reference set."""
    n, notes = run.statement["states"], run.summary["notes"]
    line = next(line for line in run.sets() if (line["region"], line["k"]) == (region, k))
    with suppress(LimitReached):
        ours = _outline(rows(line), n)
        if any("audit" in entry for entry in run.summary["regions"]):
            _draw(ax, ours, color=BLUE, alpha=0.3, label="reference")
            lower, upper = (list(map(rational, line[key])) for key in ("lower", "upper"))
            room = max(b - a for a, b in zip(lower, upper, strict=True)) * 10 + 1
            view = box_rows([v - room for v in lower], [v + room for v in upper])
            for claim in (claim for *place, claim in run.claims() if place == [region, k] and "H" in claim):
                _draw(
                    ax,
                    _outline([*rows(claim), *view], n),
                    color=ORANGE,
                    label=f"yours, {claim['stage']} the measurement",
                )
            for step in notes.get("steps", []):
                if (step["region"], step["k"], step["verdict"]) == (region, k, "unsound"):
                    ax.plot(*step["state"][:2], "x", color=RED, label="lost state (not checked)")
        else:
            if k <= EXACT_STEPS and n <= 4 and (exact := reference_set(run, region, k)):
                _draw(
                    ax,
                    polygon.hull(v[:2] for v in exact.vertices),
                    color=BLUE,
                    alpha=0.3,
                    label="exact corner hull",
                )
            _draw(ax, ours, color=ORANGE, linewidth=1.2, label="the observer's set")
    if not np.isnan(x := run.data[1][k]).any():
        ax.plot(*x[:2], "+", color="black", label="true")
    labels = _labels(run)
    ax.set(
        xlabel=plain(labels.states[0]),
        ylabel=plain(labels.states[1]),
        title=f"{plain(region)}, {labels.at(k)}",
    )
    ax.title.set_fontsize(10)
    ax.locator_params(nbins=4)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize=7, loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, frameon=False)
    return ax


def discards(run: Stored, ax: Axes) -> Axes:
    """Draw a bar for each region's life."""
    regions, last = run.summary["regions"], run.summary["samples"] - 1
    labels, times = _labels(run), _times(run, ax)
    for row, region in enumerate(regions):
        gone, stopped = region["discarded_at"], region.get("stopped_at")
        end = times[next(k for k in (gone, stopped, last) if k is not None)]
        ax.barh(row, end - times[0], left=times[0], height=0.5, color=_colour(run, region["name"]), alpha=0.6)
        text = f"discarded at {labels.at(gone)}" if gone is not None else region["status"]
        ax.annotate(
            text,
            (end, row),
            (4, 0),
            textcoords="offset points",
            va="center",
            color=GREY if gone is None else RED,
        )
    ax.set_yticks(range(len(regions)), [plain(region["name"]) for region in regions])
    ax.set(xlim=(times[0], times[0] + 1.4 * (times[-1] - times[0] or 1)), ylim=(len(regions) - 0.4, -0.6))
    return ax


def epsilon(run: Stored, ax: Axes) -> Axes:
    """Draw ε*(k)."""
    times = _times(run, ax)
    for name, table in run.boxes.items():
        ax.plot(
            times[: len(table)],
            table[:, -1],
            ".-",
            markersize=2,
            linewidth=0.8,
            color=_colour(run, name),
            label=plain(name),
        )
    if any((table[:, -1] > 0).any() for table in run.boxes.values()):
        ax.set_yscale("log")
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_ylabel("ε*(k)")
    return _legend(ax)


def margins(steps: list[dict[str, Any]], ax: Axes) -> Axes:
    """Draw by how much each audited set holds the reference set, or cuts into it."""
    for verdict, colour in (("sound", BLUE), ("unsound", RED), ("undecided", ORANGE)):
        own = [step for step in steps if step["verdict"] == verdict and step.get("margin")]
        if own:
            label = f"{verdict}: {'room to spare' if verdict == 'sound' else 'depth of the cut'}"
            ax.semilogy(
                [step["k"] for step in own],
                [abs(step["margin"]) for step in own],
                "o",
                markersize=4,
                color=colour,
                label=label,
            )
    _steps(ax)
    ax.set_ylabel("distance")
    return _legend(ax)
