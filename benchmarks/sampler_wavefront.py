"""An event simulation predicts the sampler's time on many ranks, from costs measured on two.

The teams and their stretches of the ladder are the scheduler's own. Tuning, checkpoints and the
analysis are left out, and messages are taken to be as quick as within one node.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mc.kernel.width import LANES
from mc.parallel.step_cost import StepCost
from mc.parallel.teams import Backlog, form_teams, share_rungs
from mc.thresholds import LOGGED_STEPS

JOB_STEPS, WINDOWS = 2**20, 4


class Costs(NamedTuple):
    """All are seconds, for one run."""

    worms: NDArray[np.float64]
    """The worms took this long in each measured (step, rung)."""
    block: float
    accumulate: float
    exchange: float
    """A replica takes this long to cross an edge. It counts as work and again as delay."""
    pool: float
    """Two ranks take this long to pool a window's logs, of which each receives half."""

    def scaled(self, sites: float) -> "Costs":
        """Return the costs on a torus with so many times the sites."""
        return self._replace(worms=self.worms * sites, block=self.block * sites)

    @property
    def mean(self) -> StepCost:
        measured, rungs = self.worms.shape
        return StepCost(self.block, float(self.worms.sum()) / measured, self.accumulate, rungs)


def step_seconds(costs: Costs, runs: int, ranks: int) -> float:
    """Follow each rank's clock through some windows, waiting wherever `mc.step.steps` does."""
    bounds = np.array(share_rungs(runs * costs.worms.mean(axis=0), runs, costs.mean, ranks))
    first, last = bounds[:-1], bounds[1:] - 1
    blocks = costs.block * np.ceil(runs * np.diff(bounds) / LANES)
    starts = np.random.default_rng(0).permutation(len(costs.worms))[:runs]
    pool = (ranks > 1) * 2 * runs * costs.pool + costs.exchange * math.log2(ranks)
    clocks, arrivals, waiting = np.zeros(ranks), np.zeros(ranks), np.zeros(last[-1] + 1, bool)
    for step in range(WINDOWS * LOGGED_STEPS):
        worms = costs.worms[(starts + step) % len(costs.worms)].sum(axis=0)
        clocks = np.maximum(clocks + np.add.reduceat(worms * ~waiting, first), arrivals)
        clocks += np.add.reduceat(worms * waiting, first) + blocks
        hotter = np.flatnonzero(last[:-1] % 2 == step % 2)
        waiting[:], arrivals[:] = False, 0
        waiting[last[hotter]] = waiting[first[hotter + 1]] = True
        clocks += costs.exchange * np.add.reduceat(1 * waiting, first)
        for sender, receiver in ((hotter, hotter + 1), (hotter + 1, hotter)):
            arrivals[receiver] = np.maximum(arrivals[receiver], clocks[sender] + costs.exchange)
        if (step + 1) % LOGGED_STEPS == 0:
            clocks[:] = clocks.max() + pool + LOGGED_STEPS * runs * costs.accumulate
    return float(clocks.max()) / (WINDOWS * LOGGED_STEPS)


def efficiency(costs: Costs, scales: Sequence[float], runs: int, ranks: int) -> float:
    """Predict the time on one rank over `ranks` times that on all, for tori of these `scales`."""
    tori = [costs.scaled(scale) for scale in scales]
    seconds = cache(lambda size, runs, ranks: step_seconds(tori[size], runs, ranks))
    left, wall = dict.fromkeys(range(len(tori)), float(JOB_STEPS)), 0.0
    while left:
        work = [Backlog(size, range(runs), round(left[size]), tori[size].mean) for size in left]
        pace: dict[int, float] = {}
        for team in form_teams(work, ranks):
            its = seconds(team.place, len(team.runs), team.ranks)
            pace[team.place] = max(pace.get(team.place, 0), its)
        epoch = min(left[size] * pace[size] for size in pace)
        left |= {size: left[size] - epoch / pace[size] for size in pace}
        left, wall = {size: steps for size, steps in left.items() if steps >= 1}, wall + epoch
    return JOB_STEPS * sum(torus.mean.seconds(runs, 1) for torus in tori) / (ranks * wall)
