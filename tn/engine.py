"""The tensor-network engine: from a model to its energy, entropy and thermal averages."""

import json
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spinmodel.errors import InputError, Stopped
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.input.model import Model
from spinmodel.machine import available_memory
from spinmodel.measure import NOTHING_MORE, Measure
from spinmodel.monitor import Monitor
from spinmodel.store import Tree, read_hdf5, read_json, versions, write_hdf5, write_json
from spinmodel.torus import Size
from tn.cost import check_memory
from tn.exact.tori import torus_results
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint, reading
from tn.execution.tasks import TaskQueue
from tn.ground.attempts import trusted_ground_state
from tn.ground.entropy import GroundState
from tn.ground.structure import ground_structure
from tn.result import GroundEnergy, TnResult, TorusResult
from tn.settings import TnSettings
from tn.thermal.curve import stored_curve, submit_curve
from tn.thermal.starts import cheap_settings
from tn.thermal.transitions import find_transitions, submit_transitions
from tn.tiles.search import find_tiles
from tn.tiles.simplest_cell import Rewritten
from tn.tiles.tileset import TileSet

RESULT, ARCHIVE = "tn.json", "tn.h5"
REVISION = 1
"""Raise it when sectors, labels or starts come out differently: stored boundaries then no longer
fit their networks, and are computed afresh."""

TORUS_REVISION = 1
"""A torus that was stored without it lacks some fields, and is done again."""

TILE_KEYS = ("cluster", "max_cluster_spins")
MEASURED = (
    *("magnetisation", "structure_factor", "structure", "central_charge"),
    *("thermal", "transitions", "transitions_reason"),
)
SILENT = Monitor()

UNCERTIFIED = (
    "the lower bound on the energy is not met by any state found, so tilings need not be ground "
    "states; raise tn.max_cluster_spins or give a tn.cluster"
)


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
    monitor that is a `TaskQueue` is also given the independent pieces of work.
    """
    tasks = monitor if isinstance(monitor, TaskQueue) else TaskQueue(monitor)
    model, archive = typed.compiled, _open_archive(typed, folder, job, tasks)
    earlier = (
        read_json(folder / RESULT, TnResult) if folder and (folder / RESULT).exists() else None
    )
    if earlier and not earlier.model.same_physics(typed):
        raise _another_model(folder)
    tile_set = _tiles(model, settings, archive, monitor)
    if contract and tile_set.certified:
        check_memory(settings, tile_set.bond_dimension, available_memory())
    contracted: dict[str, Any] = {}
    try:
        tori = [_torus(model, tile_set, settings, size, archive) for size in settings.tori or ()]
        if not tasks.workers:
            tasks.finish()  # the tori are quick, and may refuse the job
        if contract:
            contracted = _contracted(
                model, tile_set, settings, measure, archive, default_temperatures
            )
        tasks.finish()
    except Stopped:
        tasks.interrupt()
        archive.save()
        raise
    if not contract and earlier and earlier.entropy:
        # Sectors list their tiles, so they hold only for the cluster that they were found on.
        names = {field.name for field in fields(GroundState)} - {"solved"} | {"attempts", *MEASURED}
        names -= set() if earlier.cluster == tile_set.sites else {"sectors"}
        contracted = {name: getattr(earlier, name) for name in names}
        of_tiles = {name: getattr(settings, name) for name in (*TILE_KEYS, "tori")}
        settings, measure = earlier.settings.model_copy(update=of_tiles), earlier.measure
    result = TnResult(
        model=typed,
        settings=settings,
        measure=measure,
        versions=versions(),
        cluster=tile_set.sites,
        tiles=len(tile_set.tiles),
        dropped_tiles=tile_set.dropped,
        bond_dimension=tile_set.bond_dimension,
        energy=GroundEnergy(
            lower=str(tile_set.lower),
            upper=str(tile_set.upper),
            certified=tile_set.certified,
            tolerance=tile_set.tolerance,
            reason=None if tile_set.certified else UNCERTIFIED,
        ),
        tori=tuple(map(_stored_torus, tori)),
        **contracted,
    )
    if folder:
        archive.save()
        write_json(folder / RESULT, result)
    return result


@np.errstate(all="ignore")  # a contraction that overflows is caught as a breakdown
def _contracted(
    model: Hamiltonian,
    tile_set: TileSet,
    settings: TnSettings,
    measure: Measure,
    archive: Checkpoint,
    default_temperatures: bool,
) -> dict[str, Any]:
    """Queue the work at finite temperature, so that other ranks do it during the ground state's."""
    monitor = tasks = archive.tasks
    work, window = Work.watched_by(monitor), measure.transitions
    stored = _contraction_checkpoint(archive, settings.seed, model, tile_set)
    by_default = default_temperatures and not settings.temperatures
    thermal = cheap_settings(model, tile_set, settings) if by_default else settings
    if window and tasks.workers:
        submit_transitions(model, tile_set, settings, window, stored, work, monitor)
    submit_curve(model, tile_set, thermal, measure, stored, work, monitor)
    found = _ground_state(model, tile_set, settings, measure, archive, work, monitor)
    tasks.finish()
    found["thermal"] = stored_curve(thermal, stored)
    if window:
        found["transitions"], found["transitions_reason"] = find_transitions(
            model, tile_set, settings, window, stored, work, monitor
        )
    return found


