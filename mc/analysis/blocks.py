"""Errors from blocks of steps: how long a block must be, and whether the runs agree.

A *series* is an array (runs, blocks) of each block's sum of a quantity, less its share of the
total. To first order, every estimate's error is the error of such a sum.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from mc.analysis.samples import Array

FEWEST_BLOCKS = 16
"""With fewer, an error is itself uncertain by more than a fifth."""
UNCORRELATED = 1.5
"""Standard deviations of the correlation between neighbouring blocks that pass for none."""
MOST_CORRELATION = 0.6
"""Between the longest blocks. Beyond it the slowest change takes about as long as a run."""
RUNS_DIFFER = 1e-6
"""The chance of so large a scatter between sound runs. A result holds hundreds of such tests."""
DRIFT = 3.5
"""Errors by which the start of the runs may differ from the rest."""
RESAMPLES = 400


class Blocking(NamedTuple):
    joined: int
    """How many stored blocks make a decorrelated one."""
    blocks: int
    error: float
    """Of the series' sum."""
    widening: float
    """What a plain bootstrap over those blocks leaves out: their few degrees of freedom, and the
    correlation that remains. It is part of `error`."""
    doubt: str | None


def series_of(sums: Array, counts: Array) -> Array:
    return sums - counts * (sums.sum() / counts.sum())


def join(blocks: Array, joined: int) -> Array:
    """Add up neighbours along the second axis, into blocks of nearly equal length."""
    length = blocks.shape[1]
    return np.add.reduceat(blocks, np.arange(length // joined) * length // (length // joined), 1)


def decorrelate(series: Array, counts: Array, memory: float = 0.0) -> Blocking:
    """Join blocks until neighbours are uncorrelated, or until few are left.

    Fast noise can mask a slow change, so blocks are also made as long as a known `memory`.
    """
    if series.size < 4:
        return Blocking(1, series.size, math.nan, math.nan, "too few samples; raise mc.steps")
    runs, length = series.shape
    joined = max(1, min(math.ceil(memory / counts.max()), length // 4))
    while joined > 1 and runs * (length // joined) < 2 * FEWEST_BLOCKS:
        joined -= 1
    while (correlation := _correlation(join(series, joined))) > UNCORRELATED / math.sqrt(
        runs * (length // joined)
    ):
        longer = length // (2 * joined)
        if longer < 4 or runs * longer < FEWEST_BLOCKS:
            break
        joined *= 2
    blocks = join(series, joined)
    size = blocks.size
    widening = math.sqrt((1 + 2 * max(correlation, 0)) * size / (size - 3))
    doubt = None
    if size < FEWEST_BLOCKS:
        doubt = "too few samples; raise mc.steps"
    elif _chance_of_scatter(blocks, join(counts, joined)) < RUNS_DIFFER:
        doubt = "the runs disagree; raise mc.thermalization and mc.steps"
    elif correlation > MOST_CORRELATION:
        doubt = "the samples stay correlated over much of a run; raise mc.steps"
    return Blocking(joined, size, widening * math.sqrt(np.sum(blocks**2)), widening, doubt)


def drifts(series: Array, counts: Array) -> bool:
    """Whether the first eighth or quarter of the runs stands out from the rest."""
    for first in (series.shape[1] // 8, series.shape[1] // 4):
        later = counts[:, first:]
        error = decorrelate(series_of(series[:, first:], later), later).error
        part = counts[:, :first].sum() / counts.sum()
        if first and abs(series[:, :first].sum()) > DRIFT * error * math.sqrt(part):
            return True
    return False


def resample(shape: tuple[int, ...], joined: int) -> Array:
    """(1 + RESAMPLES, runs × blocks): how often each block is drawn. Row 0 is the sample itself."""
    runs, length = shape
    lengths = np.tile(join(np.ones((1, length), int), joined)[0], runs)
    draws = np.random.RandomState(0).randint(len(lengths), size=(RESAMPLES, len(lengths)))
    times = np.array([np.bincount(row, minlength=len(lengths)) for row in draws])
    return np.repeat(np.vstack([np.ones(len(lengths)), times]), lengths, axis=1)


def _correlation(blocks: Array) -> float:
    power = np.mean(blocks**2)
    if not power or blocks.shape[1] < 2:
        return 0.0
    return float(np.mean(blocks[:, 1:] * blocks[:, :-1]) / power)


def _chance_of_scatter(blocks: Array, counts: Array) -> float:
    """Fisher's test of the scatter between runs against the scatter within them."""
    runs, length = blocks.shape
    between = float(np.sum(blocks.sum(axis=1) ** 2 / counts.sum(axis=1)))
    if runs < 2 or length < 2 or not between:
        return 1.0
    within = max(float(np.sum(blocks**2 / counts)) - between, 1e-12 * between)
    freedom = runs - 1, runs * (length - 1)
    return float(fdtrc(*freedom, between / freedom[0] / (within / freedom[1])))
