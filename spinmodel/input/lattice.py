"""A lattice of two or three dimensions as it is typed: by name, or by its vectors and basis."""

from collections.abc import Iterator, Mapping, Sized
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from spinmodel.geometry.lattice import DIMENSIONS, Bond, Lattice
from spinmodel.geometry.shells import nearest_shells
from spinmodel.input.named_lattices import LATTICES, usual_name
from spinmodel.record import PLAIN_MINUS, Source, parse_digits, write_exact
from spinmodel.thresholds import FLOAT_NOISE

Coordinate = Annotated[
    Fraction, PlainValidator(parse_digits), PlainSerializer(write_exact, when_used="json")
]
"""It keeps all its digits, since the shells allow for their rounding."""

MAX_BASIS = 64
MAX_OFFSET = 16
"""How many cells a basis site, or a site of a term, may lie from the origin."""

NAMED: dict[str, dict[str, Any]] = {
    name: {"vectors": entry.vectors, "basis": entry.basis}
    for name, entry in LATTICES.items()
    if entry.longest_edge is None
}
"""These named lattices have all their shells by distance, so their coordinates identify them."""


class TypedLattice(Source):
    """Validated from a name in `LATTICES`, or from vectors and a basis in fractions of them."""

    vectors: tuple[tuple[Coordinate, ...], ...]
    basis: tuple[tuple[Coordinate, ...], ...] = Field(
        default=(), min_length=1, max_length=MAX_BASIS
    )
    """By default it is one site, at the origin."""
    typed: tuple[str, ...] | Literal["unrecorded"] = ()
    """The coordinates as they were typed, since the shells depend on their digits. It is filled
    in on validation, and is "unrecorded" in results that were stored without it."""

    _drawn_as: str | None = PrivateAttr(default=None)
    """This names the lattice whose edges are the first shell. The sites alone do not tell the dice
    from the triangular lattice."""

    @model_validator(mode="before")
    @classmethod
    def _keep_digits(cls, value: Any) -> Any:
        if not isinstance(value, Mapping) or value.get("typed") == "unrecorded":
            return value
        table = {key: _unrolled(entry) for key, entry in value.items()}
        with suppress(KeyError, TypeError, ValueError):  # the fields report these, with their key
            table.setdefault("basis", [[0] * len(table["vectors"])])
            table["typed"] = _spellings(table)
        return table

    @model_validator(mode="after")
    def _is_a_lattice(self) -> Self:
        lattice = Lattice(self.vectors, self.basis)
        if lattice.dimension not in DIMENSIONS:
            raise ValueError("vectors: give two for a plane, or three for a solid")
        for key, rows in (("vectors", self.vectors), ("basis", self.basis)):
            for number, row in enumerate(rows):
                require_components(f"{key}[{number}]", row, lattice.dimension)
        if self.typed != "unrecorded" and len(self.typed) != len(lattice.coordinates):
            raise ValueError("typed must list the coordinates as text; leave it out")
        if lattice.is_flat:
            raise ValueError(
                "the vectors are (nearly) parallel; give two that span the plane"
                if lattice.dimension == 2
                else "the vectors lie (nearly) in one plane; give three that span space"
            )
        if any(abs(x) > MAX_OFFSET for site in self.basis for x in site):
            raise ValueError(f"a basis site lies far outside the cell. {self._in_fractions()}")
        for (i, a), (j, b) in combinations(enumerate(self.basis), 2):
            if all(abs(x - y - round(x - y)) < 1e-3 for x, y in zip(a, b, strict=True)):
                fault = f"basis sites {i} and {j} are the same point"
                if a == b:
                    raise ValueError(f"{fault}; remove one")
                raise ValueError(f"{fault} of the cell. {self._in_fractions()}")
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _look_up(cls, value: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(value, str):
            return validate(value)
        name = usual_name(value)
        lattice = validate(NAMED.get(name) or _in_exact_fractions(name))
        lattice._drawn_as = None if name in NAMED else name
        return lattice

    def _in_fractions(self) -> str:
        return (
            "The basis is in fractions of the vectors; if yours is Cartesian, write "
            f"basis = {self.basis_if_cartesian}"
        )

    @model_serializer(mode="wrap")
    def _by_name(self, as_table: SerializerFunctionWrapHandler) -> Any:
        return self.name or as_table(self)

    @property
    def name(self) -> str | None:
        """For display only."""
        return self._drawn_as or next((name for name in NAMED if _named(name) == self), None)

    @property
    def basis_if_cartesian(self) -> list[list[float]]:
        """This is the basis in fractions of the vectors, had it been typed as Cartesian."""
        basis = np.array(self.basis, dtype=float) @ np.linalg.inv(np.array(self.vectors, float))
        return list((basis.round(6) + 0.0).tolist())

    @cached_property
    def compiled(self) -> Lattice:
        edges = _edges(self._drawn_as) if self._drawn_as else ()
        return Lattice(self.vectors, self.basis, edges, self.typed)

    def shells(self, count: int) -> tuple[tuple[Bond, ...], ...]:
        """Return the bonds of one cell in each of the nearest `count` shells."""
        return nearest_shells(self.compiled, count)


def require_components(key: str, vector: Sized, dimension: int) -> None:
    """Raise `ValueError` unless the vector has a number for each dimension of the lattice."""
    if len(vector) != dimension:
        word = DIMENSIONS[dimension]
        raise ValueError(f"{key}: the lattice has {word} dimensions, so give {word} numbers")


@lru_cache
def _named(name: str) -> TypedLattice:
    return TypedLattice.model_validate(name)


@lru_cache
def _edges(name: str) -> tuple[Bond, ...]:
    entry, sites = LATTICES[name], Lattice(_named(name).vectors, _named(name).basis)
    short = sites.bonds_within((entry.longest_edge or 0) * (1 + FLOAT_NOISE))
    return tuple(sorted(bond for bond in short if (bond[0][-1], *bond[1]) not in entry.not_edges))


def _in_exact_fractions(name: str) -> dict[str, Any]:
    """No coordinate of a named lattice is to be taken as rounded."""
    vectors, basis, *_ = LATTICES[name]
    return {
        key: [[parse_digits(x) for x in row] for row in rows]
        for key, rows in (("vectors", vectors), ("basis", basis))
    }


def _coordinates(table: dict[str, Any]) -> list[Any]:
    return [x for row in (*table["vectors"], *table["basis"]) for x in row]


def _unrolled(value: Any) -> Any:
    """Iterators as tuples, which can be read twice."""
    return tuple(map(_unrolled, value)) if isinstance(value, Iterator | list | tuple) else value


def spelling(value: Any) -> str:
    """A coordinate as text: a decimal with the digits that it was given, or an exact "p/q"."""
    number, text = parse_digits(value), str(value).strip().translate(PLAIN_MINUS)
    if isinstance(value, Fraction) or "/" in text or Fraction(text) != number:
        return f"{number.numerator}/{number.denominator}"
    return str(Decimal(text.removesuffix(".0") if isinstance(value, float) else text))


def _spellings(table: dict[str, Any]) -> tuple[str, ...]:
    """The digits of each coordinate. Those recorded in `typed` hold while the value is the same."""
    given = _coordinates(table)
    numbers = [parse_digits(x) for x in given]
    if any(numbers == list(map(parse_digits, _coordinates(named))) for named in NAMED.values()):
        return tuple(map(spelling, numbers))
    recorded = dict(enumerate(table.get("typed", ())))
    return tuple(
        spelling(recorded[n] if n in recorded and parse_digits(recorded[n]) == numbers[n] else x)
        for n, x in enumerate(given)
    )
