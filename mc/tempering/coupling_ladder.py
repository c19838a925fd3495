"""Replica exchange in the couplings gives replicas a second way down to the ground states.

Some families of ground states have almost no weight at intermediate temperatures, so cooling
hardly ever enters them. On the *coupling ladder* the soft couplings are multiplied by a factor,
which changes those weights and must leave the ground states as they are. Jobs and results call
it the "detour". Exchange between Hamiltonians follows Sugita, Kitao and Okamoto, J. Chem. Phys.
113, 6042 (2000).
"""

import numpy as np
from numpy.typing import NDArray

from mc.couplings import Couplings, scale_gap
from mc.kernel.run import Run
from mc.tempering.spacing import EnergyCurve
from mc.thresholds import ONLY_GROUND_STATES, SAME_ENERGY, SPLITTING
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus


def first_factor(model: Hamiltonian) -> float:
    """Start with the factor that makes the soft couplings half as strong as the stiff ones."""
    return scale_gap(model)[1] / 2


def next_factor(
    torus: Torus, couplings: Couplings, pilot: Run, curve: EnergyCurve, factor: float
) -> float:
    """Keep the factor, or lower it if the pilot shows that it changes the ground states."""
    states = np.vstack([pilot.ground_states[pilot.has_ground_state > 0], pilot.spins])
    energies = scaled_energies(torus, couplings, states, 1.0)
    lowest = states[energies <= energies.min() + couplings.slack]
    scaled = scaled_energies(torus, couplings, lowest, factor)
    if np.ptp(scaled) > factor * (SPLITTING + 2 * couplings.slack):
        return 1.0  # any factor would set some ground states above the others
    return min(factor / 2, factor**0.75) if admits_other_states(curve, scaled.min()) else factor


def admits_other_states(curve: EnergyCurve, ground_energy: float) -> bool:
    """Tell whether the coupling ladder gives other states as little energy as the ground states.

    A ladder that is merely too warm or too slow ends above them. It must be kept: to drop it
    would hide that the sampler cannot find its way down.
    """
    level = curve.means[-1] < ground_energy + SAME_ENERGY / curve.betas[-1]
    return bool(level and curve.ground_shares[-1] < ONLY_GROUND_STATES)


def scaled_energies(
    torus: Torus, couplings: Couplings, states: NDArray[np.uint8], factor: float
) -> NDArray[np.float64]:
    """Return stiff + factor × soft, in units, for each row of `states`."""
    total = np.zeros(len(states))
    for sites, kind in couplings.terms:
        spins = tuple(states[:, column] for column in torus.placements(sites).T)
        shape = couplings.shape(torus.model, kind, len(sites))
        shapes = (-1.0) ** np.sum(spins, axis=0) if shape is None else shape[spins]
        if couplings.tables:  # equal energies must stay equal, though the shape is a quotient
            energies = np.rint(shapes * couplings.values[kind]).sum(axis=1)
        else:
            energies = shapes.sum(axis=1) * couplings.values[kind]
        total += energies * (factor if couplings.soft[kind] else 1)
    return total
