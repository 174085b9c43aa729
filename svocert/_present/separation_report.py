"""The page about a separation."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from certificates.checker.findings.claims import Inseparable
from certificates.checker.findings.separation import Separated
from svocert._present.html import figure
from svocert._present.plots import plain
from svocert._present.text.blocks import Block, Topic
from svocert._present.text.markup import Html, elements, tag


def _times(proved: Separated, ax: Any) -> Any:
    period = proved.statement.period
    ax.set_xlabel("time (s)" if period else "step")
    return np.arange(proved.separation.steps + 1) * float(period or 1)


def _inputs(proved: Separated, ax: Any) -> None:
    separation, width = proved.separation, proved.statement.inputs
    u = np.array([[float(v) for v in row] for row in separation.experiment.u[:-1]]).reshape(-1, width)
    edges = np.linspace(0, _times(proved, ax)[-1], len(u) + 1)
    for i, column in enumerate(u.T, 1):
        ax.stairs(column, edges, baseline=None, label=f"u{i}", linewidth=1.6)
    ax.set_ylabel("input")
    ax.legend()


def _outputs(proved: Separated, j: int, ax: Any) -> None:
    times, count, handles = _times(proved, ax), len(proved.statement.noise), []
    names = [name for name in proved.statement.regions if name in proved.separation.outputs]
    for i, name in enumerate(names):
        low, high = np.array(proved.separation.outputs[name][j::count], dtype=float).T
        # The regions stand side by side at each sample.
        shift = (i - (len(names) - 1) / 2) * times[1] * 0.6 / len(names)
        handles.append(ax.vlines(times + shift, low, high, color=f"C{i}", linewidth=3, capstyle="projecting"))
    ax.set_ylabel(f"y{j + 1}")
    ax.legend(handles, map(plain, names))


def _shared_log(proved: Separated, ax: Any) -> None:
    assert proved.overlap is not None
    for j, column in enumerate(np.array(proved.overlap.y, dtype=float).T, 1):
        ax.plot(_times(proved, ax), column, "o-", label=f"y{j}")
    ax.set_ylabel("output")
    ax.legend()


def sections(proved: Separated, blocks: Sequence[Block]) -> Iterator[Html]:
    """Yield the answer, the input, the outputs that go with it, and the hypotheses."""
    mood, title = "open", "No input is proved to separate the regions"
    if proved.separation.complete:
        mood, title = "good", "This input tells the regions apart"
    elif proved.overlap:
        mood, title = "bad", "One log fits two regions"

    def on(topic: Topic) -> Iterator[Html]:
        return elements(block for block in blocks if block.topic is topic)

    yield tag("header", tag("h1", title), *on(Topic.VERDICT), attributes=f' class="{mood}"')
    if not proved.complete:
        return
    yield from (
        *on(Topic.REGIONS),
        tag("h2", "The input"),
        figure("The input", [partial(_inputs, proved)], 2),
    )
    if proved.overlap:
        yield from (tag("h2", "The log"), figure("A log that fits both", [partial(_shared_log, proved)], 2.2))
        if (claim := proved.conclusions.first(Inseparable)) and claim.for_any_input:
            yield tag("p", "This input and its log are one example. Any other input has such a log too.")
    else:
        drawings = [partial(_outputs, proved, j) for j in range(min(len(proved.statement.noise), 6))]
        yield from (
            tag("h2", "Each region's possible outputs"),
            figure("The possible outputs", drawings, 2.4),
        )
        yield tag("p", "The ranges may overlap at every sample: the tests weigh all the samples together.")
    yield from (tag("h2", "What this assumes"), *on(Topic.HYPOTHESES))
