"""The engineer's answer. `answer` turns the checker's claims into blocks, and nothing is shown as proved otherwise.

The hypotheses that all claims share are one block. Whatever a claim assumes beyond those stands in its own sentence.
"""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import Literal, NamedTuple

from certificates.checker.findings.claims import Discarded, Factors, Switching, TrueStates, Verdicts
from certificates.checker.findings.proved import Proved
from svocert._base.digits import FULL, above, below
from svocert._present.text import audit_text, hypothesis_text, loop_text, region_text
from svocert._present.text.blocks import Block, Text, Topic
from svocert._present.text.guarantees import boundedness, guarantee_list
from svocert._present.text.labels import Labels

_A_FIT = "This is a fit. To confirm its factors, check it against the problem that was fitted."
_NO_ROOM = "These results are for the fitted bounds, which leave no room, so a range may miss the truth."


class Detail(IntEnum):
    """How much is said."""

    VERDICTS = auto()  # an audit's, without its reference sets
    BRIEF = auto()  # the answer, and the hypotheses in brief
    CHECK = auto()  # each hypothesis in full, the controllers, and Proposition 1
    REFEREE = auto()  # also the paper's assumptions and its printed condition


def answer(
    proved: Proved, labels: Labels, detail: Detail, *, scaled: bool = False, in_no_region: bool = False
) -> Iterator[Block]:
    """Yield all that is said of a valid certificate.

    A fit's factors are given only if they are known to be `scaled` from the user's bounds. A simulation may know
    that its plant is `in_no_region`, so that the theorems' premise is false.
    """
    conclusions = proved.conclusions
    if conclusions.first(Verdicts):
        yield from audit_text.verdicts(conclusions)
    if factors := conclusions.first(Factors):
        yield Text(Topic.VERDICT, [*(factor_lines(proved, factors) if scaled else [_A_FIT]), _NO_ROOM])
    if detail > Detail.VERDICTS:
        headline = region_text.headline(proved)
        yield Text(Topic.VERDICT, [headline, *loop_text.switch_lines(conclusions, labels)])
        yield region_text.table(proved, labels)
        yield from region_text.ranges(proved, labels, with_discarded=detail is Detail.REFEREE)
    if proved.loop:
        yield guarantee_list(proved, in_no_region, with_assumptions=detail is Detail.REFEREE)
    if detail < Detail.CHECK:
        yield hypothesis_text.in_brief(conclusions)
        return
    if proved.loop:
        yield loop_text.controllers(conclusions, proved.statement.continuous)
    if not conclusions.first(Verdicts):
        yield boundedness(proved, with_printed=detail is Detail.REFEREE)
    yield hypothesis_text.in_full(conclusions)


def factor_lines(proved: Proved, factors: Factors) -> list[str]:
    """Return a fit's factors, rounded apart. They mean something only for the problem that was fitted."""
    scaled = [name for name, on in (("noise", factors.noise), ("disturbance", factors.disturbance)) if on]
    return [
        f"With the {' and '.join(scaled)} bounds {above(factors.holds, FULL)} times as wide, "
        f"the model fits {region_text.what_fits(proved)}.",
        "No smaller factor was proved to fail."
        if factors.fails is None
        else f"At {below(factors.fails, FULL)} times, every region is discarded.",
    ]


class Banner(NamedTuple):
    """A page's title, and whether that is good news."""

    mood: Literal["good", "bad", "open"]
    title: str


def banner(proved: Proved) -> Banner:
    """Return the answer in one line."""
    conclusions, alive = proved.conclusions, region_text.living(proved)
    if audits := conclusions.every(Verdicts):
        return _audit_banner(proved, audits)
    if not alive:
        return Banner("bad", region_text.all_discarded(proved))
    if set(alive) <= {
        states.region for states in conclusions.every(TrueStates) if states.lost_at is not None
    }:
        return Banner("bad", "No region's sets hold all of the log's true states")
    if not proved.complete:
        return Banner("open", "Only part of this run is proved")
    if (switching := conclusions.first(Switching)) and switching.selected:
        return Banner("good", f"The loop ends with the controller of {switching.selected}")
    left = f"{len(alive)} of {len(proved.outcomes)}{hypothesis_text.proviso(conclusions, *conclusions.every(Discarded))}"
    return Banner("good", f"Regions left after {region_text.extent(proved)}: {left}")


def _audit_banner(proved: Proved, audits: list[Verdicts]) -> Banner:
    worst = audit_text.worst(audits)
    if worst == "unsound":
        return Banner("bad", "Some of these sets lose states that the plant can be in")
    if worst == "undecided":
        return Banner("open", "Some sets are undecided")
    if not proved.covers_plant:
        return Banner("open", "These sets are judged only against an unverified sampled model")
    if any(map(audit_text.enlargement, audits)):
        return Banner("open", "The sets hold every possible state once they are enlarged")
    everywhere = all({judged.k for judged in audit.sets} == set(range(proved.samples)) for audit in audits)
    if everywhere and proved.whole_log:
        return Banner("good", "Every set holds every possible state, of the sets listed here")
    return Banner("open", "The sets at these steps hold every possible state; other steps are not judged")
