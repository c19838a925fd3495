"""The work on one torus goes through stages of tuning, and then through the runs that count."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mc.kernel.run import LOWEST, NO_ENERGY, Run, empty_run
from mc.settings import McSettings
from mc.tempering.clusters import Cluster
from mc.tempering.ladder import Ladder
from mc.tempering.snapshots import Snapshots
from mc.thresholds import SHORTEST_STAGE
from spinmodel.correlations import split_classes
from spinmodel.torus import Size, Torus, normal_form, periods


@dataclass
class Sampling:
    """This is the state of one torus. While it is being tuned, its only run is the pilot."""

    size: Size
    ladder: Ladder
    runs: list[Run]
    stage: int
    """This many stages of tuning are finished."""
    tuned: bool
    pilot_lowest: int
    """Tuning saw no lower energy than this."""
    pilot_states: NDArray[np.uint8] | None = None
    """A tuned large torus keeps the pilot's last state on each rung."""
    clusters: tuple[Cluster, ...] = ()
    """A large torus also flips these clusters of spins."""
    snapshots: dict[int, Snapshots] = field(default_factory=dict)
    """The runs of these numbers have kept some of their states."""

    def thermalization(self, settings: McSettings) -> int:
        return settings.thermalization if self.tuned else stage_steps(settings) // 3

    def goal(self, settings: McSettings) -> int:
        """Return the step at which the present runs end."""
        return settings.thermalization + settings.steps if self.tuned else stage_steps(settings)

    def unfinished(self, settings: McSettings) -> list[int]:
        return [number for number, run in enumerate(self.runs) if run.step < self.goal(settings)]

    def measured_steps(self, settings: McSettings) -> int:
        """Count the steps after thermalization, in the run that has come farthest."""
        return max(0, *(run.step - settings.thermalization for run in self.runs)) * self.tuned

    def lowest_states(self, slack: int) -> NDArray[np.uint8]:
        """Return the distinct stored states of the lowest level, sorted, as (states, sites)."""
        lowest = min(run.counters[LOWEST] for run in self.runs)
        runs = [run for run in self.runs if run.counters[LOWEST] <= lowest + slack]
        kept = [run.ground_states[run.has_ground_state > 0] for run in runs]
        return np.unique(np.vstack(kept), axis=0)

    @property
    def steps_made(self) -> int:
        """Count the steps of all runs, with thermalization and without tuning."""
        return sum(run.step for run in self.runs) if self.tuned else 0


def size_key(size: Size) -> str:
    """Name a torus in one way, however its size was typed."""
    form, dimension = list(map(str, normal_form(size))), len(periods(size))
    return "+".join(["x".join(form[:dimension]), *form[dimension:]])


def stage_steps(settings: McSettings) -> int:
    return max(SHORTEST_STAGE, settings.thermalization // 2)


def fresh_run(
    torus: Torus, ladder: Ladder, seed: int, number: int, beside: Sequence[Run] = ()
) -> Run:
    """Start a run from random spins, with streams that depend only on seed, torus and `number`.

    The stages of tuning have negative numbers. A run sums the same classes as those `beside` it.
    """
    classes = beside[0].classes if beside else len(split_classes(torus.model))
    run = empty_run(ladder.rungs, len(ladder.edges), torus.sites, classes)
    shifts = [x for axis, period in enumerate(torus.periods) for x in period[:axis]]
    key = (*torus.lengths, *shifts, int(number < 0), abs(number))
    source = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key))
    run.spins[:] = source.random_raw(run.spins.shape) % np.uint64(torus.model.states)
    for streams in (run.flip_streams, run.worm_streams, run.swap_stream):
        streams[:] = source.random_raw(streams.shape)
    run.counters[:] = 0, 1, NO_ENERGY
    run.permutation[:] = np.arange(ladder.rungs)
    run.trips[:] = -1, -1, 0
    return run
