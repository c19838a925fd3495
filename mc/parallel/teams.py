"""The ranks are divided into *teams*, each of which works on some runs of one torus."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.kernel.run import Run
from mc.kernel.width import LANES
from mc.parallel.step_cost import CROSSING_SECONDS, StepCost
from mc.thresholds import BALANCE_LEVELS, GUESS_STEPS, WORTHWHILE
from mc.updates.worm import LENGTH


class Backlog(NamedTuple):
    place: int
    """This is the torus's place in the scheduler's list."""
    runs: Sequence[int]
    steps: int
    """The unfinished `runs` have so many steps left."""
    cost: StepCost


class Team(NamedTuple):
    ranks: int
    place: int
    runs: tuple[int, ...]


class _Split(NamedTuple):
    ranks: int
    seconds: float
    teams: int


def form_teams(work: Sequence[Backlog], ranks: int) -> list[Team]:
    """Give the first tori a rank each, and further ranks to whichever would then finish last.

    So all tori are worked on at once, and ladders are cut no finer than they have to be.
    """
    work = work[:ranks]
    splits = [_splits(each, ranks) for each in work]
    free = ranks - len(work)
    while growing := [s for s in splits if len(s) > 1 and s[1].ranks - s[0].ranks <= free]:
        slowest = max(growing, key=lambda s: s[0].seconds)
        free -= slowest[1].ranks - slowest[0].ranks
        del slowest[0]
    return [
        Team(split.ranks // split.teams, each.place, tuple(each.runs[first :: split.teams]))
        for each, (split, *_) in zip(work, splits, strict=True)
        for first in range(split.teams)
    ]


def _splits(work: Backlog, ranks: int) -> list[_Split]:
    """List the ways to share out one torus, each with more ranks and less time than the last."""
    runs, cost = len(work.runs), work.cost
    every = sorted(
        _Split(teams * width, work.steps * cost.seconds(math.ceil(runs / teams), width), teams)
        for teams in range(1, min(runs, ranks) + 1)
        for width in range(1, min(ranks // teams, cost.rungs) + 1)
    )
    useful = every[:1]
    for split in every:
        if split.seconds < WORTHWHILE * useful[-1].seconds:
            useful.append(split)
    return useful


def worm_seconds(
    runs: Sequence[Run], worms: NDArray[np.int64], cost: StepCost
) -> NDArray[np.float64]:
    """Estimate each rung's time for the worms of one step of all `runs`, from those made so far."""
    guess = GUESS_STEPS * cost.worms / cost.rungs * (worms[:, 0] > 0)
    each = [
        (run.worm_scores[:, LENGTH] * CROSSING_SECONDS + guess) / (run.step + GUESS_STEPS)
        for run in runs
    ]
    return np.sum(each, axis=0)


def share_rungs(worms: NDArray[np.float64], runs: int, cost: StepCost, ranks: int) -> list[int]:
    """Cut the ladder into a stretch for each rank, so that the slowest takes the least time."""
    rungs, before = len(worms), [0.0, *np.cumsum(worms).tolist()]

    def seconds(first: int, end: int) -> float:
        return before[end] - before[first] + cost.block * math.ceil(runs * (end - first) / LANES)

    def bounds(level: int) -> list[int]:
        found, most = [0], seconds(0, rungs) * (level / BALANCE_LEVELS)
        for later in reversed(range(ranks)):
            ends = range(found[-1] + 1, rungs - later + 1)
            fitting = bisect_right(ends, most, key=lambda end: seconds(found[-1], end))
            found.append(ends[max(fitting - 1, 0)])
        return found

    return bounds(bisect_left(range(BALANCE_LEVELS), rungs, key=lambda level: bounds(level)[-1]))
