"""Integrals of the sampled heat capacity against what they must add up to."""

import math

from compare import resolution
from compare.checks.entropy import MISSED, TOO_MANY
from compare.checks.ground_states import at_bound, lowest
from compare.evidence import Evidence
from compare.finding import ROUNDING, Comparison, Finding, Side, exact, sampled
from spinmodel import series
from spinmodel.estimate import Estimate

CONVERGED = 0.5
"""The series says nothing once the term it leaves out is this part of its sum."""


def sum_rule(evidence: Evidence) -> Finding:
    finding = Finding(
        "sum-rule",
        "∫c dT = e(∞) − e0, with the tensor network's e0 where the tiles fit the torus.",
        if_below="The energy's fluctuations do not match its mean, so the samples are not "
        "Boltzmann's or the ladder steps over a peak of c. Raise [mc] thermalization, and use the "
        "default temperatures and updates.",
    )
    for size in evidence.sizes():
        if evidence.lower is not None and (size.tilings or at_bound(evidence, size)):
            ground, doubt, label = float(evidence.lower), None, f"{size.label} ∫c dT"
        else:
            ground, doubt = size.mc.lowest_energy, lowest(size.mc).doubt
            label = f"{size.label} ∫c dT (its own lowest energy as e0)"
        released = size.torus.mean_energy - ground
        finding.comparisons.append(
            Comparison(
                label,
                sampled(size.mc.integrals.heat_capacity),
                Side(released, f"{released:.8g}", doubt=doubt),
                slack=evidence.energy_slack,
                resolution=max(resolution.energy(evidence), 0.15 * released),
            )
        )
    return finding


def entropy_integral(evidence: Evidence) -> Finding:
    finding = Finding(
        "entropy-integral",
        "∫c/T dT = ln q − S, with S from the exact count on the same torus.",
        if_below=TOO_MANY,
        if_above=MISSED,
    )
    free = math.log(evidence.model.states)
    for size in evidence.sizes():
        found = size.mc.entropy.heat_capacity
        if not size.tilings:
            finding.left_out.append(f"{size.label} has no tilings to count")
            continue
        integral = None if found.value is None else free - found.value
        entropy = math.log(size.tilings) / size.mc.sites
        finding.comparisons.append(
            Comparison(
                f"{size.label} ∫c/T dT",
                sampled(Estimate.of(integral, found.error, found.reason)),
                exact(free - entropy),
                slack=ROUNDING,
                resolution=resolution.entropy(evidence, entropy, "heat_capacity"),
            )
        )
    return finding


def tail(evidence: Evidence) -> Finding:
    finding = Finding(
        "high-temperature-tail",
        "Above the ladder, ∫c/T dT and the hottest c follow the series of the model's own terms.",
        if_below="The tail was left out or cut short, or the sampler's Hamiltonian is not the "
        "model's. Rerun `tileworm mc` in a new folder, with the default temperatures.",
    )
    for size in evidence.sizes():
        hottest = max(size.mc.thermal, key=lambda point: point.T)
        for name, found, (value, omitted) in (
            (
                "∫c/T dT above",
                size.mc.integrals.entropy_tail,
                series.entropy_above(size.torus, hottest.T),
            ),
            ("c at", hottest.heat_capacity, series.heat_capacity(size.torus, hottest.T)),
        ):
            if omitted > CONVERGED * abs(value):
                finding.left_out.append(f"the series does not reach down to T = {hottest.T:.4g}")
                break
            finding.comparisons.append(
                Comparison(
                    f"{size.label} {name} T = {hottest.T:.4g}",
                    sampled(found),
                    Side(value, str(Estimate.of(value, omitted)), bound=omitted),
                    slack=ROUNDING * abs(value),
                )
            )
    return finding
