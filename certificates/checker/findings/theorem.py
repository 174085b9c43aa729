"""The theorem in words."""

from .claims import Conclusions, Discarded, ParameterRange, SetsLeftOut, Smoothed

OPENING = "Proved, for the statement and the samples in certificate.jsonl. Suppose that"


def conclusion(conclusions: Conclusions) -> str:
    """Return what follows from the hypotheses."""
    samples = "each sample that has a set" if conclusions.every(SetsLeftOut) else "each sample"
    causal = (
        f"Then at {samples} the state is in the region's proved set, so none of them is empty; "
        "and for a discarded region no such trajectory exists."
    )
    faults = any(own.from_onset for own in conclusions.every(ParameterRange))
    further = {
        ParameterRange: "each of the region's constant parameters is in its range"
        + " (a fault's, from its onset on)" * faults,
        Smoothed: "the state is in each of the region's smoothed sets",
    }
    if clauses := [words for kind, words in further.items() if conclusions.every(kind)]:
        return (
            f"{causal} Also, {', and '.join(clauses)}. "
            "That rests on the whole log in the certificate, so the suppositions must hold up to its last sample."
        )
    return causal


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
