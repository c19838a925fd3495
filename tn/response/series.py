"""Measuring at the χ points of a sweep, as far as a budget reaches, and the limit of infinite χ."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tn import thresholds as limits
from tn.arrays import Array
from tn.boundary.ctmrg import Corners
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.response.krylov import Accuracy
from tn.response.observable import Entries, Observable
from tn.response.plane import Plane
from tn.response.two_point import TwoPoint
from tn.scaling.extrapolation import limit, usable
from tn.scaling.interval import Interval
from tn.scaling.points import ChiPoint
from tn.scaling.sweep import ChiSweep

Value = TypeVar("Value")
Other = TypeVar("Other")

Undivided = Callable[[], ChiSweep | None]
"""This contracts the same network undivided, and returns the sweep if it can be trusted."""


class Measured(NamedTuple, Generic[Value]):
    points: list[ChiPoint]
    values: list[Value]
    noise: float
    """The last value has this relative error from iterations that were cut short."""

    def then(self, convert: Callable[[Value], Other]) -> "Measured[Other]":
        return Measured(self.points, list(map(convert, self.values)), self.noise)

    def keeps_growing(self: "Measured[float]") -> bool:
        """Say whether it grows steadily with the correlation length, as a logarithm would."""
        chis = np.array([point.chi for point in self.points])
        if not len(chis) or 4 * chis[0] > chis[-1]:
            return False
        half, quarter = (np.flatnonzero(n * chis <= chis[-1])[-1] for n in (2, 4))
        before, last = np.diff([self.values[k] for k in (quarter, half, -1)])
        critical = self.points[half].gap > limits.STILL_GROWING * self.points[-1].gap
        clear = before > limits.NOISE_BAND * self.noise * abs(self.values[-1])
        return bool(critical and clear and last > limits.SLOWEST_RATIO * before)

    def limits(
        self, numbers: Callable[[Value], Array], size: float
    ) -> list[Interval | None] | None:
        """Return the limit of each of the `numbers`, whose natural scale is `size` or more."""
        if not self.points:
            return None
        table = np.array([np.ravel(numbers(value)) for value in self.values]).T.tolist()
        return [
            limit(self.points, row, self.noise * max(size, abs(row[-1])), limits.RESPONSE_SAFETY)
            for row in table
        ]

    def limit(self, number: Callable[[Value], float], size: float) -> Interval | None:
        return (self.limits(lambda value: np.array(number(value)), size) or [None])[0]


class Responses:
    """The planes of one χ sweep, which all observables share."""

    def __init__(self, sweep: ChiSweep, undivided: Undivided, work: Work) -> None:
        self.sweep, self.entries, self.work = sweep, Entries.of(sweep.network), work.afresh()
        self._undivided = undivided
        self._planes: dict[int, Plane] = {}
        self._whole: list[Responses | None] = []

    def of(self, build: Callable[[Entries], Observable]) -> "Correlator":
        """Prepare an observable, in the undivided network if strings cannot carry it."""
        if (observable := build(self.entries)).parts is not None:
            return Correlator(self, observable)
        if not self._whole:
            whole = self._undivided()
            self._whole.append(Responses(whole, self._undivided, self.work) if whole else None)
        return self._whole[0].of(build) if self._whole[0] else Correlator(None, observable)

    def plane(self, point: ChiPoint, before: ChiPoint | None) -> Plane:
        if point.chi in self._planes:
            return self._planes[point.chi]
        network, state = self.sweep.network, self.sweep.stored.state(point.chi)
        residual = point.residual * network.tiles_per_tensor
        if isinstance(state, Corners):
            start = VumpsState.around(network.cell, state, self.work)
            goal = float(np.clip(residual, limits.FINEST_ACCURACY, self.sweep.coarsest))
            state, residual = start.converged(network.cell, point.chi, goal, self.work)
        assert isinstance(state, VumpsState)
        truncation = abs(point.ln_z - before.ln_z) ** 0.5 if before else 1.0
        tolerance = float(np.clip(limits.SUM_PER_TRUNCATION * truncation, *limits.SUM_TOLERANCES))
        plane = Plane(self.entries.cell, state, residual, Accuracy(tolerance), self.work)
        return self._planes.setdefault(point.chi, plane)


@dataclass(frozen=True)
class Correlator:
    """One observable on the planes of a sweep, if there are any that it can be measured on."""

    responses: Responses | None
    observable: Observable

    def measured(
        self,
        measure: Callable[[TwoPoint], Value],
        budget: float,
        rough: bool = False,
        sees_order: bool = True,
    ) -> Measured[Value]:
        """Measure at growing χ. A `rough` measurement takes only every second point.

        Sums of states are passed over, unless the observable is the same in all ordered copies.
        """
        points, values, noise, costs = list[ChiPoint](), list[Value](), 0.0, [0.0]
        if not (responses := self.responses):
            return Measured(points, values, noise)
        stride, least = (2, limits.TRIAL_CHI) if rough else (1, limits.LEAST_CHI)
        every: Sequence[ChiPoint] = usable(responses.sweep.points)
        for point, before in list(zip(every, [None, *every], strict=False))[::stride]:
            enough = len(points) >= limits.FEWEST_POINTS and points[-1].chi >= least
            if enough and sum(costs) + limits.COST_GROWTH**stride * costs[-1] > budget:
                break
            spent = responses.work.spent
            with suppress(Breakdown, np.linalg.LinAlgError):
                plane = responses.plane(point, before)
                if sees_order and not plane.is_pure:
                    raise Breakdown("the boundary is a sum of states")
                plane.accuracy.missed = 0.0
                values.append(measure(TwoPoint(self.observable, plane)))
                points.append(point)
                unsolved = max(plane.accuracy.tolerance, plane.accuracy.missed)
                noise = plane.residual**0.5 + limits.ERROR_PER_TOLERANCE * unsolved
            costs.append(responses.work.spent - spent)
        return Measured(points, values, noise)
