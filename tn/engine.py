"""The tensor-network engine: from a model to its energy, entropy and thermal averages."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spinmodel.errors import Stopped
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input.model import Model
from spinmodel.machine import available_memory
from spinmodel.measure import NOTHING_MORE, SEARCH_STOPPED, Measure
from spinmodel.monitor import Monitor
from spinmodel.store import read_json, versions, write_json
from spinmodel.torus import Size, written_out
from tn.archive import group_of_tiles, open_archive, require_same_model
from tn.cost import check_memory
from tn.doubts import Doubt, Kind
from tn.exact.tori import torus_results
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint, Key, record_key
from tn.execution.context import Context
from tn.execution.tasks import TaskQueue
from tn.ground.attempts import trusted_ground_state
from tn.ground.entropy import GroundState
from tn.ground.space import ground_state_in_space
from tn.ground.structure import with_structure
from tn.result import PARTIAL, GroundEnergy, TnResult, TorusResult
from tn.scaling.interval import Judged
from tn.settings import TnSettings
from tn.thermal.curve import submit_curve
from tn.thermal.starts import cheap_settings
from tn.thermal.transitions import find_transitions, submit_transitions
from tn.tiles.search import find_tiles
from tn.tiles.tileset import TileSet

TILE_KEYS = ("cluster", "max_cluster_spins")
"""The tiles depend on these settings alone."""

SILENT = Monitor()


def solve(
    typed: Model,
    settings: TnSettings,
    *,
    measure: Measure = NOTHING_MORE,
    folder: Path | None = None,
    monitor: Monitor = SILENT,
    job: dict[str, Any] | None = None,
    contract: bool = True,
    default_temperatures: bool = False,
) -> TnResult:
    """Solve the model, reusing what `folder` holds and leaving `tn.json` and `tn.h5` in it.

    Without `contract`, only the bound, the tiles and the tori are worked out. With
    `default_temperatures`, a job that names none gets a few cheap ones, for the sampler to be held
    against. Raises `Stopped` when the monitor asks, with every finished bond dimension saved. A
    monitor that is a `TaskQueue` is also given the steps that other ranks may take.
    """
    tasks = monitor if isinstance(monitor, TaskQueue) else TaskQueue(monitor)
    model, archive, earlier = typed.compiled, Checkpoint(tasks=tasks), None
    if folder:
        archive = open_archive(typed, folder / "tn.h5", job, tasks)
        if (folder / "tn.json").exists():
            earlier = read_json(folder / "tn.json", TnResult)
            require_same_model(earlier.model, typed, folder)
    if settings.tori:
        tori_in_full = tuple(written_out(size, model.dimension) for size in settings.tori)
        settings = settings.model_copy(update={"tori": tori_in_full})
    temperatures = measure.temperatures_with(settings.temperatures)
    asked = settings.model_copy(update={"temperatures": temperatures})
    context = Context(asked, archive, Work.watched_by(tasks))
    tile_set = _tiles(model, context)
    if contract and tile_set.certified:
        check_memory(settings, tile_set.bond_dimension, available_memory(), model.dimension)
    result = TnResult(
        model=typed,
        settings=settings,
        measure=measure,
        versions=versions(),
        cluster=tile_set.sites,
        tiles=len(tile_set.tiles),
        dropped_tiles=tile_set.dropped,
        bond_dimension=tile_set.bond_dimension,
        energy=_energy(tile_set),
    )

    def add(**fields: Any) -> None:
        """Add to the result, and leave it in the folder in case the work is stopped or killed."""
        nonlocal result
        counted = [_read_torus(t, asked, measure.coldest) for t in tori if t.has(_torus_key(asked))]
        result = result.model_copy(update=fields | {"tori": counted})
        if folder and contract and not (earlier and earlier.contracted):
            reason = result.transitions_reason or (measure.transitions and SEARCH_STOPPED)
            unfinished = {"partial": True, "transitions_reason": reason}
            write_json(folder / PARTIAL, result.model_copy(update=unfinished))

    try:
        tori = [_submit_torus(model, tile_set, size, context) for size in settings.tori or ()]
        if not tasks.workers:
            tasks.finish()  # the tori are quick, and may refuse the job
        if contract:
            add()
            _contract(model, tile_set, measure, context, default_temperatures, add)
        tasks.finish()
    except Stopped:
        tasks.interrupt()
        archive.save()
        raise
    add()
    if not contract and earlier and earlier.contracted:
        result = _with_new_tiles(earlier, result)
    if folder:
        archive.save()
        write_json(folder / "tn.json", result)
        (folder / PARTIAL).unlink(missing_ok=True)
    return result


@np.errstate(all="ignore")  # a contraction that overflows is caught as a breakdown
def _contract(
    model: Hamiltonian,
    tile_set: TileSet,
    measure: Measure,
    context: Context,
    default_temperatures: bool,
    add: Callable[..., None],
) -> None:
    """Queue the work at finite temperature, so that other ranks do it during the ground state's."""
    settings, window = context.settings, measure.transitions
    own = group_of_tiles(context, model, tile_set)
    tasks = own.checkpoint.tasks
    by_default = default_temperatures and not settings.temperatures
    thermal = cheap_settings(model, tile_set, settings) if by_default else settings
    if window and model.dimension == 3:
        add(transitions_reason=str(Doubt(Kind.ONLY_IN_THE_PLANE, ("a list of transitions",))))
        window = None
    if window and tasks.workers:
        submit_transitions(model, tile_set, window, own)
    submit_curve(
        model, tile_set, measure, replace(own, settings=thermal), lambda points: add(thermal=points)
    )
    if measure.ground_state:
        ground = _ground_state(model, tile_set, measure, context, own)
        add(
            entropy=ground.entropy.estimate,
            attempts=ground.attempts,
            convergence=ground.convergence,
            sectors=ground.sectors,
            correlations=ground.correlations,
            class_correlations=ground.class_correlations,
            magnetisation=ground.magnetisation,
            structure_factor=ground.structure_factor,
            structure=ground.structure,
            cylinders=ground.cylinders,
            cylinder_limits=ground.cylinder_limits,
            central_charge=ground.central_charge,
        )
    if model.constraint:
        is_same = measure.ground_state and not model.finite.cell_terms
        add(
            allowed_entropy=ground.entropy.estimate if is_same else _allowed_entropy(model, context)
        )
    tasks.finish()
    if window:
        found = find_transitions(model, tile_set, window, own)
        add(phases=found.phases, transitions=found.transitions, transitions_reason=found.reason)


