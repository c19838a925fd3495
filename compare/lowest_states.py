"""The lowest states that were sampled on a torus bound the energy, and say if the tiles fit it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from compare.comparison import Comparison, Operand
from compare.evidence import Evidence, Sampled
from mc.result import SizeResult
from spinmodel.torus import Torus
from tn.tiles.tileset import PeriodicState


class Best(NamedTuple):
    """This energy per site bounds the infinite lattice's from above, since a state has it."""

    energy: Fraction | float
    origin: str
    state: PeriodicState | None
    """It is missing without the HDF5 file of the engine that found it."""


def best_known(evidence: Evidence) -> Best | None:
    """Return the lowest state that either engine found. A torus's state repeats over the plane."""
    found = []
    if (tn := evidence.tn) and tn.energy.upper:
        state = evidence.tile_set.periodic if evidence.tile_set else None
        found.append(Best(Fraction(tn.energy.upper), "found by the search for tiles", state))
    for size in (
        () if evidence.certified else sorted(evidence.all_sizes(), key=lambda s: s.mc.sites)
    ):
        if all(size.mc.lowest_energy < best.energy - evidence.energy_slack for best in found):
            found.append(_lowest_sampled(evidence, size))
    return min(found, key=lambda best: best.energy, default=None)


def _lowest_sampled(evidence: Evidence, size: Sampled) -> Best:
    """The sampler may have rounded the couplings, so a stored state is summed again exactly."""
    origin = f"sampled on the {size.label} torus"
    if not (evidence.has_samples and len(states := evidence.ground_states[size.mc.size])):
        return Best(size.mc.lowest_energy, origin, None)
    state = PeriodicState.on(size.torus, states[0])
    return Best(state.energy(evidence.model.finite), origin, state)


def lowest(size: SizeResult) -> Operand:
    """The lowest sampled energy; it claims to be the minimum only if an entropy is trusted."""
    entropies = dict(size.entropy).values()
    doubt = None if any(e.ok for e in entropies) else size.entropy.reweighting.reason
    return Operand(size.lowest_energy, f"{size.lowest_energy:.12g}", doubt=doubt)


def energy_row(evidence: Evidence, size: Sampled, found: Operand, reference: Operand) -> Comparison:
    """Hold a torus's lowest energy to what it must be."""
    return Comparison(f"{size.label} lowest energy", found, reference, slack=evidence.energy_slack)


def at_bound(evidence: Evidence, size: Sampled) -> bool:
    if not evidence.reaches_bound(size.mc):
        return False
    return not evidence.has_samples or len(states_at_bound(evidence, size)) > 0


def does_not_fit(evidence: Evidence, size: Sampled) -> bool:
    """Whether the count says that a torus has no tiling, or without a count, trusted samples do."""
    if size.tilings is not None:
        return size.tilings == 0
    return evidence.certified and not lowest(size.mc).doubt and not at_bound(evidence, size)


def states_at_bound(evidence: Evidence, size: Sampled) -> NDArray[np.uint8]:
    """Of the lowest states sampled. Where rounding could hide a level, each is summed exactly."""
    states, model = evidence.ground_states[size.mc.size], evidence.model.finite
    if not model.rational or model.energy_unit > 2 * evidence.energy_slack * size.mc.sites:
        return states
    torus = Torus.of(model, size.mc.size)
    energies = [torus.exact_energy(state) / torus.sites for state in states]
    return states[np.array([energy == evidence.lower for energy in energies], dtype=bool)]
