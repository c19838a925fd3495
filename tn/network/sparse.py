"""A sparse tensor with four legs, and its contractions with the boundary tensors round it.

Legs are numbered clockwise: (left, up, right, down). Every boundary tensor is indexed
[label, in, out], with its bonds running clockwise, so that one routine serves all four directions:
turn the tensor and call it again.

          ──► top ──►
         ▲     │      │
       left ─ tensor ─ right
         ▲     │      ▼
          ◄─ bottom ◄─
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from tn.arrays import Array, Indices, Mask
from tn.execution.budget import Work
from tn.network.tile_tensor import TileTensor

LEFT, UP, RIGHT, DOWN = range(4)
DENSE_MIXING_ENTRIES = 1600
"""Up to this size a dense product beats the call overhead of a sparse one."""


@dataclass(frozen=True, eq=False)
class SparseTensor:
    """The non-zero entries of one tensor. Entries with the same labels add up."""

    labels: Indices
    """[entry, leg]"""
    weights: Array
    tiles: Indices
    """[entry, place]: an entry stands for these tiles, which are several in a blocked tensor."""
    shape: tuple[int, ...]

    @staticmethod
    def of(tensor: TileTensor) -> "SparseTensor":
        tiles = np.arange(len(tensor.weights))[:, None]
        shape = (tensor.horizontal, tensor.vertical) * 2
        return SparseTensor(tensor.legs, tensor.weights, tiles, shape)

    def summed(self) -> tuple["SparseTensor", Indices]:
        """Return the tensor with one entry for each set of labels, and where each entry went."""
        keys = np.ravel_multi_index(tuple(self.labels.T), self.shape)
        _, first, into = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.bincount(into, self.weights).astype(float)
        return SparseTensor(self.labels[first], weights, self.tiles[first], self.shape), into

    def turned(self) -> "SparseTensor":
        """Return the same tensor seen with its right leg on top."""
        shape = self.shape[1:] + self.shape[:1]
        return SparseTensor(np.roll(self.labels, -1, axis=1), self.weights, self.tiles, shape)

    def diagonal(self) -> "SparseTensor":
        """Return a tensor for the same network, whose rows run up and to the right.

        Its upper leg fuses the old left and upper ones. The old right leg runs along the new row
        to the next tensor, which passes it down beside its own lower leg.
        """
        across, vertical = self.shape[:2]
        entry, passing = np.divmod(np.arange(len(self.weights) * across), across)
        left, up, right, down = self.labels[entry].T
        labels = np.stack([passing, left * vertical + up, right, passing * vertical + down], axis=1)
        shape = (across, across * vertical) * 2
        return SparseTensor(labels, self.weights[entry], self.tiles[entry], shape)

    def only(self, kept: Mask) -> "SparseTensor":
        return SparseTensor(self.labels[kept], self.weights[kept], self.tiles[kept], self.shape)

    def scaled(self, factors: Array) -> "SparseTensor":
        """Return the tensor with the weight of each entry multiplied by its factor."""
        return SparseTensor(self.labels, self.weights * factors, self.tiles, self.shape)

    @cached_property
    def _pairs(self) -> "_LabelPairs":
        return _LabelPairs(self)

    def apply_mpo(self, left: Array, right: Array, work: Work) -> Callable[[Array], Array]:
        """Return the map that takes `top` to `left · top · right`, contracted with this tensor.

        Only pairs of labels that occur are multiplied, which is what makes sparsity pay.
        """
        pairs = self._pairs
        lefts, rights = left[pairs.left], right[pairs.right]
        rows, columns = left.shape[1], right.shape[2]
        cost = 2.0 * rows * right.shape[1] * (left.shape[2] * len(lefts) + columns * len(rights))
        cost += pairs.mixing_cost * rows * columns

        def apply(top: Array) -> Array:
            work.spend(cost, 3)
            mixed = pairs.mixing @ (lefts @ top[pairs.up]).reshape(len(lefts), -1)
            closed = mixed.reshape(len(rights), rows, -1) @ rights
            summed = pairs.summing @ closed.reshape(len(rights), -1)
            return np.asarray(summed).reshape(-1, rows, columns)

        return apply

    def quadrant(self, left: Array, top: Array) -> Array:
        """Return `left · top · tensor` as a matrix from (down, bond) to (right, bond)."""
        pairs, rows, columns = self._pairs, left.shape[1], top.shape[2]
        mixed = pairs.mixing @ (left[pairs.left] @ top[pairs.up]).reshape(len(pairs.left), -1)
        matrix = np.zeros((self.shape[DOWN], rows, self.shape[RIGHT], columns))
        matrix[pairs.down, :, pairs.right, :] = mixed.reshape(-1, rows, columns)
        return matrix.reshape(self.shape[DOWN] * rows, -1)

    def shares(self, left: Array, top: Array, right: Array, bottom: Array) -> Array:
        """Return what each entry contributes when the four boundary tensors close into a ring."""
        pairs = self._pairs
        upper = (left[pairs.left] @ top[pairs.up]).reshape(len(pairs.left), -1)
        lower = (right[pairs.right] @ bottom[pairs.down]).transpose(0, 2, 1)
        rings = upper @ lower.reshape(len(pairs.right), -1).T
        return np.asarray(self.weights * rings[pairs.upper_pair, pairs.lower_pair])


class _LabelPairs:
    """A tensor as the matrix `mixing`, from its (left, up) pairs to its (right, down) pairs."""

    def __init__(self, tensor: SparseTensor) -> None:
        (left, up, right, down), shape = tensor.labels.T, tensor.shape
        upper, self.upper_pair = np.unique(left * shape[UP] + up, return_inverse=True)
        lower, self.lower_pair = np.unique(right * shape[DOWN] + down, return_inverse=True)
        self.left, self.up = np.divmod(upper, shape[UP])
        self.right, self.down = np.divmod(lower, shape[DOWN])
        mixing = scipy.sparse.csr_array((tensor.weights, (self.lower_pair, self.upper_pair)))
        entries = len(upper) * len(lower)
        dense = entries <= max(DENSE_MIXING_ENTRIES, 10 * mixing.nnz)
        self.mixing = mixing.toarray() if dense else mixing
        self.mixing_cost = 2 * entries if dense else 20 * mixing.nnz
        self.summing = (np.arange(shape[DOWN])[:, None] == self.down).astype(float)
