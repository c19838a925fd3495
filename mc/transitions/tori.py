"""The tori on which transitions are looked for are chosen here, with the effort spent on each."""

import math
from itertools import islice

from mc.effort import torus_settings
from mc.limit.shapes import doublings
from mc.settings import McSettings
from mc.thresholds import SMALLEST_RATIO
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Size, Torus

SURVEYED = 3
"""So many tori get a whole ladder. Unless the job lists them, one more may get a short one."""
SMALLEST_LISTED, LARGEST_LISTED = 64, 500
"""Three tori of `mc.sizes` are used if the smallest and the largest have at least these sites."""
SHORT_RUNGS, SHORT_RUNS = 8, 4
"""A short ladder has so many rungs and runs, which together fill one block of lanes."""
SURVEY_SHARE = 1 / 4
"""A whole ladder gets this share of `mc.steps`."""
FULL_STEPS_SITES = 2400
"""A larger torus gets fewer steps, so that it takes no longer than one of so many sites."""
SURVEY_SNAPSHOTS, SHORT_SNAPSHOTS = 256, 1024
MARGIN = 1.25
"""A whole ladder ends at a power of this, and at least its square root below the window."""


def listed_sizes(model: Hamiltonian, job: McSettings) -> list[Size]:
    """Return the largest three of `mc.sizes` that are large, far apart and of one shape, if any."""
    sizes = sorted(job.sizes or (), key=lambda size: -Torus.of(model, size).sites)
    tori = [Torus.of(model, size) for size in sizes]
    for largest in (torus for torus in tori if torus.sites >= LARGEST_LISTED):
        chosen = [largest]
        for torus in tori:
            fits = SMALLEST_LISTED <= torus.sites <= chosen[0].sites / SMALLEST_RATIO
            if fits and len(chosen) < SURVEYED and _same_shape(torus, largest):
                chosen.insert(0, torus)
        if len(chosen) == SURVEYED:
            return [sizes[tori.index(torus)] for torus in chosen]
    return []


def own_sizes(model: Hamiltonian, first: Size) -> list[Size]:
    return list(islice(doublings(model, first), SURVEYED + 1))


def coldest_temperature(window: tuple[float, float]) -> float:
    """A small change of the window usually leaves this, and so the samples, as they are."""
    return float(MARGIN ** math.floor(math.log(window[0], MARGIN) - 1 / 2))


def survey_settings(job: McSettings, sites: int) -> McSettings:
    steps = math.ceil(SURVEY_SHARE * job.steps * min(1, FULL_STEPS_SITES / sites))
    return torus_settings(job, sites).model_copy(update={"steps": steps})


def short_settings(job: McSettings, sites: int, temperatures: list[float]) -> McSettings:
    steps = math.ceil(job.steps * min(1, FULL_STEPS_SITES / sites))
    changes = {"steps": steps, "runs": SHORT_RUNS, "temperatures": temperatures}
    return torus_settings(job, sites).model_copy(update=changes)


def _same_shape(one: Torus, other: Torus) -> bool:
    ours = one.height * other.width, one.shift * other.width
    return ours == (other.height * one.width, other.shift * one.width)
