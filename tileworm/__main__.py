"""The `tileworm` command."""

import gc
import os

from tileworm.neighbours import claim_names

YOUNG_OBJECTS = 20_000
"""Cycles are sought after so many new objects. Imports and figures make many that stay alive."""


def main() -> None:
    gc.set_threshold(YOUNG_OBJECTS)
    claim_names()
    from spinmodel.environment import THREADS, unreadable_variables

    for name in unreadable_variables():
        del os.environ[name]
    # Ranks are the parallelism: BLAS threads would fight them for the cores.
    if not any(name in os.environ for name in THREADS):
        os.environ.update(dict.fromkeys(THREADS, "1"))
    from tileworm.cli.commands import app

    app(prog_name="tileworm")


if __name__ == "__main__":
    main()
