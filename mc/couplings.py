"""The couplings are made whole numbers, so that equal energies are equal on every rank."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mc.thresholds import RESOLVED, SCALE_GAP, SOFT_SPREADS
from spinmodel.errors import InputError
from spinmodel.geometry.lattice import Site
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.terms import Term
from spinmodel.torus import Torus

EXACT_RANGE = 2**50
"""Total energies stay below this many units, so that floats add them without rounding."""


@dataclass(frozen=True)
class Couplings:
    """E = unit × (stiff + soft), where each part sums the terms of its own kinds.

    Terms with the same coupling are of one *kind*. If any term of the model has a shape of its
    own, all energies are looked up in `tables`, and a kind is the terms with the same table.
    """

    unit: Fraction
    slack: int
    """Total energies this close are one level. It is 0 unless the couplings were rounded."""
    values: tuple[int, ...]
    """Each kind has this coupling, or this least step between the levels of its table, in units."""
    soft: tuple[bool, ...]
    """A kind is soft if it lies below the gap that `scale_gap` finds."""
    terms: tuple[tuple[tuple[Site, ...], int], ...]
    """Each term of one cell is given by its sites and its kind."""
    tables: tuple[NDArray[np.float64], ...] = field(compare=False)
    """Each kind has these energies, in whole units. There are none if no look-up is needed."""

    @classmethod
    def of(cls, torus: Torus) -> Self:
        model = torus.model
        bound = torus.cells * sum(abs(term.coupling) for term in model.cell_terms)
        if model.rational and bound < EXACT_RANGE * model.energy_unit:
            unit, slack = model.energy_unit, 0
        else:
            unit = Fraction(2) ** math.ceil(math.log2(bound / EXACT_RANGE))
            slack = 2 * torus.cells * len(model.cell_terms)
        if min(term.finest_step for term in model.cell_terms) < RESOLVED * slack * unit:
            raise InputError(
                f"model: on {torus.sites} sites the sampler cannot resolve the weakest coupling "
                "beside the strongest; type fewer digits, or bring the couplings closer in size"
            )
        looked_up = model.has_own_shapes and not model.is_ising

        def key(term: Term) -> tuple[Fraction, int, tuple[int, ...]]:
            return term.coupling, looked_up * len(term.sites), looked_up * (term.own_shape or ())

        def table(term: Term) -> NDArray[np.float64]:
            if slack:
                return np.rint(model.table(term) / float(unit))
            return model.integer_table(term).astype(float)

        kinds = {key(term): term for term in sorted(model.cell_terms, key=key)}
        numbers = {kind: number for number, kind in enumerate(kinds)}
        softest_stiff = scale_gap(model)[0]
        return cls(
            unit,
            slack,
            tuple(
                round((t.finest_step if looked_up else t.coupling) / unit) for t in kinds.values()
            ),
            tuple(_strength(term) < softest_stiff for term in kinds.values()),
            tuple((term.sites, numbers[key(term)]) for term in model.cell_terms),
            tuple(map(table, kinds.values())) if looked_up else (),
        )

    def shape(self, model: Hamiltonian, kind: int, spins: int) -> NDArray[np.float64] | None:
        """Return what `values[kind]` multiplies, or None for the product of Ising spins."""
        if self.tables:
            return self.tables[kind] / self.values[kind]
        return None if model.is_ising else model.shape(spins)


def _strength(term: Term) -> Fraction:
    """Return the size of the coupling, or half a table's range, which no constant in it changes."""
    levels = term.own_shape or (-1, 1)
    return abs(term.unit) * (max(levels) - min(levels)) / 2


def scale_gap(model: Hamiltonian) -> tuple[Fraction, float]:
    """Return the coupling just above the widest gap in strength, and that gap's ratio; or (0,
    1)."""
    strengths = sorted({_strength(term) for term in model.cell_terms} - {Fraction(0)})
    ratio, above = max(((b / a, b) for a, b in pairwise(strengths)), default=(Fraction(1), 0))
    return (Fraction(above), float(ratio)) if ratio >= SCALE_GAP else (Fraction(0), 1.0)


def soft_temperature(model: Hamiltonian) -> float:
    """Return the temperature below which the soft couplings may favour a hidden family, or 0."""
    softest_stiff = scale_gap(model)[0]
    soft = (term for term in model.cell_terms if _strength(term) < softest_stiff)
    variance = sum(np.var(model.table(term)) for term in soft) / model.cell_sites
    return SOFT_SPREADS * math.sqrt(variance)
