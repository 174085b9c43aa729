"""Finds, or judges, inputs after which one region at most fits."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from certificates import writer
from certificates.checker.base import records as stated
from certificates.checker.base.errors import Rejected
from certificates.checker.base.limits import MAX_EXPERIMENT
from certificates.checker.base.statement import Statement
from certificates.checker.findings.separation import Separated
from certificates.checker.separation.margin import cells
from certificates.checker.separation_folder import INPUT, prove_separation
from certificates.records import ExperimentRecord, OverlapRecord, PairRecord
from certificates.replay import checker_opening, fractions
from certificates.separating.pair_proofs import TooClose
from certificates.separating.search import InputSearch, in_doubles
from exact.base.deadline import share_of_limit, until
from exact.base.errors import InputError, LimitReached, place, quoted
from exact.base.interruption import interruptible
from exact.base.rational import ZERO, Vector, decimal_text, fraction, nearest, rational
from exact.model.problem import ProblemData
from svocert._bank.settings import Settings
from svocert._base.progress import limited, progress
from svocert._base.values import count, instance, is_list, listed, matrix, table
from svocert._files.base.output import SEPARATION, result_folder
from svocert._files.base.text import PathName
from svocert._files.logs.clock import Clock
from svocert._files.logs.columns import as_text, default_names
from svocert._files.logs.reader import file_rows
from svocert._files.result_lines import line
from svocert._model.compatibility import Use, admit
from svocert._model.problem import Problem
from svocert._present.text.layout import terminal
from svocert._present.text.markup import notebook
from svocert._present.text.separation_text import SeparationNotes, separation_blocks
from svocert._separate import overlap


class _Summary(NamedTuple):
    proved: Separated
    notes: SeparationNotes

    def stored(self) -> dict[str, Any]:
        found = self.proved.findings()
        notes = {"theorem": found.pop("theorem"), **self.notes._asdict()}
        return found | {"notes": notes}


@dataclass(frozen=True, eq=False)
class SeparationResult:
    """A separation's output `folder`, and the content of its summary.json."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    _summary: _Summary = field(init=False)

    @classmethod
    def _of(cls, folder: Path, summary: _Summary) -> Self:
        result = cls(folder, summary.stored())
        object.__setattr__(result, "_summary", summary)
        return result

    @property
    def exit_status(self) -> int:
        """0 if the inputs are proved to separate, 1 if a log fits two regions, else 3."""
        return {"separates": 0, "overlap": 1, "undecided": 3}[self.summary["verdict"]]

    @property
    def peak(self) -> float | None:
        """The largest magnitude of any input, if they separate."""
        return self.summary.get("peak")

    @property
    def inputs(self) -> NDArray[np.float64] | None:
        """The rows of input.csv, if they separate."""
        if self.exit_status:
            return None
        return np.array(
            [
                list(map(nearest, row))
                for row in _rows(self._summary.proved.separation.experiment, self._summary.proved.statement)
            ]
        )

    def __repr__(self) -> str:
        peak = f", with a peak of {self.peak:.4g}" if self.peak is not None else ""
        return f"<SeparationResult: {self.summary['verdict']}{peak}; in {self.folder}>"

    def _text(self, verbose: bool = False) -> str:
        return terminal(separation_blocks(*self._summary, in_full=verbose, folder=self.folder))

    def _repr_html_(self) -> str:
        return notebook(
            f"Separation: {self.summary['verdict']}", separation_blocks(*self._summary, folder=self.folder)
        )


class _Answer(NamedTuple):
    """An experiment, the records that follow it, and what is not checked."""

    experiment: stated.Experiment
    records: list[PairRecord] | list[OverlapRecord]
    notes: SeparationNotes = SeparationNotes()


