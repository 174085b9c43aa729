"""The claims of an audit in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from certificates.checker.findings.claims import Conclusions, Discarded, LostTrajectory, Verdicts
from exact.base.rational import Q, decimal_text, nearest, rational
from svocert._base.digits import counted
from svocert._present.text.blocks import Block, Text, Topic, Verbatim

_SHOWN = 8
_LONGEST = 60
_LONGEST_DOUBLE = 24


def _spans(steps: Sequence[int]) -> str:
    """Return steps as "0 to 4, 7"."""
    runs = [
        [k for _, k in run] for _, run in groupby(enumerate(sorted(steps)), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _counts(audits: Sequence[Verdicts]) -> Counter[str]:
    return Counter(judged.verdict.value for audit in audits for judged in audit.sets)


def worst(audits: Sequence[Verdicts]) -> str:
    """Return the worst verdict on any set."""
    counts = _counts(audits)
    return next(verdict for verdict in ("unsound", "undecided", "sound") if counts[verdict])


def enlargement(audit: Verdicts) -> str | None:
    """Return the enlargement that the certificate says its sets were given."""
    return next((f"{kind}:{size!r}" for kind, size in audit.enlargement._asdict().items() if size), None)


def _coverage(audit: Verdicts) -> Iterator[str]:
    """Yield the steps that each verdict covers."""
    steps = defaultdict(list)
    for k, stage, verdict in audit.sets:
        steps[verdict.value, stage.value].append(k)
    for (said, when), own in steps.items():
        yield f"{said} {when} the measurement at {'steps' if len(own) > 1 else 'step'} {_spans(own)}"


def verdicts(conclusions: Conclusions) -> Iterator[Block]:
    """Yield each verdict with the steps that it covers, and the first witness."""
    audits = conclusions.every(Verdicts)
    counts = _counts(audits)
    lines = [
        f"{worst(audits).upper()}: "
        + ", ".join(f"{counts[v]} {v}" for v in ("sound", "unsound", "undecided"))
    ]
    for audit in audits:
        lines.append(f"Region {audit.region}: {'; '.join(_coverage(audit))}. No other set is judged.")
        if enlarged := enlargement(audit):
            lines.append(f"These are not the given sets: each was first enlarged, by {enlarged}.")
        if discard := conclusions.first(Discarded, audit.region):
            lines.append(
                f"From step {discard.k} the log contradicts region {audit.region}, "
                "so any set after that measurement is sound."
            )
    yield Text(Topic.VERDICT, lines)
    if lost := conclusions.first(LostTrajectory):
        yield Verbatim(Topic.LOST_TRAJECTORY, list(witness_lines(lost)))


def _exact_texts(table: Sequence[Sequence[Q]]) -> tuple[list[list[str]], str]:
    """Return each number exactly, and how to read them. Doubles with long decimals are given as Python prints them."""
    decimals = [[decimal_text(v) for v in row] for row in table]
    long = any(len(text) > _LONGEST_DOUBLE for row in decimals for text in row)
    if long and all(abs(v) < 10**300 and rational(nearest(v)) == v for row in table for v in row):
        return [[repr(nearest(v)) for v in row] for row in table], ", as doubles"
    return decimals, ""


def witness_lines(lost: LostTrajectory) -> Iterator[str]:
    """Yield the trajectory that an unsound set loses. Rounded, it would be another, so it is exact or left out."""
    stage = lost.stage.value
    fitted = lost.k + (stage == "after")
    fits = (
        f"reproduces the log's first {counted(fitted, 'sample')}" if fitted else "starts in the initial set"
    )
    yield f"At step {lost.k}, {stage} the measurement, region {lost.region}'s set loses a trajectory that {fits}:"
    for name, table in (("x(0)", [lost.x0]), ("p", lost.p), ("d", lost.d)):
        rows, kind = _exact_texts([[rational(v) for v in row] for row in table])
        if len(rows) > _SHOWN or any(len(v) > _LONGEST for row in rows for v in row):
            yield f"  {name} = too long to show exactly; it is in the certificate, and in the result's steps"
        elif rows and rows[0]:
            yield f"  {name} = " + ", ".join(f"[{', '.join(row)}]" for row in rows) + kind
    but = f", but at the outliers: steps {_spans(lost.outliers)}" if lost.outliers else ""
    yield f"  n = y - C x - D u, within its bounds{but}"
    if lost.onset is not None:
        early = f", and for the last {lost.early} of the move before" if lost.early else ""
        yield f"  the fault acts from step {lost.onset} on{early}"
