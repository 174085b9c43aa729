"""Gives each of a user's sets its region and its step."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

from exact.base.errors import InputError, place, quoted
from exact.base.rational import Row, box_rows, dot
from exact.lp.combinations import maximiser
from exact.model.problem import InitialSet, ProblemData
from svocert._base.values import is_list
from svocert._files.base.text import PathName
from svocert._files.sets import reader
from svocert._files.sets.forms import UserSet, claim
from svocert._files.sets.objects import python_fields

_SAY_EMPTY = "to claim that a set is empty, give empty = true"


class Claims(NamedTuple):
    """Each region's sets in the order of their steps, and a warning for whatever was left out."""

    by_region: dict[str, list[UserSet]]
    warnings: list[str]


class _Placed(NamedTuple):
    where: str
    claim: UserSet


def read_claims(
    problem: ProblemData,
    length: int,
    sets: PathName | Iterable[Any],
    region: str | None,
    stage: str,
    variable: str | None,
) -> Claims:
    """Read a file or a list of sets for a log of `length` steps. There is at least one set in the result."""
    if isinstance(sets, Mapping) or not isinstance(sets, Iterable | PathLike):
        raise InputError(f"sets: must be a file or a list of sets, not {quoted(sets)}")
    source: Iterable[tuple[str, Any]]
    if isinstance(sets, str | PathLike):
        origin, source = str(sets), reader.records(sets, problem.n, variable)
    else:
        origin, source = "sets", ((f"sets[{i}]", record) for i, record in enumerate(sets))
    wanted = None if region is None else problem.region(region).name

    found: dict[str, dict[tuple[int, bool], _Placed]] = defaultdict(dict)
    unfilled: list[str] = []
    for where, record in source:
        if record is reader.UNFILLED:
            unfilled.append(where)
            continue
        if unfilled:
            raise InputError(f"{unfilled[0]}: was never filled, but later ones were; {_SAY_EMPTY}")
        with place(where):
            if not (isinstance(record, Mapping) or is_list(record)):
                record = python_fields(record) or record
            one = claim(record, problem.n, 0, stage)
            name = problem.region(one.region or wanted).name
            if "k" not in record:
                earlier = (k for k, after in reversed(found[name]) if after == (one.stage == "after"))
                one = replace(one, k=next(earlier, -1) + 1)
            if one.k > length:
                raise InputError(_beyond(one.k, length))
            if (key := (one.k, one.stage == "after")) in found[name]:
                raise InputError(
                    f"region {quoted(name)} has two sets {one.stage} the measurement at step {one.k}"
                )
            found[name][key] = _Placed(where, one)

    result = Claims({}, [])
    for name, own in found.items():
        if wanted in (None, name):
            placed = [own[key] for key in sorted(own)]
            result.by_region[name] = [one for _, one in placed if one.k < length]
            result.warnings.extend(
                _one_more(problem, length, placed, x) for x in placed if x.claim.k == length
            )
    if not result.by_region:
        raise InputError(f"{origin}: there are no sets to audit")
    if unfilled:
        others = f", like the {len(unfilled) - 1} after it" if len(unfilled) > 1 else ""
        result.warnings.append(f"{unfilled[0]}: was never filled and is not judged{others}; {_SAY_EMPTY}")
    return result


def _beyond(k: int, length: int) -> str:
    return f"step {k} is beyond the log, whose steps are 0 to {length - 1}"


def _one_more(problem: ProblemData, length: int, placed: Sequence[_Placed], last: _Placed) -> str:
    """Return the warning for a set just past the log, or refuse if the others may be a step off.

    A loop leaves one more set in two ways. It may end on a prediction, and then the last is the extra one.
    Or it may store the initial set and then each corrected set, and then the first is.
    """
    if placed[0].claim.k > 0:
        raise InputError(f"{last.where}: {_beyond(length, length)}; are the sets numbered from 1?")
    first, *rest = (one for one in placed if one.claim.stage == last.claim.stage)
    order_matters = any(
        (one.claim.rows, one.claim.ellipsoid) != (first.claim.rows, first.claim.ellipsoid) for one in rest
    )
    may_be_prior = (first.claim.k, first.claim.stage) == (0, "after")
    if may_be_prior and order_matters and _looks_like(problem.initial, first.claim):
        raise InputError(
            f"{first.where}: looks like the initial set, and the sets go one step beyond the log's {length}, so "
            "their steps are ambiguous; remove the first set or the last and count from 0, "
            "or pass --stage before if each set comes before its measurement"
        )
    return (
        f"{last.where}: is not judged, because {_beyond(length, length)}. The first set is taken for step 0, "
        f"{placed[0].claim.stage} its measurement; if the extra set is the first, remove it"
    )


def _looks_like(initial: InitialSet, one: UserSet) -> bool:
    """Tell whether a set may stand for the initial set. An ellipsoid does so by spanning its box, from the middle."""
    if one.ellipsoid is None:
        return _has_box_of(initial, one.rows)
    centre, shape = one.ellipsoid
    return all(
        abs(2 * centre[i] - low - high) <= (abs(low) + abs(high)) / 10**6
        and 4 * shape[i][i] >= (high - low) ** 2
        for i, (low, high) in enumerate(zip(initial.lower, initial.upper, strict=True))
    )


def _has_box_of(initial: InitialSet, rows: Sequence[Row]) -> bool:
    """Tell whether a set's bounding box is the initial set's, but for rounding."""
    for c, b in box_rows(initial.lower, initial.upper):
        point = maximiser(rows, c)
        size = abs(dot(c, initial.lower)) + abs(dot(c, initial.upper))
        if point is None or abs(dot(c, point) - b) > size / 10**6:
            return False
    return True
