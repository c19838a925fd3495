"""From exact cylinders to the plane, which shares no step with a contraction.

A cylinder whose circumference L fits the period of the ground states lies above the plane by a
multiple of 1/L² if they are critical (Blöte, Cardy and Nightingale, Phys. Rev. Lett. 56, 742,
1986), by less if they have a gap, and by a multiple of 1/L if walls can close round it.

`cylinder_limit` is a result in its own right, and needs four widths of one period.
`cylinder_window` only checks a contraction, and makes do with any two.
"""

from typing import NamedTuple

import numpy as np

from tn.doubts import Doubt, Kind
from tn.exact.cylinders import Widths
from tn.scaling.interval import Interval
from tn.thresholds import (
    CRITICAL_EXCESS,
    CYLINDER_ROUNDING,
    CYLINDER_SAFETY,
    EARLIER_CHANGE,
    FITTED_PERIODS,
    FITTED_WIDTHS,
    NARROWEST_LIMIT,
    NEXT_ORDER,
)


class CylinderFit(NamedTuple):
    widths: list[int]
    limit: Interval


def _limit(entropies: Widths, narrow: int, wide: int, power: int) -> float:
    """Return the plane's value, if two cylinders lie above it by one multiple of 1/L ** `power`."""
    small, large = narrow**power, wide**power
    return (large * entropies[wide] - small * entropies[narrow]) / (large - small)


def cylinder_limit(entropies: Widths) -> CylinderFit | None:
    """Return the fit with the least error, over the periods whose cylinders lead all others.

    The limit is taken with the critical law, and its error reaches over the other two.
    """
    fits = [fit for period in FITTED_PERIODS if (fit := _fit(entropies, period))]
    return min(fits, key=lambda fit: fit.limit.error, default=None)


def _fit(entropies: Widths, period: int) -> CylinderFit | None:
    widest = max(entropies, default=0) // period * period
    widths = [widest - k * period for k in reversed(range(FITTED_WIDTHS))]
    if widest < NARROWEST_LIMIT or not all(width in entropies for width in widths):
        return None
    oldest, earlier, latest = (_limit(entropies, w - period, w, 2) for w in widths[1:])
    with_walls = np.polyfit(1 / np.array(widths[1:]), [entropies[w] for w in widths[1:]], 2)
    changes = EARLIER_CHANGE * (earlier - oldest), latest - earlier, with_walls[-1] - latest
    spread = max(map(abs, changes))
    limit = Interval(float(latest), float(CYLINDER_SAFETY * spread + CYLINDER_ROUNDING))
    # A cylinder above the fitted curve holds a richer sector, whose period is another.
    others = (width for width in entropies if width > widths[1])
    if any(entropies[w] > np.polyval(with_walls, 1 / w) + limit.error for w in others):
        return None
    return CylinderFit(widths, limit)


def cylinder_window(widths: Widths, power: int) -> Interval | None:
    """Return the range that the three widest cylinders leave, or None if there are too few.

    A cylinder that fits the pattern lies above the plane by at most a multiple of 1/L ** `power`:
    2 in one sector, and 1 where walls can be stacked. Those that do not fit scatter below.
    """
    if len(widths) < 2:
        return None
    widest = sorted(widths)[1:][-3:]
    best = max(widest, key=lambda width: widths[width])
    limits = [
        _limit(widths, narrow, wide, power)
        for wide in {best, widest[-1]}
        for narrow in widths
        if wide > narrow >= wide // 2 and (wide == best or widths[wide] >= widths[narrow])
    ]
    low = min([*limits, widths[widest[-1]]])
    scatter = widths[best] - min(widths[width] for width in sorted(widths)[-3:])
    margin = NEXT_ORDER[power] * (widths[best] - low) + CYLINDER_ROUNDING
    # Where the widths scatter, the law cannot be read off, and the widest may be one that fits.
    unread = min(2 * scatter, CRITICAL_EXCESS / widest[-1] ** 2)
    lowest = min(low - margin, widths[widest[-1]] - unread)
    return Interval.between(lowest, widths[best] + scatter + margin)


def cylinder_doubt(ln_z: Interval, widths: Widths, power: int = 2) -> Doubt | None:
    """Return the reason to doubt a contraction that its own cylinders do not confirm."""
    if (window := cylinder_window(widths, power)) is None:
        return Doubt(Kind.NO_CYLINDERS)
    return None if ln_z.meets(window) else Doubt(Kind.OUTSIDE_CYLINDERS)
