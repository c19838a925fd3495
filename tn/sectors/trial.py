"""Trial contractions: cheap ones at small χ, from random boundaries."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tn.arrays import Array
from tn.boundary.ctmrg import Corners, Ctmrg, corner_ln_z
from tn.boundary.measurement import ROUGH_TOLERANCE, measure
from tn.boundary.vumps_state import VumpsState
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.reduced import Network
from tn.network.support import Support
from tn.thresholds import CONTRASTS, CONVERGED_TRIAL, METHODS_DIFFER, TRIAL_CHI

CTMRG = Ctmrg(TRIAL_CHI, tolerance=1e-6, max_iterations=48)
VUMPS_ACCURACY = CONVERGED_TRIAL / 100


@dataclass(frozen=True)
class Trial:
    corners: Corners
    ln_z: float
    """This is per unit cell."""
    residual: float
    """This is the drift of ln Z or, if more, the difference between two ways to measure it."""
    probabilities: Array
    """[place, tile]"""

    @property
    def converged(self) -> bool:
        return self.residual <= CONVERGED_TRIAL


def trials(
    network: Network, pattern: Support, rng: np.random.Generator, work: Work, others: float = 0.0
) -> Iterator[Trial]:
    """Run CTMRG from ever more uneven boundaries, which offer the labels of `pattern`.

    They offer all other labels with the relative weight `others`.
    """
    cell, area = network.cell, network.tiles_per_tensor
    for contrast in CONTRASTS:
        try:
            start = Corners.random(network.within(pattern), rng, contrast, others)
            corners, drift = CTMRG.converge(cell, start, work)
            measured = measure(cell, corners.boundaries, work, ROUGH_TOLERANCE)
            residual = max(drift, abs(corner_ln_z(cell, corners, work) - measured.ln_z))
        except Breakdown:
            continue
        probabilities = network.tile_probabilities(measured.probabilities)
        yield Trial(corners, measured.ln_z / area, residual / area, probabilities)


def repeated_by_vumps(network: Network, first: Trial, work: Work) -> Trial | None:
    """Return where VUMPS goes from a converged trial, or None if it breaks down.

    Corners can hold a mixture of sectors at rest, with a wrong ln Z. A single boundary state
    slides into one of them.
    """
    cell = network.cell
    try:
        start = VumpsState.around(cell, first.corners, work)
        state, _ = start.converged(cell, TRIAL_CHI, VUMPS_ACCURACY, work)
        measured = measure(cell, state.boundaries, work, ROUGH_TOLERANCE)
    except Breakdown:
        return None
    residual = abs(measured.ln_z / network.tiles_per_tensor - first.ln_z) / METHODS_DIFFER
    probabilities = network.tile_probabilities(measured.probabilities)
    return Trial(first.corners, first.ln_z, residual, probabilities)


def best_converged(attempts: Iterator[Trial]) -> Trial | None:
    """Return the first trial that converges, or else the one with the least residual."""
    seen = []
    for trial in attempts:
        if trial.converged:
            return trial
        seen.append(trial)
    return min(seen, key=lambda trial: trial.residual, default=None)
