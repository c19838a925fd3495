"""The Monte Carlo engine starts here: it runs epochs until every torus is done and analysed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from mc.checkpoint import CHECKPOINT, RESULT, SAMPLES, resume, write_samplings
from mc.cost import estimate_cost, estimate_limit_cost
from mc.couplings import Couplings
from mc.parallel.epoch import Teammate, work_epoch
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
from spinmodel.store import versions, write_json
from spinmodel.torus import Size, Torus, parse_sizes


@dataclass
class _Keeper:
    """This alone knows the job as it was typed, and the folder in which its work is kept."""

    typed: Model
    settings: McSettings
    measure: Measure
    folder: Path | None
    job: dict[str, Any] | None
    due: float = math.inf
    """The next checkpoint is to be saved at this time of the clock."""

    def open(self) -> Scheduler:
        saved = resume(self.folder, self.typed, self.settings, self.measure.coldest)
        scheduler = Scheduler(self.typed.compiled, self.settings, self.measure, saved)
        self.save(scheduler)  # shows at once whether the folder can be written
        return scheduler

    def save(self, scheduler: Scheduler, name: str = CHECKPOINT) -> None:
        if self.folder:
            path, held = self.folder / name, scheduler.holdings
            write_samplings(path, self.typed, self.settings, self.measure, held, self.job)
            self.due = time.perf_counter() + self.settings.checkpoint_seconds

    def conclude(self, scheduler: Scheduler) -> McResult:
        """The last checkpoint becomes `mc.h5`, from which the job can be extended just as well."""
        assert scheduler.estimates
        self.save(scheduler)
        result = McResult(
            model=self.typed,
            settings=self.settings,
            measure=self.measure,
            versions=versions(),
            **scheduler.estimates._asdict(),
        )
        if self.folder:
            self.save(scheduler, SAMPLES)
            write_json(self.folder / RESULT, result)
            (self.folder / CHECKPOINT).unlink()
        return result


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
    for key in ("sizes", "limit_sizes"):
        if isinstance(sizes := getattr(settings, key), tuple):
            settings = settings.model_copy(update={key: parse_sizes(sizes, model.dimension)})
    estimate_cost(model, settings)  # refuses the impossible before anything is allocated
    estimate_limit_cost(model, settings, measure)
    ranks, keeper = Ranks(comm), _Keeper(typed, settings, measure, folder, job)
    scheduler = _open_scheduler(ranks, keeper)

    @lru_cache(maxsize=4)
    def tables(size: Size, updates: tuple[str, ...], clusters: tuple[Cluster, ...]) -> StepTables:
        torus = Torus.of(model, size)
        return build_tables(torus, Couplings.of(torus), updates, clusters)

    while not ranks.broadcast(scheduler is None or scheduler.estimates is not None):
        stop = _run_epoch(scheduler, ranks, tables, monitor, keeper.due)
        if scheduler and (stop or time.perf_counter() >= keeper.due):
            keeper.save(scheduler)
        if stop:
            ranks.broadcast(None)  # nobody leaves before the checkpoint is whole
            raise Stopped("the Monte Carlo runs were stopped")
    return ranks.broadcast(scheduler and keeper.conclude(scheduler))  # type: ignore[return-value]


def _open_scheduler(ranks: Ranks, keeper: _Keeper) -> Scheduler | None:
    """Make the scheduler on the first rank. A fault in the job or folder is raised on all ranks."""
    scheduler, refusal = None, None
    if ranks.rank == 0:
        try:
            scheduler = keeper.open()
        except InputError as error:
            refusal = str(error)
    if refusal := ranks.broadcast(refusal):
        raise InputError(refusal)
    return scheduler


def _run_epoch(
    scheduler: Scheduler | None,
    ranks: Ranks,
    tables: Callable[..., StepTables],
    monitor: Monitor,
    end: float,
) -> bool:
    """Hand out the runs, work on them, and take them back. Return whether a stop was asked for."""
    number, assignment = ranks.scatter(scheduler.duties(ranks.size) if scheduler else [])
    with ranks.split(number) as team:
        assignment = team.broadcast(assignment)
        teammate = None
        if assignment:
            teammate = Teammate(assignment, tables(*assignment.moves), team)
        report = partial(scheduler.report, monitor) if scheduler else lambda _: None
        stop = work_epoch(teammate, ranks, end, monitor.should_stop, report)
        delivery = teammate.finish() if teammate else None
    results = ranks.gather(delivery if teammate and teammate.leads else None)
    if scheduler:
        scheduler.take_back([result for result in results if result])
    return stop
