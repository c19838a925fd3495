"""A finished `mc.h5` gives the map of S(q) and the correlations by distance at any temperature.

Both are sums over evenly weighed states. So the reweighted snapshots are drawn at equal steps of
their cumulative weight, as many as they are worth, and stay in their blocks for the errors.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mc.analysis.ensemble import Ensemble
from mc.analysis.pool import Pool, Weighed
from mc.analysis.stored import finished_samples
from mc.analysis.structure import structure
from mc.result import SampledPoint
from spinmodel.structure import Structure
from spinmodel.torus import Size

MOST_STATES = 2048
"""More states would make a map slower, and hardly smoother."""


def structures(folder: Path, size: Size, points: Sequence[SampledPoint]) -> list[Structure]:
    """Each is doubted along with the energy of its reweighted point. None lists Bragg peaks."""
    model, settings, sampling = finished_samples(folder, size)
    with threadpool_limits(1):
        pool = Pool(Ensemble.of(model, settings, sampling), sampling)
        return [structure(pool, drawn_evenly(pool.at(p.T)), size, p.energy.reason) for p in points]


def drawn_evenly(weighed: Weighed | None) -> Weighed | None:
    if weighed is None:
        return None
    count, total = min(math.ceil(weighed.effective), MOST_STATES), np.cumsum(weighed.weights)
    drawn = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
    return weighed._replace(states=weighed.states[drawn], weights=np.full(count, 1 / count))
