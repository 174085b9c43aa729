"""The theorem in words. It is built from the statement, so that it names every hypothesis in force."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from ..base.statement import Statement

_SHOWN = 8


def theorem(
    statement: Statement, samples: int, covers_plant: bool, constant: Sequence[str] = ()
) -> list[str]:
    """Return an opening line, one line for each hypothesis, and the conclusion.

    The monitor has discarded the regions in `constant` by a proof that needs more than the statement says.
    """
    lines = ["Proved, for the statement and the samples in certificate.jsonl. Suppose that"]
    lines += [f"- {hypothesis}" for hypothesis in _hypotheses(statement, samples, covers_plant)]
    if constant:
        lines.insert(
            -1, f"- for the monitor's discard of {', '.join(constant)}, the parameters never change;"
        )
    lines.append(
        "Then at each sample the state is in the region's proved set, so none of them is empty; "
        "and for a discarded region no such trajectory exists."
    )
    return lines


def _hypotheses(statement: Statement, samples: int, covers_plant: bool) -> Iterator[str]:
    if not covers_plant:
        yield "the plant moves as the certificate's unverified sampled model does, which is NOT the continuous plant;"
    elif statement.plant is None:
        yield "the plant is the linear model whose matrices come with each sample;"
    else:
        yield "the plant is the statement's linear model;"
    yield "it starts in the initial set;"
    if statement.constraints:
        yield (
            f"at every sample the state keeps to the statement's {len(statement.constraints)} constraints, "
            f"which are assumed;"
        )
    if statement.noise:
        within = f"the noise on each measurement is within {_ranges(statement.noise_centre, statement.noise)}"
        if budget := statement.outliers:
            within += f", except that in any {budget.window} consecutive samples"
            within += f" up to {budget.most} may be off by any amount"
        yield f"{within};"
    if statement.disturbance:
        within = (
            f"the disturbance stays within {_ranges(statement.disturbance_centre, statement.disturbance)}"
        )
        if not statement.continuous:
            yield f"{within};"
        elif statement.free:
            yield f"{within}, and may vary between samples;"
        else:
            yield f"{within}, and is held from each sample to the next;"
    if statement.parameters:
        within = f"the parameters ({', '.join(statement.parameters)}) lie in one region"
        if statement.after:
            when = "some step"
            if statement.continuous:
                when = "any instant" if statement.onset_between_samples else "the very instant of some sample"
            yield (
                f"for a fault ({_faults(statement)}), the plant is in the earlier region up to {when}, "
                f"perhaps still to come, and in the fault's from then on;"
            )
            within = f"apart from that switch, {within}"
        if statement.constant:
            yield f"{within}, and never change;"
        elif statement.continuous:
            yield f"{within}, and are held from each sample to the next: they change only at the samples;"
        else:
            yield f"{within}, in which they may change from step to step;"
    if statement.continuous and statement.inputs:
        times = "once" if statement.rate == 1 else f"{statement.rate} times, evenly,"
        yield f"the inputs are set {times} in each period, and held in between;"
    if statement.period is None:
        yield f"the samples 0 to {samples - 1} were taken exactly at their times, and show every change of the inputs."
        return
    apart = f", exactly {statement.period} apart" if statement.continuous else ""
    yield f"the samples 0 to {samples - 1} are consecutive{apart}, with none dropped or repeated."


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
    return f"{Context(prec=12, rounding=rounding).divide(Decimal(value.numerator), Decimal(value.denominator)):g}"


def _faults(statement: Statement) -> str:
    return ", ".join(f"{fault} after {earlier}" for fault, earlier in statement.after.items())
