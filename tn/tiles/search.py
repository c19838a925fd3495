"""From a model to its tiles: clusters from small to large, until a periodic state meets a bound."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinmodel.constraint import NO_ALLOWED_STATE
from spinmodel.errors import CannotRun, InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from tn.settings import TnSettings
from tn.thresholds import (
    ANNEALED_SITES,
    FURTHER_CLUSTERS,
    FURTHER_SPINS,
    SMOOTHED_CLUSTERS,
    TILING_CELLS,
)
from tn.tiles.allowed import constrained, forbidden_entries
from tn.tiles.certificate import Certificate
from tn.tiles.cluster import MAX_CONFIGURATIONS, Cluster, check_cluster, states_of
from tn.tiles.gauge import flipped, symmetric_gauge
from tn.tiles.lifting import lifted
from tn.tiles.linear import Unsolved
from tn.tiles.periodic import low_periodic_state, periodic_tiling
from tn.tiles.program import LowerBound, best_bound, interior
from tn.tiles.proposals import propose_clusters, union_of_stars
from tn.tiles.pruning import usable_tiles
from tn.tiles.simplest_cell import Rewritten, in_simplest_cell
from tn.tiles.smoothing import SmoothedBound
from tn.tiles.splitting import Splitting, split_overlaps, split_terms
from tn.tiles.symmetry import orbits, tile_permutations
from tn.tiles.tables import Tables
from tn.tiles.terms import energy_tolerance
from tn.tiles.tileset import PeriodicState, TileSet

SEARCH_CONFIGURATIONS = 2**22
"""Spins of many states stop at this many configurations, or at 2 ** max_cluster_spins if more."""
STAGE = "tiles"
FAILED_CHECK = "the certificate failed its own check; please report this model"


class _Bound(NamedTuple):
    """One cluster's lower bound on the energy, and the configurations that meet it."""

    certificate: Certificate
    tiles: NDArray[np.uint8]
    classes: NDArray[np.int64]
    usable: NDArray[np.bool_]


def find_tiles(model: Hamiltonian, settings: TnSettings, monitor: Monitor) -> TileSet:
    """Return the tiles of the first cluster whose bound is met, or else the best bounds found."""
    require_allowed_state(model, settings, monitor)
    found = _in_any_cell(model, settings, monitor)
    if not model.constraint:
        return found
    check_cluster(model, found.sites)  # one that was carried over may be too large
    same_cluster = settings.model_copy(update={"cluster": found.sites})
    return constrained(model, found, _in_any_cell(model.infinite, same_cluster, monitor))


def require_allowed_state(model: Hamiltonian, settings: TnSettings, monitor: Monitor) -> None:
    """Raise `InputError` if it is proved that every state meets a forbidden entry of a table."""
    counting, least = forbidden_entries(model), Fraction(0)
    with suppress(InputError):  # no cluster that holds the tables is small enough to tell
        least = _in_any_cell(counting, settings, monitor).lower if counting.cell_terms else least
    if least > 0:
        raise InputError(NO_ALLOWED_STATE)


def _in_any_cell(model: Hamiltonian, settings: TnSettings, monitor: Monitor) -> TileSet:
    """If the cell as typed gives no certificate, seek one in the simplest cell and gauge."""
    try:
        found = _first_tile_set(model, settings, monitor)
    except InputError as error:
        if carried := _from_simplest_cell(model, settings, monitor):
            return carried
        if settings.cluster is None and model.dimension == 2 and (advice := _advice_on_cell(model)):
            raise InputError(f"{error}. {advice}") from error
        raise
    return found if found.certified else _from_simplest_cell(model, settings, monitor) or found


def certified_tile_sets(
    model: Hamiltonian, settings: TnSettings, monitor: Monitor
) -> Iterator[TileSet]:
    """Yield the tiles of small clusters whose bound is met, without the costlier searches."""
    best, ground = _best_bound(model, clusters_to_try(model, settings), settings, monitor)
    if ground:
        yield (first := _proved(model, best, ground))
        yield from equivalent_tile_sets(model, first, settings, monitor)


def simplest_tiles(
    model: Hamiltonian, settings: TnSettings, monitor: Monitor
) -> tuple[Rewritten, TileSet] | None:
    """Return the model in its simplest cell, if that is another one, with certified tiles."""
    with suppress(InputError):  # it may pass a limit that the typed one keeps to
        rewritten = in_simplest_cell(model)
        if rewritten and (tiles := _first_tile_set(rewritten, settings, monitor)).certified:
            return rewritten, tiles
    return None


