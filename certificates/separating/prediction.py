"""The outputs of a plant as a function of its inputs, in doubles. They only guide the search."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from certificates.checker.separation.response import BITS, Response
from exact.base.rational import Vector
from exact.model.point_sampling import sampled_at
from exact.model.problem import Box, ProblemData
from exact.model.shape import Shape, middle, uncertain
from float_impl.base.rounding import Array, doubles, in_range


@dataclass(frozen=True)
class Zonotope:
    """Outputs centre + G s, for |s| ≤ 1. The first entries of s place x(0) in its box."""

    centre: Array
    G: Array

    @staticmethod
    def of(response: Response) -> "Zonotope":
        """Return the checker's zonotope in doubles."""
        centre, *generators = ([v / (1 << BITS) for v in g] for g in (response.centre, *response.generators))
        return Zonotope(np.array(centre), np.array(generators).T)


@dataclass(frozen=True)
class Prediction:
    """A zonotope without the noise. The last axis of `centre` and of `by_inputs` is over (1, all inputs)."""

    centre: Array
    G: Array
    by_inputs: Array
    """The generators of parameters that vary."""

    def under(self, u: Array) -> Zonotope:
        """Return the zonotope for these inputs."""
        known = np.concatenate([[1.0], u])
        return Zonotope(self.centre @ known, np.hstack([self.G, self.by_inputs @ known]))


class Predictor:
    """Predicts samples 0 to `steps`, for so many `blocks` of inputs in each step."""

    def __init__(self, problem: ProblemData, steps: int, blocks: int) -> None:
        self._problem, self._steps, self._width = problem, steps, problem.inputs * blocks
        self._shape = None
        if problem.sampling:
            self._shape = replace(Shape.of(problem), sampling=replace(problem.sampling, rate=blocks))
        self.slices = self._shape.slices if self._shape else 1
        self.unknowns = self._width * (steps + 1)
        """The number of inputs. Those of the last sample act only through D."""
        self._bounds = doubles([problem.disturbance * self.slices])[0]
        self._matrices = lru_cache(maxsize=4096)(self._matrices_at)
        self._known = lru_cache(maxsize=4096)(lambda box: self._predicted(box, np.zeros(self.unknowns)))

    def _matrices_at(self, p: Vector) -> tuple[Array, Array]:
        """Return [A B L offset] and [C D output_offset]."""
        plant = self._problem.plant
        return doubles(sampled_at(self._shape, p, 80) if self._shape else plant.at(p)), doubles(
            plant.output_at(p)
        )

    def predict(self, box: Box, near: Array) -> Prediction:
        """Return the outputs of one plant; or, for inputs `near` these, about those of a box in which it varies."""
        return self._predicted(box, near) if uncertain(box) else self._known(box)

    def _predicted(self, box: Box, near: Array) -> Prediction:
        problem, n, p = self._problem, self._problem.n, middle(box)
        M, C = self._matrices(p)
        ends = ([self._matrices((*p[:r], end, *p[r + 1 :])) for end in box[r]] for r in uncertain(box))
        slopes = [[(b - a) / 2 for a, b in zip(*pair, strict=True)] for pair in ends]
        lower, upper = doubles([problem.initial.lower, problem.initial.upper])
        unit, known = np.eye(1 + self.unknowns), np.concatenate([[1.0], near])
        x = Prediction(
            np.outer((lower + upper) / 2, unit[0]), np.diag((upper - lower) / 2), np.zeros((n, 0, len(unit)))
        )

        def image(matrix: Array, own_slopes: list[Array], u: Array, bounds: Array) -> Prediction:
            w = np.vstack([x.centre, u, np.zeros((len(bounds), len(unit))), unit[:1]])
            radius = np.concatenate([np.abs(x.under(near).G).sum(axis=1), 0 * u @ known, bounds, [0.0]])
            on_d = matrix[:, n + len(u) : -1] * bounds
            by_radius = [(slope * radius)[:, radius > 0] for slope in own_slopes]
            by_inputs = [
                np.tensordot(matrix[:, :n], x.by_inputs, 1),
                *((slope @ w)[:, None] for slope in own_slopes),
            ]
            return Prediction(
                matrix @ w,
                np.hstack([matrix[:, :n] @ x.G, on_d, *by_radius]),
                np.concatenate(by_inputs, axis=1),
            )

        outputs = []
        with np.errstate(all="ignore"):
            for k in range(self._steps + 1):
                u = unit[1 + k * self._width :][: self._width]
                y = image(C, [on_C for _, on_C in slopes if on_C.any()], u[: problem.inputs], np.zeros(0))
                outputs.append((y, x.G.shape[1], x.by_inputs.shape[1]))
                x = image(M, [on_M for on_M, _ in slopes], u, self._bounds)
        centre = np.vstack([own.centre for own, _, _ in outputs])
        G = _stacked([(own.G, shared) for own, shared, _ in outputs])
        in_range(float(np.nan_to_num(max(np.abs(centre).max(), np.abs(G).max()), nan=np.inf)))
        return Prediction(centre, G, _stacked([(own.by_inputs, shared) for own, _, shared in outputs]))


def _stacked(blocks: list[tuple[Array, int]]) -> Array:
    """Stack each sample's generators. So many of its first ones are the state's, and the others are its own."""
    rows, first = len(blocks[0][0]), blocks[-1][1]
    G = np.zeros(
        (
            rows * len(blocks),
            first + sum(own.shape[1] - shared for own, shared in blocks),
            *blocks[0][0].shape[2:],
        )
    )
    for k, (own, shared) in enumerate(blocks):
        private = own.shape[1] - shared
        G[k * rows : (k + 1) * rows, :shared] = own[:, :shared]
        G[k * rows : (k + 1) * rows, first : first + private] = own[:, shared:]
        first += private
    return G
