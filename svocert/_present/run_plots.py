"""Draws what is in an output folder."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from certificates.checker.base.records import Ellipsoid
from exact.base.errors import LimitReached
from exact.base.rational import ZERO, Row, Vector, box_rows, nearest, rational
from exact.geometry.conversions import facets
from exact.geometry.polytope import Budget, from_rows
from exact.lp.combinations import maximiser
from exact.model.facts import Step
from float_impl.base.rounding import Array
from svocert._files.judgements import AuditEntry
from svocert._files.stored import Stored, StoredSet, floats, rows, vector
from svocert._files.stored_summary import Fate
from svocert._present.plots import BLUE, GREY, ORANGE, RED, plain
from svocert._present.reference_set import MOST_STATES_DRAWN
from svocert._present.text.labels import Labels


class View(NamedTuple):
    """A folder, with the names and the fate of each region that its plots show."""

    run: Stored
    labels: Labels
    fates: list[Fate]

    @classmethod
    def of(cls, run: Stored) -> Self:
        """Take the summary's word for them."""
        return cls(run, Labels.of(run), run.fates)

    @property
    def audited(self) -> bool:
        """Whether the folder is an audit's."""
        return any(fate.audited for fate in self.fates)

    def colour(self, name: str) -> str:
        """Return a region's colour."""
        return f"C{list(self.run.statement.regions).index(name) % 10}"


def longest_lived(run: Stored) -> str:
    """Return the region with the most sets."""
    return max(run.boxes, key=lambda name: len(run.boxes[name]), default="")


def _steps(ax: Axes) -> None:
    ax.set_xlabel("step")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _times(view: View, ax: Axes) -> Array:
    """Return where each step lies on the horizontal axis, and label that axis."""
    labels = view.labels
    if labels.timed:
        ax.set_xlabel(f"{'nominal ' * labels.nominal}time (s)")
    else:
        _steps(ax)
    return np.array([labels.time(k) for k in range(len(view.run.data[0]))], dtype=float)


def _events(view: View, times: Array, ax: Axes) -> None:
    """Mark what each region that is left has proved: its outliers, and the onset of its fault."""
    for fate in view.fates:
        name = plain(fate.name)
        for i, k in enumerate(fate.outliers):
            label = None if i else f"outlier{f', if in {name}' * (len(view.fates) > 1)}"
            ax.axvline(times[k], color=RED, linestyle="--", linewidth=0.8, label=label)
        if fate.onset:
            style: dict[str, Any] = {"color": view.colour(fate.name), "linewidth": 0.8}
            ax.axvspan(*times[list(fate.onset)], fill=False, hatch="/", label=f"onset of {name}", **style)


def _smoothed(view: View, i: int, times: Array, ax: Axes) -> None:
    """Draw the smoothed bounds on state i, darker than the causal ones around them."""
    for name, boxes in view.run.smoothed_boxes.items():
        steps, table = list(boxes), np.array(list(boxes.values()))
        lower, upper = table[:, i], table[:, view.run.statement.n + i]
        label = f"{plain(name)}, smoothed"
        colour = 0.6 * np.array(to_rgb(view.colour(name)))
        if steps[-1] < len(steps):
            ax.fill_between(times[steps], lower, upper, alpha=0.55, color=colour, linewidth=0.5, label=label)
        else:
            ax.vlines(times[steps], lower, upper, colors=[colour], linewidth=4, label=label)


def bounds(view: View, i: int, ax: Axes) -> Axes:
    """Draw the bounds on state i."""
    run, labels, fates = view
    statement, (y, x), times = run.statement, run.data, _times(view, ax)
    n = statement.n
    # A proved outlier says nothing of the state, and may be of any size. Its time is marked instead.
    y = y.copy()
    y[[k for fate in fates for k in fate.outliers]] = np.nan
    for name, table in run.boxes.items():
        style: dict[str, Any] = {"color": view.colour(name), "linewidth": 0.8}
        steps, lower, upper = run.set_steps[name], table[:, i], table[:, n + i]
        if steps[-1] < len(steps):
            ax.fill_between(times[steps], lower, upper, alpha=0.35, label=plain(name), **style)
        else:  # A band would claim something of the steps that have no set.
            ax.vlines(times[steps], lower, upper, label=plain(name), colors=view.colour(name), linewidth=2)
    _smoothed(view, i, times, ax)
    plant = statement.plant
    for j, (*row, offset) in enumerate(plant.outputs[0] if plant and not plant.uncertain_outputs else ()):
        if row[i] and sum(map(bool, row)) == 1:
            label = f"measured, from {plain(labels.outputs[j])}"
            measured = (y[:, j] - float(offset - statement.noise_centre[j])) / float(row[i])
            ax.plot(times, measured, ".", color="black", markersize=2.5, label=label)
    if not np.isnan(x).all():
        ax.plot(times, x[:, i], color="black", linewidth=0.5, label="true")
    _events(view, times, ax)
    ax.set_ylabel(plain(labels.states[i]))
    return _legend(ax)


