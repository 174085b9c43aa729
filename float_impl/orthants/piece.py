"""One orthant's piece of a step: its support along any direction, with a proof.

The programs work on states scaled to their boxes: x = centre + radius ∘ ξ, and ξ⁻ likewise at the step before.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from exact.model.facts import Proof
from exact.model.lifted import Lifted, Signs
from float_impl.base.frames import Frame, ScaledRows, side_index, sparse, unit_normals
from float_impl.base.highs import FloatProgram, SparseRows
from float_impl.base.rounding import TINY, Array, doubles, gamma
from float_impl.orthants import fourier_motzkin

_PENALTY = 1e6


class Bound(NamedTuple):
    """c·x ≤ value + error, by `proof`."""

    value: float
    error: float
    proof: Proof


class _Copy(NamedTuple):
    """The columns of one vertex model's variables: z_j, w_j, d_j and σ_j in `OrthantProgram`."""

    state: slice
    weight: int
    disturbance: slice
    sign_violations: slice


class _Solution(NamedTuple):
    """A maximiser, and the multipliers on the program's rows."""

    point: Array
    duals: Array


@dataclass(frozen=True)
class _Columns:
    """The order of the variables of `OrthantProgram`: ξ, then each (z_j, w_j, d_j), then v, then each σ_j."""

    state: slice
    copies: list[_Copy]
    cut_violations: slice
    violations: slice
    """v and every σ_j."""
    count: int

    @staticmethod
    def of(n: int, models: int, generators: int, cuts: int, signs: int) -> "_Columns":
        """Return the columns for so many states, vertex models, generators, cuts and signs."""
        copy_width = n + 1 + generators
        first_v = n + models * copy_width
        first_sigma = first_v + cuts
        count = first_sigma + models * signs
        copies = []
        for j in range(models):
            z, sigma = n + j * copy_width, first_sigma + j * signs
            w = z + n
            copies.append(_Copy(slice(z, w), w, slice(w + 1, z + copy_width), slice(sigma, sigma + signs)))
        return _Columns(slice(n), copies, slice(first_v, first_sigma), slice(first_v, count), count)

    def rows(self, height: int, *terms: tuple[slice | int, Array | float]) -> Array:
        """Return `height` rows that hold each term's coefficients in its columns, and zero elsewhere."""
        M = np.zeros((height, self.count))
        for columns, coefficients in terms:
            M[:, columns] = coefficients
        return M


def _orthant_sides(signs: Signs) -> list[int]:
    """Return the sides of a box that an orthant bounds by 0: x_i ≥ 0 is a bound on −x_i."""
    return [side_index(i, negative=sign > 0) for i, sign in signs.items()]


def _at_most(M: Array, high: Array | float) -> SparseRows:
    """Return the rows M z ≤ high."""
    return SparseRows.of(M, np.full(len(M), -np.inf), np.full(len(M), high))


def _mixture(columns: _Columns, frame: Frame, before: Frame) -> list[SparseRows]:
    """Return the rows `dynamics` and `weights` of `OrthantProgram`."""
    move, n = frame.move, len(frame.centre)
    assert move is not None
    radius = frame.radius
    dynamics = columns.rows(n, (columns.state, np.eye(n)))
    for copy, A, G, drift in zip(columns.copies, move.model.A, move.model.G, move.drifts, strict=True):
        shift = A @ before.centre + drift - frame.centre
        dynamics[:, copy.state] = -(A * before.radius) / radius[:, None]
        dynamics[:, copy.weight] = -shift / radius
        dynamics[:, copy.disturbance] = -G / radius[:, None]
    slack = (move.spread + move.error) / radius
    weights = columns.rows(1, *((copy.weight, 1.0) for copy in columns.copies))
    return [SparseRows.of(dynamics, -slack, slack), SparseRows.of(weights, np.ones(1), np.ones(1))]


