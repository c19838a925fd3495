"""The central charge c, from the growth of the entanglement S with the ξ that a finite χ allows.

In a critical network S = (c/6) ln ξ + constant, while in a gapped one S converges (Tagliacozzo,
de Oliveira, Iblisdir and Latorre, Phys. Rev. B 78, 024410, 2008; Pollmann, Mukerjee, Turner and
Moore, Phys. Rev. Lett. 102, 255701, 2009).
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from spinmodel.estimate import Estimate
from tn import thresholds as limits
from tn.arrays import Array
from tn.boundary.entanglement import entanglement_entropy
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.scaling.extrapolation import usable
from tn.scaling.interval import Interval
from tn.scaling.sweep import ChiSweep

LARGEST_CHI = 48
"""Up to this χ the entanglement of all points costs about a tenth of a second."""

UNTOLD = "too few bond dimensions converged to tell whether it is critical; raise tn.chi"
NOT_UNITARY = "no unitary theory has this central charge, so scaling has not set in; raise tn.chi"
SATURATING = "the entanglement grows ever more slowly with χ, so there may be a small gap"


def central_charge(sweep: ChiSweep, work: Work) -> Estimate | None:
    """Return the central charge of a finished sweep's network, or None if it has a gap."""
    points, entanglement = usable(sweep.points), dict[int, float]()
    cheap = [point for point in points if point.chi <= LARGEST_CHI][-limits.MOST_FITTED :]
    for point in cheap:
        with suppress(Breakdown):
            boundaries = sweep.stored.state(point.chi).boundaries
            entanglement[point.chi] = entanglement_entropy(sweep.network.cell, boundaries, work)
    if max(entanglement, default=0) >= limits.LEAST_CHI and is_saturated(entanglement):
        return None
    fitted = [p for p in cheap if p.chi in entanglement and 0 < p.gap * limits.SHORTEST_FITTED < 1]
    if len(fitted) < limits.FEWEST_FITTED:
        return Estimate.of(None, None, UNTOLD)
    lengths = np.array([1 / point.gap for point in fitted])
    entropies = np.array([entanglement[point.chi] for point in fitted])
    [slope] = regression(entropies, np.log(lengths))
    saturating = bend(lengths, entropies) < -limits.BENT
    return charge_from(slope).doubted(SATURATING if saturating else None)


def growth(entanglement: Mapping[int, float]) -> float:
    """Return how much S, given by χ, has changed over the last doubling, or infinity before one."""
    last = max(entanglement, default=0)
    if not (halves := [chi for chi in entanglement if 2 * chi <= last]):
        return np.inf
    return float(np.ptp([value for chi, value in entanglement.items() if chi >= max(halves)]))


def is_saturated(entanglement: Mapping[int, float]) -> bool:
    return growth(entanglement) < limits.SATURATED


def bend(lengths: Array, entanglement: Array) -> float:
    """Return how far a parabola through S against ln ξ sags below its chord."""
    x = np.log(lengths)
    return float(np.linalg.lstsq(np.vander(x, 3), entanglement)[0][0] * np.ptp(x) ** 2 / 4)


def regression(entanglement: Array, *columns: Array) -> list[Interval]:
    """Fit S by a constant and these columns, and return their coefficients."""
    design = np.column_stack([np.ones(len(entanglement)), *columns])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ entanglement
    misfit = np.linalg.norm(design @ coefficients - entanglement)
    scatter = max(misfit / np.sqrt(len(design) - len(coefficients)), limits.SCATTER)
    errors = limits.STANDARD_ERRORS * scatter * np.linalg.norm(inverse, axis=1)
    return list(map(Interval, coefficients.tolist(), errors.tolist()))[1:]


def charge_from(slope: Interval) -> Estimate:
    """Turn the slope of S against ln ξ into c."""
    return unitary(Interval(6 * slope.value, 6 * slope.error + limits.SLOW_CORRECTIONS))


def unitary(charge: Interval) -> Estimate:
    """Return a central charge, which is doubted where no theory allows it.

    Below 1 only c = 1 − 6/(m(m + 1)) with m ≥ 3 is unitary (Friedan, Qiu and Shenker, Phys. Rev.
    Lett. 52, 1575, 1984). A value between these is a crossover.
    """
    m = np.arange(3, 30)
    allowed = charge.high >= 1 or np.abs(1 - 6 / (m * (m + 1)) - charge.value).min() <= charge.error
    found = Estimate.of(charge.value, charge.error, None if allowed else NOT_UNITARY)
    return found.within(limits.CHARGE_RESOLUTION, "raise tn.chi")
