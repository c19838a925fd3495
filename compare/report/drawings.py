"""Pictures of the model, its tiles and its ground states."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, product
from operator import add
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from compare.evidence import Evidence
from compare.report.figure import blank
from spinmodel.errors import InputError
from spinmodel.geometry.lattice import Bond, Lattice, Site, anchored
from spinmodel.geometry.shells import nearest_shells
from spinmodel.geometry.symmetry import bond_classes
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.terms import Term
from tn.tiles.cluster import placements
from tn.tiles.tileset import PeriodicState, TileSet

MAX_CLASSES = 40
MAX_PANELS = 12
MAX_CELLS = 24
"""Along each side of a drawn configuration."""
TILES_A_ROW = 6
MAX_REACH = 6
"""Bonds are drawn up to so many cells from the origin."""
SOLID_SITES = 100
"""A solid's configuration is drawn on about so many sites, since more would hide each other."""
VIEW = np.array([[0.98, -0.05], [0.21, 0.25], [0, 0.97]])
"""This projects a solid onto the page, from a direction that is no axis of a usual crystal."""


def model_figure(model: Hamiltonian) -> Figure:
    """A panel for each coupling, with the terms that touch the first cell."""
    groups: dict[tuple[float, int, str], list[Term]] = defaultdict(list)
    for part, times in ((model.infinite, " × ∞"), (model.finite, "")):
        for term in part.cell_terms:
            reach = np.linalg.norm(np.subtract(*model.lattice.positions(term.sites)[[0, -1]]))
            strength = _strength(model, term) + times
            groups[float(f"{reach:.3g}"), len(term.sites), strength].append(term)
    shown = sorted(groups)[:MAX_PANELS]
    figure, panels = _panels(len(shown), 4, 2.5, 2.1)
    span = min(MAX_REACH, max(np.abs(np.array(t.sites)[:, :-1]).max() for t in model.cell_terms))
    sites = _block(model.lattice, range(-max(1, span), max(1, span) + 1))
    if model.dimension == 3:
        sites = _around(model.lattice, [term.sites for term in model.cell_terms])
    for axes, key in zip(panels, shown, strict=True):
        axes.add_collection(
            LineCollection(_bonds(model.lattice, sites), colors="0.85", linewidths=0.8)
        )
        axes.plot(*_on_page(model.lattice, sites).T, "o", ms=3, color="0.55")
        for term in groups[key]:
            factor = _factor(model, term)
            colour = "C4" if factor is None else "C3" if factor > 0 else "C0"
            for points in _on_page(model.lattice, _touching([term.sites])):
                axes.fill(*points.T, color=colour, alpha=0.2, lw=0)
                axes.plot(*np.vstack([points, points[:1]]).T, "o-", color=colour, lw=1.2, ms=3)
        kind = {1: "one-site", 2: "pair"}.get(key[1], f"{key[1]}-spin")
        axes.set_title(f"{kind}\n{key[2][:28]}", fontsize="x-large")
    return figure


def _touching(shapes: Iterable[Sequence[Site]]) -> list[NDArray[np.int64]]:
    """Move each shape so that each of its sites in turn lies in the first cell."""
    return [np.array(shape) - (*site[:-1], 0) for shape in shapes for site in shape]


def _around(lattice: Lattice, shapes: Iterable[Sequence[Site]]) -> NDArray[np.int64]:
    """List the sites that these shapes, or the nearest bonds, join to the first cell."""
    return np.unique(np.vstack(_touching([*shapes, *_nearest(lattice)])), axis=0)


def _on_page(lattice: Lattice, sites: Any) -> NDArray[np.float64]:
    positions = lattice.positions(sites)
    return positions @ VIEW if lattice.dimension == 3 else positions


def _factor(model: Hamiltonian, term: Term) -> float | None:
    """Return the J that gives a term's energies, or None if it takes a table to write them."""
    table, shape = model.table(term), model.shape(len(term.sites))
    factor = float(np.vdot(table, shape) / np.vdot(shape, shape))
    return (
        factor
        if np.allclose(table / np.abs(table).max(), factor * shape / np.abs(table).max())
        else None
    )


def _strength(model: Hamiltonian, term: Term) -> str:
    if (factor := _factor(model, term)) is None:
        return f"energies {model.table(term).min():.4g} to {model.table(term).max():.4g}"
    return f"coupling {factor:.6g}"


def shells_figure(lattice: Lattice, shells: int) -> Figure:
    """Draw a panel for each of the nearest shells, with a colour for each class of its bonds."""
    figure, panels = _panels(min(shells, MAX_PANELS), 3, 3.2, 3.9)
    for shell, axes in enumerate(panels, start=1):
        _draw_classes(axes, lattice, shell)
        axes.set_title(f"shell {shell}", fontsize="medium")
    return figure


