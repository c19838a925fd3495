"""The heat capacity of the limit's large tori must add up to the tensor network's e0 and S.

A large torus doubts its whole integrals once it loses walls, though only its coldest temperatures
are at fault. So that doubt is traded for a bound: all that the doubted temperatures contribute.
"""

import math
from dataclasses import replace
from itertools import pairwise

from compare.checks.entropy import sampled_resolution
from compare.checks.integrals import energy_released
from compare.comparison import Comparison, PendingCheck, bounded, exact, sampled
from compare.evidence import Evidence, Sampled
from compare.thresholds import ROUNDING
from compare.window import sampled_window
from mc.result import Limit, SizeResult
from spinmodel.estimate import Estimate


def against_network(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "limit-integrals",
        "On the limit's tori, ∫c dT = e(∞) − e0 and ∫c/T dT = ln q − S, with the tensor network's "
        "e0 and S, allowing for the size and for the temperatures that are not trusted.",
        if_below="A large torus's heat capacity does not add up: it fell out of equilibrium, or "
        "the contraction is wrong. See whether entropy-vs-limit holds; then raise [mc] steps.",
        optional=True,
        degrees_of_freedom=evidence.limit_degrees_of_freedom,
    )
    if not ((limit := evidence.limit) and evidence.tn):
        return pending
    if not sampled_window(evidence):
        pending.left_out.append("the sampled limit is not trusted")
        return pending
    for size in evidence.limit_sizes():
        if not evidence.reaches_bound(size.mc):
            pending.left_out.append(f"{size.label} has no sample at the bound")
            continue
        pending.comparisons.append(_energy_released(evidence, size))
        if entropy := evidence.tn.entropy:
            pending.comparisons.append(_entropy_released(evidence, size, limit, entropy))
    return pending


def _energy_released(evidence: Evidence, size: Sampled) -> Comparison:
    found, ground = size.mc.integrals.heat_capacity, exact(size.mc.lowest_energy)
    doubted = sum(energy for _, energy in _doubted_steps(size.mc))
    heat = replace(sampled(Estimate.of(found.value, found.error)), bound=doubted)
    pair = energy_released(evidence, size, f"{size.label} ∫c dT", heat, ground)
    return replace(pair, weight="optional")


def _entropy_released(
    evidence: Evidence, size: Sampled, limit: Limit, contracted: Estimate
) -> Comparison:
    """The integral is moved to the plane by the shift from the torus's entropy to the limit."""
    allowed = evidence.tn.allowed_entropy if evidence.tn else None
    free = (allowed.value or 0.0) if allowed else math.log(evidence.model.states)
    entropy = limit.entropy.value or 0.0
    by_heat, by_energy = size.mc.entropy.heat_capacity, size.mc.entropy.energy
    found = Estimate.of(None, None)
    if by_heat.value is not None and by_energy.value is not None and by_heat.error is not None:
        error = math.hypot(by_heat.error, by_energy.error or 0, limit.statistical_error)
        found = Estimate.of(free - by_heat.value + (by_energy.value - entropy), error)
    doubted = sum(energy / colder for colder, energy in _doubted_steps(size.mc))
    expected = None if contracted.value is None else free - contracted.value
    return Comparison(
        f"{size.label} ∫c/T dT, moved to the plane",
        replace(sampled(found), bound=limit.systematic_error + doubted),
        bounded(Estimate.of(expected, contracted.error, contracted.reason)),
        slack=ROUNDING,
        resolution=sampled_resolution(evidence, entropy, "heat_capacity"),
        weight="optional",
    )


def _doubted_steps(result: SizeResult) -> list[tuple[float, float]]:
    """List each step in T that has a doubted end, by its colder end and the energy at stake.

    The step's change of e and its ∫c dT are both positive, so they differ by less than the larger.
    """
    steps = []
    for cold, hot in pairwise(result.thermal):
        if not all(point.energy.ok and point.heat_capacity.ok for point in (cold, hot)):
            change = abs((hot.energy.value or 0) - (cold.energy.value or 0))
            heat = ((cold.heat_capacity.value or 0) + (hot.heat_capacity.value or 0)) / 2
            steps.append((cold.T, max(change, heat * (hot.T - cold.T))))
    return steps