def _ground_state(
    model: Hamiltonian,
    tile_set: TileSet,
    settings: TnSettings,
    measure: Measure,
    archive: Checkpoint,
    work: Work,
    monitor: Monitor,
) -> dict[str, Any]:
    if not tile_set.certified:
        nothing = Estimate.of(None, None, UNCERTIFIED)
        factors = (nothing,) * len(measure.wavevectors)
        return {"entropy": nothing, "magnetisation": nothing, "structure_factor": factors}
    stored = partial(_contraction_checkpoint, archive, settings.seed)
    found, attempts = trusted_ground_state(model, tile_set, settings, stored, work, monitor)
    seen = ground_structure(
        model, tile_set, found, attempts, settings, measure, stored(model, tile_set), work
    )
    kept = {name: value for name, value in vars(found).items() if name != "solved"}
    return kept | seen | {"attempts": attempts}


def _open_archive(
    model: Model, folder: Path | None, job: dict[str, Any] | None, tasks: TaskQueue
) -> Checkpoint:
    if folder is None:
        return Checkpoint(tasks=tasks)
    path = folder / ARCHIVE
    tree: Tree = read_hdf5(path) if path.exists() else {"model": model.model_dump_json()}
    try:
        stored = Model.model_validate(json.loads(tree["model"]))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: it names no model; move it away") from error
    if not stored.same_physics(model):
        raise _another_model(folder)
    return Checkpoint(tree, lambda: write_hdf5(path, tree, job), tasks)


def _contraction_checkpoint(
    archive: Checkpoint, seed: int, model: Hamiltonian, tile_set: TileSet
) -> Checkpoint:
    """Each cluster and seed has its own checkpoint, so that trying another loses nothing."""
    if archive.section("contraction").tree.get("revision") != REVISION:
        archive.tree["contraction"] = {"revision": REVISION}
    cluster = json.dumps(tile_set.sites) + ("" if tile_set.certified else " uncertified")
    if isinstance(model, Rewritten):
        cluster += " in the cell " + json.dumps(model.steps).replace("/", ":")
    return archive.section("contraction").section(cluster).section(f"seed {seed}")


def _another_model(folder: Path | None) -> InputError:
    return InputError(f"{folder} holds the results of another model; choose another folder")


def _tiles(
    model: Hamiltonian, settings: TnSettings, archive: Checkpoint, monitor: Monitor
) -> TileSet:
    request = settings.model_dump_json(include=set(TILE_KEYS))
    stored = TileSet.from_tree(archive.tree["tiles"]) if "tiles" in archive.tree else None
    if stored and archive.tree.get("tiles_request") == request:
        return stored
    found = find_tiles(model, settings, monitor)
    if stored and stored.certified and stored.sites == found.sites:
        found = stored
    else:
        archive.tree["tori"] = {}
    archive.write(tiles=found.to_tree(), tiles_request=request)
    return found


def _torus(
    model: Hamiltonian, tile_set: TileSet, settings: TnSettings, size: Size, archive: Checkpoint
) -> Checkpoint:
    """Return the group that holds this torus, once the tasks have finished."""
    entry = archive.section("tori").section(json.dumps(size))
    request = json.dumps(sorted(settings.temperatures))
    stored = entry.tree.get("temperatures"), entry.tree.get("revision")
    if stored != (request, TORUS_REVISION) and not entry.tasks.holds(entry.tree):
        entry.submit(partial(_count, model, tile_set, size, settings.temperatures, request), 0)
    return entry


def _count(
    model: Hamiltonian,
    tile_set: TileSet,
    size: Size,
    temperatures: Sequence[float],
    request: str,
    entry: Checkpoint,
    monitor: Monitor,
) -> None:
    [counted] = torus_results(model, tile_set, [size], temperatures, monitor)
    entry.write(temperatures=request, revision=TORUS_REVISION, result=counted.model_dump_json())


@reading()
def _stored_torus(entry: Checkpoint) -> TorusResult:
    return TorusResult.model_validate_json(entry.tree["result"])
