"""The one tensor that the tile network repeats on every cell.

          up (y + 1)
              │
left (x − 1) ─●─ right (x + 1)        legs are always (left, up, right, down)
              │
         down (y − 1)

In three dimensions two more legs follow, towards z − 1 and z + 1.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from tn.tiles.cluster import Cluster, bond_labels, bonds_of, joined, states_of
from tn.tiles.tables import Tables
from tn.tiles.tileset import TileSet

MAX_ENTRIES = 2**22
"""A tensor at finite temperature has one entry for every configuration of its cluster."""


@dataclass(frozen=True)
class TileTensor:
    """A sparse tensor with one entry a tile. Tiles that share all four labels add up."""

    legs: NDArray[np.int64]
    """(tiles, 4): the label on each leg. Neighbours fit where their facing labels are equal."""
    weights: NDArray[np.float64]
    """(tiles,): 1 for a ground-state tile, or its Boltzmann weight."""
    horizontal: int
    """This is the dimension of the left and right legs."""
    vertical: int
    sites: Cluster = ()
    spins: NDArray[np.uint8] = field(default_factory=lambda: np.zeros((0, 0), dtype=np.uint8))
    """(tiles, sites): the states that each entry stands for."""
    energies: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    """(tiles,): each entry's share of the energy. Its mean is the energy per cell."""
    ln_scale: float = 0.0
    """ln Z per cell is that of the network plus this, which keeps every weight at most 1."""

    def dense(self) -> NDArray[np.float64]:
        tensor = np.zeros((self.horizontal, self.vertical) * 2)
        np.add.at(tensor, tuple(self.legs.T), self.weights)
        return tensor


def tile_tensor(tile_set: TileSet) -> TileTensor:
    """Return the tensor whose network counts tilings. Entry i is tile i."""
    tensor = _unweighted(tile_set.sites, tile_set.states, tile_set.tiles)
    return replace(tensor, energies=tensor.weights * tile_set.floor)


def thermal_tensor(model: Hamiltonian, tile_set: TileSet, temperature: float) -> TileTensor:
    """Give each allowed configuration of the cluster the weight of its energy above the tiles'.

    The certificate's splitting has all the symmetry of the cluster, and as T → 0 only tiles remain.
    """
    certificate = tile_set.certificate
    numbers = thermal_entries(tile_set)
    excess = certificate.tables.excess(certificate.values, certificate.floor)[numbers]
    return _weighted(model, tile_set.sites, numbers, excess, tile_set.floor, temperature)


def thermal_entries(tile_set: TileSet) -> NDArray[np.int64]:
    """Return the number of the configuration for which each entry of `thermal_tensor` stands."""
    if tile_set.allowed:
        return tile_set.allowed.numbers
    return _all_configurations(tile_set.states, tile_set.sites)


def thermal_labels(model: Hamiltonian, sites: Cluster) -> int:
    """Return the widest bond of a cluster's thermal tensor, by which its cost is judged.

    In the plane every cluster is rated as if its bonds held two spins.
    """
    spins = 2 if model.dimension == 2 else max(len(here) for here, _ in bonds_of(sites))
    return int(model.states**spins)


def vertex_tensor(model: Hamiltonian, temperature: float) -> TileTensor:
    """Build the standard tensor, in which each term lies whole on the cell of its first site.

    The bonds carry copies of the other spins to it. Under frustration the largest weights belong
    to configurations that cannot all occur together, and contractions fail at low temperature.
    """
    sites = joined({site for term in model.cell_terms for site in term.sites}, model.cell_sites)
    numbers = _all_configurations(model.states, sites)
    scopes = tuple(tuple(map(sites.index, term.sites)) for term in model.cell_terms)
    values = np.concatenate([model.table(term).ravel() for term in model.cell_terms])
    energies = Tables(model.states, len(sites), scopes).energies(values)
    return _weighted(model, sites, numbers, energies - energies.min(), energies.min(), temperature)


def _all_configurations(states: int, sites: Cluster) -> NDArray[np.int64]:
    if states ** len(sites) > MAX_ENTRIES:
        raise InputError(
            f"tn.temperatures: at finite temperature a cluster of {len(sites)} spins has more than "
            f"{MAX_ENTRIES} entries; give a smaller tn.cluster or tn.max_cluster_spins"
        )
    return np.arange(states ** len(sites))


def _weighted(
    model: Hamiltonian,
    sites: Cluster,
    numbers: NDArray[np.int64],
    excess: NDArray[np.float64],
    floor: float,
    temperature: float,
) -> TileTensor:
    spins = states_of(numbers, model.states, len(sites))
    return replace(
        _unweighted(sites, model.states, spins),
        weights=np.exp(-excess / temperature),
        energies=floor + excess,
        ln_scale=-floor / temperature,
    )


def _unweighted(sites: Cluster, states: int, spins: NDArray[np.uint8]) -> TileTensor:
    bonds = [bond_labels(spins, states, shared) for shared in bonds_of(sites)]
    (right, left, horizontal), (up, down, vertical), *third = bonds
    further = [leg for above, below, _ in third for leg in (below, above)]
    legs = np.stack([left, up, right, down, *further], axis=1)
    return TileTensor(legs, np.ones(len(spins)), horizontal, vertical, sites, spins)
