"""Functions of a tile, split into the parts that each string carries."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from tn.arrays import Array, Indices
from tn.network.cell import UnitCell
from tn.network.reduced import Network
from tn.response.krylov import Complex
from tn.response.strings import String, strings
from tn.thresholds import FAINTEST_PART


@dataclass(frozen=True, eq=False)
class Entries:
    """A network whose entries with equal labels are merged, since no neighbour tells them apart."""

    network: Network
    cell: UnitCell
    means: list[csr_array]
    """[merged entry, entry]: for each place, these weights average over the merged entries."""
    trivial: String

    @classmethod
    def of(cls, network: Network) -> Self:
        merged, means = _merged(network.cell)
        return cls(network, merged, means, String.trivial(network.cell))

    @property
    def sheets(self) -> int:
        """The divided symmetry has so many elements."""
        return self.network.undivided.tensors[0].shape[0] // self.cell.tensors[0].shape[0]

    @cached_property
    def strings(self) -> list[String] | None:
        return strings(self.network)


class Part(NamedTuple):
    """This much of an observable is carried by one string."""

    string: String
    values: list[Complex]
    """[component · site, merged entry], for each place"""


@dataclass(frozen=True, eq=False)
class Observable:
    """A vector on each of several sites. Its correlations are summed over the components."""

    entries: Entries
    values: list[Array]
    """[component, site, entry], for each place"""
    origins: Indices
    """[site, axis]: each site lies in this lattice cell, counted from its tensor's first tile."""

    @classmethod
    def on_sites(cls, entries: Entries, values: Array, cells: Indices) -> Self:
        """Take `values` [component, site, tile] of sites in these `cells` of the cluster.

        A blocked tensor has the sites of its first tile, then those of its second, and so on.
        """
        network = entries.network
        y, x = np.divmod(np.arange(network.tiles_per_tensor), network.tiles_across)
        origins = (np.c_[x, -y][:, None] + cells).reshape(-1, 2)
        by_tile = (values[:, :, t.tiles].transpose(0, 3, 1, 2) for t in network.cell.tensors)
        return cls(entries, [v.reshape(len(values), len(origins), -1) for v in by_tile], origins)

    @classmethod
    def total(cls, entries: Entries, values: Array) -> Self:
        """Sum `values` [component, tile] over the tiles of each tensor, which suffices at q = 0."""
        sums = [values[:, None, t.tiles].sum(axis=-1) for t in entries.network.cell.tensors]
        return cls(entries, sums, np.zeros((1, 2), np.int64))

    @cached_property
    def rounding(self) -> float:
        return FAINTEST_PART * max(float(np.abs(values).max(initial=0)) for values in self.values)

    @cached_property
    def parts(self) -> list[Part] | None:
        """There are none if it needs strings that the divided network does not have."""
        carriers = [self.entries.trivial] if self._is_even() else self.entries.strings
        if carriers is None:
            return None
        parts = [Part(string, self._carried_by(string)) for string in carriers]
        return [p for p in parts if np.abs(np.hstack(p.values)).max(initial=0) > self.rounding]

    def _carried_by(self, string: String) -> list[Complex]:
        places = zip(self.values, string.corner, self.entries.means, strict=True)
        return [(v * phase.conj()).reshape(-1, len(phase)) @ mean.T for v, phase, mean in places]

    def _is_even(self) -> bool:
        """Say whether the divided symmetry leaves it unchanged, as far as neighbours can tell."""
        finer = _merged(self.entries.network.undivided)[1]
        for values, coarse, fine in zip(self.values, self.entries.means, finer, strict=True):
            flat = values.reshape(-1, values.shape[2])
            first, second = ((flat @ mean.T) @ mean.sign() for mean in (coarse, fine))
            if np.abs(first - second).max(initial=0) > self.rounding:
                return False
        return True


def _merged(cell: UnitCell) -> tuple[UnitCell, list[csr_array]]:
    tensors, means = [], []
    for tensor in cell.tensors:
        merged, into = tensor.summed()
        tiny = np.finfo(float).tiny  # a weight may have underflowed
        shares = (tensor.weights + tiny) / np.bincount(into, tensor.weights + tiny)[into]
        tensors.append(merged)
        means.append(csr_array((np.maximum(shares, tiny), (into, np.arange(len(into))))))
    return cell.holding(tensors), means
