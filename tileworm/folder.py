"""A results folder: the job that it holds, and what a rerun may change."""

import warnings
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from compare.evidence import Evidence, difference, read_results
from compare.result import Report
from mc.checkpoint import check_resumable, saved_progress
from mc.cost import estimate_cost, estimate_limit_cost, estimate_transitions_cost
from mc.limit.judgement import why_no_limit
from mc.settings import LimitSizes
from spinmodel.errors import InputError
from spinmodel.machine import available_memory, node_memory
from spinmodel.record import Record
from spinmodel.store import FORMAT, read_hdf5, read_json, write_json
from spinmodel.torus import Size
from tileworm.job import Job
from tileworm.thresholds import RANK_BYTES

RESOLVED = "resolved.json"
NO_LIMIT = "without the ground state there is no limit; list large tori in mc.sizes"


class Resolved(Record):
    """The last job run in a folder, with its sizes and every default filled in."""

    format: int = FORMAT
    job: Job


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


def stored_evidence(
    folder: Path, baseline: Path | None = None, *, partial: bool = True
) -> tuple[Job, Evidence]:
    """A folder's results, and the job that made them: the settings are the results' own."""
    evidence = Evidence.read(folder, None, baseline, partial=partial)
    job = stored_job(folder) or Job(model=evidence.typed_model)
    if not job.model.same_physics(evidence.typed_model):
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


def with_limit(job: Job, sizes: LimitSizes) -> Job:
    return job.model_copy(update={"mc": job.mc.model_copy(update={"limit_sizes": sizes})})


def without_needless_limit(job: Job, folder: Path) -> Job:
    """Turn an automatic limit off if the folder's contraction has proved the entropy zero."""
    tn = read_results(folder)[0] if job.mc.limit_sizes == "auto" else None
    zero = tn and tn.entropy and tn.entropy.ok and tn.entropy.value == tn.entropy.error == 0
    return with_limit(job, ()) if zero else job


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
            raise InputError(
                f"{folder / name} is of another model ({difference(job.model, result.model)}); "
                "give another --out, or move the folder away"
            )
    if (folder / "tn.h5").exists():
        read_hdf5(folder / "tn.h5")  # damage shows now, before anything is written
    before, sampled = stored_job(folder), saved_progress(folder)
    if before and before.model.same_physics(job.model):
        job = with_sizes(job, before.mc.sizes)
        if job.mc.limit_sizes is None and before.mc.limit_sizes:
            job = with_limit(job, before.mc.limit_sizes)
        if sampled and not sample:
            return job.model_copy(update={"mc": before.mc})
    check_resumable(folder, job.model, job.mc, job.measure.coldest)
    reason = why_no_limit(job.model.compiled, job.mc)
    if not job.measure.ground_state:
        unused = isinstance(job.mc.limit_sizes, tuple) and not job.measure.transitions
        reason = NO_LIMIT if unused and job.mc.limit_sizes else None
    if sample and reason:
        warnings.warn(f"mc.limit_sizes: {reason}", stacklevel=1)
    return with_sizes(job, None)


def check_memory(job: Job, ranks_on_node: int) -> None:
    """For the sampler. The tensor network's needs depend on the tiles, so it checks its own.

    The first rank holds every run; each other one on its node works on about one at a time.
    """
    single_runs = [job.mc.model_copy(update={"sizes": (s,), "runs": 1}) for s in job.mc.sizes or ()]
    one_run = max((estimate_cost(job.model.compiled, run)[1] for run in single_runs), default=0)
    asked = job.model.compiled, job.mc, job.measure
    parts = {
        "mc.sizes": estimate_cost(*asked)[1],
        "mc.limit_sizes": estimate_limit_cost(*asked)[1],
        "measure.transitions": estimate_transitions_cost(*asked)[1],
    }
    key, first_rank = max(parts, key=parts.__getitem__), sum(parts.values())
    whole_node = first_rank + (ranks_on_node - 1) * (RANK_BYTES + one_run)
    for needed, available, remedy in (
        (first_rank, available_memory(), "or more memory for one process"),
        (whole_node, node_memory(), f"or fewer than {ranks_on_node} ranks on a node"),
    ):
        if needed > available:
            raise InputError(
                f"{key}: sampling needs about {needed / 1e9:.3g} GB of memory, and there are "
                f"{available / 1e9:.3g} GB; choose smaller sizes, fewer runs or temperatures, "
                + remedy
            )
