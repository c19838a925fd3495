"""Dropping tiles that no ground state needs.

A tile is dropped only on an exact proof that it fits no infinite tiling, or none in which it
has a positive density. Neither kind occurs on any torus or adds to the entropy, but both can keep
a contraction from converging.
"""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from tn.execution.budget import Work
from tn.thresholds import ALL_PATCHES_WORK, PATCH_SIDE, PATCH_WORK
from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
from tn.tiles.cluster import Cluster, bond_labels, bonds_of, largest_overlaps
from tn.tiles.linear import Unsolved, lift
from tn.tiles.neighbours import Direction, with_neighbours

MAX_BALANCED_TILES = 3000
"""Past this the program for the densities takes more than a second."""
MAX_DENOMINATOR = 1000
"""The vertices of that program are simple fractions; what this misses is merely not dropped."""


def usable_tiles(
    cluster: Cluster, states: int, tiles: NDArray[np.uint8], classes: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Say which tiles to keep. A symmetry class stays or goes as a whole."""
    shared = {*largest_overlaps(cluster), *bonds_of(cluster)}
    bonds = [bond_labels(tiles, states, spins) for spins in sorted(shared)]
    keep = np.ones(len(tiles), dtype=bool)
    while len(kept := np.flatnonzero(keep)):
        among = [(out[kept], back[kept], count) for out, back, count in bonds]
        lost = _without_neighbour(among)
        if not lost.any():
            with suppress(Unsolved):
                lost = _without_density(among)
        if not lost.any():
            lost = _without_patch(cluster, states, tiles[kept], classes[kept])
        if not lost.any():
            break
        keep &= ~np.isin(classes, classes[kept[lost]])
    return keep


Bonds = list[tuple[NDArray[np.int64], NDArray[np.int64], int]]


def _without_neighbour(bonds: Bonds) -> NDArray[np.bool_]:
    itself = np.zeros(1, dtype=np.int64)
    directions = [Direction(*labels, itself) for a, b, _ in bonds for labels in ((a, b), (b, a))]
    everything = np.ones((1, len(bonds[0][0])), dtype=bool)
    return np.asarray(~with_neighbours(everything, directions, Work())[0])


def _without_density(bonds: Bonds) -> NDArray[np.bool_]:
    """Mark the tiles that climb a potential on the labels which no tile descends.

    In a tiling each label is met as often from one side as from the other, so the climbs add up
    to nothing.
    """
    count = len(bonds[0][0])
    if count > MAX_BALANCED_TILES:
        return np.zeros(count, dtype=bool)
    ones, rows = np.ones(count), np.arange(count)
    climbs = [
        csr_array((ones, (rows, out)), shape=(count, labels))
        - csr_array((ones, (rows, back)), shape=(count, labels))
        for out, back, labels in bonds
    ]
    direction, lifted = lift(hstack(climbs))
    if not lifted.any():
        return lifted
    fractions = [Fraction(x).limit_denominator(MAX_DENOMINATOR) for x in direction]
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    exact = np.array([int(fraction * common) for fraction in fractions], dtype=object)
    potentials = np.split(exact, np.cumsum([labels for _, _, labels in bonds])[:-1])
    climb = np.sum(
        [p[out] - p[back] for p, (out, back, _) in zip(potentials, bonds, strict=True)], axis=0
    )
    return (climb > 0) & (climb >= 0).all()


def patch_of(cluster: Cluster, side: int) -> NDArray[np.int64]:
    """Return a row of spin numbers for each cluster of a patch, with the spins in sorted order."""
    box = (*[side] * (len(cluster[0]) - 1), 1)
    origins = np.indices(box).reshape(len(box), -1).T
    sites = (origins[:, None] + np.array(cluster)).reshape(-1, len(box))
    return np.unique(sites, axis=0, return_inverse=True)[1].reshape(len(origins), -1)


def _without_patch(
    cluster: Cluster, states: int, tiles: NDArray[np.uint8], classes: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Mark one tile of each class that cannot stand in the centre of a patch."""
    clusters = patch_of(cluster, PATCH_SIDE[len(cluster[0]) - 1])
    masks, centre = tile_masks(tiles, states), clusters[len(clusters) // 2]
    lost, work = np.zeros(len(tiles), dtype=bool), 0
    for tile in np.unique(classes, return_index=True)[1]:
        if work > ALL_PATCHES_WORK:
            break
        attempt = lay_tiles(masks, clusters, PATCH_WORK, (centre, tiles[tile]))
        lost[tile], work = attempt.fit == Fit.IMPOSSIBLE, work + attempt.work
    return lost
