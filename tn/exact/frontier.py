"""Tilings of any torus, spin by spin, remembering only what each unfinished cluster still allows.

Slower than whole rows where those are short, but a skew torus may close a row only after it has
visited every cell.
"""

import numpy as np
from numpy.typing import NDArray

from spinmodel.torus import Size, normal_form
from tn.exact.partial import Labels, keys, merged
from tn.exact.sweeps import sweeps
from tn.tiles.tileset import TileSet

MAX_OPEN = 96
"""Unfinished clusters. Even tiles of very low entropy have too many states on a longer cut."""
FULL_STEPS = 24
"""The whole sweep may cost as much as this many steps at the limit."""


def count_by_frontier(tile_set: TileSet, size: Size, limit: float) -> int | None:
    """None if a step has more than `limit` partial tilings."""
    turns = _turns(tile_set, size)
    if _open_clusters(turns).max() > MAX_OPEN:
        return None
    readers = [iter(_reader(tile_set, np.argsort(row, kind="stable"))) for row in turns]
    states: dict[int, NDArray[np.int32]] = {}
    ways, spent = np.ones(1, dtype=np.int64), 0
    for turn in range(turns.max() + 1):
        if ways.dtype != object and ways.sum(dtype=float) * tile_set.states > 2**62:
            ways = ways.astype(object)
        source, value = np.divmod(np.arange(len(ways) * tile_set.states), tile_set.states)
        changed: dict[int, NDArray[np.int32]] = {}
        for cluster in np.nonzero(turns == turn)[0].tolist():
            if cluster not in changed:
                changed[cluster] = states.pop(cluster, np.zeros(len(ways), dtype=np.int32))[source]
            changed[cluster] = next(readers[cluster])[changed[cluster], value]
        alive = np.flatnonzero(np.minimum.reduce(list(changed.values())) >= 0)
        spent += len(alive)
        if not len(alive):
            return 0
        if len(alive) > limit or spent > FULL_STEPS * limit:
            return None
        source = source[alive]
        states = {cluster: column[source] for cluster, column in states.items()}
        states |= {c: column[alive] for c, column in changed.items() if turns[c].max() > turn}
        kinds, ways = merged(list(states.values()), ways[source])
        states = {cluster: column[kinds] for cluster, column in states.items()}
    return int(ways.sum())


def _turns(tile_set: TileSet, size: Size) -> Labels:
    """(cells, cluster sites): when each spin of each cluster is chosen, in the best sweep."""
    width, height, shift = normal_form(size)
    sites = np.array(tile_set.sites)
    basis = sites[:, 2].max() + 1
    origins = np.mgrid[:height, :width].reshape(2, -1).T[:, ::-1]
    x, y = np.moveaxis(origins[:, None] + sites[:, :2], 2, 0)
    numbers = (y % height * width + (x - y // height * shift) % width) * basis + sites[:, 2]
    # A spin lies, for this purpose, in the middle of the clusters that hold it.
    middles = np.array([-sites[sites[:, 2] == b, :2].mean(axis=0) for b in range(basis)])
    points = (origins[:, None] + middles).reshape(-1, 2)
    candidates = (np.argsort(order)[numbers] for order in sweeps(size, points))
    return min(candidates, key=lambda turns: np.sum(_open_clusters(turns) ** 4.0))


def _open_clusters(turns: Labels) -> Labels:
    """How many clusters are begun but not finished after each spin."""
    begun, finished = (
        np.bincount(t, minlength=turns.max() + 1) for t in (turns.min(1), turns.max(1))
    )
    return np.cumsum(begun - finished)


def _reader(tile_set: TileSet, order: Labels) -> list[NDArray[np.int32]]:
    """The smallest automaton that reads a tile's spins in this order.

    Each table takes (state, spin) to the next state, or to −1 if no tile goes on that way.
    """
    spins = tile_set.tiles[:, order].T
    state, tables = np.zeros(spins.shape[1], dtype=np.int64), []
    for read in reversed(range(len(spins))):
        prefix = np.unique(keys(list(spins[:read]), len(state)), return_inverse=True)[1]
        table = np.full((prefix.max() + 1, tile_set.states), -1, dtype=np.int32)
        table[prefix, spins[read]] = state
        _, first, same = np.unique(keys(list(table.T + 1), len(table)), True, True)
        tables.append(table[first])
        state = same[prefix]
    return tables[::-1]
