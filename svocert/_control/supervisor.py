"""The supervisor: controllers at the input rate, and the observer bank that chooses among them."""

import random
from fractions import Fraction
from operator import neg
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from certificates.checker.findings.proved import Proved
from certificates.checker.loop.monitor import Monitor
from certificates.records import InputSamplesRecord, SupervisorRecord
from certificates.replay import checker_opening
from exact.base.deadline import until
from exact.base.errors import InputError, LimitReached, place
from exact.base.rational import ONE, ZERO, Q, Vector, fraction, nearest, rational
from exact.model.facts import Step
from exact.model.problem import ProblemData, Sample
from svocert._bank.region import INTERRUPTED, RegionObserver
from svocert._bank.settings import Settings
from svocert._base.values import count, instance, vector
from svocert._control.design_file import Design, probe_size
from svocert._files.base.output import LOOP, result_folder
from svocert._files.base.text import PathName
from svocert._files.notes import LoopNotes, RunNotes
from svocert._files.summary import Summary
from svocert._model.log import Log
from svocert._observe.results import RunResult
from svocert._observe.run import Plan, write_run
from svocert._present.text.guarantees import guarantees
from svocert._verify.separation import StoredSeparation, stored_separation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AllDiscarded(RuntimeError):
    """Every region is discarded, so there is no controller left to choose."""


def _applicable(source: Any, problem: ProblemData, probe: float) -> StoredSeparation:
    separation = stored_separation(source, problem)
    if probe:
        raise InputError("probe: a loop that starts with a separating input has none")
    if any(float(v) != v for u in separation.checked.experiment.u for v in u):
        raise InputError(
            "separation: a supervisor returns doubles, so its inputs must be some, as 0.125 is and 0.1 is not"
        )
    return separation


