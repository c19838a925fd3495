"""Progress on the terminal or in a log, and the reasons to stop: a signal or the wall time."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from spinmodel.monitor import Monitor
from tileworm.cli.stopping import Stopper
from tileworm.ranks import World
from tileworm.thresholds import LOG_SECONDS, RELAY_SECONDS

QUEUES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")


class Display(Monitor):
    """Rank 0 shows the progress of all ranks, as bars if `bars` is given, or as log lines."""

    def __init__(self, ranks: World, stopper: Stopper, bars: Progress | None = None) -> None:
        self._ranks, self._stopper, self._bars = ranks, stopper, bars
        self._tasks: dict[str, TaskID] = {}
        self._first: dict[str, float] = {}
        self._last: dict[str, tuple[float, float]] = {}
        self._relayed = 0.0

    def progress(self, task: str, done: float, total: float | None, note: str = "") -> None:
        now = time.monotonic()
        if not self._ranks.leads:
            if now - self._relayed > RELAY_SECONDS or done == total:
                self._relayed = now
                self._ranks.tell_leader((task, done, total, note))
        elif self._bars is not None:
            if task not in self._tasks:
                self._tasks[task] = self._bars.add_task(task, total=total, note=note)
            self._bars.update(self._tasks[task], completed=done, total=total, note=note)
        else:
            then, before = self._last.get(task, (-float("inf"), -1))
            gap = max(LOG_SECONDS, (now - self._first.setdefault(task, now)) / 10)
            if now - then > gap or (done == total and done != before):
                self._last[task] = now, done
                share = f"{done / total:.0%}" if total else ""
                line = " ".join(filter(None, (time.strftime("%H:%M:%S"), f"{task}:", share, note)))
                print(line, file=sys.stderr, flush=True)

    def should_stop(self) -> bool:
        if self._ranks.leads:
            for news in self._ranks.news():
                if news is None:
                    self._stopper.request()
                else:
                    self.progress(*news)
        elif self._stopper.due():
            self._ranks.tell_leader(None)
        return self._stopper.due()


@contextmanager
def display(ranks: World, stopper: Stopper) -> Iterator[Display]:
    if not ranks.leads or not _watched():
        yield Display(ranks, stopper)
        return
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TimeElapsedColumn(),
        TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True, force_terminal=True),
        refresh_per_second=4,
        redirect_stdout=False,
        transient=True,
    ) as bars:
        yield Display(ranks, stopper, bars)


def _watched() -> bool:
    """Whether standard error ends on a terminal, perhaps by way of `mpirun`."""
    if any(name in os.environ for name in QUEUES) or os.environ.get("TERM") == "dumb":
        return False
    with suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents()[:3]:
            if parent.name().startswith(("mpirun", "mpiexec", "orterun", "prterun")):
                target = Path(f"/proc/{parent.pid}/fd/2").readlink()
                return str(target).startswith(("/dev/pts", "/dev/tty"))
    return sys.stderr.isatty()
