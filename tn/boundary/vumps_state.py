"""The two boundaries of VUMPS, each grown to χ and iterated in a gauge of its own."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from tn.arrays import Array
from tn.boundary.ctmrg import Corners
from tn.boundary.gauge import balancing_gauge, gauged, scaled
from tn.boundary.measurement import ROUGH_TOLERANCE, Boundaries, measure
from tn.boundary.mps import Mps
from tn.boundary.purity import only_repeats, purified
from tn.boundary.vumps import Vumps, grow
from tn.execution.budget import Work
from tn.network.cell import UnitCell
from tn.thresholds import (
    FAST_ITERATIONS,
    NEARLY_CONVERGED,
    RESIDUAL_PER_ROOT_ERROR,
    ROUNDING,
    SAME_WEIGHT,
    STEADY_ITERATIONS,
    UNBROKEN,
)


@dataclass(frozen=True)
class VumpsState:
    """The upper boundary and the lower one. They are one if a half turn changes nothing."""

    states: tuple[Mps, ...]
    gauges: tuple[list[Array], ...]

    @classmethod
    def around(cls, cell: UnitCell, start: Corners, work: Work) -> Self:
        probabilities = measure(cell, start.boundaries, work, ROUGH_TOLERANCE).probabilities
        states, gauges, chi = [], [], start.boundaries.chi
        for k in (0,) if _same_upside_down(cell, probabilities) else (0, 2):
            view, edges = cell.views[k], purified(cell.views[k], start.edges[k], work.afresh())
            gauges.append(balancing_gauge(view, edges, probabilities, work))
            states.append(Mps.from_tensors(view, scaled(edges, gauges[-1]), chi, work))
        return cls(tuple(states), tuple(gauges))

    def converged(
        self, cell: UnitCell, chi: int, accuracy: float, work: Work
    ) -> tuple[Self, float]:
        tolerance = RESIDUAL_PER_ROOT_ERROR * accuracy**0.5
        found = [
            _fixed_point(gauged(view, gauge), mps, chi, tolerance, work)
            for view, mps, gauge in zip(cell.views[::2], self.states, self.gauges, strict=False)
        ]
        residual = (max(residual for _, residual in found) / RESIDUAL_PER_ROOT_ERROR) ** 2
        return type(self)(tuple(mps for mps, _ in found), self.gauges), residual

    @property
    def boundaries(self) -> Boundaries:
        sides = [scaled(mps.left, g, -1) for mps, g in zip(self.states, self.gauges, strict=True)]
        return Boundaries(sides[0], sides[-1])

    def arrays(self) -> list[list[Array]]:
        sides = zip(self.states, self.gauges, strict=True)
        return [part for mps, gauge in sides for part in (*astuple(mps), gauge)]

    @classmethod
    def from_arrays(cls, arrays: list[list[Array]]) -> Self:
        sides = [arrays[k : k + 5] for k in range(0, len(arrays), 5)]
        return cls(tuple(Mps(*side[:4]) for side in sides), tuple(side[4] for side in sides))


def _same_upside_down(cell: UnitCell, probabilities: list[Array]) -> bool:
    if len(cell) > 1:
        return False
    (upright, into), (turned, turned_into) = (view.tensors[0].summed() for view in cell.views[::2])
    if not np.array_equal(upright.labels, turned.labels):
        return False
    apart = np.bincount(into, probabilities[0]) - np.bincount(turned_into, probabilities[0])
    alike = np.allclose(upright.weights, turned.weights, rtol=SAME_WEIGHT, atol=0)
    return alike and bool(np.abs(apart).sum() < UNBROKEN)


def _fixed_point(
    cell: UnitCell, mps: Mps, chi: int, tolerance: float, work: Work
) -> tuple[Mps, float]:
    if max(map(len, mps.bond)) > chi:
        mps = Mps.from_tensors(cell, mps.left, chi, work)
    start = mps
    while mps.size < chi * len(cell):
        size, mps = mps.size, grow(cell, mps, chi, work)
        if mps.size == chi * len(cell):
            break
        mps = Vumps(0.0, 1).converge(cell, mps, work)[0]
        if mps.size <= size:
            mps = mps.padded_with_noise(cell, chi, work)
    found, residual = _iterated(cell, mps, tolerance, work)
    accuracy = (tolerance / RESIDUAL_PER_ROOT_ERROR) ** 2 + ROUNDING
    if mps is not start and only_repeats(cell, found, start, accuracy, work):
        return _iterated(cell, start, tolerance, work)
    return found, residual


def _iterated(cell: UnitCell, mps: Mps, tolerance: float, work: Work) -> tuple[Mps, float]:
    fast, residuals = Vumps(tolerance, FAST_ITERATIONS).converge(cell, mps, work)
    if residuals[-1] <= NEARLY_CONVERGED * tolerance:
        return fast.trimmed(cell, work), residuals[-1]
    # Solving the local eigenproblems overshoots when the transfer matrix is far from normal.
    falling = residuals[-1] <= 2 * min(residuals)
    steady = Vumps(tolerance, STEADY_ITERATIONS, power_steps=2)
    slow, more = steady.converge(cell, fast if falling else mps, work)
    best = slow if more[-1] < residuals[-1] else fast
    return best.trimmed(cell, work), min(more[-1], residuals[-1])
