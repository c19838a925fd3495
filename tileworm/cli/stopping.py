"""When to checkpoint and stop: at SIGTERM, Ctrl-C, or the end of the wall time."""

import math
import os
import re
import signal
import time

from spinmodel.errors import InputError
from tileworm.cli.exits import STOPPED

IMPATIENCE = 2.0
"""Seconds after which a second Ctrl-C is the user's, not a launcher passing on the first."""
RESERVE = 0.05
"""The part of the wall time kept for the last checkpoint, up to a minute."""


class Stopper:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._deadline = math.inf
        self._requested: float | None = None

    def listen(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._on_signal)

    def limit(self, walltime: str | None) -> None:
        if walltime is not None:
            seconds = parse_duration(walltime)
            self._deadline = self._started + seconds - min(RESERVE * seconds, 60)

    def request(self) -> None:
        self._requested = self._requested or time.monotonic()

    def due(self) -> bool:
        return self._requested is not None or time.monotonic() > self._deadline

    def _on_signal(self, number: int, _frame: object) -> None:
        if (
            number == signal.SIGINT
            and time.monotonic() - (self._requested or math.inf) > IMPATIENCE
        ):
            os._exit(STOPPED)  # every file is written atomically, so the last checkpoint is whole
        self.request()


def parse_duration(text: str) -> float:
    """Seconds, from "90", "90s", "15m", "12h", "2d", "MM:SS" or "[D-]HH:MM:SS"."""
    seconds = 0.0
    if unit := re.fullmatch(r"(\d+\.?\d*)\s*([smhd]?)", text.strip().lower()):
        seconds = float(unit[1]) * {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}[unit[2]]
    elif clock := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text.strip()):
        parts = zip(clock.groups("0"), (86400, 3600, 60, 1), strict=True)
        seconds = sum(float(count) * length for count, length in parts)
    if seconds <= 0:
        raise InputError(f"--walltime {text}: give a positive time such as 3600, 90m or 12:00:00")
    return seconds
