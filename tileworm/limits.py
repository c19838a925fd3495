"""Refuses a job that cannot fit in this machine's memory, before anything is allocated."""

from contextlib import suppress
from pathlib import Path

import psutil

from mc.cost import estimate_cost
from spinmodel.errors import InputError
from tileworm.job import Job


def available_memory() -> int:
    """Bytes: the machine's, or less if a queue or container has set a limit."""
    limits = [psutil.virtual_memory().total]
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition(":")[2].strip())
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                limits.append(int(Path(f"/sys/fs/cgroup{level}/memory.max").read_text()))
    return min(limits)


def check_memory(job: Job) -> None:
    """For the sampler. The tensor network's needs depend on the tiles, so it checks its own."""
    needed, available = estimate_cost(job.model, job.mc)[1], available_memory()
    if needed > available:
        raise InputError(
            f"mc.sizes: sampling needs about {needed / 1e9:.3g} GB of memory, and there are "
            f"{available / 1e9:.3g} GB; choose smaller sizes, or fewer runs or temperatures"
        )