class Supervisor:
    """MMAC-SVO for your own loop: call `step` once for each input sample.

    It starts with the first region's controller. When its observer or the monitor discards that region,
    it moves to the next that
    survives, whose state starts at zero. While more than one region is left, ± `probe` is added to each
    input, with a seeded sign that changes at random at each observer sample. With `record`, the samples
    are kept for `save`. `effort` and `method` are as for `run`.

    With a `separation`, the folder or the result of `separate`, it applies that input first and with no controller. The
    separation's tests then discard regions, and there is no probe.
    """

    def __init__(
        self,
        design: Design,
        *,
        probe: Any = 0,
        seed: int = 0,
        effort: float = 1.0,
        method: str = "auto",
        record: bool = True,
        separation: Any = None,
    ) -> None:
        regions = instance(design, Design, "design")._record.regions
        if refused := next((region for region in regions if not region.proof), None):
            raise InputError(f"the controller of region {refused.name!r} is refused: {refused.refused}")
        self._design = design
        self._problem = design.problem._data
        self._settings = Settings.read(effort=effort, method=method)
        self._bank = {
            r.name: RegionObserver(self._problem, r, self._settings, prove=False)
            for r in self._problem.regions
        }
        self._controllers = {region.name: np.array(region.controller) for region in regions}
        self._amplitude = probe_size(probe)
        self._separation = (
            None if separation is None else _applicable(separation, self._problem, self._amplitude)
        )
        self._open_steps = self._separation.checked.steps if self._separation else 0
        self._tested: list[Sample] = []
        self._monitor = Monitor(design._guards, checker_opening(self._problem).start.magnitude())
        self._monitored: dict[str, int] = {}
        self._loop: list[InputSamplesRecord | None] = []
        self._random = random.Random(count(seed, 0, 2**64, "seed"))
        self._probe = np.zeros(self._problem.inputs)
        self._rows: list[Sample] | None = [] if record else None
        self._inputs: list[Any] = []
        self._stopped: set[str] = set()
        self._count, self._busy = 0, False
        self._state: NDArray[Any] = np.zeros(0)

    @property
    def surviving(self) -> tuple[str, ...]:
        """The regions that are not discarded."""
        return tuple(self._bank)

    @property
    def stopped(self) -> tuple[str, ...]:
        """The surviving regions whose observers outgrew their range; only the monitor can still discard these."""
        return tuple(name for name in self._bank if name in self._stopped)

    @property
    def selected(self) -> str | None:
        """The region whose controller is in the loop; None if all are discarded, or a separating input is still applied."""
        return (
            next(iter(self._bank), None)
            if self._count > self._open_steps * self._problem.rate or not self._separation
            else None
        )

    def step(self, y: Any) -> NDArray[np.float64]:
        """Take the measurement y, and return the input to hold until the next call."""
        return self._step(y, None)

    def _step(self, y: Any, x: Any) -> NDArray[np.float64]:
        problem = self._problem
        with place("y"):
            outputs = vector(y, len(problem.noise), "output", rational)
        if self._busy:
            raise LimitReached(INTERRUPTED)
        self._busy = True
        if self._bank and self._count % problem.rate == 0:
            self._observe(outputs)
            if not self._bank and self._rows is not None:
                self._rows.append(Sample((ZERO,) * problem.inputs, outputs, x))
        if not self._bank:
            self._busy = False
            raise AllDiscarded(f"every region is discarded at step {self._count // problem.rate}")
        k, i = divmod(self._count, problem.rate)
        if self._separation and k < self._open_steps:
            u = np.array(
                list(map(float, self._separation.checked.inputs(k)[i * problem.inputs :][: problem.inputs]))
            )
        else:
            u = self._controlled(next(iter(self._bank)), outputs)
        applied = tuple(map(rational, u.tolist()))
        self._monitor.watch(list(map(fraction, outputs)), list(map(fraction, applied)))
        if self._rows is not None:
            self._rows.append(Sample(applied, outputs, x))
            if record := self._loop[-1]:
                record.controller.append(self._state.tolist())
                record.between += [outputs] if self._inputs else []
        self._inputs += applied
        self._count += 1
        self._busy = False
        return np.asarray(u)

    def _controlled(self, selected: str, outputs: Vector) -> NDArray[np.float64]:
        M = self._controllers[selected]
        order = len(M) - self._problem.inputs
        both = M @ [*self._state, *map(nearest, outputs)]
        if not np.isfinite(both).all():
            raise LimitReached(f"the controller of {selected!r} has outgrown the range of doubles")
        self._state = both[:order]
        return np.asarray(both[order:] + self._probe)

    def _test(self, separation: StoredSeparation, k: int, outputs: Vector) -> None:
        """Take a sample of the separating input. At the last, discard the regions that the tests rule out."""
        self._tested.append(Sample(tuple(map(rational, separation.checked.inputs(k))), outputs))
        if k == self._open_steps:
            for name in separation.ruled_out(self._problem, self._tested) & self._bank.keys():
                self._monitored[name] = k
                del self._bank[name]

    def _observe(self, outputs: Vector) -> None:
        """At an observer sample: discard regions, select the first that is left, and draw the probe."""
        problem, k = self._problem, self._count // self._problem.rate
        if self._separation and k <= self._open_steps:
            self._test(self._separation, k, outputs)
        if self._monitor.tripped and (suspect := self.selected) is not None:
            self._monitored[suspect] = k
            del self._bank[suspect]
        previous = Sample(tuple(self._inputs), ()) if self._count else None
        steps = {name: self._advance(name, previous, Sample((), outputs)) for name in self._bank}
        boxes = {
            name: list(map(max, step.upper, map(neg, step.lower))) if step else None
            for name, step in steps.items()
            if not (step and step.empty)
        }
        self._bank = {name: self._bank[name] for name in boxes}
        size = self._amplitude * (len(boxes) > 1)
        signs = [1 if self._random.random() < 0.5 else -1 for _ in range(problem.inputs)]
        self._inputs, self._probe = [], np.array(signs) * size
        if k < self._open_steps:
            self._monitor.observe(boxes)
        elif boxes and self._monitor.select(boxes, Fraction(size)):
            self._state = np.zeros(len(self._controllers[next(iter(boxes))]) - problem.inputs)
        if boxes and self._rows is not None:
            self._loop.append(
                InputSamplesRecord([], [], self._probe.tolist()) if k >= self._open_steps else None
            )

    def _advance(self, name: str, previous: Sample | None, sample: Sample) -> Step | None:
        """Return a region's next set. An observer that outgrows its range stops, and leaves its region to the monitor."""
        try:
            return None if name in self._stopped else self._bank[name].step(previous, sample).step
        except LimitReached:
            self._stopped.add(name)
            return None

    def __repr__(self) -> str:
        return f"<Supervisor: selected {self.selected}, surviving {', '.join(self.surviving) or 'none'}>"

    def save(self, out: PathName | None = None, *, force: bool = False) -> "LoopResult":
        """Write the log so far, the sets, and a certificate for each switch and controller; then check it."""
        return self._save(out, force, None)

    def _save(
        self, out: PathName | None, force: bool, true: dict[str, Q] | None, finished: bool = True
    ) -> "LoopResult":
        if self._rows is None:
            raise InputError("save: create the supervisor with record=True")
        log = Log._of(self._problem, list(self._rows).__iter__)

        def write(folder: Path) -> Summary[RunNotes]:
            proofs = [region.proof for region in self._design._record.regions]
            loop: list[SupervisorRecord | InputSamplesRecord | None] = [
                SupervisorRecord(proofs, self._amplitude),
                *self._loop,
            ]
            # A witness would pass over the measurements between the observer's samples, which the monitor reads.
            plan = Plan(
                self._settings,
                witness=self._problem.rate == 1,
                loop=loop,
                monitored=self._monitored,
                separation=self._separation.records if self._separation else (),
            )
            # The proofs must get as far as the observers did, or the monitor's bounds would differ.
            with until(None):
                summary = write_run(folder, self._problem, log, plan)
            log.save(folder / "log.csv")
            self._design.problem.save(folder / "problem.toml")
            self._design.save(folder / "design.json")
            summary.notes.loop = notes = self._notes(true)
            if isinstance(summary.check, Proved):
                notes.guarantees = list(guarantees(summary.check, notes.in_no_region))
            summary.notes.time_limit_reached |= not finished
            return summary

        return result_folder(out, force, write, LoopResult._of, LOOP)

    def _notes(self, true: dict[str, Q] | None) -> LoopNotes:
        """Return a closed loop's own notes; `true` holds the parameters, if a simulation knows them."""
        in_no_region = true is not None and not any(
            all(low <= v <= high for v, (low, high) in zip(true.values(), region.box, strict=True))
            for region in self._problem.regions
        )
        written = None if true is None else {name: str(value) for name, value in true.items()}
        return LoopNotes(nearest(self._problem.sample_time or ONE), self._amplitude, written, in_no_region)


class LoopResult(RunResult):
    """A closed-loop run. Its folder also holds log.csv, problem.toml and design.json."""

    @property
    def selected(self) -> str | None:
        """The region whose controller is in the loop at the end."""
        return self.summary.get("selected")

    @property
    def switches(self) -> list[dict[str, Any]]:
        """Each switch: the observer step `k`, and the regions `from` and `to`."""
        return list(self.summary.get("switches", []))

    def _brief(self) -> list[str]:
        return [f"selected {self.selected}", *super()._brief()]

    def plot_loop(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the measured outputs over time, with each switch marked."""
        from svocert._present.plots import closed_loop

        return closed_loop(self.folder, self.summary, ax)
