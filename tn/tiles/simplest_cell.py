"""The same model in the unit cell that suits a square network best: primitive, and not sheared.

A doubled cell doubles the cluster, and a sheared one stretches it, so that a contraction sees
wider bonds and longer periods than the Hamiltonian has.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.geometry.lattice import Lattice, Site, anchored
from spinmodel.geometry.periods import shortest_basis
from spinmodel.hamiltonian import Hamiltonian
from tn.tiles.cluster import moved
from tn.tiles.graph import barycentres, extents
from tn.tiles.symmetry import SAME_PLACE, lattice_symmetries

IDENTITY = ((1, 0), (0, 1))


@dataclass(frozen=True, kw_only=True)
class Rewritten(Hamiltonian):
    """A model in another unit cell, with the shells and bond classes of the one that was typed.

    It has no classes if the typed cell is larger, since those are then not the lattice's.
    """

    steps: tuple[tuple[str, str], tuple[str, str]]
    """These are its lattice vectors, in fractions of those that were typed."""

    @property
    def float_steps(self) -> NDArray[np.float64]:
        return np.array([[float(Fraction(x)) for x in step] for step in self.steps])


def in_simplest_cell(model: Hamiltonian) -> Rewritten | None:
    """Return the model in its simplest cell, or None if it is in that already.

    Only cells of the plane are rewritten. A three-dimensional model is solved as it was typed.
    """
    if model.dimension != 2:
        return None
    steps = _primitive_steps(model)
    in_steps = np.linalg.inv(steps.astype(float))
    steps = _unshearing(in_steps.T @ extents(model, barycentres(model)) @ in_steps) @ steps
    if (steps == IDENTITY).all():
        return None
    inverse = inverse_of(steps)
    basis: list[NDArray[Any]] = []
    images = []
    for position in np.array(model.lattice.basis) @ inverse:
        apart = (position - np.reshape(basis, (-1, 2))).astype(float)
        same = np.abs(apart - apart.round()).max(axis=1) < SAME_PLACE * abs(inverse).sum()
        if not same.any():
            basis.append(position % 1)
        index = int(same.argmax()) if same.any() else len(basis) - 1
        images.append((np.rint((position - basis[index]).astype(float)), index))

    def image(sites: tuple[Site, ...]) -> tuple[Site, ...]:
        """Map the sites, in their order, and move the first to cell (0, 0)."""
        cells = [images[b][0] + np.array([x, y]) @ inverse for x, y, b in sites]
        new = [(int(x), int(y), images[s[2]][1]) for (x, y), s in zip(cells, sites, strict=True)]
        return moved(new, (-new[0][0], -new[0][1]))

    def each_once(groups: Any) -> tuple[Any, ...]:
        return tuple({anchored(image(sites)): image(sites) for sites in groups}.values())

    terms = {new.sites: new for new in (term.on(image(term.sites)) for term in model.cell_terms)}
    classes = model.correlation_classes if len(basis) == model.cell_sites else ()
    (a, b), (c, d) = steps.astype(str).tolist()
    return Rewritten(
        Lattice.of(steps @ np.array(model.lattice.vectors), basis),
        model.spins,
        tuple(sorted(terms.values())),
        tuple(map(each_once, model.correlation_shells)),
        tuple(tuple(map(each_once, shell)) for shell in classes),
        steps=((a, b), (c, d)),
    )


def inverse_of(steps: Any) -> NDArray[Any]:
    """Invert two vectors exactly."""
    (a, b), (c, d) = steps
    return np.asarray(np.array([[d, -b], [-c, a]], dtype=object) / Fraction(a * d - b * c))


def located(model: Hamiltonian, positions: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the sites (x, y, b) that are nearest to these positions, in fractions of the cell."""
    apart = positions[:, None] - np.array(model.lattice.basis, dtype=float)
    basis = np.abs(apart - apart.round()).max(axis=2).argmin(axis=1)
    return np.asarray(np.c_[apart[np.arange(len(basis)), basis].round().astype(np.int64), basis])


def _primitive_steps(model: Hamiltonian) -> NDArray[Any]:
    """Return two vectors, in fractions of the cell, that span all translations of the terms."""
    basis = np.array(model.lattice.basis, dtype=float)
    lands = [s.basis[0] for s in lattice_symmetries(model) if s.matrix == IDENTITY]
    count = len(lands)
    moves = [np.rint(count * (basis[b] - basis[0])).astype(int) % count for _, _, b in lands]
    width = min([count, *(x for x, y in moves if x and not y)])
    height, shift = min([(count, 0), *((y, x) for x, y in moves if y)])
    return np.array([[width, 0], [shift, height]]).astype(object) * Fraction(1, count)


def _unshearing(reach: NDArray[np.float64]) -> NDArray[Any]:
    """Return the change of vectors under which the terms reach least far.

    `reach` measures the reciprocal vectors, so those are reduced. Vectors that tie stay as they
    are, and all keep their order.
    """
    reciprocal = shortest_basis(IDENTITY[::-1], reach, SAME_PLACE)
    (a, b), (c, d) = reciprocal[:: round(np.linalg.det(reciprocal))].tolist()
    return np.array([[d, -c], [-b, a]], dtype=object)
