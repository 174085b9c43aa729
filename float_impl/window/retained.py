"""Retained cuts: a bounded number of facts that keep what old samples showed.

From time to time they are renewed: the window's program proves a bound along each of many directions, and the facts
that shape the set most are kept. In between, the foremost are carried on one by one, as facets of the user's set.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from exact.model.facts import Fact, Proof
from float_impl.base.frames import Facts, Frame, Ledger, sparse
from float_impl.base.rounding import LARGEST, Array
from float_impl.window.directions import candidates, undoing
from float_impl.window.opening import carried_bounds
from float_impl.window.program import Window
from float_impl.window.simplex import Budget, Simplex
from float_impl.window.stage import LinearMove

_WORTH_KEEPING = 1e-6
"""The least share of the set's width by which a fact must cut what the others leave."""
_CANDIDATES_FOR_EACH_PLACE = 4


def renewed(
    frames: Sequence[Frame],
    stages: Sequence[LinearMove],
    points: Array,
    size: int,
    ledger: Ledger,
    budget: Budget,
) -> Facts:
    """State the cuts at the newest of `frames`, whose set has `points` on its boundary. The oldest holds the last ones."""
    directions = candidates(frames, stages, points, _CANDIDATES_FOR_EACH_PLACE * size)
    if not len(directions):
        return Facts(directions, np.zeros(0), [])
    window = Window(frames, stages, budget)
    found = window.bounds(directions)
    widths = np.ptp(np.concatenate([points, window.points]) @ directions.T, axis=0)
    kept = _most_telling(frames[0], directions, found.values + found.errors, widths, size)
    proofs = window.proofs(found, kept) if ledger.prove else None
    return ledger.state_all(directions[kept], found.values[kept], found.errors[kept], proofs)


def shared(
    frame: Frame,
    windows: Sequence[Window],
    frames: Sequence[Frame],
    stages: Sequence[LinearMove],
    size: int,
    prove: bool,
) -> list[list[Fact]]:
    """Add rows to `frame` that hold in each of some windows; return them as facts of each.

    Their directions come from the `frames` and `stages` of one.
    """
    points = np.concatenate([window.points for window in windows])
    directions = candidates(frames, stages, points, _CANDIDATES_FOR_EACH_PLACE * size)
    if not len(directions):
        return [[] for _ in windows]
    found = [window.bounds(directions) for window in windows]
    bounds = np.max([own.values + own.errors for own in found], axis=0)
    kept = _most_telling(frame, directions, bounds, np.ptp(points @ directions.T, axis=0), size)
    first = len(frame.sides)
    frame.extend(Facts(directions[kept], bounds[kept], list(range(first, first + len(kept)))))
    rows = list(zip(directions[kept].tolist(), bounds[kept].tolist(), strict=True))
    proofs = (window.proofs(own, kept) if prove else () for window, own in zip(windows, found, strict=True))
    return [[(c, b, proof) for (c, b), proof in zip(rows, own, strict=False)] for own in proofs]


def carried(facets: Facts, before: Frame, frame: Frame, ledger: Ledger) -> Facts:
    """State `facets` of the frame before at `frame`, as far as they still cut its box."""
    assert frame.move is not None
    directions = facets.rows @ undoing(frame.move.model)
    weights = 1 / (np.abs(directions).sum(axis=1, keepdims=True) + 1e-200)
    directions, normals = directions * weights, facets.rows * weights
    known = Frame(before.sides, before.side_numbers, *facets, None)
    values, errors = carried_bounds(known, frame.move, directions, normals, np.diag(weights[:, 0]))
    (kept,) = np.nonzero((values + errors < frame.support(directions)) & (np.abs(values) < LARGEST / 2))
    proofs: list[Proof] | None = None
    if ledger.prove:
        steps = zip(kept.tolist(), normals[kept].tolist(), weights[kept, 0].tolist(), strict=True)
        # A move leaves to the last charge what the carry would charge, which is no worse.
        single = len(frame.move.model.A) == 1
        proofs = [
            [("move", (facets.numbers[i], weight))]
            if single
            else [("carry", sparse(c)), ("combine", (facets.numbers[i], weight))]
            for i, c, weight in steps
        ]
    return ledger.state_all(directions[kept], values[kept], errors[kept], proofs)


def _most_telling(frame: Frame, directions: Array, bounds: Array, widths: Array, size: int) -> list[int]:
    """Return the facts to keep, the most missed first: drop the one that is missed least,
    until `size` are left that all count.

    How much a fact is missed is how far the others, with the frame's own, reach beyond it, as a share of the width.
    """
    radius, count = frame.radius, len(directions)
    H, h = np.concatenate([directions, frame.rows]), np.concatenate([bounds, frame.bounds])
    scale = np.abs(H) @ radius + 1e-250
    H, h = H * radius / scale[:, None], (h - H @ frame.centre) / scale
    widths = np.maximum(widths / scale[:count], 1e-9)
    usable = (h[:count] < 1) & (np.abs(bounds) < LARGEST / 2)
    h[:count][~usable] = np.inf
    program = Simplex(H, np.full(len(h), -np.inf), h)

    def missed(i: int) -> float:
        program.high[i] = np.inf
        (point,) = program.maximise(H[i : i + 1]).points
        program.high[i] = h[i]
        return float((H[i] @ point - h[i]) / widths[i])

    # Dropping a fact only makes the others more missed, so the queue holds lower bounds.
    queue = sorted((0.0, -i) for i in np.nonzero(usable)[0].tolist())
    while queue and (len(queue) > size or queue[0][0] < _WORTH_KEEPING):
        i = -heapq.heappop(queue)[1]
        loss = missed(i)
        if loss >= _WORTH_KEEPING and (len(queue) < size or loss > queue[0][0]):
            heapq.heappush(queue, (loss, -i))
        else:
            program.high[i] = np.inf
    return [-i for _, i in sorted(queue, reverse=True)]
