"""The steps of a search for transitions, each kept in the checkpoint with what it cost.

A step starts from trial contractions, which depend on their temperature alone. So no boundary needs
to be stored, and a resumed search takes the same steps and spends the same budget.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tn.arrays import Array
from tn.execution.budget import SECOND, Work
from tn.execution.checkpoint import Checkpoint, reading
from tn.execution.errors import Breakdown
from tn.scaling.sweep import CHIS
from tn.settings import TnSettings
from tn.thermal.branches import Branch, Reading, ThermalNetwork, stablest
from tn.thermal.pseudocritical import Passage, passage

COST_GROWTH = 2.0
"""The next χ costs about this much more than the last, at the small χ of a search."""

WORTH_SAVING = 0.2 * SECOND
"""A cheaper step goes to disk with the next save."""


class Probes:
    """Each step gives None where the contraction breaks down. `report` is told what is next."""

    def __init__(
        self,
        network: ThermalNetwork,
        settings: TnSettings,
        checkpoint: Checkpoint,
        work: Work,
        report: Callable[[str], None],
    ) -> None:
        self.network, self.spent = network, 0.0
        self.chis = [chi for chi in CHIS if network.trial_chi <= chi <= settings.chi]
        self.small_chis = [chi for chi in CHIS if max(network.labels, 3) < chi < network.trial_chi]
        self.budget_factor = settings.budget_factor
        self._checkpoint, self._work, self._report = checkpoint, work, report
        self._start = lru_cache(maxsize=3)(self._started)
        self._branch = lru_cache(maxsize=3)(self._grown)

    def chis_within(self, budget: float, first: Sequence[int] = ()) -> Iterator[int]:
        """Yield growing χ, while what is spent from now on is likely to stay within `budget`."""
        limit = self.spent + budget * self.budget_factor
        for chi in (*first, *self.chis):
            before = self.spent
            yield chi
            if self.spent + COST_GROWTH * (self.spent - before) > limit:
                return

    def trial(self, temperature: float) -> Reading | None:
        return self._read(
            f"trial {temperature!r}",
            f"scanning T = {temperature:.4g}",
            lambda work: stablest(self.network.trials(temperature, work)).reading,
        )

    def by_corners(self, temperature: float, chi: int) -> Reading | None:
        """Carry the trial on to a larger χ, by CTMRG alone."""

        def follow(work: Work) -> Reading:
            trial = stablest(self.network.trials(temperature, work))
            return self.network.followed(trial, temperature, chi, work).reading

        note = f"T = {temperature:.4g}, χ = {chi}"
        return self._read(f"corners {temperature!r} at {chi}", note, follow)

    def converged(self, origin: float, temperature: float, chi: int) -> Reading | None:
        """Follow the phase that is stable at the temperature `origin`."""

        def follow(work: Work) -> Reading:
            branch, cost = self._branch(origin, temperature, chi)
            work.spend(cost)
            return branch.reading

        note = f"T = {temperature:.4g}, χ = {chi}"
        return self._read(f"from {origin!r} to {temperature!r} at {chi}", note, follow)

    def passage(
        self, ends: tuple[float, float], guess: float, reach: float, chi: int
    ) -> Passage | None:
        def search(work: Work) -> list[float]:
            found = passage(self.network, [*map(self._start, ends)], guess, reach, chi, work)
            return [found.T, found.width, *found.cold, *found.hot, *found.peak]

        name = f"between {ends[0]!r} and {ends[1]!r} at {chi}"
        if not len(found := self._kept(name, f"near T = {guess:.4g}, χ = {chi}", search)):
            return None
        with reading():
            (temperature, width), rows = found[:2].tolist(), found[2:].reshape(3, -1).tolist()
            return Passage(chi, temperature, width, *(Reading(*row) for row in rows))

    def _started(self, temperature: float) -> Branch:
        work = self._work.afresh()
        trials = self.network.trials(temperature, work)
        return stablest(self.network.handed_to_vumps(trial, work) for trial in trials)

    def _grown(self, origin: float, temperature: float, chi: int) -> tuple[Branch, float]:
        """Return the branch, grown from the χ before, and the cost of that last step.

        VUMPS has several fixed points at one χ. Growing from few states keeps to one series.
        """
        smaller, work = (
            [each for each in self.small_chis + self.chis if each < chi],
            self._work.afresh(),
        )
        start = (
            self._branch(origin, temperature, smaller[-1])[0] if smaller else self._start(origin)
        )
        return self.network.followed(start, temperature, chi, work), work.spent

    def _read(self, name: str, note: str, step: Callable[[Work], Reading]) -> Reading | None:
        found = self._kept(name, note, step)
        with reading():
            return Reading(*found.tolist()) if len(found) else None

    def _kept(self, name: str, note: str, step: Callable[[Work], ArrayLike]) -> Array:
        if name not in self._checkpoint.tree:
            self._report(note)
            work = self._work.afresh()
            try:
                numbers = np.asarray(step(work))
            except (Breakdown, np.linalg.LinAlgError):
                numbers = np.empty(0)
            kept = numbers if np.isfinite(numbers).all() else np.empty(0)
            self._checkpoint.tree[name] = np.append(work.spent, kept)
            if work.spent > WORTH_SAVING:
                self._checkpoint.save()
        with reading():
            self.spent += float(self._checkpoint.tree[name][0])
            return np.asarray(self._checkpoint.tree[name][1:])
