"""The `[model]` table of a job as it is typed, and its compilation into a `Hamiltonian`.

`J` gives each shell of bonds a coupling, and the field h is a one-site term with coupling −h.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from operator import mul, not_
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from spinmodel.constraint import NO_ALLOWED_STATE
from spinmodel.geometry.lattice import Bond, Rows, Site, anchored
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input import misreadings
from spinmodel.input.lattice import TypedLattice
from spinmodel.input.moments import TypedMoments, moment_vectors
from spinmodel.input.parameters import (
    TIMES_ZERO,
    Coupling,
    Couplings,
    Parameters,
    TypedParameters,
    flattened,
    split_multiple,
)
from spinmodel.input.terms import ExplicitTerm, fault_of_sites, has_shape
from spinmodel.record import MAX_MAGNITUDE, Exact, Source, Whole, one_of
from spinmodel.spins import ISING_VALUES, Spins
from spinmodel.terms import Term, in_sorted_order

MAX_STATES = 32
MAX_SHELLS = 20
MAX_TERMS = 2000
MAX_TABLE = 2**16
"""Configurations of one term's spins."""
MAX_VALUE = 100
"""Spins stay of order 1, so that a product of many neither overflows nor hides a coupling."""


class FreeSpins(ValueError):
    """Every state has the same energy, so there is nothing to solve."""


