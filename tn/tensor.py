"""The one tensor that the tile network repeats on every cell.

              up (y + 1)
                  │
    left (x − 1) ─●─ right (x + 1)        legs are always (left, up, right, down)
                  │
             down (y − 1)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class TileTensor:
    """A sparse tensor with one entry a tile. Tiles that share all four labels add up."""

    legs: NDArray[np.int64]
    """(tiles, 4): the label on each leg. Neighbours fit where their facing labels are equal."""
    weights: NDArray[np.float64]
    """(tiles,): 1 for a ground-state tile, or its Boltzmann weight."""
    horizontal: int
    """The dimension of the left and right legs."""
    vertical: int

    def dense(self) -> NDArray[np.float64]:
        tensor = np.zeros((self.horizontal, self.vertical) * 2)
        np.add.at(tensor, tuple(self.legs.T), self.weights)
        return tensor
