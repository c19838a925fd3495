"""A Hamiltonian on finitely many sites: a cluster, a patch, a cylinder or a torus."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import Site
from spinmodel.geometry.periods import Periods, hermite_form, wrapped
from spinmodel.hamiltonian import Hamiltonian

ABSENT = -1
"""A site that the sample lacks has this number."""


@dataclass(frozen=True)
class Sample:
    """It holds each translate of a term whose sites all lie in it, once the periods are applied.

    Under short periods a site may meet itself in a term, and several terms may join the same sites.
    """

    model: Hamiltonian
    periods: Periods
    """They are in Hermite normal form. A cluster has none, and a torus one for each dimension."""
    listed: tuple[Site, ...] = ()
    """These are the sites, wrapped and in the order of their numbers. A `Torus` needs no list."""

    @staticmethod
    def on(model: Hamiltonian, sites: Iterable[Site], periods: Periods = ()) -> "Sample":
        """Number the sites in the order given. Those that differ by a period are one."""
        periods = hermite_form(periods)
        inside = ((*wrapped(periods, cell), b) for *cell, b in sites)
        return Sample(model, periods, tuple(dict.fromkeys(inside)))

    @property
    def sites(self) -> int:
        return len(self.listed)

    @property
    def coordinates(self) -> NDArray[np.int64]:
        """Each site number has a row (x, y, …, b)."""
        return np.array(self.listed, dtype=np.int64)

    def index(self, sites: Any) -> NDArray[np.int64]:
        """Return the numbers of an array (..., d + 1) of sites anywhere on the lattice."""
        *cell, b = np.moveaxis(np.asarray(sites, dtype=np.int64), -1, 0)
        inside = np.stack([*wrapped(self.periods, cell), b], axis=-1).reshape(b.size, -1)
        numbers = {site: number for number, site in enumerate(self.listed)}
        return np.reshape([numbers.get(tuple(site), ABSENT) for site in inside.tolist()], b.shape)

    def placements(self, sites: Sequence[Site]) -> NDArray[np.int64]:
        """Return a row of site numbers for each translate of a term or cluster that fits."""
        first = self.coordinates[self.coordinates[:, -1] == sites[0][-1]]
        numbers = self.index((first - sites[0])[:, None] + np.array(sites, dtype=np.int64))
        return np.asarray(numbers[(numbers != ABSENT).all(axis=1)])

    def energy(self, states: Any) -> NDArray[np.float64]:
        """Return the total energy of each configuration in an array (..., sites)."""
        tables = ((self.model.table(term), term.sites) for term in self.model.cell_terms)
        return np.sum([self._entries(*table, states).sum(axis=-1) for table in tables], axis=0)

    def exact_energy(self, states: Any) -> Fraction:
        """Return the total energy of one configuration of a `rational` model."""
        tables = ((self.model.integer_table(term), term.sites) for term in self.model.cell_terms)
        units = sum(self._entries(*table, states).sum(axis=-1) for table in tables)
        return Fraction(units * self.model.energy_unit)

    def allows(self, states: Any) -> NDArray[np.bool_]:
        """Say for an array (..., sites) which configurations every term's mask allows."""
        masks = ((self.model.allowed(term), term.sites) for term in self.model.cell_terms)
        return np.all([self._entries(*mask, states).all(axis=-1) for mask in masks], axis=0)

    def _entries(self, table: NDArray[Any], sites: Sequence[Site], states: Any) -> Any:
        states = np.asarray(states)
        return table[tuple(states[..., column] for column in self.placements(sites).T)]
