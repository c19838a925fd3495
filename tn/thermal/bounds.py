"""Two rigorous bounds that every state in equilibrium obeys, whatever its phase.

On a wide cluster one flipped spin changes several tensors at once. A boundary of ground states can
then be a fixed point of both algorithms at any temperature, and only these bounds show it.
"""

import math

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from tn.doubts import Doubt, Kind
from tn.scaling.interval import Interval


def bound_doubt(
    model: Hamiltonian, temperature: float, ln_z: Interval, entropy: Interval
) -> Doubt | None:
    """Return the reason to doubt a ln Z and an entropy per site that lie below their bounds.

    ln Z is at least that of free spins with the mean energy, by Jensen's inequality. The entropy is
    at least that of one spin among fixed neighbours, in the strongest field that they can exert.
    """
    free = math.log(model.states) - float(model.mean_energy) / temperature
    fields = np.zeros(model.cell_sites)
    for term in model.cell_terms:
        np.add.at(fields, [site[-1] for site in term.sites], np.ptp(model.table(term)))
    one_spin = np.log1p((model.states - 1) * np.exp(-fields / temperature)).mean()
    return Doubt(Kind.BELOW_BOUNDS) if ln_z.high < free or entropy.high < one_spin else None
