"""The accumulators of all runs on one torus are lined up here, block by block."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mc.allowed import Level, first_allowed
from mc.analysis.blocks import Array, without_rounding
from mc.couplings import Couplings
from mc.kernel.run import COUNT, GROUND, LOWEST, POWERS
from mc.tempering.ladder import Ladder
from mc.tempering.sampling import Sampling
from mc.tempering.spacing import first_settled
from mc.thresholds import CANCELLATION, LEAST_GROUND_SHARE
from spinmodel.torus import Torus


@dataclass(frozen=True)
class Samples:
    """Only physical rungs are kept, hottest first. Energies are totals in units, from the
    lowest."""

    torus: Torus
    couplings: Couplings
    ladder: Ladder
    lowest: int
    moments: Array
    """`Run.moments` is stacked into (runs, blocks, rungs, columns)."""
    histogram: Array
    """`Run.histogram` is stacked into (runs, blocks, bins, columns), without the empty bins."""
    bin_energies: Array
    """A bin's row has the mean and spread of its energies, leaving out the lowest level."""
    bin_trends: Array
    """A bin's row has the mean of all its energies, and each observable's slope against them."""
    ground_bin: int

    @classmethod
    def of(cls, torus: Torus, sampling: Sampling) -> Self:
        couplings, ladder, runs = Couplings.of(torus), sampling.ladder, sampling.runs
        lowest = min(int(run.counters[LOWEST]) for run in runs)
        moments = np.stack([_whole_blocks(run.moments, run.moments) for run in runs])
        moments = moments[:, :, : ladder.physical]
        moments[[run.counters[LOWEST] > lowest + couplings.slack for run in runs], ..., GROUND] = 0
        bins = np.flatnonzero(sum(run.histogram[..., 0].sum(axis=0) for run in runs))
        histogram = np.stack([_whole_blocks(run.histogram[:, bins], run.moments) for run in runs])

        edges = ladder.edges[bins] - lowest
        pooled = histogram.sum(axis=(0, 1))
        within = np.sum([run.bin_moments[bins] for run in runs], axis=0)
        trends = _trends(edges, pooled / pooled[:, :1], within / pooled[:, :1], couplings.slack)
        sums = np.column_stack([pooled[:, 0], within[:, :2]])
        ground_bin = max(0, int(np.searchsorted(edges, couplings.slack, side="right")) - 1)
        sums[ground_bin] -= moments[..., GROUND].sum() * (-edges[ground_bin]) ** np.arange(3)
        _, mean, square = sums.T / np.maximum(sums[:, 0], 1)
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        spread[spread <= couplings.slack] = 0
        # Whatever shares the lowest level's bin lies above it, however the sums were rounded.
        mean = np.maximum(edges + mean, couplings.slack + 1)
        energies = np.column_stack([mean, np.minimum(spread, mean - 1)])
        return cls(
            torus, couplings, ladder, lowest, moments, histogram, energies, trends, ground_bin
        )

    @property
    def unit(self) -> float:
        return float(self.couplings.unit)

    @property
    def temperatures(self) -> Array:
        return self.ladder.temperatures[: self.ladder.physical]

    @property
    def betas(self) -> Array:
        return self.unit / self.temperatures

    @property
    def centres(self) -> Array:
        return self.ladder.centres[: self.ladder.physical] - self.lowest

    @property
    def counts(self) -> Array:
        """Count the samples of one rung in each (run, block)."""
        return self.moments[:, :, 0, COUNT]

    @cached_property
    def means(self) -> Array:
        """Average the moments over runs and blocks, into (rungs, columns)."""
        return self.moments.sum(axis=(0, 1)) / self.counts.sum()

    @cached_property
    def excess(self) -> Array:
        """Subtract from the `histogram` what each block would hold at its bins' overall means."""
        parts = []
        for sums in np.split(self.histogram, [-POWERS], axis=-1):  # each begins with its count
            pooled = sums.sum(axis=(0, 1))
            expected = sums[..., :1] * (pooled / np.maximum(pooled[:, :1], 1))
            parts.append(without_rounding(sums - expected, sums))
        return np.concatenate(parts, axis=-1)

    @property
    def last_rung(self) -> int:
        """Find the rung at which the integrals end; colder ones would add only noise."""
        settled = max(first_settled(self.means[:, GROUND]), self.first_allowed)
        return min(settled, len(self.betas) - 1)

    @property
    def first_allowed(self) -> int:
        """This is the hottest rung that is reported."""
        return first_allowed(self.torus.model, self.temperatures)

    @property
    def level(self) -> Level:
        """This is the lowest energy per site."""
        return Level.on(self.torus, self.lowest * self.couplings.unit)

    @property
    def finite_lowest(self) -> float:
        """This is `lowest` without the penalty of a constraint."""
        constraint, unit = self.torus.model.constraint, self.couplings.unit
        return float(constraint.split(self.lowest * unit)[1] / unit) if constraint else self.lowest

    def energy_integral_sums(self, rung: int) -> Array:
        """Return what each (run, block) adds to ∫ E dβ as far as `rung`, up to a constant."""
        gaps = np.diff(self.betas[: rung + 1], prepend=0, append=self.betas[rung])
        return self.moments[:, :, : rung + 1, 1] @ ((gaps[1:] + gaps[:-1]) / 2)

    def entropy_sums(self) -> Array:
        """Return what each (run, block) adds to N·S, to first order and up to a constant."""
        last = self.last_rung
        share = max(self.means[last, GROUND], LEAST_GROUND_SHARE)
        return self.moments[:, :, last, GROUND] / share - self.energy_integral_sums(last)

    def colder_rung(self, beta: float) -> int:
        """Find the first rung that is no warmer than `beta`, or else the last."""
        found = np.searchsorted(self.betas, beta * (1 - CANCELLATION))
        return min(int(found), len(self.betas) - 1)

    def without_first(self, blocks: int) -> Self:
        return replace(self, moments=self.moments[:, blocks:], histogram=self.histogram[:, blocks:])

    def without_share(self, share: float) -> Self:
        return self.without_first(int(self.counts.shape[1] * share))


def _trends(edges: Array, pooled: Array, within: Array, slack: int) -> Array:
    mean = within[:, :1]
    variance = within[:, 1:2] - mean**2
    one_level = variance <= CANCELLATION * within[:, 1:2] + slack**2
    slopes = (within[:, 2:] - mean * pooled[:, 1:]) / np.where(one_level, np.inf, variance)
    return np.column_stack([edges[:, None] + mean, slopes])


def _whole_blocks(sums: Array, moments: Array) -> Array:
    """Keep the blocks in use, adding a last one that is under half full to the one before."""
    counts = moments[:, 0, COUNT]
    blocks = sums[: np.count_nonzero(counts)].copy()
    if 2 * counts[len(blocks) - 1] < counts[0]:
        blocks[-2] += blocks[-1]
        return blocks[:-1]
    return blocks


def energy_cumulants(means: Array, centres: Array) -> Array:
    """Turn the means (..., columns) of the energy's powers into its cumulants κ1 … κ4, (4, ...)."""
    a, b, c, d = np.moveaxis(means[..., 1:5], -1, 0)
    second = np.maximum(b - a**2, 0)
    fourth = d - 4 * a * c + 6 * a**2 * b - 3 * a**4 - 3 * second**2
    return np.stack([centres + a, second, c - 3 * a * b + 2 * a**3, fourth])
