"""One self-contained HTML page about an output folder.

All but its last section comes from the checker's claims and the files that it has confirmed. Anyone can edit a
summary's notes, so whatever rests on them stands under "Not checked".
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from certificates.checker.findings.claims import Factors, ParameterRange, Verdicts
from certificates.checker.findings.proved import Proved
from exact.base.errors import InputError
from svocert._base.digits import above
from svocert._base.progress import limited
from svocert._files.base.output import new_file
from svocert._files.base.text import PathName
from svocert._files.judgements import AuditedSet
from svocert._files.notes import Diagnosis
from svocert._files.stored import Stored, stored
from svocert._present import run_plots
from svocert._present.html import GENERATOR, HEAD, figure
from svocert._present.plots import closed_loop
from svocert._present.reference_set import exact_widths
from svocert._present.text import advice, region_text
from svocert._present.text.answer import Detail, banner, factor_lines
from svocert._present.text.blocks import Block, Text, Topic
from svocert._present.text.figures import audit_lines
from svocert._present.text.labels import Labels
from svocert._present.text.markup import Html, elements, tag
from svocert._verify.check import CheckResult, Valid, check

_UNREADABLE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


@limited
def report(
    folder: PathName, out: PathName | None = None, *, force: bool = False, time_limit: float | None = None
) -> CheckResult:
    """Check an output folder, and write a page about it: `out`, or report.html in the folder. Returns the check."""
    result, path = check(folder), Path(folder) / "report.html" if out is None else Path(out)
    if path.is_file() and not force:
        with path.open("rb") as file:
            if file.read(len(GENERATOR)) != GENERATOR.encode():
                raise InputError(
                    f"{path}: exists already and is not a report; choose another name, or pass --force"
                )
    with stored(folder) as run:
        if result._valid:
            parts = list(_sections(run, result, result._valid))
        else:
            lines = (
                tag("h1", "The certificate is invalid"),
                tag("p", "Nothing in this folder is proved."),
                tag("p", result.reason),
            )
            parts = [tag("header", *lines, attributes=' class="bad"')]
    with new_file(path) as file:
        file.write("\n".join([GENERATOR, HEAD, *parts, "</html>\n"]))
    return result


def _sections(run: Stored, result: CheckResult, valid: Valid) -> Iterator[Html]:
    proved, labels, _ = valid
    notes = run.summary.get("notes")
    notes = notes if isinstance(notes, dict) else {}
    run.summary = result.findings | {"notes": {key: notes.get(key) for key in ("states", "outputs", "clock")}}
    with suppress(*_UNREADABLE):
        keys = ("region", "k", "verdict", "state")
        lost = [{key: step[key] for key in keys} for step in notes["steps"] if step["verdict"] == "unsound"]
        run.summary["notes"]["steps"] = [step | {"state": list(map(float, step["state"]))} for step in lost]
    audited = proved.conclusions.first(Verdicts) is not None
    on: dict[Topic, list[Block]] = {topic: [] for topic in Topic}
    for block in result._blocks(Detail.REFEREE):
        on[block.topic].append(block)
    if audited:
        on[Topic.VERDICT].append(
            Text(
                Topic.VERDICT, ["To confirm that these are all of your sets, run svocert check with --sets."]
            )
        )
    mood, title = banner(proved)
    yield tag("header", tag("h1", title), *elements(on[Topic.VERDICT]), attributes=f' class="{mood}"')
    yield from _section("A lost trajectory", elements(on[Topic.LOST_TRAJECTORY]))
    if not audited:
        yield from _section("Regions", _regions(run, proved, on[Topic.REGIONS]))
        heading = "Parameters and states" if proved.statement.constant else "The last state"
        yield from _section(heading, [*elements(on[Topic.RANGES]), *_parameters(run, proved)])
    yield from _section("What this assumes", elements(on[Topic.HYPOTHESES]))
    yield from _section("The closed loop", elements(on[Topic.CLOSED_LOOP]))
    yield from _sets(run, proved)
    yield from _section("The certificate", [_certificate(result), *elements(on[Topic.BOUNDEDNESS])])
    yield from _section("Not checked", _not_checked(run, proved, notes, labels))


def _section(heading: str, content: Iterable[Html]) -> Iterator[Html]:
    if parts := list(content):
        yield from (tag("h2", heading), *parts)


def _bars(proved: Proved) -> float:
    """Return the height of a figure with a bar for each region."""
    return 0.8 + 0.3 * len(proved.statement.regions)


def _regions(run: Stored, proved: Proved, table: list[Block]) -> Iterator[Html]:
    yield figure("When each region was discarded", [partial(run_plots.discards, run)], _bars(proved))
    yield from elements(table)
    yield tag(
        "p",
        "Under the assumptions below, a discarded region is proved wrong. An explained one has a trajectory that "
        f"reproduces {region_text.what_fits(proved)}. One that is only not discarded may be right or wrong.",
    )


def _parameters(run: Stored, proved: Proved) -> Iterator[Html]:
    if proved.conclusions.first(ParameterRange):
        shown = range(min(len(proved.statement.parameters), 6))
        yield figure(
            "The parameters that remain", [partial(run_plots.parameter, run, i) for i in shown], _bars(proved)
        )


def _sets(run: Stored, proved: Proved) -> Iterator[Html]:
    n = proved.statement.n
    yield tag("h2", "Bounds on the state" + (f" (the first 6 of {n})" if n > 6 else ""))
    drawings = [partial(run_plots.bounds, run, i) for i in range(min(n, 6))]
    yield figure("State bounds over time, and the outputs", [*drawings, partial(run_plots.outputs, run)], 2)
    name = ""
    with suppress(OverflowError):  # The sets are beyond doubles.
        name = run_plots.longest_lived(run)
    if n == 1 or not name:
        return
    last = len(run.boxes[name]) - 1
    judged = [
        own for audit in proved.conclusions.every(Verdicts, name) for own in audit.sets if own.k <= last
    ]
    steps = [own.k for own in sorted(judged, key=lambda own: own.verdict.value == "sound")][:3]
    steps = steps or [min(1, last), min(last // 2, 100), min(last, 300)]
    yield tag("h2", "The sets in the plane" + (" of the first two states" if n > 2 else ""))
    yield figure(
        "Sets in the plane",
        [partial(run_plots.plane, run, name, k) for k in sorted(set(steps))],
        3,
        across=True,
    )


def _certificate(result: CheckResult) -> Html:
    extent = "a full proof" if result.exit_status == 0 else "valid for what it covers, but not a full proof"
    return tag(
        "p",
        f"It was checked in exact arithmetic when this page was written, and is {extent}. Check it yourself with ",
        tag("code", "svocert check"),
        ".",
    )


def _gap(run: Stored, proved: Proved) -> tuple[list[str], list[Html]]:
    """Return a sentence and a picture on how much wider the float boxes are than the exact ones."""
    name, n = run_plots.longest_lived(run), proved.statement.n
    if not name or not proved.covers_plant:
        return [], []
    exact = np.array(exact_widths(run, name)).reshape(-1, n)
    if not (exact > 0).any():
        return ["The gap to the exact sets is not drawn for a problem of this kind."], []
    boxes = run.boxes[name][: len(exact)]
    excess = (boxes[:, n : 2 * n] - boxes[:, :n]) / np.where(exact > 0, exact, np.nan) - 1
    most = max(np.nanmax(excess), 0.0)
    wider = f"{above(100 * most, 2)}% wider than" if most > 1e-6 else f"1 + {above(most, 2)} times as wide as"
    sentence = (
        f"The gap between the float and the exact sets: over the first {len(exact)} steps of {name}, "
        f"a float box is at most {wider} that of the exact corner hull."
    )
    if np.nanmin(excess) < -1e-9:
        sentence += " Cells, case splits and the bounds on the states can make it narrower than that hull."
    return [sentence], [figure("The gap to the exact sets", [partial(run_plots.gap, run, excess)], 2.4)]


def _not_checked(run: Stored, proved: Proved, notes: dict[str, Any], labels: Labels) -> Iterator[Html]:
    # Whatever is missing or malformed is left out: the folder is valid without it.
    lines: list[str] = []
    figures = []
    audited = proved.conclusions.first(Verdicts)
    with suppress(*_UNREADABLE):
        lines += [f"Warning: {warning}" for warning in notes["warnings"]]
    if missing := notes.get("missing_measurements"):
        lines.append(f"Missing measurements, skipped: {missing}.")
    with suppress(*_UNREADABLE):
        diagnosis = advice.diagnosis_block(Diagnosis.read(notes["diagnosis"]), proved, labels)
        lines += [*diagnosis.opening, *diagnosis.items]
    if not region_text.living(proved) and not audited:
        lines += advice.remedies(proved)
    if factors := proved.conclusions.first(Factors):
        lines += factor_lines(proved, factors)
    if audited:
        with suppress(*_UNREADABLE):
            figures.append(figure("Margin of each set", [partial(run_plots.margins, notes["steps"])], 2.6))
            lines += audit_lines(list(map(AuditedSet.read, notes["steps"])), notes["epsilon"])
    if proved.loop:
        with suppress(*_UNREADABLE):
            drawing = partial(closed_loop, run.folder, run.summary | {"notes": notes})
            figures.append(figure("Outputs and switches", [drawing], 3))
    if notes.get("engine") == "float":
        with suppress(OverflowError):
            sentence, drawn = _gap(run, proved)
            lines, figures = [*lines, *sentence], [*figures, *drawn]
        lines.append(f"The enlargement for rounding, ε*(k), was {notes.get('enlargement', 'not recorded')}.")
        figures.append(figure("ε*(k)", [partial(run_plots.epsilon, run)], 2.2))
    if lines or figures:
        source = "This part comes from the summary's notes, other files and further work, which the checker does not read."
        yield from (*elements([Text(Topic.NOT_CHECKED, [source], lines)]), *figures)
