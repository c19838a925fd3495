"""What one contraction says of S(q), of its order and of the correlations by distance."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np

from spinmodel.measure import Wavevector
from tn import thresholds as limits
from tn.arrays import Array
from tn.network.spins import spin_size
from tn.response.geometry import Geometry
from tn.response.krylov import Complex
from tn.response.series import Correlator, Measured
from tn.response.two_point import TwoPoint

MOST_MAP_ENTRIES = 25_000

NEIGHBOURS = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])
NEIGHBOURS = np.vstack([NEIGHBOURS, -NEIGHBOURS]) * limits.PINCH_STEP

Peaks = dict[Wavevector, Complex]


@dataclass(frozen=True)
class Scattering:
    """This is what one contraction says of its sector or phase, at each χ."""

    factors: Measured[Array]
    """[symmetry, q]"""
    jumps: Array
    """[symmetry, q]: S(q) varies by this much with the direction of approach."""
    peaks: Measured[Peaks]
    by_distance: Measured[Array]
    map: Measured[Complex] | None

    @classmethod
    def of(
        cls,
        spins: Correlator,
        geometry: Geometry,
        wavevectors: Sequence[Wavevector],
        with_map: bool,
        effort: float,
    ) -> Self:
        images = np.array([geometry.image(wavevectors, g) for g in geometry.symmetries])
        flat, pairs = images.reshape(-1, 2), geometry.pairs
        suspects = np.flatnonzero(_may_be_pinched(spins, (flat % 1).astype(float)))
        every = np.vstack([flat, (flat[suspects, None] + NEIGHBOURS).reshape(-1, 2)])
        momenta = min(len({abs(x - round(x)) for x in every[:, 0]}), limits.BUDGETED_MOMENTA)
        found = spins.measured(
            lambda two: geometry.intensities(two.fourier((every % 1).astype(float)), every),
            effort * limits.FACTOR_BUDGET * momenta,
        )
        jumps = np.zeros(len(flat))
        if found.values:
            around = found.values[-1][len(flat) :].reshape(-1, 2, len(NEIGHBOURS) // 2)
            jumps[suspects] = np.ptp(around.mean(axis=1), axis=1)
        faintest = limits.FAINTEST_ORDER * spin_size(geometry.typed)

        def by_distance(two: TwoPoint) -> Array:
            return pairs.by_distance(two.pairs(*pairs[:3]))

        entries = geometry.map_side**2 * geometry.contracted.cell_sites * geometry.typed.cell_sites
        with_map &= entries <= MOST_MAP_ENTRIES
        return cls(
            found.then(lambda values: values[: len(flat)].reshape(images.shape[:2])),
            jumps.reshape(images.shape[:2]),
            spins.measured(lambda two: two.order().peaks(faintest), effort * limits.ORDER_BUDGET),
            spins.measured(by_distance, effort * limits.DISTANCE_BUDGET),
            _whole_map(spins, geometry, effort * limits.MAP_BUDGET) if with_map else None,
        )


def _whole_map(spins: Correlator, geometry: Geometry, budget: float) -> Measured[Complex]:
    """Where S(q) diverges, the sum is damped over the torus's side, and so has a finite peak."""
    grid, square = geometry.map_wavevectors, spin_size(geometry.typed) ** 2
    damping = np.repeat([0, 1 / geometry.map_side], len(grid))
    both = spins.measured(lambda two: two.fourier(np.r_[grid, grid], damping), budget, rough=True)
    traces = both.limits(lambda sums: np.einsum("qaa->q", sums[: len(grid)]).real, square)
    diverges = [t is not None and t.error > max(t.value, square) for t in traces or [None]]
    chosen = np.arange(len(grid)) + len(grid) * np.array(diverges)
    return both.then(itemgetter(chosen))


def _may_be_pinched(spins: Correlator, wavevectors: Array) -> Array:
    """In a critical state, a conserved flux makes S(q) jump where order would make it peak."""
    if not spins.responses or not (points := spins.responses.sweep.points):
        return np.zeros(len(wavevectors))
    half = [point for point in points if 2 * point.chi <= points[-1].chi] or points[:1]
    critical = half[-1].gap > limits.STILL_GROWING * points[-1].gap
    entries = spins.observable.entries
    periods = np.array(entries.network.support.rectangle[:2]) * entries.sheets
    turns = wavevectors * periods
    return np.asarray(critical & np.isclose(turns, turns.round()).all(axis=1))
