"""The loop of a plant and a controller at the input rate, in doubles."""

from dataclasses import dataclass, replace

import numpy as np

from exact.base.rational import ONE, Matrix, Vector, nearest
from exact.model.point_sampling import held_step
from exact.model.problem import ProblemData, Sampling
from exact.model.shape import Shape
from float_impl.base.rounding import Array, doubles


@dataclass(frozen=True)
class System:
    """s(k+1) = s + period·(A s + B ξ), with signals C s + D ξ. This form keeps fast sampling well scaled."""

    A: Array
    B: Array
    C: Array
    D: Array
    period: float

    @property
    def decay(self) -> float:
        """The least (1 − |1 + period·λ|²) / (2·period) over the poles λ: positive if and only if stable."""
        poles = np.linalg.eigvals(self.A)
        return float((-poles.real - self.period * np.abs(poles) ** 2 / 2).min())

    def characteristic(self, frequencies: Array) -> Array:
        """Return δI − A at each frequency ω, where δ = (exp(iω·period) − 1) / period."""
        delta = np.expm1(1j * frequencies * self.period) / self.period
        return np.asarray(delta[:, None, None] * np.eye(len(self.A)) - self.A)

    def response(self, frequencies: Array) -> Array:
        """Return the frequency response C (δI − A)⁻¹ B + D at each frequency."""
        return np.asarray(self.C @ np.linalg.solve(self.characteristic(frequencies), self.B) + self.D)

    def frequencies(self, count: int) -> Array:
        """Return 0, a logarithmic grid up to the Nyquist frequency, and the poles' own frequencies."""
        poles = np.linalg.eigvals(self.A)
        nyquist = np.pi / self.period
        slowest = np.clip(np.abs(poles).min() / 30, 1e-9 * nyquist, 1e-2 * nyquist)
        of_poles = np.abs(np.angle(1 + self.period * poles)) / self.period
        return np.unique(np.r_[0, np.geomspace(slowest, nyquist, count), of_poles])

    def gain(self, weights: Array) -> float:
        """Return the peak of the weighted response, found on a grid that is refined around its highest point."""
        if self.decay <= 0:
            return float("inf")
        grid = self.frequencies(300)
        best = 0.0
        for _ in range(3):
            values = np.linalg.norm(weights[:, None] * self.response(grid), 2, axis=(1, 2))
            best = max(best, float(values.max()))
            peak = int(values.argmax())
            below, above = max(peak - 1, 0), min(peak + 1, len(grid) - 1)
            grid = np.linspace(grid[below], grid[above], 15)
        return best


class OpenLoop:
    """A problem's plant as its controllers see it."""

    def __init__(self, problem: ProblemData) -> None:
        self.problem = problem
        self.exact_period = (problem.sample_time or ONE) / problem.rate
        self.period = nearest(self.exact_period)
        self.C = doubles(problem.plant.output)[:, : problem.n]
        self.disturbance = doubles([problem.disturbance])[0]
        self.noise = doubles([problem.noise])[0]
        self.shape: Shape | None = None
        if problem.sampling:
            self.shape = replace(Shape.of(problem), sampling=Sampling(self.exact_period), slices=1)

    def at(self, p: Vector) -> System:
        """Return the plant at one parameter value; its inputs are (u, scaled d)."""
        plant = self.problem.plant
        return self.system(held_step(plant, p, self.exact_period, 200) if self.shape else plant.at(p))

    def system(self, M: Matrix) -> System:
        """Return the plant with the sampled [A B L offset]: its rates are [A − I, B, L·bounds] / period."""
        n = len(M)
        change = doubles([v - (i == j) for j, v in enumerate(row)] for i, (*row, _offset) in enumerate(M))
        rates = change / self.period
        A = rates[:, :n]
        B = rates[:, n:] * np.r_[np.ones(self.problem.inputs), self.disturbance]
        return System(A, B, self.C, np.zeros((len(self.C), B.shape[1])), self.period)

    def closed(self, plant: System, K: System) -> System:
        """Return the loop from ξ = (d, n), each scaled by its bound, to (C x, u).

        With c the controller's state, and ′ the change over a sample divided by the period:

            x′ = A x + B u + L d        y = C x + noise·n
            c′ = K.A c + K.B y          u = K.C c + K.D y

        Each matrix below acts on (x, c, d, n).
        """
        inputs, order = K.C.shape
        outputs, n = self.C.shape
        disturbances = len(self.disturbance)
        x = slice(0, n)
        c = slice(x.stop, x.stop + order)
        d = slice(c.stop, c.stop + disturbances)
        state, xi = slice(0, c.stop), slice(c.stop, None)
        B, L = plant.B[:, :inputs], plant.B[:, inputs:]

        y = np.c_[self.C, np.zeros((outputs, order + disturbances)), np.diag(self.noise)]
        u = K.D @ y
        u[:, c] += K.C
        rates = np.vstack([B @ u, K.B @ y])
        rates[x, x] += plant.A
        rates[x, d] += L
        rates[c, c] += K.A
        Cx = np.c_[self.C, np.zeros((outputs, order + disturbances + outputs))]
        signals = np.vstack([Cx, u])
        return System(rates[:, state], rates[:, xi], signals[:, state], signals[:, xi], self.period)


def quarters(M: Array, order: int) -> tuple[Array, Array, Array, Array]:
    """Return A, B, C and D of M = [A B; C D], where A has `order` rows."""
    return M[:order, :order], M[:order, order:], M[order:, :order], M[order:, order:]


def packed(K: System) -> Array:
    """Return a controller as it runs: [A B; C D] takes (its state, y) to (its next state, u)."""
    return np.block([[np.eye(len(K.A)) + K.period * K.A, K.period * K.B], [K.C, K.D]])


def unpacked(M: Array, inputs: int, period: float) -> System:
    """Return the controller whose `packed` form is M."""
    order = len(M) - inputs
    A, B, C, D = quarters(M, order)
    return System((A - np.eye(order)) / period, B / period, C, D, period)
