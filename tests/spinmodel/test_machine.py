import errno
import os

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from spinmodel.jit import kernel
from spinmodel.machine import node_memory


@pytest.mark.parametrize(
    ("groups", "limit"),
    [
        ("0::/job/step\n", "job/memory.max"),
        ("9:memory:/job/step\n3:cpu,cpuacct:/other\n0::/\n", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_queues_memory_limit_is_found_in_either_version_of_cgroups(tmp_path, groups, limit):
    for name, text in {"proc/self/cgroup": groups, f"sys/fs/cgroup/{limit}": "1000\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert node_memory(tmp_path) == 1000


def doubled(x):
    return 2 * x


def test_a_full_or_truncated_cache_costs_only_a_compilation(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    with monkeypatch.context() as disk:
        disk.setattr(IndexDataCacheFile, "_save_data", full)
        assert kernel(doubled)(1) == 2
    assert not list(tmp_path.rglob("*.nbi"))
    assert kernel(doubled)(2) == 4
    cached = kernel(doubled)
    assert (cached(3), cached.stats.cache_hits.total()) == (6, 1)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert kernel(doubled)(4) == 8
