"""The ground state's magnetisation: exact where the tiles fix it, and otherwise contracted."""

from collections.abc import Sequence

import numpy as np

from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from tn.doubts import Doubt, Kind
from tn.network.spins import spin_size, symmetric_moment
from tn.response.spins import Tiles
from tn.scaling.cross_check import Contraction
from tn.scaling.interval import estimate, spanning
from tn.thresholds import AVERAGE_ROUNDING
from tn.tiles.magnetisation import magnetisation_bounds, unit_field
from tn.tiles.tileset import TileSet


def magnetisation(
    model: Hamiltonian, tile_set: TileSet, tied: Sequence[Contraction], doubt: Doubt | None
) -> Estimate:
    """`tied` are the contractions of these tiles that may have the largest entropy, if any."""
    by_state, size = symmetric_moment(model), spin_size(model)
    moments = Tiles(tile_set.sites, tile_set.tiles).cell_total(by_state) / model.cell_sites / size
    known = float(by_state[tile_set.periodic.spins].mean())
    if np.ptp(moments) <= AVERAGE_ROUNDING:
        return Estimate.of(known, float(np.ptp(moments)) * size)
    means = [
        each.average(lambda averages: float(averages[-len(moments) :] @ moments)) for each in tied
    ]
    finest = resolution.magnetisation(model)
    if tied and (mean := estimate(spanning(means), doubt, finest, size)).ok:
        return mean
    bounds = magnetisation_bounds(unit_field(model), tile_set.sites, tile_set.tiles)
    error = max(abs(float(bound) - known) for bound in bounds)
    if error <= AVERAGE_ROUNDING * size:
        return Estimate.of(known, error)
    return mean if tied else Estimate.of(known, error, str(Doubt(Kind.NOT_UNIQUE)))
