"""One self-contained HTML page about an output folder.

All but its last section comes from the checker's claims and the files that it has confirmed. Anyone can edit a
summary's notes, so whatever rests on them stands under "Not checked".
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from certificates.checker.findings.claims import Factors, ParameterRange, Smoothed, Verdicts
from certificates.checker.findings.proved import Proved
from exact.base.errors import InputError
from exact.base.rational import nearest
from svocert._base.digits import above, counted
from svocert._base.progress import limited
from svocert._files.base.output import new_file
from svocert._files.base.text import PathName
from svocert._files.notes import MOST_IN_PAIRS
from svocert._files.stored import Stored, stored
from svocert._files.stored_summary import MALFORMED, Fate
from svocert._present import run_plots, separation_report
from svocert._present.html import GENERATOR, HEAD, figure, panels
from svocert._present.plots import loop_outputs
from svocert._present.reference_set import SECONDS, Reference, reference
from svocert._present.run_plots import View
from svocert._present.text import advice, region_text
from svocert._present.text.answer import Detail, banner, factor_lines
from svocert._present.text.blocks import Block, Text, Topic
from svocert._present.text.figures import audit_lines
from svocert._present.text.markup import Html, elements, tag
from svocert._verify.check import CheckResult, Valid, check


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
        if result._separated:
            parts = list(separation_report.sections(result._separated, list(result._blocks(Detail.REFEREE))))
        elif result._valid:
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
    view = View(run, labels, [Fate.of(outcome, proved) for outcome in proved.outcomes])
    audited = view.audited
    on: dict[Topic, list[Block]] = {topic: [] for topic in Topic}
    for block in result._blocks(Detail.REFEREE):
        on[block.topic].append(block)
    yield _header(proved, on[Topic.VERDICT], audited)
    yield from _section("A lost trajectory", elements(on[Topic.LOST_TRAJECTORY]))
    if not audited:
        yield from _section("Regions", _regions(view, proved, on[Topic.REGIONS]))
        heading = "Parameters and states" if proved.statement.constant else "The last state"
        yield from _section(heading, [*elements(on[Topic.RANGES]), *_parameters(view, proved)])
    yield from _section("What this assumes", elements(on[Topic.HYPOTHESES]))
    yield from _section("The closed loop", elements(on[Topic.CLOSED_LOOP]))
    name, exact = "", Reference([])
    with suppress(OverflowError):  # The sets are beyond doubles.
        name = run_plots.longest_lived(run)
    every_step = not any(outcome.sets.without_set for outcome in proved.outcomes)
    measures_gap = run.notes.float_engine and proved.covers_plant
    if not every_step:
        exact = Reference([], "the run has no set for some steps")
    elif name and not audited and (measures_gap or proved.statement.n > 1):
        exact = reference(run, name, len(run.boxes[name]) - 1, SECONDS if measures_gap else 0.0)
    yield from _sets(view, proved, name, exact)
    yield from _section("The certificate", [_certificate(result), *elements(on[Topic.BOUNDEDNESS])])
    yield from _section("Not checked", _not_checked(view, proved, name, exact))


def _header(proved: Proved, verdicts: list[Block], audited: bool) -> Html:
    """Return the title and the verdicts. The line about the regions is left out where it adds nothing."""
    mood, title = banner(proved)
    parts = list(elements(verdicts))
    if audited or not region_text.living(proved):
        parts.remove(tag("p", region_text.headline(proved)))
        hint = (
            "To confirm that these are all of your sets, run svocert check with --sets."
            if audited
            else 'For likely causes and what to try, see "Not checked" at the end of this page.'
        )
        parts.append(tag("p", hint))
    return tag("header", tag("h1", title), *parts, attributes=f' class="{mood}"')


def _section(heading: str, content: Iterable[Html]) -> Iterator[Html]:
    if parts := list(content):
        yield from (tag("h2", heading), *parts)


def _bars(proved: Proved) -> float:
    """Return the height of a figure with a bar for each region."""
    return 0.8 + 0.3 * len(proved.statement.regions)


def _regions(view: View, proved: Proved, table: list[Block]) -> Iterator[Html]:
    yield figure("When each region was discarded", [partial(run_plots.discards, view)], _bars(proved))
    yield from elements(table)
    yield tag(
        "p",
        "Under the assumptions below, a discarded region is proved wrong. An explained one has a trajectory that "
        f"reproduces {region_text.what_fits(proved)}. One that is only not discarded may be right or wrong.",
    )


def _parameters(view: View, proved: Proved) -> Iterator[Html]:
    if proved.conclusions.first(ParameterRange):
        shown = range(min(len(proved.statement.parameters), 6))
        yield figure(
            "The parameters that remain",
            [partial(run_plots.parameter, view, i) for i in shown],
            _bars(proved) + 0.1,
        )


def _sets(view: View, proved: Proved, name: str, exact: Reference) -> Iterator[Html]:
    n = proved.statement.n
    yield tag("h2", "Bounds on the state" + (f" (the first 6 of {n})" if n > 6 else ""))
    drawings = [partial(run_plots.bounds, view, i) for i in range(min(n, 6))]
    drawings.append(partial(run_plots.outputs, view))
    yield figure("State bounds over time, and the outputs", drawings, 1.8, one_axis=True)
    if view.audited:
        yield tag("p", "These are the bounds of svocert's reference sets, against which yours are judged.")
    if proved.conclusions.first(Smoothed):
        yield tag(
            "p",
            "The lighter bounds use the samples up to their step. The darker, smoothed ones use the later samples too.",
        )
    if n == 1 or not name:
        return
    with_sets = view.run.set_steps[name]
    last = len(with_sets) - 1
    judged = [
        own for audit in proved.conclusions.every(Verdicts, name) for own in audit.sets if own.k in with_sets
    ]
    steps = [own.k for own in sorted(judged, key=lambda own: own.verdict.value == "sound")][:3]
    steps = steps or [with_sets[i] for i in (min(1, last), min(last // 2, 100), min(last, 300))]
    yield tag("h2", "The sets in the plane" + (" of the first two states" if n > 2 else ""))
    planes = [partial(run_plots.plane, view, name, k, exact.steps) for k in sorted(set(steps))]
    yield panels("Sets in the plane", planes, 3.2)
    if exact.steps and proved.statement.constant and proved.statement.parameters:
        yield tag(
            "p",
            "The exact corner hull lets the parameters vary over the whole region. "
            "The observer knows that they are constant, so its set may rightly be smaller.",
        )


def _certificate(result: CheckResult) -> Html:
    extent = "a full proof" if result.exit_status == 0 else "valid for what it covers, but not a full proof"
    return tag(
        "p",
        f"It was checked in exact arithmetic when this page was written, and is {extent}. Check it yourself with ",
        tag("code", "svocert check"),
        ".",
    )


def _gap(view: View, name: str, truth: Reference) -> Iterator[Html]:
    """Yield a sentence and a picture on how much wider a region's float boxes are than the exact ones."""
    if not truth.steps:
        yield tag("p", f"The exact sets, and the gap to them, are not drawn: {truth.reason}.")
        return
    n = view.run.statement.n
    exact = np.array(
        [
            [nearest(high - low) for low, high in zip(step.lower, step.upper, strict=True)]
            for step in truth.steps
        ]
    )
    if not (exact > 0).any():
        yield tag(
            "p", "The gap to the exact sets is not drawn: they are points, and have no width to compare with."
        )
        return
    boxes = view.run.boxes[name][: len(exact)]
    excess = (boxes[:, n : 2 * n] - boxes[:, :n]) / np.where(exact > 0, exact, np.nan) - 1
    most = max(np.nanmax(excess), 0.0)
    wider = f"{above(100 * most, 2)}% wider than" if most > 1e-6 else f"1 + {above(most, 2)} times as wide as"
    sentence = (
        f"The gap between the float and the exact sets: over the first {len(exact)} steps of {name}, "
        f"a float box is at most {wider} that of the exact corner hull."
    )
    if np.nanmin(excess) < -1e-9:
        sentence += " Cells, case splits and the bounds on the states can make it narrower than that hull."
    yield tag("p", sentence)
    yield figure("The gap to the exact sets", [partial(run_plots.gap, view, excess)], 2)


