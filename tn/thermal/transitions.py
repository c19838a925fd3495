"""The phases in a window of temperatures, the transitions between them, and what is left open.

A range is claimed to hold no transition only if every reading in it has a gap and the same number
of copies, and neither the entropy nor the correlation length has a kink there.
"""

import json
import math
from collections import defaultdict
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.structure import holds
from tn import thresholds as limits
from tn.doubts import Doubt, Kind
from tn.execution.context import Context
from tn.network.reduced import MAX_LABELS
from tn.network.tile_tensor import MAX_ENTRIES
from tn.result import Phase, Transition
from tn.thermal.location import Sides, located
from tn.thermal.network import ThermalNetwork
from tn.thermal.starts import ThermalStarts, labels_of, thermal_starts
from tn.thermal.steps import TASK, Steps
from tn.thermal.temperature_scan import Range, scan, suspects
from tn.tiles.tileset import TileSet


class PhaseDiagram(NamedTuple):
    """The phases and transitions run from cold to hot."""

    phases: tuple[Phase, ...] = ()
    transitions: tuple[Transition, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    """These say where there may be other transitions."""

    @property
    def reason(self) -> str | None:
        return "; ".join(map(str, self.doubts)) or None


def find_transitions(
    model: Hamiltonian, tile_set: TileSet, window: Range, context: Context
) -> PhaseDiagram:
    """The context is that of the contraction, whose search for sectors gives the ordered starts."""
    starts, own = _prepared(model, tile_set, context)
    return _search(starts, window, own)


def submit_transitions(
    model: Hamiltonian, tile_set: TileSet, window: Range, context: Context
) -> None:
    """Queue the search as the longest task. `find_transitions` then finds every step stored."""
    starts, own = _prepared(model, tile_set, context)
    own.submit(partial(_search, starts, window), np.inf)


def _prepared(
    model: Hamiltonian, tile_set: TileSet, context: Context
) -> tuple[ThermalStarts, Context]:
    context = context.with_settings(construction="cluster")
    starts = thermal_starts(model, tile_set, context)
    name = json.dumps([starts.tiles.sites, context.settings.chi])
    return starts, context.section("phase diagram").section(name)


@np.errstate(all="ignore")  # a contraction that overflows is caught as a breakdown
def _search(starts: ThermalStarts, window: Range, context: Context) -> PhaseDiagram:
    model, tiles = starts.model, starts.tiles
    entries = len(tiles.allowed.tiles) if tiles.allowed else model.states ** len(tiles.sites)
    if entries > MAX_ENTRIES or labels_of(model, tiles) > MAX_LABELS:
        return PhaseDiagram(doubts=(Doubt(Kind.TOO_LARGE_TO_SEARCH),))
    if context.settings.chi < 2 * limits.TRIAL_CHI:
        return PhaseDiagram(doubts=(Doubt(Kind.TOO_FEW_STATES_TO_SEARCH, (2 * limits.TRIAL_CHI,)),))
    steps = Steps(starts, ThermalNetwork.of(starts), context)
    known = scan(window, steps.stable)
    cuts = suspects(known)
    ends = [window[0], *(end for cut in cuts for end in cut), window[1]]
    ranges = [list(pair) for pair in zip(ends[::2], ends[1::2], strict=True)]
    runs = [[r for T, r in known.items() if r and low <= T <= high] for low, high in ranges]
    transitions, unsettled = dict[int, Transition](), defaultdict[Kind, list[float]](list)
    for k, ((cold, hot), (low, high)) in enumerate(zip(pairwise(runs), cuts, strict=True)):
        if cold and hot and math.log(high / low) <= 2 * limits.BRACKET:
            transitions[k] = located(Sides(cold[::-1], hot), steps.branches)
            ranges[k][1] = ranges[k + 1][0] = transitions[k].T.value or low
        else:
            for kind in (steps.gapless[T] for T in known if low <= T <= high and not known[T]):
                unsettled[kind] += [low, high]
    phases = {k: steps.phase(run, *ranges[k]) for k, run in enumerate(runs) if run}
    context.monitor.progress(TASK, 1, 1)
    return PhaseDiagram(
        tuple(phases.values()),
        tuple(
            _with_wavevector(found, phases[k], phases[k + 1]) for k, found in transitions.items()
        ),
        tuple(Doubt(kind, (min(ends), max(ends))) for kind, ends in unsettled.items()),
    )


def _with_wavevector(transition: Transition, cold: Phase, hot: Phase) -> Transition:
    """Add the strongest Bragg peak that only the phase with more copies has.

    Where the cell grows, that is none of the smaller cell's, such as a lattice gas has at q = 0.
    """
    fewer, more = sorted([cold, hot], key=lambda phase: phase.copies)
    known = {peak.wavevector for peak in fewer.bragg_peaks}
    trusted = (peak.wavevector for peak in more.bragg_peaks if peak.order_parameter.ok)
    grows = more.cell != fewer.cell
    new = next(
        (q for q in trusted if q not in known and not (grows and holds(fewer.cell, q))), None
    )
    return transition.model_copy(update={"wavevector": new})
