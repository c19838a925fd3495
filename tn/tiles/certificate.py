"""The proof of a lower bound on the energy, checkable without the linear program."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import anchored
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.store import Tree
from spinmodel.terms import in_sorted_order
from tn.tiles.cluster import Cluster
from tn.tiles.tables import Rationals, Tables
from tn.tiles.terms import exact_shape


@dataclass(frozen=True)
class Certificate:
    """A cluster energy whose translates add up to the Hamiltonian, and its least value.

    The table on a placement of a term is the share of that term which the cluster carries.
    """

    sites: Cluster
    tables: Tables
    values: Rationals
    floor: Fraction
    """Per cluster, which is per cell."""
    parts: int = 1
    """The tables come in so many equal groups, each with its share of the floor. A cluster that is
    too large to enumerate is checked group by group."""

    def holds_for(self, model: Hamiltonian) -> bool:
        """Whether no state of `model` has less than `floor` a cell, in exact arithmetic."""
        groups = np.array_split(np.arange(len(self.tables.scopes)), self.parts)
        return self._adds_up_to(model) and all(map(self._keeps_its_share, groups))

    def _keeps_its_share(self, group: NDArray[np.int64]) -> bool:
        scopes, offsets = [self.tables.scopes[k] for k in group], self.tables.offsets
        used = sorted({i for scope in scopes for i in scope})
        renumbered = tuple(tuple(map(used.index, scope)) for scope in scopes)
        numerators = self.values.numerators[offsets[group[0]] : offsets[group[-1] + 1]]
        values = Rationals(numerators, self.values.denominator)
        tables = Tables(self.tables.states, len(used), renumbered)
        return bool(tables.excess(values, self.floor / self.parts).min() >= 0)

    def _adds_up_to(self, model: Hamiltonian) -> bool:
        if self.tables.states != model.states:
            return False
        remainder: dict[Cluster, Any] = defaultdict(int)
        tables = np.split(self.values.numerators, self.tables.offsets[1:-1])
        for scope, table in zip(self.tables.scopes, tables, strict=True):
            sites = [self.sites[i] for i in scope]
            shaped = table.reshape([model.states] * len(sites))
            remainder[anchored(sites)] += in_sorted_order(shaped, sites)
        for term in model.cell_terms:
            shape, unit = exact_shape(model, term)
            remainder[term.sites] = remainder[term.sites] - shape * (unit * self.values.denominator)
        return not any(table.any() for table in remainder.values())

    def to_tree(self) -> Tree:
        """Integers of any length are stored as decimal text."""
        text = " ".join(map(str, self.values.numerators))
        return {
            "support_sizes": np.array([len(scope) for scope in self.tables.scopes]),
            "supports": np.concatenate(self.tables.scopes),
            "numerators": np.frombuffer(text.encode(), dtype=np.uint8),
            "denominator": str(self.values.denominator),
            "floor": str(self.floor),
            "parts": self.parts,
        }

    @classmethod
    def from_tree(cls, tree: Tree, sites: Cluster, states: int) -> Self:
        scopes = np.split(tree["supports"], np.cumsum(tree["support_sizes"])[:-1])
        tables = Tables(states, len(sites), tuple(tuple(s.tolist()) for s in scopes))
        numerators = np.array([int(n) for n in tree["numerators"].tobytes().split()], dtype=object)
        values = Rationals(numerators, int(tree["denominator"]))
        return cls(sites, tables, values, Fraction(tree["floor"]), tree.get("parts", 1))
