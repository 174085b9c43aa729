"""What a separation's certificate has established."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..base.rationals import double_above
from ..base.records import Overlap
from ..base.statement import Statement
from ..separation.proof import Separation, largest
from . import claims, hypotheses
from .claims import Conclusions, Finding
from .theorem import suppositions

_OPENING = "Proved, for the statement and the inputs in certificate.jsonl. Suppose that"


def separates(separation: Separation, shared: tuple[hypotheses.Hypothesis, ...]) -> claims.Separates:
    """Return the claim of a complete separation."""
    experiment, outputs = separation.experiment, len(separation.statement.noise)
    return claims.Separates(
        None,
        (*shared, *hypotheses.of_the_margin(experiment.margin), hypotheses.all_measured(separation.steps)),
        separation.steps,
        max(abs(v) for u in experiment.u for v in u),
        list(map(double_above, largest(separation.outputs, outputs))),
    )


@dataclass(frozen=True)
class Separated:
    """The result of checking a separation. It has every pair's tests, or an `overlap`, or proves nothing."""

    separation: Separation
    overlap: Overlap | None

    @property
    def statement(self) -> Statement:
        """What is assumed."""
        return self.separation.statement

    @property
    def complete(self) -> bool:
        """Whether the question is decided."""
        return self.separation.complete or self.overlap is not None

    @cached_property
    def conclusions(self) -> Conclusions:
        """The claim, if there is one."""
        shared, findings = (
            hypotheses.of_a_run(self.statement, self.separation.steps + 1, True),
            list[Finding](),
        )
        if self.separation.complete:
            findings.append(separates(self.separation, shared))
        if found := self.overlap:
            name, _, other = found.pairing
            plants = [own.p for own in found.witnesses]
            findings.append(
                claims.Inseparable(name, shared, other, self.separation.steps, found.for_any_input, plants)
            )
        return Conclusions(shared, findings)

    @property
    def theorem(self) -> list[str]:
        """An opening line, one line for each hypothesis, and the conclusion."""
        conclusions = self.conclusions
        if claim := conclusions.first(claims.Separates):
            margin = "".join(f", and if {own.words}" for own in conclusions.further(claim))
            then = (
                f"Then under these inputs{margin}, the samples 0 to {claim.steps} fit no other region than the plant's, "
                "and the certificate's tests show that."
            )
        elif against := conclusions.first(claims.Inseparable):
            inputs = "any inputs" if against.for_any_input else "these inputs"
            then = f"Then under {inputs}, some samples 0 to {against.steps} fit both {against.region} and {against.other}."
        else:
            return ["Nothing is proved of these inputs."]
        return [_OPENING, *(f"- {clause}" for clause in suppositions(conclusions)), then]

    def findings(self) -> dict[str, Any]:
        """Return all that as the JSON of a summary."""
        conclusions, margin = self.conclusions, self.separation.experiment.margin
        found: dict[str, Any] = {
            "verdict": "undecided",
            "steps": self.separation.steps,
            "margin": {name: str(value) for name, value in margin.items()},
        }
        if claim := conclusions.first(claims.Separates):
            found |= {
                "verdict": "separates",
                "peak": double_above(claim.peak),
                "largest_outputs": claim.largest_outputs,
            }
        if against := conclusions.first(claims.Inseparable):
            found |= {
                "verdict": "overlap",
                "overlap": [against.region, against.other],
                "for_any_input": against.for_any_input,
            }
        return {"format": 1, "complete": self.complete, **found, "theorem": self.theorem}
