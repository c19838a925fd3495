"""Where the job names no large tori, each is twice as long as the one before, and of one shape.

The finite-size term of ln Z depends on a torus's shape, so only similar tori cancel it. Doubling
also lets the ground states of each fill the next.
"""

from collections.abc import Iterator

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import MAX_CELLS, Size, Torus, periods

FEWEST_SITES = 36
"""A smaller torus says nothing of the trend with size."""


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
        (a, b), (c, d) = periods(size)
        size = 2 * size if isinstance(size, int) else ((2 * a, 2 * b), (2 * c, 2 * d))


def three_quarters(size: Size) -> Size:
    """Return the torus between a doubled one and its half, which copies of its quarter fill."""
    if isinstance(size, int):
        return 3 * size // 4
    (a, b), (c, d) = periods(size)
    return (3 * a // 4, 3 * b // 4), (3 * c // 4, 3 * d // 4)


def with_period_four(size: Size) -> Size | None:
    """Return a smaller torus that holds the period 4, for a usual one whose half may not."""
    return 2 * size // 3 if size in (6, 12) and isinstance(size, int) else None
