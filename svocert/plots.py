"""Plots of an output folder. Each draws on `ax`, or on a new figure, and returns the axis."""

from matplotlib.axes import Axes

from exact.base.errors import InputError, quoted, suggestion
from svocert._base.values import count
from svocert._files.base.text import PathName
from svocert._files.stored import stored
from svocert._present import run_plots
from svocert._present.plots import axis
from svocert._present.reference_set import reference
from svocert._present.run_plots import View

__all__ = ["bounds", "discards", "epsilon", "pair", "plane"]


def bounds(folder: PathName, state: int = 0, ax: Axes | None = None) -> Axes:
    """Draw each region's bounds on one state (from 0) over time, with any smoothed ones, measurements and true values."""
    with stored(folder) as run:
        return run_plots.bounds(View.of(run), count(state, 0, run.statement.n - 1, "state"), axis(ax))


def plane(folder: PathName, k: int, region: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a region's set at step k in the plane of the first two states, over the exact set where that is affordable."""
    with stored(folder) as run:
        name = region or run_plots.longest_lived(run)
        if name not in run.boxes:
            raise InputError(f"region {quoted(name)} has no sets{suggestion(name, run.boxes)}")
        if run.statement.n < 2:
            raise InputError("a plot in the plane needs two states")
        view, k = View.of(run), count(k, 0, run.set_steps[name][-1], "k")
        if k not in run.set_steps[name]:
            raise InputError(f"k: the run has written no set at step {k}")
        exact = [] if view.audited else reference(run, name, k).steps
        return run_plots.plane(view, name, k, exact, axis(ax))


def pair(folder: PathName, first: str, second: str, ax: Axes | None = None) -> Axes:
    """Draw how two constant parameters trade off: an outline, which is not proved, inside their proved ranges."""
    with stored(folder) as run:
        view, known = View.of(run), run.statement.parameters
        for name in (first, second):
            if name not in known:
                raise InputError(f"unknown parameter {quoted(name)}{suggestion(name, known)}")
        if {first, second} not in map(set, run_plots.sketched(view)):
            raise InputError(
                f"{folder}: has no outline of {quoted(first)} and {quoted(second)}; "
                "a run makes one for pairs of constant parameters whose ranges look back over the log"
            )
        return run_plots.pair(view, (first, second), axis(ax))


def discards(folder: PathName, ax: Axes | None = None) -> Axes:
    """Draw how long each region lived."""
    with stored(folder) as run:
        return run_plots.discards(View.of(run), axis(ax))


def epsilon(folder: PathName, ax: Axes | None = None) -> Axes:
    """Draw the enlargement ε*(k) of each region."""
    with stored(folder) as run:
        return run_plots.epsilon(View.of(run), axis(ax))
