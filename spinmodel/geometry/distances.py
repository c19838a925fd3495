"""Pairs of sites by distance, as both engines list their correlations.

Unlike the shells of `J`, these never refuse a lattice: distances that nearly agree are one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import Lattice
from spinmodel.thresholds import SAME_PLACE


class Pairs(NamedTuple):
    """Site `first` of the first cell and site `second` of another lie at one of the distances."""

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    cells: NDArray[np.int64]
    shell: NDArray[np.int64]
    distances: NDArray[np.float64]
    """They are in units of the shortest."""

    def by_distance(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Average the values of the pairs at each distance."""
        return np.bincount(self.shell, values) / np.bincount(self.shell)


def pairs_by_distance(lattice: Lattice, radius: float, most: int) -> Pairs:
    """Group the pairs at the `most` shortest distances up to `radius`, and at one at least."""
    shortest, slack = lattice.shortest_distance, 2 * SAME_PLACE  # either site may be out of place
    reach = max(radius / shortest, 1) + slack
    pairs, lengths = lattice.pairs_within((reach + 1) * shortest)  # so that no group is cut
    lengths /= shortest
    shell = np.cumsum(np.diff(lengths, prepend=1.0) > slack).astype(np.int64)
    kept = shell <= min(shell[lengths <= reach][-1], most - 1)
    (starts, ends), shell = pairs[kept].swapaxes(0, 1), shell[kept]
    distances = np.bincount(shell, lengths[kept]) / np.bincount(shell)
    return Pairs(starts[:, -1], ends[:, -1], ends[:, :-1], shell, distances.round(9))
