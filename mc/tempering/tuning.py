"""The ladder is tuned in stages of a pilot run, which does not depend on the number of runs.

Each stage samples a fixed ladder and decides the next one. The runs that count start afresh on
the last, which never changes again: tuning as one measures would bias the sample.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mc import thresholds
from mc.couplings import Couplings
from mc.kernel.run import LOWEST, NO_ENERGY
from mc.kernel.width import LANES
from mc.settings import McSettings
from mc.tempering.clusters import useful_clusters
from mc.tempering.coupling_ladder import first_factor, next_factor
from mc.tempering.ladder import Ladder
from mc.tempering.sampling import Sampling, fresh_run
from mc.tempering.spacing import EnergyCurve, bin_edges, energy_curves, space_rungs
from mc.tempering.worm_budget import worm_costs, worm_counts, worm_length
from mc.updates.choice import choose_updates
from spinmodel.constraint import Constraint
from spinmodel.series import cumulants
from spinmodel.torus import Size, Torus


@dataclass(frozen=True)
class Tuner:
    torus: Torus
    couplings: Couplings
    settings: McSettings
    updates: tuple[str, ...]
    large: bool = False
    """A large torus picks clusters to flip, and keeps its pilot's last replicas."""
    ends_at: float = 0.0
    """A tuned ladder goes no colder than this temperature."""
    lean: bool = False
    """A torus that serves only the limit's entropy makes fewer worms, and fills whole blocks."""

    @classmethod
    def for_large(
        cls, torus: Torus, settings: McSettings, *, ends_at: float = 0.0, lean: bool = False
    ) -> Self:
        """Tune a torus of the limit or of the search for transitions, with no coupling ladder."""
        updates = tuple(u for u in choose_updates(torus.model, settings).updates if u != "detour")
        return cls(torus, Couplings.of(torus), settings, updates, True, ends_at, lean)

    def begin(self, size: Size, temperatures: NDArray[np.float64] | None = None) -> Sampling:
        """Start the pilot on these temperatures, or on a ladder guessed from the couplings."""
        weakest = min(map(abs, self.couplings.values))
        if self.torus.model.constraint:  # a finite coupling may share its bond with the penalty
            steps = (term.finest_step for term in self.torus.model.finite.cell_terms)
            weakest = min((weakest, *(round(step / self.couplings.unit) or 1 for step in steps)))
        coldest = min(thresholds.FIRST_COLDEST / weakest, self._frozen)
        if temperatures is None:
            temperatures = self._temperatures(coldest, None)
        factor = first_factor(self.torus.model) if "detour" in self.updates else 1.0
        ladder = self._ladder(temperatures, factor, self._spaced(coldest / factor, None))
        ladder = self._with_worms(ladder, None)
        run = fresh_run(self.torus, ladder, self.settings.seed, -1)
        return Sampling(size, ladder, [run], stage=0, tuned=False, pilot_lowest=NO_ENERGY)

    def next_stage(self, sampling: Sampling) -> Sampling:
        """Follow a finished stage with another, or with the final ladder and no runs on it yet."""
        old, (pilot,) = sampling.ladder, sampling.runs
        lowest = min(int(pilot.counters[LOWEST]), sampling.pilot_lowest)
        curve, scaled = energy_curves(old, [pilot], float(self.couplings.unit))
        steady = lowest >= sampling.pilot_lowest - self.couplings.slack
        if self.settings.temperatures is None:
            steady &= (
                curve.settled is not None or curve.betas[-1] > thresholds.AT_COLDEST * self._frozen
            )
        temperatures = self._temperatures(self._coldest(curve), curve)

        factor, scaled_temperatures = 1.0, np.zeros(0)
        # Given temperatures that never reach the ground states have no use for a way down to them.
        stays_warm = (self.settings.temperatures or self.ends_at) and steady and not curve.settled
        if old.has_coupling_ladder and not stays_warm:
            previous = float(old.soft_factors[-1])
            factor = next_factor(self.torus, self.couplings, pilot, scaled, previous)
            coldest = self._coldest(scaled) if factor == previous else scaled.betas[-1] * 2
            steady &= scaled.settled is not None or factor < thresholds.WEAKEST_FACTOR
            scaled_temperatures = self._spaced(coldest, scaled)
        ladder = self._ladder(temperatures, factor, scaled_temperatures)

        nearest = _nearest_rungs(old, ladder)
        centres = np.concatenate([curve.means, scaled.means[::-1]])[nearest].round()
        costs = worm_costs(self.torus, pilot)[nearest]
        ladder = self._with_worms(ladder._replace(centres=centres), costs)

        stage, states = sampling.stage + 1, pilot.spins[pilot.permutation[nearest]]
        clusters = sampling.clusters
        model = self.torus.model
        flips_clusters = model.is_ising and ("worm" in self.updates or model.dimension == 3)
        if self.large and flips_clusters and stage in thresholds.CLUSTER_STAGES:
            clusters = useful_clusters(self.torus, states, ladder.temperatures)
        if stage >= thresholds.MOST_STAGES or (steady and stage >= thresholds.FEWEST_STAGES):
            ladder = self.with_histogram(ladder, lowest)
            kept = states if self.large else None
            return Sampling(sampling.size, ladder, [], stage, True, lowest, kept, clusters)
        run = fresh_run(self.torus, ladder, self.settings.seed, -1 - stage)
        run.spins[:] = states
        return Sampling(sampling.size, ladder, [run], stage, False, lowest, None, clusters)

    def with_histogram(self, ladder: Ladder, lowest: int) -> Ladder:
        """Give the final ladder its energy bins; the pilot's ladders have a single one."""
        unit, sites = float(self.couplings.unit), self.torus.sites
        reach = thresholds.HISTOGRAM_REACH * self._spread * math.sqrt(sites)
        highest = self.torus.mean_energy * sites / unit + reach
        coldest = unit / ladder.temperatures[ladder.physical - 1]
        return ladder._replace(edges=bin_edges(lowest, highest, coldest, sites))

    def _with_worms(self, ladder: Ladder, costs: NDArray[np.float64] | None) -> Ladder:
        if not {"worm", "loop"} & set(self.updates):
            return ladder
        length = worm_length(self.torus.model, self.settings, lean=self.lean)
        return ladder._replace(worms=worm_counts(self.torus, ladder, costs, length))

    @property
    def _spread(self) -> float:
        """Return the standard deviation of the energy per √site at β = 0, in units."""
        return math.sqrt(cumulants(self.torus.model)[1]) / float(self.couplings.unit)

    @property
    def _frozen(self) -> float:
        beta = (
            1 / (thresholds.RESOLVED * self.couplings.slack)
            if self.couplings.slack
            else thresholds.LARGEST_BETA
        )
        return min(beta, float(self.couplings.unit) / self.ends_at) if self.ends_at else beta

    def _coldest(self, curve: EnergyCurve) -> float:
        wanted = (
            curve.settled * thresholds.GUARD
            if curve.settled
            else curve.betas[-1] * thresholds.COOLING
        )
        return min(wanted, self._frozen)

    def _spaced(
        self, coldest: float, curve: EnergyCurve | None, constraint: Constraint | None = None
    ) -> NDArray[np.float64]:
        unit, hottest = float(self.couplings.unit), thresholds.HOTTEST / self._spread
        coldest, allowed = max(coldest, 2 * hottest), None
        if constraint:
            allowed = (
                unit / constraint.hottest,
                thresholds.HOTTEST * unit / float(constraint.strength),
            )
            coldest = max(coldest, allowed[0])
        return unit / space_rungs(hottest, coldest, curve, LANES if self.lean else 1, allowed)

    def _temperatures(self, coldest: float, curve: EnergyCurve | None) -> NDArray[np.float64]:
        """Given temperatures get the approach, but not on a large torus that starts as copies."""
        given, constraint = self.settings.temperatures, self.torus.model.constraint
        if given is None:
            return self._spaced(coldest, curve, constraint)
        above = np.zeros(0)
        if constraint and not self.large:
            above = self._spaced(float(self.couplings.unit) / max(given), curve, constraint)[:-1]
        return np.unique([*above, *given])[::-1]

    def _ladder(
        self, temperatures: NDArray[np.float64], factor: float, scaled: NDArray[np.float64]
    ) -> Ladder:
        both = np.concatenate(
            [temperatures, scaled[::-1] if factor >= thresholds.WEAKEST_FACTOR else []]
        )
        soft_factors = np.where(np.arange(len(both)) < len(temperatures), 1.0, factor)
        worms = np.zeros((len(both), 2), np.int64)
        return Ladder(
            both, soft_factors, len(temperatures), np.zeros(len(both)), worms, np.zeros(1)
        )


def _nearest_rungs(old: Ladder, new: Ladder) -> NDArray[np.int64]:
    """Find for each new rung the nearest old one on the same part of the ladder."""
    distances = np.abs(np.log(new.temperatures[:, None] / old.temperatures))
    distances[(new.soft_factors[:, None] > 1) != (old.soft_factors > 1)] = np.inf
    return distances.argmin(axis=1)
