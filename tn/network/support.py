"""A support says which tiles may stand on each place of a unit cell. A sector is given by one."""

from dataclasses import dataclass
from math import gcd, lcm

import numpy as np

from spinmodel.torus import cell_number
from tn.arrays import Indices, Mask
from tn.execution.budget import Work
from tn.network.cell import SINGLE, Period, UnitCell
from tn.network.sparse import SparseTensor
from tn.tiles.neighbours import along_legs, with_neighbours


@dataclass(frozen=True, eq=False)
class Support:
    period: Period
    allowed: Mask
    """[place, tile]"""

    @staticmethod
    def everything(tensor: SparseTensor, period: Period = SINGLE) -> "Support":
        return Support(period, np.ones((period[0] * period[1], len(tensor.weights)), dtype=bool))

    def __len__(self) -> int:
        return len(self.allowed)

    @property
    def places(self) -> list[tuple[int, int]]:
        return [(x, y) for y in range(self.period[1]) for x in range(self.period[0])]

    @property
    def tiles(self) -> Mask:
        """These are the tiles that are allowed anywhere."""
        return np.asarray(self.allowed.any(axis=0))

    @property
    def signature(self) -> frozenset[bytes]:
        """Translated copies have the same signature."""
        return frozenset(tiles.tobytes() for tiles in self.allowed)

    @property
    def rectangle(self) -> Period:
        """This is the smallest upright cell that repeats."""
        width, height, shift = self.period
        return width, height * width // gcd(width, shift), 0

    def on(self, period: Period, right: int = 0, down: int = 0) -> Mask:
        """Return the tiles allowed on the places of another cell, which starts at (right, down)."""
        y, x = np.divmod(np.arange(period[0] * period[1]), period[0])
        return self.allowed[cell_number(self.period, x + right, y + down)]

    def repeated(self, period: Period) -> "Support":
        """Return the same support on another unit cell."""
        return Support(period, self.on(period))

    def shortest(self) -> "Support":
        """Return the same support on its smallest unit cell."""

        def repeats(right: int, down: int) -> bool:
            return np.array_equal(self.on(self.period, right, down), self.allowed)

        width = next(x for x in range(1, self.period[0] + 1) if repeats(x, 0))
        heights = range(1, self.period[1] + 1)
        return self.repeated(
            next((width, y, x) for y in heights for x in range(width) if repeats(x, y))
        )

    def contains(self, other: "Support") -> bool:
        """Say whether some translation of `other` allows nothing that this support forbids."""
        if (other.tiles & ~self.tiles).any():
            return False
        sides = zip(self.rectangle[:2], other.rectangle[:2], strict=True)
        width, height = (lcm(*pair) for pair in sides)
        theirs = other.on((width, height, 0))
        return any(
            not (theirs & ~self.on((width, height, 0), *place)).any() for place in self.places
        )

    def moved(self, permutation: Indices) -> "Support":
        """Return the support with its tiles permuted, as a symmetry of the model does."""
        return Support(self.period, self.allowed[:, permutation])

    def pruned(self, tensor: SparseTensor) -> "Support":
        """Return the support without the tiles that no allowed neighbour fits."""
        cell = UnitCell.repeating([tensor], self.period)
        directions = along_legs(tensor.labels, (cell.left, cell.up, cell.right, cell.down))
        return Support(self.period, with_neighbours(self.allowed, directions, Work()))

    def cell(self, tensor: SparseTensor) -> UnitCell:
        """Return the network of the allowed tiles, with the unused labels struck out.

        The support must be pruned, so that facing legs are left with the same labels.
        """
        tensors = []
        for kept in map(tensor.only, self.allowed):
            names, labels = zip(
                *(np.unique(leg, return_inverse=True) for leg in kept.labels.T), strict=True
            )
            shape = tuple(map(len, names))
            tensors.append(SparseTensor(np.stack(labels, axis=1), kept.weights, kept.tiles, shape))
        return UnitCell.repeating(tensors, self.period)
