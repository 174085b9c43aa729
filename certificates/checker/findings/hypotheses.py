"""Every hypothesis that a claim can rest on. Each is worded here and nowhere else, in full and in brief."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from ..base.statement import Statement
from ..stability.boundedness import Extent

_SHOWN = 8


class Grammar(Enum):
    """How a hypothesis's brief wording fits into a sentence."""

    HOLDS = auto()  # "if the … holds"
    HELD = auto()  # "with the … held between the samples"
    USUAL = auto()  # a clause that every run has
    CLAUSE = auto()
    SENTENCE = auto()


class Hypothesis(NamedTuple):
    """Something that is assumed, and not checked."""

    words: str
    brief: str
    grammar: Grammar = Grammar.CLAUSE


def _clause(words: str) -> Hypothesis:
    return Hypothesis(words, words)


CONSTANT = _clause("the parameters never change")
IN_SOME_REGION = _clause("the plant is in some region")
CHANGING_AT_INPUT_SAMPLES = _clause("the parameters change only at the input samples")
HELD_OVER_INPUT_SAMPLES = _clause("the disturbance is held over each input sample")
UNVERIFIED_MODEL = Hypothesis(
    "the plant moves as the certificate's unverified sampled model does, which is NOT the continuous plant",
    "With first-order sampling this does NOT cover the continuous plant; only that sampled model is meant.",
    Grammar.SENTENCE,
)


def of_a_run(
    statement: Statement, samples: int, covers_plant: bool, closed_loop: bool = False
) -> tuple[Hypothesis, ...]:
    """Return what makes a trajectory admissible."""
    return (
        _model(statement) if covers_plant else UNVERIFIED_MODEL,
        *_start_and_constraints(statement),
        *_bounds(statement, closed_loop),
        *_inputs(statement),
        *_parameters(statement),
        *_reading(statement),
        *_timing(statement, samples),
    )


def of_the_theorems(constant_in: Sequence[str]) -> tuple[Hypothesis, ...]:
    """Return what Theorems 1 and 3 assume. The controllers of some regions are proved only for constant parameters."""
    always = (
        IN_SOME_REGION,
        _clause("x(0), the noise and the disturbance keep to the problem's bounds"),
        _clause("the disturbance and the parameters are held from one observer sample to the next"),
    )
    if not constant_in:
        return always
    return *always, _clause(f"it has constant parameters if it is in {', '.join(constant_in)}")


def of_the_margin(margin: Mapping[str, Fraction]) -> Iterator[Hypothesis]:
    """Yield what a separation assumes of the plant's place in its region."""
    if margin:
        ways = " or ".join(f"{_rounded(value, ROUND_CEILING)} in {name}" for name, value in margin.items())
        yield _clause(f"the plant stays away from every other region by at least {ways}")


def all_measured(steps: int) -> Hypothesis:
    """Return what a separation assumes of the log."""
    return _clause(f"no measurement up to step {steps} is missing")


def of_the_bounds(extent: Extent, uses_outputs: bool) -> Iterator[Hypothesis]:
    """Yield the limits that later samples must keep to, for Proposition 1's bounds to last."""
    if extent.inputs:
        sizes = enumerate(extent.inputs, 1)
        yield _clause(", ".join(f"|u{i}| <= {_rounded(size, ROUND_FLOOR)}" for i, size in sizes))
    if uses_outputs:
        measured = ((j + 1, size) for j, size in enumerate(extent.outputs) if j not in extent.missing)
        limits = ", ".join(f"|y{j}| <= {_rounded(size, ROUND_FLOOR)}" for j, size in measured)
        yield _clause(f"(for bounds with the measurements) {limits} with none of these outputs missing")


def _model(statement: Statement) -> Hypothesis:
    model = (
        "statement's linear model" if statement.plant else "linear model whose matrices come with each sample"
    )
    return Hypothesis(f"the plant is the {model}", "model", Grammar.HOLDS)


def _start_and_constraints(statement: Statement) -> Iterator[Hypothesis]:
    yield Hypothesis("it starts in the initial set", "initial set", Grammar.HOLDS)
    if count := len(statement.constraints):
        yield Hypothesis(
            f"at every sample the state keeps to the statement's {count} constraints, which are assumed",
            "the state keeps to the constraints",
        )


def _bounds(statement: Statement, closed_loop: bool) -> Iterator[Hypothesis]:
    if statement.noise:
        # The monitor reads the measurements between the observer's samples too.
        where = "the measurement at each input sample" if closed_loop else "each measurement"
        words = (
            f"the noise on {where} is within {_in_force(statement, statement.noise_centre, statement.noise)}"
        )
        if statement.outliers:
            words += ", unless that sample is an outlier"
        yield Hypothesis(words, "bounds", Grammar.HOLDS)
    if budget := statement.outliers:
        yield Hypothesis(
            f"in any {budget.window} consecutive samples up to {budget.most} may be off by any amount, and no more",
            f"outliers are at most {budget.most} in any {budget.window} samples",
        )
    if statement.disturbance:
        words = f"the disturbance stays within {_in_force(statement, statement.disturbance_centre, statement.disturbance)}"
        if statement.free:
            words += ", and may vary between samples"
        yield Hypothesis(words, "bounds", Grammar.HOLDS)


