"""A lattice's shortest bonds make a planar graph, whose faces the worm and the plaquettes need.

Everything here is of one unit cell of the infinite lattice. Half-edge 2e runs along edge e from
its first site to its second, and half-edge 2e + 1 runs back.
"""

from bisect import bisect
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice, product

import numpy as np

from spinmodel.geometry.lattice import Bond, Lattice, Site

MAX_SHELLS = 200
"""Where nearest neighbours form chains or islands, so many lengths are tried to join them up."""
_EQUALLY_LONG = 0.01
"""Bonds whose lengths differ by less than this part of the shortest join the graph together."""
_TOUCHING = 1e-3
"""A site typed to a few decimals lies on a bond if it is within this part of the bond's length."""

Placed = tuple[int, int, int]
"""(x, y, number) is an edge or half-edge of the cell, moved by (x, y) cells."""


@dataclass(frozen=True)
class PlanarGraph:
    edges: tuple[Bond, ...]
    faces: tuple[tuple[Placed, ...], ...]
    """Each face is given by the half-edges round it."""

    def ends(self, half_edge: Placed) -> Bond:
        x, y, number = half_edge
        start, end = ((sx + x, sy + y, b) for sx, sy, b in self.edges[number // 2])
        return (end, start) if number % 2 else (start, end)

    @property
    def plaquettes(self) -> list[list[Site]]:
        """List the sites round each face."""
        return [[self.ends(half_edge)[0] for half_edge in face] for face in self.faces]

    def path(self, start: Site, goal: Site) -> list[Placed]:
        """Find the edges of a shortest path on the infinite lattice."""
        paths: dict[Site, list[Placed]] = {start: []}
        queue = deque([start])
        while goal not in paths:
            site = queue.popleft()
            for half_edge in _leaving(self, site):
                if (reached := self.ends(half_edge)[1]) not in paths:
                    paths[reached] = [*paths[site], (*half_edge[:2], half_edge[2] // 2)]
                    queue.append(reached)
        return paths[goal]


@lru_cache(maxsize=16)
def planar_graph(lattice: Lattice) -> PlanarGraph | None:
    """Add the shortest bonds that cross no others until all faces close, or else return None.

    The drawn edges of a named lattice come first, since they carry its strongest couplings.
    """
    if lattice.dimension != 2:
        return None
    edges: list[Bond] = []
    drawn = sorted(lattice.edges, key=lambda bond: round(lattice.length(bond), 6))
    for shell in chain([drawn], islice(_bonds_by_length(lattice), MAX_SHELLS)):
        before = len(edges)
        for bond in shell:
            if bond not in edges and not _obstructed(lattice, bond, [*edges, bond]):
                edges.append(bond)
        joined = {site[2] for bond in edges for site in bond}
        if before < len(edges) > len(joined) == len(lattice.basis):
            faces = _faces(lattice, PlanarGraph(tuple(edges), ()))
            # An island is a sphere, and would raise Euler's characteristic above the torus's 0.
            if len(joined) - len(edges) + len(faces) == 0:
                return PlanarGraph(tuple(edges), faces)
    return None


def _bonds_by_length(lattice: Lattice) -> Iterator[list[Bond]]:
    """Yield the bonds of one cell in groups of about equal length, shortest first.

    These need not be the model's shells, which the coordinates may leave ambiguous: the worm
    is correct on any planar graph.
    """
    bonds = lattice.bonds_within(np.linalg.norm(lattice.cell, axis=1).sum())
    tolerance = _EQUALLY_LONG * lattice.length(bonds[0])
    while bonds:
        count = bisect(bonds, lattice.length(bonds[0]) + tolerance, key=lattice.length)
        yield sorted(bonds[:count])
        bonds = bonds[count:]


def _leaving(graph: PlanarGraph, site: Site) -> list[Placed]:
    starts = (start for bond in graph.edges for start in bond)
    return [
        (site[0] - x, site[1] - y, number)
        for number, (x, y, basis) in enumerate(starts)
        if basis == site[2]
    ]


def _faces(lattice: Lattice, graph: PlanarGraph) -> tuple[tuple[Placed, ...], ...]:
    """Walk round each face by always taking the next turn. Empty if one runs off to infinity."""

    def angle(half_edge: Placed) -> float:
        start, end = lattice.positions(graph.ends(half_edge))
        return float(np.arctan2(*(end - start)))

    faces, seen = [], set()
    for first in range(2 * len(graph.edges)):
        face, half_edge = [], (0, 0, first)
        while half_edge[2] not in seen:
            seen.add(half_edge[2])
            face.append(half_edge)
            fan = sorted(_leaving(graph, graph.ends(half_edge)[1]), key=angle)
            half_edge = fan[fan.index((*half_edge[:2], half_edge[2] ^ 1)) - 1]
        if half_edge != (0, 0, first):
            return ()
        if face:
            faces.append(tuple(face))
    return tuple(faces)


def _obstructed(lattice: Lattice, bond: Bond, edges: list[Bond]) -> bool:
    """Tell whether `bond` runs through a site, or crosses a copy of one of `edges`."""
    reach = 2 * int(np.abs(np.array(edges)[..., :2]).max() + np.ptp(np.array(lattice.basis))) + 2
    shifts = np.array([(x, y, 0) for x, y in product(range(-reach, reach + 1), repeat=2)])
    start, end = lattice.positions(bond) @ (1, 1j)

    def seen_from_bond(sites: object) -> np.ndarray:  # the bond runs from 0 to 1
        return (lattice.positions(sites) @ (1, 1j) - start) / (end - start)

    sites = seen_from_bond(shifts[:, None] + [(0, 0, b) for b in range(len(lattice.basis))])
    if np.any((np.abs(sites.imag) < _TOUCHING) & (np.abs(sites.real - 0.5) < 0.5 - _TOUCHING)):
        return True
    a, b = seen_from_bond(shifts[:, None, None] + np.array(edges)).reshape(-1, 2).T
    across = (a.imag * b.imag < 0) & (np.minimum(np.abs(a.imag), np.abs(b.imag)) > _TOUCHING)
    a, b = a[across], b[across]
    meeting = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
    return bool(np.any(np.abs(meeting - 0.5) < 0.5))
