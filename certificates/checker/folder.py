"""One streaming pass over certificate.jsonl and sets.jsonl, then summary.json.

Each line is read into a typed record, which goes to the rules. What they prove is stated at the end.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, TypeAlias

from .base.errors import Rejected, require, require_count
from .base.limits import MAX_KEPT, MAX_MEMORY, MAX_WITNESS
from .base.matrices import zeros
from .base.rationals import Number
from .base.records import End, Fit, Header
from .base.statement import Sample
from .findings.proved import ClosedLoop, Monitored, Proved
from .findings.separation import Separated
from .findings.state import Findings, findings
from .findings.summary import confirm_separation, confirm_summary
from .loop.control import certified, loop_plant, selection
from .loop.monitor import Supervision, guard, loop_limits
from .plant.premises import SamplePremises, duration, premises_of
from .read.control import read_loop_step, read_supervisor
from .read.lifted import looks_back, read_looking_back
from .read.lines import Lines, located
from .read.records import has_controllers, read_closing, read_end, read_header, read_start, read_step
from .read.separation import has
from .read.sets import read_set
from .read.statement import is_sample, read_sample
from .read.values import Json, whole
from .rules import fit as fitting
from .rules.cells import Moment
from .rules.proof import start
from .rules.track import Outcome, Track
from .separation.proof import Separation
from .separation_folder import is_separation, prove_separation, separation_from
from .stability.boundedness import Extent

BELOW = "below-"
"""How the names of a fit's second certificate and its sets begin."""
SMOOTHED = "smoothed.jsonl"

__all__ = [
    "BELOW",
    "MAX_KEPT",
    "MAX_MEMORY",
    "MAX_WITNESS",
    "SMOOTHED",
    "Rejected",
    "check",
    "confirmed",
    "prove",
    "replay",
]

Watch: TypeAlias = Callable[[Json], object]
"""Is shown what is assumed, as the file has it: the statement, each sample, and the last record."""


Opener: TypeAlias = Callable[[Path], IO[bytes]]


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


