"""Holds the Python checker's claims, and their hypotheses, against what the verified checker's theorems give."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from certificates.checker.base.statement import Statement
from certificates.checker.findings import claims, hypotheses
from certificates.checker.findings.proved import Proved
from certificates.checker.findings.separation import Separated
from certificates.checker.stability.boundedness import Extent

Report: TypeAlias = dict[str, Any]
"""What `svocert-verified --json` prints, or its part on one region."""

# How the names of the parts that it does not cover begin.
_LOOP = "the closed loop"
_FIT = "the factors of a fit"
_UNDECIDED = "sets that an audit leaves undecided"
_OTHER_INPUTS = "an overlap under other inputs"


def unconfirmed(proved: Proved | Separated, report: Report) -> list[str]:
    """Name each claim that the report neither confirms, under no further hypotheses, nor says that it leaves out."""
    if differences := list(_other_hypotheses(proved, report)):
        return [f"any claim, since it has another hypothesis on {', '.join(differences)}"]
    regions = {region["name"]: region for region in report.get("regions", [])}
    return [
        type(claim).__name__ + (f" of {claim.region}" if claim.region is not None else "")
        for claim in proved.conclusions.every(claims.Claim)
        if not _is_left_out(claim, report) and not _is_confirmed(claim, proved, report, regions)
    ]


def _numbers(raw: Any) -> Any:
    """Read a rational, or nested lists of them."""
    if isinstance(raw, list):
        return [_numbers(entry) for entry in raw]
    return None if raw is None else Fraction(raw)


def _samples(proved: Proved | Separated) -> int:
    return proved.samples if isinstance(proved, Proved) else proved.separation.steps + 1


def _other_hypotheses(proved: Proved | Separated, report: Report) -> Iterator[str]:
    """Yield the parts of the statement that the two checkers read differently."""
    statement, theirs = proved.statement, dict(report["hypotheses"])

    def ranges(centres: list[Fraction], widths: list[Fraction]) -> list[list[str]]:
        return [[str(c - w), str(c + w)] for c, w in zip(centres, widths, strict=True)]

    boxes = {name: [list(map(str, side)) for side in box] for name, box in statement.regions.items()}
    ours = {
        "samples": _samples(proved),
        "own_plant": statement.plant is not None,
        "continuous": statement.continuous,
        "period": str(statement.period) if statement.continuous and statement.period else None,
        "rate": statement.rate,
        "free": statement.free,
        "constant": statement.constant,
        "onset_between_samples": statement.onset_between_samples,
        "noise": ranges(statement.noise_centre, statement.noise),
        "disturbance": ranges(statement.disturbance_centre, statement.disturbance),
        "row_bounds": statement.row_bounds,
        "constraints": len(statement.constraints),
        "outliers": list(statement.outliers or (0, 1)),
        "regions": [
            [name, box, boxes[statement.after[name]] if name in statement.after else None]
            for name, box in boxes.items()
        ],
    }
    yield from sorted(key for key in ours.keys() | theirs.keys() if ours.get(key) != theirs.get(key))


def _leaves_out(report: Report, part: str) -> bool:
    return any(words.startswith(part) for words in report["not_covered"])


def _is_left_out(claim: claims.Claim, report: Report) -> bool:
    """Tell whether the claim is about a closed loop of format 1, which the report names as not covered."""
    return isinstance(claim, claims.ControllerBounds | claims.Switching) and _leaves_out(report, _LOOP)


def _assumes(claim: claims.Claim, *needed: hypotheses.Hypothesis) -> bool:
    return set(needed) <= set(claim.hypotheses)


def _at_most(theirs: Any, ours: Sequence[float]) -> bool:
    return theirs is not None and all(a <= b for a, b in zip(_numbers(theirs), ours, strict=True))


def _is_confirmed(
    claim: claims.Claim, proved: Proved | Separated, report: Report, regions: dict[str, Report]
) -> bool:
    """Tell whether the report gives the claim. A kind of claim that is not known here is never confirmed."""
    loop, own = report.get("loop"), regions.get(claim.region or "", {})
    match claim:  # These say nothing of admissible trajectories.
        case claims.TrueStates():
            return bool(own["true_states"] == [claim.inside, claim.lost_at])
        case claims.PrintedCondition():
            norm = _numbers(own["norm_A"])
            return norm is not None and norm <= claim.norm_A and claim.holds == (claim.epsilon < 1 - norm)
        case claims.Switching():
            switches = list(map(list, claim.switches))
            return loop is not None and (loop["switches"], loop["selected"]) == (switches, claim.selected)
        case claims.ControllerBounds():
            return loop is not None and _gives_performance(claim, proved.statement, loop)
        case claims.StableLoop():
            return loop is not None and _gives_limits(claim, loop["limits"])
    monitored = isinstance(proved, Proved) and bool(proved.loop and proved.loop.monitor)
    if not _assumes(claim, *hypotheses.of_a_run(proved.statement, _samples(proved), True, monitored)):
        return False
    match claim:
        case claims.Discarded(by="monitor"):
            return _gives_trip(claim, report["loop"])
        case claims.Identified():
            return _gives_identity(claim, report)
        case claims.Discarded():
            return bool((own["discarded_at"], own["by_separation"]) == (claim.k, claim.by == "separation"))
        case claims.Explained():
            return bool(own["explained"])
        case claims.Contained():
            box = [list(side) for side in zip(claim.lower, claim.upper, strict=True)]
            return bool(own["reached"] >= claim.k and _numbers(own["last_box"]) == box)
        case claims.Smoothed():
            return bool(own["smoothed"] == claim.count)
        case claims.ParameterRange():
            return _gives_range(claim, proved.statement, own)
        case claims.KnownOutliers():
            return set(claim.steps) <= set(own["outliers"])
        case claims.Onset():
            return _gives_onset(claim, proved.statement, regions)
        case claims.BoundedStates():
            return own["bounds"] is not None and _gives_bounds(claim, own["bounds"])
        case claims.Verdicts():
            return _gives_verdicts(claim, own, report)
        case claims.LostTrajectory():
            return [claim.k, claim.stage.value, "unsound"] in own["audit"]
        case claims.Factors():
            return report["fit"] is not None and _gives_factors(claim, report)
        case claims.Separates():
            return _gives_separation(claim, report["separation"])
        case claims.Inseparable():
            return _gives_overlap(claim, report)
        case claims.WillIdentify():
            return _foretells_identity(claim, report)
    return False


def _gives_range(claim: claims.ParameterRange, statement: Statement, own: Report) -> bool:
    """Require its range to lie in the claim's, and its witnesses to reach as far."""
    if own["ranges"] is None:
        return False
    i = statement.parameters.index(claim.name)
    low, high = _numbers(own["ranges"][i])
    if low < claim.low or claim.high < high:
        return False
    if claim.reached is None:
        return True
    return set(claim.reached) <= {Fraction(p[i]) for p in own["attained"]}


