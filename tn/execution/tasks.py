"""A task is a step that any rank may take, and that fills one group of the checkpoint.

What a task stores depends on the task alone, so no number depends on who does it, or when.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from spinmodel.monitor import Monitor
from spinmodel.store import Tree

AHEAD = -math.inf
"""A task of this priority only spares the first rank some work that it might come to later."""


@dataclass(frozen=True, eq=False)
class Task:
    fill: Callable[[Tree, Callable[[], None], Monitor], None]
    """It is given the group and the means to save it. It can be pickled, to run on another rank."""
    tree: Tree
    save: Callable[[], None]
    priority: float
    then: Callable[[], None]
    """The first rank calls this once the group is filled."""

    def do(self, monitor: Monitor) -> None:
        self.fill(self.tree, self.save, monitor)
        self.then()


class TaskQueue(Monitor):
    """This queue does its tasks in this process. The front door has one that hands them to ranks.

    The engine uses it as its monitor, so that it is called upon often.
    """

    workers = 0
    """So many other ranks may come to take tasks."""

    def __init__(self, monitor: Monitor | None = None) -> None:
        self.monitor, self.waiting = monitor or Monitor(), list[Task]()

    def progress(self, task: str, done: float, total: float | None, note: str = "") -> None:
        self.monitor.progress(task, done, total, note)

    def should_stop(self) -> bool:
        return self.monitor.should_stop()

    def submit(self, task: Task) -> None:
        self.waiting.append(task)
        self.waiting.sort(key=lambda each: -each.priority)

    def holds(self, tree: Tree) -> bool:
        """Say whether a task that fills `tree` is waiting or under way."""
        return any(task.tree is tree for task in self.waiting)

    def reclaim(self, tree: Tree, wait: bool) -> None:
        """Withdraw the task that fills `tree`. One that is under way is awaited or abandoned."""
        self.waiting = [task for task in self.waiting if task.tree is not tree]

    def finish(self) -> None:
        """Return when every task is done, but for those that ran ahead, which are dropped."""
        self.waiting = [task for task in self.waiting if task.priority > AHEAD]
        while self.waiting:
            self.waiting.pop(0).do(self)

    def interrupt(self) -> None:
        """Drop every task, and take in what those under way have finished."""
        self.waiting.clear()
