"""The leader hands the tensor network's tasks to the other ranks, between steps of its own work.

A worker says when it is free, gets a task with a copy of its group of the checkpoint, and sends
the group back. So only the leader writes, and a worker may join at any time.
"""

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, Literal, NamedTuple

from spinmodel.errors import CannotRun, Stopped
from spinmodel.monitor import Monitor
from spinmodel.ranks import wait_until
from spinmodel.store import Tree
from tileworm.ranks import World, portable
from tileworm.thresholds import SAVE_SECONDS
from tn.execution.tasks import AHEAD, Task, TaskQueue

_ABANDON, _DISMISSED = "abandon", "dismissed"


class _Report(NamedTuple):
    state: Literal["busy", "free", "gone"]
    tree: Tree | None = None
    error: Exception | None = None


class _Mail:
    """Objects of any size travel as one pickle, and whoever has to wait for the other sleeps."""

    def __init__(self, ranks: World) -> None:
        from mpi4py import MPI
        from mpi4py.util import pkl5

        self._comm, self._status = pkl5.Intracomm(ranks.task_channel), MPI.Status()

    def send(self, message: object, rank: int) -> None:
        request = self._comm.isend(pickle.dumps(message, protocol=4), rank)
        wait_until(lambda: request.test()[0])

    def has_come(self) -> bool:
        return bool(self._comm.iprobe(status=self._status))

    def receive(self) -> tuple[int, Any]:
        wait_until(self.has_come)
        rank = self._status.Get_source()
        return rank, pickle.loads(self._comm.recv(source=rank))


class SharedQueue(TaskQueue):
    """The leader's queue. It looks at its mail whenever the engine asks whether to stop."""

    def __init__(self, ranks: World, monitor: Monitor) -> None:
        super().__init__(monitor)
        self.workers, self._mail = ranks.size - 1, _Mail(ranks)
        self._present, self._free = set(range(1, ranks.size)), list[int]()
        self._running: dict[int, Task] = {}
        self._interrupted = False
        self.failure: Exception | None = None

    def should_stop(self) -> bool:
        stop = self.monitor.should_stop()
        filled = None
        while self._mail.has_come():
            filled = self._take(*self._mail.receive()) or filled
        if stop or self.failure or self._interrupted:
            return True
        while self._free and self.waiting:
            rank, task = self._free.pop(), self.waiting.pop(0)
            self._running[rank] = task
            self._mail.send((task.fill, task.tree), rank)
        if filled:
            filled.save()  # all groups lie in one file
        return False

    def holds(self, tree: Tree) -> bool:
        return super().holds(tree) or any(task.tree is tree for task in self._running.values())

    def reclaim(self, tree: Tree, wait: bool) -> None:
        super().reclaim(tree, wait)
        if wait:
            self._work_while(lambda: self.holds(tree))
        self._abandon(lambda task: task.tree is tree)

    def finish(self) -> None:
        self.waiting = [task for task in self.waiting if task.priority > AHEAD]
        self._abandon(lambda task: task.priority == AHEAD)
        self._work_while(lambda: bool(self.waiting or self._running))

    def interrupt(self) -> None:
        self._interrupted = True
        for rank in self._running:
            self._mail.send(_ABANDON, rank)
        wait_until(lambda: self.should_stop() and not self._running)
        super().interrupt()

    def dismiss(self) -> None:
        """Return when every worker has left, so that no message remains for the next job."""
        self._interrupted = True
        self._running.clear()
        for rank in self._present:
            self._mail.send(_DISMISSED, rank)
        wait_until(lambda: self.should_stop() and not self._present)

    def _work_while(self, unfinished: Callable[[], bool]) -> None:
        while unfinished():
            own = self.waiting.pop(0) if self.waiting else None  # before any is handed out
            if not own:
                wait_until(lambda: self.should_stop() or bool(self.waiting) or not unfinished())
            if self.should_stop():
                raise Stopped("the contraction stopped; every finished bond dimension is kept")
            if own:
                own.do(self)

    def _abandon(self, chosen: Callable[[Task], bool]) -> None:
        for rank in [rank for rank, task in self._running.items() if chosen(task)]:
            del self._running[rank]
            self._mail.send(_ABANDON, rank)

    def _take(self, rank: int, report: _Report) -> Task | None:
        """Return the task whose group has changed."""
        task = self._running.get(rank) if report.state == "busy" else self._running.pop(rank, None)
        if report.state == "free":
            self._free.append(rank)
        if report.state == "gone":
            self._present.remove(rank)
            self._free = [other for other in self._free if other != rank]
        if not task:
            return None
        if report.tree is None:
            self.failure = self.failure or CannotRun(f"rank {rank} left its task undone")
            return None
        task.tree.clear()
        task.tree.update(report.tree)
        if report.error:
            self.failure = self.failure or report.error
        elif report.state == "free":
            task.then()
        return task


@contextmanager
def shared_queue(ranks: World, monitor: Monitor) -> Iterator[TaskQueue]:
    """On the leader, while every other rank is within `worker`. A worker's error is raised here."""
    if ranks.size == 1:
        yield TaskQueue(monitor)
        return
    queue = SharedQueue(ranks, monitor)
    try:
        yield queue
    except Stopped as stopped:
        raise queue.failure or stopped from None
    finally:
        queue.dismiss()


class Worker(Monitor):
    """As a monitor, it asks to stop as soon as the leader has something to say."""

    def __init__(self, ranks: World, monitor: Monitor) -> None:
        self._rank, self._monitor, self.mail = ranks.rank, monitor, _Mail(ranks)

    def progress(self, task: str, done: float, total: float | None, note: str = "") -> None:
        self._monitor.progress(task, done, total, note)

    def should_stop(self) -> bool:
        return self._monitor.should_stop() or self.mail.has_come()

    def serve(self) -> None:
        """Do the leader's tasks until it has no more."""
        if not self.mail.has_come():
            import_module("tn.engine")  # now, while the leader is not yet waiting for a result
        self.mail.send(_Report("free"), 0)
        while (order := self.mail.receive()[1]) != _DISMISSED:
            if order != _ABANDON:
                self.mail.send(self._done(*order), 0)

    def _done(self, fill: Callable[..., None], tree: Tree) -> _Report:
        saved = time.monotonic()

        def save() -> None:
            nonlocal saved
            if time.monotonic() > saved + SAVE_SECONDS:
                self.mail.send(_Report("busy", tree), 0)
                saved = time.monotonic()

        try:
            fill(tree, save, self)
        except Exception as error:
            return _Report("free", tree, portable(error, f"rank {self._rank}: "))
        return _Report("free", tree)


@contextmanager
def worker(ranks: World, monitor: Monitor) -> Iterator[Worker]:
    """On every rank but the leader: do what is inside, and then the leader's tasks."""
    this = Worker(ranks, monitor)
    try:
        yield this
        this.serve()
    finally:
        this.mail.send(_Report("gone"), 0)
