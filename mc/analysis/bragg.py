"""The two-point function is added to every torus's result here, with the Bragg peaks among it.

One torus cannot tell order from long correlations. So a sharp peak in its map is a Bragg peak if
S(q) = N m² + χ grows as N between the two largest tori that hold it, which also gives m.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from mc.analysis.ensemble import Ensemble
from mc.analysis.fourier import (
    exactly,
    held_wavevectors,
    nearest_steps,
    transform,
    wavevector_numbers,
)
from mc.analysis.pool import Pool
from mc.analysis.resampled import drawn_evenly
from mc.analysis.structure import StructureFactors, structure
from mc.result import McResult, SizeResult
from mc.tempering.task import Task
from mc.thresholds import (
    BRAGG_DECAY,
    BRAGG_SITES,
    CANCELLATION,
    SHARP_PEAK,
    SMALLEST_RATIO,
    WINDOW_ERRORS,
)
from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.measure import Wavevector
from spinmodel.structure import BraggPeak, Structure, StructureMap, holds
from spinmodel.torus import Torus

MOST_TEMPERATURES, USUAL_TEMPERATURES = 8, 5
"""So many of the job's temperatures have a `structure`, or so many of a tuned ladder."""
MOST_MAP_NUMBERS = 40_000
"""A torus's maps together hold at most so many numbers, which take about 0.7 MB."""
MOST_PEAKS = 12
FAINT_PEAK = 1e-3
"""A peak below this share of the mean S(q) may be only the map's rounding."""
EQUAL_PEAKS = 0.9
"""A peak is listed in the nearest zone where it has this share of its greatest height."""

Item = TypeVar("Item")
Sampled = tuple[SizeResult, Pool]


def with_structures(result: McResult, small: Sequence[Task], large: Sequence[Task]) -> McResult:
    """Add what `measure.wavevectors` asks for, from the tasks of `mc.sizes` and of the limit."""
    if not result.measure.wavevectors:
        return result
    by_size = {task.sampling.size: task for task in large}
    sizes = [*result.sizes, *(result.limit.sizes if result.limit else ())]
    tasks = [*small, *(by_size[size.size] for size in sizes[len(small) :])]
    with threadpool_limits(1):
        tori = [
            (
                size,
                Pool(
                    Ensemble.of(result.model.compiled, task.settings, task.sampling), task.sampling
                ),
            )
            for size, task in zip(sizes, tasks, strict=True)
        ]
        sizes = [_with_structure(result, size, pool, tori) for size, pool in tori]
    limit = result.limit and result.limit.model_copy(update={"sizes": sizes[len(small) :]})
    return result.model_copy(update={"sizes": sizes[: len(small)], "limit": limit})


def _with_structure(
    result: McResult, size: SizeResult, pool: Pool, tori: Sequence[Sampled]
) -> SizeResult:
    factors = StructureFactors(pool, result.measure.wavevectors)
    thermal = [factors.added_to(point) for point in size.thermal]
    maps = MOST_MAP_NUMBERS // (size.sites * result.model.compiled.cell_sites)

    def with_peaks(found: Structure, temperature: float, *, keep_map: bool) -> Structure:
        rivals = [t for t in tori if temperature or _is_as_low(result, t[0], size)]
        candidates = _sharp_peaks(pool.torus, found.map) if found.map else []
        peaks = _bragg_peaks(candidates, temperature, rivals)
        return found.model_copy(update={"bragg_peaks": peaks} | ({} if keep_map else {"map": None}))

    ground = with_peaks(structure(pool, pool.at(0), size.size, None), 0, keep_map=maps > 0)
    chosen = _shown_points(size, result.measure.temperatures or result.settings.temperatures)
    mapped = _spread(chosen, maps - 1)
    for number in chosen:
        point = thermal[number]
        rung = sum(hotter.on_ladder for hotter in thermal[number + 1 :])
        weighed = pool.on_rung(rung) if point.on_ladder else drawn_evenly(pool.at(point.T))
        found = structure(pool, weighed, size.size, point.energy.reason)
        found = with_peaks(found, point.T, keep_map=number in mapped)
        thermal[number] = point.model_copy(update={"structure": found})
    update = {"thermal": thermal, "structure_factor": factors.at(0), "structure": ground}
    return size.model_copy(update=update | {"notes": size.notes + pool.notes})


