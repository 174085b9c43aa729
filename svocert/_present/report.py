"""One self-contained HTML page about an output folder.

All but its last section comes from the checker's findings and the files that it has confirmed. Anyone can edit a
summary's notes, so whatever rests on them stands under "Not checked".
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from exact.base.errors import InputError
from svocert._base.digits import above
from svocert._base.progress import limited
from svocert._files.base.output import new_file
from svocert._files.base.text import PathName
from svocert._files.stored import Stored, stored
from svocert._present import run_plots
from svocert._present.html import GENERATOR, HEAD, figure
from svocert._present.plots import closed_loop
from svocert._present.reference_set import exact_widths
from svocert._present.text import answer
from svocert._present.text.answer import all_discarded, extent_text
from svocert._present.text.audit_text import enlarged, figure_lines, verdict_lines, witness_text
from svocert._present.text.boundedness_text import boundedness_premise, boundedness_text
from svocert._present.text.guarantees import guarantees
from svocert._present.text.labels import Labels
from svocert._present.text.loop_text import AT_SAMPLES, controller_lines, loop_lines
from svocert._present.text.markup import Html, bullets, table, tag
from svocert._verify.check import CheckResult, check

_LISTED = 12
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
        if result._labels:
            parts = list(_sections(run, result, result._labels))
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


def _sections(run: Stored, result: CheckResult, labels: Labels) -> Iterator[Html]:
    findings, notes = result.findings, run.summary.get("notes")
    notes = notes if isinstance(notes, dict) else {}
    run.summary = findings | {"notes": {key: notes.get(key) for key in ("states", "outputs", "clock")}}
    with suppress(*_UNREADABLE):
        keys = ("region", "k", "verdict", "state")
        lost = [{key: step[key] for key in keys} for step in notes["steps"] if step["verdict"] == "unsound"]
        run.summary["notes"]["steps"] = [step | {"state": list(map(float, step["state"]))} for step in lost]
    audited = answer.is_audit(findings)
    style, headline, details = _audit_headline(findings) if audited else _headline(findings, labels)
    yield tag(
        "header", tag("h1", headline), *(tag("p", line) for line in details), attributes=f' class="{style}"'
    )
    yield from _witness(run) if audited else _regions(run, findings, labels)
    opening, *hypotheses, conclusion = findings["theorem"]
    yield tag("h2", "What this assumes")
    yield from (
        tag("p", opening),
        bullets(line.removeprefix("- ") for line in hypotheses),
        tag("p", conclusion),
        tag("p", answer.UNCHECKED_LABELS),
    )
    if "selected" in findings:
        yield tag("h2", "The closed loop")
        yield table(("", "claim", "status", "why"), guarantees(findings))
        yield bullets(f"{r['name']}: {line}." for r in findings["regions"] for line in controller_lines(r))
        if run.statement["sampling"]:
            yield tag("p", AT_SAMPLES)
    yield from _sets(run, findings)
    yield from _certificate(result, audited)
    yield from _not_checked(run, findings, notes, labels, audited)


def _audit_headline(findings: dict[str, Any]) -> tuple[str, str, list[str]]:
    """Return the style, the verdict and its details."""
    verdicts = {entry["verdict"] for region in findings["regions"] for entry in region.get("audit", [])}
    details = [
        *verdict_lines(findings),
        "To confirm that these are all of your sets, run svocert check with --sets.",
    ]
    if "unsound" in verdicts:
        return "bad", "Some of these sets lose states that the plant can be in", details
    if "undecided" in verdicts:
        return "open", "Some sets are undecided", details
    audited = [region for region in findings["regions"] if "audit" in region]
    if not all(region["covers_plant"] for region in audited):
        return "open", "These sets are judged only against an unverified sampled model", details
    if any(map(enlarged, audited)):
        return "open", "The sets hold every possible state once they are enlarged", details
    everywhere = all({entry["k"] for entry in r["audit"]} == set(range(findings["samples"])) for r in audited)
    if everywhere and findings["whole_log"]:
        return "good", "Every set holds every possible state, of the sets listed here", details
    return "open", "The sets at these steps hold every possible state; other steps are not judged", details


def _headline(findings: dict[str, Any], labels: Labels) -> tuple[str, str, list[str]]:
    """Return the style, the verdict and its details."""
    regions, alive = findings["regions"], answer.living(findings)
    verdicts = [f"{region['name']}: {answer.verdict(region, labels)}." for region in regions]
    if len(regions) > _LISTED:
        verdicts = [answer.headline(findings), "The table below has each region."]
    details = [*(loop_lines(findings, labels) or verdicts), *answer.fit_lines(findings, False)]
    if not alive:
        return "bad", all_discarded(findings), details
    if all(region["true_state_lost_at"] is not None for region in alive):
        return "bad", "No region's sets hold all of the log's true states", details
    if not findings["complete"]:
        return "open", "Only part of this run is proved", details
    if "selected" in findings:
        return "good", f"The loop ends with the controller of {findings['selected']}", details
    return (
        "good",
        f"Regions left after {extent_text(findings)}: {len(alive)} of {len(regions)}",
        details,
    )


def _witness(run: Stored) -> Iterator[Html]:
    """Yield the first witness against an audited set, as the certificate has it."""
    for region, k, claim in run.claims():
        if claim.get("verdict") == "unsound":
            yield tag("h2", "A lost trajectory")
            yield tag("pre", witness_text(region, k, claim["stage"], claim["witness"]))
            return


def _ranges(run: Stored, findings: dict[str, Any], labels: Labels) -> Iterator[Html]:
    """Yield what is known of the parameters and of the last state, in each region that is left."""
    for region in answer.living(findings):
        if rows := answer.range_rows(region, labels):
            yield table((answer.premise(region, labels), "lies in", ""), rows)
    if any(region.get("parameters") for region in findings["regions"]):
        drawings = [
            partial(run_plots.parameter, run, i) for i in range(min(len(run.statement["parameters"]), 6))
        ]
        yield figure("The parameters that remain", drawings, 0.8 + 0.3 * len(findings["regions"]))


def _regions(run: Stored, findings: dict[str, Any], labels: Labels) -> Iterator[Html]:
    regions = findings["regions"]
    yield tag("h2", "Regions")
    yield figure(
        "When each region was discarded", [partial(run_plots.discards, run)], 0.8 + 0.3 * len(regions)
    )
    head, *rows = answer.region_table(findings, labels)
    remarks = ["; ".join(answer.remarks(region, labels)) for region in regions]
    unbroken = ((name, *(cell.replace(", ", ",\xa0") for cell in cells)) for name, *cells in rows)
    yield table((*head, ""), ((*row, own) for row, own in zip(unbroken, remarks, strict=True)))
    if not answer.covers_plant(findings):
        yield tag("p", answer.FIRST_ORDER)
    yield tag(
        "p",
        "Under the assumptions below, a discarded region is proved wrong. An explained one has a trajectory that "
        f"reproduces {answer.the_log(findings)}. One that is only not discarded may be right or wrong.",
    )
    if ranges := list(_ranges(run, findings, labels)):
        yield from (
            tag("h2", "Parameters and states" if run.statement["constant"] else "The last state"),
            *ranges,
        )


def _sets(run: Stored, findings: dict[str, Any]) -> Iterator[Html]:
    n = run.statement["states"]
    yield tag("h2", "Bounds on the state" + (f" (the first 6 of {n})" if n > 6 else ""))
    drawings = [partial(run_plots.bounds, run, i) for i in range(min(n, 6))]
    yield figure("State bounds over time, and the outputs", [*drawings, partial(run_plots.outputs, run)], 2)
    name = ""
    with suppress(OverflowError):  # The sets are beyond doubles.
        name = run_plots.longest_lived(run)
    if n == 1 or not name:
        return
    last = len(run.boxes[name]) - 1
    (region,) = (region for region in findings["regions"] if region["name"] == name)
    worst_first = sorted(region.get("audit", []), key=lambda entry: entry["verdict"] == "sound")
    steps = [entry["k"] for entry in worst_first if entry["k"] <= last][:3]
    steps = steps or [min(1, last), min(last // 2, 100), min(last, 300)]
    yield tag("h2", "The sets in the plane" + (" of the first two states" if n > 2 else ""))
    yield figure(
        "Sets in the plane",
        [partial(run_plots.plane, run, name, k) for k in sorted(set(steps))],
        3,
        across=True,
    )


def _certificate(result: CheckResult, audited: bool) -> Iterator[Html]:
    extent = "a full proof" if result.exit_status == 0 else "valid for what it covers, but not a full proof"
    yield tag("h2", "The certificate")
    yield tag(
        "p",
        f"It was checked in exact arithmetic when this page was written, and is {extent}. Check it yourself with ",
        tag("code", "svocert check"),
        ".",
    )
    if not audited:
        rows = ((region["name"], boundedness_text(region)) for region in result.findings["regions"])
        yield table(("region", "boundedness (Proposition 1)"), rows)
        yield tag("p", " ".join(boundedness_premise(result.findings)))


def _gap(run: Stored, findings: dict[str, Any]) -> tuple[list[str], list[Html]]:
    """Return a sentence and a picture on how much wider the float boxes are than the exact ones."""
    name, n = run_plots.longest_lived(run), run.statement["states"]
    if not name or not answer.covers_plant(findings):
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


def _not_checked(
    run: Stored, findings: dict[str, Any], notes: dict[str, Any], labels: Labels, audited: bool
) -> Iterator[Html]:
    # Whatever is missing or malformed is left out: the folder is valid without it.
    lines: list[str] = []
    figures = []
    with suppress(*_UNREADABLE):
        lines += [f"Warning: {warning}" for warning in notes["warnings"]]
    if missing := notes.get("missing_measurements"):
        lines.append(f"Missing measurements, skipped: {missing}.")
    with suppress(*_UNREADABLE):
        lines += [
            line.removeprefix("- ") for line in answer.diagnosis_lines(notes["diagnosis"], findings, labels)
        ]
    if not answer.living(findings) and not audited:
        lines += answer.advice(findings, labels)
    lines += answer.fit_lines(findings, True)[:-1]
    if audited:
        with suppress(*_UNREADABLE):
            figures.append(figure("Margin of each set", [partial(run_plots.margins, notes["steps"])], 2.6))
            lines += figure_lines(notes)
    if "selected" in findings:
        with suppress(*_UNREADABLE):
            figures.append(
                figure(
                    "Outputs and switches", [partial(closed_loop, run.folder, findings | {"notes": notes})], 3
                )
            )
    if notes.get("engine") == "float":
        with suppress(OverflowError):
            sentence, drawn = _gap(run, findings)
            lines, figures = [*lines, *sentence], [*figures, *drawn]
        lines.append(f"The enlargement for rounding, ε*(k), was {notes.get('enlargement', 'not recorded')}.")
        figures.append(figure("ε*(k)", [partial(run_plots.epsilon, run)], 2.2))
    if lines or figures:
        yield tag("h2", "Not checked")
        yield tag(
            "p",
            "This part comes from the summary's notes, other files and further work, which the checker does not read.",
        )
        yield from (bullets(lines), *figures)
