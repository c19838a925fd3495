"""Orders in which to cover a torus so that the cut between done and undone stays short."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.periods import shortest_basis
from spinmodel.torus import Size, periods


def covering_orders(size: Size, points: NDArray[Any]) -> Iterator[NDArray[np.int64]]:
    """Yield orders of the (n, d) `points`, in cells, with a front along short closed lines."""
    a, b, *c = shortest_basis(periods(size, points.shape[1]))
    for frame in permutations((a, b, *c)) if c else ((a, b), (b, a), (a + b, a), (a - b, a)):
        # Rounded, so that points on one front stay tied and are ordered along it.
        order = np.lexsort((np.round(points @ np.linalg.inv(frame), 9) % 1).round(9).T)
        yield order
        yield order[::-1]
