"""The effort spent on a large torus follows from `mc.steps` and `mc.thermalization`.

A step costs N^(3/2), since the rungs grow as √N. The error of the entropy per site then depends
only on the time spent, and not on N, so every large torus is allowed about the same time.
"""

import math

from mc import thresholds
from mc.settings import McSettings


def torus_settings(job: McSettings, sites: int) -> McSettings:
    """Return the settings of a large torus, with the most steps that it may take."""
    steps = job.steps * min(1, thresholds.FULL_STEPS_SITES / sites) ** 1.5
    thermalization = (
        job.thermalization * min(1, thresholds.FULL_THERMALIZATION_SITES / sites) ** 0.5
    )
    return McSettings(
        thermalization=math.ceil(thermalization), steps=math.ceil(steps), runs=2, seed=job.seed
    )


def aimed_window(job: McSettings) -> float:
    return thresholds.AIMED_WINDOW * math.sqrt(thresholds.USUAL_STEPS / job.steps)


def torus_tolerance(window: float, sites: int) -> float:
    """Return the uncertainty of a torus's N·S that is small beside a window of this half-width."""
    return thresholds.TORUS_SHARE * window * max(sites, thresholds.MINOR_SITES)


def rounds(made: int, most: int) -> list[int]:
    """List the steps at which a torus that has `made` some is still to be judged.

    All but the last are the same for every job, so an extended job decides as a fresh one does.
    """
    doubled = (thresholds.FIRST_STEPS * 2**n for n in range(most.bit_length()))
    return [steps for steps in doubled if made <= steps < most] + [max(made, most)]
