"""Whether a certificate is about the user's own files: everything in them that a claim depends on."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from certificates import writer
from certificates.checker.base.records import AuditedSet, Verdict
from certificates.checker.findings.claims import Discarded
from certificates.checker.findings.proved import Proved
from certificates.checker.folder import Rejected
from certificates.replay import fractions
from exact.base.errors import InputError, quoted
from exact.base.rational import rational
from exact.geometry.conversions import unit_rows
from exact.model.problem import ProblemData, Sample
from svocert._files.sets.forms import UserSet
from svocert._files.stored import Stored, StoredVerdict, rows
from svocert._model.bounds import with_bounds
from svocert._model.log import Log
from svocert._model.problem import Problem

_PROBLEM, _LOG, _SETS = (
    f"the certificate is about {other}" for other in ("another problem", "another log", "other sets")
)
_FROM_SIGNALS = ("plant", "noise", "disturbance")


class FileComparison:
    """Is shown the records that say what is assumed, and rejects the first that differs from the user's files."""

    def __init__(self, problem: Problem | None, log: Log | None) -> None:
        self._problem = problem
        self.scaled = False
        """Whether the statement is the problem's with its bounds times a fit's factor."""
        self._statement: dict[str, Any] = {}
        self._data = problem._data if problem else log._problem if log else None
        self._samples: Iterator[Sample] | None = log._samples(self._data) if log and self._data else None
        self._rows = enumerate(log._rows()) if log else None
        self._k = 0
        self.not_compared: str | None = None
        """What could not be compared, and why."""

    def take(self, record: dict[str, Any]) -> None:
        """Compare the statement, a sample or the last record."""
        if "states" in record:
            self._statement = record
            if self._problem:
                # A fit scales the bounds, so those wait for the last record.
                bounds = {key: record[key] for key in ("noise", "disturbance")}
                _same(record, writer.statement(self._problem._data) | bounds, _PROBLEM)
        elif "k" in record:
            self._sample(record)
        elif "tests" in record:
            return
        elif "between" in record:
            self._between(record["between"])
        elif "probe" in record:
            if self._problem:
                _same_controllers(self._problem, record["controllers"])
        else:
            if self._samples and record.get("whole_log") and next(self._samples, None):
                raise Rejected(f"{_LOG}: it has fewer samples")
            if self._problem:
                self._same_but_for_the_factor(self._problem._data, record.get("fit"))
            if self._problem and "controllers" in record:
                _same_controllers(self._problem, record["controllers"])

    def _same_but_for_the_factor(self, data: ProblemData, fit: Any) -> None:
        """A fit is about the problem that it started from, and about the one that it wrote."""
        if fit:
            scaled = writer.statement(data.scaled(fit["bound"], rational(fit["holds"])))
            self.scaled = self._statement == writer.plain(scaled)
        if not self.scaled:
            _same(self._statement, writer.statement(data), _PROBLEM)

    def _between(self, outputs: list[Any]) -> None:
        """Compare a closed loop's measurements after the last sample's own."""
        if self._data and self._rows and outputs:
            first = self._k * self._data.rate + 1
            rows = islice((row.y for i, row in self._rows if i >= first), len(outputs))
            _same({"y": outputs}, {"y": list(rows)}, f"{_LOG}: after sample {self._k}")

    def _sample(self, record: dict[str, Any]) -> None:
        data, k = self._data, record["k"]
        self._k = k
        if data and self._samples:
            if (sample := next(self._samples, None)) is None:
                raise Rejected(f"{_LOG}: it has more samples")
            expected = writer.sample_record(data, k, sample)
            if "signals" not in record:
                expected.pop("signals", None)
            apart = dict.fromkeys(_FROM_SIGNALS)
            _same(record | apart, expected | apart, f"{_LOG}: at sample {k}")
            _same_from_signals(record, expected, _FROM_SIGNALS)
        elif data and (data.matrices_vary or data.signal_bounds):
            # The file's matrices and bounds are evaluated at the signals that the sample records.
            if "signals" not in record:
                self.not_compared = "the matrices change with the log, so comparing them needs the log too"
                return
            try:
                values = (record["signals"][name] for name in data.columns.signals)
                signals = tuple(None if value is None else rational(value) for value in values)
                y = tuple(None if value is None else rational(value) for value in record["y"])
                sample = with_bounds(data, Sample((), y, None, signals))
                expected = writer.from_signals(data, sample) | {"y": sample.y}
            except (InputError, LookupError, TypeError):
                raise Rejected(f"{_PROBLEM}: at sample {k}, 'signals' differs") from None
            keys = ["y", *_FROM_SIGNALS]
            if data.rate > 1 and data.signal_bounds and any(data.signal_bounds.disturbance):
                self.not_compared = (
                    "the bounds rest on rows between the samples, so comparing them needs the log too"
                )
                keys.remove("disturbance")
            _same_from_signals(record, expected, keys)


