"""The findings about a closed loop, as the JSON of a summary."""

from typing import Any, TypeAlias

from ..base.rationals import double_below
from ..loop.control import Certified, LoopBounds
from ..loop.monitor import LoopLimits
from .claims import Conclusions, Identified, WillIdentify
from .proved import ClosedLoop

Findings: TypeAlias = dict[str, Any]
PROVED, FOR_THIS_RUN, NOT_ESTABLISHED = "proved", "proved for this run", "not established"


def theorem_findings(limits: LoopLimits | None, second: str = NOT_ESTABLISHED) -> Findings:
    """State the three theorems, with the limits of the third and what those assume."""
    stable = PROVED if limits else NOT_ESTABLISHED
    found: Findings = {"theorems": {"1": stable, "2": second, "3": stable}}
    if limits:
        found["loop_limits"] = limits.with_probe._asdict() | {
            "probe": double_below(limits.probe),
            "constant_parameters": limits.constant_in,
            "without_probe": limits.without_probe._asdict(),
        }
    return found


def loop_findings(loop: ClosedLoop, conclusions: Conclusions) -> Findings:
    """State the switches, and what the monitor proves."""
    switches = [{"k": k, "from": old, "to": new} for k, old, new in loop.selection.switches]
    found: Findings = {"selected": loop.selection.selected, "switches": switches}
    if loop.monitor:
        second = (
            PROVED
            if conclusions.first(WillIdentify)
            else FOR_THIS_RUN
            if conclusions.first(Identified)
            else NOT_ESTABLISHED
        )
        found |= theorem_findings(loop.monitor.limits, second) | {"envelope": loop.monitor.envelope}
    return found


def controller_findings(controller: Certified) -> Findings:
    """State a controller's bounds."""
    found = {"constant": _bounds(controller.constant)}
    if controller.varying is not None:
        found["varying"] = _bounds(controller.varying)
    return found


def _bounds(bounds: LoopBounds) -> Findings:
    found: Findings = {"gain": bounds.gain, "peaks": bounds.peaks}
    if bounds.held_disturbance_only:
        found["held_disturbance_only"] = True
    if bounds.peaks_between_samples is not None:
        found["peaks_between_samples"] = bounds.peaks_between_samples
    return found
