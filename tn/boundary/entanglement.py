"""The entanglement between the two halves of a row, from the boundaries above and below it.

      ┌─ top ─ ─ top ─┐
    left   │  ╳  │   right       ρ = left · right, cut at ╳
      └ bottom ─ bottom ┘

The two boundaries differ unless the transfer matrix is symmetric, and the Schmidt values of either
one change with the gauge of the labels. The eigenvalues of ρ do not: they are those of the product
of the four corner transfer matrices.
"""

import numpy as np
from scipy.special import entr

from tn.boundary.linalg import cyclic_eigenvectors
from tn.boundary.measurement import RESTARTS, Boundaries
from tn.boundary.mps import transfer_map
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.thresholds import ENTANGLEMENT_TOLERANCE


def entanglement_entropy(cell: UnitCell, boundaries: Boundaries, work: Work) -> float:
    """Return −tr ρ ln ρ, averaged over the bonds of the unit cell."""
    rng, total = np.random.default_rng(0), 0.0
    for row in cell.rows:
        pairs = [(boundaries.bottom[cell.up[s]], boundaries.top[s]) for s in row]
        rightwards = [transfer_map(bottom, top, work) for bottom, top in pairs]
        leftwards = [transfer_map(top, bottom, work) for bottom, top in reversed(pairs)]
        start = rng.random((pairs[0][0].shape[2], pairs[0][1].shape[1]))
        lefts = cyclic_eigenvectors(rightwards, start, ENTANGLEMENT_TOLERANCE, RESTARTS)[1]
        rights = cyclic_eigenvectors(leftwards, start.T, ENTANGLEMENT_TOLERANCE, RESTARTS)[1]
        for k, left in enumerate(lefts):
            weights = np.abs(np.linalg.eigvals(left @ rights[-k]))
            if not weights.sum() > 0:
                raise Breakdown("the two ends of a row do not overlap")
            total += entr(weights / weights.sum()).sum()
    return float(total) / len(cell)
