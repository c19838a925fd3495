"""The heat capacity's peak and the energy histogram's barrier are measured on one torus here.

At a first-order transition the histogram has two peaks, and the barrier between them grows with
the torus: Lee and Kosterlitz, Phys. Rev. Lett. 65, 137 (1990).
"""

from typing import NamedTuple

import numpy as np

from mc.analysis.blocks import Array
from mc.analysis.ensemble import Ensemble
from mc.analysis.noisy import Noisy
from mc.result import EnergyHistogram
from mc.thresholds import CURVE_POINTS, HISTOGRAM_SMOOTHING, TRACED_SPREADS, UNDERFLOW


class Peak(NamedTuple):
    temperature: Noisy
    height: Noisy
    inside: bool
    """This is false if the heat capacity is largest at an end of the ladder."""
    barrier: Noisy
    """This is ln of the histogram's two peaks over the dip between, or 0 if it has one peak."""
    latent_heat: Noisy
    """The two peaks are this far apart, per site."""


def heat_capacity(ensemble: Ensemble, temperature: float) -> Array:
    """Return c per site, on the sample and on each resample."""
    beta = ensemble.samples.unit / temperature
    variance = ensemble.density.mean_and_variance(ensemble.density.weights(beta)[0])[1]
    return variance * beta**2 / ensemble.samples.torus.sites


def heat_peak(ensemble: Ensemble) -> Peak:
    """Find the largest heat capacity along a short ladder."""
    hottest, *_, coldest = ensemble.samples.temperatures
    grid = np.linspace(coldest, hottest, CURVE_POINTS)
    curves = np.array([heat_capacity(ensemble, temperature) for temperature in grid])
    temperatures, top = _summits(grid, curves), int(curves[:, 0].argmax())
    return Peak(
        ensemble.noisy(temperatures),
        ensemble.noisy(curves.max(axis=0)),
        0 < top < CURVE_POINTS - 1,
        *_two_peaks(ensemble, temperatures[0]),
    )


def histogram(ensemble: Ensemble, temperature: float) -> EnergyHistogram:
    samples = ensemble.samples
    energies, curves = _traced(ensemble, temperature)
    per_site = (energies + samples.finite_lowest) * samples.unit / samples.torus.sites
    width = HISTOGRAM_SMOOTHING * np.ptp(per_site) / (2 * TRACED_SPREADS)
    density = np.exp(curves[:, 0]) / (width * np.sqrt(2 * np.pi))
    return EnergyHistogram(
        T=temperature, low=per_site[0], high=per_site[-1], density=tuple(density)
    )


def _traced(ensemble: Ensemble, temperature: float) -> tuple[Array, Array]:
    """Return an even grid of energies, and ln of the smoothed histogram as (energy, resample)."""
    energies = ensemble.density.energies
    weights = ensemble.density.weights(ensemble.samples.unit / temperature)[0]
    mean = weights[0] @ energies
    spread = max(float(np.sqrt(weights[0] @ (energies - mean) ** 2)), 1.0)
    grid = mean + spread * np.linspace(-TRACED_SPREADS, TRACED_SPREADS, CURVE_POINTS)
    kernel = np.exp(-(((grid[:, None] - energies) / (spread * HISTOGRAM_SMOOTHING)) ** 2) / 2)
    return grid, np.log(kernel @ weights.T + UNDERFLOW)


def _two_peaks(ensemble: Ensemble, temperature: float) -> tuple[Noisy, Noisy]:
    samples, middle = ensemble.samples, CURVE_POINTS // 2
    grid, curves = _traced(ensemble, temperature)
    low, high = curves[:middle, 0].argmax(), middle + curves[middle:, 0].argmax()
    dip = low + curves[low : high + 1, 0].argmin()
    if dip in (low, high):
        return Noisy(0, 0), Noisy(0, 0)
    apart = _summits(grid[dip:], curves[dip:]) - _summits(grid[: dip + 1], curves[: dip + 1])
    return (
        ensemble.noisy((curves[low] + curves[high]) / 2 - curves[dip]),
        ensemble.noisy(apart * samples.unit / samples.torus.sites),
    )


def _summits(grid: Array, curves: Array) -> Array:
    """Place each column's maximum, by a parabola through three points of an even grid."""
    if len(grid) < 3:
        return grid[curves.argmax(axis=0)]
    tops, columns = curves.argmax(axis=0).clip(1, len(grid) - 2), np.arange(curves.shape[1])
    left, top, right = (curves[tops + step, columns] for step in (-1, 0, 1))
    shift = (right - left) / np.maximum(
        2 * (2 * top - left - right), np.abs(right - left) + UNDERFLOW
    )
    return np.asarray(grid[tops] + shift * (grid[1] - grid[0]))
