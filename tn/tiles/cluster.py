"""A cluster: the sites that the network repeats, overlapping, on every cell.

A configuration of a cluster is a row of states, one for each site. Its *number* is that row read
in base q, with the first site as the leading digit.

The network compares a cluster only with its neighbours along the axes. That makes all copies
of a spin equal exactly when, for each basis index, the cluster's cells are joined by such steps.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import zip_longest
from operator import sub

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.geometry.lattice import Site
from spinmodel.hamiltonian import Hamiltonian

Cluster = tuple[Site, ...]
Shift = tuple[int, ...]
Scope = tuple[int, ...]
"""A scope is a set of positions in a cluster's list of sites."""

MAX_CONFIGURATIONS = 2**26
"""The linear program keeps a few floats for each, which comes to about 2 GB."""
AXIS_NAMES = {2: "x and y", 3: "x, y and z"}


@cache
def axes(dimension: int) -> tuple[Shift, ...]:
    """Return one step along each lattice vector."""
    return tuple(map(tuple, np.identity(dimension, dtype=int).tolist()))


def moved(sites: Iterable[Site], shift: Shift) -> Cluster:
    """The search for clusters spends most of its time here, so each dimension is spelt out."""
    if len(shift) == 2:
        return tuple([(x + shift[0], y + shift[1], b) for x, y, b in sites])
    return tuple([(x + shift[0], y + shift[1], z + shift[2], b) for x, y, z, b in sites])


def apart(site: Site, other: Site) -> Shift:
    """Return the shift from the cell of `other` to that of `site`."""
    return tuple(map(sub, site[:-1], other))


def placements(cluster: Sequence[Site], sites: Sequence[Site]) -> list[Scope]:
    """Return every translate of `sites` that lies within the cluster."""
    position = {site: i for i, site in enumerate(cluster)}
    translates = (moved(sites, apart(s, sites[0])) for s in cluster if s[-1] == sites[0][-1])
    return [
        tuple(position[site] for site in translate)
        for translate in translates
        if all(site in position for site in translate)
    ]


def overlap(cluster: Sequence[Site], shift: Shift) -> tuple[Scope, Scope]:
    """Return the positions, here and there, of the spins shared with the cluster `shift` away."""
    position = {site: i for i, site in enumerate(cluster)}
    there = tuple(j for j, site in enumerate(moved(cluster, shift)) if site in position)
    return tuple(position[site] for site in moved((cluster[j] for j in there), shift)), there


def bonds_of(cluster: Sequence[Site]) -> list[tuple[Scope, Scope]]:
    """Return the part of the overlap along each axis that the network's bonds carry.

    In the plane that is all of it. In three dimensions a spin's copies are tied by a tree, since a
    spin that is carried round a closed loop defeats the contraction and only widens the bonds.
    """
    shared = [overlap(cluster, step) for step in axes(len(cluster[0]) - 1)]
    if len(shared) == 2:
        return shared
    group = list(range(len(cluster)))
    kept: list[list[tuple[int, int]]] = [[] for _ in shared]
    # The axes take turns, so that their bonds come out about equally wide.
    ties = [sorted(zip(*pair, strict=True), key=lambda tie: cluster[tie[0]]) for pair in shared]
    for turn in zip_longest(*ties):
        for own, tie in zip(kept, turn, strict=True):
            if tie and group[tie[0]] != group[tie[1]]:
                group = [group[tie[0]] if g == group[tie[1]] else g for g in group]
                own.append(tie)
    return [(tuple(i for i, _ in own), tuple(j for _, j in own)) for own in kept]


def largest_overlaps(cluster: Sequence[Site]) -> list[tuple[Scope, Scope]]:
    """Return the overlaps in any direction that lie in no larger one, each pair once."""
    shifts = {apart(a, b) for a in cluster for b in cluster if a[-1] == b[-1] and a != b}
    found = {shift: overlap(cluster, shift) for shift in sorted(shifts)}
    return [
        (here, there)
        for shift, (here, there) in found.items()
        if shift > (0,) * len(shift)
        and not any(set(here) < set(a) and set(there) < set(b) for a, b in found.values())
    ]


