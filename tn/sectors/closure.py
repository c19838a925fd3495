"""The closure of a sector: every tile that a local rearrangement can bring into it.

      s s s s s s
      s · · · · s       s: tiles of the sector
      s · · · · s       ·: any tiles
      s s s s s s

A domain wall cannot enter the frame, so walls that must cross the whole plane stay out, and the
sectors that they join come apart.
"""

from contextlib import suppress

import numpy as np

from tn.arrays import Indices, Mask
from tn.exact.patch_tiles import tiles_in_use
from tn.execution.budget import Work
from tn.execution.errors import Unaffordable
from tn.network.sparse import SparseTensor
from tn.network.support import Support

SMALLEST_HOLE = 2


def closure(tensor: SparseTensor, support: Support, hole: int, limit: int, work: Work) -> Support:
    """Add tiles until a hole of this side, or the widest that `limit` affords, finds no more."""
    side = SMALLEST_HOLE
    while side <= hole and support.allowed.any() and not support.allowed.all():
        try:
            wider = _refilled(tensor, support, side, limit, work)
        except Unaffordable:
            break
        if np.array_equal(wider.allowed, support.allowed):
            side += 1
        support = wider.shortest()
    return support


def is_closed(tensor: SparseTensor, support: Support, hole: int, limit: int, work: Work) -> bool:
    """Say whether a hole of this side is affordable and brings in nothing."""
    try:
        return support.contains(_refilled(tensor, support, hole, limit, work))
    except Unaffordable:
        return False


def _refilled(tensor: SparseTensor, support: Support, side: int, limit: int, work: Work) -> Support:
    allowed, share = support.allowed.copy(), limit // len(support)
    numbers = Support(support.period, np.eye(len(support), dtype=bool))
    for place in support.places:
        frame = support.on((side + 2, side + 2, 0), *place).reshape(side + 2, side + 2, -1)
        own = frame[1:-1, 1:-1].copy()
        frame[1:-1, 1:-1] = True
        used = tiles_in_use(tensor.labels, frame, share, work)[1:-1, 1:-1]
        if (used & ~own).any():
            with suppress(Unaffordable):
                used = _replacements(tensor, own, used, share, work)
        sites = numbers.on((side, side, 0), place[0] + 1, place[1] + 1).argmax(axis=1)
        np.logical_or.at(allowed, sites, used.reshape(side * side, -1))
    return Support(support.period, allowed).pruned(tensor)


def _replacements(
    tensor: SparseTensor, own: Mask, candidates: Mask, limit: int, work: Work
) -> Mask:
    """Return the candidates that refill a hole which the sector's `own` tiles can fill too.

    A frame may wind round a defect of the sector, and then never occurs in it.
    """
    if own.any(axis=(0, 1)).sum() * candidates.any(axis=(0, 1)).sum() * len(own) ** 2 > 4 * limit:
        raise Unaffordable
    old, new = np.nonzero(np.outer(own.any(axis=(0, 1)), candidates.any(axis=(0, 1))))
    pairs = own[:, :, old] & candidates[:, :, new]
    left, up, right, down = (tensor.labels[old] == tensor.labels[new]).T
    pairs[:, 0] &= left
    pairs[0] &= up
    pairs[:, -1] &= right
    pairs[-1] &= down
    y, x, pair = np.nonzero(tiles_in_use(paired(tensor.labels, old, new), pairs, limit, work))
    used = np.zeros_like(own)
    used[y, x, new[pair]] = True
    return used


def paired(labels: Indices, first: Indices, second: Indices) -> Indices:
    """Return the labels of two layers of tiles, one on top of the other."""
    both = labels[first] * (labels.max() + 1) + labels[second]
    return np.unique(both, return_inverse=True)[1].reshape(-1, 4)
