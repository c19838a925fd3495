"""The search surveys three tori on whole ladders, and then looks closely at each candidate.

It keeps no state but the samples: a resumed job goes through the same decisions again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from mc.analysis.ensemble import Ensemble
from mc.analysis.fourier import nearest_steps
from mc.analysis.pool import Pool
from mc.analysis.samples import Array
from mc.checkpoint import size_key
from mc.couplings import Couplings
from mc.limit.judgement import is_above
from mc.limit.search import Waiting
from mc.limit.shapes import usual_torus
from mc.result import LeftOut, SizeResult, Transition
from mc.settings import McSettings
from mc.tempering.sampling import Sampling
from mc.tempering.starts import repeats_into
from mc.tempering.task import Task, grown_from
from mc.tempering.tuning import Tuner
from mc.thresholds import FEWEST_BLOCKS, WINDOW_ERRORS
from mc.transitions import tori
from mc.transitions.location import Finding, Refined, is_first_order, locate
from mc.transitions.order import held_by
from mc.transitions.survey import Candidate, Survey
from mc.updates.choice import choose_updates
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Size, Torus

Found = tuple[tuple[Transition, ...], str | None]
"""These are the transitions, coldest first, and why there may be more."""


class TransitionSearch:
    def __init__(self, model: Hamiltonian, job: McSettings, saved: Mapping[str, Sampling]) -> None:
        self.tasks: dict[str, Task] = {}
        self.unused = dict(saved)
        """The search has not come to these saved samples, and may never."""
        self.left_out: list[LeftOut] = []
        self._model, self._job = model, job

    def run(self, small: Sequence[SizeResult], window: tuple[float, float]) -> Waiting[Found]:
        """Find the transitions in `window`, given the results on `mc.sizes`."""
        try:
            findings = yield from self._search(small, window)
        except InputError as error:  # a torus that the job never named must not end it
            return (), str(error)
        listed = [f.transition for f in findings if f.transition and _within(f.transition, window)]
        reasons = dict.fromkeys(finding.reason for finding in findings if finding.reason)
        return tuple(sorted(listed, key=lambda found: found.T.value or 0)), "; ".join(
            reasons
        ) or None

    def _search(
        self, small: Sequence[SizeResult], window: tuple[float, float]
    ) -> Waiting[list[Finding]]:
        sizes = tori.listed_sizes(self._model, self._job) or (yield from self._own_sizes(small))
        if len(sizes) < tori.SURVEYED:
            return [Finding(reason="three tori of this shape are too large to sample")]
        surveyed: list[Task] = []
        for size in sizes[: tori.SURVEYED]:
            coldest = tori.coldest_temperature(window) if surveyed else 0.0
            surveyed.append((yield from self._whole_ladder(size, coldest, surveyed)))
        with threadpool_limits(1):
            lesser, greater = (self._pool(task) for task in surveyed[-2:])
            if any(len(pool.steps) < FEWEST_BLOCKS for pool in (lesser, greater)):
                reason = "too few samples; raise mc.steps"
                self.left_out += [LeftOut(size=t.sampling.size, reason=reason) for t in surveyed]
                return [Finding(reason=reason)]
            steps = self._steps(sizes[0], lesser.torus), self._steps(sizes[0], greater.torus)
            survey = Survey(lesser, greater, steps, window)
        findings = [Finding(reason=reason) for reason in survey.reasons]
        for candidate in survey.candidates:
            findings.append((yield from self._refine(candidate, sizes, surveyed)))
        return findings

    def _own_sizes(self, small: Sequence[SizeResult]) -> Waiting[list[Size]]:
        """Double the usual torus, or else one of `small`, whose period the ground states need."""
        usual = tori.own_sizes(self._model, usual_torus(self._model))
        first = yield from self._whole_ladder(usual[0], 0.0, [])
        lowest = first.sampling.pilot_lowest * first.tuner.couplings.unit / first.tuner.torus.sites
        fitting = min(small, key=lambda result: (result.lowest_energy, result.sites))
        if is_above(self._model, float(lowest), fitting.lowest_energy):
            reason = "it never reached the lowest energy of mc.sizes, whose shape was taken instead"
            self.left_out.append(LeftOut(size=usual[0], reason=reason))
            return tori.own_sizes(self._model, fitting.size)
        return usual

    def _refine(
        self, candidate: Candidate, sizes: Sequence[Size], surveyed: Sequence[Task]
    ) -> Waiting[Finding]:
        """Go on to larger tori, until the phases take too long to turn into one another."""
        refined: list[Refined] = []
        for number, size in enumerate(sizes):
            torus, parent = Torus.of(self._model, size), surveyed[min(number, len(surveyed) - 1)]
            if not held_by(torus, candidate.wavevectors).all():
                continue
            temperatures = _short_ladder(parent, torus, candidate.temperature)
            settings = tori.short_settings(self._job, torus.sites, temperatures)
            name = f"{size_key(size)} from {temperatures[-1]:.9g} to {temperatures[0]:.9g}"
            task = self._task(
                name, size, self._tuner(torus, settings), parent, tori.SHORT_SNAPSHOTS
            )
            task.grown = False  # so that the heated run starts in the coldest rung's phase
            yield from _finish(task)
            with threadpool_limits(1):
                refined.append(Refined(self._pool(task), candidate, self._steps(sizes[0], torus)))
                if doubt := refined[-1].doubt:
                    reason = f"near T = {candidate.temperature:.3g}, {doubt}"
                    self.left_out.append(LeftOut(size=size, reason=reason))
                mixed = [each for each in refined if each.mixed]
                if number >= tori.SURVEYED - 1 and (
                    not refined[-1].mixed or (len(mixed) > 2 and is_first_order(mixed))
                ):
                    break
        with threadpool_limits(1):
            return locate(candidate, refined)

    def _whole_ladder(self, size: Size, coldest: float, smaller: Sequence[Task]) -> Waiting[Task]:
        """Sample from infinite temperature, where replicas forget their sector, to `coldest`."""
        torus = Torus.of(self._model, size)
        settings = tori.survey_settings(self._job, torus.sites)
        tuner = replace(self._tuner(torus, settings), ends_at=coldest)
        parents = [task for task in smaller if repeats_into(task.tuner.torus, torus)]
        name, parent = f"{size_key(size)} from {coldest:.9g}", parents[-1] if parents else None
        task = self._task(name, size, tuner, parent, tori.SURVEY_SNAPSHOTS)
        yield from _finish(task)
        return task

    def _tuner(self, torus: Torus, settings: McSettings) -> Tuner:
        updates = tuple(u for u in choose_updates(self._model, settings).updates if u != "detour")
        return Tuner(torus, Couplings.of(torus), settings, updates, for_limit=True)

    def _task(
        self, name: str, size: Size, tuner: Tuner, parent: Task | None, snapshots: int
    ) -> Task:
        if name not in self.tasks:
            if (sampling := self.unused.pop(name, None)) is None:
                sampling = grown_from(parent, tuner, size) if parent else tuner.begin(size)
            self.tasks[name] = Task(tuner, tuner.settings, sampling, parent is not None, snapshots)
        return self.tasks[name]

    def _pool(self, task: Task) -> Pool:
        return Pool(Ensemble.of(self._model, task.settings, task.sampling), task.sampling)

    def _steps(self, first: Size, torus: Torus) -> Array:
        """Return the steps between the torus's wavevectors, in the directions of the first's."""
        smallest = Torus.of(self._model, first)
        return nearest_steps(smallest.shortest_periods) * smallest.width / torus.width


def _finish(task: Task) -> Waiting[None]:
    task.move_on()
    while task.unfinished:
        yield


def _short_ladder(parent: Task, torus: Torus, centre: float) -> list[float]:
    """Take the surveyed rungs nearest to `centre`, closer together if `torus` is larger.

    They change only in whole steps, so a longer job usually goes on with the same ladder.
    """
    logs = np.log(parent.sampling.ladder.temperatures)
    rungs = np.arange(len(logs))
    place = float(np.interp(-math.log(centre), -logs, rungs))
    spacing = math.sqrt(parent.tuner.torus.sites / torus.sites)
    offsets = spacing * (np.arange(tori.SHORT_RUNGS) - (tori.SHORT_RUNGS - 1) / 2)
    places = (math.floor(place / spacing) + 1 / 2) * spacing + offsets
    return sorted(set(np.exp(np.interp(places, rungs, logs)).tolist()), reverse=True)


def _within(transition: Transition, window: tuple[float, float]) -> bool:
    value, reach = transition.T.value or 0.0, WINDOW_ERRORS * (transition.T.error or 0.0)
    return window[0] - reach <= value <= window[1] + reach
