"""The space group of a lattice, and the classes into which it sorts the bonds of a shell."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product
from operator import add, mul
from typing import NamedTuple

import numpy as np

from spinmodel.geometry.lattice import Bond, Lattice, Site, anchored
from spinmodel.geometry.shells import nearest_shells
from spinmodel.thresholds import SAME_PLACE


class Symmetry(NamedTuple):
    """A rotation, reflection or glide of the lattice, up to translations by whole cells."""

    matrix: tuple[tuple[int, ...], ...]
    """Its rows are the images of the steps along each lattice vector."""
    basis: tuple[Site, ...]
    """The image of each site of the first cell."""

    def turn(self, shift: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sum(map(mul, shift, column)) for column in zip(*self.matrix, strict=True))

    @lru_cache(maxsize=2**14)  # noqa: B019 (the search for clusters maps the same few sites often)
    def __call__(self, site: Site) -> Site:
        return tuple(map(add, (*self.turn(site[:-1]), 0), self.basis[site[-1]]))

    def image(self, sites: Iterable[Site]) -> tuple[Site, ...]:
        """Up to translation."""
        return anchored(self(site) for site in sites)

    def keeps(self, bonds: tuple[Bond, ...]) -> bool:
        return set(map(self.image, bonds)) == set(map(anchored, bonds))


@lru_cache(maxsize=32)
def geometric_symmetries(lattice: Lattice) -> tuple[Symmetry, ...]:
    """Find the symmetries of the sites that also keep the drawn edges of a named lattice."""
    return tuple(s for s in _symmetries_of_sites(lattice) if s.keeps(lattice.edges))


@lru_cache(maxsize=64)
def bond_classes(lattice: Lattice, shell: int) -> tuple[tuple[Bond, ...], ...]:
    """Split a shell, counted from 1, into the sets of bonds that symmetries relate.

    The class with the most bonds comes first. Of two equal ones, that comes first which holds the
    earlier bond in the order of `nearest_shells`.
    """
    bonds = nearest_shells(lattice, shell)[-1]
    group = [symmetry for symmetry in geometric_symmetries(lattice) if symmetry.keeps(bonds)]
    left, classes = list(bonds), []
    while left:
        orbit = {symmetry.image(left[0]) for symmetry in group}
        classes.append(tuple(bond for bond in left if anchored(bond) in orbit))
        left = [bond for bond in left if anchored(bond) not in orbit]
    return tuple(sorted(classes, key=len, reverse=True))


def _symmetries_of_sites(lattice: Lattice) -> Iterator[Symmetry]:
    cell, basis = lattice.cell, np.array(lattice.basis, dtype=float)
    metric = cell @ cell.T
    lengths = np.sqrt(np.diag(metric))
    spans = np.ceil(lengths.max() * np.linalg.norm(np.linalg.inv(cell), axis=0)).astype(int)
    steps = np.array(list(product(*(range(-n, n + 1) for n in spans))))
    reach = np.linalg.norm(steps @ cell, axis=1)
    for rows in product(*(steps[np.abs(reach / length - 1) < SAME_PLACE] for length in lengths)):
        matrix = np.array(rows)
        bent = np.abs(matrix @ metric @ matrix.T - metric) / np.outer(lengths, lengths)
        if abs(round(np.linalg.det(matrix))) != 1 or bent.max() > 2 * SAME_PLACE:
            continue
        turned = basis @ matrix
        for target in basis:
            apart = (turned - turned[0] + target)[:, None] - basis
            lands = np.abs(apart - apart.round()).max(axis=2) < SAME_PLACE
            if (lands.sum(axis=0) == 1).all() and (lands.sum(axis=1) == 1).all():
                cells = apart[lands].round().astype(int).tolist()
                onto = lands.argmax(axis=1).tolist()
                images = tuple((*cell, k) for cell, k in zip(cells, onto, strict=True))
                yield Symmetry(tuple(map(tuple, matrix.tolist())), images)
