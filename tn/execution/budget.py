"""Work is counted in operations, not in seconds, so that no result depends on the machine."""

from collections.abc import Callable
from dataclasses import dataclass, field

from spinmodel.errors import Stopped
from spinmodel.monitor import Monitor

SECOND = 3e10
"""One core gets through about this many operations in a second. Budgets are stated in it."""

CALL = 1e-5 * SECOND
"""The interpreter spends this on one small array operation, which dominates at small χ."""

SORTING_COST = 4000.0
"""Sorting one partial tiling in among the others takes this many operations."""

POLL_EVERY = 0.02 * SECOND


@dataclass
class Work:
    """A running count of operations. It calls `poll` often, which may raise to stop the job."""

    poll: Callable[[], None] = lambda: None
    spent: float = 0.0
    _polled_at: float = field(default=0.0, repr=False)

    @staticmethod
    def watched_by(monitor: Monitor) -> "Work":
        """Return a count that raises `Stopped` when the monitor asks."""

        def poll() -> None:
            if monitor.should_stop():
                raise Stopped("the contraction stopped; every finished bond dimension is kept")

        return Work(poll)

    def spend(self, operations: float, calls: int = 1) -> None:
        self.spent += operations + calls * CALL
        if self.spent - self._polled_at > POLL_EVERY:
            self._polled_at = self.spent
            self.poll()

    def afresh(self) -> "Work":
        """Return a new count from zero that still polls."""
        return Work(self.poll)
