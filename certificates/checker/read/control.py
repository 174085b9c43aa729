"""Reads controllers and their proofs."""

from ..base.errors import require
from ..base.limits import MAX_LOOP
from ..base.records import Controller, ControllerDesign, LoopProof, LoopStep, Storage, SupervisorDesign
from ..base.statement import Statement
from .enclosure import enclosure_in
from .statement import read_box
from .values import Json, fields, fraction, fractions, items, matrix, numbers


def read_design(raw: Json, statement: Statement) -> ControllerDesign:
    """Read a region's controller, with its proofs."""
    fields(raw, "controller weights constant", "varying")
    controller = read_controller(raw["controller"], raw["weights"], statement)
    return ControllerDesign(
        controller,
        constant=_proof(raw["constant"], statement, controller),
        varying=_proof(raw["varying"], statement, controller) if "varying" in raw else None,
    )


def read_controller(rows: Json, weights: Json, statement: Statement) -> Controller:
    """Read [A B; C D], and a weight for each signal."""
    order, outputs = len(items(rows, None, "a controller")) - statement.inputs, len(statement.noise)
    require(
        order >= 0 and statement.n + order + len(statement.disturbance) + outputs <= MAX_LOOP,
        "a controller has too few rows, or is beyond the limit",
    )
    return Controller(
        matrix(rows, None, order + outputs, "a controller"),
        order,
        fractions(weights, outputs + statement.inputs, "weights"),
    )


def _proof(raw: Json, statement: Statement, controller: Controller) -> LoopProof:
    fields(raw, "gain peaks pieces")
    return LoopProof(
        gain=fraction(raw["gain"]),
        peaks=fractions(raw["peaks"], len(controller.weights), "peaks"),
        pieces=[read_storage(piece, statement, controller) for piece in items(raw["pieces"], None, "pieces")],
    )


def read_storage(raw: Json, statement: Statement, controller: Controller) -> Storage:
    """Read the storage functions of one piece."""
    fields(raw, "box P Q shares" + " enclosure" * statement.continuous)
    size = statement.n + controller.order
    return Storage(
        box=read_box(raw["box"], statement.parameters),
        P=matrix(raw["P"], size, size, "the gain's storage function"),
        Q=matrix(raw["Q"], size, size, "the peak's storage function"),
        shares=fractions(raw["shares"], len(statement.disturbance) + len(statement.noise), "shares"),
        enclosure=enclosure_in(raw, statement.at_input_rate()),
    )


def read_supervisor(raw: Json, statement: Statement) -> SupervisorDesign:
    """Read the record that opens a closed loop."""
    fields(raw, "controllers probe")
    records = items(raw["controllers"], len(statement.regions), "controllers")
    return SupervisorDesign([read_design(record, statement) for record in records], fraction(raw["probe"]))


def read_loop_step(raw: Json, statement: Statement) -> LoopStep:
    """Read what the controller did from one observer sample to the next."""
    fields(raw, "between controller probe")
    return LoopStep(
        y=matrix(raw["between"], None, len(statement.noise), "the measurements between samples"),
        states=[
            numbers(state, None, "the controller's state")
            for state in items(raw["controller"], None, "controller")
        ],
        probe=numbers(raw["probe"], statement.inputs, "probe"),
    )
