"""What the digits of a lattice's typed coordinates say about the coordinates that were meant.

Digits are counted from the first significant one, so any unit of length will do.
"""

from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.thresholds import FEWEST_DIGITS, FLOAT_DIGITS


class Rounding(NamedTuple):
    """For each coordinate, the unit of the digit at which it was rounded; 0 if it is exact."""

    shown: NDArray[np.float64]
    """Going by the digits that it shows."""
    possible: NDArray[np.float64]
    """If it has lost trailing zeros, as a Python float does: 2.6 may have been 2.60."""

    @classmethod
    def of(cls, spellings: Sequence[str], dimension: int) -> "Rounding":
        """Read the coordinates of the vectors, followed by those of the basis."""
        vectors, basis = _kinds(dimension)
        sizes = np.array([abs(float(Fraction(text))) for text in spellings])
        last = np.array([_last_place(text) for text in spellings])
        with np.errstate(divide="ignore"):
            first = np.floor(np.log10(sizes) + 1e-12)
        # A component's digits count from the first of its vector's length, the basis from tenths.
        lengths = np.linalg.norm(sizes[vectors].reshape(dimension, -1), axis=1)
        leading = np.full(len(sizes), -1.0)
        leading[vectors] = np.floor(np.log10(lengths) + 1e-12).repeat(dimension)
        is_decimal = ~np.isnan(last)
        # Three decimals count as well, as in 0.087 nm.
        rounded = (leading - last + 1 >= FEWEST_DIGITS) | ((last == -3) & (leading == -2))
        digits = np.where(rounded, first - last + 1, 0)
        shown = np.where(rounded, 10.0**last, 0.0)
        possible = shown.copy()
        for kind in (vectors, basis):
            # A short number was typed to as many digits as its like, or to as many decimals.
            like = kind if rounded[kind].any() else slice(None)
            by_digits = 10.0 ** (first[kind] + 1 - max(FEWEST_DIGITS, digits[like].max()))
            by_decimals = min(shown[kind][rounded[kind]], default=0.0)
            short = is_decimal[kind] & ~rounded[kind]
            possible[kind][short] = np.maximum(by_digits, by_decimals)[short]
        return cls(shown, possible)


def _kinds(dimension: int) -> tuple[slice, slice]:
    """Say where the vectors and the basis stand in a list of all coordinates."""
    return slice(dimension**2), slice(dimension**2, None)


def _last_place(text: str) -> float:
    """The power of ten of the last digit that counts; NaN for a fraction."""
    if "/" in text:
        return np.nan
    number = Decimal(text)
    _, digits, place = number.as_tuple()
    # The zeros that end 2460 and 246.0 may be there only to place the point.
    padded = place == 0 or (place == -1 and digits[-1] == 0 and len(digits) > FEWEST_DIGITS)
    if padded or len(digits) > FLOAT_DIGITS:
        place = number.normalize(Context(prec=FLOAT_DIGITS)).as_tuple().exponent
    return float(place) if number or int(place) < 0 else np.inf


def explained_gap(
    slopes: NDArray[np.float64],
    coordinates: NDArray[np.float64],
    units: NDArray[np.float64],
    dimension: int,
) -> float:
    """The widest gap that rounding at `units` could have opened between two equal distances.

    `slopes` are the gap's derivatives by the coordinates. The vectors are all rounded to the
    nearest digit or all cut short, as in 0.666, and so is the basis.
    """
    nearest = np.abs(slopes) * units / 2
    cut_short = np.maximum(0, -slopes * np.sign(coordinates)) * units
    return float(sum(max(nearest[kind].sum(), cut_short[kind].sum()) for kind in _kinds(dimension)))
