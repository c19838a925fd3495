"""The lowest states that were sampled on a torus say whether the tiles fit it."""

import numpy as np
from numpy.typing import NDArray

from compare.comparison import Comparison, Operand
from compare.evidence import Evidence, Sampled
from mc.result import SizeResult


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
    certified = evidence.tn is not None and evidence.tn.energy.certified
    return certified and not lowest(size.mc).doubt and not at_bound(evidence, size)


def states_at_bound(evidence: Evidence, size: Sampled) -> NDArray[np.uint8]:
    """Of the lowest states sampled. Where rounding could hide a level, each is summed exactly."""
    states, model = evidence.ground_states[size.mc.size], evidence.model
    if not model.rational or model.energy_unit > 2 * evidence.energy_slack * size.mc.sites:
        return states
    energies = [size.torus.exact_energy(state) / size.mc.sites for state in states]
    return states[np.array([energy == evidence.lower for energy in energies], dtype=bool)]
