"""Holds the Python checker's claims, and their hypotheses, against what the verified checker's theorems give."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeAlias

from certificates.checker.base.statement import Statement
from certificates.checker.findings import claims, hypotheses
from certificates.checker.findings.proved import Proved
from certificates.checker.stability.boundedness import Extent

Report: TypeAlias = dict[str, Any]
"""What `svocert-verified --json` prints, or its part on one region."""

# How the names of the parts that it does not cover begin.
_WITNESS = "a continuous plant's witness"
_LOOP = "the closed loop"
_FIT = "the factors of a fit"
_UNDECIDED = "sets that an audit leaves undecided"
_SEPARATION = "a separation"

_CHECKED_BY_PYTHON = {"enclosures"}
"""What the verified checker may assume beyond the printed hypotheses."""


def unconfirmed(proved: Proved, report: Report) -> list[str]:
    """Name each claim that the report neither confirms, under no further hypotheses, nor says that it leaves out."""
    if differences := list(_other_hypotheses(proved, report)):
        return [f"any claim, since it has another hypothesis on {', '.join(differences)}"]
    regions = {region["name"]: region for region in report["regions"]}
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


def _other_hypotheses(proved: Proved, report: Report) -> Iterator[str]:
    """Yield the parts of the statement that the two checkers read differently."""
    statement, theirs = proved.statement, dict(report["hypotheses"])

    def ranges(centres: list[Fraction], widths: list[Fraction]) -> list[list[str]]:
        return [[str(c - w), str(c + w)] for c, w in zip(centres, widths, strict=True)]

    boxes = {name: [list(map(str, side)) for side in box] for name, box in statement.regions.items()}
    ours = {
        "samples": proved.samples,
        "own_plant": statement.plant is not None,
        "continuous": statement.continuous,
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
    yield from sorted(set(report["assumes"]) - _CHECKED_BY_PYTHON)


def _leaves_out(report: Report, part: str) -> bool:
    return any(words.startswith(part) for words in report["not_covered"])


def _is_left_out(claim: claims.Claim, report: Report) -> bool:
    """Tell whether the whole claim belongs to a part that the report names as not covered."""
    match claim:
        case claims.Explained() | claims.LostTrajectory():
            return _leaves_out(report, _WITNESS)
        case claims.Separates() | claims.Inseparable() | claims.Discarded(by="separation"):
            return _leaves_out(report, _SEPARATION)
        case (
            claims.ControllerBounds()
            | claims.Switching()
            | claims.StableLoop()
            | claims.Identified()
            | claims.WillIdentify()
            | claims.Discarded(by="monitor")
        ):
            return _leaves_out(report, _LOOP)
    return False


def _is_confirmed(claim: claims.Claim, proved: Proved, report: Report, regions: dict[str, Report]) -> bool:
    """Tell whether the report gives the claim. A kind of claim that is not known here is never confirmed."""
    if claim.region is None:
        return False
    own = regions[claim.region]
    match claim:  # These two are arithmetic on the files, and assume nothing.
        case claims.TrueStates():
            return bool(own["true_states"] == [claim.inside, claim.lost_at])
        case claims.PrintedCondition():
            norm = _numbers(own["norm_A"])
            return norm is not None and norm <= claim.norm_A and claim.holds == (claim.epsilon < 1 - norm)
    monitored = bool(proved.loop and proved.loop.monitor)
    admissible = hypotheses.of_a_run(proved.statement, proved.samples, True, monitored)
    if not set(admissible) <= set(claim.hypotheses):
        return False
    match claim:
        case claims.Discarded():
            return bool(own["discarded_at"] == claim.k)
        case claims.Explained():
            return bool(own["explained"])
        case claims.Contained():
            box = [list(side) for side in zip(claim.lower, claim.upper, strict=True)]
            return bool(own["reached"] >= claim.k and _numbers(own["last_box"]) == box)
        case claims.Smoothed():
            return bool(own["smoothed"] == claim.count)
        case claims.ParameterRange():
            return _gives_range(claim, proved.statement, own, _leaves_out(report, _WITNESS))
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
    return False


def _gives_range(claim: claims.ParameterRange, statement: Statement, own: Report, unwitnessed: bool) -> bool:
    """Require its range to lie in the claim's, and its witnesses to reach as far."""
    if own["ranges"] is None:
        return False
    i = statement.parameters.index(claim.name)
    low, high = _numbers(own["ranges"][i])
    if low < claim.low or claim.high < high:
        return False
    if claim.reached is None or unwitnessed:
        return True
    return set(claim.reached) <= {Fraction(p[i]) for p in own["attained"]}


def _gives_onset(claim: claims.Onset, statement: Statement, regions: dict[str, Report]) -> bool:
    """Without a first step, the claim rests on the earlier region's discard, by `before_onset` in Onset.v."""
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
    left_out = {"undecided": _leaves_out(report, _UNDECIDED), "unsound": _leaves_out(report, _WITNESS)}
    ours = [
        [k, stage.value, verdict.value] for k, stage, verdict in claim.sets if not left_out.get(verdict.value)
    ]
    return bool(ours == own["audit"])


def _gives_factors(claim: claims.Factors, report: Report) -> bool:
    """Require the same factors on the same bounds."""
    fit = report["fit"]
    return (
        (fit["region"], fit["noise"], fit["disturbance"]) == (claim.region, claim.noise, claim.disturbance)
        and (_numbers(fit["holds"]) == claim.holds or _leaves_out(report, _WITNESS))
        and (_numbers(fit["fails"]) == claim.fails or _leaves_out(report, _FIT))
    )
