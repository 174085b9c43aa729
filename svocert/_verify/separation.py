"""A stored separation, for a run or a closed loop that starts with its inputs."""

import json
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from certificates import writer
from certificates.checker.base.errors import Rejected
from certificates.checker.findings.separation import Separated
from certificates.checker.read.statement import read_sample
from certificates.checker.separation.proof import Separation
from certificates.checker.separation_folder import INPUT, is_separation, prove_separation
from exact.base.deadline import check_limit
from exact.base.errors import InputError
from exact.base.interruption import interruptible
from exact.model.problem import ProblemData, Sample


class StoredSeparation(NamedTuple):
    """A separation that the checker has confirmed, and its records for another certificate."""

    checked: Separation
    records: list[Any]

    def ruled_out(self, problem: ProblemData, samples: Iterable[Sample]) -> set[str]:
        """Return the regions that its tests rule out, by a log's samples 0 to N."""
        separation = self.checked
        records = (writer.plain(writer.sample_record(problem, k, own)) for k, own in enumerate(samples))
        stated = [read_sample(record, separation.statement, k) for k, record in enumerate(records)]
        if len(stated) <= separation.steps:
            raise InputError(
                f"separation: its tests need {separation.steps + 1} samples, but there are {len(stated)}"
            )
        try:
            for k, sample in enumerate(stated):
                separation.require_inputs(k, sample)
        except Rejected as error:
            raise InputError(f"separation: the log must start with its input.csv, exactly; {error}") from None
        return separation.ruled_out(stated)


def _contents(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


@lru_cache(maxsize=1)
def _proved(folder: Path, *_: bytes | None) -> Separated:
    """Check a folder, unless it has just been checked with the same contents."""
    return prove_separation(folder, lambda _: check_limit())


def stored_separation(source: Any, problem: ProblemData) -> StoredSeparation:
    """Check the folder of `svocert separate`, or its result. It must be for this problem."""
    path = getattr(source, "folder", source)
    if not isinstance(path, str | Path) or not (folder := Path(path)).is_dir():
        raise InputError(f"separation: {path} is not the folder of svocert separate")
    try:
        if not is_separation(folder):
            raise InputError(f"separation: {folder} holds another kind of result")
        proved = interruptible(
            lambda: _proved(folder, *map(_contents, (folder / "certificate.jsonl", folder / INPUT)))
        )
    except Rejected as error:
        raise InputError(f"separation: {folder} is invalid: {error}") from None
    if not proved.separation.complete:
        raise InputError(f"separation: {folder} has no input that is proved to separate")
    header, start, *records, _ = map(json.loads, (folder / "certificate.jsonl").read_bytes().splitlines())
    ours, our_start = writer.plain(writer.opening(problem, 1))
    if key := next(
        (
            key
            for key in header["statement"] | ours["statement"]
            if header["statement"].get(key) != ours["statement"].get(key)
        ),
        None if start == our_start else "initial",
    ):
        raise InputError(f"separation: {folder} was made for another problem: {key!r} differs")
    return StoredSeparation(proved.separation, records)
