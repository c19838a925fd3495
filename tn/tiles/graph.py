"""The graph of a model's terms, drawn and numbered in a way that does not depend on its typing.

Each site is put at the centre of the terms that it takes part in, and space is stretched until
the terms reach equally far in all directions. Every symmetry of the graph is then a rotation or a
reflection: a brick wall becomes a honeycomb. This is the standard realisation of Kotani and
Sunada, Trans. Amer. Math. Soc. 353, 1 (2001).
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from spinmodel.errors import InputError
from spinmodel.geometry.lattice import Lattice, Site
from spinmodel.geometry.symmetry import Symmetry
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.thresholds import SAME_PLACE
from tn.arrays import Array, Indices
from tn.tiles.cluster import Cluster, axes

DIGITS = 9
"""Coordinates are rounded to so many decimals, so that equal ones compare equal."""


class Standard(NamedTuple):
    """A model in its standard drawing, on the same axes up to their order and their signs."""

    model: Hamiltonian
    back: Symmetry
    """This takes a site of the standard model to the one that was typed."""

    def as_typed(self, cluster: Cluster) -> Cluster:
        return self.back.image(cluster)


@lru_cache(maxsize=16)
def standard_form(model: Hamiltonian) -> Standard:
    """Return the model with the origin, axes and numbering that come first in sorted order."""
    positions = barycentres(model)
    numberings = list(_numberings(positions))
    basis = min(basis for basis, _ in numberings)

    def terms(forth: Symmetry) -> list[Any]:
        return sorted(
            (forth.image(term.sites), term.coupling, sorted(term.own_shape or ()))
            for term in model.cell_terms
        )

    forth = min((forth for other, forth in numberings if other == basis), key=terms)
    reach, turn = extents(model, positions), np.array(forth.matrix)
    vectors = turn.T @ model.lattice.cell
    if _spans_all_axes(reach):
        vectors = np.linalg.inv(np.linalg.cholesky(turn.T @ reach @ turn / reach.trace())).T
    moved = sorted(term.on([forth(site) for site in term.sites]) for term in model.cell_terms)
    with suppress(InputError):  # its cell may be too flat
        lattice = Lattice.of(vectors.round(DIGITS), basis)
        return Standard(Hamiltonian(lattice, model.spins, tuple(moved)), _inverse(forth))
    same = tuple(map(model.lattice.home, range(model.cell_sites)))
    return Standard(model, Symmetry(axes(model.dimension), same))


def barycentres(model: Hamiltonian) -> Array:
    """Return the basis, in fractions of the cell, for which the terms are least extended.

    The typed basis is kept where that would flatten the graph, or merge two of its sites.
    """
    typed = np.array(model.lattice.basis, dtype=float)
    stiffness, force = np.zeros((len(typed),) * 2), np.zeros_like(typed)
    for term in model.cell_terms:
        index = (sites := np.array(term.sites))[:, -1]
        np.add.at(stiffness, np.ix_(index, index), np.eye(len(sites)) - 1 / len(sites))
        np.add.at(force, index, -_from_centre(sites, typed))
    relaxed = typed + np.linalg.pinv(stiffness.round(12), 10.0**-DIGITS) @ force
    apart = relaxed[:, None] - relaxed
    merged = (np.abs(apart - apart.round()).max(axis=2) < 2 * SAME_PLACE).sum() > len(typed)
    return relaxed if _spans_all_axes(extents(model, relaxed)) and not merged else typed


def extents(model: Hamiltonian, basis: Array) -> Array:
    """Return the sum of d dᵀ over the distances d, in cells, of sites from their term's centre."""
    stacked = np.vstack([_from_centre(np.array(term.sites), basis) for term in model.cell_terms])
    return stacked.T @ stacked


def _from_centre(sites: Indices, basis: Array) -> Array:
    positions = sites[:, :-1] + basis[sites[:, -1]]
    return np.asarray(positions - positions.mean(axis=0))


def _spans_all_axes(reach: Array) -> bool:
    return bool(np.linalg.det(reach) > SAME_PLACE**2)


def _numberings(positions: Array) -> Iterator[tuple[list[list[float]], Symmetry]]:
    """Yield the sorted basis and the map to it, for each origin and each way to turn the axes."""
    steps = axes(positions.shape[1])
    for signs, origin in product(product((1, -1), repeat=len(steps)), positions):
        for rows in permutations(steps):
            matrix = tuple(tuple(s * x for x in row) for s, row in zip(signs, rows, strict=True))
            turned = (positions - origin) @ matrix
            cells = np.floor(turned.round(DIGITS)).astype(int)
            basis = ((turned - cells).round(DIGITS) + 0.0).tolist()
            rank = [sorted(basis).index(site) for site in basis]
            images = tuple((*cell, b) for cell, b in zip(cells.tolist(), rank, strict=True))
            yield sorted(basis), Symmetry(matrix, images)


def _inverse(forth: Symmetry) -> Symmetry:
    """A matrix that only permutes the axes and changes their signs is undone by its transpose."""
    turn = Symmetry(tuple(zip(*forth.matrix, strict=True)), ())
    images: dict[int, Site] = {
        new: (*turn.turn(tuple(-x for x in cell)), old)
        for old, (*cell, new) in enumerate(forth.basis)
    }
    return turn._replace(basis=tuple(images[new] for new in sorted(images)))
