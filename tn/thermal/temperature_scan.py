"""The scan: the stable phase across a window, at closer temperatures wherever it may change."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tn import thresholds as limits
from tn.thermal.relaxation import Reading

Range = tuple[float, float]


def scan(window: Range, read: Callable[[float], Reading | None]) -> dict[float, Reading | None]:
    """Return a reading for each temperature tried, from cold to hot. It is None without a gap."""
    steps = math.ceil(math.log(window[1] / window[0]) / limits.SCAN_STEP)
    wanted, known = set(np.geomspace(*window, steps + 1).tolist()), dict[float, Reading | None]()
    while wanted:
        known |= {temperature: read(temperature) for temperature in sorted(wanted, reverse=True)}
        known = dict(sorted(known.items()))
        changes, kinks = _changes(known), _kinks(known)
        wanted = {
            math.sqrt(cold * hot)
            for cold, hot in {*changes, *kinks}
            if (known[cold] or known[hot])
            and math.log(hot / cold) > _finest_step(cold, hot, changes)
        }
    return known


def suspects(known: dict[float, Reading | None]) -> list[Range]:
    """Return the ranges that may hold a transition. Each ends with a gap, or with the window.

    They are those in which the number of copies changes or no gap was seen, and the steepest step
    of each other run of kinks.
    """
    changes = _changes(known)
    found = _joined(changes, lambda temperature: not known[temperature])
    alone = [ends for ends in _kinks(known) if not _beside(*ends, changes)]
    for low, high in _joined(alone, lambda _: True):
        readings = [each for T, each in known.items() if each and low <= T <= high]
        cold, hot = max(pairwise(readings), key=lambda pair: _abruptness(*pair))
        found.append((cold.T, hot.T))
    return sorted(found)


def _changes(known: dict[float, Reading | None]) -> list[Range]:
    return [
        (low, high)
        for (low, cold), (high, hot) in pairwise(known.items())
        if not (cold and hot and cold.copies == hot.copies)
    ]


def _kinks(known: dict[float, Reading | None]) -> list[Range]:
    """Return the steps beside each reading that lies off the line through its neighbours.

    A jump of the entropy bends that line either way. A gap that closes between two readings leaves
    ln ξ above it, whereas a disorder line leaves ln ξ below.
    """
    found = []
    readings = list(known.values())
    for cold, here, hot in zip(readings, readings[1:], readings[2:], strict=False):
        if cold and here and hot:
            share = math.log(here.T / cold.T) / math.log(hot.T / cold.T)
            marks = np.array([(r.entropy, math.log1p(r.reach)) for r in (cold, here, hot)])
            entropy, length = np.array([share - 1, 1, -share]) @ marks
            if abs(entropy) > limits.ENTROPY_KINK or length > limits.LENGTH_KINK:
                found += [(cold.T, here.T), (here.T, hot.T)]
    return sorted(set(found))


def _finest_step(cold: float, hot: float, changes: list[Range]) -> float:
    """A change is located later. A kink far from any must first prove that it is no crossover."""
    if (cold, hot) in changes or _beside(cold, hot, changes):
        return limits.BRACKET
    return limits.SHARPEST_CROSSOVER


def _beside(cold: float, hot: float, changes: list[Range]) -> bool:
    reach = math.exp(limits.BRACKET)
    return any(cold <= high * reach and low <= hot * reach for low, high in changes)


def _joined(steps: list[Range], joins: Callable[[float], bool]) -> list[Range]:
    runs: list[Range] = []
    for low, high in steps:
        if runs and runs[-1][1] == low and joins(low):
            low = runs.pop()[0]
        runs.append((low, high))
    return runs


def _abruptness(cold: Reading, hot: Reading) -> tuple[bool, float]:
    return hot.entropy - cold.entropy > limits.ENTROPY_KINK, min(cold.reach, hot.reach)
