"""A finished scan as a CSV table and a ground-state phase diagram."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from compare.report.figure import blank, save
from compare.report.text import csv_bytes
from spinmodel.store import FORMAT, write_bytes
from tileworm.scan.grid import Point, Scan

COLOURS = colormaps["tab20"]([*range(0, 14, 2), 16, 18, *range(1, 14, 2), 17, 19])
"""Without the greys, which mark the rarer phases."""
RARE = (0.8, 0.8, 0.8, 1.0)
COLUMNS = (
    "energy,lower,upper,certified,tiles,cluster_spins,phase,entropy,entropy_error,entropy_status"
)


def write_outputs(folder: Path, scan: Scan) -> None:
    header = [*(axis.name for axis in scan.axes), *COLUMNS.split(","), "reason", "format"]
    write_bytes(folder / "scan.csv", csv_bytes(header, map(_line, scan.points)))
    save(_diagram(scan), folder / "phase-diagram")


def _line(point: Point) -> list[Any]:
    entropy = point.entropy
    return [
        *map(float, point.couplings),
        _energy(point),
        point.lower,
        point.upper,
        str(point.certified).lower(),
        point.tiles,
        point.cluster_spins,
        point.phase,
        *((entropy.value, entropy.error, entropy.status) if entropy else (None,) * 3),
        point.reason or (entropy and entropy.reason),
        FORMAT,
    ]


def _energy(point: Point) -> float | None:
    return float(Fraction(point.lower)) if point.certified and point.lower else None


def _diagram(scan: Scan) -> Figure:
    """The phases, and beside them the trusted entropies or else the certified energies."""
    common = Counter(p.phase for p in scan.points if p.phase).most_common(len(COLOURS))
    palette = {phase: tuple(colour) for (phase, _), colour in zip(common, COLOURS, strict=False)}
    colours = [palette.get(p.phase, RARE) if p.phase else (1, 1, 1, 1) for p in scan.points]
    label, values = "certified energy per site", [_energy(point) for point in scan.points]
    if any(point.entropy for point in scan.points):
        label = "entropy per site"
        values = [p.entropy.value if p.entropy and p.entropy.ok else None for p in scan.points]
    figure = blank(11, 4.4)
    left, right = figure.subplots(1, 2)
    draw = _along_a_line if len(scan.axes) == 1 else _on_a_plane
    draw(scan, left, right, colours, np.array(values, dtype=float), label)
    sample = {point.phase: point for point in scan.points}
    handles = [
        Patch(
            color=colour,
            label=f"{sample[phase].tiles} tiles on {sample[phase].cluster_spins} spins",
        )
        for phase, colour in palette.items()
    ]
    if RARE in colours:
        handles.append(Patch(color=RARE, label="other tiles"))
    handles += left.get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside left upper", fontsize="small")
    return figure


def _along_a_line(
    scan: Scan, left: Axes, right: Axes, colours: Sequence[Any], values: Any, label: str
) -> None:
    x = np.array(scan.axes[0].values, dtype=float)
    tiles = np.array([point.tiles for point in scan.points], dtype=float)
    left.scatter(x, tiles, c=colours, edgecolors="0.3", linewidths=0.4)
    _cross_out(left, scan, x, tiles)
    left.set(xlabel=scan.axes[0].name, ylabel="tiles", yscale="log")
    right.plot(x, values, "k.-")
    right.set(xlabel=scan.axes[0].name, ylabel=label)


def _on_a_plane(
    scan: Scan, left: Axes, right: Axes, colours: Sequence[Any], values: Any, label: str
) -> None:
    x, y = np.meshgrid(*(np.array(axis.values, dtype=float) for axis in scan.axes), indexing="ij")
    left.pcolormesh(x, y, np.reshape(colours, (*x.shape, 4)), shading="nearest")
    mesh = right.pcolormesh(x, y, np.ma.masked_invalid(values.reshape(x.shape)), shading="nearest")
    right.figure.colorbar(mesh, label=label)
    for axes in (left, right):
        _cross_out(axes, scan, x.ravel(), y.ravel())
        axes.set(xlabel=scan.axes[0].name, ylabel=scan.axes[1].name)


def _cross_out(axes: Axes, scan: Scan, x: Any, y: Any) -> None:
    if (open_points := np.array([not point.certified for point in scan.points])).any():
        axes.plot(x[open_points], y[open_points], "kx", markersize=5, label="not certified")
