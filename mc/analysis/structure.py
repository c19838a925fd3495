"""One torus's S(q), its map and its correlations by distance are estimated from its snapshots."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mc.analysis.blocks import Array
from mc.analysis.fourier import on_cells, transform, transform_back
from mc.analysis.noisy import Noisy
from mc.analysis.pool import Pool, Weighed
from mc.result import SampledPoint
from mc.thresholds import CANCELLATION, MAP_DIGITS, MOST_DISTANCES, TYPICAL_WAVEVECTORS
from spinmodel import resolution
from spinmodel.doubt import Doubt, worded
from spinmodel.estimate import Estimate
from spinmodel.geometry.distances import pairs_by_distance
from spinmodel.measure import Wavevector
from spinmodel.structure import (
    PairCorrelation,
    Structure,
    StructureMap,
    holds,
    spin_components,
    waves,
)
from spinmodel.torus import Torus


class StructureFactors:
    """This measures S(q) at some wavevectors on a pool's states, each when it is first needed."""

    def __init__(self, pool: Pool, wavevectors: Sequence[Wavevector]) -> None:
        self._pool, torus = pool, pool.torus
        self._held = [holds(torus.periods, q) for q in wavevectors]
        held = list(compress(wavevectors, self._held))
        self._waves = np.hstack(list(waves(torus, held))) / math.sqrt(torus.sites)
        self._values = np.full((len(held), 0 if pool.empty else len(pool.energies)), np.nan)

    def added_to(self, point: SampledPoint) -> SampledPoint:
        found = self.at(point.T, Noisy.of(point.energy).doubt)
        return point.model_copy(update={"structure_factor": found})

    def at(self, temperature: float, doubt: Doubt | None = None) -> tuple[Estimate | None, ...]:
        """Estimate S(q) at a temperature, which may be 0, wherever the torus holds q."""
        weighed = self._pool.at(temperature) if any(self._held) else None
        if weighed:
            self._measure(weighed.states)
        found = (
            self._estimate(weighed, row[weighed.states], doubt) if weighed else self._pool.missing
            for row in self._values
        )
        return tuple(next(found) if held else None for held in self._held)

    def _measure(self, states: NDArray[np.intp]) -> None:
        components = spin_components(self._pool.torus.model)
        states = states[np.isnan(self._values[0, states])]
        first = 0
        for spins in self._pool.spins(states):
            squares = ((np.take(components, spins, axis=1) @ self._waves) ** 2).sum(axis=0)
            by_row = squares.T.reshape(-1, len(self._values), len(spins))
            self._values[:, states[first : first + len(spins)]] = by_row.sum(axis=0)
            first += len(spins)

    def _estimate(self, weighed: Weighed, values: Array, doubt: Doubt | None) -> Estimate:
        torus = self._pool.torus
        flip = resolution.shape_range(torus.model, 1) * torus.model.longest_moment
        values = np.where(values > (CANCELLATION * flip) ** 2, values, 0)  # the rest is rounding
        found = self._pool.average(weighed, values).doubted(doubt)
        # A state of a kind that was never seen is taken to change S(q) as much as flipping a spin
        # changes a Bragg peak.
        found = found.widened(flip**2 / weighed.effective)
        return found.estimate(resolution.fluctuation(found.value, flip**2 / 4))


def structure(pool: Pool, weighed: Weighed | None, doubt: Doubt | None) -> Structure:
    """Find the correlations by distance and the map of evenly weighed states."""
    torus, model = pool.torus, pool.torus.model
    distances, pair_numbers = _distances(torus)
    if weighed is None:
        return Structure(by_distance=(PairCorrelation(distance=1, correlation=pool.missing),))
    weighed = weighed._replace(doubt=doubt or weighed.doubt)
    sample = slice(None, None, 1 + torus.cells // TYPICAL_WAVEVECTORS)
    blocks, starts, counts = np.unique(
        pool.blocks[weighed.states], return_index=True, return_counts=True
    )
    total = np.zeros(torus.cells * model.cell_sites**2)
    sums = []
    for start, count in zip(starts, counts, strict=True):
        power = _power(pool, weighed.states[start : start + count]) / len(weighed.states)
        pairs = transform_back(torus, power).transpose(2, 0, 1).ravel()
        total += pairs
        traces = np.trace(power)[sample].real / model.cell_sites
        sums.append([*(pairs[numbers].mean() for numbers in pair_numbers), *traces])
    means = np.sum(sums, axis=0)
    excess = np.zeros((pool.blocks[-1] + 1, len(means)))
    excess[blocks] = sums - np.outer(counts / counts.sum(), means)
    largest = float((spin_components(model) ** 2).sum(axis=0).max())
    excess[np.abs(excess) < 10**-MAP_DIGITS * largest / len(blocks)] = 0  # single precision
    found = [pool.noisy(weighed, *each) for each in zip(means, excess.T, strict=True)]
    unseen = resolution.shape_range(model, 2) / weighed.effective / math.sqrt(torus.sites)
    floors, widest = (unseen, 10**-MAP_DIGITS * largest), resolution.correlation(model)
    by_distance = tuple(
        PairCorrelation(distance=distance, correlation=each.widened(*floors).estimate(widest))
        for distance, each in zip(distances, found, strict=False)
    )
    typical = float(np.mean([each.error for each in found[len(distances) :]]))
    typical *= model.longest_moment**2
    digits = MAP_DIGITS - math.floor(math.log10(largest))
    return Structure(
        by_distance=by_distance,
        map=StructureMap(
            size=pool.ensemble.sampling.size,
            pairs=(total.round(digits) + 0.0).tolist(),
            error=typical if math.isfinite(typical) else None,
            reason=worded(next((each.doubt for each in found if each.doubt), None)),
        ),
    )


def _power(pool: Pool, states: NDArray[np.intp]) -> NDArray[Any]:
    """Sum the transform of s(0, a) s(cell, b) over the states, as (a, b, wavevector)."""
    torus, sites = pool.torus, pool.torus.model.cell_sites
    components = spin_components(torus.model).astype(np.float32)
    total = np.zeros((sites, sites, torus.cells), complex)
    for spins in pool.spins(states):
        modes = transform(torus, on_cells(torus, components, spins)).reshape(-1, sites, torus.cells)
        for site in range(sites):
            total[site] += (modes[:, site, None].conj() * modes).sum(axis=0, dtype=complex)
    return total / torus.cells


@cache
def _distances(torus: Torus) -> tuple[list[float], list[NDArray[np.int64]]]:
    """List the distances up to half way round the torus, and the (cell, a, b) at each."""
    lattice, sites = torus.model.lattice, torus.model.cell_sites
    half_way = np.linalg.norm(torus.shortest_periods[0] @ lattice.cell) / 2
    radius = min(half_way, lattice.site_spacing * MOST_DISTANCES / 3)
    pairs = pairs_by_distance(lattice, radius, MOST_DISTANCES)
    cells = torus.index(np.column_stack([pairs.cells, pairs.second])) // sites
    numbers = (cells * sites + pairs.first) * sites + pairs.second
    return pairs.distances.tolist(), np.split(numbers, np.flatnonzero(np.diff(pairs.shell)) + 1)
