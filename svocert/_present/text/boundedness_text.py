"""Proposition 1 in words."""

from certificates.checker.findings.claims import BoundedStates, Conclusions, IdealRadius, PrintedCondition
from certificates.checker.findings.proved import Proved
from svocert._base.digits import above, short
from svocert._present.text.blocks import Text, Topic
from svocert._present.text.hypothesis_text import further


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
    return Text(Topic.BOUNDEDNESS, ["Boundedness (Proposition 1 and Corollary 1):"], items, closing)


def _bounds(conclusions: Conclusions, name: str) -> str:
    if claim := conclusions.first(BoundedStates, name):
        bounds, measured = ", ".join(map(above, claim.bounds)), ", with the measurements" * claim.uses_outputs
        return f"the states and the sets stay within ±({bounds}), radius {above(max(claim.bounds))}{measured}"
    if conclusions.first(IdealRadius, name):
        return "not proved: this certificate's radius is about an ideal update, and not the observer's later sets"
    return "not proved"
