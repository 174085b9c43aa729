"""The weights on the outputs that best tell two zonotopes apart."""

from typing import NamedTuple

import numpy as np

from certificates.separating.prediction import Zonotope
from exact.model.problem import ProblemData
from float_impl.base.highs import FloatProgram, SparseRows
from float_impl.base.rounding import Array, doubles

_FLOOR = 1e-7
"""The noise is taken to be at least this share of each output's range."""


class Distance(NamedTuple):
    """How far apart two zonotopes are, as a factor on the noise of both."""

    factor: float
    w: Array
    """w·y is lower on the first."""
    on_starts: tuple[Array, Array]
    """For each, multipliers on the initial set's slanted rows."""
    between: Array
    """The outputs half-way between their nearest points."""


class Weigher:
    """Compares the outputs of one problem, over so many samples."""

    def __init__(self, problem: ProblemData, samples: int) -> None:
        initial, self._n = problem.initial, problem.n
        self.noise = np.tile(doubles([problem.noise])[0], samples)
        lower, upper = doubles([initial.lower, initial.upper])
        rows = doubles((*c, b) for c, b in initial.facts[2 * self._n :]).reshape(-1, self._n + 1)
        # The slanted rows F ξ ≤ f, for x(0) = centre + half-widths·ξ.
        self._F, self._f = (
            rows[:, :-1] * (upper - lower) / 2,
            rows[:, -1] - rows[:, :-1] @ (lower + upper) / 2,
        )

    def distance(self, first: Zonotope, second: Zonotope) -> Distance | None:
        """Minimise t subject to |y₂ − y₁| ≤ t·2·noise, for y₁ in the first and y₂ in the second.

        None if the solver fails.
        """
        G, gap, n = np.hstack([-first.G, second.G]), second.centre - first.centre, self._n
        unit = 2 * self.noise + _FLOOR * (np.abs(G).sum(axis=1) + np.abs(gap)) + 1e-100
        starts, count = (0, first.G.shape[1]), G.shape[1]
        used = np.abs(G / unit[:, None]).max(axis=0) > 1e-9
        for start in starts:
            used[start : start + n] = True
        scale, sizes = unit + 1e-3 * np.abs(G).max(axis=1), np.abs(self._F).sum(axis=1) + 1e-100
        F = np.zeros((2, len(sizes), count + 1))
        for own, start in zip(F, starts, strict=True):
            own[:, start : start + n] = self._F / sizes[:, None]
        sides = [np.column_stack([sign * G, -unit]) / scale[:, None] for sign in (1, -1)]
        M = np.vstack([*sides, *F])[:, np.append(used, True)]
        high = np.concatenate([-gap / scale, gap / scale, *[self._f / sizes] * 2])
        ones = np.ones(used.sum())
        program = FloatProgram(
            [(0, SparseRows.of(M, np.full(len(M), -np.inf), high))],
            np.append(-ones, 0),
            np.append(ones, np.inf),
        )
        if (value := program.maximise(np.append(0 * ones, -1))) is None:
            return None
        up, down, *on_starts = np.split(program.duals, np.cumsum([len(gap), len(gap), len(sizes)]))
        s = np.zeros(count)
        s[used] = program.point[:-1]
        between = (first.centre + second.centre + np.hstack([first.G, second.G]) @ s) / 2
        mine, theirs = (np.maximum(own, 0) / sizes for own in on_starts)
        return Distance(-value, (up - down) / scale, (mine, theirs), between)

    def spread(self, along: Array, on_start: Array) -> float:
        """Return a bound on along·s, with these multipliers on the initial set's slanted rows."""
        on_xi = along[: self._n] - on_start @ self._F
        return float(np.abs(on_xi).sum() + np.abs(along[self._n :]).sum() + on_start @ self._f)
