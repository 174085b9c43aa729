"""Soundness as a regression test, for any observer. The strategies need Hypothesis."""

from svocert.testing._assertions import UndecidedError, UnsoundError, assert_sound, replay
from svocert.testing._matrices import Matrices, matrices
from svocert.testing._strategies import cases, plants, trajectories

__all__ = [
    "Matrices",
    "UndecidedError",
    "UnsoundError",
    "assert_sound",
    "cases",
    "matrices",
    "plants",
    "replay",
    "trajectories",
]
