"""One spin, or a fixed set of Ising spins, is flipped in a block of replicas at once.

Each move keeps the Boltzmann distribution, so a sweep in any fixed order does.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.couplings import Couplings
from mc.kernel.compilation import nested
from mc.kernel.lanes import convert, filled, load, store, where_less
from mc.kernel.streams import accepted, allowance, random_lanes
from mc.kernel.terms import KIND, GroupList, Groups, ising_sum, state_sum
from mc.kernel.width import LANES
from spinmodel.geometry.lattice import Site
from spinmodel.torus import Torus

_INTERLEAVE = 3
"""Moves this many cells apart follow each other, so that none waits for the one before."""


class Moves(NamedTuple):
    groups: Groups
    """These are the terms that each move changes."""
    bounds: NDArray[np.uint32]
    """Row m says where the groups and the `flipped` sites of move m start."""
    flipped: NDArray[np.uint32]
    """The moves flip these sites, whose numbers are multiplied by LANES."""


def build_moves(torus: Torus, couplings: Couplings, shapes: Sequence[Sequence[Site]]) -> Moves:
    """Make a move for each of `shapes` in each cell."""
    model = torus.model
    origins = torus.coordinates[:: model.cell_sites]
    origins = origins[np.lexsort((origins[:, 0] % _INTERLEAVE, *origins[:, 1:-1].T))]
    coordinates = torus.coordinates
    groups = GroupList(model.states, bool(couplings.tables))
    counts, flipped = [np.zeros((1, 2), np.int64)], [np.zeros(0, np.int64)]
    for shape in shapes:
        sites = np.unique(torus.index(shape))
        parts = [
            (
                kind,
                torus.index(origins[:, None, None] + coordinates[terms]),
                couplings.shape(model, kind, terms.shape[1]),
            )
            for kind, terms in _changed_terms(torus, couplings, sites)
        ]
        counts.append(np.tile([groups.add(parts), len(sites)], (torus.cells, 1)))
        flipped.append(torus.index(origins[:, None] + coordinates[sites]).ravel())
    bounds = np.concatenate(counts).cumsum(axis=0).astype(np.uint32)
    return Moves(groups.finish(), bounds, (np.concatenate(flipped) * LANES).astype(np.uint32))


def _changed_terms(
    torus: Torus, couplings: Couplings, sites: NDArray[np.int64]
) -> list[tuple[int, NDArray[np.int64]]]:
    """List the terms that a flip of `sites` can change, as (kind, sites (terms, arity))."""
    found = defaultdict(list)
    for term, kind in couplings.terms:
        placed = torus.placements(term)
        touched = np.isin(placed, sites).sum(axis=1)
        changed = touched % 2 == 1 if torus.model.is_ising else touched > 0
        found[kind, len(term)].append(placed[changed])
    joined = [(kind, np.concatenate(terms)) for (kind, _), terms in sorted(found.items())]
    return [(kind, terms) for kind, terms in joined if len(terms)]


@nested
def flip_ising(moves: Moves, spins: Any, strengths: Any, stream: Any) -> None:
    """Try every move once. `strengths` is (kinds, LANES): coupling over temperature."""
    groups, bounds = moves.groups, moves.bounds
    for move in range(len(bounds) - 1):
        allowed, energy = allowance(stream), filled(0.0)
        for group in range(bounds[move, 0], bounds[move + 1, 0]):
            strength = load(strengths, groups.rows[group, KIND] * LANES)
            energy = energy + ising_sum(groups, group, spins) * strength
        taken = accepted(energy * -2.0, allowed)
        for at in range(bounds[move, 1], bounds[move + 1, 1]):
            store(spins, moves.flipped[at], load(spins, moves.flipped[at]) ^ taken)


@nested
def flip_states(moves: Moves, spins: Any, strengths: Any, stream: Any) -> None:
    """Sweep as `flip_ising` does, offering each q-state spin one of its other states."""
    groups, bounds, states = moves.groups, moves.bounds, moves.groups.states
    for move in range(len(bounds) - 1):
        site = moves.flipped[move]
        old = load(spins, site)
        turn = convert(((random_lanes(stream) >> 6) * (states - 1)) >> 26, np.uint8)
        new = old + turn + 1
        new = where_less(new, states, new, new - states)
        allowed, cost = allowance(stream), filled(0.0)
        for group in range(bounds[move, 0], bounds[move + 1, 0]):
            store(spins, site, old)
            before = state_sum(groups, group, spins)
            store(spins, site, new)
            change = state_sum(groups, group, spins) - before
            cost = cost + change * load(strengths, groups.rows[group, KIND] * LANES)
        store(spins, site, where_less(accepted(cost, allowed), 1, old, new))
