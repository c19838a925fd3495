"""The search surveys three tori on whole ladders, and then looks closely at each candidate.

It keeps no state but the samples: a resumed job goes through the same decisions again.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mc import thresholds
from mc.allowed import Level
from mc.analysis.blocks import Array
from mc.analysis.ensemble import Ensemble
from mc.analysis.fourier import nearest_offsets
from mc.analysis.pool import Pool
from mc.doubts import Kind, all_of
from mc.limit.judgement import is_above
from mc.limit.shapes import usual_torus
from mc.result import LeftOut, SizeResult, Transition
from mc.settings import McSettings
from mc.tempering.sampling import Sampling, size_key
from mc.tempering.simulation import Simulation, Waiting, large_simulation
from mc.tempering.starts import repeats_into
from mc.tempering.tuning import Tuner
from mc.transitions import tori
from mc.transitions.location import Finding, Refined, is_first_order, locate
from mc.transitions.order import held_by
from mc.transitions.survey import Survey, TransitionCandidate
from spinmodel.doubt import Doubt, worded
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Size, Torus

Listed = tuple[tuple[Transition, ...], str | None]
"""These are the transitions, coldest first, and why there may be more."""


class TransitionSearch:
    def __init__(self, model: Hamiltonian, job: McSettings, saved: Mapping[str, Sampling]) -> None:
        self.simulations: dict[str, Simulation] = {}
        self.unused = dict(saved)
        """The search has not come to these saved samples, and may never."""
        self.left_out: list[LeftOut] = []
        self._model, self._job = model, job

    def run(self, small: Sequence[SizeResult], window: tuple[float, float]) -> Waiting[Listed]:
        """Find the transitions in `window`, given the results on `mc.sizes`."""
        try:
            findings = yield from self._search(small, window)
        except InputError as error:  # a torus that the job never named must not end it
            return (), str(error)
        listed = [f.transition for f in findings if f.transition and _within(f.transition, window)]
        listed.sort(key=lambda found: found.T.value or 0)
        return tuple(listed), worded(all_of(*(finding.doubt for finding in findings)))

    def _search(
        self, small: Sequence[SizeResult], window: tuple[float, float]
    ) -> Waiting[list[Finding]]:
        sizes = tori.listed_sizes(self._model, self._job) or (yield from self._own_sizes(small))
        if len(sizes) < thresholds.SURVEYED:
            return [Finding(doubt=Doubt(Kind.TOO_LARGE))]
        surveyed: list[Simulation] = []
        for size in sizes[: thresholds.SURVEYED]:
            coldest = tori.coldest_temperature(window) if surveyed else 0.0
            surveyed.append((yield from self._whole_ladder(size, coldest, surveyed)))
        lesser, greater = pools = [Pool(Ensemble.of(simulation)) for simulation in surveyed[-2:]]
        if any(len(pool.steps) < thresholds.FEWEST_BLOCKS for pool in pools):
            for simulation in surveyed:
                self._leave_out(simulation.sampling.size, Doubt(Kind.FEW_SAMPLES))
            return [Finding(doubt=Doubt(Kind.FEW_SAMPLES))]
        offsets = self._offsets(sizes[0], lesser.torus), self._offsets(sizes[0], greater.torus)
        survey = Survey(lesser, greater, offsets, window)
        findings = [Finding(doubt=doubt) for doubt in survey.doubts]
        for candidate in survey.candidates:
            findings.append((yield from self._refine(candidate, sizes, surveyed)))
        return findings

    def _own_sizes(self, small: Sequence[SizeResult]) -> Waiting[list[Size]]:
        """Double the usual torus, or else one of `small`, whose period the ground states need."""
        usual = tori.own_sizes(self._model, usual_torus(self._model))
        first = yield from self._whole_ladder(usual[0], 0.0, [])
        total = first.sampling.pilot_lowest * first.tuner.couplings.unit
        fitting = min(small, key=lambda result: (Level.of(result), result.sites))
        if is_above(self._model, Level.on(first.tuner.torus, total), Level.of(fitting)):
            self._leave_out(usual[0], Doubt(Kind.OTHER_SHAPE))
            return tori.own_sizes(self._model, fitting.size)
        return usual

    def _refine(
        self, candidate: TransitionCandidate, sizes: Sequence[Size], surveyed: Sequence[Simulation]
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
            simulation = self._simulation(
                name, size, Tuner.for_large(torus, settings), parent, thresholds.MOST_SNAPSHOTS
            )
            simulation.grown = False  # so that the heated run starts in the coldest rung's phase
            yield from simulation.finish()
            pool, offsets = Pool(Ensemble.of(simulation)), self._offsets(sizes[0], torus)
            refined.append(Refined(size, pool, candidate, offsets))
            if doubt := refined[-1].doubt:
                self._leave_out(size, Doubt(Kind.NEAR, (candidate.temperature, doubt)))
            mixed = [each for each in refined if not each.doubt]
            # The first torus of a solid is too short to show how a first-order peak moves.
            is_settled = len(mixed) > self._model.dimension and is_first_order(mixed)
            if number >= thresholds.SURVEYED - 1 and (doubt or is_settled):
                break
        return locate(candidate, refined)

    def _whole_ladder(
        self, size: Size, coldest: float, smaller: Sequence[Simulation]
    ) -> Waiting[Simulation]:
        """Sample from infinite temperature, where replicas forget their sector, to `coldest`."""
        torus = Torus.of(self._model, size)
        settings = tori.survey_settings(self._job, torus.sites)
        tuner = Tuner.for_large(torus, settings, ends_at=coldest)
        parents = [
            simulation for simulation in smaller if repeats_into(simulation.tuner.torus, torus)
        ]
        name, parent = f"{size_key(size)} from {coldest:.9g}", parents[-1] if parents else None
        simulation = self._simulation(name, size, tuner, parent, thresholds.FEWEST_SNAPSHOTS)
        yield from simulation.finish()
        return simulation

    def _leave_out(self, size: Size, doubt: Doubt) -> None:
        self.left_out.append(LeftOut(size=size, reason=str(doubt)))

    def _simulation(
        self, name: str, size: Size, tuner: Tuner, parent: Simulation | None, snapshots: int
    ) -> Simulation:
        if name not in self.simulations:
            saved = self.unused.pop(name, None)
            self.simulations[name] = large_simulation(tuner, size, saved, parent, snapshots)
        return self.simulations[name]

    def _offsets(self, first: Size, torus: Torus) -> Array:
        """Return the offsets between the torus's wavevectors, in the directions of the first's."""
        smallest = Torus.of(self._model, first)
        return nearest_offsets(smallest.shortest_periods) * smallest.width / torus.width


def _short_ladder(parent: Simulation, torus: Torus, centre: float) -> list[float]:
    """Take the surveyed rungs nearest to `centre`, closer together if `torus` is larger.

    They change only in whole steps, so a longer job usually goes on with the same ladder.
    """
    logs = np.log(parent.sampling.ladder.temperatures)
    rungs = np.arange(len(logs))
    place = float(np.interp(-math.log(centre), -logs, rungs))
    spacing = math.sqrt(parent.tuner.torus.sites / torus.sites)
    offsets = spacing * (np.arange(thresholds.SHORT_RUNGS) - (thresholds.SHORT_RUNGS - 1) / 2)
    places = (math.floor(place / spacing) + 1 / 2) * spacing + offsets
    return sorted(set(np.exp(np.interp(places, rungs, logs)).tolist()), reverse=True)


def _within(transition: Transition, window: tuple[float, float]) -> bool:
    value, reach = transition.T.value or 0.0, thresholds.WINDOW_ERRORS * (transition.T.error or 0.0)
    return window[0] - reach <= value <= window[1] + reach