def outputs(view: View, ax: Axes) -> Axes:
    """Draw the measurements."""
    times = _times(view, ax)
    for name, column in zip(view.labels.outputs[:10], view.run.data[0].T, strict=False):
        ax.plot(times, column, ".-", markersize=2.5, linewidth=0.5, label=plain(name))
    _events(view, times, ax)
    ax.set_ylabel("output")
    return _legend(ax)


def parameter(view: View, i: int, ax: Axes) -> Axes:
    """Draw each region's range of parameter i, and over it what remains."""
    statement, regions = view.run.statement, view.fates
    for row, (fate, (name, box)) in enumerate(zip(regions, statement.regions.items(), strict=True)):
        ax.plot(floats(box[i]), [row, row], "|-", color=GREY, linewidth=0.8, label=None if row else "assumed")
        ends = sorted({tuple(floats(left[i])) for left in fate.boxes})
        bars = [(low, high - low) for low, high in ends]
        ax.broken_barh(
            bars,
            (row - 0.25, 0.5),
            color=view.colour(name),
            label=f"left in {plain(name)}" if bars else None,
        )
    ax.set_yticks(range(len(regions)), [plain(region.name) for region in regions])
    ax.set(xlabel=plain(statement.parameters[i]), ylim=(len(regions) - 0.4, -0.6))
    return _legend(ax)


def pair(view: View, names: Sequence[str], ax: Axes) -> Axes:
    """Draw the outline of what each region leaves of two parameters, inside the box of their proved ranges."""
    axes = list(map(view.run.statement.parameters.index, names))
    for fate in view.fates:
        for own in view.run.pairs[fate.name]:
            if not fate.boxes or set(own.parameters) != set(names):
                continue
            ends = np.array([[floats(box[r]) for r in axes] for box in fate.boxes])
            lower, upper = ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)
            outline = np.array(own.outline)[:, list(map(own.parameters.index, names))]
            colour, label = view.colour(fate.name), plain(fate.name) if len(view.fates) > 1 else None
            ax.fill(*np.clip(outline, lower, upper).T, color=colour, alpha=0.5, label=label)
            ax.add_patch(Rectangle(lower, *(upper - lower), fill=False, edgecolor=colour, linestyle="--"))
    ax.autoscale_view()
    ax.set(xlabel=plain(names[0]), ylabel=plain(names[1]))
    ax.locator_params(nbins=4)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize=8)
    return ax


def sketched(view: View) -> list[tuple[str, ...]]:
    """Return the pairs of parameters of which a region that is left has an outline."""
    outlines = (own for fate in view.fates if fate.boxes for own in view.run.pairs[fate.name])
    return list(dict.fromkeys(tuple(own.parameters) for own in outlines))


def gap(view: View, excess: Array, ax: Axes) -> Axes:
    """Draw by what share each state's box is wider than the exact one. Rounding-sized gaps show too."""
    times, size = _times(view, ax), np.nanmax(np.abs(excess))
    for name, column in zip(view.labels.states[:10], excess.T, strict=False):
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


def _ellipse(ellipsoid: Ellipsoid) -> Array:
    """Return the outline of its projection on the first two states, whose shape is the leading block of its own."""
    centre, shape = ellipsoid
    squares, directions = np.linalg.eigh(np.array([row[:2] for row in shape[:2]], dtype=float))
    angles = np.linspace(0, 2 * np.pi, 361)
    circle = np.array([np.cos(angles), np.sin(angles)])
    outline: Array = (
        np.array(centre[:2], dtype=float)[:, None] + directions * np.sqrt(squares.clip(0)) @ circle
    )
    return outline


