"""The findings, as the JSON of a summary. Every figure has been proved and rounded before it comes here."""

from ..base.rationals import double_above, double_below
from ..base.records import Fit
from ..base.statement import Statement
from ..rules.track import Outcome
from ..stability.boundedness import Boundedness
from .loop import Findings as Findings
from .loop import controller_findings, loop_findings
from .proved import Proved
from .theorem import theorem

SUMMARY_FORMAT = 1


def findings(proved: Proved) -> Findings:
    """State all that is proved, with the limits on the data that any boundedness assumes."""
    outcomes, extent = proved.outcomes, proved.extent
    regions = [region_findings(outcome) | _case_findings(proved.statement, outcome) for outcome in outcomes]
    found = {
        "format": SUMMARY_FORMAT,
        "samples": proved.samples,
        "whole_log": proved.whole_log,
        "complete": proved.complete,
        "regions": regions,
    }
    if any(outcome.boundedness.proved for outcome in outcomes):
        found["limits"] = {
            "inputs": list(map(str, extent.inputs)),
            "outputs": [None if j in extent.missing else str(size) for j, size in enumerate(extent.outputs)],
        }
    found["theorem"] = theorem(proved.conclusions)
    if proved.fit:
        found["fit"] = fit_findings(proved.fit)
    if proved.loop:
        for region in regions:
            region["controller"] = controller_findings(proved.loop.controllers[region["name"]])
        found |= loop_findings(proved.loop, proved.conclusions)
    return found


def region_findings(outcome: Outcome) -> Findings:
    """State what is proved about one region."""
    sets = outcome.sets
    lower, upper = sets.last_box or (None, None)
    found: Findings = {
        "name": outcome.name,
        "status": outcome.status.value,
        "covers_plant": outcome.covers_plant,
        "discarded_at": outcome.discarded_at,
        "stopped_at": outcome.stopped_at,
        "first_unproved": sets.first_unproved,
        "true_state_lost_at": sets.true_state_lost_at,
        "steps": sets.steps,
        "unproved_sets": sets.unproved,
        "true_states_inside": sets.true_states_inside,
        "lower": lower,
        "upper": upper,
    }
    if sets.without_set:
        found["sets"] = sets.steps - sets.without_set
    if outcome.smoothed:
        found["smoothed"] = outcome.smoothed
    if outcome.discarded_by:
        found["discarded_by"] = outcome.discarded_by
    if outcome.audit:
        found["audit"] = [
            {"k": k, "stage": stage.value, "verdict": verdict.value} for k, stage, verdict in outcome.audit
        ]
    if outcome.survivors is not None:
        found["cells"] = [[[str(low), str(high)] for low, high in box] for box in outcome.survivors.cells]
        found["parameters"] = {name: list(ends) for name, ends in outcome.survivors.ranges.items()}
    if outcome.reached:
        found["reached"] = {
            name: [double_above(low), double_below(high)] for name, (low, high) in outcome.reached.items()
        }
    found["boundedness"] = boundedness_findings(outcome.boundedness)
    if (proved := outcome.boundedness.proved) and proved.bounds is None:
        # Summaries of format 1 hold `boundedness` as it is, so this stands beside it.
        found["boundedness_covers"] = "an ideal update only, and not the later sets of the observer that ran"
    return found


def _case_findings(statement: Statement, outcome: Outcome) -> Findings:
    """State the samples that are proved to be outliers, and when a fault has set in."""
    found: Findings = {}
    if outcome.known is not None and statement.outliers:
        found["outliers"] = sorted(outcome.known.outliers)
    if outcome.known is not None and outcome.name in statement.after:
        found |= {
            "after": statement.after[outcome.name],
            "onset": outcome.known.onset and list(outcome.known.onset),
        }
    return found


def fit_findings(fit: Fit) -> Findings:
    """State the two factors, rounded apart."""
    bound = "both" if fit.noise and fit.disturbance else "noise" if fit.noise else "disturbance"
    fails = None if fit.fails is None else double_below(fit.fails)
    return {"fails": fails, "holds": double_above(fit.holds), "region": fit.region, "bound": bound}


def boundedness_findings(result: Boundedness) -> Findings:
    """State the hypothesis on the enlargements, and what follows from it."""
    epsilon, printed, proved = result
    found: Findings = {
        "relative": epsilon.relative,
        "absolute": epsilon.absolute,
        "proved": proved is not None,
    }
    if printed is not None:
        found["printed"] = {"norm_A": printed.norm_A, "holds": printed.holds}
    if proved is not None:
        found |= {
            "norm": "quadratic" if proved.quadratic else "max",
            "rate": proved.rate,
            "radius": proved.radius,
            "largest_epsilon": proved.largest_epsilon,
            "uses_outputs": proved.uses_outputs,
        }
        if proved.bounds is not None:
            found["bounds"] = proved.bounds
        if proved.limit_diameter is not None:
            found["limit_diameter"] = proved.limit_diameter
    return found
