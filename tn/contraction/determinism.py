"""A proof that a set of tiles has no entropy.

Read a tiling like a page. If two tilings that agree on everything before some place must agree
there too, then all of an L x L patch follows from a rim of fixed width, and there are only
exp(O(L)) patches. A first difference is ruled out on a window of pairs of tiles:

      = = = = =
      = = ≠ · ·       =: the same tile in both      ·: any two tiles
      · · · · ·
"""

from itertools import product

import numpy as np

from tn.contraction.cell import Site
from tn.contraction.closure import locally_consistent
from tn.contraction.effort import Effort
from tn.contraction.linalg import Indices

MAX_PAIRED_TILES = 300
"""The window holds every pair of tiles at each place."""


def has_no_entropy(site: Site, reach: int, effort: Effort, most: int = MAX_PAIRED_TILES) -> bool:
    """True is a proof; False says nothing. The window extends `reach` tiles from its centre."""
    corners = [site.labels[:, [leg, leg - 1]] for leg in range(4)]
    if any(len(np.unique(corner, axis=0)) == len(corner) for corner in corners):
        return True
    if len(site.labels) > most:
        return False
    for turns, mirrored in product(range(4), (False, True)):
        labels = np.roll(site.labels, turns, axis=1)
        if _no_first_difference(labels[:, [2, 1, 0, 3]] if mirrored else labels, reach, effort):
            return True
    return False


def _no_first_difference(labels: Indices, reach: int, effort: Effort) -> bool:
    first, second = np.divmod(np.arange(len(labels) ** 2), len(labels))
    side = 2 * reach + 1
    window = np.ones((side * side, len(first)), dtype=bool)
    window[: side * side // 2] = first == second
    window[side * side // 2] = first < second
    pairs = labels[first] * (labels.max() + 1) + labels[second]
    return not locally_consistent(pairs, window.reshape(side, side, -1), effort).any()
