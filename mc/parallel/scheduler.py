"""The scheduler knows what is left to do, and gives it to teams.

It lives on the first rank, which samples like any other and between epochs holds every torus.
The tori of `mc.sizes` come first, side by side, then those of the limit, and then those of the
search for transitions.
"""

from typing import NamedTuple

from threadpoolctl import ThreadpoolController

from mc.analysis.asked import as_asked
from mc.analysis.ensemble import Ensemble
from mc.analysis.summary import summarise
from mc.checkpoint import Holdings, Saved
from mc.couplings import Couplings
from mc.doubts import Kind
from mc.limit.search import LimitSearch
from mc.parallel.epoch import Assignment, Delivery
from mc.parallel.step_cost import StepCost, step_cost
from mc.parallel.teams import Backlog, form_teams
from mc.result import LeftOut, Limit, SizeResult, Transition
from mc.settings import McSettings
from mc.step import build_protocol
from mc.tempering.simulation import Simulation, Waiting
from mc.tempering.tuning import Tuner
from mc.thresholds import MOST_SNAPSHOTS
from mc.transitions.search import TransitionSearch
from mc.updates.choice import choose_updates
from spinmodel.doubt import Doubt
from spinmodel.estimate import doubted_throughout
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Measure
from spinmodel.monitor import Monitor
from spinmodel.torus import Torus, size_label

Duty = tuple[int, Assignment | None]
"""A rank is told its team's number, and the team's first rank also gets the assignment."""
IDLE = 2**14
"""Ranks with nothing to do are put in the team of this number."""


def _step_cost(simulation: Simulation) -> StepCost:
    rungs = simulation.sampling.ladder.rungs
    return step_cost(simulation.tuner.torus, simulation.settings, rungs, lean=simulation.tuner.lean)


class Estimates(NamedTuple):
    """These are the fields of `McResult` that come from the samples."""

    sizes: tuple[SizeResult, ...]
    limit: Limit | None
    transitions: tuple[Transition, ...]
    transitions_reason: str | None
    transitions_left_out: tuple[LeftOut, ...]


class Scheduler:
    def __init__(
        self, model: Hamiltonian, settings: McSettings, measure: Measure, saved: Saved
    ) -> None:
        self.estimates: Estimates | None = None
        self._model, self._settings, self._measure = model, settings, measure
        snapshots = MOST_SNAPSHOTS if measure.two_point else 0
        updates = choose_updates(model, settings).updates
        self._ends_at = saved.ends_at
        self._small = []
        for size in settings.sizes or ():
            torus = Torus.of(model, size)
            tuner = Tuner(torus, Couplings.of(torus), settings, updates, ends_at=saved.ends_at)
            sampling = saved.sizes.get(size) or tuner.begin(size)
            self._small.append(Simulation(tuner, settings, sampling, snapshots=snapshots))
        self._search = LimitSearch(model, settings, saved.limit, snapshots)
        self._transitions = TransitionSearch(model, settings, saved.transitions)
        self._course, self._threads = self._run(), ThreadpoolController()
        self._move_on()

    @property
    def holdings(self) -> Holdings:
        unused = Saved({}, self._search.unused, self._transitions.unused, self._ends_at)
        return Holdings(
            self._small, self._search.simulations, self._transitions.simulations, unused
        )

    def duties(self, ranks: int) -> list[Duty]:
        """Give each rank its duty. Tuning comes first, because it unlocks work for many ranks."""
        in_turn = sorted(enumerate(self._simulations), key=lambda pair: pair[1].sampling.tuned)
        work = [
            Backlog(place, runs, simulation.steps_left, _step_cost(simulation))
            for place, simulation in in_turn
            if (runs := simulation.unfinished)
        ]
        duties: list[Duty] = []
        for number, team in enumerate(form_teams(work, ranks)):
            duties += [(number, self._assignment(team.place, team.runs))]
            duties += [(number, None)] * (team.ranks - 1)
        return duties + [(IDLE, None)] * (ranks - len(duties))

    def take_back(self, results: list[Delivery]) -> None:
        for place, runs, snapshots in results:
            self._simulations[place].keep(snapshots)
            for number, run in runs.items():
                self._simulations[place].sampling.runs[number] = run
        self._move_on()

    def report(self, monitor: Monitor, made: dict[int, int]) -> None:
        """`made` has the steps since the last `take_back`, by the torus's place."""
        for place, steps in made.items():
            simulation = self._simulations[place]
            sampling = simulation.sampling
            done = sampling.steps_made + steps * sampling.tuned
            name = "Monte Carlo" if place < len(self._small) else "Monte Carlo limit,"
            if place >= len(self._small) + len(self._search.simulations):
                name = "Monte Carlo transitions,"
            note = f"{sampling.ladder.rungs} replicas" if sampling.tuned else "tuning the ladder"
            monitor.progress(
                f"{name} {size_label(sampling.size)}", done, simulation.wanted_steps, note
            )

    @property
    def _simulations(self) -> list[Simulation]:
        return [*self._small, *self._search.simulations, *self._transitions.simulations.values()]

    def _run(self) -> Waiting[None]:
        model, settings = self._model, self._settings
        while any(simulation.unfinished for simulation in self._small):
            yield
        sizes = tuple(summarise(model, settings, simulation.sampling) for simulation in self._small)
        has_limit = settings.limit_sizes and self._measure.ground_state
        limit = (yield from self._search.run(sizes)) if has_limit else None
        window = self._measure.transitions
        transitions, reason = (
            (yield from self._transitions.run(sizes, window)) if window else ((), None)
        )
        large = limit.sizes if limit else ()
        by_size = {each.sampling.size: each for each in self._search.simulations}
        simulations = [*self._small, *(by_size[result.size] for result in large)]
        found = as_asked(sizes + large, map(Ensemble.of, simulations), settings, self._measure)
        if model.constraint and not any(Ensemble.of(each).obeys_masks for each in simulations):
            limit = doubted_throughout(limit, nothing := str(Doubt(Kind.NOT_ALLOWED)))
            transitions, reason = (), nothing if window else None
        limit = limit and limit.model_copy(update={"sizes": found[len(sizes) :]})
        left_out = tuple(self._transitions.left_out)
        self.estimates = Estimates(found[: len(sizes)], limit, transitions, reason, left_out)

    def _assignment(self, place: int, numbers: tuple[int, ...]) -> Assignment:
        simulation = self._simulations[place]
        sampling, updates = simulation.sampling, simulation.tuner.updates
        protocol = build_protocol(
            simulation.tuner.couplings,
            sampling.ladder,
            sampling.thermalization(simulation.settings),
            swaps="swap" in updates,
        )
        runs = {number: sampling.runs[number] for number in numbers}
        goal = sampling.goal(simulation.settings)
        moves = sampling.size, updates, sampling.clusters
        return Assignment(
            place, moves, protocol, goal, runs, simulation.stride, _step_cost(simulation)
        )

    def _move_on(self) -> None:
        for simulation in self._simulations:
            simulation.move_on()
        with self._threads.limit(limits=1):  # the number of threads changes the last bits of a sum
            next(self._course, None)
