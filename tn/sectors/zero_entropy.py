"""The zero-entropy proof, which is the only way to a trusted zero.

Read a tiling like a page. If two tilings that agree on everything before some place must agree
there too, then all of an L x L patch follows from a rim of fixed width, and there are only
exp(O(L)) patches. A first difference is ruled out on a window of pairs of tiles:

      = = = = =
      = = ≠ · ·       =: the same tile in both      ·: any two tiles
      · · · · ·
"""

import numpy as np

from tn.arrays import Indices
from tn.exact.patch_tiles import pruned_patch, tiles_in_use
from tn.execution.budget import Work
from tn.execution.errors import Unaffordable
from tn.network.sparse import SparseTensor
from tn.sectors.closure import paired

MAX_TRANSITIONS = 1_000_000

QUICK = ((48, 2, False),)
THOROUGH = ((48, 3, True), (300, 2, True), (120, 5, False))
"""Each attempt has the most tiles that it can afford, the reach of its window from the centre, and
whether the window's tilings are enumerated or only pruned neighbour by neighbour."""


def has_no_entropy(tensor: SparseTensor, work: Work, thorough: bool = False) -> bool:
    """Say whether the tiles are proved to have no entropy. False says nothing."""
    corners = [tensor.labels[:, [leg, leg - 1]] for leg in range(4)]
    if any(len(np.unique(corner, axis=0)) == len(corner) for corner in corners):
        return True
    turned = [np.roll(tensor.labels, turns, axis=1) for turns in range(4)]
    return any(
        _no_first_difference(labels, reach, exact, work)
        for most, reach, exact in (THOROUGH if thorough else QUICK)
        if len(tensor.labels) <= most
        for labels in turned + [labels[:, [2, 1, 0, 3]] for labels in turned]
    )


def _no_first_difference(labels: Indices, reach: int, exact: bool, work: Work) -> bool:
    first, second = np.divmod(np.arange(len(labels) ** 2), len(labels))
    side = 2 * reach + 1
    window = np.ones((side * side, len(first)), dtype=bool)
    window[: side * side // 2] = first == second
    window[side * side // 2] = first < second
    pairs, patch = paired(labels, first, second), window.reshape(side, side, -1)
    if not (patch := pruned_patch(pairs, patch, work)).any():
        return True
    try:
        return exact and not tiles_in_use(pairs, patch, MAX_TRANSITIONS, work).any()
    except Unaffordable:
        return False
