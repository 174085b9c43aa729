"""One streaming pass over certificate.jsonl and sets.jsonl, then summary.json."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

from .boundedness import Extent
from .control import loop_findings
from .rationals import Rejected, counts, fields, flag, items, require, whole
from .rules import Frame, establish
from .statement import Sample, Statement
from .track import Track

__all__ = ["THEOREM", "Rejected", "check", "replay"]

THEOREM = (
    "Proved, for the statement and the samples in certificate.jsonl: if the initial state, the disturbance and "
    "the noise keep to their bounds and the parameters stay in a region, then the state is in each of that "
    "region's proved sets, so none of them is empty; and no such trajectory exists for a discarded region."
    " This holds for each region with covers_plant."
)
MAX_LINE = 1 << 27
MAX_MEMORY = 10_000
MAX_WITNESS = 5000  # samples
MAX_KEPT = 1_000_000  # inputs in those samples


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    require(len(record) == len(pairs), "a key is repeated")
    return record


_decode = json.JSONDecoder(object_pairs_hook=_unique).decode


class Lines:
    """A file of JSON values, one on each line. A fault is reported at the line read last."""

    def __init__(self, file: IO[bytes], where: list[str]) -> None:
        self.file, self.where, self.count = file, where, 0

    def next(self) -> Any:
        """Return the next value."""
        self.count += 1
        self.where[0] = f"{Path(self.file.name).name}, line {self.count}"
        line = self.file.readline(MAX_LINE)
        require(line.endswith(b"\n"), "the file is cut off, or a line is longer than the limit")
        return _decode(line.decode())

    def end(self) -> None:
        """Require that nothing is left."""
        self.where[0] = f"{Path(self.file.name).name}, line {self.count + 1}"
        require(not self.file.read(1), "there is more here than the proof covers")


@contextmanager
def located(where: list[str]) -> Iterator[None]:
    """Turn any fault in the files into a rejection that names its place."""
    try:
        yield
    except Rejected as error:
        raise Rejected(f"{where[0]}: {error}") from None
    except OSError as error:
        raise Rejected(f"{error.filename}: {error.strerror}") from None
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise Rejected(f"{where[0]}: malformed ({type(error).__name__}: {error!s:.80})") from None


def opening(next_record: Callable[[], Any]) -> tuple[Any, Statement, Frame, int]:
    """Read the first two records: the statement, and the facts about the initial set."""
    header = next_record()
    require(type(header) is dict and counts(header.get("format"), 1), "not a certificate of format 1")
    fields(header, "format memory statement")
    statement = Statement(header["statement"])
    given = Frame(
        list(statement.initial_rows), [None] * (2 * statement.n), vertices=statement.initial_vertices
    )
    record = next_record()
    fields(record, "start")
    establish([given], record["start"])
    start = Frame(given.facts[len(statement.initial_rows) :], given.sides)
    return header["statement"], statement, start, whole(header["memory"], 1, MAX_MEMORY, "memory")


def replay(folder: Path, watch: Callable[[Any], object] = lambda _: None) -> dict[str, Any]:
    """Check the certificate and the sets, and return the findings. `watch` is shown what is assumed."""
    where = ["certificate.jsonl"]
    with (
        located(where),
        (folder / "certificate.jsonl").open("rb") as first,
        (folder / "sets.jsonl").open("rb") as second,
    ):
        proof, sets = Lines(first, where), Lines(second, where)
        raw, statement, start, memory = opening(proof.next)
        watch(raw)
        tracks = [Track(statement, name, start, memory) for name in statement.regions]
        zero, previous, k = [Fraction(0)], None, 0
        extent = Extent(start.reach(), zero * statement.inputs, zero * len(statement.noise))
        kept: list[Sample] = []
        while "k" in (record := proof.next()):
            require(counts(record["k"], k), f"expected sample {k}")
            sample = statement.sample(record)
            watch(record)
            extent.widen(sample)
            kept.append(sample)
            if k >= MAX_WITNESS or k * statement.inputs * statement.rate >= MAX_KEPT:
                kept.clear()
            for track in tracks:
                if track.cells:
                    track.advance(k, proof.next(), previous, sample, kept)
                if track.cells:
                    track.claim(k, sets.next(), sample)
            previous, k = sample, k + 1
        require(k > 0, "the certificate has no steps")
        for track in tracks:
            track.conclude(record, extent, kept, k)
            record = proof.next()
        fields(record, "end whole_log", "controllers")
        regions = [track.findings for track in tracks]
        loop = loop_findings(statement, regions, record["controllers"]) if "controllers" in record else {}
        require(counts(record["end"], k), "the last record does not count the samples")
        whole_log = flag(record["whole_log"], "whole_log")
        watch(record)
        proof.end()
        sets.end()
    complete = all(r["covers_plant"] and r["stopped_at"] is None and not r["unproved_sets"] for r in regions)
    complete &= all(entry["verdict"] != "undecided" for r in regions for entry in r.get("audit", []))
    return {
        "format": 1,
        "samples": k,
        "whole_log": whole_log,
        "complete": complete,
        "regions": regions,
    } | loop


def _same(name: str, said: Any, found: Any) -> None:
    """Require equal JSON values, and name the innermost key that differs."""
    if type(said) is dict and type(found) is dict and said.keys() == found.keys():
        for key in found:
            _same(f"{name}.{key}", said[key], found[key])
    else:
        same = json.dumps(said, sort_keys=True) == json.dumps(found, sort_keys=True)
        require(same, f"{name} is {said!r:.80}, but the certificate proves {found!r:.80}")


def _agree(said: Any, found: dict[str, Any], needed: str) -> None:
    """Require that each entry of `said`, apart from its notes, is a finding."""
    fields(said, needed, " ".join([*found, "notes"]))
    for key in said.keys() - {"notes", "regions"}:
        _same(key, said[key], found[key])


def check(folder: Path, watch: Callable[[Any], object] = lambda _: None) -> dict[str, Any]:
    """Check a whole output folder, and return the findings."""
    findings = replay(folder, watch)
    with located(where := ["summary.json"]), (folder / "summary.json").open("rb") as file:
        summary = _decode(file.read(MAX_LINE).decode())
        _agree(summary, findings, "format regions")
        regions = items(summary["regions"], len(findings["regions"]), "regions")
        for said, found in zip(regions, findings["regions"], strict=True):
            where[0] = f"summary.json, region {found['name']!r:.60}"
            _agree(said, found, "name discarded_at")
    return findings
