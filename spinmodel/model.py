"""A translation-invariant Hamiltonian of classical spins.

A spin is a state 0 … q−1. A term without a table is its coupling times a *shape* of its spins:

    ising   the product of the spins' `values`, by default +1 in state 0 and −1 in state 1
    potts   1 if all are equal, else 0; on one site, 1 in state 0
    clock   cos 2π(a−b)/q; on one site, cos 2πa/q

The field h is a one-site term with coupling −h. The shapes of one and two spins are also what is
measured, as the magnetisation and the correlations. The energy of a term is `Model.table`.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, reduce
from operator import attrgetter, not_
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from spinmodel.errors import InputError
from spinmodel.lattice import Bond, Lattice, Site
from spinmodel.misreadings import warn_of_misreadings
from spinmodel.parameters import (
    Coupling,
    Parameters,
    ShellCoupling,
    TypedParameters,
    flattened,
    split_multiple,
)
from spinmodel.record import MAX_MAGNITUDE, Exact, Record, Whole, one_of
from spinmodel.symmetry import anchored, bond_classes
from spinmodel.terms import ExplicitTerm, Term, common_unit, has_shape, in_sorted_order

MAX_STATES = 32
MAX_SHELLS = 20
MAX_TERMS = 2000
MAX_TABLE = 2**16
"""Configurations of one term's spins."""
CORRELATION_SHELLS = 3
"""Both engines report the mean pair shape over the bonds of each of these nearest shells."""
MAX_CLASSES = 16
"""Correlations are reported by class if those shells have no more in all. A large cell of low
symmetry has hundreds, and each takes a column in every histogram and exact sum."""
NO_COUPLINGS = "all couplings are zero; give J, h or terms a value"

ISING_VALUES = (Fraction(1), Fraction(-1))
MAX_VALUE = 100
"""Spins stay of order 1, so that a product of many neither overflows nor hides a coupling."""


