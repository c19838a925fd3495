"""The error bars are made here, from blocks of steps that are long enough to be independent.

Blocking follows Flyvbjerg and Petersen, J. Chem. Phys. 91, 461 (1989). A *series* is an array
(runs, blocks) of each block's sum of a quantity, less its share of the total. To first order,
every estimate's error is the error of such a sum. A plain average has its series at once, and any
other estimate gets it from a jackknife, so that each error follows its own correlations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from mc import thresholds
from mc.analysis.noisy import Noisy
from mc.doubts import Kind
from spinmodel.doubt import Doubt

Array = NDArray[np.float64]


class Blocking(NamedTuple):
    joined: int
    """This many stored blocks make a decorrelated one."""
    blocks: int
    error: float
    """This is the standard error of the series' sum."""
    doubt: Doubt | None


def series_of(sums: Array, counts: Array) -> Array:
    return sums - counts * (sums.sum() / counts.sum())


def without_rounding(differences: Array, sums: Array | float) -> Array:
    """Put zero for those differences that are only the rounding of the sums they come from."""
    return np.where(np.abs(differences) > thresholds.CANCELLATION * np.abs(sums), differences, 0)


def average(sums: Array, counts: Array) -> Noisy:
    """Find the mean of a quantity and its error, from its sums over (runs, blocks)."""
    blocking, count = decorrelate(series_of(sums, counts), counts), float(counts.sum())
    return Noisy(float(sums.sum()), blocking.error, blocking.doubt) / count


def join(blocks: Array, joined: int) -> Array:
    """Add up neighbours along the second axis, into blocks of nearly equal length."""
    length = blocks.shape[1]
    return np.add.reduceat(blocks, np.arange(length // joined) * length // (length // joined), 1)


def decorrelate(series: Array, counts: Array, memory: float = 0.0) -> Blocking:
    """Join blocks until neighbours are uncorrelated, or until few are left.

    Fast noise can mask a slow change, so blocks are also made as long as a known `memory`.
    """
    if series.size < thresholds.FEWEST_BLOCKS_A_RUN:
        return Blocking(1, series.size, math.nan, Doubt(Kind.FEW_SAMPLES))
    runs, length = series.shape
    joined = max(1, min(math.ceil(memory / counts.max()), length // thresholds.FEWEST_BLOCKS_A_RUN))
    while joined > 1 and runs * (length // joined) < 2 * thresholds.FEWEST_BLOCKS:
        joined -= 1
    while (correlation := _correlation(join(series, joined))) > thresholds.UNCORRELATED / math.sqrt(
        runs * (length // joined)
    ):
        longer = length // (2 * joined)
        if longer < thresholds.FEWEST_BLOCKS_A_RUN or runs * longer < thresholds.FEWEST_BLOCKS:
            break
        joined *= 2
    blocks = join(series, joined)
    size = blocks.size
    doubt = None
    if size < thresholds.FEWEST_BLOCKS:
        doubt = Doubt(Kind.FEW_SAMPLES)
    elif _chance_of_scatter(blocks, join(counts, joined)) < thresholds.FALSE_ALARM:
        doubt = Doubt(Kind.RUNS_DISAGREE)
    elif correlation > thresholds.MOST_CORRELATION:
        doubt = Doubt(Kind.CORRELATED)
    return Blocking(joined, size, math.sqrt(_variance(blocks)), doubt)


def drifts(series: Array, counts: Array) -> bool:
    """Tell whether the start of the runs stands out from the rest."""
    for first in (int(series.shape[1] * share) for share in thresholds.DRIFT_SHARES):
        later = counts[:, first:]
        error = decorrelate(series_of(series[:, first:], later), later).error
        part = counts[:, :first].sum() / counts.sum()
        if first and abs(series[:, :first].sum()) > thresholds.DRIFT * error * math.sqrt(part):
            return True
    return False


def jackknife(sums: Array, joined: int) -> Array:
    """Add up `sums` (runs, blocks, ...) in row 0, and without one joined block in each other row.

    A lone block is not left out, since nothing would remain.
    """
    blocks = join(sums, joined).reshape(-1, *sums.shape[2:])
    total = blocks.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - blocks * (len(blocks) > 1)])


def series_of_rows(rows: Array, counts: Array) -> Array:
    """Turn an estimate's values on the rows of a `jackknife` into its series."""
    changes = (rows[0] - rows[1:]).reshape(counts.shape)
    return series_of(changes * (1 - counts / counts.sum()), counts)


def _variance(blocks: Array) -> float:
    """Return the variance of the blocks' sum, from their covariances at every lag that matters.

    A slow change beneath fast noise correlates neighbours too weakly to have them joined, but it
    does so over many lags. These count while they are positive, and none for more than the one
    before, after Geyer, Statistical Science 7, 473 (1992).
    """
    length = blocks.shape[1]
    covariances, partners = [float(np.sum(blocks**2))], 1.0
    for lag in range(1, length):
        if (covariance := float(np.sum(blocks[:, lag:] * blocks[:, :-lag]))) <= 0:
            break
        covariances.append(min(covariance, covariances[-1]))
        partners += 2 * (1 - lag / length)
    # Taking out the mean costs one block for each partner, and Student's t has the variance of two
    # blocks fewer.
    return (
        (2 * sum(covariances) - covariances[0]) * blocks.size / max(blocks.size - partners - 2, 1)
    )


def _correlation(blocks: Array) -> float:
    power = np.mean(blocks**2)
    if not power or blocks.shape[1] < 2:
        return 0.0
    return float(np.mean(blocks[:, 1:] * blocks[:, :-1]) / power)


def _chance_of_scatter(blocks: Array, counts: Array) -> float:
    """Apply Fisher's test to the scatter between runs against the scatter within them."""
    runs, length = blocks.shape
    between = float(np.sum(blocks.sum(axis=1) ** 2 / counts.sum(axis=1)))
    if runs < 2 or length < 2 or not between:
        return 1.0
    within = max(float(np.sum(blocks**2 / counts)) - between, thresholds.ROUNDING * between)
    freedom = runs - 1, runs * (length - 1)
    return float(fdtrc(*freedom, between / freedom[0] / (within / freedom[1])))
