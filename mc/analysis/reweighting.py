"""Multi-histogram reweighting finds the density of states, on the sample and on each resample.

The equations are those of Ferrenberg and Swendsen, Phys. Rev. Lett. 63, 1195 (1989), and need
only the histogram pooled over all rungs. A bin stands for two *points*, one spread either side
of its mean, which is exact for a bin of one level and good to third order in its width for the
others. The lowest level is a point of its own, the first.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from mc import thresholds
from mc.analysis.blocks import Array, jackknife
from mc.analysis.samples import Samples, energy_cumulants
from mc.kernel.run import GROUND


@dataclass(frozen=True)
class DensityOfStates:
    """It is known up to a factor. Row 0 is the sample, and the other rows are its resamples."""

    energies: Array
    """Each point has this energy."""
    spreads: Array
    """Each point's bin has this spread of energies."""
    bins: NDArray[np.int64]
    """Each point belongs to this bin."""
    counts: Array
    """Each point rests on this many samples."""
    log_weights: Array
    """One sample at a point stands for the exponential of this many states."""
    resampled: Array
    """Each (row, point) has this many such samples."""
    observables: Array
    """The observables have these means, as (observables, rows, points)."""
    shared: Array
    """At each gap between rungs, so many samples could have come from the other side."""
    free_energies: Array
    """Each rung has this −ln Z, on the sample and up to a constant."""

    @classmethod
    def of(cls, samples: Samples, joined: int) -> Self:
        """Each resample leaves out `joined` stored blocks."""
        pooled = jackknife(samples.histogram, joined)
        ground = jackknife(samples.moments[..., GROUND].sum(axis=2), joined)
        in_bins = pooled[..., 0].copy()
        in_bins[:, samples.ground_bin] -= ground
        mean, spread = samples.bin_energies.T
        bins = np.arange(len(mean))
        wide = bins[spread > 0]
        in_bins[:, wide] /= 2
        counts = np.column_stack([ground, in_bins, in_bins[:, wide]]).clip(0)
        energies = np.concatenate([[0], mean - spread, (mean + spread)[wide]])
        bin_of = np.concatenate([[samples.ground_bin], bins, wide])
        observables = (pooled[..., 1:] / np.maximum(pooled[..., :1], 1))[:, bin_of]
        trends = samples.bin_trends[bin_of]
        observables += (energies[:, None] - trends[:, :1]) * trends[:, 1:]

        betas, each = samples.betas, jackknife(samples.counts, joined)
        free = _free_energies(samples, energies, counts[0])
        exponents = free[:, None] - np.outer(betas, energies)
        shares = softmax(exponents, axis=0)
        overlaps = (shares * counts[0]) @ shares.T
        return cls(
            energies,
            np.concatenate([[0], spread, spread[wide]]),
            bin_of,
            counts[0],
            -logsumexp(exponents, axis=0),
            counts / _resampled_denominators(shares, overlaps, counts, each),
            np.moveaxis(observables, -1, 0),
            np.array([overlaps[:gap, gap:].sum() for gap in range(1, len(betas))]),
            free,
        )

    def weights(self, beta: float) -> tuple[Array, Array]:
        """Return each row's Boltzmann distribution over the points, and its ln Z."""
        exponents = np.where(self.counts > 0, self.log_weights - beta * self.energies, -np.inf)
        weights = self.resampled * np.exp(exponents - exponents.max())
        totals = np.maximum(weights.sum(axis=1), thresholds.UNDERFLOW)
        return weights / totals[:, None], np.log(totals) + exponents.max()

    def mean_and_variance(self, weights: Array) -> tuple[Array, Array]:
        """Return the energy's mean and variance on each row of `weights`."""
        centre = weights[0] @ self.energies
        offsets = self.energies - centre
        shifts = weights @ offsets
        return centre + shifts, weights @ offsets**2 - shifts**2

    def sample_weights(self, weights: Array) -> Array:
        """Turn a distribution over the points into the weight of one sample in each bin."""
        return np.bincount(self.bins, weights) / np.maximum(np.bincount(self.bins, self.counts), 1)

    def cumulants(self, betas: Array) -> tuple[Array, Array]:
        """Return the sample's κ1 … κ4 as (4, betas), and its ln Z."""
        with np.errstate(divide="ignore"):
            exponents = np.log(self.counts) + self.log_weights - np.outer(betas, self.energies)
        weights = softmax(exponents, axis=1)
        means = weights @ self.energies
        offsets = self.energies - means[:, None]
        powers = np.column_stack([(weights * offsets**n).sum(axis=1) for n in range(5)])
        return energy_cumulants(powers, means), logsumexp(exponents, axis=1)


def _free_energies(samples: Samples, energies: Array, counts: Array) -> Array:
    """Find −ln Z of each rung as the minimum of a convex function, by damped Newton steps."""
    betas, each = samples.betas, samples.counts.sum()
    means = samples.centres + samples.means[:, 1]
    free = np.concatenate([[0], np.cumsum(np.diff(betas) * (means[1:] + means[:-1]) / 2)])
    costs = np.outer(betas, energies)
    for _ in range(thresholds.NEWTON_STEPS):
        shares = softmax(free[:, None] - costs, axis=0)
        expected = shares @ counts
        if np.abs(expected - each).max() < thresholds.COUNT_TOLERANCE * each:
            break
        hessian = (
            np.diag(expected + thresholds.COUNT_TOLERANCE * each) - (shares * counts) @ shares.T
        )
        step = np.linalg.solve(hessian, each - expected)
        step -= step.mean()
        step /= max(1.0, np.abs(step).max() / thresholds.LONGEST_STEP)
        # Written as a change from here, the function keeps its digits near the minimum.
        while (
            counts @ np.log1p(np.expm1(step) @ shares)
            > each * step.sum() + thresholds.ROUNDING * each
        ):
            step /= 2
        free += step
    return free


def _resampled_denominators(shares: Array, overlaps: Array, counts: Array, each: Array) -> Array:
    """Solve every resample at once, by Newton steps that reuse the sample's Hessian."""
    curvatures, modes = np.linalg.eigh(np.diag(overlaps.sum(axis=1)) - overlaps)
    known = curvatures > thresholds.LEAST_CURVATURE
    inverse = (modes[:, known] / curvatures[known]) @ modes[:, known].T
    shifts = np.zeros((len(counts), len(shares)))
    for _ in range(thresholds.RESAMPLE_STEPS):
        factors = np.exp(shifts)
        expected = factors * ((counts / (factors @ shares)) @ shares.T)
        shifts += np.clip(
            (each[:, None] - expected) @ inverse,
            -thresholds.LONGEST_SHIFT,
            thresholds.LONGEST_SHIFT,
        )
    shifts[0] = 0
    return np.exp(shifts) @ shares
