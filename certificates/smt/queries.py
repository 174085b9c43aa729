"""Queries in SMT-LIB. Each asks for a counterexample to one claim, so every answer must be `unsat`."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from certificates.checker.base.proofs import Apriori, Branch, Fact, Proof, unit_normal
from certificates.checker.base.rationals import Number, Vec
from certificates.checker.base.records import Inequality
from certificates.checker.base.statement import Box, Statement
from certificates.checker.plant.models import Model

_Terms = Sequence[str]
"""SMT-LIB terms, one for each coordinate."""


class Link(NamedTuple):
    """One step of a case's trajectories."""

    k: int
    model: Model | None
    u: Sequence[Fraction]
    """The model and this input lead here from the step before."""
    premises: list[list[Inequality]]
    """Of each list, one row at least holds."""
    facts: list[Inequality]
    """What is claimed of the state. It includes a box."""


def inequality(r: Vec) -> Inequality:
    """Return r·(x, 1) ≤ 0 as c·x ≤ b."""
    *c, constant = map(Fraction, r.numerators)
    return Inequality(tuple(c), -constant)


def a_priori(facts: Iterable[Fact]) -> list[Inequality]:
    """Return the rows that rest on Proposition 1. That is about the whole log, so a query takes them as given."""
    return [Inequality(c, b) for c, b, proof in facts if proof == Proof([], Apriori())]


def box_sides(rows: Sequence[Inequality], n: int) -> list[Number]:
    """Return the least bounds on x1, −x1, x2, −x2, … among the rows."""
    normals = (unit_normal(side, n) for side in range(2 * n))
    return [min(b for c, b in rows if c == normal) for normal in normals]


def _number(value: Number) -> str:
    p, q = value.as_integer_ratio()
    return f"(/ {p}.0 {q}.0)" if p >= 0 else f"(- (/ {-p}.0 {q}.0))"


def _times(value: Number, term: str) -> str:
    return f"(* {_number(value)} {term})"


def _sum(terms: Iterable[str]) -> str:
    # The zeros give + the two arguments that it needs.
    return f"(+ 0.0 0.0 {' '.join(terms)})"


def _all(conditions: Iterable[str]) -> str:
    return f"(and true true {' '.join(conditions)})"


def _any(conditions: Iterable[str]) -> str:
    return f"(or false false {' '.join(conditions)})"


def _dot(weights: Iterable[Number], terms: _Terms) -> str:
    return _sum(_times(weight, term) for weight, term in zip(weights, terms, strict=True) if weight)


def _within(term: str, bound: str) -> str:
    return f"(<= (- {bound}) {term} {bound})"


def _same_sign(terms: _Terms) -> str:
    return _any(_all(f"({relation} {term} 0.0)" for term in terms) for relation in ("<=", ">="))


def _holds(rows: Iterable[Inequality], x: _Terms, weight: str = "1.0") -> list[str]:
    """Return the condition c·x ≤ weight·b for each row."""
    return [f"(<= {_dot(c, x)} {_times(b, weight)})" for c, b in dict.fromkeys(rows)]


def _magnitudes(rows: Sequence[Inequality], n: int) -> list[Number]:
    """Return a bound on each |x_i|, from the rows ±x_i ≤ b."""
    sides = box_sides(rows, n)
    return list(map(max, sides[::2], sides[1::2]))