def gallery_figure(lattices: dict[str, Lattice]) -> Figure:
    """Draw each lattice under its title, with its basis and the classes of its edges."""
    figure, panels = _panels(len(lattices), 5, 2.4, 2.7)
    for (name, lattice), axes in zip(lattices.items(), panels, strict=True):
        _draw_classes(axes, lattice, 1)
        axes.set_title(name, fontsize="medium")
    return figure


def _draw_classes(axes: Axes, lattice: Lattice, shell: int) -> None:
    """The sites of cell (0, 0) carry their index. Beyond the first shell only their bonds show."""
    classes = bond_classes(lattice, shell)
    centre = _on_page(lattice, _block(lattice, range(1))).mean(axis=0)
    longest = max(lattice.length(bonds[0]) for bonds in classes)
    cell_length = lattice.site_spacing * len(lattice.basis) ** (1 / lattice.dimension)
    radius = max(1.1 * np.linalg.norm(lattice.cell, axis=1).max(), 2 * lattice.site_spacing)
    radius = max(radius, longest + cell_length / 2)
    sites = _block(lattice, range(-MAX_REACH, MAX_REACH + 1))
    if lattice.dimension == 3:
        sites = _around(lattice, chain(*classes))
    axes.add_collection(LineCollection(_bonds(lattice, sites), colors="0.85", linewidths=0.8))
    for number, bonds in enumerate(classes):
        touching = _touching(bonds)
        lines: Any = _bonds(lattice, sites, bonds) if shell == 1 else _on_page(lattice, touching)
        style: Any = {"colors": f"C{number}", "linewidths": 1.5, "label": str(number + 1)}
        axes.add_collection(LineCollection(lines, **style))
    axes.plot(*_on_page(lattice, sites).T, "o", ms=3, color="0.3")
    for index in range(len(lattice.basis)):
        x, y = _on_page(lattice, lattice.home(index))
        disc = {"boxstyle": "circle,pad=0.15", "fc": "white", "lw": 0.6}
        axes.text(x, y, str(index), fontsize="x-small", ha="center", va="center", bbox=disc)
    axes.set(xlim=centre[0] + (-radius, radius) * np.ones(2))
    axes.set(ylim=centre[1] + (-radius, radius) * np.ones(2))
    if classes[1:]:
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0}
        axes.legend(ncols=4, fontsize="small", frameon=False, handlelength=1, **place)


def _panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = blank(width * columns, height * rows)
    return figure, [_canvas(figure.add_subplot(rows, columns, n + 1)) for n in range(count)]


def tiles_figure(model: Hamiltonian, tile_set: TileSet) -> Figure:
    """Draw one tile of each symmetry class, with the bonds that it frustrates in red."""
    _, firsts, counts = np.unique(tile_set.classes, return_index=True, return_counts=True)
    tiles = tile_set.tiles[firsts[:MAX_CLASSES]]
    positions, spacing = _on_page(model.lattice, tile_set.sites), _spacing(model.lattice)
    pitch = np.ptp(positions, axis=0) + spacing * np.array([1.0, 1.4])
    inches = min(0.5 / spacing, 1.6 / pitch[0], 2.4 / pitch[1])
    rows, columns = np.divmod(np.arange(len(tiles)), TILES_A_ROW)
    origins = np.column_stack([columns, -rows]) * pitch
    width, height = (np.ptp(origins, axis=0) + pitch) * inches
    figure = blank(max(4.5, width), height + 0.8)
    axes = _canvas(figure.subplots())
    for term in (term for term in model.cell_terms if len(term.sites) > 1):
        places, table = np.array(placements(tile_set.sites, term.sites)), model.table(term)
        frustrated = table[tuple(np.moveaxis(tiles[:, places], -1, 0))] > table.min()
        nearest = term.sites in map(anchored, _nearest(model.lattice))
        outlines = np.array([_outline(positions[place], bowed=not nearest) for place in places])
        lines = origins[:, None, None] + outlines
        for chosen, colour in ((~frustrated, "0.75"), (frustrated, "C3")):
            style: Any = {"colors": colour, "linewidths": 1.8 if nearest else 0.6, "zorder": 1}
            axes.add_collection(LineCollection(list(lines[chosen]), **style), autolim=False)
    _spins(
        axes,
        model,
        (origins[:, None] + positions).reshape(-1, 2),
        tiles.ravel(),
        0.55 * spacing * inches,
    )
    top = np.array([positions[:, 0].mean(), positions[:, 1].max() + 0.35 * spacing])
    for number, origin in enumerate(origins):
        x, y = origin + top
        axes.text(x, y, f"class {number + 1}: ×{counts[number]}", size="x-small", ha="center")
    low, high = (
        origins.min(axis=0) + positions.min(axis=0),
        origins.max(axis=0) + positions.max(axis=0),
    )
    axes.set(
        xlim=(low[0] - spacing / 2, high[0] + spacing / 2),
        ylim=(low[1] - spacing / 2, high[1] + spacing),
    )
    left_out = f", the first {MAX_CLASSES} shown" if len(counts) > MAX_CLASSES else ""
    figure.suptitle(
        f"{len(tile_set.tiles)} tiles in {len(counts)} symmetry classes{left_out}\n"
        "red: a term above its own lowest energy",
        fontsize="small",
    )
    return figure


