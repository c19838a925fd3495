"""Sharing sizes, runs and replicas out over the ranks. No choice here can change a number."""

import math
from collections.abc import Sequence
from typing import NamedTuple

EXCHANGE_SECONDS = 10e-6
"""Pooling a team's readings, and waiting for its slowest rank."""
WORTHWHILE = 0.95
"""More ranks are given to a size only if they cut its time to this part or less."""


class StepCost(NamedTuple):
    """Rough seconds for one step."""

    block: float
    """Flips and readings of one block of lanes, however few of them are filled."""
    lanes: int
    worms: float
    """Of one run."""
    tally: float
    """Of one run. Every rank of a team repeats it."""
    rungs: int

    def seconds(self, runs: int, ranks: int) -> float:
        blocks = math.ceil(runs * self.rungs / ranks / self.lanes)
        exchange = EXCHANGE_SECONDS * math.log2(ranks)
        return blocks * self.block + runs * (self.worms / ranks + self.tally) + exchange


class Team(NamedTuple):
    ranks: int
    size: int
    """Its place in the list of sizes."""
    runs: tuple[int, ...]


def form_teams(work: Sequence[tuple[int, Sequence[int], StepCost]], ranks: int) -> list[Team]:
    """Give each (size, its unfinished runs, cost) in turn the free ranks that it can use."""
    teams = []
    for size, runs, cost in work:
        if not ranks:
            break
        count, width = _best_split(len(runs), cost, ranks)
        teams += [Team(width, size, tuple(runs[first::count])) for first in range(count)]
        ranks -= count * width
    return teams


def _best_split(runs: int, cost: StepCost, ranks: int) -> tuple[int, int]:
    """How many teams, and how many ranks in each."""
    splits = [
        (count * width, cost.seconds(math.ceil(runs / count), width), count, width)
        for count in range(1, min(runs, ranks) + 1)
        for width in range(1, min(ranks // count, runs // count * cost.rungs) + 1)
    ]
    fastest = min(seconds for _, seconds, _, _ in splits)
    return min(split for split in splits if split[1] * WORTHWHILE <= fastest)[2:]
