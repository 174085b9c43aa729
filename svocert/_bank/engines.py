"""The one place that chooses an engine, the form of ground truth, and their budgets."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from certificates.chain_proofs import chain_proof
from certificates.polytope_proofs import polytope_facts
from exact.base.rational import ZERO, Q
from exact.geometry.polytope import Budget
from exact.model.facts import Engine
from exact.model.problem import ProblemData
from exact.observer import ExactObserver
from exact.polytope_form import PolytopeObserver
from exact.sandwich import Precision
from exact.support_form import SANDWICH, SupportForm
from exact.truth import PolytopeTruth, Truth
from float_impl.tuning import float_observer
from svocert._bank.settings import Settings

_BOX_ACCURACY = Q(1, 2**60)
"""Of a width: how closely ground truth finds a box that is only a yardstick."""
_SANDWICH, _DRAWN = Budget(vertices=1000), Budget(vertices=60)
_PLANE_TRUTH, _FIRST_STEPS_TRUTH = Budget(vertices=2000), Budget(vertices=80)
_DOUBLINGS = 2
"""How often an undecided question in the plane doubles the precision."""


def new_engine(problem: ProblemData, settings: Settings, prove: bool, cases: bool = False) -> Engine:
    """Return an observer for one box of parameters. Without `prove` it may leave out its facts."""
    assert settings.method != "auto", "the method is resolved for each region first"
    if settings.engine == "float":
        return float_observer(problem, settings.enlargement, settings.method, settings.effort, prove, cases)
    return _rational(problem, settings, prove)


def _rational(problem: ProblemData, settings: Settings, prove: bool) -> ExactObserver:
    effort, sandwich = settings.effort, settings.engine == "sandwich"
    # The support form's reference set is the corner hull, which the other methods cut into.
    by_support = problem.n > 2 and (settings.method == "hull" or not problem.multiplies_state)
    usual, precision = Budget(), None
    budget = Budget(math.ceil(usual.vertices * effort), math.ceil(usual.bits * effort))
    if sandwich and by_support:
        budget = Budget(math.ceil(40 * effort), 512)
    elif sandwich:
        default = Precision.default(problem.n)
        budget = Budget(max(budget.vertices, _SANDWICH.vertices))
        precision = Precision(default.bits, math.ceil(default.count * effort))
    polytope = PolytopeObserver(
        problem.initial, budget, precision, settings.method, polytope_facts if prove else None
    )
    support = SupportForm(
        problem.initial, SANDWICH if sandwich else ZERO, effort, chain_proof if prove else None
    )
    return ExactObserver(polytope, support if by_support else None, settings.seconds)


def reference_observer(problem: ProblemData, seconds: float) -> ExactObserver:
    """Return an observer of the reference sets to 128 bits, for a picture. It proves nothing."""
    if problem.n <= 2:
        return ExactObserver(
            PolytopeObserver(problem.initial, _SANDWICH, Precision.default(problem.n)), None, seconds
        )
    support = SupportForm(problem.initial, SANDWICH, 1.0, None)
    return ExactObserver(PolytopeObserver(problem.initial, _DRAWN), support, seconds)


def truths(problem: ProblemData, settings: Settings, last: int, prove: bool) -> Iterator[Callable[[], Truth]]:
    """Yield the forms of ground truth to try, in order, for questions up to step `last`."""
    polytopes = partial(
        PolytopeTruth, problem, method=settings.method, prover=polytope_facts if prove else None
    )
    precision = Precision.default(problem.n)
    if problem.n <= 2:
        for _ in range(1 + _DOUBLINGS):
            yield partial(polytopes, _PLANE_TRUTH, precision)
            precision = precision.doubled()
        return
    if problem.multiplies_state and settings.method == "split" and not prove:
        # Support queries know only the corner hull, and a split set lies inside that.
        yield partial(polytopes, _SANDWICH, precision)
    if problem.multiplies_state and problem.n <= 6 and last < 8:
        yield partial(polytopes, _FIRST_STEPS_TRUTH, None)
    yield partial(
        SupportForm, problem.initial, _BOX_ACCURACY, settings.effort, chain_proof if prove else None
    )
