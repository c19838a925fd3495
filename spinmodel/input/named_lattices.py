"""The lattices that have names: the eleven Archimedean tilings, six more planes, and seven solids.

A new lattice needs only an entry in `LATTICES`. Stored results refer to it by name, so its vectors
and the order of its sites can never change afterwards.
"""

from cmath import rect
from collections.abc import Iterable
from fractions import Fraction
from math import radians, sqrt
from typing import Any, NamedTuple

from spinmodel.errors import suggestion
from spinmodel.record import plain_name

_SQUARE, _HEXAGONAL = ((1, 0), (0, 1)), ((1, 0), (0.5, sqrt(3) / 2))
_CUBIC, _FCC = ((1, 0, 0), (0, 1, 0), (0, 0, 1)), ((0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0))
_ORIGIN = (0, 0, 0)


class NamedLattice(NamedTuple):
    vectors: tuple[tuple[Any, ...], ...]
    basis: tuple[tuple[Any, ...], ...]
    """The sites are given in fractions of the vectors."""
    longest_edge: float | None = None
    """The edges are the bonds up to this length; None leaves all shells to the distances."""
    not_edges: tuple[tuple[int, int, int, int], ...] = ()
    """These bonds are that short, but not drawn. Each runs from (0, 0, a) to (x, y, b)."""
    other_names: tuple[str, ...] = ()


def _drawn(
    first: complex, second: complex, sites: Iterable[complex], longest_edge: float = 1, **rest: Any
) -> NamedLattice:
    """Make a lattice from two vectors and its sites, as points of the complex plane."""

    def cross(a: complex, b: complex) -> float:
        return (a.conjugate() * b).imag

    def tidy(*numbers: float) -> Any:
        """Simple fractions stay exact, and the last digits of a cosine, which vary, are cut."""
        pairs = ((x, Fraction(x).limit_denominator(100)) for x in numbers)
        return tuple(near if abs(x - near) < 1e-13 else round(x, 13) for x, near in pairs)

    area = cross(first, second)
    basis = tuple(tidy(cross(site, second) / area, cross(first, site) / area) for site in sites)
    vectors = tidy(first.real, first.imag), tidy(second.real, second.imag)
    return NamedLattice(vectors, basis, longest_edge, **rest)


def _at(length: float, degrees: float) -> complex:
    return rect(length, radians(degrees))


def _square(side: float) -> tuple[complex, complex]:
    return side, side * 1j


def _hexagonal(side: float) -> tuple[complex, complex]:
    return side, _at(side, 60)


def _ring(corners: int, first: complex) -> list[complex]:
    """List the corners of a regular polygon about the origin, anticlockwise."""
    return [first * _at(1, 360 * n / corners) for n in range(corners)]


_SNUB = sqrt(2 + sqrt(3))
"""This is the side of the snub square's cell."""

