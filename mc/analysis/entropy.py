"""The entropies are found here, by two thermodynamic integrations and by reweighting.

With E counted from the lowest level, and P that level's share at the β where the ladder is left,

    N·S = ln Z(β) + ln P           ln Z(β) = N ln q − ∫ E dβ = N ln q − ∫ c/T dT − β E(β)

holds at any β. The integrals use Hermite's fifth-order rule, which gets the integrand's first
two derivatives from the energy's cumulants. Their tail, above the hottest rung, is the same rule
from the exact cumulants at β = 0.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from mc.analysis.blocks import Array, average, jackknife
from mc.analysis.diagnostics import few_trips, no_overlap, not_mixed, not_stationary, too_warm
from mc.analysis.ensemble import Ensemble
from mc.analysis.noisy import Noisy
from mc.analysis.reweighting import DensityOfStates
from mc.analysis.samples import Samples, energy_cumulants
from mc.doubts import Kind, Remedy, all_of
from mc.kernel.run import GROUND
from mc.result import Entropies, Integrals
from mc.thresholds import EMPTY_COUNT, FALSE_ALARM, LEAST_GROUND_SHARE, TAIL_GUESSED
from spinmodel import resolution
from spinmodel.doubt import Doubt, worded
from spinmodel.estimate import Estimate
from spinmodel.series import cumulants


class Entropy:
    """This carries ln Z down from infinite temperature, on the sample and on each resample."""

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble, samples = ensemble, ensemble.samples
        self._betas = samples.betas[: samples.last_rung + 1]
        self._sums = jackknife(samples.moments[:, :, : len(self._betas)], ensemble.blocking.joined)
        means = self._sums / self._sums[..., :1]
        self._kappa = energy_cumulants(means, samples.centres[: len(self._betas)])
        self._tail, self._tail_errors = high_temperature_tail(samples, self._kappa[:, :, 0])
        self._free = samples.torus.sites * math.log(samples.torus.model.states)
        self._offset = self._free - self._tail[1] - ensemble.density.weights(self._betas[0])[1]
        """Reweighting gives ln Z up to this constant."""

    def at(self, temperature: float, doubt: Doubt | None) -> Estimate:
        """Estimate N·S = ln Z + βE per site, given the doubt of the energy at that temperature."""
        ensemble, samples = self._ensemble, self._ensemble.samples
        beta = samples.unit / temperature
        rung, (weights, ln_z) = samples.colder_rung(beta), ensemble.density.weights(beta)
        rows = self._offset + ln_z + beta * (weights @ ensemble.density.energies)
        found = self._per_site(rows, self._tail_errors[1], samples.torus.sites)
        frozen = bool(samples.means[rung, GROUND] > LEAST_GROUND_SHARE)
        found = found.widened(1 / samples.counts.sum() / samples.torus.sites).doubted(
            no_overlap(ensemble, rung)
            or found.doubt
            or doubt
            or not_mixed(ensemble, rung, for_entropy=frozen)
            or average(samples.energy_integral_sums(rung), samples.counts).doubt
        )
        return found.estimate(resolution.entropy(samples.torus.model, found.value))

    def allowed(self) -> Estimate:
        """Estimate the entropy of the allowed states, from the rung that is nearest to T = ∞."""
        ensemble, samples = self._ensemble, self._ensemble.samples
        rung, rest = samples.first_allowed, self._above_allowed()[0][0, 0] / samples.torus.sites
        settled = average(samples.moments[:, :, rung, 1], samples.counts)
        doubt = few_trips(ensemble, rung) or (
            None if ensemble.two_sided else not_mixed(ensemble, rung)
        )
        found = self.at(float(samples.temperatures[rung]), doubt or settled.doubt)
        return Estimate.of((found.value or 0.0) + rest, found.error, found.reason)

    def _above_allowed(self) -> tuple[Array, Array]:
        """Return `_integrals` and their errors, from β = 0 to the hottest rung that is reported.

        Among the allowed states that rung is so hot that its own variance holds all the way.
        """
        samples = self._ensemble.samples
        if not samples.torus.model.constraint:
            return self._tail, self._tail_errors
        beta, (mean, variance, *_) = (
            self._betas[rung := samples.first_allowed],
            self._kappa[..., rung],
        )
        return np.stack([beta**2 * variance / 2, beta * mean, beta * variance]), np.zeros(3)

    def residual(self) -> tuple[Entropies, Integrals]:
        """Estimate the ground states' entropy in three ways, and the integrals that check it."""
        ensemble, samples, density = self._ensemble, self._ensemble.samples, self._ensemble.density
        model, sites, betas = samples.torus.model, samples.torus.sites, self._betas
        cut_off = no_overlap(ensemble) or not_mixed(
            ensemble, len(samples.betas) - 1, for_entropy=True
        )
        doubt = all_of(too_warm(ensemble), cut_off, not_stationary(ensemble))

        def estimate(
            rows: Array, rule: float, tail: float, doubt: Doubt | None, *, energy: bool = False
        ) -> Estimate:
            """The errors of the `rule` between the rungs and of the `tail` may add up."""
            found = self._per_site(rows, tail, rows[0] if energy else sites, rule).doubted(doubt)
            coarse = ensemble.given_ladder and rule + tail > ensemble.noisy(rows).error
            widest = resolution.energy(model) if energy else resolution.entropy(model, found.value)
            return found.estimate(widest, Remedy.TEMPERATURES if coarse else Remedy.STEPS)

        over_t, energy, _ = self._tail + _integrals(betas, self._kappa)
        rules, tails = _quadrature_errors(betas, density), self._tail_errors
        coldest, left = self._sums[:, -1], self._kappa[0, :, -1]
        ground = np.log(np.maximum(coldest[:, GROUND], 1) / coldest[:, 0])
        counted = np.log(np.maximum(density.resampled[:, 0], EMPTY_COUNT)) + density.log_weights[0]
        entropies = [
            estimate(self._free - over_t - betas[-1] * left + ground, rules[0], tails[0], doubt),
            estimate(self._free - energy + ground, rules[1], tails[1], doubt),
            estimate(counted + self._offset, 0.0, tails[1], doubt),
        ]
        if _disagree(entropies):
            entropies = [each.doubted(worded(Doubt(Kind.ENTROPIES_DISAGREE))) for each in entropies]
        (above, above_errors), first = self._above_allowed(), samples.first_allowed
        heat = above[2] + _integrals(betas[first:], self._kappa[..., first:])[2]
        rule = _quadrature_errors(betas[first:], density)[2]
        released = (heat + left) * samples.unit
        errors = np.array([rule, above_errors[2]]) * samples.unit
        return (
            Entropies(heat_capacity=entropies[0], energy=entropies[1], reweighting=entropies[2]),
            Integrals(
                heat_capacity=estimate(released, errors[0], errors[1], doubt, energy=True),
                entropy_tail=estimate(above[0], 0.0, above_errors[0], None),
            ),
        )

    def _per_site(self, rows: Array, tail: float, scale: float, rule: float = 0.0) -> Noisy:
        """Estimate an integral per site, and doubt it if the guessed error of its tail matters."""
        found = self._ensemble.noisy(rows)
        if tail > max(found.error, TAIL_GUESSED * scale):
            found = found.doubted(Doubt(Kind.TOO_COLD))
        return found.widened(rule + tail) / self._ensemble.samples.torus.sites


