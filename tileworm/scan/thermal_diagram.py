"""A scan with `--thermal` as a diagram of the temperature against a coupling."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from compare.report.answer import DISORDERED
from compare.report.figure import blank, save
from tileworm.scan.grid import Point, Scan
from tileworm.scan.tables import trusted
from tileworm.scan.thermal import OPEN, Band, bands

COLOURS = colormaps["Set2"]([2, 1, 0, 3, 4, 5, 6])
HATCHED: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.7", "hatch": "////", "lw": 0}
BLACK: dict[str, Any] = {"color": "k", "ls": "", "ms": 4.5, "zorder": 3, "clip_on": False}
MARKERS: dict[str, dict[str, Any]] = {
    "continuous": {"marker": "o", "label": "continuous"},
    "first-order": {"marker": "s", "mfc": "white", "label": "first-order"},
    "unknown": {"marker": "D", "mfc": "0.7", "label": "of unknown kind"},
    "doubted": {"marker": "x", "label": "inconclusive"},
}
COLUMN_WIDTH = 0.12
"""Each point's own phases reach this share of the finest step to either side of it."""


def write_thermal_diagram(folder: Path, scan: Scan) -> None:
    """With two axes, each value of the shorter one gets a panel."""
    along = int(np.argmax([len(axis.values) for axis in scan.axes]))
    panels: dict[str, list[Point]] = defaultdict(list)
    for point in scan.points:
        fixed = scan.named(point)
        panels["".join(fixed[:along] + fixed[along + 1 :])].append(point)
    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    figure = blank(1.4 + 4.2 * columns, 0.8 + 3.4 * rows)
    x, unused = np.array(scan.axes[along].values, float), cycle(map(tuple, COLOURS))
    colours: dict[str, Any] = defaultdict(unused.__next__, {DISORDERED: "0.95"})
    legend: dict[str, Any] = {}
    for number, (title, points) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set(title=title, xlabel=scan.axes[along].name, ylabel="T")
        if scan.measure and scan.measure.transitions:
            found = [list(bands(scan, point)) for point in points]
            legend |= _phases(axes, x, found, colours) | _transitions(axes, x, found)
            legend |= _ground_boundaries(axes, scan.boundaries or ())
        else:
            _heat_capacity(axes, x, points)
    if legend:
        style: dict[str, Any] = {"ncols": 2, "fontsize": "small", "frameon": False}
        figure.legend(legend.values(), legend, loc="outside upper center", **style)
    save(figure, folder / "thermal-diagram")


def _phases(
    axes: Axes, x: Any, found: Sequence[Sequence[Band]], colours: Mapping[str, Any]
) -> dict[str, Any]:
    """Paint the phases over a hatched ground, which shows wherever nothing is known."""
    half = COLUMN_WIDTH * min(np.diff(x), default=1)
    window = found[0][0].low, found[0][-1].high
    axes.set(xlim=x[[0, -1]] if len(x) > 1 else (x[0] - half, x[0] + half), ylim=window)
    axes.axhspan(*window, zorder=0, **HATCHED)

    def paint(span: Any, name: str, low: Any, high: Any) -> None:
        if name != OPEN:
            axes.fill_between(span, low, high, color=colours[name], lw=0.7)

    joined = [_names(left) == _names(right) for left, right in pairwise(found)]
    for span, (left, right), alike in zip(pairwise(x), pairwise(found), joined, strict=True):
        for a, b in zip(left, right, strict=True) if alike else ():
            paint(span, a.name, [a.low, b.low], [a.high, b.high])
            if a.ends_in and b.ends_in and a.ends_in.T.ok and b.ends_in.T.ok:
                axes.plot(span, [a.high, b.high], "k", lw=0.9)
        for a, b in () if alike else ((a, b) for a in left for b in right if a.name == b.name):
            if max(a.low, b.low) < min(a.high, b.high):
                paint(span, a.name, max(a.low, b.low), min(a.high, b.high))
    for place, own, before, after in zip(x, found, [False, *joined], [*joined, False], strict=True):
        for band in own:
            span = place - half * (not before), place + half * (not after)
            paint(span, band.name, band.low, band.high)
    names = dict.fromkeys(name for own in found for name in _names(own))
    legend = {n: Patch(facecolor=colours[n], edgecolor="0.7", lw=0.5) for n in names if n != OPEN}
    return legend | ({OPEN: Patch(**HATCHED)} if OPEN in names or not all(joined) else {})


def _names(own: Sequence[Band]) -> list[str]:
    return [band.name for band in own]


def _transitions(axes: Axes, x: Any, found: Sequence[Sequence[Band]]) -> dict[str, Any]:
    by_kind, legend = defaultdict(list), {}
    for place, own in zip(x, found, strict=True):
        for each in filter(None, (band.ends_in for band in own)):
            by_kind[each.kind if each.T.ok else "doubted"].append(
                (place, each.T.value, each.T.error)
            )
    for kind, rows in by_kind.items():
        style = MARKERS[kind] | BLACK
        legend[style["label"]] = axes.errorbar(*np.array(rows, float).T, **style)
    return legend


def _ground_boundaries(axes: Axes, boundaries: Sequence[str]) -> dict[str, Any]:
    places = [float(Fraction(text)) for text in boundaries]
    on_the_axis: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    marks = axes.plot(places, [0] * len(places), "k^", zorder=3, **on_the_axis) if places else []
    return dict(zip(["boundary at T = 0"], marks, strict=False))


def _heat_capacity(axes: Axes, x: Any, points: Sequence[Point]) -> None:
    """Without a search, colour the trusted heat capacities."""
    found = [
        (place, each.T, trusted(each.heat_capacity))
        for place, point in zip(x, points, strict=True)
        for each in point.thermal
    ]
    places, temperatures, values = np.array(found, float).T
    squares = axes.scatter(places, temperatures, c=values, s=60, marker="s")
    axes.figure.colorbar(squares, label="heat capacity per site")
