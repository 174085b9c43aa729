"""A run, and its check, for the terminal: the answer first, and the referee's details only if `verbose`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from svocert._base.digits import above
from svocert._present.text import answer
from svocert._present.text.boundedness_text import boundedness_premise, boundedness_text
from svocert._present.text.guarantees import guarantee_lines
from svocert._present.text.labels import Labels
from svocert._present.text.layout import WIDTH, grid, paragraphs, unchecked_text, wrapped
from svocert._present.text.loop_text import controller_lines, loop_lines


def _answer(findings: dict[str, Any], labels: Labels, scaled: bool, verbose: bool) -> Iterator[list[str]]:
    """Yield the paragraphs that say which regions fit, and what is known within each."""
    yield wrapped(answer.fit_lines(findings, scaled))
    yield wrapped([answer.headline(findings), *loop_lines(findings, labels)])
    rows = answer.region_table(findings, labels)
    narrow = max(map(len, grid(rows).splitlines())) <= WIDTH
    yield [grid(rows if narrow else [(row[0], row[-1]) for row in rows])]
    for region in findings["regions"]:
        ranges, remarks = answer.range_rows(region, labels), answer.remarks(region, labels)
        if region["discarded_at"] is None and (ranges or remarks):
            table = [grid(("", *row) for row in ranges)] if ranges else []
            yield [*wrapped([f"{answer.premise(region, labels)}:"]), *table, *wrapped(remarks, "  ")]
        elif verbose or region["unproved_sets"] or "audit" in region:
            yield wrapped(f"{region['name']}: {remark}" for remark in remarks)


def _boundedness(findings: dict[str, Any], verbose: bool) -> list[str]:
    lines = [f"- {region['name']}: {boundedness_text(region, verbose)}" for region in findings["regions"]]
    return wrapped(["Boundedness (Proposition 1 and Corollary 1):", *lines, *boundedness_premise(findings)])


def _controllers(findings: dict[str, Any]) -> list[str]:
    return wrapped(
        f"- {region['name']}: {line}" for region in findings["regions"] for line in controller_lines(region)
    )


def _engine_lines(summary: dict[str, Any], verbose: bool) -> Iterator[str]:
    """Yield the engine's own account of how it worked."""
    notes, regions = summary["notes"], summary["regions"]
    if split := [region["name"] for region in regions if region["notes"].get("method") == "split"]:
        yield f"{', '.join(split)}: method split: each step is split into cases by the signs of the states."
    for region in regions:
        yield from (f"{region['name']}: {line}." for line in _form_lines(region["notes"]))
    if notes["missing_measurements"]:
        yield f"Missing measurements, skipped: {notes['missing_measurements']}"
    if verbose and notes["engine"] == "float":
        largest = max(region["notes"]["largest_epsilon_used"] for region in regions)
        yield f"Largest enlargement eps*(k), by the engine's own account: {above(largest)} ({notes['enlargement']})"


def _form_lines(notes: dict[str, Any]) -> Iterator[str]:
    """Yield from which step a rational engine no longer kept the whole polytope."""
    if "box_from" in notes:
        yield f"from step {notes['box_from']} on, each set is given by its box and not as a whole polytope"
    if "bracket_from" in notes:
        gap = (
            "not known at every step"
            if notes["largest_gap"] is None
            else f"at most {above(100 * notes['largest_gap'], 3)}% of a width"
        )
        yield (
            f"from step {notes['bracket_from']} on, each set is an outer box; "
            f"its gap to an inner one (not checked) is {gap}"
        )


def run_text(summary: dict[str, Any], folder: Path, verbose: bool = False) -> str:
    """Return the outcome of a run."""
    notes = summary["notes"]
    if notes["certificate"] == "unchecked":
        return unchecked_text(folder)
    if notes["certificate"] != "valid":
        return f"The certificate is INVALID, so nothing is proved: {notes['reason']}"
    labels = Labels.read(folder)
    parts = [*_answer(summary, labels, True, verbose), wrapped(guarantee_lines(summary, verbose))]
    if verbose:
        parts += [_controllers(summary), _boundedness(summary, True), wrapped(notes["theorem"])]
    brief = [] if verbose else answer.proved_lines(summary, labels.statement, notes["theorem"])
    extent = "" if summary["complete"] else " for what it covers, but it is not a full proof"
    certificate = f"Certificate: valid{extent}; {answer.extent_text(summary)}; in {folder}"
    parts.append(wrapped([*brief, certificate, *_engine_lines(summary, verbose)]))
    if "diagnosis" in notes:
        parts.append(wrapped(answer.diagnosis_lines(notes["diagnosis"], summary, labels)))
    return paragraphs([*parts, wrapped(answer.advice(summary, labels))])


def findings_text(findings: dict[str, Any], labels: Labels, scaled: bool, verbose: bool) -> str:
    """Return what the checker proved, with every hypothesis. A fit's factors are shown only if they are `scaled`."""
    parts = [*_answer(findings, labels, scaled, verbose), wrapped(findings["theorem"])]
    parts += [
        wrapped(guarantee_lines(findings, verbose)),
        _controllers(findings),
        _boundedness(findings, verbose),
    ]
    return paragraphs([*parts, wrapped([answer.UNCHECKED_LABELS])])
