"""Checks an output folder, and that it is about the user's own files."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from certificates.checker import folder as checker
from certificates.checker.findings.proved import Proved
from certificates.checker.findings.separation import Separated
from certificates.checker.read.values import Json
from certificates.checker.separation_folder import is_separation, prove_separation
from exact.base.deadline import TimeUp, check_limit, until
from exact.base.errors import InputError
from exact.base.interruption import check_overdue, interruptible
from svocert._base.progress import limited, progress
from svocert._base.values import instance
from svocert._files.base.text import PathName
from svocert._files.sets.claims import read_claims
from svocert._files.stored import stored
from svocert._files.summary import NotProved
from svocert._model.log import Log, names_of
from svocert._model.problem import Problem
from svocert._present.text.answer import Detail, answer
from svocert._present.text.blocks import Block, Text, Topic
from svocert._present.text.hypothesis_text import in_full
from svocert._present.text.labels import Labels
from svocert._present.text.markup import notebook
from svocert._present.text.separation_text import SeparationNotes, separation_blocks
from svocert._verify.about import FileComparison, same_sets
from svocert._verify.verified import SecondOpinion, required_program, second_opinion

_TO_FINISH = 1.5
"""The seconds past the time limit that a run's own check may take."""


class Valid(NamedTuple):
    """What a valid folder proves, and the names and times by which that is shown."""

    proved: Proved
    labels: Labels
    caveat: str | None
    """Which of those are not checked."""


@dataclass(frozen=True)
class CheckResult:
    """Whether the folder is `valid`; then what it proves, in the form of a summary, or else the `reason`."""

    valid: bool
    reason: str | None = None
    findings: dict[str, Any] = field(default_factory=dict, repr=False)
    not_compared: str | None = None
    """Why it could not be confirmed that the folder is about the given files."""
    warnings: tuple[str, ...] = ()
    """What was left out of the given sets, as an audit leaves it out."""
    scaled: bool = False
    """For a fit: whether its factors are confirmed to multiply the given problem's bounds."""
    verified: SecondOpinion | None = None
    """What the checker that is extracted from Coq said, if it was asked."""
    _valid: Valid | None = field(default=None, compare=False)
    _separated: Separated | None = field(default=None, compare=False)

    @property
    def exit_status(self) -> int:
        """0 for a full proof, 1 for an invalid one, 3 for a valid one that leaves something unproved."""
        if not self.valid:
            return 1
        partly_verified = self.verified is not None and self.verified.exit_status != 0
        return 0 if self.findings["complete"] and not self.not_compared and not partly_verified else 3

    def __bool__(self) -> bool:
        return self.exit_status == 0

    def _verdict(self) -> str:
        if not self.valid:
            return f"invalid: {self.reason}"
        if self.not_compared:
            return f"valid, but not shown to be about the given files: {self.not_compared}"
        if not self.findings["complete"]:
            return "valid, but not a full proof"
        return "valid" if self else "valid, but the verified checker does not cover all of it"

    def __repr__(self) -> str:
        return f"<CheckResult: {self._verdict()}>"

    def _blocks(self, detail: Detail) -> Iterator[Block]:
        """Yield what a valid folder proves."""
        if self._separated:
            yield from separation_blocks(self._separated, SeparationNotes(), in_full=detail >= Detail.CHECK)
        if self._valid:
            proved, labels, caveat = self._valid
            yield from answer(proved, labels, detail, scaled=self.scaled)
            yield Text(Topic.HYPOTHESES, [caveat] if caveat else [])

    def _repr_html_(self) -> str:
        each = in_full(self._valid.proved.conclusions) if self._valid else None
        return notebook(f"The certificate is {self._verdict()}.", self._blocks(Detail.BRIEF), each)


@limited
def check(
    folder: PathName,
    problem: Problem | None = None,
    log: Log | None = None,
    *,
    sets: PathName | Iterable[Any] | None = None,
    region: str | None = None,
    stage: str = "after",
    variable: str | None = None,
    verified: bool = False,
    time_limit: float | None = None,
) -> CheckResult:
    """Check the certificate, and that sets.jsonl and summary.json say no more than it proves.

    With `problem`, also check that it is about that problem; with `log`, about those samples. With `sets`,
    check that an audit judges just those sets; `region`, `stage` and `variable` read them as for `audit`.
    With `verified`, the checker that is extracted from Coq must accept the folder too, and confirm each claim.
    """
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: is not a folder")
    problem = None if problem is None else instance(problem, Problem, "problem")
    log = None if log is None else instance(log, Log, "log")
    if verified:
        required_program()
    comparison, warnings = FileComparison(problem, log), list[str]()
    try:
        with progress("checking", len(log) if log else None) as tick:

            def watch(record: Json) -> None:
                check_limit()
                tick("k" in record)
                comparison.take(record)

            if is_separation(Path(folder)):
                if log is not None or sets is not None:
                    raise InputError(f"{folder}: is a separation, which has neither a log nor sets")
                proved: Proved | Separated = interruptible(lambda: prove_separation(Path(folder), watch))
            else:
                proved = interruptible(lambda: checker.prove(Path(folder), watch))
            findings = checker.confirmed(Path(folder), proved)
        if sets is not None and isinstance(proved, Proved):
            with stored(folder) as run:
                data = problem._data if problem else run.problem
            # Without the log, the certificate's word on its length must not excuse a set beyond it.
            claims, warnings = read_claims(
                data, len(log) if log else sys.maxsize, sets, region, stage, variable
            )
            judged = (
                claims
                if log
                else {name: [c for c in own if c.k < proved.samples] for name, own in claims.items()}
            )
            same_sets(run, proved, judged)
            if judged != claims:
                comparison.not_compared = "there are sets beyond the certificate's samples; give the log too"
    except checker.Rejected as error:
        return CheckResult(False, str(error), verified=second_opinion(Path(folder)) if verified else None)
    second = second_opinion(Path(folder), proved) if verified else None
    if second and second.exit_status == 1:
        return CheckResult(
            False, "the Python checker accepts this, but the verified one does not", verified=second
        )
    return CheckResult(
        True,
        None,
        findings,
        comparison.not_compared,
        tuple(warnings),
        comparison.scaled,
        second,
        _labelled(Path(folder), proved, problem, log) if isinstance(proved, Proved) else None,
        proved if isinstance(proved, Separated) else None,
    )


def _labelled(folder: Path, proved: Proved, problem: Problem | None, log: Log | None) -> Valid:
    """Take the names and the clock from the user's own files, as far as those are given. Anyone can edit the notes."""
    if log is not None:
        return Valid(
            proved, Labels.read(folder, log._names(problem._data if problem else log._problem)), None
        )
    noted = Labels.read(folder)
    if problem is None:
        return Valid(
            proved,
            noted,
            "The names and the log's clock come from the summary's notes, which are not checked.",
        )
    labels = Labels.read(folder, names_of(problem._data, *noted.clock or ()))
    caveat = "The log's clock comes from the summary's notes, which are not checked."
    return Valid(proved, labels, caveat if labels.clock else None)


def checked(folder: Path, total: int, discards: Mapping[str, int | None]) -> Proved | NotProved:
    """Check the files that a run has just written, in which it claims these `discards`."""
    try:
        with progress("checking", total) as tick, until(None):

            def watch(record: Json) -> None:
                check_overdue()
                tick("k" in record)

            return interruptible(lambda: checker.prove(folder, watch), _TO_FINISH)
    except checker.Rejected as error:
        return NotProved("invalid", str(error), total, dict(discards))
    except TimeUp as error:
        return NotProved("unchecked", str(error), total, dict(discards))
