"""What a contraction is held against. Each check returns its doubt, or None."""

from collections.abc import Mapping

from tn.contraction.extrapolation import Bound

Widths = Mapping[int, float]
"""ln Z per tile on exact cylinders, by circumference."""

CYLINDER_ROUNDING = 1e-6
"""The power iteration of a block whose two leading eigenvalues nearly meet stops about here."""


def cylinder_window(widths: Widths) -> tuple[float, float] | None:
    """Where ln Z per tile of the plane must lie, judging by the cylinders; None if too few.

    A cylinder that fits the pattern lies above the plane, by a power of 1/L or less. The slope of
    ln λ between two such widths lies below. Those that do not fit scatter, and set the margin.
    """
    if len(widths) < 2:
        return None
    widest = sorted(widths)[1:][-3:]
    best = max(widest, key=lambda width: widths[width])
    slopes = [
        (wide * widths[wide] - narrow * widths[narrow]) / (wide - narrow)
        for wide in {best, widest[-1]}
        for narrow in widths
        if wide > narrow >= wide // 3 and (wide == best or widths[wide] >= widths[narrow])
    ] or [widths[best]]
    scatter = widths[best] - min(widths[width] for width in sorted(widths)[-3:])
    low, high = min(*slopes, widths[best]), widths[best] + scatter
    margin = (widths[best] - low) / 4 + CYLINDER_ROUNDING
    return low - margin, high + margin


def against_own_cylinders(result: Bound, widths: Widths) -> str | None:
    if (window := cylinder_window(widths)) is None:
        return "no two exact cylinders were affordable to check it; try a smaller tn.cluster"
    if result.high < window[0] or result.low > window[1]:
        return "the contraction lies outside what the exact cylinders allow; try another tn.seed"
    return None


def against_all_cylinders(result: Bound, widths: Widths) -> str | None:
    """The cylinders of the whole tile set reveal a better sector that the search has missed."""
    window = cylinder_window(widths)
    if window and result.high < window[0]:
        return (
            "exact cylinders show more entropy than any sector found; try another tn.seed, "
            "or a larger tn.cluster"
        )
    return None


def against_other_method(result: Bound, other: Bound | None, name: str) -> str | None:
    if other is None:
        return f"{name.upper()} did not settle, so nothing confirms it; try another tn.seed"
    if not result.meets(other):
        return (
            f"{name.upper()} from another start disagrees; try another tn.seed or a larger tn.chi"
        )
    return None
