"""The witness against a separation: one log that plants of two regions give."""

from fractions import Fraction

from ..base.errors import require
from ..base.matrices import Matrix, left, product
from ..base.records import Overlap
from ..base.statement import Sample, Statement, combined
from ..plant.premises import premises_of
from ..rules.witness import witness
from .margin import claimed
from .proof import Separation


def markov_parameters(statement: Statement, p: list[Fraction], steps: int) -> list[Matrix]:
    """Return D, C B, C A B, … They fix the outputs' response to the inputs, over that many steps.

    Two plants whose first 2n agree have the same at every length, by the Cayley-Hamilton theorem; in continuous time too.
    """
    plant, n = statement.plant, statement.n
    assert plant is not None
    M, outputs = plant.at(p), combined(plant.outputs, plant.features.at(p))
    moved, found = [row[n : n + statement.inputs] for row in M], [[row[n:-1] for row in outputs]]
    for _ in range(2 * n if statement.continuous else min(steps, 2 * n)):
        found.append(product(left(outputs, n), moved))
        moved = product(left(M, n), moved)
    return found


def overlap(separation: Separation, record: Overlap) -> None:
    """Require two trajectories that give the log, in two regions. The first keeps the margin.

    If that is to hold for any input, the two plants must answer every input alike. Adding one then adds the same to both
    logs.
    """
    statement, (name, box, other) = separation.statement, record.pairing
    assert statement.plant is not None
    require(
        name != other and box in claimed(statement, name, separation.experiment.margin),
        "a witness needs two regions, and a box that the margin leaves",
    )
    steps = [
        premises_of(statement, Sample(separation.inputs(k), list(y), None, statement.plant))
        for k, y in enumerate(record.y)
    ]
    for own, trajectory in zip((box, statement.regions[other]), record.witnesses, strict=True):
        witness(statement, own, steps, trajectory)
    if record.for_any_input:
        require(not statement.constraints, "another input may break the constraints")
        require(
            all(len(own.p) == 1 for own in record.witnesses),
            "for any input, the witnesses' parameters may not vary",
        )
        first, second = (markov_parameters(statement, own.p[0], separation.steps) for own in record.witnesses)
        require(first == second, "the two plants answer some input differently")
