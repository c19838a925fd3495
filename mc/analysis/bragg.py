"""The two-point function is added to every torus's result here, with the Bragg peaks among it.

One torus cannot tell order from long correlations. So a sharp peak in its map is a Bragg peak if
S(q) = N m² + χ grows as N between the two largest tori that hold it, which also gives m.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import TypeVar

import numpy as np

from mc import thresholds
from mc.analysis.fourier import (
    exactly,
    held_wavevectors,
    nearest_offsets,
    transform,
    wavevector_numbers,
)
from mc.analysis.noisy import Noisy
from mc.analysis.pool import Pool
from mc.analysis.structure import StructureFactors, structure
from mc.doubts import Kind, Remedy
from mc.result import SizeResult
from spinmodel import resolution
from spinmodel.doubt import Doubt
from spinmodel.estimate import Estimate
from spinmodel.measure import Wavevector
from spinmodel.structure import BraggPeak, Structure, StructureMap, holds
from spinmodel.torus import Torus

Item = TypeVar("Item")
PooledTorus = tuple[SizeResult, Pool]


def with_structure(
    size: SizeResult,
    pool: Pool,
    tori: Sequence[PooledTorus],
    wavevectors: Sequence[Wavevector],
    wanted: Sequence[float] | None,
) -> SizeResult:
    """Add S(q) to a torus's result, and its whole structure near the `wanted` temperatures."""
    model, factors = pool.torus.model, StructureFactors(pool, wavevectors)
    thermal = [factors.added_to(point) for point in size.thermal]
    maps = thresholds.MOST_MAP_NUMBERS // (size.sites * model.cell_sites)
    rounding = thresholds.CANCELLATION * resolution.energy_size(model)
    tori = [t for t in tori if t[0].constraint_energy == size.constraint_energy]
    as_low = [t for t in tori if abs(t[0].lowest_energy - size.lowest_energy) <= rounding]

    def with_peaks(found: Structure, temperature: float, *, keep_map: bool) -> Structure:
        rivals = tori if temperature else as_low
        candidates = _sharp_peaks(pool.torus, found.map) if found.map else []
        peaks = _bragg_peaks(candidates, temperature, rivals)
        return found.model_copy(update={"bragg_peaks": peaks} | ({} if keep_map else {"map": None}))

    ground = with_peaks(structure(pool, pool.at(0), None), 0, keep_map=maps > 0)
    chosen = _shown_points(size, wanted)
    mapped = _spread(chosen, maps - 1)
    for number in chosen:
        point = thermal[number]
        rung = sum(hotter.on_ladder for hotter in thermal[number + 1 :])
        rung += pool.ensemble.samples.first_allowed
        weighed = pool.on_rung(rung) if point.on_ladder else pool.evenly_at(point.T)
        found = structure(pool, weighed, Noisy.of(point.energy).doubt)
        found = with_peaks(found, point.T, keep_map=number in mapped)
        thermal[number] = point.model_copy(update={"structure": found})
    update = {"thermal": thermal, "structure_factor": factors.at(0), "structure": ground}
    return size.model_copy(update=update | {"notes": size.notes + pool.notes})


def _shown_points(size: SizeResult, wanted: Sequence[float] | None) -> list[int]:
    """Pick the points nearest to the job's temperatures, or at equal steps of the energy."""
    if wanted:
        temperatures = np.log([point.T for point in size.thermal])
        chosen = np.log(_spread(sorted(set(wanted)), thresholds.MOST_TEMPERATURES))
        return sorted({int(np.abs(temperatures - each).argmin()) for each in chosen})
    energies = np.array([point.energy.value or 0.0 for point in size.thermal])
    steps = np.linspace(energies[0], energies[-1], 2 * thresholds.USUAL_TEMPERATURES + 1)[1::2]
    return sorted({int(np.abs(energies - each).argmin()) for each in steps})


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    places = np.linspace(0, len(items) - 1, max(0, min(most, len(items))))
    return [items[round(place)] for place in places]


