"""A linear program, its three kinds of answer, and the exact test of each.

    maximise c·z   subject to   M z = rhs,   low ≤ z ≤ high

For any multipliers y, with the reduced costs r = c − Mᵀy, every feasible z has c·z ≤ y·rhs + max{r·z : low ≤ z ≤ high}.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from exact.base.rational import ONE, ZERO, Q, binary_order, dot, power_of_two

Terms: TypeAlias = Sequence[tuple[int, Q]]
"""A sparse vector: pairs of an index and an entry that is not zero."""

Objective: TypeAlias = Mapping[int, Q]


@dataclass(frozen=True)
class Optimal:
    """A feasible point, and multipliers that show that no other is better."""

    value: Q
    point: Sequence[Q]
    duals: Sequence[Q]


@dataclass(frozen=True)
class Infeasible:
    """Multipliers that bound the zero objective by a negative number."""

    duals: Sequence[Q]


@dataclass(frozen=True)
class Unbounded:
    """A feasible point, and a ray from it along which the objective grows."""

    point: Sequence[Q]
    ray: Sequence[Q]


Answer: TypeAlias = Optimal | Infeasible | Unbounded


class Program:
    """The constraints. They may grow between solves. A bound of None leaves that side open."""

    def __init__(self) -> None:
        self.rows: list[Terms] = []
        self.columns: list[list[tuple[int, Q]]] = []
        self.rhs: list[Q] = []
        self.low: list[Q | None] = []
        self.high: list[Q | None] = []
        self.units: list[int] = []
        """log2 of the size on which each variable matters. It only helps the doubles."""
        self.row_units: list[int] = []
        """The same for each row: that of its largest term."""
        self.is_elastic = False

    def variable(self, low: Q | None = None, high: Q | None = None, unit: int = 0) -> int:
        """Add a variable, and return its index. `low` may not be above `high`."""
        self.columns.append([])
        self.low.append(low)
        self.high.append(high)
        self.units.append(unit)
        return len(self.columns) - 1

    def equation(self, terms: Terms, value: Q, unit: int | None = None) -> int:
        """Add Σ a_j z_j = value, and return its row. No variable may occur twice."""
        row = len(self.rows)
        for j, entry in terms:
            self.columns[j].append((row, entry))
        self.rows.append(terms)
        self.rhs.append(value)
        self.row_units.append(self.unit_of(terms) if unit is None else unit)
        return row

    def between(self, terms: Terms, low: Q | None, high: Q | None) -> int:
        """Add low ≤ Σ a_j z_j ≤ high through a slack variable. Its dual is positive on `high`, negative on `low`."""
        unit = self.unit_of(terms)
        return self.equation([*terms, (self.variable(low, high, unit), -ONE)], ZERO, unit)

    def unit_of(self, terms: Iterable[tuple[int, Q]]) -> int:
        """Return log2 of the largest term's size."""
        return max((binary_order(entry) + self.units[j] for j, entry in terms), default=0)

    def reduced_costs(self, objective: Objective, duals: Sequence[Q]) -> dict[int, Q]:
        """Return the entries of c − Mᵀy; one that is left out is zero."""
        costs = dict(objective)
        for terms, y in zip(self.rows, duals, strict=True):
            if y:
                for j, entry in terms:
                    costs[j] = costs.get(j, ZERO) - y * entry
        return costs

    def dual_bound(self, objective: Objective, duals: Sequence[Q]) -> Q | None:
        """Return the bound that `duals` give on the objective; None if it is infinite."""
        bound = dot(duals, self.rhs)
        for j, cost in self.reduced_costs(objective, duals).items():
            if cost:
                side = self.high[j] if cost > 0 else self.low[j]
                if side is None:
                    return None
                bound += cost * side
        return bound

    def image(self, z: Sequence[Q]) -> list[Q]:
        """Return M z."""
        return [sum([entry * z[j] for j, entry in terms], ZERO) for terms in self.rows]

    def holds(self, z: Sequence[Q]) -> bool:
        """Tell whether z is feasible."""
        within = all(
            (low is None or low <= v) and (high is None or v <= high)
            for low, v, high in zip(self.low, z, self.high, strict=True)
        )
        return within and self.image(z) == self.rhs

    def confirms(self, objective: Objective, answer: Answer) -> bool:
        """Tell whether an answer proves itself."""

        def value(z: Sequence[Q]) -> Q:
            return sum((cost * z[j] for j, cost in objective.items()), ZERO)

        if isinstance(answer, Infeasible):
            bound = self.dual_bound({}, answer.duals)
            return bound is not None and bound < 0
        if isinstance(answer, Optimal):
            bound = self.dual_bound(objective, answer.duals)
            return (
                bound is not None
                and bound == answer.value == value(answer.point)
                and self.holds(answer.point)
            )
        endless = all(
            (low is None or v >= 0) and (high is None or v <= 0)
            for low, v, high in zip(self.low, answer.ray, self.high, strict=True)
        )
        return (
            endless and value(answer.ray) > 0 and not any(self.image(answer.ray)) and self.holds(answer.point)
        )

    def elastic(self) -> "tuple[Program, Objective]":
        """Return the program in which each row may be missed at a price: max −Σ (e⁺ + e⁻), M z + e⁺ − e⁻ = rhs.

        It is always feasible. Its value is negative if and only if this one is not, and then its duals show that.
        """
        other, objective = Program(), {}
        other.is_elastic = True
        for low, high, unit in zip(self.low, self.high, self.units, strict=True):
            other.variable(low, high, unit)
        for terms, value, unit in zip(self.rows, self.rhs, self.row_units, strict=True):
            size = power_of_two(unit)
            over, under = other.variable(ZERO), other.variable(ZERO)
            other.equation([*terms, (over, size), (under, -size)], value, unit)
            objective[over] = objective[under] = -ONE
        return other, objective
