"""The choices that shape an observer, and the engine and models that follow from them."""

import math
import numbers
from dataclasses import dataclass

from certificates.chain_proofs import chain_proof
from certificates.polytope_proofs import polytope_facts
from exact.base.errors import InputError, quoted
from exact.base.rational import ZERO
from exact.geometry.polytope import Budget
from exact.model.facts import Engine
from exact.model.problem import ProblemData, Region
from exact.observer import ExactObserver
from exact.polytope_form import PolytopeObserver
from exact.sandwich import Precision
from exact.support_form import SANDWICH, SupportForm
from float_impl.base.enlargement import Enlargement
from float_impl.tuning import float_observer
from svocert._base.values import choice
from svocert._files.notes import Options


@dataclass(frozen=True)
class Settings:
    """Checked options."""

    engine: str
    enlargement: Enlargement
    effort: float
    method: str
    sampling: str
    cite_discards: bool = True
    """Whether a fault's proofs may rest on the discard of the region before it, whose observer must then get that far."""

    @staticmethod
    def read(
        engine: str = "float",
        enlargement: str = "rigorous",
        effort: float = 1.0,
        method: str = "auto",
        sampling: str = "sound",
    ) -> "Settings":
        """Check a user's options."""
        if not isinstance(effort, numbers.Real) or not 0 < effort <= 100:
            raise InputError(f"effort: must be above 0 and at most 100, not {quoted(effort)}")
        settings = Settings(
            choice(engine, ("float", "exact", "sandwich"), "engine"),
            Enlargement.parse(enlargement),
            float(effort),
            choice(method, ("auto", "hull", "split", "printed"), "method"),
            choice(sampling, ("sound", "first-order"), "sampling"),
        )
        if settings.engine != "float" and not settings.rigorous:
            raise InputError("enlargement: only the float engine has one")
        return settings

    @property
    def rigorous(self) -> bool:
        """Whether every bound is computed to hold, rather than enlarged by a fixed amount."""
        return self.enlargement.kind == "rigorous"

    @property
    def budget(self) -> Budget:
        """The limits on exact geometry."""
        default = Budget()
        return Budget(math.ceil(default.vertices * self.effort), math.ceil(default.bits * self.effort))

    @property
    def seconds(self) -> float:
        """The processor time that exact work may take for one step."""
        return 30 * max(1.0, self.effort)

    def require_support(self, problem: ProblemData, region: Region) -> None:
        """Refuse options that do not go with the problem."""
        if problem.uncertain_outputs and not self.rigorous:
            raise InputError("enlargement: a plant with a parameter in its outputs needs the rigorous one")
        if problem.has_cases(region) and (self.engine, self.method, self.rigorous) != ("float", "hull", True):
            raise InputError(
                'outliers and faults need the float engine, the rigorous enlargement and the method "hull"'
            )

    def observer(self, problem: ProblemData, prove: bool = True, sieve: bool = False) -> Engine:
        """Return a new observer. Without `prove` it may leave out its facts."""
        assert self.method != "auto", "the method is resolved for each region first"
        if self.engine == "float":
            return float_observer(problem, self.enlargement, self.method, self.effort, prove, sieve)
        # The support form's reference set is the corner hull, which the other methods cut into.
        by_support = problem.n > 2 and (self.method == "hull" or not problem.multiplies_state)
        budget, precision = self.budget, None
        if self.engine == "sandwich" and by_support:
            budget = Budget(math.ceil(40 * self.effort), 512)
        elif self.engine == "sandwich":
            default = Precision.default(problem.n)
            budget = Budget(max(budget.vertices, 1000))
            precision = Precision(default.bits, math.ceil(default.count * self.effort))
        polytope = PolytopeObserver(
            problem.initial, budget, precision, self.method, polytope_facts if prove else None
        )
        accuracy = SANDWICH if self.engine == "sandwich" else ZERO
        support = SupportForm(problem.initial, accuracy, self.effort, chain_proof if prove else None)
        return ExactObserver(polytope, support if by_support else None, self.seconds)

    def options(self) -> Options:
        """Return the options as a summary records them."""
        return Options(self.engine, str(self.enlargement), self.effort, self.method, self.sampling)
