"""Looks for a real trajectory outside each audited set that may cut into the truth."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from certificates.trajectories.witness import Witness, Witnesses
from certificates.writer import plain
from exact.base.deadline import check_limit, time_budget
from exact.base.errors import LimitReached
from exact.base.interruption import interruptible
from exact.base.rational import Row, dot, nearest
from exact.model.problem import ProblemData, Region, Sample
from svocert._audit.judge import norm
from svocert._audit.judgement import Judgement, RegionAudit, Suspect
from svocert._bank.settings import Settings
from svocert._base.progress import progress
from svocert._files.judgements import Miss
from svocert._observe.second_pass import is_kept

_WITNESS_WORK = 20_000
_MOST_SUSPECTS, _TURNS = 4, 6
NOT_FOUND = "it may cut into the reference set, but no real trajectory was found outside it"


def refute(
    problem: ProblemData, region: Region, settings: Settings, samples: Sequence[Sample], result: RegionAudit
) -> None:
    """Take the first set that has suspects, and then those that cut deepest."""
    failing = [case for case in result.cases if case.suspects]
    failing[1:] = sorted(failing[1:], key=lambda case: case.entry.margin or 0)
    shared, work = Witnesses(problem, region, samples, result.boxes), _WITNESS_WORK * settings.effort
    with progress("witnesses", len(failing)) as tick:
        for case in failing:
            k, search = case.claim.k, shared
            if not is_kept(problem, k + 1):
                case.decide(
                    "undecided", "it may cut into the reference set, but the log is too long for a witness"
                )
                continue
            if case.claim.stage == "before":
                unseen = problem.unmeasured(samples[k])
                search = Witnesses(problem, region, [*samples[:k], unseen], [*result.boxes[:k], case.box])
            with suppress(LimitReached), time_budget(settings.seconds):
                case.decide("undecided", NOT_FOUND)
                check_limit()
                if problem.sampling or not interruptible(partial(_by_truth, case, search)):
                    work = interruptible(partial(_by_search, case, search, problem.n, work))
            tick()


def _by_truth(case: Judgement, search: Witnesses) -> bool:
    """With no parameter in A or L, the ground truth has the trajectory that goes farthest."""
    suspect = case.suspects[0]
    witness = (path := suspect.escape()) and search.confirmed(case.claim.k, suspect.row, path)
    if witness:
        _lost(case, search, witness, suspect, suspect.row)
    return bool(witness)


def _by_search(case: Judgement, search: Witnesses, n: int, work: float) -> float:
    """Try the rows that cut deepest, and return how much of the budget of `work` is left."""
    k, ellipsoid = case.claim.k, case.claim.ellipsoid
    if work <= 0:
        case.decide(
            "undecided", "it may cut into the reference set, but the search for witnesses used up its budget"
        )
        return work
    for suspect in case.suspects[:_MOST_SUSPECTS]:
        row, hints = suspect.row, suspect.hints._replace(guides=search.guides(k))
        work -= (k + 1) * n / 2
        witness = search.escape(k, row, hints, suspect.positions) if any(row[0]) else search.explain(k, hints)
        # The state that goes farthest along a normal shows a better one.
        for _ in range(_TURNS if ellipsoid and suspect.number is None else 0):
            if witness or search.farthest_end is None:
                break
            assert ellipsoid is not None
            row = ellipsoid.tangent(search.farthest_end)
            witness = search.escape(k, row, hints, {})
        if witness:
            _lost(case, search, witness, suspect, row)
            break
        work -= 5 * (k + 1) * n
    return work


def _lost(case: Judgement, search: Witnesses, witness: Witness, suspect: Suspect, row: Row) -> None:
    (c, b), end = row, search.last_state(witness, case.claim.k)
    miss = nearest((dot(c, end) - b) / norm(c)) if any(c) else None
    case.lose(witness, suspect.number, Miss(miss, list(map(nearest, end)), plain(witness)))