def equivalent_tile_sets(
    model: Hamiltonian, known: TileSet, settings: TnSettings, monitor: Monitor
) -> Iterator[TileSet]:
    """Yield the tiles of the smallest other clusters that prove the energy of a certified set."""
    largest = min(len(known.sites) + FURTHER_SPINS, settings.max_cluster_spins)
    proposed = clusters_to_try(model, settings)
    # The bounds of those that were proposed before the known one fell short.
    later = proposed[proposed.index(known.sites) :] if known.sites in proposed else proposed
    clusters = dict.fromkeys([*later, union_of_stars(model)])
    clusters.pop(known.sites, None)
    for cluster in sorted(clusters, key=len)[:FURTHER_CLUSTERS]:
        if len(cluster) > largest or model.states ** len(cluster) > SEARCH_CONFIGURATIONS:
            return
        for splitting, vertex in _bounds(model, cluster, monitor):
            if vertex.floor == known.certificate.floor:
                found = _with_tiles(model, cluster, splitting, vertex, monitor)
                yield _proved(model, found, known.periodic)
                break


def clusters_to_try(model: Hamiltonian, settings: TnSettings) -> tuple[Cluster, ...]:
    """List the clusters. Raises `InputError` if the given one is unfit, or none is small enough."""
    if settings.cluster is not None:
        check_cluster(model, settings.cluster)
        return (settings.cluster,)
    clusters = propose_clusters(model, settings.max_cluster_spins)
    spins = min(map(len, clusters))
    if model.states**spins > MAX_CONFIGURATIONS:
        raise InputError(
            f"model: no cluster of fewer than {spins} spins was found to hold every term, which is "
            f"past the limit of {MAX_CONFIGURATIONS} configurations; use shorter terms, a smaller "
            "cell or fewer states, or run Monte Carlo alone"
        )
    if spins > settings.max_cluster_spins:
        raise InputError(
            f"tn.max_cluster_spins: the smallest cluster found that holds every term has {spins} "
            f"spins; raise it to at least {spins}, or give tn.cluster"
        )
    most = max(SEARCH_CONFIGURATIONS, 2**settings.max_cluster_spins, model.states**spins)
    return tuple(c for c in clusters if model.states ** len(c) <= min(most, MAX_CONFIGURATIONS))


def _from_simplest_cell(
    model: Hamiltonian, settings: TnSettings, monitor: Monitor
) -> TileSet | None:
    if settings.cluster is not None or model.dimension != 2:  # lifting is made for the plane
        return None
    with suppress(InputError):
        source = flipped(model, flips := symmetric_gauge(model))
        steps = np.identity(2)
        if rewritten := in_simplest_cell(source):
            source, steps = rewritten, rewritten.float_steps
        if source is not model and (found := _first_tile_set(source, settings, monitor)).certified:
            carried = lifted(found, source, steps, model, flips)
            if carried and not carried.bounds_hold_for(model):
                raise CannotRun(FAILED_CHECK)
            return carried
    return None


def _advice_on_cell(model: Hamiltonian) -> str | None:
    with suppress(InputError):
        flips = symmetric_gauge(model)
        if rewritten := in_simplest_cell(flipped(model, flips)):
            vectors = " and ".join(f"({a}, {b})" for a, b in rewritten.steps)
            turned = f", and the spins of basis sites {np.flatnonzero(flips).tolist()} turned over"
            return (
                f"Or type the model in its simplest cell, with the vectors {vectors} in units of "
                f"the present ones{turned if flips.any() else ''}"
            )
    return None


