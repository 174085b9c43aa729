"""The claims about each region in words: whether it fits, and what is known within it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from certificates.checker.findings.claims import (
    Contained,
    Discarded,
    Explained,
    KnownOutliers,
    Onset,
    ParameterRange,
    SetsLeftOut,
    Smoothed,
    Stopped,
    TrueStates,
    UnprovedSets,
)
from certificates.checker.findings.proved import Proved
from svocert._base.digits import box_text, close_interval, counted, inward
from svocert._files.stored_summary import took_whole_log
from svocert._present.text.blocks import Block, Conditional, Table, Text, Topic
from svocert._present.text.hypothesis_text import proviso
from svocert._present.text.labels import Labels

_NAMED = 4
_NEARLY = Fraction(2, 100)
"""A witness within this share of a range counts as being at its end."""


def extent(proved: Proved) -> str:
    """Return how much of the log the claims are about."""
    samples = counted(proved.samples, "sample")
    return samples if proved.whole_log else f"only the log's first {samples}"


def what_fits(proved: Proved) -> str:
    """Return what a witness reproduces. With two rates, that leaves out any measurement between the observer's."""
    if proved.statement.rate > 1:
        return f"the observer's {'samples' if proved.whole_log else 'first ' + counted(proved.samples, 'sample')}"
    return "the log" if proved.whole_log else f"the log's first {counted(proved.samples, 'sample')}"


def _all_samples(proved: Proved) -> str:
    """Return what looking back rests on."""
    return "the whole log" if proved.whole_log else f"the log's first {counted(proved.samples, 'sample')}"


def living(proved: Proved) -> list[str]:
    """Return the regions that are not discarded."""
    return [name for name in proved.statement.regions if not proved.conclusions.first(Discarded, name)]


def all_discarded(proved: Proved) -> str:
    """Return what follows if no region is left."""
    model = "model" if proved.covers_plant else "first-order model"
    condition = proviso(proved.conclusions, *proved.conclusions.every(Discarded))
    cannot = "cannot then" if condition else "cannot"
    return f"Every region is discarded{condition}: the {model} and its bounds {cannot} explain this log"


def _may_be_to_come(proved: Proved, name: str) -> bool:
    """Tell whether this is a fault that need not have set in. A plant that is healthy so far may explain it."""
    return name in proved.statement.after and not proved.conclusions.first(Onset, name)


def headline(proved: Proved) -> str:
    """Return which regions fit. Only a witness shows that one does."""
    if not living(proved):
        return f"{all_discarded(proved)}."
    conclusions, fits = proved.conclusions, f"Fits {what_fits(proved)}"
    groups: dict[str, list[str]] = {fits: [], "Not ruled out": [], "Undecided": [], "Ruled out": []}
    for name in proved.statement.regions:
        if discard := conclusions.first(Discarded, name):
            group = f"Ruled out{proviso(conclusions, discard)}"
        elif conclusions.first(Stopped, name):
            group = "Undecided"
        elif conclusions.first(Explained, name) and not _may_be_to_come(proved, name):
            group = fits
        else:
            group = "Not ruled out"
        groups.setdefault(group, []).append(name)
    return " ".join(f"{group}: {_some(names)}." for group, names in groups.items() if names)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= _NAMED else f"{len(names)} regions"


def verdict(proved: Proved, name: str, labels: Labels) -> str:
    """Return what became of a region."""
    conclusions = proved.conclusions
    if discard := conclusions.first(Discarded, name):
        (outcome,) = (own for own in proved.outcomes if own.name == name)
        if took_whole_log(discard.k, outcome.sets.steps):
            return f"discarded at {labels.at(discard.k)}; it took {_all_samples(proved)}"
        by = f" by the {discard.by}" if discard.by else ""
        return f"discarded{by} at {labels.at(discard.k)}{proviso(conclusions, discard)}"
    if stop := conclusions.first(Stopped, name):
        return f"undecided from {labels.at(stop.k)}"
    if _may_be_to_come(proved, name):
        return "not discarded; it may be still to come"
    if conclusions.first(Explained, name):
        return "explained by a witness" + (", at the observer's samples" if proved.statement.rate > 1 else "")
    return "not discarded"


def table(proved: Proved, labels: Labels) -> Table:
    """Return each region's name, ranges and verdict."""
    statement = proved.statement
    verdicts = {name: verdict(proved, name, labels) for name in statement.regions}
    if not statement.parameters:
        return Table(Topic.REGIONS, ("region", "verdict"), list(verdicts.items()))
    rows = [(name, box_text(box), verdicts[name]) for name, box in statement.regions.items()]
    return Table(Topic.REGIONS, ("region", ", ".join(statement.parameters), "verdict"), rows, optional=1)


