"""Hypotheses in sentences. Their words are the checker's; these may be brief, but leave none out."""

from collections.abc import Iterable, Sequence

from certificates.checker.findings import theorem
from certificates.checker.findings.claims import Claim, Conclusions, UnprovedSets
from certificates.checker.findings.hypotheses import Grammar, Hypothesis
from svocert._present.text.blocks import Text, Topic


def listed(words: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def further(conclusions: Conclusions, claims: Iterable[Claim]) -> list[str]:
    """Return what any of these claims assumes beyond the shared hypotheses."""
    return list(dict.fromkeys(own.brief for claim in claims for own in conclusions.further(claim)))


def proviso(conclusions: Conclusions, *claims: Claim) -> str:
    """Return ", if …" with what these claims assume beyond the shared hypotheses; nothing if that is all."""
    clauses = further(conclusions, claims)
    return f", if {'; '.join(clauses) if len(clauses) > 2 else listed(clauses)}" if clauses else ""


def in_full(conclusions: Conclusions) -> Text:
    """Return the theorem, with each shared hypothesis."""
    closing = [theorem.conclusion(conclusions), *_exceptions(conclusions)]
    return Text(Topic.HYPOTHESES, [theorem.OPENING], theorem.suppositions(conclusions), closing)


def in_brief(conclusions: Conclusions) -> Text:
    """Return the shared hypotheses in a sentence or two."""
    words = {grammar: _briefs(conclusions.hypotheses, grammar) for grammar in Grammar}
    usual = listed([f"the {listed(words[Grammar.HOLDS])} hold", *words[Grammar.USUAL]])
    lines = [f"Proved at the samples, if {usual}."]
    if clauses := words[Grammar.CLAUSE]:
        # Whatever is held is a continuous plant's, whose last clause is that the samples are on time.
        held = listed([f"the {noun}" for noun in words[Grammar.HELD]])
        lines.append(f"Also assumed: {'; '.join(clauses)}{held and f', with {held} held between them'}.")
    return Text(Topic.HYPOTHESES, [*lines, *_exceptions(conclusions), *words[Grammar.SENTENCE]])


def _briefs(hypotheses: Iterable[Hypothesis], grammar: Grammar) -> list[str]:
    return list(dict.fromkeys(own.brief for own in hypotheses if own.grammar is grammar))


def _exceptions(conclusions: Conclusions) -> list[str]:
    return (
        ["The proof leaves out the sets that are marked as unproved."]
        if conclusions.first(UnprovedSets)
        else []
    )
