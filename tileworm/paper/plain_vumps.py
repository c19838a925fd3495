"""How plain VUMPS fares on a tensor as it stands, for comparing ways of building one."""

from dataclasses import dataclass

import numpy as np

from tn.boundary.measurement import Boundaries, measure
from tn.boundary.mps import Mps
from tn.boundary.vumps import Vumps
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.cell import UnitCell
from tn.network.sparse import UP, SparseTensor
from tn.network.tile_tensor import TileTensor

CONVERGED = 1e-10


@dataclass(frozen=True)
class History:
    residuals: list[float]
    """After each iteration. It ends early on convergence, or if the boundary loses all weight."""
    ln_z: float | None
    """Per cell, as the last boundary alone gives it."""


def vumps_history(tensor: TileTensor, chi: int, iterations: int, seed: int = 1) -> History:
    """From a random start, with no sectors, quotient, gauge or second boundary."""
    sparse, work = SparseTensor.of(tensor), Work()
    cell = UnitCell.repeating([sparse])
    start = np.random.default_rng(seed).random((sparse.shape[UP], chi, chi))
    residuals: list[float] = []
    try:
        mps = Mps.from_tensors(cell, [start], chi, work)
        mps, residuals = Vumps(CONVERGED, iterations).converge(cell, mps, work)
        mirrored = Boundaries(mps.left, [mps.left[0].transpose(0, 2, 1)])
        return History(residuals, measure(cell, mirrored, work).ln_z + tensor.ln_scale)
    except Breakdown:
        return History(residuals, None)