def ranges(proved: Proved, labels: Labels, with_discarded: bool) -> Iterator[Block]:
    """Yield what is known within each region that is left."""
    statement, alive = proved.statement, living(proved)
    for name in sorted(statement.regions, key=lambda name: name not in alive):
        rows, remarks = list(_range_rows(proved, name, labels)), list(_remarks(proved, name, labels))
        if name in alive and (rows or remarks):
            alone = len(statement.regions) == 1 and not statement.parameters
            premise = "If the model holds" if alone else f"If the plant is in {name}"
            yield Conditional(Topic.RANGES, premise, rows, remarks)
        elif remarks and (with_discarded or proved.conclusions.first(UnprovedSets, name)):
            yield Text(Topic.RANGES, [f"{name}, until its discard: {remark}" for remark in remarks])


def _range_rows(proved: Proved, name: str, labels: Labels) -> Iterator[tuple[str, str, str]]:
    """Yield a name, an interval and when it holds, for each constant parameter and each state."""
    when = "from the onset on" if name in proved.statement.after else "as a constant"
    for parameter in proved.conclusions.every(ParameterRange, name):
        ends = _reached(parameter)
        reached = f"; witnesses reach {' and '.join(inward(*ends))}" if ends else ""
        yield parameter.name, close_interval(parameter.low, parameter.high), when + reached
    if last := proved.conclusions.first(Contained, name):
        for state, low, high in zip(labels.states, last.lower, last.upper, strict=True):
            yield state, close_interval(low, high), f"at {labels.at(last.k)}"


def _reached(parameter: ParameterRange) -> tuple[Fraction, Fraction] | None:
    """Return the least and the largest value in a witness, if they differ."""
    return parameter.reached if parameter.reached and len(set(parameter.reached)) > 1 else None


def _range_remarks(proved: Proved, name: str) -> Iterator[str]:
    """Say what the witnesses show, and which ranges are still the region's."""
    parameters = list(proved.conclusions.every(ParameterRange, name))
    if any(map(_reached, parameters)):
        yield f"a value at least as far out as each one reached fits {what_fits(proved)}; those between need not"
    cannot, was_not = [], []
    for parameter, (low, high) in zip(parameters, proved.statement.regions[name], strict=False):
        ends = _reached(parameter)
        if ends and max(ends[0] - low, high - ends[1]) <= _NEARLY * (high - low):
            cannot.append(parameter.name)
        elif low < high and (parameter.low, parameter.high) == (low, high):
            was_not.append(parameter.name)
    if cannot:
        yield (
            f"{what_fits(proved)} cannot narrow {', '.join(cannot)}: "
            f"witnesses come within {float(_NEARLY):.0%} of both ends of the region's range"
        )
    if was_not:
        yield f"{', '.join(was_not)} {'was' if len(was_not) == 1 else 'were'} not narrowed"


def _remarks(proved: Proved, name: str, labels: Labels) -> Iterator[str]:
    conclusions = proved.conclusions
    yield from _range_remarks(proved, name)
    if smoothed := conclusions.first(Smoothed, name):
        yield f"given {_all_samples(proved)}, the state is in the box of smoothed.jsonl at {counted(smoothed.count, 'step')}"
    if outliers := conclusions.first(KnownOutliers, name):
        yield f"proved to be outliers: {labels.steps([(k, k) for k in outliers.steps])}"
    if onset := conclusions.first(Onset, name):
        if onset.first is None:
            yield f"the fault had set in by {labels.at(onset.last)}"
        else:
            yield f"the fault set in within {labels.steps([(onset.first, onset.last)])}"
    if unproved := conclusions.first(UnprovedSets, name):
        yield f"{unproved.count} sets are UNPROVED, the first at {labels.at(unproved.first)}"
    if states := conclusions.first(TrueStates, name):
        if states.lost_at is None and conclusions.first(SetsLeftOut, name):
            yield f"the true state is inside at {counted(states.inside, 'step')} with a set; the others are not compared"
        elif states.lost_at is None and states.inside == 1:
            yield "the true state is inside, exactly"
        elif states.lost_at is None:
            yield f"all {states.inside} true states are inside, exactly"
        else:
            yield f"the log's true state is outside the set at {labels.at(states.lost_at)}"
