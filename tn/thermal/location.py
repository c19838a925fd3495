"""The temperature and the kind of a transition, from the phases with a gap on either side of it.

Near a critical point the entanglement is S = (c/6) ln ξ + constant (Calabrese and Cardy, J. Stat.
Mech. P06002, 2004), with ξ ∝ |T − Tc|^−ν. So S diverges logarithmically from both sides, and that
gives Tc, c and ν from readings that have all converged in χ. At a first-order transition two
branches coexist instead, and Newton's method crosses their free energies.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from spinmodel.estimate import Estimate
from tn import thresholds as limits
from tn.arrays import Array
from tn.doubts import Doubt, Kind
from tn.result import GappedReading, Transition
from tn.scaling.central_charge import unitary
from tn.scaling.interval import Interval, Judged
from tn.thermal.relaxation import Reading

FITTED = 3
"""So many readings of each side are fitted, which is one more in all than there are unknowns."""

Solver = Callable[[float], list[Reading]]
"""This gives the branches at a temperature, the stable one first."""

Pair = tuple[Reading, Reading]
"""These are two branches at one temperature, that of less energy first."""


class Sides(NamedTuple):
    """These readings with a gap lie below and above a transition, each the nearest first."""

    cold: list[Reading]
    hot: list[Reading]

    @property
    def between(self) -> Interval:
        return Interval.between(self.cold[0].T, self.hot[0].T)

    @property
    def shown(self) -> tuple[GappedReading, ...]:
        """These are the readings that were fitted, and as many beyond them."""
        near = sorted(r for side in self for r in side[: 2 * FITTED] if r.length)
        return tuple(
            GappedReading(T=r.T, entanglement=r.entanglement, length=r.length) for r in near
        )

    def narrowed(self, found: list[Reading], seems_cold: bool) -> "Sides | None":
        """Add the stable branch to the side with its copies, unless it has no gap or fits none."""
        copies = self.cold[0].copies, self.hot[0].copies
        if not (found and found[0].gapped and found[0].copies in copies):
            return None
        if seems_cold if copies[0] == copies[1] else found[0].copies == copies[0]:
            return Sides([found[0], *self.cold], self.hot)
        return Sides(self.cold, [found[0], *self.hot])


class CriticalPoint(NamedTuple):
    T: Interval
    central_charge: Interval
    nu: Interval

    @property
    def is_possible(self) -> bool:
        """A first-order transition mimics a smaller ν or a larger c than is met untuned."""
        return self.nu.high >= 2 / 3 and self.central_charge.low <= 1

    @property
    def is_precise(self) -> bool:
        located = self.T.error < limits.WANTED_TEMPERATURE * self.T.value
        return (
            located and self.central_charge.error < limits.WANTED_CHARGE * self.central_charge.value
        )


def located(sides: Sides, solve: Solver) -> Transition:
    """Approach the transition as a continuous one, and try to cross two branches if it is not."""
    (sides, critical), pair = _approached(sides, solve), None
    charge = unitary(critical.central_charge) if critical else None
    scales = bool(critical and charge and charge.ok and critical.is_possible)
    if not (critical and scales and critical.central_charge.value < limits.MARGINAL_CHARGE):
        sides, pair = _crossed(sides, solve)
        if pair and _keeps_its_jump(*pair):
            return _first_order(*pair).model_copy(update={"readings": sides.shown})
        scales &= not pair
    if critical and scales:
        return Transition(
            T=Judged(critical.T).estimate,
            kind="continuous",
            central_charge=charge,
            nu=Judged(critical.nu).estimate,
            largest_latent_heat=sides.hot[0].energy - sides.cold[0].energy,
            readings=sides.shown,
        )
    changes = sides.cold[0].copies != sides.hot[0].copies
    likeliest = _crossing(*(pair or (sides.cold[0], sides.hot[0])))
    where = Interval(float(np.clip(likeliest, sides.between.low, sides.between.high)), 0.0)
    return Transition(
        T=Judged(
            where.covering(sides.between), None if changes else Doubt(Kind.MAY_BE_CROSSOVER)
        ).estimate,
        kind="unknown",
        central_charge=charge and charge.doubted(str(Doubt(Kind.EFFECTIVE_CHARGE))),
        readings=sides.shown,
    )


def _approached(sides: Sides, solve: Solver) -> tuple[Sides, CriticalPoint | None]:
    """Halve the distance on the farther side, until the fit is precise or no gap is seen."""
    critical, open_sides = _critical_point(sides), {0, 1}
    for _ in range(limits.MOST_STEPS):
        if not open_sides or (critical and (critical.is_precise or not critical.is_possible)):
            break
        centre = critical.T.value if critical else sides.between.value
        _, side = max((abs(sides[k][0].T - centre), k) for k in open_sides)
        found = solve((sides[side][0].T + centre) / 2)
        if _coexisting(found):
            return sides, None
        if nearer := sides.narrowed(found, side == 0):
            earlier = critical if critical and critical.T.meets(nearer.between) else None
            sides, critical = nearer, _critical_point(nearer) or earlier
        else:
            open_sides.remove(side)
    return sides, critical


def _critical_point(sides: Sides) -> CriticalPoint | None:
    """Fit the three nearest readings of each side, if S and ξ rise towards the transition."""
    if min(map(len, sides)) < FITTED:
        return None
    near = np.array([[(r.T, r.entanglement, r.length) for r in side[:FITTED]] for side in sides])
    temperatures, entanglement, lengths = np.moveaxis(near, 2, 0)
    if not ((np.diff(near[:, :, 1:], axis=1) < 0).all() and lengths.all()):
        return None
    slow, middle, fast = (
        _fitted(temperatures, entanglement, lengths, p) for p in (1 / 2, 3 / 4, 1)
    )
    distances = np.abs(temperatures[:, 0] - middle[0])
    # Lengths that do not yet scale give each fitted step a ν of its own. Two may agree by chance.
    nus = np.diff(np.log(lengths)) / np.diff(np.log(np.abs(temperatures - middle[0])))
    unconverged = max(side[0].length_change for side in sides) * limits.LENGTH_LEFT
    bias = max(limits.LENGTH_BIAS, np.ptp(nus) / (2 * np.abs(nus).mean()), unconverged)
    floors = limits.PLACING * distances.max(), *(bias * np.abs(middle[1:]))
    errors = limits.SAFETY * np.maximum(np.abs(slow - middle), np.abs(fast - middle)) + floors
    if distances.min() < errors[0] / limits.SAFETY**2:  # the fit has run into a reading
        return None
    return CriticalPoint(*map(Interval, middle.tolist(), errors.tolist()))


def _fitted(temperatures: Array, entanglement: Array, lengths: Array, power: float) -> Array:
    """Return Tc, c and ν, by fitting S and ln ξ with b± − a ln |t| ± d |t|^power.

    Here t = ln(T / Tc) has the sign ±. The last term is the leading correction: t ln |t| in the
    Ising class, and t^⅔ in that of three states. So errors reach over the powers from ½ to 1. Only
    S places Tc, since it converges in χ much faster than ξ does.
    """
    x, sign = np.log(temperatures).ravel(), np.repeat([-1, 1], temperatures.shape[1])

    def slope_and_misfit(y: Array, centre: float) -> tuple[float, float]:
        t = np.abs(x - centre)
        design = np.column_stack([-np.log(t), sign < 0, sign > 0, sign * t**power])
        coefficients = np.linalg.lstsq(design, y.ravel())[0]
        return coefficients[0], float(np.linalg.norm(design @ coefficients - y.ravel()))

    centre = minimize_scalar(
        lambda centre: slope_and_misfit(entanglement, centre)[1],
        bounds=np.log(temperatures[:, 0]),
        options={"xatol": 1e-9},
    ).x
    growth, nu = (slope_and_misfit(y, centre)[0] for y in (entanglement, np.log(lengths)))
    return np.array([math.exp(centre), 6 * growth / nu, nu])


def _coexisting(found: list[Reading]) -> Pair | None:
    """Return the two stablest branches, if their energies differ by more than their errors."""
    if len(found) < 2:
        return None
    cold, hot = sorted(found[:2], key=lambda reading: reading.energy)
    jump = hot.energy - cold.energy - cold.energy_error - hot.energy_error
    return (cold, hot) if jump > limits.ENTROPY_KINK * cold.T else None


def _keeps_its_jump(cold: Reading, hot: Reading) -> bool:
    return cold.energy_error + hot.energy_error < limits.SETTLED_JUMP * (hot.energy - cold.energy)


def _crossing(cold: Reading, hot: Reading) -> float:
    """Return the temperature at which the tangents of two free energies meet, or 0 if none."""
    gain = hot.entropy - cold.entropy
    return (hot.energy - cold.energy) / gain if gain > 0 else 0.0


def _crossed(sides: Sides, solve: Solver) -> tuple[Sides, Pair | None]:
    """Return the narrowed sides, and the two branches that last coexisted between them."""
    pair = None
    for _ in range(limits.MOST_STEPS):
        cold, hot = pair or (sides.cold[0], sides.hot[0])
        temperature = _crossing(cold, hot)
        arrived = pair and abs(temperature / cold.T - 1) < limits.CROSSED
        if arrived or not sides.between.low < temperature < sides.between.high:
            break
        found = solve(temperature)
        if pair := _coexisting(found):
            continue
        seems_cold = any(2 * stable.energy < cold.energy + hot.energy for stable in found[:1])
        if not (nearer := sides.narrowed(found, seems_cold)):
            break
        sides = nearer
    return sides, pair


def _first_order(cold: Reading, hot: Reading) -> Transition:
    temperature, jump = _crossing(cold, hot), hot.energy - cold.energy
    blur = (cold.ln_z_error + hot.ln_z_error) * temperature**2 / jump
    unsettled = cold.energy_error + hot.energy_error + 2 * limits.AT_REST * temperature
    return Transition(
        T=Estimate.of(temperature, limits.SAFETY * blur + abs(temperature - cold.T)),
        kind="first-order",
        latent_heat=Estimate.of(jump, limits.SAFETY * unsettled),
    )
