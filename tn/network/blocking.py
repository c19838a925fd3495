"""Blocking: one tensor in place of all those of a sector's unit cell."""

import numpy as np

from tn.arrays import matches
from tn.execution.errors import Breakdown, Unaffordable
from tn.network.cell import UnitCell
from tn.network.sparse import DOWN, LEFT, RIGHT, UP, SparseTensor
from tn.network.support import Support
from tn.thresholds import MAX_BLOCK_ENTRIES

MAX_FUSED_LABELS = 2**40


def blocked(tensor: SparseTensor, support: Support) -> UnitCell:
    """Return one tensor for the support's smallest rectangle, with its tiles in reading order."""
    width, height, _ = support.rectangle
    places = [tensor.only(tiles) for tiles in support.on(support.rectangle)]
    block = None
    for y in range(height):
        row = places[y * width]
        for beside in places[y * width + 1 : (y + 1) * width]:
            row = _joined(row, beside, RIGHT)
        block = row if block is None else _joined(block, row, DOWN)
    assert block is not None
    labels, shape = np.empty_like(block.labels), [0] * 4
    for leg in (LEFT, UP):
        names, numbers = np.unique(block.labels[:, leg::2], return_inverse=True)
        labels[:, leg::2], shape[leg::2] = numbers.reshape(-1, 2), [len(names)] * 2
    block = SparseTensor(labels, block.weights, block.tiles, tuple(shape))
    if not (fitting := Support.everything(block).pruned(block)).allowed.any():
        raise Breakdown("no tiling has this period")
    return fitting.cell(block)


def _joined(first: SparseTensor, second: SparseTensor, leg: int) -> SparseTensor:
    """Attach `second` to this leg of `first`, and fuse the legs at their sides."""
    sides = (leg - 1, leg - 3)
    if first.shape[sides[0]] * second.shape[sides[0]] > MAX_FUSED_LABELS:
        raise Unaffordable
    i, j = matches(first.labels[:, leg], second.labels[:, leg - 2], MAX_BLOCK_ENTRIES)
    labels, shape = first.labels[i], list(first.shape)
    labels[:, leg] = second.labels[j, leg]
    for side in sides:
        labels[:, side] = labels[:, side] * second.shape[side] + second.labels[j, side]
        shape[side] *= second.shape[side]
    tiles = np.hstack([first.tiles[i], second.tiles[j]])
    return SparseTensor(labels, first.weights[i] * second.weights[j], tiles, tuple(shape))
