"""Audits and crosschecks in words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from exact.base.rational import decimal_text, rational
from svocert._base.digits import short
from svocert._present.text.layout import grid, safe, unchecked_text

_SHOWN = 8
_LONGEST = 60


def spans(steps: Sequence[int]) -> str:
    """Return steps as "0 to 4, 7"."""
    runs = [
        [k for _, k in run] for _, run in groupby(enumerate(sorted(steps)), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def tally(steps: Sequence[dict[str, Any]]) -> str:
    """Return how many of the steps have each verdict."""
    return ", ".join(
        f"{count} {verdict}" for verdict, count in Counter(step["verdict"] for step in steps).items()
    )


def coverage_lines(region: dict[str, Any]) -> list[str]:
    """Return the steps that each verdict on a region's audited sets covers."""
    steps = defaultdict(list)
    for entry in region.get("audit", []):
        steps[entry["verdict"], entry["stage"]].append(entry["k"])
    return [
        f"{verdict} {stage} the measurement at {'steps' if len(own) > 1 else 'step'} {spans(own)}"
        for (verdict, stage), own in steps.items()
    ]


def enlarged(region: dict[str, Any]) -> str | None:
    """Return the kind of enlargement that an audit's certificate says its sets were given."""
    return next((kind for kind in ("relative", "absolute") if region["boundedness"][kind]), None)


def verdict_lines(findings: dict[str, Any]) -> list[str]:
    """Return what the checker confirmed about an audit: each verdict, and the steps that it covers."""
    counts = Counter(entry["verdict"] for region in findings["regions"] for entry in region.get("audit", []))
    worst = next(verdict for verdict in ("unsound", "undecided", "sound") if counts[verdict])
    lines = [f"{worst.upper()}: " + ", ".join(f"{counts[v]} {v}" for v in ("sound", "unsound", "undecided"))]
    for region in (region for region in findings["regions"] if "audit" in region):
        lines.append(f"Region {region['name']}: {'; '.join(coverage_lines(region))}. No other set is judged.")
        if kind := enlarged(region):
            lines.append(
                f"These are not the given sets: each was first enlarged, by {kind}:{region['boundedness'][kind]!r}."
            )
        if (k := region["discarded_at"]) is not None:
            lines.append(
                f"From step {k} the log contradicts region {region['name']}, so there any set is sound."
            )
    return list(map(safe, lines))


def witness_text(region: str, k: int, stage: str, witness: dict[str, Any]) -> str:
    """Return the trajectory that an unsound set loses. Rounded, it would be another, so it is exact or left out."""
    fitted = k + (stage == "after")
    fits = f"reproduces the log's first {fitted} samples" if fitted else "starts in the initial set"
    lines = [
        safe(f"At step {k}, {stage} the measurement, region {region}'s set loses a trajectory that {fits}:"),
    ]
    for name, table in (("x(0)", [witness["x0"]]), ("p", witness["p"]), ("d", witness["d"])):
        rows = [[decimal_text(rational(v)) for v in row] for row in table]
        if len(rows) > _SHOWN or any(len(v) > _LONGEST for row in rows for v in row):
            lines.append(
                f"  {name} = too long to show exactly; it is in the certificate, and in the result's steps"
            )
        elif rows and rows[0]:
            lines.append(f"  {name} = " + ", ".join(f"[{', '.join(row)}]" for row in rows))
    return "\n".join([*lines, "  n = y - C x - D u, within its bounds"])


def lost_text(step: dict[str, Any]) -> str:
    """Return an unsound step's witness, and about where it ends."""
    where = (
        "though the set is said to be empty"
        if step["miss"] is None
        else f"{short(step['miss'])} outside the set"
    )
    ending = f"  It ends at about {step['state']}, {where}."
    return "\n".join([witness_text(step["region"], step["k"], step["stage"], step["witness"]), ending])


