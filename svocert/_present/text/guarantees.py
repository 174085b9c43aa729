"""The paper's assumptions, theorems and Proposition 1, each as proved, observed on this run, or not established."""

from collections.abc import Iterator

from certificates.checker.findings.claims import (
    BoundedStates,
    Conclusions,
    ControllerBounds,
    Discarded,
    Explained,
    IdealRadius,
    Identified,
    PrintedCondition,
    Separates,
    StableLoop,
    Stopped,
    UnprovedSets,
    WillIdentify,
)
from certificates.checker.findings.loop import FOR_THIS_RUN, NOT_ESTABLISHED, PROVED
from certificates.checker.findings.proved import Proved
from svocert._base.digits import above, short
from svocert._files.notes import Guarantee
from svocert._present.text import loop_text
from svocert._present.text.blocks import Text, Topic
from svocert._present.text.hypothesis_text import further, proviso
from svocert._present.text.region_text import living

OBSERVED = "observed on this run"


def guarantee_list(proved: Proved, in_no_region: bool, with_assumptions: bool) -> Text:
    """Return a closed loop's theorems, and perhaps the paper's assumptions."""
    rows = guarantees(proved, in_no_region) if with_assumptions else _theorems(proved, in_no_region)
    items = [f"{row.name}{f' ({row.claim})' * with_assumptions}, {row.status}: {row.reason}." for row in rows]
    return Text(Topic.CLOSED_LOOP, items=items)


def guarantees(proved: Proved, in_no_region: bool) -> Iterator[Guarantee]:
    """Yield the whole list. It rests on the checker's claims alone; a simulation may know that a premise is false."""
    conclusions, alive = proved.conclusions, living(proved)
    controllers = conclusions.every(ControllerBounds)
    yield Guarantee(
        "Assumption 1", "each controller stabilises its region", PROVED, _stability(proved, controllers)
    )

    loose = "hulls, enlargement and the sampling remainder make the sets larger than the possible states"
    if conclusions.first(StableLoop):
        loose += "; the monitor takes its place"
    if alive and conclusions.first(Explained, alive[0]) and proved.statement.rate == 1:
        loose += "; a witness does explain this log"
    yield Guarantee("Assumption 2", "the observers are not conservative", NOT_ESTABLISHED, loose)
    yield Guarantee("Assumption 3", "some set holds the state", *_containment(proved, in_no_region))
    yield Guarantee("Assumption 4", "no finite escape time", "assumed", "it follows from the linear model")

    constant = [claim for claim in controllers if not claim.varying]
    gain = (
        f"γ = {above(max(claim.gain for claim in constant))} at the samples{proviso(conclusions, *constant)}"
    )
    bounded = (NOT_ESTABLISHED, loop_text.HELD_ONLY) if proved.statement.free else (PROVED, gain)
    yield Guarantee("Assumption 5", "each loop's L2 gain is below γ", *bounded)

    told = (NOT_ESTABLISHED, f"{len(alive)} regions remain")
    if len(alive) == 1:
        told = (OBSERVED, "all regions but one were discarded")
    if apart := conclusions.first(Separates):
        told = (PROVED, f"by step {apart.steps}{proviso(conclusions, apart)}")
    yield Guarantee("Assumption 6", "the input tells the regions apart", *told)
    yield from _theorems(proved, in_no_region)


