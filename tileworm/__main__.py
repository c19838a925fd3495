"""The `tileworm` command."""

import os

from tileworm.neighbours import claim_names

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main() -> None:
    claim_names()
    # Ranks are the parallelism: BLAS threads would fight them for the cores.
    if not any(name in os.environ for name in _THREADS):
        os.environ.update(dict.fromkeys(_THREADS, "1"))
    from tileworm.cli.commands import app

    app(prog_name="tileworm")


if __name__ == "__main__":
    main()