def _gives_onset(claim: claims.Onset, statement: Statement, regions: dict[str, Report]) -> bool:
    """Without a first step, the claim rests on the earlier region's discard, by `set_in_by_sample` in Coq."""
    assert claim.region is not None
    if claim.first is None:
        k = regions[statement.after[claim.region]]["discarded_at"]
        return k is not None and k <= claim.last
    if regions[claim.region]["onset"] is None:
        return False
    first, last = regions[claim.region]["onset"]
    return bool(claim.first <= first and last + statement.onset_between_samples <= claim.last)


def _gives_bounds(claim: claims.BoundedStates, bounds: Report) -> bool:
    """Require bounds that are no larger, under limits that the claim has among its hypotheses."""
    outputs = _numbers(bounds["outputs"])
    unlimited = frozenset(j for j, size in enumerate(outputs) if size is None)
    limits = Extent([], _numbers(bounds["inputs"]), [size or Fraction(0) for size in outputs], unlimited)
    assumed = hypotheses.of_the_bounds(limits, uses_outputs=len(unlimited) < len(outputs))
    sizes = zip(_numbers(bounds["states"]), claim.bounds, strict=True)
    return set(assumed) <= set(claim.hypotheses) and all(theirs <= ours for theirs, ours in sizes)


def _gives_verdicts(claim: claims.Verdicts, own: Report, report: Report) -> bool:
    """Require the same verdicts in the same order, but for those that are left out."""
    left_out = "undecided" if _leaves_out(report, _UNDECIDED) else None
    ours = [[k, stage.value, verdict.value] for k, stage, verdict in claim.sets if verdict.value != left_out]
    return bool(ours == own["audit"])


