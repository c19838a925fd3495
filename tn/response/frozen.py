"""Ground states that have no entropy: their order, where the tiles leave no choice of it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.structure import Structure, spin_components
from tn.arrays import Array, Indices
from tn.doubts import Doubt, Kind
from tn.execution.errors import Breakdown, Unaffordable
from tn.network.blocking import blocked
from tn.network.sparse import DOWN, LEFT, RIGHT, UP, SparseTensor
from tn.network.spins import spin_size, symmetric_components
from tn.network.support import Support
from tn.network.tile_tensor import tile_tensor
from tn.response.geometry import Geometry
from tn.response.order import Order
from tn.response.spins import Tiles
from tn.response.structure import Described, by_distance, listed, order_parameters
from tn.thresholds import AVERAGE_ROUNDING, FAINTEST_ORDER, LARGEST_BLOCK, MOST_BLOCKS
from tn.tiles.tileset import TileSet


def all_tilings(tile_set: TileSet) -> list[Indices] | None:
    """Return every ground state as tiles [x, y], if some block of tiles fixes all its neighbours.

    Here y runs downwards, and translated copies may be left out.
    """
    tensor = SparseTensor.of(tile_tensor(tile_set))
    with suppress(Unaffordable, Breakdown):
        for side in range(1, LARGEST_BLOCK + 1):
            [block] = blocked(tensor, Support.everything(tensor, (side, side, 0))).tensors
            if set(block.shape) == {len(block.weights)} and len(block.weights) <= MOST_BLOCKS:
                return _periodic_tilings(block, side)
    return None


def _periodic_tilings(block: SparseTensor, side: int) -> list[Indices]:
    right = np.argsort(block.labels[:, LEFT])[block.labels[:, RIGHT]]
    down = np.argsort(block.labels[:, UP])[block.labels[:, DOWN]]
    seen, tilings = np.zeros(len(right), bool), []
    for first in range(len(right)):
        if seen[first]:
            continue
        column = [first]
        while down[column[-1]] != first:
            column.append(down[column[-1]])
        grid = [np.array(column)]
        while right[grid[-1][0]] != first:
            grid.append(right[grid[-1]])
        blocks = np.array(grid)
        if (down[blocks] == np.roll(blocks, -1, 1)).all() and (right[grid[-1]] == column).all():
            seen[blocks] = True
            tiles = block.tiles[blocks].reshape(*blocks.shape, side, side)
            tilings.append(tiles.transpose(0, 3, 1, 2).reshape(len(grid) * side, -1))
    return tilings


def periodic_spins(tile_set: TileSet) -> Indices:
    """Return the stored periodic state as [basis, x, y], on a rectangle that repeats."""
    (width, _), (shift, height) = tile_set.periodic.vectors
    sites = tile_set.periodic.spins.shape[2]
    b, x, y = np.indices((sites, width, height * width // np.gcd(width, shift)))
    return np.asarray(tile_set.periodic.at(x, y, b))


def frozen_structure(
    model: Hamiltonian, tile_set: TileSet, wavevectors: Sequence[Wavevector]
) -> Described:
    """Where the order is fixed, all of S(q) lies in its Bragg peaks."""
    components, size = symmetric_components(model, spin_components(model)), spin_size(model)
    states, cells = Tiles(tile_set.sites, tile_set.tiles).one_of_each()
    tilings = all_tilings(tile_set) or []
    orders = [Order([components[:, periodic_spins(tile_set)]])]
    orders += [Order.of_tiles([components[:, states[:, tiles]]], cells) for tiles in tilings]
    geometry = Geometry(model, model)
    different, undetermined = str(Doubt(Kind.INEQUIVALENT_STATES)), str(Doubt(Kind.UNDETERMINED))

    def estimates(rows: list[Array], scale: float) -> list[Estimate]:
        rounding, spreads = AVERAGE_ROUNDING * scale, np.ptp(rows, axis=0)
        return [
            Estimate.of(value, spread + rounding, different if spread > rounding else None)
            if tilings
            else Estimate.of(value, None, undetermined)
            for value, spread in zip(rows[0].tolist(), spreads.tolist(), strict=True)
        ]

    peaks = [order.peaks(FAINTEST_ORDER * size) for order in orders]
    typed, strengths = order_parameters(geometry, geometry.symmetries, peaks)
    pairs = [geometry.pairs.by_distance(order.pairs(*geometry.pairs[:3])) for order in orders]
    diffuse = Estimate.of(0.0, 0.0) if tilings else Estimate.of(None, None, undetermined)
    found = zip(typed, estimates(list(map(strengths, peaks)), size), strict=True)
    structure = Structure(
        by_distance=by_distance(geometry, estimates(pairs, size**2)),
        bragg_peaks=listed(model, found),
    )
    return Described((diffuse,) * len(wavevectors), structure)
