"""The unit cell of a periodic square network. Its places are numbered in reading order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinmodel.torus import cell_number
from tn.arrays import Indices
from tn.network.sparse import LEFT, UP, SparseTensor

Period = tuple[int, ...]
"""(width, height, shift): the pattern repeats `width` places to the right, and also `height` places
down and `shift` to the right."""

SINGLE: Period = (1, 1, 0)


@dataclass(frozen=True, eq=False)
class UnitCell:
    """The tensor on each place, and the numbers of the places to its right and below it."""

    tensors: tuple[SparseTensor, ...]
    right: tuple[int, ...]
    down: tuple[int, ...]

    @staticmethod
    def repeating(tensors: Sequence[SparseTensor], period: Period = SINGLE) -> "UnitCell":
        """Return the cell of this period, given one tensor for each place or one for all."""
        width, height, _ = period
        places = [(x, y) for y in range(height) for x in range(width)]
        return UnitCell(
            tuple(tensors) * (len(places) // len(tensors)),
            tuple(cell_number(period, x + 1, y) for x, y in places),
            tuple(cell_number(period, x, y + 1) for x, y in places),
        )

    def holding(self, tensors: Iterable[SparseTensor]) -> "UnitCell":
        """Return the same cell with other tensors on its places."""
        return UnitCell(tuple(tensors), self.right, self.down)

    @property
    def labels(self) -> int:
        """This is the dimension of the widest bond."""
        return max(max(tensor.shape) for tensor in self.tensors)

    @property
    def label_starts(self) -> Indices:
        """[place, leg]: with every label of every bond numbered once, this is the leg's first."""
        sizes = [tensor.shape[leg] for tensor in self.tensors for leg in (LEFT, UP)]
        own = 2 * np.arange(len(self))
        bonds = np.stack([own, own + 1, own[list(self.right)], own[list(self.down)] + 1], axis=1)
        return np.asarray(np.cumsum([0, *sizes])[bonds])

    def as_one_tensor(self) -> SparseTensor:
        """Return a tensor whose labels also tell the place, so that it keeps the period."""
        labels = np.vstack(
            [t.labels + s for t, s in zip(self.tensors, self.label_starts, strict=True)]
        )
        weights, tiles = zip(
            *((tensor.weights, tensor.tiles) for tensor in self.tensors), strict=True
        )
        shape = (int(labels.max()) + 1,) * 4
        return SparseTensor(labels, np.concatenate(weights), np.vstack(tiles), shape)

    def __len__(self) -> int:
        return len(self.tensors)

    @cached_property
    def left(self) -> tuple[int, ...]:
        return tuple(np.argsort(self.right).tolist())

    @cached_property
    def up(self) -> tuple[int, ...]:
        return tuple(np.argsort(self.down).tolist())

    @cached_property
    def rows(self) -> list[list[int]]:
        return _cycles(self.right)

    @cached_property
    def columns(self) -> list[list[int]]:
        return _cycles(self.down)

    @cached_property
    def turned(self) -> "UnitCell":
        """This is the same network, with the same places, seen with its right side on top."""
        once = {tensor: tensor.turned() for tensor in self.tensors}
        return UnitCell(tuple(once[tensor] for tensor in self.tensors), self.down, self.left)

    @property
    def views(self) -> tuple["UnitCell", "UnitCell", "UnitCell", "UnitCell"]:
        """These are the network with its top, right, bottom and left side on top."""
        return self, self.turned, self.turned.turned, self.turned.turned.turned


def _cycles(successor: Sequence[int]) -> list[list[int]]:
    cycles: list[list[int]] = []
    for first in range(len(successor)):
        if not any(first in cycle for cycle in cycles):
            cycles.append([first])
            while successor[cycles[-1][-1]] != first:
                cycles[-1].append(successor[cycles[-1][-1]])
    return cycles
