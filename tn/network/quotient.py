"""Domain-wall variables: dividing a network by the internal symmetries that act freely on it.

If a relabelling g of every bond maps each tensor to itself and fixes no label, a label can be
replaced by its orbit. Given one tile, the orbits of its neighbours fix theirs, so each tiling by
orbits stands for as many tilings as g has powers, provided that going round a corner of the
network leads back to the same tile. ln Z per tensor is unchanged, and a boundary needs that many
times fewer states. A flip of all spins is the usual case, and a sector may have more.

Whatever is measured in the divided network is an average over the images under g. Decays of
correlations that are odd under g are lost, and `boundary/spectrum.py` restores them.
"""

from collections.abc import Iterator

import numpy as np

from tn.arrays import Indices
from tn.execution.budget import SORTING_COST, Work
from tn.network.cell import UnitCell
from tn.network.sparse import DOWN, LEFT, RIGHT, UP, SparseTensor
from tn.thresholds import SAME_WEIGHT, SAMPLED_SYMMETRIES
from tn.tiles.automorphisms import automorphisms

WIDEST_DIVIDED = 2048
"""Checking the corners takes the square of a bond's labels in memory. A wider bond would be too
wide to contract even if it were divided."""


def quotient(cell: UnitCell, work: Work) -> UnitCell:
    """Return the same entries in the same order, on fewer labels where a symmetry allows."""
    if cell.labels > WIDEST_DIVIDED:
        return cell
    starts = cell.label_starts
    generators = _automorphisms(cell, work)
    found = {(order, orbit.tobytes()): orbit for orbit, order in map(_orbits, _sample(generators))}
    for (order, _), orbit in sorted(found.items(), key=lambda item: item[0], reverse=True):
        if order == 1:
            break
        divided = cell.holding(
            SparseTensor(
                orbit[tensor.labels + start] - orbit[start],
                tensor.weights / order,
                tensor.tiles,
                tuple(size // order for size in tensor.shape),
            )
            for tensor, start in zip(cell.tensors, starts, strict=True)
        )
        work.spend(0.0, 50 * len(cell))
        if np.array_equal(_corner_patches(cell), order * _corner_patches(divided)):
            return quotient(divided, work)
    return cell


def _automorphisms(cell: UnitCell, work: Work) -> Indices:
    """Return generators of the relabellings that keep every label on its bond, and every tensor."""
    sizes = [tensor.shape[leg] for tensor in cell.tensors for leg in (LEFT, UP)]
    bond, whole = np.repeat(np.arange(len(sizes)), sizes), cell.as_one_tensor()
    entries, same = np.unique(whole.labels, axis=0, return_inverse=True)
    weights = np.bincount(same, whole.weights)
    order = np.argsort(weights)
    jumps = np.diff(weights[order], prepend=0.0) > SAME_WEIGHT * weights[order]
    work.spend(10 * SORTING_COST * len(entries), 100)
    return automorphisms(bond, entries, np.cumsum(jumps, dtype=np.int64)[np.argsort(order)])


def _sample(generators: Indices) -> Iterator[Indices]:
    """Yield elements of the group, by a random walk that applies some generators each step."""
    rng, element = np.random.default_rng(0), np.arange(generators.shape[1])
    for _ in range(min(SAMPLED_SYMMETRIES, 16 * len(generators) ** 2)):
        for generator in generators[rng.random(len(generators)) < 0.5]:
            element = generator[element]
        yield element


def _orbits(symmetry: Indices) -> tuple[Indices, int]:
    """Return each label's orbit, and their common length, which is 1 if the action is not free."""
    labels = np.arange(len(symmetry))
    lowest, image, order = labels, symmetry, 1
    while (image != labels).all():
        lowest, image, order = np.minimum(lowest, image), symmetry[image], order + 1
    return np.unique(lowest, return_inverse=True)[1], order if (image == labels).all() else 1


def _corner_patches(cell: UnitCell) -> Indices:
    """Count, for each corner of the network, the ways to fit four distinct entries round it."""

    def turn(s: int, entering: int, leaving: int) -> Indices:
        tensor = cell.tensors[s]
        labels = np.unique(tensor.labels, axis=0)
        ways = np.zeros((tensor.shape[entering], tensor.shape[leaving]), dtype=np.int64)
        np.add.at(ways, (labels[:, entering], labels[:, leaving]), 1)
        return ways

    counts = []
    for s, (beside, below) in enumerate(zip(cell.right, cell.down, strict=True)):
        upper = turn(s, DOWN, RIGHT) @ turn(beside, LEFT, DOWN)
        lower = turn(cell.down[beside], UP, LEFT) @ turn(below, RIGHT, UP)
        counts.append(np.sum(upper * lower.T))
    return np.array(counts)
