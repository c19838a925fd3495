"""How plain VUMPS fares on a tensor as it stands, for comparing ways of building one."""

import numpy as np

from tn.contraction.cell import UP, Site, UnitCell
from tn.contraction.effort import Effort
from tn.contraction.linalg import Breakdown
from tn.contraction.mps import Mps
from tn.contraction.vumps import Vumps
from tn.tensor import TileTensor

CONVERGED = 1e-10


def vumps_residuals(tensor: TileTensor, chi: int, iterations: int, seed: int = 1) -> list[float]:
    """The residual after each iteration from a random start, with no sectors, quotient or gauge.

    The list ends early on convergence to 1e-10, and is empty if the boundary loses all weight.
    """
    site, effort = Site.of(tensor), Effort()
    cell = UnitCell.repeating([site], (1, 1, 0))
    start = np.random.default_rng(seed).random((site.shape[UP], chi, chi))
    try:
        mps = Mps.from_tensors(cell, [start], chi, effort)
        return Vumps(CONVERGED, iterations).converge(cell, mps, effort)[1]
    except Breakdown:
        return []
