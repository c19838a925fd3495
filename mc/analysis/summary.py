"""Everything that `mc.json` says of one torus is put together here."""

from fractions import Fraction

import numpy as np

from mc.analysis.ensemble import Ensemble
from mc.analysis.thermal import Thermal
from mc.couplings import soft_temperature
from mc.kernel.run import GROUND, LOWEST
from mc.result import Diagnostics, SizeResult
from mc.settings import McSettings
from mc.tempering.sampling import Sampling
from mc.updates.choice import choose_updates
from spinmodel.hamiltonian import Hamiltonian


def summarise(model: Hamiltonian, settings: McSettings, sampling: Sampling) -> SizeResult:
    choice = choose_updates(model, settings)
    ensemble = Ensemble(model, settings, sampling)
    thermal, samples = Thermal(ensemble), ensemble.samples
    entropies, integrals = thermal.entropy.residual()
    updates, notes = choice.updates, choice.notes + thermal.fluctuations.notes
    if "detour" in updates and not sampling.ladder.has_coupling_ladder:
        updates = tuple(name for name in updates if name != "detour")
        reason = "it would not end in the states of the coldest temperature"
        if ensemble.two_sided:
            reason = "on a large torus it fills hidden families too slowly to be of use"
        elif ensemble.given_ladder and samples.temperatures[-1] < soft_temperature(model):
            reason += (
                f", so below T = {soft_temperature(model):.3g} a hidden family can be missed with "
                "no sign; ask for measure.temperatures in place of mc.temperatures"
            )
        notes += (f"detour is left out: {reason}",)
    return SizeResult(
        size=sampling.size,
        sites=samples.torus.sites,
        lowest_energy=samples.level.finite,
        constraint_energy=samples.level.infinite if model.constraint else None,
        allowed_entropy=thermal.entropy.allowed() if model.constraint else None,
        entropy=entropies,
        integrals=integrals,
        thermal=tuple(
            map(thermal.on_rung, reversed(range(samples.first_allowed, len(samples.betas))))
        ),
        updates=updates,
        notes=notes,
        blocks=ensemble.blocking.blocks,
        diagnostics=_diagnostics(ensemble, sampling),
        magnetisation=thermal.ground_magnetisation(),
    )


def _per_site(ensemble: Ensemble, energy: int) -> float:
    """A run that never reached the least H∞ keeps the penalty for the difference."""
    samples = ensemble.samples
    finite = Fraction(samples.finite_lowest) + (energy - samples.lowest)
    return float(finite * samples.couplings.unit / samples.torus.sites)


def _diagnostics(ensemble: Ensemble, sampling: Sampling) -> Diagnostics:
    ladder, runs = sampling.ladder, sampling.runs
    tried, length, taken = np.sum([run.worm_scores for run in runs], axis=(0, 1)).tolist()
    return Diagnostics(
        ground_share=float(ensemble.samples.means[-1, GROUND]),
        lowest_energy_by_run=tuple(_per_site(ensemble, int(run.counters[LOWEST])) for run in runs),
        ground_states=len(sampling.lowest_states(ensemble.samples.couplings.slack)),
        discarded_steps=ensemble.discarded,
        round_trips=None if ensemble.swap_rates is None else int(ensemble.trips[-1]),
        replica_age=float(ensemble.ages[-1]) or None,
        detour_boost=float(ladder.soft_factors[-1]) if ladder.has_coupling_ladder else None,
        detour_trips=ensemble.coupling_trips if ladder.has_coupling_ladder else None,
        worm_length=length / tried if tried else None,
        worm_acceptance=taken / tried if tried else None,
    )
