"""A sector as the cheapest network that counts its tilings: blocked, then divided."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tn.arrays import Array
from tn.execution.budget import Work
from tn.execution.errors import Unaffordable
from tn.network.blocking import blocked
from tn.network.cell import Period, UnitCell
from tn.network.quotient import quotient
from tn.network.sparse import SparseTensor
from tn.network.support import Support
from tn.thresholds import MAX_BLOCK_LABELS

MAX_LABELS = 128
"""A trial contraction of a network with wider bonds than this would already take minutes."""


@dataclass(frozen=True, eq=False)
class Network:
    tensor: SparseTensor
    """This is the model's tensor, with every tile."""
    support: Support
    undivided: UnitCell
    cell: UnitCell
    """This is what gets contracted. It has the entries of `undivided`, on fewer labels."""

    @staticmethod
    def of(tensor: SparseTensor, support: Support, work: Work) -> "Network":
        """Reduce a pruned support. Raises `Breakdown` if it is seen to have no tiling."""
        if len(support) > 1:
            with suppress(Unaffordable):
                block = blocked(tensor, support)
                network = Network(tensor, support, block, quotient(block, work))
                if network.labels <= MAX_BLOCK_LABELS:
                    return network
        cell = support.cell(tensor)
        return Network(tensor, support, cell, quotient(cell, work))

    @property
    def is_blocked(self) -> bool:
        return len(self.cell) < len(self.support)

    @property
    def period(self) -> Period:
        """The cell covers tiles with this period."""
        return self.support.rectangle if self.is_blocked else self.support.period

    @property
    def tiles_per_tensor(self) -> int:
        return int(self.cell.tensors[0].tiles.shape[1])

    @property
    def tiles_across(self) -> int:
        """One tensor spans this many tiles along a row."""
        return self.period[0] if self.is_blocked else 1

    @property
    def labels(self) -> int:
        return self.cell.labels

    @property
    def cost(self) -> float:
        """An iteration costs roughly this; fewer labels also need a smaller χ."""
        return float(sum(np.prod(tensor.shape) for tensor in self.cell.tensors))

    def within(self, pattern: Support) -> UnitCell:
        """Return the cell with only the tiles of `pattern`, on the same labels."""
        allowed = pattern.on(self.period).reshape(len(self.cell), self.tiles_per_tensor, -1)
        return self.cell.holding(
            tensor.only(np.all(tiles[np.arange(len(tiles)), tensor.tiles], axis=1))
            for tensor, tiles in zip(self.cell.tensors, allowed, strict=True)
        )

    def tile_probabilities(self, of_entries: list[Array]) -> Array:
        """Turn the probabilities of each tensor's entries into those of [place, tile]."""
        return np.array(
            [
                np.bincount(tiles, probabilities, minlength=len(self.tensor.weights))
                for tensor, probabilities in zip(self.cell.tensors, of_entries, strict=True)
                for tiles in tensor.tiles.T
            ]
        )
