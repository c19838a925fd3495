"""What the contractions at all temperatures share: a cluster, and ground states to start from."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from tn.exact.cylinders import cylinders
from tn.execution.budget import SECOND, Work
from tn.execution.context import Context
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import thermal_entries, thermal_labels, tile_tensor
from tn.sectors.families import images_of, periodic_support
from tn.sectors.survey import survey
from tn.settings import TnSettings
from tn.thresholds import BLOCKS_PER_CYLINDER
from tn.tiles.cluster import Cluster
from tn.tiles.search import clusters_to_try, find_tiles
from tn.tiles.symmetry import tile_permutations
from tn.tiles.tileset import TileSet

COMFORTABLE_LABELS = {2: 64, 3: 4}
"""In each dimension, a thermal tensor with bonds this wide is still quick to contract."""

HOT = (1.5, 3.0)
"""The default temperatures are these multiples of the spread of the energy that one spin feels.
Correlations then seldom reach past a few cells, so a small χ and a small torus suffice."""
HOT_CHI, HOT_TOLERANCE = 12, 1e-6

MOST_FROZEN_PATTERNS = 4
CYLINDER_BUDGET = 0.01 * SECOND


class ThermalStarts(NamedTuple):
    """All temperatures of a model use the cluster of these tiles, and start from these patterns."""

    model: Hamiltonian
    tiles: TileSet
    ground_states: list[Support]
    allowed_sectors: tuple[Support, ...] = ()
    """Under a constraint the hottest phase is a sector too, which a free boundary may not reach."""

    def patterns(self, configurations: NDArray[np.uint8]) -> list[Support]:
        """Return the starts as patterns of the thermal tensor's entries, which are these."""
        entries, widened = np.searchsorted(thermal_entries(self.tiles), self.tiles.numbers), []
        for pattern in self.ground_states:
            allowed = np.zeros((len(pattern), len(configurations)), dtype=bool)
            allowed[:, entries] = pattern.allowed
            widened.append(Support(pattern.period, allowed))
        return [*(widened or [periodic_support(self.tiles, configurations)]), *self.allowed_sectors]


def quickly(settings: TnSettings) -> TnSettings:
    """Return settings that suffice where correlations are short."""
    return settings.model_copy(update={"chi": HOT_CHI, "tolerance": HOT_TOLERANCE})


def cheap_settings(model: Hamiltonian, tile_set: TileSet, settings: TnSettings) -> TnSettings:
    """Return settings with the default temperatures, or with none if no cluster is cheap enough."""
    felt = sum(len(term.sites) * np.var(model.table(term)) for term in model.finite.cell_terms)
    temperatures = [float(f"{k * math.sqrt(felt / model.cell_sites):.2g}") for k in HOT]
    try:
        labels = cluster_labels(model, tile_set, settings)
    except InputError:  # the tiles were carried over from a simpler cell
        return settings
    cluster = min([tile_set.sites, *labels], key=labels.__getitem__)
    if not felt or labels[cluster] > COMFORTABLE_LABELS[model.dimension]:
        return settings
    return quickly(settings).model_copy(
        update={"temperatures": temperatures, "construction": "cluster", "cluster": cluster}
    )


def cluster_labels(
    model: Hamiltonian, tile_set: TileSet, settings: TnSettings
) -> dict[Cluster, int]:
    """List the clusters that may serve, each with the wider bond of its thermal tensor."""
    others = () if tile_set.allowed else clusters_to_try(model, settings)
    own = {tile_set.sites: labels_of(model, tile_set)}
    return {cluster: thermal_labels(model, cluster) for cluster in others} | own


def labels_of(model: Hamiltonian, tile_set: TileSet) -> int:
    """Return the wider bond of the thermal tensor on the cluster of these tiles."""
    allowed = tile_set.allowed
    return allowed.bond_dimension if allowed else thermal_labels(model, tile_set.sites)


def thermal_starts(model: Hamiltonian, tile_set: TileSet, context: Context) -> ThermalStarts:
    """Return the tiles whose cluster is to be used, and patterns of them that are ground states.

    Any cluster gives the exact partition function, so one that is too large is traded for a
    smaller one, whose network is only harder to contract when cold.
    """
    settings = context.settings
    cluster = settings.cluster or tile_set.sites
    comfortable = COMFORTABLE_LABELS[model.dimension]
    if labels_of(model, tile_set) > comfortable and settings.cluster is None:
        labels = cluster_labels(model, tile_set, settings)
        small = [c for c in labels if labels[c] <= comfortable and model.dimension == 2]
        cluster = max(small, key=len) if small else min(labels, key=labels.__getitem__)
    if cluster != tile_set.sites:
        smaller = settings.model_copy(update={"cluster": cluster})
        return ThermalStarts(model, find_tiles(model, smaller, context.monitor), [])
    if model.dimension == 3:  # its phases are found at each temperature
        return ThermalStarts(model, tile_set, [])
    hottest: tuple[Support, ...] = ()
    if allowed := tile_set.allowed:
        families = survey(model.infinite, allowed, context.section("allowed")).families
        hottest = tuple(family.support for family in families)
    if not tile_set.certified or settings.construction == "vertex":
        return ThermalStarts(model, tile_set, [], hottest)
    sectors = [family.support for family in survey(model, tile_set, context).families]
    patterns = sectors or _frozen_patterns(model, tile_set, context.work.afresh())
    return ThermalStarts(model, tile_set, patterns, hottest)


def _frozen_patterns(model: Hamiltonian, tile_set: TileSet, work: Work) -> list[Support]:
    """Return the ground states of smallest cell, no two alike. Fluctuations may select any."""
    tensor = SparseTensor.of(tile_tensor(tile_set))
    solved = cylinders(tensor, BLOCKS_PER_CYLINDER, CYLINDER_BUDGET, work)
    supports = [block.support.shortest() for blocks in solved for block in blocks]
    symmetries = tile_permutations(model, tile_set.sites, tile_set.tiles)
    patterns: list[Support] = []
    seen: set[frozenset[bytes]] = set()
    for support in sorted(supports, key=lambda s: (s.allowed.sum(axis=1).max(), len(s))):
        if support.signature not in seen and len(patterns) < MOST_FROZEN_PATTERNS:
            seen.update(support.moved(p).signature for p in images_of(support, symmetries))
            patterns.append(support)
    return patterns
