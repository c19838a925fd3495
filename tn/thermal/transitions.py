"""The transitions in a window of temperatures, and the evidence that there are no others."""

import json
from collections.abc import Callable
from functools import partial
from itertools import groupby

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.monitor import Monitor
from tn import transition_thresholds as limits
from tn.execution.budget import SECOND, Work
from tn.execution.checkpoint import Checkpoint
from tn.execution.errors import Breakdown, Unaffordable
from tn.network.reduced import MAX_LABELS
from tn.network.support import Support
from tn.network.tile_tensor import MAX_ENTRIES, thermal_labels
from tn.result import Transition
from tn.scaling.central_charge import growth, is_saturated
from tn.settings import TnSettings
from tn.thermal.branches import Reading, ThermalNetwork
from tn.thermal.kinds import examined
from tn.thermal.probes import Probes
from tn.thermal.starts import thermal_starts
from tn.thermal.temperature_scan import scan, summits, suspects
from tn.tiles.tileset import TileSet

TASK = "transitions"
REVISION = 1
"""Raise it when a stored step would come out differently."""

SCAN_BUDGET, BUDGET = 60 * SECOND, 150 * SECOND
"""The scan has the first. Past the second, nothing further is taken up."""

GAP_BUDGET, HOPEFUL_GAP_BUDGET = 2 * SECOND, 25 * SECOND
"""A test for a gap has the first, and the second once the entanglement has begun to level off."""

Range = tuple[float, float]
Search = Callable[[Checkpoint, Work, Monitor], tuple[tuple[Transition, ...], str | None]]

TOO_LARGE = "the thermal tensor is too large to look for transitions; try a smaller tn.cluster"
TOO_COSTLY = "was not searched within the work budget; narrow measure.transitions, or raise tn.chi"
LOST = "gave no converged contraction; its order may need a large unit cell, or be incommensurate"
UNRESOLVED = (
    "has correlations longer than χ resolves, so a critical phase with a Kosterlitz–Thouless "
    "transition cannot be excluded; raise tn.chi, or narrow measure.transitions"
)
CROWDED = "has more kinks than one transition explains, so it may hold a second"
BESIDE_CRITICAL = "the phase on one side may be critical, and T(χ) then converges too slowly"


@np.errstate(all="ignore")  # a contraction that overflows is caught as a breakdown
def find_transitions(
    model: Hamiltonian,
    tile_set: TileSet,
    settings: TnSettings,
    window: Range,
    checkpoint: Checkpoint,
    work: Work,
    monitor: Monitor,
) -> tuple[tuple[Transition, ...], str | None]:
    """Return the transitions, coldest first, and the reason why there may be others.

    `checkpoint` is that of the contraction, whose search for sectors gives the ordered starts.
    """
    search, stored = _prepared(model, tile_set, settings, window, checkpoint, work, monitor)
    return search(stored, work, monitor)


def submit_transitions(
    model: Hamiltonian,
    tile_set: TileSet,
    settings: TnSettings,
    window: Range,
    checkpoint: Checkpoint,
    work: Work,
    monitor: Monitor,
) -> None:
    """Queue the search as the longest task. `find_transitions` then finds every step stored."""
    search, stored = _prepared(model, tile_set, settings, window, checkpoint, work, monitor)
    stored.submit(partial(_as_task, search), np.inf)


def _as_task(search: Search, stored: Checkpoint, monitor: Monitor) -> None:
    search(stored, Work.watched_by(monitor), monitor)


def _prepared(
    model: Hamiltonian,
    tile_set: TileSet,
    settings: TnSettings,
    window: Range,
    checkpoint: Checkpoint,
    work: Work,
    monitor: Monitor,
) -> tuple[Search, Checkpoint]:
    by_cluster = settings.model_copy(update={"construction": "cluster"})
    tile_set, patterns = thermal_starts(model, tile_set, by_cluster, checkpoint, work, monitor)
    stored = checkpoint.section(f"{TASK} {REVISION}").section(json.dumps([tile_set.sites, window]))
    return partial(_transitions, model, tile_set, patterns, settings, window), stored


