"""The steps of a plant that is made linear in (x, θ), as links. The tangent and the bound on its error are the checker's."""

from collections.abc import Sequence
from fractions import Fraction

from certificates.checker.base.proofs import unit_normal
from certificates.checker.base.rationals import Number, dot
from certificates.checker.base.records import Inequality, LiftedCase
from certificates.checker.base.statement import Sample
from certificates.checker.plant.linear import Linearisation
from certificates.checker.plant.models import Model
from certificates.checker.plant.premises import SamplePremises, duration, premises_of
from certificates.smt.queries import Link, a_priori, box_sides, inequality


def padded(rows: Sequence[Inequality], size: int) -> list[Inequality]:
    """Return rows on x as rows on (x, θ)."""
    return [Inequality((*c, *[0.0] * (size - len(c))), b) for c, b in rows]


def side_rows(sides: Sequence[Number], size: int, first: int = 0) -> list[Inequality]:
    """Return bounds on the sides of a box, from side number `first` on, as rows."""
    return [Inequality(unit_normal(side, size), b) for side, b in enumerate(sides, first)]


def theta_rows(linear: Linearisation) -> list[Inequality]:
    """Return the sides of the box of parameters, as rows on (x, θ)."""
    lifting = linear.lifting
    return side_rows(lifting.sides(linear.box), lifting.size, 2 * lifting.statement.n)


def linear_model(
    linear: Linearisation,
    before: SamplePremises,
    step: SamplePremises,
    point: Sequence[Number],
    sides: Sequence[Number],
) -> Model:
    """Return the move from a box with these `sides`, made linear about `point`. It acts on (x, θ, d/bounds, 1)."""
    lifting = linear.lifting
    affine = linear.dynamics(before.sample.plant, duration(before, step), before.sample.bounds)
    rows, denominator, spread = affine.about(point, before.sample.u, sides, lifting.statement.constant)
    columns, on_theta = len(rows[0]), range(len(rows), lifting.size)
    M = [[Fraction(v, denominator) for v in row] for row in rows]
    M += [[Fraction(i == j) for j in range(columns)] for i in on_theta]
    errors = [*spread, *(0.0 for _ in on_theta)]
    remainder = [[*[Fraction(0)] * (columns - 1), Fraction(error)] for error in errors]
    return Model([M], [Fraction(1)] * len(affine.disturbance), remainder)


def _image(model: Model, sides: Sequence[Number]) -> list[Number]:
    """Return the sides of the box around the image of a box."""
    (M,) = model.vertices
    ends = [*(Fraction(side) for side in sides), *[Fraction(1)] * (2 * len(model.disturbance))]
    image: list[Number] = []
    for (*row, drift), (*_, error) in zip(M, model.remainder or [], strict=True):
        for sign in (1, -1):
            worst = [ends[2 * j + (sign * entry < 0)] for j, entry in enumerate(row)]
            image.append(dot(map(abs, row), worst) + sign * drift + error)
    return image


def first_link(linear: Linearisation, sample: Sample, record: LiftedCase, start: list[Inequality]) -> Link:
    """Return step 0 of a cell whose parameters are states. `start` holds the facts about x(0)."""
    lifting = linear.lifting
    step, sides = premises_of(lifting.statement, sample), box_sides(start, lifting.statement.n)
    link = _link(linear, 0, None, step, sides, record)
    return link._replace(facts=[*link.facts, *padded(start, lifting.size), *theta_rows(linear)])


def next_link(
    linear: Linearisation, before: Link, previous: Sample, sample: Sample, record: LiftedCase
) -> Link:
    """Return the step after `before`, at which the sample was `previous`."""
    statement = linear.lifting.statement
    step, sides = premises_of(statement, sample), box_sides(before.facts, linear.lifting.size)
    model = linear_model(linear, premises_of(statement, previous), step, record.about[0], sides)
    return _link(linear, before.k + 1, model, step, _image(model, sides), record)


def _link(
    linear: Linearisation,
    k: int,
    model: Model | None,
    step: SamplePremises,
    unmeasured_sides: Sequence[Number],
    record: LiftedCase,
) -> Link:
    strips = linear.strips(step, record.about[-1] if record.about else [], unmeasured_sides)
    given = [*map(inequality, strips), *theta_rows(linear), *a_priori(record.facts)]
    return Link(k, model, (), [[row] for row in given], [Inequality(c, b) for c, b, _ in record.facts])
