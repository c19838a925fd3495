"""The exact row-to-row transfer matrix of a cylinder, as a product of sparse layers.

A *row* is a ring of vertical labels. The next one is reached by laying one tile at a time. In
between, a state holds what is left of the old row, the start of the new one, and the two loose
horizontal labels. Only states that occur on a long cylinder are kept.

       u₂ u₃ u₄
    h₀ ──┐ │  │
       d₀ d₁ └─ h          after two tiles of five
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tn.arrays import Indices, distinct_rows, matches
from tn.execution.budget import SORTING_COST, Work
from tn.execution.errors import Unaffordable
from tn.network.sparse import DOWN, LEFT, RIGHT, UP, SparseTensor


class Layer(NamedTuple):
    """Laying one more tile leads from each `source` state, by an `entry`, to a `target` state."""

    source: Indices
    entry: Indices
    target: Indices


@dataclass(frozen=True, eq=False)
class RowTransfer:
    tensor: SparseTensor
    rows: Indices
    """[row, x]: these labels are the states before the first layer."""
    layers: list[Layer]
    sizes: list[int]
    """There are this many states before each layer."""

    @staticmethod
    def of(tensor: SparseTensor, width: int, limit: float, work: Work) -> "RowTransfer":
        """Build the matrix. Raises `Unaffordable` if that takes more than `limit` transitions."""
        rows = _possible_rows(tensor, width, limit, work)
        return RowTransfer(tensor, rows, *_layers(tensor, rows, limit, work))._recurrent()

    @cached_property
    def matrices(self) -> list[csr_array]:
        """Their product is the transfer matrix, from the row above to the row below."""
        shapes = zip(self.sizes, self.sizes[1:] + self.sizes[:1], strict=True)
        return [
            csr_array((self.tensor.weights[entry], (source, target)), shape=shape)
            for (source, entry, target), shape in zip(self.layers, shapes, strict=True)
        ]

    @cached_property
    def transitions(self) -> Layer:
        """These are all the layers end to end, with the states numbered through, rows first."""
        starts = np.cumsum([0, *self.sizes[:-1]])
        shifted = [
            (source + start, entry, target + end)
            for (source, entry, target), start, end in zip(
                self.layers, starts, np.roll(starts, -1), strict=True
            )
        ]
        return Layer(*map(np.concatenate, zip(*shifted, strict=True)))

    @cached_property
    def graph(self) -> csr_array:
        source, _, target = self.transitions
        ends = source.astype(np.int32), target.astype(np.int32)
        return csr_array((np.ones(len(source)), ends), shape=(sum(self.sizes),) * 2)

    @cached_property
    def blocks(self) -> Indices:
        """This gives each state's irreducible block, within which all states reach each other."""
        return np.asarray(connected_components(self.graph, connection="strong")[1])

    def _recurrent(self) -> "RowTransfer":
        """Keep the transitions that lie on a cycle. No other leaves a trace on a long cylinder."""
        blocks, width = np.split(self.blocks, np.cumsum(self.sizes)[:-1]), len(self.layers)
        inner = [
            Layer(*(part[within] for part in layer))
            for x, layer in enumerate(self.layers)
            for within in [blocks[x][layer.source] == blocks[(x + 1) % width][layer.target]]
        ]
        used = [np.bincount(inner[x].source, minlength=self.sizes[x]) > 0 for x in range(width)]
        numbers = [np.cumsum(states) - 1 for states in used]
        layers = [
            Layer(numbers[x][source], entry, numbers[(x + 1) % width][target])
            for x, (source, entry, target) in enumerate(inner)
        ]
        return RowTransfer(self.tensor, self.rows[used[0]], layers, [int(u.sum()) for u in used])


def _possible_rows(tensor: SparseTensor, width: int, limit: float, work: Work) -> Indices:
    """Return the rows that have a ring of tiles above them and one below, in sorted order."""
    labels, across = tensor.labels, tensor.shape[LEFT]
    above, below = (labels[i] for i in matches(labels[:, DOWN], labels[:, UP], limit))
    sides = [above[:, leg] * across + below[:, leg] for leg in (LEFT, RIGHT)]
    names, ends = np.unique(sides, return_inverse=True)
    if (count := len(names)) ** 2 > limit:
        raise Unaffordable
    pairs = np.array([*ends.reshape(2, -1), above[:, DOWN]])
    left, right, middle = pairs[:, distinct_rows(list(pairs), len(above))[0]]
    step = csr_array((np.ones(len(left), dtype=np.float32), (left, right)), shape=(count, count))
    reaches = [np.eye(count, dtype=bool)]
    for _ in range(width - 1):
        reaches.append(step @ reaches[-1] > 0)
    rows: Indices = np.zeros((1, 0), dtype=np.int32)  # which halves the memory
    row, first, last = np.zeros(count, dtype=np.int64), np.arange(count), np.arange(count)
    for can_close in reversed(reaches):
        i, j = matches(last, left, limit)
        work.spend(SORTING_COST * len(i), 20)
        closes = can_close[right[j], first[i]]
        i, j = i[closes], j[closes]
        kept = distinct_rows([row[i], middle[j], first[i], right[j]], len(i))[0]
        i, j = i[kept], j[kept]
        new = np.diff(row[i] * tensor.shape[UP] + middle[j], prepend=-1) != 0
        rows = np.column_stack([rows[row[i[new]]], middle[j[new]].astype(np.int32)])
        row, first, last = np.cumsum(new) - 1, first[i], right[j]
    return rows


def _layers(
    tensor: SparseTensor, rows: Indices, limit: float, work: Work
) -> tuple[list[Layer], list[int]]:
    """A state names the end of the old row, and the start of the new one, by a row that has it."""
    (left, up, right, down), (across, vertical, _, _) = tensor.labels.T, tensor.shape
    count, width = rows.shape
    endings = [np.zeros(count, dtype=np.int64)]
    for x in reversed(range(1, width)):
        one, kinds = distinct_rows([rows[:, x], endings[0]], count)
        endings.insert(0, one[kinds])
    old = np.arange(count)
    new = first = last = beginning = np.zeros(count, dtype=np.int64)
    layers, sizes = [], []
    for x in range(width):
        sizes.append(len(old))
        wanted = rows[old, x].astype(np.int64) * across + last
        source, entry = matches(wanted, up * across + (left if x else 0), limit)
        limit -= len(source)
        work.spend(SORTING_COST * len(source), 20)
        # The rows are sorted, so the first with a given beginning is found by bisection.
        known, laid = beginning * vertical + rows[:, x], new[source] * vertical + down[entry]
        beginning, new = np.searchsorted(known, known), np.searchsorted(known, laid)
        first, last = first[source] if x else left[entry], right[entry]
        kept = (np.append(known, -1)[new] == laid) & ((first == last) | (x < width - 1))
        source, entry, new, first, last = (a[kept] for a in (source, entry, new, first, last))
        old, target = endings[x][old[source]], new
        if x < width - 1:
            one, target = distinct_rows([old, new, first, last], len(source))
            old, new, first, last = old[one], new[one], first[one], last[one]
        layers.append(Layer(source, entry, target))
    return layers, sizes
