"""The Monte Carlo engine starts here: it runs epochs until every torus is done and analysed."""

import time
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from mc.checkpoint import CHECKPOINT, RESULT, SAMPLES
from mc.cost import estimate_cost, estimate_limit_cost
from mc.couplings import Couplings
from mc.parallel.epoch import Worker, work_epoch
from mc.parallel.scheduler import Scheduler
from mc.result import McResult
from mc.settings import McSettings
from mc.step import StepTables, build_tables
from mc.tempering.clusters import Cluster
from spinmodel.errors import InputError, Stopped
from spinmodel.input.model import Model
from spinmodel.measure import NOTHING_MORE, Measure
from spinmodel.monitor import Monitor
from spinmodel.ranks import Ranks
from spinmodel.store import write_json
from spinmodel.torus import Size, Torus


def solve(
    typed: Model,
    settings: McSettings,
    *,
    measure: Measure = NOTHING_MORE,
    folder: Path | None = None,
    comm: Any = None,
    monitor: Monitor = Monitor(),  # noqa: B008 (it has no state)
    job: dict[str, Any] | None = None,
) -> McResult:
    """Sample the model on the tori of `settings`, going on from the checkpoint in `folder`.

    Collective over the mpi4py communicator `comm`. The result, `InputError` and `Stopped` reach
    every rank. No number depends on the ranks, or on when and how often the work was stopped.
    """
    if not settings.sizes:
        raise InputError("mc.sizes: the sampler needs at least one torus")
    model = typed.compiled
    estimate_cost(model, settings)  # refuses the impossible before anything is allocated
    estimate_limit_cost(model, settings, measure)
    ranks = Ranks(comm)
    scheduler = _open_scheduler(ranks, partial(Scheduler, typed, settings, measure, folder, job))

    @lru_cache(maxsize=4)
    def tables(size: Size, updates: tuple[str, ...], clusters: tuple[Cluster, ...]) -> StepTables:
        torus = Torus.of(model, size)
        return build_tables(torus, Couplings.of(torus), updates, clusters)

    while not ranks.broadcast(scheduler is None or scheduler.result is not None):
        stop = _run_epoch(scheduler, ranks, tables, monitor)
        if scheduler and (stop or time.perf_counter() >= scheduler.next_checkpoint):
            scheduler.save()
        if stop:
            ranks.broadcast(None)  # nobody leaves before the checkpoint is whole
            raise Stopped("the Monte Carlo runs were stopped")
    return ranks.broadcast(scheduler and _conclude(scheduler, folder))  # type: ignore[return-value]


def _open_scheduler(ranks: Ranks, begin: Callable[[], Scheduler]) -> Scheduler | None:
    """Make the scheduler on the first rank. A fault in the job or folder is raised on all ranks."""
    scheduler, refusal = None, None
    if ranks.rank == 0:
        try:
            scheduler = begin()
            scheduler.save()  # shows at once whether the folder can be written
        except InputError as error:
            refusal = str(error)
    if refusal := ranks.broadcast(refusal):
        raise InputError(refusal)
    return scheduler


def _run_epoch(
    scheduler: Scheduler | None, ranks: Ranks, tables: Callable[..., StepTables], monitor: Monitor
) -> bool:
    """Hand out the runs, work on them, and take them back. Return whether a stop was asked for."""
    number, assignment = ranks.scatter(scheduler.duties(ranks.size) if scheduler else [])
    with ranks.split(number) as team:
        assignment = team.broadcast(assignment)
        worker = None
        if assignment:
            worker = Worker(assignment, tables(*assignment.moves), team)
        end = scheduler.next_checkpoint if scheduler else 0.0
        report = partial(scheduler.report, monitor) if scheduler else lambda _: None
        stop = work_epoch(worker, ranks, end, monitor.should_stop, report)
        outcome = worker.finish() if worker else None
    results = ranks.gather(outcome if worker and worker.leads else None)
    if scheduler:
        scheduler.take_back([result for result in results if result])
    return stop


def _conclude(scheduler: Scheduler, folder: Path | None) -> McResult:
    """The last checkpoint becomes `mc.h5`, from which the job can be extended just as well."""
    scheduler.save()
    result = scheduler.result
    assert result
    if folder:
        scheduler.save(SAMPLES)
        write_json(folder / RESULT, result)
        (folder / CHECKPOINT).unlink()
    return result
