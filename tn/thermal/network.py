"""The thermal network at any temperature, and the boundaries from which its phases are reached."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from tn.arrays import Array
from tn.execution.budget import Work
from tn.network.cell import SINGLE, Period, UnitCell
from tn.network.quotient import quotient
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.network.tile_tensor import TileTensor, thermal_tensor
from tn.response.strings import String, strings
from tn.thermal.starts import ThermalStarts
from tn.thresholds import MAX_CELL_PLACES


@dataclass(eq=False)
class ThermalNetwork:
    """Symmetries are divided out once, and each temperature only reweighs the entries.

    No cell is blocked, so that a phase has the same entanglement on every cell that holds it.
    """

    model: Hamiltonian
    tiles: TileTensor
    """Its energies are counted from the lowest."""
    temperature: float
    """The weights of `tiles` belong to this one, at which none is small enough to be lost."""
    starts: list[Support] = field(default_factory=list)
    _divided: dict[Period, tuple[Network, list[String]]] = field(default_factory=dict)

    @staticmethod
    def of(starts: ThermalStarts) -> "ThermalNetwork":
        """Ordered phases are reached from the ground states, and the rest from all tiles."""
        model, tile_set = starts.model, starts.tiles
        weighted = thermal_tensor(model, tile_set, 1.0)
        excess = weighted.energies - weighted.energies.min()
        temperature = float(excess.max()) or 1.0
        tiles = replace(weighted, weights=np.exp(-excess / temperature), energies=excess)
        network = ThermalNetwork(model, tiles, temperature)
        patterns = starts.patterns(weighted.spins)
        network.starts += up_to_symmetry(network.at(SINGLE, temperature).cell, patterns)
        network.starts.append(
            network.free_start(network.starts[0].period if network.starts else SINGLE)
        )
        return network

    def free_start(self, period: Period) -> Support:
        return Support.everything(SparseTensor.of(self.tiles), period)

    @property
    def excess(self) -> Array:
        return self.tiles.energies

    def at(self, period: Period, temperature: float) -> Network:
        network = self._on(period)[0]
        factors = np.exp(self.excess * (1 / self.temperature - 1 / temperature))
        whole, divided = (
            cell.holding(tensor.scaled(factors) for tensor in cell.tensors)
            for cell in (network.undivided, network.cell)
        )
        return replace(network, undivided=whole, cell=divided)

    def strings(self, period: Period) -> list[String]:
        """Return one string for each element of the symmetry that this cell is divided by."""
        return self._on(period)[1]

    def _on(self, period: Period) -> tuple[Network, list[String]]:
        """A symmetry that no strings describe is left in, since its order could not be seen."""
        if period not in self._divided:
            tensor = SparseTensor.of(self.tiles)
            whole = UnitCell.repeating([tensor], period)
            network = Network(tensor, self.free_start(period), whole, quotient(whole, Work()))
            if not (found := strings(network)):
                network, found = replace(network, cell=whole), [String.trivial(whole)]
            self._divided[period] = network, found
        return self._divided[period]


def up_to_symmetry(divided: UnitCell, patterns: Sequence[Support]) -> Iterator[Support]:
    """Join each pattern with its images under the divided symmetry, to shorten its period."""
    orbit = divided.tensors[0].summed()[1]
    for pattern in patterns:
        allowed = np.array([np.isin(orbit, orbit[tiles]) for tiles in pattern.allowed])
        if len(shortest := Support(pattern.period, allowed).shortest()) <= MAX_CELL_PLACES:
            yield shortest