class OrthantProgram:
    """The corner hull of the previous set's part in an orthant, cut by the newest frame's rows.

    The program holds one copy of the previous set H⁻ ξ⁻ ≤ h⁻ for each vertex model j, scaled by a weight
    w_j ≥ 0, so that z_j = w_j ξ⁻. With S x ≤ 0 the orthant, it maximises c·ξ − penalty·(Σ v + Σ σ) under

        cuts          H ξ − v ≤ h
        previous      H⁻ z_j − w_j h⁻ ≤ 0
        signs         S (z_j + w_j centre⁻ / radius⁻) − σ_j ≤ 0
        disturbance   |d_j| ≤ w_j
        dynamics      |radius ∘ ξ − Σ_j (A_j (radius⁻ ∘ z_j) + w_j shift_j + G_j d_j)| ≤ spread + error
        weights       Σ_j w_j = 1

    where shift_j = A_j centre⁻ + drift_j − centre. The violations v, σ ≥ 0 of the cuts and the signs have a
    high price, so an empty piece gives a very low bound rather than no answer.
    """

    def __init__(self, frame: Frame, before: Frame, signs: Signs) -> None:
        assert frame.move is not None
        self._frame, self._before, self._move = frame.with_box(), before.with_box(), frame.move
        sides = _orthant_sides(signs)
        self._orthant = replace(before, sides=before.sides.copy())
        self._orthant.sides[sides] = np.minimum(before.sides[sides], 0)
        self._cuts, self._previous = self._frame.scaled_rows(), self._before.scaled_rows()
        models, n, generators = frame.move.model.G.shape
        self._columns = columns = _Columns.of(n, models, generators, len(self._cuts.H), len(sides))

        # `_multipliers` reads the duals of the cuts and of the previous sets, so those rows come first.
        blocks = [
            *self._set_rows(self._cuts, self._previous),
            *self._sign_and_disturbance_rows(unit_normals(n)[sides], generators),
            *_mixture(columns, frame, before),
        ]
        least = np.full(columns.count, -np.inf)
        least[columns.violations] = 0
        least[[copy.weight for copy in columns.copies]] = 0
        self._program = FloatProgram([(0, block) for block in blocks], least, np.full(columns.count, np.inf))
        self._solutions: dict[bytes, _Solution | None] = {}

    def _set_rows(self, cuts: ScaledRows, previous: ScaledRows) -> list[SparseRows]:
        """Return the rows `cuts`, then `previous` for each vertex model."""
        columns, count = self._columns, len(cuts.H)
        soft_cuts = columns.rows(count, (columns.state, cuts.H), (columns.cut_violations, -np.eye(count)))
        blocks = [_at_most(soft_cuts, cuts.h)]
        for copy in columns.copies:
            M = columns.rows(len(previous.H), (copy.state, previous.H), (copy.weight, -previous.h))
            blocks.append(_at_most(M, 0.0))
        return blocks

    def _sign_and_disturbance_rows(self, S: Array, generators: int) -> list[SparseRows]:
        """Return the rows `signs` and `disturbance` for each vertex model in turn."""
        columns, blocks = self._columns, []
        at_centre, axes = S @ (self._before.centre / self._before.radius), unit_normals(generators)
        for copy in columns.copies:
            signs = columns.rows(
                len(S), (copy.state, S), (copy.weight, at_centre), (copy.sign_violations, -np.eye(len(S)))
            )
            disturbance = columns.rows(len(axes), (copy.disturbance, axes), (copy.weight, -1.0))
            blocks.append(_at_most(np.vstack([signs, disturbance]), 0.0))
        return blocks

    def _solve(self, scaled: Array) -> _Solution | None:
        """Maximise along a scaled direction; None if the solver fails.

        The solve that finds a facet also gives its proof. Any multipliers are sound, so the key may be rounded.
        """
        key = (scaled.round(13) + 0.0).tobytes()  # Adding 0.0 turns −0.0 into 0.0.
        if key not in self._solutions:
            program, cost = self._program, np.zeros(self._columns.count)
            cost[self._columns.state], cost[self._columns.violations] = scaled, -_PENALTY
            failed = program.maximise(cost) is None
            self._solutions[key] = None if failed else _Solution(program.point, program.duals)
        return self._solutions[key]

    def extreme(self, scaled: Array) -> Array | None:
        """Return the scaled point farthest along a scaled direction; None if the piece seems empty."""
        if (solution := self._solve(scaled)) is None:
            return None
        point = solution.point
        return point[self._columns.state] if point[self._columns.violations].sum() < 1e-7 else None

    def _multipliers(self, c: Array) -> tuple[Array, Array]:
        """Return λ on the cuts, and μ_j on the previous set for each vertex model; zero if the solver fails."""
        scaled = c * self._frame.radius
        size = np.abs(scaled).max() or 1.0
        cuts, models, rows = len(self._cuts.H), len(self._columns.copies), len(self._previous.H)
        duals = np.zeros(cuts + models * rows)
        if solution := self._solve(scaled / size):
            duals = np.maximum(solution.duals[: len(duals)], 0) * size
        on_cuts, on_previous = duals[:cuts], duals[cuts:].reshape(models, rows)
        return on_cuts / self._cuts.scale, on_previous / self._previous.scale

    def bound(self, c: Array) -> Bound:
        """Bound c·x on the piece.

        For any λ, μ_j ≥ 0, with g = c − λ·rows and h the support of the previous box within the orthant,

            c·x ≤ λ·bounds + max_j [μ_j·bounds⁻ + h(A_jᵀ g − μ_j·rows⁻) + g·drift_j + Σ |G_jᵀ g|] + |g|·spread.
        """
        frame, before, move, model = self._frame, self._before, self._move, self._move.model
        on_cuts, on_previous = self._multipliers(c)
        g = c - on_cuts @ frame.rows
        by_model = on_previous @ before.bounds + self._orthant.support(
            g @ model.A - on_previous @ before.rows
        )
        by_model += move.drifts @ g + np.abs(g @ model.G).sum(axis=1)
        value = on_cuts @ frame.bounds + by_model.max() + np.abs(g) @ move.spread

        g_size = np.abs(c) + on_cuts @ np.abs(frame.rows)
        row_sizes = np.abs(before.bounds) + np.abs(before.rows) @ before.magnitude
        mass = on_cuts @ np.abs(frame.bounds) + (on_previous @ row_sizes).max()
        rounding = gamma(len(frame.rows) + len(before.rows) + 2 * len(c)) * mass
        # g is itself rounded, and the move amplifies that error as it does its own.
        in_move = g_size @ move.error * (1 + gamma(len(frame.rows)) / model.gamma)
        underflow = TINY * (1 + g_size.sum()) * (1 + before.magnitude.sum())
        underflow += TINY * move.error.sum() / model.gamma  # W of (12), in docs/reference/rounding.md

        proof = [
            ("combine", sparse(on_cuts.tolist(), frame.numbers)),
            ("predict", [sparse(weights.tolist(), before.numbers) for weights in on_previous]),
        ]
        return Bound(float(value), float(rounding + in_move + underflow), proof)


