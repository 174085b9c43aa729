"""The claims about controllers and closed loops in words."""

from collections.abc import Iterator, Sequence

from certificates.checker.base.statement import Statement
from certificates.checker.findings.claims import (
    Conclusions,
    ControllerBounds,
    Discarded,
    Separates,
    StableLoop,
    Switching,
)
from certificates.checker.loop.monitor import Limits
from svocert._base.digits import above, below, box_text, short
from svocert._files.design_record import DesignedRegion
from svocert._present.text.blocks import Block, Table, Text, Topic
from svocert._present.text.hypothesis_text import proviso
from svocert._present.text.labels import Labels

HELD_ONLY = "the gain and the peaks are proved only for a disturbance that is held over each input sample"
AT_SAMPLES = (
    "Gains and peaks hold at the input samples; between them a continuous plant's output may be larger."
)


def controllers(conclusions: Conclusions, continuous: bool) -> Text:
    """Return what is proved about each region's controller, in a loop of its own."""
    items = []
    for claim in conclusions.every(ControllerBounds):
        between = claim.peaks_between_samples
        items.append(
            f"{claim.region}{proviso(conclusions, claim)}: its loop in exact arithmetic and without a probe is stable; "
            f"at the samples, it has L2 gain {above(claim.gain)} from rest, and (C x, u) tends to "
            f"peaks ({', '.join(map(above, claim.peaks))}) or less"
            + (
                f", and between the samples to ({', '.join(map(above, between))}) or less."
                if between
                else "."
            )
        )
    return Text(Topic.CLOSED_LOOP, items=items, closing=[AT_SAMPLES] if continuous else [])


def stability(conclusions: Conclusions, claim: StableLoop) -> str:
    """Return Theorem 1 with its hypotheses."""
    return f"the switching ends, and y and u stay bounded at the input samples{proviso(conclusions, claim)}"


def limits(claim: StableLoop) -> str:
    """Return Theorem 3, to stand after Theorem 1."""
    quiet, probed = _sizes(claim.limits.without_probe), _sizes(claim.limits.with_probe)
    sentence = f"under Theorem 1's hypotheses, at the input samples and in the limit, {quiet}"
    if probed == quiet:
        return sentence
    return f"{sentence} if the probe ends; or {probed} if a probe of {below(claim.limits.probe)} goes on"


def _sizes(own: Limits) -> str:
    signals = (("y", own.outputs), ("u", own.inputs))
    return ", ".join(
        f"|{letter}{i}| <= {above(v)}" for letter, values in signals for i, v in enumerate(values, 1)
    )


def why_no_theorems(free: bool) -> str:
    """Return why the monitor cannot cover every region."""
    needs = "they need a proved controller for each region, whose decay outweighs its rounding, and no [constraints]"
    return HELD_ONLY if free else needs


def switch_lines(conclusions: Conclusions, labels: Labels) -> Iterator[str]:
    """Yield the switches of a closed loop, and how it ended; nothing for any other run."""
    if not (switching := conclusions.first(Switching)):
        return
    for k, old, new in switching.switches:
        if old is None:
            yield f"At {labels.at(k)}: the separating input has ended; switch to {new}"
            continue
        (discard,) = conclusions.every(Discarded, old)
        by = f" by the {discard.by}" if discard.by else ""
        then = f"switch to {new}" if new else "the loop STOPS"
        yield f"At {labels.at(k)}: {old} is discarded{by}{proviso(conclusions, discard)}; {then}"
    yield f"Selected controller: {switching.selected or ('none' if conclusions.first(Separates) else 'none is left')}"


def design_answer(
    conclusions: Conclusions, statement: Statement, regions: Sequence[DesignedRegion]
) -> Iterator[Block]:
    """Yield a row for each region's controller, and what is known of the loop before any run."""
    rows, refusals = [], []
    for region in regions:
        gains = {claim.varying: claim.gain for claim in conclusions.every(ControllerBounds, region.name)}
        grid_gain, gnarc_gain, percent, _ = region.comparison
        proved = above(gains.get(False)), above(gains.get(True))
        rows.append(
            (
                region.name,
                box_text(statement.regions[region.name]),
                *proved,
                *map(short, (grid_gain, gnarc_gain, percent)),
            )
        )
        if not gains:
            where = "".join(f" at {name} = {value}" for name, value in (region.unstable_at or {}).items())
            refusals.append(f"{region.name}: REFUSED: {region.refused}{where}")
    head = ("region", "range", "proved gain", "if varying", "on a grid", "GNARC", "% of FNARC")
    yield Table(Topic.CLOSED_LOOP, head, rows)
    yield Text(Topic.CLOSED_LOOP, [*refusals, *_design_lines(conclusions, statement)])


def _design_lines(conclusions: Conclusions, statement: Statement) -> Iterator[str]:
    for column, varying in (("The proved gain", False), ("The gain if varying", True)):
        if claims := [claim for claim in conclusions.every(ControllerBounds) if claim.varying == varying]:
            yield f"{column} holds for the model without unmodelled dynamics{proviso(conclusions, *claims)}."
    yield "The other columns are not proved."
    if statement.continuous:
        yield AT_SAMPLES
    if stable := conclusions.first(StableLoop):
        yield f"Theorem 1, proved: {stability(conclusions, stable)}."
        yield f"Theorem 3, proved: {limits(stable)}."
    else:
        yield f"Theorems 1 and 3 are not established: {why_no_theorems(statement.free)}."
