"""The gap between a heated and a cooled run measures how far a large torus is from equilibrium.

The entropy is N ln q − ∫ E dβ. The cooled run's energies lag above their true means, so it gives
too little entropy, and the heated run gives too much. Neither needs a replica to make a round trip.
"""

import math
from typing import NamedTuple

from mc.analysis.blocks import average
from mc.analysis.samples import Samples
from mc.tempering.sampling import Sampling
from mc.tempering.starts import COOLED, HEATED
from mc.thresholds import FEWEST_EVENTS, LARGE_TORUS_START, WINDOW_ERRORS
from spinmodel.torus import Torus


class Hysteresis(NamedTuple):
    """Both numbers are of the torus's whole entropy, N·S."""

    gap: float
    """The heated run gives this much more than the cooled one."""
    noise: float
    """Their mean has this standard error, from the blocks within each run. It is NaN if
    the samples are too few to tell."""

    @property
    def uncertainty(self) -> float:
        return WINDOW_ERRORS * self.noise + abs(self.gap) / 2


def hysteresis(torus: Torus, sampling: Sampling, *, allowed: bool = False) -> Hysteresis:
    """Return the gap of the residual entropy, or of that of the `allowed` states."""
    samples = Samples.of(torus, sampling).without_share(LARGE_TORUS_START)
    sums = (
        -samples.energy_integral_sums(samples.first_allowed) if allowed else samples.entropy_sums()
    )
    counts = samples.counts
    means = sums.sum(axis=1) / counts.sum(axis=1)
    noise = average(sums - means[:, None] * counts, counts).error
    if counts.sum() < FEWEST_EVENTS:
        noise = math.nan
    return Hysteresis(float(means[HEATED] - means[COOLED]), noise)
