"""A cubic network that repeats one tensor, whose legs are (x−, y−, z−, x+, y+, z+)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spinmodel.torus import Torus
from tn.arrays import Array, Indices
from tn.network.tile_tensor import TileTensor

LEG_ORDER = [0, 3, 4, 2, 1, 5]
"""These columns of `TileTensor.legs` give the order above."""


@dataclass(frozen=True)
class Cubic:
    legs: Indices
    """[entry, leg]"""
    weights: Array
    ahead: Indices
    """[axis, place]: the next place along an axis. Boundaries may differ from place to place."""

    @staticmethod
    def of(tiles: TileTensor) -> "Cubic":
        return Cubic(tiles.legs[:, LEG_ORDER], tiles.weights, np.zeros((3, 1), dtype=np.int64))

    @cached_property
    def labels(self) -> tuple[int, ...]:
        """The bonds along the three axes have these dimensions."""
        return tuple((1 + self.legs.reshape(-1, 2, 3).max(axis=(0, 1))).tolist())

    @cached_property
    def _flat(self) -> Indices:
        return np.asarray(np.ravel_multi_index(tuple(self.legs.T), self.labels * 2))

    def dense(self, factors: Array | float = 1.0) -> Array:
        """Return the tensor, with the weight of each entry multiplied by its factor."""
        shape = self.labels * 2
        sums = np.bincount(self._flat, self.weights * factors, np.prod(shape))
        return np.asarray(sums, float).reshape(shape)

    def turned(self, axis: int) -> "Cubic":
        """Return the same network with this axis in the place of z."""
        order = np.roll(range(3), 2 - axis)
        return Cubic(self.legs[:, [*order, *order + 3]], self.weights, self.ahead[order])


class Observables(NamedTuple):
    """Each row has a value for every entry of the network."""

    scalars: Array
    vector: Array
    """Only the length of its mean is kept, since phases that a symmetry relates agree on that."""

    def means(self, network: Cubic, average: Callable[[Array], float]) -> Array:
        """Return the scalars and then that length, given the mean that a marked tensor has."""
        scalars, vector = ([average(network.dense(row)) for row in rows] for rows in self)
        return np.array([*scalars, np.linalg.norm(vector)])


def places_ahead(torus: Torus) -> Indices:
    """Return `Cubic.ahead` for the cells of a torus."""
    sites = torus.model.cell_sites
    return torus.index(torus.coordinates[::sites] + np.eye(3, 4, dtype=int)[:, None]) // sites
