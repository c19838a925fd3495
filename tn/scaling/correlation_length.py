"""The correlation length of the spins: that of their slowest connected correlation.

A finite χ cuts the continuum of decay rates into separate modes, the slowest of which lies above
the continuum's edge by a multiple of their spacing. The edge is found by extrapolating that
spacing to zero (Rams, Czarnik and Cincio, Phys. Rev. X 8, 041033, 2018).
"""

from typing import NamedTuple

import numpy as np

from tn import thresholds as limits
from tn.boundary.spectrum import overlap_rates, spin_modes
from tn.execution.budget import Work
from tn.execution.checkpoint import Key
from tn.execution.errors import Breakdown
from tn.scaling.extrapolation import usable
from tn.scaling.points import ChiPoint
from tn.scaling.sweep import ChiSweep


class _Decay(NamedTuple):
    rate: float
    """This is the spins' slowest rate, per cell. It is infinite if they have no correlation."""
    spacing: float
    """This lies between the boundaries' two slowest rates, and vanishes at infinite χ."""


def length_at(sweep: ChiSweep, point: ChiPoint, work: Work) -> float | None:
    """Return the length at one χ, in cells along the first lattice vector, if there is one."""
    return 1 / _decay(sweep, point, work).rate or None


def correlation_length(sweep: ChiSweep, work: Work) -> float | None:
    """Return the length at infinite χ or, if it grows as a critical one does, at the last χ."""
    if not (points := usable(sweep.points)):
        return None
    finest, *others = sorted(_decay(sweep, point, work) for point in points)
    if coarser := next((d for d in others if d.spacing > limits.DISTINCT * finest.spacing), None):
        shift = (coarser.rate - finest.rate) * finest.spacing / (coarser.spacing - finest.spacing)
        if 0 < shift < limits.LARGEST_LENGTH_SHIFT * finest.rate:
            return 1 / (finest.rate - shift)
    return length_at(sweep, points[-1], work)


def _decay(sweep: ChiSweep, point: ChiPoint, work: Work) -> _Decay:
    key = Key[_Decay](str(point.chi), np.array, lambda row: _Decay(*row.tolist()), is_cheap=True)
    decays = sweep.stored.checkpoint.section("decays")
    try:
        return decays.run(key, lambda: _measured_decay(sweep, point, work))
    except Breakdown:
        return _Decay(np.inf, np.inf)


def _measured_decay(sweep: ChiSweep, point: ChiPoint, work: Work) -> _Decay:
    network, boundaries = sweep.network, sweep.stored.state(point.chi).boundaries
    rates, weights = spin_modes(network, boundaries, point.gap * network.tiles_across, work)
    rates = rates / network.tiles_across
    decays = rates > limits.ORDER_PER_RESIDUAL * point.residual + limits.AVERAGE_ROUNDING
    faintest = max(limits.FAINTEST_MODE * weights[decays].sum(), limits.ROUNDING)
    own = overlap_rates(network.cell, boundaries, work)
    spacing = min(
        (rate - own[0] for rate in own if rate > limits.SAME_RATE * own[0]), default=np.inf
    )
    return _Decay(rates[decays & (weights > faintest)].min(initial=np.inf), spacing)
