"""A finished design, and the file that holds it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certificates import writer
from certificates.checker.base.statement import Statement
from certificates.checker.findings.claims import Conclusions, StableLoop
from certificates.checker.findings.loop import theorem_findings
from certificates.checker.findings.proved import design_conclusions
from certificates.checker.folder import Rejected
from certificates.checker.loop.monitor import Guard, guard
from certificates.checker.read.control import read_design
from certificates.closed_loop import quarters
from certificates.replay import checker_opening
from exact.base.errors import InputError, place
from exact.base.rational import nearest, rational
from svocert._base.digits import above
from svocert._files.base.output import new_file
from svocert._files.base.text import PathName, document, reading
from svocert._files.design_record import DesignedRegion, DesignRecord
from svocert._files.toml import read_toml
from svocert._model.compatibility import Use, admit
from svocert._model.problem import Problem
from svocert._model.problem_file import problem_from
from svocert._present.text.blocks import Block, Text, Topic
from svocert._present.text.layout import terminal
from svocert._present.text.loop_text import design_answer
from svocert._present.text.markup import notebook

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Design:
    """Controllers for the regions of `problem`. `summary` is the content of a design file."""

    problem: Problem
    summary: dict[str, Any] = field(repr=False)

    @cached_property
    def _record(self) -> DesignRecord:
        return DesignRecord.read(self.summary)

    @property
    def _statement(self) -> Statement:
        return checker_opening(self.problem._data).statement

    @property
    def controllers(self) -> dict[str, tuple[Any, Any, Any, Any]]:
        """For each region, (A, B, C, D) at the input rate: c(k+1) = A c + B y, and u = C c + D y."""
        inputs = self.problem._data.inputs
        return {
            region.name: quarters(np.array(region.controller), order=len(region.controller) - inputs)
            for region in self._record.regions
        }

    @property
    def gains(self) -> dict[str, float | None]:
        """For each region, the proved L2 gain for constant parameters; None if its controller is refused."""
        proved = {name: own.bounds.constant.gain for name, own in self._guards.items()}
        return {region.name: proved.get(region.name) for region in self._record.regions}

    @cached_property
    def _guards(self) -> dict[str, Guard]:
        """What the checker finds for each controller that has a proof."""
        statement = self._statement
        return {
            region.name: guard(
                statement,
                statement.regions[region.name],
                read_design(region.proof, statement),
                between_samples=False,
            )
            for region in self._record.regions
            if region.proof
        }

    def _conclusions(self, probe: Any = None) -> Conclusions:
        size = Fraction(probe_size(self.problem._loop.probe if probe is None else probe))
        return design_conclusions(self._statement, self._guards, size)

    def theorems(self, probe: Any = None) -> dict[str, Any]:
        """Return `theorems` and, if Theorems 1 and 3 are proved, `loop_limits`, as a run's summary has them.

        `probe` is by default the problem's.
        """
        stable = self._conclusions(probe).first(StableLoop)
        return theorem_findings(stable.limits if stable else None)

    @property
    def exit_status(self) -> int:
        """0 if every controller is proved, 1 if one is unstable somewhere, else 3."""
        regions = self._record.regions
        if any(region.unstable_at is not None for region in regions):
            return 1
        return 0 if all(region.proof for region in regions) else 3

    def save(self, path: PathName) -> None:
        """Write the design file."""
        with new_file(Path(path)) as file:
            file.write(writer.encode(self.summary) + "\n")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the gains of the FNARC, the GNARC and the LNARCs against the parameter."""
        from svocert._present.plots import performance

        if not self._record.curves:
            raise InputError("this design has no curves: they need one parameter, and curves=True")
        return performance(self._record.curves, self._record.regions, ax)

    def __repr__(self) -> str:
        gains = (
            f"{name} {'refused' if gain is None else f'gain {above(gain)}'}"
            for name, gain in self.gains.items()
        )
        return f"<Design: {', '.join(gains)}>"

    def _blocks(self) -> Iterator[Block]:
        yield from design_answer(self._conclusions(), self._statement, self._record.regions)
        yield Text(Topic.CLOSED_LOOP, admit(self.problem._data, Use.CLOSED_LOOP))

    def _text(self) -> str:
        return terminal(self._blocks())

    def _repr_html_(self) -> str:
        return notebook("Controllers", self._blocks())


def probe_size(probe: Any) -> float:
    """Read the size of the probing input."""
    with place("probe"):
        size = abs(nearest(rational(probe)))
        if not size < 1e50:
            raise InputError("must be below 1e50")
    return size


def load_design(path: PathName) -> Design:
    """Read a design file, or the design.json in a folder, and check its proofs."""
    with reading(Path(path) / "design.json" if Path(path).is_dir() else path) as file:
        try:
            summary = json.loads(document(file))
            record = DesignRecord.read(summary)
            problem = problem_from(read_toml(record.problem))
            for name, region in zip(problem.regions, record.regions, strict=True):
                _check_region(problem, name, region)
            design = Design(problem, summary)
            design.theorems()  # The checker goes through each proof.
        except InputError:
            raise
        except Rejected as error:
            raise InputError(f"holds an invalid proof: {error}") from None
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
            raise InputError(f"is not a design file ({type(error).__name__}: {error})") from None
    return design


def _check_region(problem: Problem, name: str, entry: DesignedRegion) -> None:
    """Raise unless the entry is that region's and its proof, if any, is about its controller and weights."""
    mismatch = f"region {name!r}: its name or its controller is not that of its proof"
    if entry.name != name:
        raise InputError(mismatch)
    proof = entry.proof
    if not proof:
        return
    if proof["controller"] != entry.controller:
        raise InputError(mismatch)
    if proof["weights"] != problem._design.weights.tolist():
        raise InputError(f"region {name!r}: its proof is for other weights")
