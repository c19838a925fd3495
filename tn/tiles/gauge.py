"""Turning over the Ising spins of some basis sites, so that the terms show their full symmetry.

Such a gauge transformation changes no energy and no entropy. But a model that is typed in an
unlucky gauge seems to have a larger unit cell, or fewer rotations, than it has.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.symmetry import geometric_symmetries
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.terms import Term
from tn.tiles.simplest_cell import IDENTITY, in_simplest_cell, located

Equations = dict[int, int]
"""These are linear over bits, each stored under its highest bit. Bit 0 is the constant, and bit
b + 1 says whether basis site b is turned over."""


def symmetric_gauge(model: Hamiltonian) -> NDArray[np.bool_]:
    """Say which basis sites to turn over: first for the translations, then for the rotations."""
    flips = _flips(model)
    if smaller := in_simplest_cell(flipped(model, flips)):
        positions = np.array(model.lattice.basis, float) @ np.linalg.inv(smaller.float_steps)
        flips = flips ^ _flips(smaller)[located(smaller, positions)[:, 2]]
    return flips


def flipped(model: Hamiltonian, flips: NDArray[np.bool_]) -> Hamiltonian:
    """Return the model in terms of spins that are turned over on these basis sites."""
    if not flips.any():
        return model
    return model.with_terms(
        term.on(term.sites, (-1) ** sum(int(flips[b]) for *_, b in term.sites))
        for term in model.cell_terms
    )


def _flips(model: Hamiltonian) -> NDArray[np.bool_]:
    """Demand each symmetry of the couplings' sizes in turn, unless it contradicts those before."""
    equations: Equations = {}
    terms: dict[Any, Term] = {term.sites: term for term in model.cell_terms}
    symmetries = geometric_symmetries(model.lattice) if model.is_ising else ()
    for symmetry in sorted(symmetries, key=lambda symmetry: symmetry.matrix != IDENTITY):
        pairs = [(term, terms.get(symmetry.image(sites))) for sites, term in terms.items()]
        if all(b and abs(a.coupling) == abs(b.coupling) for a, b in pairs):
            wanted = [_sign(a) ^ _sign(b) for a, b in pairs if b]
            equations = _joined(equations, wanted) or equations
    solution = 1
    for bit, equation in sorted(equations.items()):
        solution |= (equation & solution).bit_count() % 2 << bit
    return np.array([solution >> b + 1 & 1 for b in range(model.cell_sites)], dtype=bool)


def _sign(term: Term) -> int:
    """Return the sign of a term's coupling after the flips, as the left side of an equation."""
    bits = int(term.coupling < 0)
    for *_, b in term.sites:
        bits ^= 2 << b
    return bits


def _joined(known: Equations, more: Sequence[int]) -> Equations | None:
    """Add equations by Gauss's elimination, or return None if they have no solution."""
    equations = dict(known)
    for equation in more:
        while (highest := equation.bit_length() - 1) in equations:
            equation ^= equations[highest]
        if equation == 1:
            return None
        if equation:
            equations[highest] = equation
    return equations
