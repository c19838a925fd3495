"""What the machine can hold."""

from contextlib import suppress
from pathlib import Path

import psutil


def available_memory() -> int:
    """Bytes: the machine's, or less if a queue or container has set a limit."""
    limits = [psutil.virtual_memory().total]
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition(":")[2].strip())
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or the word "max"
                limits.append(int(Path(f"/sys/fs/cgroup{level}/memory.max").read_text()))
    return min(limits)