class _Pass:
    """The state of the pass, from the start record on."""

    def __init__(self, header: Header, certificate: Lines, sets: Lines) -> None:
        self.header, self.statement = header, header.statement
        self.certificate, self.sets = certificate, sets
        statement = header.statement
        self.start = start(statement, read_start(certificate.next(), statement))
        self.tracks = [Track(statement, name, self.start, header.memory) for name in statement.regions]
        self.extent = Extent(self.start.magnitude(), zeros(statement.inputs), zeros(len(statement.noise)))
        self.extent.missing = statement.plant.uncertain_outputs if statement.plant else frozenset()
        if statement.outliers:
            self.extent.missing = frozenset(range(len(statement.noise)))
        self.samples = 0
        self.loop: Supervision | None = None
        self.separation: Separation | None = None
        self._tested: list[Sample] = []  # the samples that a separation's tests are about
        self.previous: SamplePremises | None = None
        self.kept: list[SamplePremises] = []  # all steps so far, for witnesses; or none, if they are too many

    def step(self, record: Json, watch: Watch) -> None:
        """Take a sample, and check the records and the sets that follow it."""
        statement, k = self.statement, self.samples
        sample = read_sample(record, statement, k)
        watch(record)
        # An observer knows u(k) at step k only if D makes it part of the measurement.
        applied = self.previous.sample.u if self.previous else []
        direct = any(any(row[statement.n :]) for row in sample.plant.output)
        self.extent.widen([*applied, *sample.u[: statement.inputs]] if direct else applied, sample.y)
        current = premises_of(statement, sample)
        if self.previous:
            duration(self.previous, current)
        self.kept.append(current)
        if k >= MAX_WITNESS or k * statement.inputs * statement.rate >= MAX_KEPT:
            self.kept.clear()
        step = Moment(k, self.previous, current, self.kept, self.extent)
        premises = len(current.strips) + (len(self.start.facts) if k == 0 else 0)
        if self.loop and self.previous:
            require_count(
                self.previous.sample.u, statement.inputs * statement.rate, "the inputs of the step before"
            )
        if self.loop and self.loop.monitor.tripped:
            for track in self.tracks:
                if track.name == self.loop.monitor.selected and track.discarded_at is None:
                    track.discard(k, "monitor")
        if self.separation and k <= self.separation.steps:
            self._test(self.separation, sample)
        boxes: dict[str, list[Number]] = {}  # the largest |x_i| in each proved set
        for track in self.tracks:
            if not track.cells:
                continue
            claimed = read_step(self.certificate.next(), self.header, track.name, k, premises)
            if claimed is None:
                track.stop(k)
            else:
                track.advance(step, claimed, self._ended(statement.after.get(track.name), k))
            if claimed and not claimed.has_set:
                track.skip_set()
            elif track.cells:
                own = read_set(self.sets.next(), statement.n, track.name, k)
                track.take_set(k, own, sample.x)
                if self.loop and own.proved and track.rules.covers_plant:
                    boxes[track.name] = [
                        max(high, -low) for low, high in zip(own.lower, own.upper, strict=True)
                    ]
        if self.loop and (left := {t.name: boxes.get(t.name) for t in self.tracks if t.discarded_at is None}):
            if self.separation and k < self.separation.steps:
                self.loop.open_step(sample, left)
            else:
                self.loop.step(sample, left, read_loop_step(between := self.certificate.next(), statement))
                watch(between)
        self.previous, self.samples = current, k + 1

    def _test(self, separation: Separation, sample: Sample) -> None:
        """Require the separation's inputs, and at its last sample discard the regions that its tests rule out."""
        k = self.samples
        separation.require_inputs(k, sample)
        if self.previous:
            require_count(self.previous.sample.u, len(separation.inputs(k)), "the inputs of the step before")
        self._tested.append(sample)
        for name in separation.ruled_out(self._tested) if k == separation.steps else ():
            for track in self.tracks:
                if track.name == name and track.discarded_at is None:
                    track.discard(k, "separation")

    def _ended(self, name: str | None, k: int) -> bool:
        """Tell whether that region has been discarded before step k, by a model that covers the plant."""
        return name is not None and any(
            track.name == name
            and track.rules.covers_plant
            and track.discarded_at is not None
            and track.discarded_at < k
            for track in self.tracks
        )

    def conclude(self, track: Track, record: Json) -> Outcome:
        """Check a region's closing record."""
        closing = read_closing(record, self.header, track.name)
        return track.conclude(closing, self.extent, self.kept, self.samples)

    def close_loop(self, record: Json) -> None:
        """Check each region's controller, and start the supervisor."""
        statement = self.statement
        loop_plant(statement)  # if no controller could serve, say so, rather than fault one's shape
        designs, probe = read_supervisor(record, statement)
        guards = {
            name: guard(statement, box, own)
            for (name, box), own in zip(statement.regions.items(), designs, strict=True)
        }
        require(not (self.separation and probe), "a loop with a separation has no probe")
        self.loop = Supervision(statement, guards, probe, self.start.magnitude())

    def run(self, watch: Watch) -> Proved:
        """Check everything after the start record."""
        statement, certificate = self.statement, self.certificate
        record = certificate.next()
        if self.header.format > 2 and has(record, "separation"):
            self.separation, record = separation_from(record, certificate, statement, self.start, watch)
            require(self.separation.complete, "a separation lacks some of its pairs")
        if self.header.format > 1 and has_controllers(record):
            self.close_loop(record)
            watch(record)
            record = certificate.next()
        while is_sample(record):
            self.step(record, watch)
            record = certificate.next()
        if self.previous is None:
            raise Rejected("the certificate has no steps")
        self.extent.widen(self.previous.sample.u, [])
        outcomes = []
        for track in self.tracks:
            while self.header.format > 2 and looks_back(record):
                require(not self.loop, "a closed loop cannot look back")
                track.look_back(read_looking_back(record, statement, track.name), self.kept)
                record = certificate.next()
            outcomes.append(self.conclude(track, record))
            record = certificate.next()
        if has_controllers(record):
            require(self.header.format == 1, "the controllers must come before the samples")
            loop_plant(statement)  # if no controller could serve, say so, rather than fault one's shape
        require(
            not self.separation or all(outcome.covers_plant for outcome in outcomes),
            "a separation is about the plant itself, and not about an unverified model",
        )
        end = read_end(record, statement, self.samples)
        if end.fit:
            require(
                not self.loop and not self.separation,
                "a closed loop cannot be a fit, nor can a run with a separation",
            )
            fitting.holds(end.fit, outcomes)
        loop = self._closed_loop(end, outcomes)
        watch(record)
        certificate.end()
        self.sets.end()
        return Proved(
            statement, self.samples, end.whole_log, outcomes, self.extent, end.fit, loop, self.separation
        )

    def smoothed(self, lines: Lines) -> Counter[str]:
        """Check the smoothed sets, which come by steps and then by regions, and count each region's."""
        names, counts, last = list(self.statement.regions), Counter[str](), (-1, 0)
        while not lines.at_end():
            raw = lines.next()
            k, name = whole(raw["k"], 0, self.samples - 1, "k"), raw["region"]
            require(name in names and last < (k, names.index(name)), "a smoothed set is out of place")
            last = k, names.index(name)
            self.tracks[last[1]].confirm_smoothed(k, read_set(raw, self.statement.n, name, k))
            counts[name] += 1
        return counts

    def _closed_loop(self, end: End, outcomes: list[Outcome]) -> ClosedLoop | None:
        """Return what is proved of the controllers, if there are any. Format 1 has them in the last record."""
        statement, chosen = self.statement, selection({o.name: o.discarded_at for o in outcomes})
        if self.separation:
            chosen = chosen.closed_at(self.separation.steps, self.samples)
        if self.loop:
            guards, covered = self.loop.guards, all(o.covers_plant for o in outcomes)
            monitor = Monitored(
                limits=loop_limits(statement, guards, self.loop.probe) if covered else None,
                needs_constant=frozenset(name for name, own in guards.items() if own.needs_constant),
                envelope=self.loop.envelope,
            )
            return ClosedLoop({name: own.bounds for name, own in guards.items()}, chosen, monitor)
        if end.designs:
            pairs = zip(statement.regions.items(), end.designs, strict=True)
            return ClosedLoop(
                {name: certified(statement, box, own) for (name, box), own in pairs}, chosen, None
            )
        return None