def pieces(cluster: Iterable[Site], basis: int) -> list[list[Site]]:
    """Group the cluster's sites of one basis index by whether steps along the axes join them."""
    left = {site for site in cluster if site[-1] == basis}
    groups = []
    while left:
        group = [min(left)]
        left.remove(group[0])
        for site in group:
            reached = sorted(left & _beside(site))
            left.difference_update(reached)
            group += reached
        groups.append(group)
    return groups


@cache
def _beside(site: Site) -> frozenset[Site]:
    steps = axes(len(site) - 1)
    return frozenset(
        moved([site], tuple(s * x for x in step))[0] for step in steps for s in (1, -1)
    )


def joined(cluster: Iterable[Site], cell_sites: int) -> Cluster:
    """Add the few sites that the network needs to tie all copies of each spin together."""
    sites = set(cluster)
    origin = (0,) * (len(min(sites)) - 1)
    for b in range(cell_sites):
        while len(groups := pieces(sites, b)) != 1:
            if not groups:
                sites.add((*origin, b))
                continue
            pairs = ((p, q) for p in groups[0] for group in groups[1:] for q in group)
            start, end = min(pairs, key=lambda pair: sum(map(abs, map(sub, *pair))))
            for axis in range(len(origin)):
                low, high = sorted((start[axis], end[axis]))
                sites.update((*end[:axis], i, *start[axis + 1 :]) for i in range(low, high + 1))
    return tuple(sorted(sites))


def check_cluster(model: Hamiltonian, cluster: Cluster) -> None:
    """Raises `InputError` unless tilings of the user's cluster are the model's configurations."""
    for site in cluster:
        if site[-1] >= model.cell_sites:
            raise InputError(
                f"tn.cluster: {list(site)} is off the basis; "
                f"use an index up to {model.cell_sites - 1}"
            )
        if cluster.count(site) > 1:
            raise InputError(f"tn.cluster: {list(site)} is listed twice; list each site once")
    for term in model.cell_terms:
        if not placements(cluster, term.sites):
            raise InputError(
                f"tn.cluster: no translate of the term on {[list(s) for s in term.sites]} lies "
                "within the cluster; add those sites, or leave the key out to search for a cluster"
            )
    if missing := sorted(set(joined(cluster, model.cell_sites)) - set(cluster)):
        raise InputError(
            "tn.cluster: for each basis index the cluster needs sites, in cells that are joined "
            f"by steps along {AXIS_NAMES[model.dimension]}; add {[list(site) for site in missing]}"
        )
    if model.states ** len(cluster) > MAX_CONFIGURATIONS:
        raise InputError(
            f"tn.cluster: {len(cluster)} spins of {model.states} states have more than "
            f"{MAX_CONFIGURATIONS} configurations; use fewer sites"
        )


def states_of(numbers: NDArray[np.int64], states: int, spins: int) -> NDArray[np.uint8]:
    """Return the configurations with these numbers, one to a row."""
    rows = np.empty((len(numbers), spins), dtype=np.uint8)
    for position in reversed(range(spins)):
        numbers, rows[:, position] = np.divmod(numbers, states)
    return rows


def numbers_of(rows: NDArray[np.uint8], states: int, scope: Iterable[int]) -> NDArray[np.int64]:
    """Return the number of each configuration's part on `scope`."""
    numbers = np.zeros(len(rows), dtype=np.int64)
    for position in scope:
        numbers = numbers * states + rows[:, position]
    return numbers


def bond_labels(
    rows: NDArray[np.uint8], states: int, shared: tuple[Scope, Scope]
) -> tuple[NDArray[np.int64], NDArray[np.int64], int]:
    """Return each configuration's label towards a neighbour and away from it, and their count.

    Only patterns of the `shared` spins that occur get a label, which is the bond's reduction.
    """
    patterns = np.concatenate([numbers_of(rows, states, scope) for scope in shared])
    distinct, labels = np.unique(patterns, return_inverse=True)
    return labels[: len(rows)], labels[len(rows) :], len(distinct)
