"""Periodic states, whose energy bounds that of the ground state from above."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from spinmodel.errors import Stopped
from spinmodel.geometry.periods import Periods, hermite_form
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.jit import kernel
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus
from tn.thresholds import COLDEST_COOLING, COOLING_SWEEPS, COOLINGS, MAX_SKEW_CELLS, TORUS_WORK
from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
from tn.tiles.cluster import Cluster, Shift
from tn.tiles.symmetry import Symmetry, lattice_symmetries
from tn.tiles.tileset import PeriodicState


def distinct_tori(model: Hamiltonian, max_cells: int) -> Iterator[Torus]:
    """Yield the tori that are new up to symmetry, skew ones too, by growing size."""
    turns = tuple({s.matrix: Symmetry(s.matrix, ()) for s in lattice_symmetries(model)}.values())
    for cells in range(1, max_cells + 1):
        for periods in _shapes(cells, turns):
            yield Torus(model, periods)


@lru_cache(maxsize=1024)
def _shapes(cells: int, turns: tuple[Symmetry, ...]) -> list[Periods]:
    def sides(periods: Periods) -> list[int]:
        return [row[axis] for axis, row in enumerate(periods)]

    def skewness(periods: Periods) -> tuple[int, list[Shift], Periods]:
        shifts = [row[:axis] for axis, row in enumerate(periods)]
        return max(sides(periods)) - min(sides(periods)), shifts, periods

    dimension, seen, found = len(turns[0].matrix), set[Periods](), []
    for periods in _hermite_forms(cells, dimension, dimension == 2 or cells <= MAX_SKEW_CELLS):
        if periods not in seen:
            seen |= (images := {hermite_form(map(turn.turn, periods)) for turn in turns})
            found.append(min(images, key=skewness))
    return sorted(found, key=lambda periods: (sides(periods), periods))


def _hermite_forms(cells: int, dimension: int, skew: bool) -> Iterator[Periods]:
    """Yield the periods of every torus of so many cells, or only of the upright ones."""
    if dimension == 1:
        yield ((cells,),)
        return
    for side in (side for side in range(1, cells + 1) if cells % side == 0):
        for rows in _hermite_forms(cells // side, dimension - 1, skew):
            for shift in product(*(range(row[k] if skew else 1) for k, row in enumerate(rows))):
                yield (*((*row, 0) for row in rows), (*shift, side))


def periodic_tiling(
    model: Hamiltonian, cluster: Cluster, tiles: NDArray[np.uint8], max_cells: int, monitor: Monitor
) -> PeriodicState | None:
    """Return a state made of `tiles` alone, on the smallest torus where one is found."""
    masks = tile_masks(tiles, model.states)
    for torus in distinct_tori(model, max_cells):
        if monitor.should_stop():
            raise Stopped("stopped while searching for a periodic state")
        clusters = torus.placements(cluster)
        # However many tiles there are, the search gets to visit each cluster a few times.
        attempt = lay_tiles(masks, clusters, max(TORUS_WORK, 8 * clusters.size * masks.size))
        if attempt.fit == Fit.FOUND:
            return PeriodicState.on(torus, attempt.spins)
    return None


def low_periodic_state(model: Hamiltonian, max_cells: int, monitor: Monitor) -> PeriodicState:
    """Return the lowest state that simulated annealing finds on a torus of at most `max_cells`."""
    terms = model.cell_terms
    tables = [model.table(term).ravel() for term in terms]
    energies, offsets = np.concatenate(tables), np.cumsum([0, *map(len, tables)])[:-1]
    sites = [site for term in terms for site in term.sites]
    owner = np.repeat(np.arange(len(terms)), [len(term.sites) for term in terms])
    strides = np.concatenate([model.states ** np.arange(len(t.sites))[::-1] for t in terms])
    strengths = [abs(float(term.coupling)) for term in terms]
    hottest = float(np.sqrt(np.square(strengths).sum() / model.cell_sites)) * 2
    coldest = COLDEST_COOLING * float(min(term.finest_step for term in terms))
    cooling = np.tile(np.geomspace(hottest, coldest, COOLING_SWEEPS), COOLINGS)
    rng = np.random.default_rng(0)
    found = []
    for torus in distinct_tori(model, max_cells):
        if monitor.should_stop():
            raise Stopped("stopped while searching for a periodic state")
        copies = np.arange(torus.cells)[:, None] * len(terms) + owner
        where = (torus.placements(sites).ravel(), copies.ravel())
        moves = csr_array((np.tile(strides, torus.cells), where), (torus.sites, copies.max() + 1))
        layout = (part.astype(np.int64) for part in (moves.indptr, moves.indices, moves.data))
        allowance = rng.standard_exponential((len(cooling), torus.sites)) * cooling[:, None]
        turns = rng.integers(1, model.states, allowance.shape)
        entries = np.tile(offsets, torus.cells)
        states, best = np.zeros((2, torus.sites), dtype=np.int64)
        starts, touched, steps = layout
        drop = _anneal(
            energies, entries, starts, touched, steps, allowance, turns, model.states, states, best
        )
        found.append((drop / torus.sites, PeriodicState.on(torus, best)))
    # Floats cannot rank states that differ only in couplings far weaker than the rest.
    nearly_lowest = min(drop for drop, _ in found) + 1e-9 * max(strengths)
    return min((s for drop, s in found if drop <= nearly_lowest), key=lambda s: s.energy(model))


@kernel
def _anneal(
    energies: NDArray[np.float64],
    entries: NDArray[np.int64],
    starts: NDArray[np.int64],
    touched: NDArray[np.int64],
    steps: NDArray[np.int64],
    allowance: NDArray[np.float64],
    turns: NDArray[np.int64],
    q: int,
    states: NDArray[np.int64],
    best: NDArray[np.int64],
) -> float:
    """Make Metropolis sweeps from the uniform state, and return how far below it `best` lies.

    `entries` points each copy of a term at its present energy, and a change of one spin moves
    the pointers `touched` by `steps` a state.
    """
    energy = lowest = 0.0
    for sweep in range(allowance.shape[0]):
        for site in range(len(states)):
            change = turns[sweep, site]
            if states[site] + change >= q:
                change -= q
            cost = 0.0
            for k in range(starts[site], starts[site + 1]):
                entry = entries[touched[k]]
                cost += energies[entry + change * steps[k]] - energies[entry]
            if cost <= allowance[sweep, site]:
                states[site] += change
                for k in range(starts[site], starts[site + 1]):
                    entries[touched[k]] += change * steps[k]
                energy += cost
                if energy < lowest:
                    lowest = energy
                    for other in range(len(states)):
                        best[other] = states[other]
    return lowest