def _first_tile_set(model: Hamiltonian, settings: TnSettings, monitor: Monitor) -> TileSet:
    clusters = clusters_to_try(model, settings)
    best, ground = _best_bound(model, clusters, settings, monitor)
    if ground is None:
        cells = max(4, ANNEALED_SITES * settings.max_cluster_spins // max(2, model.cell_sites))
        ground = low_periodic_state(model, cells, monitor)
    for cluster in sorted(clusters, key=len)[-SMOOTHED_CLUSTERS:]:
        if best.certificate.floor >= _cell_energy(model, ground):
            break
        monitor.progress(STAGE, len(clusters) - 1, len(clusters), "every function of the overlaps")
        with suppress(Unsolved):
            smoothed = SmoothedBound(model, cluster, _cell_energy(model, ground), monitor)
            if not smoothed.may_reach(_cell_energy(model, ground)):
                # Annealing may have missed a long period, which the lowest configurations give.
                tiles = states_of(smoothed.lowest, model.states, len(cluster))
                if tiling := _tiling(model, cluster, tiles, settings, monitor):
                    ground = min(ground, tiling, key=lambda state: state.energy(model))
            if best.certificate.floor < (floor := _cell_energy(model, ground)):
                best = _tiles_of(model, cluster, smoothed.tables, smoothed.meeting(floor))
    met = best.certificate.floor == _cell_energy(model, ground)
    note = f"{best.usable.sum()} tiles" if met else "no cluster's bound was met"
    monitor.progress(STAGE, len(clusters), len(clusters), note)
    return _proved(model, best, ground)


def _best_bound(
    model: Hamiltonian, clusters: tuple[Cluster, ...], settings: TnSettings, monitor: Monitor
) -> tuple[_Bound, PeriodicState | None]:
    """Return the first cluster whose tiles have a periodic tiling, or else the highest bound."""
    best: _Bound | None = None
    for done, cluster in enumerate(clusters):
        monitor.progress(STAGE, done, len(clusters), f"a cluster of {len(cluster)} spins")
        for splitting, vertex in _bounds(model, cluster, monitor):
            # Equal bounds have the same tilings, so only a higher one is worth a new search.
            if best and vertex.floor <= best.certificate.floor:
                continue
            best = _with_tiles(model, cluster, splitting, vertex, monitor)
            if ground := _tiling(model, cluster, best.tiles[best.usable], settings, monitor):
                return best, ground
    if best is None:
        raise CannotRun("the linear program failed on every cluster; please report this model")
    return best, None


def _tiling(
    model: Hamiltonian,
    cluster: Cluster,
    tiles: NDArray[np.uint8],
    settings: TnSettings,
    monitor: Monitor,
) -> PeriodicState | None:
    cells = TILING_CELLS * settings.max_cluster_spins
    return periodic_tiling(model, cluster, tiles, cells, monitor) if len(tiles) else None


def _cell_energy(model: Hamiltonian, state: PeriodicState) -> Fraction:
    return state.energy(model) * model.cell_sites


def _bounds(
    model: Hamiltonian, cluster: Cluster, monitor: Monitor
) -> Iterator[tuple[Splitting, LowerBound]]:
    """Yield the cheap bound, then the strong one. A program that defeats HiGHS is passed over."""
    for split in (split_terms, split_overlaps):
        if splitting := split(model, cluster):
            with suppress(Unsolved):
                yield splitting, best_bound(splitting, monitor)


def _with_tiles(
    model: Hamiltonian, cluster: Cluster, splitting: Splitting, vertex: LowerBound, monitor: Monitor
) -> _Bound:
    bound = vertex
    with suppress(Unsolved):  # the vertex has the same tilings, only more tiles
        bound = interior(splitting, vertex, monitor)
    return _tiles_of(model, cluster, splitting.tables, bound)


def _tiles_of(model: Hamiltonian, cluster: Cluster, tables: Tables, bound: LowerBound) -> _Bound:
    lowest = np.flatnonzero(tables.excess(*bound) == 0)
    tiles = states_of(lowest, model.states, len(cluster))
    classes = orbits(tile_permutations(model, cluster, tiles))
    usable = usable_tiles(cluster, model.states, tiles, classes)
    return _Bound(Certificate(cluster, tables, *bound), tiles, classes, usable)


def _proved(model: Hamiltonian, bound: _Bound, periodic: PeriodicState) -> TileSet:
    lower = Fraction(bound.certificate.floor, model.cell_sites)
    upper = periodic.energy(model)
    if upper < lower or not bound.certificate.holds_for(model):
        raise CannotRun(FAILED_CHECK)
    keep = bound.usable | (lower < upper)
    return TileSet(
        tiles=bound.tiles[keep],
        classes=np.unique(bound.classes[keep], return_inverse=True)[1],
        dropped=int((~keep).sum()),
        certificate=bound.certificate,
        lower=lower,
        periodic=periodic,
        upper=upper,
        tolerance=energy_tolerance(model),
    )
