"""The two-point function of both engines is drawn against the distance, and as maps of S(q)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree, Voronoi

from compare.evidence import Evidence
from compare.quantities import spin_square
from compare.report import scattering
from compare.report.curves import SQUARES
from compare.report.figure import panels
from compare.report.plots import draw_estimates, plain_logarithm
from compare.report.scattering import REACH, Array, View
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Plane
from spinmodel.torus import size_label

PIXELS = 256
BRIGHTEST = 0.99
"""The colours end at this quantile, so that a divergence leaves the rest visible."""


def correlations(evidence: Evidence) -> Figure | None:
    if not (states := scattering.views(evidence)):
        return None
    figure, (row,) = panels(1, len(states), max(4.5, 3.3 * len(states)), 3.2)
    explained: list[str] = []
    for axes, (T, views) in zip(row, states.items(), strict=True):
        critical = _is_critical(evidence, T)
        for view in views:
            found = [pair.correlation for pair in view.structure.by_distance]
            style = SQUARES | {"zorder": 2} if view.size is None else {"marker": "o", "zorder": 3}
            draw_estimates(
                axes,
                [pair.distance for pair in view.structure.by_distance],
                list(map(_size, found)) if critical else found,
                label=_source(view),
                ms=5 if view.size is None else 2.5,
                **style,
            )
        axes.set(title=_title(T), xlabel="r / d", ylabel="|⟨s s⟩|" if critical else "⟨s s⟩")
        if critical and (top := axes.get_ylim()[1]) > 0:
            sizes = [abs(p.correlation.value or 0) for p in views[0].structure.by_distance]
            floor = max(min(sizes, default=0), top * 1e-4) / 2
            axes.set(xscale="log", yscale="log", ylim=(floor, 1.5 * top))
            plain_logarithm(axes.xaxis)
            plain_logarithm(axes.yaxis)
        else:
            axes.axhline(0, color="0.8", lw=0.6, zorder=0)
        sources = axes.get_legend_handles_labels()[1]
        if sources and sources != explained:
            explained = sources
            axes.legend(fontsize="x-small")
    return figure


def maps(evidence: Evidence) -> Figure | None:
    """Each state has a column, or a lone one a row, whose colours both engines share."""
    model, states = evidence.model, scattering.views(evidence)
    states = {
        T: drawn
        for T, views in states.items()
        if (
            drawn := [
                v
                for v in views
                if v.structure.map or (v.structure.bragg_peaks and model.dimension == 2)
            ]
        )
    }
    if not states:
        return None
    rows = sorted({view.size is not None for views in states.values() for view in views})
    shape = (len(rows), len(states)) if len(states) > 1 else (1, len(rows))
    figure, grid = panels(*shape, 3.7 * shape[1] + 0.6, 3.1 * shape[0])
    figure.subplots_adjust(right=1 - 0.8 / figure.get_figwidth())
    labels = _axis_labels(model, evidence.plane)
    edges = _zone_edges(model) if model.dimension == 2 else None
    for column, (T, views) in zip(grid.T if len(states) > 1 else grid, states.items(), strict=True):
        pictures = [_picture(model, view, evidence.plane) for view in views]
        diffuse = next((p for p in pictures if p.any()), pictures[0])
        top = max(
            float(np.quantile(diffuse, BRIGHTEST)),
            0.01 * spin_square(model) * model.longest_moment**2,
        )
        # What neutrons see has a high floor, above which the pattern would be faint.
        floor = min(float(diffuse.min()), top / 2) if model.moments else 0
        for axes in column:
            axes.set_axis_off()
        for view, picture in zip(views, pictures, strict=True):
            axes, extent = column[rows.index(view.size is not None)], REACH / np.pi
            style: dict[str, Any] = {"cmap": "inferno", "origin": "lower", "interpolation": "none"}
            image = axes.imshow(
                picture, extent=(-extent, extent) * 2, vmin=floor, vmax=top, **style
            )
            axes.set_axis_on()
            if edges is not None:
                _annotate(axes, model, view, edges)
            doubted = view.structure.map and view.structure.map.reason
            title = f"{_title(T)}, {_source(view)}" + " (inconclusive)" * bool(doubted)
            axes.set_title(title, fontsize="small")
            axes.set(xlabel=labels[0], ylabel=labels[1], xticks=(-2, 0, 2), yticks=(-2, 0, 2))
            scale = axes.inset_axes((1.03, 0, 0.04, 1))
            figure.colorbar(image, scale, extend="max", ticks=MaxNLocator(3))
            scale.set_title("S(q)", fontsize="small", loc="left", y=-0.12)
    return figure


def _axis_labels(model: Hamiltonian, plane: Plane | None) -> list[str]:
    """A solid's axes are named by their Cartesian directions, with the largest component as 1."""
    if model.dimension == 2:
        return ["qx d / π", "qy d / π"]
    directions = (axis / np.abs(axis).max() for axis in scattering.plane_axes(model, plane))
    return ["q d / π along [{:zg}, {:zg}, {:zg}]".format(*each.round(2)) for each in directions]


def _picture(model: Hamiltonian, view: View, plane: Plane | None) -> Array:
    """Give each pixel the value at the nearest wavevector. A frozen state has no diffuse part."""
    if not view.structure.map:
        return np.zeros((1, 1))
    _, points, values = scattering.map_points(model, view.structure.map, plane, margin=2)
    points = points @ scattering.plane_axes(model, plane).T
    centres = (np.arange(PIXELS) + 0.5) * 2 * REACH / PIXELS - REACH
    nearest = KDTree(points).query(np.stack(np.meshgrid(centres, centres), axis=-1))[1]
    return np.asarray(values[nearest])


def _annotate(axes: Axes, model: Hamiltonian, view: View, edges: Any) -> None:
    lines = LineCollection(edges, colors="white", linewidths=0.4, alpha=0.45)
    axes.add_collection(lines, autolim=False)
    points, orders = scattering.peak_points(model, view.structure)
    areas = 8 + 110 * orders**2 / spin_square(model)
    x, y = points.T / np.pi
    axes.scatter(x, y, s=areas, facecolors="none", edgecolors="cyan", linewidths=0.9)
    axes.set(xlim=(-REACH / np.pi, REACH / np.pi), ylim=(-REACH / np.pi, REACH / np.pi))


def _zone_edges(model: Hamiltonian) -> Any:
    vectors = scattering.reciprocal_vectors(model)
    centres = scattering.points_within(vectors, REACH + 2 * np.abs(vectors).sum()) @ vectors
    zones = Voronoi(centres / np.pi)
    edges = zones.vertices[[ends for ends in zones.ridge_vertices if min(ends) >= 0]]
    return edges[np.abs(edges).max(axis=2).min(axis=1) < (REACH + np.abs(vectors).max()) / np.pi]


def _is_critical(evidence: Evidence, T: float) -> bool:
    if not (tn := evidence.tn):
        return False
    if not T:
        return tn.central_charge is not None and tn.central_charge.value is not None
    points = (each.T for each in tn.transitions if each.kind == "continuous")
    return any(abs(T - (point.value or 0.0)) <= (point.error or 0.0) for point in points)


def _size(estimate: Estimate) -> Estimate:
    value = None if estimate.value is None else abs(estimate.value)
    return Estimate.of(value, estimate.error, estimate.reason)


def _title(T: float) -> str:
    return f"T = {T:.4g}" if T else "ground state"


def _source(view: View) -> str:
    return "infinite lattice" if view.size is None else f"{size_label(view.size)} sampled"