def figure_lines(notes: dict[str, Any]) -> list[str]:
    """Return an audit's own figures, which the checker does not confirm."""
    steps, lines = notes["steps"], []
    if misses := [step for step in steps if step.get("miss") is not None]:
        worst = max(misses, key=itemgetter("miss"))
        size = "rounding-sized" if notes["size"] == "rounding" else "gross: more than rounding explains"
        lines.append(
            f"The largest miss is {short(worst['miss'])} outside the set, at step {worst['k']}; the misses are {size}."
        )
    if ratios := [
        step["width_ratio"] for step in steps if step["verdict"] == "sound" and step.get("width_ratio")
    ]:
        lines.append(f"The largest ratio of a sound set's width to the reference set's is {max(ratios):.6g}.")
    if undecided := [step for step in steps if step["verdict"] == "undecided"]:
        lines.append("Region {region}, step {k}, is undecided: {reason}.".format(**undecided[0]))
    if covers := [f"--enlargement {kind}:{size!r}" for kind, size in notes["epsilon"].items() if size]:
        lines.append(f"An eps* that covers every set, for another audit to prove: {' or '.join(covers)}")
    return list(map(safe, lines))


def audit_text(summary: dict[str, Any], folder: str | None) -> str:
    """Return the outcome of an audit, with its first witness."""
    notes = summary["notes"]
    if notes["certificate"] == "unchecked":
        return unchecked_text(folder)
    if notes["certificate"] != "valid":
        return f"UNDECIDED: the certificate is INVALID, so nothing is proved: {notes['reason']}"
    shown = [lost_text(step) for step in notes["steps"] if step["verdict"] == "unsound"][:1]
    kept = f"in {folder}" if folder else "pass --out DIR to keep it"
    return "\n".join([*verdict_lines(summary), *figure_lines(notes), *shown, f"Certificate: valid; {kept}"])


def crosscheck_answer(steps: Sequence[dict[str, Any]]) -> str:
    """Return one line that says whether the float sets hold the reference sets."""
    counts = Counter(step["verdict"] for step in steps)
    judged = counts["lost"] + counts["contained"]
    if counts["lost"]:
        answer = f"Float sets that lose part of the reference set: {counts['lost']} of {judged}"
        answer += "; others are undecided." if counts["undecided"] else "."
    elif counts["undecided"]:
        answer = "Undecided: no loss was found, but not every float set could be judged."
    else:
        answer = f"Each float set contains the reference set ({judged} compared)."
    return f"{answer} --json lists them."


def crosscheck_text(steps: Sequence[dict[str, Any]]) -> str:
    """Return a line for each region, and the first few steps that are not contained."""
    rows: list[Sequence[object]] = [
        ("region", "contained", "lost", "undecided", "least margin", "widest", "truth")
    ]
    details = []
    for name, group in groupby(steps, lambda step: step["region"]):
        own = list(group)
        counts = Counter(step["verdict"] for step in own)
        margin = min((step["margin"] for step in own if step.get("margin") is not None), default=None)
        ratio = max((step["width_ratio"] for step in own if step.get("width_ratio")), default=None)
        forms = ", ".join(dict.fromkeys(step["truth"] for step in own if "truth" in step))
        widest = "-" if ratio is None else f"{ratio:.9g}"
        if ranges := [step["width_ratio_range"] for step in own if "width_ratio_range" in step]:
            lows, highs = zip(*ranges, strict=True)
            low, high = max(filter(None, (*lows, ratio)), default=None), None if None in highs else max(highs)
            widest = f"{short(low)} or more" if high is None else f"{short(low)} to {short(high)}"
        rows.append(
            (name, counts["contained"], counts["lost"], counts["undecided"], short(margin), widest, forms)
        )
        for step in [step for step in own if step["verdict"] != "contained"][:3]:
            point = ", ".join(map(short, step.get("lost_point", [])))
            details.append(
                safe(f"{name}, step {step['k']}: {f'loses ({point})' if point else step['reason']}")
            )
    return "\n".join([grid(rows), *details])
