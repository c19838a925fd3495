"""Frustrated spin models, solved twice and compared. Only what `__all__` lists is public.

api, cli/                   the Python interface and the command line
job, jobtext, mistakes      reading a job
pipeline, suite             taking jobs through the engines and the comparison
folder, lock                the results folder
launcher, ranks, workers    MPI
scan/, paper/               phase diagrams, and the results of the method's paper
drawing, neighbours, paths  coping with the user's surroundings
thresholds                  the tuning numbers
"""

from typing import TYPE_CHECKING, Any

__all__ = [
    "CannotRun",
    "Estimate",
    "InputError",
    "Job",
    "McResult",
    "Model",
    "Report",
    "Results",
    "TnResult",
    "compare",
    "contract_patch",
    "load",
    "run",
    "run_mc",
    "run_tn",
    "tile_network",
]

if TYPE_CHECKING:
    from tileworm.api import (
        CannotRun,
        Estimate,
        InputError,
        Job,
        McResult,
        Model,
        Report,
        Results,
        TnResult,
        compare,
        contract_patch,
        load,
        run,
        run_mc,
        run_tn,
        tile_network,
    )


def __getattr__(name: str) -> Any:
    """Names load on first use, so that `tileworm --help` imports no numerical library."""
    if name not in __all__:
        raise AttributeError(f"module 'tileworm' has no attribute {name!r}")
    from importlib import import_module

    import_module("tileworm.neighbours").require_names()
    return getattr(import_module("tileworm.api"), name)


def __dir__() -> list[str]:
    return __all__
