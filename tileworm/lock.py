"""Keeps a results folder to one writer, also among the nodes of a cluster.

`flock` is released however a process ends, but on some parallel file systems it excludes only the
processes of the same node. So the writer also keeps touching a file that names its node.
"""

import errno
import fcntl
import os
import socket
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from spinmodel.errors import CannotRun, InputError
from spinmodel.store import PARTIAL_FILES
from tileworm.ranks import World
from tileworm.thresholds import CLOCK_SKEW, HEARTBEAT, PATIENCE, SILENCE

LOCK, WRITER = ".lock", ".writer"


@contextmanager
def writing(folder: Path, ranks: World) -> Iterator[None]:
    """Be the folder's only writer. Collective."""
    with ExitStack() as stack:
        ranks.lead(lambda: _take(folder, stack))
        yield


def is_being_written(folder: Path) -> bool:
    locks_work = True
    try:
        with (folder / LOCK).open("r") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno == errno.EAGAIN:
            return True
        locks_work = False
    writer = _unseen_writer(folder, locks_work)
    return writer is not None and time.time() - writer[1] < SILENCE


def _take(folder: Path, stack: ExitStack) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        locks_work = _flock(stack.enter_context((folder / LOCK).open("a")), folder)
        _outwait_writer(folder, locks_work)
        stack.enter_context(_heartbeat(folder))
        for leftover in folder.glob(PARTIAL_FILES):
            leftover.unlink(missing_ok=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(_not_a_folder(folder)) from error
    except OSError as error:
        raise CannotRun(
            f"cannot write to {folder}: {error.strerror}; give another --out"
        ) from error


def _not_a_folder(folder: Path) -> str:
    for path in (folder, *folder.parents):
        if path.is_symlink() and not path.exists():
            return (
                f"{path} is a link to {path.readlink()}, which does not exist; create that "
                "folder, or give another --out"
            )
    return f"{folder} is a file or lies under one; give --out a folder"


def _flock(file: IO[str], folder: Path) -> bool:
    """False on a file system that has no locks."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return False
            if time.monotonic() > deadline:
                raise _in_use(folder) from error
            time.sleep(0.05)


def _unseen_writer(folder: Path, locks_work: bool) -> tuple[str, float] | None:
    """The node and the last touch of a writer that a free lock does not prove dead."""
    try:
        with (folder / WRITER).open(errors="replace") as file:  # opening bypasses NFS's cache
            node, touched = file.read(), os.fstat(file.fileno()).st_mtime
    except OSError:
        return None
    return None if locks_work and node == socket.gethostname() else (node, touched)


def _outwait_writer(folder: Path, locks_work: bool) -> None:
    """Raise `CannotRun` if a writer shows life, and remove the file of one that does not."""
    if not (folder / WRITER).exists():
        return
    writer = _unseen_writer(folder, locks_work)
    if writer and time.time() - writer[1] < SILENCE + CLOCK_SKEW:
        warnings.warn(
            f"{folder} was last written from {writer[0] or 'another node'}; waiting up to "
            f"{SILENCE:.0f} s to see whether that command still runs",
            stacklevel=1,
        )
        deadline = time.monotonic() + SILENCE
        while time.monotonic() < deadline:
            time.sleep(HEARTBEAT / 4)
            if (now := _unseen_writer(folder, locks_work)) is None:
                return
            if now != writer:
                raise _in_use(folder)
    (folder / WRITER).unlink(missing_ok=True)


@contextmanager
def _heartbeat(folder: Path) -> Iterator[None]:
    path, done = folder / WRITER, threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT):
            with suppress(OSError):
                os.utime(path)

    try:
        path.touch(exist_ok=False)  # atomic on every file system, so one of two rivals fails
    except FileExistsError as error:
        raise _in_use(folder) from error
    try:
        path.write_text(socket.gethostname())
        threading.Thread(target=beat, daemon=True).start()
        yield
    finally:
        done.set()
        with suppress(OSError):
            path.unlink()


def _in_use(folder: Path) -> CannotRun:
    return CannotRun(
        f"{folder} is locked: another Tileworm command is writing to it. Wait for that to end, "
        "or give another --out"
    )
