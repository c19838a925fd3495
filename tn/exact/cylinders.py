"""The exact entropy of cylinders, block by irreducible block of their transfer matrix.

Rows that can follow each other both ways form a block. Each conserved flux and each broken
symmetry thus gets a block of its own, with no guess about either.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from tn.arrays import Array
from tn.exact.transfer import RowTransfer
from tn.execution.budget import SORTING_COST, Work
from tn.execution.errors import Unaffordable
from tn.network.cell import SINGLE, Period
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.thresholds import (
    CONVERGED_CYLINDERS,
    CONVERGED_WIDTHS,
    FIRST_CONVERGED_WIDTH,
    LONGEST_PERIOD,
    MAX_POWER_STEPS,
    POWER_TOLERANCE,
    WIDEST_CYLINDER,
)

Widths = Mapping[int, float]
"""This is ln Z per unit cell on exact cylinders, by circumference."""


@dataclass(frozen=True)
class Block:
    """The tilings of a cylinder that can be glued to each other."""

    width: int
    entropy: float
    """This is the logarithm of the leading eigenvalue, per tensor."""
    support: Support


def cylinders(tensor: SparseTensor, count: int, budget: float, work: Work) -> Iterator[list[Block]]:
    """Yield the leading blocks of each width that has any, until the next would pass `budget`."""
    costs = [0.0, 0.0]
    leading: list[float] = []
    for width in range(1, WIDEST_CYLINDER + 1):
        before = work.spent
        try:
            blocks = leading_blocks(tensor, width, count, budget / SORTING_COST, work)
        except Unaffordable:
            return
        if blocks:
            yield blocks
            leading.append(blocks[0].entropy)
            if width >= FIRST_CONVERGED_WIDTH and has_converged(leading):
                return
        costs.append(work.spent - before)
        if width > 3 and costs[-1] ** 2 > budget * costs[-2]:
            return


def leading_entropies(tensor: SparseTensor, budget: float, work: Work) -> Widths:
    """Return the entropy of the richest block of every affordable cylinder."""
    return {block.width: block.entropy for block, *_ in cylinders(tensor, 1, budget, work)}


def has_converged(entropies: list[float]) -> bool:
    """Say whether the widest cylinders agree, as they soon do in a sector with a gap."""
    last = entropies[-CONVERGED_WIDTHS:]
    return len(last) == CONVERGED_WIDTHS and bool(np.ptp(last) < CONVERGED_CYLINDERS < last[-1])


def leading_blocks(
    tensor: SparseTensor, width: int, count: int, limit: float, work: Work
) -> list[Block]:
    """Return the `count` richest blocks. Raises `Unaffordable` past `limit` transitions."""
    tensor, summed_into = tensor.summed()
    transfer = RowTransfer.of(tensor, width, limit, work)
    if not len(transfer.rows):
        return []
    entropies = np.log(_perron_values(transfer, work)) / width
    leading = np.argsort(-entropies.round(8), kind="stable")[:count]

    # Counted in tiles from one row of a block, every way back to a state has the same length
    # modulo the block's period.
    roots = np.unique(transfer.blocks[: len(transfer.rows)], return_index=True)[1][leading]
    depth = dijkstra(transfer.graph, indices=roots, unweighted=True, min_only=True)
    reached = np.isfinite(depth[transfer.transitions.source])
    source, entry, target = (part[reached] for part in transfer.transitions)
    owner, place = transfer.blocks[source], depth[source].astype(np.int64)
    surplus = place + 1 - depth[target].astype(np.int64)
    found = []
    for block in leading:
        own = np.flatnonzero(owner == block)
        area = int(np.gcd.reduce(np.flatnonzero(np.bincount(surplus[own]))))
        period: Period = (width, area // width, 0)
        if area > LONGEST_PERIOD * width:
            area, period = 1, SINGLE
        allowed = np.zeros((area, len(tensor.weights)), dtype=bool)
        allowed[place[own] % area, entry[own]] = True
        support = Support(period, allowed[:, summed_into])
        found.append(Block(width, float(entropies[block]), support))
    return found


def _perron_values(transfer: RowTransfer, work: Work) -> Array:
    """Run the power method in all blocks at once, shifted so that periodic ones converge too."""
    blocks, matrices = transfer.blocks[: len(transfer.rows)], transfer.matrices
    vector = 1.0 / np.bincount(blocks)[blocks]
    values = np.zeros(blocks.max() + 1)
    for _ in range(MAX_POWER_STEPS):
        image = vector
        for matrix in reversed(matrices):
            image = matrix @ image
        work.spend(SORTING_COST / 100 * sum(matrix.nnz for matrix in matrices), len(matrices))
        previous, values = values, np.bincount(blocks, image)
        change = image / values[blocks] - vector
        vector = vector + 2 * change / 3
        # The value alone can stand still for a step, while correlations build up from the start.
        moving = np.bincount(blocks, np.abs(change)) ** 2 * values
        if max(np.abs(values - previous).max(), moving.max()) <= POWER_TOLERANCE * values.max():
            break
    return values
