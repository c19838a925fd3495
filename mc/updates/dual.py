"""The dual lattice of a torus, laid out for the worm.

Each edge of the planar graph carries the product of its two spins. A term with an even number
of spins is then a product of edges, along paths that pair its sites up. A *port* is one side
of an edge: the way out of a face across it.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.energy import Couplings
from mc.updates.planar import Placed, PlanarGraph
from spinmodel.lattice import Site
from spinmodel.torus import Torus

EDGE, TWIN, FACE, FIRST, DEGREE, WINDING = range(6)


class Dual(NamedTuple):
    ports: NDArray[np.uint32]
    """(ports, 6): its EDGE, the TWIN across it, its FACE, the face's FIRST port and DEGREE,
    and in WINDING a bit for each of the torus's two seams that it crosses."""
    starts: NDArray[np.int64]
    """The ports by which a worm may leave its tail; ~port to start by turning in its face."""
    odd_loops: bool
    """Whether some site has an odd number of edges, so that loops of odd length are needed."""
    crossed: NDArray[np.uint32]
    """(edges, width): the even terms whose paths use each edge, padded with unused numbers."""
    even_terms: int
    """The terms are numbered even ones first."""
    kinds: NDArray[np.uint32]
    bounds: NDArray[np.uint32]
    """Where each term's `sites` start."""
    sites: NDArray[np.uint32]
    tree: NDArray[np.uint32]
    """(sites − 1, 3): site, parent and edge of a spanning tree from site 0, parents first."""


def no_dual() -> Dual:
    """Stands in where no worm runs, so that one compiled kernel serves both cases."""
    table, row = np.zeros((0, 0), np.uint32), np.zeros(0, np.uint32)
    return Dual(table, np.zeros(0, np.int64), False, table, 0, row, row, row, table)


def build_dual(torus: Torus, couplings: Couplings, graph: PlanarGraph) -> Dual:
    ports = _ports(torus, graph)
    degrees = Counter(site[2] for bond in graph.edges for site in bond)
    odd_loops = any(degree % 2 for degree in degrees.values())
    # The head turns by the weights in every other face. That is cheapest, and keeps the local
    # constraints of a frustrated triangle, if those are the small faces.
    starts = np.flatnonzero(ports[:, DEGREE] == ports[:, DEGREE].max())
    if odd_loops:
        starts = np.concatenate([starts, ~np.unique(ports[starts, FIRST])])

    terms = sorted(couplings.terms, key=lambda term: len(term[0]) % 2)
    even = [sites for sites, _ in terms if len(sites) % 2 == 0]
    arities = np.repeat([len(sites) for sites, _ in terms], torus.cells)
    return Dual(
        ports.astype(np.uint32),
        starts,
        odd_loops,
        _crossed(torus, graph, even),
        len(even) * torus.cells,
        np.repeat([kind for _, kind in terms], torus.cells).astype(np.uint32),
        np.concatenate([[0], arities.cumsum()]).astype(np.uint32),
        np.concatenate([torus.placements(sites).ravel() for sites, _ in terms]).astype(np.uint32),
        _spanning_tree(torus, graph),
    )


def seams_crossed(torus: Torus, cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """Two bits: the parity of the turns round the torus, each way, that bring `cells` home."""
    up = cells[:, 1] // torus.height
    along = (cells[:, 0] - up * torus.shift) // torus.width
    return along % 2 + 2 * (up % 2)


def _moved(torus: Torus, x: int, y: int) -> NDArray[np.int64]:
    """The number of each cell's neighbour at (x, y)."""
    return torus.placements([(x, y, 0)])[:, 0] // torus.model.cell_sites


def _ports(torus: Torus, graph: PlanarGraph) -> NDArray[np.int64]:
    sides = [(face, *side) for face, around in enumerate(graph.faces) for side in around]
    port_of = {number: port for port, (*_, number) in enumerate(sides)}
    firsts = np.cumsum([0, *map(len, graph.faces)])
    cells = np.arange(torus.cells)
    origins = torus.coordinates[:: torus.model.cell_sites]
    ports = np.zeros((torus.cells, len(sides), 6), np.int64)
    for port, (face, x, y, number) in enumerate(sides):
        twin = port_of[number ^ 1]
        dx, dy = x - sides[twin][1], y - sides[twin][2]
        ports[:, port, EDGE] = _moved(torus, x, y) * len(graph.edges) + number // 2
        ports[:, port, TWIN] = _moved(torus, dx, dy) * len(sides) + twin
        ports[:, port, FACE] = cells * len(graph.faces) + face
        ports[:, port, FIRST] = cells * len(sides) + firsts[face]
        ports[:, port, DEGREE] = len(graph.faces[face])
        ports[:, port, WINDING] = seams_crossed(torus, origins + np.array([dx, dy, 0]))
    return ports.reshape(-1, 6)


def _crossed(torus: Torus, graph: PlanarGraph, terms: list[tuple[Site, ...]]) -> NDArray[np.uint32]:
    columns: list[list[NDArray[np.int64]]] = [[] for _ in graph.edges]
    for number, sites in enumerate(terms):
        path: list[Placed] = []
        for start, goal in zip(sites[::2], sites[1::2], strict=True):
            path += graph.path(start, goal)
        # On a small torus a path can use an edge twice, which is not to use it.
        uses = Counter((int(torus.index((-x, -y, 0))), edge) for x, y, edge in path)
        for (site, edge), count in uses.items():
            if count % 2:
                x, y, _ = torus.coordinates[site]
                columns[edge].append(number * torus.cells + _moved(torus, x, y))
    width = max(1, *map(len, columns))
    crossed = np.empty((torus.cells, len(graph.edges), width), np.int64)
    crossed[:] = len(terms) * torus.cells + np.arange(width)
    for edge, found in enumerate(columns):
        for column, numbers in enumerate(found):
            crossed[:, edge, column] = numbers
    return crossed.reshape(-1, width).astype(np.uint32)


def _spanning_tree(torus: Torus, graph: PlanarGraph) -> NDArray[np.uint32]:
    ends = np.stack([torus.placements(bond) for bond in graph.edges], axis=1).reshape(-1, 2)
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(torus.sites)]
    for edge, (a, b) in enumerate(ends.tolist()):
        neighbours[a].append((b, edge))
        neighbours[b].append((a, edge))
    order, seen, tree = [0], {0}, []
    for parent in order:
        for site, edge in neighbours[parent]:
            if site not in seen:
                seen.add(site)
                order.append(site)
                tree.append((site, parent, edge))
    return np.array(tree, dtype=np.uint32).reshape(-1, 3)
