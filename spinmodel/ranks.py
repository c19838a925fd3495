"""`Ranks` offers a few collectives that work alike over an MPI communicator and in one process.

MPI's blocking calls spin. Here a rank that has to wait first yields its core and then sleeps, so
that more ranks than cores, or than there is work for, cost the others nothing.

Nothing numerical is imported until it is used, since every command starts here.
"""

import os
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from spinmodel.thresholds import EAGER_SECONDS, LONGEST_NAP

if TYPE_CHECKING:
    from numpy.typing import NDArray

Item = TypeVar("Item")

LARGEST_MESSAGE = 2**30
"""Sums go in pieces of so many bytes, since a library that counts in 32 bits refuses 2 GiB."""

_give_way: Callable[[], None] = getattr(os, "sched_yield", lambda: time.sleep(0))


def wait_until(arrived: Callable[[], bool]) -> None:
    start = time.perf_counter()
    while not arrived():
        waited = time.perf_counter() - start
        if waited < EAGER_SECONDS:
            _give_way()
        else:
            time.sleep(min(waited / 16, LONGEST_NAP))


class Ranks:
    """Every method is collective over `comm`, which is None for a single process."""

    def __init__(self, comm: Any = None) -> None:
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.comm = comm
        node = socket.gethostname()
        self.on_this_node: int = self.allgather(node).count(node)

    def pooling(self, rows: "NDArray[Any]") -> Callable[[], None]:
        """Return a call that gives every rank all of `rows`, of which each fills an equal share."""
        if self.size == 1:
            return lambda: None
        share = len(rows) // self.size
        own = rows[self.rank * share :][:share]
        sent, start = own.copy(), self.comm.Iallgather

        def pool() -> None:
            sent[:] = own
            wait_until(start(sent, rows).Test)

        return pool

    def pooled(self, numbers: Sequence[float]) -> "NDArray[Any]":
        """Return what every rank passed, as (ranks, numbers)."""
        import numpy as np

        rows = np.tile(np.array(numbers, dtype=float), (self.size, 1))
        self.pooling(rows)()
        return rows

    def add_up(self, array: "NDArray[Any]") -> None:
        """Replace a contiguous array of integers by its sum over the ranks."""
        import numpy as np

        if self.size > 1:
            flat = np.frombuffer(array.data, array.dtype)
            for piece in np.array_split(flat, 1 + array.nbytes // LARGEST_MESSAGE):
                sent = piece.copy()  # the request does not keep it alive
                wait_until(self.comm.Iallreduce(sent, piece).Test)

    def broadcast(self, item: Item) -> Item:
        """Return rank 0's `item`."""
        return self._after_waiting().bcast(item) if self.size > 1 else item

    def scatter(self, items: Sequence[Item]) -> Item:
        """Return this rank's one of rank 0's `items`."""
        return self._after_waiting().scatter(items) if self.size > 1 else items[0]

    def gather(self, item: Item) -> list[Item]:
        """Return every rank's `item` on rank 0, and nothing on the others."""
        return (self._after_waiting().gather(item) or []) if self.size > 1 else [item]

    def allgather(self, item: Item) -> list[Item]:
        """Return every rank's `item` on every rank."""
        return list(self._after_waiting().allgather(item)) if self.size > 1 else [item]

    @contextmanager
    def split(self, colour: int) -> Iterator["Ranks"]:
        """Group the ranks that passed the same `colour`, in the same order."""
        comm = self._after_waiting().Split(colour, self.rank) if self.size > 1 else None
        yield Ranks(comm)
        if comm is not None:  # not after an error: the others would never join in
            comm.Free()

    def _after_waiting(self) -> Any:
        from mpi4py.util import pkl5  # its collectives take objects of any size

        wait_until(self.comm.Ibarrier().Test)
        return pkl5.Intracomm(self.comm)
