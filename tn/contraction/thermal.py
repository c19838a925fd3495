"""ln Z, energy, heat capacity and correlations of the infinite lattice at one temperature."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spinmodel.estimate import Estimate
from spinmodel.model import Model
from tn.contraction.boundary import measure
from tn.contraction.cell import Site, UnitCell
from tn.contraction.checks import against_own_cylinders
from tn.contraction.climb import Climb, Contraction
from tn.contraction.cylinder import SORTING_COST, cylinders
from tn.contraction.effort import SECOND, Effort
from tn.contraction.extrapolation import ROUNDING, Bound, limit, usable
from tn.contraction.journal import Journal
from tn.contraction.ladder import Rung
from tn.contraction.linalg import Array, Breakdown
from tn.contraction.network import Network
from tn.contraction.patterns import among, periodic_tiling
from tn.contraction.phases import phases
from tn.contraction.race import Verdict, contenders, estimate, largest, race, spanning
from tn.contraction.sectors import MAX_LABELS
from tn.contraction.shells import shell_correlations
from tn.contraction.support import Support
from tn.result import ThermalPoint
from tn.settings import TnSettings
from tn.tensor import thermal_tensor, vertex_tensor
from tn.tiles.tileset import TileSet

CLIMBING_BUDGET = 5 * SECOND
"""For each temperature at the default chi; see `TnSettings.patience`."""

COARSEST_ACCURACY = 1e-8
"""Finer than for an entropy, because averages err by its root."""

NEGLIGIBLE_WEIGHT = 1e-30
"""Beside certified tiles, which have weight 1 and can cover the plane by themselves."""

BETA_STEP = 0.01
"""Relative. The second difference of ln Z then errs by about 1e-5, and by 1e-7 from rounding."""

CYLINDER_BUDGET = 0.1 * SECOND
FEWEST_CYLINDERS = 5
"""Narrower ones say too little about the plane to doubt a contraction."""


def thermal_point(
    model: Model,
    tile_set: TileSet,
    ground_states: Sequence[Support],
    temperature: float,
    settings: TnSettings,
    journal: Journal,
    effort: Effort,
) -> ThermalPoint:
    """`ground_states` are patterns of certified tiles, from which ordered phases are reached."""
    if settings.construction == "vertex":
        tensor, ground_states = vertex_tensor(model, temperature), []
    else:
        tensor = thermal_tensor(model, tile_set, temperature)
    if max(tensor.horizontal, tensor.vertical) > MAX_LABELS:
        reason = f"the tensor's bond exceeds {MAX_LABELS}; try a smaller tn.cluster"
        return _unknown(temperature, reason)
    site, floor = Site.of(tensor), -tensor.ln_scale * temperature
    excess = -np.log(np.maximum(tensor.weights, np.finfo(float).tiny))
    observables = np.vstack([excess, shell_correlations(model, tensor.sites, tensor.spins)])
    lightest = NEGLIGIBLE_WEIGHT if ground_states else 0.0
    support = Support((1, 1, 0), tensor.weights[None] > lightest).pruned(site)
    patterns = [among(tensor.spins, tile_set, pattern) for pattern in ground_states]
    if not patterns and settings.construction == "cluster":
        patterns = [periodic_tiling(tile_set, tensor.spins)]
    found = []
    if support.allowed.any():
        found = phases(site, support, patterns, observables, settings.seed, effort.afresh())
    if not found:
        return _unknown(temperature, _no_weight(settings))

    contractions = [
        Contraction.of(
            phase.network,
            phase.core,
            lambda probabilities: observables @ probabilities,
            settings,
            journal.section(str(k)),
            effort,
            COARSEST_ACCURACY,
        )
        for k, phase in enumerate(found)
    ]
    tolerance, budget = settings.tolerance * model.cell_sites, CLIMBING_BUDGET * settings.patience
    race(contractions, tolerance, budget, lambda _: None)
    leading = contenders(
        [
            Verdict(contraction, phase.sighting.ln_z, *contraction.ln_z())
            for phase, contraction in zip(found, contractions, strict=True)
        ]
    )
    ln_z, doubt = largest(leading)
    if ln_z and not doubt:
        doubt = _against_exact(ln_z, site, support, effort.afresh())
    if doubt and settings.construction == "vertex":
        doubt += '; under frustration, use tn.construction = "cluster"'
    leading = [verdict for verdict in leading if verdict.ln_z] or leading
    energy, *correlations = (
        spanning([verdict.contraction.average(index) for verdict in leading])
        for index in range(len(observables))
    )
    heat = spanning([_heat_capacity(v.contraction.main, excess, effort) for v in leading])
    per_site = 1 / model.cell_sites
    return ThermalPoint(
        T=temperature,
        ln_z=estimate(ln_z, doubt, per_site, tensor.ln_scale),
        energy=estimate(energy, doubt, temperature * per_site, floor / temperature),
        heat_capacity=estimate(heat, doubt, per_site),
        correlations=tuple(estimate(correlation, doubt) for correlation in correlations),
        correlation_length=leading[0].contraction.correlation_length,
    )


def _unknown(temperature: float, reason: str) -> ThermalPoint:
    nothing = Estimate.of(None, None, reason)
    return ThermalPoint(T=temperature, ln_z=nothing, energy=nothing, heat_capacity=nothing)


def _no_weight(settings: TnSettings) -> str:
    remedy = (
        'tn.construction = "cluster"' if settings.construction == "vertex" else "a larger cluster"
    )
    return f"the contraction broke down, its weights being too far apart; try {remedy}"


def _against_exact(ln_z: Bound, site: Site, support: Support, effort: Effort) -> str | None:
    whole = Network.of(site, support, effort).cell.sites[0]
    if max(whole.shape) ** FEWEST_CYLINDERS > CYLINDER_BUDGET / SORTING_COST:
        return None
    widths = {b.width: b.entropy for b, *_ in cylinders(whole, 1, CYLINDER_BUDGET, effort)}
    return against_own_cylinders(ln_z, widths, power=1) if len(widths) >= FEWEST_CYLINDERS else None


def _heat_capacity(climb: Climb, excess: Array, effort: Effort) -> Bound | None:
    """β² times the second derivative of ln Z per tile, followed through the last rungs."""
    rungs = usable(climb.rungs)
    halves = [k for k, rung in enumerate(rungs) if 2 * rung.chi <= rungs[-1].chi]
    rungs = rungs[min(halves[-1], len(rungs) - 3) :] if halves else []
    try:
        slopes = [_curvature(climb, rung, excess, effort) for rung in rungs]
    except Breakdown:
        return None
    values = [slope.value for slope in slopes]
    bound = limit(rungs, values, ROUNDING / BETA_STEP**2, least=3)
    return Bound(bound.value, bound.error + slopes[-1].error) if bound else None


def _curvature(climb: Climb, rung: Rung, excess: Array, effort: Effort) -> Bound:
    """From ln Z on either side. The slope of the energy gives it too, with twice the error of
    discretisation and other errors of convergence, so their difference measures both."""
    network, start = climb.ladder.network, climb.ladder.restored(rung.chi)
    area, ln_z, energies, unsettled = network.tiles_per_site, [], [], 2 * rung.unsettled
    for step in (-BETA_STEP, BETA_STEP):
        sites = (
            replace(site, weights=site.weights * np.exp(-step * excess[site.tiles].sum(axis=1)))
            for site in network.cell.sites
        )
        cell = UnitCell(tuple(sites), network.cell.right, network.cell.down)
        accuracy = float(np.clip(rung.unsettled, 1e-14, COARSEST_ACCURACY)) * area
        environment, left = start.converged(cell, rung.chi, accuracy, effort)
        measured = measure(cell, environment.boundaries, effort)
        unsettled += left / area
        ln_z.append(measured.ln_z / area)
        energies.append(excess @ network.tile_probabilities(measured.probabilities).mean(axis=0))
    from_ln_z = (ln_z[0] - 2 * rung.ln_z + ln_z[1]) / BETA_STEP**2
    from_energy = float(energies[0] - energies[1]) / (2 * BETA_STEP)
    return Bound(from_ln_z, 2 * abs(from_energy - from_ln_z) + unsettled / BETA_STEP**2)