def _ground_state(
    model: Hamiltonian, tile_set: TileSet, measure: Measure, context: Context, own: Context
) -> GroundState:
    if tile_set.certified and model.dimension == 3:
        return ground_state_in_space(model, tile_set, measure.wavevectors, own)
    if tile_set.certified:
        ground = trusted_ground_state(model, tile_set, context)
        return with_structure(ground, model, tile_set, measure.wavevectors, own)
    nothing = Judged(None, Doubt(Kind.UNCERTIFIED))
    factors = (nothing.estimate,) * len(measure.wavevectors)
    return GroundState(nothing, magnetisation=nothing.estimate, structure_factor=factors)


def _allowed_entropy(model: Hamiltonian, context: Context) -> Estimate:
    """The allowed states are the ground states of H∞, which may need a smaller cluster."""
    own = context.section("allowed")
    tile_set = _tiles(model.infinite, own)
    if model.dimension == 3:
        own = group_of_tiles(own, model.infinite, tile_set)
        return ground_state_in_space(model.infinite, tile_set, (), own).entropy.estimate
    return trusted_ground_state(model.infinite, tile_set, own).entropy.estimate


def _tiles(model: Hamiltonian, context: Context) -> TileSet:
    """Return the job's tiles. Certified ones outlast new settings that lead to the same cluster."""
    archive, settings = context.checkpoint, context.settings
    any_tiles = Key("tiles", TileSet.to_tree, TileSet.from_tree)
    request = {"tiles_request": settings.model_dump_json(include=set(TILE_KEYS))}

    def search() -> TileSet:
        earlier = archive.read(any_tiles) if archive.has(any_tiles) else None
        found = find_tiles(model, settings, context.monitor)
        if earlier and earlier.certified and earlier.sites == found.sites:
            return earlier
        archive.forget("tori")
        return found

    return archive.run(replace(any_tiles, request=request), search)


def _energy(tile_set: TileSet) -> GroundEnergy:
    return GroundEnergy(
        lower=str(tile_set.lower),
        upper=str(tile_set.upper),
        certified=tile_set.certified,
        constraint_energy=str(tile_set.allowed.lower) if tile_set.allowed else None,
        tolerance=tile_set.tolerance,
        reason=None if tile_set.certified else str(Doubt(Kind.UNCERTIFIED)),
    )


def _with_new_tiles(earlier: TnResult, new: TnResult) -> TnResult:
    """Return the earlier contraction, beside the tiles and tori of a run that made none."""
    fields = "model", "versions", "cluster", "tiles", "dropped_tiles", "bond_dimension", "energy"
    keys = {name: getattr(new.settings, name) for name in (*TILE_KEYS, "tori")}
    return earlier.model_copy(
        update={name: getattr(new, name) for name in (*fields, "tori")}
        | {"settings": earlier.settings.model_copy(update=keys)}
        # Sectors list their tiles, so they hold only for the cluster that they were found on.
        | {"sectors": earlier.sectors if earlier.cluster == new.cluster else ()}
    )


def _torus_key(settings: TnSettings) -> Key[TorusResult]:
    return record_key(TorusResult, temperatures=json.dumps(sorted(settings.temperatures)))


def _read_torus(torus: Checkpoint, settings: TnSettings, coldest: float) -> TorusResult:
    """Leave out the default temperatures that lie below all those asked for."""
    found = torus.read(_torus_key(settings))
    kept = [point for point in found.thermal if min((coldest, *settings.temperatures)) <= point.T]
    return found.model_copy(update={"thermal": kept})


def _submit_torus(
    model: Hamiltonian, tile_set: TileSet, size: Size, context: Context
) -> Checkpoint:
    """Return the group that holds this torus, once the tasks have finished."""
    torus = context.section("tori").section(json.dumps(size))
    if not (torus.checkpoint.has(_torus_key(context.settings)) or torus.checkpoint.is_submitted):
        torus.submit(partial(_count, model, tile_set, size), 0)
    return torus.checkpoint


def _count(model: Hamiltonian, tile_set: TileSet, size: Size, torus: Context) -> None:
    [counted] = torus_results(model, tile_set, [size], torus.settings.temperatures, torus.monitor)
    torus.checkpoint.keep(_torus_key(torus.settings), counted)
