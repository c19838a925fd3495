"""The symmetries of a model, and what they do to a cluster and its tiles.

Geometry only proposes a lattice symmetry. It is kept if it maps the terms onto themselves with
their exact energies, so that a rounded basis can hide a symmetry but never invent one.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from spinmodel.geometry.lattice import anchored
from spinmodel.geometry.symmetry import SAME_PLACE as SAME_PLACE
from spinmodel.geometry.symmetry import Symmetry, geometric_symmetries
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.terms import Term, in_sorted_order
from tn.tiles.automorphisms import automorphisms
from tn.tiles.cluster import Cluster, Scope, numbers_of
from tn.tiles.terms import exact_shape


@lru_cache(maxsize=16)
def lattice_symmetries(model: Hamiltonian) -> tuple[Symmetry, ...]:
    """Those that leave the Hamiltonian as it is, the identity among them."""
    terms = {term.sites: term for term in model.cell_terms}

    def keeps(symmetry: Symmetry, term: Term) -> bool:
        other = terms.get(symmetry.image(term.sites))
        if not (other and term.own_shape and other.own_shape):
            return other is not None and other[1:] == term[1:]
        # A table need not treat its sites alike, so it matters where each of them lands.
        turned = in_sorted_order(model.own_shape(term), [symmetry(site) for site in term.sites])
        return np.array_equal(turned * term.unit, model.own_shape(other) * other.unit)

    return tuple(
        symmetry
        for symmetry in geometric_symmetries(model.lattice)
        if all(keeps(symmetry, term) for term in model.cell_terms)
    )


@lru_cache(maxsize=16)
def spin_symmetries(model: Hamiltonian) -> tuple[tuple[int, ...], ...]:
    """Generators of the permutations of the states that leave every term as it is."""
    if model.has_own_shapes:
        return _symmetries_of_tables(model)
    same = list(range(model.states))
    candidates = {
        (*same[1:], 0),
        (0, *same[:0:-1]),
        (1, 0, *same[2:]),
        (0, *same[2:], 1),
        (0, *same[1:3][::-1], *same[3:]),
    } - {tuple(same)}
    shapes = [model.shape(spins) for spins in {len(term.sites) for term in model.cell_terms}]
    return tuple(
        p
        for p in sorted(candidates)
        if all(np.array_equal(shape[np.ix_(*[p] * shape.ndim)], shape) for shape in shapes)
    )


def _symmetries_of_tables(model: Hamiltonian) -> tuple[tuple[int, ...], ...]:
    """Find the permutations of the states that map each table's entries onto equal ones."""
    q, most = model.states, max(len(term.sites) for term in model.cell_terms)
    entries, kinds = [], [np.array([-1])]
    for term in {(len(term.sites), term.own_shape): term for term in model.cell_terms}.values():
        shape = exact_shape(model, term)[0]
        states = np.indices(shape.shape).reshape(shape.ndim, -1).T
        # A further point, q, fills the positions that a table of fewer sites lacks.
        entries.append(np.pad(states, ((0, 0), (0, most - shape.ndim)), constant_values=q))
        kinds.append(kinds[-1].max() + 1 + np.unique(shape.ravel(), return_inverse=True)[1])
    generators = automorphisms(np.arange(q + 1) // q, np.vstack(entries), np.concatenate(kinds[1:]))
    return tuple(sorted(map(tuple, generators[:, :q].tolist())))


def symmetric_pair_shape(model: Hamiltonian) -> NDArray[np.float64]:
    """Return what the correlations measure, averaged over the symmetries of the spins.

    Tables can have a symmetry that s·s lacks. The thermal average is the same for both, and this
    one may be measured on a single representative of the states that the symmetry relates.
    """
    shape, pairs = model.shape(2), np.arange(model.states**2).reshape(model.states, -1)
    images = [pairs[np.ix_(p, p)].ravel() for p in spin_symmetries(model)]
    if all(np.array_equal(shape.flat[image], shape.flat) for image in images):
        return shape
    orbit = orbits(np.array(images))
    return (np.bincount(orbit, shape.ravel()) / np.bincount(orbit))[orbit].reshape(shape.shape)


def site_permutations(symmetries: Iterable[Symmetry], cluster: Cluster) -> tuple[Scope, ...]:
    """For each symmetry that maps the cluster onto a translate, where it sends each position."""
    shape, order = anchored(cluster), sorted(range(len(cluster)), key=cluster.__getitem__)
    found = set()
    for symmetry in symmetries:
        image = [symmetry(site) for site in cluster]
        if anchored(image) == shape:
            lands = dict(zip(sorted(image), order, strict=True))
            found.add(tuple(lands[site] for site in image))
    return tuple(sorted(found))


def tile_permutations(
    model: Hamiltonian, cluster: Cluster, tiles: NDArray[np.uint8]
) -> NDArray[np.int64]:
    """(generators, tiles): the image of each tile under the symmetries of model and cluster.

    A symmetry that takes some tile out of the set is left out.
    """
    everywhere = range(len(cluster))
    numbers = numbers_of(tiles, model.states, everywhere)
    order = np.argsort(numbers)
    images = [
        numbers_of(tiles, model.states, permutation)
        for permutation in site_permutations(lattice_symmetries(model), cluster)
    ] + [
        numbers_of(np.array(permutation, dtype=np.uint8)[tiles], model.states, everywhere)
        for permutation in spin_symmetries(model)
    ]
    return np.array(
        [
            order[np.searchsorted(numbers[order], image)]
            for image in images
            if np.array_equal(np.sort(image), numbers[order])
        ]
    )


def orbits(permutations: NDArray[np.int64]) -> NDArray[np.int64]:
    """A label 0, 1, … for each element, shared by those that the permutations connect."""
    count, size = permutations.shape
    links = (np.tile(np.arange(size), count), permutations.ravel())
    graph = coo_array((np.ones(permutations.size), links), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)