def _pairs(view: View) -> Iterator[Html]:
    """Yield some sentences and pictures on how the parameters trade off."""
    shown = run_plots.sketched(view)[: math.comb(MOST_IN_PAIRS, 2)]
    lines = []
    if shown:
        lines.append(
            "How the parameters trade off, in pairs: each shape sketches the values that the whole log leaves, inside the "
            "dashed box of the proved ranges. A thin, slanted one means that the log fixes "
            "a combination of the two better than either."
        )
    for fate in view.fates:
        count = sum(low < high for low, high in view.run.statement.regions[fate.name])
        drawn = sum(tuple(own.parameters) in shown for own in view.run.pairs[fate.name])
        if fate.boxes and drawn < math.comb(count, 2):
            lines.append(
                f"{fate.name}: {drawn} of its {counted(math.comb(count, 2), 'pair')} of parameters can be drawn. "
                f"That needs ranges that look back, takes the first {MOST_IN_PAIRS} parameters, "
                "and has a budget, which --effort scales."
            )
    yield from (tag("p", line) for line in lines)
    if shown:
        yield panels(
            "The parameters in pairs", [partial(run_plots.pair, view, names) for names in shown], 2.6
        )


def _not_checked(view: View, proved: Proved, name: str, exact: Reference) -> Iterator[Html]:
    if parts := [*elements(_remarks(view, proved)), *_further_figures(view, proved, name, exact)]:
        yield tag(
            "p",
            "This part comes from the summary's notes, other files and further work, which the checker does not read.",
        )
        yield from parts


