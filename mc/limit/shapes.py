"""Where the job names no large tori, they are whole multiples of the first, and so of one shape.

The finite-size term of ln Z depends on a torus's shape, so only similar tori cancel it. The ground
states of the first also fill all the others.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mc.thresholds import FEWEST_SITES
from spinmodel.geometry.symmetry import geometric_symmetries
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import MAX_CELLS, Size, Torus, periods


def usual_torus(model: Hamiltonian) -> Size:
    """Doubling 3 soon gives multiples of 12, which hold the periods 2, 3, 4, 6 and √3.

    A cell that is a large torus by itself leaves no room for those. A solid has room for the period
    3 only across a sixfold axis, whose turn alone has the trace 2.
    """
    if model.dimension == 3:
        turns = (np.array(symmetry.matrix) for symmetry in geometric_symmetries(model.lattice))
        sixfold = next((turn for turn in turns if turn.trace() == 2), None)
        if sixfold is None or model.cell_sites >= FEWEST_SITES[3] / 3:
            return 1, 1, 1
        return tuple(np.where((sixfold == np.identity(3)).all(axis=1), 2, 3).tolist())
    return 3 if model.cell_sites < FEWEST_SITES[2] else 1


def growing(model: Hamiltonian, size: Size) -> Iterator[Size]:
    """Double `size` until it is large enough, and yield that and its doublings.

    A doubled solid has eight times the sites, so its lengths go as 1, 2, 3, 4, 6, 8, 12 and so on.
    """
    while Torus.of(model, size).sites < FEWEST_SITES[model.dimension]:
        size = scaled(model, size, Fraction(2))
    between = None
    while Torus.of(model, size).cells <= MAX_CELLS:
        yield size
        if between:
            yield between
        between = scaled(model, size, Fraction(3)) if model.dimension == 3 else None
        size = scaled(model, size, Fraction(2))


def largest_growth(model: Hamiltonian) -> float:
    """Return the factor by which the sites grow at most, from the second torus on."""
    return 2**2 if model.dimension == 2 else (3 / 2) ** 3


def scaled(model: Hamiltonian, size: Size, factor: Fraction) -> Size:
    """Return the torus of the same shape that is `factor` times as long."""
    if isinstance(size, int):
        return math.floor(factor * size)
    if np.shape(size) == (3,):
        return tuple(math.floor(factor * x) for x in np.array(size).tolist())
    return tuple(
        tuple(math.floor(factor * x) for x in row) for row in periods(size, model.dimension)
    )


def with_period_four(size: Size) -> Size | None:
    """Offer the length 4 in place of 6, or 8 in place of 12, since 4 divides neither 3 nor 6."""
    return 2 * size // 3 if size in (6, 12) and isinstance(size, int) else None
