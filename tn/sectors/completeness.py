"""The completeness check: do the sectors found account for all the entropy on exact cylinders?"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tn.exact.cylinders import Widths, leading_entropies
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.scaling.finite_size import cylinder_window
from tn.scaling.interval import Interval
from tn.sectors.families import Family, arrangements
from tn.thresholds import (
    FINITE_SIZE_SPREAD,
    LONGEST_HIDDEN_PERIOD,
    MOST_ROTATIONS,
    OWN_CYLINDER_BUDGET,
    SUITED,
    WALL_DRIFT,
)


def own_cylinders(network: Network, work: Work) -> Widths:
    """Return the exact cylinders of one sector, whose few tiles allow wider ones than usual."""
    across, area = network.tiles_across, network.tiles_per_tensor
    solved = leading_entropies(network.cell.as_one_tensor(), OWN_CYLINDER_BUDGET, work.afresh())
    return {width * across: entropy / area for width, entropy in solved.items()}


def rotated_cylinders(tensor: SparseTensor, family: Family, work: Work) -> list[Widths]:
    """Return the cylinders of a sector's rotated copies, which may suit them much better."""
    found = []
    for permutation in family.images[1:MOST_ROTATIONS]:
        for copy in arrangements(family.support.moved(permutation), tensor):
            with suppress(Breakdown):
                found.append(own_cylinders(Network.of(tensor, copy, work), work))
    return found


def is_sector_missed(
    entropy: Interval, in_sector: Sequence[Widths], non_frozen: Widths, every: Widths
) -> bool:
    """Say whether the cylinders have more entropy than the dominant sectors can explain.

    `in_sector` are the cylinders of those sectors, and `every` those of all tiles. `non_frozen`
    leaves out the blocks that are proved to have no entropy on the plane.
    """
    window = cylinder_window(non_frozen, 1)
    if window and entropy.high < window.low:
        return True
    known = {width for widths in in_sector for width in widths}
    own = {width: max(widths.get(width, -np.inf) for widths in in_sector) for width in known}
    if not (non_frozen and own):
        return False
    return _excess_is_too_large(entropy, own, non_frozen, every) or _excess_grows(
        entropy, own, non_frozen
    )


def _excess_is_too_large(entropy: Interval, own: Widths, non_frozen: Widths, every: Widths) -> bool:
    """Say whether a wide cylinder lies farther above the plane than its finite size explains.

    The excess of a cylinder of width L is L times the amount by which its entropy exceeds the
    plane's. The sectors' own cylinders show how much excess is due to finite size. If all tiles
    together have much more, then walls gain entropy, and would multiply on the plane. A cylinder
    whose richest block is frozen is not judged, since its other blocks borrow entropy from the
    free stacking of that block's rows.
    """
    narrowest = min((max(non_frozen) - 1) // 2, max(own))
    explained = max(w * (own[w] - entropy.value) for w in own if w >= narrowest)
    led = [w for w in sorted(non_frozen)[-3:] if w >= narrowest and non_frozen[w] >= every[w]]
    excess = {w: max(0.0, w * (non_frozen[w] - entropy.high)) for w in non_frozen}
    return any(
        excess[w] > FINITE_SIZE_SPREAD * max(explained, _of_rings(excess, w, led)) + WALL_DRIFT
        for w in led
    )


def _of_rings(excess: Widths, width: int, judged: Sequence[int]) -> float:
    """Return the excess that walls which close round the cylinder may cause at this width.

    Such a ring costs entropy in proportion to its length. So the excess falls geometrically over
    the widths that fit its period, and each is the geometric mean of a narrower and a wider one.
    The widest cylinder has no wider one, and is allowed nothing for rings.
    """
    periods = (wider - width for wider in judged if wider > width)
    means = (excess.get(width - p, 0.0) * excess[width + p] for p in periods if width % p == 0)
    return math.sqrt(max(means, default=0.0))


def _excess_grows(entropy: Interval, own: Widths, non_frozen: Widths) -> bool:
    """Say whether the lead of all tiles over the known sectors grows with the cylinder's width.

    Walls add a constant to the logarithm of the leading eigenvalue, whereas a richer sector adds
    more with every cell of width. Such a sector may fit only every third or fourth width, so each
    of the widest few is compared with the narrower ones.
    """
    suited = [w for w in sorted(non_frozen) if own.get(w, -np.inf) >= entropy.low - SUITED]
    gains = {w: w * (non_frozen[w] - own[w]) for w in suited}
    for wide in (w for w in suited if w > suited[-1] - LONGEST_HIDDEN_PERIOD):
        before = [gains[w] for w in suited if w < wide <= 2 * w]
        if before and gains[wide] > max(before) + WALL_DRIFT:
            return True
    return False
