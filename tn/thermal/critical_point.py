"""A critical point: the one temperature at which S grows in a straight line with ln ξ.

A finite χ favours the less entangled phase, in which a symmetry of the boundary is broken. Its
branch therefore reaches past the critical point, and converges quickly there. On its own side of
that point S bends down as χ grows, and on the other side it bends up or jumps to the other branch.
Bisection on the bend comes close, and a fit of S by ln ξ and T then gives both T and c.
"""

import math
from typing import NamedTuple

import numpy as np

from spinmodel.estimate import Estimate
from tn import transition_thresholds as limits
from tn.arrays import Array
from tn.execution.budget import SECOND
from tn.scaling.central_charge import bend, charge_from, is_saturated, regression
from tn.scaling.interval import Interval
from tn.thermal.branches import Reading
from tn.thermal.probes import Probes

SWEEP_BUDGET, BUDGET = 4 * SECOND, 20 * SECOND
"""One sweep in χ has the first, and all of them together the second."""

ENOUGH_POINTS, LONG_ENOUGH, LARGE_ENOUGH = 6, 150, 48
"""A sweep of so many points ends at this ξ or this χ, which give T to a few parts in 10,000."""

UNCONVERGED = 1e-3
"""A residual above this over ξ² is no longer small beside the singular part of ln Z."""

FITS, NARROWEST = 3, 2e-5
SLUGGISH = "the entanglement grows too slowly with χ for a critical point; try another tn.cluster"
UNSTEADY = "the fit of the critical temperature did not settle; raise tn.chi"


class CriticalPoint(NamedTuple):
    T: Interval
    central_charge: Estimate


class _Sweep(NamedTuple):
    bend: float
    """This is negative within the branch's own phase, and infinite if the sweep was cut short."""
    points: dict[int, Reading]


def critical_point(probes: Probes, origin: float, beyond: float) -> CriticalPoint | None:
    """Follow the phase of the temperature `origin` towards `beyond`, where the least χ loses it."""
    within, limit = origin, probes.spent + BUDGET * probes.budget_factor
    inwards, bends = math.copysign(1, origin - beyond), dict[float, float]()
    while abs(within / beyond - 1) > NARROWEST and probes.spent < limit:
        middle = (within + beyond) / 2
        bends[middle] = _sweep(probes, origin, middle).bend
        if abs(bends[middle]) < limits.STRAIGHT:
            break
        within, beyond = (middle, beyond) if bends[middle] < 0 else (within, middle)
    straightest = min(bends, key=lambda temperature: abs(bends[temperature]), default=origin)
    return _fitted(probes, origin, straightest, inwards)


def _sweep(probes: Probes, origin: float, temperature: float) -> _Sweep:
    """Raise χ until S saturates or bends, or else until ξ is long or the budget is spent."""
    points, sag = dict[int, Reading](), -math.inf
    for chi in probes.chis_within(SWEEP_BUDGET, probes.small_chis):
        point = probes.converged(origin, temperature, chi)
        if not point:
            break
        if point.residual * point.length**2 > UNCONVERGED:
            if point.length > LONG_ENOUGH:
                return _Sweep(math.inf, points)  # iterations stall where the branch ends
            continue
        points[chi] = point
        if _has_jumped(points):
            return _Sweep(math.inf, points)
        if is_saturated({chi: point.entanglement for chi, point in points.items()}):
            return _Sweep(-math.inf, points)
        if len(fitted := _long(points)) >= limits.FEWEST_FITTED:
            sag = bend(*_columns(points, fitted))
            if abs(sag) > limits.BENT:
                return _Sweep(sag * math.inf, points)
        reached = max(point.length / LONG_ENOUGH, chi / LARGE_ENOUGH)
        if len(fitted) >= ENOUGH_POINTS and reached >= probes.budget_factor:
            break
    return _Sweep(sag, points)


def _has_jumped(points: dict[int, Reading]) -> bool:
    """Say whether the last step of S exceeds what a central charge of 1 adds, with ξ or with χ."""
    lengths, entanglement = _columns(points, chis := _long(points)[-2:])
    allowed = np.minimum(np.diff(np.log(lengths)) / 6, np.diff(np.log(chis)) / (12**0.5 + 1))
    return bool((np.diff(entanglement) > allowed + limits.COLLAPSE).any())


def _long(points: dict[int, Reading]) -> list[int]:
    chis = [chi for chi, point in points.items() if point.length > limits.SHORTEST_FITTED]
    return chis[-limits.MOST_FITTED :]


def _columns(points: dict[int, Reading], chis: list[int]) -> tuple[Array, Array]:
    lengths = np.array([points[chi].length for chi in chis])
    return lengths, np.array([points[chi].entanglement for chi in chis])


def _fitted(
    probes: Probes, origin: float, temperature: float, inwards: float
) -> CriticalPoint | None:
    """Take Gauss–Newton steps in T, with the slopes that a second sweep further inside gives."""
    found = None
    for _ in range(FITS):
        sag, here = _sweep(probes, origin, temperature)
        if math.isinf(sag) or len(_long(here)) <= limits.FEWEST_FITTED:
            break
        step = inwards * temperature * limits.PROBING_STEP / max(p.length for p in here.values())
        inside = {chi: probes.converged(origin, temperature + step, chi) for chi in _long(here)}
        there = {
            chi: point
            for chi, point in inside.items()
            if point and point.entanglement < here[chi].entanglement
        }
        if len(there) <= limits.FEWEST_FITTED:
            break
        lengths, entanglement = _columns(here, list(there))
        other_lengths, other_entanglement = _columns(there, list(there))
        [slope] = regression(entanglement, np.log(lengths))
        moved = other_entanglement - entanglement - slope.value * np.log(other_lengths / lengths)
        slope, steps = regression(entanglement, np.log(lengths), -moved)
        temperature += steps.value * step
        unseen = max(abs(steps.value) - 1, 0) / 2  # so much of a longer shift may be nonlinear
        error = (steps.error + 1 + unseen) * abs(step)
        gain = np.ptp(entanglement) / math.log2(max(there) / min(there))
        charge = charge_from(slope).doubted(None if gain > limits.CRITICAL_GROWTH else SLUGGISH)
        found = CriticalPoint(Interval(temperature, error), charge)
        if not unseen:
            return found
    return found and found._replace(central_charge=found.central_charge.doubted(UNSTEADY))
