"""The checkpoint in `tn.h5`: finished steps, which a repeated command does not take again."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from spinmodel.errors import InputError
from spinmodel.monitor import Monitor
from spinmodel.record import Record
from spinmodel.store import Tree
from tn.execution.tasks import AHEAD, Task, TaskQueue

Value = TypeVar("Value")
SomeRecord = TypeVar("SomeRecord", bound=Record)

Fill = Callable[["Checkpoint", Monitor], object]
"""This works on one group of the checkpoint and on nothing else, and can be pickled."""


@contextmanager
def reading() -> Iterator[None]:
    """Report a missing or misshapen entry as a damaged file."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise _damaged(repr(error)[:200]) from error


def _damaged(cause: str) -> InputError:
    return InputError(f"tn.h5 is damaged ({cause}); move it away and run the job again")


@dataclass(frozen=True)
class Key(Generic[Value]):
    """A key names the result of one step, and says how it is turned into an entry and back."""

    name: str
    pack: Callable[[Value], Any]
    unpack: Callable[[Any], Value]
    request: Mapping[str, str] = field(default_factory=dict)
    """The result also depends on these, which are stored beside it. Other values outdate it."""
    is_cheap: bool = False
    """A cheap result goes to disk with the next save."""


def record_key(record: type[SomeRecord], **request: str) -> Key[SomeRecord]:
    """Return the key of a group's one result, which is stored as JSON."""
    return Key("result", record.model_dump_json, record.model_validate_json, request)


@dataclass(frozen=True)
class Checkpoint:
    """One group of `tn.h5`.

    Every entry depends on its path and its request alone, so a resumed run ends with the numbers
    of one that never stopped.
    """

    tree: Tree = field(default_factory=dict)
    save: Callable[[], None] = lambda: None
    tasks: TaskQueue = field(default_factory=TaskQueue)

    def section(self, name: str) -> "Checkpoint":
        if not isinstance(group := self.tree.setdefault(name, {}), dict):
            raise _damaged(f"{name} is no group")
        return Checkpoint(group, self.save, self.tasks)

    def run(self, key: Key[Value], compute: Callable[[], Value]) -> Value:
        """Return the stored result of a step, after computing it if there is none."""
        if not self.has(key):
            self.keep(key, compute())
        return self.read(key)

    def has(self, key: Key[Value]) -> bool:
        return key.name in self.tree and all(self.tree.get(k) == v for k, v in key.request.items())

    @reading()
    def read(self, key: Key[Value]) -> Value:
        return key.unpack(self.tree[key.name])

    def keep(self, key: Key[Value], value: Value) -> None:
        self.tree.update({key.name: key.pack(value), **key.request})
        if not key.is_cheap:
            self.save()

    def forget(self, *names: str) -> None:
        for name in names:
            self.tree.pop(name, None)

    def submit(self, fill: Fill, priority: float, then: Callable[[], None] = lambda: None) -> None:
        """Have this group filled by the time that `tasks` finish. Until then, leave it alone."""
        self.tasks.submit(Task(partial(_filled, fill), self.tree, self.save, priority, then))

    @property
    def is_submitted(self) -> bool:
        return self.tasks.holds(self.tree)

    def fill_ahead(self, fill: Fill) -> None:
        """Let an idle rank store here what may be needed later. `reclaim` it before any use."""
        if self.tasks.workers and not self.is_submitted:
            self.submit(fill, AHEAD)

    def reclaim(self, wait: bool = True) -> None:
        """End `fill_ahead`. Whatever is not stored by then is left to the caller."""
        self.tasks.reclaim(self.tree, wait)


@np.errstate(all="ignore")  # a contraction that overflows is caught as a breakdown
def _filled(fill: Fill, tree: Tree, save: Callable[[], None], monitor: Monitor) -> None:
    fill(Checkpoint(tree, save, TaskQueue(monitor)), monitor)
