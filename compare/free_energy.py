"""A torus's ln Z per site follows from its sampled energies: ln Z(β) = ln q − ∫ e dβ from 0."""

import math

import numpy as np
from numpy.typing import NDArray

from compare.evidence import Sampled
from mc.result import SampledPoint
from spinmodel.estimate import Estimate
from spinmodel.series import cumulants


def sampled_ln_z(size: Sampled, end: SampledPoint) -> tuple[Estimate, float]:
    """Integrate from the exact values at β = 0, over every hotter temperature, down to `end`.

    Hermite's cubic rule uses the slope de/dβ = −c T². Its error in a step h is h⁵ e⁗/720. The
    bound allows h⁴ e‴/12, an order more, which the step's change of e less its mean slope gives.
    Swaps correlate the temperatures, so their standard errors add up linearly. The error is the sum
    of both kinds, and the bound is returned beside it.
    """
    if size.torus.model.constraint:  # nothing is exact at β = 0, but the entropy has come that way
        return _from_entropy(end), 0.0
    hotter = sorted((p for p in size.mc.thermal if p.T > end.T), key=lambda point: -point.T)
    points = [*hotter, end]
    for point in points:
        if not point.energy.ok or None in (point.heat_capacity.value, point.heat_capacity.error):
            return Estimate.of(None, None, f"the energy at T = {point.T:.4g} is not trusted"), 0.0
    mean, variance, *_ = cumulants(size.torus)
    squares = np.array([[point.T**2] for point in points])
    energy, energy_error = np.vstack([(mean, 0), _numbers([p.energy for p in points])]).T
    heat = _numbers([point.heat_capacity for point in points])
    fall, fall_error = np.vstack([(variance, 0), heat * squares]).T
    steps = np.diff([0, *(1 / point.T for point in points)])

    before, after = np.append(0, steps), np.append(steps, 0)
    weights, slope_weights = (before + after) / 2, (before**2 - after**2) / 12
    value = math.log(size.torus.model.states) - float(weights @ energy + slope_weights @ fall)
    sigma = float(weights @ energy_error + np.abs(slope_weights) @ fall_error)
    bound = float(steps @ np.abs(np.diff(energy) + steps * (fall[1:] + fall[:-1]) / 2))
    return Estimate.of(value, sigma + bound), bound


def _from_entropy(point: SampledPoint) -> Estimate:
    if not (point.entropy and point.entropy.ok and point.energy.ok):
        return Estimate.of(None, None, f"the entropy at T = {point.T:.4g} is not trusted")
    (entropy, energy), errors = _numbers([point.entropy, point.energy]).T
    return Estimate.of(entropy - energy / point.T, errors[0] + errors[1] / point.T)


def _numbers(estimates: list[Estimate]) -> NDArray[np.float64]:
    return np.array([(estimate.value, estimate.error) for estimate in estimates], dtype=float)
