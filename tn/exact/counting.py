"""The exact number of tilings of a torus.

It is the trace of a power of the transfer matrix. A skew torus may close a row only after it has
visited every cell, and is then covered by a frontier instead. So is every three-dimensional one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from operator import matmul
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from spinmodel.geometry.periods import shortest_basis
from spinmodel.torus import Size, normal_form, periods
from tn.arrays import Indices, keys
from tn.exact.frontier import count_by_frontier
from tn.exact.transfer import RowTransfer
from tn.execution.budget import Work
from tn.execution.errors import Unaffordable
from tn.network.sparse import SparseTensor
from tn.network.tile_tensor import tile_tensor
from tn.tiles.symmetry import orbits
from tn.tiles.tileset import TileSet

THOROUGH, QUICK = 8e6, 6e5
"""These limit the partial tilings. The first allows about 10 s and 1 GB."""

FRONTIER_COST = 8
"""A partial tiling of a frontier costs as much as this many of a transfer matrix."""

MAX_CELLS, MAX_WIDTH = 4096, 64

PRODUCTS_PER_TILING = 1000
"""So many multiplications in the trace take as long as building one partial tiling."""
BATCH = 32
"""So many starting rows are followed together."""
EXACT_FLOAT = 2.0**53
MAX_COLUMN_SUM = 2.0**46
"""This leaves moduli of at least 16 bits, whose products fit in 64."""


def count_tilings(tile_set: TileSet, size: Size, limit: float = THOROUGH) -> int | None:
    """Return None where the count is not affordable.

    If the tiles are certified and the count is not 0, it is the torus's number of ground states.
    """
    if tile_set.dimension != 2:
        with suppress(Unaffordable):
            if abs(np.linalg.det(periods(size, tile_set.dimension))) <= MAX_CELLS:
                return count_by_frontier(tile_set, size, limit / FRONTIER_COST)
        return None
    tensor = SparseTensor.of(tile_tensor(tile_set))
    (ax, ay), (bx, by) = periods(size)
    # A network counts y downwards, and its quarter turn has the rows along the second vector.
    upright, turned = ((ax, -ay), (bx, -by)), ((-ay, -ax), (-by, -bx))
    width, height, shift = min(normal_form(upright), normal_form(turned))
    if width * height > MAX_CELLS:
        return None
    if width <= MAX_WIDTH:
        with suppress(Unaffordable):
            view = tensor if (width, height, shift) == normal_form(upright) else tensor.turned()
            transfer = RowTransfer.of(view.summed()[0], width, limit, Work())
            return _trace(transfer, height, shift, limit * PRODUCTS_PER_TILING)
    if width > abs(shortest_basis(periods(size))[0]).sum():  # some frontier is shorter than a row
        with suppress(Unaffordable):
            return count_by_frontier(tile_set, size, limit / FRONTIER_COST)
    return None


def _trace(transfer: RowTransfer, height: int, shift: int, max_products: float) -> int:
    """Count the ways in which a row returns, moved by `shift`, after `height` rows."""
    if not len(transfer.rows):
        return 0
    steps = [matrix.T.tocsr() for matrix in transfer.matrices]
    sums = reduce(lambda vector, step: step @ vector, steps, np.ones(len(transfer.rows)))
    if sums.sum() < sum(step.nnz for step in steps):  # few tilings: the product is the sparser
        steps = [reduce(matmul, reversed(steps))]
    if (growth := int(sums.max())) > MAX_COLUMN_SUM:
        raise Unaffordable

    # Translates of a starting row have equal counts, and separate blocks share a column.
    block, orbit = transfer.blocks, orbits(_rolled(transfer.rows, 1)[None])
    _, starts, copies = np.unique(orbit, return_index=True, return_counts=True)
    order = np.argsort(block[starts], kind="stable")
    starts, copies = starts[order], copies[order].astype(object)
    columns = np.arange(len(starts)) - np.searchsorted(block[starts], block[starts])
    ends = _rolled(transfer.rows, shift)[starts]
    closes = block[starts] == block[ends]
    products = (columns.max() + BATCH) * height * sum(max(step.nnz, 200) for step in steps)
    if products > max_products:
        raise Unaffordable

    with np.errstate(invalid="ignore"):
        estimate = np.where(closes, _walks(steps, height, starts, ends, columns), 0)
    if (largest := estimate.max()) < EXACT_FLOAT:
        return int(estimate.astype(np.int64).astype(object) @ copies)
    bound = 2 * int(largest) if np.isfinite(largest) else growth**height
    if products * bound.bit_length() / (62 - growth.bit_length()) > 2 * max_products:
        raise Unaffordable
    steps = [step.astype(np.int64) for step in steps]
    exact, known = np.zeros(len(starts), dtype=object), 1
    for modulus in _coprime_moduli(2**62 // growth, bound):
        residue = (_walks(steps, height, starts, ends, columns, modulus) * closes).astype(object)
        exact += (residue - exact) * pow(known, -1, modulus) % modulus * known
        known *= modulus
    return int(exact @ copies)


def _rolled(rows: Indices, cells: int) -> Indices:
    """Return the index of each of the sorted rows after it has moved `cells` along x."""
    both = np.concatenate([rows, np.roll(rows, cells, axis=1)])
    same, moved = np.split(keys(list(both.T), len(both)), 2)
    return np.searchsorted(same, moved)


def _walks(
    steps: list[csr_array],
    height: int,
    starts: Indices,
    ends: Indices,
    columns: Indices,
    modulus: int | None = None,
) -> NDArray[Any]:
    """Count the walks of `height` rows from each start to its end."""
    counts = np.zeros(len(starts), dtype=steps[0].dtype)
    for batch in range(columns.max() // BATCH + 1):
        these = np.flatnonzero(columns // BATCH == batch)
        reached = np.zeros((steps[0].shape[1], BATCH), dtype=counts.dtype)
        reached[starts[these], columns[these] % BATCH] = 1
        for _ in range(height):
            for step in steps:
                reached = step @ reached
            reached = reached % modulus if modulus else reached
        counts[these] = reached[ends[these], columns[these] % BATCH]
    return counts


def _coprime_moduli(largest: int, bound: int) -> Iterator[int]:
    """Yield enough moduli for the Chinese remainder theorem to fix a number up to `bound`."""
    product = 1
    while product <= bound:
        if math.gcd(largest, product) == 1:
            yield largest
            product *= largest
        largest -= 1
