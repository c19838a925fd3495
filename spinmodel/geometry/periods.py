"""The periods of a sample: their normal form, their shortest basis, and the cells between them.

Periods are rows of whole numbers, which count cells along each lattice vector.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinmodel.thresholds import FLOAT_NOISE

Periods = tuple[tuple[int, ...], ...]


def hermite_form(vectors: Iterable[Sequence[int]]) -> Periods:
    """Return the one basis in Hermite normal form that spans the same periods as the vectors.

    The last entry of each row that is not 0, its *pivot*, is positive and stands further right
    than that of the row before. The entries below a pivot lie from 0 up to it. In the plane that is
    (width, 0) and (shift, height). There are fewer rows if the vectors do not span all directions.
    """
    left = [[int(x) for x in vector] for vector in vectors]
    found: list[list[int]] = []
    for axis in reversed(range(len(left[0]) if left else 0)):
        pivot = [0] * len(left[0])
        for number, row in enumerate(left):
            while row[axis]:  # Euclid's algorithm
                pivot, row = row, _less(pivot, pivot[axis] // row[axis], row)
            left[number] = row
        if pivot[axis]:
            pivot = pivot if pivot[axis] > 0 else [-x for x in pivot]
            found = [pivot, *(_less(row, row[axis] // pivot[axis], pivot) for row in found)]
    return tuple(map(tuple, found))


def wrapped(periods: Periods, cell: Iterable[Any]) -> list[Any]:
    """Move a cell by periods in Hermite form, until it lies from 0 up to each pivot.

    Each coordinate of the cell may be an array.
    """
    cell = list(cell)
    for row in reversed(periods):
        axis = max(axis for axis, step in enumerate(row) if step)
        turns = cell[axis] // row[axis]
        cell = [x - turns * step if step else x for x, step in zip(cell, row, strict=True)]
    return cell


def number_on_torus(periods: Periods, cell: Iterable[Any]) -> Any:
    """Number any cell on a torus whose periods are in Hermite form. The first axis runs fastest."""
    number = 0
    for axis, x in reversed(list(enumerate(wrapped(periods, cell)))):
        number = number * periods[axis][axis] + x
    return number


def shortest_basis(
    vectors: Any, metric: Any = None, slack: float = FLOAT_NOISE
) -> NDArray[np.int64]:
    """Return the shortest rows that span the same periods as the vectors, the shortest first.

    A squared length is v·metric·v, or else counted in cells. Each vector is shortened by those
    before it, and moves up if it gets shorter than they are. That is Gauss's reduction in the
    plane, and gives Minkowski's in three dimensions.
    Vectors that tie within `slack` stay as they are, and one of no length shortens no other.
    """
    rows, place = np.array(vectors, dtype=np.int64), 1
    metric = np.identity(rows.shape[1], dtype=int) if metric is None else metric
    while place < len(rows):
        row, before = _shortened(rows[place], rows[:place], metric, slack), rows[place - 1]
        if row @ metric @ row < (1 - FLOAT_NOISE) * (before @ metric @ before):
            rows[[place - 1, place]], place = (row, before), max(1, place - 1)
        else:
            rows[place], place = row, place + 1
    return rows


def _shortened(row: Any, others: NDArray[np.int64], metric: Any, slack: float) -> Any:
    """Take multiples of the others, and of their sums and differences, off a row while it gains."""
    steps = np.array(list(product((0, 1, -1), repeat=len(others)))) @ others
    while True:
        for step in steps:
            square, overlap = step @ metric @ step, step @ metric @ row
            if square >= slack and abs(overlap / square) > 1 / 2 + slack:
                row = row - round(overlap / square) * step
                break
        else:
            return row


def _less(row: Sequence[int], times: int, other: Sequence[int]) -> list[int]:
    return [x - times * y for x, y in zip(row, other, strict=True)]


def periods_of_waves(waves: Iterable[Sequence[Fraction]], dimension: int = 2) -> Periods:
    """Return the translations after which all these waves repeat, in Hermite normal form."""
    waves = list(waves)
    sides = [math.lcm(*(wave[axis].denominator for wave in waves)) for axis in range(dimension)]
    steps = product(*(range(side + 1) for side in sides))
    return hermite_form(s for s in steps if all(sum(map(mul, q, s)) % 1 == 0 for q in waves))
