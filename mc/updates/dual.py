"""The dual lattice of a torus is laid out here in arrays for the worm.

Each edge of the planar graph carries the product of its two spins. A term with an even number of
spins is then a product of edges, along paths that pair its sites up. A *port* is one side of an
edge: the way out of a face across it.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from mc.couplings import Couplings
from mc.updates.planar import Placed, PlanarGraph
from spinmodel.geometry.lattice import Site
from spinmodel.torus import Torus

EDGE, TWIN, FIRST, DEGREE, WINDING, TERMS = range(6)
CHUNK = 4
"""An edge's terms are summed this many at a time."""


class Dual(NamedTuple):
    ports: NDArray[np.uint32]
    """A port's row has its EDGE, the TWIN port across it, and the FIRST port and DEGREE of the
    face there. WINDING has a bit for each of the torus's two seams that it crosses. From TERMS
    on come the even terms whose paths use the edge, padded with unused numbers."""
    starts: NDArray[np.int64]
    """These ports lead into a face where a tail may lie; ~port makes the worm start by turning."""
    odd_loops: bool
    """Loops of odd length are needed if some site has an odd number of edges."""
    cells: int
    even_terms: int
    """The terms are numbered even ones first, and the copies of each in all cells together."""
    kinds: NDArray[np.uint32]
    sites: NDArray[np.uint32]
    """A column has one term's sites, padded to an even count with a site whose spin is +1."""
    tree: NDArray[np.uint32]
    """A spanning tree from site 0 is listed as (site, parent, edge), parents first."""


def no_dual() -> Dual:
    """Make an empty dual lattice, so that one compiled kernel serves with and without worms."""
    table, row = np.zeros((0, 0), np.uint32), np.zeros(0, np.uint32)
    return Dual(table, np.zeros(0, np.int64), False, 1, 0, row, table, table)


def build_dual(torus: Torus, couplings: Couplings, graph: PlanarGraph) -> Dual:
    ports = _ports(torus, graph)
    degrees = Counter(site[2] for bond in graph.edges for site in bond)
    odd_loops = any(degree % 2 for degree in degrees.values())
    # The head turns by the weights in every other face. That is cheapest, and keeps the local
    # constraints of a frustrated triangle, if those are the small faces.
    starts = np.flatnonzero(ports[:, DEGREE] == ports[:, DEGREE].max())
    if odd_loops:
        starts = np.concatenate([starts, ~ports[np.unique(ports[starts, FIRST]), TWIN]])

    terms = sorted(couplings.terms, key=lambda term: len(term[0]) % 2)
    even = [sites for sites, _ in terms if len(sites) % 2 == 0]
    width = 2 * math.ceil(max(len(sites) for sites, _ in terms) / 2)
    padded = np.full((len(terms), torus.cells, width), torus.sites, np.uint32)
    for placed, (sites, _) in zip(padded, terms, strict=True):
        placed[:, : len(sites)] = torus.placements(sites)
    crossed = _crossed(torus, graph, even, len(terms) * torus.cells)
    return Dual(
        np.hstack([ports, crossed[ports[:, EDGE]]]).astype(np.uint32),
        starts,
        odd_loops,
        torus.cells,
        len(even) * torus.cells,
        np.repeat([kind for _, kind in terms], torus.cells).astype(np.uint32),
        padded.reshape(-1, width).T.copy(),
        _spanning_tree(torus, graph),
    )


def seams_crossed(torus: Torus, cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return two bits: the parity of the turns round the torus, each way, that bring `cells`
    home."""
    up = cells[:, 1] // torus.height
    along = (cells[:, 0] - up * torus.shift) // torus.width
    return along % 2 + 2 * (up % 2)


def _moved(torus: Torus, x: int, y: int) -> NDArray[np.int64]:
    """Number each cell's neighbour at (x, y)."""
    return torus.placements([(x, y, 0)])[:, 0] // torus.model.cell_sites


def _ports(torus: Torus, graph: PlanarGraph) -> NDArray[np.int64]:
    sides = [(face, *side) for face, around in enumerate(graph.faces) for side in around]
    port_of = {number: port for port, (*_, number) in enumerate(sides)}
    firsts = np.cumsum([0, *map(len, graph.faces)])
    origins = torus.coordinates[:: torus.model.cell_sites]
    ports = np.zeros((torus.cells, len(sides), TERMS), np.int64)
    for port, (_, x, y, number) in enumerate(sides):
        twin = port_of[number ^ 1]
        across, dx, dy = sides[twin][0], x - sides[twin][1], y - sides[twin][2]
        ports[:, port, EDGE] = _moved(torus, x, y) * len(graph.edges) + number // 2
        ports[:, port, TWIN] = _moved(torus, dx, dy) * len(sides) + twin
        ports[:, port, FIRST] = _moved(torus, dx, dy) * len(sides) + firsts[across]
        ports[:, port, DEGREE] = len(graph.faces[across])
        ports[:, port, WINDING] = seams_crossed(torus, origins + np.array([dx, dy, 0]))
    return ports.reshape(-1, TERMS)


def _crossed(
    torus: Torus, graph: PlanarGraph, terms: list[tuple[Site, ...]], unused: int
) -> NDArray[np.int64]:
    """List for each edge the even terms whose paths use it."""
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
    width = CHUNK * math.ceil(max(map(len, columns)) / CHUNK)
    crossed = np.empty((torus.cells, len(graph.edges), width), np.int64)
    crossed[:] = unused + np.arange(width)
    for edge, found in enumerate(columns):
        for column, numbers in enumerate(found):
            crossed[:, edge, column] = numbers
    return crossed.reshape(torus.cells * len(graph.edges), width)


def _spanning_tree(torus: Torus, graph: PlanarGraph) -> NDArray[np.uint32]:
    ends = np.stack([torus.placements(bond) for bond in graph.edges], axis=1).reshape(-1, 2)
    edge_of = {frozenset(pair): edge for edge, pair in enumerate(ends.tolist())}
    adjacency = coo_array((np.ones(len(ends)), ends.T.astype(np.int32)), (torus.sites,) * 2)
    order, parents = breadth_first_order(adjacency.tocsr(), 0, directed=False)
    tree = [(site, parents[site], edge_of[frozenset((site, parents[site]))]) for site in order[1:]]
    return np.array(tree, dtype=np.uint32).reshape(-1, 3)