def _disagree(entropies: list[Estimate]) -> bool:
    """Tell whether two trusted entropies differ by more than even independent ones would."""
    trusted, errors = [Noisy.of(each) for each in entropies if each.ok], -ndtri(FALSE_ALARM / 2)
    gaps = (one - other for one, other in combinations(trusted, 2))
    return any(abs(gap.value) > errors * gap.error for gap in gaps)


def _rule(betas: Array, f: Array, slope: Array, curvature: Array | None) -> Array:
    """Integrate f over β along the last axis, to third order if there is no `curvature`."""
    h = np.diff(betas)
    total = (f[..., 1:] + f[..., :-1]) @ (h / 2)
    if curvature is None:
        return total - np.diff(slope) @ (h**2 / 12)
    return (
        total
        - np.diff(slope) @ (h**2 / 10)
        + (curvature[..., 1:] + curvature[..., :-1]) @ (h**3 / 120)
    )


def _integrals(betas: Array, kappa: Array, *, fifth_order: bool = True) -> Array:
    """Return the torus's ∫ c/T dT, ∫ E dβ and ∫ c dT from the first to the last of `betas`."""
    k1, k2, k3, k4 = kappa
    integrands = [(betas * k2, k2 - betas * k3, betas * k4 - 2 * k3), (k1, -k2, k3), (k2, -k3, k4)]
    return np.stack(
        [_rule(betas, f, df, d2f if fifth_order else None) for f, df, d2f in integrands]
    )


def high_temperature_tail(samples: Samples, hottest: Array) -> tuple[Array, Array]:
    """Return `_integrals` and their errors, from β = 0 to the hottest rung's κ (4, rows)."""
    exact = [
        k * samples.torus.sites / samples.unit**n for n, k in enumerate(cumulants(samples.torus), 1)
    ]
    exact[0] -= samples.lowest
    ends = np.stack([hottest, hottest], axis=-1)  # the rung stands in where the series ends early
    ends[: len(exact), :, 0] = np.array(exact)[:, None]
    betas = np.array([0, samples.betas[0]])
    tail = _integrals(betas, ends)
    # The gain over the third-order rule is set by κ5 in one integral and by κ6 in another. Either
    # can vanish by accident, so each integral takes the largest gain of the three.
    dimensions = np.array([1, 1, 1 / betas[1]])
    gains = np.abs(tail - _integrals(betas, ends, fifth_order=False))[:, 0]
    return tail, np.max(gains / dimensions) * dimensions


def _quadrature_errors(betas: Array, density: DensityOfStates) -> Array:
    """Try the rule on the reweighted curves, which have the same shape and known integrals."""
    kappa, ln_z = density.cumulants(betas)
    entropy = ln_z + betas * kappa[0]
    known = np.array([curve[0] - curve[-1] for curve in (entropy, ln_z, kappa[0])])
    return np.abs(_integrals(betas, kappa) - known)
