"""The Monte Carlo engine's entry point."""

import time
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from mc.analysis.summary import summarise
from mc.batch import build_tables
from mc.campaign import Campaign
from mc.checkpoint import CHECKPOINT, RESULT, SAMPLES
from mc.cost import estimate_cost
from mc.energy import Couplings
from mc.ranks import Ranks
from mc.result import McResult
from mc.settings import McSettings
from mc.shift import Worker, work_shift
from mc.step import Tables
from mc.updates.choice import choose_updates
from spinmodel.errors import InputError, Stopped
from spinmodel.model import Model
from spinmodel.monitor import Monitor
from spinmodel.store import versions, write_json
from spinmodel.torus import Torus


def solve(
    model: Model,
    settings: McSettings,
    *,
    folder: Path | None = None,
    comm: Any = None,
    monitor: Monitor = Monitor(),  # noqa: B008 (it has no state)
    job: dict[str, Any] | None = None,
) -> McResult:
    """Sample `model` on each of `settings.sizes`, going on from the checkpoint in `folder`.

    Collective over the mpi4py communicator `comm`. The result, `InputError` and `Stopped` reach
    every rank. No number depends on the ranks, or on when and how often the work was stopped.
    """
    if not (sizes := settings.sizes):
        raise InputError("mc.sizes: the sampler needs at least one torus")
    estimate_cost(model, settings)  # refuses the impossible before anything is allocated
    ranks = Ranks(comm)
    campaign = _open_campaign(ranks, partial(Campaign, model, settings, folder, job))

    @lru_cache(maxsize=4)
    def tables(size: int) -> Tables:
        torus = Torus.of(model, sizes[size])
        return build_tables(torus, Couplings.of(torus), choose_updates(model, settings).updates)

    while not ranks.broadcast(campaign is None or campaign.finished):
        stop = _run_shift(campaign, ranks, tables, monitor)
        if campaign and (stop or time.perf_counter() >= campaign.next_checkpoint):
            campaign.save()
        if stop:
            ranks.broadcast(None)  # nobody leaves before the checkpoint is whole
            raise Stopped("the Monte Carlo runs were stopped")
    return ranks.broadcast(campaign and _conclude(campaign, model, settings, folder))  # type: ignore[return-value]


def _open_campaign(ranks: Ranks, begin: Callable[[], Campaign]) -> Campaign | None:
    """On the first rank only. A fault in the job or the folder is raised on all."""
    campaign, refusal = None, None
    if ranks.rank == 0:
        try:
            campaign = begin()
            campaign.save()  # shows at once whether the folder can be written
        except InputError as error:
            refusal = str(error)
    if refusal := ranks.broadcast(refusal):
        raise InputError(refusal)
    return campaign


def _run_shift(
    campaign: Campaign | None, ranks: Ranks, tables: Callable[[int], Tables], monitor: Monitor
) -> bool:
    number, assignment = ranks.scatter(campaign.posts(ranks.size) if campaign else [])
    with ranks.split(number) as team:
        assignment = team.broadcast(assignment)
        worker = Worker(assignment, tables(assignment.size), team) if assignment else None
        end = campaign.next_checkpoint if campaign else 0.0
        report = partial(campaign.report, monitor) if campaign else lambda _: None
        stop = work_shift(worker, ranks, end, monitor.should_stop, report)
        runs = worker.finish() if worker else {}
    results = ranks.gather((worker.size, runs) if worker and worker.leads else None)
    if campaign:
        campaign.take_back([result for result in results if result])
    return stop


def _conclude(
    campaign: Campaign, model: Model, settings: McSettings, folder: Path | None
) -> McResult:
    """The last checkpoint becomes `mc.h5`, from which the job can be extended just as well."""
    campaign.save()
    sizes = tuple(summarise(model, settings, sampling) for sampling in campaign.samplings)
    result = McResult(model=model, settings=settings, versions=versions(), sizes=sizes)
    if folder:
        campaign.save(SAMPLES)
        write_json(folder / RESULT, result)
        (folder / CHECKPOINT).unlink()
    return result
