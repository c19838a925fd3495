"""What the contractions at all temperatures share: a cluster, and ground states to start from."""

import math
from typing import NamedTuple

import numpy as np

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from tn.exact.cylinders import cylinders
from tn.execution.budget import SECOND, Work
from tn.execution.context import Context
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import thermal_labels, tile_tensor
from tn.sectors.families import images_of
from tn.sectors.survey import survey
from tn.settings import TnSettings
from tn.thresholds import BLOCKS_PER_CYLINDER
from tn.tiles.search import clusters_to_try, find_tiles
from tn.tiles.symmetry import tile_permutations
from tn.tiles.tileset import TileSet

COMFORTABLE_LABELS = 64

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


def quickly(settings: TnSettings) -> TnSettings:
    """Return settings that suffice where correlations are short."""
    return settings.model_copy(update={"chi": HOT_CHI, "tolerance": HOT_TOLERANCE})


def cheap_settings(model: Hamiltonian, tile_set: TileSet, settings: TnSettings) -> TnSettings:
    """Return settings with the default temperatures, or with none if no cluster is cheap enough."""
    felt = sum(len(term.sites) * np.var(model.table(term)) for term in model.cell_terms)
    temperatures = [float(f"{k * math.sqrt(felt / model.cell_sites):.2g}") for k in HOT]
    try:
        cluster = min(clusters_to_try(model, settings), key=lambda c: thermal_labels(model, c))
    except InputError:  # the tiles were carried over from a simpler cell
        return settings
    if thermal_labels(model, cluster) > COMFORTABLE_LABELS:
        return settings
    smaller = thermal_labels(model, cluster) < thermal_labels(model, tile_set.sites)
    return quickly(settings).model_copy(
        update={"temperatures": temperatures, "construction": "cluster"}
        | {"cluster": cluster if smaller else tile_set.sites}
    )


def thermal_starts(model: Hamiltonian, tile_set: TileSet, context: Context) -> ThermalStarts:
    """Return the tiles whose cluster is to be used, and patterns of them that are ground states.

    Any cluster gives the exact partition function, so one that is too large is traded for a
    smaller one, whose network is only harder to contract when cold.
    """
    settings = context.settings
    cluster = settings.cluster or tile_set.sites
    if thermal_labels(model, cluster) > COMFORTABLE_LABELS and settings.cluster is None:
        labels = {c: thermal_labels(model, c) for c in clusters_to_try(model, settings)}
        small = [c for c in labels if labels[c] <= COMFORTABLE_LABELS]
        cluster = max(small, key=len) if small else min(labels, key=labels.__getitem__)
    if cluster != tile_set.sites:
        smaller = settings.model_copy(update={"cluster": cluster})
        return ThermalStarts(model, find_tiles(model, smaller, context.monitor), [])
    if not tile_set.certified or settings.construction == "vertex":
        return ThermalStarts(model, tile_set, [])
    sectors = [family.support for family in survey(model, tile_set, context).families]
    patterns = sectors or _frozen_patterns(model, tile_set, context.work.afresh())
    return ThermalStarts(model, tile_set, patterns)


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
