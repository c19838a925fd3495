"""Integrals of the sampled heat capacity against what they must add up to."""

from dataclasses import replace

from compare.checks.entropy import sampled_resolution
from compare.comparison import Comparison, Operand, PendingCheck, bounded, exact, sampled
from compare.evidence import Evidence, Sampled
from compare.lowest_states import at_bound, lowest
from compare.thresholds import HOTTER, ROUNDING, SUM_RULE_SHARE, WIDEST_REMAINDER, WIDEST_WEIGHTS
from spinmodel import resolution, series
from spinmodel.estimate import Estimate


def sum_rule(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "sum-rule",
        "∫c dT = e(∞) − e0, with the tensor network's e0 where the tiles fit the torus. On a "
        "torus with no exact count, ∫c/T dT also gives the entropy that reweighting does.",
        if_below="The energy's fluctuations do not match its mean, so the samples are not "
        "Boltzmann's or the ladder steps over a peak of c. Raise [mc] thermalization, and use the "
        "default temperatures and updates.",
    )
    for size in evidence.sizes():
        if evidence.lower is not None and (size.tilings or at_bound(evidence, size)):
            ground, label = exact(evidence.lower), f"{size.label} ∫c dT"
        else:
            ground, label = lowest(size.mc), f"{size.label} ∫c dT (its own lowest energy as e0)"
        heat = sampled(size.mc.integrals.heat_capacity)
        pending.comparisons.append(energy_released(evidence, size, label, heat, ground))
        if not size.ground_states:
            found, other = size.mc.entropy.heat_capacity, size.mc.entropy.reweighting
            finest = sampled_resolution(evidence, other.value, "heat_capacity", "reweighting")
            label = f"{size.label} entropy by c/T integral and by reweighting"
            pending.comparisons.append(
                Comparison(label, sampled(found), sampled(other), "=", ROUNDING, finest)
            )
    return pending


def energy_released(
    evidence: Evidence, size: Sampled, label: str, heat: Operand, ground: Operand
) -> Comparison:
    """Hold a torus's ∫c dT to e(∞) − e0."""
    hottest = _infinite_temperature(size)
    released, doubt = float(hottest.value or 0) - float(ground.value or 0), ground.doubt
    reference = Operand(released, f"{released:.8g}", hottest.sigma, doubt=doubt or hottest.doubt)
    finest = max(resolution.energy(evidence.model), SUM_RULE_SHARE * released)
    return Comparison(label, heat, reference, slack=evidence.energy_slack, resolution=finest)


def _infinite_temperature(size: Sampled) -> Operand:
    """Under a constraint e(∞) is measured, on a rung where c falls as 1/T²."""
    if not size.torus.model.constraint:
        return exact(size.torus.mean_energy)
    point = size.mc.ladder[-1]
    rest = (point.heat_capacity.value or 0) * point.T
    return replace(sampled(point.energy), value=(point.energy.value or 0) + rest)


def tail(evidence: Evidence) -> PendingCheck:
    pending = PendingCheck(
        "high-temperature-tail",
        "At and above the hottest temperature, c and ∫c/T dT follow the series of the model's own "
        "terms, within a strict bound on its remainder.",
        if_below="The tail was left out or cut short, or the sampler's Hamiltonian is not the "
        "model's. Rerun `tileworm mc` in a new folder, with the default temperatures.",
    )
    if evidence.model.constraint:
        pending.left_out.append("the series is of free spins, so it does not apply to a constraint")
        return pending
    for size in evidence.sizes():
        hottest = max(size.mc.ladder, key=lambda point: point.T)
        for name, found, sum_series in (
            ("∫c/T dT above", size.mc.integrals.entropy_tail, series.entropy_above),
            ("c at", hottest.heat_capacity, series.heat_capacity),
        ):
            label = f"{size.label} {name} T = {hottest.T:.4g}"
            if comparison := _against_series(label, found, *sum_series(size.torus, hottest.T)):
                pending.comparisons.append(comparison)
            else:
                pending.left_out.append(f"the series is too uncertain for {label}")
    pending.comparisons += _reweighted_against_series(evidence)
    return pending


def _reweighted_against_series(evidence: Evidence) -> list[Comparison]:
    """The bound is wide at the hottest temperature, so one torus is held to the series above it.

    That torus is the largest whose samples reach so far: the smaller have exact checks already.
    """
    sizes = [size for size in evidence.sizes() if _reaches_hotter(size)]
    if not sizes:
        return []
    size = max(sizes, key=lambda size: size.mc.sites)
    comparisons = []
    for point in evidence.sampled_at(size.mc, [HOTTER * _hottest(size)]):
        label = f"{size.label} c reweighted to T = {point.T:.4g}"
        summed = series.heat_capacity(size.torus, point.T)
        if comparison := _against_series(label, point.heat_capacity, *summed):
            comparisons.append(replace(comparison, weight="optional"))
    return comparisons


def _reaches_hotter(size: Sampled) -> bool:
    """The logarithm of a sample's weight is Δβ E, and the series gives the variance of E."""
    step = (1 - 1 / HOTTER) / _hottest(size)
    return step * step * size.mc.sites * series.cumulants(size.torus)[1] <= WIDEST_WEIGHTS


def _hottest(size: Sampled) -> float:
    return max(point.T for point in size.mc.ladder)


def _against_series(
    label: str, found: Estimate, value: float, remainder: float
) -> Comparison | None:
    if remainder > WIDEST_REMAINDER * abs(value):
        return None
    reference = bounded(Estimate.of(value, remainder))
    return Comparison(label, sampled(found), reference, slack=ROUNDING * abs(value))
