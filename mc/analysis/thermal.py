"""The energy, heat capacity, magnetisation and correlations are estimated at one temperature.

An average that rests on a few rare excitations has no trustworthy error, and one that met none
has no error at all. Such a rung is reweighted from the whole ladder, whose warmer rungs have
seen those excitations often.
"""

import math

import numpy as np

from mc.analysis.blocks import Blocking, decorrelate, series_of
from mc.analysis.diagnostics import no_overlap, not_covered, not_mixed, not_stationary
from mc.analysis.ensemble import Ensemble
from mc.analysis.samples import Array, Samples, energy_cumulants
from mc.kernel.run import FIRST_OBSERVABLE, OBSERVABLES, POWERS
from mc.result import SampledPoint
from mc.thresholds import (
    CANCELLATION,
    FEWEST_EVENTS,
    MANY_EVENTS,
    MANY_EVENTS_SHARE,
    ROUNDING,
    TINY,
    VOUCHING_RANGE,
)
from spinmodel import resolution
from spinmodel.correlations import by_class, split_classes
from spinmodel.estimate import Estimate


def on_rung(ensemble: Ensemble, rung: int) -> SampledPoint:
    """Average a rung's own samples, or reweight if they hold too few excitations."""
    samples = ensemble.samples
    temperature = float(samples.temperatures[rung])
    point = _direct(ensemble, rung)
    if not _has_many_events(ensemble, rung):
        pooled = reweighted_point(ensemble, temperature)
        if pooled.energy.ok or _events(ensemble, rung) < FEWEST_EVENTS:
            point = pooled.model_copy(update={"autocorrelation_time": point.autocorrelation_time})
    rates = ensemble.swap_rates
    swap_rate = float(rates[rung - 1]) if rung and rates is not None else None
    return point.model_copy(update={"swap_rate": swap_rate})


def _events(ensemble: Ensemble, rung: int) -> float:
    """Count the samples that carry the variance of a rung's energy."""
    samples = ensemble.samples
    _, second, _, fourth = ensemble.density.cumulants(samples.betas[rung : rung + 1])[0][:, 0]
    return float(samples.counts.sum() * second**2 / max(fourth + 2 * second**2, second**2, TINY))


def _has_many_events(ensemble: Ensemble, rung: int) -> bool:
    """A normal distribution has half an event a sample, and nothing to gain from its neighbours."""
    many = min(MANY_EVENTS, ensemble.samples.counts.sum() * MANY_EVENTS_SHARE)
    return _events(ensemble, rung) >= many


def _unsettled_rung(ensemble: Ensemble, rung: int) -> str | None:
    """Runs may differ one way on some rungs and the other way on others, which the entropy's
    integral hides. Rare excitations also make runs differ, and are no reason for doubt."""
    sums, counts = ensemble.samples.moments[:, :, rung, 1], ensemble.samples.counts
    doubt = decorrelate(series_of(sums, counts), counts).doubt
    return doubt if doubt and _has_many_events(ensemble, rung) else None


def _direct(ensemble: Ensemble, rung: int) -> SampledPoint:
    samples = ensemble.samples
    sums, means, counts = samples.moments[:, :, rung], samples.means[rung], samples.counts
    energy, variance, _, _ = energy_cumulants(means, samples.centres[rung])
    columns = [sums[..., 1], sums[..., 2] - 2 * means[1] * sums[..., 1]]
    columns += list(np.moveaxis(sums[..., FIRST_OBSERVABLE:-POWERS], -1, 0))
    blockings = [decorrelate(series_of(column, counts), counts) for column in columns]
    errors = np.array([blocking.error for blocking in blockings]) / counts.sum()
    independent = variance / errors[0] ** 2 if variance and errors[0] else 0.0

    doubt = not_mixed(ensemble, rung) or blockings[0].doubt or blockings[1].doubt
    if not doubt and independent < FEWEST_EVENTS:
        doubt = f"only {independent:.0f} independent samples; raise mc.steps"
    # The square of the sample's mean is too large by that mean's own variance.
    values = np.array(
        [energy, variance + np.nan_to_num(errors[0]) ** 2, *means[FIRST_OBSERVABLE:-POWERS]]
    )
    doubts = [doubt or blocking.doubt for blocking in blockings]
    temperature, unseen = float(samples.temperatures[rung]), _unseen(ensemble, 1.0)
    point = _point(samples, temperature, values, errors, doubts, unseen)
    time = counts.sum() / (2 * independent) if independent > 0 else None
    return point.model_copy(update={"autocorrelation_time": time and float(time)})


