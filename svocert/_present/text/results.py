"""All that is said of a run's or an audit's result: the answer, where its certificate is, and the notes."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from svocert._files.judgements import AuditNotes
from svocert._files.notes import RunNotes
from svocert._files.summary import NotProved, Summary
from svocert._present.text import advice, figures
from svocert._present.text.answer import Detail, answer
from svocert._present.text.blocks import Block, Text, Topic, Verbatim
from svocert._present.text.labels import Labels
from svocert._present.text.region_text import extent


def not_proved(check: NotProved, folder: object) -> Verbatim:
    """Return what is said of a certificate that is not known to be valid. `folder` is None if it is not kept."""
    if check.certificate == "invalid":
        return Verbatim(
            Topic.VERDICT, [f"UNDECIDED: the certificate is INVALID, so nothing is proved: {check.reason}"]
        )
    lines = [
        "UNDECIDED: the time limit came before the certificate was checked, so nothing is proved yet.",
        f"To check it, run: svocert check {shlex.quote(str(folder))}"
        if folder
        else "Pass --out DIR to keep it.",
    ]
    return Verbatim(Topic.VERDICT, lines)


def run_blocks(summary: Summary[RunNotes], folder: Path, verbose: bool = False) -> Iterator[Block]:
    """Yield the outcome of a run, a fit or a closed loop: the answer first, and the referee's details if `verbose`."""
    proved, notes = summary.check, summary.notes
    if isinstance(proved, NotProved):
        yield not_proved(proved, folder)
        return
    labels, detail = Labels.read(folder), Detail.REFEREE if verbose else Detail.BRIEF
    yield from answer(
        proved, labels, detail, scaled=True, in_no_region=bool(notes.loop and notes.loop.in_no_region)
    )
    partial = "" if proved.complete else " for what it covers, but it is not a full proof"
    certificate = f"Certificate: valid{partial}; {extent(proved)}; in {folder}"
    yield Text(Topic.HYPOTHESES, [certificate, *advice.engine_lines(notes, verbose)])
    if notes.diagnosis:
        yield advice.diagnosis_block(notes.diagnosis, proved, labels)
    yield Text(Topic.ADVICE, list(advice.advice(proved, notes)))


def audit_blocks(summary: Summary[AuditNotes], folder: Path, kept_in: object) -> Iterator[Block]:
    """Yield the outcome of an audit, with its first witness. `kept_in` is None if the folder is temporary."""
    proved, notes = summary.check, summary.notes
    if isinstance(proved, NotProved):
        yield not_proved(proved, kept_in)
        return
    yield from answer(proved, Labels.read(folder), Detail.VERDICTS)
    yield Text(
        Topic.HYPOTHESES,
        [f"Certificate: valid; {f'in {kept_in}' if kept_in else 'pass --out DIR to keep it'}"],
    )
    misses = [figures.miss_line(own.miss) for own in notes.sets if own.miss]
    yield Text(
        Topic.NOT_CHECKED, [*misses[:1], *figures.audit_lines(notes.sets, notes.epsilon), *notes.notices]
    )
