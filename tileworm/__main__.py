"""The `tileworm` command."""

import os

from tileworm.neighbours import claim_names


def main() -> None:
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
