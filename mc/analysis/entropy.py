"""The residual entropy is found by two thermodynamic integrations, and by reweighting.

With E counted from the lowest level, and P that level's share at the β where the ladder is left,

    N·S = ln Z(β) + ln P           ln Z(β) = N ln q − ∫ E dβ = N ln q − ∫ c/T dT − β E(β)

holds at any β. The integrals use Hermite's fifth-order rule, which gets the integrand's first
two derivatives from the energy's cumulants. Their tail, above the hottest rung, is the same rule
from the exact cumulants at β = 0.
"""

import math
from typing import NamedTuple

import numpy as np

from mc.analysis.blocks import jackknife
from mc.analysis.reweighting import DensityOfStates
from mc.analysis.samples import Array, Samples, energy_cumulants
from mc.kernel.run import GROUND
from mc.thresholds import EMPTY_COUNT, LEAST_GROUND_SHARE, SETTLED
from spinmodel.series import cumulants


class Integral(NamedTuple):
    """An integral is given per site, with the errors that its rule of integration makes."""

    values: Array
    """The first value is the sample's, and the others are the resamples'."""
    quadrature: float
    """The error between the rungs is measured, on curves whose integrals are known."""
    tail: float
    """The error above the hottest rung can only be estimated."""


class Integrated(NamedTuple):
    by_heat_capacity: Integral
    by_energy: Integral
    by_reweighting: Integral
    heat_capacity: Integral
    tail: Integral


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
    """Return `_integrals` from β = 0 to the hottest rung's cumulants (4, rows), and their
    errors."""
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


def last_rung(samples: Samples) -> int:
    """Find the rung at which the integrals end; colder ones would add only noise."""
    unsettled = np.flatnonzero(samples.means[:, GROUND] < SETTLED)
    return min(unsettled[-1] + 1 if len(unsettled) else 0, len(samples.betas) - 1)


def entropy_series(samples: Samples) -> Array:
    """Return what each (run, block) adds to N·S, to first order and up to a constant."""
    last = last_rung(samples)
    gaps = np.diff(samples.betas[: last + 1], prepend=0, append=samples.betas[last])
    ground = samples.moments[:, :, last, GROUND] / max(
        samples.means[last, GROUND], LEAST_GROUND_SHARE
    )
    return ground - samples.moments[:, :, : last + 1, 1] @ ((gaps[1:] + gaps[:-1]) / 2)


def integrate(samples: Samples, density: DensityOfStates, joined: int) -> Integrated:
    sites, used = samples.torus.sites, last_rung(samples) + 1
    betas = samples.betas[:used]
    sums = jackknife(samples.moments[:, :, :used], joined)
    means = sums / sums[..., :1]
    kappa = energy_cumulants(means, samples.centres[:used])
    tail, tail_errors = high_temperature_tail(samples, kappa[:, :, 0])
    over_t, energy, heat = tail + _integrals(betas, kappa)
    errors = np.column_stack([_quadrature_errors(betas, density), tail_errors]) / sites

    infinite, left = sites * math.log(samples.torus.model.states), kappa[0, :, -1]
    ground = np.log(np.maximum(means[:, -1, GROUND], 1 / sums[:, -1, 0]))
    reweighted = np.log(np.maximum(density.resampled[:, 0], EMPTY_COUNT)) + density.log_weights[0]
    reweighted += infinite - tail[1] - density.weights(betas[0])[1]
    return Integrated(
        Integral((infinite - over_t - betas[-1] * left + ground) / sites, *errors[0]),
        Integral((infinite - energy + ground) / sites, *errors[1]),
        Integral(reweighted / sites, 0.0, errors[1, 1]),
        Integral((heat + left) * samples.unit / sites, *errors[2] * samples.unit),
        Integral(tail[0] / sites, 0.0, errors[0, 1]),
    )


def _quadrature_errors(betas: Array, density: DensityOfStates) -> Array:
    """Try the rule on the reweighted curves, which have the same shape and known integrals."""
    kappa, ln_z = density.cumulants(betas)
    entropy = ln_z + betas * kappa[0]
    known = np.array([curve[0] - curve[-1] for curve in (entropy, ln_z, kappa[0])])
    return np.abs(_integrals(betas, kappa) - known)
