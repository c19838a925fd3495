"""Clusters to try for a model, from small to large.

The proposals are discs about the lattice's special points, blocks of cells, the fewest sites
that hold every term, and unions of translates of the smallest of these. They are sought in the
standard drawing of the terms, so the typed positions and numbering of the sites do not matter.
In three dimensions discs grow too fast, so the simplices that one cell holds are proposed too.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import Lattice, Site, anchored
from spinmodel.hamiltonian import Hamiltonian
from tn.thresholds import HOPELESS_SPINS, LOPSIDED, MAX_CENTRES, MAX_PER_SIZE, MAX_SEEDS
from tn.tiles.cluster import Cluster, Shift, apart, axes, bonds_of, joined, moved, placements
from tn.tiles.graph import standard_form
from tn.tiles.symmetry import (
    SAME_PLACE,
    Symmetry,
    geometric_symmetries,
    lattice_symmetries,
    site_permutations,
)

REPEATS: dict[int, tuple[tuple[Shift, ...], ...]] = {
    2: (
        *(tuple(product(range(w), range(h))) for w in range(1, 5) for h in range(1, 5)),
        ((0, 0), (1, 0), (0, 1)),
        ((0, 0), (1, 0), (1, 1)),
    ),
    3: (
        *(tuple(product(*map(range, box))) for box in product(range(1, 4), repeat=3)),
        ((0, 0, 0), *axes(3)),
    ),
}
CELL_ORIGINS = np.arange(0.01, 1, 0.25)
"""Cells start at these fractions of each vector, which keep clear of the lattice's own points."""


def propose_clusters(model: Hamiltonian, max_spins: int) -> tuple[Cluster, ...]:
    """Return clusters that hold every term, no two alike by symmetry.

    If none is small enough, one larger is returned alone, to show how many spins it would take.
    """
    standard = standard_form(model)
    terms = tuple(term.sites for term in standard.model.cell_terms)
    found = _proposals(standard.model.lattice, terms, lattice_symmetries(standard.model), max_spins)
    return tuple(map(standard.as_typed, found))


def union_of_stars(model: Hamiltonian) -> Cluster:
    """Return a cluster made of whole stars, each all the terms on one site, the smallest first.

    A site whose whole star is in the cluster needs to be on no bond of the network.
    """
    standard = standard_form(model)
    terms = [term.sites for term in standard.model.cell_terms]
    stars = [tuple(_star(terms, model.lattice.home(b))) for b in range(model.cell_sites)]
    sites, *others = sorted(map(anchored, filter(None, stars)), key=lambda star: (len(star), star))
    for star in others:
        if len(sites) <= HOPELESS_SPINS and not all(placements(sites, term) for term in terms):
            sites = _tightest_union(sites, star)
    symmetries = lattice_symmetries(standard.model)
    return standard.as_typed(_best_oriented(sites, symmetries, model.cell_sites))


def _star(terms: Sequence[Cluster], centre: Site) -> set[Site]:
    """Return the sites of all terms on one site."""
    shifts = ((t, apart(centre, site)) for t in terms for site in t if site[-1] == centre[-1])
    return {site for term, shift in shifts for site in moved(term, shift)}


def _simplices_of_cells(lattice: Lattice, terms: tuple[Cluster, ...]) -> Iterator[Cluster]:
    """Grow each term while all its sites interact, and join those whose centres share a cell."""
    simplices = set()
    for term in terms:
        sites = set(term)
        while common := set.intersection(*(_star(terms, site) for site in sites)) - sites:
            sites.add(min(common))
        simplices.add(anchored(sites))
    centres = {
        s: lattice.positions(s).mean(axis=0) @ np.linalg.inv(lattice.cell) for s in simplices
    }
    for origin in product(CELL_ORIGINS, repeat=lattice.dimension):
        shifts = {s: np.ceil(origin - centre).astype(int).tolist() for s, centre in centres.items()}
        yield tuple({site for simplex, shift in shifts.items() for site in moved(simplex, shift)})


@lru_cache(maxsize=32)
def _proposals(
    lattice: Lattice, terms: tuple[Cluster, ...], symmetries: tuple[Symmetry, ...], max_spins: int
) -> tuple[Cluster, ...]:
    cell_sites, repeats, planar = (
        len(lattice.basis),
        REPEATS[lattice.dimension],
        lattice.dimension == 2,
    )
    half_turns = [s for s in symmetries if np.trace(s.matrix) == -lattice.dimension]
    turns = {symmetry.matrix: symmetry for symmetry in symmetries}.values()

    def finished(shapes: list[Cluster]) -> set[Cluster]:
        used = {_used_by(terms, shape) for shape in set(map(anchored, shapes))} - {()}
        unlike = []
        while used:
            unlike.append(used.pop())
            used -= {symmetry.image(unlike[-1]) for symmetry in symmetries}
        return {_best_oriented(shape, symmetries, cell_sites) for shape in unlike}

    @cache
    def rank(cluster: Cluster) -> tuple[float, int, tuple[int, int], Cluster]:
        lopsided = planar and half_turns and not site_permutations(half_turns, cluster)
        size = len(cluster) * (LOPSIDED if lopsided else 1)
        return size, -len(site_permutations(symmetries, cluster)), _bulk(cluster), cluster

    cell = tuple(map(lattice.home, range(cell_sites)))
    shapes = [_cover([turn.image(term) for term in terms]) for turn in turns]
    if len(smallest := min(shapes, key=len)) > HOPELESS_SPINS:
        return (smallest,)
    if len(smallest := min(finished(shapes), key=len)) > HOPELESS_SPINS:
        return (smallest,)
    shapes += [
        _tightest_union(shape, turn.image(shape)) for shape in shapes for turn in half_turns[:1]
    ]
    shapes += _discs(lattice, 2 * max_spins if planar else max_spins)
    shapes += () if planar else _simplices_of_cells(lattice, terms)
    shapes += [_repeated(cell, r) for r in repeats if len(r) * cell_sites <= 3 * max_spins]
    found = finished(shapes)
    seeds = sorted(found, key=rank)[:MAX_SEEDS]
    seeds.append(min(found, key=lambda c: (len(c) > max_spins, rank(c)[1], len(c))))
    larger = (_repeated(seed, shifts) for seed in seeds for shifts in repeats)
    found |= finished([shape for shape in larger if len(shape) <= max_spins])
    chosen: list[Cluster] = []
    for cluster in sorted((c for c in found if len(c) <= max_spins), key=rank):
        if sum(len(other) == len(cluster) for other in chosen) < MAX_PER_SIZE:
            chosen.append(cluster)
    return tuple(chosen) or (min(sorted(found), key=len),)