def _outline(positions: NDArray[np.float64], *, bowed: bool) -> NDArray[np.float64]:
    """Return a line round a term's sites. A long bond is bowed, so as not to hide shorter ones."""
    points = positions @ (1, 1j)
    if len(points) == 2:
        along = np.linspace(0, 1, 9 if bowed else 2)
        line = points[0] + (points[1] - points[0]) * (along + 0.55j * along * (1 - along))
    else:
        line = points[np.argsort(np.angle(points - points.mean()))[[*range(len(points)), 0]]]
    return np.column_stack([line.real, line.imag])


def periodic_figure(model: Hamiltonian, state: PeriodicState) -> Figure:
    cells = min(MAX_CELLS, max(6, 2 * max(state.spins.shape[:-1])))
    return _configuration(model, [cells] * model.dimension, lambda sites: state.at(*sites.T))


def sampled_figure(evidence: Evidence) -> Figure | None:
    """The lowest state found on the largest torus."""
    if not evidence.has_samples:
        return None
    size = max(evidence.sizes(), key=lambda size: size.mc.sites)
    states, torus = evidence.ground_states[size.mc.size], size.torus
    if not len(states):
        return None
    figure = _configuration(evidence.model, torus.lengths, lambda at: states[-1][torus.index(at)])
    figure.suptitle(f"{size.label} cells, energy {size.mc.lowest_energy:.8g}", fontsize="medium")
    return figure


def _configuration(
    model: Hamiltonian, lengths: Sequence[int], states: Callable[[NDArray[np.int64]], Any]
) -> Figure:
    most = MAX_CELLS if model.dimension == 2 else round((SOLID_SITES / model.cell_sites) ** (1 / 3))
    sites = _block(model.lattice, *(range(min(most, length)) for length in lengths))
    positions, spacing = _on_page(model.lattice, sites), _spacing(model.lattice)
    figure = blank()
    axes = _canvas(figure.subplots())
    axes.add_collection(LineCollection(_bonds(model.lattice, sites), colors="0.75", linewidths=0.7))
    inches = np.min((4.6, 2.9) / (np.ptp(positions, axis=0) + spacing))
    _spins(axes, model, positions, states(sites), min(0.4, spacing * inches))
    return figure


def spin_colours(model: Hamiltonian) -> str:
    if model.spin_values:
        return (
            f"Spins run from black, {max(model.spin_values)}, to white, {min(model.spin_values)}."
        )
    if model.states == 2:
        return "State 0 is black, and state 1 white."
    return "The states go round the colour wheel, from red for state 0."


def _spins(axes: Axes, model: Hamiltonian, points: Any, states: Any, inches_apart: float) -> None:
    if model.spin_values or model.states == 2:
        values = model.shape(1)
        colours = np.outer(1 - 0.9 * (values - values.min()) / np.ptp(values), (1, 1, 1))[states]
    else:
        colours = colormaps["hsv"](states / model.states)
    area = (0.55 * 72 * inches_apart / (model.dimension - 1)) ** 2
    axes.scatter(
        points[:, 0], points[:, 1], s=area, c=colours, edgecolors="0.1", linewidths=0.5, zorder=2
    )


def _block(lattice: Lattice, *cells: range) -> NDArray[np.int64]:
    """List the sites in a range of cells for each axis, or in one range for all."""
    cells *= lattice.dimension // len(cells)
    return np.array(list(product(*cells, range(len(lattice.basis)))))


def _bonds(lattice: Lattice, sites: NDArray[np.int64], kinds: Sequence[Bond] | None = None) -> Any:
    """(bonds, 2, 2): the ends of the copies among `sites` of some bonds, or of the first shell."""
    present = set(map(tuple, sites.tolist()))
    pairs = [
        (site, other)
        for start, end in (_nearest(lattice) if kinds is None else kinds)
        for site in sorted(present)
        if site[-1] == start[-1] and (other := (*map(add, site[:-1], end), end[-1])) in present
    ]
    return _on_page(lattice, np.array(pairs, dtype=np.int64).reshape(-1, 2, lattice.dimension + 1))


def _nearest(lattice: Lattice) -> tuple[Bond, ...]:
    try:
        return nearest_shells(lattice, 1)[0]
    except InputError:  # ambiguous shells matter to the couplings, not to a picture
        return ()


def _spacing(lattice: Lattice) -> float:
    return min(map(lattice.length, _nearest(lattice)), default=lattice.site_spacing)


def _canvas(axes: Axes) -> Axes:
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes
