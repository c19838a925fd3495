"""Where the boundaries of one χ pass from the cold phase to the hot one.

A finite χ acts like a mean field: it turns even a continuous transition into a cusp or a small
jump, at a pseudo-critical temperature T(χ). Each temperature is contracted from both of its
neighbours. If two branches survive, their free energies are crossed by Newton's method. Otherwise
the interval over which the state changes fastest is halved.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tn import transition_thresholds as limits
from tn.execution.budget import Work
from tn.execution.errors import Breakdown
from tn.thermal.branches import Branch, Reading, ThermalNetwork, slopes, stablest

MOST_TEMPERATURES, NEWTON_STEPS = 24, 5

UNEVEN = 5
"""An interval so many times wider than the steepest could hide a steeper part."""


class Passage(NamedTuple):
    """The last reading of the cold phase and the first of the hot one, at one χ."""

    chi: int
    T: float
    width: float
    """The search leaves T open by this much."""
    cold: Reading
    hot: Reading
    peak: Reading
    """This is the most entangled reading of a stable branch."""

    @property
    def coexisting(self) -> bool:
        return self.cold.T == self.hot.T

    @property
    def jump(self) -> float:
        return self.hot.energy - self.cold.energy


def are_two_branches(cold: Reading, hot: Reading) -> bool:
    entropy, entanglement = np.abs(hot.marks - cold.marks)
    return bool(entropy > limits.LATENT_ENTROPY or entanglement > limits.ENTANGLEMENT_JUMP)


def passage(
    network: ThermalNetwork, ends: list[Branch], guess: float, reach: float, chi: int, work: Work
) -> Passage:
    """Search between two branches, first within the relative `reach` of the temperature `guess`."""
    mesh: list[Branch] = []
    waiting = [guess, guess * math.exp(-reach), guess * math.exp(reach)]
    while waiting and len(mesh) < MOST_TEMPERATURES:
        temperature = waiting.pop(0)
        place = bisect([branch.reading.T for branch in mesh], temperature)
        pair = _followed(
            network, [ends[0], *mesh, ends[1]][place : place + 2], temperature, chi, work
        )
        mesh.insert(place, stablest(pair))
        if crossed := _crossed(network, pair, ends, chi, work):
            return crossed
        waiting = waiting or _refinement([branch.reading for branch in mesh], ends)
    readings = [branch.reading for branch in mesh]
    cold, hot = readings[_steepest(readings) :][:2]
    peak = readings[_peak(readings)]
    return Passage(chi, (cold.T + hot.T) / 2, (hot.T - cold.T) / 2, cold, hot, peak)


def _followed(
    network: ThermalNetwork, pair: list[Branch], temperature: float, chi: int, work: Work
) -> list[Branch]:
    found = []
    for branch in pair:
        with suppress(Breakdown):
            found.append(network.followed(branch, temperature, chi, work))
    return found


def _resolution(*readings: Reading) -> float:
    """T(χ) is itself off by a share of 1/ξ, so it is not worth finding more closely than this."""
    wanted = limits.RESOLUTION / max(reading.length for reading in readings)
    return min(max(wanted, limits.FINEST_RESOLUTION), limits.COARSEST_RESOLUTION)


def _crossed(
    network: ThermalNetwork, pair: list[Branch], ends: list[Branch], chi: int, work: Work
) -> Passage | None:
    """Return where two distinct branches have the same ln Z, if both last that far."""
    for _ in range(NEWTON_STEPS):
        if len(pair) < 2:
            break
        cold, hot = (branch.reading for branch in pair)
        if not are_two_branches(cold, hot) or hot.energy <= cold.energy:
            break
        beta = 1 / cold.T + (hot.ln_z - cold.ln_z) / (hot.energy - cold.energy)
        if not 1 / ends[1].reading.T < beta < 1 / ends[0].reading.T:
            break
        step = abs(1 / beta - cold.T)
        width = step + (cold.residual + hot.residual) / (hot.energy - cold.energy) / beta**2
        if step * beta < limits.FINEST_RESOLUTION and width * beta < _resolution(cold, hot):
            return Passage(chi, 1 / beta, width, cold, hot, (cold, hot)[_peak([cold, hot])])
        pair = _followed(network, pair, 1 / beta, chi, work)
    return None


def _peak(mesh: Sequence[Reading]) -> int:
    return int(np.argmax([reading.entanglement for reading in mesh]))


def _steepest(mesh: list[Reading]) -> int:
    return int(np.argmax(slopes(mesh)))


def _refinement(mesh: list[Reading], ends: list[Branch]) -> list[float]:
    """Return the next temperature, while the steepest interval is too wide or not yet enclosed."""
    x, k = np.log([reading.T for reading in mesh]), _steepest(mesh)
    steps, (cold, hot) = np.diff(x), mesh[k : k + 2]
    # Two branches overlap somewhere, and their crossing is worth a finer search.
    finest = limits.FINEST_RESOLUTION if are_two_branches(cold, hot) else _resolution(cold, hot)
    if cold.distance(hot) > limits.SMOOTH and steps[k] > 2 * finest:
        return [math.exp(x[k] + steps[k] / 2)]
    if k == 0 and cold.T > ends[0].reading.T:
        return [max(math.exp(2 * x[0] - x[-1]), ends[0].reading.T)]
    if k == len(steps) - 1 and hot.T < ends[1].reading.T:
        return [min(math.exp(2 * x[-1] - x[0]), ends[1].reading.T)]
    widest = max(range(max(k - 1, 0), min(k + 2, len(steps))), key=steps.__getitem__)
    return [math.exp(x[widest] + steps[widest] / 2)] if steps[widest] > UNEVEN * steps[k] else []
