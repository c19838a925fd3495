"""Some libraries read a variable of the environment on import, and fail if they cannot parse it."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_COUNT, _SWITCH = r"\s*[1-9][0-9]*\s*", "true|false|on|off"

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_READABLE = {
    **dict.fromkeys((*THREADS, "NUMBA_NUM_THREADS", "COTENGRA_NUM_WORKERS"), _COUNT),
    **{f"QUIMB_NUM_{name}": _COUNT for name in ("PROCS", "THREAD_WORKERS", "MPI_WORKERS")},
    **{f"QUIMB_{name}": _SWITCH for name in ("NUMBA_CACHE", "NUMBA_PAR", "MPI_SPAWN")},
    "SOURCE_DATE_EPOCH": "[0-9]+",
}


def unreadable_variables() -> list[str]:
    """List the variables that are set to something that their library would fail on."""
    given = _READABLE.keys() & os.environ.keys()
    return [name for name in given if not re.fullmatch(_READABLE[name], os.environ[name], re.I)]


@contextmanager
def hidden(names: Iterable[str]) -> Iterator[None]:
    """Take these variables out of the environment for a while."""
    kept = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(kept)
