"""The ground states of a three-dimensional model: a proof of zero entropy, or a contraction."""

from collections.abc import Sequence
from itertools import combinations, permutations, product

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from tn.doubts import Doubt, Kind
from tn.execution.context import Context
from tn.ground.entropy import GroundState
from tn.scaling.interval import Interval, Judged
from tn.thresholds import PATCH_SIDE, PATCH_WORK
from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
from tn.tiles.pruning import patch_of
from tn.tiles.tileset import TileSet


def ground_state_in_space(
    model: Hamiltonian, tile_set: TileSet, wavevectors: Sequence[Wavevector], context: Context
) -> GroundState:
    no_structure = Judged(None, Doubt(Kind.ONLY_IN_THE_PLANE, ("S(q)",))).estimate
    entropy = Judged(None, Doubt(Kind.ONLY_IN_THE_PLANE, ("the entropy",)))
    if is_determined(tile_set):
        entropy = Judged(Interval(0.0, 0.0))
    return GroundState(entropy, structure_factor=(no_structure,) * len(wavevectors))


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

    def follows(spin: int, rank: np.ndarray) -> bool:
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