def _same_from_signals(record: dict[str, Any], expected: dict[str, Any], keys: Sequence[str]) -> None:
    found, wanted = ({key: own.get(key) for key in keys} for own in (record, expected))
    _same(found, wanted, f"{_PROBLEM}: at sample {record['k']}")


def _same(found: dict[str, Any], expected: dict[str, Any], message: str) -> None:
    wanted = writer.plain(expected)
    for key in dict.fromkeys([*wanted, *found]):
        if found.get(key) != wanted.get(key):
            raise Rejected(f"{message}, {key!r} differs")


def _same_controllers(problem: Problem, proofs: Sequence[dict[str, Any]]) -> None:
    for name, proof in zip(problem.regions, proofs, strict=True):
        if other := design_difference(problem, name, proof["controller"], proof["weights"]):
            raise Rejected(f"{_PROBLEM}, region {name!r}: {other}")


def design_difference(problem: Problem, region: str, controller: Any, weights: Any) -> str | None:
    """Say how a region's controller, or the weights of its gain, differ from what the problem asks for."""
    options = problem._design

    def exactly(M: Any) -> list[list[Any]]:
        return [list(map(rational, row)) for row in M]

    if exactly([weights]) != exactly([options.weights.tolist()]):
        return "its weights differ"
    if region in options.controllers:
        same = exactly(controller) == exactly(options.controllers[region].tolist())
        return None if same else "its controller differs"
    if options.order is not None and len(controller) != options.order + problem._data.inputs:
        return "its controller's order differs"
    return None


def same_sets(run: Stored, proved: Proved, claims: Mapping[str, Sequence[UserSet]]) -> None:
    """Require that the certificate judges just these sets: none is left out, added or changed."""
    judged = dict(_audited(run))
    # Once its measurement has discarded a region, any set is sound; before it, states are still possible.
    emptied = {(discard.region, discard.k, "after") for discard in proved.conclusions.every(Discarded)}
    for region, own in claims.items():
        for claim in own:
            name = f"the set of region {quoted(region)} {claim.stage} the measurement at step {claim.k}"
            if (region, claim.k, claim.stage) not in judged:
                raise Rejected(f"{_SETS}: it has no verdict on {name}")
            found = judged.pop((region, claim.k, claim.stage)).claim
            if found and not _same_set(found, claim):
                raise Rejected(f"{_SETS}: {name} differs, or was judged after an enlargement")
            if (
                claim.gap
                and found
                and found.verdict is Verdict.SOUND
                and (region, claim.k, claim.stage) not in emptied
            ):
                raise Rejected(f"{_SETS}: its verdict is on a box around {name}")
    for region, k, stage in judged:
        raise Rejected(
            f"{_SETS}: the file has no set of region {quoted(region)} {stage} the measurement at step {k}"
        )


def _same_set(found: AuditedSet, claim: UserSet) -> bool:
    own = claim.ellipsoid and (*fractions([claim.ellipsoid.centre]), fractions(claim.ellipsoid.shape))
    return found.ellipsoid == own and set(unit_rows(rows(found.rows))) == set(unit_rows(claim.rows))


def _audited(run: Stored) -> Iterator[tuple[tuple[str, int, str], StoredVerdict]]:
    """Yield (region, step, stage) and the record of each audited set."""
    seen = set()
    for verdict in run.verdicts():
        region, k, stage, _ = verdict
        if (key := (region, k, stage.value)) in seen:
            raise Rejected(f"{_SETS}: it has two verdicts on one set of region {quoted(region)} at step {k}")
        seen.add(key)
        yield key, verdict
