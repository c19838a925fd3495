"""Picking one physical state out of a boundary that is a sum of several.

In domain-wall variables, a boundary of fixed spins has an even number of walls. It is thus the sum
of the physical boundary and a copy that gives each wall a minus sign. Both are fixed points of the
row, with the same norm, so CTMRG keeps both and VUMPS would settle on either. If it took the copy
on one side only, the two boundaries would be orthogonal, and all that they measure meaningless.

Only the physical state has no negative amplitude. So a stretch of the boundary whose two ends
are summed over all labels reaches its bond states and no others.
"""

import numpy as np

from tn.arrays import Array
from tn.boundary.linalg import (
    KRYLOV_SIZE,
    LinearMap,
    composed,
    cyclic_eigenvectors,
    moduli,
    normalised,
    svd,
)
from tn.boundary.mps import Mps, square_root, transfer_map
from tn.boundary.spectrum import row_gap
from tn.execution.budget import Work
from tn.network.cell import UnitCell
from tn.thresholds import FAINTEST_REACHED, MIXED_GAP, SUM_OF_STATES

STRETCH = 16
"""The stretch runs so many times round the row's cell, which reaches the states of a trial."""


def purified(cell: UnitCell, top: list[Array], work: Work) -> list[Array]:
    """Return the same tensors, except in rows that spell out a sum of states."""
    pure = list(top)
    for row in cell.rows:
        tensors = [top[s] for s in row]
        if row_gap(tensors, work) > MIXED_GAP:
            continue
        lefts = _reached([tensor.transpose(0, 2, 1) for tensor in tensors], work)
        rights = _reached(tensors[::-1], work)[::-1]
        before, after = [], []
        for left, right in zip(lefts, rights[-1:] + rights[:-1], strict=True):
            u, values, vt = svd(left.T @ right)
            kept = values > FAINTEST_REACHED * values[0]
            before.append((left @ (u[:, kept] / values[kept] ** 0.5)).T)
            after.append(right @ (vt[kept].T / values[kept] ** 0.5))
        for s, first, last in zip(row, before, after[1:] + after[:1], strict=True):
            pure[s] = first @ top[s] @ last
    return pure


def only_repeats(cell: UnitCell, grown: Mps, start: Mps, accuracy: float, work: Work) -> bool:
    """Say whether a boundary has grown into nothing but a sum of copies of its start.

    A boundary that is already exact has no use for further states. They turn into copies of it,
    each with a phase per tensor of its own, and would pass for a hidden order.
    """
    for row in cell.rows:
        old, new = ([mps.left[s] for s in row] for mps in (start, grown))
        steps = [transfer_map(a.transpose(0, 2, 1), b, work) for a, b in zip(old, new, strict=True)]
        guess = np.random.default_rng(0).random((old[0].shape[1], new[0].shape[1]))
        if moduli(composed(steps), guess, KRYLOV_SIZE)[0] < 1 - len(row) * accuracy:
            return False
    return row_gap([grown.left[s] for s in cell.rows[0]], work) < SUM_OF_STATES


def _reached(tensors: list[Array], work: Work) -> list[Array]:
    """Return, before each tensor, a root of the density matrix that the stretch leads to."""
    sums: list[LinearMap] = [tensor.sum(axis=0).dot for tensor in tensors]
    start = np.random.default_rng(0).random(tensors[0].shape[2:])
    end = cyclic_eigenvectors(sums, start, 1e-13)[1][0]
    matrices = [np.outer(end, end)]
    for step in [transfer_map(t, t.transpose(0, 2, 1), work) for t in tensors] * STRETCH:
        matrices.append(normalised(step(matrices[-1])))
    return [square_root(matrix) for matrix in matrices[-len(tensors) - 1 : -1]]
