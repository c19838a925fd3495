"""The `[model]` table of a job as it is typed, and its compilation into a `Hamiltonian`.

`J` gives each shell of bonds a coupling, and the field h is a one-site term with coupling −h.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from operator import not_
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from spinmodel.geometry.lattice import Bond, Site, anchored
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input import misreadings
from spinmodel.input.lattice import TypedLattice
from spinmodel.input.parameters import (
    Coupling,
    Parameters,
    ShellCoupling,
    TypedParameters,
    flattened,
    split_multiple,
)
from spinmodel.input.terms import ExplicitTerm, has_shape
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
    J: tuple[ShellCoupling, ...] = Field(default=(), max_length=MAX_SHELLS)
    h: Coupling = Fraction(0)
    terms: tuple[ExplicitTerm, ...] = Field(default=(), max_length=MAX_TERMS)
    interaction: Annotated[
        Literal["ising", "potts", "clock"], one_of("ising", "potts", "clock")
    ] = "ising"
    states: Whole = Field(default=2, ge=2, le=MAX_STATES)
    values: tuple[Exact, ...] | None = Field(
        default=None, min_length=2, max_length=MAX_STATES, exclude_if=not_
    )
    D: Coupling = Field(default=Fraction(0), exclude_if=not_)

    def __init__(self, /, **fields: Any) -> None:
        super().__init__(**fields)
        warn_of_misreadings(self, shells_only=True)

    # Pydantic then leaves it to direct calls: reading a stored model or copying one is silent.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _is_a_hamiltonian(self) -> Self:
        if self.values and "states" not in self.model_fields_set:
            self.__dict__["states"] = len(self.values)  # the record is frozen from here on
        if fault := self._fault_of_spins():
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
        if not self.hamiltonian:
            raise FreeSpins("all couplings are zero; give J, h or terms a value")
        if all(term.own_shape and len(set(term.own_shape)) == 1 for term in self.hamiltonian):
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

    def _fault(self, term: ExplicitTerm) -> str | None:
        for site in term.sites:
            if site[2] >= self.cell_sites:
                return f"{list(site)} is off the basis; use an index up to {self.cell_sites - 1}"
        if len(set(term.sites)) < len(term.sites):
            return "a site is listed twice; list each once"
        if self.interaction == "clock" and len(term.sites) > 2 and term.table is None:
            return "a clock term has one or two sites, unless it has a table"
        if self.states ** len(term.sites) > MAX_TABLE:
            return f"its spins have more than {MAX_TABLE} configurations; use fewer sites"
        return None

    @property
    def cell_sites(self) -> int:
        return len(self.lattice.basis)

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

    def shell_couplings(self, shell: int) -> dict[Bond, Fraction]:
        """Give each bond of a shell, counted from 1, its coupling in `J`."""
        typed = self.J[shell - 1]
        if not isinstance(typed, tuple):
            bonds = self.lattice.shells(len(self.J))[shell - 1]
            return dict.fromkeys(bonds, self.parameters.number(typed))
        classes = bond_classes(self.lattice.compiled, shell)
        if len(typed) != len(classes):
            each = ", ".join(str(len(bonds)) for bonds in classes)
            found = f"{len(classes)} symmetry classes" if classes[1:] else "1 symmetry class"
            raise ValueError(
                f"J[{shell - 1}]: shell {shell} has {found} (of {each} bonds a cell), and this "
                f"list has {len(typed)}; give each class one coupling, or the shell one number"
            )
        return {
            bond: self.parameters.number(coupling)
            for coupling, bonds in zip(typed, classes, strict=True)
            for bond in bonds
        }

    @property
    def unused_parameters(self) -> list[str]:
        used = {
            split_multiple(c)[1].casefold() for _, c in self.typed_couplings() if isinstance(c, str)
        }
        return [name for name in self.parameters if name.casefold() not in used]

    @cached_property
    def hamiltonian(self) -> tuple[Term, ...]:
        """List every term of one cell. Those on the same sites are added into one."""
        number = self.parameters.number
        listed: list[tuple[tuple[Site, ...], Fraction]] = [
            pair for n in range(len(self.J)) for pair in self.shell_couplings(n + 1).items()
        ]
        listed += [(((0, 0, b),), -number(self.h)) for b in range(self.cell_sites)]
        listed += [(term.sites, number(term.J)) for term in self.terms if term.table is None]
        couplings: dict[tuple[Site, ...], Fraction] = defaultdict(Fraction)
        for sites, coupling in listed:
            couplings[anchored(sites)] += coupling
        tables = self._typed_tables()
        merged = (self._term(s, couplings[s], tables.get(s)) for s in sorted({*couplings, *tables}))
        return tuple(term for term in merged if term.coupling)

    def _typed_tables(self) -> dict[tuple[Site, ...], NDArray[Any]]:
        """Add up `D` and the tables on each set of sites, in fractions."""
        number = self.parameters.number
        tables: dict[tuple[Site, ...], Any] = defaultdict(int)
        for b in range(self.cell_sites if number(self.D) else 0):
            tables[((0, 0, b),)] = number(self.D) * self.spins.exact_shape(1) ** 2
        for term in self.terms:
            if term.table is not None:
                energies = np.array([number(term.J) * number(e) for e in flattened(term.table)])
                table = energies.reshape((self.states,) * len(term.sites))
                tables[anchored(term.sites)] += in_sorted_order(table, term.sites)
        return {sites: table for sites, table in tables.items() if table.any()}

    def _term(self, sites: tuple[Site, ...], coupling: Fraction, table: Any) -> Term:
        term = self.spins.term(sites, coupling, table)
        if term.own_shape and not MAX_MAGNITUDE**-2 < abs(term.coupling) < MAX_MAGNITUDE**2:
            raise ValueError("terms: an energy is beyond 1e-60 to 1e60 in size; rescale your units")
        return term

    @cached_property
    def compiled(self) -> Hamiltonian:
        return Hamiltonian.of(self.lattice.compiled, self.spins, self.hamiltonian)

    def same_physics(self, other: "Model") -> bool:
        """Whether `other` has this Hamiltonian, however either was written down."""
        return self.compiled.same_physics(other.compiled)


def warn_of_misreadings(model: Model, *, shells_only: bool = False) -> None:
    couplings = [set(model.shell_couplings(n + 1).values()) for n in range(len(model.J))]
    signs = list(misreadings.doubtful_shells(model.lattice, couplings))
    if not shells_only:
        signs += misreadings.cartesian_basis(model.lattice)
        signs += misreadings.separate_pieces(model.compiled)
        signs += (f"no coupling uses the parameter {name}" for name in model.unused_parameters)
    signs += misreadings.split_levels(model.hamiltonian)
    numbers: dict[str, set[Fraction]] = defaultdict(set)
    for key, coupling in model.typed_couplings():
        numbers[key].add(model.parameters.number(coupling))
    signs += misreadings.nearly_zero(numbers)
    numbers["values"] = set(model.values or ())
    signs += filter(None, (misreadings.nearly_short(key, each) for key, each in numbers.items()))
    for sign in signs:
        warnings.warn(sign, stacklevel=1)  # from one place, so that Python shows each once
