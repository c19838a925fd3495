"""In one *epoch* the ranks work in fixed teams, until a torus is done or it is time to save.

All ranks poll one another several times a second to agree on that, and otherwise talk only
within their team.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mc.kernel.run import Run
from mc.parallel.batch import Batch, in_phase, next_pause
from mc.parallel.step_cost import StepCost
from mc.parallel.teams import share_rungs, worm_seconds
from mc.step import Protocol, StepTables
from mc.tempering.clusters import Cluster
from mc.tempering.snapshots import Snapshots
from mc.thresholds import BALANCE_GROWTH, FASTEST_GROWTH, FIRST_BALANCE, IDLE_SHARE, POLL_SECONDS
from spinmodel.ranks import Ranks
from spinmodel.torus import Size


class Assignment(NamedTuple):
    """A team is to advance these runs of one torus to the step `goal`."""

    place: int
    """This is the torus's place in the scheduler's list."""
    moves: tuple[Size, tuple[str, ...], tuple[Cluster, ...]]
    """The tables of a step are built from this torus, these updates and these clusters."""
    protocol: Protocol
    goal: int
    runs: dict[int, Run]
    snapshot_stride: int
    cost: StepCost


class Delivery(NamedTuple):
    """A team hands back its runs, and the snapshots that they took in this epoch."""

    place: int
    runs: dict[int, Run]
    snapshots: dict[int, Snapshots]


class Teammate:
    """A teammate does one rank's part of its team's assignment."""

    def __init__(self, assignment: Assignment, tables: StepTables, team: Ranks) -> None:
        self.place = assignment.place
        self.steps_made = 0
        self._assignment, self._tables, self._team = assignment, tables, team
        self._runs = dict(assignment.runs)
        self._snapshots: dict[int, Snapshots] = {}
        self._stride = 1
        self._batch: Batch | None = None
        self._begin_batch()

    @property
    def done(self) -> bool:
        return self._batch is None

    @property
    def leads(self) -> bool:
        return self._team.rank == 0

    def work_for(self, seconds: float) -> None:
        """Make at least one step. The team's slowest clock decides how many."""
        deadline, fitting = time.perf_counter() + seconds, self._stride
        while self._batch is not None:
            step = int(self._batch.steps_made.max())
            count = min(next_pause(step + fitting), self._assignment.goal) - step
            start = time.perf_counter()
            self._batch.advance(count)
            now = time.perf_counter()
            self.steps_made += count * len(self._numbers)
            if step + count >= min(self._assignment.goal, self._balance_at):
                self._end_batch()
                self._begin_batch()
            rate = count / max(now - start, 1e-9)
            wanted = np.minimum(rate * np.array([seconds / 2, deadline - now]), 1e12)
            stride, left = self._team.pooled(wanted).min(axis=0)
            self._stride = max(1, min(int(stride), FASTEST_GROWTH * count))
            if (fitting := min(int(left), self._stride)) < 1:
                return

    def finish(self) -> Delivery:
        self._end_batch()
        return Delivery(self.place, self._runs, self._snapshots)

    def _begin_batch(self) -> None:
        goal = self._assignment.goal
        self._numbers = in_phase({n: run for n, run in self._runs.items() if run.step < goal})
        runs = [self._runs[number] for number in self._numbers]
        protocol, stride = self._assignment.protocol, self._assignment.snapshot_stride
        self._batch, self._balance_at = None, goal
        if not runs:
            return
        cost, ranks = self._assignment.cost, self._team.size
        bounds = share_rungs(worm_seconds(runs, protocol.worms, cost), len(runs), cost, ranks)
        self._batch = Batch(self._tables, protocol, runs, self._team, stride, bounds)
        if ranks > 1:
            self._balance_at = max(FIRST_BALANCE, BALANCE_GROWTH * max(run.step for run in runs))

    def _end_batch(self) -> None:
        if self._batch is not None:
            self._runs.update(zip(self._numbers, self._batch.finish(), strict=True))
            taken = self._batch.snapshots()
            for number, new in zip(self._numbers, taken, strict=True):
                if new:
                    old = self._snapshots.get(number)
                    self._snapshots[number] = old.followed_by(new) if old else new


def work_epoch(
    teammate: Teammate | None,
    ranks: Ranks,
    end: float,
    should_stop: Callable[[], bool],
    report: Callable[[dict[int, int]], None],
) -> bool:
    """Work until a torus is done or rank 0's clock passes `end`. Return whether to stop.

    After each poll `report` gets the steps made in this epoch, by the torus's place.
    """
    start = time.perf_counter()
    while True:
        if teammate:
            teammate.work_for(min(POLL_SECONDS, (time.perf_counter() - start) * IDLE_SHARE))
        news = (
            (teammate.place, teammate.done, teammate.steps_made * teammate.leads)
            if teammate
            else (-1, 1, 0)
        )
        due = ranks.rank == 0 and time.perf_counter() >= end
        stops, dues, places, done, made = ranks.pooled((should_stop(), due, *news)).T
        active = np.unique(places[places >= 0])
        report({int(place): int(made[places == place].sum()) for place in active})
        if stops.any() or dues.any() or any(done[places == place].all() for place in active):
            return bool(stops.any())
