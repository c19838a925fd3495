"""Figures are drawn into files, whatever screen or TeX the user's Matplotlib is set up for."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from spinmodel.environment import hidden


@contextmanager
def drawing() -> Iterator[None]:
    """Import within this whatever needs Matplotlib, whose own import fails on a missing backend."""
    backend = None if "matplotlib" in sys.modules else os.environ.get("MPLBACKEND")
    with hidden(["MPLBACKEND"]):
        import matplotlib
    if backend:
        with suppress(ValueError):  # one that exists still serves the user's own plots
            matplotlib.rcParams["backend"] = backend
    # Titles at a fixed height, and SVG text that stays text, are the quicker to draw.
    with matplotlib.rc_context({"text.usetex": False, "axes.titley": 1, "svg.fonttype": "none"}):
        yield
