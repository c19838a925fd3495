"""All averages at one temperature are estimated here.

An average that rests on a few rare excitations has no trustworthy error, and one that met none
has no error at all. Such a rung is reweighted from the whole ladder, whose warmer rungs have
seen those excitations often.
"""

import math
from collections.abc import Sequence, Sized

import numpy as np

from mc import thresholds
from mc.analysis.blocks import Array, average, decorrelate, without_rounding
from mc.analysis.diagnostics import (
    no_overlap,
    not_covered,
    not_ground_states,
    not_mixed,
    not_stationary,
)
from mc.analysis.ensemble import Ensemble
from mc.analysis.entropy import Entropy
from mc.analysis.fluctuations import Fluctuations
from mc.analysis.noisy import Noisy
from mc.analysis.samples import energy_cumulants
from mc.doubts import Kind
from mc.kernel.run import FIRST_OBSERVABLE, OBSERVABLES, POWERS
from mc.result import SampledPoint
from spinmodel import resolution
from spinmodel.correlations import by_class, split_classes
from spinmodel.doubt import Doubt
from spinmodel.estimate import Estimate


class Thermal:
    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, self._samples = ensemble, ensemble.samples
        self.entropy, self.fluctuations = Entropy(ensemble), Fluctuations(ensemble)

    def at(self, temperature: float) -> SampledPoint:
        """Reweight the samples to any temperature."""
        return self._completed(self._reweighted(temperature))

    def on_rung(self, rung: int) -> SampledPoint:
        """Average a rung's own samples, or reweight if they hold too few excitations."""
        point = own = self._direct(rung)
        if not self._has_many_events(rung):
            pooled = self._reweighted(own.T)
            if pooled.energy.ok or self._events(rung) < thresholds.FEWEST_EVENTS:
                point = pooled
        rates = self._ensemble.swap_rates
        swap_rate = float(rates[rung - 1]) if rung and rates is not None else None
        more = {"autocorrelation_time": own.autocorrelation_time, "swap_rate": swap_rate}
        return self._completed(point).model_copy(update=more)

    def ground_magnetisation(self) -> Estimate:
        """Average the magnetisation over the states of the lowest energy."""
        ensemble, torus = self._ensemble, self._samples.torus
        lowest_only = np.eye(1, len(ensemble.density.energies))[0]
        found = ensemble.noisy(ensemble.density.observables[0, :, 0])
        count = max(self._samples.histogram[:, :, self._samples.ground_bin, 0].sum(), 1)
        unseen = resolution.shape_range(torus.model, 1) / count
        found = found.widened(unseen + thresholds.ROUNDING * abs(found.value)) / torus.sites
        doubt = not_ground_states(ensemble) or self._doubts_at_equal_energies(lowest_only)[0]
        return found.doubted(doubt).estimate(resolution.magnetisation(torus.model))

    def _completed(self, point: SampledPoint) -> SampledPoint:
        susceptibility, binder = self.fluctuations.at(point)
        entropy = self.entropy.at(point.T, Noisy.of(point.energy).doubt)
        return point.model_copy(
            update={"entropy": entropy, "susceptibility": susceptibility, "binder": binder}
        )

    def _events(self, rung: int) -> float:
        """Count the samples that carry the variance of a rung's energy."""
        betas = self._samples.betas[rung : rung + 1]
        _, second, _, fourth = self._ensemble.density.cumulants(betas)[0][:, 0]
        share = second**2 / max(fourth + 2 * second**2, second**2, thresholds.UNDERFLOW)
        return float(self._samples.counts.sum() * share)

    def _has_many_events(self, rung: int) -> bool:
        """Tell whether a rung's averages are normal, and so gain nothing from its neighbours."""
        many = min(
            thresholds.MANY_EVENTS, self._samples.counts.sum() * thresholds.MANY_EVENTS_SHARE
        )
        return self._events(rung) >= many

    def _direct(self, rung: int) -> SampledPoint:
        samples = self._samples
        sums, means, counts = samples.moments[:, :, rung], samples.means[rung], samples.counts
        columns = [sums[..., 1], sums[..., 2] - 2 * means[1] * sums[..., 1]]
        columns += list(np.moveaxis(sums[..., FIRST_OBSERVABLE:-POWERS], -1, 0))
        energy, square, *observables = (average(column, counts) for column in columns)
        variance = float(energy_cumulants(means, samples.centres[rung])[1])
        independent = variance / energy.error**2 if variance and energy.error else 0.0

        doubt = not_mixed(self._ensemble, rung) or energy.doubt or square.doubt
        if not doubt and independent < thresholds.FEWEST_EVENTS:
            doubt = Doubt(Kind.FEW_INDEPENDENT, (independent,))
        # The square of the sample's mean is too large by that mean's own variance.
        unbiased = Noisy(variance + np.nan_to_num(energy.error) ** 2, square.error)
        totals = [energy.shifted(samples.centres[rung]), unbiased, *observables]
        temperature = float(samples.temperatures[rung])
        point = self._point(temperature, [total.doubted(doubt) for total in totals], rungs=1)
        time = float(counts.sum() / (2 * independent)) if independent > 0 else None
        return point.model_copy(update={"autocorrelation_time": time})

    def _reweighted(self, temperature: float) -> SampledPoint:
        ensemble, samples, density = self._ensemble, self._samples, self._ensemble.density
        beta = samples.unit / temperature
        weights = density.weights(beta)[0]
        observables = (density.observables[:-POWERS] * weights).sum(axis=-1)
        doubts = self._doubts_at_equal_energies(weights[0])
        totals = [ensemble.noisy(rows) for rows in density.mean_and_variance(weights)]
        totals += map(Noisy.doubted, map(ensemble.noisy, observables), doubts)

        colder = samples.colder_rung(beta)
        doubt = not_mixed(ensemble, colder) or not_covered(ensemble, beta, weights[0])
        doubt = doubt or self._unsettled([max(colder - 1, 0), colder])
        vouched = not no_overlap(ensemble) and samples.betas[0] < beta / thresholds.VOUCHING_RANGE
        totals = [total.doubted(doubt) for total in totals]
        return self._point(temperature, totals, rungs=len(samples.betas), vouched=vouched)

    def _unsettled(self, near: Sequence[int]) -> Doubt | None:
        """Doubt a reweighted average if the rungs on either side of it are not in equilibrium."""
        doubt = not_stationary(self._ensemble)  # which may be the fault of rungs far from here
        if doubt and not all(self._direct(rung).energy.ok for rung in near):
            return doubt
        # Runs may differ one way on some rungs and the other way on others, which the entropy's
        # integral hides. Rare excitations also make runs differ, and are no reason for doubt.
        for rung in near:
            doubt = average(self._samples.moments[:, :, rung, 1], self._samples.counts).doubt
            if doubt and self._has_many_events(rung):
                return doubt
        return None

    def _doubts_at_equal_energies(self, weights: Array) -> list[Doubt | None]:
        """Judge each observable's changes within one energy, which the entropy's blocks miss."""
        samples, shares = self._samples, self._ensemble.density.sample_weights(weights)
        sums, excess = (
            shares @ each[..., 1:-POWERS] for each in (samples.histogram, samples.excess)
        )
        series = np.moveaxis(without_rounding(excess, sums), -1, 0)
        return [decorrelate(each, samples.counts).doubt for each in series]

    def _point(
        self, temperature: float, totals: Sequence[Noisy], *, rungs: int, vouched: bool = False
    ) -> SampledPoint:
        """Turn the torus's energy over the lowest, its variance and the observables into estimates.

        Each error is widened for one excitation that so many `rungs` have all missed. It changes an
        observable as one flipped spin does, and costs as much as one that is just too rare to be
        seen, or only T if warmer rungs have `vouched` for the dearer levels.
        """
        samples, torus, model = self._samples, self._samples.torus, self._samples.torus.model
        count, unit = samples.counts.sum(), samples.unit / torus.sites
        cost = 1.0 if vouched else math.log(count * torus.sites + 1)
        # Where it is so hot that any flip is cheap, no excitation is rare.
        cell = sum(2 * abs(term.coupling) * len(term.sites) for term in model.finite.cell_terms)
        cost = min(cost, float(cell) / temperature)

        def estimate(found: Noisy, unseen: float, widest: float, slack: float = 0.0) -> Estimate:
            floor = (
                unseen / (rungs * count * torus.sites)
                + thresholds.ROUNDING * abs(found.value)
                + slack
            )
            return found.widened(floor).estimate(widest)

        def of_spins(spins: int, total: Noisy, terms: int) -> Estimate:
            widest = (
                resolution.magnetisation(model) if spins == 1 else resolution.correlation(model)
            )
            return estimate(total / terms, resolution.shape_range(model, spins), widest)

        def of_bonds(totals: Sequence[Noisy], groups: Sequence[Sized]) -> tuple[Estimate, ...]:
            pairs = zip(totals, groups, strict=False)
            return tuple(of_spins(2, total, torus.cells * len(bonds)) for total, bonds in pairs)

        energy, variance, *observables = totals
        energy, slack = energy.shifted(samples.finite_lowest) * unit, samples.couplings.slack * unit
        violations = thresholds.ROUNDING if model.constraint else 0.0  # the penalty is finite
        slack += violations * resolution.energy_size(model)
        heat = variance * ((samples.unit / temperature) ** 2 / torus.sites)
        by_shell = of_bonds(observables[2:], model.correlation_shells)
        classes, split = split_classes(model), observables[OBSERVABLES:]
        if len(split) != len(classes):  # these runs were begun without them
            split = []
        return SampledPoint(
            T=temperature,
            energy=estimate(energy, cost * temperature, resolution.energy(model), slack),
            heat_capacity=estimate(heat, cost**2, resolution.heat_capacity(heat.value), violations),
            magnetisation=of_spins(1, observables[0], torus.sites),
            absolute_magnetisation=of_spins(1, observables[1], torus.sites),
            correlations=by_shell,
            class_correlations=by_class(model, by_shell, of_bonds(split, classes)),
        )
