"""The search samples one large torus after another, until the limit is narrow enough.

It keeps no state but the samples: a resumed job goes through the same decisions again.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from mc.allowed import Level
from mc.analysis.hysteresis import hysteresis
from mc.analysis.summary import summarise
from mc.effort import aimed_window, rounds, torus_settings, torus_tolerance
from mc.limit.judgement import LargeTorus, is_above, is_poorer, judge, out_of_equilibrium
from mc.limit.shapes import growing, largest_growth, scaled, usual_torus, with_period_four
from mc.result import Limit, SizeResult
from mc.settings import McSettings
from mc.tempering.sampling import Sampling, size_key
from mc.tempering.simulation import Simulation, Waiting, large_simulation
from mc.tempering.starts import repeats_into
from mc.tempering.tuning import Tuner
from mc.thresholds import FIRST_STEPS, NOISE_GAIN
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Size, Torus


class LimitSearch:
    def __init__(
        self, model: Hamiltonian, job: McSettings, saved: Iterable[Sampling], snapshots: int = 0
    ) -> None:
        self.simulations: list[Simulation] = []
        self._model, self._job, self._snapshots = model, job, snapshots
        self._saved = {size_key(sampling.size): sampling for sampling in saved}
        self._done: dict[Torus, LargeTorus] = {}
        self._small: Sequence[SizeResult] = ()

    @property
    def unused(self) -> list[Sampling]:
        """Return the saved tori that the search has not come to, and may never."""
        return list(self._saved.values())

    def run(self, small: Sequence[SizeResult]) -> Waiting[Limit]:
        """Find the limit, given the results on `mc.sizes`."""
        self._small = small
        if isinstance(self._job.limit_sizes, tuple):
            sizes = sorted(self._job.limit_sizes, key=self._sites)
            for simulation in map(
                self._simulation, sizes
            ):  # each needs only the pilots of those before it
                while not simulation.sampling.tuned:
                    yield
            for size in sizes:
                yield from self._sample(size)
            return self._limit()
        try:
            yield from self._choose_and_sample()
        except InputError as error:  # a torus that the job never named must not end it
            limit = self._limit()
            return limit.model_copy(update={"entropy": limit.entropy.doubted(str(error))})
        return self._limit()

    def _limit(self) -> Limit:
        return judge(self._model, self._small, list(self._done.values()))

    def _choose_and_sample(self) -> Waiting[None]:
        """Grow the usual torus, or else a small one whose period the ground states need."""
        model = self._model
        fitting = min(self._small, key=lambda result: (Level.of(result), result.sites))
        for start in (usual_torus(model), fitting.size):
            self._done = {key: done._replace(superseded=True) for key, done in self._done.items()}
            sizes = growing(model, start)
            first = yield from self._sample(next(sizes))
            last = yield from self._sample(next(sizes))
            if not is_above(model, Level.of(last.result), Level.of(fitting)):
                break
        else:
            return
        other = with_period_four(last.result.size)
        if other and is_poorer(model, first.result, last.result):
            yield from self._sample(other)
        for further, size in enumerate(sizes):
            if out_of_equilibrium(model, last):
                return
            if further and not (self._affords(last.result.sites) and self._wants_larger(last)):
                return
            if further and not self._affords(self._sites(size)):
                if model.dimension == 2:  # copies of the torus before the last still fill this one
                    yield from self._sample(scaled(model, size, Fraction(3, 4)))
                return
            last = yield from self._sample(size)

    def _affords(self, sites: float) -> bool:
        return torus_settings(self._job, round(sites)).steps >= FIRST_STEPS

    def _wants_larger(self, last: LargeTorus) -> bool:
        """Tell whether size sets the window. If noise does, a larger torus would add more."""
        limit = self._limit()
        window = max(aimed_window(self._job), limit.half_width)
        if last.hysteresis.uncertainty > torus_tolerance(window, last.result.sites):
            return False
        return not (limit.entropy.ok and limit.half_width <= aimed_window(self._job))

    def _sample(self, size: Size) -> Waiting[LargeTorus]:
        """Sample a listed torus in full, and an automatic one until it is known well enough.

        Where no doubling can follow, the tori are closer in size, and the fit of the walls
        magnifies their noise. They go on for as long as the window is too wide.
        """
        simulation = self._simulation(size)
        torus, made = (
            simulation.tuner.torus,
            simulation.sampling.measured_steps(simulation.settings),
        )
        goals = rounds(made, simulation.tuner.settings.steps)
        for steps in goals if self._job.limit_sizes == "auto" else goals[-1:]:
            simulation.settings = simulation.settings.model_copy(update={"steps": steps})
            yield from simulation.finish()
            found = hysteresis(torus, simulation.sampling)
            window = aimed_window(self._job) / NOISE_GAIN[self._model.dimension]
            known = found.uncertainty <= torus_tolerance(window, torus.sites)
            if known or steps == goals[-1]:
                result = summarise(self._model, simulation.settings, simulation.sampling)
                allowed = None
                if self._model.constraint:
                    allowed = hysteresis(torus, simulation.sampling, allowed=True)
                self._done[torus] = LargeTorus(result, found, allowed=allowed)
                grows = self._affords(largest_growth(self._model) * torus.sites)
                if grows or self._limit().half_width <= aimed_window(self._job):
                    break
        return self._done[torus]

    def _simulation(self, size: Size) -> Simulation:
        torus = Torus.of(self._model, size)
        if known := [
            simulation for simulation in self.simulations if simulation.tuner.torus == torus
        ]:
            return known[0]
        tuner = Tuner.for_large(torus, torus_settings(self._job, torus.sites), lean=True)
        parents = [
            simulation
            for simulation in self.simulations
            if repeats_into(simulation.tuner.torus, torus)
        ]
        parent = max(parents, key=lambda simulation: simulation.tuner.torus.sites, default=None)
        saved = self._saved.pop(size_key(size), None)
        self.simulations.append(large_simulation(tuner, size, saved, parent, self._snapshots))
        return self.simulations[-1]

    def _sites(self, size: Size) -> int:
        return Torus.of(self._model, size).sites
