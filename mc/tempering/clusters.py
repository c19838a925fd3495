"""The pilot of a large torus picks small clusters of Ising spins, to be flipped as a whole.

In a field, or with further neighbours, a defect often moves at no cost if two or three spins turn
together, though each alone costs many times the temperature. Single flips then freeze, and the
worm does not feel the field. Which clusters get round that depends on the model, so all small
ones are tried on the pilot's cold replicas. They are fixed before the runs begin.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import product
from operator import add, sub

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from mc import thresholds
from mc.updates.choice import PLAQUETTE_PERIOD
from mc.updates.plaquette import plaquettes
from spinmodel.geometry.lattice import Site, anchored
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus

Cluster = tuple[Site, ...]


def useful_clusters(
    torus: Torus, states: NDArray[np.uint8], temperatures: NDArray[np.float64]
) -> tuple[Cluster, ...]:
    """Pick the clusters that often flip where no smaller move can, given a state on each rung."""
    model = torus.model
    spins = 1.0 - 2 * np.ascontiguousarray(states.T)
    origins = torus.coordinates[:: model.cell_sites][
        : max(1, thresholds.MOST_PLACES // len(states))
    ]
    energies = [
        model.table(term).flat[0] * spins[torus.placements(term.sites)].prod(axis=1) / temperatures
        for term in model.cell_terms
    ]

    @cache
    def cells(shift: Site) -> NDArray[np.int64]:
        return torus.index(origins + np.array(shift)) // model.cell_sites

    @cache
    def cost(cluster: Cluster) -> NDArray[np.float64]:
        """Return ΔE/T for flipping `cluster`, as (origins, states)."""
        total = np.zeros((len(origins), len(states)))
        for term, energy in zip(model.cell_terms, energies, strict=True):
            shifts = Counter(_shifts_onto(term.sites, cluster))
            for shift in sorted(shift for shift, count in shifts.items() if count % 2):
                total += energy[cells(shift)]
        return -2 * total

    moves: list[Cluster] = [(model.lattice.home(basis),) for basis in range(model.cell_sites)]
    moves += [tuple(sorted(ring)) for ring in plaquettes(model)]
    rates: dict[Cluster, float] = {}
    for size in _candidates(model):
        for cluster in size:
            cheapest = np.min([cost(part) for part in _parts(cluster, [*moves, *rates])], axis=0)
            if (
                rate := expit(-cost(cluster)[cheapest > thresholds.FROZEN_COST]).sum()
                / cheapest.size
            ) > thresholds.LEAST_RATE:
                rates[cluster] = float(rate)
    return _within_budget(rates, thresholds.MOST_FLIPS * model.cell_sites)


def _within_budget(rates: dict[Cluster, float], flips: int) -> tuple[Cluster, ...]:
    """List each cluster once for every doubling of its rate, the best first, up to `flips`."""
    offers = [(rate / 2**n, c) for c, rate in rates.items() for n in range(PLAQUETTE_PERIOD)]
    chosen = []
    for rate, cluster in sorted(offers, reverse=True):
        if rate > thresholds.LEAST_RATE and len(cluster) <= flips:
            chosen.append(cluster)
            flips -= len(cluster)
    return tuple(chosen)


@lru_cache(maxsize=1)
def _candidates(model: Hamiltonian) -> list[list[Cluster]]:
    """List by size the clusters of one cell: near pairs, then those joined by nearest bonds."""
    shells = model.correlation_shells or ([t.sites for t in model.cell_terms if len(t.sites) == 2],)
    sizes = [sorted({anchored(bond) for shell in shells for bond in shell})]
    grown = {anchored(bond) for bond in shells[0]}
    for _ in range(2, thresholds.LARGEST_CLUSTER):
        grown = {
            anchored({*cluster, *_moved(bond, shift)})
            for cluster, bond in product(grown, shells[0])
            for shift in _shifts_onto(bond, cluster)
            if not set(_moved(bond, shift)) <= set(cluster)
        }
        if len(grown) > thresholds.MOST_CANDIDATES:
            break
        sizes.append(sorted(grown))
    return sizes


def _parts(cluster: Cluster, moves: Iterable[Cluster]) -> list[Cluster]:
    """List the copies of `moves` that lie within `cluster`."""
    copies = (_moved(move, shift) for move in moves for shift in _shifts_onto(move[:1], cluster))
    return [copy for copy in copies if set(copy) <= set(cluster)]


def _shifts_onto(sites: Iterable[Site], cluster: Cluster) -> Iterable[Site]:
    """Yield what is added to `sites`, for each way to put one of them on a site of `cluster`."""
    return (tuple(map(sub, b, a)) for a, b in product(sites, cluster) if a[-1] == b[-1])


def _moved(sites: Iterable[Site], shift: Site) -> Cluster:
    return tuple(tuple(map(add, site, shift)) for site in sites)