def _transitions(
    model: Hamiltonian,
    tile_set: TileSet,
    patterns: list[Support],
    settings: TnSettings,
    window: Range,
    stored: Checkpoint,
    work: Work,
    monitor: Monitor,
) -> tuple[tuple[Transition, ...], str | None]:
    entries = model.states ** len(tile_set.sites)
    if entries > MAX_ENTRIES or thermal_labels(model, tile_set.sites) > MAX_LABELS:
        return (), TOO_LARGE
    network = ThermalNetwork.of(model, tile_set, patterns, settings.seed)
    if settings.chi < 2 * network.trial_chi:
        return (), f"the search for transitions needs a tn.chi of at least {2 * network.trial_chi}"
    probes = Probes(
        network, settings, stored, work, lambda note: monitor.progress(TASK, 0, None, note)
    )
    found, doubts = _search(model, probes, window)
    monitor.progress(TASK, 1, 1)
    return tuple(each for each in found if _reaches(each, window)), _reason(doubts, window)


def _search(
    model: Hamiltonian, probes: Probes, window: Range
) -> tuple[list[Transition], list[tuple[str, Range]]]:
    found, doubts = list[Transition](), list[tuple[str, Range]]()

    def trial(temperature: float) -> Reading | None:
        if probes.spent > SCAN_BUDGET * probes.budget_factor:
            raise Unaffordable
        reading = probes.trial(temperature)
        if reading and reading.residual <= limits.LOST_TRIAL:
            return reading
        step = np.exp(limits.SCAN_STEP)
        doubts.append((LOST, (temperature / step, temperature * step)))
        return None

    def has_gap(temperature: float) -> bool:
        if probes.spent > BUDGET * probes.budget_factor:
            doubts.append((TOO_COSTLY, window))
        elif _has_gap(probes, temperature):
            return True
        else:
            doubts.append((UNRESOLVED, _as_long(readings, temperature)))
        return False

    try:
        readings = scan(window, trial)
    except Unaffordable:
        return [], [(TOO_COSTLY, window)]
    kinks = [ends for ends in suspects(readings) if ends[0] < window[1] and ends[1] > window[0]]
    for ends in kinks:
        if not any(gapped := [has_gap(temperature) for temperature in ends]):
            continue
        try:
            transition = examined(model, probes, ends)
        except Breakdown:
            doubts.append((LOST, ends))
            continue
        if transition and not all(gapped):
            transition = Transition(T=transition.T.doubted(BESIDE_CRITICAL), kind="unknown")
        if transition:
            found.append(transition)
            # The ends lie a whole step of the scan outside the kinks, and that step may be coarse.
            inner = [each.T for each in readings if ends[0] < each.T < ends[1]]
            apart = np.abs(np.log(np.divide(inner, transition.T.value or 0)))
            if apart.max(initial=0) > limits.WIDEST_KINK:
                doubts.append((CROWDED, ends))
    for temperature in sorted(
        {min(max(each.T, window[0]), window[1]) for each in summits(readings)}
    ):
        if not any(low <= temperature <= high for low, high in kinks):
            has_gap(temperature)
    return found, doubts


def _has_gap(probes: Probes, temperature: float) -> bool:
    entanglement, limit = dict[int, float](), probes.spent + GAP_BUDGET * probes.budget_factor
    for chi in probes.chis_within(HOPEFUL_GAP_BUDGET):
        point = probes.converged(temperature, temperature, chi)
        if point and point.residual <= limits.LOST_TRIAL:
            entanglement[chi] = point.entanglement
        if probes.spent > limit and limits.CRITICAL_GROWTH < growth(entanglement) < np.inf:
            break
        if is_saturated(entanglement):
            return True
    return False


def _as_long(readings: list[Reading], temperature: float) -> Range:
    """Return the range round a temperature in which the scan's ξ is at least half as long."""
    nearest = min(readings, key=lambda reading: abs(reading.T - temperature))
    short = [reading.T for reading in readings if reading.length < nearest.length / 2]
    colder = max((each for each in short if each < temperature), default=0.0)
    return colder, min((each for each in short if each > temperature), default=np.inf)


def _reaches(transition: Transition, window: Range) -> bool:
    value, error = transition.T.value or 0.0, transition.T.error or 0.0
    return window[0] - error <= value <= window[1] + error


def _reason(doubts: list[tuple[str, Range]], window: Range) -> str | None:
    """Name each cause once, with the part of the window that spans all its ranges."""
    inside = [
        (cause, ends) for cause, ends in doubts if ends[0] < window[1] and ends[1] > window[0]
    ]
    parts = []
    for cause, group in groupby(sorted(inside), key=lambda doubt: doubt[0]):
        ends = np.clip([ends for _, ends in group], *window)
        parts.append(f"the range from T = {ends.min():.3g} to {ends.max():.3g} {cause}")
    return "; ".join(parts) or None
