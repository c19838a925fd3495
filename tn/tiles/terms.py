"""The model's terms as tables of fractions, on which all proofs about tiles rest.

Most clock models have irrational energies. Their cosines are written in an integer basis of the
q-th roots of unity, and only that basis is rounded. Every rational relation among the cosines,
such as cos 72° + cos 144° = −½, then still holds exactly, so no true tie is split.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.terms import Term

COSINE_DIGITS = 14
"""As many as a float's cosine is sure to have."""
_COSINE_SCALE = 2 * 10**COSINE_DIGITS


def exact_shape(model: Hamiltonian, term: Term) -> tuple[NDArray[Any], Fraction]:
    """Return a term's energies as Python integers, and the unit in which they are counted."""
    if term.own_shape:
        return model.own_shape(term), term.unit
    spins = len(term.sites)
    if model.rational:
        doubled = (2 * model.shape(spins)).astype(np.int64)
        common = math.gcd(2, *np.unique(doubled).tolist())
        return (doubled // common).astype(object), term.coupling * common / 2
    states = np.indices((model.states,) * spins)
    turn = (states[-1] - (states[0] if spins > 1 else 0)) % model.states
    return _cosines(model.states)[turn], term.coupling / _COSINE_SCALE


def energy_tolerance(model: Hamiltonian) -> float:
    """How far any state's energy per site is from that under `exact_shape`, at most."""
    if model.rational:
        return 0.0
    rounding = np.abs(_cosines(model.states).astype(float) / _COSINE_SCALE - model.shape(1)).max()
    strength = sum(abs(term.coupling) for term in model.finite.cell_terms) / model.cell_sites
    return float(strength) * (float(rounding) + 10.0**-COSINE_DIGITS)


def exact_energy(model: Hamiltonian, placed: list[NDArray[np.uint8]]) -> Fraction:
    """The sum of all terms, given for each the states (translates, sites) of its spins."""
    total = Fraction(0)
    for term, states in zip(model.cell_terms, placed, strict=True):
        numerators, unit = exact_shape(model, term)
        total += unit * numerators[tuple(states.T)].sum()
    return total


@cache
def _cosines(states: int) -> NDArray[Any]:
    """ζᵏ + ζ⁻ᵏ in units of the last digit, with each power reduced to the basis 1, ζ, ζ², …"""
    roots = [np.exp(2j * np.pi * k / states) for k in range(states) if math.gcd(k, states) == 1]
    cyclotomic = np.poly(roots).real.round().astype(int).tolist()
    powers = [
        round(10**COSINE_DIGITS * math.cos(2 * math.pi * k / states)) for k in range(len(roots))
    ]
    while len(powers) < states:
        powers.append(-sum(c * powers[-j] for j, c in enumerate(cyclotomic) if j))
    return np.array([powers[k] + powers[-k] for k in range(states)], dtype=object)
