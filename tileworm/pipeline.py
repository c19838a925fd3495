"""Takes a job through the engines and the comparison. Every method is collective."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from compare.evidence import Evidence
from compare.result import Report
from mc.result import McResult
from spinmodel.errors import Stopped
from spinmodel.monitor import Monitor
from spinmodel.ranks import Ranks
from spinmodel.store import list_afresh, read_hdf5
from tileworm import folder as folders
from tileworm.allowed import warn_of_unfit_sizes
from tileworm.drawing import drawing
from tileworm.job import Job, as_table, as_toml
from tileworm.lock import writing
from tileworm.ranks import World
from tileworm.thresholds import RANKS_PER_CONTRACTOR, TEMPERATURES_EACH
from tileworm.workers import shared_queue, worker
from tn.result import TnResult
from tn.tiles.tileset import TileSet


@dataclass(frozen=True)
class Pipeline:
    folder: Path
    ranks: World = field(default_factory=World)
    monitor: Monitor = field(default_factory=Monitor)

    def tiles(self, job: Job) -> TnResult:
        with writing(self.folder, self.ranks):
            job = self.ranks.lead(lambda: self._resolve(job, keep_tiles=True, sample=False))
            result = self.ranks.lead(lambda: self._contract(job, self.monitor, False))
            self.ranks.lead(lambda: self._draw_tiles(job))
            return result

    def tn(self, job: Job) -> TnResult:
        with writing(self.folder, self.ranks):
            job = self.ranks.lead(lambda: self._resolve(job, keep_tiles=True, sample=False))
            return self._contract_together(job)

    def mc(self, job: Job) -> McResult:
        with writing(self.folder, self.ranks):
            job = self.ranks.lead(lambda: self._resolve(job, keep_tiles=False, sample=True))
            return self._sample(job, self.ranks.comm, self.monitor)

    def run(self, job: Job, baseline: Path | None = None) -> Report:
        """Some ranks contract and the others sample, and whichever finish first join the rest."""
        with writing(self.folder, self.ranks):
            job = self.ranks.lead(
                lambda: self._resolve(job, baseline, keep_tiles=True, sample=True, limit=True)
            )
            spare = self.ranks.size // RANKS_PER_CONTRACTOR
            temperatures = len(job.measure.temperatures_with(job.tn.temperatures))
            samples = self.ranks.rank > min(spare, temperatures // TEMPERATURES_EACH)
            with self.ranks.split(samples) as team:
                self._contract_together(job, team if samples else None, default_temperatures=True)
            self.ranks.allgather(None)  # no rank reads a checkpoint that another is still writing
            self.ranks.lead(lambda: list_afresh(self.folder))  # another node may have written it
            job = self.ranks.lead(lambda: self._store(job))  # the entropy may now be proved zero
            self._sample(job, self.ranks.comm, self.monitor)
            return self.ranks.lead(lambda: self._compare(baseline))

    def compare(self, baseline: Path | None = None) -> Report:
        self.ranks.lead(lambda: Evidence.read(self.folder).model)  # before a folder is made
        with writing(self.folder, self.ranks):
            return self.ranks.lead(lambda: self._compare(baseline))

    def _resolve(
        self,
        job: Job,
        baseline: Path | None = None,
        *,
        keep_tiles: bool,
        sample: bool,
        limit: bool = False,
    ) -> Job:
        """Fill in tori that the tiles fit where the job names none, and store the job."""
        job = folders.continuing(job, self.folder, sample=sample, baseline=baseline)
        if limit and job.measure.ground_state and job.mc.limit_sizes is None:
            job = folders.with_limit(job, "auto")
        if sample:  # before any work, and again once the tiles have chosen the sizes
            folders.check_memory(job, self.ranks.on_this_node)
        if job.mc.sizes is None and (sample or job.tn.tori is None):
            from tn.exact.tori import fitting_sizes
            from tn.tiles.search import find_tiles

            if keep_tiles:
                self._contract(job, self.monitor, False)
                tile_set = self._tile_set()
            else:
                tile_set = find_tiles(job.model.compiled, job.tn, self.monitor)
            job = folders.with_sizes(job, tuple(fitting_sizes(job.model.compiled, tile_set)))
        elif sample and not keep_tiles:
            warn_of_unfit_sizes(job, self.monitor)
        if sample:
            folders.check_memory(job, self.ranks.on_this_node)
        return self._store(job)

    def _store(self, job: Job) -> Job:
        job = folders.without_needless_limit(job, self.folder)
        folders.store_job(self.folder, job)
        return job

    def _contract_together(
        self, job: Job, samplers: Ranks | None = None, default_temperatures: bool = False
    ) -> TnResult:
        """The `samplers` sample until they or the contraction are done."""

        def contract() -> TnResult:
            with shared_queue(self.ranks, self.monitor) as queue:
                return self._contract(job, queue, True, default_temperatures)

        if not self.ranks.leads:
            with worker(self.ranks, self.monitor) as until_dismissed, suppress(Stopped):
                if samplers:
                    self._sample(job, samplers.comm, until_dismissed)
        return self.ranks.lead(contract)

    def _contract(
        self, job: Job, monitor: Monitor, contract: bool, default_temperatures: bool = False
    ) -> TnResult:
        from tn.engine import solve

        return solve(
            job.model,
            job.tn,
            measure=job.measure,
            folder=self.folder,
            monitor=monitor,
            job=as_table(job),
            contract=contract,
            default_temperatures=default_temperatures,
        )

    def _tile_set(self) -> TileSet:
        return TileSet.from_tree(read_hdf5(self.folder / "tn.h5", "tiles"))

    @drawing()
    def _draw_tiles(self, job: Job) -> None:
        from compare.report import drawings
        from compare.report.figure import save

        tile_set, folder = self._tile_set(), self.folder / "figures"
        save(drawings.tiles_figure(job.model.compiled, tile_set), folder / "tiles")
        save(
            drawings.periodic_figure(job.model.compiled, tile_set.periodic),
            folder / "periodic-state",
        )

    def _sample(self, job: Job, comm: Any, monitor: Monitor) -> McResult:
        from mc.engine import solve

        return solve(
            job.model,
            job.mc,
            measure=job.measure,
            folder=self.folder,
            comm=comm,
            monitor=monitor,
            job=as_table(job),
        )

    @drawing()
    def _compare(self, baseline: Path | None) -> Report:
        from compare.catalogue import assess
        from compare.report.page import write_report

        self.monitor.progress("report", 0, 1)
        job, evidence = folders.stored_evidence(self.folder, baseline)
        evidence.require_matching_archives()
        report = assess(evidence, job.title)
        write_report(evidence, report, as_toml(job))
        self.monitor.progress("report", 1, 1)
        return report