def _theorems(proved: Proved, in_no_region: bool) -> Iterator[Guarantee]:
    conclusions, free = proved.conclusions, proved.statement.free
    monitored = proved.loop is not None and proved.loop.monitor is not None
    why_not = loop_text.why_no_theorems(free) if monitored else "this certificate has no monitor"
    outside = "; but this simulated plant is in no region" if in_no_region else ""
    first = second = third = (NOT_ESTABLISHED, why_not)
    if stable := conclusions.first(StableLoop):
        first = (PROVED, loop_text.stability(conclusions, stable) + outside)
        third = (PROVED, loop_text.limits(stable) + outside)
    if (promised := conclusions.first(WillIdentify)) and (apart := conclusions.first(Separates)):
        outputs = ", ".join(f"|y{j}| <= {above(v)}" for j, v in enumerate(apart.largest_outputs, 1))
        second = (
            PROVED,
            f"from step {promised.since} only the plant's own region is left, and its loop's gain at the samples is below "
            f"{above(promised.gain)}, apart from the switch's transient and the controller's rounding"
            f"{proviso(conclusions, promised)}. "
            f"Until then the loop is open, with {outputs} at the observer's samples{outside}",
        )
    elif last := conclusions.first(Identified):
        second = (
            FOR_THIS_RUN,
            f"from step {last.since} only {last.region} is left. So{proviso(conclusions, last)}, it is in that one, "
            f"and its loop's gain at the samples is below {above(last.gain)}, "
            f"apart from the switch's transient and the controller's rounding{outside}",
        )
    elif monitored and not free:
        second = (NOT_ESTABLISHED, "it needs one region to be left, and no [constraints]")
    yield Guarantee("Theorem 1", "the switched loop is stable", *first)
    yield Guarantee("Theorem 2", "its L2 gain ends below γ", *second)
    yield Guarantee("Theorem 3", "its output ends within a peak bound", *third)


def _stability(proved: Proved, controllers: list[ControllerBounds]) -> str:
    varying = {claim.region for claim in controllers if claim.varying}
    if fixed := [name for name in proved.statement.regions if name not in varying]:
        return f"for constant parameters; not shown for varying ones in {', '.join(fixed)}"
    return "for constant parameters, and for ones that change only at the input samples"


def _containment(proved: Proved, in_no_region: bool) -> tuple[str, str]:
    conclusions, alive = proved.conclusions, living(proved)
    if in_no_region:
        return NOT_ESTABLISHED, "the plant is in no region"
    if not alive:
        return NOT_ESTABLISHED, "every region is discarded"
    if lacking := [
        name
        for name in alive
        if conclusions.first(Stopped, name)
        or conclusions.first(UnprovedSets, name)
        or not proved.covers_plant
    ]:
        return NOT_ESTABLISHED, f"some steps of {', '.join(lacking)} have no proved set"
    reason = "at each sample the state is in the set of the plant's region, provided that it is in one"
    return PROVED, ", and that ".join([reason, *further(conclusions, conclusions.every(Discarded))])


def boundedness(proved: Proved, with_printed: bool) -> Text:
    """Return Proposition 1 for each region, as proved and perhaps as the paper prints it; and what it assumes."""
    conclusions, items, closing = proved.conclusions, [], []
    for name in proved.statement.regions:
        line = f"{name}: {_bounds(conclusions, name)}"
        if with_printed and (printed := conclusions.first(PrintedCondition, name)):
            line += (
                f"; the paper's eps* < 1 - |A| {'holds' if printed.holds else 'fails'} "
                f"for eps* = {short(printed.epsilon)}, the engine's own figure, and |A| = {short(printed.norm_A)}"
            )
        items.append(line)
    if bounded := conclusions.every(BoundedStates):
        limits = " and ".join(further(conclusions, bounded))
        closing = [
            f"These bounds hold at every sample, however long the log{limits and f', as long as {limits}'}.",
            "The checker confirmed them for the states and for this run's sets; later sets are cut to them.",
        ]
        if with_printed and conclusions.first(PrintedCondition):
            closing.append(
                "The paper's condition is given for comparison; these bounds hold even if it fails."
            )
    return Text(Topic.BOUNDEDNESS, ["Boundedness (Proposition 1 and Corollary 1):"], items, closing)


def _bounds(conclusions: Conclusions, name: str) -> str:
    if claim := conclusions.first(BoundedStates, name):
        bounds, measured = ", ".join(map(above, claim.bounds)), ", with the measurements" * claim.uses_outputs
        return f"the states and the sets stay within ±({bounds}), radius {above(max(claim.bounds))}{measured}"
    if conclusions.first(IdealRadius, name):
        return "not proved: this certificate's radius is about an ideal update, and not the observer's later sets"
    return "not proved"
