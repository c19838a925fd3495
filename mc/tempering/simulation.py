"""A simulation takes one torus through the stages of tuning, and then through its runs."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mc.settings import McSettings
from mc.tempering.sampling import Sampling, fresh_run
from mc.tempering.snapshots import Snapshots, snapshot_stride
from mc.tempering.starts import HEATED, repeated, start_cooled, start_heated
from mc.tempering.tuning import Tuner
from spinmodel.torus import Size

Found = TypeVar("Found")
Waiting = Generator[None, None, Found]
"""Such a generator pauses whenever there are steps to make, and returns what it has found."""


@dataclass
class Simulation:
    tuner: Tuner
    settings: McSettings
    """These are the job's settings, or those of a large torus, whose steps may yet be raised."""
    sampling: Sampling
    grown: bool = False
    """This is true if the pilot started from copies of a smaller torus."""
    snapshots: int = 0
    """A run keeps up to so many snapshots, or more if it is very long."""

    @property
    def stride(self) -> int:
        """Return the steps between snapshots, or 0 if none are to be taken."""
        if not (self.snapshots and self.sampling.tuned):
            return 0
        rungs = self.sampling.ladder.physical
        return snapshot_stride(self.tuner.torus, rungs, self.settings.steps, self.snapshots)

    def keep(self, taken: dict[int, Snapshots]) -> None:
        """Add new snapshots, and thin out those of a shorter job to the present stride."""
        kept = self.sampling.snapshots
        for number, new in taken.items():
            kept[number] = kept[number].followed_by(new) if number in kept else new
        for number in kept if self.stride else ():
            kept[number] = kept[number].every(self.stride)

    @property
    def unfinished(self) -> list[int]:
        return self.sampling.unfinished(self.settings)

    @property
    def steps_left(self) -> int:
        """Count the steps that the slowest run still has to make, tuning aside."""
        made = min(run.step for run in self.sampling.runs) if self.sampling.tuned else 0
        return self.settings.thermalization + self.settings.steps - made

    @property
    def wanted_steps(self) -> int:
        return self.settings.runs * (self.settings.thermalization + self.settings.steps)

    def move_on(self) -> None:
        """Begin the next stage of tuning, or the runs that count, if a stage has ended."""
        if not self.sampling.tuned and not self.unfinished:
            self.sampling = self.tuner.next_stage(self.sampling)
        sampling, settings = self.sampling, self.settings
        for number in range(len(sampling.runs), settings.runs if sampling.tuned else 0):
            run = fresh_run(self.tuner.torus, sampling.ladder, settings.seed, number, sampling.runs)
            if (states := sampling.pilot_states) is not None and number == HEATED:
                start_heated(run, states, grown=self.grown)
            elif states is not None:
                start_cooled(run, self.tuner.torus, sampling.ladder, states)
            sampling.runs.append(run)

    def finish(self) -> Waiting[None]:
        """Wait until the scheduler has had all the steps made."""
        self.move_on()
        while self.unfinished:
            yield


def large_simulation(
    tuner: Tuner, size: Size, saved: Sampling | None, parent: Simulation | None, snapshots: int
) -> Simulation:
    """Go on with the `saved` samples of a large torus, or else begin it, from a `parent` if any."""
    sampling = saved or (_grown_from(parent, tuner, size) if parent else tuner.begin(size))
    sampling.size = size  # the saved one may be another spelling of the same torus
    return Simulation(tuner, tuner.settings, sampling, parent is not None, snapshots)


def _grown_from(parent: Simulation, tuner: Tuner, size: Size) -> Sampling:
    """Start a pilot from copies of the parent's replicas, on its ladder unless one is given."""
    states, old = parent.sampling.pilot_states, parent.sampling.ladder.temperatures
    assert states is not None
    inherited = old[: 1 + max(1, int(np.sum(old > tuner.ends_at)))]
    sampling = tuner.begin(size, None if tuner.settings.temperatures else inherited)
    nearest = np.abs(np.log(sampling.ladder.temperatures[:, None] / old)).argmin(axis=1)
    sampling.runs[0].spins[:] = repeated(states[nearest], parent.tuner.torus, tuner.torus)
    sampling.clusters = parent.sampling.clusters
    return sampling