def _repeated(shape: Cluster, shifts: tuple[Shift, ...]) -> Cluster:
    return tuple({site for shift in shifts for site in moved(shape, shift)})


def _cover(terms: list[Cluster]) -> Cluster:
    """Build a small set of sites with a translate of each term, greedily from the longest."""
    first, *others = sorted(terms, key=lambda term: (-len(term), -_bulk(term)[0], term))
    sites = tuple(first)
    for term in others:
        if len(sites) <= HOPELESS_SPINS and not placements(sites, term):
            sites = _tightest_union(sites, term)
    return sites


def _tightest_union(shape: Cluster, other: Cluster) -> Cluster:
    """Join `shape` with the translate of `other` that adds the fewest sites."""
    shifts = {apart(here, there) for here in shape for there in other}
    unions = (tuple(sorted({*shape, *moved(other, shift)})) for shift in shifts)
    fewest = min(map(len, sized := list(unions)))
    return min((u for u in sized if len(u) == fewest), key=lambda u: (_bulk(u)[0], u))


def _discs(lattice: Lattice, max_spins: int) -> Iterator[Cluster]:
    d = lattice.dimension
    reach = 3 + int(max_spins ** (1 / d)) + int(np.abs(np.array(lattice.basis, dtype=float)).max())
    sites = (
        np.mgrid[(*[slice(-reach, reach + 1)] * d, slice(len(lattice.basis)))].reshape(d + 1, -1).T
    )
    positions = lattice.positions(sites)
    for centre in _centres(lattice, positions):
        distances = np.linalg.norm(positions - centre, axis=1)
        order = np.argsort(distances)[: max_spins + 1]
        rims = np.diff(distances[order]) > SAME_PLACE * distances[order[1:]]
        for count in np.flatnonzero(rims) + 1:
            yield tuple(map(tuple, sites[order[:count]].tolist()))


def _centres(lattice: Lattice, positions: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    """List the centres of rotation, the sites and the midpoints of short bonds, each kind once."""
    basis, same = np.array(lattice.basis, dtype=float), np.identity(lattice.dimension)
    maps = [
        (np.array(s.matrix), s.basis[0][:-1] + basis[s.basis[0][-1]] - basis[0] @ s.matrix)
        for s in geometric_symmetries(lattice)
    ]
    points = [
        (offset + shift) @ np.linalg.inv(same - matrix)
        for matrix, offset in maps
        if round(np.linalg.det(same - matrix))
        for shift in product(range(3), repeat=len(same))
    ]
    points += list(basis)
    for site in basis @ lattice.cell:
        nearest = positions[np.argsort(np.linalg.norm(positions - site, axis=1))[1:7]]
        points += list((nearest + site) / 2 @ np.linalg.inv(lattice.cell))
    centres: list[NDArray[np.float64]] = []
    for point in points:
        images = np.array([point @ matrix + offset for matrix, offset in maps])
        off = images[:, None] - np.reshape(centres, (-1, len(same)))
        if not (np.abs(off - off.round()).max(axis=2) < SAME_PLACE).any():
            centres.append(point % 1)
    return [centre @ lattice.cell for centre in centres[:MAX_CENTRES]]


def _used_by(terms: tuple[Cluster, ...], shape: Cluster) -> Cluster:
    """Return the sites that take part in some term, or none if a term does not fit."""
    used: set[Site] = set()
    for term in terms:
        if not (scopes := placements(shape, term)):
            return ()
        used.update(shape[i] for scope in scopes for i in scope)
    return anchored(used)


def _best_oriented(shape: Cluster, symmetries: tuple[Symmetry, ...], cell_sites: int) -> Cluster:
    """Return the image that suits the network's axes best, joined up."""
    images = {symmetry.image(shape) for symmetry in symmetries}
    clusters = (anchored(joined(image, cell_sites)) for image in images)
    return min(clusters, key=lambda cluster: (len(cluster), _bulk(cluster), cluster))


def _bulk(shape: Cluster) -> tuple[int, int]:
    """Return the extent in cells, and the most spins on one bond of the network."""
    *cells, _ = zip(*shape, strict=True)
    return sum(max(x) - min(x) for x in cells), max(len(here) for here, _ in bonds_of(shape))
