"""A gauge in which truncating one boundary does little harm.

A boundary is truncated so as to keep its norm, but what matters is its overlap with the opposite
one. When the transfer matrix is far from symmetric, the norm can lie almost wholly in
configurations that the other half plane forbids, and VUMPS then converges, to rounding, on a state
that is wrong where it counts. Damping each label until its share of the norm is its true
probability prevents that, and changes no product round a closed loop.
"""

from dataclasses import replace

import numpy as np

from tn.arrays import Array
from tn.boundary.mps import Mps
from tn.execution.budget import Work
from tn.network.cell import UnitCell
from tn.network.sparse import DOWN, UP
from tn.thresholds import GAUGE_DAMPING, GAUGE_EXCESS, GAUGE_ROUNDS, RAREST_LABEL


def balancing_gauge(
    cell: UnitCell, top: list[Array], probabilities: list[Array], work: Work
) -> list[Array]:
    """Return a factor for each label of each upper leg, given the probabilities of the entries."""
    wanted = [
        np.abs(np.bincount(tensor.labels[:, UP], entries, minlength=tensor.shape[UP]))
        + RAREST_LABEL
        for tensor, entries in zip(cell.tensors, probabilities, strict=True)
    ]
    gauge = [np.ones(len(shares)) for shares in wanted]
    chi = max(tensor.shape[1] for tensor in top)
    for _ in range(GAUGE_ROUNDS):
        centres = Mps.from_tensors(cell, scaled(top, gauge), chi, work).centre
        excess = [np.sum(c**2, axis=(1, 2)) / p for c, p in zip(centres, wanted, strict=True)]
        if max(ratio.max() for ratio in excess) <= GAUGE_EXCESS:
            break
        gauge = [
            g / np.clip(ratio, 1, 30) ** GAUGE_DAMPING
            for g, ratio in zip(gauge, excess, strict=True)
        ]
        gauge = [g / g.max() for g in gauge]
    return gauge


def scaled(top: list[Array], gauge: list[Array], power: int = 1) -> list[Array]:
    return [tensor * g[:, None, None] ** power for tensor, g in zip(top, gauge, strict=True)]


def gauged(cell: UnitCell, gauge: list[Array]) -> UnitCell:
    """Return the network whose upper boundary is the scaled one."""
    return cell.holding(
        replace(t, weights=t.weights * gauge[below][t.labels[:, DOWN]] / g[t.labels[:, UP]])
        for t, g, below in zip(cell.tensors, gauge, cell.down, strict=True)
    )
