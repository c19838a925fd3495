"""The tori on which transitions are looked for are chosen here, with the effort spent on each."""

import math
from itertools import islice

import numpy as np

from mc import thresholds
from mc.effort import torus_settings
from mc.limit.shapes import growing
from mc.settings import McSettings
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.torus import Size, Torus


def listed_sizes(model: Hamiltonian, job: McSettings) -> list[Size]:
    """Return the largest three of `mc.sizes` that are large, far apart and of one shape, if any."""
    sizes = sorted(job.sizes or (), key=lambda size: -Torus.of(model, size).sites)
    tori = [Torus.of(model, size) for size in sizes]
    for largest in (torus for torus in tori if torus.sites >= thresholds.LARGEST_LISTED):
        chosen = [largest]
        for torus in tori:
            fits = (
                thresholds.SMALLEST_LISTED
                <= torus.sites
                <= chosen[0].sites / thresholds.SMALLEST_RATIO
            )
            if fits and len(chosen) < thresholds.SURVEYED and _same_shape(torus, largest):
                chosen.insert(0, torus)
        if len(chosen) == thresholds.SURVEYED:
            return [sizes[tori.index(torus)] for torus in chosen]
    return []


def own_sizes(model: Hamiltonian, first: Size) -> list[Size]:
    return list(islice(growing(model, first), thresholds.SURVEYED + 1))


def coldest_temperature(window: tuple[float, float]) -> float:
    """Find where whole ladders end. It is rounded, so that samples outlast a changed window."""
    return float(
        thresholds.WINDOW_MARGIN
        ** math.floor(math.log(window[0], thresholds.WINDOW_MARGIN) - 1 / 2)
    )


def survey_settings(job: McSettings, sites: int) -> McSettings:
    steps = math.ceil(
        thresholds.SURVEY_SHARE * job.steps * min(1, thresholds.SEARCHED_SITES / sites)
    )
    return torus_settings(job, sites).model_copy(update={"steps": steps})


def short_settings(job: McSettings, sites: int, temperatures: list[float]) -> McSettings:
    steps = math.ceil(job.steps * min(1, thresholds.SEARCHED_SITES / sites))
    changes = {"steps": steps, "runs": thresholds.SHORT_RUNS, "temperatures": temperatures}
    return torus_settings(job, sites).model_copy(update=changes)


def _same_shape(one: Torus, other: Torus) -> bool:
    return np.array_equal(
        np.multiply(one.periods, other.width), np.multiply(other.periods, one.width)
    )