def _gives_factors(claim: claims.Factors, report: Report) -> bool:
    """Require the same factors on the same bounds."""
    fit = report["fit"]
    return (
        (fit["region"], fit["noise"], fit["disturbance"]) == (claim.region, claim.noise, claim.disturbance)
        and _numbers(fit["holds"]) == claim.holds
        and (_numbers(fit["fails"]) == claim.fails or _leaves_out(report, _FIT))
    )


def _assumes_margin(claim: claims.Claim, separation: Report) -> bool:
    margin = {name: Fraction(size) for name, size in separation["margin"].items()}
    return _assumes(claim, *hypotheses.of_the_margin(margin))


def _gives_separation(claim: claims.Separates, separation: Report | None) -> bool:
    """Require the same steps and margin, and inputs and outputs that are no larger."""
    return (
        separation is not None
        and separation["steps"] == claim.steps
        and _assumes_margin(claim, separation)
        and _assumes(claim, hypotheses.all_measured(claim.steps))
        and _at_most(separation.get("largest_outputs"), claim.largest_outputs)
        and _numbers(separation["peak"]) <= claim.peak
    )


def _gives_overlap(claim: claims.Inseparable, report: Report) -> bool:
    """Require the same regions and steps. That no other input does better must be named as left out."""
    separation = report["separation"]
    return (separation.get("overlap"), separation["steps"]) == (
        [claim.region, claim.other],
        claim.steps,
    ) and (not claim.for_any_input or _leaves_out(report, _OTHER_INPUTS))


def _gives_performance(claim: claims.ControllerBounds, statement: Statement, loop: Report) -> bool:
    """Require a proof for such parameters with a gain and peaks that are no larger."""
    parameters = hypotheses.CHANGING_AT_INPUT_SAMPLES if claim.varying else hypotheses.CONSTANT
    held = [hypotheses.HELD_OVER_INPUT_SAMPLES] if statement.free else []
    between = claim.peaks_between_samples
    return _assumes(claim, parameters, *held) and any(
        (own["region"], own["constant"]) == (claim.region, not claim.varying)
        and _at_most([own["gain"], *own["peaks"]], [claim.gain, *claim.peaks])
        and (between is None or _at_most(own["peaks_between_samples"], between))
        for own in loop["controllers"]
    )


def _gives_limits(claim: claims.StableLoop, limits: Report | None) -> bool:
    """Require Theorems 1 and 3 for the same probe, with limits that are no larger."""
    if limits is None or _numbers(limits["probe"]) != claim.limits.probe:
        return False
    pairs = (
        (limits["with_probe"], claim.limits.with_probe),
        (limits["without_probe"], claim.limits.without_probe),
    )
    return _assumes(claim, *hypotheses.of_the_theorems(limits["constant_in"])) and all(
        _at_most(theirs["outputs"], ours.outputs) and _at_most(theirs["inputs"], ours.inputs)
        for theirs, ours in pairs
    )


def _gives_trip(claim: claims.Discarded, loop: Report | None) -> bool:
    """Require the monitor's discard at that step, with constant parameters only if the claim assumes them."""
    return loop is not None and any(
        (own["region"], own["k"]) == (claim.region, claim.k)
        and (not own["constant"] or _assumes(claim, hypotheses.CONSTANT))
        for own in loop["monitored"]
    )


def _constant_gains(loop: Report) -> dict[str, Fraction]:
    return {own["region"]: Fraction(own["gain"]) for own in loop["controllers"] if own["constant"]}


def _gives_identity(claim: claims.Identified, report: Report) -> bool:
    """Require that the same region is the only one left, from no later a step, and that its loop has that gain."""
    loop = report["loop"]
    if loop is None or loop["identified"] is None:
        return False
    region, since = loop["identified"]
    return (
        _assumes(claim, hypotheses.IN_SOME_REGION, hypotheses.CONSTANT)
        and (region, since <= claim.since) == (claim.region, True)
        and _constant_gains(loop)[region] <= claim.gain
    )


def _foretells_identity(claim: claims.WillIdentify, report: Report) -> bool:
    """Require a separation, which leaves one region at its last step, and the theorems of the loop from there on."""
    loop, separation = report["loop"], report["separation"]
    if loop is None or loop["limits"] is None or separation is None:
        return False
    return (
        _assumes(claim, hypotheses.CONSTANT, *hypotheses.of_the_theorems(loop["limits"]["constant_in"]))
        and _assumes_margin(claim, separation)
        and separation["steps"] == claim.since
        and max(_constant_gains(loop).values()) <= claim.gain
    )
