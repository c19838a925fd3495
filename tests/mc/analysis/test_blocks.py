"""Errors from blocks hold, and unsteady runs are noticed."""

import numpy as np
import pytest

from mc.analysis.blocks import decorrelate, drifts, jackknife, join, series_of, series_of_rows
from mc.doubts import Kind

COUNTS = np.ones((4, 48))


def noise(seed, memory=0.0):
    values = np.random.default_rng(seed).normal(size=COUNTS.shape)
    for block in range(1, COUNTS.shape[1]):
        values[:, block] = memory * values[:, block - 1] + (1 - memory**2) ** 0.5 * values[:, block]
    return values


@pytest.mark.parametrize("memory", [0.0, 0.3, 0.6])
def test_errors_are_right_for_correlated_blocks(memory):
    sums = [noise(seed, memory) for seed in range(400)]
    scores = [s.sum() / decorrelate(series_of(s, COUNTS), COUNTS).error for s in sums]
    assert np.std(scores) == pytest.approx(1, abs=0.1)


def test_a_slow_change_beneath_fast_noise_counts_in_the_error():
    lags = np.abs(np.subtract.outer(*[np.arange(COUNTS.shape[1])] * 2))
    exact = len(COUNTS) * np.sum(0.85**lags / 9 + (lags == 0))
    sums = [noise(seed, 0.85) / 3 + noise(1000 + seed) for seed in range(400)]
    variances = [decorrelate(series_of(s, COUNTS), COUNTS).error ** 2 for s in sums]
    assert np.sqrt(np.mean(variances) / exact) == pytest.approx(1, abs=0.1)


def test_the_jackknife_gives_a_plain_average_its_own_series():
    counts = COUNTS + np.arange(COUNTS.shape[1]) % 5
    sums = counts * noise(1)
    means = jackknife(sums, 3) / jackknife(counts, 3)
    expected = join(series_of(sums, counts), 3) / counts.sum()
    np.testing.assert_allclose(series_of_rows(means, join(counts, 3)), expected, atol=1e-15)


def test_a_run_that_stands_apart_is_noticed():
    sums = noise(1) + np.array([[5], [0], [0], [0]])
    assert decorrelate(series_of(sums, COUNTS), COUNTS).doubt.kind is Kind.RUNS_DISAGREE
    assert not decorrelate(series_of(noise(1), COUNTS), COUNTS).doubt


def test_a_slow_start_is_noticed():
    assert drifts(series_of(noise(1) + 4 * np.exp(-np.arange(48) / 4), COUNTS), COUNTS)
    assert not drifts(series_of(noise(1), COUNTS), COUNTS)
