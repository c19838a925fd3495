"""The `moments` of a solid as they are typed: the vector that s multiplies on each basis site."""

import math
from fractions import Fraction
from itertools import combinations
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from spinmodel.geometry.lattice import Lattice, Rows
from spinmodel.input.parameters import parse_nested, written
from spinmodel.record import plain_name
from spinmodel.thresholds import SAME_PLACE

ROOT_THIRD = Fraction(math.sqrt(1 / 3)).limit_denominator(10**6)
"""It is 1/√3 within 1e-12. As every component has this size, fields keep their exact ratios."""


def _parse(value: Any) -> Literal["local"] | Rows:
    if isinstance(value, str) and plain_name(value) == "local":
        return "local"
    rows = () if isinstance(value, str) else parse_nested(value, 2)
    if not (rows and isinstance(rows, tuple) and all(map(_is_vector, rows))):
        raise ValueError('must be "local", or a list with three numbers for each basis site')
    return rows


def _is_vector(row: Any) -> bool:
    return isinstance(row, tuple) and [type(x) for x in row] == [Fraction] * 3


TypedMoments = Annotated[
    Literal["local"] | Rows, PlainValidator(_parse), PlainSerializer(written, when_used="json")
]


def moment_vectors(typed: Literal["local"] | Rows, lattice: Lattice) -> Rows:
    """Return one Cartesian vector for each basis site, or raise `ValueError`."""
    if lattice.dimension != 3:
        raise ValueError("moments: they need a lattice of three dimensions; remove them")
    if typed == "local":
        return _out_of_tetrahedron(lattice)
    if len(typed) != len(lattice.basis):
        raise ValueError(
            f"moments: give one vector for each of the {len(lattice.basis)} basis sites"
        )
    if not any(map(any, typed)):
        raise ValueError("moments: all are zero; give one a length, or remove them")
    return typed


def _out_of_tetrahedron(lattice: Lattice) -> Rows:
    """Point unit vectors away from the centre of a basis that is four corners of a cube."""
    corners = lattice.positions([lattice.home(b) for b in range(len(lattice.basis))])
    outwards = corners - corners.mean(axis=0)
    signs, sizes = np.sign(outwards).astype(int), np.abs(outwards)
    overlaps = [one @ other for one, other in combinations(signs, 2)]
    if overlaps != [-1] * 6 or np.ptp(sizes) > SAME_PLACE * sizes.max():
        raise ValueError(
            'moments: "local" needs a basis like that of "pyrochlore", a tetrahedron with its '
            "corners along ⟨111⟩; give one vector for each basis site"
        )
    return tuple(tuple(sign * ROOT_THIRD for sign in row) for row in signs.tolist())
