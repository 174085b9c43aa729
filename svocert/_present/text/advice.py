"""What is said of a run beyond its proof: the engines' own account, the diagnosis, and what to do next."""

from collections.abc import Iterator

from certificates.checker.findings.claims import Discarded, TrueStates, UnprovedSets
from certificates.checker.findings.proved import Proved
from svocert._base.digits import above
from svocert._files.notes import Diagnosis, Misreading, RegionNotes, RunNotes
from svocert._files.toml import toml_key
from svocert._present.text.blocks import Text, Topic
from svocert._present.text.labels import Labels
from svocert._present.text.region_text import living, what_fits


def engine_lines(notes: RunNotes, verbose: bool) -> Iterator[str]:
    """Yield the engine's own account of how it worked."""
    if split := [name for name, own in notes.regions.items() if own.method == "split"]:
        yield f"{', '.join(split)}: method split: each step is split into cases by the signs of the states."
    for name, own in notes.regions.items():
        yield from (f"{name}: {line}." for line in _region_lines(own, verbose))
    yield from notes.notices
    if notes.missing_measurements:
        yield f"Missing measurements, skipped: {notes.missing_measurements}"
    if verbose and notes.options.engine == "float":
        largest = above(max(own.largest_epsilon_used for own in notes.regions.values()))
        yield f"Largest enlargement eps*(k), by the engine's own account: {largest} ({notes.options.enlargement})"


def _region_lines(notes: RegionNotes, verbose: bool) -> Iterator[str]:
    if notes.box_from is not None:
        yield f"from step {notes.box_from} on, each set is given by its box and not as a whole polytope"
    if notes.bracket_from is not None:
        gap = "not known at every step"
        if notes.largest_gap is not None:
            gap = f"at most {above(100 * notes.largest_gap, 3)}% of a width, where one was sought"
        yield (
            f"from step {notes.bracket_from} on, each set is an outer box; "
            f"its gap to an inner one (not checked) is {gap}"
        )
    if verbose and notes.boundedness_not_proved:
        yield f"boundedness is not proved: {notes.boundedness_not_proved}"


def diagnosis_block(diagnosis: Diagnosis, proved: Proved, labels: Labels) -> Text:
    """Return why every region was discarded."""
    items = [
        f"{name}: the samples in conflict are at {labels.steps(runs)}."
        for name, runs in diagnosis.samples.items()
        if runs
    ]
    items += [
        f"With {kind} bounds {found.holds:g} times as wide, a witness explains {what_fits(proved)} in {found.region}."
        for kind, found in diagnosis.factors.items()
        if found.holds is not None
    ]
    if diagnosis.reading:
        items.append(_misreading(diagnosis.reading))
    elif all(found.holds is None for found in diagnosis.factors.values()):
        items.append("These trials are limited, and found no single change with which the log fits.")
    return Text(Topic.NOT_CHECKED, ["Why, by further trials that have no certificate:"], items)


def _misreading(found: Misreading) -> str:
    names = ", ".join(found.columns)
    cause = (
        f"{names} may be an angle that wraps around"
        if found.key == "wrap"
        else f"{names} may act at another row than it is logged"
    )
    entries = ", ".join(f"{toml_key(name)} = {value:.16g}" for name, value in found.columns.items())
    return f"The column {cause}: with {found.key} = {{{entries}}} under [log], the conflict is gone."


def remedies(proved: Proved) -> Iterator[str]:
    """Yield what to try when every region is discarded."""
    statement, discards = proved.statement, proved.conclusions.every(Discarded)
    if proved.loop:
        if any(map(proved.conclusions.further, discards)):
            yield "A parameter that varies may be the cause: some controllers are proved only for constant ones."
        yield "The plant may be in none of the regions, or break a bound. Widen them, and design again."
        return
    if max(discard.k for discard in discards) <= statement.n:
        yield "The discards come at once, so see whether the plant starts in the [initial] set."
    yield "If the bounds are too tight, svocert fit finds the least that will do."
    if statement.outliers:
        yield "If more samples are bad than [bounds] outliers allows, raise its count."
    else:
        yield "If a few samples are bad, allow for them under [bounds]: outliers = {count = 1, window = 20}."
    if statement.inputs:
        yield "If an input acts later than it is logged, say by how many rows under [log]: delay = {NAME = 2}."
    if statement.constant and statement.parameters:
        yield 'If a parameter drifts, set parameters = "varying" under [plant].'
    if statement.constraints:
        yield "The [constraints] may be what the log breaks."


def _could_narrow(proved: Proved) -> bool:
    """Tell whether there is one region, whose parameters have ranges that nothing narrows."""
    box, *others = proved.statement.regions.values()
    return not (others or proved.statement.constant or proved.loop) and any(low != high for low, high in box)


def advice(proved: Proved, notes: RunNotes) -> Iterator[str]:
    """Yield what to do next, if something is wrong or more could be had."""
    conclusions, alive = proved.conclusions, set(living(proved))
    lost = {states.region for states in conclusions.every(TrueStates) if states.lost_at is not None}
    unproved = {sets.region for sets in conclusions.every(UnprovedSets)}
    if not alive:
        misread = notes.diagnosis and notes.diagnosis.reading
        yield from (
            [f"Add that {misread.key} to the problem file, if it is right, and run again."]
            if misread
            else remedies(proved)
        )
    elif proved.fit:
        yield "The folder's problem.toml has the fitted bounds. Widen them, and run again."
    elif alive <= lost - unproved:
        yield "No region holds the log's true states, so those, the model or its bounds are wrong."
    elif _could_narrow(proved):
        yield 'If the parameters never change, parameters = "constant" under [plant] narrows their ranges.'
    if unproved or any(own.unproved_discard_at is not None for own in notes.regions.values()):
        yield "The default, --enlargement rigorous, proves every set."
    for name, own in notes.regions.items():
        if own.stopped:
            yield f"{name} stopped {own.stopped.replace(',', ':', 1)}."
        elif own.time_limit_reached:
            yield f"{name}: the time limit ended the search for a witness or for a proof of boundedness."
    if proved.fit and notes.time_limit_reached:
        yield "The time limit is reached. With more time, the two factors may come closer."
