"""The compiled model, which is all that the engines and the checks know of a job's `[model]`.

It holds the sites of one cell, the terms of that cell, and the bonds over which correlations are
measured. Shell couplings, fields and parameters have all become terms, and an infinite coupling a
term with a penalty, as `spinmodel.constraint` describes.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spinmodel.constraint import PENALTY_SITES, Constraint
from spinmodel.errors import InputError
from spinmodel.geometry.lattice import Bond, Lattice, Rows
from spinmodel.geometry.shells import nearest_shells
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.spins import Spins
from spinmodel.terms import Term, common_unit

CORRELATION_SHELLS = 3
"""Both engines report the mean pair shape over the bonds of each of these nearest shells."""
MAX_CLASSES = 16
"""Correlations are reported by class if those shells have no more in all. A large cell of low
symmetry has hundreds, and each takes a column in every histogram and exact sum."""

Shells = tuple[tuple[Bond, ...], ...]


@dataclass(frozen=True)
class Hamiltonian:
    """Classical spins on a lattice of any dimension, with the same terms in every cell."""

    lattice: Lattice
    spins: Spins
    cell_terms: tuple[Term, ...]
    """They are sorted, and no two have the same sites."""
    correlation_shells: Shells = field(default=(), hash=False)
    """The mean pair shape is measured over the bonds of each."""
    correlation_classes: tuple[Shells, ...] = field(default=(), hash=False)
    """Each of those shells is split into these classes of bonds, unless there are none at all."""
    constraint: Constraint | None = field(default=None, hash=False)
    """With infinite couplings, this holds the two parts of which `cell_terms` are the sum."""
    moments: Rows = field(default=(), repr=False)
    """On each basis site s multiplies this Cartesian vector. Only S(q) needs them here."""

    @classmethod
    def of(cls, lattice: Lattice, spins: Spins, terms: Iterable[Term]) -> Self:
        """Make one that measures the nearest shells, up to the first that is ambiguous."""
        shells: Shells = ()
        for count in range(CORRELATION_SHELLS, 0, -1):
            with suppress(InputError):
                shells = shells or nearest_shells(lattice, count)
        classes = tuple(bond_classes(lattice, shell + 1) for shell in range(len(shells)))
        few = sum(map(len, classes)) <= MAX_CLASSES
        return cls(lattice, spins, tuple(sorted(terms)), shells, classes if few else ())

    def with_terms(self, terms: Iterable[Term]) -> Self:
        """Return the same spins and observables under other terms."""
        return replace(self, cell_terms=tuple(sorted(terms)), constraint=None)

    def constrained_by(self, infinite: Iterable[Term]) -> Self:
        """Add these terms with an infinite coupling."""
        part = self.with_terms(infinite)
        strength = Fraction(sum(abs(term.coupling) for term in self.cell_terms), self.cell_sites)
        strength = strength or Fraction(1)  # a pure constraint has no scale of its own
        parts = Constraint(self.cell_terms, part.cell_terms, part.energy_unit, strength)
        return replace(self, constraint=parts).serving(PENALTY_SITES)

    def serving(self, sites: int) -> Self:
        """Return it with the least penalty that serves so many sites, if it has a constraint."""
        if not self.constraint:
            return self
        constraint = self.constraint.serving(sites)
        return replace(self, cell_terms=constraint.penalised(self.spins), constraint=constraint)

    @cached_property
    def finite(self) -> Self:
        """This is H₀, which sets every scale of energy and temperature. It may have no terms."""
        return self.with_terms(self.constraint.finite) if self.constraint else self

    @cached_property
    def infinite(self) -> Self:
        """This is H∞, whose ground states are the allowed states."""
        return self.with_terms(self.constraint.infinite if self.constraint else ())

    def same_physics(self, other: "Hamiltonian") -> bool:
        """Whether `other` is this Hamiltonian, however either was written down."""
        physics = attrgetter("lattice.coordinates", "spins", "cell_terms", "constraint", "moments")
        # Other digits can also change the bonds over which the correlations are measured.
        shells = zip(self.correlation_shells, other.correlation_shells, strict=False)
        return physics(self) == physics(other) and all(ours == theirs for ours, theirs in shells)

    @property
    def dimension(self) -> int:
        return self.lattice.dimension

    @property
    def cell_sites(self) -> int:
        return len(self.lattice.basis)

    @property
    def states(self) -> int:
        return self.spins.states

    @property
    def spin_values(self) -> tuple[Fraction, ...]:
        return self.spins.values

    @property
    def longest_moment(self) -> float:
        return max((math.hypot(*moment) for moment in self.moments), default=1.0)

    @property
    def rational(self) -> bool:
        """Whether every energy is a fraction, which fails for most clock models."""
        return self.spins.rational or all(term.own_shape for term in self.cell_terms)

    @property
    def has_own_shapes(self) -> bool:
        """Whether some term's energy is other than its coupling times `shape`."""
        return any(term.own_shape for term in self.cell_terms)

    @cached_property
    def is_ising(self) -> bool:
        """Whether the spins are ±s, and each term is its coupling times the product of signs."""
        values = self.spin_values
        if len(values) != 2 or values[0] != -values[1]:
            return False
        shapes = {term.own_shape or () for term in self.cell_terms}
        return all(x == (-1) ** n.bit_count() for shape in shapes for n, x in enumerate(shape))

    def shape(self, spins: int) -> NDArray[np.float64]:
        """Return the magnetisation of one spin, or the correlation of two, by state."""
        return self.spins.shape(spins)

    def own_shape(self, term: Term) -> NDArray[Any]:
        """Return `Term.own_shape` as an array of Python integers, with an axis for each site."""
        return np.array(term.own_shape, object).reshape((self.states,) * len(term.sites))

    def table(self, term: Term) -> NDArray[np.float64]:
        """A term's energy, indexed by the states of its sites."""
        if term.own_shape:
            unit = term.unit
            return (self.own_shape(term) * unit.numerator / unit.denominator).astype(float)
        return float(term.coupling) * self.shape(len(term.sites))

    def allowed(self, term: Term) -> NDArray[np.bool_]:
        """Say which entries of a term's `table` may occur."""
        shape = (self.states,) * len(term.sites)
        return np.reshape(term.mask, shape) if term.mask else np.ones(shape, dtype=bool)

    @cached_property
    def energy_unit(self) -> Fraction:
        """Of a `rational` model, a unit of which every term's energy is a whole multiple."""
        unit = common_unit([term.unit for term in self.cell_terms])
        has_halves = self.spins.interaction == "clock" and self.states in (3, 6)
        return unit / 2 if has_halves else unit

    def integer_table(self, term: Term) -> NDArray[Any]:
        """`table` in `energy_unit`s, exactly: Python integers, which may not fit 64 bits."""
        if not self.rational:
            raise ValueError("this model's energies are irrational")
        if term.own_shape:
            return self.own_shape(term) * int(term.unit / self.energy_unit)
        doubled = (2 * self.shape(len(term.sites))).astype(np.int64).astype(object)
        return doubled * int(term.coupling / self.energy_unit) // 2

    @property
    def mean_energy(self) -> Fraction:
        """The energy per site at infinite temperature, on the infinite lattice."""
        total = Fraction(0)
        for term in self.cell_terms:
            if term.own_shape:
                total += term.unit * Fraction(sum(term.own_shape), len(term.own_shape))
            elif self.spins.interaction == "potts":
                total += term.coupling / self.states ** max(1, len(term.sites) - 1)
        return total / self.cell_sites
