"""Where exact cylinders say that ln Z of the plane must lie."""

from tn.doubts import Doubt, Kind
from tn.exact.cylinders import Widths
from tn.scaling.interval import Interval
from tn.thresholds import CRITICAL_EXCESS, CYLINDER_ROUNDING, NEXT_ORDER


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
        (wide**power * widths[wide] - narrow**power * widths[narrow])
        / (wide**power - narrow**power)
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
