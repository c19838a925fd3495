"""The public Python interface. It runs in the calling process, without MPI."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from compare.evidence import Evidence
from compare.result import Report
from mc.result import McResult
from spinmodel.errors import CannotRun, InputError
from spinmodel.estimate import Estimate
from spinmodel.input.model import Model, warn_of_misreadings
from tileworm.drawing import drawing
from tileworm.folder import current_report, stored_evidence
from tileworm.job import Job
from tileworm.paths import typed_path
from tileworm.pipeline import Pipeline
from tn.exact.patches import contract_patch, tile_network
from tn.result import TnResult
from tn.tiles.tileset import TileSet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["CannotRun", "Estimate", "InputError", "contract_patch", "tile_network"]
"""Public, but defined elsewhere."""

Folder = str | os.PathLike[str]


@dataclass(frozen=True)
class Results:
    """What a folder holds; a part that has not been run, or a report out of date, is None.

    An engine that was stopped gives its finished tori and temperatures, marked as `partial`.
    """

    job: Job
    tn: TnResult | None
    mc: McResult | None
    report: Report | None
    _evidence: Evidence = field(repr=False)

    @property
    def tiles(self) -> TileSet | None:
        """For `tile_network` and `contract_patch`; None without `tn.h5`."""
        return self._evidence.tile_set

    @drawing()
    def figures(self) -> "dict[str, Figure]":
        """The report's figures, by name."""
        from compare.report.page import figures

        return figures(self._evidence)


def run(job: Job | Model, out: Folder, *, baseline: Folder | None = None) -> Report:
    """Both engines and the comparison, stored in and resumed from the folder `out`."""
    with _pipeline(out) as pipeline:
        return pipeline.run(_as_job(job), typed_path(baseline) if baseline else None)


def run_tn(job: Job | Model, out: Folder, *, contract: bool = True) -> TnResult:
    """The tensor network; with `contract=False` only the energy, tiles and torus counts."""
    with _pipeline(out) as pipeline:
        return (pipeline.tn if contract else pipeline.tiles)(_as_job(job))


def run_mc(job: Job | Model, out: Folder) -> McResult:
    """The Monte Carlo sampler."""
    with _pipeline(out) as pipeline:
        return pipeline.mc(_as_job(job))


def compare(folder: Folder, *, baseline: Folder | None = None) -> Report:
    """Check the results stored in `folder`, and write its report."""
    with _pipeline(folder) as pipeline:
        return pipeline.compare(typed_path(baseline) if baseline else None)


def load(folder: Folder) -> Results:
    job, evidence = stored_evidence(typed_path(folder))
    return Results(job, evidence.tn, evidence.mc, current_report(evidence), evidence)


def _as_job(job: Job | Model) -> Job:
    if not isinstance(job, Job | Model):
        raise TypeError("give a Model or a Job; Job.read(name) reads a file or a bundled job")
    job = job if isinstance(job, Job) else Job(model=job)
    warn_of_misreadings(job.model)
    return job


@contextmanager
def _pipeline(folder: Folder) -> Iterator[Pipeline]:
    """On one BLAS thread: the matrices are too small for more, and the digits stay the same."""
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)

    with threadpool_limits(1):
        yield Pipeline(typed_path(folder))
