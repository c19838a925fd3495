"""Orders in which to cover a torus so that the cut between done and undone stays short."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.periods import shortest_basis
from spinmodel.torus import Size, periods


def covering_orders(size: Size, points: NDArray[Any]) -> Iterator[NDArray[np.int64]]:
    """Yield orders of the (n, 2) `points`, in cells, with a front along a short closed line."""
    a, b = shortest_basis(periods(size))
    for front, advance in ((a, b), (b, a), (a + b, a), (a - b, a)):
        # Rounded, so that points on one front stay tied and are ordered along it.
        along, across = (np.round(points @ np.linalg.inv([front, advance]), 9) % 1).round(9).T
        yield np.lexsort((along, across))
        yield np.lexsort((along, across))[::-1]
