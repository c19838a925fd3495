"""Spin correlations, read off the tiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spinmodel.correlations import ByClass, by_class, split_classes
from spinmodel.estimate import Estimate
from spinmodel.geometry.lattice import Bond, Site
from spinmodel.hamiltonian import Hamiltonian
from tn.arrays import Array
from tn.tiles.cluster import axes, placements
from tn.tiles.symmetry import lattice_symmetries, symmetric_pair_shape


@dataclass(frozen=True)
class Correlations:
    """Each tile has these values of the correlations that its cluster holds."""

    model: Hamiltonian
    shells: Array
    """The shape is (shells, tiles)."""
    classes: Array
    """The shape is (classes of the split shells, tiles)."""

    @classmethod
    def of(cls, model: Hamiltonian, sites: tuple[Site, ...], spins: NDArray[np.uint8]) -> Self:
        shells = _pair_means(model, sites, spins, model.correlation_shells)
        split = split_classes(model, len(shells)) if _tells_classes(model) else []
        return cls(model, shells, _pair_means(model, sites, spins, split))

    @property
    def unit(self) -> float:
        """The errors of a χ sweep are made for averages of order one, so it counts in this unit."""
        return float(np.abs(self.model.shape(2)).max())

    def arranged(self, found: Sequence[Estimate]) -> tuple[tuple[Estimate, ...], ByClass]:
        """Sort the estimates of the `shells`, followed by those of the `classes`, for a result."""
        shells, split = tuple(found[: len(self.shells)]), found[len(self.shells) :]
        return shells, by_class(self.model, shells, split) if _tells_classes(self.model) else ()


def _tells_classes(model: Hamiltonian) -> bool:
    """Say whether sectors and phases that a symmetry relates are sure to agree on each class.

    A cell larger than the Hamiltonian's can split a class into two that a rotation exchanges.
    """
    return sum(s.matrix == axes(model.dimension) for s in lattice_symmetries(model)) == 1


def _pair_means(
    model: Hamiltonian,
    sites: tuple[Site, ...],
    spins: NDArray[np.uint8],
    groups: Sequence[tuple[Bond, ...]],
) -> Array:
    """Return [group, tile]: the mean pair shape (s·s for Ising spins) over a group's bonds.

    Every bond counts alike, since a sector may break the symmetry that relates them. The rows end
    before the first group of which the cluster lacks a kind of bond.
    """
    shape = symmetric_pair_shape(model)
    rows: list[Array] = []
    for bonds in groups:
        pairs = [placements(sites, bond) for bond in bonds]
        if not all(pairs):
            break
        means = [np.mean([shape[spins[:, i], spins[:, j]] for i, j in ends], 0) for ends in pairs]
        rows.append(np.mean(means, axis=0))
    return np.array(rows).reshape(len(rows), len(spins))
