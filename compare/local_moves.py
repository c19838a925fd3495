"""A local move between two ground states of a torus proves that the entropy is positive.

Group the spins on which two ground states differ, joining those that share a term. Changing one
group alone cannot lower the energy, and changing all of them costs nothing, so each is free. Now
repeat the torus over the lattice. A group that does not wind round it falls into finite copies that
share no term, so each copy is free on its own, and the entropy is at least ln 2 for each torus.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from operator import add, sub
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from compare.evidence import Evidence, Sampled
from compare.lowest_states import at_bound, states_at_bound
from compare.thresholds import CLOSEST_PAIRS
from spinmodel.torus import Torus

Neighbours = dict[int, set[tuple[int, tuple[int, ...]]]]
"""Each site shares a term with these, each given with the cells from one to the other."""


class LocalMove(NamedTuple):
    spins: int
    size: Sampled


def smallest_local_move(evidence: Evidence) -> LocalMove | None:
    """Search the sampled ground states of every torus that reached the bound."""
    moves = [
        LocalMove(spins, size)
        for size in searched_tori(evidence)
        for spins in local_moves(size.torus, states_at_bound(evidence, size))
    ]
    return min(moves, key=lambda move: move.spins, default=None)


def searched_tori(evidence: Evidence) -> list[Sampled]:
    return [
        size for size in evidence.all_sizes() if evidence.has_samples and at_bound(evidence, size)
    ]


def local_moves(torus: Torus, ground_states: NDArray[np.uint8]) -> Iterator[int]:
    """Yield the number of spins in each local move that is found between the states."""
    first, second = np.triu_indices(len(ground_states), 1)
    differing = ground_states[first] != ground_states[second]
    neighbours = _neighbours(torus)
    for pair in np.argsort(differing.sum(axis=1), kind="stable")[:CLOSEST_PAIRS]:
        left = set(np.flatnonzero(differing[pair]).tolist())
        while left:
            group, winds = _group_of(min(left), left, neighbours, torus.model.dimension)
            left -= group
            if not winds:
                yield len(group)


def _neighbours(torus: Torus) -> Neighbours:
    neighbours: Neighbours = defaultdict(set)
    for term in torus.model.cell_terms:
        for start, end in permutations(term.sites, 2):
            for site, other in torus.placements((start, end)).tolist():
                neighbours[site].add((other, tuple(map(sub, end[:-1], start[:-1]))))
    return neighbours


def _group_of(
    first: int, sites: set[int], neighbours: Neighbours, dimension: int
) -> tuple[set[int], bool]:
    """Unroll a group onto the lattice. It winds if a site is reached at two different places."""
    places, unvisited, winds = {first: (0,) * dimension}, [first], False
    while unvisited:
        site = unvisited.pop()
        for other, step in neighbours[site]:
            place = tuple(map(add, places[site], step))
            if other in places:
                winds |= places[other] != place
            elif other in sites:
                places[other] = place
                unvisited.append(other)
    return set(places), winds