class _Query:
    """Real variables, and conditions on them."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.conditions: list[str] = []

    def text(self, title: str, claim: str) -> str:
        """Ask whether the conditions can hold without the claim."""
        declarations = [f"(declare-const {name} Real)" for name in self.names]
        assertions = [f"(assert {condition})" for condition in (*self.conditions, f"(not {claim})")]
        return "\n".join([f"; {title}", "(push 1)", *declarations, *assertions, "(check-sat)", "(pop 1)", ""])

    def fresh(self, count: int) -> list[str]:
        """Return new variables."""
        names = [f"v{len(self.names) + i}" for i in range(count)]
        self.names += names
        return names

    def weights(self, count: int) -> list[str]:
        """Return new variables λ with Σ λ = 1 and λ ≥ 0."""
        names = self.fresh(count)
        self.conditions += [f"(= 1.0 {_sum(names)})", *(f"(<= 0.0 {name})" for name in names)]
        return names

    def initial(self, x: _Terms, statement: Statement) -> None:
        """Require the initial set's rows; or x = Σ λ_i·v_i for its vertices; or x = centre + G ξ with |ξ| ≤ 1."""
        self.conditions += _holds(map(inequality, statement.initial_rows), x)
        if points := statement.initial_vertices:
            weights = self.weights(len(points))
            for v, *coordinates in zip(x, *points, strict=True):
                self.conditions.append(f"(= {v} {_dot(coordinates, weights)})")
        if zonotope := statement.initial_zonotope:
            xi = self.fresh(len(zonotope.G[0]))
            self.conditions += [_within(v, "1.0") for v in xi]
            for v, centre, row in zip(x, zonotope.centre, zonotope.G, strict=True):
                self.conditions.append(f"(= {v} (+ {_number(centre)} {_dot(row, xi)}))")

    def assume(self, x: _Terms, link: Link) -> None:
        """Require the step's premises."""
        self.conditions += [_any(_holds(rows, x)) for rows in link.premises]

    def move(
        self, x: _Terms, before: Link, link: Link, split: bool, branches: Iterable[Inequality]
    ) -> list[str]:
        """Return the next state. It mixes the vertex models, each acting on its own share of the set X before.

        The variables are a weight λ_j, a share x_j and a disturbance d_j for each vertex model M_j:

            x = Σ x_j,   x_j ∈ λ_j·X,   |d_j| ≤ λ_j·bounds
            |next − Σ M_j (x_j, λ_j u, d_j, λ_j)| ≤ remainder·(max |x| over X's box, |u|, bounds, 1)
        """
        model = link.model
        if model is None:
            raise ValueError(f"the move to step {link.k} has no enclosure")
        X = before.facts + [rows[0] for rows in before.premises if len(rows) == 1]
        bounds, shares, images, weights = model.disturbance, [], [], self.weights(len(model.vertices))
        for M, weight in zip(model.vertices, weights, strict=True):
            share, d = self.fresh(len(x)), self.fresh(len(bounds))
            self.conditions += _holds(X, share, weight)
            self.conditions += [_within(v, _times(b, weight)) for v, b in zip(d, bounds, strict=True)]
            w = [*share, *(_times(v, weight) for v in link.u), *d, weight]
            shares.append(share)
            images.append([_dot(row, w) for row in M])

        for v, *parts in zip(x, *shares, strict=True):
            self.conditions.append(f"(= {v} {_sum(parts)})")
            if split:
                # On a real trajectory all shares are multiples of one state, so their signs agree.
                self.conditions.append(_same_sign(parts))

        for c, b in branches:
            sides = (
                f"(- {_dot(c, share)} {_times(b, weight)})"
                for share, weight in zip(shares, weights, strict=True)
            )
            self.conditions.append(_same_sign(list(sides)))

        errors = ["0.0"] * len(x)
        if model.remainder:
            sizes = [_number(v) for v in (*_magnitudes(X, len(x)), *map(abs, link.u), *bounds, 1.0)]
            errors = [_dot(row, sizes) for row in model.remainder]
        following = self.fresh(len(x))
        for v, error, *parts in zip(following, errors, *images, strict=True):
            self.conditions.append(_within(f"(- {v} {_sum(parts)})", error))
        return following


def _branches(proof: Proof) -> Iterator[tuple[int, Inequality]]:
    """Yield each row by which a proof that starts with a branch is divided, and how many steps back that is."""
    if isinstance(cases := proof.ending, Branch) and not proof.rewrites:
        yield cases.back, Inequality(cases.c, cases.b)
        yield from (*_branches(cases.below), *_branches(cases.above))


def escape(
    title: str,
    statement: Statement,
    window: Sequence[Link],
    claim: Sequence[Inequality],
    split: bool = False,
    at: int | None = None,
    facts: Iterable[Fact] = (),
) -> str:
    """Ask for a trajectory that keeps to the premises and the earlier steps' facts, and ends outside `claim`.

    With `split`, the question is asked orthant by orthant, as the orthant methods ask it. The claim may be about an earlier
    step, `at`. Its rows tell whether the state is x or (x, θ). Each share of a state is on one side of each row by which the
    proofs of `facts` branch.
    """
    query, branches = _Query(), [pair for fact in facts for pair in _branches(fact.proof)]
    x = query.fresh(len(claim[0].c))
    states = {window[0].k: x}
    if window[0].k == 0:
        query.initial(x[: statement.n], statement)
    query.assume(x, window[0])
    for before, link in pairwise(window):
        x = states[link.k] = query.move(
            x,
            before,
            link,
            split,
            dict.fromkeys(row for back, row in branches if before.k == window[-1].k - back),
        )
        query.assume(x, link)
    return query.text(title, _all(_holds(claim, x if at is None else states[at])))


def outside(title: str, n: int, sets: Iterable[Sequence[Inequality]], claim: Sequence[Inequality]) -> str:
    """Ask for a state that lies in one of the sets, and outside `claim`."""
    query = _Query()
    x = query.fresh(n)
    query.conditions.append(_any(_all(_holds(rows, x)) for rows in sets))
    return query.text(title, _all(_holds(claim, x)))


def uncovered(title: str, box: Box, parts: Iterable[Box]) -> str:
    """Ask for parameters that lie in the box, and in none of its parts."""
    query = _Query()
    p = query.fresh(len(box))

    def inside(one: Box) -> str:
        return _all(f"(<= {_number(low)} {v} {_number(high)})" for v, (low, high) in zip(p, one, strict=True))

    query.conditions.append(inside(box))
    return query.text(title, _any(map(inside, parts)))
