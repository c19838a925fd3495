"""The susceptibility and the Binder ratio are reweighted to one temperature here.

Each is doubted if the runs disagree on it at equal energies, or stay correlated. The ratio is
Binder's, Z. Phys. B 43, 119 (1981).
"""

import math

import numpy as np

from mc.analysis.blocks import Array, decorrelate
from mc.analysis.ensemble import Ensemble
from mc.analysis.noisy import Noisy, no_value
from mc.doubts import Kind
from mc.kernel.run import POWER_PERIOD, POWERS
from mc.result import SampledPoint
from mc.thresholds import ROUNDING, UNDERFLOW
from spinmodel import resolution
from spinmodel.doubt import Doubt
from spinmodel.estimate import Estimate


class Fluctuations:
    """They come from the sums of powers of the magnetisation, which older samples lack."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        self._powers = np.moveaxis(ensemble.density.observables[-POWERS:], 0, -1).copy()
        counted = ensemble.samples.moments[:, :, 0, -POWERS]
        self._counted = float(counted.sum())
        self._measured = np.ix_(counted.any(axis=1), counted.any(axis=0))

    @property
    def notes(self) -> tuple[str, ...]:
        """Say what the fluctuations rest on, if the first steps were made without them."""
        steps, counts = POWER_PERIOD * self._counted, self._ensemble.samples.counts
        if not 0 < steps < counts.sum() - POWER_PERIOD * len(counts):
            return ()
        return (f"susceptibility and binder rest on the last {steps:.0f} steps of all runs",)

    def at(self, point: SampledPoint) -> tuple[Estimate, Estimate]:
        """Return the susceptibility and the ratio, each doubted along with the point's m or |m|."""
        if not self._counted:
            return no_value(Doubt(Kind.UNMEASURED)), no_value(Doubt(Kind.UNMEASURED))
        assert point.magnetisation and point.absolute_magnetisation
        samples, density = self._ensemble.samples, self._ensemble.density
        weights = density.weights(samples.unit / point.T)[0]
        sums = (weights[:, None] @ self._powers)[:, 0].T
        _, moment, square, order2, order4 = sums / np.maximum(sums[0], UNDERFLOW)
        series = density.sample_weights(weights[0]) @ samples.excess[..., -POWERS:]
        series /= max(sums[0, 0], UNDERFLOW)
        # An excitation that was never seen is taken to turn √N spins.
        sites, flip = samples.torus.sites, resolution.shape_range(samples.torus.model, 1)
        unseen = flip**2 * sites / self._counted

        # The square of the sample's mean is too large by that mean's own variance.
        rows = square - moment**2 + np.nan_to_num(self._ensemble.noisy(moment).error) ** 2
        change = series[..., 2] - 2 * moment[0] * series[..., 1]
        variance = self._noisy(rows, change, point.magnetisation)
        found = variance.widened(unseen + ROUNDING * square[0]) / (sites * point.T)
        susceptibility = found.estimate(resolution.fluctuation(found.value, flip**2 / 4 / point.T))
        if not order2[0] ** 2 > UNDERFLOW:
            return susceptibility, no_value(Doubt(Kind.NO_MOMENT))

        ratio = order4 / (3 * np.maximum(order2, math.sqrt(UNDERFLOW)) ** 2)
        change = (series[..., 4] / (3 * order2[0]) - 2 * ratio[0] * series[..., 3]) / order2[0]
        found = self._noisy(1 - ratio, change, point.absolute_magnetisation)
        found = found.widened(2 * ratio[0] * unseen / order2[0])
        return susceptibility, found.estimate(resolution.fluctuation(found.value, 1))

    def _noisy(self, rows: Array, change: Array, plain: Estimate) -> Noisy:
        """Each block would `change` the quantity by so much, if the energies were held fixed."""
        counts = self._ensemble.samples.counts[self._measured]
        doubt = Noisy.of(plain).doubt or decorrelate(change[self._measured], counts).doubt
        return self._ensemble.noisy(rows).doubted(doubt)
