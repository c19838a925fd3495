"""Periodic states, whose energy bounds that of the ground state from above."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from spinmodel.errors import Stopped
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.jit import kernel
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus, normal_form
from tn.thresholds import COLDEST_COOLING, COOLING_SWEEPS, COOLINGS, TORUS_WORK
from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
from tn.tiles.cluster import Cluster
from tn.tiles.symmetry import Symmetry, lattice_symmetries
from tn.tiles.tileset import PeriodicState


def distinct_tori(model: Hamiltonian, max_cells: int) -> Iterator[Torus]:
    """Yield every torus that is new up to symmetry, skew ones too, by growing area."""
    turns = tuple({s.matrix: Symmetry(s.matrix, ()) for s in lattice_symmetries(model)}.values())
    for cells in range(1, max_cells + 1):
        for width, height, shift in _shapes(cells, turns):
            yield Torus(model, ((width, 0), (shift, height)))


@lru_cache(maxsize=1024)
def _shapes(cells: int, turns: tuple[Symmetry, ...]) -> list[tuple[int, ...]]:
    def squarest(width: int, shift: int) -> tuple[int, ...]:
        images = (normal_form((t.turn((width, 0)), t.turn((shift, cells // width)))) for t in turns)
        return min(images, key=lambda shape: (abs(shape[0] - shape[1]), shape[2], shape))

    widths = (width for width in range(1, cells + 1) if cells % width == 0)
    return sorted({squarest(width, shift) for width in widths for shift in range(width)})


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
