"""The theorem in words."""

from .claims import Conclusions, Discarded, SetsLeftOut

OPENING = "Proved, for the statement and the samples in certificate.jsonl. Suppose that"


def conclusion(conclusions: Conclusions) -> str:
    """Return what follows from the hypotheses."""
    samples = "each sample that has a set" if conclusions.every(SetsLeftOut) else "each sample"
    return (
        f"Then at {samples} the state is in the region's proved set, so none of them is empty; "
        "and for a discarded region no such trajectory exists."
    )


def suppositions(conclusions: Conclusions) -> list[str]:
    """Return a clause for each hypothesis, with those that only a monitor's discard needs."""
    clauses = [hypothesis.words for hypothesis in conclusions.hypotheses]
    for discard in conclusions.every(Discarded):
        clauses += [
            f"for the monitor's discard of {discard.region}, {own.words}"
            for own in conclusions.further(discard)
        ]
    return [*(f"{clause};" for clause in clauses[:-1]), f"{clauses[-1]}."]


def theorem(conclusions: Conclusions) -> list[str]:
    """Return an opening line, one line for each hypothesis, and the conclusion."""
    return [OPENING, *(f"- {clause}" for clause in suppositions(conclusions)), conclusion(conclusions)]
