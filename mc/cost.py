"""The time and memory of a job are estimated here, without compiling anything."""

import math
from contextlib import suppress
from fractions import Fraction
from itertools import islice

from mc import thresholds
from mc.allowed import hottest_allowed
from mc.couplings import Couplings, scale_gap
from mc.effort import torus_settings
from mc.kernel.run import BLOCKS, FIRST_OBSERVABLE, OBSERVABLES, POWERS
from mc.kernel.width import LANES
from mc.limit.shapes import growing, usual_torus
from mc.parallel.step_cost import step_cost, work_per_cell
from mc.settings import McSettings
from mc.tempering.sampling import stage_steps
from mc.tempering.snapshots import snapshot_bytes, snapshot_stride
from mc.transitions import tori
from mc.updates.choice import choose_updates
from spinmodel.correlations import split_classes
from spinmodel.errors import InputError
from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import NOTHING_MORE, Measure
from spinmodel.torus import Size, Torus, size_label

MAX_INDEX = 2**31
"""The tables of neighbours are numbered in 32 bits."""


def estimate_cost(
    model: Hamiltonian, settings: McSettings, measure: Measure = NOTHING_MORE, key: str = "sizes"
) -> tuple[float, int]:
    """Estimate the CPU seconds and the first rank's bytes, each within a factor of about three.

    Raises `InputError` for what the sampler cannot do on any machine, naming the job's `key`.
    """
    seconds, kept, largest = 0.0, 0, 0
    for size in settings.sizes or ():
        torus = _checked_torus(model, settings, size, key)
        rungs = _rungs(torus, settings)
        cost = step_cost(torus, settings, rungs)
        seconds += (settings.thermalization + settings.steps) * cost.seconds(settings.runs, 1)
        seconds += 2 * thresholds.FEWEST_STAGES * stage_steps(settings) * cost.seconds(1, 1)
        bins = 100 + round(8 * math.sqrt(torus.sites) / thresholds.BIN_WIDTH)
        observables = OBSERVABLES + len(split_classes(model)) + POWERS
        accumulators = BLOCKS * (
            rungs * (FIRST_OBSERVABLE + observables) + bins * (1 + observables)
        )
        kept += settings.runs * (8 * accumulators + (rungs + BLOCKS) * torus.sites)
        if measure.two_point:  # each state also has a float for each wavevector
            stride = snapshot_stride(torus, rungs, settings.steps, thresholds.MOST_SNAPSHOTS)
            each = snapshot_bytes(torus, rungs) + 2 * rungs * len(measure.wavevectors)
            kept += settings.runs * (settings.steps // stride) * each
        tables = 40 * torus.cells * work_per_cell(model, choose_updates(model, settings).updates)[1]
        largest = max(largest, tables + 8 * rungs * (torus.sites + 8 * bins + 3 * rungs))
    return seconds, 4 * kept + largest  # the runs, their working copies, and a checkpoint's image


def estimate_limit_cost(
    model: Hamiltonian, settings: McSettings, measure: Measure = NOTHING_MORE
) -> tuple[float, int]:
    """Estimate the same for the limit. Automatic tori usually take a fraction of this time."""
    if not measure.ground_state:
        return 0.0, 0
    if settings.limit_sizes == "auto":
        sizes = tuple(islice(growing(model, usual_torus(model)), 3))
    else:
        sizes = settings.limit_sizes or ()
    seconds, memory = 0.0, 0
    for size in sizes:
        own = torus_settings(settings, Torus.of(model, size).sites)
        try:
            cost = estimate_cost(
                model, own.model_copy(update={"sizes": (size,)}), measure, "limit_sizes"
            )
        except InputError:
            if settings.limit_sizes == "auto":
                break
            raise
        seconds, memory = seconds + cost[0], memory + cost[1]
    return seconds, memory


def estimate_transitions_cost(
    model: Hamiltonian, settings: McSettings, measure: Measure
) -> tuple[float, int]:
    """Estimate the same for a search that finds one continuous transition. None takes far less."""
    seconds, memory = 0.0, 0
    with_snapshots = Measure(wavevectors=((Fraction(0), Fraction(0)),))
    sizes = tori.listed_sizes(model, settings) or tori.own_sizes(model, usual_torus(model))
    for number, size in enumerate(sizes if measure.transitions else ()):
        sites = Torus.of(model, size).sites
        any_ladder = [1.0 + rung for rung in range(thresholds.SHORT_RUNGS)]
        ladders = [tori.short_settings(settings, sites, any_ladder)]
        ladders += [tori.survey_settings(settings, sites)] * (number < thresholds.SURVEYED)
        for own in ladders:
            with suppress(InputError):  # the search reports this in place of its result
                cost = estimate_cost(
                    model, own.model_copy(update={"sizes": (size,)}), with_snapshots
                )
                seconds, memory = seconds + cost[0], memory + cost[1]
    return seconds, memory


def _checked_torus(model: Hamiltonian, settings: McSettings, size: Size, key: str) -> Torus:
    torus = Torus.of(model, size)
    arity = max(len(term.sites) for term in model.cell_terms)
    terms = work_per_cell(model, choose_updates(model, settings).updates)[1]
    if max(torus.cells * terms * arity, torus.sites * LANES) >= MAX_INDEX:
        raise InputError(
            f"mc.{key}: {size_label(size)} holds too many terms to sample; choose a smaller torus"
        )
    if model.constraint and torus.sites > model.constraint.most_sites:
        raise InputError(
            f"mc.{key}: with infinite couplings the limit is {model.constraint.most_sites} sites, "
            f"and {size_label(size)} has {torus.sites}; choose a smaller torus"
        )
    if max(settings.temperatures or [0]) > (hottest := hottest_allowed(model)):
        raise InputError(
            f"mc.temperatures: with these couplings the limit is {hottest:.6g}; allowed_entropy "
            "is that of infinite temperature"
        )
    Couplings.of(torus)
    return torus


def _rungs(torus: Torus, settings: McSettings) -> int:
    gap = thresholds.APPROACH_RANGE if torus.model.constraint else scale_gap(torus.model)[1]
    own = min(
        thresholds.MAX_RUNGS,
        round(8 + math.log(gap) / thresholds.WIDEST_STEP + 1.5 * math.sqrt(torus.sites)),
    )
    scaled = own if "detour" in choose_updates(torus.model, settings).updates else 0
    return len(settings.temperatures or range(own)) + scaled
