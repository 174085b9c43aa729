"""Plots. Each draws on a given matplotlib axis, or on a new figure of pyplot's."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certificates.checker.loop.control import Switch
from certificates.checker.read.values import Json
from exact.base.rational import ZERO, nearest
from svocert._files.design_record import Curve, Curves, DesignedRegion
from svocert._files.logs.columns import default_names
from svocert._files.logs.reader import file_rows
from svocert._model.problem_file import load_problem

BLUE, ORANGE, RED, GREY = "#1f6fb2", "#e08a1e", "#c0392b", "#666666"

Envelope = Sequence[list[float] | None]
"""The monitor's bound on each output at each observer sample, where it has one."""


def axis(ax: Axes | None, height: float = 3.4) -> Axes:
    """Return `ax`, or a new one that Jupyter and plt.show() will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    try:
        figure = pyplot.figure(figsize=(7.5, height), layout="constrained")
    except ImportError:  # The chosen backend needs a display, and there is none.
        figure = Figure(figsize=(7.5, height), layout="constrained")
    return _only_axis(figure)


def _only_axis(figure: Figure) -> Axes:
    ax = figure.subplots()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(name: object) -> str:
    """Return a user's name such that matplotlib shows it as text, not as mathematics or not at all."""
    text = str(name).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def save(draw: Callable[[Axes], object], path: Path) -> None:
    """Draw into a file, without pyplot."""
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    draw(_only_axis(figure))
    figure.savefig(path, dpi=130)


def discard_curve(summary: dict[str, Any], ax: Axes | None) -> Axes:
    """Draw a sweep."""
    ax, points, limit = axis(ax, 4), summary["points"], summary["steps"]
    values = [point["value"] for point in points]
    each = [(point["value"], k) for point in points for k in point["outcomes"] if isinstance(k, int)]
    ax.plot(
        [v for v, _ in each], [k for _, k in each], ".", color=BLUE, alpha=0.25, label="a trial that discards"
    )
    means = [float("nan") if point["mean"] is None else point["mean"] for point in points]
    ax.plot(values, means, "o-", color=BLUE, markersize=4, label="mean of those trials")
    for key, color, height in (("never", GREY, 1.06), ("undecided", ORANGE, 1.16)):
        shown = [point for point in points if point[key]]
        label = f"trials (of {summary['trials']}) " + (
            f"with no discard in {limit} steps" if key == "never" else key
        )
        if shown:
            ax.plot(
                [point["value"] for point in shown],
                [limit * height] * len(shown),
                "^",
                color=color,
                label=label,
            )
        for point in shown:
            ax.annotate(
                str(point[key]),
                (point["value"], limit * height),
                (0, 6),
                textcoords="offset points",
                ha="center",
                size=7,
            )
    for i, end in enumerate(summary["range"]):
        ax.axvline(end, color=RED, linestyle="--", label=None if i else f"region {plain(summary['region'])}")
    ax.set(
        xlabel=f"true {plain(summary['parameter'])}",
        ylabel="steps to discard the region",
        ylim=(0, limit * 1.25),
    )
    ax.legend(loc="center", fontsize=8)
    return ax


def performance(curves: Curves, regions: Sequence[DesignedRegion], ax: Axes | None) -> Axes:
    """Draw a design's three curves."""
    ax = axis(ax)

    def draw(curve: Curve, **style: Any) -> None:
        ax.plot([v for v, _ in curve], [float("nan") if gain is None else gain for _, gain in curve], **style)

    draw(curves.gnarc, color=ORANGE, label="GNARC: one controller")
    for i, region in enumerate(regions):
        curve = region.comparison.curve or []
        draw(curve, color=BLUE, label=None if i else "LNARC: one for each region")
        low, high = curve[0][0], curve[-1][0]
        ax.axvspan(low, high, color=GREY, alpha=0.05 + 0.07 * (i % 2), linewidth=0)
        ax.text((low + high) / 2, 1.01, plain(region.name), ha="center", transform=ax.get_xaxis_transform())
    draw(curves.fnarc, color=GREY, linestyle="--", label="FNARC: parameter known")
    ax.set(xlabel=plain(curves.parameter), ylabel="L2 gain (lower is better)", ylim=(0, None))
    ax.legend(fontsize=8)
    return ax


def _envelope(ax: Axes, envelope: Envelope, period: float, largest: float) -> None:
    """Draw the monitor's bound on each output, at the observer samples. Far above the outputs, the scale is logarithmic."""
    known = [(k * period, bounds) for k, bounds in enumerate(envelope) if bounds]
    for i, column in enumerate(zip(*(bounds for _, bounds in known), strict=True)):
        for sign in (1, -1):
            label = "the monitor's envelope" if (i, sign) == (0, 1) else None
            ax.plot([t for t, _ in known], [sign * v for v in column], ":", color=f"C{i}", label=label)
    if any(max(bounds) > 5 * largest > 0 for _, bounds in known):
        ax.set_yscale("symlog", linthresh=largest, linscale=2)


def closed_loop(folder: Path, summary: Json, ax: Axes | None) -> Axes:
    """Draw a closed loop as its summary has it."""
    switches = [Switch(one["k"], one["from"], one["to"]) for one in summary.get("switches", [])]
    return loop_outputs(
        folder, summary["notes"]["sample_time"], switches, summary.get("envelope", []), axis(ax)
    )


def loop_outputs(
    folder: Path, period: float, switches: Sequence[Switch], envelope: Envelope, ax: Axes
) -> Axes:
    """Draw a closed loop's outputs, with a line at each switch."""
    problem = load_problem(folder / "problem.toml")._data
    outputs = [[nearest(v or ZERO) for v in row.y] for row in file_rows(folder / "log.csv", problem)]
    times = [row * period / problem.rate for row in range(len(outputs))]
    for name, column in zip(default_names(problem)["outputs"], zip(*outputs, strict=True), strict=True):
        ax.plot(times, column, linewidth=0.8, label=plain(name))
    if envelope:
        _envelope(ax, envelope, period, max(abs(v) for row in outputs for v in row))
    for i, switch in enumerate(switches):
        ax.axvline(time := switch.k * period, color=RED, linestyle="--", linewidth=1)
        text = f" {time:g}{' s' * bool(problem.sample_time)}: " + (
            f"to {plain(switch.new)}" if switch.new else "stop"
        )
        ax.text(time, 0.97 - 0.08 * (i % 6), text, color=RED, va="top", transform=ax.get_xaxis_transform())
    ax.set(xlabel="time (s)" if problem.sample_time else "step", ylabel="output")
    if not problem.sample_time:
        ax.locator_params(axis="x", integer=True)
    if len(outputs[0]) > 1 or envelope:
        ax.legend(fontsize=8)
    return ax