@limited
def separate(
    problem: Problem,
    out: PathName | None = None,
    *,
    steps: int | None = None,
    margin: Mapping[str, Any] | None = None,
    limit: Any = None,
    input: Any = None,
    effort: float = 1.0,
    force: bool = False,
    time_limit: float | None = None,
) -> SeparationResult:
    """Find inputs with a small peak after which one region at most fits, for any start, noise and disturbance.

    Parameters
    ----------
    steps : so many inputs, each held over a sample; samples 0 to `steps` are then used
    margin : for some parameters, how far the plant must be from every other region
    limit : the largest peak that is of use
    input : judge these inputs instead: a file like input.csv, or its rows
    effort : scales the budgets of the search and of the proof
    """
    data = instance(problem, Problem, "problem")._data
    admit(data, Use.SEPARATION)
    effort, margins = Settings.read(effort=effort).effort, _margins(data, margin)
    steps = None if steps is None else count(steps, 1, MAX_EXPERIMENT, "steps")
    with place("limit"):
        if limit is not None and (input is not None or rational(limit) < 0):
            raise InputError("cannot be negative, and is not for inputs that are given")
        most = np.inf if limit is None else nearest(rational(limit))
    if input is None and steps is None:
        raise InputError("steps: say how many samples the input may last, or give an input to judge")
    given = None if input is None else _given(data, input, steps)

    def write(folder: Path) -> _Summary:
        length, blocks = (len(given) - 1, len(given[0]) // data.inputs) if given else (steps or 0, 1)
        search = InputSearch(data, length, margins, effort, blocks)
        experiment = search.experiment_with(fractions(given)) if given else search.experiment(search.no_input)
        try:
            with until(share_of_limit(0.7)), progress("separating", None), np.errstate(all="ignore"):
                answer = interruptible(
                    lambda: _judged(search, experiment) if given else _sought(search, most)
                )
        except LimitReached as error:
            answer = _Answer(experiment, [], SeparationNotes(reason=str(error)))
        _write(folder, data, answer)
        try:
            with until(None):
                return _Summary(interruptible(lambda: prove_separation(folder)), answer.notes)
        except Rejected as error:
            _write(
                folder,
                data,
                answer := _Answer(
                    experiment, [], SeparationNotes(reason=f"the certificate was invalid: {error}")
                ),
            )
            return _Summary(prove_separation(folder), answer.notes)

    return result_folder(out, force, write, SeparationResult._of, SEPARATION)


def _sought(search: InputSearch, limit: float) -> _Answer:
    if witness := overlap.for_any_input(search):
        return _Answer(search.experiment(search.no_input), [witness])
    experiment, pairs, closest = search.found(limit)
    return _Answer(experiment, pairs, SeparationNotes([closest.name, closest.other]))


def _judged(search: InputSearch, experiment: stated.Experiment) -> _Answer:
    if witness := overlap.for_these_inputs(search, experiment):
        return _Answer(experiment, [witness])
    try:
        pairs = search.proved(experiment)
    except TooClose as failure:
        if witness := overlap.for_these_inputs(search, experiment, (failure.pairing, failure.plants)):
            return _Answer(experiment, [witness])
        name, _, other = failure.pairing
        raise LimitReached(
            f"no test tells {name} from {other}, but no log was found that fits both"
        ) from None
    _, closest, _ = search.closest(in_doubles(experiment))[0]
    return _Answer(experiment, pairs, SeparationNotes([closest.name, closest.other]))


def _margins(problem: ProblemData, margin: Mapping[str, Any] | None) -> dict[str, Fraction]:
    with place("margin"):
        margins: dict[str, Fraction] = {}
        for name, value in table(margin or {}, problem.parameters).items():
            with place(name):
                if rational(value) < 0:
                    raise InputError("cannot be negative")
                margins |= {name: fraction(rational(value))} if rational(value) else {}
        for region in problem.regions:
            if not cells(checker_opening(problem).statement, region.name, margins):
                raise InputError(f"no plant of region {quoted(region.name)} is that far from all the others")
    return margins


def _given(problem: ProblemData, source: Any, steps: int | None) -> list[Vector]:
    """Return each sample's inputs, once if they are held over it. Those of the last sample are 0 unless they are given."""
    rate, zero = problem.rate, (ZERO,) * problem.inputs
    if is_list(source):
        with place("input"):
            rows = list(
                matrix(
                    [row if is_list(row) else [row] for row in listed(source)], None, problem.inputs, rational
                )
            )
    else:
        own = file_rows(source, problem, Clock(None), outputs=False)
        rows = [row.u for row in islice(own, (MAX_EXPERIMENT + 1) * rate + 1)]
    if steps is None:
        # A last row of zeros is that of the last sample, as in input.csv.
        ends_so = len(rows) > 1 and (len(rows) - 1) % rate == 0 and (rate > 1 or rows[-1] == zero)
        steps = count(
            len(rows) // rate - (ends_so and rate == 1), 1, MAX_EXPERIMENT, "input: the number of its samples"
        )
    if len(rows) < steps * rate:
        raise InputError(f"input: has {len(rows)} rows, but {steps} steps need {steps * rate}")
    last = rows[steps * rate] if len(rows) > steps * rate else zero
    samples = [*(rows[k * rate : (k + 1) * rate] for k in range(steps)), [last] * rate]
    held = all(len(set(own)) == 1 for own in samples)
    return [own[0] if held else tuple(v for row in own for v in row) for own in samples]


def _rows(experiment: stated.Experiment, statement: Statement) -> list[Vector]:
    """Return the inputs at the input rate, up to the last sample's first."""
    width, rate = statement.inputs, statement.rate
    rows = [tuple(map(rational, u[i * width % len(u) :][:width])) for u in experiment.u for i in range(rate)]
    return rows[: len(rows) - rate + 1]


def _write(folder: Path, problem: ProblemData, answer: _Answer) -> None:
    (u, margin, degree, slices), (header, start) = answer.experiment, writer.opening(problem, 1)
    inputs, margins = (
        [list(map(rational, row)) for row in u],
        {name: rational(v) for name, v in margin.items()},
    )
    opening = {"format": header["format"], "separation": True, "statement": header["statement"]}
    records = [
        opening,
        start,
        ExperimentRecord(inputs, margins, degree, slices),
        *answer.records,
        {"end": len(u)},
    ]
    (folder / "certificate.jsonl").write_text("".join(map(line, records)))
    (folder / INPUT).unlink(missing_ok=True)
    if answer.records and isinstance(answer.records[0], PairRecord):
        with (folder / INPUT).open("w", encoding="utf-8", newline="") as file:
            rows = csv.writer(file, lineterminator="\n")
            rows.writerow(map(as_text, default_names(problem)["inputs"]))
            rows.writerows(
                map(decimal_text, row) for row in _rows(answer.experiment, checker_opening(problem).statement)
            )