def _sharp_peaks(torus: Torus, found: StructureMap) -> list[Wavevector]:
    """List the map's sharp peaks, each in the nearest zone where it is strongest, and q = 0."""
    model, sites = torus.model, torus.model.cell_sites
    held = held_wavevectors(torus) % 1
    power = transform(
        torus, np.reshape(found.pairs, (torus.cells, sites, sites)).transpose(1, 2, 0)
    )
    traces = np.trace(power).real
    around = traces[
        wavevector_numbers(torus, held[:, None] + nearest_offsets(torus.shortest_periods))
    ]
    sharp = np.flatnonzero(
        traces > thresholds.SHARP_PEAK * around.mean(axis=1) + thresholds.FAINT_PEAK * traces.mean()
    )
    reciprocal = np.linalg.inv(model.lattice.cell).T
    peaks = []
    for number in sharp[np.argsort(-traces[sharp], kind="stable")][: thresholds.MOST_PEAKS]:
        images = held[number] + np.array(list(product(range(1, -3, -1), repeat=model.dimension)))
        lengths = np.linalg.norm(images @ reciprocal, axis=1)
        images = images[np.argsort((lengths / lengths.max()).round(6), kind="stable")]
        heights = found.at(model, images)
        peaks.append(
            exactly(torus, images[np.argmax(heights > thresholds.EQUAL_PEAKS * heights.max())])
        )
    uniform = [exactly(torus, held[0])] if 0 in sharp else []
    return list(dict.fromkeys([*peaks, *uniform]))


def _bragg_peaks(
    candidates: Sequence[Wavevector], temperature: float, tori: Sequence[PooledTorus]
) -> tuple[BraggPeak, ...]:
    measured: dict[int, tuple[Estimate | None, ...]] = {}
    peaks, model = [], tori[0][1].torus.model
    for number, wavevector in enumerate(candidates):
        pair: list[tuple[int, Noisy]] = []
        for place, (size, pool) in sorted(enumerate(tori), key=lambda t: -t[1][0].sites):
            too_close = pair and size.sites * thresholds.SMALLEST_RATIO > pair[0][0]
            if too_close or len(pair) == 2 or not holds(size.size, wavevector):
                continue
            if place not in measured:
                measured[place] = StructureFactors(pool, candidates).at(temperature)
            if (found := measured[place][number]) and found.value is not None:
                pair.append((size.sites, Noisy.of(found)))
        if len(pair) == 2 and (order := _order_parameter(*pair[0], *pair[1], model.dimension)):
            widest = resolution.magnetisation(model) * model.longest_moment
            estimate = order.estimate(widest, Remedy.LARGER_TORI)
            peaks.append(BraggPeak(wavevector=wavevector, order_parameter=estimate))
    return tuple(sorted(peaks, key=lambda peak: -(peak.order_parameter.value or 0)))


def _order_parameter(
    sites: int, large: Noisy, fewer: int, small: Noisy, dimension: int
) -> Noisy | None:
    """Return m from S(q) on two tori, or None if it does not grow as their sites do."""
    ratio, gain = sites / fewer, large - small
    decay, fewest = thresholds.BRAGG_DECAY[dimension], thresholds.BRAGG_SITES[dimension]
    grown = large.widened(small.error * ratio)  # it is compared with about `ratio` times `small`
    if grown.below(small.value * ratio ** (1 - decay), thresholds.WINDOW_ERRORS):
        return None
    if not gain.above(0, thresholds.WINDOW_ERRORS):
        return None
    square, doubt = gain / (sites - fewer), gain.doubt
    if sites < fewest:
        doubt = Doubt(Kind.SMALL_FOR_BRAGG, (fewest,))
    elif not grown.above(small.value * ratio ** (1 - 2 * decay), thresholds.WINDOW_ERRORS):
        doubt = doubt or Doubt(Kind.SLOW_GROWTH)
    order = math.sqrt(square.value)
    found = Noisy(order, square.error / (2 * order), doubt)
    return found.widened(order - math.sqrt(large.value / sites))
