"""The scheduler knows what is left to do, gives it to teams, and saves the checkpoints.

It lives on the first rank, which samples like any other and between epochs holds every torus.
The tori of `mc.sizes` come first, side by side, then those of the limit, and then those of the
search for transitions.
"""

import math
import time
from pathlib import Path
from typing import Any

from mc.analysis.asked import as_asked
from mc.analysis.summary import summarise
from mc.checkpoint import CHECKPOINT, Saved, Tori, resume, write_samplings
from mc.couplings import Couplings
from mc.limit.search import LimitSearch, Waiting
from mc.parallel.epoch import Assignment, Outcome
from mc.parallel.step_cost import StepCost, step_cost
from mc.parallel.teams import Work, form_teams
from mc.result import McResult
from mc.settings import McSettings
from mc.step import build_protocol
from mc.tempering.snapshots import MOST_SNAPSHOTS
from mc.tempering.task import Task
from mc.tempering.tuning import Tuner
from mc.transitions.search import TransitionSearch
from mc.updates.choice import choose_updates
from spinmodel.input.model import Model
from spinmodel.measure import Measure
from spinmodel.monitor import Monitor
from spinmodel.store import versions
from spinmodel.torus import Torus, size_label

Duty = tuple[int, Assignment | None]
"""A rank is told its team's number, and the team's first rank also gets the assignment."""
IDLE = 2**14
"""Ranks with nothing to do are put in the team of this number."""


def _step_cost(task: Task) -> StepCost:
    rungs = task.sampling.ladder.rungs
    return step_cost(task.tuner.torus, task.settings, rungs, lean=task.tuner.lean)


class Scheduler:
    def __init__(
        self,
        typed: Model,
        settings: McSettings,
        measure: Measure,
        folder: Path | None,
        job: dict[str, Any] | None,
    ) -> None:
        self.result: McResult | None = None
        self._typed, self._settings, self._folder, self._job = typed, settings, folder, job
        model = typed.compiled
        self._measure = measure
        snapshots = MOST_SNAPSHOTS if measure.wavevectors else 0
        updates = choose_updates(model, settings).updates
        saved = resume(folder, typed, settings, measure.coldest)
        self._ends_at = saved.ends_at
        self._small = []
        for size in settings.sizes or ():
            torus = Torus.of(model, size)
            tuner = Tuner(torus, Couplings.of(torus), settings, updates, ends_at=saved.ends_at)
            sampling = saved.sizes.get(size) or tuner.begin(size)
            self._small.append(Task(tuner, settings, sampling, snapshots=snapshots))
        self._search = LimitSearch(model, settings, saved.limit, snapshots)
        self._transitions = TransitionSearch(model, settings, saved.transitions)
        self._course = self._run()
        self._move_on()
        self._saved_at = time.perf_counter()

    @property
    def next_checkpoint(self) -> float:
        return self._saved_at + self._settings.checkpoint_seconds if self._folder else math.inf

    def duties(self, ranks: int) -> list[Duty]:
        """Give each rank its duty. Tuning comes first, because it unlocks work for many ranks."""
        work = [
            Work(size, runs, task.steps_left, _step_cost(task))
            for size, task in sorted(enumerate(self._tasks), key=lambda t: t[1].sampling.tuned)
            if (runs := task.unfinished)
        ]
        duties: list[Duty] = []
        for number, team in enumerate(form_teams(work, ranks)):
            duties += [(number, self._assignment(team.size, team.runs))]
            duties += [(number, None)] * (team.ranks - 1)
        return duties + [(IDLE, None)] * (ranks - len(duties))

    def take_back(self, results: list[Outcome]) -> None:
        for size, runs, snapshots in results:
            self._tasks[size].keep(snapshots)
            for number, run in runs.items():
                self._tasks[size].sampling.runs[number] = run
        self._move_on()

    def save(self, name: str = CHECKPOINT) -> None:
        if self._folder:
            unused = Saved({}, self._search.unused, self._transitions.unused, self._ends_at)
            tori = Tori(self._small, self._search.tasks, self._transitions.tasks, unused)
            write_samplings(
                self._folder / name, self._typed, self._settings, self._measure, tori, self._job
            )
        self._saved_at = time.perf_counter()

    def report(self, monitor: Monitor, made: dict[int, int]) -> None:
        """`made` has the steps since the last `take_back`, by size."""
        for size, steps in made.items():
            task = self._tasks[size]
            sampling = task.sampling
            done = sampling.steps_made + steps * sampling.tuned
            name = "Monte Carlo" if size < len(self._small) else "Monte Carlo limit,"
            if size >= len(self._small) + len(self._search.tasks):
                name = "Monte Carlo transitions,"
            note = f"{sampling.ladder.rungs} replicas" if sampling.tuned else "tuning the ladder"
            monitor.progress(f"{name} {size_label(sampling.size)}", done, task.wanted_steps, note)

    @property
    def _tasks(self) -> list[Task]:
        return [*self._small, *self._search.tasks, *self._transitions.tasks.values()]

    def _run(self) -> Waiting[None]:
        model, settings = self._typed.compiled, self._settings
        while any(task.unfinished for task in self._small):
            yield
        sizes = tuple(summarise(model, settings, task.sampling) for task in self._small)
        has_limit = settings.limit_sizes and self._measure.ground_state
        limit = (yield from self._search.run(sizes)) if has_limit else None
        window = self._measure.transitions
        transitions, reason = (
            (yield from self._transitions.run(sizes, window)) if window else ((), None)
        )
        result = McResult(
            model=self._typed,
            settings=settings,
            measure=self._measure,
            versions=versions(),
            sizes=sizes,
            limit=limit,
            transitions=transitions,
            transitions_reason=reason,
            transitions_left_out=tuple(self._transitions.left_out),
        )
        self.result = as_asked(result, self._small, self._search.tasks)

    def _assignment(self, size: int, numbers: tuple[int, ...]) -> Assignment:
        task = self._tasks[size]
        sampling, updates = task.sampling, task.tuner.updates
        protocol = build_protocol(
            task.tuner.couplings,
            sampling.ladder,
            sampling.thermalization(task.settings),
            swaps="swap" in updates,
        )
        runs = {number: sampling.runs[number] for number in numbers}
        goal = sampling.goal(task.settings)
        moves = sampling.size, updates, sampling.clusters
        return Assignment(size, moves, protocol, goal, runs, task.stride, _step_cost(task))

    def _move_on(self) -> None:
        for task in self._tasks:
            task.move_on()
        next(self._course, None)
