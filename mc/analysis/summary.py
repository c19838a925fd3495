"""Everything that `mc.json` says of one torus is put together here."""

import math
from itertools import combinations

import numpy as np
from threadpoolctl import threadpool_limits

from mc.analysis.diagnostics import no_overlap, not_mixed, not_stationary, too_warm
from mc.analysis.ensemble import Ensemble
from mc.analysis.entropy import Integral, integrate
from mc.analysis.thermal import on_rung
from mc.analysis.thermodynamics import Thermodynamics
from mc.kernel.run import GROUND, LOWEST
from mc.result import Diagnostics, Entropies, Integrals, SizeResult
from mc.settings import McSettings
from mc.tempering.sampling import Sampling
from mc.thresholds import METHODS_DIFFER, TAIL_GUESSED
from mc.updates.choice import choose_updates
from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian


def summarise(model: Hamiltonian, settings: McSettings, sampling: Sampling) -> SizeResult:
    choice = choose_updates(model, settings)
    with threadpool_limits(1):  # the number of threads changes the last bits of a sum
        ensemble = Ensemble.of(model, settings, sampling)
        entropies, integrals = _integrals(ensemble)
        more = Thermodynamics(ensemble)
        thermal = [more.added_to(on_rung(ensemble, n)) for n in range(sampling.ladder.physical)]
        magnetisation = more.ground_magnetisation()
    samples, updates, notes = ensemble.samples, choice.updates, choice.notes + more.notes
    if "detour" in updates and not sampling.ladder.has_coupling_ladder:
        updates = tuple(name for name in updates if name != "detour")
        reason = "it would not end in the states of the coldest temperature"
        if ensemble.two_sided:
            reason = "on a large torus it fills hidden families too slowly to be of use"
        notes += (f"detour is left out: {reason}",)
    return SizeResult(
        size=sampling.size,
        sites=samples.torus.sites,
        lowest_energy=_per_site(ensemble, samples.lowest),
        entropy=entropies,
        integrals=integrals,
        thermal=tuple(reversed(thermal)),
        updates=updates,
        notes=notes,
        blocks=ensemble.blocking.blocks,
        diagnostics=_diagnostics(ensemble, sampling),
        magnetisation=magnetisation,
    )


def _integrals(ensemble: Ensemble) -> tuple[Entropies, Integrals]:
    samples = ensemble.samples
    found = integrate(samples, ensemble.density, ensemble.blocking.joined)
    coldest = len(samples.betas) - 1
    cut_off = no_overlap(ensemble) or not_mixed(ensemble, coldest, for_entropy=True)
    doubt = "; ".join(filter(None, [too_warm(ensemble), cut_off, not_stationary(ensemble)]))

    def estimate(integral: Integral, whole: float, widest: float, doubt: str) -> Estimate:
        noise, bias = ensemble.error(integral.values), integral.quadrature + integral.tail
        if integral.tail > max(noise, TAIL_GUESSED * whole) and not doubt:
            doubt = "the hottest temperature is too cold; add hotter mc.temperatures"
        coarse = ensemble.given_ladder and bias > noise
        found = Estimate.of(float(integral.values[0]), math.hypot(noise, bias), doubt)
        return found.within(widest, "add mc.temperatures" if coarse else "raise mc.steps")

    def entropy(integral: Integral, doubt: str) -> Estimate:
        return estimate(integral, 1, resolution.entropy(model, integral.values[0]), doubt)

    model, released = samples.torus.model, found.heat_capacity
    heat, energy, reweighting = entropies = [entropy(way, doubt) for way in found[:3]]
    if any(_differ(*pair) for pair in combinations(entropies, 2)):
        reason = "the three entropies disagree; raise mc.thermalization and mc.steps"
        heat, energy, reweighting = (each.doubted(reason) for each in entropies)
    return (
        Entropies(heat_capacity=heat, energy=energy, reweighting=reweighting),
        Integrals(
            heat_capacity=estimate(released, released.values[0], resolution.energy(model), doubt),
            entropy_tail=entropy(found.tail, ""),
        ),
    )


def _differ(a: Estimate, b: Estimate) -> bool:
    if a.value is None or b.value is None or not (a.ok and b.ok):
        return False
    return abs(a.value - b.value) > METHODS_DIFFER * math.hypot(a.error or 0, b.error or 0)


def _per_site(ensemble: Ensemble, energy: int) -> float:
    return float(energy * ensemble.samples.couplings.unit / ensemble.samples.torus.sites)


def _diagnostics(ensemble: Ensemble, sampling: Sampling) -> Diagnostics:
    ladder, runs = sampling.ladder, sampling.runs
    tried, length, taken = np.sum([run.worm_scores for run in runs], axis=(0, 1)).tolist()
    trips, detour_trips = ensemble.trip_counts[:, -1].tolist()
    return Diagnostics(
        ground_share=float(ensemble.samples.means[-1, GROUND]),
        lowest_energy_by_run=tuple(_per_site(ensemble, int(run.counters[LOWEST])) for run in runs),
        ground_states=len(sampling.lowest_states(ensemble.samples.couplings.slack)),
        discarded_steps=ensemble.discarded,
        round_trips=None if ensemble.swap_rates is None else trips,
        replica_age=float(ensemble.ages[-1]) or None,
        detour_boost=float(ladder.soft_factors[-1]) if ladder.has_coupling_ladder else None,
        detour_trips=detour_trips if ladder.has_coupling_ladder else None,
        worm_length=length / tried if tried else None,
        worm_acceptance=taken / tried if tried else None,
    )
