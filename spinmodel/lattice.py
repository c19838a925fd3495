"""Two-dimensional lattices with a basis, and their bonds by distance shell."""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from spinmodel.errors import InputError, suggestion
from spinmodel.record import Exact, Record, plain_name

Site = tuple[int, int, int]
"""(x, y, basis index), with x and y counted in unit cells."""
Bond = tuple[Site, Site]

MAX_BASIS = 64
MAX_OFFSET = 16
"""How many cells a basis site, or a site of a term, may lie from the origin."""
MAX_ASPECT = 100
"""Of the longer vector to the cell's height over it; flatter cells make the bond search slow."""
ROUNDING = 0.75
"""How far a typed decimal may be off, in its last place: rounded, or ⅔ cut short."""
CLEAR_GAP = 3
"""Distances are distinct once they differ by this many times what rounding could explain."""

_HEXAGONAL = ((1, 0), (0.5, math.sqrt(3) / 2))
NAMED: dict[str, dict[str, Any]] = {
    "square": {"vectors": ((1, 0), (0, 1)), "basis": ((0, 0),)},
    "triangular": {"vectors": _HEXAGONAL, "basis": ((0, 0),)},
    "honeycomb": {"vectors": _HEXAGONAL, "basis": ((0, 0), ("1/3", "1/3"))},
    "kagome": {"vectors": _HEXAGONAL, "basis": ((0, 0), (0.5, 0), (0, 0.5))},
}


class Lattice(Record):
    """Validated from a name in `NAMED`, or from vectors and a basis in fractions of them."""

    vectors: tuple[tuple[Exact, Exact], tuple[Exact, Exact]]
    basis: tuple[tuple[Exact, Exact], ...] = Field(
        default=((Fraction(0), Fraction(0)),), min_length=1, max_length=MAX_BASIS
    )

    @model_validator(mode="before")
    @classmethod
    def _look_up(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if plain_name(value) not in NAMED:
            raise ValueError(f"no lattice is called {value[:40]!r}; {suggestion(value, NAMED)}")
        return NAMED[plain_name(value)]

    @model_validator(mode="after")
    def _is_two_dimensional(self) -> Self:
        longest = np.linalg.norm(self.cell, axis=1).max()
        if abs(np.linalg.det(self.cell)) * MAX_ASPECT <= longest**2:
            raise ValueError("the vectors are (nearly) parallel; give two that span the plane")
        if any(abs(x) > MAX_OFFSET for site in self.basis for x in site):
            raise ValueError("the basis is in fractions of the vectors; keep it within the cell")
        for (i, a), (j, b) in combinations(enumerate(self.basis), 2):
            if all(abs(x - y - round(x - y)) < 1e-3 for x, y in zip(a, b, strict=True)):
                raise ValueError(f"basis sites {i} and {j} are the same point; remove one")
        return self

    @model_serializer(mode="wrap")
    def _by_name(self, as_table: SerializerFunctionWrapHandler) -> Any:
        return self.name or as_table(self)

    @property
    def name(self) -> str | None:
        """For display only."""
        return next((name for name in NAMED if _named(name) == self), None)

    @property
    def cell(self) -> NDArray[np.float64]:
        """The two vectors, as rows."""
        return np.array(self.vectors, dtype=float)

    def positions(self, sites: Any) -> NDArray[np.float64]:
        """Cartesian coordinates (..., 2) of a site or an array (..., 3) of sites."""
        sites = np.asarray(sites, dtype=np.int64)
        return (sites[..., :2] + np.array(self.basis, dtype=float)[sites[..., 2]]) @ self.cell

    def shells(self, count: int) -> tuple[tuple[Bond, ...], ...]:
        """The bonds of one cell in each of the nearest `count` shells, each bond once.

        A bond starts in cell (0, 0). Raises `InputError` if the coordinates have too few
        decimals to tell whether two distances are the same.
        """
        return _shells(self, count) if count else ()


@lru_cache
def _named(name: str) -> Lattice:
    return Lattice.model_validate(name)


@lru_cache(maxsize=64)
def _shells(lattice: Lattice, count: int) -> tuple[tuple[Bond, ...], ...]:
    radius = math.sqrt(abs(np.linalg.det(lattice.cell)) / len(lattice.basis))
    while True:
        radius *= 1.5
        bonds = _bonds_within(lattice, radius)
        shells = [bonds[:1]]
        for near, far in pairwise(bonds):
            if _same_length(lattice, near, far):
                shells[-1].append(far)
            elif len(shells) == count:
                return tuple(tuple(sorted(shell)) for shell in shells)
            else:
                shells.append([far])


def _bonds_within(lattice: Lattice, radius: float) -> list[Bond]:
    """Shortest first."""
    basis = np.array(lattice.basis, dtype=float)
    reach = radius * np.linalg.norm(np.linalg.inv(lattice.cell), axis=0) + np.ptp(basis, axis=0)
    nx, ny = np.ceil(reach).astype(int)
    ends = np.mgrid[-nx : nx + 1, 0 : ny + 1, 0 : len(basis)].reshape(3, -1).T
    found = []
    for a in range(len(basis)):
        lengths = np.linalg.norm(lattice.positions(ends) - lattice.positions((0, 0, a)), axis=1)
        near = lengths <= radius
        for length, (x, y, b) in zip(lengths[near], ends[near].tolist(), strict=True):
            if (y, x, b) > (0, 0, a):
                found.append((length, ((0, 0, a), (x, y, b))))
    return [bond for _, bond in sorted(found)]


def _same_length(lattice: Lattice, near: Bond, far: Bond) -> bool:
    (short, slope_near), (long, slope_far) = (_length(lattice, bond) for bond in (near, far))
    doubt = [_rounding(x) for row in (*lattice.vectors, *lattice.basis) for x in row]
    explained = float(np.abs(slope_far - slope_near) @ doubt) + 1e-9 * long
    if explained < long - short < CLEAR_GAP * explained:
        raise InputError(
            f"the shells are ambiguous: the distances {short:.6g} and {long:.6g} may differ only "
            'by rounding; give the lattice more decimals or fractions such as "1/3", '
            "or write the bonds out as terms"
        )
    return long - short <= explained


def _length(lattice: Lattice, bond: Bond) -> tuple[float, NDArray[np.float64]]:
    """A bond's length, and its derivatives by each coordinate of the vectors and the basis."""
    start, end = lattice.positions(bond)
    length = float(np.linalg.norm(end - start))
    direction = (end - start) / length
    by_vectors = np.outer((end - start) @ np.linalg.inv(lattice.cell), direction)
    by_basis = np.zeros((len(lattice.basis), 2))
    by_basis[bond[0][2]] -= lattice.cell @ direction
    by_basis[bond[1][2]] += lattice.cell @ direction
    return length, np.concatenate([by_vectors, by_basis]).ravel()


def _rounding(coordinate: Fraction) -> float:
    """How far a coordinate may be from the one meant. 0.35, 0.125 and "1/3" are exact."""
    if coordinate.denominator <= 100:
        return 0.0
    places = next((n for n in range(3, 16) if 10**n % coordinate.denominator == 0), None)
    return 0.0 if places is None else ROUNDING * 10.0**-places
