"""The ways to split a Hamiltonian among overlapping clusters.

Every splitting is the even one plus *transfers*. A transfer adds a table to one group of spins
and takes it from a translate of that group, which cancels in the sum over all clusters.

Averaging a splitting over the symmetries of the cluster cannot lower its bound or add tiles, so
only symmetric transfers are kept. On the kagome star two are left of 24.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.sparse import csr_array

from spinmodel.hamiltonian import Hamiltonian
from tn.tiles.cluster import Cluster, Scope, largest_overlaps, numbers_of, placements, states_of
from tn.tiles.symmetry import lattice_symmetries, orbits, site_permutations, spin_symmetries
from tn.tiles.tables import Rationals, Tables
from tn.tiles.terms import exact_shape

Pairs = list[tuple[Scope, Scope]]

MAX_OVERLAP_ENTRIES, MAX_SPARSE_ENTRIES = 8192, 131_072
MAX_OVERLAP_ORBITS = 260
"""About twice the number of transfers; past it the exact solves take seconds."""
MAX_PARTS = 17
"""A term is moved in at most as many parts as a cosine has levels; more make the program slow."""
RANK_SAMPLE = 2048
"""Configurations on which transfers are told apart. Missing one could only weaken a bound."""
RANK_TOLERANCE = 1e-10
"""Far above rounding, and far below the pivots of a Gram matrix of small integers."""


@dataclass(frozen=True)
class Splitting:
    tables: Tables
    even: Rationals
    """Each term shared equally among its placements."""
    transfers: NDArray[np.float64]
    """(entries, transfers): small integers, and independent as functions of the spins."""

    def slopes(self, numbers: NDArray[np.int64]) -> NDArray[np.float64]:
        """(len(numbers), transfers): what each transfer adds to these configurations' energies."""
        return _sums(self.tables, self.transfers, numbers)


@dataclass(frozen=True)
class SparseSplitting:
    """A splitting with thousands of transfers, which need not be independent."""

    tables: Tables
    even: Rationals
    transfers: Any
    fingerprints: NDArray[np.float64]
    """Configurations that a symmetry relates have the same one."""

    @property
    def largest_entries(self) -> NDArray[np.float64]:
        """Return the most that a unit of each transfer adds to or takes from any table."""
        return np.asarray(abs(self.transfers).max(axis=0).toarray()).ravel()

    def slopes(self, numbers: NDArray[np.int64]) -> Any:
        return _sums(self.tables, self.transfers, numbers)


def split_terms(model: Hamiltonian, cluster: Cluster) -> Splitting:
    """Transfers between the placements of each term: the weights of Vanhecke et al."""
    return _split(model, cluster, [])


def split_overlaps(model: Hamiltonian, cluster: Cluster) -> Splitting | None:
    """Also of any function of the spins that two clusters share; None if there are too many.

    The bound is at least that of `split_terms`, and often that of a much larger cluster.
    """
    shared = largest_overlaps(cluster)
    if not 0 < sum(2 * model.states ** len(here) for here, _ in shared) <= MAX_OVERLAP_ENTRIES:
        return None
    scopes = {_in_site_order(cluster, scope) for pair in shared for scope in pair}
    tables = Tables(model.states, len(cluster), tuple(sorted(scopes)))
    if _entry_orbits(tables, *_symmetries(model, cluster)).max() >= MAX_OVERLAP_ORBITS:
        return None
    return _split(model, cluster, shared)


def split_every_overlap(model: Hamiltonian, cluster: Cluster) -> SparseSplitting | None:
    """Return the transfers of `split_overlaps` for a far larger cluster, if they fit the memory."""
    shared = largest_overlaps(cluster)
    if not 0 < sum(2 * model.states ** len(here) for here, _ in shared) <= MAX_SPARSE_ENTRIES:
        return None
    tables, start, even, _, pairs = _even_split(model, cluster, shared)
    orbit = _entry_orbits(tables, *_symmetries(model, cluster))
    ends = [
        [orbit[start[scope] + np.arange(model.states ** len(scope))] for scope in pair]
        for pair in pairs
    ]
    moves = np.unique(np.sort(np.hstack(ends), axis=0), axis=1)
    source, sink = moves[:, moves[0] != moves[1]]
    sizes, columns = np.bincount(orbit), np.tile(np.arange(len(source)), 2)
    amounts = np.r_[sizes[sink], -sizes[source]] / np.tile(np.gcd(sizes[source], sizes[sink]), 2)
    by_orbit = csr_array((amounts, (np.r_[source, sink], columns)), (len(sizes), len(source)))
    random = np.random.default_rng(0).integers(2**44, size=len(sizes)).astype(float)
    return SparseSplitting(tables, even, by_orbit[orbit], tables.energies(random[orbit]))


def _in_site_order(cluster: Cluster, scope: Scope) -> Scope:
    return tuple(sorted(scope, key=cluster.__getitem__))


def _symmetries(
    model: Hamiltonian, cluster: Cluster
) -> tuple[tuple[Scope, ...], tuple[Scope, ...]]:
    return site_permutations(lattice_symmetries(model), cluster), spin_symmetries(model)


