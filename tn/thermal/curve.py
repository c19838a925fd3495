"""All temperatures of a job, each finished one kept in the checkpoint."""

import json
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from spinmodel.measure import Measure, Wavevector
from spinmodel.monitor import Monitor
from spinmodel.store import Tree
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint, record_key
from tn.execution.context import Context
from tn.result import ThermalPoint
from tn.settings import TnSettings
from tn.thermal.chains import HANDED_ON, RECEIVED, chains
from tn.thermal.point import thermal_point
from tn.thermal.space import point_in_space
from tn.thermal.starts import ThermalStarts, thermal_starts
from tn.tiles.tileset import TileSet

TASK = "temperatures"
MOST_MAPS = 6
"""So many temperatures get a map of S(q), spread evenly from the coldest to the hottest."""


def submit_curve(
    model: Hamiltonian,
    tile_set: TileSet,
    measure: Measure,
    context: Context,
    announce: Callable[[tuple[ThermalPoint, ...]], None],
) -> None:
    """Queue the next temperature of every chain. Each one that finishes queues the one after it.

    All finished points are passed to `announce`, in the job's order, whenever there are more.
    """
    settings, stored, monitor = context.settings, context.checkpoint, context.monitor
    if not (ascending := sorted(set(settings.temperatures))):
        return
    starts = cache(lambda: thermal_starts(model, tile_set, context))
    mapped = {ascending[round(k)] for k in np.linspace(0, len(ascending) - 1, MOST_MAPS)}
    asked = settings.model_dump(mode="json", include={"chi", "tolerance", "method"})
    asked |= measure.model_dump(mode="json", include={"wavevectors"})
    if measure.wavevectors:  # structures that were stored without this may lack Bragg peaks
        asked["zones"] = "all"
    left = set(ascending)

    def request(chain: list[float], k: int) -> str:
        with_map = bool(measure.wavevectors) and chain[k] in mapped
        return json.dumps(asked | {"map": with_map, "after": chain[:k]})

    def go_on(chain: list[float], entries: list[Checkpoint], k: int) -> None:
        left.difference_update(chain[:k])
        for entry in entries[: max(k - 1, 0)] + entries[k:]:
            entry.tree.pop(HANDED_ON, None)
        if k == len(chain):
            entries[-1].tree.pop(HANDED_ON, None)
        else:
            received = entries[k - 1].tree[HANDED_ON] if k else {}
            wanted = measure.wavevectors, chain[k] in mapped
            step = _Step(starts(), chain[k], settings, *wanted, request(chain, k), received)
            # Ranks finish together if the longest chains go first. One alone keeps to its chain,
            # and so to one set of boundaries in the checkpoint.
            priority = len(chain) - k if stored.tasks.workers else k
            entries[k].submit(step.contract, priority, partial(finished, chain, entries, k))

    def finished(chain: list[float], entries: list[Checkpoint], k: int) -> None:
        go_on(chain, entries, k + 1)
        report(f"T = {chain[k]:g}")

    def report(note: str = "") -> None:
        done = (_entry(stored, settings, T) for T in settings.temperatures if T not in left)
        announce(tuple(entry.read(record_key(ThermalPoint)) for entry in done))
        monitor.progress(TASK, len(ascending) - len(left), len(ascending), note)

    for chain in chains(ascending):
        entries = [_entry(stored, settings, temperature) for temperature in chain]
        requests = [request(chain, k) for k in range(len(chain))]
        go_on(chain, entries, _first_to_contract(entries, requests))
    report()


class _Step(NamedTuple):
    """One temperature of a chain, with all that a rank needs to contract it."""

    starts: ThermalStarts
    temperature: float
    settings: TnSettings
    wavevectors: Sequence[Wavevector]
    with_map: bool
    request: str
    received: Tree

    def contract(self, entry: Checkpoint, monitor: Monitor) -> None:
        """Store the point, and the boundaries that it hands on."""
        sweeps = entry.section("phases")
        if sweeps.tree.get("request") != (
            begun := self.request + json.dumps(self.starts.tiles.sites)
        ):
            sweeps.tree.clear()
        sweeps.tree.update({"request": begun, RECEIVED: self.received})
        context = Context(self.settings, sweeps, Work.watched_by(monitor))
        point = (thermal_point if self.starts.model.dimension == 2 else point_in_space)(
            self.starts, self.temperature, context, self.wavevectors, self.with_map
        )
        # Boundaries for many temperatures would make every later checkpoint slow.
        entry.tree.update({HANDED_ON: sweeps.tree.get(HANDED_ON, {}), "phases": {}})
        entry.keep(record_key(ThermalPoint, request=self.request), point)


def _entry(stored: Checkpoint, settings: TnSettings, temperature: float) -> Checkpoint:
    return stored.section("thermal").section(f"{settings.construction} {temperature!r}")


def _first_to_contract(entries: list[Checkpoint], requests: list[str]) -> int:
    """A chain goes on where it stopped. If its last boundaries are gone, it begins again."""
    for k, (entry, request) in enumerate(zip(entries, requests, strict=True)):
        if not entry.has(record_key(ThermalPoint, request=request)):
            return k if k and HANDED_ON in entries[k - 1].tree else 0
    return len(entries)
