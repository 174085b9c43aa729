"""Runs an observer over a log, and fails if it loses a possible state."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from exact.base.errors import place
from exact.base.rational import ZERO, dot, nearest
from exact.lp.combinations import maximiser
from svocert._audit.audit import AuditResult, audit
from svocert._bank.method import resolved
from svocert._bank.settings import Settings
from svocert._base.values import instance
from svocert._files.base.text import PathName
from svocert._files.sets.forms import claim
from svocert._files.sets.objects import python_fields
from svocert._model.log import Log, load_log
from svocert._model.problem import Problem
from svocert._model.problem_file import load_problem


class UnsoundError(AssertionError):
    """The observer lost a state that the plant can be in."""


class UndecidedError(AssertionError):
    """A set was neither proved sound nor found unsound."""


def assert_sound(
    observer: Any,
    problem: Problem,
    log: Log,
    *,
    region: str | None = None,
    allow_undecided: bool = False,
    save: PathName | None = None,
) -> AuditResult:
    """Call `update(y)` and `predict(u)` for each sample, and audit the sets that `update` returns.

    `y` and `u` are arrays of doubles, with NaN for a missing measurement. If D is not zero `update` also
    gets u, and if the plant has signals it gets them as `signals`. A set is a mapping or an object with
    the fields that `audit` reads, or a pair (H, h); None or a true `is_empty` claims that it is empty,
    and an empty set in any form ends the run.
    On failure, the problem and the log are written to the folder `save`, for `replay`.
    """
    __tracebackhide__ = True
    data, sets, lost = instance(problem, Problem, "problem")._data, [], None
    for k, sample in enumerate(instance(log, Log, "log")._samples(data)):
        y = np.array([np.nan if v is None else nearest(v) for v in sample.y])
        u = np.array(list(map(nearest, sample.u)))
        direct = data.plant_at(sample.signals).direct
        values = (np.nan if v is None else nearest(v) for v in sample.signals)
        signals = dict(zip(data.columns.signals, values, strict=True))
        returned = observer.update(
            y, *[u[: data.inputs]] * direct, **({"signals": signals} if signals else {})
        )
        with place(f"the set at step {k}"):
            sets.append(_record(returned))
            own = claim(sets[-1], data.n, k, "after")
        rows, curved = own.rows, own.ellipsoid
        if (
            lost is None
            and sample.x
            and (any(dot(c, sample.x) > b for c, b in rows) or (curved and curved.level(sample.x) > 1))
        ):
            lost = k, list(map(nearest, sample.x))
        if k + 1 == len(log) or maximiser(rows, (ZERO,) * data.n) is None:
            break
        observer.predict(u if data.rate == 1 else u.reshape(data.rate, -1))
    result = audit(problem, log, sets, region=region)
    if result.verdict == "undecided" and any(
        resolved(Settings.read(), data, one).method == "split" for one in data.regions
    ):
        # Where the corner hull diverges, a useful observer must cut into it, as our own does by default.
        # The audit's own case splits do not always make up for that.
        result = audit(problem, log, sets, region=region, method="auto")
    failures = {v: [step for step in result.steps if step["verdict"] == v] for v in ("unsound", "undecided")}
    error: AssertionError
    if failures["unsound"]:
        error = UnsoundError(f"{len(failures['unsound'])} sets are unsound.\n{result._text()}")
    elif lost and any(step["k"] == lost[0] for step in failures["undecided"]):
        error = UnsoundError(f"At step {lost[0]} the set does not hold the log's true state {lost[1]}")
    elif failures["undecided"] and not allow_undecided:
        error = UndecidedError("Step {k} is undecided: {reason}".format(**failures["undecided"][0]))
    else:
        void = [step["k"] for step in result.steps if step.get("truth_is_empty")]
        if void and maximiser(rows, (ZERO,) * data.n) is not None:
            warnings.warn(
                f"from step {void[0]} the log contradicts the model, so any set is sound", stacklevel=2
            )
        return result
    if save is not None:
        problem.save(Path(save) / "problem.toml")
        log.save(Path(save) / "log.csv")
        error.add_note(f"Saved in {save}; load it with svocert.testing.replay")
    raise error


def replay(folder: PathName) -> tuple[Problem, Log]:
    """Return the problem and the log that `assert_sound` saved."""
    problem = load_problem(Path(folder) / "problem.toml")
    return problem, load_log(Path(folder) / "log.csv", problem)


def _record(result: Any) -> dict[str, Any]:
    """Return a copy of a set, which the observer may go on to change in place."""
    if isinstance(result, tuple) and len(result) == 2 and not hasattr(result, "_fields"):
        result = dict(zip("Hh", result, strict=True))
    if result is None:
        return {"empty": True}
    return deepcopy(dict(result) if isinstance(result, Mapping) else python_fields(result))
