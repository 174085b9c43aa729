"""The engineer's answer: which regions fit, the ranges, what is proved, and what to do next.

The terminal, the notebook and the report each lay these parts out. All but the advice rests on the checker's findings.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from svocert._base.digits import FULL, close_interval, counted, short
from svocert._present.text.audit_text import coverage_lines, enlarged
from svocert._present.text.labels import Labels

_NAMED = 4
_NO_ROOM = "These results are for the fitted bounds, which leave no room, so a range may miss the truth."
FIRST_ORDER = (
    "With first-order sampling this does NOT cover the continuous plant; only that sampled model is meant."
)
UNCHECKED_LABELS = "The names and the log's clock come from the summary's notes, which are not checked."


def verdict(region: dict[str, Any], labels: Labels) -> str:
    """Return what became of a region."""
    if (k := region["discarded_at"]) is not None:
        return f"discarded{' by the monitor' * ('discarded_by' in region)} at {labels.at(k)}"
    if (k := region.get("stopped_at")) is not None:
        return f"undecided from {labels.at(k)}"
    if _is_only_possible(region):
        return "not discarded; it may be still to come"
    return "explained by a witness" if region["status"] == "explained" else str(region["status"])


def extent_text(findings: dict[str, Any]) -> str:
    """Return how much of the log the findings are about."""
    return counted(findings["samples"], "sample") if findings["whole_log"] else f"only {the_log(findings)}"


def the_log(findings: dict[str, Any]) -> str:
    """Return "the log", or the part of it that the findings are about."""
    return "the log" if findings["whole_log"] else f"the log's first {counted(findings['samples'], 'sample')}"


def all_discarded(findings: dict[str, Any]) -> str:
    """Return what follows if no region is left."""
    model = "model" if covers_plant(findings) else "first-order model"
    return f"Every region is discarded: the {model} and its bounds cannot explain this log"


def covers_plant(findings: dict[str, Any]) -> bool:
    """Tell whether every region's model holds the plant, as one from first-order sampling does not."""
    return all(region["covers_plant"] for region in findings["regions"])


def is_audit(findings: dict[str, Any]) -> bool:
    """Tell whether the findings judge somebody's sets."""
    return any("audit" in region for region in findings["regions"])


