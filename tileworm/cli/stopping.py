"""When to checkpoint and stop: at SIGTERM, Ctrl-C, or the end of the wall time."""

import math
import os
import re
import signal
import time
from contextlib import suppress

from spinmodel.errors import InputError
from tileworm.cli.exits import STOPPED
from tileworm.cli.watchdog import EXIT_NOW, STOP_SIGNALS, start_watchdog
from tileworm.thresholds import RESERVE


class Stopper:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._deadline = math.inf
        self._requested = False

    def listen(self) -> None:
        """The first signal asks for a checkpoint, and the second ends the process at once."""
        for number in STOP_SIGNALS:
            signal.signal(number, lambda *_: self.request())
        signal.signal(EXIT_NOW, lambda *_: os._exit(STOPPED))
        with suppress(OSError):  # a limit on processes is no reason to refuse the job
            start_watchdog()

    def limit(self, walltime: str | None) -> None:
        if walltime is not None:
            seconds = parse_duration(walltime)
            self._deadline = self._started + seconds - min(RESERVE * seconds, 60)

    def request(self) -> None:
        self._requested = True

    def due(self) -> bool:
        return self._requested or time.monotonic() > self._deadline


def parse_duration(text: str) -> float:
    """Seconds, from "90", "90s", "15m", "12h", "2d", "[HH:]MM:SS" or "D-HH[:MM[:SS]]"."""
    seconds = 0.0
    if unit := re.fullmatch(r"(\d+\.?\d*)\s*([smhd]?)", text.strip().lower()):
        seconds = float(unit[1]) * {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}[unit[2]]
    elif clock := (
        re.fullmatch(r"(\d+)-(\d+)(?::(\d+)(?::(\d+))?)?", text.strip())
        or re.fullmatch(r"()(?:(\d+):)?(\d+):(\d+)", text.strip())
    ):
        parts = zip(clock.groups(), (86400, 3600, 60, 1), strict=True)
        seconds = sum(float(count or 0) * length for count, length in parts)
    if seconds <= 0:
        raise InputError(f"--walltime {text}: give a positive time such as 3600, 90m or 12:00:00")
    return seconds
