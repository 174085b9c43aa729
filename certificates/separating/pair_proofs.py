"""Proves that an experiment separates the regions: boxes are halved until each pair of them has a test."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from certificates.checker.base import records as stated
from certificates.checker.base.errors import Rejected
from certificates.checker.base.statement import Box, moving
from certificates.checker.separation.proof import Separation, halves
from certificates.identifying.linearising import exact_box
from certificates.records import PairRecord, ParameterCutRecord, WeightsRecord
from certificates.separating.input_design import Plants
from certificates.separating.prediction import Zonotope
from certificates.separating.weights import Distance, Weigher
from exact.base.deadline import check_limit
from exact.base.errors import LimitReached
from exact.base.rational import rational
from exact.model.shape import middle
from float_impl.base.frames import sparse
from float_impl.base.rounding import Array

_PAIRS_OF_BOXES, _BOXES = 8000, 800
_DEEPEST = 120


class TooClose(Exception):
    """No test is found for a pair of boxes, whose middles are these plants."""

    def __init__(self, pairing: stated.Pairing, plants: Plants) -> None:
        self.pairing, self.plants = pairing, plants


class PairProver:
    """`overlap` tells whether two plants seem to fit one log, so that halving their boxes is of no use."""

    def __init__(
        self, separation: Separation, weigher: Weigher, overlap: Callable[[Plants], bool], effort: float
    ) -> None:
        self._separation, self._weigher, self._overlap, self._effort = separation, weigher, overlap, effort
        self._zonotope = cache(self._new_zonotope)
        self._pairs = 0

    def records(self) -> list[PairRecord]:
        """Return each pair's tests. Raises `TooClose`, or `LimitReached` if the budget ends."""
        regions, found = self._separation.statement.regions, []
        for pairing in self._separation.pairings:
            parts = self._parts(pairing, pairing.box, regions[pairing.other], 0)
            found.append(PairRecord(pairing.name, exact_box(pairing.box), pairing.other, parts))
        return found

    def _new_zonotope(self, box: tuple[Any, ...]) -> Zonotope | None:
        """Return a box's outputs without the noise; None if it is too wide for a polynomial."""
        try:
            outputs = Zonotope.of(self._separation.response(list(box)))
        except (Rejected, OverflowError):
            return None
        # The noise is among each sample's own generators, which come last.
        G, noise = outputs.G.copy(), self._weigher.noise
        for i in np.flatnonzero(noise):
            G[i, np.flatnonzero((np.count_nonzero(G, axis=0) == 1) & (G[i] != 0))[-1]] = 0
        return Zonotope(outputs.centre, G) if np.abs(G).max() < 1e100 else None

    def _parts(
        self, pairing: stated.Pairing, box: Box, other: Box, depth: int
    ) -> list[ParameterCutRecord | WeightsRecord]:
        check_limit()
        self._pairs += 1
        if (
            self._pairs > _PAIRS_OF_BOXES * self._effort
            or self._zonotope.cache_info().currsize > _BOXES * self._effort
        ):
            raise LimitReached(
                "the proof used up its budget of boxes; a higher --effort or a wider --margin helps"
            )
        first, second = self._zonotope(tuple(box)), self._zonotope(tuple(other))
        found = self._weigher.distance(first, second) if first and second else None
        if found and found.factor > 1:
            with suppress(Rejected):
                return [self._confirmed(box, other, found)]
        constant = self._separation.statement.constant
        boxes = exact_box(box), exact_box(other)
        plants = Plants(*(tuple((v, v) for v in middle(own)) if constant else own for own in boxes))
        if not constant or not (moving(box) or moving(other)) or depth > _DEEPEST or self._overlap(plants):
            raise TooClose(pairing, plants)
        w = found.w if found and found.w.any() else None
        _, is_other, axis = max(
            (blame, bool(side), r)
            for side, own in enumerate((box, other))
            for r, blame in self._blame(own, w)
        )
        cut = stated.ParameterCut(is_other, axis, sum((other if is_other else box)[axis], Fraction(0)) / 2)
        parts: list[ParameterCutRecord | WeightsRecord] = [
            ParameterCutRecord(axis, rational(cut.at), is_other)
        ]
        for half in halves(other if is_other else box, cut):
            parts += self._parts(pairing, *((box, half) if is_other else (half, other)), depth + 1)
        return parts

    def _confirmed(self, box: Box, other: Box, found: Distance) -> WeightsRecord:
        first = 2 * self._separation.statement.n
        starts = [
            [(first + i, weight) for i, weight in enumerate(own.tolist()) if weight]
            for own in found.on_starts
        ]
        self._separation.test(box, other, stated.Weights(found.w.tolist(), *starts))
        on_start, on_other = (
            sparse(own.tolist(), range(first, first + len(own))) or None for own in found.on_starts
        )
        return WeightsRecord(found.w.tolist(), on_start, on_other)

    def _blame(self, box: Box, w: Array | None) -> list[tuple[int, float]]:
        """Return how much each parameter widens a box's outputs, along w if there is one."""
        outputs, axes = self._zonotope(tuple(box)), moving(box)
        if outputs is None:
            return [
                (r, 1e200 * float((box[r].high - box[r].low) / (abs(box[r].high) + abs(box[r].low))))
                for r in axes
            ]
        sizes = (
            np.abs(outputs.G).sum(axis=0)
            if w is None
            else np.abs(w @ outputs.G) + 1e-3 * np.abs(w) @ np.abs(outputs.G)
        )
        powers = np.array(self._separation.response(box).powers).reshape(len(sizes), -1)
        return list(zip(axes, (sizes @ powers).tolist(), strict=True))
