"""Checks an output folder, and that it is about the user's own files."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from certificates.checker import folder as checker
from exact.base.deadline import TimeUp, check_limit, until
from exact.base.errors import InputError
from exact.base.interruption import check_overdue, interruptible
from exact.model.problem import ProblemData
from svocert._base.progress import limited, progress
from svocert._base.values import instance
from svocert._files.base.text import PathName
from svocert._files.sets.claims import read_claims
from svocert._files.stored import stored
from svocert._model.log import Log
from svocert._model.problem import Problem
from svocert._present.text.labels import Labels
from svocert._present.text.markup import notebook_output
from svocert._present.text.notebook import check_html
from svocert._verify.about import Comparison, same_sets
from svocert._verify.verified import SecondOpinion, required_program, second_opinion

_TO_FINISH = 1.5
"""The seconds past the time limit that a run's own check may take."""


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
    _labels: Labels | None = field(default=None, compare=False)
    """Those of a valid folder."""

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

    def _repr_html_(self) -> str:
        title = f"The certificate is {self._verdict()}."
        return (
            check_html(title, self.findings, self._labels, self.scaled)
            if self._labels
            else notebook_output(title)
        )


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
    With `verified`, the checker that is extracted from Coq must accept the folder too.
    """
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: is not a folder")
    problem = None if problem is None else instance(problem, Problem, "problem")
    log = None if log is None else instance(log, Log, "log")
    if verified:
        required_program()
    comparison, warnings = Comparison(problem, log), list[str]()
    try:
        with progress("checking", len(log) if log else None) as tick:

            def watch(record: dict[str, Any]) -> None:
                check_limit()
                tick("k" in record)
                comparison.take(record)

            findings = interruptible(lambda: checker.check(Path(folder), watch))
        if sets is not None:
            with stored(folder) as run:
                data = problem._data if problem else run.problem
            # Without the log, the certificate's word on its length must not excuse a set beyond it.
            claims, warnings = read_claims(
                data, len(log) if log else sys.maxsize, sets, region, stage, variable
            )
            judged = (
                claims
                if log
                else {name: [c for c in own if c.k < findings["samples"]] for name, own in claims.items()}
            )
            same_sets(run, findings, judged)
            if judged != claims:
                comparison.not_compared = "there are sets beyond the certificate's samples; give the log too"
    except checker.Rejected as error:
        return CheckResult(False, str(error), verified=second_opinion(Path(folder)) if verified else None)
    second = second_opinion(Path(folder)) if verified else None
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
        Labels.read(Path(folder)),
    )


def checked(folder: Path, problem: ProblemData, total: int, discards: Sequence[int | None]) -> dict[str, Any]:
    """Return the checker's findings as a summary. Should it reject the files, nothing is claimed.

    Should time run out, the summary is "unchecked". It then holds just what a later check requires of it: the step
    at which the certificate claims to discard each region, from `discards`. Show it only through `shown_summary`.
    """
    try:
        with progress("checking", total) as tick, until(None):

            def watch(record: dict[str, Any]) -> None:
                check_overdue()
                tick("k" in record)

            findings = interruptible(lambda: checker.replay(folder, watch), _TO_FINISH)
        # A summary's entries must be found again by every later checker, and the theorem's wording may change.
        theorem = findings.pop("theorem")
        findings.pop("envelope", None)  # It is as long as the log, and is only drawn.
        return findings | {"notes": {"certificate": "valid", "theorem": theorem}}
    except checker.Rejected as error:
        return _nothing_proved(
            [{"name": region.name} for region in problem.regions],
            total,
            {"certificate": "invalid", "reason": str(error)},
        )
    except TimeUp as error:
        claims = [
            {"name": region.name, "discarded_at": k}
            for region, k in zip(problem.regions, discards, strict=True)
        ]
        notes = {"certificate": "unchecked", "reason": str(error), "time_limit_reached": True}
        return {"format": 1, "samples": total, "regions": claims, "notes": notes}


def shown_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Return a summary without the claims that have not been checked."""
    if summary["notes"]["certificate"] != "unchecked":
        return summary
    return _nothing_proved(summary["regions"], summary["samples"], summary["notes"])


def _nothing_proved(regions: list[dict[str, Any]], total: int, notes: dict[str, Any]) -> dict[str, Any]:
    undecided = [region | {"status": "undecided", "discarded_at": None} for region in regions]
    return {"format": 1, "samples": total, "complete": False, "regions": undecided, "notes": notes}
