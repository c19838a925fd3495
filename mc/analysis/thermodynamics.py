"""The entropy, susceptibility and Binder ratio are reweighted to one temperature here.

Each is doubted if the runs disagree on it at equal energies, or stay correlated. The ratio is
Binder's, Z. Phys. B 43, 119 (1981).
"""

import math

import numpy as np

from mc.analysis.blocks import Blocking, decorrelate, jackknife, series_of
from mc.analysis.diagnostics import no_overlap, not_ground_states, not_mixed
from mc.analysis.ensemble import Ensemble
from mc.analysis.entropy import high_temperature_tail
from mc.analysis.samples import Array, energy_cumulants
from mc.kernel.run import GROUND, POWER_PERIOD, POWERS
from mc.result import SampledPoint
from mc.thresholds import (
    CANCELLATION,
    FEWEST_SHARED,
    FLUCTUATION_SHARE,
    LEAST_GROUND_SHARE,
    ROUNDING,
    TAIL_GUESSED,
    TINY,
    UNDERFLOW,
)
from spinmodel import resolution
from spinmodel.estimate import Estimate

UNMEASURED = "the stored samples were taken without this measurement; raise mc.steps"


class Thermodynamics:
    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, samples = ensemble, ensemble.samples
        self._samples, self._model = samples, samples.torus.model
        self._flip = resolution.shape_range(self._model, 1)

        sums = jackknife(samples.moments[:, :, 0], ensemble.blocking.joined)
        tail, errors = high_temperature_tail(
            samples, energy_cumulants(sums / sums[:, :1], samples.centres[0])
        )
        free_spins = samples.torus.sites * math.log(self._model.states)
        self._ln_z_offset = free_spins - tail[1] - ensemble.density.weights(samples.betas[0])[1]
        self._tail_error = errors[1] / samples.torus.sites

        self._powers = np.moveaxis(ensemble.density.observables[-POWERS:], 0, -1).copy()
        counted = samples.moments[:, :, 0, -POWERS]
        self._counted = float(counted.sum())
        self._runs, self._blocks = counted.any(axis=1), counted.any(axis=0)
        counts, powers = samples.histogram[..., :1], samples.histogram[..., -POWERS:]
        self._in_bins = np.maximum(counts.sum(axis=(0, 1)), 1)
        means = powers.sum(axis=(0, 1)) / np.maximum(powers[..., :1].sum(axis=(0, 1)), 1)
        excess = powers - powers[..., :1] * means
        excess[np.abs(excess) <= CANCELLATION * np.abs(powers)] = 0
        self._excess = excess[self._runs][:, self._blocks]

    @property
    def notes(self) -> tuple[str, ...]:
        """Say what the fluctuations rest on, if the first steps were made without them."""
        steps, counts = POWER_PERIOD * self._counted, self._samples.counts
        if not 0 < steps < counts.sum() - POWER_PERIOD * len(counts):
            return ()
        return (f"susceptibility and binder rest on the last {steps:.0f} steps of all runs",)

    def added_to(self, point: SampledPoint) -> SampledPoint:
        """Each new estimate is doubted along with the plain average that it goes with."""
        beta = self._samples.unit / point.T
        weights, ln_z = self._ensemble.density.weights(beta)
        susceptibility = binder = Estimate.of(None, None, UNMEASURED)
        if self._counted:
            susceptibility, binder = self._fluctuations(point, weights)
        entropy = self._entropy(beta, weights, ln_z, point.energy.reason)
        return point.model_copy(
            update={"entropy": entropy, "susceptibility": susceptibility, "binder": binder}
        )

    def ground_magnetisation(self) -> Estimate:
        ensemble, samples = self._ensemble, self._samples
        sites, rows = samples.torus.sites, ensemble.density.observables[0, :, 0]
        counts, sums = np.moveaxis(samples.histogram[:, :, samples.ground_bin, :2], -1, 0)
        total = max(counts.sum(), 1)
        excess = sums - counts * sums.sum() / total
        excess[np.abs(excess) <= CANCELLATION * np.abs(sums)] = 0
        blocking = decorrelate(excess / total, samples.counts)
        floor = self._flip / total + ROUNDING * abs(rows[0])
        error = math.hypot(ensemble.error(rows), floor)
        doubt = not_ground_states(ensemble) or blocking.doubt
        found = Estimate.of(float(rows[0]) / sites, error / sites, doubt)
        return found.within(resolution.magnetisation(self._model), "raise mc.steps")

    def _entropy(self, beta: float, weights: Array, ln_z: Array, doubt: str | None) -> Estimate:
        """N·S = ln Z + βE, with ln Z carried down from infinite temperature."""
        ensemble, samples = self._ensemble, self._samples
        sites, rung = samples.torus.sites, samples.colder_rung(beta)
        rows = (self._ln_z_offset + ln_z + beta * (weights @ ensemble.density.energies)) / sites
        gaps = np.diff(samples.betas[: rung + 1], prepend=0, append=samples.betas[rung])
        integral = samples.moments[:, :, : rung + 1, 1] @ ((gaps[1:] + gaps[:-1]) / 2)
        blocking = decorrelate(series_of(integral, samples.counts), samples.counts)
        noise = ensemble.error(rows)
        if np.any(ensemble.density.shared[:rung] < FEWEST_SHARED):
            doubt = no_overlap(ensemble)
        elif self._tail_error > max(noise, TAIL_GUESSED):
            doubt = "the hottest temperature is too cold; add hotter mc.temperatures"
        frozen = samples.means[rung, GROUND] > LEAST_GROUND_SHARE
        doubt = doubt or not_mixed(ensemble, rung, for_entropy=bool(frozen)) or blocking.doubt
        unseen = 1 / samples.counts.sum() / sites
        found = Estimate.of(float(rows[0]), math.hypot(noise, self._tail_error, unseen), doubt)
        return found.within(resolution.entropy(self._model, found.value), "raise mc.steps")

    def _fluctuations(self, point: SampledPoint, weights: Array) -> tuple[Estimate, Estimate]:
        density, sites = self._ensemble.density, self._samples.torus.sites
        assert point.magnetisation and point.absolute_magnetisation
        sums = (weights[:, None] @ self._powers)[:, 0].T
        _, moment, square, order2, order4 = sums / np.maximum(sums[0], TINY)
        by_sample = np.bincount(density.bins, weights[0], len(self._in_bins)) / self._in_bins[:, 0]
        series = by_sample @ self._excess / max(sums[0, 0], TINY)
        # An excitation that was never seen is taken to turn √N spins.
        unseen = self._flip**2 * sites / self._counted

        # The square of the sample's mean is too large by that mean's own variance.
        rows = square - moment**2 + np.nan_to_num(self._ensemble.error(moment)) ** 2
        blocking = self._blocking(series[..., 2] - 2 * moment[0] * series[..., 1])
        floor = unseen + ROUNDING * square[0]
        susceptibility = self._estimate(
            rows, blocking, floor, point.magnetisation, sites * point.T, sites * self._flip**2 / 4
        )
        if not order2[0] ** 2 > UNDERFLOW:
            return susceptibility, Estimate.of(None, None, "m is always zero here; raise mc.steps")
        ratio = order4 / (3 * np.maximum(order2, math.sqrt(UNDERFLOW)) ** 2)
        change = (series[..., 4] / (3 * order2[0]) - 2 * ratio[0] * series[..., 3]) / order2[0]
        floor = 2 * ratio[0] * unseen / order2[0]
        plain = point.absolute_magnetisation
        return susceptibility, self._estimate(1 - ratio, self._blocking(change), floor, plain, 1, 1)

    def _blocking(self, series: Array) -> Blocking:
        counts = self._samples.counts[self._runs][:, self._blocks]
        return decorrelate(series, counts)

    def _estimate(
        self,
        rows: Array,
        blocking: Blocking,
        floor: float,
        plain: Estimate,
        divisor: float,
        typical: float,
    ) -> Estimate:
        error = math.hypot(self._ensemble.error(rows), floor)
        found = Estimate.of(rows[0] / divisor, error / divisor, plain.reason or blocking.doubt)
        widest = FLUCTUATION_SHARE * max(abs(rows[0]), typical) / divisor
        return found.within(widest, "raise mc.steps")
