"""Carrying a certified tile set from a model's simplest cell to a larger or a sheared one.

The new cluster is the union of one old cluster for each old cell in the new cell. Its bound is the
sum of theirs, so it needs no linear program and may have more spins than one could afford.
"""

from dataclasses import replace
from itertools import chain, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import Site
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Torus
from tn.tiles.certificate import Certificate
from tn.tiles.cluster import Cluster, Scope, Shift, joined, moved, numbers_of
from tn.tiles.pruning import usable_tiles
from tn.tiles.simplest_cell import located
from tn.tiles.symmetry import SAME_PLACE, orbits, tile_permutations
from tn.tiles.tables import Rationals, Tables
from tn.tiles.tileset import PeriodicState, TileSet

MAX_TILES = 2**20
MAX_NUMBER = 2**62
"""The number of a configuration must fit an integer."""


def lifted(
    tile_set: TileSet,
    source: Hamiltonian,
    steps: NDArray[np.float64],
    target: Hamiltonian,
    flips: NDArray[np.bool_],
) -> TileSet | None:
    """Return the same ground states as tiles of `target`, or None if those would be too many.

    `steps` are the vectors of `source` in fractions of the target's, and `flips` the basis sites
    of the target whose spins `source` has turned over.
    """
    shifts, back = _cells(tile_set.sites, steps), np.linalg.inv(steps)
    copies = [_carried(moved(tile_set.sites, shift), source, steps, target) for shift in shifts]
    cluster = joined({site for copy in copies for site in copy}, target.cell_sites)
    if target.states ** len(cluster) > MAX_NUMBER:
        return None
    places = [tuple(map(cluster.index, copy)) for copy in copies]
    order = list(dict.fromkeys(chain(*places, range(len(cluster)))))
    if (tiles := _fitting(tile_set, _carried(cluster, target, back, source), order)) is None:
        return None
    turned = flips[[b for *_, b in cluster]]
    tiles ^= turned
    tiles = tiles[np.argsort(numbers_of(tiles, target.states, range(len(cluster))))]
    classes = orbits(tile_permutations(target, cluster, tiles))
    usable = usable_tiles(cluster, target.states, tiles, classes)
    return replace(
        tile_set,
        tiles=tiles[usable],
        classes=np.unique(classes[usable], return_inverse=True)[1],
        dropped=tile_set.dropped + int((~usable).sum()),
        certificate=_summed(tile_set.certificate, cluster, places, turned),
        periodic=_periodic(tile_set.periodic, source, steps, target, flips),
    )


def _carried(sites: Any, source: Hamiltonian, steps: NDArray[Any], target: Hamiltonian) -> Cluster:
    """Name sites of `source` as `target` does."""
    sites = np.asarray(sites)
    positions = sites[:, :2] + np.array(source.lattice.basis, float)[sites[:, 2]]
    return tuple(map(tuple, located(target, positions @ steps).tolist()))


def _is_whole(fractions: NDArray[np.float64]) -> bool:
    return bool(np.abs(fractions - fractions.round()).max() < SAME_PLACE)


def _cells(cluster: Cluster, steps: NDArray[np.float64]) -> list[Shift]:
    """Choose the old cells that make up a new one, such that their clusters overlap most."""
    chosen: list[Shift] = [(0, 0)]
    covered = set(cluster)
    neighbours = ((1, 0), (0, 1), (-1, 0), (0, -1))
    while True:
        beside = {(x + dx, y + dy) for (x, y), (dx, dy) in product(chosen, neighbours)}
        new = [a for a in beside if not any(_is_whole(np.subtract(a, b) @ steps) for b in chosen)]
        if not new:
            return chosen
        chosen.append(min(sorted(new), key=lambda shift: len({*covered, *moved(cluster, shift)})))
        covered.update(moved(cluster, chosen[-1]))


def _fitting(tile_set: TileSet, sites: Cluster, order: list[int]) -> NDArray[np.uint8] | None:
    """List the configurations of `sites` that some tile matches, wherever it is laid over them."""
    q, rows = tile_set.states, np.zeros((1, len(sites)), dtype=np.uint8)
    known: dict[Site, int] = {}
    for position in order:
        x, y, b = sites[position]
        known[x, y, b] = position
        rows = rows.repeat(q, axis=0)
        rows[:, position] = np.arange(len(rows)) % q
        for shift in ((x - u, y - v) for u, v, c in tile_set.sites if c == b):
            laid = enumerate(moved(tile_set.sites, shift))
            theirs, ours = zip(
                *((k, known[site]) for k, site in laid if site in known), strict=True
            )
            rows = rows[np.isin(numbers_of(rows, q, ours), numbers_of(tile_set.tiles, q, theirs))]
        if len(rows) > MAX_TILES:
            return None
    return rows


def _summed(
    certificate: Certificate, cluster: Cluster, places: list[Scope], turned: NDArray[np.bool_]
) -> Certificate:
    old = certificate.tables
    scopes = [tuple(place[i] for i in scope) for place in places for scope in old.scopes]
    tables = np.split(certificate.values.numerators, old.offsets[1:-1]) * len(places)
    numerators = [
        np.flip(table.reshape([old.states] * len(scope)), tuple(np.flatnonzero(turned[[*scope]])))
        for scope, table in zip(scopes, tables, strict=True)
    ]
    return Certificate(
        cluster,
        Tables(old.states, len(cluster), tuple(scopes)),
        Rationals(np.concatenate(numerators, axis=None), certificate.values.denominator),
        certificate.floor * len(places),
        certificate.parts * len(places),
    )


def _periodic(
    state: PeriodicState,
    source: Hamiltonian,
    steps: NDArray[np.float64],
    target: Hamiltonian,
    flips: NDArray[np.bool_],
) -> PeriodicState:
    """Write the same state on multiples of its periods that are whole vectors of the target."""
    cells = round(1 / abs(np.linalg.det(steps)))
    first, second = (
        next(np.rint(k * v).astype(int).tolist() for k in range(1, cells + 1) if _is_whole(k * v))
        for v in np.array(state.vectors) @ steps
    )
    torus = Torus.of(target, ((first[0], first[1]), (second[0], second[1])))
    there = np.array(_carried(torus.coordinates, target, np.linalg.inv(steps), source))
    return PeriodicState.on(torus, state.at(*there.T) ^ flips[torus.coordinates[:, 2]])
