"""The float observer for the methods that split the set over orthants, in any dimension.

The hull of the pieces is found from their extreme points. Each bound is proved by a case split on the
corner hulls of the pieces; the printed method's sets are looser, so the same proofs serve for them.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from exact.base.rational import Vector, rational
from exact.model.facts import Engine, Step, case_split
from exact.model.lifted import Signs, lift, orthants
from exact.model.problem import InitialSet, Strips
from exact.model.vertex_models import Model
from float_impl.base.enlargement import Enlargement
from float_impl.base.frames import Frame, Ledger, unit_normals
from float_impl.base.rounding import Array
from float_impl.orthants.piece import Bound, OrthantProgram, PrintedPiece
from float_impl.window.opening import crossed, finished, open_frame, tighten
from float_impl.window.program import Window

_ELIMINATION_SLACK = 1e-8
"""Of the box's size: elimination in doubles has no error bound, so its sets get this much room."""

_Shape: TypeAlias = OrthantProgram | PrintedPiece
"""What one orthant adds to the hull."""


class _Facet(NamedTuple):
    """normal·ξ ≤ height on the scaled state ξ, not yet proved. The height is None if no point was found."""

    normal: Array
    height: float | None


class OrthantObserver(Engine):
    """The printed method if `printed`, else the corner hull of each orthant's piece."""

    def __init__(self, initial: InitialSet, enlargement: Enlargement, facets: int, printed: bool) -> None:
        self._initial, self._enlargement, self._facets, self._printed = initial, enlargement, facets, printed
        self._frame: Frame | None = None

    def step(self, model: Model | None, u: Vector, strips: Strips) -> Step:
        """Move the set by `model` and `u`, then cut it by `strips`."""
        before = self._frame
        frame, ledger = open_frame(self._initial, before, model, u, strips, self._enlargement, self._printed)
        with np.errstate(all="ignore"):
            if before is None or model is None:
                empty = crossed(frame, ledger) or tighten(Window([frame], []), frame, ledger)
            else:
                empty = crossed(frame, ledger) or self._cut(frame, before, model, u, ledger)
            if empty or crossed(frame, ledger):
                return Step(ledger.facts, epsilon=ledger.epsilon, empty=True)
        self._frame = frame
        return finished(frame, ledger)

    def _cut(self, frame: Frame, before: Frame, model: Model, u: Vector, ledger: Ledger) -> bool:
        """Add the facets of the hull to `frame`, or return True after recording a contradiction."""
        n = model.n
        split, signs = orthants(model, before.lower.tolist(), before.upper.tolist())
        pieces = [OrthantProgram(frame, before, orthant) for orthant in signs]
        shapes: Sequence[_Shape] = pieces
        if self._printed:
            printed = _printed_pieces(frame, before, model, u, signs)
            shapes = [piece if shape.failed else shape for shape, piece in zip(printed, pieces, strict=True)]
        shapes = [shape for shape in shapes if shape.extreme(np.zeros(n)) is not None]
        if not shapes and ledger.contradict(n, *_bound_by_cases(pieces, split, np.zeros(n))):
            return True

        centre, radius, facts = frame.centre, frame.radius, []
        for facet in _outline(shapes, n, self._facets):
            # With x = centre + radius ∘ ξ, the facet is c·x ≤ height / size + c·centre.
            size = np.abs(facet.normal / radius).sum()
            c = facet.normal / radius / size
            value, error, proof = _bound_by_cases(pieces, split, c)
            if self._printed and facet.height is not None:
                # A bound may be raised without harm to its proof.
                value = max(value, facet.height / size + c @ centre)
                error += _ELIMINATION_SLACK * np.abs(c) @ radius
            if np.isfinite(value + error):
                facts.append(ledger.state(c, value, error, proof))
        frame.add(facts)
        return False


def _printed_pieces(
    frame: Frame, before: Frame, model: Model, u: Vector, signs: Sequence[Signs]
) -> list[PrintedPiece]:
    """Return the printed method's set for each orthant."""
    magnitude = tuple(map(rational, before.magnitude.tolist()))
    return [PrintedPiece(frame, before, orthant, lift(model, u, orthant, magnitude)) for orthant in signs]


def _bound_by_cases(pieces: Sequence[OrthantProgram], split: Sequence[int], c: Array) -> Bound:
    """Bound c·x by its largest bound on a piece, with a case split on the coordinates `split` as the proof."""
    values, errors, proofs = zip(*(piece.bound(c) for piece in pieces), strict=True)
    value, with_error = max(values), np.max(np.add(values, errors))
    rounding = 2.0**-50 * (abs(with_error) + abs(value))  # Of that sum, and of the difference below.
    return Bound(value, with_error - value + rounding, case_split(split, proofs))


class _Probe:
    """The extreme points of some shapes that have been found so far, and the heights that found them."""

    def __init__(self, shapes: Sequence[_Shape]) -> None:
        self._shapes = shapes
        self.heights: dict[bytes, float | None] = {}
        self.points: list[Array] = []

    def height(self, normal: Array) -> float | None:
        """Return the maximum of normal·ξ over the shapes, and keep its point if that is new."""
        key = (normal.round(11) + 0.0).tobytes()  # Adding 0.0 turns −0.0 into 0.0.
        if key not in self.heights:
            found = [point for shape in self._shapes if (point := shape.extreme(normal)) is not None]
            best = max(found, key=lambda point: float(normal @ point), default=None)
            self.heights[key] = None if best is None else float(normal @ best)
            if best is not None and not any(np.abs(best - point).max() < 1e-11 for point in self.points):
                self.points.append(best)
        return self.heights[key]


def _outline(shapes: Sequence[_Shape], n: int, most: int) -> list[_Facet]:
    """Return the box of the shapes' hull, and up to `most` of its slanted facets.

    Each round probes along the facet normals of the points so far, until it finds no new point.
    """
    probe = _Probe(shapes)
    box = [_Facet(axis, probe.height(axis)) for axis in unit_normals(n)]
    normals = np.zeros((0, n))
    while n > 1 and len(probe.points) > 1 and len(probe.heights) < 4 * most:
        known, candidates = len(probe.points), _normals(np.array(probe.points))
        if len(candidates) > most and len(normals):
            break
        normals = candidates[:most]
        for normal in normals:
            probe.height(normal)
        if len(probe.points) == known:
            break
    return box + [_Facet(normal, probe.height(normal)) for normal in normals if np.count_nonzero(normal) > 1]


def _normals(points: Array) -> Array:
    """Return the facet normals of the points' hull. Qhull fails on a flat set, so it works in their span."""
    centred = points - points.mean(axis=0)
    _, sizes, basis = np.linalg.svd(centred)
    rank = int((sizes > 1e-9 * sizes[0]).sum())
    span, across, extents = basis[:rank], basis[rank:], sizes[:rank]
    within = np.array([[1.0], [-1.0]])
    if rank > 1:
        try:
            facets = ConvexHull(centred @ span.T / extents).equations  # Rows [normal, offset].
            within = facets[:, :rank] / extents
        except QhullError:
            within = unit_normals(rank)
    normals = np.vstack([across, -across, within @ span])
    normals /= np.abs(normals).max(axis=1, keepdims=True)
    normals[np.abs(normals) < 1e-12] = 0
    _, first_copies = np.unique(normals.round(10) + 0.0, axis=0, return_index=True)
    return np.asarray(normals[np.sort(first_copies)])
