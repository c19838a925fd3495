from itertools import product

import numpy as np
import pytest

from spinmodel.input.model import Model
from spinmodel.torus import Torus
from tests.tn.models import ENERGIES, RHOMBUS, STAR, every_state, tiles_of
from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
from tn.tiles.pruning import usable_tiles

SQUARE = Model(lattice="square", J=[1])


def tilings(tiles, torus):
    """The tile on each cell in each tiling, by trying every state."""
    index = np.full((2,) * 4, -1)
    index[tuple(tiles.T)] = np.arange(len(tiles))
    laid = every_state(2, torus.sites)[:, torus.placements(RHOMBUS)]
    found = index[tuple(np.moveaxis(laid, 2, 0))]
    return found[(found >= 0).all(axis=1)]


@pytest.mark.parametrize("seed", range(25))
def test_backtracking_and_pruning_agree_with_trying_every_state(seed):
    rng = np.random.default_rng(seed)
    tiles = rng.permutation(list(product((0, 1), repeat=4)))[: rng.integers(4, 10)].astype(np.uint8)
    usable = usable_tiles(RHOMBUS, 2, tiles, np.arange(len(tiles)))
    for size in (1, (1, 3), 2, 3, (4, 3), ((3, 2), (-2, 3))):
        torus = Torus.of(SQUARE, size)
        every, clusters = tilings(tiles, torus), torus.placements(RHOMBUS)
        assert usable[every].all()
        attempt = lay_tiles(tile_masks(tiles, 2), clusters, 10**8)
        assert attempt.fit == (Fit.FOUND if len(every) else Fit.IMPOSSIBLE)
        if len(every):
            assert all(tile in tiles.tolist() for tile in attempt.spins[clusters].tolist())


def test_a_wall_that_can_occur_only_once_is_dropped():
    tiles = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [0, 1, 0, 1]], dtype=np.uint8)
    assert usable_tiles(RHOMBUS, 2, tiles, np.arange(3)).tolist() == [True, True, False]


def test_spurious_interior_tiles_are_dropped_and_counted():
    found = tiles_of(ENERGIES["kagome 10, 1, 0.7"][0], STAR)
    lowest = np.sum(
        found.certificate.tables.excess(found.certificate.values, found.certificate.floor) == 0
    )
    assert found.dropped > 0 and len(found.tiles) + found.dropped == lowest
