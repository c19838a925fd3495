"""A results folder: its one writer, the job that it holds, and what a rerun may change."""

import errno
import fcntl
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from compare.evidence import Evidence, read_results
from compare.result import Report
from mc.checkpoint import check_resumable, saved_progress
from mc.cost import estimate_cost
from spinmodel.errors import CannotRun, InputError
from spinmodel.machine import available_memory
from spinmodel.record import Record
from spinmodel.store import FORMAT, read_hdf5, read_json, write_json
from spinmodel.torus import Size
from tileworm.job import Job
from tileworm.ranks import Ranks

LOCK = ".lock"
RESOLVED = "resolved.json"
PATIENCE = 1.0
"""Seconds to wait for the lock, which `is_being_written` holds for an instant."""


class Resolved(Record):
    """The last job run in a folder, with its sizes and every default filled in."""

    format: int = FORMAT
    job: Job


@contextmanager
def writing(folder: Path, ranks: Ranks) -> Iterator[None]:
    """Be the folder's only writer. The system releases the lock however the process ends."""
    with ExitStack() as stack:
        ranks.lead(lambda: _lock(folder, stack))
        yield


def _lock(folder: Path, stack: ExitStack) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = stack.enter_context((folder / LOCK).open("a"))
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{folder} is a file or lies under one; give --out a folder") from error
    except OSError as error:
        raise CannotRun(
            f"cannot write to {folder}: {error.strerror}; give another --out"
        ) from error
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                warnings.warn(f"{folder} cannot be locked; start no second job in it", stacklevel=1)
                return
            if time.monotonic() > deadline:
                raise CannotRun(
                    f"{folder} is locked: another Tileworm command is writing to it. Wait for "
                    "that to end, or give another --out"
                ) from error
            time.sleep(0.05)


def is_being_written(folder: Path) -> bool:
    try:
        with (folder / LOCK).open("r") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno == errno.EAGAIN
    return False


def stored_job(folder: Path) -> Job | None:
    """The last job run here, or the one that an engine's file brought with it."""
    if (folder / RESOLVED).exists():
        return read_json(folder / RESOLVED, Resolved).job
    for path in (folder / "tn.h5", folder / "mc.h5"):
        if path.exists() and (text := read_hdf5(path).get("job", "null")) != "null":
            try:
                return Job.model_validate_json(text)
            except ValidationError as error:
                raise InputError(f"{path} is damaged: its job is invalid; move it away") from error
    return None


def stored_evidence(folder: Path, baseline: Path | None = None) -> tuple[Job, Evidence]:
    """A folder's results, and the job that made them: the settings are the results' own."""
    evidence = Evidence.read(folder, None, baseline)
    job = stored_job(folder) or Job(model=evidence.model)
    if not job.model.same_physics(evidence.model):
        raise InputError(
            f"the job stored in {folder} is of another model than its results; move {RESOLVED} "
            "away, or repeat the command that made them"
        )
    settings = {name: r.settings for name, r in (("tn", evidence.tn), ("mc", evidence.mc)) if r}
    return job.model_copy(update=settings), replace(evidence, expect=job.expect)


def current_report(evidence: Evidence) -> Report | None:
    """None if there is no report, or the results or claims have changed since it was written."""
    path = evidence.folder / "report.json"
    report = read_json(path, Report) if path.exists() else None
    return report if report and report.digest == evidence.digest else None


def store_job(folder: Path, job: Job) -> None:
    write_json(folder / RESOLVED, Resolved(job=job))


def with_sizes(job: Job, sizes: tuple[Size, ...] | None) -> Job:
    """`job` with its Monte Carlo sizes, and the tori to count, filled in where it has none."""
    mc = job.mc.model_copy(update={"sizes": job.mc.sizes or sizes})
    tori = mc.sizes if job.tn.tori is None else job.tn.tori
    return job.model_copy(update={"mc": mc, "tn": job.tn.model_copy(update={"tori": tori})})


def continuing(job: Job, folder: Path, *, sample: bool, baseline: Path | None = None) -> Job:
    """`job` as a rerun of what `folder` holds. Raises `InputError` if it would lose results.

    A job that will not `sample` leaves the stored samples' settings as they are.
    """
    if baseline:
        Evidence.read_baseline(baseline, job.model)
        if baseline.resolve() == folder.resolve():
            raise InputError(f"the run would overwrite its baseline {baseline}; give another --out")
    for name, result in zip(("tn.json", "mc.json"), read_results(folder), strict=True):
        if result and not result.model.same_physics(job.model):
            changed = [key for key, value in job.model if value != getattr(result.model, key)]
            raise InputError(
                f"{folder / name} is of another model (model.{changed[0]} differs); "
                "give another --out, or move the folder away"
            )
    if (folder / "tn.h5").exists():
        read_hdf5(folder / "tn.h5")  # damage shows now, before anything is written
    before, sampled = stored_job(folder), saved_progress(folder)
    if before and before.model.same_physics(job.model):
        job = with_sizes(job, before.mc.sizes)
        if sampled and not sample:
            return job.model_copy(update={"mc": before.mc})
    check_resumable(folder, job.model, job.mc)
    return with_sizes(job, None)


def check_memory(job: Job) -> None:
    """For the sampler. The tensor network's needs depend on the tiles, so it checks its own."""
    needed, available = estimate_cost(job.model, job.mc)[1], available_memory()
    if needed > available:
        raise InputError(
            f"mc.sizes: sampling needs about {needed / 1e9:.3g} GB of memory, and there are "
            f"{available / 1e9:.3g} GB; choose smaller sizes, or fewer runs or temperatures"
        )