def _replay(folder: Path, prefix: str, watch: Watch, opened: Opener = _opened) -> Proved:
    with (
        located(f"{prefix}certificate.jsonl") as place,
        opened(folder / f"{prefix}certificate.jsonl") as certificate_file,
        opened(folder / f"{prefix}sets.jsonl") as sets_file,
    ):
        certificate = Lines(certificate_file, place)
        record = certificate.next()
        run = _Pass(read_header(record), certificate, Lines(sets_file, place))
        watch(record["statement"])
        proved = run.run(watch)
        if not prefix and (folder / SMOOTHED).exists():
            with (folder / SMOOTHED).open("rb") as file:
                counts = run.smoothed(Lines(file, place))
            proved = replace(
                proved, outcomes=[replace(own, smoothed=counts[own.name]) for own in proved.outcomes]
            )
        return proved


def _below(folder: Path, result: Proved, fit: Fit) -> None:
    """Check a fit's second certificate, whose samples must be the first ones of the main certificate."""
    with located("certificate.jsonl") as place, (folder / "certificate.jsonl").open("rb") as file:
        main = Lines(file, place)

        def same_sample(record: Json) -> None:
            # A monitor's discard rests on measurements between the samples, and on hypotheses of its own.
            require(not has_controllers(record), "the second certificate is a closed loop")
            if is_sample(record):
                while not is_sample(own := main.next()):
                    pass
                require(own == record, "the second certificate is about other samples")

        below = _replay(folder, BELOW, same_sample)
    with located(f"{BELOW}certificate.jsonl"):
        fitting.fails(fit, result.statement, below.statement, below.outcomes)


def prove(folder: Path, watch: Watch = lambda _: None, opened: Opener = _opened) -> Proved:
    """Check the certificate and the sets. `watch` is shown what is assumed."""
    proved = _replay(folder, "", watch, opened)
    if proved.fit and proved.fit.fails is not None:
        _below(folder, proved, proved.fit)
    return proved


def replay(folder: Path) -> Findings:
    """Check the certificate and the sets, and return the findings as JSON."""
    return findings(prove(folder))


def confirmed(folder: Path, proved: Proved | Separated) -> Findings:
    """Require that the folder's summary says no more than what is proved, and return that as JSON."""
    if isinstance(proved, Separated):
        confirm_separation(folder / "summary.json", found := proved.findings())
    else:
        confirm_summary(folder / "summary.json", found := findings(proved))
    return found


def check(folder: Path, watch: Watch = lambda _: None) -> Findings:
    """Check a whole output folder, and return the findings as JSON."""
    return confirmed(
        folder, prove_separation(folder, watch) if is_separation(folder) else prove(folder, watch)
    )