def _inputs(statement: Statement) -> Iterator[Hypothesis]:
    if statement.continuous and statement.inputs:
        times = "once" if statement.rate == 1 else f"{statement.rate} times, evenly,"
        yield Hypothesis(
            f"the inputs are set {times} in each period, and held in between", "inputs", Grammar.HELD
        )


def _parameters(statement: Statement) -> Iterator[Hypothesis]:
    if statement.after:
        yield _fault(statement)
    if not statement.parameters:
        return
    apart = "apart from that switch, " if statement.after else ""
    words = f"{apart}the parameters ({', '.join(statement.parameters)}) lie in one region"
    if statement.constant:
        brief = CONSTANT.brief + (", except at a fault's onset" if statement.after else "")
        yield Hypothesis(f"{words}, and never change", brief)
    elif statement.continuous:
        words += ", and are held from each sample to the next: they change only at the samples"
        yield Hypothesis(words, "parameters", Grammar.HELD)
    else:
        yield Hypothesis(f"{words}, in which they may change from step to step", "model", Grammar.HOLDS)


def _fault(statement: Statement) -> Hypothesis:
    if not statement.continuous:
        when, brief = "some step", "a fault sets in once"
    elif statement.onset_between_samples:
        when, brief = "any instant", "a fault sets in once, at any instant"
    else:
        when, brief = "the very instant of some sample", "a fault sets in once, exactly at a sample"
    faults = ", ".join(f"{fault} after {earlier}" for fault, earlier in statement.after.items())
    return Hypothesis(
        f"for a fault ({faults}), the plant is in the earlier region up to {when}, "
        "perhaps still to come, and in the fault's from then on",
        brief,
    )


def _reading(statement: Statement) -> Iterator[Hypothesis]:
    delay, wrap = statement.reading or ({}, {})
    for name, rows in delay.items():
        place = f"{abs(rows)} {'row' if abs(rows) == 1 else 'rows'} {'later' if rows > 0 else 'earlier'}"
        yield _clause(f"each value of {name} belongs {place} than it is logged")
    if delay:
        yield _clause("step 0 is the first sample that has all its inputs")
    across = "gaps and outliers" if statement.outliers else "gaps"
    for name, turn in wrap.items():
        yield _clause(
            f"{name}, which wraps at {_rounded(turn, ROUND_FLOOR)}, moves by less than half of that "
            f"from each measured value to the next, across {across} too, and its first value is taken on the right turn"
        )


def _timing(statement: Statement, samples: int) -> Iterator[Hypothesis]:
    if statement.continuous and statement.disturbance and not statement.free:
        yield Hypothesis("the disturbance is held from each sample to the next", "disturbance", Grammar.HELD)
    whole = "are consecutive, with none dropped or repeated"
    if statement.period is None:
        whole = "show every change of the inputs"
    yield Hypothesis(f"the samples 0 to {samples - 1} {whole}", "no row is missing", Grammar.USUAL)
    if statement.continuous:
        when = "at their times" if statement.period is None else f"{statement.period} apart"
        yield Hypothesis(f"they were taken exactly {when}", "the samples are on time")


def _in_force(statement: Statement, centres: list[Fraction], widths: list[Fraction]) -> str:
    if not statement.row_bounds:
        return _ranges(centres, widths)
    if not any(centres) and all(width == 1 for width in widths):
        return "the bounds that come with each sample"
    return f"{_ranges(centres, widths)}, scaled and shifted by the bounds that come with each sample"


def _ranges(centres: list[Fraction], widths: list[Fraction]) -> str:
    """Return bounds rounded inward, so that whatever keeps to them keeps to the exact ones."""
    others = ", and the statement's others" if len(widths) > _SHOWN else ""
    if not any(centres):
        return f"±({', '.join(_rounded(b, ROUND_FLOOR) for b in widths[:_SHOWN])}{others})"
    pairs = zip(centres[:_SHOWN], widths, strict=False)
    return ", ".join(_range(c - b, c + b) for c, b in pairs) + others


def _range(low: Fraction, high: Fraction) -> str:
    ends = _rounded(low, ROUND_CEILING), _rounded(high, ROUND_FLOOR)
    return f"[{ends[0]}, {ends[1]}]" if Decimal(ends[0]) <= Decimal(ends[1]) else f"[{low}, {high}]"


def _rounded(value: Fraction, rounding: str) -> str:
    digits = Context(prec=12, rounding=rounding).divide(Decimal(value.numerator), Decimal(value.denominator))
    return f"{digits if digits == digits.to_integral() else digits.normalize():g}"
