"""The rungs between which replicas are exchanged.

    hot ─ ─ ─ ─ ─ cold ┐    the model itself: rungs 0 … physical − 1
    hot ─ ─ ─ ─ ─ cold ┘    the detour, if any: the same with its soft couplings boosted

The detour is a second way down to the same ground states. It reaches families of them that the
model's own intermediate temperatures starve. Nothing is measured on it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Ladder(NamedTuple):
    """Energies here are totals in the unit of `Couplings`."""

    temperatures: NDArray[np.float64]
    """In the model's own units."""
    boosts: NDArray[np.float64]
    """A rung's energy is stiff + boost × soft."""
    physical: int
    centres: NDArray[np.float64]
    """Near each rung's mean energy. Moments are taken about it, to keep their digits."""
    worms: NDArray[np.int64]
    """(rungs, 2): how many worms are tried, and once in how many steps."""
    edges: NDArray[np.float64]
    """The lower edges of the histogram's bins. The first also takes everything below it."""

    @property
    def rungs(self) -> int:
        return len(self.temperatures)

    @property
    def has_detour(self) -> bool:
        return self.physical < self.rungs
