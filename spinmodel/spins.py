"""What a spin is: its states, and the shapes of one or several spins.

A spin is a state 0 … q−1. A term without a table is its coupling times a *shape* of its spins:

    ising   the product of the spins' `values`, by default +1 in state 0 and −1 in state 1
    potts   1 if all are equal, else 0; on one site, 1 in state 0
    clock   cos 2π(a−b)/q; on one site, cos 2πa/q

The shapes of one and two spins are also what is measured, as the magnetisation and correlations.
"""

from fractions import Fraction
from functools import reduce
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import Site
from spinmodel.terms import Term

ISING_VALUES = (Fraction(1), Fraction(-1))


class Spins(NamedTuple):
    interaction: Literal["ising", "potts", "clock"] = "ising"
    states: int = 2
    values: tuple[Fraction, ...] = ISING_VALUES
    """The spin s takes these values, by state. Potts and clock spins have none."""

    @property
    def rational(self) -> bool:
        """Whether the shapes are fractions, which fails for most clock spins."""
        return self.interaction != "clock" or self.states in (2, 3, 4, 6)

    def shape(self, spins: int) -> NDArray[np.float64]:
        """Return the product of the values of `spins` sites, or its Potts or clock form."""
        if self.values:
            return reduce(np.multiply.outer, [np.array(self.values, float)] * spins) + 0.0
        states = np.indices((self.states,) * spins)
        other = states[0] if spins > 1 else 0
        if self.interaction == "potts":
            return np.all(states == other, axis=0).astype(float)
        turn = np.abs(states[-1] - other)
        cosine = np.cos(2 * np.pi * np.minimum(turn, self.states - turn) / self.states)
        halves = np.round(2 * cosine) / 2
        return np.where(np.abs(cosine - halves) < 1e-12, halves, cosine) + 0.0

    def exact_shape(self, spins: int) -> NDArray[Any]:
        """Return the shape of `rational` spins in fractions."""
        if self.values:
            return reduce(np.multiply.outer, [np.array(self.values, object)] * spins)
        return (2 * self.shape(spins)).astype(np.int64).astype(object) * Fraction(1, 2)

    def term(self, sites: tuple[Site, ...], coupling: Fraction, table: Any = None) -> Term:
        """Add a table of fractions to a multiple of the shape. One energy always gives one `Term`.

        Its coupling is 0 if nothing is left. Irrational shapes cannot be added to a table.
        """
        usual = self.values in ((), ISING_VALUES)
        if table is None and usual:
            return Term(sites, coupling)
        energies = np.zeros((self.states,) * len(sites), object) if table is None else table
        if self.rational:
            shape = self.exact_shape(len(sites))
            energies = energies + coupling * shape
            if not energies.any() or (usual and (energies == energies.flat[0] * shape).all()):
                return Term(sites, energies.flat[0])
        elif coupling:
            raise ValueError(
                f"terms: a table on {[list(site) for site in sites]} cannot be added to the "
                "irrational cosines of J or h on the same sites; put their sum into the table"
            )
        return Term.from_energies(sites, energies)

    def added(self, term: Term, other: Term | None) -> Term:
        """Add another term on the same sites, if there is one. The sum has the first one's mask."""
        if not other:
            return term
        coupling, table = Fraction(0), None
        for each in (term, other):
            if each.own_shape:
                own = np.array(each.own_shape, object).reshape([self.states] * len(each.sites))
                table = own * each.unit + (0 if table is None else table)
            else:
                coupling += each.coupling
        return self.term(term.sites, coupling, table)._replace(mask=term.mask)
