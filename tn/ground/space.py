"""The ground states of a three-dimensional model: a proof of zero entropy, or a contraction."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np

from spinmodel import resolution
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from tn.arrays import Indices
from tn.doubts import Doubt, Kind
from tn.execution.context import Context
from tn.ground.entropy import GroundState
from tn.network.observables import Correlations
from tn.network.spins import symmetric_moment
from tn.network.tile_tensor import tile_tensor
from tn.peps.network import Observables
from tn.peps.sweep import sweep
from tn.response.magnetisation import magnetisation
from tn.response.spins import Tiles
from tn.result import ConvergencePoint
from tn.scaling.interval import Interval, Judged, estimate, judged
from tn.thresholds import PATCH_SIDE, PATCH_WORK
from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
from tn.tiles.pruning import patch_of
from tn.tiles.tileset import TileSet


def ground_state_in_space(
    model: Hamiltonian, tile_set: TileSet, wavevectors: Sequence[Wavevector], context: Context
) -> GroundState:
    no_structure = Judged(None, Doubt(Kind.ONLY_IN_THE_PLANE, ("S(q)",))).estimate
    known = GroundState(
        Judged(Interval(0.0, 0.0)),
        magnetisation=magnetisation(model, tile_set, [], None),
        structure_factor=(no_structure,) * len(wavevectors),
    )
    if is_determined(tile_set):
        return known
    tiles, per_site = Tiles(tile_set.sites, tile_set.tiles), 1 / model.cell_sites
    correlations = Correlations.of(model, tile_set.sites, tile_set.tiles)
    moment = tiles.cell_total(symmetric_moment(model)) * per_site
    scalars = np.vstack([moment, correlations.shells, correlations.classes])
    observables, own = Observables(scalars, scalars[:0]), context.section("peps")
    found = sweep(model, tile_set, tile_tensor(tile_set), observables, (1.0,), own)
    ln_z, doubt = found.ln_z, found.doubt
    if ln_z and ln_z.low <= 0:
        doubt = doubt or Doubt(Kind.UNPROVED_ZERO)
    entropy = judged(
        ln_z, doubt, resolution.entropy(model, ln_z.value * per_site if ln_z else None), per_site
    )
    mean, *pairs = (found.average(k, np.ptp(row)) for k, row in enumerate(scalars))
    finest = resolution.correlation(model)
    shells, classes = correlations.arranged([estimate(p, entropy.doubt, finest) for p in pairs])
    if mean and known.magnetisation and not known.magnetisation.ok:
        contracted = estimate(mean, entropy.doubt, resolution.magnetisation(model))
        known = replace(known, magnetisation=contracted)
    points = tuple(
        ConvergencePoint(
            method="peps", chi=each.bond, entropy=each.ln_z[0] * per_site, correlation_length=None
        )
        for each in found.readings
    )
    return replace(
        known, entropy=entropy, convergence=points, correlations=shells, class_correlations=classes
    )


def is_determined(tile_set: TileSet) -> bool:
    """Say whether the tiles are proved to have no entropy. False says nothing.

    Read the spins plane by plane, line by line and cell by cell. If two tilings of a patch that
    agree on all spins before one must agree on that one too, a cube follows from its surface.
    """
    patch = patch_of(tile_set.sites, PATCH_SIDE[3] + 2)
    offsets = np.indices([PATCH_SIDE[3] + 2] * 3 + [1]).reshape(4, -1).T
    sites = np.unique((offsets[:, None] + np.array(tile_set.sites)).reshape(-1, 4), axis=0)
    masks = tile_masks(tile_set.tiles, tile_set.states)
    central = {sites[spin, -1]: spin for spin in patch[len(patch) // 2]}.values()

    def follows(spin: int, rank: Indices) -> bool:
        is_free = rank >= rank[spin]
        twin = np.where(is_free, len(sites) + np.cumsum(is_free) - 1, np.arange(len(sites)))
        both, ends = np.vstack([patch, twin[patch]]), np.array([spin, twin[spin]])
        return all(
            lay_tiles(masks, both, PATCH_WORK, (ends, np.array(pair, np.uint8))).fit
            == Fit.IMPOSSIBLE
            for pair in combinations(range(tile_set.states), 2)
        )

    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        rank = np.argsort(np.lexsort([sites[:, -1], *(sites[:, order] * signs).T]))
        if all(follows(spin, rank) for spin in central):
            return True
    return False
