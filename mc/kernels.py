"""How the sampler's kernels are compiled.

Only `mc.step.steps` is called from Python and cached; the rest are compiled into it. They
allocate nothing, so they need no reference counts, and they get no Python wrappers, which would
take longer to compile than they do.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def nested(function: Function) -> Function:
    """A kernel for other kernels to call. Calling it from Python crashes."""
    return cast(Function, numba.njit(**_OPTIONS, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """As `nested`, and copied into each caller."""
    return cast(Function, numba.njit(**_OPTIONS, error_model="numpy", forceinline=True)(function))


def source_checksum() -> int:
    """Numba notices a change to a cached kernel's own file only, so this goes into its key."""
    folder = Path(__file__).parent
    names = ("kernels", "lanes", "streams", "terms", "readings", "run", "tally", "ladder")
    paths = [*(folder / f"{name}.py" for name in names), *sorted(folder.glob("updates/*.py"))]
    return zlib.crc32(b"".join(path.read_bytes() for path in paths if path.exists()))
