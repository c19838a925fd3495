"""The spins as functions of a tile."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tn.arrays import Array, Indices
from tn.response.observable import Observable
from tn.tiles.cluster import Cluster


class Tiles(NamedTuple):
    """These are the states of a cluster's spins in every entry of a tile tensor."""

    sites: Cluster
    spins: NDArray[np.uint8]

    def cell_total(self, by_state: Array) -> Array:
        """Return [..., tile]: the sum over a cell. Sites of one basis index share their weight."""
        basis = np.array(self.sites)[:, -1]
        weights = 1 / np.bincount(basis)[basis]
        return np.asarray(
            sum(w * by_state[..., s] for w, s in zip(weights, self.spins.T, strict=True))
        )

    def one_of_each(self) -> tuple[NDArray[np.uint8], Indices]:
        """Return the states [basis, tile] and the cells of the most central site of each index."""
        sites = np.array(self.sites)
        chosen = []
        for basis in range(sites[:, 2].max() + 1):
            these = np.flatnonzero(sites[:, 2] == basis)
            apart = sites[these] - sites[these].mean(axis=0)
            chosen.append(these[np.argmin(np.sum(apart**2, axis=1))])
        return self.spins.T[chosen], sites[chosen, :2]

    def total(self, components: Array) -> partial[Observable]:
        """Return the means to build the sum of these components over a cell."""
        return partial(Observable.total, values=self.cell_total(components))

    def on_sites(self, components: Array) -> partial[Observable]:
        """Return the means to build these components on each site of a cell."""
        states, cells = self.one_of_each()
        return partial(Observable.on_sites, values=components[:, states], cells=cells)
