"""Resolves the method "auto" for a region, from the model alone."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from exact.base.errors import LimitReached
from exact.model.problem import ProblemData, Region
from exact.model.shape import middle, uncertain
from float_impl.base.rounding import Array, doubles, float_model
from float_impl.growth import hull_diverges
from svocert._bank.division import Divider
from svocert._bank.models import Models
from svocert._bank.settings import Settings

FEW_PARAMETERS = 2
"""So many that a few dozen cells make each range much narrower."""
_MOST_COPIES = {2: 256, 3: 16, 4: 8, 5: 4}
"""By the number of states: the most vertex models times orthants with which a split step does not stall."""


def resolved(settings: Settings, problem: ProblemData, region: Region) -> Settings:
    """Return the settings with the method that this region's observer uses."""
    if settings.method != "auto":
        return settings
    # Beyond two states the rational engines go on by support queries, which know only the corner hull.
    affordable = problem.n in _MOST_COPIES if settings.engine == "float" else problem.n == 2
    possible = (
        affordable
        and not problem.has_cases(region)
        and not problem.matrices_vary
        and not problem.irregular
        and problem.multiplies_state
    )
    return replace(
        settings, method="split" if possible and _must_split(settings, problem, region) else "hull"
    )


def overall(methods: Iterable[str]) -> str:
    """Return the one word for the regions' methods: "split" if any is split, else the one that they share."""
    used = list(methods)
    return "split" if "split" in used else used[0]


@lru_cache(maxsize=64)
def _must_split(settings: Settings, problem: ProblemData, region: Region) -> bool:
    """Tell whether the corner hull diverges; for constant parameters, even in a cell of the first division."""
    if 2 ** len(uncertain(region.box)) > _MOST_COPIES[problem.n]:
        return False
    C = _output_matrix(problem, region)

    def diverges(models: Models) -> bool:
        model = models.fixed
        assert model is not None
        A = float_model(model).A
        multiplied = int((A[0] != A).any(axis=(0, 1)).sum())
        return len(A) * 2**multiplied <= _MOST_COPIES[problem.n] and hull_diverges(A, C)

    try:
        whole = Models(problem, region.box, settings.sampling)
        if not diverges(whole):
            return False
        (cells,) = Divider(problem, region, settings.effort).parts([region.box])
        return len(cells) == 1 or any(diverges(whole.part(cell)) for cell in cells)
    except LimitReached:
        return False  # The observer meets the same limit, and reports it.


def keeps_a_diverging_hull(settings: Settings, problem: ProblemData, region: Region, whole: Models) -> bool:
    """Tell whether "auto" keeps the corner hull although it diverges, because splitting is too dear or not possible."""
    if (
        settings.method != "auto"
        or problem.constant_parameters
        or not problem.multiplies_state
        or not whole.fixed
    ):
        return False
    return resolved(settings, problem, region).method == "hull" and diverges_as_a_whole(
        problem, region, whole
    )


def diverges_as_a_whole(problem: ProblemData, region: Region, whole: Models) -> bool:
    """Tell whether the corner hull of the whole region diverges."""
    if not problem.multiplies_state or not whole.fixed:
        return False
    try:
        return hull_diverges(float_model(whole.fixed).A, _output_matrix(problem, region))
    except LimitReached:
        return False  # The test is made in doubles, and an entry is beyond them.


def _output_matrix(problem: ProblemData, region: Region) -> Array:
    return doubles(problem.plant.output_at(middle(region.box)))[:, : problem.n]


def identifies(problem: ProblemData, region: Region, settings: Settings) -> bool:
    """Tell whether a region's constant parameters can be taken for states, as looking back does."""
    rigorous = settings.rigorous and settings.sampling == "sound"
    return rigorous and problem.constant_parameters and bool(uncertain(region.box))


def lifts_parameters(settings: Settings, problem: ProblemData, region: Region) -> bool:
    """Tell whether its observer does so too. That needs the float engine's linear programs."""
    return settings.engine == "float" and settings.method == "hull" and identifies(problem, region, settings)
