"""ln Z, its derivatives and the correlations of the infinite lattice at one temperature."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.measure import Wavevector
from spinmodel.structure import spin_components
from tn.doubts import Doubt, Kind
from tn.execution.budget import SECOND
from tn.execution.context import Context
from tn.network.cell import SINGLE
from tn.network.observables import Correlations
from tn.network.reduced import MAX_LABELS, Network
from tn.network.sparse import SparseTensor
from tn.network.spins import spin_size, symmetric_components, symmetric_moment
from tn.network.support import Support
from tn.network.tile_tensor import thermal_tensor, vertex_tensor
from tn.response.geometry import Geometry
from tn.response.scattering import Scattering
from tn.response.series import Responses
from tn.response.spins import Tiles
from tn.response.structure import Described, described
from tn.response.undivided import undivided_sweep
from tn.result import ThermalPoint
from tn.scaling.central_charge import central_charge
from tn.scaling.correlation_length import correlation_length
from tn.scaling.interval import Interval, Judged, estimate
from tn.sectors.dominant import Dominant, Goal, contract
from tn.thermal.bounds import line_doubt, ln_z_per_site, window_doubt
from tn.thermal.chains import hand_on, offer_guesses
from tn.thermal.derivatives import heat_capacity, magnetic_response
from tn.thermal.phases import phases
from tn.thermal.starts import ThermalStarts
from tn.thresholds import NEGLIGIBLE_WEIGHT

BUDGET = 5 * SECOND
"""The χ sweeps of all phases at one temperature share this, at the default χ."""

COARSEST_ACCURACY = 1e-8
"""This is finer than for an entropy, because averages err by its root."""


def thermal_point(
    starts: ThermalStarts,
    temperature: float,
    context: Context,
    wavevectors: Sequence[Wavevector] = (),
    with_map: bool = True,
) -> ThermalPoint:
    """Contract every phase found. Ordered ones are reached from the patterns of ground states."""
    (model, tile_set, ground_states, _), settings, work = starts, context.settings, context.work
    checkpoint = context.checkpoint
    if by_vertex := settings.construction == "vertex":
        weighted, ground_states = vertex_tensor(model, temperature), []
    else:
        weighted = thermal_tensor(model, tile_set, temperature)
    if max(weighted.horizontal, weighted.vertical) > MAX_LABELS:
        reason = f"the tensor's bond exceeds {MAX_LABELS}; try a smaller tn.cluster"
        return _unknown(temperature, reason, len(wavevectors))
    tensor = SparseTensor.of(weighted)
    excess = -np.log(np.maximum(tensor.weights, np.finfo(float).tiny))
    correlations = Correlations.of(model, weighted.sites, weighted.spins)
    unit, finest = correlations.unit, resolution.correlation(model)
    tiles, size = Tiles(weighted.sites, weighted.spins), spin_size(model)
    moment = tiles.cell_total(symmetric_moment(model)) / (size * model.cell_sites)
    pairs = np.vstack([correlations.shells, correlations.classes]) / unit
    observables = np.vstack([excess, moment, pairs])
    lightest = NEGLIGIBLE_WEIGHT if ground_states else 0.0
    support = Support(SINGLE, tensor.weights[None] > lightest).pruned(tensor)
    patterns = [] if by_vertex else starts.patterns(weighted.spins)
    found = []
    if support.allowed.any():
        found = phases(tensor, support, patterns, observables, settings.seed, work.afresh())
    if not found:
        remedy = 'tn.construction = "cluster"' if by_vertex else "a larger cluster"
        reason = f"the contraction broke down, its weights being too far apart; try {remedy}"
        return _unknown(temperature, reason, len(wavevectors))

    goal = Goal(settings.tolerance * model.cell_sites, COARSEST_ACCURACY, BUDGET)
    offer_guesses(checkpoint, found)
    contracted = contract(found, observables.__matmul__, goal, context)
    hand_on(checkpoint, contracted)
    dominant = Dominant.among(contracted)
    energy, magnetisation, *means = map(dominant.average, range(len(observables)))
    ln_z, per_site, scale = dominant.ln_z, 1 / model.cell_sites, weighted.ln_scale
    entropy = ln_z and energy and Interval(ln_z.value + energy.value, ln_z.error + energy.error)
    # Averages are no better than the boundaries that gave ln Z.
    free, doubt = ln_z_per_site(model, temperature, Judged(ln_z, dominant.doubt), entropy, scale)
    if ln_z and not doubt:
        every_tile = Network.of(tensor, support, work.afresh())
        if model.constraint:
            charge = central_charge(dominant.contractions[0].main, work)
            is_critical = charge and (charge.value or 0) > 1 / 2  # free lines have c = 1
            doubt = line_doubt(ln_z, None if is_critical else energy, every_tile, work.afresh())
        else:
            doubt = window_doubt(ln_z, every_tile, work.afresh())
    if doubt and by_vertex:
        doubt = Doubt(Kind.VERTEX_TENSOR, (doubt,))
    shells, classes = correlations.arranged([estimate(mean, doubt, finest, unit) for mean in means])
    if not moment.any():
        magnetisation = Interval(0.0, 0.0)
    patterns_of = {candidate.network: candidate.pattern for candidate in found}
    responses = []
    for number, each in enumerate(dominant.contractions):
        stored, pattern = context.section(f"undivided {number}"), patterns_of[each.main.network]
        whole = partial(undivided_sweep, each, pattern, goal, stored)
        responses.append(Responses(each.main, whole, work))
    effort, structure = settings.budget_factor, Described()
    susceptibility, spontaneous = magnetic_response(
        model, responses, tiles, temperature, doubt, effort
    )
    heat = heat_capacity(model, responses, excess, doubt, effort)
    if wavevectors:
        geometry = Geometry(model, model)
        spins = tiles.on_sites(symmetric_components(model, spin_components(model)))
        tied = [
            Scattering.of(r.of(spins), geometry, wavevectors, with_map, effort) for r in responses
        ]
        structure = described(tied, geometry, geometry.symmetries, doubt)
    finest_entropy = resolution.entropy(model, entropy.value * per_site if entropy else None)
    return ThermalPoint(
        T=temperature,
        ln_z=Judged(free, doubt).estimate,
        energy=estimate(energy, doubt, resolution.energy(model), temperature * per_site, -scale),
        heat_capacity=heat,
        correlations=shells,
        class_correlations=classes,
        correlation_length=correlation_length(dominant.contractions[0].main, work),
        entropy=estimate(entropy, doubt, finest_entropy, per_site),
        magnetisation=estimate(magnetisation, doubt, resolution.magnetisation(model), size),
        absolute_magnetisation=spontaneous,
        susceptibility=susceptibility,
        **structure._asdict(),
    )


def _unknown(temperature: float, reason: str, wavevectors: int) -> ThermalPoint:
    nothing = Estimate.of(None, None, reason)
    return ThermalPoint(
        T=temperature,
        ln_z=nothing,
        energy=nothing,
        heat_capacity=nothing,
        entropy=nothing,
        magnetisation=nothing,
        absolute_magnetisation=nothing,
        susceptibility=nothing,
        structure_factor=(nothing,) * wavevectors,
    )
