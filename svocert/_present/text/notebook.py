"""Results as Jupyter shows them. It needs neither matplotlib nor pandas."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from svocert._present.text import answer
from svocert._present.text.audit_text import verdict_lines
from svocert._present.text.guarantees import guarantee_lines
from svocert._present.text.labels import Labels
from svocert._present.text.layout import unchecked_text
from svocert._present.text.loop_text import loop_lines
from svocert._present.text.markup import Html, bullets, notebook_output, notebook_table, tag


def _paragraphs(lines: Iterable[str]) -> Iterator[Html]:
    return (tag("p", line.removeprefix("- ")) for line in lines)


def _answer(findings: dict[str, Any], labels: Labels, theorem: Sequence[str]) -> Iterator[Html]:
    """Yield the regions, the ranges within each, and what they rest on."""
    yield from _paragraphs(loop_lines(findings, labels))
    head, *rows = answer.region_table(findings, labels)
    yield notebook_table(head, rows)
    for region in answer.living(findings):
        yield notebook_table(
            (answer.premise(region, labels), "lies in", ""), answer.range_rows(region, labels)
        )
        yield bullets(answer.remarks(region, labels))
    yield from _paragraphs(guarantee_lines(findings, verbose=False))
    extent = "" if findings["complete"] else " It is not a full proof."
    proved = answer.proved_lines(findings, labels.statement, theorem)
    yield tag("p", " ".join(proved), f" The certificate covers {answer.extent_text(findings)}.{extent}")
    yield tag("details", tag("summary", "Each hypothesis"), *(tag("div", line) for line in theorem))


def run_html(summary: dict[str, Any], folder: Path) -> Html:
    """Return the answer of a run, a fit or a closed loop."""
    notes = summary["notes"]
    if notes["certificate"] == "unchecked":
        return notebook_output(unchecked_text(folder))
    if notes["certificate"] != "valid":
        return notebook_output("The certificate is invalid, so nothing is proved.", tag("p", notes["reason"]))
    labels = Labels.read(folder)
    title, *others = [*answer.fit_lines(summary, True), answer.headline(summary)]
    after = [f"Warning: {warning}" for warning in notes["warnings"]]
    after += answer.diagnosis_lines(notes["diagnosis"], summary, labels) if "diagnosis" in notes else []
    after += answer.advice(summary, labels)
    return notebook_output(
        title, *_paragraphs(others), *_answer(summary, labels, notes["theorem"]), *_paragraphs(after)
    )


def check_html(title: str, findings: dict[str, Any], labels: Labels, scaled: bool) -> Html:
    """Return what a valid certificate proves. An audit's verdicts come first."""
    opening = (
        verdict_lines(findings)
        if answer.is_audit(findings)
        else [*answer.fit_lines(findings, scaled), answer.headline(findings)]
    )
    return notebook_output(title, *_paragraphs(opening), *_answer(findings, labels, findings["theorem"]))


def text_html(title: str, text: str) -> Html:
    """Return what the terminal would print, under a title."""
    return notebook_output(title, tag("pre", text, attributes=' style="white-space: pre-wrap"'))
