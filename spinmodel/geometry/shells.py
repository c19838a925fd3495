"""Sorts a lattice's bonds into shells of equal length, allowing for rounded coordinates."""

from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spinmodel.errors import InputError
from spinmodel.geometry.digits import Rounding, explained_gap
from spinmodel.geometry.lattice import Bond, Lattice
from spinmodel.thresholds import CLEAR_GAP, CROWDING, FLOAT_NOISE, SAME_PLACE


@lru_cache(maxsize=64)
def nearest_shells(lattice: Lattice, count: int) -> tuple[tuple[Bond, ...], ...]:
    """Return the bonds of one cell in each of the nearest `count` shells, each bond once.

    The drawn edges come first, if there are any. The other bonds follow by distance. Raise
    `InputError` if the coordinates have too few digits to tell whether two distances are the same.
    """
    drawn = (lattice.edges,) if lattice.edges and count else ()
    return drawn + _by_distance(lattice, count - len(drawn)) if count > len(drawn) else drawn


def _by_distance(lattice: Lattice, count: int) -> tuple[tuple[Bond, ...], ...]:
    radius, edges = lattice.site_spacing, set(lattice.edges)
    while True:
        radius *= 1.5
        bonds = [bond for bond in lattice.bonds_within(radius) if bond not in edges]
        shells = [bonds[:1]]
        for near, far in pairwise(bonds):
            if _same_length(lattice, near, far):
                shells[-1].append(far)
            elif len(shells) == count:
                return tuple(tuple(sorted(shell)) for shell in shells)
            else:
                shells.append([far])


def _same_length(lattice: Lattice, near: Bond, far: Bond) -> bool:
    short, long = lattice.length(near), lattice.length(far)
    if long - short <= FLOAT_NOISE * long:
        return True
    if not lattice.digits:
        return False
    slopes = _slopes(lattice, far) - _slopes(lattice, near)
    judge = _equal_without_digits if lattice.digits == "unrecorded" else _equal_by_digits
    if (equal := judge(lattice, short, long, slopes)) is None:
        raise InputError(
            f"the shells are ambiguous: the distances {short:.6g} and {long:.6g} may differ only "
            "by rounding; give the lattice more digits (from Python, trailing zeros count only in "
            'text, as in "2.600") or exact fractions such as "1/3", or write the bonds out as terms'
        )
    return equal


def _equal_by_digits(
    lattice: Lattice, short: float, long: float, slopes: NDArray[np.float64]
) -> bool | None:
    """None if the digits cannot tell."""
    rounding = _rounding(lattice.digits, lattice.dimension)
    coordinates = np.array(lattice.coordinates, dtype=float)
    explained, possible = (
        explained_gap(slopes, coordinates, units, lattice.dimension) for units in rounding
    )
    gap = long - short + FLOAT_NOISE * long  # so that 3.00 and 3.01 are never one number
    if gap < explained:
        return True if explained < lattice.site_spacing**2 / (CROWDING * long) else None
    lost_zeros = gap < possible and rounding.shown[: lattice.dimension**2].any()
    return None if lost_zeros or gap < min(CLEAR_GAP * possible, SAME_PLACE * long) else False


def _equal_without_digits(
    lattice: Lattice, short: float, long: float, slopes: NDArray[np.float64]
) -> bool | None:
    """The first release's rule, which goes by the values. Its stored results rest on it."""

    def doubt(coordinate: Fraction) -> float:
        places = next((n for n in range(3, 16) if 10**n % coordinate.denominator == 0), None)
        return 0.0 if coordinate.denominator <= 100 or places is None else 0.75 * 10.0**-places

    explained = float(np.abs(slopes) @ [doubt(x) for x in lattice.coordinates]) + 1e-9 * long
    endless = explained > long / 3  # every bond would join the first shell
    if endless or explained < long - short < 3 * explained:
        return None
    return long - short <= explained


_rounding = lru_cache(maxsize=64)(Rounding.of)


def _slopes(lattice: Lattice, bond: Bond) -> NDArray[np.float64]:
    """The derivatives of a bond's length by each coordinate of the vectors and the basis."""
    start, end = lattice.positions(bond)
    direction = (end - start) / np.linalg.norm(end - start)
    by_vectors = np.outer((end - start) @ np.linalg.inv(lattice.cell), direction)
    by_basis = np.zeros((len(lattice.basis), lattice.dimension))
    by_basis[bond[0][-1]] -= lattice.cell @ direction
    by_basis[bond[1][-1]] += lattice.cell @ direction
    return np.concatenate([by_vectors, by_basis]).ravel()
