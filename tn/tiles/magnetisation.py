"""Exact bounds on the magnetisation of every ground state, from the tiles alone.

In a tiling, each pattern of the spins that two clusters share is met as often from one side as
from the other. So a potential on these patterns, added on one side and taken off on the other,
changes no mean, and the lowest tile under any potential bounds the mean from below. A linear
program, dual to that over the tiles' frequencies, proposes the potential. The bound is then
evaluated in integers, so rounding can only weaken it.

Frequencies that balance need not belong to any tiling. While the bounds differ, neighbouring tiles
are therefore joined into larger ones, which rules out more of those.
"""

import math
from contextlib import suppress
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from spinmodel.hamiltonian import Hamiltonian
from tn.tiles.cluster import (
    Cluster,
    Scope,
    Shift,
    axes,
    bond_labels,
    largest_overlaps,
    moved,
    overlap,
)
from tn.tiles.linear import LinearProgram, Unsolved
from tn.tiles.program import BREACH
from tn.tiles.pruning import MAX_BALANCED_TILES, Bonds
from tn.tiles.terms import exact_shape

MAX_DENOMINATOR = 10**5
"""The program's vertices are fractions simpler than this, or else the bound is a little weaker."""
MAX_JOINED_TILES = 600
"""Past this the program takes longer than the tiles did. An ordered state stays far below it."""
REACH = 1e3
"""No potential is larger, in units of the largest spin, so that a part of the tiles bounds it."""


def unit_field(model: Hamiltonian) -> Hamiltonian:
    """Return the model of the same spins whose energy per site is their magnetisation."""
    sites = map(model.lattice.home, range(model.cell_sites))
    return model.with_terms(model.spins.term((site,), Fraction(1)) for site in sites)


def magnetisation_bounds(
    field: Hamiltonian, cluster: Cluster, tiles: NDArray[np.uint8]
) -> tuple[Fraction, Fraction]:
    """Bound the energy per site that `field`, a `unit_field`, gives to any tiling by `tiles`."""
    low, high = _bounds(field, cluster, tiles)
    for step in axes(field.dimension) * 2:
        if low == high or not (larger := _joined(cluster, tiles, field.states, step)):
            break
        cluster, tiles = larger
        lower, upper = _bounds(field, cluster, tiles)
        low, high = max(low, lower), min(high, upper)
    return low, high


def _bounds(
    field: Hamiltonian, cluster: Cluster, tiles: NDArray[np.uint8]
) -> tuple[Fraction, Fraction]:
    shape, unit = exact_shape(field, field.cell_terms[0])
    one_cell = list({b: position for position, (*_, b) in enumerate(cluster)}.values())
    moments = shape[tiles[:, one_cell]].sum(axis=1)
    bonds = [bond_labels(tiles, field.states, pair) for pair in _shared(cluster, len(tiles))]
    low, high = sorted(
        sign * _floor(sign * moments, bonds, max(abs(shape))) * unit / field.cell_sites
        for sign in (1, -1)
    )
    return low, high


def _joined(
    cluster: Cluster, tiles: NDArray[np.uint8], states: int, step: Shift
) -> tuple[Cluster, NDArray[np.uint8]] | None:
    """Return the pairs of tiles that fit `step` apart, as tiles, unless they are too many."""
    shared = overlap(cluster, step)
    added = [j for j in range(len(cluster)) if j not in shared[1]]
    too_long = states ** (len(cluster) + len(added)) > np.iinfo(np.int64).max
    if too_long or len(tiles) > MAX_JOINED_TILES:
        return None
    out, back, _ = bond_labels(tiles, states, shared)
    first, second = np.nonzero(out[:, None] == back)
    if len(first) > MAX_JOINED_TILES:
        return None
    sites = cluster + moved((cluster[j] for j in added), step)
    return sites, np.hstack([tiles[first], tiles[second][:, added]])


def _shared(cluster: Cluster, tiles: int) -> list[tuple[Scope, Scope]]:
    """List the largest overlaps or, if the tiles are too many for that, the single spins."""
    if tiles <= MAX_BALANCED_TILES:
        return largest_overlaps(cluster)
    pairs = combinations(range(len(cluster)), 2)
    return list({j: ((i,), (j,)) for i, j in pairs if cluster[i][-1] == cluster[j][-1]}.values())


def _floor(moments: NDArray[Any], bonds: Bonds, largest: int) -> Fraction:
    """Return a number below which the mean of the tiles' `moments` lies in no tiling."""
    if bonds and moments.min() < moments.max():
        with suppress(Unsolved):
            floats = _best_potential((moments / largest).astype(float), bonds) * largest
            fractions = [Fraction(x).limit_denominator(MAX_DENOMINATOR) for x in floats]
            common = math.lcm(*(fraction.denominator for fraction in fractions))
            potential = np.array([int(fraction * common) for fraction in fractions], dtype=object)
            raised = moments * common
            for out, back, labels in bonds:
                raised, potential = raised + potential[out] - potential[back], potential[labels:]
            return Fraction(raised.min(), common)
    return Fraction(moments.min())


def _best_potential(moments: NDArray[np.float64], bonds: Bonds) -> NDArray[np.float64]:
    """Raise the lowest tile as far as possible. HiGHS sees only tiles that were found too low."""
    ones, tiles = np.ones(len(moments)), np.arange(len(moments))
    descents = [
        csr_array((ones, (tiles, back)), shape=(len(tiles), labels))
        - csr_array((ones, (tiles, out)), shape=(len(tiles), labels))
        for out, back, labels in bonds
    ]
    rows = hstack([*descents, csr_array(ones[:, None])], format="csr")
    reach = np.append(np.full(rows.shape[1] - 1, REACH), np.inf)
    program = LinearProgram(np.isinf(reach).astype(float), -reach, reach)
    unseen = np.ones(len(tiles), dtype=bool)
    low = tiles
    while len(low):
        new = low[:: 1 + (len(low) - 1) // MAX_BALANCED_TILES]
        program.require(rows[new], moments[new])
        unseen[new], solution = False, program.solve()
        low = np.flatnonzero(unseen & (rows @ solution > moments + BREACH))
    return solution[:-1]
