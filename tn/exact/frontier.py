"""Counting tilings spin by spin, remembering only what each unfinished cluster still allows.

This is slower than the transfer matrix where rows are short, but it serves any shape. It also has
far fewer states than a frontier of bond labels, which remembers spins that no longer matter.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.periods import hermite_form, number_on_torus
from spinmodel.torus import Size, periods
from tn.arrays import Indices, distinct_rows, keys
from tn.exact.orders import covering_orders
from tn.execution.errors import Unaffordable
from tn.tiles.tileset import TileSet

Automaton = list[NDArray[np.int32]]
"""An automaton reads a cluster's spins. Each table takes (state, spin) to the next state, or to −1
if no tile goes on that way. The last one gives the tile's label."""

MAX_CUT = 160
"""Even tiles of very low entropy have too many states on a cut through more spins than this."""
FULL_STEPS = 20
"""The whole count may cost as much as this many steps at the limit."""
STILL_AHEAD = 0.3
"""At least this share of the remaining steps will be as large as the present one."""


def count_by_frontier(tile_set: TileSet, size: Size, limit: float) -> int:
    """Count the tilings of a torus. Raises `Unaffordable` past `limit` partial ones at once."""
    rows, sites = hermite_form(periods(size, tile_set.dimension)), np.array(tile_set.sites)
    origins = np.indices(np.diag(rows)[::-1].tolist()).reshape(len(rows), -1).T[:, ::-1]
    cells = np.moveaxis(origins[:, None] + sites[:, :-1], 2, 0)
    clusters = number_on_torus(rows, cells) * (sites[:, -1].max() + 1) + sites[:, -1]
    candidates = (turns_in(clusters, order) for order in covering_orders(size, origins))
    turns = min(candidates, key=lambda turns: np.sum(cut_lengths(turns) ** 6.0))
    if cut_lengths(turns).max() > MAX_CUT:
        raise Unaffordable
    alike = np.zeros(len(tile_set.tiles), dtype=np.int64)
    return sum(count_by_label(tile_set, turns, [alike] * len(turns), [], limit).values())


def turns_in(clusters: Indices, order: Indices) -> Indices:
    """Return the turn at which each cluster's spins are chosen, if they are laid in this order."""
    first = np.unique(clusters[order], return_index=True)[1]
    return np.argsort(np.argsort(first))[clusters]


def cut_lengths(turns: Indices) -> Indices:
    """Count, after each turn, the chosen spins that belong to an unfinished cluster."""
    needed_until = np.zeros(turns.max() + 1, dtype=np.int64)
    np.maximum.at(needed_until, turns, turns.max(axis=1, keepdims=True))
    return np.cumsum(1 - np.bincount(needed_until))


def count_by_label(
    tile_set: TileSet, turns: Indices, labels: Sequence[Indices], kept: Sequence[int], limit: float
) -> dict[tuple[int, ...], int]:
    """Count the tilings for each choice of labels on the `kept` clusters.

    `labels` gives, for each cluster, the label of each tile there, or −1 where it is forbidden.
    """
    q, last = tile_set.states, int(turns.max())
    if turns.size * len(tile_set.tiles) > FULL_STEPS * limit:
        raise Unaffordable
    automata = [
        iter(_automaton(tile_set.tiles[:, np.argsort(row, kind="stable")], q, label))
        for row, label in zip(turns, labels, strict=True)
    ]
    states: dict[int, NDArray[np.int32]] = {}
    ways, spent = np.ones(1, dtype=np.int64), 0
    for turn in range(last + 1):
        if ways.dtype != object and ways.sum(dtype=float) * q > 2**62:
            ways = ways.astype(object)
        source, spin = np.divmod(np.arange(len(ways) * q), q)
        changed: dict[int, NDArray[np.int32]] = {}
        alive = np.ones(len(source), dtype=bool)
        for cluster in np.nonzero(turns == turn)[0].tolist():
            if cluster not in changed:
                changed[cluster] = states.pop(cluster, np.zeros(len(ways), dtype=np.int32))[source]
            changed[cluster] = next(automata[cluster])[changed[cluster], spin]
            alive &= changed[cluster] >= 0
        source = source[alive]
        spent += len(source)
        if not len(source):
            return {}
        ahead = STILL_AHEAD * (last - turn) * len(source)
        if len(source) > limit or spent + ahead > FULL_STEPS * limit:
            raise Unaffordable
        states = {cluster: column[source] for cluster, column in states.items()}
        for cluster, column in changed.items():
            if turns[cluster].max() > turn or cluster in kept:
                states[cluster] = column[alive]
        one, kinds = distinct_rows(list(states.values()), len(source))
        before, ways = ways, np.zeros(len(one), dtype=ways.dtype)
        np.add.at(ways, kinds, before[source])
        states = {cluster: column[one] for cluster, column in states.items()}
    found = np.array([states[cluster] for cluster in kept]).reshape(len(kept), len(ways)).T
    return dict(zip(map(tuple, found.tolist()), ways.tolist(), strict=True))


def _automaton(tiles: NDArray[np.uint8], q: int, labels: Indices) -> Automaton:
    """Build the smallest one, from the end: prefixes with the same continuations are one state."""
    spins, state, tables = tiles.T, labels, []
    for read in reversed(range(len(spins))):
        prefix = np.unique(keys(list(spins[:read]), len(state)), return_inverse=True)[1]
        table = np.full((prefix.max() + 1, q), -1, dtype=np.int32)
        table[prefix, spins[read]] = state
        rows = keys(list(table.T + 1), len(table))
        _, first, same = np.unique(rows, return_index=True, return_inverse=True)
        tables.append(table[first])
        state = np.where(table.max(axis=1) < 0, -1, same)[prefix]
    return tables[::-1]