def _lifted_system(frame: Frame, before: Frame, signs: Signs, lifted: Lifted) -> tuple[Array, Array]:
    """Return the inequalities and the equalities of `PrintedPiece`, on variables scaled to about [−1, 1]."""
    n, width = len(frame.centre), lifted.width
    previous_state, helper_count = slice(n, 2 * n), width - 2 * n
    equalities = doubles((*c, b) for c, b in lifted.equalities)
    helper_rows = doubles((*c, b) for c, b in lifted.rows).reshape(-1, width + 1)

    previous, S = before.with_box(), unit_normals(n)[_orthant_sides(signs)]
    H, h = np.vstack([previous.rows, S]), np.r_[previous.bounds, np.zeros(len(S))]
    previous_rows = np.c_[0 * H, H, np.zeros((len(H), helper_count)), h]

    # Each helper has a row for +s and one for −s, with the same slope and constant.
    coefficients, constants = fourier_motzkin.terms(helper_rows[::2])
    helper_magnitude = np.abs(coefficients[:, previous_state]) @ before.magnitude + constants + 1e-200
    centre = np.r_[frame.centre, before.centre, np.zeros(helper_count)]
    radius = np.r_[frame.radius, before.radius, helper_magnitude]

    def scaled(system: Array) -> Array:
        M, b = fourier_motzkin.terms(system)
        return np.asarray(np.c_[M * radius, b - M @ centre])

    return scaled(np.vstack([helper_rows, previous_rows])), scaled(equalities)


class PrintedPiece:
    """The projection of the paper's lifted inequalities for one orthant.

    The variables are the state x, the state before x⁻, and the helpers s of `lift`:

        dynamics   x = A₀ x⁻ + drift + Σ_i s_i·generator_i
        helpers    |s_i| ≤ slope_i·x⁻ + constant_i
        previous   x⁻ is in the previous set and in the orthant

    Elimination leaves rows on x alone. The program has those, the newest frame's rows and its box.
    """

    def __init__(self, frame: Frame, before: Frame, signs: Signs, lifted: Lifted) -> None:
        self._program: FloatProgram | None = None
        self.failed = False
        """Whether the elimination was too much work."""
        rows, equalities = _lifted_system(frame, before, signs, lifted)
        feasibility = fourier_motzkin.program(rows / np.abs(rows).max(axis=1, keepdims=True))
        if feasibility.maximise(np.zeros(lifted.width)) is None:
            return
        shadow = fourier_motzkin.project(rows, equalities, keep=len(frame.centre))
        if shadow is None:
            self.failed = True
            return
        cuts = frame.with_box().scaled_rows()
        self._program = fourier_motzkin.program(np.vstack([shadow, np.c_[cuts.H, cuts.h]]))

    def extreme(self, scaled: Array) -> Array | None:
        """Return the scaled point farthest along a scaled direction; None if the piece seems empty."""
        if self._program is None or self._program.maximise(scaled) is None:
            return None
        return self._program.point
