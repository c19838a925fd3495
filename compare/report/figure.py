"""Figures without pyplot, so with no window and no global state."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from spinmodel.store import FORMAT, write_bytes

_CREATOR = "Tileworm, format"
MARGINS = 0.95, 0.2, 0.52, 0.25
"""So many inches lie to the left of a panel, to its right, below it and above it."""


class _NotebookFigure(Figure):
    """A notebook draws a plain `Figure` only after pyplot has been used; this one draws itself."""

    def _repr_png_(self) -> bytes:
        output = io.BytesIO()
        self.savefig(output, format="png")
        return output.getvalue()


def blank(width: float = 5.2, height: float = 3.6) -> Figure:
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def panels(
    rows: int = 1, columns: int = 1, width: float = 5.2, height: float = 3.4
) -> tuple[Figure, Any]:
    """Return a figure of this size in inches, and its axes by row and column.

    The margins are fixed, since finding them would cost as much as drawing the figure.
    """
    figure = _NotebookFigure(figsize=(width, height))
    left, right, bottom, top = MARGINS
    across, up = width / columns - left - right, height / rows - bottom - top
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)
    figure.subplots_adjust(wspace=(left + right) / across, hspace=(bottom + top) / up)
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.locator_params(nbins=5)
    return figure, grid


def remove(stem: Path) -> None:
    """Remove the files that `save` wrote there, but none that anything else did."""
    for path in (stem.with_suffix(".pdf"), stem.with_suffix(".svg")):
        if path.is_file() and _CREATOR.encode() in path.read_bytes():
            path.unlink()


def save(figure: Figure, stem: Path) -> bytes:
    """Write `stem`.pdf and `stem`.svg, and return the SVG. Neither carries a date."""
    for kind, date in (("pdf", "CreationDate"), ("svg", "Date")):
        output = io.BytesIO()
        metadata = {"Creator": f"{_CREATOR} {FORMAT}", date: None}
        with warnings.catch_warnings():  # a cramped figure is still drawn, and no user's fault
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            figure.savefig(output, format=kind, metadata=metadata)
        figure.set_layout_engine("none")  # the layout is found; the second format reuses it
        write_bytes(stem.with_suffix(f".{kind}"), output.getvalue())
    return output.getvalue()
