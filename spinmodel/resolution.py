"""How wide an error may be before the number is of no use.

An engine marks a wider estimate inconclusive, and a comparison whose errors could hide a
difference of this size does not count as agreement.
"""

import math

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.thresholds import (
    CORRELATION_SHARE,
    ENERGY_SHARE,
    ENTROPY_SHARE,
    FINEST_ENTROPY,
    FREE_ENTROPY_SHARE,
    HEAT_CAPACITY_SHARE,
)


def entropy(model: Hamiltonian, value: float | None) -> float:
    """The resolution of an entropy, or of ln Z, per site."""
    wanted = max(ENTROPY_SHARE * abs(value or 0.0), FINEST_ENTROPY)
    return min(wanted, FREE_ENTROPY_SHARE * math.log(model.states))


def energy(model: Hamiltonian) -> float:
    """The resolution of an energy per site."""
    return ENERGY_SHARE * energy_range(model)


def heat_capacity(value: float | None) -> float:
    """The resolution of a heat capacity per site."""
    return HEAT_CAPACITY_SHARE * max(1.0, value or 0.0)


def fluctuation(value: float, free: float) -> float:
    """The resolution of any other fluctuation, which has the size `free` for a free spin."""
    return HEAT_CAPACITY_SHARE * max(abs(value), free)


def magnetisation(model: Hamiltonian) -> float:
    """The resolution of a magnetisation, or of its size."""
    return CORRELATION_SHARE * shape_range(model, 1)


def correlation(model: Hamiltonian) -> float:
    """The resolution of a correlation."""
    return CORRELATION_SHARE * shape_range(model, 2)


def shape_range(model: Hamiltonian, spins: int) -> float:
    """The range of s or of s·s. Potts and clock spins lie on the unit circle, so theirs is 2."""
    return float(np.ptp(model.shape(spins))) if model.spin_values else 2.0


def energy_size(model: Hamiltonian) -> float:
    """Rounding is relative to this energy per site. A constant in a table adds to it."""
    largest = sum(abs(term.coupling) for term in model.finite.cell_terms) / model.cell_sites
    return max(energy_range(model), float(largest))


def energy_range(model: Hamiltonian) -> float:
    """The most by which the energy per site could vary if no term were frustrated.

    A pure constraint has no energy, so any unit serves.
    """
    ranges = [np.ptp(model.table(term)) for term in model.finite.cell_terms]
    return float(np.sum(ranges)) / model.cell_sites or 1.0
