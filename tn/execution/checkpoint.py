"""The checkpoint in `tn.h5`: finished pieces of work, which a repeated command does not redo."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from spinmodel.errors import InputError
from spinmodel.monitor import Monitor
from spinmodel.store import Tree
from tn.execution.tasks import AHEAD, Task, TaskQueue

Fill = Callable[["Checkpoint", Monitor], object]
"""This works on one group of the checkpoint and on nothing else, and can be pickled."""


@contextmanager
def reading() -> Iterator[None]:
    """Report a missing or misshapen entry as a damaged file."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise _damaged(repr(error)[:200]) from error


def _damaged(cause: str) -> InputError:
    return InputError(f"tn.h5 is damaged ({cause}); move it away and run the job again")


@dataclass(frozen=True)
class Checkpoint:
    """One group of `tn.h5`.

    Every entry depends on its path alone, so a resumed run ends with the numbers of one that
    never stopped.
    """

    tree: Tree = field(default_factory=dict)
    save: Callable[[], None] = lambda: None
    tasks: TaskQueue = field(default_factory=TaskQueue)

    def section(self, name: str) -> "Checkpoint":
        if not isinstance(group := self.tree.setdefault(name, {}), dict):
            raise _damaged(f"{name} is no group")
        return Checkpoint(group, self.save, self.tasks)

    def write(self, **entries: object) -> None:
        self.tree.update(entries)
        self.save()

    def submit(self, fill: Fill, priority: float, then: Callable[[], None] = lambda: None) -> None:
        """Have this group filled by the time that `tasks` finish. Until then, leave it alone."""
        self.tasks.submit(Task(partial(_filled, fill), self.tree, self.save, priority, then))

    def fill_ahead(self, fill: Fill) -> None:
        """Let an idle rank store here what may be needed later. `reclaim` it before any use."""
        if self.tasks.workers and not self.tasks.holds(self.tree):
            self.submit(fill, AHEAD)

    def reclaim(self, wait: bool = True) -> None:
        """End `fill_ahead`. Whatever is not stored by then is left to the caller."""
        self.tasks.reclaim(self.tree, wait)


@np.errstate(all="ignore")  # a contraction that overflows is caught as a breakdown
def _filled(fill: Fill, tree: Tree, save: Callable[[], None], monitor: Monitor) -> None:
    fill(Checkpoint(tree, save), monitor)
