"""ln Z, its derivatives and the correlations of a three-dimensional lattice at one temperature.

The energy is found twice: as a mean between the boundaries, and as the slope of ln Z, for which the
boundaries follow β. Exact boundaries give the same, so the difference shows how wrong these are.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spinmodel import resolution
from spinmodel.measure import Wavevector
from spinmodel.structure import spin_components
from tn.doubts import Doubt, Kind
from tn.execution.context import Context
from tn.network.observables import Correlations
from tn.network.spins import symmetric_components, symmetric_moment
from tn.network.tile_tensor import thermal_tensor, vertex_tensor
from tn.peps.network import Observables
from tn.peps.sweep import Reading, Sweep, sweep
from tn.response.spins import Tiles
from tn.result import ThermalPoint
from tn.scaling.interval import Interval, Judged, estimate
from tn.thermal.bounds import ln_z_per_site
from tn.thermal.starts import ThermalStarts
from tn.thresholds import BETA_STEP, ENERGY_MISMATCH, PLANE_TOLERANCE, SAFETY, STEEPEST_PEPS

POWERS = (1.0, 1 - BETA_STEP, 1 + BETA_STEP)


def point_in_space(
    starts: ThermalStarts,
    temperature: float,
    context: Context,
    wavevectors: Sequence[Wavevector] = (),
    with_map: bool = True,
) -> ThermalPoint:
    """Do what `thermal_point` does in the plane."""
    model, tile_set, per_site = starts.model, starts.tiles, 1 / starts.model.cell_sites
    if context.settings.construction == "vertex":
        weighted = vertex_tensor(model, temperature)
    else:
        weighted = thermal_tensor(model, tile_set, temperature)
    tiles = Tiles(weighted.sites, weighted.spins)
    correlations = Correlations.of(model, weighted.sites, weighted.spins)
    excess = -np.log(np.maximum(weighted.weights, np.finfo(float).tiny))
    moment = tiles.cell_total(symmetric_moment(model)) * per_site
    scalars = np.vstack([excess, moment, correlations.shells, correlations.classes])
    components = symmetric_components(model, spin_components(model))
    spin = np.array([tiles.cell_total(component) * per_site for component in components])
    found = sweep(model, tile_set, weighted, Observables(scalars, spin), POWERS, context)

    ln_z, doubt, scale = found.ln_z, found.doubt, weighted.ln_scale
    energy, heat = _slopes(found)
    entropy = ln_z and energy and Interval(ln_z.value + energy.value, ln_z.error + energy.error)
    if energy:
        last = found.readings[-1]
        mismatch = abs(energy.value - last.averages[0, 0]) * per_site
        if mismatch > ENERGY_MISMATCH or last.shift > STEEPEST_PEPS * BETA_STEP:
            doubt = doubt or Doubt(Kind.NEAR_CRITICAL)
    free, doubt = ln_z_per_site(model, temperature, Judged(ln_z, doubt), entropy, scale)
    _, mean, *pairs, size = (
        found.average(k, np.ptp(row)) for k, row in enumerate([*scalars, spin])
    )
    finest = resolution.correlation(model)
    shells, classes = correlations.arranged([estimate(pair, doubt, finest) for pair in pairs])
    finest_entropy = resolution.entropy(model, entropy.value * per_site if entropy else None)
    finest_heat = resolution.heat_capacity(heat.value * per_site if heat else None)
    absent = partial(Doubt, Kind.ONLY_IN_THE_PLANE)
    return ThermalPoint(
        T=temperature,
        ln_z=Judged(free, doubt).estimate,
        energy=estimate(energy, doubt, resolution.energy(model), temperature * per_site, -scale),
        heat_capacity=estimate(heat, doubt, finest_heat, per_site),
        correlations=shells,
        class_correlations=classes,
        entropy=estimate(entropy, doubt, finest_entropy, per_site),
        magnetisation=estimate(mean, doubt, resolution.magnetisation(model)),
        absolute_magnetisation=estimate(size, doubt, resolution.magnetisation(model)),
        susceptibility=Judged(None, absent(("the susceptibility",))).estimate,
        structure_factor=(Judged(None, absent(("S(q)",))).estimate,) * len(wavevectors),
    )


def _slopes(found: Sweep) -> tuple[Interval | None, Interval | None]:
    """Return βe above the floor and the heat capacity, per cell, each covering its other value."""

    def curvature(reading: Reading) -> float:
        return float(reading.ln_z @ (-2, 1, 1)) / BETA_STEP**2

    mean, heat = found.average(0), found.limit(curvature, alone=True)
    if not (mean and heat):
        return None, None
    last = found.readings[-1]
    slope, other_heat = np.array([last.ln_z, last.averages[:, 0]]) @ (0, 1, -1) / (2 * BETA_STEP)
    noise = (last.drift + PLANE_TOLERANCE) / BETA_STEP
    heat_error = heat.error + SAFETY * (abs(other_heat - heat.value) + noise / BETA_STEP)
    return Interval(slope, noise).covering(mean), Interval(heat.value, heat_error)
