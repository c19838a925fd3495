"""S(q), its map, Bragg peaks and the correlations by distance, as estimates in the job's cell."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.geometry.symmetry import Symmetry
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Wavevector
from spinmodel.structure import (
    MOST_LISTED_PEAKS,
    BraggPeak,
    PairCorrelation,
    Structure,
    StructureMap,
)
from tn import thresholds as limits
from tn.arrays import Array
from tn.doubts import Doubt, Kind, worded
from tn.network.spins import spin_size
from tn.response.geometry import Geometry
from tn.response.krylov import Complex
from tn.response.scattering import Peaks, Scattering
from tn.scaling.interval import Interval, estimate, spanning

MAP_DECIMALS = 8


class Described(NamedTuple):
    structure_factor: tuple[Estimate, ...] = ()
    structure: Structure | None = None


def described(
    tied: Sequence[Scattering],
    geometry: Geometry,
    copies: Sequence[Symmetry],
    doubt: Doubt | None,
    with_map: bool = True,
) -> Described:
    """Average the first over these copies, with errors that reach over all that tie."""
    model, size = geometry.typed, spin_size(geometry.typed)
    chosen = [geometry.symmetries.index(copy) for copy in copies]
    count = tied[0].jumps.shape[1]
    factors = [_factor(tied, chosen, k, doubt, size) for k in range(count)]
    distances = geometry.pairs.distances.tolist()
    pairs = _spanning((e.by_distance.limits(np.asarray, size**2) for e in tied), len(distances))
    correlations = (estimate(pair, doubt, resolution.correlation(model)) for pair in pairs)
    return Described(
        tuple(factors),
        Structure(
            by_distance=by_distance(geometry, correlations),
            bragg_peaks=_bragg_peaks(tied, geometry, copies, doubt),
            map=_map(tied, geometry, copies, doubt) if with_map else None,
        ),
    )


def fluctuation(
    found: Interval | None, doubt: Doubt | None, size: float, scale: float = 1.0
) -> Estimate:
    """Return `scale` times a variance per site of spins of this size."""
    if found and found.error > limits.FLUCTUATION_SHARE * max(size**2, found.value):
        doubt = doubt or Doubt(Kind.MAY_DIVERGE)
    if found and found.value < 0:  # by noise, or because a mode that should last grows slightly
        found = None if doubt else Interval(0.0, found.error)
    return estimate(found, doubt, np.inf, scale)


def by_distance(geometry: Geometry, means: Iterable[Estimate]) -> tuple[PairCorrelation, ...]:
    pairs = zip(geometry.pairs.distances.tolist(), means, strict=True)
    return tuple(PairCorrelation(distance=r, correlation=mean) for r, mean in pairs)


def order_parameters(
    geometry: Geometry, copies: Sequence[Symmetry], seen: Iterable[Peaks]
) -> tuple[list[Wavevector], Callable[[Peaks], Array]]:
    """Return the typed wavevectors of all peaks `seen`, and a function for the order at each."""
    own = {q for peaks in seen for q in peaks}
    typed = sorted(set[Wavevector]().union(*(geometry.in_all_zones(own, g) for g in copies)))
    images = [geometry.image(typed, copy) for copy in copies]
    sites = geometry.contracted.cell_sites

    def order(peaks: Peaks) -> Array:
        squares, nothing = np.zeros(len(typed)), np.zeros((sites, sites))
        for image in images if typed else ():
            matrices = np.array([peaks.get((x % 1, y % 1), nothing) for x, y in image])
            squares += geometry.intensities(matrices, image)
        return np.sqrt(squares.clip(0) / sites / len(copies))

    return typed, order


def listed(
    model: Hamiltonian, peaks: Iterable[tuple[Wavevector, Estimate]]
) -> tuple[BraggPeak, ...]:
    """Sort the peaks by strength, and leave out those that vanish."""
    size = spin_size(model)

    def rank(peak: tuple[Wavevector, Estimate]) -> tuple[float, bool, Fraction]:
        q, order = peak
        return -round((order.value or 0.0) / size, 6), min(q) < 0, abs(q[0]) + abs(q[1])

    faintest = limits.FAINTEST_ORDER * size
    kept = (peak for peak in peaks if peak[1].value is None or peak[1].value > faintest)
    ranked = sorted(kept, key=rank)[:MOST_LISTED_PEAKS]
    return tuple(BraggPeak(wavevector=q, order_parameter=order) for q, order in ranked)


def _factor(
    tied: Sequence[Scattering], copies: list[int], k: int, doubt: Doubt | None, size: float
) -> Estimate:
    """Each copy has its own error, since those of a mean could cancel by accident."""
    means = []
    for each in tied:
        series = [each.factors.then(itemgetter((copy, k))) for copy in copies]
        own = [found for one in series if (found := one.limit(float, size**2))]
        means.append(Interval(*np.mean([astuple(f) for f in own], 0).tolist()) if own else None)
        if any(one.keeps_growing() for one in series):
            doubt = doubt or Doubt(Kind.DIVERGENT)
    mean, jump = spanning(means), max(each.jumps[copies, k].max() for each in tied)
    if mean and jump > limits.FLUCTUATION_SHARE * max(size**2, abs(mean.value)):
        doubt = doubt or Doubt(Kind.PINCH_POINT)
    return fluctuation(mean, doubt, size)


def _bragg_peaks(
    tied: Sequence[Scattering], geometry: Geometry, copies: Sequence[Symmetry], doubt: Doubt | None
) -> tuple[BraggPeak, ...]:
    model, last = geometry.typed, (peaks for each in tied for peaks in each.peaks.values[-1:])
    typed, order = order_parameters(geometry, copies, last)
    orders = _spanning((each.peaks.limits(order, spin_size(model)) for each in tied), len(typed))
    finest = resolution.magnetisation(model)
    faint = doubt or Doubt(Kind.FAINT)
    found = (estimate(m, faint if m and m.low <= 0 else doubt, finest) for m in orders)
    return listed(model, zip(typed, found, strict=True))


def _map(
    tied: Sequence[Scattering], geometry: Geometry, copies: Sequence[Symmetry], doubt: Doubt | None
) -> StructureMap | None:
    if not (first := tied[0].map) or not first.values:
        return None
    grid, square = geometry.map_wavevectors, spin_size(geometry.typed) ** 2

    def factors(matrices: Complex) -> Array:
        pairs = geometry.typed_pairs(matrices, copies)
        return StructureMap(size=geometry.map_size, pairs=tuple(pairs.ravel().tolist())).at(
            geometry.typed, grid @ np.linalg.inv(geometry.steps.astype(float)).T
        )

    found = _spanning((e.map.limits(factors, square) if e.map else None for e in tied), len(grid))
    error = float(np.median([each.error if each else np.inf for each in found]))
    if error > limits.FLUCTUATION_SHARE * square:
        doubt = doubt or Doubt(Kind.MAY_DIVERGE if error < np.inf else Kind.TOO_FEW_POINTS)
    pairs = (geometry.typed_pairs(first.values[-1], copies) / square).round(MAP_DECIMALS) * square
    return StructureMap(
        size=geometry.map_size,
        pairs=tuple(pairs.ravel().tolist()),
        error=error + geometry.map_side * square * 10.0**-MAP_DECIMALS if error < np.inf else None,
        reason=worded(doubt),
    )


def _spanning(tied: Iterable[list[Interval | None] | None], count: int) -> list[Interval | None]:
    columns = zip(*(each or [None] * count for each in tied), strict=True)
    return [spanning(list(column)) for column in columns]
