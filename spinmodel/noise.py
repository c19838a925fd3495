"""Arithmetic on floats leaves noise in their last digits, and ground states would feel it.

On the triangular antiferromagnet, h = 6 has an entropy and h = 5.999999999999999 has none.
"""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from spinmodel.thresholds import NOISE


def short_number_near(number: Fraction, digits: int, tolerance: float) -> Fraction | None:
    """Return a decimal or a fraction of so many digits within the relative tolerance, if any."""
    decimal, simple = Fraction(f"{float(number):.{digits}g}"), number.limit_denominator(1000)
    fractions = [simple] if abs(simple.numerator) * simple.denominator < 10**digits else []
    near = (x for x in (decimal, *fractions) if abs(x - number) <= tolerance * abs(number))
    return next(near, None)


def without_noise(value: Any) -> Any:
    """Return the short number that a float misses only by rounding, or else `value` itself.

    A float that prints with fewer digits than it can hold has no noise, and is meant as it prints.
    """
    if not isinstance(value, float | np.floating) or not np.isfinite(value):
        return value
    full, short, noise = (7, 3, 1e-6) if isinstance(value, np.float32) else (15, 7, NOISE)
    if len(Decimal(str(value)).normalize().as_tuple().digits) < full:
        return value
    number = Fraction(float(value))
    # Where two numbers should have cancelled, only a few of their last bits are left.
    if abs(number) < noise and abs(number.numerator).bit_length() <= full:
        return Fraction(0)
    return short_number_near(number, short, noise) or value