def _even_split(
    model: Hamiltonian, cluster: Cluster, shared: Pairs
) -> tuple[Tables, dict[Scope, int], Rationals, list[list[Scope]], Pairs]:
    """Return the tables, where each starts, their values, and the scopes of terms and overlaps."""
    families = [placements(cluster, term.sites) for term in model.cell_terms]
    pairs = [(_in_site_order(cluster, a), _in_site_order(cluster, b)) for a, b in shared]
    scopes = sorted({scope for group in (*families, *pairs) for scope in group})
    tables = Tables(model.states, len(cluster), tuple(scopes))
    start = dict(zip(scopes, tables.offsets.tolist(), strict=False))

    shapes, units = zip(*(exact_shape(model, term) for term in model.cell_terms), strict=True)
    shares = [unit / len(family) for unit, family in zip(units, families, strict=True)]
    denominator = math.lcm(*(share.denominator for share in shares))
    even = np.zeros(tables.offsets[-1], dtype=object)
    for shape, share, family in zip(map(np.ravel, shapes), shares, families, strict=True):
        for scope in family:
            even[start[scope] : start[scope] + len(shape)] = shape * int(share * denominator)
    return tables, start, Rationals(even, denominator), families, pairs


def _split(model: Hamiltonian, cluster: Cluster, shared: Pairs) -> Splitting:
    tables, start, even, families, pairs = _even_split(model, cluster, shared)
    moves: list[tuple[int, int, NDArray[Any]]] = []
    for term, family in zip(model.cell_terms, families, strict=True):
        for part in _parts(exact_shape(model, term)[0].ravel()):
            moves += [(start[family[0]], start[other], part) for other in family[1:]]

    raw = np.zeros((len(moves), len(even.numerators)))
    for row, (source, sink, part) in zip(raw, moves, strict=True):
        row[source : source + len(part)], row[sink : sink + len(part)] = part, -part
    orbit = _entry_orbits(tables, *_symmetries(model, cluster))
    members = csr_array((np.ones(len(orbit)), (np.arange(len(orbit)), orbit)))
    totals = [raw @ members]
    for here, there in pairs:
        entries = np.arange(model.states ** len(here))
        totals.append((members[start[here] + entries] - members[start[there] + entries]).toarray())
    symmetric = _averaged(np.concatenate(totals).astype(np.int64), np.bincount(orbit))
    transfers = _independent(tables, symmetric.T[orbit].astype(float))
    return Splitting(tables, even, transfers)


def _parts(shape: NDArray[Any]) -> list[NDArray[Any]]:
    """List what can be moved of a term: each of its levels, or bands of them if there are many."""
    levels, level = np.unique(shape, return_inverse=True)
    if levels.tolist() == [-1, 1]:
        return [shape.astype(float)]
    band = level if len(levels) <= MAX_PARTS else level * MAX_PARTS // len(levels)
    return [(band == number).astype(float) for number in range(1, band.max() + 1)]


@lru_cache(maxsize=256)
def _entry_orbits(
    tables: Tables, of_sites: tuple[Scope, ...], of_states: tuple[Scope, ...]
) -> NDArray[np.int64]:
    q, scopes = tables.states, tables.scopes
    column = {frozenset(scope): k for k, scope in enumerate(scopes)}
    rows = {n: states_of(np.arange(q**n), q, n) for n in {len(scope) for scope in scopes}}
    same_sites, same_states = tuple(range(tables.spins)), tuple(range(q))
    generators = [(p, same_states) for p in of_sites] + [(same_sites, p) for p in of_states]
    images = []
    for lands, relabel in generators:
        for scope in scopes:
            image = [lands[i] for i in scope]
            k = column[frozenset(image)]
            relabelled = np.array(relabel, dtype=np.uint8)[rows[len(scope)]]
            images.append(
                tables.offsets[k] + numbers_of(relabelled, q, map(image.index, scopes[k]))
            )
    return orbits(np.concatenate(images).reshape(len(generators), -1))


def _averaged(totals: NDArray[np.int64], sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    """The distinct means over each orbit, up to a factor, from the sums over it."""
    means = totals[totals.any(axis=1)] * (np.lcm.reduce(sizes) // sizes)
    leading = means[np.arange(len(means)), (means != 0).argmax(axis=1)]
    return np.unique(means // (np.gcd.reduce(means, axis=1) * np.sign(leading))[:, None], axis=0)


def _independent(tables: Tables, transfers: NDArray[np.float64]) -> NDArray[np.float64]:
    if not transfers.shape[1]:
        return transfers
    count = tables.states**tables.spins
    sample = np.random.default_rng(0).choice(count, min(count, RANK_SAMPLE), replace=False)
    slopes = _sums(tables, transfers, sample)
    triangle, order = qr(slopes.T @ slopes, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    return transfers[:, np.sort(order[pivots > RANK_TOLERANCE * pivots[0]])]


def _sums(
    tables: Tables, columns: NDArray[np.float64], numbers: NDArray[np.int64]
) -> NDArray[np.float64]:
    entries = tables.entries(numbers)
    starts = np.arange(0, entries.size + 1, entries.shape[1])
    shape = (len(numbers), columns.shape[0])
    return csr_array((np.ones(entries.size), entries.ravel(), starts), shape=shape) @ columns
