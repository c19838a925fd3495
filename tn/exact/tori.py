"""All exact results for the tori of a job, and the choice of tori where it names none."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from spinmodel.errors import Stopped
from spinmodel.geometry.periods import hermite_form, shortest_basis
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from spinmodel.torus import Size, Torus, size_label, written_out
from tn.arrays import Indices
from tn.exact.averages import LANES, lowest_level, thermal_points
from tn.exact.counting import QUICK, count_tilings
from tn.result import TorusResult
from tn.thresholds import (
    COLDEST_ON_TORI,
    FEWEST_SITES,
    HOTTEST_ON_TORI,
    MAX_ASPECT,
    MAX_UNAFFORDABLE,
    MOST_SITES,
    TARGET_SITES,
    TORUS_WORK,
)
from tn.tiles.backtracking import Fit, lay_tiles, tile_masks
from tn.tiles.periodic import distinct_tori
from tn.tiles.tileset import TileSet

STAGE = "tori"


def torus_results(
    model: Hamiltonian,
    tile_set: TileSet,
    sizes: Sequence[Size],
    temperatures: Sequence[float],
    monitor: Monitor,
) -> list[TorusResult]:
    """Count the tilings, and sum thermal averages at `default_temperatures` and `temperatures`."""
    grid = sorted({*default_temperatures(model), *temperatures})
    results = []
    for done, size in enumerate(sizes):
        if monitor.should_stop():
            raise Stopped("stopped while counting on tori")
        monitor.progress(STAGE, done, len(sizes), size_label(size))
        results.append(_torus_result(model, tile_set, size, grid, monitor))
    monitor.progress(STAGE, len(sizes), len(sizes))
    return results


def _torus_result(
    model: Hamiltonian, tile_set: TileSet, size: Size, grid: Sequence[float], monitor: Monitor
) -> TorusResult:
    tilings = count_tilings(tile_set, size) if tile_set.certified else None
    result = TorusResult(size=size, sites=_sites(model, size), tilings=tilings)
    holds = True
    if allowed := tile_set.allowed:
        count = count_tilings(allowed, size)
        if count is None and (level := lowest_level(model.infinite, size, monitor)):
            count = level[1] if level[0] == allowed.lower else 0
        result, holds = result.model_copy(update={"allowed_states": count}), bool(count or tilings)
    if not holds:
        return result
    level = (tile_set.lower, tilings) if tilings else lowest_level(model, size, monitor)
    return result.model_copy(
        update={
            "lowest_energy": str(level[0]) if level else None,
            "ground_states": level[1] if level else None,
            "thermal": thermal_points(model, size, grid, monitor),
        }
    )


def default_temperatures(model: Hamiltonian) -> list[float]:
    """Return round numbers (1, 2, 4, 10, …) that span the model's energy scales."""
    if not (terms := model.finite.cell_terms):
        return [1.0]  # a pure constraint is the same at every temperature
    couplings = [abs(float(term.coupling)) for term in terms]
    coldest = COLDEST_ON_TORI * float(min(term.finest_step for term in terms))
    hottest = (
        HOTTEST_ON_TORI * math.hypot(*couplings) / math.sqrt(min(len(couplings), model.cell_sites))
    )
    decades = range(math.floor(math.log10(coldest)), math.ceil(math.log10(hottest)) + 1)
    rounded = (float(f"{digit}e{decade}") for decade in decades for digit in (1, 2, 4))
    grid = [T for T in rounded if coldest <= T <= hottest]
    return grid[:: -math.ceil(len(grid) / LANES)][::-1]


def fitting_sizes(model: Hamiltonian, tile_set: TileSet) -> list[Size]:
    """Choose two or three small tori that the tiles fit and whose tilings can be counted.

    Where too few are found, and for uncertified tiles, they are tori that fit the periodic state.
    """
    chosen: list[Size] = []
    if tile_set.certified:
        counted = _countable(model, tile_set)
        chosen = _nearest_targets(model, counted)
    if len(chosen) < 2:
        spare = (s for s in _multiples(model, tile_set) if _sites(model, s) >= FEWEST_SITES)
        taken = {_sites(model, size) for size in chosen}
        for size in spare:
            if len(chosen) < 2 and _sites(model, size) not in taken:
                chosen.append(size)
                taken.add(_sites(model, size))
    return sorted((written_out(s, model.dimension) for s in chosen), key=partial(_sites, model))


def _sites(model: Hamiltonian, size: Size) -> int:
    return Torus.of(model, size).sites


def _nearest_targets(model: Hamiltonian, sizes: list[Size]) -> list[Size]:
    left, chosen = list(sizes), []
    for target in TARGET_SITES[: len(sizes)]:
        chosen.append(min(left, key=lambda size: abs(math.log(_sites(model, size) / target))))
        left.remove(chosen[-1])
    return chosen


def _countable(model: Hamiltonian, tile_set: TileSet) -> list[Size]:
    """List the tori of equal sides that fit and, if fewer than two do, others of new sizes."""
    most = max(MOST_SITES // model.cell_sites, 9)
    masks = tile_masks(tile_set.tiles, model.states)
    found: list[Size] = []

    def consider(sizes: Sequence[Size], spacing: float, enough: int) -> None:
        failures = 0
        for size in sizes:
            torus = Torus.of(model, size)
            if len(found) >= enough or failures == MAX_UNAFFORDABLE:
                return
            crowded = any(1 / spacing < torus.sites / _sites(model, s) < spacing for s in found)
            if torus.sites < FEWEST_SITES or crowded:
                continue
            if lay_tiles(masks, torus.placements(tile_set.sites), TORUS_WORK).fit != Fit.IMPOSSIBLE:
                count = count_tilings(tile_set, size, QUICK)
                failures += count is None
                found.extend([size] if count else [])

    consider(
        [side for side in range(2, most) if side**model.dimension <= most], spacing=1, enough=most
    )
    if len(found) < 2:
        consider(_compact_tori(model, most), spacing=1.4, enough=len(TARGET_SITES))
    return found


def _compact_tori(model: Hamiltonian, max_cells: int) -> list[Size]:
    """List upright tori by growing size, then skew tori, none much longer than it is wide."""
    straight: list[Size] = []
    skew: list[Size] = []
    for torus in distinct_tori(model, max_cells):
        vectors = shortest_basis(torus.periods)
        lengths = np.linalg.norm(vectors @ model.lattice.cell, axis=1)
        if lengths.max() <= MAX_ASPECT * lengths.min():
            size = _as_typed(torus, vectors)
            if np.ndim(size):
                (skew if np.ndim(size) > 1 else straight).append(size)
    return straight + skew


def _as_typed(torus: Torus, vectors: Indices) -> Size:
    """Return the shortest way to type a torus, which for a skew one is by these periods."""
    if np.tril(torus.periods, -1).any():
        return tuple(map(tuple, vectors.tolist()))
    return torus.lengths if len(set(torus.lengths)) > 1 else torus.lengths[0]


def _multiples(model: Hamiltonian, tile_set: TileSet) -> Iterator[Size]:
    """Yield growing tori of whole periods of the periodic state, as square as can be."""
    shortest = shortest_basis(tile_set.periodic.vectors)
    lengths = np.linalg.norm(shortest @ model.lattice.cell, axis=1)
    times = np.ones(len(shortest), dtype=np.int64)
    while times.prod() <= MOST_SITES:
        if (times * lengths).max() <= MAX_ASPECT * (times * lengths).min():
            vectors = times[:, None] * shortest
            yield _as_typed(Torus(model, hermite_form(vectors)), vectors)
        times[((times + 1) * lengths).argmin()] += 1
