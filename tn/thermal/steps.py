"""The steps of a search for transitions. Each depends on its temperature alone.

So no boundary needs to be stored, and a resumed search takes the same steps and spends the same
budget.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from spinmodel.geometry.periods import periods_of_waves
from tn.arrays import Array
from tn.doubts import Kind
from tn.execution.checkpoint import Checkpoint, Key, record_key
from tn.execution.context import Context
from tn.result import Phase
from tn.thermal.branches import branches
from tn.thermal.copies import wavevectors
from tn.thermal.network import ThermalNetwork
from tn.thermal.point import thermal_point
from tn.thermal.relaxation import Reading
from tn.thermal.starts import ThermalStarts, quickly
from tn.thresholds import TRANSITIONS_BUDGET

TASK = "transitions"


@dataclass
class Steps:
    starts: ThermalStarts
    network: ThermalNetwork
    context: Context
    spent: float = 0.0
    gapless: dict[float, Kind] = field(default_factory=dict)
    """This says why no gap was seen at some temperatures."""

    def branches(self, temperature: float) -> list[Reading]:
        """Return what each pure branch measures, the stable one first."""

        def cost_and_readings() -> Array:
            self.context.monitor.progress(TASK, 0, None, f"T = {temperature:.4g}")
            work = self.context.work.afresh()
            found = branches(self.network, temperature, self.context.settings, work)
            return np.append(work.spent, [reading for reading, _ in found])

        if self.spent > TRANSITIONS_BUDGET * self.context.settings.budget_factor:
            self.gapless[temperature] = Kind.NOT_SEARCHED
            return []
        key = Key[Array](repr(temperature), np.asarray, _well_formed)
        cost, *numbers = self.context.checkpoint.run(key, cost_and_readings).tolist()
        self.spent += cost
        rows = np.reshape(numbers, (-1, len(Reading._fields))).tolist()
        return [Reading._make([*row[:-2], int(row[-2]), bool(row[-1])]) for row in rows]

    def stable(self, temperature: float) -> Reading | None:
        """Return the reading of the stable branch, if that has a gap."""
        found = self.branches(temperature)
        if found and found[0].gapped:
            return found[0]
        self.gapless.setdefault(temperature, Kind.NO_GAP if found else Kind.NO_PURE_PHASE)
        return None

    def phase(self, readings: list[Reading], low: float, high: float) -> Phase:
        """Describe the phase of these readings where its correlations are shortest."""
        deepest = min(readings, key=lambda reading: reading.reach)
        stored = self.context.checkpoint.section(f"phase at {deepest.T!r}")
        phase = stored.run(record_key(Phase), lambda: self._phase_at(deepest))
        return phase.model_copy(update={"low": low, "high": high})

    def _phase_at(self, reading: Reading) -> Phase:
        T, settings = reading.T, self.context.settings
        phase = Phase(low=T, high=T, T=T, copies=reading.copies, cell=periods_of_waves([]))
        if reading.copies == 1:
            return phase
        _, branch = branches(self.network, T, settings, self.context.work.afresh())[0]
        unstored = replace(self.context, settings=quickly(settings), checkpoint=Checkpoint())
        origin = Fraction(0), Fraction(0)
        structure = thermal_point(self.starts, T, unstored, [origin], with_map=False).structure
        peaks = structure.bragg_peaks if structure else ()
        waves = wavevectors(branch.images()) | {peak.wavevector for peak in peaks}
        return phase.model_copy(update={"cell": periods_of_waves(waves), "bragg_peaks": peaks})


def _well_formed(stored: Array) -> Array:
    stored[1:].reshape(-1, len(Reading._fields))
    return np.asarray(stored, float)