def _audited_sets(run: Stored, line: StoredSet, ax: Axes) -> None:
    """Draw the user's sets at a step, as far as they are near the reference set, and any state that they lose."""
    lower, upper = vector(line.X.lower), vector(line.X.upper)
    room = max(b - a for a, b in zip(lower, upper, strict=True)) * 10 + 1
    near = box_rows([v - room for v in lower], [v + room for v in upper])
    for region, k, stage, claim in run.verdicts():
        if claim and (region, k) == (line.region, line.k):
            label = f"yours, {stage.value} the measurement"
            if claim.ellipsoid:
                with suppress(OverflowError):  # It is beyond doubles.
                    ax.plot(*_ellipse(claim.ellipsoid), color=ORANGE, label=label)
            if claim.rows or not claim.ellipsoid:
                outline = _outline([*rows(claim.rows), *near], run.statement.n)
                _draw(ax, outline, color=ORANGE, label=None if claim.ellipsoid else label)
    for own in run.notes.audited:
        if own.miss and (own.region, own.k, own.verdict) == (line.region, line.k, "unsound"):
            ax.plot(*own.miss.state[:2], "x", color=RED, label="lost state (not checked)")


def plane(view: View, region: str, k: int, exact: Sequence[Step], ax: Axes) -> Axes:
    """Draw one step's set over the `exact` one, if those reach it; for an audit, the user's set over the reference set."""
    run, labels, _ = view
    n = run.statement.n
    line = next(line for line in run.sets() if (line.region, line.k) == (region, k))
    with suppress(LimitReached):
        ours = _outline(rows(line.X.rows), n)
        if view.audited:
            _draw(ax, ours, color=BLUE, alpha=0.3, label="reference")
            _audited_sets(run, line, ax)
        else:
            if k < len(exact) and exact[k].form == "polytope" and n <= MOST_STATES_DRAWN:
                sides = zip(exact[k].H, exact[k].h, strict=True)
                truth = [(tuple(map(rational, c)), rational(b)) for c, b in sides]
                _draw(ax, _outline(truth, n), color=BLUE, alpha=0.3, label="exact corner hull")
            _draw(ax, ours, color=ORANGE, linewidth=1.2, label="the observer's set")
    if not np.isnan(x := run.data[1][k]).any():
        ax.plot(*x[:2], "+", color="black", label="true")
    ax.set(
        xlabel=plain(labels.states[0]),
        ylabel=plain(labels.states[1]),
        title=f"{plain(region)}, {labels.at(k)}",
    )
    ax.title.set_fontsize(10)
    ax.locator_params(nbins=4)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.25), frameon=False)
    return ax


def discards(view: View, ax: Axes) -> Axes:
    """Draw a bar for each region's life."""
    _, labels, regions = view
    times = _times(view, ax)
    last = len(times) - 1
    for row, region in enumerate(regions):
        gone, stopped = region.discarded_at, region.stopped_at
        end = times[next(k for k in (gone, stopped, last) if k is not None)]
        ax.barh(row, end - times[0], left=times[0], height=0.5, color=view.colour(region.name), alpha=0.6)
        text = f"discarded at {labels.at(gone)}" if gone is not None else region.status
        if region.took_whole_log:
            text += ",\nby looking back"
        ax.annotate(
            text,
            (end, row),
            (4, 0),
            textcoords="offset points",
            va="center",
            fontsize=9,
            color=GREY if gone is None else RED,
        )
    ax.set_yticks(range(len(regions)), [plain(region.name) for region in regions])
    ax.set(xlim=(times[0], times[0] + 1.4 * (times[-1] - times[0] or 1)), ylim=(len(regions) - 0.4, -0.6))
    # The room on the right is for the words: the axis ends with the log.
    ax.set_xticks([tick for tick in ax.get_xticks() if times[0] <= tick <= times[-1]])
    ax.spines["bottom"].set_bounds(times[0], times[-1])
    return ax


def epsilon(view: View, ax: Axes) -> Axes:
    """Draw ε*(k)."""
    run, times = view.run, _times(view, ax)
    for name, table in run.boxes.items():
        ax.plot(
            times[run.set_steps[name]],
            table[:, -1],
            ".-",
            markersize=2,
            linewidth=0.8,
            color=view.colour(name),
            label=plain(name),
        )
    if any((table[:, -1] > 0).any() for table in run.boxes.values()):
        ax.set_yscale("log")
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_ylabel("ε*(k)")
    return _legend(ax)


def margins(steps: Sequence[AuditEntry], ax: Axes) -> Axes:
    """Draw by how much each audited set holds the reference set, or cuts into it."""
    for verdict, colour in (("sound", BLUE), ("unsound", RED), ("undecided", ORANGE)):
        own = [(step.k, abs(step.margin)) for step in steps if step.verdict == verdict and step.margin]
        if own:
            label = f"{verdict}: {'room to spare' if verdict == 'sound' else 'depth of the cut'}"
            ax.semilogy(*zip(*own, strict=True), "o", markersize=4, color=colour, label=label)
    _steps(ax)
    ax.set_ylabel("distance")
    return _legend(ax)
