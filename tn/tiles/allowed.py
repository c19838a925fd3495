"""The tiles of a model with infinite couplings, and those of its allowed states.

The ordinary search solves penalty × H∞ + H₀. H∞ alone is then certified on the same cluster, and
its tiles are the allowed configurations. Every allowed state has the same H∞, so the first bound
less the penalty's share is a bound on H₀, whatever the size of the penalty.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.terms import Term
from spinmodel.torus import Torus
from tn.tiles.tileset import TileSet


def constrained(model: Hamiltonian, found: TileSet, allowed: TileSet) -> TileSet:
    """Join the tiles `found` under the penalty with those of H∞, and give bounds on H₀ alone."""
    assert model.constraint
    torus = Torus.of(model, allowed.periodic.vectors)
    if not (allowed.certified and torus.allows(allowed.periodic.at(*torus.coordinates.T))):
        raise InputError(
            "model: the allowed states are not known, since no cluster certifies the least energy "
            "of the infinite couplings; raise tn.max_cluster_spins, give a tn.cluster, or run "
            "Monte Carlo alone"
        )
    is_allowed = found.periodic.energy(model.infinite) == allowed.lower
    periodic = found.periodic if is_allowed else allowed.periodic
    penalty = model.constraint.penalty * allowed.lower
    kept = np.isin(found.numbers, allowed.numbers) | (not (is_allowed and found.certified))
    return replace(
        found,
        tiles=found.tiles[kept],
        classes=np.unique(found.classes[kept], return_inverse=True)[1],
        dropped=found.dropped + int((~kept).sum()),
        lower=found.lower - penalty,
        periodic=periodic,
        upper=periodic.energy(model.finite),
        allowed=allowed,
    )


def forbidden_entries(model: Hamiltonian) -> Hamiltonian:
    """Return the Hamiltonian that counts the forbidden entries of tables which a state meets."""
    return model.with_terms(
        Term.from_energies(term.sites, (~model.allowed(term)).astype(object) * Fraction(1))
        for term in model.infinite.cell_terms
        if term.mask
    )
