"""What a certificate can prove, as values: what is claimed, of which region, under which hypotheses."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, TypeVar

from ..base.matrices import Matrix
from ..base.records import Epsilon, Stage
from ..loop.control import Switch
from ..loop.monitor import LoopLimits
from ..rules.audit import Judged
from .hypotheses import Hypothesis


@dataclass(frozen=True)
class Finding:
    """Something that the checker reports of a region; or of the whole run, if that is None."""

    region: str | None


@dataclass(frozen=True)
class Claim(Finding):
    """A finding that is proved, if all its hypotheses hold."""

    hypotheses: tuple[Hypothesis, ...]


# The observers


@dataclass(frozen=True)
class Discarded(Claim):
    """No trajectory in the region fits the samples up to step k."""

    k: int
    by: Literal["monitor", "separation"] | None  # if it is not by its observer


@dataclass(frozen=True)
class Explained(Claim):
    """Some trajectory in the region fits the samples. Nothing is said of measurements between them."""


@dataclass(frozen=True)
class Contained(Claim):
    """The state is in each of the region's proved sets. The last one is at step k, and has this box."""

    k: int
    lower: list[Fraction]
    upper: list[Fraction]


@dataclass(frozen=True)
class Smoothed(Claim):
    """At the step of each of so many smoothed sets, the state is in that set. They rest on all the samples."""

    count: int


@dataclass(frozen=True)
class ParameterRange(Claim):
    """A constant parameter lies in this range; for a fault, from its onset on."""

    name: str
    low: Fraction
    high: Fraction
    reached: tuple[Fraction, Fraction] | None
    """Its least and its largest value in a witness. Each fits the samples; nothing is said of those between."""
    from_onset: bool = False


@dataclass(frozen=True)
class KnownOutliers(Claim):
    """These samples break the noise bounds."""

    steps: list[int]


@dataclass(frozen=True)
class Onset(Claim):
    """The fault set in no sooner than sample `first`, if that is known, and no later than sample `last`."""

    first: int | None
    last: int


@dataclass(frozen=True)
class TrueStates(Claim):
    """So many of the log's true states are inside their sets; the first that is not is at `lost_at`."""

    inside: int
    lost_at: int | None


@dataclass(frozen=True)
class BoundedStates(Claim):
    """Proposition 1: |x| ≤ bounds at every sample, however long the log. This run's sets are within them too."""

    bounds: list[float]
    uses_outputs: bool


@dataclass(frozen=True)
class PrintedCondition(Claim):
    """Whether the paper's ε* < 1 − ‖A‖∞ holds, for the ε* that the engine reports."""

    holds: bool
    epsilon: float
    norm_A: float


@dataclass(frozen=True)
class Factors(Claim):
    """With `holds` times some bounds the region is explained; with `fails` times them, every region is discarded."""

    noise: bool
    disturbance: bool
    holds: Fraction
    fails: Fraction | None


# Audits


@dataclass(frozen=True)
class Verdicts(Claim):
    """The verdicts on another program's sets, each of which was first enlarged by so much."""

    sets: list[Judged]
    enlargement: Epsilon


@dataclass(frozen=True)
class LostTrajectory(Claim):
    """The witness against the region's first unsound set."""

    k: int
    stage: Stage
    x0: list[Fraction]
    p: Matrix
    d: Matrix
    outliers: list[int]
    onset: int | None
    early: Fraction | None


# Separations


@dataclass(frozen=True)
class Separates(Claim):
    """Under inputs with this peak, samples 0 to `steps` fit no other region than the plant's, as the tests show.

    The outputs keep to their bounds at those samples, whatever the margin is.
    """

    steps: int
    peak: Fraction
    largest_outputs: list[float]


@dataclass(frozen=True)
class Inseparable(Claim):
    """Some samples 0 to `steps` fit both this region and the `other`, with these parameters."""

    other: str
    steps: int
    for_any_input: bool
    parameters: list[Matrix]


# The closed loop


@dataclass(frozen=True)
class ControllerBounds(Claim):
    """The region's own loop, in exact arithmetic and without a probe, is stable, and has this L2 gain and these peaks."""

    varying: bool
    gain: float
    peaks: list[float]
    peaks_between_samples: list[float] | None


@dataclass(frozen=True)
class Switching(Claim):
    """The supervisor made these switches, and ends with the controller of `selected`."""

    switches: list[Switch]
    selected: str | None


@dataclass(frozen=True)
class StableLoop(Claim):
    """Theorems 1 and 3: the switching ends, y and u stay bounded, and they end within these limits."""

    limits: LoopLimits


@dataclass(frozen=True)
class Identified(Claim):
    """Theorem 2, for a run: from step `since` only this region is left, and its loop has this L2 gain."""

    since: int
    gain: float


@dataclass(frozen=True)
class WillIdentify(Claim):
    """Theorem 2: from step `since` only the plant's own region is left, and its loop has at most this L2 gain."""

    since: int
    gain: float


# What is left unproved


@dataclass(frozen=True)
class Stopped(Finding):
    """The region's observer gave up at step k."""

    k: int


@dataclass(frozen=True)
class SetsLeftOut(Finding):
    """So many of the region's steps have no set."""

    count: int


@dataclass(frozen=True)
class UnprovedSets(Finding):
    """So many of the region's sets are marked as unproved, the first at step `first`."""

    count: int
    first: int


@dataclass(frozen=True)
class IdealRadius(Finding):
    """A certificate of format 1 bounds an ideal update, and not the later sets of the observer that ran."""


_Kind = TypeVar("_Kind", bound=Finding)


@dataclass(frozen=True)
class Conclusions:
    """Some findings, and the hypotheses that are stated once for them. A claim may have others of its own."""

    hypotheses: tuple[Hypothesis, ...]
    findings: Sequence[Finding]

    @cached_property
    def _by_region(self) -> dict[str | None, list[Finding]]:
        index: dict[str | None, list[Finding]] = {}
        for finding in self.findings:
            index.setdefault(finding.region, []).append(finding)
        return index

    def every(self, kind: type[_Kind], region: str | None = None) -> list[_Kind]:
        """Return the findings of a kind; only those about a region, if one is named."""
        among = self.findings if region is None else self._by_region.get(region, [])
        return [finding for finding in among if isinstance(finding, kind)]

    def first(self, kind: type[_Kind], region: str | None = None) -> _Kind | None:
        """Return the first such finding, if there is one."""
        return next(iter(self.every(kind, region)), None)

    def further(self, claim: Claim) -> list[Hypothesis]:
        """Return the hypotheses that a claim has beyond the shared ones."""
        return [hypothesis for hypothesis in claim.hypotheses if hypothesis not in self.hypotheses]
