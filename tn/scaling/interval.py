"""A value with an error that reaches to both sides of it. Only a result holds an `Estimate`."""

from dataclasses import astuple, dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from spinmodel.estimate import Estimate
from tn.doubts import Doubt, Kind, worded


@dataclass(frozen=True)
class Interval:
    value: float
    error: float

    @staticmethod
    def between(low: float, high: float) -> "Interval":
        return Interval((low + high) / 2, (high - low) / 2)

    @property
    def low(self) -> float:
        return self.value - self.error

    @property
    def high(self) -> float:
        return self.value + self.error

    def meets(self, other: "Interval") -> bool:
        return abs(self.value - other.value) <= self.error + other.error

    def covering(self, other: "Interval") -> "Interval":
        """Return the same value, with an error that reaches over all of `other`."""
        return Interval(self.value, max(self.error, abs(self.value - other.value) + other.error))


def spanning(intervals: list[Interval | None]) -> Interval | None:
    """Return the first value, with an error that reaches over all. None if any is unknown."""
    known = [interval for interval in intervals if interval]
    if len(known) < len(intervals):
        return None
    return Interval(known[0].value, max(known[0].covering(other).error for other in known))


class Judged(NamedTuple):
    """An interval, if one was found, and the doubt about it, if there is one."""

    interval: Interval | None
    doubt: Doubt | None = None

    @property
    def trusted(self) -> Interval | None:
        return None if self.doubt else self.interval

    @property
    def kind(self) -> Enum | None:
        return self.doubt.kind if self.doubt else None

    @property
    def low(self) -> float:
        return self.interval.low if self.interval else -np.inf

    @property
    def estimate(self) -> Estimate:
        value, error = astuple(self.interval) if self.interval else (None, None)
        return Estimate.of(value, error, worded(self.doubt))


def judged(
    interval: Interval | None,
    doubt: Doubt | None,
    resolution: float,
    scale: float = 1.0,
    offset: float = 0.0,
) -> Judged:
    """Return `(interval + offset) * scale`, doubted if its error is wider than `resolution`."""
    if interval is None:
        return Judged(None, doubt or Doubt(Kind.TOO_FEW_POINTS))
    error = interval.error + 4 * np.finfo(float).eps * abs(offset)
    scaled = Interval((interval.value + offset) * scale, error * scale)
    if not np.isfinite(scaled.low):
        doubt = doubt or Doubt(Kind.NOT_FINITE)
    return Judged(scaled, doubt or (Doubt(Kind.TOO_WIDE) if scaled.error > resolution else None))


def estimate(interval: Interval | None, doubt: Doubt | None, *units: float) -> Estimate:
    """Return what `judged` does, in the form that a result holds."""
    return judged(interval, doubt, *units).estimate
