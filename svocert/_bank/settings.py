"""The choices that shape an observer."""

import numbers
from dataclasses import dataclass

from exact.base.errors import InputError, quoted
from float_impl.base.enlargement import Enlargement
from svocert._base.values import choice
from svocert._files.notes import Options
from svocert._model.compatibility import Use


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
    def seconds(self) -> float:
        """The processor time that exact work may take for one step."""
        return 30 * max(1.0, self.effort)

    @property
    def uses(self) -> list[Use]:
        """The options in force that do not go with every problem."""
        chosen = {
            Use.RATIONAL_ENGINE: self.engine != "float",
            Use.ORTHANTS: self.method in ("split", "printed"),
            Use.FIXED_ENLARGEMENT: not self.rigorous,
            Use.FIRST_ORDER: self.sampling != "sound",
        }
        return [use for use, in_force in chosen.items() if in_force]

    def options(self) -> Options:
        """Return the options as a summary records them."""
        return Options(self.engine, str(self.enlargement), self.effort, self.method, self.sampling)
