"""Numba compilation, cached on disk wherever a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, used bare or with options.

    Numba renews a cached kernel when its own file changes, not when a kernel that it calls
    from another file does: after such an edit, run `make clean-cache`.
    """

    def compile_lazily(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # neither the installation nor the home folder is writable
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily if function is None else compile_lazily(function)
