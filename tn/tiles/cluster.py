"""A cluster: the sites that the network repeats, overlapping, on every cell.

A configuration of a cluster is a row of states, one for each site. Its *number* is that row read
in base q, with the first site as the leading digit.

The network compares a cluster only with its four neighbours along x and y. That makes all copies
of a spin equal exactly when, for each basis index, the cluster's cells are joined by such steps.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.geometry.lattice import Site
from spinmodel.hamiltonian import Hamiltonian

Cluster = tuple[Site, ...]
Shift = tuple[int, int]
Scope = tuple[int, ...]
"""A scope is a set of positions in a cluster's list of sites."""

MAX_CONFIGURATIONS = 2**26
"""The linear program keeps a few floats for each, which comes to about 2 GB."""
STEPS: tuple[Shift, ...] = ((1, 0), (0, 1), (-1, 0), (0, -1))


def moved(sites: Iterable[Site], shift: Shift) -> Cluster:
    return tuple((x + shift[0], y + shift[1], b) for x, y, b in sites)


def placements(cluster: Sequence[Site], sites: Sequence[Site]) -> list[Scope]:
    """Return every translate of `sites` that lies within the cluster."""
    position = {site: i for i, site in enumerate(cluster)}
    x0, y0, b0 = sites[0]
    translates = (moved(sites, (x - x0, y - y0)) for x, y, b in cluster if b == b0)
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


def largest_overlaps(cluster: Sequence[Site]) -> list[tuple[Scope, Scope]]:
    """Return the overlaps in any direction that lie in no larger one, each pair once."""
    shifts = {(x - u, y - v) for x, y, b in cluster for u, v, c in cluster if b == c} - {(0, 0)}
    found = {shift: overlap(cluster, shift) for shift in sorted(shifts)}
    return [
        (here, there)
        for shift, (here, there) in found.items()
        if shift > (0, 0)
        and not any(set(here) < set(a) and set(there) < set(b) for a, b in found.values())
    ]


def pieces(cluster: Iterable[Site], basis: int) -> list[list[Site]]:
    """Group the cluster's sites of one basis index by whether steps along x and y join them."""
    left = {site for site in cluster if site[2] == basis}
    groups = []
    while left:
        group = [min(left)]
        left.remove(group[0])
        for x, y, _ in group:
            reached = sorted(left & {(x + dx, y + dy, basis) for dx, dy in STEPS})
            left.difference_update(reached)
            group += reached
        groups.append(group)
    return groups


def joined(cluster: Iterable[Site], cell_sites: int) -> Cluster:
    """Add the few sites that the network needs to tie all copies of each spin together."""
    sites = set(cluster)
    for b in range(cell_sites):
        while len(groups := pieces(sites, b)) != 1:
            if not groups:
                sites.add((0, 0, b))
                continue
            pairs = ((p, q) for p in groups[0] for group in groups[1:] for q in group)
            (x, y, _), (u, v, _) = min(
                pairs, key=lambda pair: abs(pair[0][0] - pair[1][0]) + abs(pair[0][1] - pair[1][1])
            )
            sites.update((i, y, b) for i in range(min(x, u), max(x, u) + 1))
            sites.update((u, j, b) for j in range(min(y, v), max(y, v) + 1))
    return tuple(sorted(sites))


def check_cluster(model: Hamiltonian, cluster: Cluster) -> None:
    """Raises `InputError` unless tilings of the user's cluster are the model's configurations."""
    if model.dimension != 2:
        raise InputError("tn.cluster: the tiles are not yet found in three dimensions")
    for site in cluster:
        if site[2] >= model.cell_sites:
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
            f"by steps along x and y; add {[list(site) for site in missing]}"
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
