"""What works with what.

The refusals, the notices of a weaker result, and docs/reference/compatibility.md come from this table.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

from exact.base.errors import InputError
from exact.model.problem import ProblemData
from exact.model.shape import uncertain


class Use(Enum):
    """A command or an option."""

    RATIONAL_ENGINE = "the exact or sandwich engine"
    ORTHANTS = 'the method "split" or "printed"'
    FIXED_ENLARGEMENT = "a fixed enlargement"
    FIRST_ORDER = '"first-order" sampling'
    LOOKING_BACK = "narrowing constant parameters"
    SMOOTHING = "smoothing"
    CROSSCHECK = "a cross-check"
    AUDIT = "an audit"
    SWEEP = "a sweep"
    SEPARATION = "a separation"
    CLOSED_LOOP = "a closed loop"


class Feature(NamedTuple):
    """Something that a problem may have, or an `option` with which it may be run."""

    name: str
    present: Callable[[ProblemData], object]
    option: Use | None = None


def _has_D_or_offset(problem: ProblemData) -> bool:
    in_outputs = any(any(row[problem.n :]) for row in problem.plant.outputs[0])
    return in_outputs or any(offset for term in problem.plant.terms for *_, offset in term)


OUTLIERS = Feature("outliers", lambda problem: problem.outliers)
FAULTS = Feature("a region with after", lambda problem: any(region.after for region in problem.regions))
CONSTANT = Feature(
    "constant parameters",
    lambda problem: problem.constant_parameters and any(uncertain(region.box) for region in problem.regions),
)
UNCERTAIN_OUTPUTS = Feature("a parameter in its outputs", lambda problem: problem.uncertain_outputs)
SIGNALS = Feature("signals in its entries", lambda problem: problem.varying)
ROW_BOUNDS = Feature("signals in its bounds", lambda problem: problem.signal_bounds)
DELAY = Feature("a delay", lambda problem: problem.columns.delay)
WRAP = Feature("a column that wraps", lambda problem: problem.columns.wrap)
IRREGULAR = Feature('sample_time = "log"', lambda problem: problem.irregular)
FREE = Feature(
    "a free disturbance", lambda problem: problem.sampling and problem.sampling.disturbance == "free"
)
CONSTRAINTS = Feature("constraints", lambda problem: problem.constraints)
NO_INPUT = Feature("no input", lambda problem: not problem.inputs)
ONE_REGION = Feature("only one region", lambda problem: len(problem.regions) < 2)
OFF_CENTRE = Feature(
    "bounds that are not centred on zero",
    lambda problem: any(problem.centres.disturbance + problem.centres.noise),
)
D_OR_OFFSET = Feature("D or an offset", _has_D_or_offset)
NO_BOUNDS = Feature("no bound above 0", lambda problem: not any(problem.disturbance + problem.noise))
WITH_FIXED_ENLARGEMENT, WITH_FIRST_ORDER = (
    Feature(use.value, lambda _: True, use) for use in (Use.FIXED_ENLARGEMENT, Use.FIRST_ORDER)
)


class Limit(NamedTuple):
    """A use either refuses a feature, or takes it and gives less."""

    use: Use
    feature: Feature
    refused: bool
    why: str


def _refused(use: Use, why: str, *features: Feature) -> list[Limit]:
    return [Limit(use, feature, True, why) for feature in features]


def _weaker(use: Use, why: str, *features: Feature) -> list[Limit]:
    return [Limit(use, feature, False, why) for feature in features]


_CASES = (OUTLIERS, FAULTS)
_NO_MERGING = 'it cannot merge cases; outliers and faults need the rigorous enlargement and the method "hull"'
_UNION = "the possible states are a union of exponentially many polytopes, so ground truth merges some"
_CURVED = "the possible states have a curved boundary, so ground truth is an outer set"
_TURNED = "if it turns a row of C, the states that fit a measurement are not convex, so ground truth is an outer set"
_NO_RATIO = "; the ratio of widths is only a lower bound"
_TOUCHING = "; a sound set with very little room may be undecided"
_AS_IT_IS = "it works on the plant and not on a log; write a delay as further states, and leave out wrap"
_ABOUT_ZERO = "its gains are measured about zero; write the plant about its operating point"

LIMITS = [
    *_weaker(
        Use.RATIONAL_ENGINE,
        "the possible states are a union of exponentially many polytopes, so a set is only an outer one",
        *_CASES,
    ),
    *_weaker(
        Use.RATIONAL_ENGINE,
        "a set is only an outer one, if the parameter turns a row of C",
        UNCERTAIN_OUTPUTS,
    ),
    *_weaker(
        Use.RATIONAL_ENGINE,
        "each set is the box around the cells, in each of which they count as varying",
        CONSTANT,
    ),
    *_refused(Use.ORTHANTS, _NO_MERGING, *_CASES),
    *_refused(Use.FIXED_ENLARGEMENT, _NO_MERGING, *_CASES),
    *_refused(Use.FIXED_ENLARGEMENT, "such a plant needs the rigorous one", UNCERTAIN_OUTPUTS),
    *_refused(Use.FIRST_ORDER, "its formula needs a fixed sample_time", IRREGULAR),
    *_weaker(
        Use.LOOKING_BACK,
        "the ranges are the observer's own, and do not look back over the log",
        WITH_FIXED_ENLARGEMENT,
        WITH_FIRST_ORDER,
    ),
    *_refused(
        Use.SMOOTHING,
        "it starts from the observer's boxes, which may then be unproved",
        WITH_FIXED_ENLARGEMENT,
    ),
    *_weaker(
        Use.SMOOTHING,
        "each bound must hold whichever samples are outliers, so the boxes may be wider than they need be",
        OUTLIERS,
    ),
    *_weaker(
        Use.SMOOTHING, "up to its latest onset, a fault's smoothed boxes are only its causal ones", FAULTS
    ),
    *_weaker(Use.SMOOTHING, "the smoothed boxes are only the causal ones", WITH_FIRST_ORDER),
    *_weaker(Use.CROSSCHECK, _UNION + _NO_RATIO, *_CASES),
    *_weaker(Use.CROSSCHECK, _CURVED + _NO_RATIO, CONSTANT),
    *_weaker(Use.CROSSCHECK, _TURNED + _NO_RATIO, UNCERTAIN_OUTPUTS),
    *_weaker(Use.AUDIT, _UNION + _TOUCHING, *_CASES),
    *_weaker(Use.AUDIT, _CURVED + _TOUCHING, CONSTANT),
    *_weaker(Use.AUDIT, _TURNED + _TOUCHING, UNCERTAIN_OUTPUTS),
    *_refused(Use.SWEEP, "it needs a fixed sample_time, as there is no log to give the times", IRREGULAR),
    *_refused(
        Use.SWEEP, "it needs a plant with no signals, as there is no log to give them", SIGNALS, ROW_BOUNDS
    ),
    *_refused(Use.SEPARATION, "it needs an input, and two regions to tell apart", NO_INPUT, ONE_REGION),
    *_refused(
        Use.SEPARATION, "there is no log to give the times or the signals", IRREGULAR, SIGNALS, ROW_BOUNDS
    ),
    *_refused(Use.SEPARATION, _AS_IT_IS, DELAY, WRAP),
    *_refused(Use.SEPARATION, "a test weighs all the samples, and one outlier can turn it", OUTLIERS),
    *_refused(
        Use.SEPARATION,
        "a fault that is still to come fits every healthy log; leave out after, to ask whether it has set in already",
        FAULTS,
    ),
    *_refused(Use.CLOSED_LOOP, "it needs a plant with an input", NO_INPUT),
    *_refused(Use.CLOSED_LOOP, "its controllers are designed for one plant, with no signals", SIGNALS),
    *_refused(Use.CLOSED_LOOP, "one of any size passes through the controller to the plant", OUTLIERS),
    *_refused(Use.CLOSED_LOOP, "its gains are measured from bounds that hold for all time", ROW_BOUNDS),
    *_refused(Use.CLOSED_LOOP, _AS_IT_IS, DELAY, WRAP),
    *_refused(Use.CLOSED_LOOP, "its proofs need a plant that stays in one region", FAULTS),
    *_refused(Use.CLOSED_LOOP, "its controllers are designed for one fixed sample_time", IRREGULAR),
    *_refused(
        Use.CLOSED_LOOP,
        "its proofs weigh the output C x, so it needs C and D with no parameter",
        UNCERTAIN_OUTPUTS,
    ),
    *_refused(Use.CLOSED_LOOP, _ABOUT_ZERO, OFF_CENTRE),
    *_refused(Use.CLOSED_LOOP, f"it needs D = 0 and no offset, as {_ABOUT_ZERO}", D_OR_OFFSET),
    *_refused(
        Use.CLOSED_LOOP,
        "its gain is measured from the disturbance and noise, so one bound must be above 0",
        NO_BOUNDS,
    ),
    *_weaker(Use.CLOSED_LOOP, "only stability is proved: the gains are for a disturbance that is held", FREE),
    *_weaker(
        Use.CLOSED_LOOP, "no theorem is established, since nothing makes the loop keep to them", CONSTRAINTS
    ),
]


def admit(problem: ProblemData, *uses: Use, options: Sequence[Use] = ()) -> list[str]:
    """Refuse a problem that one of the uses cannot take with these options. Else return a notice for each shortfall."""
    met = [
        limit
        for limit in LIMITS
        if limit.use in uses and limit.feature.option in (None, *options) and limit.feature.present(problem)
    ]
    for use, feature, refused, why in met:
        if refused:
            raise InputError(f"{use.value} cannot take a problem with {feature.name}: {why}")
    return [f"For {use.value} and {feature.name}: {why}." for use, feature, _, why in met]
