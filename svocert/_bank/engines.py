"""The one place that chooses an engine, the form of ground truth, and their budgets."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from certificates.chain_proofs import chain_proof
from certificates.polytope_proofs import polytope_facts
from exact.base.rational import ZERO, Q
from exact.geometry.polytope import Budget
from exact.model.facts import Engine
from exact.model.problem import InitialSet, ProblemData, Region
from exact.model.shape import uncertain
from exact.observer import ExactObserver
from exact.polytope_form import PolytopeObserver
from exact.sandwich import Precision
from exact.support_form import SANDWICH, SupportForm
from float_impl.tuning import float_observer
from svocert._bank.settings import Settings

_BOX_ACCURACY = Q(1, 2**60)
"""Of a width: how closely ground truth finds a box that is only a yardstick."""
_SANDWICH, _DRAWN = Budget(vertices=1000), Budget(vertices=60)
_PLANE_TRUTH, _FIRST_STEPS_TRUTH = Budget(vertices=2000), Budget(vertices=80)
_DOUBLINGS = 2
"""How often an undecided question in the plane doubles the precision."""
_SHORT_LOG = 50
"""Up to so many steps in the plane, or a tenth of that beyond, the cells are made finer twice."""
_FINER = 4
"""The factor on the cells or the cases of an audit that is still undecided."""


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


class GroundTruth(NamedTuple):
    """One way to find the truth."""

    observer: Callable[[InitialSet], ExactObserver]
    """Returns an observer that starts from this set."""
    keeps_polytopes: bool
    is_closer: bool = False
    """Whether it comes closer to the real trajectories than those before it, and does not only have more digits."""
    cells: float = 0.0
    """The effort for dividing constant parameters; with 0 they count as varying."""
    cases: float = 1.0
    """The factor on the effort for keeping cases apart."""
    beside: bool = False
    """Whether it follows each cell and case of the float observer, and is not itself the engine."""


def truths(
    problem: ProblemData, region: Region, settings: Settings, last: int, prove: bool
) -> Iterator[GroundTruth]:
    """Yield the forms of ground truth to try, in order, for questions up to step `last`."""
    constant = problem.constant_parameters and bool(uncertain(region.box))

    def by_support(initial: InitialSet, effort: float = 1.0) -> ExactObserver:
        # With hypotheses no trajectory of its programs need be real, and restart states are of no use.
        linear = not constant and not problem.has_cases(region)
        support = SupportForm(
            initial, _BOX_ACCURACY, effort * settings.effort, chain_proof if prove else None, linear
        )
        return ExactObserver(None, support, settings.seconds)

    def polytopes(budget: Budget, precision: Precision | None) -> GroundTruth:
        def observer(initial: InitialSet) -> ExactObserver:
            if len(initial.lower) > problem.n:
                return by_support(initial)  # Its parameters are states.
            whole = PolytopeObserver(
                initial, budget, precision, settings.method, polytope_facts if prove else None
            )
            return ExactObserver(whole, None, settings.seconds, inner=True)

        return GroundTruth(observer, keeps_polytopes=True)

    precision, supports = Precision.default(problem.n), GroundTruth(by_support, keeps_polytopes=False)
    if problem.n <= 2:
        yield (usual := polytopes(_PLANE_TRUTH, precision))
        for _ in range(_DOUBLINGS):
            yield polytopes(_PLANE_TRUTH, precision := precision.doubled())
    else:
        if problem.multiplies_state and settings.method == "split" and not prove:
            yield polytopes(_SANDWICH, precision)
        if problem.multiplies_state and problem.n <= 6 and last < 8:
            yield polytopes(_FIRST_STEPS_TRUTH, None)
        yield (usual := supports._replace(is_closer=True))
    if not prove:
        return
    if problem.has_cases(region):
        yield usual._replace(is_closer=True, cases=_FINER)
    if constant:
        short = last * (1 if problem.n <= 2 else 10) <= _SHORT_LOG
        yield from (usual._replace(is_closer=True, cells=_FINER**power) for power in range(3 if short else 2))
    elif uncertain(region.box) and problem.n <= 2:
        yield supports._replace(is_closer=True)
