"""The best phase of a cubic network, swept in the bond dimension D, and the errors of its values.

Every D starts afresh from belief propagation, so no reading inherits another's mistake. An error
reaches over the last doubling of D, the other two axes, and the phases that come close.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spinmodel.hamiltonian import Hamiltonian
from tn.arrays import Array
from tn.boundary.ctmrg import Corners
from tn.doubts import Doubt, Kind
from tn.execution.checkpoint import Key
from tn.execution.context import Context
from tn.execution.errors import Breakdown
from tn.network.tile_tensor import TileTensor
from tn.peps.boundary import converged, first_boundaries
from tn.peps.network import Cubic, Observables
from tn.peps.quotient import plane
from tn.peps.starts import Start, periodic_start, proposed_phases
from tn.scaling.interval import Interval
from tn.settings import TnSettings
from tn.thresholds import (
    AVERAGE_ROUNDING,
    FURTHER_BOND_BUDGET,
    LEAST_CHI,
    LEAST_PEPS_BOND,
    NEEDED_BOND_BUDGET,
    PEPS_BONDS,
    PEPS_TOLERANCE,
    PLANE_TOLERANCE,
    SAFETY,
    SAME_BETHE,
)
from tn.tiles.tileset import TileSet

STAGE = "boundary PEPS"


class Reading(NamedTuple):
    """One contraction. Its arrays have a row for each power to which the weights were raised."""

    bond: int
    ln_z: Array
    averages: Array
    """[power, observable]"""
    drift: float
    """ln Z may still move by this much in the planes."""
    discarded: float
    """This is the largest Schmidt weight that was cut off a bond."""
    shift: float
    """The other powers moved the boundaries by at most this much."""


@dataclass(frozen=True)
class Sweep:
    readings: tuple[Reading, ...] = ()
    rivals: tuple[Reading, ...] = ()
    """These are of other axes, and of other phases that may be as good."""
    doubt: Doubt | None = None

    def limit(self, value: Callable[[Reading], float], alone: bool = False) -> Interval | None:
        """Return the last value with its error, which leaves out the rivals if it is `alone`."""
        if len(self.readings) < 2:
            return None
        last = self.readings[-1]
        recent = [each for each in self.readings if each.bond >= last.bond // 2]
        earlier = [each for each in self.readings if each.bond >= recent[0].bond // 2]
        # Where the cut weight has not even halved, more is to come than has come.
        gained = recent[0].discarded - last.discarded
        slow = last.discarded / gained if 0 < gained < last.discarded else 1.0
        changes = [slow * abs(value(each) - value(last)) for each in recent]
        changes += [abs(value(each) - value(last)) for each in (() if alone else self.rivals)]
        # Values may rest between two multiplets, so the doubling before counts too, by the share
        # of the cut weight that it left.
        left = recent[0].discarded / max(earlier[0].discarded, recent[0].discarded, PEPS_TOLERANCE)
        changes.append(left * abs(value(earlier[0]) - value(recent[0])))
        return Interval(value(last), SAFETY * max(changes))

    @property
    def ln_z(self) -> Interval | None:
        found = self.limit(lambda reading: float(reading.ln_z[0]))
        return found and Interval(
            found.value, found.error + SAFETY * self.readings[-1].drift + PLANE_TOLERANCE
        )

    def average(self, observable: int, spread: float = 0.0) -> Interval | None:
        """Return a mean. If its values are `spread` so widely, it may be off by more than D shows.

        Unlike ln Z it is wrong to first order in the boundaries, so by the root of that error.
        """
        found, ln_z = self.limit(lambda each: float(each.averages[0, observable])), self.ln_z
        if not (found and ln_z):
            return None
        return Interval(found.value, found.error + spread * ln_z.error**0.5 + AVERAGE_ROUNDING)


def corner_chi(bond: int) -> int:
    """The corners grow with the boundaries, so that one sweep shows the errors of both."""
    return 4 + 3 * bond


def corner_entries(labels: tuple[int, ...], bond: int) -> int:
    """Return the size of an enlarged corner of ⟨L|T|R⟩, which sets the time and the memory."""
    return labels[0] * labels[1] * (bond**2 * corner_chi(bond)) ** 2


def operations(labels: tuple[int, ...], bond: int) -> float:
    """Return the work of one contraction on one place: the projectors, and the three layers."""
    layers = labels[2] * (2 * bond**2 + math.prod(labels))
    return corner_entries(labels, bond) * (1e5 + 500.0 * layers)


def affordable_bonds(labels: tuple[int, ...], places: int, settings: TnSettings) -> list[int]:
    def is_affordable(bond: int) -> bool:
        work = places * operations(labels, bond) / settings.budget_factor
        if bond <= LEAST_PEPS_BOND:
            return work <= NEEDED_BOND_BUDGET
        return work <= FURTHER_BOND_BUDGET and corner_chi(bond) <= settings.chi

    return list(filter(is_affordable, PEPS_BONDS))


def sweep(
    model: Hamiltonian,
    tile_set: TileSet,
    weighted: TileTensor,
    observables: Observables,
    powers: tuple[float, ...],
    context: Context,
) -> Sweep:
    """Contract `weighted`, with its weights raised to each of the powers, of which 1 is first."""
    network, settings = Cubic.of(weighted), context.settings
    too_wide = Doubt(Kind.WIDE_BONDS, (max(network.labels),))
    if LEAST_PEPS_BOND - 1 not in affordable_bonds(network.labels, 1, settings):
        return Sweep(doubt=too_wide)
    ordered = periodic_start(model, tile_set, weighted)
    starts, is_missed = proposed_phases(
        model, network, observables, ordered, settings.seed, context.work
    )

    def read(phase: int, axis: int, bond: int, at: tuple[float, ...] = (1.0,)) -> Reading:
        start, chi = starts[phase].turned(axis), min(corner_chi(bond), settings.chi)
        name = f"phase {phase} axis {axis} D {bond} chi {chi} powers {len(at)}"
        turned = replace(network.turned(axis), ahead=start.ahead)
        return context.checkpoint.run(
            Key(name, Reading._asdict, lambda tree: Reading(**tree), is_cheap=bond < 3),
            lambda: _reading(turned, start, (bond, chi), observables, at, context),
        )

    trials: dict[int, tuple[Reading, Reading]] = {}
    for phase in range(len(starts)):
        with suppress(Breakdown):
            trials[phase] = read(phase, 2, 1), read(phase, 2, 2)
    if not trials:
        return Sweep(doubt=Doubt(Kind.NO_BOUNDARY))
    phase, close = _best_phase(trials, starts)
    # An axis along which the network looks as it does along another would repeat its values.
    by_axis: dict[int, Reading] = {}
    for axis in {network.turned(k).dense().tobytes(): k for k in range(3)}.values():
        with suppress(Breakdown):
            by_axis[axis] = read(phase, axis, 2)
    places = starts[phase].places
    bonds = {k: affordable_bonds(network.turned(k).labels, places, settings) for k in by_axis}
    axis = min(by_axis, key=lambda k: (-len(bonds[k]), by_axis[k].discarded))
    readings, rivals = list[Reading](), [trials[other][1] for other in close]
    try:
        for bond in bonds[axis]:
            context.monitor.progress(STAGE, len(readings), len(bonds[axis]), f"D = {bond}")
            readings.append(read(phase, axis, bond, powers))
        rivals += [read(phase, k, LEAST_PEPS_BOND - 1) for k in by_axis if k != axis]
    except Breakdown:
        return Sweep(tuple(readings), doubt=Doubt(Kind.NO_BOUNDARY))
    context.monitor.progress(STAGE, len(readings), len(readings))
    # Bethe's value is all that is known of a phase whose trial broke down.
    is_lost = any(s.ln_z > starts[phase].ln_z for k, s in enumerate(starts) if k not in trials)
    doubts = {
        too_wide: LEAST_PEPS_BOND not in bonds[axis],
        Doubt(Kind.TOO_FEW_POINTS): settings.chi < LEAST_CHI,
        Doubt(Kind.LONG_PERIOD): is_missed,
        Doubt(Kind.NO_BOUNDARY): is_lost,
    }
    return Sweep(tuple(readings), tuple(rivals), next(filter(doubts.get, doubts), None))


def _best_phase(
    trials: dict[int, tuple[Reading, Reading]], starts: list[Start]
) -> tuple[int, list[int]]:
    """Return the phase to sweep, and those which a larger D could put ahead of it.

    None is taken to gain more than the most that any has gained from D = 1 to 2. Of those that are
    level, as when an order has melted, the one with the smallest cell is swept.
    """
    ln_z = {phase: second.ln_z[0] for phase, (_, second) in trials.items()}
    gain = max(abs(second.ln_z[0] - first.ln_z[0]) for first, second in trials.values())
    close = [phase for phase in trials if ln_z[phase] >= max(ln_z.values()) - gain]
    level = [phase for phase in trials if ln_z[phase] >= max(ln_z.values()) - SAME_BETHE]
    best = min(level, key=lambda phase: starts[phase].places)
    return best, [phase for phase in {*close, *level} if phase != best]


def _reading(
    network: Cubic,
    start: Start,
    bonds: tuple[int, int],
    observables: Observables,
    powers: tuple[float, ...],
    context: Context,
) -> Reading:
    """Each further power starts from the boundaries and corners of the first."""
    (bond, chi), work, ahead = bonds, context.work, network.ahead
    first = first_boundaries(network, start, bond)
    guesses: tuple[Corners | None, ...] = (None, None)
    ln_z: list[float] = []
    averages, drifts, shifts = [], [], []
    for power in powers:
        raised = replace(network, weights=network.weights**power)
        lower, upper = converged(raised.dense(), ahead, *first, work)
        with_plane, without = (
            plane(middle, ahead, (lower, upper), chi, guess, work)
            for middle, guess in zip((raised.dense(), None), guesses, strict=True)
        )
        if not ln_z:
            first, guesses = (lower, upper), (with_plane.corners, without.corners)
        ln_z.append(with_plane.ln_z - without.ln_z)
        averages.append(observables.means(raised, with_plane.average))
        drifts.append(with_plane.drift + without.drift)
        shifts.append(max(lower.distance(first[0]), upper.distance(first[1])))
    if not np.isfinite([*ln_z, *np.ravel(averages)]).all():
        raise Breakdown("a plane is not finite")
    discarded = float(max(side.spectra[..., -1].max() for side in first))
    return Reading(bond, np.array(ln_z), np.array(averages), max(drifts), discarded, max(shifts))
