"""Lists of partial tilings, held as columns of labels: extending them and merging equal ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Labels = NDArray[np.int64]

LARGEST_KEY = 2**62


def keys(columns: Sequence[NDArray[Any]], rows: int) -> Labels:
    """One integer a row, equal exactly where all columns are."""
    key, count = np.zeros(rows, dtype=np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if count * size > LARGEST_KEY:
            distinct, key = np.unique(key, return_inverse=True)
            count = len(distinct)
        key, count = key * size + column, count * size
    return key


def matches(wanted: Labels, offered: Labels, limit: float) -> tuple[Labels, Labels] | None:
    """All (i, j) with wanted[i] == offered[j]; None if there are more than `limit`."""
    order = np.argsort(offered, kind="stable")
    first = np.searchsorted(offered[order], wanted)
    counts = np.searchsorted(offered[order], wanted, side="right") - first
    if counts.sum() > limit:
        return None
    rows = np.repeat(np.arange(len(wanted)), counts)
    return rows, order[np.arange(len(rows)) + (first - counts.cumsum() + counts)[rows]]


def merged(columns: Sequence[NDArray[Any]], ways: NDArray[Any]) -> tuple[Labels, NDArray[Any]]:
    """One row of each kind, and the sum of `ways` over that kind."""
    key = keys(columns, len(ways))
    order = np.argsort(key)
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return order[starts], np.add.reduceat(ways[order], starts)
