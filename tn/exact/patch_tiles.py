"""Which tiles occur in the tilings of a square patch with free edges, and where."""

import numpy as np

from tn.arrays import LARGEST_KEY, Indices, Mask, matches
from tn.execution.budget import SORTING_COST, Work
from tn.execution.errors import Unaffordable
from tn.tiles.neighbours import NOWHERE, along_legs, with_neighbours


def tiles_in_use(labels: Indices, patch: Mask, limit: float, work: Work) -> Mask:
    """Return `patch[y, x, tile]` with only the tiles that some tiling has there.

    Tiles are laid in reading order, with the loose labels as the state: a `word` of those that
    point down, and the `last` one that points right. A pass backwards then finds which steps lead
    to a whole tiling. Raises `Unaffordable` past `limit` steps.
    """
    patch, side = pruned_patch(labels, patch, work), len(patch)
    if not patch.any():
        return patch
    names = np.unique(labels[patch.any(axis=(0, 1))])
    labels, base = np.searchsorted(names, labels), len(names)
    if base ** (side + 1) > 2 * LARGEST_KEY:
        raise Unaffordable
    word = last = np.zeros(1, dtype=np.int64)
    steps = []
    for y, x in np.ndindex(side, side):
        tiles = np.flatnonzero(patch[y, x])
        left, up, right, down = labels[tiles].T
        oldest, rest = np.divmod(word, base ** (side - 1))
        source, i = matches(oldest * base + last, up * base * (y > 0) + left * (x > 0), limit)
        limit -= len(source)
        work.spend(SORTING_COST * len(source), 8)
        keys = (rest[source] * base + down[i] * (y < side - 1)) * base + right[i] * (x < side - 1)
        keys, target = np.unique(keys, return_inverse=True)
        steps.append((len(word), source, tiles[i], target))
        word, last = np.divmod(keys, base)
    used, alive = np.zeros((side * side, patch.shape[2]), dtype=bool), np.ones(len(word), bool)
    for place, (states, source, tile, target) in reversed(list(enumerate(steps))):
        kept = alive[target]
        used[place, tile[kept]] = True
        alive = np.bincount(source[kept], minlength=states) > 0
    return used.reshape(patch.shape)


def pruned_patch(labels: Indices, patch: Mask, work: Work) -> Mask:
    """Return `patch[y, x, tile]` without the tiles that fit none on some neighbouring place."""
    side = len(patch)
    places = np.pad(np.arange(side * side).reshape(side, side), 1, constant_values=NOWHERE)
    around = (places[1:-1, :-2], places[:-2, 1:-1], places[1:-1, 2:], places[2:, 1:-1])
    directions = along_legs(labels, [neighbours.ravel() for neighbours in around])
    return with_neighbours(patch.reshape(side * side, -1), directions, work).reshape(patch.shape)