class Model(Record):
    """The `[model]` table of a job: `Model(lattice="kagome", J=[-1, 10, 10])`."""

    lattice: Lattice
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
            raise ValueError(NO_COUPLINGS)
        if all(term.own_shape and len(set(term.own_shape)) == 1 for term in self.hamiltonian):
            raise ValueError("every state has the same energy; give J, h or terms a value")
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
    def spin_values(self) -> tuple[Fraction, ...]:
        """The spin s takes these values, by state. Potts and clock spins have none."""
        return self.values or (ISING_VALUES if self.interaction == "ising" else ())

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
        classes = bond_classes(self.lattice, shell)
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
            tables[((0, 0, b),)] = number(self.D) * self._exact_shape(1) ** 2
        for term in self.terms:
            if term.table is not None:
                energies = np.array([number(term.J) * number(e) for e in flattened(term.table)])
                table = energies.reshape((self.states,) * len(term.sites))
                tables[anchored(term.sites)] += in_sorted_order(table, term.sites)
        return {sites: table for sites, table in tables.items() if table.any()}

    def _term(self, sites: tuple[Site, ...], coupling: Fraction, table: Any) -> Term:
        """Add a table to a multiple of the shape. One energy always gives one `Term`."""
        usual_spins = self.spin_values in ((), ISING_VALUES)
        if table is None and usual_spins:
            return Term(sites, coupling)
        energies = np.zeros((self.states,) * len(sites), object) if table is None else table
        if self._rational_shapes:
            shape = self._exact_shape(len(sites))
            energies = energies + coupling * shape
            if not energies.any() or (usual_spins and (energies == energies.flat[0] * shape).all()):
                return Term(sites, energies.flat[0])
        elif coupling:
            raise ValueError(
                f"terms: a table on {[list(site) for site in sites]} cannot be added to the "
                "irrational cosines of J or h on the same sites; put their sum into the table"
            )
        term = Term.from_energies(sites, energies)
        if not MAX_MAGNITUDE**-2 < abs(term.coupling) < MAX_MAGNITUDE**2:
            raise ValueError("terms: an energy is beyond 1e-60 to 1e60 in size; rescale your units")
        return term

    @property
    def correlation_shells(self) -> tuple[tuple[Bond, ...], ...]:
        """The nearest shells, up to the first that the coordinates leave ambiguous.

        A model given by terms needs no shells, so it may have none.
        """
        for count in range(CORRELATION_SHELLS, 0, -1):
            with suppress(InputError):
                return self.lattice.shells(count)
        return ()

    @property
    def correlation_classes(self) -> tuple[tuple[tuple[Bond, ...], ...], ...]:
        """Split each of the `correlation_shells` into its classes, unless those are too many."""
        shells = range(1, len(self.correlation_shells) + 1)
        classes = tuple(bond_classes(self.lattice, shell) for shell in shells)
        return classes if sum(map(len, classes)) <= MAX_CLASSES else ()

    def same_physics(self, other: "Model") -> bool:
        """Whether `other` is this Hamiltonian, however either was written down."""
        physics = attrgetter(
            "lattice.coordinates", "interaction", "states", "spin_values", "hamiltonian"
        )
        # Other digits can also change the bonds over which the correlations are measured.
        shells = zip(self.correlation_shells, other.correlation_shells, strict=False)
        return physics(self) == physics(other) and all(ours == theirs for ours, theirs in shells)

    @property
    def _rational_shapes(self) -> bool:
        return self.interaction != "clock" or self.states in (2, 3, 4, 6)

    @property
    def rational(self) -> bool:
        """Whether every energy is a fraction, which fails for most clock models."""
        return self._rational_shapes or all(term.own_shape for term in self.hamiltonian)

    @property
    def has_own_shapes(self) -> bool:
        """Whether some term's energy is other than its coupling times `shape`."""
        return any(term.own_shape for term in self.hamiltonian)

    @cached_property
    def is_ising(self) -> bool:
        """Whether the spins are ±s, and each term is its coupling times the product of signs."""
        values = self.spin_values
        if len(values) != 2 or values[0] != -values[1]:
            return False
        shapes = {term.own_shape or () for term in self.hamiltonian}
        return all(x == (-1) ** n.bit_count() for shape in shapes for n, x in enumerate(shape))

    def shape(self, spins: int) -> NDArray[np.float64]:
        """The product of the values of `spins` sites, or its Potts or clock form, by state."""
        if self.spin_values:
            return reduce(np.multiply.outer, [np.array(self.spin_values, float)] * spins) + 0.0
        states = np.indices((self.states,) * spins)
        other = states[0] if spins > 1 else 0
        if self.interaction == "potts":
            return np.all(states == other, axis=0).astype(float)
        turn = np.abs(states[-1] - other)
        cosine = np.cos(2 * np.pi * np.minimum(turn, self.states - turn) / self.states)
        halves = np.round(2 * cosine) / 2
        return np.where(np.abs(cosine - halves) < 1e-12, halves, cosine) + 0.0

    def _exact_shape(self, spins: int) -> NDArray[Any]:
        if self.spin_values:
            return reduce(np.multiply.outer, [np.array(self.spin_values, object)] * spins)
        return (2 * self.shape(spins)).astype(np.int64).astype(object) * Fraction(1, 2)

    def own_shape(self, term: Term) -> NDArray[Any]:
        """Return `Term.own_shape` as an array of Python integers, with an axis for each site."""
        return np.array(term.own_shape, object).reshape((self.states,) * len(term.sites))

    def table(self, term: Term) -> NDArray[np.float64]:
        """A term's energy, indexed by the states of its sites."""
        if term.own_shape:
            unit = term.unit
            return (self.own_shape(term) * unit.numerator / unit.denominator).astype(float)
        return float(term.coupling) * self.shape(len(term.sites))

    @cached_property
    def energy_unit(self) -> Fraction:
        """Of a `rational` model, a unit of which every term's energy is a whole multiple."""
        unit = common_unit([term.unit for term in self.hamiltonian])
        return unit / 2 if self.interaction == "clock" and self.states in (3, 6) else unit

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
        for term in self.hamiltonian:
            if term.own_shape:
                total += term.unit * Fraction(sum(term.own_shape), len(term.own_shape))
            elif self.interaction == "potts":
                total += term.coupling / self.states ** max(1, len(term.sites) - 1)
        return total / self.cell_sites
