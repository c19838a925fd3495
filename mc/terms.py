"""Sums of terms over a block of replicas, which flips and readings both need.

A block's spins are uint8 (sites, LANES). A *group* is a list of terms of one kind and one
number of sites, which are summed before anything is multiplied.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.kernels import inlined, nested
from mc.lanes import LANES, convert, filled, gather, load

KIND, ARITY, START, STOP, TABLE = range(5)
MAX_GROUP = 127
"""Ising terms are counted in a signed byte."""


class Groups(NamedTuple):
    rows: NDArray[np.uint32]
    """(groups, 5): KIND, ARITY, START and STOP in `sites`, and the TABLE's start in `tables`."""
    sites: NDArray[np.uint32]
    """Site numbers times LANES, term after term."""
    tables: NDArray[np.float64]
    """Flat shapes, indexed by the states of a term's sites. Empty for Ising spins."""
    states: int


class GroupList:
    """Collects `Groups`."""

    def __init__(self, states: int) -> None:
        self.states = states
        self.count = 0
        self._rows = [np.zeros((0, 5), np.int64)]
        self._sites = [np.zeros(0, np.int64)]
        self._length = 0
        self._tables: list[float] = []
        self._table_starts: dict[bytes, int] = {}

    def add(self, parts: list[tuple[int, NDArray[np.int64], NDArray[np.float64] | None]]) -> int:
        """Add copies of a list of (kind, sites (copies, terms, arity), shape), copy by copy.

        The shape is None for Ising spins. Returns the number of groups in a copy.
        """
        pieces = [
            (kind, sites[:, first : first + MAX_GROUP], shape)
            for kind, sites, shape in parts
            for first in range(0, sites.shape[1], MAX_GROUP)
        ]
        if not pieces:
            return 0
        flat = np.hstack([sites.reshape(len(sites), -1) for _, sites, _ in pieces])
        lengths = np.array([sites[0].size for _, sites, _ in pieces])
        rows = np.zeros((len(flat), len(pieces), 5), np.int64)
        rows[..., KIND] = [kind for kind, _, _ in pieces]
        rows[..., ARITY] = [sites.shape[2] for _, sites, _ in pieces]
        rows[..., TABLE] = [self._table_start(shape) for _, _, shape in pieces]
        rows[..., STOP] = self._length + np.tile(lengths, len(flat)).cumsum().reshape(len(flat), -1)
        rows[..., START] = rows[..., STOP] - lengths
        self._rows.append(rows.reshape(-1, 5))
        self._sites.append(flat.ravel())
        self._length += flat.size
        self.count += len(flat) * len(pieces)
        return len(pieces)

    def _table_start(self, shape: NDArray[np.float64] | None) -> int:
        if shape is None:
            return 0
        if shape.tobytes() not in self._table_starts:
            self._table_starts[shape.tobytes()] = len(self._tables)
            self._tables += shape.ravel().tolist()
        return self._table_starts[shape.tobytes()]

    def finish(self) -> Groups:
        return Groups(
            np.concatenate(self._rows).astype(np.uint32),
            (np.concatenate(self._sites) * LANES).astype(np.uint32),
            np.array(self._tables, dtype=float),
            self.states,
        )


@inlined
def ising_sum(groups: Groups, group: int, spins: Any) -> Any:
    """The sum over a group's terms of the product of their spins."""
    row, sites = np.uint64(group), groups.sites
    arity, at, stop = groups.rows[row, ARITY], groups.rows[row, START], groups.rows[row, STOP]
    odd, terms = filled(np.uint8(0)), np.int64(0)
    if arity == 2:
        terms = np.int64(stop - at) >> 1
        while at < stop:
            odd = odd + (load(spins, sites[at]) ^ load(spins, sites[np.uint32(at + 1)]))
            at = np.uint32(at + 2)
    else:
        while at < stop:
            parity = filled(np.uint8(0))
            for _ in range(arity):
                parity = parity ^ load(spins, sites[at])
                at = np.uint32(at + 1)
            odd = odd + parity
            terms += 1
    return convert(convert(filled(np.uint8(terms)) - odd - odd, np.int32), np.float64)


@nested
def table_sum(groups: Groups, group: int, spins: Any) -> Any:
    """The sum over a group's terms of their tabulated shape."""
    row = groups.rows[group]
    total = filled(0.0)
    for first in range(row[START], row[STOP], row[ARITY]):
        index = filled(np.int32(0))
        for at in range(first, first + row[ARITY]):
            index = index * groups.states + convert(load(spins, groups.sites[at]), np.int32)
        total = total + gather(groups.tables, index + row[TABLE])
    return total
