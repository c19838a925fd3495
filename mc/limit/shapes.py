"""Where the job names no large tori, each is twice as long as the one before, and of one shape.

The finite-size term of ln Z depends on a torus's shape, so only similar tori cancel it. Doubling
also lets the ground states of each fill the next.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from mc.thresholds import FEWEST_SITES
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import MAX_CELLS, Size, Torus, periods


def usual_torus(model: Hamiltonian) -> Size:
    """Doubling 3 soon gives multiples of 12, which hold the periods 2, 3, 4, 6 and √3.

    A cell that is a large torus by itself leaves no room for those.
    """
    return 3 if model.cell_sites < FEWEST_SITES else 1


def doublings(model: Hamiltonian, size: Size) -> Iterator[Size]:
    """Yield `size` and its doublings, from the first that is large enough."""
    while (torus := Torus.of(model, size)).cells <= MAX_CELLS:
        if torus.sites >= FEWEST_SITES:
            yield size
        size = scaled(model, size, Fraction(2))


def scaled(model: Hamiltonian, size: Size, factor: Fraction) -> Size:
    """Return the torus of the same shape that is `factor` times as long."""
    if isinstance(size, int):
        return math.floor(factor * size)
    return tuple(
        tuple(math.floor(factor * x) for x in row) for row in periods(size, model.dimension)
    )


def with_period_four(size: Size) -> Size | None:
    """Offer the length 4 in place of 6, or 8 in place of 12, since 4 divides neither 3 nor 6."""
    return 2 * size // 3 if size in (6, 12) and isinstance(size, int) else None
