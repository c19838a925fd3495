"""The array types of the engine, and joins of integer labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tn.execution.errors import Unaffordable

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

LARGEST_KEY = 2**62


def keys(columns: Sequence[NDArray[Any]], rows: int) -> Indices:
    """Return one integer for each row, equal exactly where all columns are, and in their order."""
    key, count = np.zeros(rows, dtype=np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if count * size > LARGEST_KEY:
            distinct, key = np.unique(key, return_inverse=True)
            count = len(distinct)
        key, count = key * size + column, count * size
    return key


def distinct_rows(columns: Sequence[NDArray[Any]], rows: int) -> tuple[Indices, Indices]:
    """Return one row of each kind, in sorted order, and the kind of every row."""
    key = keys(columns, rows)
    order = np.argsort(key)
    new = np.diff(key[order], prepend=-1) != 0
    kinds = np.empty(rows, dtype=np.int64)
    kinds[order] = np.cumsum(new) - 1
    return order[new], kinds


def matches(wanted: Indices, offered: Indices, limit: float) -> tuple[Indices, Indices]:
    """Return every (i, j) with wanted[i] == offered[j], in order of i, if at most `limit`."""
    order = np.argsort(offered, kind="stable")
    values, tally = np.unique(np.append(offered, LARGEST_KEY), return_counts=True)
    found = np.searchsorted(values, wanted)
    counts = tally[found] * (values[found] == wanted)
    if counts.sum() > limit:
        raise Unaffordable
    i = np.repeat(np.arange(len(wanted)), counts)
    offsets = (np.cumsum(tally) - tally)[found] - (np.cumsum(counts) - counts)
    return i, order[np.arange(len(i)) + offsets[i]]
