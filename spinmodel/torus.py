"""The sample that is periodic in every direction, and how its size is typed."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, PlainSerializer, PlainValidator, TypeAdapter

from spinmodel.errors import InputError
from spinmodel.geometry.lattice import DIMENSIONS, Site
from spinmodel.geometry.periods import Periods, hermite_form, number_on_torus, shortest_basis
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.record import Whole
from spinmodel.sample import Sample

MAX_CELLS = 2**20

Size = int | tuple[int, ...] | Periods
"""In unit cells: L, one length for each axis, or the vectors by which the torus repeats.

L alone means L×L wherever no model says otherwise. So in three dimensions a job's sizes are
`written_out`, and every size that is stored tells its own dimension."""

Coordinate = TypeVar("Coordinate", int, NDArray[np.int64])

_AS_TYPED: TypeAdapter[Size] = TypeAdapter(
    Whole | tuple[Whole, ...] | tuple[tuple[Whole, ...], ...]
)


def periods(size: Size, dimension: int = 2) -> Periods:
    """Return the lattice vectors by which a torus repeats. Only a bare L needs the dimension."""
    if np.ndim(size) < 2:
        return tuple(map(tuple, np.diag(size if np.ndim(size) else [size] * dimension).tolist()))
    return size  # type: ignore[return-value]


def written_out(size: Size, dimension: int) -> Size:
    """Turn L into (L, L, L) in three dimensions. Raise `InputError` if the size has another."""
    if len(periods(size, dimension)) != dimension:
        form = "[Lx, Ly] or two vectors" if dimension == 2 else "[Lx, Ly, Lz] or three vectors"
        raise InputError(
            f"the lattice has {DIMENSIONS[dimension]} dimensions, unlike the torus "
            f"{size_label(size)}; give L, {form}"
        )
    return (size,) * dimension if isinstance(size, int) and dimension != 2 else size


def normal_form(size: Size) -> tuple[int, ...]:
    """Return the pivots of the Hermite form, and then the shifts below them, row by row.

    In the plane that is (width, height, shift), for the periods (width, 0) and (shift, height).
    """
    rows = list(enumerate(hermite_form(periods(size))))
    return (*(row[axis] for axis, row in rows), *(x for axis, row in rows for x in row[:axis]))


def cell_number(period: tuple[int, ...], x: Coordinate, y: Coordinate) -> Coordinate:
    """Number any cell of the plane, row by row, on a torus of this (width, height, shift)."""
    width, height, shift = period
    number: Coordinate = number_on_torus(((width, 0), (shift, height)), (x, y))
    return number


def size_label(size: Size) -> str:
    rows = periods(size)
    lengths = tuple(abs(row[axis]) for axis, row in enumerate(rows))
    if np.array_equal(rows, periods(lengths)):
        return "×".join(map(str, lengths))
    return "×".join(f"({','.join(map(str, row))})" for row in rows)


def parse_size(value: Any) -> Size:
    try:
        size = _AS_TYPED.validate_python(value)
        shape = np.shape(size)
    except ValueError:
        shape = None
    if shape not in ((), (2,), (3,), (2, 2), (3, 3)):
        raise ValueError(
            "a size is L, [Lx, Ly] or two vectors such as [[3, 3], [-3, 6]], in whole cells; "
            "in three dimensions L, [Lx, Ly, Lz] or three vectors"
        )
    if np.ndim(size) < 2 and np.min(size) < 1:
        raise ValueError("a torus is at least one cell long each way")
    rows = periods(size)
    if len(hermite_form(rows)) < len(rows):
        raise ValueError("the torus is singular; give vectors that are independent of each other")
    cells = math.prod(normal_form(size)[: len(rows)])
    if max(cells, *(abs(x) for row in rows for x in row)) > MAX_CELLS:
        raise ValueError(f"the limit is {MAX_CELLS} cells a torus; choose a smaller one")
    return size


def _each_once(sizes: tuple[Size, ...]) -> tuple[Size, ...]:
    seen = set()
    for size in sizes:
        if normal_form(size) in seen:
            raise ValueError(f"the torus {size_label(size)} is listed twice; remove one")
        seen.add(normal_form(size))
    return sizes


def parse_sizes(sizes: Iterable[Size], dimension: int) -> tuple[Size, ...]:
    """Write the sizes out for a lattice of this dimension, and check them as such."""
    return _each_once(tuple(parse_size(written_out(size, dimension)) for size in sizes))


TypedSize = Annotated[
    Size, PlainValidator(parse_size), PlainSerializer(lambda size: size, return_type=Any)
]
TypedSizes = Annotated[tuple[TypedSize, ...], AfterValidator(_each_once)]


class Torus(Sample):
    """It holds every site and every term once per cell, so its sites are numbered without a list.

    In the plane it repeats by (width, 0) and (shift, height), and site (x, y, b) with 0 ≤ x < width
    and 0 ≤ y < height has the number (y·width + x)·cell_sites + b. Further axes go on likewise.
    """

    @classmethod
    def of(cls, model: Hamiltonian, size: Size) -> Self:
        return cls(model, hermite_form(periods(size, model.dimension)))

    @property
    def lengths(self) -> tuple[int, ...]:
        """The numbered cells fill a box with these sides."""
        return tuple(row[axis] for axis, row in enumerate(self.periods))

    @property
    def width(self) -> int:
        return self.periods[0][0]

    @property
    def height(self) -> int:
        return self.periods[1][1]

    @property
    def shift(self) -> int:
        return self.periods[1][0]

    @property
    def shortest_periods(self) -> NDArray[np.int64]:
        """These rows are the periods that are shortest in space, with the shortest first."""
        cell = self.model.lattice.cell / self.model.lattice.site_spacing
        return shortest_basis(self.periods, cell @ cell.T)

    @property
    def cells(self) -> int:
        return math.prod(self.lengths)

    @property
    def sites(self) -> int:
        return self.cells * self.model.cell_sites

    @property
    def coordinates(self) -> NDArray[np.int64]:
        box = (*reversed(self.lengths), self.model.cell_sites)
        *cell, b = np.indices(box).reshape(len(box), -1)
        return np.stack([*reversed(cell), b], axis=1)

    def index(self, sites: Any) -> NDArray[np.int64]:
        *cell, b = np.moveaxis(np.asarray(sites, dtype=np.int64), -1, 0)
        numbers: NDArray[np.int64] = number_on_torus(self.periods, cell) * self.model.cell_sites + b
        return numbers

    def placements(self, sites: Sequence[Site]) -> NDArray[np.int64]:
        """Return a row of site numbers for a term or cluster that is moved to each cell in turn."""
        origins = self.coordinates[:: self.model.cell_sites]
        return self.index(origins[:, None, :] + np.array(sites, dtype=np.int64))

    @property
    def mean_energy(self) -> float:
        """Per site at infinite temperature; a site that meets itself makes it differ by torus."""
        means = []
        for term in self.model.cell_terms:
            distinct, which = np.unique(self.index(term.sites), return_inverse=True)
            states = np.indices((self.model.states,) * len(distinct))
            means.append(self.model.table(term)[tuple(states[which])].mean())
        return math.fsum(means) / self.model.cell_sites
