"""The χ sweep: one algorithm on one network at growing bond dimension.

Each boundary is grown from the last, which keeps it in its sector. A fresh start at large χ would
share its states among several sectors, and converge neatly to the value of a smaller χ.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from tn.arrays import Array
from tn.boundary.ctmrg import Corners
from tn.boundary.measurement import FINE_TOLERANCE, ROUGH_TOLERANCE, measure
from tn.boundary.methods import METHODS, BoundaryState
from tn.boundary.spectrum import boundary_gap
from tn.execution.budget import Work
from tn.execution.context import Context
from tn.execution.errors import Breakdown
from tn.network.reduced import Network
from tn.scaling.extrapolation import is_spurious, usable
from tn.scaling.points import ChiPoint, StoredPoints
from tn.thresholds import (
    ACCURACY_PER_STEP,
    COST_GROWTH,
    FEWEST_POINTS,
    FINEST_ACCURACY,
    LEAP,
    LEAST_CHI,
    NOISE_BAND,
    ROUNDING,
    SAFETY,
    SAME_LN_Z,
    TRIAL_CHI,
    WORTH_SENDING,
)

CHIS = (*sorted({factor * 2**power for factor in (2, 3) for power in range(11)}),)
"""These are 2, 3, 4, 6, 8, 12, …, so that every second point doubles χ."""


LARGEST = 1e6
"""This stands for infinity in what is stored."""


Start = Callable[[np.random.Generator, Work], Corners | None]
"""This gives the boundary of a trial contraction, from random numbers."""

Observe = Callable[[Array], Array]
"""This turns the probabilities of the tiles into the averages that a point keeps."""


class ChiSweep:
    """The points reached so far, and the means to reach the next.

    The context's settings name the algorithm and the largest χ. Even the first points are iterated
    to the `coarsest` accuracy in ln Z.
    """

    def __init__(
        self, network: Network, start: Start, observe: Observe, coarsest: float, context: Context
    ) -> None:
        self.network, self.method, self.coarsest = network, context.settings.method, coarsest
        self.stored = StoredPoints(context.checkpoint, METHODS[self.method], len(network.cell))
        self.points: list[ChiPoint] = []
        self.finished = False
        self._start, self._observe, self._context = start, observe, context
        self._coming = self._all_points(context.settings.chi)

    @property
    def cost(self) -> float:
        return sum(point.cost for point in self.points)

    @property
    def next_cost(self) -> float:
        return COST_GROWTH * self.points[-1].cost if self.points else 0.0

    @property
    def past_small_chi(self) -> bool:
        return bool(self.points) and self.points[-1].chi >= LEAST_CHI

    def step(self) -> None:
        """Add one point. A breakdown, a spurious leap or a doubling of χ in vain ends the sweep."""
        self.stored.checkpoint.reclaim()
        point = next(self._coming, None)
        if point is None or is_spurious(point, usable(self.points)):
            self.finished = True
            return
        self.points.append(point)
        converged = max((each.chi for each in usable(self.points)), default=0)
        self.finished = point.chi > LEAST_CHI and 2 * converged <= point.chi

    def run_ahead(self, advance: Callable[["ChiSweep"], None]) -> None:
        """Let an idle rank `advance` a copy of this sweep, whose points `step` will find."""
        anew = partial(ChiSweep, self.network, self._start, self._observe, self.coarsest)
        self._context.run_ahead(partial(_advance_copy, anew, advance))

    def step_ahead(self) -> None:
        if self.next_cost > WORTH_SENDING:
            self.run_ahead(partial(_reach, len(self.points) + 1))

    def _all_points(self, largest_chi: int) -> Iterator[ChiPoint]:
        if not self._stored_points_fit():
            self.stored.clear()
        guess: BoundaryState | None = None
        for chi in [chi for chi in CHIS if chi < largest_chi] + [largest_chi]:
            try:
                if chi in self.stored.chis:
                    pass
                elif chi > TRIAL_CHI:
                    if not self._converge_from_guess(chi):
                        self._converge(self.stored.state(self.points[-1].chi), chi)
                elif guess := guess or self._first_guess():
                    self._converge(guess, chi)  # so few states could lose the sector if grown
                else:
                    return
            except Breakdown:
                if chi < TRIAL_CHI:
                    continue
                return
            yield self.stored.point(chi)

    def _stored_points_fit(self) -> bool:
        """A network may have several quotients, and another release may have chosen another."""
        if not (chis := [chi for chi in self.stored.chis if chi <= TRIAL_CHI]):
            return True
        point, state = self.stored.point(chis[-1]), self.stored.state(chis[-1])
        with suppress(Breakdown, IndexError, ValueError):
            area = self.network.tiles_per_tensor
            tolerance = _measuring_tolerance(point.residual * area)
            work = self._context.work.afresh()
            ln_z = measure(self.network.cell, state.boundaries, work, tolerance).ln_z
            return abs(ln_z / area - point.ln_z) < SAME_LN_Z
        return False

    def _first_guess(self) -> BoundaryState | None:
        work = self._context.work.afresh()
        own_seed = [self._context.settings.seed, list(METHODS).index(self.method)]
        corners = self._start(np.random.default_rng(own_seed), work)
        return METHODS[self.method].around(self.network.cell, corners, work) if corners else None

    def _converge_from_guess(self, chi: int) -> bool:
        """Start from a similar network's boundary, and keep the point if it continues the sweep."""
        if len(self.points) < FEWEST_POINTS or not (guess := self.stored.guess(chi)):
            return False
        with suppress(Breakdown):
            point, state = self._converged(guess, chi)
            if continues(point, self.points):
                self.stored.add(point, state)
                return True
        return False

    def _converge(self, guess: BoundaryState, chi: int) -> None:
        self.stored.add(*self._converged(guess, chi))

    def _converged(self, guess: BoundaryState, chi: int) -> tuple[ChiPoint, BoundaryState]:
        network, work = self.network, self._context.work.afresh()
        cell, area, accuracy = network.cell, network.tiles_per_tensor, self.coarsest
        if len(self.points) > 1:
            step = abs(self.points[-1].ln_z - self.points[-2].ln_z)
            accuracy = float(np.clip(ACCURACY_PER_STEP * step, FINEST_ACCURACY, self.coarsest))
        state, residual = guess.converged(cell, chi, accuracy * area, work)
        boundaries = state.boundaries
        measured = measure(cell, boundaries, work, _measuring_tolerance(residual))
        gap = min(boundary_gap(cell, boundaries, work), LARGEST) / network.tiles_across
        averages = self._observe(network.tile_probabilities(measured.probabilities).mean(axis=0))
        residual = min(residual / area, LARGEST)
        return ChiPoint(chi, measured.ln_z / area, residual, gap, averages, work.spent), state


def _advance_copy(
    anew: Callable[[Context], ChiSweep], advance: Callable[[ChiSweep], None], context: Context
) -> None:
    advance(anew(context))


def _reach(points: int, sweep: ChiSweep) -> None:
    while len(sweep.points) < points and not sweep.finished:
        sweep.step()


def continues(point: ChiPoint, before: list[ChiPoint]) -> bool:
    """Say whether ln Z has risen, with no more change in anything than over the last doubling."""
    last, half = before[-1], before[-FEWEST_POINTS]
    noise = ROUNDING + SAFETY * (point.residual + last.residual)
    moved, earlier = (np.abs(other.averages - last.averages).max() for other in (point, half))
    rise = point.ln_z - last.ln_z
    return bool(
        point.residual <= NOISE_BAND * last.residual + ROUNDING
        and -noise <= rise <= abs(last.ln_z - half.ln_z) + noise
        and moved <= earlier + noise**0.5
        and LEAP * point.gap > last.gap
    )


def _measuring_tolerance(residual: float) -> float:
    return float(np.clip(residual / 100, FINE_TOLERANCE, ROUGH_TOLERANCE))
