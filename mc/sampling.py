"""How far the work on one torus has come: a stage of tuning, or the runs that count."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mc.ladder import Ladder
from mc.run import LOWEST, Run
from mc.settings import McSettings
from spinmodel.torus import Size

SHORTEST_STAGE = 256
"""Steps. Fewer say too little about a rung, whatever `thermalization` is."""


@dataclass
class Sampling:
    """The ladder is tuned on one pilot run of its own, so it does not depend on `runs`."""

    size: Size
    ladder: Ladder
    runs: list[Run]
    stage: int
    """Stages of tuning finished."""
    tuned: bool
    pilot_lowest: int
    """The lowest energy seen in tuning."""

    def thermalization(self, settings: McSettings) -> int:
        return settings.thermalization if self.tuned else stage_steps(settings) // 3

    def goal(self, settings: McSettings) -> int:
        """The step at which the present runs end."""
        return settings.thermalization + settings.steps if self.tuned else stage_steps(settings)

    def unfinished(self, settings: McSettings) -> list[int]:
        return [number for number, run in enumerate(self.runs) if run.step < self.goal(settings)]

    def lowest_states(self, slack: int) -> NDArray[np.uint8]:
        """(states, sites): the distinct ones kept of the lowest level, in sorted order."""
        lowest = min(run.counters[LOWEST] for run in self.runs)
        runs = [run for run in self.runs if run.counters[LOWEST] <= lowest + slack]
        kept = [run.ground_states[run.has_ground_state > 0] for run in runs]
        return np.unique(np.vstack(kept), axis=0)

    @property
    def steps_made(self) -> int:
        """Over all runs that count, thermalization included."""
        return sum(run.step for run in self.runs) if self.tuned else 0


def stage_steps(settings: McSettings) -> int:
    return max(SHORTEST_STAGE, settings.thermalization // 2)
