"""The entropies of large tori are extrapolated to the infinite lattice here.

A torus of N sites has the entropy N·S + b·W + a. The constant counts equal sectors and the windings
of a critical one. W = N^((d−1)/d) is the size of a wall that crosses the torus, which in the plane
is √N. Usually b = 0, so the limit is the slope between the two largest tori. A third tells how much
b could change that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mc.thresholds import UNSEEN_CHANGE, WINDOW_ERRORS


class TorusEntropy(NamedTuple):
    """This is one torus's whole entropy, N·S."""

    sites: int
    entropy: float
    error: float
    """This is one standard error."""
    lag: float
    """Being out of equilibrium has moved the entropy by no more than this."""
    mixed: bool = False
    """This is true if the torus's own diagnostics trust it, so that it has lost nothing."""


class Extrapolation(NamedTuple):
    value: float
    statistical: float
    systematic: float

    @property
    def half_width(self) -> float:
        return WINDOW_ERRORS * self.statistical + self.systematic


def wall_size(sites: int, dimension: int) -> float:
    """Count the sites along a wall that crosses a torus."""
    return math.pow(sites, (dimension - 1) / dimension)


def extrapolate(points: Sequence[TorusEntropy], dimension: int) -> Extrapolation:
    """Extrapolate from three or four tori, the smallest first."""
    *fourth, small, middle, large = points
    added = large.sites - middle.sites
    slope = (large.entropy - middle.entropy) / added
    terms = [
        (point.sites, wall_size(point.sites, dimension), 1) for point in (small, middle, large)
    ]
    with_walls = np.linalg.solve(terms, [small.entropy, middle.entropy, large.entropy])[0]
    unseen = UNSEEN_CHANGE
    if fourth and all(point.mixed for point in points):
        # Three tori may lie on a line by accident. A fourth shows how far the constant strays.
        unseen = abs(middle.entropy - fourth[0].entropy - slope * (middle.sites - fourth[0].sites))
    unseen = min(unseen, UNSEEN_CHANGE)
    systematic = abs(with_walls - slope) + (unseen + middle.lag + large.lag) / added
    return Extrapolation(slope, math.hypot(middle.error, large.error) / added, float(systematic))