class Model(Source):
    """The `[model]` table of a job: `Model(lattice="kagome", J=[-1, 10, 10])`."""

    lattice: TypedLattice
    parameters: TypedParameters = Field(default=Parameters({}), exclude_if=not_)
    J: tuple[Couplings, ...] = Field(default=(), max_length=MAX_SHELLS)
    h: Couplings = Fraction(0)
    terms: tuple[ExplicitTerm, ...] = Field(default=(), max_length=MAX_TERMS)
    interaction: Annotated[
        Literal["ising", "potts", "clock"], one_of("ising", "potts", "clock")
    ] = "ising"
    states: Whole = Field(default=2, ge=2, le=MAX_STATES)
    values: tuple[Exact, ...] | None = Field(
        default=None, min_length=2, max_length=MAX_STATES, exclude_if=not_
    )
    D: Coupling = Field(default=Fraction(0), exclude_if=not_)
    moments: TypedMoments | None = Field(default=None, exclude_if=not_)

    def __init__(self, /, **fields: Any) -> None:
        super().__init__(**fields)
        warn_of_misreadings(self, shells_only=True)

    # Pydantic then leaves it to direct calls: reading a stored model or copying one is silent.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _is_a_hamiltonian(self) -> Self:
        if self.values and "states" not in self.model_fields_set:
            self.__dict__["states"] = len(self.values)  # the record is frozen from here on
        if fault := self._fault_of_spins() or self._fault_of_field():
            raise ValueError(fault)
        for number, term in enumerate(self.terms):
            if fault := self._fault(term):
                raise ValueError(f"terms[{number}].sites: {fault}")
            if term.table is not None and not has_shape(term.table, self.states, len(term.sites)):
                shape = " × ".join([str(self.states)] * len(term.sites))
                raise ValueError(
                    f"terms[{number}].table: must have {shape} entries; give each site one level "
                    f"of [ ], with an entry for each of its {self.states} states"
                )
        for key, coupling in self.typed_couplings():
            try:
                self.parameters.number(coupling)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        for number, term in enumerate(self.terms):
            if term.table is not None and (fault := self._fault_of_product(term)):
                raise ValueError(f"terms[{number}]: {fault}")
        if not self.hamiltonian:
            raise FreeSpins("all couplings are zero; give J, h or terms a value")
        if all(map(_is_constant, self.hamiltonian)):
            raise FreeSpins("every state has the same energy; give J, h or terms a value")
        return self

    def _fault_of_spins(self) -> str | None:
        if self.interaction != "ising":
            if self.values:
                return f"values: {self.interaction} spins have none; remove values or interaction"
            if self.D:
                return f"D: {self.interaction} spins have no s²; write a one-site table instead"
        elif not self.values:
            if self.states != 2:
                return (
                    'Ising spins have 2 states; set interaction = "potts" or "clock", or list '
                    "the values of the spin, as in values = [-1, 0, 1]"
                )
        elif self.states != len(self.values):
            return f"states: is {self.states}, but there are {len(self.values)} values; remove it"
        elif len(set(self.values)) < len(self.values):
            return "values: one is listed twice; list each once"
        elif max(map(abs, self.values)) > MAX_VALUE:
            return f"values: the limit is {MAX_VALUE} in size; move the scale into the couplings"
        return None

    def _fault_of_field(self) -> str | None:
        if not self.moments:
            is_vector = isinstance(self.h, tuple)
            return "h: a vector needs moments; add them, or give one number" if is_vector else None
        if self.interaction != "ising":
            return f"moments: {self.interaction} spins have none; remove moments or interaction"
        if max(abs(x) for moment in self._moments for x in moment) > MAX_VALUE:
            return f"moments: the limit is {MAX_VALUE} in size; move the scale into h"
        if self.h != 0 and np.shape(self.h) != (3,):
            return "h: with moments it is a Cartesian vector, such as [1, 1, 1]"
        return None

    def _fault(self, term: ExplicitTerm) -> str | None:
        if fault := fault_of_sites(term.sites, self.lattice.compiled):
            return fault
        if len(set(term.sites)) < len(term.sites):
            return "a site is listed twice; list each once"
        if self.interaction == "clock" and len(term.sites) > 2 and term.table is None:
            return "a clock term has one or two sites, unless it has a table"
        if self.states ** len(term.sites) > MAX_TABLE:
            return f"its spins have more than {MAX_TABLE} configurations; use fewer sites"
        return None

    def _fault_of_product(self, term: ExplicitTerm) -> str | None:
        """A coupling `inf` may multiply entries 0, as long as some entry is not."""
        finite, infinite = (self._entries(term, part).any() for part in (False, True))
        if self.parameters.number(term.J, infinite=True):
            if infinite:
                return "inf times inf has no value; make J or the table finite"
            return None if finite else TIMES_ZERO
        return TIMES_ZERO if infinite and not self.parameters.number(term.J) else None

    @property
    def cell_sites(self) -> int:
        return len(self.lattice.basis)

    @property
    def _moments(self) -> Rows:
        return moment_vectors(self.moments, self.lattice.compiled) if self.moments else ()

    def _fields(self, infinite: bool) -> list[Fraction]:
        """Return the finite or infinite part of the field that each basis site feels."""
        h = [self.parameters.number(x, infinite) for x in flattened(self.h)]
        moments = self._moments or [(Fraction(1),)] * self.cell_sites
        return [sum(map(mul, h, moment), Fraction(0)) for moment in moments]

    @property
    def _first_cell(self) -> list[Site]:
        return [self.lattice.compiled.home(b) for b in range(self.cell_sites)]

    @property
    def spins(self) -> Spins:
        usual = ISING_VALUES if self.interaction == "ising" else ()
        return Spins(self.interaction, self.states, self.values or usual)

    def typed_couplings(self) -> Iterator[tuple[str, Fraction | str]]:
        """Yield every coupling as it was typed, with its key."""
        typed = [(f"J[{n}]", coupling) for n, coupling in enumerate(self.J)]
        typed += [("h", self.h), ("D", self.D)]
        for n, term in enumerate(self.terms):
            typed += [(f"terms[{n}].J", term.J), (f"terms[{n}].table", term.table or ())]
        return ((key, coupling) for key, nested in typed for coupling in flattened(nested))

    def shell_couplings(self, shell: int, infinite: bool = False) -> dict[Bond, Fraction]:
        """Give each bond of a shell, counted from 1, the finite or infinite part of its `J`."""
        typed = self.J[shell - 1]
        if not isinstance(typed, tuple):
            bonds = self.lattice.shells(len(self.J))[shell - 1]
            return dict.fromkeys(bonds, self.parameters.number(typed, infinite))
        classes = bond_classes(self.lattice.compiled, shell)
        if len(typed) != len(classes):
            each = ", ".join(str(len(bonds)) for bonds in classes)
            found = f"{len(classes)} symmetry classes" if classes[1:] else "1 symmetry class"
            raise ValueError(
                f"J[{shell - 1}]: shell {shell} has {found} (of {each} bonds a cell), and this "
                f"list has {len(typed)}; give each class one coupling, or the shell one number"
            )
        return {
            bond: self.parameters.number(coupling, infinite)
            for coupling, bonds in zip(typed, classes, strict=True)
            for bond in bonds
        }

    @property
    def unused_parameters(self) -> list[str]:
        used = {
            split_multiple(c)[1].casefold() for _, c in self.typed_couplings() if isinstance(c, str)
        }
        return [name for name in self.parameters if name.casefold() not in used]

    @property
    def hamiltonian(self) -> tuple[Term, ...]:
        """List every term of one cell. Those on the same sites are added into one."""
        return self.compiled.cell_terms

    def _terms(self, infinite: bool) -> tuple[Term, ...]:
        """List the terms of H₀, or those of H∞ without the entries that are forbidden outright."""
        number = partial(self.parameters.number, infinite=infinite)
        shells = (self.shell_couplings(n + 1, infinite) for n in range(len(self.J)))
        listed: list[tuple[tuple[Site, ...], Fraction]] = [
            pair for shell in shells for pair in shell.items()
        ]
        listed += [
            ((site,), -h) for site, h in zip(self._first_cell, self._fields(infinite), strict=True)
        ]
        listed += [(term.sites, number(term.J)) for term in self.terms if term.table is None]
        couplings: dict[tuple[Site, ...], Fraction] = defaultdict(Fraction)
        for sites, coupling in listed:
            couplings[anchored(sites)] += coupling
        tables = self._typed_tables(infinite)
        merged = (self._term(s, couplings[s], tables.get(s)) for s in sorted({*couplings, *tables}))
        return tuple(term for term in merged if term.coupling)

    def _typed_tables(self, infinite: bool) -> dict[tuple[Site, ...], NDArray[Any]]:
        """Add up `D` and the tables on each set of sites, in fractions."""
        number = partial(self.parameters.number, infinite=infinite)
        tables: dict[tuple[Site, ...], Any] = defaultdict(int)
        for site in self._first_cell if number(self.D) else ():
            tables[(site,)] = number(self.D) * self.spins.exact_shape(1) ** 2
        for term in self.terms:
            if term.table is not None:
                table = number(term.J) * self._entries(term, infinite=False)
                if infinite:
                    table = table + np.minimum(self._infinite_entries(term), 0)
                tables[anchored(term.sites)] += table
        return {sites: table for sites, table in tables.items() if table.any()}

    def _entries(self, term: ExplicitTerm, infinite: bool) -> NDArray[Any]:
        entries = [self.parameters.number(entry, infinite) for entry in flattened(term.table)]
        table = np.array(entries, object).reshape([self.states] * len(term.sites))
        return in_sorted_order(table, term.sites)

    def _infinite_entries(self, term: ExplicitTerm) -> NDArray[Any]:
        """Return each entry's multiple of `inf`. A positive one forbids the entry."""
        return np.asarray(self.parameters.number(term.J) * self._entries(term, infinite=True))

    def _constraint(self) -> list[Term]:
        """List the terms of H∞. A forbidden entry costs more than all its other terms can gain."""
        terms = {term.sites: term for term in self._terms(infinite=True)}
        if not (self.spins.rational or all(term.own_shape for term in terms.values())):
            raise ValueError(
                f"the cosines of {self.states} clock states are irrational, so their coupling "
                "cannot be inf; write the constraint as a table"
            )
        cost = 1 + 2 * sum(abs(term.coupling) * len(term.sites) for term in terms.values())
        forbidden: dict[tuple[Site, ...], Any] = defaultdict(bool)
        for typed in (term for term in self.terms if term.table is not None):
            forbidden[anchored(typed.sites)] |= self._infinite_entries(typed) > 0
        for sites, entries in forbidden.items():
            if entries.all():
                raise ValueError(NO_ALLOWED_STATE.removeprefix("model: "))
            if entries.any():
                term = Term.from_energies(sites, entries.astype(object) * Fraction(cost))
                term = term._replace(mask=tuple((~entries).ravel().tolist()))
                terms[sites] = self.spins.added(term, terms.get(sites))
        return [term for term in terms.values() if not _is_constant(term)]

    def _term(self, sites: tuple[Site, ...], coupling: Fraction, table: Any) -> Term:
        term = self.spins.term(sites, coupling, table)
        if term.own_shape and not MAX_MAGNITUDE**-2 < abs(term.coupling) < MAX_MAGNITUDE**2:
            raise ValueError("terms: an energy is beyond 1e-60 to 1e60 in size; rescale your units")
        return term

    @cached_property
    def compiled(self) -> Hamiltonian:
        finite = Hamiltonian.of(self.lattice.compiled, self.spins, self._terms(infinite=False))
        finite = replace(finite, moments=self._moments)
        return finite.constrained_by(infinite) if (infinite := self._constraint()) else finite

    def same_physics(self, other: "Model") -> bool:
        """Whether `other` has this Hamiltonian, however either was written down."""
        return self.compiled.same_physics(other.compiled)


def _is_constant(term: Term) -> bool:
    return len(set(term.own_shape or ())) == 1


def warn_of_misreadings(model: Model, *, shells_only: bool = False) -> None:
    couplings = [set(map(model.parameters.value, flattened(typed))) for typed in model.J]
    signs = list(misreadings.doubtful_shells(model.lattice, couplings))
    if not shells_only:
        signs += misreadings.cartesian_basis(model.lattice)
        signs += misreadings.separate_pieces(model.compiled)
        signs += (f"no coupling uses the parameter {name}" for name in model.unused_parameters)
    signs += misreadings.split_levels(model.compiled.finite.cell_terms)
    numbers: dict[str, set[Fraction]] = defaultdict(set)
    for key, coupling in model.typed_couplings():
        numbers[key].add(model.parameters.number(coupling))
    signs += misreadings.nearly_zero(numbers)
    numbers["values"] = set(model.values or ())
    signs += filter(None, (misreadings.nearly_short(key, each) for key, each in numbers.items()))
    for sign in signs:
        warnings.warn(sign, stacklevel=1)  # from one place, so that Python shows each once