def living(findings: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the regions that are not discarded."""
    return [region for region in findings["regions"] if region["discarded_at"] is None]


def _is_only_possible(region: dict[str, Any]) -> bool:
    """Tell whether this is a fault that need not have set in. A plant that is healthy so far explains it."""
    return "after" in region and not region["onset"]


def headline(findings: dict[str, Any]) -> str:
    """Return which regions fit. Only a witness shows that one does."""
    if not living(findings):
        return f"{all_discarded(findings)}."
    fits = f"Fits {the_log(findings)}"
    groups: dict[str, list[str]] = {fits: [], "Not ruled out": [], "Undecided": [], "Ruled out": []}
    for region in findings["regions"]:
        if region["status"] == "explained" and not _is_only_possible(region):
            kind = fits
        else:
            kind = {"discarded": "Ruled out", "undecided": "Undecided"}.get(region["status"], "Not ruled out")
        groups[kind].append(region["name"])
    return " ".join(f"{kind}: {_some(names)}." for kind, names in groups.items() if names)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= _NAMED else f"{len(names)} regions"


def region_table(findings: dict[str, Any], labels: Labels) -> list[Sequence[str]]:
    """Return a row of headings, and then each region's name, ranges and verdict."""
    rows = [("region", ", ".join(labels.statement["parameters"]), "verdict")]
    rows += [(r["name"], labels.ranges(r["name"]), verdict(r, labels)) for r in findings["regions"]]
    return [row if labels.statement["parameters"] else row[::2] for row in rows]


def premise(region: dict[str, Any], labels: Labels) -> str:
    """Return the condition on which a region's ranges hold."""
    alone = len(labels.statement["regions"]) == 1 and not labels.statement["parameters"]
    return "If the model holds" if alone else f"If the plant is in {region['name']}"


def range_rows(region: dict[str, Any], labels: Labels) -> list[tuple[str, str, str]]:
    """Return a name, an interval and when it holds, for each constant parameter and each state."""
    rows = []
    for i, name in enumerate(region.get("parameters", {})):
        ends = [Fraction(end) for cell in region["cells"] for end in cell[i]]
        when = "from the onset on" if "after" in region else "as a constant"
        rows.append((name, close_interval(min(ends), max(ends)), when))
    if region["lower"]:
        sides = zip(labels.states, region["lower"], region["upper"], strict=True)
        when = f"at {labels.at(region['steps'] - 1)}"
        rows += [(name, close_interval(low, high), when) for name, low, high in sides]
    return rows


def remarks(region: dict[str, Any], labels: Labels) -> list[str]:
    """Return what else the checker found about a region."""
    found = []
    if region.get("outliers"):
        found.append(f"proved to be outliers: {labels.steps([(k, k) for k in region['outliers']])}")
    if region.get("onset"):
        found.append(f"the fault set in within {labels.steps([region['onset']])}")
    found += coverage_lines(region)
    if "audit" in region and (kind := enlarged(region)):
        found.append(f"the audited sets were enlarged first ({kind})")
    if region["unproved_sets"]:
        found.append(
            f"{region['unproved_sets']} sets are UNPROVED, the first at {labels.at(region['first_unproved'])}"
        )
    if region["true_state_lost_at"] is not None:
        found.append(f"the log's true state is outside the set at {labels.at(region['true_state_lost_at'])}")
    elif region["true_states_inside"]:
        found.append(f"all {region['true_states_inside']} true states are inside, exactly")
    return found


def fit_lines(findings: dict[str, Any], scaled: bool) -> list[str]:
    """Return a fit's factors. They mean something only if they are known to be `scaled` from the user's bounds."""
    if not (fit := findings.get("fit")):
        return []
    if not scaled:
        return [
            "This is a fit. To confirm its factors, check it against the problem that was fitted.",
            _NO_ROOM,
        ]
    # Each factor is a short decimal, which the summary has as the next double.
    bounds = {"both": "noise and disturbance"}.get(fit["bound"], fit["bound"])
    lower = (
        "No smaller factor was proved to fail."
        if fit["fails"] is None
        else f"At {short(fit['fails'], FULL)} times, every region is discarded."
    )
    return [
        f"With the {bounds} bounds {short(fit['holds'], FULL)} times as wide, the model fits {the_log(findings)}.",
        lower,
        _NO_ROOM,
    ]


def proved_lines(findings: dict[str, Any], statement: Any, theorem: Sequence[str]) -> list[str]:
    """Return the hypotheses in brief. The `theorem` has them in full."""
    lines = ["Proved at the samples, if the model, initial set and bounds hold and no row is missing."]
    if further := [
        *_further(statement),
        *(line[2:-1] for line in theorem if line.startswith("- for the monitor's")),
    ]:
        lines.append(f"Also assumed: {'; '.join(further)}.")
    if any(region["unproved_sets"] for region in findings["regions"]):
        lines.append("The proof leaves out the sets that are marked as unproved.")
    if not covers_plant(findings):
        lines.append(FIRST_ORDER)
    return lines


def _further(statement: Any) -> Iterator[str]:
    """Yield the hypotheses that only some problems have."""
    if "constraints" in statement:
        yield "the state keeps to the constraints"
    if statement["constant"] and statement["parameters"]:
        yield "the parameters never change" + ", except at a fault's onset" * ("after" in statement)
    if "outliers" in statement:
        yield "outliers are at most {count} in any {window} samples".format(**statement["outliers"])
    if sampling := statement["sampling"]:
        signals = {
            "inputs": statement["inputs"],
            "parameters": statement["parameters"] and not statement["constant"],
            "disturbance": statement["disturbance"] and sampling["disturbance"] == "held",
        }
        held = [f"the {name}" for name, present in signals.items() if present]
        listed = " and ".join(filter(None, [", ".join(held[:-1]), *held[-1:]]))
        yield "the samples are on time" + f", with {listed} held between them" * bool(held)


def diagnosis_lines(diagnosis: dict[str, Any], findings: dict[str, Any], labels: Labels) -> list[str]:
    """Return why every region was discarded."""
    lines = ["Why, by further trials that have no certificate:"]
    for name, runs in diagnosis["samples"].items():
        if runs:
            lines.append(f"- {name}: the samples in conflict are at {labels.steps(runs)}.")
    for kind, found in diagnosis["factors"].items():
        if found["holds"] is not None:
            lines.append(
                f"- With {kind} bounds {found['holds']:g} times as wide, "
                f"a witness explains {the_log(findings)} in {found['region']}."
            )
    return lines


def _remedies(findings: dict[str, Any], statement: Any) -> Iterator[str]:
    """Yield what to try when every region is discarded."""
    if "selected" in findings:
        yield "The plant is in none of the regions, or it breaks a bound. Widen them, and design again."
        return
    if max(region["discarded_at"] for region in findings["regions"]) <= statement["states"]:
        yield "The discards come at once, so see whether the plant starts in the [initial] set."
    yield "If the bounds are too tight, svocert fit finds the least that will do."
    if "outliers" in statement:
        yield "If more samples are bad than [bounds] outliers allows, raise its count."
    else:
        yield "If a few samples are bad, allow for them under [bounds]: outliers = {count = 1, window = 20}."
    if statement["constant"] and statement["parameters"]:
        yield 'If a parameter drifts, set parameters = "varying" under [plant].'
    if "constraints" in statement:
        yield "The [constraints] may be what the log breaks."


def _could_narrow(summary: dict[str, Any], statement: Any) -> bool:
    """Tell whether there is one region, whose parameters have ranges that nothing narrows."""
    (_, box), *others = statement["regions"]
    return not (others or statement["constant"] or "selected" in summary) and any(
        low != high for low, high in box
    )


def advice(summary: dict[str, Any], labels: Labels) -> Iterator[str]:
    """Yield what to do next, if something is wrong or more could be had."""
    alive, statement = living(summary), labels.statement
    if not alive:
        yield from _remedies(summary, statement)
    elif "fit" in summary:
        yield "The folder's problem.toml has the fitted bounds. Widen them, and run again."
    elif all(region["true_state_lost_at"] is not None and not region["unproved_sets"] for region in alive):
        yield "No region holds the log's true states, so those, the model or its bounds are wrong."
    elif _could_narrow(summary, statement):
        yield 'If the parameters never change, parameters = "constant" under [plant] narrows their ranges.'
    if any(
        region["unproved_sets"] or "unproved_discard_at" in region.get("notes", {})
        for region in summary["regions"]
    ):
        yield "The default, --enlargement rigorous, proves every set."
    for region in summary["regions"]:
        if stopped := region.get("notes", {}).get("stopped"):
            yield f"{region['name']} stopped {stopped.replace(',', ':', 1)}."
        elif region.get("notes", {}).get("time_limit_reached"):
            yield f"{region['name']}: the time limit ended the search for a witness or for a proof of boundedness."
    if "fit" in summary and summary.get("notes", {}).get("time_limit_reached"):
        yield "The time limit is reached. With more time, the two factors may come closer."