def reweighted_point(ensemble: Ensemble, temperature: float) -> SampledPoint:
    """Estimate the averages at any temperature from the density of states."""
    samples, density = ensemble.samples, ensemble.density
    beta = samples.unit / temperature
    weights, _ = density.weights(beta)
    centre = weights[0] @ density.energies
    offsets = density.energies - centre
    shifts = weights @ offsets
    rows = [centre + shifts, weights @ offsets**2 - shifts**2]
    rows += list((density.observables[:-POWERS] * weights).sum(axis=-1))
    values, errors = np.array(rows)[:, 0], np.array([ensemble.error(row) for row in rows])

    colder = samples.colder_rung(beta)
    doubt = not_mixed(ensemble, colder) or not_covered(ensemble, beta, weights[0], offsets)
    near = max(colder - 1, 0), colder
    if not doubt and not_stationary(ensemble):  # which may be the fault of rungs far from here
        settled = all(_direct(ensemble, rung).energy.ok for rung in near)
        doubt = None if settled else not_stationary(ensemble)
    doubt = doubt or _unsettled_rung(ensemble, near[0]) or _unsettled_rung(ensemble, near[1])
    unseen = _unseen(ensemble, 1 / len(samples.betas))
    if no_overlap(ensemble) is None and samples.betas[0] < beta / VOUCHING_RANGE:
        unseen = (unseen[0], 1.0)  # the warmer rungs vouch for every level that costs more than T
    blockings = _observable_blockings(ensemble, weights[0])
    doubts = [doubt, doubt, *(doubt or blocking.doubt for blocking in blockings)]
    return _point(samples, temperature, values, errors, doubts, unseen)


def _observable_blockings(ensemble: Ensemble, weights: Array) -> list[Blocking]:
    """An observable can change slowly within one energy, where the entropy's blocks are blind."""
    samples = ensemble.samples
    histogram = samples.histogram[..., :-POWERS]
    pooled = histogram.sum(axis=(0, 1))
    counts = np.maximum(pooled[:, :1], 1)
    by_sample = np.bincount(ensemble.density.bins, weights, len(pooled)) / counts[:, 0]
    sums = by_sample @ histogram[..., 1:]
    expected = histogram[..., 0] @ (by_sample[:, None] * pooled[:, 1:] / counts)
    # An observable that the energy fixes leaves nothing but rounding.
    excess = np.where(np.abs(sums - expected) > CANCELLATION * np.abs(sums), sums - expected, 0)
    return [decorrelate(series, samples.counts) for series in np.moveaxis(excess, -1, 0)]


def _unseen(ensemble: Ensemble, of_a_rung: float) -> tuple[float, float]:
    """Return the chance, and the cost over T, of the worst excitation that may have been missed."""
    count = ensemble.samples.counts.sum()
    return of_a_rung / count, math.log(count * ensemble.samples.torus.sites + 1)


def _point(
    samples: Samples,
    temperature: float,
    values: Array,
    errors: Array,
    doubts: list[str | None],
    unseen: tuple[float, float],
) -> SampledPoint:
    """Make estimates per site from totals: the energy over the lowest, its variance, the rest."""
    torus, unit = samples.torus, samples.unit
    model, first_class = torus.model, 2 + OBSERVABLES
    shells, classes = model.correlation_shells, split_classes(model)
    if len(values) != first_class + len(classes):  # these runs were begun without them
        classes = []
    bonds = [torus.cells * len(each) for each in (*shells, *classes)]
    terms = [torus.sites, torus.sites, *bonds]
    rows = [*range(4 + len(shells)), *range(first_class, first_class + len(classes))]
    values, errors, doubts = values[rows], errors[rows], [doubts[row] for row in rows]
    scales = np.array([unit / torus.sites, (unit / temperature) ** 2 / torus.sites])
    scales = np.concatenate([scales, 1 / np.array(terms)])
    values = (values + np.eye(len(values))[0] * samples.lowest) * scales
    chance, cost = unseen
    # Where it is so hot that any flip is cheap, no excitation is rare.
    cell = sum(2 * abs(term.coupling) * len(term.sites) for term in model.cell_terms)
    cost = min(cost, float(cell) / temperature)
    # An excitation that was never seen is taken to change an observable as one flipped spin does.
    flips = [resolution.shape_range(model, spins) for spins in (1, 1, *[2] * len(bonds))]
    floors = chance * np.array([cost * temperature, cost**2, *flips]) / torus.sites
    floors += ROUNDING * np.abs(values)
    floors[0] += samples.couplings.slack * scales[0]
    errors = np.hypot(errors * scales, floors)
    widest = [resolution.energy(model), resolution.heat_capacity(values[1])]
    widest += [resolution.magnetisation(model)] * 2 + [resolution.correlation(model)] * len(bonds)
    energy, heat, moment, order, *correlations = (
        estimate.within(limit, "raise mc.steps")
        for estimate, limit in zip(map(Estimate.of, values, errors, doubts), widest, strict=True)
    )
    by_shell, split = tuple(correlations[: len(shells)]), correlations[len(shells) :]
    return SampledPoint(
        T=temperature,
        energy=energy,
        heat_capacity=heat,
        magnetisation=moment,
        absolute_magnetisation=order,
        correlations=by_shell,
        class_correlations=by_class(model, by_shell, split),
    )
