"""A plan for summing over the spins of a torus one at a time.

Summing out a spin leaves a table over its neighbours that are still there: the *frontier*. Some
cells are *pinned* instead, and their configurations gone through one by one. That costs nothing
where they would have stayed in the frontier to the end, and configurations that are alike by
symmetry are then needed only once.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.torus import Size, Torus
from tn.exact.orders import covering_orders
from tn.tiles.cluster import numbers_of, states_of
from tn.tiles.symmetry import orbits, spin_symmetries

MAX_PINNED = 2**16
"""The pinned spins may have so many configurations."""
MAX_FRONTIER = 2**18
"""The frontier may have so many configurations, each of which holds about 1 kB."""
MAX_LN_STATES = 600
"""This limits ln of a torus's number of states, so that no sum of weights overflows a float."""
MAX_SITES = int(MAX_LN_STATES / math.log(2))


class Plan(NamedTuple):
    cost: float
    """This counts the entries of all tables, over all pinned configurations."""
    peak: int
    """This counts the entries of the largest table, for one of them."""
    order: list[int]
    pinned: list[int]
    """These sites make up whole cells, the first cell among them."""
    configurations: NDArray[np.uint8]
    """(orbits, pinned): one of each orbit."""
    copies: NDArray[np.int64]


def best_plan(torus: Torus, budget: float) -> Plan | None:
    """Return the cheapest plan found, if it costs at most `budget`."""
    model, q = torus.model, torus.model.states
    if torus.sites * math.log(q) > MAX_LN_STATES:
        return None
    neighbours: list[set[int]] = [set() for _ in range(torus.sites)]
    for term in model.cell_terms:
        for sites in torus.placements(term.sites).tolist():
            for site in sites:
                neighbours[site].update(sites)
    size: Size = torus.periods
    cells, basis = torus.coordinates[:, :-1], np.array(model.lattice.basis, dtype=float)
    places = (cells, cells + basis[torus.coordinates[:, -1]])
    orders = [order.tolist() for points in places for order in covering_orders(size, points)]
    best = None
    for pinned in _pinned_sets(torus):
        remaining = [[site for site in order if site not in pinned] for order in orders]
        frontiers = [_frontiers(order, neighbours, pinned, q) for order in remaining]
        sizes, order = min(zip(frontiers, remaining, strict=True), key=lambda pair: sum(pair[0]))
        if max(sizes) <= MAX_FRONTIER:
            configurations, copies = _pinned_orbits(torus, sorted(pinned))
            if (cost := q * sum(sizes) * len(copies)) <= budget:
                best, budget = (
                    Plan(cost, max(sizes), order, sorted(pinned), configurations, copies),
                    cost,
                )
    return best


def _frontiers(order: list[int], neighbours: list[set[int]], pinned: set[int], q: int) -> list[int]:
    gone, frontier, sizes = set(pinned), set[int](), [1]
    for site in order:
        gone.add(site)
        frontier = (frontier | neighbours[site]) - gone
        sizes.append(q ** len(frontier))
        if sizes[-1] > MAX_FRONTIER:
            return [MAX_FRONTIER * (len(order) + 2)]
    return sizes


def _pinned_sets(torus: Torus) -> Iterator[set[int]]:
    """Yield one cell, and one or two closed lines or planes of cells across each axis."""
    dimension, around = torus.model.dimension, range(min(torus.cells, MAX_PINNED.bit_length()))
    slabs = [
        [*[around] * axis, layers, *[around] * (dimension - 1 - axis)]
        for axis in reversed(range(dimension))
        for layers in (range(1), range(-1, 1))
    ]
    for spans in ([range(1)] * dimension, *slabs):
        sites = list(product(*spans, range(torus.model.cell_sites)))
        pinned = set(torus.index(sites).tolist())
        if torus.model.states ** len(pinned) <= MAX_PINNED:
            yield pinned


def _pinned_orbits(torus: Torus, pinned: list[int]) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    q, everywhere = torus.model.states, range(len(pinned))
    rows = states_of(np.arange(q ** len(pinned)), q, len(pinned))
    images = [
        numbers_of(np.array(permutation, dtype=np.uint8)[rows], q, everywhere)
        for permutation in spin_symmetries(torus.model)
    ]
    for step in np.eye(torus.model.dimension + 1, k=-1, dtype=int):
        moved = torus.index(torus.coordinates[pinned] + step).tolist()
        if sorted(moved) == pinned:
            images.append(numbers_of(rows, q, map(pinned.index, moved)))
    _, first, copies = np.unique(orbits(np.array(images)), return_index=True, return_counts=True)
    return rows[first], copies
