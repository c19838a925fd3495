"""What the machine can hold."""

import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil


def available_memory() -> int:
    """Return the bytes for this process: the node's, or what `ulimit -v` and `-d` still leave."""
    limits, used = [node_memory()], psutil.Process().memory_info()
    for kind, taken in (
        (resource.RLIMIT_AS, used.vms),
        (resource.RLIMIT_DATA, getattr(used, "data", 0)),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(max(0, limit - taken))
    return min(limits)


def node_memory(root: Path = Path("/")) -> int:
    """Bytes for all ranks of this node: the machine's, or the limit of a queue or container."""
    limits = [psutil.virtual_memory().total]
    for path in _limit_files(root):
        with suppress(OSError, ValueError):  # no such file, or the word "max"
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's control group and of the groups above it, in cgroup v2 and v1."""
    mount = root / "sys/fs/cgroup"
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                if not controllers:
                    yield mount / level / "memory.max"
                elif "memory" in controllers.split(","):
                    yield mount / controllers / level / "memory.limit_in_bytes"