LATTICES = {
    "square": NamedLattice(_SQUARE, ((0, 0),)),
    "triangular": NamedLattice(_HEXAGONAL, ((0, 0),)),
    "honeycomb": NamedLattice(_HEXAGONAL, ((0, 0), ("1/3", "1/3")), other_names=("hexagonal",)),
    "kagome": NamedLattice(_HEXAGONAL, ((0, 0), (0.5, 0), (0, 0.5)), other_names=("trihexagonal",)),
    "star": _drawn(
        *_hexagonal(2 + sqrt(3)),
        [
            sign * (_at(0.5, 30) + corner)
            for sign in (1, -1)
            for corner in (0, _at(1, 0), _at(1, 60))
        ],
        other_names=("truncated-hexagonal", "3.12.12"),
    ),
    "maple-leaf": _drawn(
        *_hexagonal(sqrt(7)),
        _ring(6, (2 + _at(1, 60)) / sqrt(7)),
        other_names=("snub-hexagonal", "3.3.3.3.6"),
    ),
    "ruby": _drawn(
        *_hexagonal(1 + sqrt(3)),
        _ring(6, _at(1, 30)),
        other_names=("bounce", "rhombitrihexagonal", "3.4.6.4"),
    ),
    "shastry-sutherland": _drawn(
        *_square(_SNUB), _ring(4, _at(sqrt(0.5), 60)), other_names=("snub-square", "3.3.4.3.4")
    ),
    "trellis": _drawn(
        1, 1j + _at(1, 60), [0, 1j], other_names=("elongated-triangular", "3.3.3.4.4")
    ),
    "square-octagon": _drawn(
        *_square(1 + sqrt(2)),
        _ring(4, sqrt(0.5)),
        other_names=("truncated-square", "bathroom-tile", "cavo", "4.8.8"),
    ),
    "cross": _drawn(
        *_hexagonal(3 + sqrt(3)),
        _ring(12, _at(_SNUB, 15)),
        other_names=("truncated-trihexagonal", "shd", "4.6.12"),
    ),
    "checkerboard": _drawn(
        *_square(sqrt(2)),
        [0, _at(1, 45)],
        longest_edge=sqrt(2),
        not_edges=((0, 0, 1, 0), (1, 1, 0, 1)),
        other_names=("planar-pyrochlore",),
    ),
    "dice": _drawn(
        *_hexagonal(sqrt(3)),
        [0, _at(1, 30), _at(2, 30)],
        not_edges=((1, 0, 0, 2), (2, 1, 0, 1), (2, 0, 1, 1)),
        other_names=("diced", "rhombille"),
    ),
    "cairo": _drawn(
        *_square(_SNUB),
        [0, _SNUB * (0.5 + 0.5j), *_ring(4, _SNUB / 2 + _at(sqrt(1 / 12), 135))],
        longest_edge=0.5 + sqrt(1 / 12),
        other_names=("cairo-pentagonal",),
    ),
    "union-jack": _drawn(
        *_square(1),
        [0, 0.5 + 0.5j],
        not_edges=((1, 1, 0, 1), (1, 0, 1, 1)),
        other_names=("centred-square", "centered-square", "tetrakis-square"),
    ),
    "lieb": _drawn(*_square(2), [0, 1, 1j], other_names=("decorated-square",)),
    "square-kagome": _drawn(
        *_square(1 + sqrt(3)),
        [*_ring(4, 0.5 + 0.5j), (1 + sqrt(3)) / 2, (1 + sqrt(3)) / 2 * 1j],
        other_names=("shuriken", "squagome"),
    ),
    "cubic": NamedLattice(_CUBIC, (_ORIGIN,), other_names=("simple-cubic", "sc")),
    "bcc": NamedLattice(((-0.5, 0.5, 0.5), (0.5, -0.5, 0.5), (0.5, 0.5, -0.5)), (_ORIGIN,)),
    "fcc": NamedLattice(_FCC, (_ORIGIN,)),
    "diamond": NamedLattice(_FCC, (_ORIGIN, (0.25, 0.25, 0.25))),
    "pyrochlore": NamedLattice(_FCC, (_ORIGIN, (0.5, 0, 0), (0, 0.5, 0), (0, 0, 0.5))),
    "hyperkagome": NamedLattice(
        _CUBIC,
        tuple(
            tuple(Fraction(eighths[(axis + turn) % 3], 8) for axis in range(3))
            for eighths in ((1, 1, 3), (3, 7, 7), (7, 5, 1), (5, 3, 5))
            for turn in range(3)
        ),
    ),
    "stacked-triangular": NamedLattice(((1, 0, 0), (0.5, sqrt(3) / 2, 0), (0, 0, 1)), (_ORIGIN,)),
}


def usual_name(typed: str) -> str:
    """Return the key in `LATTICES` for any of a lattice's names, however its words are joined."""

    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, plain_name(name)))

    usual = {other: name for name, entry in LATTICES.items() for other in entry.other_names}
    usual = {name: name for name in LATTICES} | usual
    for known, name in usual.items():
        if letters(known) == letters(typed):
            return name
    hint = suggestion(typed, usual)
    hint = suggestion(typed, LATTICES) if hint.startswith("choose") else hint
    raise ValueError(f"no lattice is called {typed[:40]!r}; {hint}")
