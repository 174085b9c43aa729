"""The claims of a separation in words."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from certificates.checker.base.statement import Statement
from certificates.checker.findings.claims import Inseparable, Separates
from certificates.checker.findings.separation import Separated
from svocert._base.digits import above, box_text, counted, exactly, short
from svocert._present.text.blocks import Block, Table, Text, Topic
from svocert._present.text.hypothesis_text import in_brief, listed, proviso


class SeparationNotes(NamedTuple):
    """What is not checked: the two regions that come closest, or why nothing is proved."""

    closest: Sequence[str] | None = None
    reason: str | None = None


def _duration(statement: Statement, steps: int) -> str:
    return counted(steps, "step") + (f" ({short(steps * statement.period)} s)" if statement.period else "")


def _plant(statement: Statement, p: Sequence[Sequence[Fraction]]) -> str:
    if len(p) > 1:
        return "parameters that vary"
    return ", ".join(f"{name} = {exactly(v)}" for name, v in zip(statement.parameters, p[0], strict=True))


def _separates(proved: Separated, claim: Separates, notes: SeparationNotes) -> Iterator[Block]:
    statement, outputs = (
        proved.statement,
        ", ".join(f"|y{j}| <= {above(v)}" for j, v in enumerate(claim.largest_outputs, 1)),
    )
    lines = [
        f"SEPARATES: an input with a peak of {above(claim.peak)}, for {_duration(statement, claim.steps)}."
    ]
    if notes.closest:
        lines.append(
            f"The regions that come closest, and so set that peak, are {listed(notes.closest)} (not checked)."
        )
    lines += [
        f"After it, samples 0 to {claim.steps} fit no other region than the plant's{proviso(proved.conclusions, claim)}.",
        f"At those samples, a plant in any region has {outputs}.",
    ]
    yield Text(Topic.VERDICT, lines)
    if proved.separation.experiment.margin:
        rows = [(name, " or ".join(map(box_text, boxes))) for name, boxes in proved.separation.plants.items()]
        yield Table(
            Topic.REGIONS, ("region", f"{', '.join(statement.parameters)} that keep the margin"), rows
        )


def _inseparable(proved: Separated, claim: Inseparable) -> Iterator[Block]:
    statement, (first, second) = proved.statement, claim.parameters
    inputs = f"any input of {_duration(statement, claim.steps)}" if claim.for_any_input else "this input"
    plants = f"Its plants have {_plant(statement, first)}, and {_plant(statement, second)}."
    answer = "NOT SEPARABLE" if claim.for_any_input else "DOES NOT SEPARATE"
    lines = [f"{answer}: under {inputs}, some log fits both {claim.region} and {claim.other}."]
    if first == second and len(first) == 1:
        plants = (
            f"The plant with {_plant(statement, first) or 'no parameters'} is in both. For regions that touch, "
            "ask only about plants that are some way from the others: --margin NAME=VALUE."
        )
    yield Text(Topic.VERDICT, [*lines, plants, "The certificate has a log and both trajectories."])


def separation_blocks(
    proved: Separated, notes: SeparationNotes, in_full: bool = False, folder: Path | None = None
) -> Iterator[Block]:
    """Yield the answer first, and then what it assumes."""
    conclusions = proved.conclusions
    if claim := conclusions.first(Separates):
        yield from _separates(proved, claim, notes)
    elif against := conclusions.first(Inseparable):
        yield from _inseparable(proved, against)
    else:
        yield Text(Topic.VERDICT, [f"UNDECIDED: {notes.reason or 'the certificate proves nothing'}."])
        return
    opening, *clauses, closing = proved.theorem
    yield (
        Text(Topic.HYPOTHESES, [opening], [own[2:] for own in clauses], [closing])
        if in_full
        else in_brief(conclusions)
    )
    if folder:
        yield Text(Topic.HYPOTHESES, [f"Certificate: valid; in {folder}" + ", with input.csv" * bool(claim)])
