"""What a kink of the scan is: a first-order transition, a continuous one, or none."""

import math
from collections.abc import Callable, Iterator

from spinmodel import resolution
from spinmodel.estimate import Estimate
from spinmodel.hamiltonian import Hamiltonian
from tn import transition_thresholds as limits
from tn.execution.budget import SECOND
from tn.execution.errors import Breakdown
from tn.result import Transition
from tn.scaling.interval import Interval
from tn.thermal.branches import Reading
from tn.thermal.critical_point import CriticalPoint, critical_point
from tn.thermal.probes import Probes
from tn.thermal.pseudocritical import Passage, are_two_branches

BUDGET = 15 * SECOND
"""The passages at all χ share this."""

FIRST_REACH = 0.01
"""The first passage is sought this close to the middle of the kink, and then further out."""

UNSETTLED = (
    "it neither scales like a critical point nor keeps a jump as χ grows, so it may be a sharp "
    "crossover; raise tn.chi"
)
UNDECIDED = (
    "the transition may be weakly first-order, in which case this is only an effective value"
)


def examined(model: Hamiltonian, probes: Probes, ends: tuple[float, float]) -> Transition | None:
    """Return the transition between two temperatures, or None if all is smooth there.

    Raises `Breakdown` if no χ gives a passage.
    """
    passages: list[Passage] = []
    for passages in _sweep(probes, ends):
        if _is_smooth(probes, passages[-1]):
            return None
        if _jump_has_faded(passages):
            if critical := _critical_point(probes, ends, passages[0]):
                return _at_critical_point(critical, passages[-1])
            break
        if _latent_heat(passages, limits.PRECISE_JUMP):
            break
    for passages in _sweep(probes, ends):  # the steps that were taken above are only looked up
        if _is_smooth(probes, passages[-1]):
            return None
        if _latent_heat(passages, limits.PRECISE_JUMP):
            break
    if not passages:
        raise Breakdown("no bond dimension gave a passage")
    temperature = _last_temperature(passages)
    if heat := _latent_heat(passages, limits.SETTLED_JUMP):
        found = Estimate.of(heat.value, heat.error).within(resolution.energy(model), "raise tn.chi")
        return Transition(T=temperature, kind="first-order", latent_heat=found)
    jumps = any(each.coexisting for each in passages[-2:])
    return Transition(T=temperature.doubted(None if jumps else UNSETTLED), kind="unknown")


def _sweep(probes: Probes, ends: tuple[float, float]) -> Iterator[list[Passage]]:
    """Yield the passages so far, at growing χ. Each is sought first where the last one lay."""
    passages: list[Passage] = []
    guess, reach = math.sqrt(ends[0] * ends[1]), FIRST_REACH
    for chi in probes.chis_within(BUDGET):
        if last := probes.passage(ends, guess, reach, chi):
            reach = min(max(abs(last.T / guess - 1), 2 * last.width / last.T), FIRST_REACH)
            guess, passages = last.T, [*passages, last]
            yield passages


def _at_critical_point(critical: CriticalPoint, last: Passage) -> Transition:
    temperature, charge = critical
    if (charge.value or 0.0) > limits.MARGINAL_CHARGE and are_two_branches(last.cold, last.hot):
        charge = charge.doubted(UNDECIDED)
    if not charge.ok:
        shift = last.T * limits.ROUNDING_WIDTH / last.peak.length
        temperature = temperature.covering(Interval(last.T, last.width + shift))
    return Transition(
        T=Estimate.of(temperature.value, temperature.error),
        kind="continuous" if charge.ok else "unknown",
        central_charge=charge,
    )


def _is_smooth(probes: Probes, found: Passage) -> bool:
    """Say whether nothing jumps, and twice the χ changes nothing where a transition would be.

    CTMRG must agree, since VUMPS can stall where the transfer matrix is far from symmetric.
    """
    jumps = are_two_branches(found.cold, found.hot) or found.jump / found.T > limits.SMOOTH
    if jumps or 2 * found.chi not in probes.chis:
        return False

    def agree(reading: Reading, other: Reading | None) -> bool:
        return (
            other is not None and abs(other.entanglement - reading.entanglement) < limits.SATURATED
        )

    larger, places = (
        [c for c in probes.chis if found.chi < c <= 2 * found.chi],
        (found.cold, found.peak),
    )
    return all(
        agree(each, probes.converged(each.T, each.T, chi)) for each in places for chi in larger
    ) and all(agree(each, probes.by_corners(each.T, larger[-1])) for each in places)


def _jump_has_faded(passages: list[Passage]) -> bool:
    """Say whether the jump is small and falling, or absent. One χ alone may miss a jump."""
    last, largest = passages[-1], max(each.jump for each in passages)
    small = all(each.jump < limits.LATENT_ENTROPY * each.T for each in passages[-2:])
    return small and (
        last.jump < limits.FADING * largest or not are_two_branches(last.cold, last.hot)
    )


def _critical_point(
    probes: Probes, ends: tuple[float, float], first: Passage
) -> CriticalPoint | None:
    cold, hot = (probes.trial(temperature) for temperature in ends)
    if not (cold and hot):
        return None
    origin = ends[cold.entanglement > hot.entanglement]
    return critical_point(probes, origin, first.T + math.copysign(first.width, first.T - origin))


def _last_doubling(passages: list[Passage]) -> list[Passage]:
    halves = [k for k, each in enumerate(passages) if 2 * each.chi <= passages[-1].chi]
    return passages[halves[-1] :] if halves else []


def _change(passages: list[Passage], value: Callable[[Passage], float]) -> float:
    return max(abs(value(each) - value(passages[-1])) for each in passages)


def _latent_heat(passages: list[Passage], share: float) -> Interval | None:
    """Return the jump of the energy, if two branches kept it within `share` as χ doubled."""
    recent = _last_doubling(passages)
    if not recent or not all(each.coexisting for each in recent):
        return None
    jump, change = recent[-1].jump, _change(recent, lambda each: each.jump)
    noise = max(each.cold.residual + each.hot.residual for each in recent) ** 0.5 * recent[-1].T
    settled = change + noise < share * jump
    return Interval(jump, limits.JUMP_SAFETY * (change + noise)) if settled else None


def _last_temperature(passages: list[Passage]) -> Estimate:
    last, recent = passages[-1], _last_doubling(passages)
    if not recent:
        return Estimate.of(last.T, None, "too few bond dimensions gave it; raise tn.chi")
    change = _change(recent, lambda each: each.T)
    return Estimate.of(last.T, limits.JUMP_SAFETY * change + max(each.width for each in recent))
