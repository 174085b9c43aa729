"""Plots. Each draws on a given matplotlib axis, or on a new figure that needs no screen."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, RED, GREY = "#1f6fb2", "#e08a1e", "#c0392b", "#666666"


def axis(ax: Axes | None, height: float = 3.4) -> Axes:
    """Return `ax`, or a new one."""
    if ax is None:
        ax = Figure(figsize=(7.5, height), layout="constrained").subplots()
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(name: object) -> str:
    """Return a user's name such that matplotlib shows it as text, not as mathematics or not at all."""
    text = str(name).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def save(ax: Axes, path: Path) -> None:
    """Write the figure that holds `ax`."""
    assert isinstance(ax.figure, Figure)
    ax.figure.savefig(path, dpi=130)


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
