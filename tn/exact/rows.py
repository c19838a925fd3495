"""Tilings of a torus as the trace of a power of the row-to-row transfer matrix."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tn.exact.partial import Labels, keys, matches, merged
from tn.tiles.symmetry import orbits

PRODUCTS_PER_RING = 2000
"""Multiplications in the trace that take as long as building one partial ring of tiles."""
BYTES_PER_RING = 64
"""What the tables beside the partial rings may take, for each ring allowed."""
BLOCK = 32
"""Starting rows that are followed together."""
EXACT_FLOAT = 2.0**53
MAX_ROW_SUM = 2.0**46
"""Leaves moduli of at least 16 bits whose products fit 64."""


class RowMatrix(NamedTuple):
    ways: Any
    """Sparse: how many rings of tiles have these labels below and those above."""
    labels: NDArray[np.int32]
    """(states, width): the vertical labels that each index stands for."""


def count_by_rows(legs: Labels, width: int, height: int, shift: int, limit: float) -> int | None:
    """None if that takes more than `limit` partial rings, or the same time in the trace."""
    matrix = _row_matrix(legs, width, limit)
    if matrix is None or matrix.ways.sum(axis=0).max(initial=0) > MAX_ROW_SUM:
        return None
    if not matrix.ways.nnz:
        return 0
    ways, labels, component = _recurrent(matrix)
    if not ways.nnz:
        return 0
    # Translates of a starting row have equal counts, and separate components share a column.
    orbit = orbits(_rolled(labels, 1)[None])
    _, starts, copies = np.unique(orbit, return_index=True, return_counts=True)
    order = np.argsort(component[starts], kind="stable")
    starts, copies = starts[order], copies[order].astype(object)
    columns = np.arange(len(starts)) - np.searchsorted(component[starts], component[starts])
    ends = _rolled(labels, shift)[starts]
    closes = component[starts] == component[ends]
    products = (columns.max() + BLOCK) * max(ways.nnz, PRODUCTS_PER_RING / 10) * height
    if products > limit * PRODUCTS_PER_RING:
        return None

    def returns(step: Any, modulus: int | None = None) -> NDArray[Any]:
        return _walks(step, starts, ends, columns, height, modulus) * closes

    with np.errstate(invalid="ignore"):
        largest = (estimate := returns(ways.T.tocsr())).max()
    if largest < EXACT_FLOAT:
        return int(estimate.astype(np.int64).astype(object) @ copies)
    row_sum = int(ways.sum(axis=0).max())
    bound = row_sum**height if not np.isfinite(largest) else 2 * int(largest)
    if products * bound.bit_length() / (62 - row_sum.bit_length()) > 2 * limit * PRODUCTS_PER_RING:
        return None
    exact, known = np.zeros(len(starts), dtype=object), 1
    for modulus in _coprime_moduli(2**62 // row_sum, bound):
        residue = returns(ways.T.tocsr().astype(np.int64), modulus).astype(object)
        exact += (residue - exact) * pow(known, -1, modulus) % modulus * known
        known *= modulus
    return int(exact @ copies)


def _row_matrix(legs: Labels, width: int, limit: float) -> RowMatrix | None:
    """Lay rings tile by tile. `below` and `above` number the strings of labels laid so far."""
    left, up, right, down = legs.T
    sideways, vertical = int(legs[:, ::2].max()) + 1, int(legs[:, 1::2].max()) + 1
    if sideways * max(sideways * width, len(legs)) > BYTES_PER_RING * limit:
        return None
    step = csr_array((np.ones(len(legs), dtype=np.float32), (left, right)), (sideways, sideways))
    leads_to = [np.identity(sideways, dtype=bool)]
    for _ in range(width - 1):
        leads_to.append(step @ leads_to[-1] > 0)
    first = last = np.arange(sideways)
    below = above = np.zeros(sideways, dtype=np.int64)
    ways, labels = np.ones(sideways), np.zeros((1, 0), dtype=np.int32)
    for laid in range(width):
        to_go, before = width - 1 - laid, len(ways)
        # Only tiles from which the ring can still close are offered to each first label.
        tiles, origins = np.nonzero(leads_to[to_go][right])
        pairs = matches(first * sideways + last, origins * sideways + left[tiles], limit)
        if pairs is None:
            return None
        ring, tile = pairs[0], tiles[pairs[1]]
        strings = np.concatenate(
            [below[ring] * vertical + down[tile], above[ring] * vertical + up[tile]]
        )
        distinct, numbers = np.unique(strings, return_inverse=True)
        labels = np.column_stack([labels[distinct // vertical], distinct % vertical]).astype(
            np.int32
        )
        columns = (first[ring], right[tile], *numbers.reshape(2, -1))
        kinds, ways = merged(columns, ways[ring])
        first, last, below, above = (column[kinds] for column in columns)
        growth = math.log(max(1, len(ways) / max(1, before))) * (to_go - 2)
        if labels.nbytes > BYTES_PER_RING * limit or (
            laid > 2 and growth > math.log(4 * limit / (len(ways) + 1))
        ):
            return None
    return RowMatrix(csr_array((ways, (below, above)), shape=(len(labels),) * 2), labels)


def _recurrent(matrix: RowMatrix) -> tuple[Any, NDArray[np.int32], Labels]:
    """Only the steps that lie on some cycle, and the component of each row that is left."""
    component = connected_components(matrix.ways, connection="strong")[1]
    steps = matrix.ways.tocoo()
    inside = component[steps.row] == component[steps.col]
    kept, ends = np.unique([steps.row[inside], steps.col[inside]], return_inverse=True)
    ways = csr_array((steps.data[inside], tuple(ends.reshape(2, -1))), shape=(len(kept),) * 2)
    return ways, matrix.labels[kept], component[kept]


def _rolled(labels: NDArray[np.int32], cells: int) -> Labels:
    """The index of each row of labels after moving it `cells` along x."""
    both = np.concatenate([labels, np.roll(labels, cells, axis=1)])
    same, moved = keys(list(both.T), len(both)).reshape(2, -1)
    order = np.argsort(same)
    return order[np.searchsorted(same[order], moved)]


def _walks(
    step: Any, starts: Labels, ends: Labels, columns: Labels, length: int, modulus: int | None
) -> NDArray[Any]:
    """The number of walks from each start to its end."""
    counts = np.zeros(len(starts), dtype=step.dtype)
    for block in range(columns.max() // BLOCK + 1):
        these = np.flatnonzero(columns // BLOCK == block)
        reached = np.zeros((step.shape[0], BLOCK), dtype=step.dtype)
        reached[starts[these], columns[these] % BLOCK] = 1
        for _ in range(length):
            reached = step @ reached % modulus if modulus else step @ reached
        counts[these] = reached[ends[these], columns[these] % BLOCK]
    return counts


def _coprime_moduli(largest: int, bound: int) -> Iterator[int]:
    """Enough of them for the Chinese remainder theorem to fix a number up to `bound`."""
    product = 1
    while product <= bound:
        if math.gcd(largest, product) == 1:
            yield largest
            product *= largest
        largest -= 1