def _remarks(view: View, proved: Proved) -> Iterator[Text]:
    """Yield the warnings, a fit's factors, and what to make of a run that discards every region."""
    notes = view.run.notes
    lines = [f"Warning: {warning}" for warning in notes.warnings]
    if notes.missing_measurements:
        lines.append(f"Missing measurements, skipped: {notes.missing_measurements}.")
    if factors := proved.conclusions.first(Factors):
        lines += factor_lines(proved, factors)
    yield Text(Topic.NOT_CHECKED, items=lines)
    if notes.diagnosis:
        with suppress(*MALFORMED):  # Whatever is malformed is left out: the folder is valid without it.
            yield advice.diagnosis_block(notes.diagnosis, proved, view.labels)
    if not region_text.living(proved) and not view.audited:
        yield Text(Topic.ADVICE, ["What to try:"], list(advice.remedies(proved)))


def _further_figures(view: View, proved: Proved, name: str, exact: Reference) -> Iterator[Html]:
    """Yield each picture after its own words."""
    notes = view.run.notes
    if proved.conclusions.first(ParameterRange) and not (view.audited or proved.loop):
        yield from _pairs(view)
    if view.audited and notes.audited:
        with suppress(*MALFORMED):
            yield from elements(
                [Text(Topic.NOT_CHECKED, items=list(audit_lines(notes.audited, notes.epsilon)))]
            )
            if any(own.margin is not None for own in notes.audited):  # An ellipsoid has none.
                yield figure("Margin of each set", [partial(run_plots.margins, notes.audited)], 2.2)
    if (loop := proved.loop) and notes.sample_time is not None:
        envelope = loop.monitor.envelope if loop.monitor else []
        drawing = partial(loop_outputs, view.run.folder, notes.sample_time, loop.selection.switches, envelope)
        with suppress(*MALFORMED):
            yield figure("Outputs and switches", [drawing], 2.6)
    if notes.float_engine:
        if name and proved.covers_plant:
            with suppress(OverflowError):
                yield from _gap(view, name, exact)
        yield tag("p", f"The enlargement for rounding, ε*(k), was {notes.enlargement}.")
        yield figure("ε*(k)", [partial(run_plots.epsilon, view)], 1.8)