def _is_as_low(result: McResult, one: SizeResult, other: SizeResult) -> bool:
    gap = abs(one.lowest_energy - other.lowest_energy)
    return gap <= CANCELLATION * resolution.energy_size(result.model.compiled)


def _shown_points(size: SizeResult, wanted: Sequence[float] | None) -> list[int]:
    """Pick the points nearest to the job's temperatures, or at equal steps of the energy."""
    if wanted:
        temperatures = np.log([point.T for point in size.thermal])
        chosen = np.log(_spread(sorted(set(wanted)), MOST_TEMPERATURES))
        return sorted({int(np.abs(temperatures - each).argmin()) for each in chosen})
    energies = np.array([point.energy.value or 0.0 for point in size.thermal])
    steps = np.linspace(energies[0], energies[-1], 2 * USUAL_TEMPERATURES + 1)[1::2]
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
        wavevector_numbers(torus, held[:, None] + nearest_steps(torus.shortest_periods))
    ]
    sharp = np.flatnonzero(traces > SHARP_PEAK * around.mean(axis=1) + FAINT_PEAK * traces.mean())
    reciprocal = np.linalg.inv(model.lattice.cell).T
    peaks = []
    for number in sharp[np.argsort(-traces[sharp], kind="stable")][:MOST_PEAKS]:
        images = held[number] + np.array(list(product(range(1, -3, -1), repeat=2)))
        lengths = np.linalg.norm(images @ reciprocal, axis=1)
        images = images[np.argsort((lengths / lengths.max()).round(6), kind="stable")]
        heights = found.at(model, images)
        peaks.append(exactly(torus, images[np.argmax(heights > EQUAL_PEAKS * heights.max())]))
    uniform = [exactly(torus, held[0])] if 0 in sharp else []
    return list(dict.fromkeys([*peaks, *uniform]))


def _bragg_peaks(
    candidates: Sequence[Wavevector], temperature: float, tori: Sequence[Sampled]
) -> tuple[BraggPeak, ...]:
    measured: dict[int, tuple[Estimate | None, ...]] = {}
    peaks = []
    for number, wavevector in enumerate(candidates):
        pair: list[tuple[int, Estimate]] = []
        for place, (size, pool) in sorted(enumerate(tori), key=lambda t: -t[1][0].sites):
            too_close = pair and size.sites * SMALLEST_RATIO > pair[0][0]
            if too_close or len(pair) == 2 or not holds(size.size, wavevector):
                continue
            if place not in measured:
                measured[place] = StructureFactors(pool, candidates).at(temperature)
            if (found := measured[place][number]) and found.value is not None:
                pair.append((size.sites, found))
        if len(pair) == 2 and (order := _order_parameter(*pair[0], *pair[1])):
            widest = resolution.magnetisation(tori[0][1].torus.model)
            order = order.within(widest, "add larger tori to mc.sizes")
            peaks.append(BraggPeak(wavevector=wavevector, order_parameter=order))
    return tuple(sorted(peaks, key=lambda peak: -(peak.order_parameter.value or 0)))


def _order_parameter(sites: int, large: Estimate, fewer: int, small: Estimate) -> Estimate | None:
    """Return m from two tori, or None if S(q) does not grow as their sites do."""
    upper, lower = large.value or 0.0, small.value or 0.0
    noise = math.hypot(large.error or 0.0, small.error or 0.0)
    least = lower * (sites / fewer) ** (1 - BRAGG_DECAY)
    margin = WINDOW_ERRORS * math.hypot(large.error or 0.0, (small.error or 0.0) * sites / fewer)
    if upper + margin < least or upper - lower <= WINDOW_ERRORS * noise:
        return None
    order = math.sqrt((upper - lower) / (sites - fewer))
    error = math.hypot(noise / (sites - fewer) / (2 * order), order - math.sqrt(upper / sites))
    doubt = large.reason or small.reason
    if sites < BRAGG_SITES:
        doubt = f"no torus that holds this wavevector has {BRAGG_SITES} sites; add to mc.sizes"
    elif upper - margin < lower * (sites / fewer) ** (1 - 2 * BRAGG_DECAY):
        doubt = doubt or "S(q) may grow more slowly than the sites; raise mc.steps"
    return Estimate.of(order, error, doubt)
