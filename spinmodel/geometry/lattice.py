"""A lattice with a basis, and its pairs of sites by distance."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from operator import sub
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.record import parse_digits

Site = tuple[int, ...]
"""A site is its cell, counted along each lattice vector, and then its basis index: (x, y, b)."""
Bond = tuple[Site, Site]
Rows = tuple[tuple[Fraction, ...], ...]

DIMENSIONS = {2: "two", 3: "three"}
"""A job may have these, although the geometry holds in any."""
MAX_ASPECT = 100
"""Of the longest vector to the cell's height over it; flatter cells make the bond search slow."""


@dataclass(frozen=True)
class Lattice:
    """The basis is in fractions of the vectors."""

    vectors: Rows
    basis: Rows
    edges: tuple[Bond, ...] = ()
    """These drawn edges are the first shell. There are none if that goes by distance."""
    digits: tuple[str, ...] | Literal["unrecorded"] = ()
    """These are the `coordinates` as they were typed, since the shells allow for their rounding.
    There are none if the coordinates are exact."""

    @classmethod
    def of(cls, vectors: Any, basis: Any) -> Self:
        """Make a lattice from arrays of exact coordinates. Raise `InputError` if it is too flat."""
        lattice = cls(_exact(vectors), _exact(basis))
        if lattice.is_flat:
            raise InputError("the lattice vectors are nearly parallel")
        return lattice

    @property
    def dimension(self) -> int:
        return len(self.vectors)

    @property
    def coordinates(self) -> tuple[Fraction, ...]:
        """These are those of the vectors, and then those of the basis."""
        return tuple(x for row in (*self.vectors, *self.basis) for x in row)

    @property
    def cell(self) -> NDArray[np.float64]:
        """The vectors are its rows."""
        return np.array(self.vectors, dtype=float)

    @property
    def site_area(self) -> float:
        """Each site has so much room: a length in one dimension, and a volume in three."""
        return abs(float(np.linalg.det(self.cell))) / len(self.basis)

    @property
    def site_spacing(self) -> float:
        """The sites would lie so far apart if they formed a simple cubic lattice."""
        return math.pow(self.site_area, 1 / self.dimension)

    @property
    def is_flat(self) -> bool:
        longest = np.linalg.norm(self.cell, axis=1).max()
        faces = (np.delete(self.cell, axis, axis=0) for axis in range(self.dimension))
        widest = max(math.sqrt(abs(np.linalg.det(face @ face.T))) for face in faces)
        return bool(abs(np.linalg.det(self.cell)) * MAX_ASPECT <= longest * widest)

    def positions(self, sites: Any) -> NDArray[np.float64]:
        """Return the Cartesian coordinates (..., d) of a site or an array (..., d + 1) of sites."""
        sites = np.asarray(sites, dtype=np.int64)
        return (sites[..., :-1] + np.array(self.basis, dtype=float)[sites[..., -1]]) @ self.cell

    def length(self, bond: Bond) -> float:
        return math.dist(*self.positions(bond))

    def home(self, b: int) -> Site:
        """Return basis site `b` of the first cell."""
        return (*[0] * self.dimension, b)

    @property
    def shortest_distance(self) -> float:
        # No sites keep further apart than when closely packed, at up to 1.13 `site_spacing`s.
        return float(self.pairs_within(1.2 * self.site_spacing)[1][0])

    def pairs_within(self, radius: float) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Pair each site of the first cell with every other within `radius`, nearest first.

        Return the pairs as an array (pair, 2, d + 1) of sites, and their lengths.
        """
        basis = np.array(self.basis, dtype=float)
        reach = radius * np.linalg.norm(np.linalg.inv(self.cell), axis=0) + np.ptp(basis, axis=0)
        spans = [slice(-n, n + 1) for n in np.ceil(reach).astype(int)]
        ends = np.mgrid[(*spans, slice(len(basis)))].reshape(self.dimension + 1, -1).T
        positions, pairs, lengths = self.positions(ends), [], []
        for start in map(self.home, range(len(basis))):
            apart = np.linalg.norm(positions - self.positions(start), axis=1)
            near = (apart <= radius) & (ends != start).any(axis=1)
            pairs.append(np.stack(np.broadcast_arrays(np.array(start), ends[near]), axis=1))
            lengths.append(apart[near])
        order = np.argsort(np.concatenate(lengths), kind="stable")
        return np.concatenate(pairs)[order], np.concatenate(lengths)[order]

    def bonds_within(self, radius: float) -> list[Bond]:
        """List the `pairs_within` a radius in one direction only, so that each bond stands once."""
        pairs = self.pairs_within(radius)[0].tolist()
        return [(tuple(a), (*cell, b)) for a, (*cell, b) in pairs if [*reversed(cell), b] > a]


def anchored(sites: Iterable[Site]) -> tuple[Site, ...]:
    """Sort the sites, and move them together so that the first is in the first cell."""
    ordered = sorted(sites)
    shift = (*ordered[0][:-1], 0)
    return tuple(tuple(map(sub, site, shift)) for site in ordered)


def _exact(rows: Any) -> Rows:
    return tuple(
        tuple(x if isinstance(x, Fraction) else parse_digits(x) for x in row)
        for row in np.asarray(rows, dtype=object).tolist()
    )
