"""The ranks of one command have a leader, send it news, and agree on how the command ends."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, TypeVar

from spinmodel.errors import CannotRun
from spinmodel.ranks import Ranks, wait_until
from tileworm.thresholds import GRACE

Value = TypeVar("Value")


_OUTCOME, _NEWS = 1, 2


class World(Ranks):
    """The world is all the ranks of a command. Rank 0 leads: it reads, writes and prints."""

    def __init__(self, comm: Any = None) -> None:
        super().__init__(comm)
        # Private channels, so that nothing here can be mistaken for an engine's message.
        self._mail: Any = comm and comm.Dup()
        self._ending: Any = comm and comm.Dup()
        self.task_channel: Any = comm and comm.Dup()
        self._sending: Any = None

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def lead(self, work: Callable[[], Value]) -> Value:
        """Do `work` on rank 0 while the others sleep. All get its value or its exception."""
        if not self.leads:
            wait_until(lambda: self._mail.iprobe(source=0, tag=_OUTCOME))
            value, error = self._mail.recv(source=0, tag=_OUTCOME)
            if error:
                raise error
            return value
        try:
            value = work()
        except Exception as error:
            self._announce(None, portable(error))
            raise
        self._announce(value, None)
        return value

    def tell_leader(self, news: Any) -> None:
        """Never waits: news that the leader has no time for is dropped."""
        if self._sending is None or self._sending.test()[0]:
            self._sending = self._mail.isend(news, dest=0, tag=_NEWS)

    def news(self) -> list[Any]:
        """On the leader: what `tell_leader` has sent since the last call."""
        received = []
        while self._mail and self._mail.iprobe(tag=_NEWS):
            received.append(self._mail.recv(tag=_NEWS))
        return received

    def end(self, code: int, message: str | None, say: Callable[[str], None]) -> int:
        """Agree on one exit code and one message, or abort the ranks that never get here."""
        if self.comm:
            # Later ranks wait longer, so that of several that failed only the first speaks.
            deadline = time.monotonic() + GRACE + (self.rank % 16) / 4
            arrived = self._ending.Ibarrier()
            wait_until(lambda: arrived.Test() or (bool(message) and time.monotonic() > deadline))
            if not arrived.Test():
                say(f"rank {self.rank}: {message}")
                self._abort(code)
            self.news()
            endings = self._ending.allgather((code, message))
            code, message = next((ending for ending in endings if ending[1]), endings[0])
        if message and self.leads:
            say(message)
        return code

    def _abort(self, code: int) -> NoReturn:
        time.sleep(0.2)  # for the launcher to pass the message on
        with suppress(OSError):  # the library would add a second message of its own
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        self.comm.Abort(code)
        raise SystemExit(code)

    def _announce(self, value: Any, error: Exception | None) -> None:
        for rank in range(1, self.size):
            self._mail.send((value, error), dest=rank, tag=_OUTCOME)


def portable(error: Exception, place: str = "") -> Exception:
    """The project's own errors travel as they are; another may not survive the journey."""
    ours = type(error).__module__ == "spinmodel.errors"
    return error if ours else CannotRun(f"{place}{error!r}")
