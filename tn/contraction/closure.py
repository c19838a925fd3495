"""Completing a sector with every tile that a local rearrangement can bring in.

      s s s s s s
      s · · · · s       s: tiles of the sector
      s · · · · s       ·: any tiles
      s s s s s s

A domain wall cannot enter the frame, so walls that must cross the whole plane stay out, and the
sectors that they join come apart.
"""

import numpy as np

from tn.contraction.cell import Site
from tn.contraction.cylinder import SORTING_COST, TooWide, matches
from tn.contraction.effort import Effort
from tn.contraction.linalg import Indices
from tn.contraction.support import Mask, Support

SMALLEST_HOLE = 2


def closure(site: Site, support: Support, hole: int, limit: int, effort: Effort) -> Support:
    """Add tiles until a hole of this side, or the widest that `limit` affords, finds no more."""
    side = SMALLEST_HOLE
    while side <= hole and not support.allowed.all():
        try:
            wider = _refilled(site, support, side, limit, effort)
        except TooWide:
            break
        if np.array_equal(wider.allowed, support.allowed):
            side += 1
        support = wider.shortest()
    return support


def _refilled(site: Site, support: Support, side: int, limit: int, effort: Effort) -> Support:
    allowed, patch = support.allowed.copy(), (side + 2, side + 2, 0)
    numbers = Support(support.period, np.eye(len(support), dtype=bool))
    for place in support.places:
        frame = support.on(patch, *place).reshape(side + 2, side + 2, -1)
        frame[1:-1, 1:-1] = True
        used = _tiles_in_use(site, frame, limit // len(support), effort)
        np.logical_or.at(allowed, numbers.on(patch, *place).argmax(axis=1), used)
    return Support(support.period, allowed).pruned(site)


def _tiles_in_use(site: Site, patch: Mask, limit: int, effort: Effort) -> Mask:
    """[place, tile]: the tiles of all tilings of a patch with open edges."""
    patch, side = locally_consistent(site.labels, patch, effort), len(patch)
    across, base = site.shape[:2]
    if base**side * across >= 2**63:
        raise TooWide
    word = last = np.zeros(1, dtype=np.int64)
    steps = []
    for y, x in np.ndindex(side, side):
        tiles = np.flatnonzero(patch[y, x])
        left, up, right, down = site.labels[tiles].T
        oldest, rest = np.divmod(word, base ** (side - 1))
        source, i = matches(oldest * across + last, up * across * (y > 0) + left * (x > 0), limit)
        limit -= len(source)
        effort.spend(SORTING_COST * len(source), 8)
        keys = (rest[source] * base + down[i] * (y < side - 1)) * across + right[i] * (x < side - 1)
        keys, target = np.unique(keys, return_inverse=True)
        steps.append((len(word), source, tiles[i], target))
        word, last = np.divmod(keys, across)
    used, alive = np.zeros((side * side, patch.shape[2]), dtype=bool), np.ones(len(word), bool)
    for place, (states, source, tile, target) in reversed(list(enumerate(steps))):
        kept = alive[target]
        used[place, tile[kept]] = True
        alive = np.bincount(source[kept], minlength=states) > 0
    return used


def locally_consistent(labels: Indices, patch: Mask, effort: Effort) -> Mask:
    """`patch[y, x, tile]` without the tiles that no tile of some neighbouring place fits."""
    size = int(labels.max()) + 1
    while True:
        y, x, tile = np.nonzero(patch)
        effort.spend(1000.0 * len(tile) + 20.0 * patch.size, 15)
        offered = np.ones((len(patch) + 2, len(patch) + 2, 4, size), dtype=bool)
        offered[1:-1, 1:-1] = False
        for leg in range(4):
            offered[y + 1, x + 1, leg, labels[tile, leg]] = True
        fits = np.ones(len(tile), dtype=bool)
        for leg, (dy, dx) in enumerate(((1, 0), (0, 1), (1, 2), (2, 1))):
            fits &= offered[y + dy, x + dx, leg - 2, labels[tile, leg]]
        if fits.all():
            return patch
        patch = patch.copy()
        patch[y, x, tile] = fits
