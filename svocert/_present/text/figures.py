"""The figures of an audit, a cross-check and a sweep. No certificate covers them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from svocert._base.digits import short
from svocert._files.judgements import AuditEntry, CrosscheckedSet, Figures, Miss, size_of_misses
from svocert._present.text.blocks import Block, Table, Text, Topic


def tally(verdicts: Iterable[str]) -> str:
    """Return how many there are of each verdict."""
    return ", ".join(f"{count} {verdict}" for verdict, count in Counter(verdicts).items())


def miss_line(miss: Miss) -> str:
    """Return about where a witness ends."""
    where = (
        "though the set is said to be empty"
        if miss.distance is None
        else f"{short(miss.distance)} outside the set"
    )
    return f"The first witness ends at about {miss.state}, {where}."


def audit_lines(sets: list[AuditEntry], epsilon: Mapping[str, float | None]) -> Iterator[str]:
    """Yield an audit's own figures."""
    if misses := [(own.miss.distance, own.k) for own in sets if own.miss and own.miss.distance is not None]:
        distance, k = max(misses, key=lambda miss: miss[0])
        size = (
            "rounding-sized" if size_of_misses(sets) == "rounding" else "gross: more than rounding explains"
        )
        yield f"The largest miss is {short(distance)} outside the set, at step {k}; the misses are {size}."
    sound = [own.figures for own in sets if own.figures and own.verdict == "sound"]
    if ratios := [figures.width_ratio for figures in sound if figures.width_ratio]:
        yield f"The largest ratio of a sound set's width to the reference set's is {max(ratios):.6g}."
    if undecided := next((own for own in sets if own.verdict == "undecided"), None):
        yield f"Region {undecided.region}, step {undecided.k}, is undecided: {undecided.reason}."
    if covers := [f"--enlargement {kind}:{size!r}" for kind, size in epsilon.items() if size]:
        yield f"To prove that enlarging the sets mends them, audit again with {' or '.join(covers)}"


def crosscheck_answer(verdicts: Iterable[str]) -> str:
    """Return one line that says whether the float sets hold the reference sets."""
    counts = Counter(verdicts)
    judged = counts["lost"] + counts["contained"]
    if counts["lost"]:
        answer = f"Float sets that lose part of the reference set: {counts['lost']} of {judged}"
        answer += "; others are undecided." if counts["undecided"] else "."
    elif counts["undecided"]:
        answer = "Undecided: no loss was found, but not every float set could be judged."
    else:
        answer = f"Each float set contains the reference set ({judged} compared)."
    return f"{answer} --json lists them."


def crosscheck_blocks(sets: Sequence[CrosscheckedSet], notices: Sequence[str]) -> list[Block]:
    """Return a row for each region, and the first few steps that are not contained."""
    rows, details = [], []
    for name, group in groupby(sets, lambda own: own.region):
        steps = list(group)
        counts, figures = Counter(own.verdict for own in steps), [own.figures for own in steps if own.figures]
        margin = min((own.margin for own in figures if own.margin is not None), default=None)
        tallies = (str(counts[verdict]) for verdict in ("contained", "lost", "undecided"))
        forms = ", ".join(dict.fromkeys(own.truth for own in figures))
        rows.append((name, *tallies, short(margin), _widest(figures), forms))
        for own in [own for own in steps if own.verdict != "contained"][:3]:
            what = f"loses ({', '.join(map(short, own.lost_point))})" if own.lost_point else own.reason
            details.append(f"{name}, step {own.k}: {what}")
    head = ("region", "contained", "lost", "undecided", "least margin", "widest", "truth")
    return [Table(Topic.NOT_CHECKED, head, rows), Text(Topic.NOT_CHECKED, [*details, *notices])]


def _widest(figures: Sequence[Figures]) -> str:
    """Return the largest ratio of widths; against a bracket, its range."""
    ratio = max((own.width_ratio for own in figures if own.width_ratio), default=None)
    ranges = [own.width_ratio_range for own in figures if own.width_ratio_range]
    if not ranges:
        return "-" if ratio is None else f"{ratio:.9g}"
    lows, highs = zip(*ranges, strict=True)
    low = short(max(filter(None, (*lows, ratio)), default=None))
    high = max(filter(None, highs), default=None)
    return (
        f"{low} or more"
        if high is None or highs[-1] is None
        else f"{low} to {short(max(high, *filter(None, lows)))}"
    )


def sweep_table(summary: Mapping[str, Any]) -> Table:
    """Return a row for each true value in a sweep's file."""
    keys = ("discarded", "never", "undecided")
    rows = [
        (short(p["value"]), "yes" if p["inside"] else "no", *(str(p[key]) for key in keys), short(p["mean"]))
        for p in summary["points"]
    ]
    return Table(Topic.NOT_CHECKED, (summary["parameter"], "inside", *keys, "mean steps"), rows)
