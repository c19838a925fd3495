"""Sectors, grouped by the symmetries of the model so that all copies need one contraction."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from spinmodel.store import Tree
from tn.arrays import Indices
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.thresholds import MAX_ARRANGED_PLACES, MAX_COPIES
from tn.tiles.tileset import TileSet


@dataclass(frozen=True)
class Family:
    support: Support
    images: list[Indices]
    """These permutations of the tiles give each distinct copy, the identity first."""
    trial_entropy: float
    complete: bool
    """Rearrangements are known to bring in no other tiles. If they might, the sector's entropy
    may be a little more than that of these."""
    left_out: float = 0.0
    """Tiles too rare to tell from noise might add this much entropy per unit cell."""
    leaks: bool = False
    """Rearrangements bring in further tiles, which no hole was large enough to list. So all tiles
    are contracted, from a boundary that offers only these."""
    invaded: bool = False
    """Lines of other tiles were seen to multiply in it, so nothing can show it to be complete."""

    @property
    def contracted(self) -> Support:
        """These tiles are in the network."""
        everything = Support(self.support.period, np.ones_like(self.support.allowed))
        return everything if self.leaks else self.support

    def holds(self, support: Support) -> bool:
        """Say whether one copy has room, somewhere in its cell, for the tiles of each place."""
        return any(fits_in(support, self.support.moved(p)) for p in self.images)

    def lies_within(self, support: Support) -> bool:
        """Say whether `support` has all the tiles of one copy, and more."""
        copies = (self.support.moved(p) for p in self.images)
        return any(fits_in(copy, support) and not fits_in(support, copy) for copy in copies)

    def to_tree(self) -> Tree:
        return {
            "period": np.array(self.support.period),
            "allowed": self.support.allowed.astype(np.uint8),
            "rough_entropy": self.trial_entropy,
            "complete": self.complete,
            "left_out": self.left_out,
            "leaks": self.leaks,
        }

    @staticmethod
    def from_tree(tree: Tree, symmetries: Indices) -> "Family":
        width, height, shift = tree["period"].tolist()
        support = Support((width, height, shift), tree["allowed"] > 0)
        images = images_of(support, symmetries)
        stored = tree["rough_entropy"], tree["complete"], tree["left_out"], tree.get("leaks", False)
        return Family(support, images, *stored)


def fits_in(inner: Support, outer: Support) -> bool:
    """Say whether the tiles of each place of `inner` are all allowed on some place of `outer`."""
    return all((outer.allowed >= tiles).all(axis=1).any() for tiles in inner.allowed)


def images_of(support: Support, symmetries: Indices) -> list[Indices]:
    """Return a permutation of the tiles for each distinct copy, given the group's generators."""
    found = {support.signature: np.arange(support.allowed.shape[1])}
    waiting = list(found.values())
    while waiting and len(found) < MAX_COPIES:
        known = waiting.pop()
        for permutation in known[symmetries]:
            if (signature := support.moved(permutation).signature) not in found:
                found[signature] = permutation
                waiting.append(permutation)
    return list(found.values())


def arrangements(copy: Support, tensor: SparseTensor) -> Iterator[Support]:
    """Yield a rotated copy's sets of tiles on each unit cell where they seem to fit together."""
    if (size := len(copy)) > MAX_ARRANGED_PLACES:
        return
    periods = [
        (w, size // w, shift) for w in range(1, size + 1) if size % w == 0 for shift in range(w)
    ]
    for period, order in product(periods, permutations(range(1, size))):
        support = Support(period, copy.allowed[[0, *order]])
        if np.array_equal(support.pruned(tensor).allowed, support.allowed):
            yield support


def periodic_support(tile_set: TileSet, configurations: NDArray[np.uint8]) -> Support:
    """Return the stored periodic state as a support among these configurations of its cluster."""
    (width, _), (shift, height) = tile_set.periodic.vectors
    y, x = np.divmod(np.arange(width * height), width)  # a support counts y downwards
    spins = np.stack([tile_set.periodic.at(x + i, j - y, b) for i, j, b in tile_set.sites], axis=1)
    allowed = np.array([(configurations == placed).all(axis=1) for placed in spins])
    return Support((width, height, -shift % width), allowed)
