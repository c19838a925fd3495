"""Finite periodic lattices, and the one numbering of their sites."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, PlainSerializer, PlainValidator, TypeAdapter, ValidationError

from spinmodel.geometry.lattice import Site
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.record import Whole

MAX_CELLS = 2**20

Size = int | tuple[int, int] | tuple[tuple[int, int], tuple[int, int]]
"""In unit cells: L, (Lx, Ly), or the two lattice vectors by which the torus repeats."""

Coordinate = TypeVar("Coordinate", int, NDArray[np.int64])

_AS_TYPED: TypeAdapter[Size] = TypeAdapter(
    Whole | tuple[Whole, Whole] | tuple[tuple[Whole, Whole], tuple[Whole, Whole]]
)


def periods(size: Size) -> tuple[tuple[int, int], tuple[int, int]]:
    """The two lattice vectors by which a torus repeats."""
    if isinstance(size, int):
        return (size, 0), (0, size)
    first, second = size
    if isinstance(first, int) and isinstance(second, int):
        return (first, 0), (0, second)
    return first, second  # type: ignore[return-value]


def normal_form(size: Size) -> tuple[int, int, int]:
    """(width, height, shift) of the same torus, repeating by (width, 0) and (shift, height)."""
    (ax, ay), (bx, by) = periods(size)
    while ay:
        steps = by // ay
        (ax, ay), (bx, by) = (bx - steps * ax, by - steps * ay), (ax, ay)
    return abs(ax), abs(by), (bx if by > 0 else -bx) % abs(ax)


def cell_number(period: tuple[int, int, int], x: Coordinate, y: Coordinate) -> Coordinate:
    """Number any cell of the plane, row by row, on a torus of this (width, height, shift)."""
    width, height, shift = period
    return y % height * width + (x - y // height * shift) % width


def size_label(size: Size) -> str:
    (ax, ay), (bx, by) = periods(size)
    return f"{ax}×{by}" if ay == bx == 0 and min(ax, by) > 0 else f"({ax},{ay})×({bx},{by})"


def parse_size(value: Any) -> Size:
    try:
        size = _AS_TYPED.validate_python(value)
    except ValidationError:
        raise ValueError(
            "a size is L, [Lx, Ly] or two vectors such as [[3, 3], [-3, 6]], in whole cells"
        ) from None
    (ax, ay), (bx, by) = periods(size)
    if np.ndim(size) < 2 and min(ax, by) < 1:
        raise ValueError("a torus is at least one cell long each way")
    if ax * by == ay * bx:
        raise ValueError("the torus is singular; give two vectors that are not parallel")
    if max(abs(ax * by - ay * bx), *map(abs, (ax, ay, bx, by))) > MAX_CELLS:
        raise ValueError(f"the limit is {MAX_CELLS} cells a torus; choose a smaller one")
    return size


def _each_once(sizes: tuple[Size, ...]) -> tuple[Size, ...]:
    seen = set()
    for size in sizes:
        if normal_form(size) in seen:
            raise ValueError(f"the torus {size_label(size)} is listed twice; remove one")
        seen.add(normal_form(size))
    return sizes


TypedSize = Annotated[
    Size, PlainValidator(parse_size), PlainSerializer(lambda size: size, return_type=Any)
]
TypedSizes = Annotated[tuple[TypedSize, ...], AfterValidator(_each_once)]


@dataclass(frozen=True)
class Torus:
    """A model on a torus that repeats by (width, 0) and (shift, height).

    Site (x, y, b) with 0 ≤ x < width and 0 ≤ y < height has the number
    (y·width + x)·cell_sites + b. The torus holds every term once per cell, wrapped: on a small
    one a site may meet itself in a term, and several terms may join the same sites.
    """

    model: Hamiltonian
    width: int
    height: int
    shift: int = 0

    @classmethod
    def of(cls, model: Hamiltonian, size: Size) -> Self:
        return cls(model, *normal_form(size))

    @property
    def cells(self) -> int:
        return self.width * self.height

    @property
    def sites(self) -> int:
        return self.cells * self.model.cell_sites

    @property
    def coordinates(self) -> NDArray[np.int64]:
        """(sites, 3): the (x, y, b) of each site number."""
        y, x, b = np.indices((self.height, self.width, self.model.cell_sites)).reshape(3, -1)
        return np.stack([x, y, b], axis=1)

    def index(self, sites: Any) -> NDArray[np.int64]:
        """The numbers of an array (..., 3) of sites anywhere in the plane."""
        x, y, b = np.moveaxis(np.asarray(sites, dtype=np.int64), -1, 0)
        return cell_number((self.width, self.height, self.shift), x, y) * self.model.cell_sites + b

    def placements(self, sites: Sequence[Site]) -> NDArray[np.int64]:
        """(cells, len(sites)): the site numbers of a term or cluster, moved to each cell."""
        origins = self.coordinates[:: self.model.cell_sites]
        return self.index(origins[:, None, :] + np.array(sites, dtype=np.int64))

    def energy(self, states: Any) -> NDArray[np.float64]:
        """The total energy of each configuration in an array (..., sites)."""
        terms = self.model.cell_terms
        return np.sum([self._total(self.model.table(t), t.sites, states) for t in terms], axis=0)

    def exact_energy(self, states: Any) -> Fraction:
        """The total energy of one configuration of a `rational` model."""
        terms = self.model.cell_terms
        units = sum(self._total(self.model.integer_table(t), t.sites, states) for t in terms)
        return units * self.model.energy_unit

    @property
    def mean_energy(self) -> float:
        """Per site at infinite temperature; a site that meets itself makes it differ by torus."""
        means = []
        for term in self.model.cell_terms:
            distinct, which = np.unique(self.index(term.sites), return_inverse=True)
            states = np.indices((self.model.states,) * len(distinct))
            means.append(self.model.table(term)[tuple(states[which])].mean())
        return math.fsum(means) / self.model.cell_sites

    def _total(self, table: NDArray[Any], sites: Sequence[Site], states: Any) -> Any:
        states = np.asarray(states)
        return table[tuple(states[..., column] for column in self.placements(sites).T)].sum(axis=-1)
