"""The completeness check: do the sectors found account for all the entropy on exact cylinders?"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tn.exact.cylinders import Widths, cylinders
from tn.execution.budget import SECOND, Work
from tn.execution.errors import Breakdown
from tn.network.reduced import Network
from tn.network.sparse import SparseTensor
from tn.scaling.cylinder_window import cylinder_window
from tn.scaling.interval import Interval
from tn.sectors.families import Family, arrangements
from tn.thresholds import FINITE_SIZE_SPREAD, LONGEST_HIDDEN_PERIOD, SUITED, WALL_DRIFT

MOST_ROTATIONS = 12
OWN_CYLINDER_BUDGET = 0.2 * SECOND


def own_cylinders(network: Network, work: Work) -> Widths:
    """Return the exact cylinders of one sector, whose few tiles allow wider ones than usual."""
    across, area = network.tiles_across, network.tiles_per_tensor
    solved = cylinders(network.cell.as_one_tensor(), 1, OWN_CYLINDER_BUDGET, work.afresh())
    return {first.width * across: first.entropy / area for first, *_ in solved}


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
    """All tiles may have a larger eigenvalue than the sectors, by as much as finite size explains.

    More than that means walls that pay for themselves, and would multiply on the plane. Cylinders
    that are led by freely stacked frozen rows are left out, since other blocks borrow from those.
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
    """Return the excess of walls that close round the cylinder, as its neighbours predict it.

    Such a ring costs entropy in proportion to its length, so its excess falls geometrically over
    the widths that fit its period. The widest of those has no such excuse, and bounds the others.
    """
    periods = (wider - width for wider in judged if wider > width)
    means = (excess.get(width - p, 0.0) * excess[width + p] for p in periods if width % p == 0)
    return math.sqrt(max(means, default=0.0))


def _excess_grows(entropy: Interval, own: Widths, non_frozen: Widths) -> bool:
    """Walls add a constant to ln λ, whereas a richer sector adds more with every cell of width.

    That sector may fit only every third or fourth width, so each of the widest is looked at.
    """
    suited = [w for w in sorted(non_frozen) if own.get(w, -np.inf) >= entropy.low - SUITED]
    gains = {w: w * (non_frozen[w] - own[w]) for w in suited}
    for wide in (w for w in suited if w > suited[-1] - LONGEST_HIDDEN_PERIOD):
        before = [gains[w] for w in suited if w < wide <= 2 * w]
        if before and gains[wide] > max(before) + WALL_DRIFT:
            return True
    return False
